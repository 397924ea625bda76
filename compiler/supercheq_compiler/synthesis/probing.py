"""Learns what a gate does from its action on one state, so that no wide matrix is built."""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np

from supercheq_compiler.operations import Matrix, MatrixOperation

# The most qubits that are probed: if the gate can act on a state, and if its matrix must be built.
_WIDEST_STATE = 14
_WIDEST_MATRIX = 10
# On more qubits than this, Cirq applies a gate's decomposition in place of its matrix.
_WIDEST_CIRQ_MATRIX = 4


def has_own_action(op: cirq.Operation) -> bool:
    """Returns whether `op` defines `_unitary_` or `_apply_unitary_`."""
    return hasattr(_owner(op), "_unitary_") or hasattr(_owner(op), "_apply_unitary_")


def can_probe(op: cirq.Operation) -> bool:
    """Returns whether `op` can be applied to a state quickly, and in little memory."""
    owner = _owner(op)
    needs_no_new_matrix = isinstance(owner, cirq.MatrixGate) or hasattr(owner, "_apply_unitary_")
    return len(op.qubits) <= (_WIDEST_STATE if needs_no_new_matrix else _WIDEST_MATRIX)


def generic_state(num_qubits: int) -> Matrix:
    """Returns a fixed state with no small amplitude, on which different gates act differently."""
    size, turn = np.random.default_rng(0).random((2, 2**num_qubits))
    state = (1 + size) * np.exp(2j * np.pi * turn)
    return np.asarray(state / np.linalg.norm(state))


def action_on(
    state: Matrix, ops: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> Matrix | None:
    """Returns the state after `ops`, or None if one of them is not unitary."""
    tensor = state.reshape((2,) * len(qubits)).copy()
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(qubits)))
    result = cirq.apply_unitaries(_by_their_matrices(ops), qubits, arguments, None)
    return None if result is None else np.asarray(result).ravel()


def _by_their_matrices(ops: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
    """Yields `ops` in forms that Cirq applies by their matrices, not by their decompositions."""
    for tagged in ops:
        op = tagged.untagged
        if len(op.qubits) <= _WIDEST_CIRQ_MATRIX or not can_probe(op):
            yield op
        elif isinstance(op, cirq.ControlledOperation):
            for part in _by_their_matrices([op.sub_operation]):
                yield cirq.ControlledOperation(op.controls, part, op.control_values)
        elif isinstance(op, cirq.CircuitOperation) or not has_own_action(op):
            parts = cirq.decompose_once(op, [])
            borrows = any(not set(part.qubits).issubset(op.qubits) for part in parts)
            yield from _by_their_matrices(parts) if parts and not borrows else [op]
        elif hasattr(_owner(op), "_apply_unitary_") or not cirq.has_unitary(op):
            yield op
        else:
            yield MatrixOperation(cirq.unitary(op), op.qubits)


def _owner(op: cirq.Operation) -> cirq.Gate | cirq.Operation:
    return op if op.gate is None else op.gate
