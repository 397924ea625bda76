"""The outcome of a comparison, with what it cost and how far it can be trusted."""

import dataclasses
from collections.abc import Collection
from typing import Any

from cirq_supercheq.foundation.printing import Printable, labelled_lines
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.values import OMITTED_AT_DEFAULT, short_name

_DIGEST_BITS = 256


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Verdict(Printable, JsonValue):
    """Whether two files were found equal, at what cost, and how far that can be trusted.

    As a condition, as in `if verdict:`, it is true if they were found equal.

    Attributes:
        equal: The verdict.
        encoding: The encoding or classical protocol that was used.
        num_bits: The length of the first file, in bits.
        num_qubits: The size of one fingerprint, in bits if `classical`.
        copies: The fingerprints that each party sent; 0 if the lengths settled it.
        passes: How many of the referee's tests passed.
        threshold: How many had to pass for "equal". Without noise that is all of them.
        error_bound: The largest chance that distinct files are called equal.
        false_different_bound: The largest chance that equal files are called different.
        guarantee: What this verdict rests on, in one short line.
        fine_print: What each of the two error bounds assumes, in full.
        method: How the tests were run: simulated, or on which sampler or target.
        calibration_copies: The further tests that a verdict under noise took: decoys, controls
            and each file against itself. `qubits_sent` leaves them out, and `qubits_sent_in_all`
            counts them.
        evidence: What the verdict rests on besides the count of passes, if anything.
        classical: Whether the parties sent bits, not qubits.
        classical_bits: The bits that each party sent beside its qubits, two for each Pauli with
            which it twirled the hand-over.
        link: The link and the code in which the fingerprints crossed it, if there was one.
        check_qubits: The qubits that the link's code added to those of the copies.
        discarded: The copies that the referee left out, for their errors or losses.
        row_column_bits: The bits that each party would send in the classical row-column protocol,
            at the same error.
    """

    equal: bool
    encoding: object
    num_bits: int
    num_qubits: int
    copies: int
    passes: float
    threshold: int
    error_bound: float
    false_different_bound: float = 0.0
    guarantee: str
    fine_print: str = dataclasses.field(default="", metadata=OMITTED_AT_DEFAULT)
    method: str
    calibration_copies: int = 0
    evidence: str = ""
    classical: bool = False
    classical_bits: int = 0
    link: str = dataclasses.field(default="", metadata=OMITTED_AT_DEFAULT)
    check_qubits: int = dataclasses.field(default=0, metadata=OMITTED_AT_DEFAULT)
    discarded: int = dataclasses.field(default=0, metadata=OMITTED_AT_DEFAULT)
    row_column_bits: int = dataclasses.field(default=0, metadata=OMITTED_AT_DEFAULT)

    @classmethod
    def from_lengths(cls, encoding: object, num_bits: int, other_bits: int) -> "Verdict":
        """Returns the verdict on files that need no test: their lengths differ, or both are 0.

        Args:
            encoding: The encoding or classical protocol that would have been used.
            num_bits: The length of the first file, in bits.
            other_bits: The length of the second.
        """
        return cls(
            equal=num_bits == other_bits == 0,
            encoding=encoding,
            num_bits=num_bits,
            num_qubits=0,
            copies=0,
            passes=0,
            threshold=0,
            error_bound=0.0,
            guarantee="certain",
            method=f"no test was needed: the files have {num_bits:,} and "
            + counted(other_bits, "bit"),
        )

    @property
    def qubits_sent(self) -> int:
        """The qubits that each party sent, or the bits if `classical`."""
        return self.num_qubits * self.copies + self.check_qubits

    @property
    def qubits_sent_in_all(self) -> int:
        """The qubits that each party sent, with those of all decoys and controls."""
        if not self.copies:
            return 0
        return self.qubits_sent * (self.copies + self.calibration_copies) // self.copies

    def to_dict(self) -> dict[str, Any]:
        """Returns the verdict as plain values for JSON."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return fields | {
            "encoding": short_name(self.encoding),
            "qubits_sent": self.qubits_sent,
            "qubits_sent_in_all": self.qubits_sent_in_all,
        }

    def __bool__(self) -> bool:
        return self.equal

    def __str__(self) -> str:
        lines = labelled_lines(self.summary(), indent="  ")
        return "\n".join(["equal" if self.equal else "different", *lines])

    def summary(self) -> dict[str, str]:
        """Returns the lines that are printed under the verdict, by their labels."""
        if not self.copies:
            return {"referee": self.method}
        size = counted(self.num_qubits, "bit" if self.classical else "qubit")
        tests = f"{self.passes:,.0f} of {self.copies - self.discarded:,} passed"
        tests += f"; {self.threshold:,} needed"
        if self.discarded:
            tests += f"; {self.discarded:,} discarded"
        rows = {
            "encoding": short_name(self.encoding),
            "fingerprint": f"{size} x {counted(self.copies, 'copy', 'copies')}",
            "link": self.link,
            **cost_rows([self], self.qubits_sent_in_all),
            "tests": tests,
            "evidence": self.evidence,
            "error bound": f'{self.error_bound:.3g} for a false "equal", '
            f'{self.false_different_bound:.3g} for a false "different"',
            "guarantee": self.guarantee,
            "referee": self.method,
        }
        return {label: text for label, text in rows.items() if text}


def cost_rows(verdicts: Collection[Verdict], sent_in_all: int) -> dict[str, str]:
    """Returns the printed lines on what some tested pairs cost, and on what bits would have done.

    Args:
        verdicts: The verdict on each pair.
        sent_in_all: The qubits that each party sent with all decoys and controls. Pairs may
            share those.
    """
    unit = "bit" if all(verdict.classical for verdict in verdicts) else "qubit"
    qubits = sum(verdict.qubits_sent for verdict in verdicts)
    sent, size = counted(qubits, unit), sum(verdict.num_bits for verdict in verdicts)
    if beside := sum(verdict.classical_bits for verdict in verdicts):
        sent += f" and {beside:,} bits"
    rows = {"sent": f"{sent} by each party, for {counted(size, 'file bit')}"}
    if sent_in_all > qubits:
        rows["in all"] = f"{sent_in_all:,} qubits, with all decoys and controls"
    if all(verdict.row_column_bits for verdict in verdicts):
        proven = sum(min(verdict.row_column_bits, verdict.num_bits) for verdict in verdicts)
        how = "sending the data itself" if proven == size else "the row-column protocol"
        rows["classically"] = f"{counted(proven, 'bit')} by {how}"
        if proven > _DIGEST_BITS * len(verdicts):
            rows["classically"] += f", or {_DIGEST_BITS * len(verdicts):,} if you trust SHA-256"
    return rows
