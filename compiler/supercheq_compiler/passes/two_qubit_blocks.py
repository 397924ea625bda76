"""Transformers that rebuild each run of gates on one pair of qubits with the fewest CZs."""

import itertools
from collections.abc import Iterable

import cirq
import numpy as np

from supercheq_compiler.held import HeldGates
from supercheq_compiler.operations import (
    ATOL,
    IDENTITY,
    Matrix,
    MatrixOperation,
    cz,
    is_cz,
    is_ignored,
    is_small_unitary,
    keeping_idle_qubits,
    matrix,
    with_measurements_last,
)
from supercheq_compiler.synthesis.kak import Pair, invariant, local_factors
from supercheq_compiler.synthesis.two_qubit_synthesis import (
    CZ_LAYERS,
    Layers,
    cz_count,
    known_outputs,
    kron,
    product,
    synthesize,
)

_ZERO: Matrix = np.array([1, 0], dtype=np.complex128)
# A round that removes a block may let its neighbours merge in the next. This limits the time.
_MOST_ROUNDS = 3


@cirq.transformer(add_deep_support=True)
def merge_two_qubit_blocks(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Rewrites each run of gates on a pair of qubits as at most three CZs and one-qubit gates.

    This merges a SWAP with its neighbours: beside a CZ it adds one CZ, beside a general gate none.
    The unitary is kept up to a global phase, and Clifford gates stay Clifford. Wider, symbolic and
    non-unitary operations are left as they are.

    >>> a, b = cirq.LineQubit.range(2)
    >>> merged = merge_two_qubit_blocks(cirq.Circuit(cirq.CX(a, b), cirq.SWAP(a, b)))
    >>> sum(op.gate == cirq.CZ for op in merged.all_operations())
    2

    Args:
        circuit: The circuit to rewrite.
        context: Operations with a tag in `tags_to_ignore` stay as they are. With `deep`,
            subcircuits are rewritten too.
    """
    merged = merge_blocks(circuit.all_operations(), context=context)
    return keeping_idle_qubits(with_measurements_last(merged), circuit)


@cirq.transformer
def simplify_from_zero_state(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    zeros: Iterable[cirq.Qid] | None = None,
) -> cirq.Circuit:
    """Merges blocks as `merge_two_qubit_blocks` does, with fewer CZs where the input is known.

    A gate on two unentangled qubits takes one CZ, a gate or a SWAP with one such qubit takes two,
    and a control in |0> takes none. The output state is kept; the unitary is not.

    Args:
        circuit: The circuit to simplify.
        context: With `deep`, subcircuits are merged too, but assume nothing of their input.
        zeros: The qubits that start in |0>; all by default.
    """
    if context is not None and context.deep:
        circuit = merge_two_qubit_blocks(circuit, context=context)
    zeros = circuit.all_qubits() if zeros is None else zeros
    merged = merge_blocks(circuit.all_operations(), zeros, context)
    return keeping_idle_qubits(with_measurements_last(merged), circuit)


class Block:
    """Consecutive gates on one pair of qubits.

    Attributes:
        qubits: The pair.
        before: The one-qubit gates that precede the first two-qubit gate.
        gates: The two-qubit gates.
        unitary: The matrix from the first of those to the last.
    """

    def __init__(self, before: Pair, op: cirq.Operation) -> None:
        self.qubits, self.before, self.gates, self.unitary = op.qubits, before, [op], matrix(op)
        self._between: list[Pair] = []

    @property
    def is_cz(self) -> bool:
        """Whether the block is a single CZ."""
        return len(self.gates) == 1 and is_cz(self.gates[0])

    def append(self, between: Pair, op: cirq.Operation) -> None:
        """Adds one-qubit gates, and a two-qubit gate after them."""
        self._between.append(between)
        self.gates.append(op)
        if between[0] is not IDENTITY or between[1] is not IDENTITY:
            self.unitary = kron(*between).dot(self.unitary)
        self.unitary = self._matrix(op).dot(self.unitary)

    def as_local_gates(self) -> Pair | None:
        """Returns the whole block as one-qubit gates, if it entangles nothing."""
        # Every row of a tensor product has a * d = b * c, which rules out most gates at once.
        a, b, c, d = self.unitary[0].tolist()
        if abs(a * d - b * c) > ATOL or abs(invariant(self.unitary) - 16) > ATOL:
            return None
        first, second = local_factors(self.unitary)
        rebuilt = kron(first, second)
        if abs(self.unitary - rebuilt * np.vdot(rebuilt, self.unitary) / 4).max() > ATOL:
            return None
        return first.dot(self.before[0]), second.dot(self.before[1])

    def layers(self) -> Layers:
        """Returns `unitary` in the fewest CZs; in the block's own gates, if they are that few."""
        if self.is_cz:
            return CZ_LAYERS
        if not self._is_minimal():
            return synthesize(self.unitary)
        layers = [CZ_LAYERS[0]]
        for (a, b), op in zip([CZ_LAYERS[0], *self._between], self.gates, strict=True):
            (first_a, first_b), last = CZ_LAYERS if is_cz(op) else synthesize(self._matrix(op))
            held_a, held_b = layers.pop()
            layers += [(first_a.dot(a).dot(held_a), first_b.dot(b).dot(held_b)), last]
        return layers

    def operations(self) -> list[cirq.Operation]:
        """Returns the block's own gates if their number is minimal, or else `unitary` as one."""
        if not self._is_minimal():
            return [MatrixOperation(self.unitary, self.qubits)]
        ops = self.gates[:1]
        for between, op in zip(self._between, self.gates[1:], strict=True):
            ops += [MatrixOperation(u, (q,)) for u, q in zip(between, self.qubits, strict=True)]
            ops.append(op)
        return ops

    def _is_minimal(self) -> bool:
        return (
            len(self.gates) <= 3
            and all(is_cz(op) or op.gate is cirq.CX for op in self.gates)
            and cz_count(self.unitary) == len(self.gates)
        )

    def _matrix(self, op: cirq.Operation) -> Matrix:
        if op.qubits[0] == self.qubits[0]:
            return matrix(op)
        return matrix(op).reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)


def collect_blocks(
    ops: Iterable[cirq.Operation], context: cirq.TransformerContext | None = None
) -> list[Block | cirq.Operation]:
    """Returns the blocks of a circuit, and between them what belongs to none.

    As soon as a block's product is a pair of one-qubit gates, the block is removed. Later gates can
    then join the blocks before it, so a circuit and its inverse cancel in one pass.
    """
    items: dict[int, Block | cirq.Operation] = {}
    # The positions of each qubit's blocks, since the last operation that no gate may cross.
    stacks: dict[cirq.Qid, list[int]] = {}
    held = HeldGates()
    positions = itertools.count()
    for op in ops:
        if held.absorb(op, context):
            continue
        qubits = op.qubits
        if len(qubits) != 2 or not is_small_unitary(op) or is_ignored(op, context):
            for qubit in qubits:
                stacks.pop(qubit, None)
            items.update((next(positions), item) for item in (*held.release(qubits), op))
        else:
            first, second = stacks.setdefault(qubits[0], []), stacks.setdefault(qubits[1], [])
            if not (first and second and first[-1] == second[-1]):
                first.append(next(positions))
                second.append(first[-1])
                before = held.take(qubits[0]), held.take(qubits[1])
                items[first[-1]] = Block(before, op)
                continue
            block = items[first[-1]]
            assert isinstance(block, Block)
            a, b = block.qubits
            block.append((held.take(a), held.take(b)), op)
            if local := block.as_local_gates():
                held[a], held[b] = local
                del items[first.pop()]
                second.pop()
    return [*items.values(), *held.release()]


def merge_blocks(
    ops: Iterable[cirq.Operation],
    zeros: Iterable[cirq.Qid] = (),
    context: cirq.TransformerContext | None = None,
) -> list[cirq.Operation]:
    """Returns `ops` as CZs and one-qubit gates, given that the qubits in `zeros` start in |0>."""
    zeros = frozenset(zeros)
    for _ in range(_MOST_ROUNDS):
        writer = _Writer(zeros)
        for item in collect_blocks(ops, context):
            if isinstance(item, Block):
                writer.write_block(item)
            elif not writer.held.absorb(item, context):
                writer.write_opaque(item)
        ops = writer.finish()
        if not writer.dropped_a_block:  # Otherwise the blocks on both sides of it may now touch.
            break
    return list(ops)


class _Writer:
    """Writes operations, holding back one-qubit gates so that they merge."""

    def __init__(self, zeros: Iterable[cirq.Qid]) -> None:
        self.dropped_a_block = False
        self._ops: list[cirq.Operation] = []
        self.held = HeldGates()
        # The states of unentangled qubits after the written operations, before the held ones.
        self._known: dict[cirq.Qid, Matrix] = dict.fromkeys(zeros, _ZERO)

    def write_opaque(self, op: cirq.Operation) -> None:
        # Even a barrier makes a state unknown: whoever set it wants the gates after it to run.
        for qubit in op.qubits:
            self._known.pop(qubit, None)
        self._ops += [*self.held.release(op.qubits), op]

    def write_block(self, block: Block) -> None:
        a, b = block.qubits
        (first_a, first_b), *rest = block.layers()
        held_a = _after(block.before[0], self.held.take(a))
        held_b = _after(block.before[1], self.held.take(b))
        layers = [(_after(first_a, held_a), _after(first_b, held_b)), *rest]
        inputs = self._known.pop(a, None), self._known.pop(b, None)
        if inputs[0] is not None or inputs[1] is not None:
            layers = min(layers, synthesize(product(layers), *inputs), key=len)
            for qubit, state in zip(block.qubits, known_outputs(layers, *inputs), strict=True):
                if state is not None:
                    self._known[qubit] = state
        self.dropped_a_block |= len(layers) == 1

        entangler = cz(a, b)
        self.held[a], self.held[b] = layers[0]
        for layer in layers[1:]:
            self._ops += [*self.held.release(block.qubits), entangler]
            self.held[a], self.held[b] = layer

    def finish(self) -> list[cirq.Operation]:
        return [*self._ops, *self.held.release()]


def _after(later: Matrix, earlier: Matrix) -> Matrix:
    return later if earlier is IDENTITY else earlier if later is IDENTITY else later.dot(earlier)
