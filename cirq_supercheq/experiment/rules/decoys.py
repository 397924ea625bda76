"""The rule for random circuits on any machine: rank the pair among made-up pairs.

Every circuit has a codebook of its own, so none runs twice. If the hash acts as a random function,
the pair's circuits are then distributed exactly as those of a made-up file against itself if the
files are equal, and as those of two made-up files if they are not. The machine cannot tell which
circuit is which, so a rank test is exact whatever its noise and drift, and whatever the circuits'
depth and width.
"""

import collections
import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple, Self

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.random.stream import SEED_BYTES
from cirq_supercheq.experiment.experiment import (
    MORE_SHOTS,
    Chances,
    Experiment,
    Ruling,
    Tallies,
    Trial,
    inconclusive,
    pair_name,
    total,
)
from cirq_supercheq.experiment.rules.controls import SIGNIFICANCE
from cirq_supercheq.experiment.rules.sizing import MAX_SHOTS, WANTED_CHANCE, fewest
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.referee.decision import Tally, chance_of_at_least
from cirq_supercheq.referee.guarantee import FROM_HASHING, Guarantee
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.significance import RankTest, chance_of_ranks, rank_test

Rates = npt.NDArray[np.float64]

QUIETER_DEVICE = (
    "No number of shots would do. Use fewer qubits or less depth, as leaving out the encoding "
    "does, or else a quieter device."
)
# These round figures were not tuned, and change only what is planned.
_MOST_DECOYS = 150
# What loading one more circuit is taken to cost, in shots.
_SHOTS_A_CIRCUIT_IS_WORTH = 300
# The shots to try next if a run had too few to show any gap between the two kinds of decoy.
_SHOTS_TO_FIND_A_GAP = 3000
# The Monte Carlo samples that estimate the chance of a verdict: for each pair, and at most in all.
_SAMPLES, _MOST_SAMPLES = 1000, 5000
_FINE_PRINT = (
    "Both bounds are exact under any noise and drift, if SHAKE-256 acts as a random function and "
    'the circuits ran in their random order{also}. To force a false "equal", someone who knows the '
    "codebooks must find files with a fidelity above about 1/2 in {codebooks} of them at once. "
    "Whoever trusts a hash can send its 256 bits instead, so this exercises the protocol and saves "
    "nothing."
)
_RUN_AFRESH = "Run the circuits in their order, and with a seed that this machine has not seen."
_FOR_A_SUBSAMPLE = Guarantee(
    "assumes no drift within a circuit",
    "Since the circuits had unequal shots, it also assumes that the noise does not drift within "
    "one.",
)
# NumPy draws a subsample only of fewer shots than this.
_TOO_MANY_TO_SUBSAMPLE = 10**9


class DecoyRates(NamedTuple):
    """Samples of the true pass rate of a circuit, on equal files and on distinct ones."""

    equal: Rates
    distinct: Rates


@dataclasses.dataclass(frozen=True, kw_only=True)
class DecoyExperiment(Experiment):
    """Each pair in `rounds` codebooks, among decoys that all the pairs share.

    Attributes:
        decoys: The circuits of a made-up file against itself, and also those of two made-up files.
        shares_codebooks: Whether every pair has the first codebooks, as in job files of version 2.
            Replicas then repeat each other's circuits, which decoys never do.
        pairs: The pairs to compare, by the files' positions. The default is every two files of
            equal length.
    """

    decoys: int
    shares_codebooks: bool = False
    pairs: tuple[tuple[int, int], ...] | None = None

    def self_test(self, i: int) -> Trial:
        """Returns a circuit of file `i` against itself, in a codebook that no pair has."""
        return Trial(i, i, codebook=self._codebook(i, i, 0))

    def named(self, kind: Literal["equal", "distinct"]) -> list[str]:
        """Returns the names of the decoys of one kind."""
        return [f"decoy_{kind}_{number}" for number in range(self.decoys)]

    def favours_first_runs(self, tallies: Tallies) -> bool:
        """Returns whether the machine treats the first run of a circuit unlike its repeats.

        It counts the shared codebooks in which the first pair to run has the highest pass rate, or
        the lowest. The order is random, so without memory every pair is as likely to.
        """
        by_codebook = collections.defaultdict(list)
        for name, trial in self.trials().items():
            if isinstance(trial.alice, int) and name in tallies:
                by_codebook[trial.codebook].append(tallies[name].rate)
        shared = [rates for rates in by_codebook.values() if len(rates) > 1]
        if not shared:
            return False
        highest = sum(first > max(later) for first, *later in shared)
        lowest = sum(first < min(later) for first, *later in shared)
        by_chance = 1 / min(map(len, shared))
        return chance_of_at_least(max(highest, lowest), len(shared), by_chance) <= SIGNIFICANCE

    def sized(
        self, rates: DecoyRates, error: float, shots: int | None = None, num_pairs: int = 1
    ) -> Self | None:
        """Returns the cheapest experiment that is likely to settle so many pairs, if one is."""
        if rates.equal.mean() <= rates.distinct.mean():
            return None
        best, least_cost = None, math.inf
        for rounds, decoys in group_sizes(error):
            circuits = num_pairs * rounds + 2 * decoys
            if circuits * (_SHOTS_A_CIRCUIT_IS_WORTH + (shots or 0)) >= least_cost:
                break
            candidate = dataclasses.replace(self, rounds=rounds, decoys=decoys)
            needed = candidate._shots_needed(rates, error, shots, num_pairs)
            if needed and (cost := circuits * (_SHOTS_A_CIRCUIT_IS_WORTH + needed)) < least_cost:
                best, least_cost = dataclasses.replace(candidate, shots=needed), cost
        return best

    def chances(self, tallies: Tallies, i: int, j: int) -> Chances:
        """Returns the p-value in favour of each verdict."""
        (pair, same, apart), _ = self._rates(tallies, i, j)
        return Chances(chance_of_ranks(pair, apart), chance_of_ranks(-pair, -same))

    def follow_up(self, tallies: Tallies, error: float, i: int, j: int) -> Self | None:
        """Returns a follow-up that is likely to give a verdict at the measured rates, or None."""
        (_, same, apart), shots = self._rates(tallies, i, j)
        sized = self._sized_as_measured(same, apart, shots, error)
        if sized is None and shots < _SHOTS_A_CIRCUIT_IS_WORTH:
            sized = self.with_shots(_SHOTS_TO_FIND_A_GAP, error)
        # Rates read off few shots are rough, so this leaves a margin.
        return sized and dataclasses.replace(sized, shots=min(2 * sized.shots, MAX_SHOTS))

    def with_shots(self, shots: int, error: float) -> Self:
        """Returns the experiment with these shots, and with enough circuits to reach `error`."""
        rounds, decoys = max((self.rounds, self.decoys), next(group_sizes(error)))
        return dataclasses.replace(self, shots=shots, rounds=rounds, decoys=decoys)

    @property
    def last_advice(self) -> str:
        """The advice to give when `follow_up` finds no follow-up."""
        return QUIETER_DEVICE

    def chance_of_verdict(
        self, rates: DecoyRates, error: float, shots: int, samples: int = _SAMPLES
    ) -> float:
        """Returns the estimated chance of a verdict: the lower of those for equal and distinct."""
        if (test := rank_test(self.rounds, self.decoys, error)) is None:
            return 0.0
        rng = np.random.default_rng(0)

        def draw(kind: Rates, circuits: int) -> Rates:
            return rng.binomial(shots, rng.choice(kind, (samples, circuits))) / shots

        same, apart = (draw(kind, self.decoys) for kind in rates)
        findings = (_findings(test, draw(kind, self.rounds), same, apart) for kind in rates)
        return min(float((equal | different).mean()) for equal, different in findings)

    def _shots_needed(
        self, rates: DecoyRates, error: float, shots: int | None, num_pairs: int = 1
    ) -> int | None:
        samples = min(num_pairs * _SAMPLES, _MOST_SAMPLES)
        chance = functools.partial(self.chance_of_verdict, rates, error, samples=samples)
        wanted = WANTED_CHANCE ** (1 / num_pairs)
        return fewest(lambda n: chance(n) >= wanted, shots or 1, shots or MAX_SHOTS)

    def _pairs(self) -> list[tuple[int, int]]:
        return super()._pairs() if self.pairs is None else list(self.pairs)

    def _trials(self) -> Iterator[tuple[str, Trial]]:
        for (i, j), number in itertools.product(self._pairs(), range(self.rounds)):
            yield pair_name(i, j, number), Trial(i, j, codebook=self._codebook(i, j, number))
        if self._pairs():
            # Fresh decoys make the bound a matter of the referee's coins, not of one fixed draw.
            made_up = functools.partial(seeded_generator(self.seed, stream=1).bytes, SEED_BYTES)
            for same, apart in zip(self.named("equal"), self.named("distinct"), strict=True):
                yield same, Trial(file := made_up(), file)
                yield apart, Trial(made_up(), made_up())

    def _codebook(self, i: int, j: int, number: int) -> int:
        if self.shares_codebooks:
            return number
        return self._first_codebook + (i * len(self.lengths) + j) * self.rounds + number

    @functools.cached_property
    def _first_codebook(self) -> int:
        # It is drawn, so that comparing the same files again repeats no circuit either.
        return int(seeded_generator(self.seed, stream=3).integers(1, 1 << 62))

    def _references(self, i: int, j: int) -> list[str]:
        return self.named("equal") + self.named("distinct")

    def _rule(self, tallies: Tallies, error: float, i: int, j: int) -> Ruling:
        (pair, same, apart), shots = self._rates(tallies, i, j)
        evidence = (
            f"the pair passed {_span(pair)} in {counted(self.rounds, 'codebook')}, equal decoys "
            f"{_span(same)} and distinct ones {_span(apart)}"
        )
        means = float(same.mean()), float(apart.mean())
        is_subsample = any(tallies[name].shots != shots for name in self.needs(i, j))
        if is_subsample:
            drawn = counted(shots, "shot")
            evidence += f", in {drawn} drawn from each circuit, since one has no more"
        test = rank_test(self.rounds, self.decoys, error)
        equal, different = (False, False) if test is None else _findings(test, pair, same, apart)
        if test is None or not (equal or different):
            raise self._shortfall(evidence, lambda: self._advice(tallies, error, i, j), *means)
        check = rank_test(self.rounds, self.decoys, SIGNIFICANCE)
        if equal and not self.account.is_checked and check and check.finds_above(pair, same):
            cause = f"{evidence}, but equal files cannot beat the equal decoys"
            raise inconclusive(cause, _RUN_AFRESH, *means)
        tested = total(tallies, self.rounds_of(i, j))
        threshold = math.ceil(_midpoint(same, apart).item() * tested.shots)
        codebooks = self.rounds - test.most_inversions // self.decoys
        guarantee = self._guarantee(codebooks)
        if is_subsample:
            guarantee += _FOR_A_SUBSAMPLE
        return Ruling(bool(equal), threshold, test.level, test.level, guarantee, evidence)

    def _rates(self, tallies: Tallies, i: int, j: int) -> tuple[list[Rates], int]:
        """Returns the pass rates of the pair and of each kind of decoy, and the shots of each."""
        groups = (self.rounds_of(i, j), self.named("equal"), self.named("distinct"))
        alike = self._with_equal_shots({name: tallies[name] for name in self.needs(i, j)})
        rates = [np.array([alike[name].rate for name in names]) for names in groups]
        return rates, round(alike[groups[0][0]].shots)

    def _with_equal_shots(self, tallies: Tallies) -> Tallies:
        """Returns a random subsample of each tally, as large as the smallest.

        A rate from fewer shots varies more, so ranks compare like with like only then.
        """
        least, most = (pick(tally.shots for tally in tallies.values()) for pick in (min, max))
        if least == most:
            return tallies
        if most >= _TOO_MANY_TO_SUBSAMPLE or any(t.passes % 1 for t in tallies.values()):
            cause = (
                f"the circuits have from {least:,.0f} to {most:,.0f} shots, and no fair subsample "
                "can be drawn from such counts"
            )
            raise inconclusive(cause, "Give every circuit the same number of shots.", 1.0, 1.0)
        rng, drawn = seeded_generator(self.seed, stream=4), int(least)
        return {
            name: Tally(
                int(rng.hypergeometric(int(t.passes), int(t.shots - t.passes), drawn)), drawn
            )
            for name, t in tallies.items()
        }

    def _guarantee(self, codebooks: int) -> Guarantee:
        """Returns what both verdicts assume, given the codebooks that a forger must beat."""
        line, also = FROM_HASHING, ""
        if self.shares_codebooks and not self.account.is_checked:
            line += ", if the circuits ran in order and a repeat is like a first run"
            also = ", on a machine that treats a repeated circuit as it does a new one"
        elif not self.account.is_checked:
            line += ", if each circuit ran once and in order"
            also = ", and none had run on this machine before"
        return Guarantee(line, _FINE_PRINT.format(also=also, codebooks=codebooks))

    def _advice(self, tallies: Tallies, error: float, i: int, j: int) -> str:
        if rank_test(self.rounds, self.decoys, error) is None:
            least = 1 / math.comb(self.rounds + self.decoys, self.rounds)
            return f"These circuits reach no error below {least:.2g}. Make a job for this error."
        if (follow_up := self.follow_up(tallies, error, i, j)) is None:
            return self.last_advice
        (_, same, apart), shots = self._rates(tallies, i, j)
        # `shots=` does not add the follow-up's further circuits, so size the shots for these.
        needed = self._shots_needed(_true_rates(same, apart, shots), error, None)
        return MORE_SHOTS.format(max(2 * needed if needed else follow_up.shots, 2 * shots))

    def _sized_as_measured(
        self, same: Rates, apart: Rates, shots: int, error: float
    ) -> Self | None:
        # A smaller gap between the two kinds of decoy could be chance, and is worth no more shots.
        two_standard_errors = 2 * math.sqrt((same.var() + apart.var()) / self.decoys)
        if same.mean() - apart.mean() <= two_standard_errors:
            return None
        return self.sized(_true_rates(same, apart, shots), error)


def group_sizes(error: float) -> Iterator[tuple[int, int]]:
    """Yields growing numbers of rounds and of decoys whose rank test can reach `error`.

    >>> next(group_sizes(1e-6))
    (13, 10)
    """
    decoys = 1
    while math.comb(_rounds_for(decoys) + decoys, decoys) * error < 1:
        decoys += 1
    limit = max(decoys, min(6 * decoys + 10, _MOST_DECOYS))
    while decoys <= limit:
        yield _rounds_for(decoys), decoys
        decoys += 1 + decoys // 8


def _rounds_for(decoys: int) -> int:
    # A round costs one circuit, and a decoy of each kind two, so there are more rounds than decoys.
    return math.ceil(1.3 * decoys - 1e-9)


def _findings(
    test: RankTest, pair: Rates, same: Rates, apart: Rates
) -> tuple[npt.NDArray[np.bool_], npt.NDArray[np.bool_]]:
    """Returns whether the files are shown to be equal, and whether to be different."""
    not_distinct = test.finds_above(pair, apart)
    not_equal = test.finds_above(-pair, -same)
    # The bound does not need the midpoint, which only makes a collision harder to forge. A few
    # rounds may fall below it: as many as the rank test already tolerates.
    tolerated = test.most_inversions // apart.shape[-1]
    is_high = (pair <= _midpoint(same, apart)).sum(axis=-1) <= tolerated
    return not_distinct & is_high & ~not_equal, not_equal


def _midpoint(same: Rates, apart: Rates) -> Rates:
    medians = (np.median(kind, axis=-1, keepdims=True) for kind in (same, apart))
    return np.asarray(sum(medians) / 2)


def _true_rates(same: Rates, apart: Rates, shots: int) -> DecoyRates:
    return DecoyRates(_without_shot_noise(same, shots), _without_shot_noise(apart, shots))


def _without_shot_noise(rates: Rates, shots: int) -> Rates:
    """Returns the rates shrunk towards their mean, to take shot noise out of their variance."""
    mean, variance = rates.mean(), rates.var()
    shot_variance = mean * (1 - mean) / shots
    kept = math.sqrt(1 - shot_variance / variance) if variance > shot_variance else 0.0
    return np.asarray(mean + kept * (rates - mean))


def _span(rates: Rates) -> str:
    low, high = (f"{100 * rate:.0f}" for rate in (rates.min(), rates.max()))
    return f"{low}%" if low == high else f"{low}-{high}%"
