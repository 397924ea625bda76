"""Trades the last gates of a measured Clifford circuit for XORs of the measured bits.

Such a circuit matters only through the group of Paulis that it measures, which are the stabilisers
of the state that it prepares when run backwards. So the savings on qubits in |0> apply backwards
too: above all, a SWAP with a qubit that has had its last gate takes two CZs, not three. Or that
state can be built afresh on the couplers, with no SWAP at all.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import cirq
import networkx as nx
import numpy as np

from supercheq_compiler.lattice import Lattice
from supercheq_compiler.operations import inverse, is_two_qubit_gate
from supercheq_compiler.passes.two_qubit_blocks import merge_blocks
from supercheq_compiler.readout import Readout, ReadoutBit
from supercheq_compiler.synthesis.stabilizer.clifford import is_clifford, tableau
from supercheq_compiler.synthesis.stabilizer.peeling import Effort, peel

Ops = Sequence[cirq.Operation]

# The most couplers over which a bit is moved to a better readout. It limits the search; not tuned.
_LONGEST_DETOUR = 4


def can_fold(body: Ops, measurements: Ops, num_qubits: int) -> bool:
    """Returns whether a circuit is Clifford gates and then one plain measurement of every qubit."""
    if len(measurements) != 1 or len(measurements[0].qubits) != num_qubits:
        return False
    gate = measurements[0].gate
    assert isinstance(gate, cirq.MeasurementGate)
    return not any(gate.invert_mask) and all(map(is_clifford, body))


def fold_by_merging(body: Ops) -> list[cirq.Operation]:
    """Returns fewer gates that measure the same group as routed Clifford gates."""
    return inverse(merge_blocks(inverse(body), {qubit for op in body for qubit in op.qubits}))


def fold_by_peeling(body: Ops, lattice: Lattice, efforts: Iterable[Effort]) -> list[cirq.Operation]:
    """Returns gates on couplers that measure the same group as Clifford gates on any qubits.

    Each group of qubits that the gates link is built on its own, with the best of `efforts`.
    """
    parts = linked_parts(body, lattice)
    backwards = inverse(body)
    linked = {qubit for part in parts for qubit in part.qubits}
    gates = [op for op in body if op.qubits[0] not in linked]
    for part in parts:
        own = [op for op in backwards if op.qubits[0] in part.site]
        gates += min((inverse(peel(own, part, effort)) for effort in efforts), key=part.cost_of)
    return gates


def linked_parts(body: Ops, lattice: Lattice) -> list[Lattice]:
    """Returns the connected components of the cheapest paths between the qubits of each gate."""
    paths = nx.Graph()
    for op in filter(is_two_qubit_gate, body):
        sites = lattice.path(*(lattice.site[qubit] for qubit in op.qubits))
        nx.add_path(paths, [lattice.qubits[site] for site in sites])
    parts = sorted(nx.connected_components(paths), key=min)
    return [lattice.along(paths.subgraph(part).edges) for part in parts]


def with_readout(
    body: Ops, measurement: cirq.Operation, folded: Ops, lattice: Lattice
) -> tuple[list[cirq.Operation], Readout]:
    """Returns `folded` and a measurement, with the map to the bits of `body` and `measurement`.

    Qubits outside `measurement` must start in |0>. Each of them that the gates touch makes one
    measured bit redundant, so the qubits with the worst readouts are not measured.
    """
    touched = {qubit for op in (*body, *folded) for qubit in op.qubits}
    qubits = [*measurement.qubits, *sorted(touched - set(measurement.qubits))]
    index = {qubit: i for i, qubit in enumerate(qubits)}

    # Row i: the qubits whose XOR, after the folded gates, is what qubit i read after `body`.
    change = tableau(body, index).inverse().then(tableau(folded, index))
    _, _, off_diagonal, rows, _, signs = change.to_numpy()
    assert not off_diagonal.any() and not signs.any()

    # The row of a spare qubit always reads 0, so any one of its terms follows from the others.
    wanted = len(measurement.qubits)
    needed = list(range(len(qubits)))
    for column in sorted(
        needed, key=lambda i: (-lattice.readout_cost[lattice.site[qubits[i]]], -i)
    ):
        if rows[wanted:, column].any():
            rows[rows[:, column]] ^= rows[wanted + rows[wanted:, column].argmax()].copy()
            needed.remove(column)

    key = cirq.measurement_key_name(measurement)
    bits = [
        ReadoutBit(tuple((key, int(position)) for position in np.flatnonzero(row)))
        for row in rows[:wanted, needed]
    ]
    return [*folded, measurement.with_qubits(*(qubits[i] for i in needed))], Readout({key: bits})


def readout_detours(stage: Ops, lattice: Lattice) -> Iterator[list[cirq.Operation]]:
    """Yields CXs that let an unused qubit be measured in place of a poor one, the best gain first.

    Only Z measurements follow, so a CX can copy a bit. If a measured qubit lies on the way, its bit
    moves on first, and it is then left with the XOR of the two, which decoding undoes.

    Args:
        stage: Gates, and then one measurement.
        lattice: Where they are placed. Its unused qubits must be in |0>.
    """
    measured = {lattice.site[qubit] for qubit in stage[-1].qubits}
    used = {lattice.site[qubit] for op in stage for qubit in op.qubits}
    gains = lattice.readout_cost[:, None] - lattice.readout_cost - lattice.distance
    options = np.argwhere((gains > 0) & (lattice.hops <= _LONGEST_DETOUR)).tolist()
    for poor, better in sorted(options, key=lambda pair: -gains[pair[0], pair[1]]):
        path = lattice.path(poor, better)
        if poor not in measured or better in used or not measured.issuperset(used & set(path)):
            continue
        stops = [i for i, site in enumerate(path) if site in measured] + [len(path) - 1]
        legs = reversed(list(itertools.pairwise(stops)))
        hops = (path[i : i + 2] for start, end in legs for i in range(start, end))
        yield [cirq.CX(lattice.qubits[a], lattice.qubits[b]) for a, b in hops]
        measured ^= {poor, better}
        used.update(path)
