"""Translating a batch of drawn layers into a program for the state-vector kernel."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.random.layers import (
    Angles,
    CZLayer,
    GlobalRotation,
    Indices,
    Layer,
    Matrices,
    UnitaryLayer,
    ZRotations,
)
from cirq_supercheq.simulation.lanes import LANES, Floats, aligned_scratch
from cirq_supercheq.simulation.state_kernel import MIN_QUBITS, Opcode, run_program, scratch_size


def assemble(layers: Sequence[Layer], out: npt.NDArray[np.complex64]) -> Callable[[], None]:
    """Returns the kernel call that writes the state of each file's layers to its row of `out`."""
    num_files, dimension = out.shape
    program = _Program(num_files, dimension.bit_length() - 1)
    for layer in layers:
        program.add(layer)
    return program.finish(out)


class _Program:
    """Instructions, and the tables of each file's values and bit numbers that they refer to.

    The kernel runs the same instruction on all files. So if a layer's gates act on different qubits
    in each file, each file's qubits are first permuted to put those gates on the same bits. They
    stay in that order until a layer needs another.
    """

    def __init__(self, num_files: int, num_qubits: int) -> None:
        self._num_files = num_files
        self._num_qubits = num_qubits
        self._width = max(num_qubits, MIN_QUBITS)
        self._instructions: list[tuple[int, int, int, int]] = []
        self._angles: list[Angles] = []
        self._scales: list[float] = []
        self._values: list[Matrices] = []
        self._indices: list[tuple[int, Indices]] = []
        self._num_values = self._num_indices = 0
        self._pending: Opcode | None = Opcode.PREPARE
        self._signs_pending = False
        self._tabulated: Indices | None = None
        self._cirq_order = np.arange(num_qubits)[np.newaxis, ::-1]
        self._bit_of_qubit = self._cirq_order

    def add(self, layer: Layer) -> None:
        """Appends the instructions for one layer."""
        n = self._num_qubits
        match layer:
            case GlobalRotation(theta, phi):
                self._queue(Opcode.QUEUE_GR, self._add_angles(theta[np.newaxis], 0.5))
                self._add_angles(phi[np.newaxis], 1.0)
            case ZRotations(angles):
                self._queue(Opcode.QUEUE_Z, self._add_angles(angles.T[::-1], -0.5))
            case CZLayer(pairs):
                self._flush(with_phases=False)
                self._restore_order()
                if self._tabulated is None or not np.array_equal(pairs, self._tabulated):
                    operand = self._add_indices(n - 1 - pairs.reshape(len(pairs), -1))
                    self._instructions.append((Opcode.TABULATE, operand, pairs.shape[1], 0))
                    self._tabulated = pairs
                self._pending, self._signs_pending = Opcode.ROTATE, True
            case UnitaryLayer(targets, matrices) if targets.shape[2] == 1:
                # One-qubit matrices are drawn only for a lone qubit, which is bit 0 in every file.
                self._queue(Opcode.QUEUE, self._add_values(matrices[:, 0, :, 0]))
            case UnitaryLayer(targets, matrices):
                bits = self._line_up(targets)
                operand = self._add_values(matrices.reshape(self._num_files, -1))
                for gate, (high, low) in enumerate(bits.tolist()):
                    self._instructions.append((Opcode.GATE, operand + 16 * gate, high, low))

    def finish(self, out: npt.NDArray[np.complex64]) -> Callable[[], None]:
        """Returns the kernel call that runs the program."""
        self._flush_and_restore_order()
        num_files, padded = self._num_files, LANES * -(-self._num_files // LANES)
        indices = np.zeros((padded, self._num_indices), np.int32)
        for start, bits in self._indices:
            indices[:num_files, start : start + bits.shape[1]] = bits
        return functools.partial(
            run_program,
            np.array(self._instructions, np.int32),
            self._phase_table(padded),
            self._value_table(padded),
            indices,
            self._width,
            aligned_scratch(scratch_size(self._width)),
            out.view(np.float32),
        )

    def _phase_table(self, padded: int) -> Floats:
        # NumPy vectorises sin and cos in single precision only.
        cosines, sines = phases = np.empty((2, len(self._scales), padded), np.float32)
        sines[:, self._num_files :] = 1
        if self._angles:
            np.concatenate(self._angles, out=sines[:, : self._num_files])
        sines *= np.array(self._scales, np.float32)[:, np.newaxis]
        np.cos(sines, out=cosines)
        np.sin(sines, out=sines)
        return phases

    def _value_table(self, padded: int) -> Floats:
        values = np.empty((padded, self._num_values), np.complex64)
        if self._values:
            np.concatenate(self._values, axis=1, out=values[: self._num_files])
        values[self._num_files :] = values[0]  # As zeros, the padding would underflow.
        by_batch = values.view(np.float32).reshape(padded // LANES, LANES, -1).swapaxes(1, 2)
        return np.ascontiguousarray(by_batch).reshape(padded // LANES, -1)

    def _queue(self, opcode: Opcode, operand: int) -> None:
        self._restore_order()
        self._instructions.append((opcode, operand, self._num_qubits, 0))
        self._pending = self._pending or Opcode.ROTATE

    def _flush(self, with_phases: bool = True) -> None:
        """Applies the CZs and the queued gates, and if asked the gates' deferred phases."""
        if self._pending is not None:
            self._instructions.append((self._pending, 0, self._signs_pending, with_phases))
            self._pending, self._signs_pending = None, False

    def _flush_and_restore_order(self) -> None:
        """Applies the queued gates, and puts every qubit at its bit in Cirq's order."""
        self._flush()
        self._restore_order()

    def _restore_order(self) -> None:
        if self._bit_of_qubit is not self._cirq_order:
            self._move(self._cirq_order)
            self._bit_of_qubit = self._cirq_order

    def _line_up(self, targets: Indices) -> Indices:
        """Returns the bits on which each gate of a layer acts, the same for all files."""
        if len(targets) == 1:
            self._flush_and_restore_order()
            return np.asarray(self._num_qubits - 1 - targets[0])
        self._flush()
        busy = targets.reshape(self._num_files, -1)
        rank = np.full((self._num_files, self._num_qubits), self._num_qubits)
        np.put_along_axis(rank, busy, np.arange(busy.shape[1]), axis=1)
        self._move(np.argsort(rank, axis=1))
        return np.arange(busy.shape[1]).reshape(-1, 2)

    def _move(self, qubit_at_bit: Indices) -> None:
        sources = np.take_along_axis(self._bit_of_qubit, qubit_at_bit, axis=1)
        self._instructions.append((Opcode.PERMUTE, self._add_indices(sources), 0, 0))
        self._add_indices(np.arange(self._num_qubits, self._width)[np.newaxis])  # Idle bits stay.
        self._bit_of_qubit = np.argsort(qubit_at_bit, axis=1)
        self._tabulated = None

    def _add_angles(self, angles: Angles, scale: float) -> int:
        """Appends `scale` times some angles, one column a file, and returns where they start."""
        self._angles.append(angles)
        self._scales += [scale] * len(angles)
        return len(self._scales) - len(angles)

    def _add_values(self, values: Matrices) -> int:
        """Appends complex values, one row a file, and returns where they start."""
        start = self._num_values
        self._values.append(values)
        self._num_values += values.shape[1]
        return start

    def _add_indices(self, bits: Indices) -> int:
        start = self._num_indices
        self._indices.append((start, bits))
        self._num_indices += bits.shape[1]
        return start
