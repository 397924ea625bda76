"""The decoder: from the shots that a machine reports to the referee's bits, or to "discarded"."""

import functools
import importlib.metadata
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self, TypeAlias

import cirq
import numpy as np
import numpy.typing as npt
import pydantic

from cirq_supercheq.experiment.readout_inverse import ReadoutInverse, misread_chances
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.outcomes import KEY, Outcomes, reported_bits
from cirq_supercheq.referee.swap import SwapTest
from supercheq_compiler.readout import Readout, ReadoutBit

if TYPE_CHECKING:
    from supercheq_devices import CalibratedDevice

# Rows of reported digits with their weights, or checked counts by digit string.
Reported: TypeAlias = Outcomes | Mapping[str, float]

_TOO_MANY_SHOTS = 2**53
# A digit above 1 reports a qubit that was lost, or had left its two levels.
_DIGITS = re.compile(r"[0-9]*")
_Chance = Annotated[float, pydantic.Field(ge=0, le=1)]


class Decoded(NamedTuple):
    """What became of a circuit's shots.

    Attributes:
        kept: The referee's bits in the shots that were kept, or None if there are none.
        discarded: The number of the others.
    """

    kept: Outcomes | None
    discarded: int


class Decoding(pydantic.BaseModel, frozen=True, strict=True, extra="forbid"):
    """How to read one circuit's shots. Jobs store it, as a later compiler may place bits anew.

    A shot is discarded if a position that the referee reads holds a digit above 1.

    >>> decoding = Decoding(width=3, parities=[[0, 2], [1]], flips=[1])
    >>> kept, discarded = decoding.decode({"101": 7, "201": 2})
    >>> kept.bits.tolist(), discarded
    ([[0, 1]], 2)

    Attributes:
        width: The length of a reported bit string.
        parities: For each of the referee's bits, the positions in that string whose XOR it is.
        flips: Which of the referee's bits are then inverted.
        misreads: For each position, the device's chances of misreading a 0 and a 1, if it is known.
        compiled_by: The release whose compiler made the circuit, if that was recorded.
    """

    width: pydantic.PositiveInt
    parities: list[list[pydantic.NonNegativeInt]]
    flips: list[pydantic.NonNegativeInt]
    misreads: list[Annotated[list[_Chance], pydantic.Field(min_length=2, max_length=2)]] = []
    compiled_by: str | None = None

    @pydantic.model_validator(mode="after")
    def _check_positions(self) -> Self:
        beyond_string = any(p >= self.width for positions in self.parities for p in positions)
        if beyond_string or not self.parities or any(f >= len(self.parities) for f in self.flips):
            raise ValueError("a position is out of range")
        if len(self.misreads) not in (0, self.width):
            raise ValueError("the readout errors do not match the width")
        return self

    @classmethod
    def of(
        cls, circuit: cirq.Circuit, readout: Readout, device: "CalibratedDevice | None" = None
    ) -> Self:
        """Returns the decoding of a referee's circuit whose results need `readout`."""
        position = {bit: index for index, bit in enumerate(reported_bits(circuit))}
        own = [bit for bit in position if bit[0] == KEY]
        as_measured = [ReadoutBit((bit,)) for bit in own or position]
        bits = as_measured if readout.is_identity else list(readout.bits[KEY])
        return cls(
            width=len(position),
            parities=[[position[term] for term in bit.terms] for bit in bits],
            flips=[index for index, bit in enumerate(bits) if bit.flip],
            misreads=[] if device is None else list(map(list, misread_chances(circuit, device))),
            compiled_by=None if device is None else _release(),
        )

    def moved(self, positions: Sequence[int], width: int) -> Self:
        """Returns the decoding of strings of `width` bits, where bit i is now at `positions[i]`."""
        parities = [[positions[old] for old in terms] for terms in self.parities]
        known = dict(zip(positions, self.misreads, strict=False))
        misreads = [known.get(position, [0.0, 0.0]) for position in range(width)] if known else []
        return self.model_copy(update={"width": width, "parities": parities, "misreads": misreads})

    def reads_like(self, other: "Decoding") -> bool:
        """Returns whether both give the referee the same bits."""
        return (self.width, self.parities, self.flips) == (other.width, other.parities, other.flips)

    def checked(self, counts: object) -> dict[str, int | float]:
        """Returns `counts` in plain numbers, if they can have come from the circuit."""
        if not isinstance(counts, Mapping) or not counts:
            raise InvalidInputError("there are no counts; give a count for each bit string.")
        for outcome, count in counts.items():
            if not isinstance(outcome, str) or not _DIGITS.fullmatch(outcome):
                raise InvalidInputError(f"the outcome {outcome!r:.40} is not a string of 0 and 1.")
            if len(outcome) != self.width:
                hint = " Were leading zeros dropped?" if len(outcome) < self.width else ""
                raise InvalidInputError(
                    f"the outcome {outcome!r:.40} has a width of {len(outcome)}, but the circuit "
                    f"measures {counted(self.width, 'bit')}.{hint}"
                )
            if not _is_count(count):
                raise InvalidInputError(f"the count of {outcome} is {count!r:.40}, not a number.")
        total = math.fsum(counts.values())
        if total < 1.5 and not (total == 1 and set(counts.values()) <= {0, 1}):
            raise InvalidInputError(
                f"the counts add up to {total:g}; give numbers of shots, not probabilities."
            )
        return {bits: int(n) if n == int(n) else float(n) for bits, n in counts.items()}

    def decode(self, reported: Reported) -> Decoded:
        """Returns the referee's bits in the shots that are kept, and how many are not."""
        kept, discarded = self._without_lost_shots(reported)
        return Decoded(kept and Outcomes(self._referee_bits(kept.bits), kept.weights), discarded)

    def bits_and_losses(
        self, digits: npt.NDArray[np.uint8]
    ) -> tuple[npt.NDArray[np.bool_], npt.NDArray[np.bool_]]:
        """Returns the referee's bits in every shot, and which of them depend on a lost qubit."""
        unread = [(digits[:, positions] > 1).any(axis=1) for positions in self.parities]
        return self._referee_bits(digits).astype(bool), np.stack(unread, axis=1)

    def tally(
        self,
        test: SwapTest,
        reported: Reported,
        inverse: ReadoutInverse | None = None,
        rng: np.random.Generator | None = None,
    ) -> Tally:
        """Returns how many shots passed.

        A discarded shot counts as a failure. Leaving it out would let losses that depend on the
        outcome raise the pass rate.

        Args:
            test: The referee's test.
            reported: The circuit's shots.
            inverse: Corrects each kept shot for readout errors.
            rng: Draws those corrections.
        """
        kept, discarded = self._without_lost_shots(reported)
        if kept is None:
            tested = Tally(0, 0)
        elif inverse is None:
            tested = test.tally(Outcomes(self._referee_bits(kept.bits), kept.weights))
        else:
            tested = inverse.tally(
                kept, lambda rows: test.passes(self._referee_bits(rows)), np.random.default_rng(rng)
            )
        return tested + Tally(0, discarded)

    def estimate(
        self, test: RefereeTest, reported: Reported, confidence: float = 0.95
    ) -> Estimate | None:
        """Returns the fidelity that the shots show, or None if no shot is left to show one."""
        kept, discarded = self.decode(reported)
        if discarded and isinstance(test, SwapTest):
            return test.estimate_from_tally(self.tally(test, reported), confidence)
        return None if kept is None else test.estimate(kept, confidence)

    def inverse(self, *, is_twirled: bool = False) -> ReadoutInverse:
        """Returns the correction for readout errors. Twirling each shot makes those symmetric."""
        if not self.misreads:
            raise InvalidInputError(
                "Readout mitigation needs the readout errors of a device, and this job file has "
                "none. Leave it off, or make a new job with a device."
            )
        return ReadoutInverse(self.misreads, symmetric=is_twirled)

    def _referee_bits(self, reported: npt.NDArray[np.integer]) -> npt.NDArray[np.uint8]:
        columns = [reported[:, positions].sum(axis=1) % 2 for positions in self.parities]
        bits = np.stack(columns, axis=1).astype(np.uint8)
        bits[:, self.flips] ^= 1
        return bits

    def _without_lost_shots(self, reported: Reported) -> Decoded:
        """Returns the kept shots as they were reported, with a 0 for any digit that is not read."""
        if not isinstance(reported, Outcomes):
            digits = np.frombuffer("".join(reported).encode(), np.uint8).reshape(-1, self.width)
            reported = Outcomes(digits - np.uint8(ord("0")), np.array([*reported.values()], float))
        is_read = np.isin(range(self.width), [p for positions in self.parities for p in positions])
        bits = reported.bits * is_read
        is_kept = (bits <= 1).all(axis=1)
        kept = Outcomes(bits[is_kept], reported.weights[is_kept])
        discarded = max(0, round(reported.weights[~is_kept].sum()))
        return Decoded(kept if kept.weights.sum() > 0 else None, discarded)


@functools.cache
def _release() -> str:
    return importlib.metadata.version("cirq-supercheq")


def _is_count(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_number and abs(value) < _TOO_MANY_SHOTS  # False for NaN too.
