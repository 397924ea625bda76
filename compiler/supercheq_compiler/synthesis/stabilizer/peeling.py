"""Prepares a stabiliser state on a coupler graph, with about n**2 / 4 gates and no SWAP.

It finds gates that take the state apart, and reverses them. `folding` peels off one qubit at a time
until few are left, and `disentangling`, which searches gate by gate, does the rest.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import networkx as nx
import numpy as np
import stim

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.lattice import Lattice
from supercheq_compiler.operations import cz, is_ignored, keeping_idle_qubits, split_prefix
from supercheq_compiler.synthesis.stabilizer.clifford import is_clifford, tableau
from supercheq_compiler.synthesis.stabilizer.disentangling import Move, disentangle
from supercheq_compiler.synthesis.stabilizer.folding import (
    Folding,
    conjugated,
    echelon,
    fold_down,
    graph_on,
)

# On more qubits than this the beam narrows, to limit the time.
_WIDEST_AT_FULL_EFFORT = 24
# For the axes Z, X and Y, the gate that turns each to Z, and its inverse.
_TO_Z = (None, (cirq.H, cirq.H), (cirq.X**0.5, cirq.X**-0.5))


class Effort(NamedTuple):
    """How hard `peel` searches.

    Attributes:
        folding: The width of the beam in `fold_down`.
        sites_left: The number of entangled sites at which `disentangle` takes over.
        disentangling: The width of the beam in `disentangle`.
    """

    folding: int = 24
    sites_left: int = 10
    disentangling: int = 96


_USUAL_EFFORT = Effort()


@cirq.transformer
def peel_stabilizer_state(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    couplers: nx.Graph | None = None,
) -> cirq.Circuit:
    """Replaces the Clifford gates at the start of a circuit by ones between neighbours only.

    The state that they prepare from |0...0> is kept, up to a global phase; their unitary is not.

    >>> import itertools
    >>> line = cirq.LineQubit.range(6)
    >>> edges = itertools.combinations(line, 2)
    >>> clique = cirq.Circuit(cirq.H.on_each(line), cirq.CZ.on_each(edges))
    >>> sum(len(op.qubits) == 2 for op in peel_stabilizer_state(clique).all_operations())
    5

    Args:
        circuit: A circuit that starts from |0...0>.
        context: Only the leading Clifford gates are rewritten. On each qubit, rewriting stops at
            the first operation with a tag in `tags_to_ignore`, and at the first subcircuit,
            whatever `deep` says.
        couplers: A graph whose part on the circuit's qubits is connected. By default, a line
            through those qubits in order.

    Raises:
        InvalidInputError: If `couplers` does not connect the circuit's qubits.
    """
    qubits = sorted(circuit.all_qubits())
    graph = nx.path_graph(qubits) if couplers is None else couplers.subgraph(qubits)
    if qubits and (len(graph) < len(qubits) or not nx.is_connected(graph)):
        raise InvalidInputError("couplers must connect all the qubits of the circuit.")
    start, rest = split_prefix(
        circuit.all_operations(), lambda op: is_clifford(op) and not is_ignored(op, context)
    )
    return keeping_idle_qubits(cirq.Circuit(peel(start, Lattice(nx.Graph(graph))), rest), circuit)


def peel(
    ops: Sequence[cirq.Operation], region: Lattice, effort: Effort = _USUAL_EFFORT
) -> list[cirq.Operation]:
    """Returns gates on a connected region that prepare the state of Clifford `ops`."""
    qubits = region.qubits
    if not qubits:
        return []
    state = tableau(ops, region.site)
    _, _, xs, zs, _, _ = state.to_numpy()
    bits = np.packbits(np.stack([zs, xs], axis=2).reshape(len(xs), -1), axis=1, bitorder="little")
    stabilizers = tuple(int.from_bytes(row.tobytes(), "little") for row in bits)

    gates: list[cirq.Operation] = []
    for a, b, p, q in reversed(_moves(stabilizers, region, effort)):
        turns = [(turn, qubits[site]) for site, axis in ((a, p), (b, q)) if (turn := _TO_Z[axis])]
        gates += [forth.on(qubit) for (forth, _), qubit in turns]
        gates += [cz(qubits[a], qubits[b]), *(back.on(qubit) for (_, back), qubit in turns)]

    # The searches ignore the stabilisers' signs, which only decide the product state to start from.
    simulator = stim.TableauSimulator()
    simulator.do_tableau(state.then(tableau(gates, region.site).inverse()), range(len(qubits)))
    start: list[cirq.Operation] = []
    for site, qubit in enumerate(qubits):
        stabilizer = simulator.peek_bloch(site)
        if stabilizer.sign == -1:
            start.append(cirq.X(qubit))
        if turn := _TO_Z[stabilizer[0] % 3]:
            start.append(turn[1].on(qubit))
    return start + gates


@functools.lru_cache(maxsize=128)
def _moves(stabilizers: tuple[int, ...], region: Lattice, effort: Effort) -> tuple[Move, ...]:
    """Returns gates that leave a product state."""
    size = len(region.qubits)
    width = max(int(effort.folding * min(1.0, (_WIDEST_AT_FULL_EFFORT / size) ** 4)), 1)
    state = Folding(stabilizers, frozenset(range(size)), (), 0.0, (0.0,) * size, (0,) * size)
    while (state := _without_free_ends(state, region)).sites:
        if len(state.sites) > effort.sites_left:
            state = fold_down(state, region, effort.sites_left, width)
            continue
        state = _without_free_ends(_disentangled(state, region, effort.disentangling), region)
        if state.sites:  # The search stalled.
            state = fold_down(state, region, len(state.sites) - 1, 1)
    return state.moves


def _disentangled(state: Folding, region: Lattice, width: int) -> Folding:
    sites = sorted(state.sites)
    rows = echelon(state.stabilizers, sites)
    masks = [
        [
            sum((row >> 2 * site & 3 not in (0, pauli)) << i for i, row in enumerate(rows))
            for pauli in (1, 2, 3)
        ]
        for site in sites
    ]
    rest = region.restricted_to(region.qubits[site] for site in sites)
    times, axes = [state.times[site] for site in sites], [state.axes[site] for site in sites]
    found = disentangle(np.array(masks, np.uint64), times, axes, rest, width)
    moves = [Move(sites[a], sites[b], p, q) for a, b, p, q in found]
    return state._replace(stabilizers=conjugated(rows, moves), moves=(*state.moves, *moves))


def _without_free_ends(state: Folding, region: Lattice) -> Folding:
    """Removes the unentangled sites, except those that keep the others connected."""
    rows, sites = state.stabilizers, state.sites
    free = {site for site in sites if len({row >> 2 * site & 3 for row in rows} - {0}) == 1}
    while free and (removable := free.difference(nx.articulation_points(graph_on(region, sites)))):
        free.remove(site := min(removable))
        rows, sites = tuple(row & ~(3 << 2 * site) for row in rows), sites - {site}
    return state._replace(stabilizers=rows, sites=sites)
