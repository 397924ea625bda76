"""A coupler graph with the cost of using each part of it: the error model of every search.

A loss, or cost, is minus the logarithm of the chance that no error occurs, so losses add. A site is
the index of a physical qubit.
"""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import cirq
import networkx as nx
import numpy as np
import numpy.typing as npt
import scipy.sparse.csgraph

from cirq_supercheq.foundation.validation import require_memory
from supercheq_compiler.operations import is_two_qubit_gate
from supercheq_devices.timing import Clock

Floats = npt.NDArray[np.float64]
Layout = dict[cirq.Qid, cirq.Qid]
"""Maps each logical qubit to the physical qubit that holds it."""

UNREACHABLE = 1e9

# Keeps the cost of an error-free device above 0, since costs are divided by their median.
_LEAST_LOSS = 1e-6
# Rough estimates for a typical circuit: with each two-qubit gate, each of its qubits takes this
# many one-qubit pulses, and idles for this many gate times.
_PULSES, _WAIT = 0.7, 1.0


class QubitFigures(NamedTuple):
    """The losses of one qubit.

    Attributes:
        readout: In a measurement.
        decay: In each nanosecond for which it holds a state.
        pulse: In a quarter turn away from the Z axis.
        pulse_nanos: The length of that turn.
    """

    readout: float = 0.0
    decay: float = 0.0
    pulse: float = 0.0
    pulse_nanos: float = 0.0


def loss_of(error: float) -> float:
    """Returns minus the logarithm of 1 - error, kept finite."""
    return -math.log(max(1 - error, 1e-3))


class Lattice:
    """Physical qubits, numbered as sites, with the modelled loss of fidelity on each.

    The unit of loss is the median `gate_cost`, and the unit of time the median `gate_time`.

    Attributes:
        couplers: The graph of the physical qubits. An edge may have an "error" and "nanos".
        qubits: The physical qubit at each site.
        site: The site of each physical qubit.
        neighbours: The sites coupled to each site.
        readout_cost: The loss in measuring each site.
        idle_cost: The loss on each site in a unit of time.
        pulse_cost: The loss in a one-qubit pulse on each site.
        pulse_time: The length of that pulse.
        bare_cost: The loss in a gate between two sites, less that of idling for as long.
        bare_time: The length of that gate.
        busy_cost: `bare_cost`, with that of the pulses that usually go with a gate.
        gate_cost: The loss in a gate with the pulses and the waiting that usually go with it.
        gate_time: The length of a gate and a pulse.
        hops: The number of couplers between two sites.
        distance: The `gate_cost` of the cheapest path between two sites, or of their coupler.
        towards: At [end, site], the next site on the cheapest path from `site` to `end`.
    """

    def __init__(
        self,
        couplers: nx.Graph,
        figures: Mapping[cirq.Qid, QubitFigures] | None = None,
        units: tuple[float, float] | None = None,
    ) -> None:
        require_memory(
            200 * len(couplers) ** 2,
            f"Routing on {len(couplers):,} qubits",
            "Use a smaller device.",
        )
        self.couplers, self._figures = couplers, figures or {}
        self.qubits: tuple[cirq.Qid, ...] = tuple(sorted(couplers))
        self.site = {qubit: site for site, qubit in enumerate(self.qubits)}
        self.neighbours = [sorted(self.site[n] for n in couplers[qubit]) for qubit in self.qubits]

        rows = [self._figures.get(qubit, QubitFigures()) for qubit in self.qubits]
        readout, decay, pulse, pulse_nanos = np.array(rows).reshape(-1, 4).T
        loss, nanos = np.zeros((2, len(rows), len(rows)))
        for a, b, edge in couplers.edges(data=True):
            i, j = self.site[a], self.site[b]
            nanos[i, j] = nanos[j, i] = max(edge.get("nanos", 1.0), 1e-3)
            # A gate's average infidelity is four fifths of the chance of an error.
            loss[i, j] = loss[j, i] = loss_of(1.25 * edge.get("error", 0.0)) + _LEAST_LOSS
        coupled = nanos > 0
        decays = decay[:, None] + decay
        time = coupled * (nanos + np.maximum.outer(pulse_nanos, pulse_nanos))
        usual = np.maximum(loss, nanos * decays) + coupled * _PULSES * (pulse[:, None] + pulse)
        usual += _WAIT * time * decays
        if units is None:
            units = (
                (np.median(usual[coupled]), np.median(time[coupled])) if coupled.any() else (1, 1)
            )
        self._units = unit, tick = units

        self.readout_cost, self.idle_cost = readout / unit, decay * tick / unit
        self.pulse_cost = np.maximum(pulse - decay * pulse_nanos, 0) / unit
        self.pulse_time, self.bare_time = pulse_nanos / tick, nanos / tick
        self.bare_cost = np.maximum(loss - nanos * decays, coupled * _LEAST_LOSS / 2) / unit
        self.busy_cost = self.bare_cost + coupled * _PULSES * np.add.outer(*[self.pulse_cost] * 2)
        self.gate_cost, self.gate_time = usual / unit, time / tick
        graph = scipy.sparse.csr_array(self.gate_cost)
        hops = scipy.sparse.csgraph.dijkstra(graph, unweighted=True)
        distance, self.towards = scipy.sparse.csgraph.dijkstra(graph, return_predecessors=True)
        self.hops = np.minimum(hops, UNREACHABLE)
        self.distance = np.where(coupled, self.gate_cost, np.minimum(distance, UNREACHABLE))

    def restricted_to(self, qubits: Iterable[cirq.Qid]) -> "Lattice":
        """Returns the part of the lattice on `qubits`, with the same units."""
        return _restricted(self, frozenset(qubits))

    def along(self, couplers: Iterable[tuple[cirq.Qid, cirq.Qid]]) -> "Lattice":
        """Returns the part of the lattice that has only these couplers, with the same units."""
        return _along(self, frozenset((min(pair), max(pair)) for pair in couplers))

    @functools.cached_property
    def part_size(self) -> np.ndarray:
        """The number of sites that can be reached from each site, itself included."""
        return np.asarray(np.count_nonzero(self.hops < UNREACHABLE, axis=1))

    @functools.cached_property
    def is_bipartite(self) -> bool:
        """Whether the coupler graph has no odd cycle."""
        return bool(nx.is_bipartite(self.couplers))

    def path(self, start: int, end: int) -> list[int]:
        """Returns the sites on the cheapest path between two, both included."""
        path = [start]
        while path[-1] != end:
            path.append(int(self.towards[end, path[-1]]))
        return path

    def readout_of(self, layout: Layout, measured: Iterable[cirq.Qid]) -> float:
        """Returns the loss in measuring logical qubits where `layout` holds them."""
        return math.fsum(self.readout_cost[self.site[layout[qubit]]] for qubit in measured)

    def cost_of(self, ops: Sequence[cirq.Operation]) -> float:
        """Returns the loss in placed CZs, readouts and idling, with each gate as late as can be."""
        clock: Clock[int] = Clock()
        cost = 0.0
        for op in reversed(ops):
            if is_two_qubit_gate(op):
                a, b = (self.site[qubit] for qubit in op.qubits)
                clock.run((a, b), self.gate_time[a, b])
                cost += self.busy_cost[a, b]
            elif isinstance(op.gate, cirq.MeasurementGate):
                cost += sum(self.readout_cost[self.site[qubit]] for qubit in op.qubits)
        times = [clock.busy_until.get(site, 0.0) for site in range(len(self.qubits))]
        return float(cost + self.idle_cost.dot(times))


@functools.lru_cache(maxsize=64)
def _along(lattice: Lattice, couplers: frozenset[tuple[cirq.Qid, cirq.Qid]]) -> Lattice:
    graph = nx.Graph([(a, b, lattice.couplers.edges[a, b]) for a, b in sorted(couplers)])
    return Lattice(graph, lattice._figures, lattice._units)


@functools.lru_cache(maxsize=64)
def _restricted(lattice: Lattice, qubits: frozenset[cirq.Qid]) -> Lattice:
    return Lattice(nx.Graph(lattice.couplers.subgraph(qubits)), lattice._figures, lattice._units)
