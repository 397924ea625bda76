"""The search for the fewest shots or twirls that are likely to give a verdict."""

import bisect
import math
from collections.abc import Callable

MAX_SHOTS = 100_000
# How likely a planned experiment must be to reach its verdict.
WANTED_CHANCE = 0.99
# The chance that a normal variable lies more than one standard deviation below its mean.
ONE_SIGMA_TAIL = 0.16
_STEP = 1.1


def fewest(suffices: Callable[[int], bool], least: int, most: int) -> int | None:
    """Returns about the least number from `least` to `most` that suffices, if `most` does.

    The numbers tried have two significant figures, and each is about 10% above the last.

    >>> fewest(lambda shots: shots >= 1234, 1, 100_000)
    1300
    """
    if not suffices(most):
        return None
    steps = range(math.ceil(math.log(most, _STEP)))
    rounded = {int(float(f"{_STEP**step:.2g}")) for step in steps}
    numbers = [*sorted(number for number in rounded if least <= number < most), most]
    return numbers[bisect.bisect_left(numbers, True, hi=len(numbers) - 1, key=suffices)]
