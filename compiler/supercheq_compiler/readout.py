"""Recovers a circuit's own measurement results from the bits that a device reports."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import cirq
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.serialization import JsonValue

RawBit = tuple[str, int]
"""A measurement key of the native circuit, and a position among its bits."""


class ReadoutBit(NamedTuple):
    """One bit of the input circuit: the XOR of `terms`, inverted if `flip`."""

    terms: tuple[RawBit, ...]
    flip: bool = False

    def __repr__(self) -> str:
        # `Readout` takes plain pairs, so its own repr need not name this class.
        return repr(tuple(self))


@dataclasses.dataclass(frozen=True, repr=False)
class Readout(JsonValue):
    """An affine map over GF(2) from measured bits to the bits of the input circuit.

    >>> readout = Readout({"m": [ReadoutBit((("raw", 0), ("raw", 1)), flip=True)]})
    >>> print(readout.decode(cirq.ResultDict(measurements={"raw": np.array([[0, 0], [0, 1]])})))
    m=10

    Attributes:
        bits: The bits of each decoded key; no other key is kept. If it is empty, the measured
            results are already the input circuit's.
    """

    bits: Mapping[str, Iterable[ReadoutBit]] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        # JSON hands back lists.
        bits = {
            key: tuple(
                ReadoutBit(tuple((raw, int(position)) for raw, position in terms), bool(flip))
                for terms, flip in key_bits
            )
            for key, key_bits in self.bits.items()
        }
        object.__setattr__(self, "bits", bits)

    def __hash__(self) -> int:
        return hash(frozenset(self.bits.items()))

    @property
    def is_identity(self) -> bool:
        """Whether the measured results need no decoding."""
        return not self.bits

    def decode(self, result: cirq.Result) -> cirq.Result:
        """Returns `result` with the keys and bits of the input circuit.

        Args:
            result: What the compiled circuit measured.

        Raises:
            InvalidInputError: If it lacks a bit that the map reads.
        """
        if self.is_identity:
            return result
        raw = result.records
        for key, position in (t for bits in self.bits.values() for b in bits for t in b.terms):
            if key not in raw or position >= raw[key].shape[2]:
                raise InvalidInputError(
                    f"The result has no bit {position} under the key {key!r}. Decode only what "
                    "the compiled circuit measured, and only once."
                )
        records = {
            key: np.stack(
                [(sum(raw[k][:, :, i] != 0 for k, i in bit.terms) + bit.flip) % 2 for bit in bits],
                axis=2,
            ).astype(np.int8)
            for key, bits in self.bits.items()
        }
        return cirq.ResultDict(params=result.params, records=records)

    def after(self, first: "Readout") -> "Readout":
        """Returns the map that decodes with `first`, and then with this one.

        Args:
            first: A map whose output bits are this one's input.
        """
        if self.is_identity or first.is_identity:
            return first if self.is_identity else self
        inner = {key: tuple(bits) for key, bits in first.bits.items()}

        def substitute(bit: ReadoutBit) -> ReadoutBit:
            terms: set[RawBit] = set()
            flip = bit.flip
            for key, position in bit.terms:
                terms.symmetric_difference_update(inner[key][position].terms)
                flip ^= inner[key][position].flip
            return ReadoutBit(tuple(sorted(terms)), flip)

        return Readout({key: tuple(map(substitute, bits)) for key, bits in self.bits.items()})
