"""Compares two directories file by file, under one bound on the error."""

import dataclasses
import inspect
import math
import os
import unicodedata
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from cirq_supercheq.classical.base import ClassicalProtocol
from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.foundation.errors import FileAccessError
from cirq_supercheq.foundation.printing import Printable, labelled_lines
from cirq_supercheq.foundation.progress import Progress, with_projection
from cirq_supercheq.protocol.batch import Pair
from cirq_supercheq.protocol.comparer import Choice, Comparer
from cirq_supercheq.protocol.directory_bits import MOST_PATHS, entries, real_path, regular_file
from cirq_supercheq.referee.verdict import Verdict, cost_rows


@dataclasses.dataclass
class DirectoryComparison(Printable):
    """How two directories differ. Every name is relative to them, and a folder's ends in "/".

    As a condition it is true if they were found equal.

    Attributes:
        directories: The two directories, as they were named.
        verdicts: The verdict on each file that both have.
        only_in: What only the first has, and what only the second has. A folder stands for all
            that it holds.
        undecided: Why there is no verdict, for each name without one.
        error_bound: The largest chance that any of the verdicts is wrong.
        shares_decoys: Whether all the verdicts count the same decoys, which were sent only once.
    """

    directories: tuple[str, str]
    verdicts: dict[str, Verdict] = dataclasses.field(default_factory=dict)
    only_in: tuple[list[str], list[str]] = dataclasses.field(default_factory=lambda: ([], []))
    undecided: dict[str, str] = dataclasses.field(default_factory=dict)
    error_bound: float = 0.0
    shares_decoys: bool = False

    @property
    def different(self) -> list[str]:
        """The files that both have, with different contents."""
        return [name for name, verdict in self.verdicts.items() if not verdict.equal]

    @property
    def spelled_differently(self) -> list[tuple[str, str]]:
        """The names in `only_in` that look alike, as composed and decomposed accents do."""
        theirs = {_as_seen(name): name for name in self.only_in[1]}
        return [
            (name, theirs[key]) for name in self.only_in[0] if (key := _as_seen(name)) in theirs
        ]

    @property
    def equal(self) -> bool | None:
        """Whether the directories are equal, or None if that rests on an undecided file."""
        if self.different or any(self.only_in):
            return False
        return None if self.undecided else True

    @property
    def qubits_sent(self) -> int:
        """The qubits that each party sent for the files that have a verdict."""
        return sum(verdict.qubits_sent for verdict in self.verdicts.values())

    @property
    def qubits_sent_in_all(self) -> int:
        """Those qubits, with those of all decoys and controls."""
        further = [v.qubits_sent_in_all - v.qubits_sent for v in self.verdicts.values()]
        return self.qubits_sent + (max(further, default=0) if self.shares_decoys else sum(further))

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as plain values for JSON."""
        return {
            "directories": list(self.directories),
            "equal": self.equal,
            "different": self.different,
            "only_in_first": self.only_in[0],
            "only_in_second": self.only_in[1],
            "spelled_differently": list(map(list, self.spelled_differently)),
            "undecided": self.undecided,
            "error_bound": self.error_bound,
            "qubits_sent": self.qubits_sent,
            "qubits_sent_in_all": self.qubits_sent_in_all,
            "verdicts": {name: verdict.to_dict() for name, verdict in self.verdicts.items()},
        }

    def __bool__(self) -> bool:
        return bool(self.equal)

    def __str__(self) -> str:
        word = {True: "equal", False: "different", None: "no verdict"}[self.equal]
        rows = [*self._findings(), *self._totals().items()]
        lines = (labelled_lines({label: text}, indent="  ")[0] for label, text in rows)
        return "\n".join([word, *lines])

    def _findings(self) -> list[tuple[str, str]]:
        (first, second), alike = self.directories, self.spelled_differently
        findings = [("differs", name) for name in self.different]
        findings += [
            ("spelling", f"{a} is spelled {a!a} in {first}, and {b!a} in {second}")
            for a, b in alike
        ]
        respelled = {name for pair in alike for name in pair}
        for other, names in zip((second, first), self.only_in, strict=True):
            absent = (name for name in names if name not in respelled)
            findings += [("missing", os.path.join(other, name)) for name in absent]
        return findings + [("no verdict", name) for name in self.undecided]

    def _totals(self) -> dict[str, str]:
        verdicts, num_different = self.verdicts.values(), len(self.different)
        rows = {"files": f"{len(verdicts) - num_different:,} equal, {num_different:,} different"}
        if tested := [verdict for verdict in verdicts if verdict.copies]:
            rows |= cost_rows(tested, self.qubits_sent_in_all) | {
                "error bound": f"{self.error_bound:.3g} for all the verdicts together",
                "guarantee": " / ".join(dict.fromkeys(verdict.guarantee for verdict in tested)),
                "referee": " / ".join(dict.fromkeys(verdict.method for verdict in tested)),
            }
        return rows


def compare_directories(
    first: str | os.PathLike[str],
    second: str | os.PathLike[str],
    encoding: Encoding | ClassicalProtocol | Callable[[int, float], Choice] | None = None,
    error: float = 1e-6,
    seed: int | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> DirectoryComparison:
    """Returns which files of two directories differ or are missing, at every depth.

    Only names and contents count, and links are followed, as by `diff -r`. A file that cannot be
    read or judged is listed as undecided, and the others are still compared. To learn only whether
    the directories are equal, give them to `compare`, which sends far less.

    Args:
        first: Alice's directory.
        second: Bob's directory.
        encoding: As for `compare`; or a function that chooses it, given a file's number of bits
            and its share of the error.
        error: The largest chance that any verdict is wrong. The pairs that need a test share it.
        seed: Makes simulated measurements repeatable.
        progress: Called with the work done and the work in all.
        **options: Further keywords for `compare`, such as `device` or `link`. The pairs share
            `inconclusive` too.

    Raises:
        FileAccessError: If either directory cannot be listed.
        InvalidInputError: If an argument has the wrong type or value, or conflicts with another.
        TooLargeError: If simulating the noise on all the pairs would take too long.
    """
    found = DirectoryComparison((os.fspath(first), os.fspath(second)))
    # `Path` takes an empty name, as from an unset variable, for the current directory.
    for name in found.directories:
        if not name or "\0" in name:
            raise FileAccessError(f"{name!r} is not the name of a directory.")
    pairs: dict[str, Pair] = {}
    _pair_up((Path(first), Path(second)), "", found, pairs, above=frozenset(), visits=Counter())
    num_tested = max(1, sum(a.num_bits == b.num_bits > 0 for a, b in pairs.values()))

    def encoding_for(num_bits: int) -> Choice:
        # A class is callable too, but is a mistake that has an error message of its own.
        if callable(encoding) and not inspect.isclass(encoding):
            return encoding(num_bits, error / num_tested)
        return cast(Choice, encoding)

    comparer = Comparer(encoding_for, error, seed, num_pairs=num_tested, **options)
    report = with_projection(progress, "Comparing these directories")
    batch = comparer.compare(list(pairs.values()), report)
    found.shares_decoys = batch.shares_decoys
    for name, outcome in zip(pairs, batch.outcomes, strict=True):
        if isinstance(outcome, Verdict):
            found.verdicts[name] = outcome
            found.error_bound += max(outcome.error_bound, outcome.false_different_bound)
        else:
            found.undecided[name] = str(outcome)
            # This pair might have had a wrong verdict, so its share is spent too.
            found.error_bound += error / num_tested
    if math.isclose(found.error_bound, error):
        found.error_bound = error  # The shares' sum may be rounded to just above it.
    return found


def _pair_up(
    folders: tuple[Path, Path],
    prefix: str,
    found: DirectoryComparison,
    pairs: dict[str, Pair],
    above: frozenset[tuple[Path, Path]],
    visits: Counter[tuple[Path, Path]],
) -> None:
    """Adds the files that two folders share to `pairs`, and all else in them to `found`."""
    here = (real_path(folders[0], len(above)), real_path(folders[1], len(above)))
    if here in above:
        return  # Both have a link back to folders that are being compared already.
    visits[here] += 1
    if visits[here] > MOST_PATHS:
        return  # All that they hold is compared under other names.
    left, right = map(entries, folders)
    # An entry that cannot be examined is listed as a file, but may be the other side's folder.
    for folder, own, other in ((folders[0], left, right), (folders[1], right, left)):
        for name in sorted(own - other):
            if f"{name}/" in other and not os.path.exists(folder / name):
                own.remove(name)
                other.remove(f"{name}/")
                found.undecided[f"{prefix}{name}/"] = (
                    f"Cannot open {folder / name}. Check its permissions, or where it links to."
                )
    for only, names in zip(found.only_in, (left - right, right - left), strict=True):
        only.extend(prefix + name for name in sorted(names))
    for name in sorted(left & right):
        a, b = folders[0] / name, folders[1] / name
        try:
            if name.endswith("/"):
                _pair_up((a, b), prefix + name, found, pairs, above | {here}, visits)
            else:
                pairs[prefix + name] = regular_file(a), regular_file(b)
        except FileAccessError as reason:
            found.undecided[prefix + name] = str(reason)


def _as_seen(name: str) -> str:
    """Returns the same text for names that print alike.

    Those differ only in their Unicode form, in invisible characters or in spaces at their ends.
    """
    visible = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return "/".join(part.strip() for part in unicodedata.normalize("NFC", visible).split("/"))
