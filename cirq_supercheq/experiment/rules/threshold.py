"""The rule for fingerprints with a proven bound, on a noisy machine.

Under Pauli noise, distinct graph states pass no more often than they do without noise, so a pair
that passes significantly more often is equal. Equal files make the pair's circuit the very same as
that of either file against itself, so a pair that passes significantly less often than those is
different, under any noise and any encoding.
"""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Self

from scipy import special

from cirq_supercheq.experiment.account import Justification, Noise, Twirl
from cirq_supercheq.experiment.experiment import (
    ANOTHER_ENCODING,
    MORE_SHOTS,
    Chances,
    Ruling,
    Tallies,
    Trial,
    pair_name,
    tested_files,
    total,
)
from cirq_supercheq.experiment.rules import controls
from cirq_supercheq.experiment.rules.controls import ControlledExperiment, Round
from cirq_supercheq.experiment.rules.noiseless import NoiselessExperiment
from cirq_supercheq.experiment.rules.sizing import MAX_SHOTS, ONE_SIGMA_TAIL, WANTED_CHANCE, fewest
from cirq_supercheq.referee.decision import Tally, chance_of_at_least
from cirq_supercheq.referee.guarantee import Guarantee
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.significance import (
    chance_of_so_few,
    chance_of_so_many,
    chance_over_circuits,
)
from cirq_supercheq.referee.verdict import Verdict

MORE_TWIRLS = "Take {:,} twirls (--twirls)."
# These round figures were not tuned, and change only what is planned.
_MOST_TWIRLS = 300
# A job's extension cannot switch to decoys, so it may take more twirls than a first plan.
_MOST_TWIRLS_IN_A_FOLLOW_UP = 2000
# A follow-up takes at most this many times the shots. A rough rate close to that of distinct files
# would call for vast numbers, and is better measured again first.
_MOST_GROWTH = 30
_SHOTS_PER_TWIRL = 50
# The variance of the pass rate between twirls that a plan allows for.
_TWIRL_VARIANCE = 0.003
# The shots to take when no number of them is likely to give a verdict. A rate measured from fewer
# counts as rough.
_FALLBACK_SHOTS = 1000
# With a p-value for "different" below this, more shots are worth it even if "equal" is unreachable.
_LEVEL_FOR_MORE_SHOTS = 0.01
# Keeps rounding from taking a whole number of passes below a threshold.
_ROUNDING = 1e-9
# The standard deviations by which a plan must clear its threshold.
_SIGMAS = float(special.ndtri(WANTED_CHANCE))
_FOR_DIFFERENT = Guarantee(
    "assumes that shots are independent and the noise does not drift",
    '"Different" is exact if shots are independent and the noise does not drift.',
)
_MITIGATED = Guarantee(
    "assumes the calibrated readout errors",
    '"Equal" also assumes that the readout errors are as calibrated.',
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class ThresholdExperiment(ControlledExperiment):
    """Each pair, and each file against itself. With several rounds, each has its own twirl.

    Attributes:
        bias_factor: The factor by which readout mitigation shrinks 2 x pass rate - 1.
        reference_shots: The runs of each self-test and control, if those are more than `shots`.
        self_tests_passed: Whether no test of a file against itself has failed. `verdict` sets it.
        follows_a_failure: Whether any test failed in an earlier experiment on the same files.
    """

    bias_factor: float = 1.0
    reference_shots: int = 0
    self_tests_passed: bool = False
    follows_a_failure: bool = False

    @property
    def justification(self) -> Justification:
        """What the bound on a false "equal" rests on."""
        return self.account.justification(
            self.encoding, self.test, self_tests_passed=self.self_tests_passed
        )

    def shots_of(self, trial: Trial) -> int:
        is_pair = isinstance(trial.bob, int) and trial.alice != trial.bob
        return self.shots if is_pair else max(self.shots, self.reference_shots)

    def verdict(
        self, tallies: Tallies, error: float, method: str, pair: tuple[int, int] = (0, 1)
    ) -> Verdict:
        """Returns the verdict, by the paper's rule if no noise was declared and none has shown."""
        seen = self._with_self_test_results(tallies, *pair)
        tested = total(tallies, self.rounds_of(*pair))
        # Without noise a pair passes every test, or no more than distinct files can. A rate in
        # between shows that there is noise after all.
        max_rate = self.max_distinct_rate(self.lengths[pair[0]])
        as_distinct = chance_of_so_many(tested, max_rate)
        fits_no_noise = tested.rate == 1 or as_distinct > error or self.account.is_checked
        if self.account.noise is Noise.NONE and seen.self_tests_passed and fits_no_noise:
            shared = dataclasses.fields(NoiselessExperiment)
            noiseless = NoiselessExperiment(**{f.name: getattr(self, f.name) for f in shared})
            return noiseless.verdict(tallies, error, method, pair)
        return ControlledExperiment.verdict(seen, tallies, error, method, pair)

    def chances(self, tallies: Tallies, i: int, j: int) -> Chances:
        """Returns the p-value in favour of each verdict."""
        seen, rounds = self._with_self_test_results(tallies, i, j), self._rounds(tallies, i, j)
        shots = round(total(tallies, self.rounds_of(i, j)).shots)
        equal = seen._false_equal(math.floor(seen._passes(rounds)), shots, self.lengths[i])
        return Chances(equal, _chance_if_equal(rounds))

    def follow_up(self, tallies: Tallies, error: float, i: int, j: int) -> Self | None:
        """Returns a follow-up that is likely to give a verdict at the measured rates, or None."""
        tested, alone = total(tallies, self.rounds_of(i, j)), total(tallies, self._references(i, j))
        seen = self._with_self_test_results(tallies, i, j)
        needs_twirls = seen.justification is Justification.EACH_CIRCUIT_TWIRLED
        shots = max(self.shots, _SHOTS_PER_TWIRL) if needs_twirls else None
        sized = seen._sized_as_measured(alone, error, shots, _MOST_TWIRLS_IN_A_FOLLOW_UP)
        if sized is not None:
            most = max(_FALLBACK_SHOTS, _MOST_GROWTH * self.shots)
            return dataclasses.replace(sized, shots=min(sized.shots, most))
        if self.chances(tallies, i, j).different > _LEVEL_FOR_MORE_SHOTS:
            return None
        # A gap that is barely significant is likely to be overestimated, so plan for a smaller one.
        rate, distinct = alone.low(ONE_SIGMA_TAIL), tested.high(ONE_SIGMA_TAIL)
        shots = fewest(
            lambda n: _shows_gap(n * self.rounds, rate, distinct, error), self.shots, MAX_SHOTS
        )
        return None if shots is None else self.with_shots(shots, error)

    def with_shots(self, shots: int, error: float) -> Self:
        """Returns the experiment with these shots, which needs no more circuits for any `error`."""
        return dataclasses.replace(self, shots=shots)

    @property
    def last_advice(self) -> str:
        """The advice to give when `follow_up` finds no follow-up."""
        if self.justification is Justification.NONE:
            return f'These circuits cannot prove "equal" under this noise. {ANOTHER_ENCODING}'
        return f"No number of shots would do. {ANOTHER_ENCODING}"

    def max_distinct_rate(self, num_bits: int) -> float:
        """Returns the highest pass rate of distinct files, unless there is no `justification`."""
        noiseless = self.encoding.miss_probability(num_bits, self.test.pass_probability)
        return 0.5 + self.bias_factor * (noiseless - 0.5)

    def sized(
        self, rate: float, error: float, shots: int | None = None, most_twirls: int = _MOST_TWIRLS
    ) -> Self | None:
        """Returns the smallest experiment that is likely to conclude, if there is one.

        Args:
            rate: How often equal files pass.
            error: The largest chance of a wrong verdict.
            shots: The runs of each circuit, if they are given.
            most_twirls: The most rounds, if each has a twirl.
        """
        if self.justification is Justification.NONE:
            return None
        if self.justification is Justification.EACH_CIRCUIT_TWIRLED:
            twirled = dataclasses.replace(self, shots=shots or _SHOTS_PER_TWIRL)
            twirls = fewest(
                lambda n: dataclasses.replace(twirled, rounds=n).is_likely(rate, error),
                2,
                most_twirls,
            )
            return None if twirls is None else dataclasses.replace(twirled, rounds=twirls)
        needed = fewest(
            lambda n: dataclasses.replace(self, shots=n).is_likely(rate, error),
            shots or 1,
            shots or MAX_SHOTS,
        )
        return None if needed is None else dataclasses.replace(self, shots=needed)

    def for_different_only(self, rate: float, error: float, shots: int | None = None) -> Self:
        """Returns an untwirled experiment that may still show files to differ, but not to agree."""
        account = dataclasses.replace(self.account, twirl=Twirl.NONE)
        needed = fewest(lambda n: self._shows_difference(n, rate, error), 1, MAX_SHOTS)
        shots = shots or max(needed or 0, _FALLBACK_SHOTS)
        return dataclasses.replace(self, account=account, rounds=1, shots=shots)

    def is_likely(self, rate: float, error: float) -> bool:
        """Returns whether either verdict would be reached, if equal files pass at this rate."""
        shots = self.rounds * self.shots
        threshold = self._threshold(shots, max(self.lengths), error)
        if self.justification is Justification.EACH_CIRCUIT_TWIRLED:
            spread = math.sqrt(rate * (1 - rate) / shots + _TWIRL_VARIANCE / self.rounds)
            shows_equality = rate - _SIGMAS * spread >= threshold / shots
        else:
            shows_equality = chance_of_at_least(threshold, shots, rate) >= WANTED_CHANCE
        return shows_equality and self._shows_difference(shots, rate, error)

    def _shows_difference(self, shots: int, rate: float, error: float) -> bool:
        """Returns whether the closest distinct files are likely to be found "different"."""
        worst = self.encoding.miss_probability(max(self.lengths), self.test.pass_probability) - 0.5
        # Noise lowers their bias as it does that of equal files. It can also undo the difference
        # between them, for which the factor 1.5 is a rough allowance.
        distinct = 0.5 + worst * min(self.bias_factor, 1.5 * (2 * rate - 1))
        return rate > 0.5 and _shows_gap(shots, rate, distinct, error)

    def _with_self_test_results(self, tallies: Tallies, i: int, j: int) -> Self:
        alone = total(tallies, self._references(i, j))
        alone += self._equal_control(tallies, i) or Tally(0, 0)
        self_tests_passed = alone.passes == alone.shots and not self.follows_a_failure
        return dataclasses.replace(self, self_tests_passed=self_tests_passed)

    def _passes(self, rounds: Sequence[Round]) -> float:
        """Returns the pair's passes. A twirl counts once, even with more shots than the others."""
        tested = sum((pair for pair, _, _ in rounds), Tally(0, 0))
        if self.justification is not Justification.EACH_CIRCUIT_TWIRLED:
            return tested.passes + _ROUNDING
        share = math.fsum(pair.rate for pair, _, _ in rounds) / self.rounds
        return share * round(tested.shots) + _ROUNDING

    def _twirls(self) -> list[int | None]:
        seeds = seeded_generator(self.seed, stream=1).integers(1 << 63, size=self.rounds)
        return list(seeds.tolist()) if self.rounds > 1 else [None]

    def _trials(self) -> Iterator[tuple[str, Trial]]:
        pairs = [*self._pairs(), *((i, i) for i in tested_files(self.lengths))]
        # All circuits of a round share a twirl, so that equal files give identical circuits.
        for (i, j), (number, twirl) in itertools.product(pairs, enumerate(self._twirls())):
            yield pair_name(i, j, number), Trial(i, j, twirl=twirl)

    def _references(self, i: int, j: int) -> list[str]:
        return self.rounds_of(i, i) + self.rounds_of(j, j)

    def _rounds(self, tallies: Tallies, i: int, j: int) -> list[Round]:
        names = zip(self.rounds_of(i, j), self.rounds_of(i, i), self.rounds_of(j, j), strict=True)
        return [Round(*(tallies[name] for name in three)) for three in names]

    def _rule(self, tallies: Tallies, error: float, i: int, j: int) -> Ruling:
        rounds = self._rounds(tallies, i, j)
        tested, alone = total(tallies, self.rounds_of(i, j)), total(tallies, self._references(i, j))
        shots, num_bits = round(tested.shots), self.lengths[i]
        threshold, max_rate = (
            self._threshold(shots, num_bits, error),
            self.max_distinct_rate(num_bits),
        )
        evidence = f"the pair passed {tested.rate:.1%}, each file against itself {alone.rate:.1%}"
        if self.justification is not Justification.NONE:
            evidence += f", and distinct files can pass {max_rate:.1%}"
        different = _chance_if_equal(rounds) <= error
        if not different and self._passes(rounds) < threshold:
            raise self._shortfall(
                evidence, lambda: self._advice(alone, tested, error), alone.rate, max_rate
            )
        if not self.account.is_checked:
            finding = self._drift(tallies, i, j) if different else controls.excess_of_pair(rounds)
            if finding := finding or self._exchanged_control(tallies, different, max_rate, i, j):
                raise controls.contradiction(finding, alone.rate, max_rate)
        bound = self._false_equal(threshold, shots, num_bits)
        for_equal = self.account.guarantee(self.justification)
        if self.justification is not Justification.NONE:
            for_equal += Guarantee.of_fidelity(self.encoding.guarantee)
        if self.bias_factor < 1:
            for_equal += _MITIGATED
        guarantee = Guarantee.of_rule(for_equal, _FOR_DIFFERENT, not different)
        ruling = Ruling(not different, min(threshold, shots), bound, error, guarantee, evidence)
        return self._checked(ruling, tallies, max_rate, i, j)

    def _exchanged_control(
        self, tallies: Tallies, different: bool, max_rate: float, i: int, j: int
    ) -> str | None:
        """Returns the finding if the pair and a control seem to have changed places."""
        tested, alone = total(tallies, self.rounds_of(i, j)), total(tallies, self._references(i, j))
        if different:
            names = [name for name in self._distinct_controls(i) if name in tallies]
            return controls.distinct_like_equal(total(tallies, names), tested, alone)
        return controls.equal_like_distinct(self._equal_control(tallies, i), tested, max_rate)

    def _drift(self, tallies: Tallies, i: int, j: int) -> str | None:
        """Returns the finding if drift, and not the files, may be why the pair passed less."""
        if self.rounds > 1:
            return controls.drift_between_twirls(self._rounds(tallies, i, j))
        first = self._first_like(i)
        earlier, later = tallies.get(pair_name(first, first)), self._equal_control(tallies, i)
        if earlier is None or later is None:
            return None
        # Noise may treat two files differently, so only the pair's own self-test must beat it.
        pair = tallies[pair_name(i, j)] if first in (i, j) else None
        return controls.drift_between_repeats(earlier, later, pair)

    def _threshold(self, shots: int, num_bits: int, error: float) -> int:
        """Returns the fewest passes that prove "equal", which may be more than the shots."""
        least = shots if self.justification is Justification.ASSUMED_NOISELESS else 0
        return bisect.bisect_left(
            range(shots + 1),
            True,
            lo=least,
            key=lambda passes: self._false_equal(passes, shots, num_bits) <= error,
        )

    def _false_equal(self, passes: int, shots: int, num_bits: int) -> float:
        if passes > shots:
            return 0.0
        if self.justification is Justification.NONE:
            return 1.0
        if self.justification is Justification.EACH_CIRCUIT_TWIRLED:
            return chance_over_circuits(
                passes / shots, self.rounds, self.max_distinct_rate(num_bits)
            )
        return chance_of_at_least(passes, shots, self.max_distinct_rate(num_bits))

    def _advice(self, alone: Tally, tested: Tally, error: float) -> str:
        if (better := self._sized_as_measured(alone, error, None, _MOST_TWIRLS)) is None:
            return self.last_advice
        if self.justification is Justification.EACH_CIRCUIT_TWIRLED:
            return MORE_TWIRLS.format(max(better.rounds, 2 * self.rounds))
        return MORE_SHOTS.format(max(better.shots, 2 * round(tested.shots / self.rounds)))

    def _sized_as_measured(
        self, alone: Tally, error: float, shots: int | None, most_twirls: int
    ) -> Self | None:
        # Plan for a rate one standard error below the measured one, or failing that for the
        # measured rate. If the shots were few, also try three standard errors above it.
        rates = [alone.low(ONE_SIGMA_TAIL), alone.rate]
        if alone.shots < _FALLBACK_SHOTS:
            rates.append(alone.high(0.001))
        return next(filter(None, (self.sized(r, error, shots, most_twirls) for r in rates)), None)


def _chance_if_equal(rounds: Sequence[Round]) -> float:
    """Returns the chance that equal files pass so much less often than each against itself."""
    return chance_of_so_few((pair, hers + his) for pair, hers, his in rounds)


def _shows_gap(shots: int, rate: float, distinct: float, error: float) -> bool:
    """Returns whether Fisher's test is likely to tell two pass rates apart, by a z-test."""
    pooled = (2 * rate + distinct) / 3
    for_significance = -special.ndtri(error) * math.sqrt(1.5 * pooled * (1 - pooled))
    for_power = _SIGMAS * math.sqrt(distinct * (1 - distinct) + rate * (1 - rate) / 2)
    return bool((rate - distinct) * math.sqrt(shots) >= for_significance + for_power)
