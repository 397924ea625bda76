"""The circuits and shots of a comparison, and the one way from their tallies to a verdict."""

import abc
import collections
import dataclasses
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.account import NoiseAccount, Twirl
from cirq_supercheq.referee.decision import InconclusiveError, PassRates, Tally
from cirq_supercheq.referee.guarantee import Guarantee
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import SwapTest
from cirq_supercheq.referee.verdict import Verdict

Tallies = Mapping[str, Tally]
MORE_SHOTS = "Take {:,} shots a circuit (--shots)."
ANOTHER_ENCODING = (
    "Leave out the encoding, or name a random-circuit one such as BrickworkEncoding(4, 2), which "
    "can be judged under noise at any file size."
)


@dataclasses.dataclass(frozen=True)
class Altered:
    """The file at a position, with its first bit flipped."""

    position: int


# A file by its position, such a file altered, or the hash of a made-up one.
Source: TypeAlias = int | Altered | bytes


class Trial(NamedTuple):
    """What one circuit compares.

    Attributes:
        alice: Her file.
        bob: His file.
        codebook: Which of a random-circuit encoding's codebooks they use; 0 is its own nonce.
        twirl: The seed of the circuit's Pauli twirl, if it has one.
    """

    alice: Source
    bob: Source
    codebook: int = 0
    twirl: int | None = None


class Chances(NamedTuple):
    """A probability for each verdict: its p-value, or the significance level it must reach."""

    equal: float
    different: float


class Cost(NamedTuple):
    """The part of a `Verdict` that adds up over experiments. The fields are as there."""

    copies: int
    passes: float
    calibration_copies: int
    classical_bits: int


class ShortfallError(InconclusiveError):
    """The shots are too few for a verdict. They contradict no assumption, so more may do."""

    cause: str


class Ruling(NamedTuple):
    """The part of a `Verdict` that depends on the rule. The fields are as there."""

    equal: bool
    threshold: int
    error_bound: float
    false_different_bound: float
    guarantee: Guarantee
    evidence: str = ""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Experiment(abc.ABC):
    """Which circuits settle every pair of some files, and what their tallies prove.

    It holds no file and runs nothing. A sampler, a simulation and a `Job` all run its `trials`,
    and hand the tallies to `verdict`.

    Attributes:
        encoding: How each file becomes a fingerprint.
        test: The referee's test.
        lengths: The bits in each file.
        shots: The runs of each circuit.
        rounds: The circuits for each pair, each with a codebook or a twirl of its own.
        seed: Draws the codebooks, the decoys, the twirls and the order of the circuits.
        account: What is known of the machine and the circuits.
        gives_advice: Whether a `ShortfallError` says what would work, which is slow to find.
    """

    encoding: Encoding
    test: SwapTest
    lengths: tuple[int, ...]
    shots: int
    rounds: int = 1
    seed: int = 0
    account: NoiseAccount = dataclasses.field(default_factory=NoiseAccount)
    gives_advice: bool = True

    def trials(self) -> dict[str, Trial]:
        """Returns the circuits by name, in the order in which they must run.

        The order is random, so that a machine that drifts favours no kind of circuit. Only the
        `controls` come last.
        """
        named = list(self._trials())
        order = seeded_generator(self.seed).permutation(len(named))
        return dict(named[index] for index in order) | self.controls()

    def controls(self) -> dict[str, Trial]:
        """Returns, by name, the circuits with known answers that check our assumptions."""
        return {}

    def controls_of(self, i: int) -> list[str]:
        """Returns the names of the controls for file `i`. They need not have run."""
        return []

    def shots_of(self, trial: Trial) -> int:
        """Returns how often one circuit runs."""
        return self.shots

    def needs(self, i: int, j: int) -> list[str]:
        """Returns the names of the circuits on which the verdict on files `i` and `j` rests."""
        return [*self.rounds_of(i, j), *self._references(i, j)]

    def rounds_of(self, i: int, j: int) -> list[str]:
        """Returns the names of the circuits that compare file `i` with file `j`."""
        return [pair_name(i, j, number) for number in range(self.rounds)]

    def verdict(
        self, tallies: Tallies, error: float, method: str, pair: tuple[int, int] = (0, 1)
    ) -> Verdict:
        """Returns the verdict on two files of one length, with both errors within `error`.

        Args:
            tallies: How many tests passed in each circuit that the pair `needs`, and in any of
                its controls that have run.
            error: The largest chance of a false "equal", and of a false "different".
            method: How the circuits were run, for the verdict to say.
            pair: The positions of the files.

        Raises:
            InconclusiveError: If the tallies support neither verdict.
        """
        ruling = self._rule(tallies, error, *pair)
        num_bits = self.lengths[pair[0]]
        return Verdict(
            equal=ruling.equal,
            threshold=self.test.copies_a_shot * ruling.threshold,
            error_bound=ruling.error_bound,
            false_different_bound=ruling.false_different_bound,
            guarantee=ruling.guarantee.line,
            fine_print=ruling.guarantee.fine_print,
            evidence=ruling.evidence,
            **self.cost(tallies, *pair)._asdict(),
            encoding=self.encoding,
            num_bits=num_bits,
            num_qubits=self.encoding.qubits_needed(num_bits),
            method=method,
        )

    def cost(self, tallies: Tallies, i: int, j: int) -> Cost:
        """Returns the tests that files `i` and `j` took, and how many of them passed."""
        tested, scale = total(tallies, self.rounds_of(i, j)), self.test.copies_a_shot
        controls = [name for name in self.controls_of(i) if name in tallies]
        calibration = total(tallies, self._references(i, j) + controls)
        passes, num_qubits = scale * tested.passes, self.encoding.qubits_needed(self.lengths[i])
        return Cost(
            copies=scale * round(tested.shots),
            passes=int(passes) if passes == int(passes) else passes,
            calibration_copies=scale * round(calibration.shots),
            classical_bits=2 * num_qubits * self._twirled_hand_overs(round(tested.shots)),
        )

    def _shortfall(
        self, cause: str, advise: Callable[[], str], equal: float, distinct: float
    ) -> ShortfallError:
        """Returns the error of `inconclusive` as a `ShortfallError`, with any advice wanted."""
        advice = advise() if self.gives_advice else ""
        shortfall = ShortfallError(*inconclusive(cause, advice, equal, distinct).args)
        shortfall.cause = cause
        return shortfall

    def _twirled_hand_overs(self, shots: int) -> int:
        """Returns how many times a sender tells the referee its Paulis."""
        if self.account.twirls_each_shot:
            return shots
        return self.rounds if self.account.twirl is Twirl.WHOLE else 0

    def _pairs(self) -> list[tuple[int, int]]:
        pairs = itertools.combinations(tested_files(self.lengths), 2)
        return [(i, j) for i, j in pairs if self.lengths[i] == self.lengths[j]]

    def _references(self, i: int, j: int) -> list[str]:
        """Returns the names of the self-tests or decoys with which a pair is compared."""
        return []

    @abc.abstractmethod
    def _trials(self) -> Iterable[tuple[str, Trial]]:
        """Yields each circuit with its name."""

    @abc.abstractmethod
    def _rule(self, tallies: Tallies, error: float, i: int, j: int) -> Ruling:
        """Returns what the tallies prove, or raises an `InconclusiveError`."""


def pair_name(i: int, j: int, number: int = 0) -> str:
    """Returns the name of a circuit that compares file `i` with file `j`.

    >>> pair_name(0, 1), pair_name(0, 1, 7)
    ('pair_0_1', 'pair_0_1_7')
    """
    return f"pair_{i}_{j}_{number}" if number else f"pair_{i}_{j}"


def tested_files(lengths: Iterable[int]) -> list[int]:
    """Returns the files that need circuits: those not empty whose length another shares."""
    sharing = collections.Counter(lengths := list(lengths))
    return [i for i, length in enumerate(lengths) if length and sharing[length] > 1]


def total(tallies: Tallies, names: Iterable[str]) -> Tally:
    """Returns the sum of the named tallies."""
    return sum((tallies[name] for name in names), Tally(0, 0))


def inconclusive(cause: str, advice: str, equal: float, distinct: float) -> InconclusiveError:
    """Returns the error for tallies that prove nothing, given the two pass rates to tell apart."""
    message = f"The comparison is inconclusive: {cause}. {advice}"
    return InconclusiveError(message, PassRates(equal, distinct))
