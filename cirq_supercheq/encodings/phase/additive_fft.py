"""A polynomial over GF(2^m) at every point of the field, by Gao and Mateer's additive FFT.

Write f(bx) as g(x^2 + x) + x h(x^2 + x), where b is the first basis vector of the points. The map
x -> x^2 + x is linear and sends x and x + 1 to one point, so g and h are needed on half as many.
That takes about 2^m m products and 2^m m^2 / 4 sums.

The recursion runs in place, one level at a time. At depth j the array interleaves 2^j polynomials:
the low j bits of an index say which. The other bits number its coefficients on the way down
(`_split`), and its values on the way back up (`_join`).
"""

import numpy as np

from cirq_supercheq.encodings.phase import binary_field
from cirq_supercheq.encodings.phase.binary_field import Elements, fill_products, look_up, multiply
from cirq_supercheq.encodings.phase.field_arithmetic import modulus
from cirq_supercheq.foundation.jit import kernel, subroutine

# A table of one factor's products takes up to 256 steps for each byte to fill, so shorter rows are
# multiplied bit by bit. The crossover was not tuned.
_SHORTEST_TABULATED_ROW = 64


def evaluate_everywhere(coefficients: Elements, degree: int) -> Elements:
    """Returns the polynomial at 0, 1, ..., 2^m - 1. It has up to 2^m terms, the constant first.

    >>> evaluate_everywhere(np.array([1, 2], np.uint64), 2).tolist()
    [1, 3, 2, 0]
    """
    values = np.zeros(1 << degree, np.uint64)
    values[: len(coefficients)] = coefficients
    reducer = np.uint64(modulus(degree))
    basis = np.uint64(1) << np.arange(degree, dtype=np.uint64)
    scaled_bases = []
    for depth in range(degree):
        _split(values, 1 << depth, basis[0], degree, reducer)
        inverse = binary_field.powers(basis[:1], (1 << degree) - 2, degree)
        scaled = binary_field.products(basis[1:], inverse.repeat(len(basis) - 1), degree)
        scaled_bases.append(scaled)
        basis = binary_field.products(scaled, scaled, degree) ^ scaled
    for depth in reversed(range(degree)):
        _join(values, 1 << depth, scaled_bases[depth], degree, reducer)
    return values


@kernel
def _split(values: Elements, width: int, scale: np.uint64, degree: int, reducer: np.uint64) -> None:
    """Turns the coefficients of each of `width` polynomials into those of g and h, in turn."""
    table, power = np.zeros((8, 256), np.uint64), np.uint64(1)
    for start in range(0, len(values), width):
        row = values[start : start + width]
        _set_to_multiple(row, row, False, power, table, degree, reducer)
        power = multiply(power, scale, degree, reducer)
    # Each pass divides by a power of x^2 + x, which has just two terms. With unsigned indices
    # Numba does not check for negative ones, so the loop is vectorised.
    quarter = np.uint64(len(values) // 4)
    while quarter >= width:
        for block in range(0, len(values), 4 * np.int64(quarter)):
            second = np.uint64(block) + quarter
            for index in range(second, second + quarter):
                values[index + quarter] ^= values[index + quarter + quarter]
                values[index] ^= values[index + quarter]
        quarter >>= np.uint64(1)


@kernel
def _join(values: Elements, width: int, basis: Elements, degree: int, reducer: np.uint64) -> None:
    """Turns the values of g and h into those of f, at each x that `basis` spans and at x + 1."""
    table, x = np.zeros((8, 256), np.uint64), np.uint64(0)
    for count in range(len(values) // (2 * width)):
        for bit in range(len(basis)):
            if not (count ^ max(count - 1, 0)) >> bit:
                break
            x ^= basis[bit]
        g = values[2 * count * width : (2 * count + 1) * width]
        h = values[(2 * count + 1) * width : (2 * count + 2) * width]
        _set_to_multiple(g, h, True, x, table, degree, reducer)
        for index in range(width):
            h[index] ^= g[index]


@subroutine
def _set_to_multiple(
    target: Elements,
    source: Elements,
    adds: bool,
    factor: np.uint64,
    table: Elements,
    degree: int,
    reducer: np.uint64,
) -> None:
    """Sets `target` to `factor` times `source`, or XORs that into it if `adds` is true."""
    kept = np.uint64(-np.int64(adds))
    if len(source) < _SHORTEST_TABULATED_ROW:
        for index in range(len(source)):
            target[index] = target[index] & kept ^ multiply(factor, source[index], degree, reducer)
    else:
        fill_products(table, factor, degree, reducer)
        for index in range(len(source)):
            target[index] = target[index] & kept ^ look_up(table, source[index], degree)
