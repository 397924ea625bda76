"""The codes in which fingerprints cross a link: quantum BCH codes, and none at all.

A BCH code C that contains its dual gives a CSS code, whose X and Z checks are both C's checks. The
destructive test on two blocks reads two words of C, each with both links' errors of one kind.
"""

import abc
import dataclasses
import functools
import re
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.link.bch import BchCode, Words, parities

AUTO, BARE = "auto", "bare"
# For each length 2^m - 1, the most flips that a BCH code corrects while it contains its dual.
_LARGEST_RADII = {3: 1, 4: 1, 5: 3, 6: 3, 7: 7, 8: 7}


class LinkCode(abc.ABC):
    """A way to send `capacity` qubits as a block of `length`.

    Attributes:
        length: The qubits that are sent.
        capacity: The logical qubits.
        distance: The fewest errors that can go undetected.
    """

    length: int
    capacity: int
    distance: int

    @property
    def encoder_rows(self) -> int:
        """How many qubits control the encoder's CXs: one per logical qubit and X check."""
        return 0 if self.distance == 1 else (self.length + self.capacity) // 2

    @abc.abstractmethod
    def encoder(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        """Yields the gates that encode the first `capacity` qubits. The others start in |0>."""

    @abc.abstractmethod
    def decode(self, words: Words, erased: Words, budget: int) -> tuple[Words, Words]:
        """Returns the bits to flip in each word, and which words can be decoded within `budget`.

        A corrected flip costs 2 of the budget and an erasure 1. It must be less than the distance.
        """

    @abc.abstractmethod
    def logical_bits(self, first: Words, second: Words) -> tuple[Words, Words]:
        """Returns what the test would have read without a code, from its corrected halves."""


@dataclasses.dataclass(frozen=True)
class BareCode(LinkCode):
    """No code: a block is one fingerprint, and only a loss is noticed."""

    length: int
    distance = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "capacity", self.length)

    def encoder(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        return iter(())

    def decode(self, words: Words, erased: Words, budget: int) -> tuple[Words, Words]:
        return np.zeros_like(words), erased.sum(axis=1) == 0

    def logical_bits(self, first: Words, second: Words) -> tuple[Words, Words]:
        return first, second

    def __str__(self) -> str:
        return BARE


@dataclasses.dataclass(frozen=True)
class QuantumBchCode(LinkCode):
    """The [[n, n - 2mt, 2t + 1]] code from the BCH code of length n = 2^m - 1 that corrects t.

    >>> print(QuantumBchCode(BchCode(7, 6)))
    [[127,43,13]]
    """

    classical: BchCode

    def __post_init__(self) -> None:
        degree, radius = self.classical.degree, self.classical.radius
        object.__setattr__(self, "length", self.classical.length)
        object.__setattr__(self, "capacity", self.length - 2 * degree * radius)
        object.__setattr__(self, "distance", 2 * radius + 1)

    def encoder(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        """Maps each logical basis state to a codeword, and then superposes its coset.

        The coset is the codeword plus each sum of parity checks.
        """
        stabilizers, logical_xs = self._standard_form
        spread = qubits[-len(stabilizers) :]
        yield from cirq.H.on_each(spread)
        for controls, rows in ((qubits[: self.capacity], logical_xs), (spread, stabilizers)):
            for control, row in zip(controls, rows, strict=True):
                targets = (qubits[position] for position in np.flatnonzero(row).tolist())
                yield from (cirq.CX(control, target) for target in targets if target != control)

    def decode(self, words: Words, erased: Words, budget: int) -> tuple[Words, Words]:
        return self.classical.decode(words, erased, budget)

    def logical_bits(self, first: Words, second: Words) -> tuple[Words, Words]:
        stabilizers, logical_xs = self._standard_form
        added = parities(second[:, -len(stabilizers) :], stabilizers[:, : self.capacity].T)
        return parities(first, logical_xs), second[:, : self.capacity] ^ added

    @functools.cached_property
    def _standard_form(self) -> tuple[Words, Words]:
        """The checks as [A | I], and a codeword for each logical qubit as [I | B | 0].

        Both exist because any run of neighbouring positions is independent in a cyclic code.
        """
        checks = self.classical.checks
        count, capacity = len(checks), self.capacity
        logical_xs = np.eye(capacity, self.length, dtype=bool)
        logical_xs[:, capacity : capacity + count] = _solved_for(checks, capacity)[:, :capacity].T
        return _solved_for(checks, self.length - count), logical_xs

    def __str__(self) -> str:
        return f"[[{self.length},{self.capacity},{self.distance}]]"


_FAMILY = (
    QuantumBchCode(BchCode(degree, radius))
    for degree, largest in _LARGEST_RADII.items()
    for radius in range(1, largest + 1)
)
BCH_CODES = {str(code): code for code in _FAMILY}


def code_name(given: object) -> str:
    """Returns "auto", "bare" or a key of `BCH_CODES`, for any way of writing one.

    >>> code_name("127, 43"), code_name(None)
    ('[[127,43,13]]', 'bare')
    """
    text = BARE if given is None else str(given).strip().lower()
    if text in (AUTO, BARE):
        return text
    numbers = re.split(r"[\s,]+", text.strip("[]() "))
    for name in BCH_CODES:
        if len(numbers) > 1 and name.strip("[]").split(",")[: len(numbers)] == numbers:
            return name
    raise InvalidInputError(
        f"There is no link code {given!r:.60}. Choose {AUTO}, {BARE}, or one of "
        f"{', '.join(BCH_CODES)}."
    )


def _solved_for(rows: Words, start: int) -> Words:
    """Row-reduces over GF(2), so that an identity matrix begins at column `start`."""
    rows = rows.copy()
    for index in range(len(rows)):
        pivot = index + int(rows[index:, start + index].argmax())
        rows[[index, pivot]] = rows[[pivot, index]]
        others = rows[:, start + index] & (np.arange(len(rows)) != index)
        rows[others] ^= rows[index]
    return rows
