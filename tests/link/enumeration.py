"""Counts the words of each weight in the dual of a BCH code, which `dual_weights.json` holds.

`python -m tests.link.enumeration` writes that file again, in about eight minutes.

The dual's words are the truth tables of Tr(sum of a_i x^i) over the odd i below 2t. The count
visits one cubic part from each orbit under x -> cx and x -> x^2, and beside it one quadratic part
from each orbit under x -> x + c.
"""

import dataclasses
import json
from pathlib import Path

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from cirq_supercheq.link import bch
from cirq_supercheq.link.codes import BCH_CODES


@intrinsic
def ones(context, word):
    return numba.int64(numba.uint64), lambda c, builder, s, args: builder.ctpop(args[0])


@numba.njit
def count_coset(start, basis, counts):
    a, b, c, d = start
    for step in range(1, (1 << len(basis)) + 1):
        counts[ones(a) + ones(b) + ones(c) + ones(d)] += 1
        row = min(trailing_zeros(step), len(basis) - 1)
        a, b, c, d = a ^ basis[row, 0], b ^ basis[row, 1], c ^ basis[row, 2], d ^ basis[row, 3]


@numba.njit
def orbits(exponents, degree, powers, products):
    """Returns one choice of the coefficients from each orbit, packed, with the orbit's size."""
    seen = np.zeros(1 << degree * len(exponents), np.bool_)
    found = []
    for packed in range(len(seen)):
        size = 0
        for scale in range(0 if seen[packed] else len(powers)):
            for squarings in range(degree):
                image = 0
                for place, exponent in enumerate(exponents):
                    coefficient = packed >> degree * place & len(powers)
                    value = products[coefficient, powers[scale * exponent % len(powers)]]
                    for _ in range(squarings):
                        value = products[value, value]
                    image |= np.int64(value) << degree * place
                size += not seen[image]
                seen[image] = True
        if size:
            found.append((packed, size))
    return found


def independent(tables, pivots):
    """Returns those of the truth tables that enlarge the span in `pivots`, and enlarges it."""
    kept = []
    for table in tables:
        rest = int.from_bytes(np.packbits(table).tobytes())
        while rest.bit_length() in pivots:
            rest ^= pivots[rest.bit_length()]
        if rest:
            pivots[rest.bit_length()] = rest
            kept.append(table)
    return kept


def as_words(tables):
    padded = np.zeros((len(tables), 256), np.uint8)
    padded[:, : len(tables[0])] = tables
    return np.packbits(padded, axis=1).view(np.uint64)


def dual_weights(degree, radius):
    powers, products = bch.field_of(degree)
    size = 1 << degree
    points = np.arange(size)
    trace, conjugate = np.zeros(size, np.uint8), points
    for _ in range(degree):
        trace, conjugate = trace ^ conjugate, products[conjugate, conjugate]

    def table(coefficient, exponent):
        raised = np.zeros(size, np.uint8)
        raised[powers] = powers[np.arange(size - 1) * exponent % (size - 1)]
        return trace[products[coefficient, raised]].astype(np.uint8)

    odd = range(1, 2 * radius, 2)
    cubic = np.array([i for i in odd if i.bit_count() == 3], np.int64)
    linear, quadratic = (
        [table(1 << bit, i) for i in odd if i.bit_count() == count for bit in range(degree)]
        for count in (1, 2)
    )
    total = np.zeros(size + 1, object)
    for packed, orbit in orbits(cubic, degree, powers, products):
        start = np.zeros(size, np.uint8)
        for place, exponent in enumerate(cubic):
            start ^= table(packed >> degree * place & size - 1, exponent)
        pivots = {}
        independent([np.ones(size, np.uint8), *linear], pivots)
        shifts = independent([start ^ start[points ^ 1 << bit] for bit in range(degree)], pivots)
        counts = np.zeros(size + 1, np.int64)
        count_coset(as_words([start])[0], as_words(linear + independent(quadratic, pivots)), counts)
        total += counts.astype(object) * (orbit << len(shifts))
    # A shift may complement a table. Of all tables and complements, keep those that are 0 at x = 0.
    both = total + total[::-1]
    return {str(w): count * (size - w) // size for w, count in enumerate(both[:-1]) if count}


if __name__ == "__main__":
    lines = [
        f'  "{degree} {radius}": {json.dumps(dual_weights(degree, radius))}'
        for degree, radius in (dataclasses.astuple(code.classical) for code in BCH_CODES.values())
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    Path(bch.__file__).with_name("dual_weights.json").write_text(text)
