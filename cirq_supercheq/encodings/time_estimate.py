"""Warning of long work before most of it is done.

Work of many steps is timed as it starts, and the rest is extrapolated. One long step cannot be
timed that way, so it is estimated from its size.
"""

import dataclasses
import time
import warnings
from collections.abc import Callable
from typing import Literal, TypeAlias

from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.sizes import counted, format_seconds

# Called with how many more units of work are done.
Advance: TypeAlias = Callable[[int], None]
Simulator: TypeAlias = Literal["numpy", "numba", "qsim", "cirq", "noisy numba", "noisy cirq"]

LONG_SECONDS = 300
# Work is timed for this long before it is extrapolated, so that a short stall raises no alarm.
_SAMPLE_SECONDS = 10
# For one gate on one number of the state. Measured on one core of an AMD EPYC, at 20 qubits and,
# with noise, at 8 to 11. Each lies between the rates of neutral-atom and brickwork circuits, and
# is within a factor of 3 of both. "numba" takes as long for one state as for sixteen.
_SECONDS_PER_GATE_AND_NUMBER: dict[Simulator, float] = {
    "numpy": 3e-9,
    "numba": 8e-9,
    "qsim": 6e-10,
    "cirq": 1.5e-8,
    "noisy numba": 6e-10,
    "noisy cirq": 2e-7,
}


def ignore(units: int) -> None:
    """The `Advance` of work that nobody is timing."""


def warn_if_long(seconds: float, what: str, advice: str) -> None:
    """Warns if work that is estimated from its size will take more than five minutes.

    Args:
        seconds: The estimate.
        what: The subject of the message, such as "Hashing 1 TiB".
        advice: A sentence that says how to make it shorter.
    """
    if seconds > LONG_SECONDS:
        warnings.warn(f"{what} will take roughly {format_seconds(seconds)}. {advice}", stacklevel=2)


def warn_if_state_is_slow(simulator: Simulator, num_gates: int, num_qubits: int) -> None:
    """Warns if simulating a single state vector or density matrix will take long."""
    numbers = (4 if simulator.startswith("noisy") else 2) ** num_qubits
    warn_if_long(
        num_gates * numbers * _SECONDS_PER_GATE_AND_NUMBER[simulator],
        f"Simulating one fingerprint of {counted(num_gates, 'gate')} on "
        f"{counted(num_qubits, 'qubit')}",
        "Use fewer qubits or layers.",
    )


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
            warnings.warn(
                f"{self._what} will take {precision} {format_seconds(seconds)} more. "
                f"{self._advice}",
                stacklevel=2,
            )
