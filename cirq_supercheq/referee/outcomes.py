"""The referee's measured bits, from a Cirq result or from counts."""

import collections
import dataclasses
import math
import numbers
import string
from collections.abc import Mapping
from typing import Any, TypeAlias

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.sizes import counted

KEY = "referee"
_NO_SHOTS = "The result holds no shots. Run the circuit at least once."


@dataclasses.dataclass(frozen=True, eq=False)
class Outcomes:
    """Rows of measured bits, and how often each was seen.

    After error mitigation a weight can be fractional or negative.
    """

    bits: npt.NDArray[np.uint8]
    weights: npt.NDArray[np.float64]


Measured: TypeAlias = cirq.Result | Mapping[Any, float] | Outcomes


def read_outcomes(measured: Measured) -> Outcomes:
    """Returns the outcomes of the measurement "referee", from a result or from counts."""
    if isinstance(measured, Outcomes):
        return measured
    if isinstance(measured, cirq.Result):
        bits = _records(measured, KEY)[:, -1]
        return Outcomes(bits.astype(np.uint8), np.ones(len(bits)))
    return _read_counts(measured, width=None)


def reported_shots(
    measured: cirq.Result | Mapping[Any, float],
    circuit: cirq.AbstractCircuit,
    *,
    may_be_lost: bool = False,
) -> Outcomes:
    """Returns what a run of `circuit` measured, with a column for each of its `reported_bits`.

    Counts are keyed by those bits, as a string or as a big-endian integer. A result may hold other
    values than 0 and 1, as for a lost atom, and each becomes a digit from 2 to 9. Counts may
    hold such digits only if qubits `may_be_lost`.
    """
    widths = collections.Counter(key for key, _ in reported_bits(circuit))
    if not isinstance(measured, cirq.Result):
        return _read_counts(measured, sum(widths.values()), string.digits if may_be_lost else "01")
    for key, width in widths.items():
        if (found := _records(measured, key).shape[2]) != width:
            raise wrong_width(found, str(width))
    digits = np.hstack([_records(measured, key)[:, -1] for key in widths]).astype(np.uint8)
    return Outcomes(np.minimum(digits, 9), np.ones(len(digits)))


def as_counts(digits: npt.NDArray[np.uint8]) -> dict[str, int | float]:
    """Returns how often each row of digits occurs, by its text.

    >>> as_counts(np.array([[0, 1], [2, 0], [0, 1]], np.uint8))
    {'01': 2, '20': 1}
    """
    return dict(collections.Counter(row.tobytes().decode() for row in digits + ord("0")))


def reported_bits(circuit: cirq.AbstractCircuit) -> list[tuple[str, int]]:
    """Returns the key and the index behind each position of a reported bit string.

    As in Superstaq's counts, the keys are in alphabetical order: "m.10" comes before "m.2".
    """
    return sorted(
        (cirq.measurement_key_name(op), index)
        for op in circuit.all_operations()
        if cirq.is_measurement(op)
        for index in range(1 if isinstance(op.gate, cirq.PauliMeasurementGate) else len(op.qubits))
    )


def wrong_width(found: int, expected: str) -> InvalidInputError:
    """Returns the error for outcomes that cannot have come from the circuit."""
    return InvalidInputError(
        f"The outcomes have {counted(found, 'bit')} each, but this circuit measures {expected}. "
        "Pass the result of this very circuit."
    )


def _records(result: cirq.Result, key: str) -> npt.NDArray[np.integer]:
    if key not in result.records:
        raise InvalidInputError(
            f"The result has no measurement {key!r}, only {sorted(result.records)}. Pass the "
            "result of the test's own circuit."
        )
    if not result.repetitions:
        raise InvalidInputError(_NO_SHOTS)
    return result.records[key]


def _read_counts(counts: Mapping[Any, float], width: int | None, allowed: str = "01") -> Outcomes:
    if not isinstance(counts, Mapping):
        raise InvalidInputError(
            f"Expected a cirq.Result or a dict of counts, not {type(counts).__name__}."
        )
    rows: list[str] = []
    for outcome, count in counts.items():
        text = outcome
        if isinstance(outcome, numbers.Integral) and width is not None:
            text = f"{int(outcome):0{width}b}"
        if not isinstance(text, str) or not text or text.strip(allowed):
            raise InvalidInputError(f"The outcome {outcome!r} is not a bit string such as '0110'.")
        if not isinstance(count, numbers.Real) or not math.isfinite(count):
            raise InvalidInputError(f"The count of {text} is {count!r}, not a finite number.")
        width = width or len(text)
        if len(text) != width:
            raise wrong_width(len(text), str(width))
        rows.append(text)
    weights = np.array(list(counts.values()), float)
    if weights.sum() <= 0:
        raise InvalidInputError(_NO_SHOTS)
    digits = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1)
    return Outcomes(digits - np.uint8(ord("0")), weights)
