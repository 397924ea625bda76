"""Long work: how it reports progress, and when it is refused or warned of for its time."""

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

MAX_SIMULATED_SECONDS = 900
# Compiling kernels slows the start of a run, so its rate is not judged any sooner.
_SECONDS_BEFORE_PROJECTING = 10


def require_time(seconds: float, what: str, instead: str) -> None:
    """Refuses a simulation that is estimated to take too long."""
    if seconds > MAX_SIMULATED_SECONDS:
        raise TooLargeError(
            f"{what} would take about {format_seconds(seconds)}, and the limit is "
            f"{format_seconds(MAX_SIMULATED_SECONDS)}. {instead}"
        )


def with_projection(progress: Progress | None) -> Progress:
    """Returns a callback that also warns, once, if the rate so far points to a long wait.

    It is for work whose time cannot be told beforehand, such as reading files or a user's sampler.
    """
    first: tuple[float, float] | None = None
    has_warned = False

    def report(done: int, total: int) -> None:
        nonlocal first, has_warned
        now, share = time.monotonic(), done / max(total, 1)
        # The rate is taken from the first report of each stage, so planning does not count.
        if first is None or share <= first[1]:
            first = now, share
        elif now - first[0] > _SECONDS_BEFORE_PROJECTING and not has_warned:
            left = (now - first[0]) * (1 - share) / (share - first[1])
            if has_warned := left > MAX_SIMULATED_SECONDS:
                warn_caller(f"At this rate the rest could take about {format_seconds(left)}.")
        if progress is not None:
            progress(done, total)

    return report


def as_part(progress: Progress, before: int, size: int, whole: int) -> Progress:
    """Returns the callback for a part of some work: `size` of its `whole` units, after `before`."""
    return lambda done, total: progress(before * total + done * size, whole * total)


def warn_caller(message: str) -> None:
    """Warns in the name of the nearest caller outside this package."""
    modules = (frame.frame.f_globals.get("__name__", "") for frame in inspect.stack(0))
    ours = itertools.takewhile(lambda name: name.startswith("cirq_supercheq."), modules)
    warnings.warn(message, stacklevel=len(list(ours)) + 1)
