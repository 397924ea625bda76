"""Long work: how it reports progress, and when it is refused or warned of for its time.

Work of many steps is timed as it starts, and the rest is extrapolated. One long step cannot be
timed that way, so it is estimated from its size.
"""

import dataclasses
import inspect
import itertools
import time
import warnings
from collections.abc import Callable
from typing import TypeAlias

from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.sizes import format_seconds

# Called with the work done so far and the work in all, in any one unit.
Progress: TypeAlias = Callable[[int, int], None]
# Called with how many more units of work are done.
Advance: TypeAlias = Callable[[int], None]

LONG_SECONDS = 300
MAX_SIMULATED_SECONDS = 900
# Work is timed for this long before it is extrapolated, so that a short stall raises no alarm.
_SAMPLE_SECONDS = 10
# Progress is in whole numbers, so a part's share of a unit is counted in these steps.
_STEPS_PER_UNIT = 1000


def require_time(seconds: float, what: str, instead: str) -> None:
    """Refuses a simulation that is estimated to take too long."""
    if seconds > MAX_SIMULATED_SECONDS:
        raise TooLargeError(
            f"{what} would take about {format_seconds(seconds)}, and the limit is "
            f"{format_seconds(MAX_SIMULATED_SECONDS)}. {instead}"
        )


def ignore(units: int) -> None:
    """The `Advance` of work that nobody is timing."""


def warn_if_long(seconds: float, what: str, advice: str) -> bool:
    """Warns if work estimated from its size will take over five minutes, and says if it did.

    Args:
        seconds: The estimate.
        what: The subject of the message, such as "Hashing 1 TiB".
        advice: A sentence that says how to make it shorter.
    """
    if seconds > LONG_SECONDS:
        warn_caller(f"{what} will take roughly {format_seconds(seconds)}. {advice}")
    return seconds > LONG_SECONDS


@dataclasses.dataclass
class _Stage:
    """One kind of work: the units that are left, and those that were timed with their seconds."""

    left: int
    has_begun: bool = False
    timed: int = 0
    seconds: float = 0.0


class TimeEstimate:
    """Times work as it runs, and warns if the rest will take more than five minutes.

    The work may have several stages, which can alternate. It warns again if the estimate doubles,
    as it may when a stage is first timed.
    """

    def __init__(self, what: str, advice: str) -> None:
        """Takes the subject of the warning, and a sentence that says how to shorten the work."""
        self._what, self._advice = what, advice
        self._stages: list[_Stage] = []
        self._warn_above = float(LONG_SECONDS)
        self._last_report = time.monotonic()

    def stage(self, total: int, progress: Progress | None = None) -> Advance:
        """Adds `total` units of work, and returns the function to call as they are done.

        That function also tells `progress`, if there is one.
        """
        stage = _Stage(total)
        self._stages.append(stage)

        def advance(units: int) -> None:
            self._record(stage, units)
            if progress:
                progress(total - stage.left, total)

        return advance

    def _record(self, stage: _Stage, units: int) -> None:
        now = time.monotonic()
        # The first step includes importing and compiling, so it is not timed.
        if stage.has_begun:
            stage.timed += units
            stage.seconds += now - self._last_report
        stage.left -= units
        stage.has_begun, self._last_report = True, now
        if sum(each.seconds for each in self._stages) >= _SAMPLE_SECONDS:
            self._warn_if_due()

    def _warn_if_due(self) -> None:
        unfinished = [stage for stage in self._stages if stage.left > 0]
        seconds = sum(each.left * each.seconds / each.timed for each in unfinished if each.timed)
        if seconds > self._warn_above:
            self._warn_above = 2 * seconds
            precision = "about" if all(stage.timed for stage in unfinished) else "at least"
            warn_caller(
                f"{self._what} will take {precision} {format_seconds(seconds)} more. {self._advice}"
            )


def with_projection(
    progress: Progress | None, what: str, advice: str = "Ctrl-C stops it."
) -> Progress:
    """Returns a callback that tells `progress`, and warns as a `TimeEstimate` does.

    It is for work whose stages are not known beforehand. A new total begins a new stage.
    """
    advance: Advance = ignore
    last_done, last_total = 0, -1

    def report(done: int, total: int) -> None:
        nonlocal advance, last_done, last_total
        if total != last_total or done < last_done:
            advance, last_done = TimeEstimate(what, advice).stage(total), 0
        advance(done - last_done)
        last_done, last_total = done, total
        if progress is not None:
            progress(done, total)

    return report


def as_part(progress: Progress, before: int, size: int, whole: int) -> Progress:
    """Returns the callback for a part of some work: `size` of its `whole` units, after `before`."""

    def report(done: int, total: int) -> None:
        units = before + size * done / max(total, 1)
        progress(round(_STEPS_PER_UNIT * units), _STEPS_PER_UNIT * whole)

    return report


def warn_caller(message: str) -> None:
    """Warns in the name of the nearest caller outside this package."""
    modules = (frame.frame.f_globals.get("__name__", "") for frame in inspect.stack(0))
    ours = itertools.takewhile(lambda name: name.startswith("cirq_supercheq."), modules)
    warnings.warn(message, stacklevel=len(list(ours)) + 1)
