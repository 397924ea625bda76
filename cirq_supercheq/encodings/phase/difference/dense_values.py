"""The kernel that evaluates a dense phase polynomial at many points.

Split each hyperedge into its k lowest vertices, the inner ones, and the outer rest. In
colexicographic order the hyperedges that share their outer vertices are one block of the file, and
every block lists the inner k-subsets in the same order. So a block adds Tr(y s) to a point, where y
is the product of the outer vertices, and s is the block's dot product with one fixed table of the
point's inner monomials. The trace is linear over GF(2), so that is AND and XOR on whole words, once
for each set bit of y. Where a vertex is one qubit, most points have y = 0 and skip most blocks.

Each hyperedge takes the largest k whose table reaches far enough, which keeps the blocks long.
"""

import math

import numpy as np
import numpy.typing as npt
from numba.cpython.unsafe.numbers import trailing_zeros

from cirq_supercheq.encodings.phase import colex
from cirq_supercheq.encodings.phase.binary_field import multiply
from cirq_supercheq.encodings.phase.field_arithmetic import modulus, traces
from cirq_supercheq.foundation.jit import kernel, subroutine
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_memory

Words = npt.NDArray[np.uint64]
Integers = npt.NDArray[np.int64]

# The most bits in the tables of one k, for all points together: 1 MiB, about the size of an L2
# cache. Longer tables would give longer blocks, but slower reads.
_TABLE_BITS = 1 << 23


class DenseEvaluator:
    """Accumulates the value of a polynomial at each point, from chunks of its coefficients."""

    def __init__(self, order: int, planes: Words, num_points: int) -> None:
        """Builds the tables.

        Args:
            order: The vertices in a hyperedge.
            planes: The coefficient of alpha^t in vertex v of point p, at bit p % 64 of
                `[v, t, p // 64]`.
            num_points: How many points there are.
        """
        num_vertices, degree, _ = planes.shape
        num_digits = math.comb(num_vertices, order)
        longest = max(1, min(_TABLE_BITS // (num_points * degree**2), math.isqrt(num_digits)))
        self._binomials = colex.binomials(num_vertices, order)
        # The table for k holds the k-subsets of the first reach[k] vertices.
        self._reach = np.count_nonzero(self._binomials <= longest, axis=1) - 1
        self._reach[1] = num_vertices - order + 1
        lengths = degree * self._binomials[np.arange(order + 1), self._reach]
        lengths[0] = 0
        self._first_words = np.cumsum([0, *-(-lengths // 64)])
        require_memory(
            8 * num_points * degree * int(self._first_words[-1]),
            f"A table for {counted(num_points // 2, 'test')}",
            "Use fewer shots, or a higher order.",
        )
        self._tables = np.zeros((degree, num_points, self._first_words[-1]), np.uint64)
        self._reducer = np.uint64(modulus(degree))
        _fill_tables(
            self._tables,
            self._first_words,
            self._reach,
            self._binomials,
            planes,
            self._reducer,
            _trace_windows(degree),
            np.empty((2, lengths.max() // degree), np.uint64),
        )
        self._order, self._planes = order, planes
        self._num_bits = degree * num_digits
        self._sums = np.zeros(num_points, np.uint64)

    def add(self, start: int, chunk: bytes) -> None:
        """Adds the terms whose coefficients are `chunk`, which begins at bit `start`."""
        num_vertices, degree, _ = self._planes.shape
        digit, place = divmod(start, degree)
        vertices = [*colex.unrank(digit, self._order), num_vertices]
        inner = self._order
        while vertices[inner - 1] >= self._reach[inner]:
            inner -= 1
        padded = bytes(8) + chunk + bytes(16 - len(chunk) % 8)
        _add_blocks(
            np.frombuffer(padded, ">u8").astype(np.uint64),
            min(8 * len(chunk), self._num_bits - start),
            degree * colex.rank(vertices[:inner]) + place,
            np.array(vertices),
            inner,
            self._reach,
            self._binomials,
            self._planes,
            self._reducer,
            self._tables,
            self._first_words,
            self._sums,
        )

    def values(self) -> npt.NDArray[np.bool_]:
        """Returns the sum so far at each point."""
        return (np.bitwise_count(self._sums) & 1).astype(bool)


def _trace_windows(degree: int) -> Words:
    """Returns Tr(alpha^(s + e)) at bit e of word s.

    The trace is linear, so the same word for any element is the XOR of those for its set bits.
    """
    powers = np.uint64(1) << np.arange(2 * degree - 1, dtype=np.uint64)
    return np.asarray(powers @ traces(powers[:degree], len(powers), degree))


@kernel
def _fill_tables(
    tables: Words,
    first_words: Integers,
    reach: Integers,
    binomials: Integers,
    planes: Words,
    reducer: np.uint64,
    windows: Words,
    scratch: Words,
) -> None:
    """Writes digit j of table k in `tables[t, p]`, most significant bit first.

    Its parity on the bits of any c is Tr(c alpha^t u), for the j-th monomial u of degree k at p.
    """
    degree, one = len(tables), np.uint64(1)
    lower, monomials = scratch[0], scratch[1]
    for point in range(tables.shape[1]):
        lower[0] = one
        for size in range(1, len(reach)):
            index = 0
            for vertex in range(size - 1, reach[size]):
                factor = np.uint64(0)
                for power in range(degree):
                    is_set = planes[vertex, power, point >> 6] >> np.uint64(point & 63) & one
                    factor |= is_set << np.uint64(power)
                for rest in range(binomials[size - 1, vertex]):
                    monomials[index] = multiply(lower[rest], factor, degree, reducer)
                    if monomials[index]:
                        position = 64 * first_words[size] + degree * index
                        _write_digits(tables, point, position, monomials[index], windows)
                    index += 1
            lower, monomials = monomials, lower


@subroutine
def _write_digits(
    tables: Words, point: int, position: int, monomial: np.uint64, windows: Words
) -> None:
    degree = len(tables)
    window = np.uint64(0)
    for power in range(degree):
        window ^= windows[power] * (monomial >> np.uint64(power) & np.uint64(1))
    word, lead = position >> 6, position & 63
    for power in range(degree):
        digit = window >> np.uint64(power) << np.uint64(64 - degree)
        tables[power, point, word] |= digit >> np.uint64(lead)
        if lead + degree > 64:
            tables[power, point, word + 1] |= digit << np.uint64(64 - lead)


@kernel
def _add_blocks(
    words: Words,
    num_bits: int,
    offset: int,
    vertices: Integers,
    inner: int,
    reach: Integers,
    binomials: Integers,
    planes: Words,
    reducer: np.uint64,
    tables: Words,
    first_words: Integers,
    sums: Words,
) -> None:
    """Adds `num_bits` bits, starting `offset` bits into the block of `vertices[inner:-1]`.

    The last of `vertices` is their number. `words` is most significant bit first, and has a word of
    padding at each end. The parity of `sums[p]` is the value at point p.
    """
    order, degree, columns = len(vertices) - 1, planes.shape[1], planes.shape[2]
    block = np.empty(tables.shape[2], np.uint64)
    # Row k holds the product of vertices[k:-1], bit-sliced as in `planes`.
    products = np.zeros((order + 1, 2 * degree - 1, columns), np.uint64)
    for point in range(len(sums)):
        products[order, 0, point >> 6] |= np.uint64(1) << np.uint64(point & 63)
    for level in range(order - 1, inner, -1):
        _multiply_in(products, level, planes, vertices[level], reducer)
    done = 0
    while done < num_bits:
        if inner < order:
            _multiply_in(products, inner, planes, vertices[inner], reducer)
        block_bits = degree * binomials[inner, min(vertices[inner], reach[inner])]
        length = min(block_bits - offset, num_bits - done)
        count = ((offset + length + 63) >> 6) - (offset >> 6)
        if _align(words, 64 + done, length, offset & 63, block, count):
            # Unsigned indices skip Numba's check for negative ones, which would prevent SIMD.
            first_word = np.uint64(first_words[inner] + (offset >> 6))
            for power in range(degree):
                for column in range(columns):
                    active = products[inner, power, column]
                    while active:
                        lowest: int = trailing_zeros(active)  # type: ignore[call-arg]
                        point = 64 * column + np.int64(lowest)
                        active &= active - np.uint64(1)
                        product = np.uint64(0)
                        for word in range(np.uint64(count)):
                            product ^= block[word] & tables[power, point, first_word + word]
                        sums[point] ^= product
        done += length
        offset = 0
        if vertices[inner] > reach[inner]:
            vertices[inner - 1] = reach[inner]
            inner -= 1
        else:
            while inner < order and vertices[inner] + 1 == vertices[inner + 1]:
                inner += 1
            vertices[inner] += 1


@subroutine
def _multiply_in(
    products: Words, level: int, planes: Words, vertex: int, reducer: np.uint64
) -> None:
    """Sets a row of `products` to the next row times a vertex, as `sliced_product` would."""
    degree = planes.shape[1]
    for column in range(planes.shape[2]):
        for power in range(2 * degree - 1):
            products[level, power, column] = 0
        for left in range(degree):
            for right in range(degree):
                term = products[level + 1, left, column] & planes[vertex, right, column]
                products[level, left + right, column] ^= term
        for excess in range(degree - 2, -1, -1):
            for tap in range(degree):
                if reducer >> np.uint64(tap) & np.uint64(1):
                    overflow = products[level, excess + degree, column]
                    products[level, excess + tap, column] ^= overflow


@subroutine
def _align(words: Words, start: int, length: int, lead: int, block: Words, count: int) -> bool:
    """Copies `length` bits into `count` words, after `lead` zeros. Returns whether any is set."""
    source = np.uint64((start - lead) >> 6)
    shift = np.uint64((start - lead) & 63)
    one, ones = np.uint64(1), ~np.uint64(0)
    for word in range(np.uint64(count)):
        following = words[source + word + one] >> one >> (np.uint64(63) - shift)
        block[word] = words[source + word] << shift | following
    block[0] &= ones >> np.uint64(lead)
    block[count - 1] &= ones << np.uint64(-(lead + length) & 63)
    any_set = np.uint64(0)
    for word in range(np.uint64(count)):
        any_set |= block[word]
    return bool(any_set)
