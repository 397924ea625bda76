"""Sizes as people type and read them."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from cirq_supercheq.foundation.errors import InvalidInputError

_SECONDS = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60, "s": 1, "ms": 1e-3}
_ABBREVIATIONS = {"hours": "h", "minutes": "min"}
_SIZE = re.compile(
    r"(?P<number>(?:(?:\d{1,3}(?:,\d{3})+|\d+(?:_\d+)*)(?:\.\d*)?|\.\d+)(?:e\+?\d{1,2})?)"
    r"\s*(?:(?P<prefix>[kmgtpe])(?P<binary>i)?)?(?P<unit>b|bytes?|bits?)?"
)


def parse_bits(text: str) -> int:
    """Returns the bits in a size, which is in bytes unless it ends in "bit" or "bits".

    >>> parse_bits("1KiB"), parse_bits("10 MB"), parse_bits("4096"), parse_bits("15 bits")
    (8192, 80000000, 32768, 15)
    """
    match = _SIZE.fullmatch(text.strip().lower())
    if match is None:
        raise InvalidInputError(
            f"Cannot read the size {text!r}. Write it like 1GiB, '10 MB', 4096 or '15 bits'."
        )
    size = Fraction(match["number"].replace(",", ""))
    if match["prefix"]:
        size *= (1024 if match["binary"] else 1000) ** (1 + "kmgtpe".index(match["prefix"]))
    return round(size) if (match["unit"] or "").startswith("bit") else 8 * round(size)


def parse_size(text: str) -> int:
    """Returns the whole bytes in a size."""
    return parse_bits(text) // 8


def format_bits(num_bits: int) -> str:
    """Returns a file size in binary units, or in bits if it is short and no whole number of bytes.

    >>> format_bits(8 << 20), format_bits(15)
    ('1 MiB', '15 bits')
    """
    if num_bits == 1:
        return "1 bit"
    return f"{num_bits} bits" if num_bits % 8 and num_bits < 8192 else format_bytes(num_bits // 8)


def format_seconds(seconds: float) -> str:
    """Returns a time to two figures, in the largest unit of which it is at least two.

    >>> format_seconds(0.0123), format_seconds(900), format_seconds(1e12)
    ('12 ms', '15 minutes', '3.2e4 years')
    """
    unit = next((name for name, size in _SECONDS.items() if seconds >= 2 * size), "ms")
    value = float(f"{seconds / _SECONDS[unit]:.2g}")
    number = f"{value:g}" if value < 10_000 else f"{value:.1e}".replace("e+0", "e").replace("+", "")
    return f"{number} {unit}"


def format_duration(seconds: float) -> str:
    """Returns a time for a table: to three figures, in a short unit from microseconds to years.

    >>> format_duration(2.48e-5), format_duration(90), format_duration(1e12)
    ('24.8 us', '1.5 min', '3.17e4 years')
    """
    unit, size = next((each for each in _SECONDS.items() if seconds >= each[1]), ("us", 1e-6))
    return f"{three_figures(seconds / size)} {_ABBREVIATIONS.get(unit, unit)}"


def three_figures(value: float) -> str:
    """Returns a number to three significant figures, with an exponent from 1,000 up."""
    text = f"{value:.3g}" if value < 1000 else f"{value:.2e}"
    return text.replace("e+0", "e").replace("+", "")


def format_count(count: int) -> str:
    """Returns a count in full if it is short, and to three figures otherwise.

    >>> format_count(122910), format_count(8 << 30)
    ('122,910', '8.59e9')
    """
    # A float would overflow on the largest counts.
    return f"{count:,}" if count < 10**7 else f"{Decimal(int(count)):.2e}".replace("+", "")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Returns a count with its noun, which takes an "s" unless another plural is given.

    >>> counted(1, "qubit"), counted(4576, "qubit"), counted(0, "copy", "copies")
    ('1 qubit', '4,576 qubits', '0 copies')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def format_bytes(num_bytes: int, digits: int = 4) -> str:
    """Returns a size in binary units, to `digits` significant figures.

    >>> format_bytes(3 << 29), format_bytes(2**200)
    ('1.5 GiB', '2^200 bytes')
    """
    for power, unit in enumerate(("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")):
        if num_bytes < 1024 ** (power + 1):
            rounded = float(f"{num_bytes / 1024**power:.{digits}g}")
            return "1 byte" if num_bytes == 1 else f"{rounded:g} {unit}"
    return f"2^{math.log2(num_bytes):.0f} bytes"
