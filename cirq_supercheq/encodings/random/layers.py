"""The drawn gates of many files at once, as arrays that circuits and kernels both read.

K is the number of files and n of qubits. An index array whose first axis has length 1 holds for
every file. Qubit 0 is the most significant bit of a basis state, as in Cirq.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import cirq
import numpy as np
import numpy.typing as npt

Angles: TypeAlias = npt.NDArray[np.float64]
Indices: TypeAlias = npt.NDArray[np.int64]
Matrices: TypeAlias = npt.NDArray[np.complex128]


@dataclasses.dataclass(frozen=True, eq=False)
class GlobalRotation:
    """One GR(theta, phi) on all qubits. Both angles have shape (K,)."""

    theta: Angles
    phi: Angles

    @property
    def matrices(self) -> Matrices:
        """The rotation that each qubit undergoes, of shape (K, 1, 2, 2)."""
        lower = -1j * np.exp(1j * self.phi) * np.sin(self.theta / 2)
        return _su2(np.cos(self.theta / 2) + 0j, lower)[:, np.newaxis]

    def operations(self, file: int, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """Returns the operations of one file."""
        return [global_rotation(float(self.theta[file]), float(self.phi[file]), qubits)]


@dataclasses.dataclass(frozen=True, eq=False)
class ZRotations:
    """An Rz on each qubit. `angles` has shape (K, n)."""

    angles: Angles

    @property
    def matrices(self) -> Matrices:
        """The rotation of each qubit, of shape (K, n, 2, 2)."""
        upper = np.exp(-0.5j * self.angles)
        return _su2(upper, np.zeros_like(upper))

    def operations(self, file: int, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """Returns the operations of one file."""
        rotations = zip(self.angles[file].tolist(), qubits, strict=True)
        return [cirq.rz(angle).on(qubit) for angle, qubit in rotations]


@dataclasses.dataclass(frozen=True, eq=False)
class CZLayer:
    """CZs on `pairs`, of shape (K or 1, gates, 2). The pairs may share qubits."""

    pairs: Indices

    def operations(self, file: int, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """Returns the operations of one file."""
        return [cirq.CZ(qubits[a], qubits[b]) for a, b in _of_file(self.pairs, file)]


@dataclasses.dataclass(frozen=True, eq=False)
class UnitaryLayer:
    """Gates of determinant 1 on disjoint qubits, all of one width w, which is 1 or 2.

    Attributes:
        targets: Their qubits, of shape (K or 1, gates, w).
        matrices: Their matrices, of shape (K, gates, 2**w, 2**w).
    """

    targets: Indices
    matrices: Matrices

    def operations(self, file: int, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """Returns the operations of one file."""
        return [
            cirq.MatrixGate(matrix, unitary_check=False).on(*(qubits[index] for index in targets))
            for targets, matrix in zip(
                _of_file(self.targets, file), self.matrices[file], strict=True
            )
        ]


Layer: TypeAlias = GlobalRotation | ZRotations | CZLayer | UnitaryLayer


def global_rotation(
    theta: cirq.TParamVal, phi: cirq.TParamVal, qubits: Sequence[cirq.Qid]
) -> cirq.Operation:
    """Returns Superstaq's GR gate on `qubits`."""
    # Superstaq is slow to import, and surveys never build a circuit.
    import cirq_superstaq as css

    return css.ParallelRGate(theta, phi, len(qubits)).on(*qubits)


def fused(layers: Sequence[Layer], num_qubits: int) -> Iterator[CZLayer | UnitaryLayer]:
    """Yields the same circuits with each run of rotations merged into one gate per qubit."""
    run: list[Matrices] = []
    for layer in itertools.chain(layers, [None]):
        if isinstance(layer, GlobalRotation | ZRotations):
            run.append(layer.matrices)
            continue
        if run:
            product = functools.reduce(np.matmul, reversed(run))
            matrices = np.broadcast_to(product, (len(product), num_qubits, 2, 2))
            yield UnitaryLayer(np.arange(num_qubits).reshape(1, -1, 1), matrices)
            run = []
        if layer is not None:
            yield layer


def final_state(layers: Sequence[Layer], num_qubits: int) -> npt.NDArray[np.complex128]:
    """Returns the state that the first file's gates prepare, in double precision."""
    state = np.zeros((2,) * num_qubits, np.complex128)
    state.flat[0] = 1
    for layer in fused(layers, num_qubits):
        if isinstance(layer, UnitaryLayer):
            state = _apply_unitaries(layer, state)
            continue
        for pair in layer.pairs[0]:
            both_set = [slice(1, 2) if axis in pair else slice(None) for axis in range(num_qubits)]
            state[tuple(both_set)] *= -1
    return state.reshape(-1)


def _apply_unitaries(
    layer: UnitaryLayer, state: npt.NDArray[np.complex128]
) -> npt.NDArray[np.complex128]:
    """Applies the gates to four qubits at a time, each group as one matrix product.

    A product also moves its qubits' axes from the front to the back, so the next group is in front.
    """
    shape = state.shape
    busy = layer.targets[0].ravel().tolist()
    idle = sorted(set(range(state.ndim)) - set(busy))
    state = state.transpose(busy + idle)
    matrices, step = layer.matrices[0], 4 // layer.targets.shape[2]
    for start in range(0, len(matrices), step):
        block = functools.reduce(np.kron, matrices[start : start + step])
        state = state.reshape(len(block), -1).T @ block.T
    return state.reshape(shape).transpose(np.argsort(idle + busy))


def _of_file(indices: Indices, file: int) -> list[list[int]]:
    rows: list[list[int]] = indices[file if len(indices) > 1 else 0].tolist()
    return rows


def _su2(upper: Matrices, lower: Matrices) -> Matrices:
    """Returns the SU(2) matrices with the given first columns."""
    entries = np.stack([upper, -lower.conj(), lower, upper.conj()], axis=-1)
    return entries.reshape(*upper.shape, 2, 2)
