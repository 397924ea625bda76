"""Breaks a dense matrix into narrower ones and controlled Zs, keeping its global phase."""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np
import numpy.typing as npt
import scipy.linalg

from cirq_supercheq.foundation.errors import TooLargeError
from supercheq_compiler.operations import ATOL, Matrix, matrix, matrix_operation
from supercheq_compiler.synthesis.phase_polynomial import controlled_z
from supercheq_compiler.synthesis.probing import action_on, can_probe, generic_state

Qubits = tuple[cirq.Qid, ...]
Operations = Iterator[cirq.Operation]

# A general matrix on k qubits takes over 4**k / 2 CZs: over 130,000 on the next width.
_WIDEST_MATRIX = 8
# A matrix this close to unitary, such as one in single precision, is corrected and not refused.
_MOST_ROUNDING_ERROR = 1e-4


def decompose_opaque(op: cirq.Operation, from_zero: bool) -> list[cirq.Operation] | None:
    """Returns smaller gates with the action of `op`, on |0...0> alone if `from_zero`.

    Returns None if `op` is not unitary. Its matrix is built only if a probe does not suffice.
    """
    qubits = op.qubits
    if can_probe(op):
        state = generic_state(len(qubits))
        image = action_on(state, [op], qubits)
        if image is None or not abs(np.linalg.norm(image) - 1) < _MOST_ROUNDING_ERROR:
            return None
        if from_zero:
            zero = cirq.one_hot(shape=len(state), dtype=np.complex128)
            return list(_prepare(np.asarray(action_on(zero, [op], qubits)), qubits))
        if abs(abs(image / state) - 1).max() < ATOL:
            return list(diagonal_gates(np.angle(image / state), qubits))
    if len(qubits) > _WIDEST_MATRIX:
        raise TooLargeError(
            f"A general matrix on {len(qubits)} qubits takes over {4 ** len(qubits) // 2:,} "
            f"two-qubit gates. Split it into gates on at most {_WIDEST_MATRIX} qubits."
        )
    unitary = exact_unitary(op)
    return None if unitary is None else list(_shannon(unitary, qubits))


def exact_unitary(op: cirq.Operation) -> Matrix | None:
    """Returns the matrix of `op` without rounding error, or None if it is far from unitary."""
    unitary = matrix(op)
    error = abs(unitary.dot(unitary.conj().T) - np.eye(len(unitary))).max()
    if not error < _MOST_ROUNDING_ERROR:
        return None
    return unitary if error < 1e-13 else np.asarray(scipy.linalg.polar(unitary)[0])


def _shannon(unitary: Matrix, qubits: Qubits) -> Operations:
    """Yields one level of the Shannon decomposition (Shende et al., quant-ph/0406176).

    Cirq's version rests on `np.linalg.eig`; Schur vectors stay orthonormal if eigenvalues repeat.
    """
    half = len(unitary) // 2
    after, angles, before = scipy.linalg.cossin(unitary, half, half, separate=True)

    def multiplexed(if_zero: Matrix, if_one: Matrix) -> Operations:
        phases, basis = eigenphases(if_zero @ if_one.conj().T)
        yield matrix_operation(
            np.exp(0.5j * phases)[:, None] * basis.conj().T @ if_one, *qubits[1:]
        )
        yield from diagonal_gates(np.concatenate([phases, -phases]) / 2, qubits)
        yield matrix_operation(basis, *qubits[1:])

    yield from multiplexed(*before)
    yield from _multiplexed_ry(angles, qubits[0], qubits[1:])
    yield from multiplexed(*after)


def _prepare(state: Matrix, qubits: Qubits) -> Operations:
    """Yields gates that take |0...0> to `state`: the magnitudes qubit by qubit, then the phases."""
    for i, target in enumerate(qubits):
        branches = np.linalg.norm(state.reshape(2**i, 2, -1), axis=2)
        yield from _multiplexed_ry(np.arctan2(branches[:, 1], branches[:, 0]), target, qubits[:i])
    yield from diagonal_gates(np.angle(state), qubits)


def _multiplexed_ry(
    half_angles: npt.NDArray[np.float64], target: cirq.Qid, selectors: Qubits
) -> Operations:
    phases = np.concatenate([-half_angles, half_angles])
    return conjugated([cirq.X(target) ** 0.5], diagonal_gates(phases, (target, *selectors)))


def diagonal_gates(
    phases: npt.NDArray[np.float64], qubits: Qubits, controls: Qubits = ()
) -> Operations:
    """Yields diag(exp(i phases)) as one controlled Z**t for each subset of the qubits."""
    exponents = (phases / np.pi).reshape((2,) * len(qubits))
    for axis in range(len(qubits)):
        exponents = np.diff(exponents, axis=axis, prepend=0)
    for bits, exponent in np.ndenumerate(exponents):
        subset = controls + tuple(qubit for qubit, bit in zip(qubits, bits, strict=True) if bit)
        if abs(exponent) > ATOL:
            yield controlled_z(subset, float(exponent))


def eigenphases(unitary: Matrix) -> tuple[npt.NDArray[np.float64], Matrix]:
    """Returns the phases of the eigenvalues, smallest first, and the eigenvectors as columns."""
    triangle, basis = scipy.linalg.schur(unitary, output="complex")
    phases = np.angle(np.diag(triangle))
    order = np.argsort(abs(phases), kind="stable")
    return phases[order], basis[:, order]


def conjugated(frame: Sequence[cirq.Operation], ops: Iterable[cirq.Operation]) -> Operations:
    """Yields `frame`, then `ops`, then the inverse of `frame`."""
    yield from frame
    yield from ops
    yield from (op**-1 for op in reversed(frame))
