"""The rule for a verdict between error-free machines that are joined by noisy links.

Copies cross in blocks of an error-correcting code. The referee corrects each block and *keeps* it,
or discards it. A kept block is *wrong* if an error is left in it.

"Equal": which blocks are kept depends on the link's errors alone, and what is left on each copy is
a Pauli. So whatever those errors were, the bound on how often distinct files pass a test still
holds, and a pair that passes significantly more often is equal.

"Different": equal files fail tests only in wrong blocks. A pair that fails more often than the
stated link explains is different.
"""

import bisect
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from cirq_supercheq.classical.row_column import with_classical_cost
from cirq_supercheq.encodings.phase.base import PhaseEncoding
from cirq_supercheq.experiment.experiment import (
    Experiment,
    Ruling,
    Tallies,
    Trial,
    inconclusive,
    pair_name,
)
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_probability
from cirq_supercheq.link.blocks import Packing, Reading
from cirq_supercheq.link.chances import Reals, at_least, block_chances, most_wrong
from cirq_supercheq.link.link import Link, describe_link, on_either_link
from cirq_supercheq.link.syndromes import worse_link
from cirq_supercheq.referee.decision import Tally, chance_of_at_least
from cirq_supercheq.referee.guarantee import Guarantee
from cirq_supercheq.referee.significance import divergence
from cirq_supercheq.referee.verdict import Verdict

MAX_BLOCKS = 100_000
USUAL_INCONCLUSIVE = 0.01
# A plan cannot tell smaller chances from rounding.
_LEAST_INCONCLUSIVE = 1e-10
# Sums over the number of kept blocks, and over that of wrong ones, have about this many terms at
# most. Longer ones go in steps. The figures only trade speed for tightness, and were not tuned.
_KEPT_STEPS, _WRONG_STEPS = 64, 128
# The p-value, for each side, at which bits that should be random have too many 0s or 1s.
_TOO_UNEVEN = 1e-6


@dataclasses.dataclass(frozen=True, repr=False)
class LinkTally(Tally):
    """The tests of the copies that were kept, with all that the decoder saw."""

    reading: Reading


class Limits(NamedTuple):
    """The largest chance of a wrong verdict, and that of no verdict on the simulated link."""

    error: float
    inconclusive: float = USUAL_INCONCLUSIVE

    @classmethod
    def checked(cls, error: object, inconclusive: object) -> Self:
        """Returns the limits, if both are valid probabilities."""
        no_verdict = require_probability("inconclusive", inconclusive, exclusive=True)
        return cls(
            require_probability("error", error, exclusive=True),
            max(no_verdict, _LEAST_INCONCLUSIVE),
        )

    @property
    def significance(self) -> float:
        """The chance that the referee wrongly finds the link worse than it was stated."""
        return self.inconclusive / 100


class Odds(NamedTuple):
    """The probabilities from which the thresholds and the number of blocks are worked out.

    Attributes:
        copies: The fingerprints in a block.
        ceiling: The largest chance that distinct files pass a kept test.
        most_wrong: The largest chance that a block which arrives is kept with an error in it.
        arrives: The chance on the stated link that a block is not discarded for its losses alone.
        kept: The chance there that it is kept.
        wrong: The chance there that it is kept with an error in it.
    """

    copies: int
    ceiling: float
    most_wrong: float
    arrives: float
    kept: float
    wrong: float

    @classmethod
    def of(cls, packing: Packing, link: Link, max_fidelity: float, fault: float = 0.0) -> Self:
        """Returns the odds for fingerprints whose fidelity is at most `max_fidelity`.

        With the chance `fault`, each copy that a sender makes may be any state at all. Distinct
        files may then pass, and equal ones fail half the time, like those in a wrong block.
        """
        figures = (packing.code, packing.budget, link.error, link.loss)
        arrives, kept, wrong = block_chances(*figures)
        faulty = 1 - (1 - fault) ** (2 * packing.copies)
        return cls(
            copies=packing.copies,
            ceiling=(1 + max_fidelity + (1 - max_fidelity) * on_either_link(fault)) / 2,
            most_wrong=most_wrong(*figures) * (1 - faulty) + faulty,
            arrives=arrives,
            kept=kept,
            wrong=wrong + (kept - wrong) * faulty,
        )

    def passes_for_equal(self, kept: int, error: float) -> int:
        """Returns the fewest passes in `kept` blocks that prove "equal": perhaps more than all."""
        return _unlikely_passes(kept * self.copies, self.ceiling, error)

    def failures_for_different(self, arrived: int, error: float) -> int:
        """Returns the fewest failures that prove "different", if so many blocks arrived."""
        return _unlikely_failures(arrived, self.most_wrong, self.copies, error)

    def suffices(self, blocks: int, limits: Limits) -> bool:
        """Returns whether equal files and the closest distinct ones get verdicts often enough.

        It adds up the chance of no verdict over the numbers of kept blocks, likeliest first, and
        stops as soon as the remaining ones cannot change the answer.
        """
        # Counts further than this many standard deviations from their mean are too rare to matter.
        reach = 2 + math.sqrt(-2 * math.log(limits.inconclusive))
        mean, spread = blocks * self.kept, reach * math.sqrt(blocks * self.kept * (1 - self.kept))
        low = max(0, math.floor(mean - spread - reach))
        high = min(blocks, math.ceil(mean + spread))
        counts = range(low, high + 1, 1 + (high - low) // _KEPT_STEPS)
        tails = [*at_least(np.array(counts), blocks, self.kept).tolist(), 0.0]
        chances = [tail - next_tail for tail, next_tail in itertools.pairwise(tails)]
        remaining, equal_misses = tails[0], 1 - tails[0]
        distinct_misses = equal_misses + limits.significance
        arrives_if_discarded = (self.arrives - self.kept) / max(1 - self.kept, 1e-12)
        for chance, kept in sorted(zip(chances, counts, strict=True), reverse=True):
            tests = kept * self.copies
            too_many = tests - self.passes_for_equal(kept, limits.error) + 1
            equal_misses += chance * _failing(too_many, kept, self.wrong / self.kept, self.copies)
            # Discarded blocks that arrived raise the bar for "different", so take a high estimate.
            others = (blocks - kept) * arrives_if_discarded
            others += reach * math.sqrt(max(0, others * (1 - arrives_if_discarded)))
            needed = self.failures_for_different(min(blocks, kept + round(others)), limits.error)
            distinct_misses += chance * chance_of_at_least(tests - needed + 1, tests, self.ceiling)
            remaining -= chance
            spare = limits.inconclusive - max(equal_misses, distinct_misses)
            if not 0 <= spare < remaining:
                break
        return spare >= 0

    def optimistic_blocks(self, error: float) -> float:
        """Returns the blocks at which an average run would only just reach each verdict."""
        if self.kept <= 0:
            return math.inf
        for_equal = divergence(1 - self.wrong / self.kept / 2, self.ceiling) * self.kept
        failing = (1 - self.ceiling) * self.kept / self.arrives
        for_distinct = divergence(failing, self.most_wrong / 2) * self.arrives
        gain = self.copies * min(for_equal, for_distinct)
        return -math.log(error) / gain if gain > 0 else math.inf


@functools.lru_cache(maxsize=256)
def fewest_blocks(odds: Odds, limits: Limits, most: int = MAX_BLOCKS) -> int | None:
    """Returns about the fewest blocks that suffice, or None if `most` do not."""
    low = odds.optimistic_blocks(limits.error)
    if low > most:
        return None
    low = high = max(1, math.floor(low))
    while not odds.suffices(high, limits):
        if high == most:
            return None
        low, high = high + 1, min(most, 2 * high)
    enough = functools.partial(odds.suffices, limits=limits)
    return bisect.bisect_left(range(high), True, lo=low, key=enough)


@dataclasses.dataclass(frozen=True, kw_only=True)
class LinkExperiment(Experiment):
    """One circuit, which takes a block from each party, and runs once for each of the `shots`.

    Attributes:
        link: The link as it is stated.
        packing: What a block holds.
        inconclusive: The chance of no verdict for which it was planned.
    """

    link: Link
    packing: Packing
    inconclusive: float = USUAL_INCONCLUSIVE

    @property
    def odds(self) -> Odds:
        """The probabilities from which the thresholds are worked out."""
        return Odds.of(self.packing, self.link, self.encoding.max_fidelity(self.lengths[0]))

    def verdict(
        self, tallies: Tallies, error: float, method: str, pair: tuple[int, int] = (0, 1)
    ) -> Verdict:
        """Returns the verdict, with the discarded copies and the check qubits counted as sent."""
        verdict = super().verdict(tallies, error, method, pair)
        copies, sent = self.shots * self.packing.copies, self.shots * self.packing.code.length
        return dataclasses.replace(
            with_link(verdict, self.link, str(self.packing), error),
            copies=copies,
            discarded=copies - verdict.copies,
            check_qubits=sent - copies * verdict.num_qubits,
            classical_bits=self.link.cost_of(sent) - sent,
        )

    def verdict_on_outcomes(self, reading: Reading, error: float, method: str) -> Verdict:
        """Returns the verdict on measured blocks, unless they show noise that is not Pauli."""
        passes = self.test.passes(reading.copies.view(np.uint8))
        if isinstance(self.encoding, PhaseEncoding):
            # In a phase state all basis states are equally likely, and no Pauli changes that. So
            # the second half of each outcome must be uniformly random.
            sums = reading.copies[:, self.packing.width :]
            ones = int(sums.sum())
            if at_least(max(ones, sums.size - ones), sums.size, 0.5) <= _TOO_UNEVEN:
                cause = f"{ones:,} of {sums.size:,} bits that Pauli noise leaves random were 1"
                raise inconclusive(cause, "Check the machines, and twirl.", 1, self.odds.ceiling)
        tally = LinkTally(int(passes.sum()), len(passes), reading)
        return self.verdict({pair_name(0, 1): tally}, error, method)

    def _trials(self) -> Iterator[tuple[str, Trial]]:
        yield pair_name(0, 1), Trial(0, 1)

    def _rule(self, tallies: Tallies, error: float, i: int, j: int) -> Ruling:
        tally, odds = tallies[pair_name(i, j)], self.odds
        assert isinstance(tally, LinkTally)
        reading = tally.reading
        threshold = odds.passes_for_equal(int(reading.is_kept.sum()), error)
        arrived = int((reading.losses <= self.packing.budget).sum())
        is_equal = tally.passes >= threshold
        is_different = tally.shots - tally.passes >= odds.failures_for_different(arrived, error)
        limits = Limits(error, self.inconclusive)
        worse = worse_link(self.packing, self.link, reading, limits.significance)
        evidence = f"the link is worse than stated: it shows {worse}" if worse else ""
        if not is_equal and (worse or not is_different):
            cause = f"{tally.passes:,} of {counted(round(tally.shots), 'test')} passed, with "
            cause += f"{(~reading.is_kept).sum():,} of {counted(self.shots, 'block')} discarded"
            advice = "State the link as it is." if worse else self._advice(limits)
            equal_rate = 1 - odds.wrong / max(odds.kept, 1e-300) / 2
            cause = ", and ".join(filter(None, [cause, evidence]))
            raise inconclusive(cause, advice, equal_rate, odds.ceiling)
        false_different = error if odds.most_wrong else 0.0
        guarantee = self._guarantee(is_equal)
        return Ruling(is_equal, threshold, error, false_different, guarantee, evidence)

    def _advice(self, limits: Limits) -> str:
        if (needed := fewest_blocks(self.odds, limits)) is None:
            return "No number of blocks is likely to do. Leave the link's code to be chosen."
        if self.shots < needed:
            return f"Send {needed:,} blocks (--shots)."
        return (
            f"Up to {100 * limits.inconclusive:.2g}% of runs end so by chance, and more on a link "
            f"that favours one kind of error. Send {2 * self.shots:,} blocks (--shots)."
        )

    def _guarantee(self, equal: bool) -> Guarantee:
        noise = "any noise that is blind to the twirl" if self.link.twirl else "any Pauli noise"
        for_equal = Guarantee(
            f"proven for exact senders and {noise}",
            "The senders are taken to prepare exact fingerprints. "
            f'"Equal" is then proven on a link with {noise}, however strong.',
        ) + Guarantee.of_fidelity(self.encoding.guarantee)
        line = f"proven for exact senders and independent link errors up to {self.link.error:g}"
        conditions = f"errs with a chance of at most {self.link.error:g}"
        if self.link.loss:
            line += f", with losses up to {self.link.loss:g}"
            conditions += f" and is lost with at most {self.link.loss:g}"
        fine_print = f'"Different" is proven if each qubit independently {conditions}.'
        return Guarantee.of_rule(for_equal, Guarantee(line, fine_print), equal)


def with_link(verdict: Verdict, link: Link, packing: str, error: float) -> Verdict:
    """Returns a verdict that names its link, and what the classical protocol would have sent."""
    named = dataclasses.replace(verdict, link=f"{describe_link(link)}; {packing}")
    return with_classical_cost(named, error)


def _failing(failures: int, blocks: int, wrong: float, copies: int) -> float:
    """Returns the largest chance that equal files fail so many tests or more.

    Each block is wrong with the chance `wrong`, and each of its tests then fails at most half the
    time. Where the numbers of wrong blocks are taken in steps, they are rounded up.
    """
    if copies == 1:
        return chance_of_at_least(failures, blocks, min(wrong, 1) / 2)
    counts, tails = _wrong_blocks(blocks, wrong)
    return float(tails @ _rises_in_failing(failures, copies, counts))


@functools.lru_cache(maxsize=1024)
def _wrong_blocks(blocks: int, wrong: float) -> tuple[tuple[int, ...], Reals]:
    """Returns numbers of wrong blocks from none to all, with the chance to exceed the one before.

    The numbers are close together as far as they are likely, and then jump to all the blocks.
    """
    likely = min(blocks, 2 * blocks * wrong + _WRONG_STEPS - 8)
    counts = np.ceil(np.arange(0, likely, max(1, likely / _WRONG_STEPS))).astype(int)
    return (*counts.tolist(), blocks), np.append(1.0, at_least(counts + 1, blocks, wrong))


@functools.lru_cache(maxsize=8192)
def _rises_in_failing(failures: int, copies: int, wrong_blocks: tuple[int, ...]) -> Reals:
    """Returns how much the chance of so many failures rises at each number of wrong blocks.

    It does not depend on the link, so a search over schemes asks for the same ones again and again.
    """
    rises = at_least(failures, copies * np.array(wrong_blocks), 0.5)
    rises[1:] -= rises[:-1].copy()
    return rises


@functools.lru_cache(maxsize=4096)
def _unlikely_passes(tests: int, ceiling: float, error: float) -> int:
    """Returns the fewest passes that distinct files reach with a chance of at most `error`."""
    # The normal approximation with Cornish and Fisher's term for skew is rarely off by two.
    sigmas = -float(special.ndtri(error))
    guess = tests * ceiling + sigmas * math.sqrt(tests * ceiling * (1 - ceiling))
    guess += (sigmas**2 - 1) * (1 - 2 * ceiling) / 6
    return _first_near(
        int(guess), tests + 1, lambda passes: chance_of_at_least(passes, tests, ceiling) <= error
    )


@functools.lru_cache(maxsize=4096)
def _unlikely_failures(blocks: int, wrong: float, copies: int, error: float) -> int:
    """Returns the fewest failures that equal files reach with a chance of at most `error`."""
    return bisect.bisect_left(
        range(blocks * copies + 1), True, key=lambda n: _failing(n, blocks, wrong, copies) <= error
    )


def _first_near(guess: int, end: int, holds: Callable[[int], bool]) -> int:
    """Returns the first number below `end` from which on `holds` is true, or else `end`.

    It steps away from `guess` by doubling strides before it bisects, so a good guess saves calls.
    """
    low, high, probe, stride = 0, end, min(max(guess, 0), end - 1), 1
    while low <= probe < high:
        if holds(probe):
            high, probe = probe, probe - stride
        else:
            low, probe = probe + 1, probe + stride
        stride *= 2
    return bisect.bisect_left(range(high), True, lo=low, key=holds)
