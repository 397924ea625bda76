"""Sorts many replicas into groups that agree."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

from cirq_supercheq.classical.base import ClassicalProtocol
from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.rules.link import USUAL_INCONCLUSIVE, Limits
from cirq_supercheq.foundation.bits import Data, as_compared
from cirq_supercheq.foundation.printing import Printable
from cirq_supercheq.foundation.validation import require_probability
from cirq_supercheq.foundation.values import Value
from cirq_supercheq.protocol.compare import compare
from cirq_supercheq.referee.sampling import seeded_generator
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

    Each replica is compared with the first of every group found so far.

    >>> group_replicas([b"old", b"new", b"new"], seed=0).groups
    ((1, 2), (0,))

    Args:
        files: The replicas.
        encoding: An encoding or a classical protocol. The default is that of `compare`.
        error: The largest chance that any verdict is wrong. It is shared among the pairs.
        seed: Makes the simulated measurements repeatable.
        **options: Further keywords for `compare`, such as `device` or `link`. The pairs share
            `inconclusive` too.
    """
    error = require_probability("error", error, exclusive=True)
    replicas = as_compared(files)
    num_pairs = math.comb(len(replicas), 2)
    limits = Limits.checked(error, options.get("inconclusive", USUAL_INCONCLUSIVE))
    options["inconclusive"] = limits.inconclusive / max(num_pairs, 1)
    rng = seeded_generator(seed)
    groups: list[list[int]] = []
    verdicts = {}
    for index, replica in enumerate(replicas):
        for group in groups:
            pair_seed = None if seed is None else int(rng.integers(1 << 63))
            verdict = verdicts[group[0], index] = compare(
                replicas[group[0]], replica, encoding, error / num_pairs, pair_seed, **options
            )
            if verdict.equal:
                group.append(index)
                break
        else:
            groups.append([index])
    # Which pairs are compared depends on chance, so the union bound runs over all of them.
    worst = max((max(v.error_bound, v.false_different_bound) for v in verdicts.values()), default=0)
    ordered = sorted(map(tuple, groups), key=len, reverse=True)
    return ReplicaGroups(tuple(ordered), verdicts, num_pairs * worst)
