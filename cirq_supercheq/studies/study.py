"""What a study returns: its data, and the paper's claims beside what was computed."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

import cirq
import pandas as pd

from cirq_supercheq.encodings.random.base import RandomCircuitEncoding
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import Printable
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.surveys.scan import summarise_locally
from cirq_supercheq.surveys.vectors import VectorSource


@dataclasses.dataclass(frozen=True)
class Claim:
    """One statement of the paper, and whether our result supports it.

    Attributes:
        paper: What the paper says.
        ours: What was computed, with the criterion where the paper's wording leaves one open.
        agrees: Whether the two agree, or None if our figure cannot settle it.
    """

    paper: str
    ours: str
    agrees: bool | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "agrees", None if self.agrees is None else bool(self.agrees))

    @property
    def finding(self) -> str:
        """One word for `agrees`."""
        return {True: "agrees", False: "differs", None: "open"}[self.agrees]

    def __str__(self) -> str:
        return f"{self.finding:<9}{self.paper}\n{'':9}{self.ours}"


@dataclasses.dataclass(frozen=True, eq=False)
class Study(Printable):
    """The outcome of one of the paper's experiments. Nothing in it ran on quantum hardware.

    Attributes:
        title: What was studied.
        method: How the data were obtained, and what we chose where the paper is silent.
        data: One row for each value that was computed or simulated.
        claims: The paper's claims that these data bear on.
        listings: Tables and circuit diagrams as text, by caption.
    """

    title: str
    method: str
    data: pd.DataFrame = dataclasses.field(repr=False)
    claims: tuple[Claim, ...]
    listings: Mapping[str, str] = dataclasses.field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        return "\n".join([self.title, *map(str, self.claims)])


def numbered_files(count: int) -> list[str]:
    """Returns the numbers below `count` as files of one length.

    >>> numbered_files(3)
    ['00', '01', '10']
    """
    count = require_int("The number of files", count, 2)
    return [f"{number:0{(count - 1).bit_length()}b}" for number in range(count)]


def extremes(
    encoding: RandomCircuitEncoding, files: Sequence[Bits], noise: cirq.NoiseModel | None = None
) -> tuple[float, float]:
    """Returns the least overlap of a file with itself, and the largest of two distinct files.

    Unlike `survey`, it leaves both in single precision: for the hundreds of small surveys of a
    study, simulating the worst pair again would take longer than all the others.
    """
    source = VectorSource.of(encoding, files, noise, backend="auto", gpu=False)
    summary = summarise_locally(source, encoding.seeds(files))
    return 1.0 if noise is None else summary.least_purity, min(summary.largest, 1.0)


def span(least: float, most: float, form: str) -> str:
    """Returns a range in a format, or one figure if both ends print alike.

    >>> span(0.46, 0.469, ".1%"), span(0.4688, 0.469, ".1%")
    ('46.0% to 46.9%', '46.9%')
    """
    return " to ".join(dict.fromkeys(format(end, form) for end in (least, most)))


def sorted_ints(name: str, values: Iterable[int], minimum: int) -> list[int]:
    """Returns one or more whole numbers in order, without repeats."""
    listed = list(values) if isinstance(values, Iterable) else []
    if not listed:
        raise InvalidInputError(f"{name} must list at least one number, as range(2, 9) does.")
    return sorted({require_int(f"Each of {name}", value, minimum) for value in listed})
