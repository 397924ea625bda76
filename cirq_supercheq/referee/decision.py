"""The referee's rule when equal files fail some tests too: count the passes against a threshold."""

import bisect
import dataclasses
import math
import numbers
from typing import Self

from scipy import special

from cirq_supercheq.foundation.errors import InvalidInputError, SupercheqError
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_probability
from cirq_supercheq.foundation.values import Value

MAX_COPIES = 1_000_000


class InconclusiveError(SupercheqError):
    """The counts support neither "equal" nor "different" within the error asked for.

    The message says what would work, such as more shots or another encoding.

    Attributes:
        rates: The pass rates that could not be told apart.
    """

    def __init__(self, message: str, rates: "PassRates") -> None:
        super().__init__(message, rates)
        self.rates = rates

    def __str__(self) -> str:
        return str(self.args[0])


@dataclasses.dataclass(frozen=True, repr=False)
class Tally(Value):
    """How many of a number of independent tests passed. Tallies add up.

    Counts that a service has mitigated may be fractional; the bounds are then approximate.

    Attributes:
        passes: The number of tests that passed.
        shots: The number of tests that ran.
    """

    passes: float
    shots: float

    def __post_init__(self) -> None:
        are_numbers = all(isinstance(count, numbers.Real) for count in (self.passes, self.shots))
        if not (are_numbers and 0 <= self.passes <= self.shots < math.inf):
            raise InvalidInputError(
                f"passes must lie between 0 and shots ({self.shots!r}), not {self.passes!r}."
            )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.passes + other.passes, self.shots + other.shots)

    @property
    def rate(self) -> float:
        """The share of the tests that passed."""
        return self.passes / self.shots

    def low(self, doubt: float) -> float:
        """Returns a one-sided (Clopper-Pearson) lower confidence bound on the true pass rate.

        Args:
            doubt: The significance level: the largest chance that the true rate is lower still.

        Raises:
            InvalidInputError: If `doubt` is not strictly between 0 and 1.
        """
        doubt = require_probability("doubt", doubt, exclusive=True)
        if self.passes == 0:
            return 0.0
        return float(special.betaincinv(self.passes, self.shots - self.passes + 1, doubt))

    def high(self, doubt: float) -> float:
        """Returns a one-sided (Clopper-Pearson) upper confidence bound on the true pass rate.

        Args:
            doubt: The significance level: the largest chance that the true rate is higher still.

        Raises:
            InvalidInputError: If `doubt` is not strictly between 0 and 1.
        """
        return 1 - Tally(self.shots - self.passes, self.shots).low(doubt)


@dataclasses.dataclass(frozen=True, repr=False)
class DecisionRule(Value):
    """Calls two files equal when at least `threshold` of `copies` tests pass.

    Attributes:
        copies: The number of tests.
        threshold: The fewest passes that mean "equal".
        false_equal: A bound on the chance of calling distinct files equal.
        false_different: A bound on the chance of calling equal files different.
    """

    copies: int
    threshold: int
    false_equal: float
    false_different: float

    def accepts(self, passes: float) -> bool:
        """Returns whether the verdict is "equal".

        Args:
            passes: How many of the `copies` tests passed.

        Raises:
            InvalidInputError: If `passes` is not from 0 to `copies`.
        """
        return bool(Tally(passes, self.copies).passes >= self.threshold)


@dataclasses.dataclass(frozen=True, repr=False)
class PassRates(Value):
    """How often equal files and distinct files pass one test, from which a threshold follows.

    >>> rule = PassRates(equal=0.9, distinct=0.625).rule(error=1e-6)
    >>> rule.copies, rule.threshold
    (196, 154)

    Without noise this is the paper's rule, under which every test must pass:

    >>> rule = PassRates(equal=1, distinct=0.625).rule(error=1e-6)
    >>> rule.copies, rule.threshold, rule.false_different
    (30, 30, 0.0)

    Attributes:
        equal: Equal files pass at least this often.
        distinct: Distinct files pass at most this often.
        doubt: The significance level of the two rates, if they were measured: the largest chance
            that each is not the bound that it claims to be. It is added to both error bounds.
    """

    equal: float
    distinct: float
    doubt: float = 0.0

    def __post_init__(self) -> None:
        for name in ("equal", "distinct", "doubt"):
            object.__setattr__(self, name, require_probability(name, getattr(self, name)))

    @classmethod
    def from_tallies(cls, equal: Tally, distinct: Tally, doubt: float) -> Self:
        """Returns confidence bounds on the two pass rates, from calibration runs.

        Args:
            equal: The tests of equal files.
            distinct: The tests of the closest distinct files.
            doubt: The significance level of each bound. It must be below the `error` of any rule
                that is made from these rates.
        """
        return cls(equal.low(doubt), distinct.high(doubt), doubt)

    @property
    def gap(self) -> float:
        """How much more often equal files pass than distinct ones."""
        return self.equal - self.distinct

    def rule(self, error: float, *, max_copies: int = MAX_COPIES) -> DecisionRule:
        """Returns the rule with the fewest copies that keeps both errors within `error`.

        Args:
            error: The largest chance of a false "equal", and of a false "different".
            max_copies: The most tests that the rule may take.

        Raises:
            InconclusiveError: If equal files do not pass more often than distinct ones, or by too
                little for `max_copies`.
            InvalidInputError: If `error` is not above `doubt`.
        """
        tail = self._tail_allowed(error)
        max_copies = require_int("max_copies", max_copies, 1)
        # The threshold is an integer, so the error is not monotonic in the copies. It is monotonic,
        # and no higher, if the referee may toss a coin at the threshold, so bisect on that first.
        start = bisect.bisect_left(
            range(max_copies + 1), True, lo=1, key=lambda m: self._suffices_with_coin(m, tail)
        )
        for copies in range(start, max_copies + 1):
            rule = self._rule_at(copies, self._lowest_threshold(copies, tail))
            if rule.false_different <= error:
                return rule
        raise self._inconclusive(
            f"more than {counted(max_copies, 'copy', 'copies')} would be needed. Allow a larger "
            "error, or use a quieter device or a shallower encoding."
        )

    def rule_for(self, copies: int, error: float) -> DecisionRule:
        """Returns the rule for a fixed number of tests that minimises the larger of its errors.

        Args:
            copies: The number of tests.
            error: The largest chance of a false "equal", and of a false "different".

        Raises:
            InconclusiveError: If no threshold keeps both within `error`.
            InvalidInputError: If `error` is not above `doubt`.
        """
        self._tail_allowed(error)
        copies = require_int("copies", copies, 1)

        def rejects_too_often(threshold: int) -> bool:
            rejected = _fewer_than(threshold, copies, self.equal)
            return rejected >= chance_of_at_least(threshold, copies, self.distinct)

        crossing = bisect.bisect_left(range(copies + 1), True, lo=1, key=rejects_too_often)
        rules = (self._rule_at(copies, threshold) for threshold in (crossing, crossing - 1))
        best = min(rules, key=_larger_error)
        if _larger_error(best) > error:
            raise self._inconclusive(
                f"with {counted(copies, 'shot')} the error may be {_larger_error(best):.2g}. Take "
                f"{counted(self.rule(error).copies, 'shot')}, or allow a larger error."
            )
        return best

    def _tail_allowed(self, error: float) -> float:
        """Returns `error` minus the significance level of the rates: what the tests may use."""
        error = require_probability("error", error, exclusive=True)
        if error <= self.doubt:
            raise InvalidInputError(
                f"An error of {error:g} is out of reach of pass rates that are themselves wrong "
                f"with chance {self.doubt:g}. Calibrate with a smaller doubt."
            )
        if self.gap <= 0:
            raise self._inconclusive(
                "no gap is left. Use a quieter device, shorter files or a shallower encoding."
            )
        return error - self.doubt

    def _lowest_threshold(self, copies: int, tail: float) -> int:
        return bisect.bisect_left(
            range(copies + 1),
            True,
            key=lambda t: chance_of_at_least(t, copies, self.distinct) <= tail,
        )

    def _suffices_with_coin(self, copies: int, tail: float) -> bool:
        threshold = self._lowest_threshold(copies, tail)
        strict, lax = (
            chance_of_at_least(t, copies, self.distinct) for t in (threshold, threshold - 1)
        )
        coin = (tail - strict) / (lax - strict)
        strict, lax = (_fewer_than(t, copies, self.equal) for t in (threshold, threshold - 1))
        return strict + coin * (lax - strict) <= tail

    def _rule_at(self, copies: int, threshold: int) -> DecisionRule:
        return DecisionRule(
            copies,
            threshold,
            false_equal=min(1.0, self.doubt + chance_of_at_least(threshold, copies, self.distinct)),
            false_different=min(1.0, self.doubt + _fewer_than(threshold, copies, self.equal)),
        )

    def _inconclusive(self, reason: str) -> InconclusiveError:
        return InconclusiveError(
            f"The comparison is inconclusive: equal files may pass as few as {self.equal:.1%} of "
            f"the tests and distinct files as many as {self.distinct:.1%}, so {reason}",
            self,
        )


def _larger_error(rule: DecisionRule) -> float:
    return max(rule.false_equal, rule.false_different)


def chance_of_at_least(passes: int, copies: int, rate: float) -> float:
    """Returns the binomial upper tail, accurate however small it is."""
    if not 0 < passes <= copies:
        return float(passes <= 0)
    return float(special.betainc(passes, copies - passes + 1, rate))


def _fewer_than(passes: int, copies: int, rate: float) -> float:
    return chance_of_at_least(copies - passes + 1, copies, 1 - rate)
