"""Files read as polynomials over GF(2^m), for m <= 63. `field_arithmetic` defines the fields."""

import numpy as np

from cirq_supercheq.encodings.phase.field_arithmetic import Elements as Elements
from cirq_supercheq.encodings.phase.field_arithmetic import modulus
from cirq_supercheq.foundation.jit import kernel, subroutine


def read_symbols(packed: bytes, degree: int, count: int, lead: int = 0) -> Elements:
    """Returns `count` elements of `degree` bits each, most significant bit first.

    They are read from `lead` zero bits, then `packed`, then as many more zeros as are needed.
    """
    stream = np.zeros(8 * ((count * degree) // 64 + 2), np.uint8)
    start = -(-lead // 8)
    fitting = np.frombuffer(packed, np.uint8)[: len(stream) - start]
    stream[start : start + len(fitting)] = fitting
    return _read_symbols(stream.view(">u8").astype(np.uint64), -lead % 8, degree, count)


def pack_symbols(symbols: Elements, degree: int) -> bytes:
    """Returns the elements as `degree` bits each; the inverse of `read_symbols`."""
    bits = np.unpackbits(symbols.astype(">u8").view(np.uint8).reshape(-1, 8), axis=1)
    return np.packbits(bits[:, 64 - degree :]).tobytes()


def evaluate(
    coefficients: Elements, points: Elements, degree: int, lowest_power: int = 0
) -> Elements:
    """Returns each polynomial at each point, with shape (points, polynomials).

    Args:
        coefficients: A column for each polynomial. Row i multiplies x^(`lowest_power` + i).
        points: The values of x.
        degree: The m of GF(2^m).
        lowest_power: The power of x in the first row.
    """
    return _evaluate(
        np.ascontiguousarray(coefficients),
        np.ascontiguousarray(points),
        powers(points, lowest_power, degree),
        degree,
        np.uint64(modulus(degree)),
    )


def evaluate_each(coefficients: Elements, points: Elements, degree: int) -> Elements:
    """Returns the polynomial in each row of `coefficients`, constant first, at its own point."""
    return _evaluate_each(
        np.ascontiguousarray(coefficients),
        np.ascontiguousarray(points),
        degree,
        np.uint64(modulus(degree)),
    )


def products(left: Elements, right: Elements, degree: int) -> Elements:
    """Returns the elementwise product of two arrays."""
    return evaluate_each(np.column_stack([np.zeros_like(left), left]), right, degree)


def powers(points: Elements, exponent: int, degree: int) -> Elements:
    """Returns each point to the power `exponent`."""
    return _powers(np.ascontiguousarray(points), exponent, degree, np.uint64(modulus(degree)))


@kernel
def _read_symbols(words: Elements, start: int, degree: int, count: int) -> Elements:
    symbols = np.empty(count, np.uint64)
    for index in range(count):
        position = start + index * degree
        word, shift = position >> 6, np.uint64(position & 63)
        window = words[word] << shift | words[word + 1] >> np.uint64(1) >> (np.uint64(63) - shift)
        symbols[index] = window >> np.uint64(64 - degree)
    return symbols


@kernel
def _evaluate(
    coefficients: Elements, points: Elements, scales: Elements, degree: int, reducer: np.uint64
) -> Elements:
    """Runs Horner's rule on all the polynomials together, so that their look-ups overlap."""
    values = np.zeros((len(points), coefficients.shape[1]), np.uint64)
    table = np.zeros((8, 256), np.uint64)
    for point in range(len(points)):
        sums = values[point]
        fill_products(table, points[point], degree, reducer)
        for power in range(len(coefficients) - 1, -1, -1):
            row = coefficients[power]
            for lane in range(len(sums)):
                sums[lane] = look_up(table, sums[lane], degree) ^ row[lane]
        fill_products(table, scales[point], degree, reducer)
        for lane in range(len(sums)):
            sums[lane] = look_up(table, sums[lane], degree)
    return values


@kernel
def _evaluate_each(
    coefficients: Elements, points: Elements, degree: int, reducer: np.uint64
) -> Elements:
    values = np.zeros(len(points), np.uint64)
    for index in range(len(points)):
        for coefficient in coefficients[index, ::-1]:
            values[index] = multiply(values[index], points[index], degree, reducer) ^ coefficient
    return values


@subroutine
def fill_products(table: Elements, factor: np.uint64, degree: int, reducer: np.uint64) -> None:
    """Sets `table[b, v]` to `factor` times the element whose byte b is v."""
    for bit in range(degree):
        byte, span = bit >> 3, 1 << (bit & 7)
        for value in range(span):
            table[byte, span + value] = table[byte, value] ^ factor
        factor = _times_alpha(factor, degree, reducer)


@subroutine
def look_up(table: Elements, element: np.uint64, degree: int) -> np.uint64:
    """Returns an element times the factor for which `fill_products` filled the table."""
    product = np.uint64(0)
    for byte in range(4):
        product ^= table[byte, element >> np.uint64(8 * byte) & np.uint64(255)]
    if degree > 32:
        for byte in range(4, 8):
            product ^= table[byte, element >> np.uint64(8 * byte) & np.uint64(255)]
    return product


@kernel
def _powers(points: Elements, exponent: int, degree: int, reducer: np.uint64) -> Elements:
    results = np.ones(len(points), np.uint64)
    for index in range(len(points)):
        square, remaining = points[index], exponent
        while remaining:
            if remaining & 1:
                results[index] = multiply(results[index], square, degree, reducer)
            square = multiply(square, square, degree, reducer)
            remaining >>= 1
    return results


@subroutine
def multiply(a: np.uint64, b: np.uint64, degree: int, reducer: np.uint64) -> np.uint64:
    """Returns the product inside a kernel. `reducer` is the modulus."""
    product = np.uint64(0)
    for bit in range(degree):
        product ^= a * (b >> np.uint64(bit) & np.uint64(1))
        a = _times_alpha(a, degree, reducer)
    return product


@subroutine
def _times_alpha(element: np.uint64, degree: int, reducer: np.uint64) -> np.uint64:
    return element << np.uint64(1) ^ reducer * (element >> np.uint64(degree - 1))
