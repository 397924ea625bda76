"""Sorts many replicas into groups that agree."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

from cirq_supercheq.classical.base import ClassicalProtocol
from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.foundation.bits import Data, as_compared
from cirq_supercheq.foundation.printing import Printable
from cirq_supercheq.foundation.progress import as_part, with_projection
from cirq_supercheq.foundation.values import Value
from cirq_supercheq.protocol.comparer import Comparer
from cirq_supercheq.referee.verdict import Verdict


@dataclasses.dataclass(frozen=True, repr=False)
class ReplicaGroups(Printable, Value):
    """Which replicas agree.

    Attributes:
        groups: The replicas' indices, with the largest group first.
        verdicts: The verdict on each pair of indices that was compared.
        error_bound: The largest chance that any of those verdicts is wrong.
    """

    groups: tuple[tuple[int, ...], ...]
    verdicts: Mapping[tuple[int, int], Verdict]
    error_bound: float

    def __str__(self) -> str:
        return f"ReplicaGroups(groups={self.groups}, error_bound={self.error_bound})"


def group_replicas(
    files: Iterable[Data],
    encoding: Encoding | ClassicalProtocol | None = None,
    error: float = 1e-6,
    seed: int | None = None,
    **options: Any,
) -> ReplicaGroups:
    """Returns the replicas in groups of equal files.

    The first replica is compared with all the others, and forms a group with those found equal.
    The rest are then grouped in the same way.

    >>> group_replicas([b"old", b"new", b"new"], seed=0).groups
    ((1, 2), (0,))

    Args:
        files: The replicas.
        encoding: An encoding or a classical protocol. The default is that of `compare`.
        error: The largest chance that any verdict is wrong. It is shared among the pairs.
        seed: Makes the simulated measurements repeatable.
        **options: Further keywords for `compare`, such as `device` or `link`. The pairs share
            `inconclusive` too.

    Raises:
        InconclusiveError: If noise leaves the answer open for a pair.
        InvalidInputError: If an argument has the wrong type or value, or conflicts with another.
        TooLargeError: If simulating the noise on one replica against the rest would take too long.
        FileAccessError: If a file cannot be read, or changes while it is read.
    """
    replicas = as_compared(files)
    num_pairs = math.comb(len(replicas), 2)
    report = with_projection(
        options.pop("progress", None), f"At worst, grouping {len(replicas):,} replicas"
    )
    comparer = Comparer(lambda _: encoding, error, seed, num_pairs=max(num_pairs, 1), **options)
    groups: list[list[int]] = []
    verdicts: dict[tuple[int, int], Verdict] = {}
    left = list(range(len(replicas)))
    while left:
        first, *others = left
        pairs = [(replicas[first], replicas[other]) for other in others]
        # Progress is counted in pairs, of which all that are left may yet have to be compared.
        settled = num_pairs - math.comb(len(left), 2)
        progress = as_part(report, settled, len(pairs), num_pairs)
        found = dict(zip(others, comparer.compare(pairs, progress).verdicts(), strict=True))
        verdicts |= {(first, other): verdict for other, verdict in found.items()}
        groups.append([first, *(other for other in others if found[other].equal)])
        left = [other for other in others if not found[other].equal]
    report(1, 1)
    # Which pairs are compared depends on chance, so the union bound runs over all of them.
    worst = max((max(v.error_bound, v.false_different_bound) for v in verdicts.values()), default=0)
    verdicts = dict(sorted(verdicts.items(), key=lambda item: item[0][::-1]))
    ordered = sorted(map(tuple, groups), key=len, reverse=True)
    return ReplicaGroups(tuple(ordered), verdicts, num_pairs * worst)
