"""One-qubit gates that a pass holds back, so that each run of them becomes one."""

from collections.abc import Iterable

import cirq

from supercheq_compiler.operations import (
    IDENTITY,
    Matrix,
    MatrixOperation,
    is_identity,
    is_ignored,
    is_small_unitary,
    matrix,
)


class HeldGates(dict[cirq.Qid, Matrix]):
    """For each qubit, the product of the gates that have been read but not yet written."""

    def hold(self, qubit: cirq.Qid, unitary: Matrix) -> None:
        """Adds a gate after those that are held."""
        if unitary is not IDENTITY:
            earlier = self.get(qubit, IDENTITY)
            self[qubit] = unitary if earlier is IDENTITY else unitary.dot(earlier)

    def absorb(self, op: cirq.Operation, context: cirq.TransformerContext | None = None) -> bool:
        """Holds `op` if it is a numeric one-qubit gate and not ignored. Returns whether it did."""
        is_held = len(op.qubits) == 1 and is_small_unitary(op) and not is_ignored(op, context)
        if is_held:
            self.hold(op.qubits[0], matrix(op))
        return is_held

    def take(self, qubit: cirq.Qid) -> Matrix:
        """Removes and returns the product that is held on a qubit, or the identity."""
        return self.pop(qubit, IDENTITY)

    def release(self, qubits: Iterable[cirq.Qid] | None = None) -> list[MatrixOperation]:
        """Removes the gates of some qubits, or of all, and returns those that are no identity."""
        taken = [(q, self.pop(q)) for q in (list(self) if qubits is None else qubits) if q in self]
        return [MatrixOperation(gate, (q,)) for q, gate in taken if not is_identity(gate)]
