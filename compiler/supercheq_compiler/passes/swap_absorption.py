"""Replaces a circuit's own SWAPs by a change of labels."""

from collections.abc import Iterable

import cirq

from supercheq_compiler.operations import MatrixOperation, is_fence
from supercheq_compiler.passes.two_qubit_blocks import Block
from supercheq_compiler.synthesis.kak import invariant
from supercheq_compiler.synthesis.two_qubit_synthesis import cz_count


def absorb_swaps(
    items: Iterable[Block | cirq.Operation],
) -> tuple[list[cirq.Operation], dict[cirq.Qid, cirq.Qid]] | None:
    """Relabels qubits in place of a SWAP, in each block that then takes fewer CZs.

    On each qubit this stops at the first barrier, wait or kept gate.

    Returns:
        The operations, and where the state of each qubit that moved now ends. None if no block is
        cheaper.
    """
    items = list(items)
    fenced: set[cirq.Qid] = set()
    cheaper = set()
    for item in items:
        if not isinstance(item, Block):
            fenced.update(item.qubits if is_fence(item) else ())
        elif fenced.isdisjoint(item.qubits) and _is_cheaper_without_swap(item):
            cheaper.add(item)
    if not cheaper:
        return None

    ops: list[cirq.Operation] = []
    moved: dict[cirq.Qid, cirq.Qid] = {}
    for item in items:
        places = tuple(moved.get(qubit, qubit) for qubit in item.qubits)
        if not isinstance(item, Block):
            ops.append(item.with_qubits(*places))
            continue
        ops += [MatrixOperation(gate, (q,)) for gate, q in zip(item.before, places, strict=True)]
        if item in cheaper:
            ops.append(MatrixOperation(item.unitary[[0, 2, 1, 3]], places))
            moved |= zip(item.qubits, reversed(places), strict=True)
        else:
            ops += [
                op.with_qubits(*(moved.get(q, q) for q in op.qubits)) for op in item.operations()
            ]
    return ops, moved


def _is_cheaper_without_swap(block: Block) -> bool:
    if block.is_cz or (len(block.gates) == 1 and isinstance(block.gates[0].gate, cirq.CXPowGate)):
        return False
    value = invariant(block.unitary)
    passes_quick_check = abs(value.imag) < 1e-6 and value.real < 1e-6
    return passes_quick_check and cz_count(block.unitary[[0, 2, 1, 3]]) < cz_count(block.unitary)
