"""Primitive, narrow-sense binary BCH codes, with a decoder for flips and erasures.

Position j of a word stands for alpha^j, where alpha is a root of the least primitive polynomial of
degree m. A codeword's positions have the power sums 0 for the exponents 1 to 2t.
"""

import dataclasses
import functools
import itertools
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

# One word in each row.
Words = npt.NDArray[np.bool_]
Integers = npt.NDArray[np.int64]


class Field(NamedTuple):
    """GF(2^m) as tables, for m up to 8. An element's bit i is its coefficient of alpha^i."""

    powers: npt.NDArray[np.uint8]
    products: npt.NDArray[np.uint8]


@functools.cache
def field_of(degree: int) -> Field:
    """Returns the field of 2^`degree` elements.

    >>> field_of(3).powers.tolist()
    [1, 2, 4, 3, 6, 7, 5]
    """
    size = (1 << degree) - 1
    for polynomial in itertools.count(size + 2, 2):
        powers = [1]
        while len(powers) < size:
            powers.append(min(2 * powers[-1], 2 * powers[-1] ^ polynomial))
        if len(set(powers)) == size:
            break
    table, exponents = np.array(powers, np.uint8), np.arange(size)
    products = np.zeros((size + 1, size + 1), np.uint8)
    products[np.ix_(table, table)] = table[np.add.outer(exponents, exponents) % size]
    return Field(table, products)


@dataclasses.dataclass(frozen=True)
class BchCode:
    """The code of length 2^`degree` - 1 that corrects `radius` flips."""

    degree: int
    radius: int

    @property
    def length(self) -> int:
        """The bits in a word."""
        return (1 << self.degree) - 1

    @functools.cached_property
    def checks(self) -> Words:
        """The parity checks: m rows for each odd exponent below 2t."""
        bits = np.unpackbits(self._powers[1::2, np.newaxis], 1, self.degree, bitorder="little")
        return bits.reshape(-1, self.length).view(bool)

    def decode(self, words: Words, erased: Words, budget: int) -> tuple[Words, Words]:
        """Returns the bits to flip in each word to make it a codeword, and which were decoded.

        A word is decoded if some codeword is within `budget` of it, where a flipped bit counts 2
        and an erased bit 1. With a budget of at most 2t, there is never more than one.
        """
        corrections, found = np.zeros_like(words), np.zeros(len(words), bool)
        erasures = erased.sum(axis=1)
        # The erased bits are all guessed to be 0, and then 1. One guess gets at least half right.
        for guess, least_erasures in ((False, 0), (True, 1)):
            (rows,) = np.nonzero(~found & (least_erasures <= erasures) & (erasures <= budget))
            filled = np.where(erased[rows], guess, words[rows])
            nearest = filled ^ self._locate_flips(filled)
            flips = nearest ^ words[rows]
            cost = 2 * (flips & ~erased[rows]).sum(axis=1) + erasures[rows]
            fits = (cost <= budget) & ~parities(nearest, self.checks).any(axis=1)
            corrections[rows[fits]], found[rows[fits]] = flips[fits], True
        return corrections, found

    @functools.cached_property
    def _powers(self) -> npt.NDArray[np.uint8]:
        """alpha^(ij) at [i, j], for i up to 2t."""
        exponents = np.outer(np.arange(2 * self.radius + 1), np.arange(self.length))
        return field_of(self.degree).powers[exponents % self.length]

    def _locate_flips(self, words: Words) -> Words:
        """Returns the flips in each word that has at most t, and anything for the others.

        This is the Berlekamp-Massey algorithm without division, on all the words at once. It finds
        the polynomial whose roots are the inverses of the flipped positions.
        """
        products, steps = field_of(self.degree).products, 2 * self.radius
        sums = np.stack([np.bitwise_xor.reduce(words * row, axis=1) for row in self._powers[1:]], 1)
        locator = np.zeros((len(words), steps + 1), np.uint8)
        locator[:, 0] = 1
        earlier, earlier_discrepancy = locator.copy(), np.ones((len(words), 1), np.uint8)
        lengths = np.zeros((len(words), 1), np.int64)
        for step in range(steps):
            terms = products[locator[:, : step + 1], sums[:, step::-1]]
            discrepancy = np.bitwise_xor.reduce(terms, axis=1, keepdims=True)
            earlier = np.roll(earlier, 1, axis=1)
            updated = products[earlier_discrepancy, locator] ^ products[discrepancy, earlier]
            grows = (discrepancy != 0) & (2 * lengths <= step)
            earlier = np.where(grows, locator, earlier)
            earlier_discrepancy = np.where(grows, discrepancy, earlier_discrepancy)
            lengths = np.where(grows, step + 1 - lengths, lengths)
            locator = updated
        # The roots of the reversed polynomial are the positions themselves.
        values = np.zeros(words.shape, np.uint8)
        for power in range(self.radius + 1):
            values ^= products[locator[:, self.radius - power, np.newaxis], self._powers[power]]
        return np.asarray(values == 0)


def parities(words: Words, rows: Words) -> Words:
    """Returns the dot product over GF(2) of each word with each row."""
    # Single precision counts exactly at these lengths, and has a fast matrix product.
    return np.asarray((words.astype(np.float32) @ rows.T.astype(np.float32)).astype(int) & 1, bool)
