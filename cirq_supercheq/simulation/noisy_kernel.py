"""The density-matrix kernel: two-qubit blocks applied in place to a state in the Pauli basis.

Memory layout: a qubit is one base-4 digit of the index, and `strides` holds its place value. The
two lowest digits run across the SIMD lanes, so a block on any other two is plain arithmetic on
sixteen registers. A qubit in the lanes trades places with another when a block needs it.
"""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.jit import kernel, subroutine
from cirq_supercheq.simulation.lanes import (
    LANES,
    Floats,
    Four,
    deinterleave,
    interleave,
    load,
    load_four,
    rounded,
    splat,
    store,
    store_four,
)

_Integers: TypeAlias = npt.NDArray[np.int64]

MIN_QUBITS = 4  # Two in the lanes, and two for a block.
# Smaller entries of a matrix or a result are zeros, so that no product of two is subnormal.
NEGLIGIBLE = 2.0**-44
# Sums start here and not at zero. That is far below rounding, and keeps an entry that decays at
# each step from reaching the subnormal floats, on which Intel processors are slow.
_FLOOR = 2.0**-60
_CZ_BLOCK_SIZE = 2 * 16


@kernel
def evolve(
    factors: Floats, pairs: _Integers, starts: _Integers, values: Floats, state: Floats, out: Floats
) -> None:
    """Applies each file's blocks to a product state, and writes the result to its row of `out`.

    Args:
        factors: The state of each qubit at the start, of shape (files, qubits, 4).
        pairs: The qubits of each block, of shape (files, blocks, 2).
        starts: Where each block starts in a row of `values`, and where the last one ends.
        values: A row for each file. A block of 256 numbers is a 16 x 16 transfer matrix. One of 32
            is a CZ followed by a 4 x 4 matrix on each of its qubits. All preserve the trace.
        state: `scratch_size(qubits)` numbers, best aligned to a cache line.
        out: Of shape (files, 4**qubits).
    """
    num_qubits, size = factors.shape[1], out.shape[1]
    strides = np.empty(num_qubits, np.int64)
    for file in range(len(out)):
        _prepare(state, factors[file], strides)
        for block in range(pairs.shape[1]):
            a, b = pairs[file, block, 0], pairs[file, block, 1]
            _leave_lanes(state, size, strides, a, b, pairs[file, block + 1 :])
            matrix = values[file, starts[block] : starts[block + 1]]
            if len(matrix) == _CZ_BLOCK_SIZE:
                _apply_cz_block(state, size, matrix, strides[a], strides[b])
            else:
                _apply_dense_block(state, size, matrix, strides[a], strides[b])
        if strides[num_qubits - 2] != 4 or strides[num_qubits - 1] != 1:
            _leave_lanes(state, size, strides, num_qubits - 2, num_qubits - 1, pairs[file, :0])
            for qubit in range(num_qubits - 2, num_qubits):
                _enter_lanes(state, size, strides, qubit, 4)
        _write_out(state, strides, out[file])


def scratch_size(num_qubits: int) -> int:
    """Returns how many numbers `evolve` needs to work in."""
    size = 1 << 2 * num_qubits
    return size + size // 32


@subroutine
def _padded(index: int) -> int:
    """Returns where an entry is stored, in an array that has gaps.

    Without the gaps, the sixteen values that a block reads would compete for one cache set. For
    indices with no set bit in common, `_padded(i + j)` is `_padded(i) + _padded(j)`.
    """
    return index + LANES * ((index >> 10) + (index >> 16))


@subroutine
def _prepare(state: Floats, factors: Floats, strides: _Integers) -> None:
    last = len(factors) - 1
    for lane in range(LANES):
        state[lane] = factors[last - 1, lane >> 2] * factors[last, lane & 3]
    strides[last - 1], strides[last] = 4, 1
    for qubit in range(last - 2, -1, -1):
        strides[qubit] = stride = 4 * strides[qubit + 1]
        for digit in range(3, -1, -1):
            factor = splat(factors[qubit, digit])
            for index in range(0, stride, LANES):
                product = splat(_FLOOR) + factor * load(state, _padded(index))
                store(state, _padded(digit * stride + index), product)


@subroutine
def _leave_lanes(
    state: Floats, size: int, strides: _Integers, a: int, b: int, later_pairs: _Integers
) -> None:
    """Moves the qubits `a` and `b` out of the SIMD lanes, if they are there.

    Each is replaced by the qubit whose next use in `later_pairs` is furthest away.
    """
    while min(strides[a], strides[b]) < LANES:
        candidates = 0
        for qubit in range(len(strides)):
            if strides[qubit] >= LANES and qubit != a and qubit != b:
                candidates |= 1 << qubit
        for use in range(2 * len(later_pairs)):
            if candidates & (candidates - 1) == 0:
                break
            candidates &= ~(1 << later_pairs[use >> 1, use & 1])
        chosen = 0
        while not candidates >> chosen & 1:
            chosen += 1
        _enter_lanes(state, size, strides, chosen, min(strides[a], strides[b]))


@subroutine
def _enter_lanes(state: Floats, size: int, strides: _Integers, qubit: int, leaving: int) -> None:
    """Moves `qubit` into the SIMD lanes, in exchange for the one whose stride is `leaving`.

    That stride is 1 or 4, and the qubit that leaves takes the old stride of `qubit`. The shuffle
    also moves the other qubit in the lanes to `leaving`, and `qubit` takes its stride.
    """
    stride, staying = strides[qubit], 5 - leaving
    others, step = (size - LANES) & ~(3 * stride), _padded(stride)
    index = 0
    for _ in range(size // (4 * LANES)):
        at = _padded(index)
        values = load_four(state, at, step)
        store_four(state, at, step, interleave(values) if leaving == 4 else deinterleave(values))
        index = (index - others) & others  # Counts upwards in the bits of `others` alone.
    for other in range(len(strides)):
        if strides[other] < LANES:
            strides[other] = stride if strides[other] == leaving else leaving
    strides[qubit] = staying


@subroutine
def _apply_cz_block(state: Floats, size: int, matrices: Floats, a: int, b: int) -> None:
    others, step_a, step_b = (size - LANES) & ~(3 * a | 3 * b), _padded(a), _padded(b)
    index = 0
    for _ in range(size // (16 * LANES)):
        at = _padded(index)
        ii, ix, iy, iz = load_four(state, at, step_b)
        xi, xx, xy, xz = load_four(state, at + step_a, step_b)
        yi, yx, yy, yz = load_four(state, at + 2 * step_a, step_b)
        zi, zx, zy, zz = load_four(state, at + 3 * step_a, step_b)
        # A CZ only permutes the Pauli strings, two of them with a change of sign.
        i = _one_qubit(matrices, 0, (ii, xz, yz, zi))
        x = _one_qubit(matrices, 0, (zx, yy, -xy, ix))
        y = _one_qubit(matrices, 0, (zy, -yx, xx, iy))
        z = _one_qubit(matrices, 0, (iz, xi, yi, zz))
        store_four(state, at, step_b, _one_qubit(matrices, 16, (i[0], x[0], y[0], z[0])))
        at += step_a
        store_four(state, at, step_b, _one_qubit(matrices, 16, (i[1], x[1], y[1], z[1])))
        at += step_a
        store_four(state, at, step_b, _one_qubit(matrices, 16, (i[2], x[2], y[2], z[2])))
        at += step_a
        store_four(state, at, step_b, _one_qubit(matrices, 16, (i[3], x[3], y[3], z[3])))
        index = (index - others) & others


@subroutine
def _apply_dense_block(state: Floats, size: int, matrix: Floats, a: int, b: int) -> None:
    others, step_a, step_b = (size - LANES) & ~(3 * a | 3 * b), _padded(a), _padded(b)
    index = 0
    for _ in range(size // (16 * LANES)):
        at = _padded(index)
        i, x = load_four(state, at, step_b), load_four(state, at + step_a, step_b)
        y, z = load_four(state, at + 2 * step_a, step_b), load_four(state, at + 3 * step_a, step_b)
        for row in range(1, 16):
            first = _row_times(matrix, 16 * row, i) + _row_times(matrix, 16 * row + 4, x)
            second = _row_times(matrix, 16 * row + 8, y) + _row_times(matrix, 16 * row + 12, z)
            store(state, at + (row >> 2) * step_a + (row & 3) * step_b, first + second)
        index = (index - others) & others


@subroutine
def _one_qubit(matrices: Floats, at: int, values: Four) -> Four:
    x, y = _row_times(matrices, at + 4, values), _row_times(matrices, at + 8, values)
    return values[0], x, y, _row_times(matrices, at + 12, values)


@subroutine
def _row_times(matrix: Floats, at: int, values: Four) -> Any:
    # Unsigned indices skip Numba's check for negative ones.
    total = splat(_FLOOR) + splat(matrix[np.uint64(at)]) * values[0]
    total = total + splat(matrix[np.uint64(at + 1)]) * values[1]
    total = total + splat(matrix[np.uint64(at + 2)]) * values[2]
    return total + splat(matrix[np.uint64(at + 3)]) * values[3]


@subroutine
def _write_out(state: Floats, strides: _Integers, out: Floats) -> None:
    """Copies the state in the order of the qubits, the last two of which are in the lanes."""
    index = 0
    for written in range(0, len(out), LANES):
        store(out, written, rounded(load(state, _padded(index)), NEGLIGIBLE))
        for qubit in range(len(strides) - 3, -1, -1):
            digit = 3 * strides[qubit]
            if index & digit != digit:
                index += strides[qubit]
                break
            index -= digit
