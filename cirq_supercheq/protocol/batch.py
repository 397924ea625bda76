"""The outcomes of several comparisons, in which one failure does not cost the other verdicts."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import FileAccessError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.referee.decision import InconclusiveError
from cirq_supercheq.referee.verdict import Verdict

Pair: TypeAlias = tuple[Bits, Bits]
Outcome: TypeAlias = Verdict | FileAccessError | InconclusiveError


class Batch(NamedTuple):
    """What some pairs of files came to.

    Attributes:
        outcomes: Each pair's verdict, or why it has none. A pair may be compared only when reached.
        shares_decoys: Whether the verdicts all count the same decoys, which were sent only once.
    """

    outcomes: Iterator[Outcome]
    shares_decoys: bool = False

    def verdicts(self) -> Iterator[Verdict]:
        """Yields the verdicts, and raises the error of the first pair that has none."""
        for outcome in self.outcomes:
            if not isinstance(outcome, Verdict):
                raise outcome
            yield outcome

    def changed(self, change: Callable[[Verdict], Verdict]) -> "Batch":
        """Returns the batch with a change made to each verdict."""
        outcomes = (change(each) if isinstance(each, Verdict) else each for each in self.outcomes)
        return self._replace(outcomes=outcomes)


def outcome_of(judge: Callable[[], Verdict]) -> Outcome:
    """Returns the verdict on one pair, or the error if it concerns that pair alone."""
    try:
        return judge()
    except (FileAccessError, InconclusiveError) as reason:
        return reason


def one_by_one(
    judge: Callable[[Pair, Progress | None], Verdict],
    pairs: Sequence[Pair],
    progress: Progress | None,
) -> Batch:
    """Returns the outcomes of judging each pair in turn. Of several, `progress` counts pairs."""
    within, between = (progress, None) if len(pairs) == 1 else (None, progress)

    def outcomes() -> Iterator[Outcome]:
        for done, pair in enumerate(pairs, start=1):
            outcome = outcome_of(functools.partial(judge, pair, within))
            if between is not None:
                between(done, len(pairs))
            yield outcome

    return Batch(outcomes())
