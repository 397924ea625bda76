"""Ambainis's private-coin fingerprint on an explicit code: O(sqrt N) bits, with a proven bound."""

import dataclasses
import math
from typing import ClassVar

import numpy as np

from cirq_supercheq.classical.base import ClassicalProtocol, Parameters
from cirq_supercheq.classical.message import ALICE, Message
from cirq_supercheq.encodings.phase import binary_field
from cirq_supercheq.encodings.phase.binary_field import Elements
from cirq_supercheq.foundation.bits import CHUNK_BYTES, Bits
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.referee.copies import rounds_needed
from cirq_supercheq.referee.verdict import Verdict

_FIELD_DEGREES = range(1, 64)


@dataclasses.dataclass(frozen=True, repr=False)
class RowColumnProtocol(ClassicalProtocol):
    """Alice sends a random row of the encoded file and Bob a random column; they cross once.

    The file is the k x k coefficients of a polynomial P(x, y) over GF(2^m), row by row. Alice
    sends r and P(r, .), Bob sends c and P(., c), and the referee compares both at (r, c). Distinct
    files agree there with probability at most 2(k - 1)/2^m. `IncrementalMessage` keeps a message up
    to date as its file changes.

    >>> protocol = RowColumnProtocol()
    >>> print(protocol.referee(protocol.alice_message(b"left"), protocol.bob_message(b"left")))
    equal...
    """

    incremental: ClassVar[bool] = True
    _fine_print: ClassVar[str] = (
        "The bound holds for any two files that were fixed before the messages were made."
    )
    _wire_id: ClassVar[int] = 3

    def parameters(self, num_bits: int, error: float) -> Parameters:
        choices = [
            Parameters(degree, rounds_needed(miss, error))
            for degree in _FIELD_DEGREES
            if (miss := self.error_bound(num_bits, Parameters(degree, 1))) < 1
        ]
        if not choices:
            raise TooLargeError(f"No field of up to 63 bits is large enough for {num_bits} bits.")
        return min(choices, key=lambda choice: choice.rounds * self.bits_a_round(num_bits, choice))

    def bits_a_round(self, num_bits: int, parameters: Parameters) -> int:
        return (_side(num_bits, parameters.field_degree) + 1) * parameters.field_degree

    def error_bound(self, num_bits: int, parameters: Parameters) -> float:
        degree, rounds = parameters
        return min(1.0, 2 * (_side(num_bits, degree) - 1) / (1 << degree)) ** rounds

    def _payload(
        self, sender: int, bits: Bits, parameters: Parameters, rng: np.random.Generator
    ) -> bytes:
        degree, rounds = parameters
        side = _side(bits.num_bits, degree)
        coins = rng.integers(1 << degree, size=rounds, dtype=np.uint64)
        lines = np.zeros((rounds, side), np.uint64)
        # Eight rows are a whole number of bytes.
        step = 8 * max(1, CHUNK_BYTES // (side * degree))
        for index, chunk in enumerate(bits.chunks(step * side * degree // 8)):
            first = index * step
            count = min(step, side - first)
            rows = binary_field.read_symbols(chunk, degree, count * side).reshape(count, side)
            if sender == ALICE:
                lines ^= binary_field.evaluate(rows, coins, degree, lowest_power=first)
            else:
                lines[:, first : first + count] = binary_field.evaluate(rows.T, coins, degree)
        return binary_field.pack_symbols(np.column_stack([coins, lines]).ravel(), degree)

    def _passes(self, alice: Message, bob: Message) -> int:
        rows, columns = coins_and_lines(alice), coins_and_lines(bob)
        from_alice = binary_field.evaluate_each(rows[:, 1:], columns[:, 0], alice.field_degree)
        from_bob = binary_field.evaluate_each(columns[:, 1:], rows[:, 0], alice.field_degree)
        return int(np.count_nonzero(from_alice == from_bob))

    def _allows(self, parameters: Parameters) -> bool:
        return parameters.field_degree in _FIELD_DEGREES and parameters.rounds > 0


def with_classical_cost(verdict: Verdict, error: float) -> Verdict:
    """Returns a quantum verdict that also says what this protocol would have sent."""
    if verdict.classical or not verdict.copies:
        return verdict
    bits = RowColumnProtocol().bits_sent(verdict.num_bits, error)
    return dataclasses.replace(verdict, row_column_bits=bits)


def _side(num_bits: int, degree: int) -> int:
    """Returns the least k >= 1 for which k x k elements hold the file."""
    return math.isqrt(max(num_bits - 1, 0) // degree) + 1


def coins_and_lines(message: Message) -> Elements:
    """Returns a row for each round of a message: its random point, and then the coefficients."""
    count = message.rounds * (_side(message.num_bits, message.field_degree) + 1)
    symbols = binary_field.read_symbols(message.payload, message.field_degree, count)
    return symbols.reshape(message.rounds, -1)
