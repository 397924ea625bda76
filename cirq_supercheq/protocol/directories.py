"""Compares two directories file by file, under one bound on the error."""

import dataclasses
import os
import stat
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cirq_supercheq.classical.base import ClassicalProtocol
from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.rules.link import USUAL_INCONCLUSIVE
from cirq_supercheq.foundation.bits import Bits, as_bits
from cirq_supercheq.foundation.errors import FileAccessError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_probability
from cirq_supercheq.protocol.compare import compare
from cirq_supercheq.referee.decision import InconclusiveError
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.verdict import Verdict


@dataclasses.dataclass
class DirectoryComparison:
    """How two directories differ. Every name is relative to them, and a folder's ends in "/".

    Attributes:
        verdicts: The verdict on each file that both have.
        only_in: What only the first has, and what only the second has. A folder stands for all
            that it holds.
        undecided: Why there is no verdict, for each name without one.
    """

    verdicts: dict[str, Verdict] = dataclasses.field(default_factory=dict)
    only_in: tuple[list[str], list[str]] = dataclasses.field(default_factory=lambda: ([], []))
    undecided: dict[str, str] = dataclasses.field(default_factory=dict)

    @property
    def different(self) -> list[str]:
        """The files that both have, with different contents."""
        return [name for name, verdict in self.verdicts.items() if not verdict.equal]

    @property
    def equal(self) -> bool | None:
        """Whether the directories are equal, or None if that rests on an undecided file."""
        if self.different or any(self.only_in):
            return False
        return None if self.undecided else True

    @property
    def error_bound(self) -> float:
        """The largest chance that any of the verdicts is wrong."""
        bounds = (max(v.error_bound, v.false_different_bound) for v in self.verdicts.values())
        return sum(bounds, 0.0)


def compare_directories(
    first: Path,
    second: Path,
    encoding_for: Callable[[int, float], Encoding | ClassicalProtocol | None],
    error: float = 1e-6,
    seed: int | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> DirectoryComparison:
    """Returns which files differ or are missing. Links are followed, as by `diff -r`.

    Args:
        first: Alice's directory.
        second: Bob's directory.
        encoding_for: Gives the encoding for a file's number of bits and its share of the error.
        error: The largest chance that any verdict is wrong. The pairs that need a test share it.
        seed: Makes simulated measurements repeatable.
        progress: Is told how many pairs are done.
        **options: Go to `compare`.
    """
    error, rng = require_probability("error", error, exclusive=True), seeded_generator(seed)
    found = DirectoryComparison()
    pairs: dict[str, tuple[Bits, Bits]] = {}
    _pair_up((first, second), "", found, pairs, above=frozenset())
    num_tested = max(1, sum(a.num_bits == b.num_bits > 0 for a, b in pairs.values()))
    share, options["inconclusive"] = error / num_tested, USUAL_INCONCLUSIVE / num_tested
    for done, (name, (a, b)) in enumerate(pairs.items()):
        if progress is not None:
            progress(done, len(pairs))
        pair_seed = None if seed is None else int(rng.integers(1 << 63))
        encoding = encoding_for(a.num_bits, share)
        try:
            found.verdicts[name] = compare(a, b, encoding, share, pair_seed, **options)
        except (FileAccessError, InconclusiveError) as reason:
            found.undecided[name] = str(reason)
    return found


def _pair_up(
    folders: tuple[Path, Path],
    prefix: str,
    found: DirectoryComparison,
    pairs: dict[str, tuple[Bits, Bits]],
    above: frozenset[tuple[Path, Path]],
) -> None:
    """Adds the files that two folders share to `pairs`, and all else in them to `found`."""
    here = (folders[0].resolve(), folders[1].resolve())
    if here in above:
        return  # Both have a link back to folders that are being compared already.
    left, right = map(_entries, folders)
    for only, names in zip(found.only_in, (left - right, right - left), strict=True):
        only.extend(prefix + name for name in sorted(names))
    for name in sorted(left & right):
        a, b = folders[0] / name, folders[1] / name
        try:
            if name.endswith("/"):
                _pair_up((a, b), prefix + name, found, pairs, above | {here})
            else:
                pairs[prefix + name] = _regular_file(a), _regular_file(b)
        except FileAccessError as reason:
            found.undecided[prefix + name] = str(reason)


def _entries(folder: Path) -> set[str]:
    try:
        return {name + "/" * os.path.isdir(folder / name) for name in os.listdir(folder)}
    except OSError as error:
        raise FileAccessError(
            f"Cannot list {folder}: {error.strerror}. Check its permissions."
        ) from error


def _regular_file(path: Path) -> Bits:
    # Opening a pipe would wait for a writer.
    if os.path.exists(path) and not stat.S_ISREG(path.stat().st_mode):
        raise FileAccessError(f"{path} is not a regular file. To read it, compare it by name.")
    return as_bits(path)
