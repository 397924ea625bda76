"""A machine of any shape, for hardware that has no class of its own."""

import dataclasses
import functools
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import cirq
import networkx as nx

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_probability
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.drawing import positions_of
from supercheq_devices.hardware import ASSUMED, IDLE_GATES
from supercheq_devices.timing import require_duration

_ROTATIONS = (
    *(cirq.PhasedXZGate, cirq.PhasedXPowGate),
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.HPowGate),
)
_GATESET = cirq.Gateset(*_ROTATIONS, cirq.CZ, cirq.MeasurementGate, *IDLE_GATES, name="Generic")


@dataclasses.dataclass(frozen=True, repr=False)
class GenericDevice(CalibratedDevice):
    """A machine with CZ on each edge of a graph, any one-qubit rotation, and a virtual Rz.

    >>> print(GenericDevice(nx.cycle_graph(5), two_qubit_error=0.002))
    generic:5: 5 qubits, 5 couplers; rotation, Rz, CZ, measure

    Attributes:
        graph: A networkx graph, or a list of its edges. A node is a qubit, a number (which stands
            for a `cirq.LineQubit`), a pair of numbers (a `cirq.GridQubit`) or any other name. It
            is kept as a tuple of (a, b, error) for each coupler, and (qubit,) for each lone qubit.
        two_qubit_error: The average infidelity of a CZ, on each edge that has no "error".
        one_qubit_error: The average infidelity of a rotation that is not about Z.
        readout_error: The chance that a bit is misread.
        t1_ns: The relaxation time.
        t2_ns: The coherence time, at most twice `t1_ns`.
        two_qubit_ns: The length of a CZ.
        one_qubit_ns: The length of a rotation that is not about Z.
        readout_ns: The length of a measurement.

    Raises:
        InvalidInputError: If a figure is out of range, or the graph is empty, has a loop or holds a
            qudit.
    """

    graph: nx.Graph | Iterable[Sequence[Any]]
    two_qubit_error: float = 0.005
    _: dataclasses.KW_ONLY
    one_qubit_error: float = 0.0003
    readout_error: float = 0.01
    t1_ns: float = 300_000.0
    t2_ns: float = 300_000.0
    two_qubit_ns: float = 70.0
    one_qubit_ns: float = 30.0
    readout_ns: float = 1_000.0

    def __post_init__(self) -> None:
        for field in ("two_qubit_error", "one_qubit_error", "readout_error"):
            object.__setattr__(self, field, require_probability(field, getattr(self, field)))
        for field in ("t1_ns", "t2_ns", "two_qubit_ns", "one_qubit_ns", "readout_ns"):
            object.__setattr__(self, field, require_duration(field, getattr(self, field)))
        if self.t2_ns > 2 * self.t1_ns:
            raise InvalidInputError(
                f"t2_ns is {self.t2_ns:g}, but no qubit has T2 above 2 T1 = {2 * self.t1_ns:g}."
            )
        object.__setattr__(self, "graph", _entries(self.graph, self.two_qubit_error))

    @property
    def name(self) -> str:
        return f"generic:{len(self.qubits)}"

    @functools.cached_property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return tuple(sorted({qubit for entry in self.graph for qubit in entry[:2]}))

    @property
    def gateset(self) -> cirq.Gateset:
        return _GATESET

    @property
    def native_gates(self) -> tuple[str, ...]:
        return ("rotation", "Rz", "CZ", "measure")

    @property
    def sources(self) -> Mapping[str, str]:
        return {"errors, durations, T1 and T2": ASSUMED}

    def readout_errors(self, qubit: cirq.Qid) -> tuple[float, float]:
        self._require_qubit(qubit)
        return self.readout_error, self.readout_error

    def coherence(self, qubit: cirq.Qid) -> tuple[cirq.Duration, cirq.Duration]:
        self._require_qubit(qubit)
        return cirq.Duration(nanos=self.t1_ns), cirq.Duration(nanos=self.t2_ns)

    def _short_name_(self) -> str:
        return f"<GenericDevice {self}>"

    def _coupler_errors(self) -> Iterator[tuple[cirq.Qid, cirq.Qid, float]]:
        return ((entry[0], entry[1], entry[2]) for entry in self.graph if len(entry) > 1)

    def _nanoseconds(self, operation: cirq.Operation) -> float:
        if isinstance(operation.gate, cirq.MeasurementGate):
            return self.readout_ns
        if len(operation.qubits) == 2:
            return self.two_qubit_ns
        return 0.0 if isinstance(operation.gate, cirq.ZPowGate) else self.one_qubit_ns

    def _gate_error(self, operation: cirq.Operation) -> float:
        if len(operation.qubits) == 2:
            return float(self.couplers.edges[operation.qubits]["error"])
        return 0.0 if isinstance(operation.gate, cirq.ZPowGate) else self.one_qubit_error

    def _positions(self) -> Mapping[cirq.Qid, tuple[float, float]]:
        return positions_of(self.couplers)


def _entries(graph: object, usual_error: float) -> tuple[tuple[Any, ...], ...]:
    """Returns the couplers in order, each with its least error, and then the lone qubits."""
    if isinstance(graph, nx.Graph):
        graph = [*graph.edges(data="error", default=usual_error), *((node,) for node in graph)]
    entries = list(graph) if isinstance(graph, Iterable) and not isinstance(graph, str) else []
    if not entries or not all(isinstance(e, tuple | list) and 1 <= len(e) <= 3 for e in entries):
        raise InvalidInputError(
            "graph must be a networkx graph with at least one node, or a list of its edges."
        )
    nodes: dict[cirq.Qid, object] = {}
    errors: dict[tuple[cirq.Qid, ...], float] = {}
    for entry in entries:
        qubits = [_as_qubit(node) for node in entry[:2]]
        for qubit, node in zip(qubits, entry, strict=False):
            if nodes.setdefault(qubit, node) != node:
                raise InvalidInputError(f"Two nodes of graph stand for {qubit}; rename one.")
        if len(set(qubits)) < len(qubits):
            raise InvalidInputError(f"An edge of graph joins {qubits[0]} to itself; remove it.")
        if len(qubits) == 2:
            pair = tuple(sorted(qubits))
            error = entry[2] if len(entry) == 3 else usual_error
            error = require_probability(f"The error of coupler {pair[0]}-{pair[1]}", error)
            errors[pair] = min(error, errors.get(pair, 1.0))
    # An error of 1 is how calibrations mark a coupler that is dead.
    couplers = [(*pair, error) for pair, error in sorted(errors.items()) if error < 1]
    lone = nodes.keys() - {qubit for coupler in couplers for qubit in coupler[:2]}
    return (*couplers, *((qubit,) for qubit in sorted(lone)))


def _as_qubit(node: Hashable) -> cirq.Qid:
    if isinstance(node, cirq.Qid):
        if node.dimension != 2:
            raise InvalidInputError(f"{node} is a qudit, and a GenericDevice has only qubits.")
        return node
    match node:
        case numbers.Integral():
            return cirq.LineQubit(int(node))
        case (numbers.Integral() as row, numbers.Integral() as col):
            return cirq.GridQubit(int(row), int(col))
    return cirq.NamedQubit(str(node))
