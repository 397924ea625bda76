"""A row-column message that follows its file, at one field operation for each bit that changes."""

import dataclasses
from typing import Literal

import numpy as np

from cirq_supercheq.classical.message import Message
from cirq_supercheq.classical.row_column import RowColumnProtocol, coins_and_lines
from cirq_supercheq.encodings.phase import binary_field
from cirq_supercheq.foundation.bits import Bits, Data, as_bits
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.incremental.live_file import LiveFile, Positions
from cirq_supercheq.referee.sampling import seeded_generator


class IncrementalMessage(LiveFile):
    """Keeps a copy of a file, and its message for `RowColumnProtocol` up to date.

    A flipped bit changes one coefficient of the file's polynomial, and so one element of the
    message in each round. The party's random choices (its coins) stay as they are, and a message
    reveals them. So the error bound holds only for updates that do not depend on an earlier
    message. If they might, call `redraw` after them.

    >>> alice, bob = IncrementalMessage(b"ledger", "alice"), IncrementalMessage(b"ledges", "bob")
    >>> alice.flip(47)
    >>> RowColumnProtocol().referee(alice.message(), bob.message()).equal
    True
    """

    def __init__(
        self,
        data: Data,
        party: Literal["alice", "bob"],
        error: float = 1e-6,
        seed: int | None = None,
    ) -> None:
        """Starts from `data`.

        Args:
            data: The file as it is now.
            party: Whose message it is.
            error: The largest chance of a false "equal" in one check. Both must use the same.
            seed: For tests only: the bound needs random choices that nobody can foresee.

        Raises:
            InvalidInputError: If `party` is neither "alice" nor "bob".
        """
        if party not in ("alice", "bob"):
            raise InvalidInputError(f"party must be 'alice' or 'bob', not {party!r:.60}.")
        super().__init__(data)
        self._party, self._error = party, error
        self._seeds = None if seed is None else seeded_generator(seed)
        self.redraw()

    def message(self) -> bytes:
        """Returns the message for the file as it is now."""
        payload = binary_field.pack_symbols(self._rounds.ravel(), self._first.field_degree)
        return dataclasses.replace(self._first, payload=payload).to_bytes()

    def redraw(self) -> None:
        """Makes the message anew with fresh coins, which reads the whole file."""
        protocol = RowColumnProtocol()
        make = protocol.alice_message if self._party == "alice" else protocol.bob_message
        seed = None if self._seeds is None else int(self._seeds.integers(1 << 63))
        self._first = Message.from_bytes(make(self.data, self._error, seed), "The message")
        self._rounds = coins_and_lines(self._first)
        coins, degree = self._rounds[:, 0], self._first.field_degree
        exponents = range(self._rounds.shape[1] - 1)
        self._powers = np.column_stack([binary_field.powers(coins, n, degree) for n in exponents])

    def flip(self, index: int) -> None:
        """Flips one bit of the file.

        Args:
            index: The position of the bit, counted from 0.

        Raises:
            InvalidInputError: If that lies outside the file.
        """
        self._update(np.array([self._checked_position("index", index, 1)]))

    def write(self, offset: int, bits: Data) -> None:
        """Overwrites part of the file.

        Args:
            offset: Where to start, in bits.
            bits: The new contents of that part.

        Raises:
            InvalidInputError: If they would run past the end of the file.
        """
        offset, is_changed = self._overwritten(offset, bits)
        self._update(offset + np.flatnonzero(is_changed))

    def append(self, bits: Data) -> None:
        """Extends the file. The length decides the field, so this makes the message anew.

        Args:
            bits: What to add at the end.
        """
        self.sync(np.concatenate([self.data.unpacked(), as_bits(bits).unpacked()]))

    def sync(self, new_data: Data) -> None:
        """Replaces the file. For one of another length, the message is made anew.

        Args:
            new_data: The whole file as it is now.
        """
        new = as_bits(new_data)
        # A file that cannot be read must leave the message as it was.
        whole = Bits(new.packed(), new.num_bits)
        keeps_length = whole.num_bits == self._num_bits
        for flipped in self._changes_to(whole) if keeps_length else ():
            self._update_message(flipped)
        self._packed, self._num_bits = bytearray(whole.packed()), whole.num_bits
        if not keeps_length:
            self.redraw()

    def __repr__(self) -> str:
        return f"<IncrementalMessage of {self._party.title()}'s {counted(self._num_bits, 'bit')}>"

    def _update(self, flipped: Positions) -> None:
        self._update_message(flipped)
        self._store(flipped.tolist(), self._num_bits)

    def _update_message(self, flipped: Positions) -> None:
        """Adds the flipped bits to the message of each round.

        A change d to coefficient (i, j) adds d r^i to Alice's element j, or d c^j to Bob's element
        i, where r and c are their coins.
        """
        degree = self._first.field_degree
        elements, places = np.divmod(flipped, degree)
        rows, columns = np.divmod(elements, self._powers.shape[1])
        exponents, changed = (rows, columns) if self._party == "alice" else (columns, rows)
        weights = np.uint64(1) << (degree - 1 - places).astype(np.uint64)
        for line, powers in zip(self._rounds[:, 1:], self._powers, strict=True):
            np.bitwise_xor.at(
                line, changed, binary_field.products(powers[exponents], weights, degree)
            )
