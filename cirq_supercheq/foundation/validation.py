"""Checks of the arguments and sizes that public functions are given."""

import numbers
from collections.abc import Hashable

import psutil

from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.sizes import format_bytes


def require_int(name: str, value: object, minimum: int, maximum: int | None = None) -> int:
    """Returns `value` as a Python int, if it is a whole number in the inclusive range."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= minimum and (maximum is None or number <= maximum):
            return number
    allowed = f"of at least {minimum}" if maximum is None else f"from {minimum} to {maximum:,}"
    raise InvalidInputError(f"{name} must be a whole number {allowed}, not {value!r}.")


def require_flag(name: str, value: object) -> bool:
    """Returns `value` as a Python bool, if it is True or False."""
    if isinstance(value, Hashable) and value in (True, False):
        return bool(value)
    raise InvalidInputError(f"{name} must be True or False, not {value!r:.60}.")


def require_seed(seed: object) -> int | None:
    """Returns a seed as a Python int, and None, which stands for fresh entropy, as it is."""
    return None if seed is None else require_int("seed", seed, 0)


def require_probability(name: str, value: object, *, exclusive: bool = False) -> float:
    """Returns `value` as a float, if it lies in [0, 1], or in (0, 1) when `exclusive`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < 1 or (not exclusive and number in (0, 1)):
            return number
    allowed = "strictly between 0 and 1" if exclusive else "from 0 to 1"
    raise InvalidInputError(f"{name} must be a probability {allowed}, not {value!r}.")


def require_memory(num_bytes: int, what: str, instead: str) -> None:
    """Refuses work that needs more than half of this machine's memory.

    Args:
        num_bytes: The memory that the work needs.
        what: The subject of the message, such as "A state vector on 40 qubits".
        instead: A sentence that gives the way out.
    """
    limit = psutil.virtual_memory().total // 2
    if num_bytes > limit:
        raise TooLargeError(
            f"{what} needs {format_bytes(num_bytes)} of memory; the limit on this machine is "
            f"{format_bytes(limit)}. {instead}"
        )
