"""A copy of a file in memory, which says what bits an edit would flip."""

from collections.abc import Iterator, Sequence

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.bits import Bits, Data, as_bits, differences, set_positions
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int

Positions = npt.NDArray[np.int64]


class LiveFile:
    """The copy of the file that an incremental fingerprint or message keeps up to date."""

    def __init__(self, data: Data) -> None:
        bits = as_bits(data)
        self._packed, self._num_bits = bytearray(bits.packed()), bits.num_bits

    @property
    def num_bits(self) -> int:
        """The length of the file, in bits."""
        return self._num_bits

    @property
    def data(self) -> Bits:
        """A copy of the file as it is now, which every function that takes a file accepts."""
        return Bits(bytes(self._packed), self._num_bits)

    def _overwritten(self, offset: int, bits: Data) -> tuple[int, npt.NDArray[np.bool_]]:
        """Returns the checked offset, and which bits from there on the new ones would change."""
        new = as_bits(bits).unpacked()
        offset = self._checked_position("offset", offset, len(new))
        covering = self._packed[offset // 8 : (offset + len(new) + 7) // 8]
        old = np.unpackbits(np.frombuffer(covering, np.uint8))[offset % 8 :][: len(new)]
        return offset, old != new

    def _changes_to(self, new: Bits) -> Iterator[Positions]:
        """Yields the positions at which another file differs, a chunk at a time."""
        return (start + set_positions(chunk) for start, chunk in differences(self.data, new))

    def _store(self, flipped: Sequence[int], num_bits: int) -> None:
        size = (num_bits + 7) // 8
        self._packed += bytes(max(0, size - len(self._packed)))
        for index in flipped:
            self._packed[index >> 3] ^= 0x80 >> (index & 7)
        del self._packed[size:]
        self._num_bits = num_bits

    def _checked_position(self, name: str, position: int, length: int) -> int:
        position = require_int(name, position, 0)
        if position + length > self._num_bits:
            raise InvalidInputError(
                f"Bit {position + length - 1} is out of range for a file of "
                f"{counted(self._num_bits, 'bit')}. Use `append` to extend it."
            )
        return position
