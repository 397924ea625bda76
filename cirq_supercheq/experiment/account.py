"""The account of the noise: what is known of a machine and its circuits, and which bounds stand.

`accounting.py` derives it. Rules, jobs and verdicts only read it.
"""

import dataclasses
import enum
from typing import ClassVar, Self, TypeVar

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.code import CodeEncoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding, HypergraphEncoding
from cirq_supercheq.encodings.phase.qudit import QuditHypergraphEncoding
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.guarantee import Guarantee
from cirq_supercheq.referee.swap import DestructiveSwapTest, SwapTest

_PROVEN_ENCODINGS = (GraphEncoding, HypergraphEncoding, QuditHypergraphEncoding, CodeEncoding)


# The next three list their members from the one that proves most to the one that proves least.
class Noise(enum.StrEnum):
    """The kind of a machine's noise. A verdict may make an assumption only if it is unknown."""

    NONE = "none"
    PAULI = "pauli"
    UNKNOWN = "unknown"
    ANY = "any"


class Gates(enum.StrEnum):
    """The gates that run: all Clifford, or the encoding's own, or a compiler's others."""

    CLIFFORD = "clifford"
    AS_WRITTEN = "as written"
    OTHER = "other"


class Twirl(enum.StrEnum):
    """What each circuit's own random Paulis cover. In job files of version 2, only the gates."""

    WHOLE = "whole"
    GATES_ONLY = "gates only"
    NONE = "none"


Level = TypeVar("Level", Noise, Gates, Twirl)


class Ground(enum.Enum):
    """Why noise cannot make distinct files pass too often. The value is what a verdict says."""

    _value_: Guarantee

    PAULI_NOISE = Guarantee("proven", '"Equal" is proven, since the noise is Pauli.')
    EACH_SHOT_TWIRLED = Guarantee(
        "proven", '"Equal" is proven, since twirling each shot makes the noise Pauli.'
    )
    EACH_CIRCUIT_TWIRLED = Guarantee(
        "proven for any noise that does not depend on the twirl",
        '"Equal" is proven over the circuits\' twirls, if the noise does not depend on the twirl, '
        "which changes only one-qubit gates.",
    )
    ASSUMED_PAULI = Guarantee(
        "assumes that the noise is Pauli",
        '"Equal" assumes that the noise is Pauli, on the gates as they were sent. Twirls, or a '
        "random-circuit encoding, need no such assumption.",
    )
    ASSUMED_NOISELESS = Guarantee(
        "assumes no noise", '"Equal" assumes no noise, as no test of a file against itself failed.'
    )
    NONE = Guarantee("", '"Equal" is never said, since this noise could make distinct files pass.')


_RECORDED_EARLIER = Guarantee(
    "assumes the sampler that an earlier release recorded",
    "That holds if the sampler was what an earlier release took it for.",
)
_PARTLY_TWIRLED = Guarantee(
    "assumes Pauli noise outside the gates",
    "It also assumes that the noise is Pauli at the hand-over and at the start, both untwirled.",
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class NoiseAccount:
    """What is known of one run. The defaults are for a machine of which nothing is.

    Attributes:
        noise: The kind of the noise.
        is_checked: Whether the sampler and its noise are of types whose every step we know. If
            not, the other fields are only claims, and controls put them to the test.
        twirls_each_shot: Whether our sampler simulates a fresh twirl for every shot.
        gates: The kind of the circuits' gates.
        twirl: The twirl that is built into each circuit.
        can_mitigate: False if the readout errors are known not to be those of the device.
        model: Identifies the noise model, or None if that was not recorded.
        device: Identifies the figures of the device, or None if there is none or no record of it.
    """

    __pydantic_config__: ClassVar = {"extra": "forbid"}  # For reading it from a job file.

    noise: Noise = Noise.UNKNOWN
    is_checked: bool = False
    twirls_each_shot: bool = False
    gates: Gates = Gates.OTHER
    twirl: Twirl = Twirl.NONE
    can_mitigate: bool = True
    model: str | None = None
    device: str | None = None

    def ground(self, encoding: Encoding, test: RefereeTest, *, is_flawless: bool = False) -> Ground:
        """Returns the best ground for "equal" under noise.

        Args:
            encoding: How each file becomes a fingerprint.
            test: The referee's test.
            is_flawless: Whether every test of a file against itself has passed.
        """
        may_assume = self.noise in (Noise.NONE, Noise.UNKNOWN)
        if can_bound_under_noise(encoding, test):
            if self.twirls_each_shot:
                return Ground.EACH_SHOT_TWIRLED
            if self.has_only_pauli_errors:
                return Ground.PAULI_NOISE
            if self.twirl is not Twirl.NONE:
                return Ground.EACH_CIRCUIT_TWIRLED
            if may_assume and self.gates is Gates.CLIFFORD:
                return Ground.ASSUMED_PAULI
        if may_assume and is_flawless and not encoding.has_codebooks:
            return Ground.ASSUMED_NOISELESS
        return Ground.NONE

    @property
    def has_only_pauli_errors(self) -> bool:
        """Whether the noise is Pauli, and strikes between gates that a proof covers."""
        return self.noise is Noise.PAULI and self.gates is not Gates.OTHER

    def guarantee(self, ground: Ground) -> Guarantee:
        """Returns what "equal" assumes on this ground."""
        if ground in (Ground.PAULI_NOISE, Ground.EACH_SHOT_TWIRLED) and not self.is_checked:
            return ground.value + _RECORDED_EARLIER
        if ground is Ground.EACH_CIRCUIT_TWIRLED and self.twirl is Twirl.GATES_ONLY:
            return ground.value + _PARTLY_TWIRLED
        return ground.value

    def change_to(self, other: "NoiseAccount") -> str | None:
        """Returns "device" or "noise" if the other account is known to have another, or None."""
        identities = {"device": (self.device, other.device), "noise": (self.model, other.model)}
        changed = (what for what, (a, b) in identities.items() if a and b and a != b)
        return next(changed, None)

    def weaker(self, other: "NoiseAccount") -> "NoiseAccount":
        """Returns what holds of a run that took place partly under each account."""
        # Mitigation treats a twirled shot differently, and a job does not record which were.
        reads_alike = self.twirls_each_shot == other.twirls_each_shot
        return NoiseAccount(
            noise=_weaker(self.noise, other.noise),
            is_checked=self.is_checked and other.is_checked,
            twirls_each_shot=self.twirls_each_shot and other.twirls_each_shot,
            gates=_weaker(self.gates, other.gates),
            twirl=_weaker(self.twirl, other.twirl),
            can_mitigate=self.can_mitigate and other.can_mitigate and reads_alike,
            model=self.model or other.model,
            device=self.device or other.device,
        )

    def with_noise_of_at_least(self, noise: Noise) -> Self:
        """Returns the account once the counts, or the caller, rule out any kinder noise."""
        return dataclasses.replace(self, noise=_weaker(self.noise, noise))

    def refuted(self) -> Self:
        """Returns the account of a machine that has shown its claims to be false."""
        if self.is_checked:
            return self
        return dataclasses.replace(self, noise=Noise.ANY, twirls_each_shot=False)


NOISELESS = NoiseAccount(noise=Noise.NONE, is_checked=True)


def can_bound_under_noise(encoding: Encoding, test: RefereeTest) -> bool:
    """Returns whether Pauli noise leaves the bound on distinct files standing.

    In a Bell measurement an error that flips outcomes is the same as a Pauli on one fingerprint.
    """
    is_bell = isinstance(test, SwapTest) and test.is_bell_measurement
    claims = encoding.bound_survives_pauli_noise
    return is_bell and claims and _is_own_claim(encoding, "bound_survives_pauli_noise")


def can_bound_over_link(encoding: Encoding) -> bool:
    """Returns whether a Pauli on the finished fingerprints leaves that bound standing."""
    if _is_own_claim(encoding, "bound_survives_link"):
        return encoding.bound_survives_link
    return can_bound_under_noise(encoding, DestructiveSwapTest())


def _is_own_claim(encoding: Encoding, claim: str) -> bool:
    """A subclass may prepare other states, so it does not inherit our proofs. It may claim one."""
    kind = type(encoding)
    is_derived = issubclass(kind, _PROVEN_ENCODINGS) and kind not in _PROVEN_ENCODINGS
    return not is_derived or claim in vars(kind)


def _weaker(a: Level, b: Level) -> Level:
    return max(a, b, key=list(type(a)).index)
