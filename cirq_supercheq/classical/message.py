"""The bytes that a party of a classical protocol sends to the referee."""

import dataclasses
import struct
import zlib
from typing import Self

from cirq_supercheq.foundation.errors import InvalidInputError

ALICE, BOB = 0, 1
_MAGIC = b"SCHQ"
_VERSION = 1
# Magic, version, protocol, sender, file bits, field degree, rounds. A CRC-32 follows the payload.
_HEADER = struct.Struct(">4sBBBQBH")


@dataclasses.dataclass(frozen=True)
class Message:
    """A fingerprint, with all that the referee needs to check that it can be compared."""

    protocol: int
    sender: int
    num_bits: int
    field_degree: int
    rounds: int
    payload: bytes

    def to_bytes(self) -> bytes:
        """Returns the message as it is sent."""
        fields = (self.protocol, self.sender, self.num_bits, self.field_degree, self.rounds)
        body = _HEADER.pack(_MAGIC, _VERSION, *fields) + self.payload
        return body + zlib.crc32(body).to_bytes(4)

    @classmethod
    def from_bytes(cls, data: bytes, name: str) -> Self:
        """Returns the message in `data`. Errors call it `name`."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InvalidInputError(f"{name} must be bytes, not {type(data).__name__}.")
        data = bytes(data)
        if not _MAGIC.startswith(data[: len(_MAGIC)]):
            raise InvalidInputError(f"{name} is not a Supercheq message. Check where it came from.")
        if len(data) < _HEADER.size + 4 or zlib.crc32(data[:-4]) != int.from_bytes(data[-4:]):
            raise InvalidInputError(f"{name} is truncated or damaged. Send it again.")
        _, version, protocol, sender, num_bits, field_degree, rounds = _HEADER.unpack_from(data)
        if version != _VERSION:
            raise InvalidInputError(
                f"{name} has format version {version}, and this release reads {_VERSION}. Upgrade "
                "cirq-supercheq."
            )
        return cls(protocol, sender, num_bits, field_degree, rounds, data[_HEADER.size : -4])
