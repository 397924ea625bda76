"""The kernel that multiplies vectors by a graph's adjacency matrix, as the file streams past."""

import math

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.phase import colex
from cirq_supercheq.encodings.phase.field_arithmetic import Elements, alpha_multiples
from cirq_supercheq.foundation.jit import kernel

Words = npt.NDArray[np.uint64]


class TriangleProducts:
    """Accumulates L x and L^T x, for a lower-triangular L over GF(2^m) whose rows the file lists.

    Adding elements is XOR, so elements of several vectors are packed into each word.
    """

    def __init__(self, vectors: Elements, degree: int) -> None:
        """Starts from L = 0. `vectors` has a row for each x."""
        self._degree, self._count = degree, len(vectors)
        in_a_word = min(64 // degree, len(vectors))
        self._shifts = degree * np.arange(in_a_word, dtype=np.uint64)[:, np.newaxis]
        # The bit at place j of a digit stands for alpha^(m - 1 - j).
        by_place = np.moveaxis(alpha_multiples(vectors, degree, degree)[::-1], 0, -1)
        self._by_bit = self._packed(by_place.reshape(len(vectors), -1))
        self._by_row = self._packed(vectors)
        self._row_sums = np.zeros_like(self._by_row)
        self._column_sums = np.zeros_like(self._by_bit)
        self._num_bits = degree * math.comb(vectors.shape[1], 2)

    def add(self, start: int, chunk: bytes) -> None:
        """Adds the entries in `chunk`, which begins at bit `start`."""
        bits = np.unpackbits(np.frombuffer(chunk, np.uint8))[: self._num_bits - start]
        column, row = colex.unrank(start // self._degree, 2)
        offset = self._degree * column + start % self._degree
        for arrays in zip(
            self._by_bit, self._by_row, self._row_sums, self._column_sums, strict=True
        ):
            _add_rows(bits, row, offset, self._degree, *arrays)

    def products(self) -> tuple[Elements, Elements]:
        """Returns L x and L^T x, each with a row for each x."""
        by_place = self._unpacked(self._column_sums).reshape(self._count, -1, self._degree)
        upper = np.zeros(by_place.shape[:2], np.uint64)
        for place in range(self._degree):
            upper = alpha_multiples(upper, 2, self._degree)[1] ^ by_place[..., place]
        return self._unpacked(self._row_sums), upper

    def _packed(self, rows: Elements) -> Words:
        padded = np.pad(rows, ((0, -len(rows) % len(self._shifts)), (0, 0)))
        groups = padded.reshape(-1, len(self._shifts), rows.shape[1])
        return np.asarray(np.bitwise_or.reduce(groups << self._shifts, axis=1))

    def _unpacked(self, words: Words) -> Elements:
        rows = words[:, np.newaxis] >> self._shifts & np.uint64(2**self._degree - 1)
        return np.asarray(rows.reshape(-1, words.shape[1])[: self._count])


@kernel
def _add_rows(
    bits: npt.NDArray[np.uint8],
    row: int,
    offset: int,
    degree: int,
    by_bit: Words,
    by_row: Words,
    row_sums: Words,
    column_sums: Words,
) -> None:
    """Adds `bits`, one to a byte, which begin `offset` bits into a row of `degree` * `row` bits."""
    done = 0
    while done < len(bits):
        length = min(degree * row - offset, len(bits) - done)
        # Unsigned indices skip Numba's check for negative ones, which would prevent SIMD.
        source, target = np.uint64(done), np.uint64(offset)
        total, own = np.uint64(0), by_row[row]
        for index in range(np.uint64(length)):
            mask = np.uint64(0) - np.uint64(bits[source + index])
            total ^= by_bit[target + index] & mask
            column_sums[target + index] ^= own & mask
        row_sums[row] ^= total
        done += length
        row, offset = row + 1, 0
