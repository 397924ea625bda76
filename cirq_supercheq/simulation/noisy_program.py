"""Folding a batch of drawn layers and their noise into blocks for the density-matrix kernel."""

import functools
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_supercheq.encodings.random.layers import (
    CZLayer,
    GlobalRotation,
    Indices,
    Layer,
    Matrices,
    ZRotations,
)
from cirq_supercheq.foundation.jit import kernel, subroutine
from cirq_supercheq.simulation.lanes import Floats, aligned_scratch
from cirq_supercheq.simulation.noisy_kernel import MIN_QUBITS, NEGLIGIBLE, evolve, scratch_size
from supercheq_devices.noise.gate_noise import GateNoise
from supercheq_devices.noise.transfer import BASIS_STATES, Reals, kron, transfer_matrix


def simulate_noisy_layers(
    layers: Sequence[Layer], num_qubits: int, noise: GateNoise, out: Floats
) -> None:
    """Writes each file's Pauli vector into its row of `out`, of shape (files, 4**num_qubits)."""
    blocks = _Blocks(len(out), num_qubits, noise)
    for layer in reversed(layers):
        blocks.prepend(layer)
    width = max(num_qubits, MIN_QUBITS)
    wide = out if width == num_qubits else np.empty((len(out), 4**width), np.float32)
    evolve(*blocks.arguments(width), aligned_scratch(scratch_size(width)), wide)
    if wide is not out:
        out[:] = wide[:, : out.shape[1]]


class _Blocks:
    """The blocks of many files, gathered from the last layer to the first.

    One-qubit gates and noise fold into the two-qubit gate before them, or into the first state.
    """

    def __init__(self, num_files: int, num_qubits: int, noise: GateNoise) -> None:
        self._after_one, self._after_two = (_noise_matrix(noise, width) for width in (1, 2))
        self._pairs = [np.empty((num_files, 0, 2), np.int64)]
        self._values = [np.empty((num_files, 0, 0), np.float32)]
        # For each qubit, the product of the one-qubit steps from here to its next two-qubit gate.
        self._following = np.tile(np.eye(4), (num_files, num_qubits, 1, 1))

    def prepend(self, layer: Layer) -> None:
        """Adds a layer that runs before all those added so far."""
        if isinstance(layer, CZLayer):
            self._values.append(_as_floats(self._add_gates(layer.pairs)))
        elif isinstance(layer, GlobalRotation | ZRotations) or layer.targets.shape[2] == 1:
            # One-qubit matrices are drawn only for a lone qubit, so these act on every qubit.
            _prepend_rotations(
                self._following, self._after_one, np.ascontiguousarray(layer.matrices)
            )
        else:
            after = self._add_gates(layer.targets)
            blocks = kron(after[:, :, 0], after[:, :, 1]) @ transfer_matrix(layer.matrices)
            self._values.append(_as_floats(blocks))

    def arguments(self, width: int) -> tuple[Floats, Indices, Indices, Floats]:
        """Returns the first four arguments of `evolve`, with idle qubits in front up to `width`."""
        num_files, num_qubits = self._following.shape[:2]
        idle = width - num_qubits
        factors = np.zeros((num_files, width, 4), np.float32)
        factors[:, :idle, 0] = 1
        factors[:, idle:] = _as_floats(self._following @ BASIS_STATES[0])
        layers = self._values[::-1]
        sizes = [block.size for layer in layers for block in layer[0]]
        return (
            factors,
            np.concatenate(self._pairs[::-1], axis=1) + idle,
            np.cumsum([0, *sizes]),
            np.concatenate([layer.reshape(num_files, -1) for layer in layers], axis=1),
        )

    def _add_gates(self, pairs: Indices) -> Reals:
        """Records two-qubit gates, and returns the two 4 x 4 matrices that follow each."""
        pairs = np.broadcast_to(pairs, (len(self._following), *pairs.shape[1:])).copy()
        self._pairs.append(pairs)
        after = np.empty((*pairs.shape, 4, 4))
        _take_following(self._following, self._after_two, pairs, after)
        return after


def _as_floats(values: Reals) -> Floats:
    """Returns the values in single precision, with those that are negligible set to zero."""
    return np.where(np.abs(values) < NEGLIGIBLE, 0, values).astype(np.float32)


@functools.lru_cache(maxsize=64)
def _noise_matrix(noise: GateNoise, gate_width: int) -> Reals:
    matrix = np.eye(4)
    for channel in noise.channels(gate_width):
        matrix = transfer_matrix(np.array(cirq.kraus(channel))).sum(axis=0) @ matrix
    return matrix


@kernel
def _prepend_rotations(following: Reals, noise: Reals, gates: Matrices) -> None:
    """Multiplies noisy SU(2) gates, of shape (files, qubits or 1, 2, 2), into `following`."""
    rotation, noisy = np.eye(4), np.empty((4, 4))
    for file in range(len(following)):
        for qubit in range(following.shape[1]):
            if qubit < gates.shape[1]:
                _set_rotation(rotation, gates[file, qubit, 0, 0], gates[file, qubit, 1, 0])
                _multiply(noise, rotation, noisy)
            _multiply(following[file, qubit], noisy, following[file, qubit])


@kernel
def _take_following(following: Reals, noise: Reals, pairs: Indices, out: Reals) -> None:
    """Moves each gate's noise and following steps into `out`, and leaves the identity for them."""
    for file in range(len(following)):
        for gate in range(pairs.shape[1] - 1, -1, -1):
            for side in range(2):
                matrix = following[file, pairs[file, gate, side]]
                _multiply(matrix, noise, out[file, gate, side])
                for entry in range(16):
                    matrix[entry >> 2, entry & 3] = entry % 5 == 0


@subroutine
def _set_rotation(matrix: Reals, a: complex, b: complex) -> None:
    """Fills in how the SU(2) gate with the first column (a, b) turns the Bloch sphere."""
    difference, total, product = a * a - b * b, a * a + b * b, 2 * a * b
    mixed = 2 * a.conjugate() * b
    matrix[1, 1], matrix[1, 2], matrix[1, 3] = difference.real, difference.imag, mixed.real
    matrix[2, 1], matrix[2, 2], matrix[2, 3] = -total.imag, total.real, mixed.imag
    matrix[3, 1], matrix[3, 2] = -product.real, -product.imag
    matrix[3, 3] = a.real**2 + a.imag**2 - b.real**2 - b.imag**2


@subroutine
def _multiply(left: Reals, right: Reals, out: Reals) -> None:
    """Multiplies two 4 x 4 matrices. `out` may be `left`."""
    for row in range(4):
        i, x, y, z = left[row, 0], left[row, 1], left[row, 2], left[row, 3]
        for at in range(4):
            out[row, at] = i * right[0, at] + x * right[1, at] + y * right[2, at] + z * right[3, at]
