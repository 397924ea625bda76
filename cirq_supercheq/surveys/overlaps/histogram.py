"""The histogram of a survey, whose bins suit fidelities of any size.

Each octave from 2**-40 to 1 has sixteen bins of equal width, so a float32's leading bits are its
bin. Bin 0 takes all below, and the last bin all that rounding has taken above 1.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

_OCTAVES = 40
_MANTISSA_BITS_KEPT = 4

NUM_BINS = 1 + (_OCTAVES << _MANTISSA_BITS_KEPT)
KEY_SHIFT = 23 - _MANTISSA_BITS_KEPT
KEY_OFFSET = ((127 - _OCTAVES) << _MANTISSA_BITS_KEPT) - 1

EDGES = (np.arange(NUM_BINS + 1, dtype=np.int32) + KEY_OFFSET << KEY_SHIFT).view(np.float32)
EDGES[0] = 0
EDGES.flags.writeable = False


class Histogram(NamedTuple):
    """`counts[i]` pairs have a fidelity from `edges[i]` up to `edges[i + 1]`, as in NumPy.

    The bins widen with the fidelity: divide by `np.diff(edges)` for a density.
    """

    counts: npt.NDArray[np.int64]
    edges: npt.NDArray[np.float64]


def trimmed(counts: npt.NDArray[np.int64], num_qubits: int) -> Histogram:
    """Drops the empty bins at the top, and merges into one all those below 2**-(n + 4)."""
    first = max(1, NUM_BINS - (num_qubits + 4 << _MANTISSA_BITS_KEPT))
    stop = max(first, int(np.flatnonzero(counts).max(initial=0)) + 1)
    return Histogram(
        np.concatenate([[counts[:first].sum()], counts[first:stop]]),
        np.concatenate([[0.0], EDGES[first : stop + 1]]),
    )
