"""Exact p-values for a difference between pass rates. None assumes a model of the noise."""

import bisect
import functools
import math
import sys
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy import special

from cirq_supercheq.referee.decision import Tally, chance_of_at_least


class RankTest(NamedTuple):
    """The Mann-Whitney test that some values lie above others, from the exact distribution.

    Attributes:
        most_inversions: How many pairs of a value and a reference may be tied or out of order.
        level: The chance of so few, if the values and the references are exchangeable.
    """

    most_inversions: int
    level: float

    def finds_above(
        self, values: npt.NDArray[np.float64], references: npt.NDArray[np.float64]
    ) -> npt.NDArray[np.bool_]:
        """Returns whether the values along the last axis lie above the references."""
        return np.asarray(_inversions(values, references) <= self.most_inversions)


def rank_test(num_values: int, num_references: int, error: float) -> RankTest | None:
    """Returns the most tolerant rank test within `error`, or None if the values are too few.

    >>> test = rank_test(11, 12, 1e-6)
    >>> test.most_inversions, f"{test.level:.2g}"
    (0, '7.4e-07')
    """
    levels = _rank_levels(num_values, num_references)
    most = bisect.bisect_right(levels, error) - 1
    return RankTest(most, levels[most]) if most >= 0 else None


def chance_of_ranks(values: npt.NDArray[np.float64], references: npt.NDArray[np.float64]) -> float:
    """Returns the exact one-sided Mann-Whitney p-value that values lie above references.

    >>> chance_of_ranks(np.array([3.0, 4.0]), np.array([1.0, 2.0])) * 6
    1.0
    """
    return _rank_levels(len(values), len(references))[int(_inversions(values, references))]


def _inversions(
    values: npt.NDArray[np.float64], references: npt.NDArray[np.float64]
) -> npt.NDArray[np.int64]:
    is_inverted = values[..., :, np.newaxis] <= references[..., np.newaxis, :]
    return np.asarray(is_inverted.sum(axis=(-1, -2)))


@functools.cache
def _rank_levels(num_values: int, num_references: int) -> list[float]:
    """Returns the chance of at most u inversions, for each u."""
    # The orders with u inversions are counted by the Gaussian binomial coefficient's term in q^u.
    orders = np.zeros(num_values * num_references + 1, object)
    orders[0] = 1
    for k in range(1, num_values + 1):
        orders[num_references + k :] -= orders[: max(0, len(orders) - num_references - k)].copy()
        for start in range(k):
            orders[start::k] = orders[start::k].cumsum()
    total = math.comb(num_values + num_references, num_values)
    return [count / total for count in orders.cumsum()]


def chance_of_so_many(tally: Tally, rate: float) -> float:
    """Returns the p-value that a tally's pass rate is above `rate`: the binomial test."""
    return chance_of_at_least(round(tally.passes), round(tally.shots), rate)


def chance_of_so_few(strata: Iterable[tuple[Tally, Tally]]) -> float:
    """Returns the p-value that the first tally of each pair has a lower pass rate than the second.

    The null hypothesis is that the two share a rate, which may differ from pair to pair. This is
    the one-sided Fisher's exact test, stratified by pair.

    >>> round(chance_of_so_few([(Tally(0, 4), Tally(4, 4))]) * 70, 9)
    1.0
    """
    # The distribution of the first tallies' passes above the least possible, and the value seen.
    chances, seen = np.ones(1), 0
    for tested, reference in strata:
        drawn, others = round(tested.shots), round(reference.shots)
        passes = round(tested.passes) + round(reference.passes)
        possible = np.arange(max(0, passes - others), min(drawn, passes) + 1)
        weights = log_choose(drawn, possible) + log_choose(others, passes - possible)
        chances = np.convolve(chances, special.softmax(weights))
        seen += round(tested.passes) - int(possible[0])
    return float(chances[: seen + 1].sum())


def chance_over_circuits(share: float, circuits: int, rate: float) -> float:
    """Returns a bound on the chance that random circuits pass so large a share of their shots.

    Only the mean over the circuits is known to be at most `rate`, so each circuit counts as one
    observation however many shots it has (Hoeffding 1963, Theorem 1).
    """
    return math.exp(-circuits * divergence(share, rate))


def divergence(rate: float, other: float) -> float:
    """Returns the relative entropy of two pass rates in nats, or 0 unless `rate` is the higher."""
    if not other < rate <= 1:
        return 0.0
    return float(special.rel_entr(rate, other) + special.rel_entr(1 - rate, 1 - other))


def level_after(earlier: Sequence[float], level: float) -> float:
    """Returns how small the next p-value must be for all of them to be significant at `level`.

    They are joined by Fisher's method: minus the logarithm of a product of k uniform numbers has
    a gamma distribution. It is enough that each p-value is valid given all that came before it,
    so the size of each experiment may depend on the earlier ones.

    >>> f"{level_after([1e-4], 5e-8):.2g}", f"{level_after([1.0], 5e-8):.2g}"
    ('2.4e-05', '2.4e-09')
    """
    shown = -math.fsum(math.log(max(chance, sys.float_info.min)) for chance in earlier)
    return math.exp(min(0.0, shown - special.gammainccinv(len(earlier) + 1, level)))


def log_choose(n: npt.ArrayLike, k: npt.NDArray[np.int64]) -> npt.NDArray[np.float64]:
    """Returns the logarithm of each binomial coefficient."""
    return np.asarray(-np.log1p(n) - special.betaln(np.subtract(n, k) + 1, k + 1))
