"""The state-vector kernel, which runs one program on sixteen files' parameters at a time.

Memory layout: an array of complex values holds, for each index, the real parts of the sixteen
files and then their imaginary parts. Every gate is therefore plain arithmetic on whole registers,
whichever qubit it acts on. The kernel names qubits by their bit in the basis state's index.

One-qubit gates are not applied one by one. Each qubit has a queue, in which they are multiplied
into one SU(2) matrix, stored as its first column. A `ROTATE` then applies all the queues. It
splits each matrix into a diagonal, the real matrix [[1, -t], [t, 1]], and a phase on |1>. That
phase commutes with the CZs that follow, so it is deferred and merged into the qubit's next
diagonal. One pass over the state handles three qubits, with one diagonal for all three. That takes
10 operations per amplitude, where the three gates would take 24.
"""

import enum
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.jit import kernel, subroutine
from cirq_supercheq.simulation.lanes import (
    LANES,
    Floats,
    copysign,
    interleave,
    load,
    load_four,
    rounded,
    splat,
    sqrt,
    store,
    store_four,
)

Integers: TypeAlias = npt.NDArray[np.int32]
_Complex: TypeAlias = tuple[Any, Any]

MIN_QUBITS = 3
MAX_QUBITS = 24
_STRIDE = 2 * LANES
# The complex values in one qubit's queue: its gate's first column, and the deferred phase on |1>.
_QUEUED = 3
# Offsets in the table of one pass: the diagonal before it, the one after it, and each qubit's t.
_BEFORE, _AFTER, _TANGENTS, _PASS_SIZE = 0, 8, 16, 19
# The passes on this many low bits run back to back on 8 KiB of the state, which stays in L1 cache.
_CACHED_BITS = 6
# Added to a gate's entries, so that t = sin / cos is finite. It is far below rounding, and large
# enough that the product of three qubits' t cannot overflow.
_LEAST_ENTRY = 2.0**-30
# The state is stored times this, so that it is still a normal float after three small cosines.
_SCALE = 2.0**60
# Smaller amplitudes become zeros, before a product makes them subnormal.
_NEGLIGIBLE = 2.0**-48


class Opcode(enum.IntEnum):
    """What an instruction (opcode, operand, a, b) does.

    The operand says where its data starts in one of the tables `values`, `phases` and `indices`.
    """

    QUEUE = 0  # Queues an SU(2) on bit 0. Its first column is in `values`.
    QUEUE_GR = 1  # Queues a GR on the lowest `a` bits. Its theta / 2 and phi are in `phases`.
    QUEUE_Z = 2  # Queues diag(z, conj z) on each of the lowest `a` bits. The z are in `phases`.
    PREPARE = 3  # Sets the state to the queued gates applied to |0...0>.
    # Applies the tabulated signs if `a` is set, and then the queued gates. Their phases on |1> are
    # applied too if `b` is set, and are otherwise deferred.
    ROTATE = 4
    # Tabulates the signs of `a` CZs, whose bits are in `indices`. A `PERMUTE` overwrites the table.
    TABULATE = 5
    GATE = 6  # Applies a 4 x 4 matrix from `values` to the bits `a` and `b`.
    PERMUTE = 7  # Reorders the bits. `indices` lists the old place of each new bit.


@subroutine
def _get(array: Floats, index: int) -> _Complex:
    return load(array, index * _STRIDE), load(array, index * _STRIDE + LANES)


@subroutine
def _put(array: Floats, index: int, value: _Complex) -> None:
    store(array, index * _STRIDE, value[0])
    store(array, index * _STRIDE + LANES, value[1])


@subroutine
def _phase(phases: Floats, angle: int, first_file: int) -> _Complex:
    return load(phases[0, angle], first_file), load(phases[1, angle], first_file)


@subroutine
def _times(a: _Complex, x: _Complex) -> _Complex:
    return a[0] * x[0] - a[1] * x[1], a[0] * x[1] + a[1] * x[0]


@subroutine
def _plus_times(total: _Complex, a: _Complex, x: _Complex) -> _Complex:
    return total[0] + a[0] * x[0] - a[1] * x[1], total[1] + a[0] * x[1] + a[1] * x[0]


@subroutine
def _scaled(factor: Any, x: _Complex) -> _Complex:
    return factor * x[0], factor * x[1]


@subroutine
def _conjugate(x: _Complex) -> _Complex:
    return x[0], -x[1]


@subroutine
def _polar(x: _Complex) -> tuple[Any, _Complex]:
    """Returns the modulus and the phase of a number that is first moved away from zero."""
    real = x[0] + copysign(splat(_LEAST_ENTRY), x[0])
    modulus = sqrt(real * real + x[1] * x[1])
    return modulus, (real / modulus, x[1] / modulus)


@subroutine
def _with_zero_bit(index: int, mask: int) -> int:
    return index + (index & -mask)


@subroutine
def _reset(queue: Floats, bit: int, phase: _Complex) -> None:
    _put(queue, _QUEUED * bit, (splat(1), splat(0)))
    _put(queue, _QUEUED * bit + 1, (splat(0), splat(0)))
    _put(queue, _QUEUED * bit + 2, phase)


@subroutine
def _enqueue(queue: Floats, bit: int, a: _Complex, b: _Complex) -> None:
    """Multiplies the bit's queued gate by [[a, -conj b], [b, conj a]]."""
    x, y = _get(queue, _QUEUED * bit), _get(queue, _QUEUED * bit + 1)
    _put(queue, _QUEUED * bit, _plus_times(_times(a, x), (-b[0], b[1]), y))
    _put(queue, _QUEUED * bit + 1, _plus_times(_times(b, x), _conjugate(a), y))


@subroutine
def _extend_product(product: Floats, start: int, size: int, a: _Complex, b: _Complex) -> None:
    """Turns the `size` values from `start` into their Kronecker product with a higher (a, b)."""
    for index in range(start, start + size):
        value = _get(product, index)
        _put(product, index, _times(a, value))
        _put(product, index + size, _times(b, value))


@subroutine
def _prepare(state: Floats, queue: Floats, num_qubits: int) -> None:
    _put(state, 0, (splat(_SCALE), splat(0)))
    for bit in range(num_qubits):
        a, b = _get(queue, _QUEUED * bit), _get(queue, _QUEUED * bit + 1)
        _extend_product(state, 0, 1 << bit, a, b)
        _reset(queue, bit, (splat(1), splat(0)))
        # Tiny amplitudes are rounded to zero. The scale makes that needless for the last two
        # qubits, which would be most of the work.
        for index in range(0, _STRIDE << bit + 1 if bit < num_qubits - 2 else 0, LANES):
            store(state, index, rounded(load(state, index), _SCALE * _NEGLIGIBLE))


@subroutine
def _split(queue: Floats, lowest: int, with_phases: bool, table: Floats) -> None:
    """Moves the queued gates of three bits into the `table` of their pass."""
    one, cosines = (splat(1), splat(0)), splat(1)
    _put(table, _BEFORE, one)
    _put(table, _AFTER, one)
    for place in range(3):
        at = _QUEUED * (lowest + place)
        (cos, u), (sin, v) = _polar(_get(queue, at)), _polar(_get(queue, at + 1))
        # The gate is diag(1, v / u) [[1, -t], [t, 1]] diag(u, 1 / v) cos, with t = sin / cos.
        on_one = _times(_conjugate(v), _get(queue, at + 2))
        _extend_product(table, _BEFORE, 1 << place, u, on_one)
        cosines = cosines * cos
        store(table, (_TANGENTS + place) * _STRIDE, sin / cos)
        phase = _times(v, _conjugate(u))
        if with_phases:
            _extend_product(table, _AFTER, 1 << place, one, phase)
        _reset(queue, lowest + place, one if with_phases else phase)
    for index in range(_BEFORE, _BEFORE + 8):
        _put(table, index, _scaled(cosines, _get(table, index)))


@subroutine
def _turn(t: Any, x: _Complex, y: _Complex) -> tuple[_Complex, _Complex]:
    return (x[0] - t * y[0], x[1] - t * y[1]), (y[0] + t * x[0], y[1] + t * x[1])


@subroutine
def _enter(state: Floats, index: int, table: Floats, place: int) -> _Complex:
    return _times(_get(table, _BEFORE + place), _get(state, index))


@subroutine
def _signed(signs: Floats, index: int, x: _Complex, y: _Complex) -> tuple[_Complex, _Complex]:
    return _scaled(load(signs, index * LANES), x), _scaled(load(signs, (index + 1) * LANES), y)


@subroutine
def _rotate_three(
    state: Floats,
    table: Floats,
    lowest: int,
    start: int,
    stop: int,
    signs: Floats,
    with_phases: bool,
) -> None:
    """Rotates the three bits from `lowest`, in the amplitudes from `start` to `stop`.

    `signs` is empty except in the first pass, which also applies the layer of CZs.
    """
    step = 1 << lowest
    t0, t1 = load(table, _TANGENTS * _STRIDE), load(table, (_TANGENTS + 1) * _STRIDE)
    t2 = load(table, (_TANGENTS + 2) * _STRIDE)
    for group in range(start >> 3, stop >> 3):
        i = group + 7 * (group & -step)
        x0, x1 = _enter(state, i, table, 0), _enter(state, i + step, table, 1)
        x2, x3 = _enter(state, i + 2 * step, table, 2), _enter(state, i + 3 * step, table, 3)
        x4, x5 = _enter(state, i + 4 * step, table, 4), _enter(state, i + 5 * step, table, 5)
        x6, x7 = _enter(state, i + 6 * step, table, 6), _enter(state, i + 7 * step, table, 7)
        if len(signs):
            (x0, x1), (x2, x3) = _signed(signs, i, x0, x1), _signed(signs, i + 2, x2, x3)
            (x4, x5), (x6, x7) = _signed(signs, i + 4, x4, x5), _signed(signs, i + 6, x6, x7)
        (x0, x1), (x2, x3) = _turn(t0, x0, x1), _turn(t0, x2, x3)
        (x4, x5), (x6, x7) = _turn(t0, x4, x5), _turn(t0, x6, x7)
        (x0, x2), (x1, x3) = _turn(t1, x0, x2), _turn(t1, x1, x3)
        (x4, x6), (x5, x7) = _turn(t1, x4, x6), _turn(t1, x5, x7)
        (x0, x4), (x1, x5) = _turn(t2, x0, x4), _turn(t2, x1, x5)
        (x2, x6), (x3, x7) = _turn(t2, x2, x6), _turn(t2, x3, x7)
        _put(state, i, x0)
        _put(state, i + step, x1)
        _put(state, i + 2 * step, x2)
        _put(state, i + 3 * step, x3)
        _put(state, i + 4 * step, x4)
        _put(state, i + 5 * step, x5)
        _put(state, i + 6 * step, x6)
        _put(state, i + 7 * step, x7)
        for place in range(1, 8 if with_phases else 0):
            index = i + place * step
            _put(state, index, _times(_get(table, _AFTER + place), _get(state, index)))


@subroutine
def _rotate(
    state: Floats, queue: Floats, tables: Floats, num_qubits: int, signs: Floats, with_phases: bool
) -> None:
    # The last pass may overlap the one before. A bit that it repeats has the identity queued.
    passes, size = (num_qubits + 2) // 3, 1 << num_qubits
    for number in range(passes):
        lowest = min(3 * number, num_qubits - 3)
        _split(queue, lowest, with_phases, tables[number * _PASS_SIZE * _STRIDE :])
    part = min(size, 1 << _CACHED_BITS)
    for stop in range(part, size + 1, part):
        for number in range(passes):
            lowest = min(3 * number, num_qubits - 3)
            span = max(part, 8 << lowest)
            if stop & (span - 1) == 0:
                table = tables[number * _PASS_SIZE * _STRIDE :]
                due = signs[: 0 if number else len(signs)]
                _rotate_three(state, table, lowest, stop - span, stop, due, with_phases)


@subroutine
def _tabulate_signs(signs: Floats, couplings: Floats, num_qubits: int) -> None:
    """Fills in the diagonal of a layer of CZs. Entry (p, q) of `couplings` is -1 for each CZ."""
    store(signs, 0, splat(1))
    for high in range(num_qubits):
        # The signs with this bit set are those without it, times a product over its partners.
        half = 1 << high
        store(signs, half * LANES, splat(1))
        for low in range(high):
            coupling = load(couplings, (high * num_qubits + low) * LANES)
            for i in range(half, half + (1 << low)):
                store(signs, (i + (1 << low)) * LANES, coupling * load(signs, i * LANES))
        for i in range(half, 2 * half):
            store(signs, i * LANES, load(signs, i * LANES) * load(signs, (i - half) * LANES))


@subroutine
def _gate(state: Floats, values: Floats, matrix: int, high: int, low: int, num_qubits: int) -> None:
    smaller, larger = 1 << min(high, low), 1 << max(high, low)
    for group in range(1 << (num_qubits - 2)):
        i = _with_zero_bit(_with_zero_bit(group, smaller), larger)
        places = (i, i + (1 << low), i + (1 << high), i + smaller + larger)
        x0, x1 = _get(state, places[0]), _get(state, places[1])
        x2, x3 = _get(state, places[2]), _get(state, places[3])
        for row in range(4):
            total = _times(_get(values, matrix + 4 * row), x0)
            total = _plus_times(total, _get(values, matrix + 4 * row + 1), x1)
            total = _plus_times(total, _get(values, matrix + 4 * row + 2), x2)
            total = _plus_times(total, _get(values, matrix + 4 * row + 3), x3)
            _put(state, places[row], total)


@subroutine
def _permute(state: Floats, out: Floats, sources: Integers, num_qubits: int) -> None:
    """Moves bit `sources[lane, b]` to bit b. Lanes differ, so the moves are scalar."""
    # Each lane's source indices are built by doubling in `out`; float32 is exact to MAX_QUBITS.
    store(out, 0, splat(0))
    for bit in range(num_qubits):
        half = _STRIDE << bit
        for lane in range(LANES):
            out[half + lane] = 1 << sources[lane, bit]
        weight = load(out, half)
        for i in range(0, half, _STRIDE):
            store(out, half + i, load(out, i) + weight)
    for i in range(1 << num_qubits):
        amplitude = out[i * _STRIDE :]
        for lane in range(LANES):
            source = np.int64(amplitude[lane]) * _STRIDE + lane
            amplitude[lane] = state[np.uintp(source)]
            amplitude[lane + LANES] = state[np.uintp(source + LANES)]


@subroutine
def _write_out(state: Floats, out: Floats) -> None:
    size = out.shape[1]
    for square in range(0, size * LANES, LANES * LANES):  # Transposes each 16 x 16 square.
        for at in range(square, square + 4 * LANES, LANES):
            store_four(state, at, 4 * LANES, interleave(load_four(state, at, 4 * LANES)))
        for at in range(square, square + LANES * LANES, 4 * LANES):
            store_four(state, at, LANES, interleave(load_four(state, at, LANES)))
    for lane in range(len(out)):
        row = out[lane]
        for index in range(0, size - LANES + 1, LANES):
            value = load(state, (index + lane) * LANES) * splat(1 / _SCALE)
            store(row, index, rounded(value, _NEGLIGIBLE))
        for index in range(size % LANES):
            row[index] = state[lane * LANES + index] / _SCALE


@kernel
def run_program(
    program: Integers,
    phases: Floats,
    values: Floats,
    indices: Integers,
    num_qubits: int,
    scratch: Floats,
    out: Floats,
) -> None:
    """Writes each file's state to its row of `out`, as interleaved real and imaginary parts.

    Args:
        program: One instruction a row; see `Opcode`.
        phases: Cosines and sines, of shape (2, angles, files); padded as `indices` is.
        values: For each sixteen files, a row of complex values in the kernel's layout.
        indices: For each file, a row of bit numbers; padded to a multiple of sixteen files.
        num_qubits: The width of the states, at least `MIN_QUBITS`.
        scratch: `scratch_size(num_qubits)` numbers, best aligned to a cache line.
        out: Of shape (files, 2 * 2**num_qubits), or narrower if the highest bits are idle.
    """
    size = _STRIDE << num_qubits
    state, spare = scratch[:size], scratch[size : 2 * size]
    queue = scratch[2 * size : 2 * size + _QUEUED * num_qubits * _STRIDE]
    tables = scratch[2 * size + len(queue) :]
    for batch in range(len(values)):
        table, first = values[batch], batch * LANES
        for bit in range(num_qubits):
            _reset(queue, bit, (splat(1), splat(0)))
        for opcode, operand, a, b in program:
            if opcode == Opcode.QUEUE.value:
                _enqueue(queue, 0, _get(table, operand), _get(table, operand + 1))
            elif opcode == Opcode.QUEUE_GR.value:
                cos, sin = _phase(phases, operand, first)
                cos_phi, sin_phi = _phase(phases, operand + 1, first)
                for bit in range(a):
                    _enqueue(queue, bit, (cos, splat(0)), (sin * sin_phi, -sin * cos_phi))
            elif opcode == Opcode.QUEUE_Z.value:
                for bit in range(a):
                    _enqueue(queue, bit, _phase(phases, operand + bit, first), (splat(0), splat(0)))
            elif opcode == Opcode.PREPARE.value:
                _prepare(state, queue, num_qubits)
            elif opcode == Opcode.ROTATE.value:
                _rotate(state, queue, tables, num_qubits, spare[: size if a else 0], b != 0)
            elif opcode == Opcode.TABULATE.value:
                for entry in range(num_qubits * num_qubits):
                    store(tables, entry * LANES, splat(1))
                for lane in range(LANES):
                    for column in range(operand, operand + 2 * a, 2):
                        p, q = indices[first + lane, column], indices[first + lane, column + 1]
                        tables[(max(p, q) * num_qubits + min(p, q)) * LANES + lane] *= -1
                _tabulate_signs(spare, tables, num_qubits)
            elif opcode == Opcode.GATE.value:
                _gate(state, table, operand, a, b, num_qubits)
            else:
                _permute(state, spare, indices[first:, operand:], num_qubits)
                state, spare = spare, state
        _write_out(state, out[first : first + LANES])


def scratch_size(num_qubits: int) -> int:
    """Returns how many numbers `run_program` needs to work in."""
    tables = max((num_qubits + 2) // 3 * _PASS_SIZE * _STRIDE, num_qubits**2 * LANES)
    return (2 * _STRIDE << num_qubits) + _QUEUED * num_qubits * _STRIDE + tables
