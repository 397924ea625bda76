"""Controls: pairs whose answer is known, run to check our assumptions about an unknown machine.

They never support a verdict, and so cost none of its error. They can only withhold one. A
"self-test" compares a file with itself, and each check here returns a "finding": a clause that
says what contradicts the assumptions, or None.
"""

import dataclasses
import operator
from collections.abc import Sequence
from typing import Literal, NamedTuple

from cirq_supercheq.experiment.experiment import (
    Altered,
    Experiment,
    Ruling,
    Tallies,
    Trial,
    inconclusive,
    tested_files,
    total,
)
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.referee.decision import InconclusiveError, Tally, chance_of_at_least
from cirq_supercheq.referee.guarantee import Guarantee
from cirq_supercheq.referee.significance import (
    chance_of_so_few,
    chance_of_so_many,
    chance_over_circuits,
)

# The significance level of each check. It is low, so that chance seldom withholds a verdict.
SIGNIFICANCE = 1e-4
_WHAT_WORKS = (
    "Check the machine, or use a random-circuit encoding, whose verdict assumes nothing of the "
    "noise."
)
_SHORT_OF_SHOTS = Guarantee(
    "assumes that shots went missing at random",
    "Some shots are missing, so it also assumes that no shot is missing because of its outcome.",
)
_WITHOUT_CONTROLS = Guarantee(
    "no control has checked this", "No control has counts, so nothing has tested these assumptions."
)


class Round(NamedTuple):
    """The tallies of a pair and its two self-tests. For equal files the circuits are identical."""

    pair: Tally
    alice_alone: Tally
    bob_alone: Tally


@dataclasses.dataclass(frozen=True, kw_only=True)
class ControlledExperiment(Experiment):
    """An experiment whose bounds hold only if its `NoiseAccount` is right.

    For each length of file, the controls compare the first file with itself, and with a copy that
    has one bit flipped. They run last, so they also see a machine that changes on the way.

    Attributes:
        has_controls: Whether the controls are among the circuits.
    """

    has_controls: bool = False

    def controls(self) -> dict[str, Trial]:
        trials = {}
        firsts = dict.fromkeys(map(self._first_like, tested_files(self.lengths)))
        for i in firsts if self.has_controls else ():
            twirls = self._twirls()
            for number, twirl in enumerate(twirls):
                trials[control_name("distinct", i, number)] = Trial(i, Altered(i), twirl=twirl)
            # With twirls no equal control is needed: the self-tests are spread over the whole run.
            if twirls == [None]:
                trials[control_name("equal", i)] = Trial(i, i)
        return trials

    def controls_of(self, i: int) -> list[str]:
        if self.account.is_checked:
            return []
        return [*self._distinct_controls(i), control_name("equal", self._first_like(i))]

    def _twirls(self) -> list[int | None]:
        """Returns the seed of each round's twirl."""
        return [None]

    def _first_like(self, i: int) -> int:
        return self.lengths.index(self.lengths[i])

    def _distinct_controls(self, i: int) -> list[str]:
        return [control_name("distinct", self._first_like(i), k) for k in range(self.rounds)]

    def _equal_control(self, tallies: Tallies, i: int) -> Tally | None:
        return tallies.get(control_name("equal", self._first_like(i)))

    def _checked(self, ruling: Ruling, tallies: Tallies, max_rate: float, i: int, j: int) -> Ruling:
        """Returns the ruling with any further assumptions, after checking the distinct controls.

        Args:
            ruling: What the rule found.
            tallies: The tallies of the pair, and of whichever controls have run.
            max_rate: The highest pass rate of distinct files that the rule allows for.
            i: The position of one file.
            j: The position of the other.

        Raises:
            InconclusiveError: If the ruling is "equal", but a distinct control passed too often.
        """
        if self.account.is_checked:
            return ruling
        tested = total(tallies, self.rounds_of(i, j))
        controls = [tallies[name] for name in self._distinct_controls(i) if name in tallies]
        guarantee = ruling.guarantee
        if ruling.equal and any(tallies[name].shots < self.shots for name in self.rounds_of(i, j)):
            guarantee += _SHORT_OF_SHOTS
        if not controls:
            return ruling._replace(guarantee=guarantee + _WITHOUT_CONTROLS)
        rate = sum(control.rate for control in controls) / len(controls)
        if len(controls) > 1:
            chance = chance_over_circuits(rate, len(controls), max_rate)
        else:
            chance = chance_of_so_many(controls[0], max_rate)
        if ruling.equal and (chance <= SIGNIFICANCE or rate >= tested.rate):
            raise contradiction(
                f"the pair passed {tested.rate:.1%} of its tests, but files known to differ passed "
                f"{rate:.1%}, where at most {max_rate:.1%} is assumed",
                tested.rate,
                rate,
            )
        evidence = "; ".join(
            filter(None, [ruling.evidence, f"a distinct control passed {rate:.1%}"])
        )
        return ruling._replace(guarantee=guarantee, evidence=evidence)


def control_name(kind: Literal["equal", "distinct"], i: int, number: int = 0) -> str:
    """Returns the name of a control that is made from file `i`.

    >>> control_name("equal", 0), control_name("distinct", 0, 7)
    ('control_equal_0', 'control_distinct_0_7')
    """
    return f"control_{kind}_{i}_{number}" if number else f"control_{kind}_{i}"


def excess_of_pair(rounds: Sequence[Round]) -> str | None:
    """Returns the finding if the pair passed more often than a self-test, as no pair should."""
    pairs, hers, his = zip(*rounds, strict=True)
    for alone in (hers, his, list(map(operator.add, hers, his))):
        if chance_of_so_few(zip(alone, pairs, strict=True)) <= SIGNIFICANCE:
            tested, beaten = (sum(each, Tally(0, 0)) for each in (pairs, alone))
            return (
                f"the pair passed {tested.rate:.1%} of its tests, but a file against itself only "
                f"{beaten.rate:.1%}"
            )
    return None


def distinct_like_equal(control: Tally, pair: Tally, alone: Tally) -> str | None:
    """Returns the finding if the distinct control passed more than the pair, like a self-test."""
    if not control.shots or chance_of_so_few([(pair, control)]) > SIGNIFICANCE:
        return None
    if chance_of_so_few([(control, alone)]) <= SIGNIFICANCE:
        return None
    return f"files known to differ passed {control.rate:.1%}, as often as a file against itself"


def equal_like_distinct(control: Tally | None, pair: Tally, max_rate: float) -> str | None:
    """Returns the finding if the equal control passed less than the pair, like distinct files."""
    if control is None or chance_of_so_few([(control, pair)]) > SIGNIFICANCE:
        return None
    if chance_of_so_many(control, max_rate) <= SIGNIFICANCE:
        return None
    return f"a file passed only {control.rate:.1%} against itself, and the pair {pair.rate:.1%}"


def drift_between_repeats(earlier: Tally, later: Tally, pair: Tally | None) -> str | None:
    """Returns the finding if a repeated self-test changed, or passed no more than the pair."""
    chance = min(chance_of_so_few([(earlier, later)]), chance_of_so_few([(later, earlier)]))
    if chance > SIGNIFICANCE and (pair is None or later.rate > pair.rate):
        return None
    return (
        f"a file passed {earlier.rate:.1%} of the tests against itself, and {later.rate:.1%} when "
        "the same circuit ran again"
    )


def drift_between_twirls(rounds: Sequence[Round]) -> str | None:
    """Returns the finding if the pair was the lowest of its round too seldom to rule out drift.

    A round runs in a random order. So under any drift, equal files are the lowest in a third of
    the rounds that have a single lowest.
    """
    rates = [[tally.rate for tally in three] for three in rounds if all(t.shots for t in three)]
    decided = [three for three in rates if three.count(min(three)) == 1]
    lowest = sum(three[0] == min(three) for three in decided)
    # With few twirls, even the pair being the lowest in all of them is not that rare.
    significance = max(SIGNIFICANCE, chance_of_at_least(len(rates), len(rates), 1 / 3))
    if chance_of_at_least(lowest, len(decided), 1 / 3) <= significance:
        return None
    return (
        f"the pair passed less than each file against itself in only {lowest} of "
        f"{counted(len(rates), 'twirl')}, which drift could explain"
    )


def contradiction(finding: str, equal: float, distinct: float) -> InconclusiveError:
    """Returns the error for counts that contradict the assumptions of a verdict."""
    cause = f"{finding}, which contradicts what a verdict must assume of the machine"
    return inconclusive(cause, _WHAT_WORKS, equal, distinct)
