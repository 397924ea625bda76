"""What a verdict's error bounds rest on, in one line and in full."""

import dataclasses
import re
from collections.abc import Iterable

from cirq_supercheq.referee.verdict import Verdict

PROVEN = "proven"
FROM_HASHING = "assumed from the SHAKE-256 hash"
_NOISELESS = (
    'Without noise equal files pass every test, so "different" is certain. "Equal" rests on how '
    "far apart the fingerprints of distinct files are, which is {}."
)


@dataclasses.dataclass(frozen=True)
class Guarantee:
    """A verdict's `guarantee` and its `fine_print`. Adding two gives what holds under both.

    >>> print((Guarantee("proven", "It is.") + Guarantee("assumes no drift", "Or not.")).line)
    assumes no drift

    Attributes:
        line: A few words on each assumption of the verdict that was given, between semicolons.
        fine_print: Whole sentences on what each of the two verdicts assumes.
    """

    line: str = ""
    fine_print: str = ""

    @classmethod
    def of(cls, verdict: Verdict) -> "Guarantee":
        """Returns the guarantee that a verdict has."""
        return cls(verdict.guarantee, verdict.fine_print)

    @classmethod
    def without_noise(cls, bound: str) -> "Guarantee":
        """Returns the guarantee of the paper's rule, given an encoding's own `guarantee`."""
        return cls(bound, _NOISELESS.format(bound))

    @classmethod
    def of_fidelity(cls, bound: str) -> "Guarantee":
        """Returns what an encoding's own `guarantee` adds to a proof: nothing if it is one too."""
        if bound.startswith(PROVEN):
            return cls()
        return cls(bound, f"The bound on the fidelity is {bound}.")

    @classmethod
    def of_rule(
        cls, for_equal: "Guarantee", for_different: "Guarantee", equal: bool
    ) -> "Guarantee":
        """Returns the line of the verdict that was given, with the fine print of both."""
        line = (for_equal if equal else for_different).line
        return cls(line, (for_equal + for_different).fine_print)

    def __add__(self, other: "Guarantee") -> "Guarantee":
        clauses = _distinct([*self.line.split("; "), *other.line.split("; ")])
        conditions = [clause for clause in clauses if clause != PROVEN]
        fine_print = _distinct([*sentences(self.fine_print), *sentences(other.fine_print)])
        return Guarantee("; ".join(conditions or clauses), " ".join(fine_print))

    def given_to(self, verdict: Verdict) -> Verdict:
        """Returns the verdict with this guarantee in place of its own."""
        return dataclasses.replace(verdict, guarantee=self.line, fine_print=self.fine_print)


def sentences(text: str) -> list[str]:
    """Returns the sentences of some fine print."""
    return re.split(r"(?<=\.) ", text) if text else []


def _distinct(parts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, parts)))
