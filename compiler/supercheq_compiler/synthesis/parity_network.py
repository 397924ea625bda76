"""Prepares a phase state, such as a hypergraph state, on a coupler graph without SWAPs.

The state is a phase polynomial applied to |+...+>. A beam search picks CXs between neighbours
until each of its parities has at some time been held by one qubit, where a Z rotation removes its
phase. CXs leave |+...+> as it is, so nothing has to be uncomputed, and the reversed gates prepare
the state.
"""

from collections.abc import Iterable, Sequence

import cirq
import networkx as nx
import numpy as np
import numpy.typing as npt

from supercheq_compiler.operations import ATOL, is_small_unitary, matrix, split_prefix
from supercheq_compiler.synthesis.phase_polynomial import (
    WIDEST_POLYNOMIAL,
    controlled_z_exponent,
    phase_polynomial,
)

# The search reads the cost of a parity from a table of 2**n entries.
_MOST_QUBITS = 16
# These two limit the time, and are not tuned. The beam's width is the effort over the square of the
# number of terms, within 4 to 128.
_MOST_TERMS = 1000
_SEARCH_EFFORT = 400_000


def split_phase_state(
    ops: Sequence[cirq.Operation], qubits: Iterable[cirq.Qid]
) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    """Returns controlled Zs and a remainder that, from |+...+>, make the state of `ops`."""
    local, rest = split_prefix(ops, lambda op: len(op.qubits) == 1 and is_small_unitary(op))
    states = {qubit: np.array([1, 0], dtype=np.complex128) for qubit in sorted(qubits)}
    for op in local:
        states[op.qubits[0]] = matrix(op) @ states[op.qubits[0]]
    phases = [
        cirq.Z(qubit) ** float(np.angle(one / zero) / np.pi)
        for qubit, (zero, one) in states.items()
        if abs(abs(zero) - abs(one)) < ATOL
    ]
    others = states.keys() - {op.qubits[0] for op in phases}
    restored = [*cirq.H.on_each(sorted(others)), *(op for op in local if op.qubits[0] in others)]
    return split_prefix(
        [*phases, *restored, *rest], lambda op: controlled_z_exponent(op) is not None
    )


def prepare_phase_state(
    phases: Sequence[cirq.Operation], couplers: nx.Graph
) -> list[cirq.Operation] | None:
    """Returns gates on the connected graph `couplers` that take |0...0> to `phases`|+...+>.

    Returns None if the state is too large to search.
    """
    qubits = sorted(couplers)
    if len(qubits) > _MOST_QUBITS or any(len(op.qubits) > WIDEST_POLYNOMIAL for op in phases):
        return None
    index = {qubit: i for i, qubit in enumerate(qubits)}
    terms = phase_polynomial(phases, index)
    if len(terms) > _MOST_TERMS:
        return None
    edges = sorted(sorted((index[a], index[b])) for a, b in couplers.edges)

    # Going backwards in time, each term is applied where one qubit first holds its parity.
    backwards: list[cirq.Operation] = []
    for move in [None, *_search(list(terms), edges, len(qubits))]:
        if move is not None:
            control, target = move
            backwards.append(cirq.CX.on(qubits[control], qubits[target]))
            terms = {parity ^ (parity >> target & 1) << control: t for parity, t in terms.items()}
        for parity in [parity for parity in terms if parity.bit_count() == 1]:
            backwards.append(cirq.Z(qubits[parity.bit_length() - 1]) ** terms.pop(parity))
    return [*cirq.H.on_each(qubits), *reversed(backwards)]


def _search(parities: list[int], edges: list[list[int]], num_qubits: int) -> list[tuple[int, int]]:
    """Returns CXs under which each parity has weight one at some time."""
    cost = _costs_to_isolate(edges, num_qubits)
    # The square root makes finishing a term count for more than a step on a distant one.
    term_score = np.sqrt(cost).astype(np.float32)
    moves = np.array([*edges, *(edge[::-1] for edge in edges)], dtype=np.int32).reshape(-1, 2)
    controls, targets = moves[:, :1], moves[:, 1:]
    beam = np.array([[parity for parity in parities if cost[parity]]], dtype=np.int32)
    width = int(np.clip(_SEARCH_EFFORT // max(beam.size, 1) ** 2, 4, 128))

    history = []
    while beam.any(axis=1).all():
        children = beam[:, None] ^ (beam[:, None] >> targets & 1) << controls
        # A move must bring one of the nearest terms nearer, so the search always ends.
        nearest = np.where(beam != 0, cost[beam], 255).min(axis=1)
        costs = cost[children]
        useful = ((costs < nearest[:, None, None]) & (children != 0)).any(axis=2)
        parents, chosen = np.nonzero(useful)
        children = np.where(costs[useful] == 0, 0, children[useful])
        scores = term_score[children].sum(axis=1, dtype=np.float64).round(4)
        _, distinct = np.unique(scores, return_index=True)
        kept = distinct[:width]
        beam = children[kept]
        beam = beam[:, beam.any(axis=0)]
        history.append((parents[kept], chosen[kept]))

    network, row = [], 0
    for parents, chosen in reversed(history):
        control, target = moves[chosen[row]].tolist()
        network.append((control, target))
        row = parents[row]
    return network[::-1]


def _costs_to_isolate(edges: list[list[int]], num_qubits: int) -> npt.NDArray[np.uint8]:
    """Returns the fewest CXs that bring each parity onto one qubit, by a breadth-first search."""
    cost = np.full(1 << num_qubits, 255, dtype=np.uint8)
    frontier = np.array([0, *(1 << qubit for qubit in range(num_qubits))])
    steps = 0
    while len(frontier):
        cost[frontier] = steps
        moved = [frontier ^ (frontier >> t & 1) << c for e in edges for c, t in (e, e[::-1])]
        reached = np.unique(np.concatenate([frontier, *moved]))
        frontier = reached[cost[reached] == 255]
        steps += 1
    return cost
