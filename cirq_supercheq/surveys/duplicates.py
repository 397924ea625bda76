"""Setting identical files aside, since their fidelity of 1 is no collision."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.random import stream
from cirq_supercheq.encodings.random.stream import SEED_BYTES, Seeds
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.simulation.states import Inputs, inputs_of


@dataclasses.dataclass(frozen=True, eq=False)
class DistinctFiles:
    """The first of each set of identical files.

    Attributes:
        inputs: What their fingerprints are rebuilt from.
        positions: The index of each among all the files.
        duplicates: The positions of each set of two or more identical files.
        digests: A hash of every file, duplicates included.
    """

    inputs: Inputs
    positions: npt.NDArray[np.intp]
    duplicates: tuple[tuple[int, ...], ...]
    digests: Seeds

    @classmethod
    def of(cls, encoding: Encoding, files: Sequence[Bits]) -> "DistinctFiles":
        """Reads each file once. Files count as identical when their 256-bit hashes are."""
        inputs = inputs_of(encoding, files)
        if isinstance(inputs, np.ndarray):
            positions, duplicates = find_duplicates(inputs)
            return cls(inputs[positions], positions, duplicates, inputs)
        digests = stream.squeeze_seeds(map(stream.absorb, files), label="")
        positions, duplicates = find_duplicates(digests)
        return cls([files[position] for position in positions], positions, duplicates, digests)


def find_duplicates(digests: Seeds) -> tuple[npt.NDArray[np.intp], tuple[tuple[int, ...], ...]]:
    """Returns the first index of each digest, and all the indices of each repeated one."""
    keys = digests.view(f"V{SEED_BYTES}").reshape(-1)
    _, first, group, sizes = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    repeated: dict[int, list[int]] = {}
    for position in np.flatnonzero(sizes[group] > 1).tolist():
        repeated.setdefault(int(group[position]), []).append(position)
    return np.sort(first), tuple(map(tuple, repeated.values()))
