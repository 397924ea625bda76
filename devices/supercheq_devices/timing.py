"""The timed schedule: when each operation starts, and where each qubit waits.

Each operation starts as late as it can, so that a qubit stays in |0> until it is needed. Moments
only order the operations. Time is counted back from the end, so an operation's time depends
only on the operations that follow it on its qubits, and never on another sender's.
"""

import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError

Wire = TypeVar("Wire", bound=Hashable)


class Clock(Generic[Wire]):
    """Runs each step once its wires are free. Steps in reverse order run as late as they can.

    Attributes:
        busy_until: When each wire's latest step ends.
    """

    def __init__(self) -> None:
        self.busy_until: dict[Wire, float] = {}

    def run(self, wires: Sequence[Wire], duration: float) -> float:
        """Adds a step, and returns when it begins."""
        begin = max([self.busy_until.get(wire, 0.0) for wire in wires], default=0.0)
        for wire in wires:
            self.busy_until[wire] = begin + duration
        return begin

    @property
    def total(self) -> float:
        """When the last step ends."""
        return max(self.busy_until.values(), default=0.0)


class Slot(NamedTuple):
    """An operation in the schedule. Times are in nanoseconds.

    Attributes:
        operation: The operation.
        start: How long before the end of the circuit it starts.
        nanos: How long it takes.
        waits: For each of its qubits that is used again, the time from its end until then.
    """

    operation: cirq.Operation
    start: float
    nanos: float
    waits: dict[cirq.Qid, float]


def timed(
    operations: Iterable[cirq.Operation], nanoseconds: Callable[[cirq.Operation], float]
) -> list[Slot]:
    """Returns the slot of each operation, in the order given.

    >>> a, b = cirq.LineQubit.range(2)
    >>> [slot.waits for slot in timed([cirq.CZ(a, b), cirq.X(a), cirq.CZ(a, b)], lambda op: 10)]
    [{cirq.LineQubit(0): 0.0, cirq.LineQubit(1): 10.0}, {cirq.LineQubit(0): 0.0}, {}]
    """
    clock: Clock[cirq.Qid] = Clock()
    slots = []
    for operation in reversed(list(operations)):
        qubits, nanos = operation.qubits, nanoseconds(operation)
        next_starts = [(q, clock.busy_until[q]) for q in qubits if q in clock.busy_until]
        end = clock.run(qubits, nanos)
        slots.append(Slot(operation, end + nanos, nanos, {q: end - t for q, t in next_starts}))
    return slots[::-1]


def require_duration(name: str, value: object) -> float:
    """Returns a calibrated time as a float, if it is positive and finite."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise InvalidInputError(f"{name} must be a positive, finite time, not {value!r}.")
    return float(value)


def wait_nanos(gate: cirq.WaitGate) -> float:
    """Returns a wait's nanoseconds. Refuses a symbolic, negative or infinite duration."""
    if symbols := cirq.parameter_names(gate):
        raise InvalidInputError(
            f"A wait of {gate.duration} cannot be timed; resolve the symbol {min(symbols)} first."
        )
    nanos = float(gate.duration.total_nanos())
    if not 0 <= nanos < math.inf:
        raise InvalidInputError(
            f"A wait of {nanos} ns cannot be kept; give a finite time of 0 or more."
        )
    return nanos
