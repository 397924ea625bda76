"""A job's verdicts, from the counts of all its looks together.

Each look is a whole experiment with a fresh seed. Its p-values are therefore valid even though the
earlier looks chose its size, and even if the machine has drifted since. At a pair's k-th look, its
k p-values are combined by Fisher's method and tested at a share of `error`. The first look gets
1 - RESERVE of it, and look k gets RESERVE / (k (k - 1)), so the shares add up to `error`.
"""

import contextlib
import dataclasses
from typing import NamedTuple

from cirq_supercheq.classical.row_column import with_classical_cost
from cirq_supercheq.experiment.experiment import Chances, Cost, ShortfallError, inconclusive
from cirq_supercheq.jobs.job_file import Record, look_number
from cirq_supercheq.jobs.judging import Evidence, LookReader, counts_of
from cirq_supercheq.jobs.known_answers import check_answer
from cirq_supercheq.jobs.looks import JobExperiment, looks_of
from cirq_supercheq.referee.decision import InconclusiveError
from cirq_supercheq.referee.guarantee import Guarantee
from cirq_supercheq.referee.significance import level_after, rank_test
from cirq_supercheq.referee.verdict import Verdict

# The share of `error` that a new job keeps for extensions. It costs the first look 1% more shots.
RESERVE = 0.1
SYNTAX_CHECKER = "{} only checks that circuits compile, and returns zeros by design"
# The last look must reach this p-value by itself, whatever the earlier ones showed. Not tuned.
_LOOSEST_LEVEL = 0.01
# If one verdict needs a p-value this many times less strict than the other, the next look is sized
# for that verdict alone. Not tuned: it changes the shots, and never a bound.
_CLEAR_LEAD = 100
_EXTEND = "Extend the job, which keeps these counts: submit with --extend, or call job.extend()."


class Support(NamedTuple):
    """A look's p-value in favour of one verdict, and what that assumes."""

    chance: float = 1.0
    guarantee: Guarantee = Guarantee()


class Shortfall(NamedTuple):
    """A pair that has too few shots for a verdict, in all its looks so far.

    Attributes:
        last: The evidence of the last of them.
        reason: Why that gave no verdict.
        level: The p-value that the next look should have enough shots to reach.
    """

    last: Evidence
    reason: ShortfallError
    level: float


class Judge:
    """Gives the verdict on each pair of a job.

    Attributes:
        answers: Whether each finished known-answer circuit was "right", "wrong" or "unclear".
    """

    def __init__(self, record: Record, error: float, mitigate_readout: bool) -> None:
        self._record, self._error = record, error
        self._readers = [LookReader(record, look, mitigate_readout) for look in looks_of(record)]
        self.answers = {
            name: check_answer(answer, record.decoding(name), counts_of(record, name))
            for name, answer in record.answers.items()
            if record.trials[name].status == "done"
        }
        self._wrong = [name for name, found in self.answers.items() if found == "wrong"]
        self._first_level, self._reserve = error * (1 - record.reserve), error * record.reserve
        if not record.reserve and record.decoys:
            # An earlier release reserved nothing. But a rank test has only certain levels, so the
            # gap between its level and `error` is left for extensions.
            test = rank_test(record.codebooks, record.decoys, error)
            self._reserve = error - (0.0 if test is None else test.level)

    def verdict(self, i: int, j: int) -> Verdict:
        """Returns the verdict on two files, or raises the error that says why there is none."""
        outcome = self.outcome(i, j)
        if isinstance(outcome, Verdict):
            return with_classical_cost(outcome, self._error)
        self.next_experiment(outcome)  # Raises if an extension would not help.
        if self._error < self._record.error:
            raise _with_advice(outcome.reason, f"{_EXTEND} Give it this smaller error too.")
        raise _with_advice(outcome.reason, _EXTEND)

    def outcome(self, i: int, j: int) -> Verdict | Shortfall:
        """Returns the first verdict that the looks at two files reach, or else their shortfall.

        Raises:
            InconclusiveError: If further looks are ruled out, as after a failed control.
            UnavailableError: If a circuit that the pair needs has no counts.
        """
        request = self._record.request
        if not request.num_bits[i] or request.num_bits[i] != request.num_bits[j]:
            return Verdict.from_lengths(request.encoding, request.num_bits[i], request.num_bits[j])
        earlier: list[Evidence] = []
        supports: list[tuple[Support, Support]] = []
        for reader in (reader for reader in self._readers if reader.look.covers(i, j)):
            evidence = reader.evidence(
                i,
                j,
                is_refuted=any(look_number(name) <= reader.look.number for name in self._wrong),
                follows_a_failure=any(
                    t.passes < t.shots for e in earlier for t in e.tallies.values()
                ),
            )
            if request.only_checks_syntax:
                advice = "It took these, so make a job for the emulator or the machine."
                raise inconclusive(SYNTAX_CHECKER.format(request.target), advice, 1.0, 1.0)
            if not self._reserve:
                return self._only_verdict(evidence)
            try:
                verdict = _verdict_within(evidence, self._levels(supports))
            except ShortfallError as error:
                reason = error
            except InconclusiveError as error:
                raise self._explained(error) from None
            else:
                return self._joined(verdict, earlier, supports) if earlier else verdict
            earlier.append(evidence)
            supports.append(_supports(evidence))
        low, high = sorted(self._levels(supports))
        return Shortfall(earlier[-1], reason, high if high > _CLEAR_LEAD * low else low)

    def next_experiment(self, shortfall: Shortfall) -> JobExperiment:
        """Returns a look with enough shots at the measured rates, or raises if none has."""
        last = shortfall.last
        if self._wrong and not self._record.account.is_checked:
            raise self._explained(_with_advice(shortfall.reason, last.experiment.last_advice))
        following = last.experiment.follow_up(last.tallies, shortfall.level, *last.pair)
        if following is None:
            raise _with_advice(shortfall.reason, last.experiment.last_advice)
        return following

    def _levels(self, supports: list[tuple[Support, Support]]) -> Chances:
        """Returns the p-value that each verdict needs of a pair's next look."""
        if not supports:
            return Chances(self._first_level, self._first_level)
        number = len(supports) + 1
        share = self._reserve / (number * (number - 1))
        sides = ([support.chance for support in side] for side in zip(*supports, strict=True))
        return Chances(*(min(level_after(side, share), _LOOSEST_LEVEL) for side in sides))

    def _joined(
        self, verdict: Verdict, earlier: list[Evidence], supports: list[tuple[Support, Support]]
    ) -> Verdict:
        """Returns the last look's verdict with the costs, assumptions and errors of all looks."""
        costs = [each.experiment.cost(each.tallies, *each.pair) for each in earlier]
        before = Cost(*map(sum, zip(*costs, strict=True)))
        used = (equal if verdict.equal else different for equal, different in supports)
        guarantee = sum((each.guarantee for each in used), Guarantee.of(verdict))
        number = len(earlier) + 1
        spent = self._error - self._reserve / number
        joined = f"that was look {number}, which is judged together with those before it"
        return dataclasses.replace(
            guarantee.given_to(verdict),
            **{name: getattr(verdict, name) + value for name, value in before._asdict().items()},
            threshold=verdict.threshold + round(before.passes),
            error_bound=spent,
            false_different_bound=spent,
            evidence="; ".join(filter(None, [verdict.evidence, joined])),
        )

    def _only_verdict(self, evidence: Evidence) -> Verdict:
        """Returns the verdict of a job that spends all of `error` on its first look."""
        try:
            return evidence.verdict(self._error, gives_advice=True)
        except InconclusiveError as error:
            raise self._explained(error) from None

    def _explained(self, error: InconclusiveError) -> InconclusiveError:
        """Returns the error with advice added, for a pair that no extension can help."""
        if self._wrong and not self._record.account.is_checked:
            more = f"The machine also gave the wrong answer to {self._wrong[0]}, so check it first."
        elif not self._reserve:
            more = (
                "Use a new job file for that, since this one kept none of `error` to extend with."
            )
        else:
            more = "Use a new job file for that."
        return InconclusiveError(f"{error} {more}", error.rates)


def _verdict_within(evidence: Evidence, levels: Chances) -> Verdict:
    """Returns a verdict that meets its own level, or raises an `InconclusiveError`."""
    try:
        return evidence.verdict(min(levels))
    except ShortfallError:
        if levels.equal != levels.different:
            verdict = evidence.verdict(max(levels))
            if verdict.equal == (levels.equal > levels.different):
                return verdict
        raise


def _supports(evidence: Evidence) -> tuple[Support, Support]:
    """Returns a look's support for "equal" and for "different".

    A p-value counts only if the rule would give that verdict at that level, so a look that
    fails its controls contributes a p-value of 1.
    """

    def support(chance: float, equal: bool) -> Support:
        with contextlib.suppress(InconclusiveError):
            if chance < 0.5 and (verdict := evidence.verdict(chance * (1 + 1e-9))).equal == equal:
                return Support(chance, Guarantee.of(verdict))
        return Support()

    chances = evidence.experiment.chances(evidence.tallies, *evidence.pair)
    return support(chances.equal, True), support(chances.different, False)


def _with_advice(reason: ShortfallError, advice: str) -> InconclusiveError:
    return inconclusive(reason.cause, advice, reason.rates.equal, reason.rates.distinct)
