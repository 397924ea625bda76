"""Outcomes as other tools write them, turned into strings of one digit for each measured bit."""

import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any

from cirq_supercheq.foundation.errors import InvalidInputError

_SEPARATORS = re.compile(r"[\s,_|<>()\[\]\N{MATHEMATICAL RIGHT ANGLE BRACKET}]")
_PREFIXED = re.compile(r"0x[0-9a-f]+|0b[01]+")
_DIGITS = re.compile(r"[0-9]+")
# A spreadsheet that drops leading zeros also rounds to this many digits.
SPREADSHEET_DIGITS = 15


def as_digit_strings(
    counts: Mapping[str, Mapping[Any, Any]], widths: Mapping[str, int]
) -> dict[str, dict[str, Any]]:
    """Returns each circuit's counts keyed by digit strings, with an integer's highest bit first.

    One notation must fit all the circuits, since "10" alone could be two or ten. An outcome that
    fits none is left as it is, for `Decoding.checked` to refuse.

    >>> as_digit_strings({"a": {"0x3": 1, "1 0 0": 2, 5: 3}}, {"a": 3})
    {'a': {'011': 1, '100': 2, '101': 3}}
    """
    spelled = {
        name: [(_spelled(outcome, widths[name]), count) for outcome, count in of_circuit.items()]
        for name, of_circuit in counts.items()
    }
    plain = [(text, widths[name]) for name, items in spelled.items() for text, _ in items]
    widen = _notation([(text, width) for text, width in plain if _DIGITS.fullmatch(text)])
    converted: dict[str, dict[str, Any]] = {name: {} for name in counts}
    for name, items in spelled.items():
        for text, count in items:
            if _PREFIXED.fullmatch(text):
                text = f"{int(text, 0):0{widths[name]}b}"
            elif _DIGITS.fullmatch(text):
                text = widen(text, widths[name])
            if text in converted[name]:
                raise InvalidInputError(f"In {name}, the outcome {text} appears twice. Keep one.")
            converted[name][text] = count
    return converted


def _spelled(outcome: object, width: int) -> str:
    if isinstance(outcome, numbers.Integral):
        return hex(int(outcome))
    if isinstance(outcome, tuple) and len(outcome) == width:
        return "".join(str(int(d) if isinstance(d, numbers.Integral) else d) for d in outcome)
    return _SEPARATORS.sub("", outcome).lower() if isinstance(outcome, str) else str(outcome)


def _notation(outcomes: list[tuple[str, int]]) -> Callable[[str, int], str]:
    """Returns the function that turns digits with no 0b or 0x into a full bit string.

    It decides from all the outcomes, each given with its width, whether they are whole bit strings,
    bit strings without their leading zeros, or decimal integers.
    """
    short = [(text, width) for text, width in outcomes if len(text) < width]
    are_numbers = all(len(t) <= width and (t == "0" or t[0] != "0") for t, width in outcomes)
    if not (short and are_numbers):
        return lambda text, _: text
    if any(len(text) == width > 1 for text, width in outcomes):
        # No integer has as many decimal digits as bits, so these are bit strings.
        if max(width for _, width in outcomes) <= SPREADSHEET_DIGITS:
            return str.zfill
    elif all(int(text) < 2**width for text, width in outcomes):
        if any(text.strip("01") for text, _ in outcomes):
            return lambda text, width: f"{int(text):0{width}b}"
        text, width = max(outcomes, key=lambda outcome: len(outcome[0]))
        raise InvalidInputError(
            f"The outcome {text} could be a decimal integer or a bit string without its leading "
            f"zeros. Write all {width} bits, or start each outcome with 0b or 0x."
        )
    return lambda text, _: text
