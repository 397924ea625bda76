"""What is known of a machine's noise and of its circuits, and so which error bounds hold.

`accounting.py` derives this record, the `NoiseAccount`. Rules, jobs and verdicts only read it.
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


# The order of the members of these three enums matters: each allows weaker claims than the last.
class Noise(enum.StrEnum):
    """The kind of a machine's noise.

    A verdict may assume that `UNKNOWN` noise is Pauli or absent. Of `ANY` it may assume nothing.
    """

    NONE = "none"
    PAULI = "pauli"
    UNKNOWN = "unknown"
    ANY = "any"


class Gates(enum.StrEnum):
    """The gates that run: all Clifford, exactly those that the encoding wrote, or any others."""

    CLIFFORD = "clifford"
    AS_WRITTEN = "as written"
    OTHER = "other"


class Twirl(enum.StrEnum):
    """How much of each circuit is Pauli-twirled. Job files of version 2 twirl only the gates."""

    WHOLE = "whole"
    GATES_ONLY = "gates only"
    NONE = "none"


Level = TypeVar("Level", Noise, Gates, Twirl)


class Justification(enum.Enum):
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
        is_checked: Whether the sampler and its noise model are of exact types whose behaviour we
            know. If not, the other fields are only claims, which control circuits then test.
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

    def justification(
        self, encoding: Encoding, test: RefereeTest, *, self_tests_passed: bool = False
    ) -> Justification:
        """Returns the strongest justification for a verdict of "equal" under noise.

        Args:
            encoding: How each file becomes a fingerprint.
            test: The referee's test.
            self_tests_passed: Whether every test of a file against itself has passed.
        """
        may_assume = self.noise in (Noise.NONE, Noise.UNKNOWN)
        if can_bound_under_noise(encoding, test):
            if self.twirls_each_shot:
                return Justification.EACH_SHOT_TWIRLED
            if self.has_only_pauli_errors:
                return Justification.PAULI_NOISE
            if self.twirl is not Twirl.NONE:
                return Justification.EACH_CIRCUIT_TWIRLED
            if may_assume and self.gates is Gates.CLIFFORD:
                return Justification.ASSUMED_PAULI
        if may_assume and self_tests_passed and not encoding.has_codebooks:
            return Justification.ASSUMED_NOISELESS
        return Justification.NONE

    @property
    def has_only_pauli_errors(self) -> bool:
        """Whether the noise is Pauli, and the gates are ones for which our proof then holds."""
        return self.noise is Noise.PAULI and self.gates is not Gates.OTHER

    def guarantee(self, why: Justification) -> Guarantee:
        """Returns what a verdict of "equal" assumes, given its justification."""
        own: Guarantee = why.value
        is_simulated = why in (Justification.PAULI_NOISE, Justification.EACH_SHOT_TWIRLED)
        if is_simulated and not self.is_checked:
            return own + _RECORDED_EARLIER
        if why is Justification.EACH_CIRCUIT_TWIRLED and self.twirl is Twirl.GATES_ONLY:
            return own + _PARTLY_TWIRLED
        return own

    def change_to(self, other: "NoiseAccount") -> str | None:
        """Returns "device" or "noise" if that is known to differ in the other account, or None."""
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
        """Returns the account with this kind of noise, unless its own is more general already."""
        return dataclasses.replace(self, noise=_weaker(self.noise, noise))

    def refuted(self) -> Self:
        """Returns the account of a machine whose counts have contradicted what it claimed."""
        if self.is_checked:
            return self
        return dataclasses.replace(self, noise=Noise.ANY, twirls_each_shot=False)


NOISELESS = NoiseAccount(noise=Noise.NONE, is_checked=True)


def can_bound_under_noise(encoding: Encoding, test: RefereeTest) -> bool:
    """Returns whether the bound on the pass rate of distinct files holds under Pauli noise.

    In a Bell measurement an error that flips outcomes is the same as a Pauli on one fingerprint.
    """
    is_bell = isinstance(test, SwapTest) and test.is_bell_measurement
    claims = encoding.bound_survives_pauli_noise
    return is_bell and claims and _is_own_claim(encoding, "bound_survives_pauli_noise")


def can_bound_over_link(encoding: Encoding) -> bool:
    """Returns whether that bound holds after any Pauli error on the finished fingerprints."""
    if _is_own_claim(encoding, "bound_survives_link"):
        return encoding.bound_survives_link
    return can_bound_under_noise(encoding, DestructiveSwapTest())


def _is_own_claim(encoding: Encoding, claim: str) -> bool:
    """Returns False if a subclass of a proven encoding merely inherits the attribute `claim`.

    A subclass may prepare other states, so our proofs cover it only if it says so itself.
    """
    kind = type(encoding)
    is_derived = issubclass(kind, _PROVEN_ENCODINGS) and kind not in _PROVEN_ENCODINGS
    return not is_derived or claim in vars(kind)


def _weaker(a: Level, b: Level) -> Level:
    return max(a, b, key=list(type(a)).index)
