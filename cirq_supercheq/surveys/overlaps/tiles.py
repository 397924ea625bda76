"""One tile of the all-pairs matrix: its overlaps, and the summary that a survey keeps of them."""

import dataclasses
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.jit import kernel
from cirq_supercheq.simulation.lanes import Floats
from cirq_supercheq.surveys.overlaps.gpu import Array, to_numpy
from cirq_supercheq.surveys.overlaps.histogram import EDGES, KEY_OFFSET, KEY_SHIFT, NUM_BINS


class Workspace(threading.local):
    """Keeps each thread's NumPy results, to write the next tile's into the same memory.

    Fresh pages would add a tenth to a tile's time, and more in a Dask worker, whose allocator is
    told to give memory back at once. CuPy has a memory pool of its own.
    """

    def __init__(self) -> None:
        self._kept: dict[str, Floats] = {}

    def array(self, name: str, shape: tuple[int, ...]) -> Floats:
        """Returns an uninitialised array, which is valid until this thread reuses `name`."""
        if name not in self._kept or self._kept[name].shape != shape:
            self._kept.pop(name, None)
            self._kept[name] = np.empty(shape, np.float32)
        return self._kept[name]

    def compute(
        self, name: str, function: Callable[..., Array], left: Array, right: Array
    ) -> Array:
        """Returns `function(left, right)`, a product or a sum, in the array called `name`."""
        if not isinstance(left, np.ndarray):
            return function(left, right)
        return function(left, right, out=self.array(name, (len(left), right.shape[1])))


def tile_overlaps(xp: Any, rows: Array, columns: Array, workspace: Workspace) -> Array:
    """Returns the overlap of each of `rows` with each of `columns`, which are `vectors` arrays.

    A complex product takes three real ones, not four, by Gauss's trick. `xp` is the arrays' own
    library, which does the work on its own device.
    """
    a, c = rows[0, :, :], columns[0, :, :]
    real = workspace.compute("ac", xp.matmul, a, c.T)
    if rows.shape[0] == 1:
        return real
    # <a + ib|c + id> = (ac + bd) + i(ad - bc), and ad - bc = (a - b)(c + d) - ac + bd.
    b, d = rows[1, :, :], columns[1, :, :]
    bd = workspace.compute("bd", xp.matmul, b, d.T)
    left = workspace.compute("a - b", xp.subtract, a, b)
    right = workspace.compute("c + d", xp.add, c, d)
    imag = workspace.compute("(a - b)(c + d)", xp.matmul, left, right.T)
    imag -= real
    imag += bd
    real += bd
    real *= real
    imag *= imag
    real += imag
    return real


def tile_scratch_bytes(side: int, bytes_per_file: int, gpu: bool, screen: bool) -> int:
    """Returns the most memory that computing and summarising a square tile takes."""
    # A product takes three tiles. A GPU needs more for its 64-bit bins, and a screen has its own.
    tiles = 3 + 2 * gpu + 2 * screen
    return tiles * 4 * side**2 + side * bytes_per_file


@dataclasses.dataclass(frozen=True, eq=False)
class PairSummary:
    """What a survey keeps of some pairs. Merging them in any order gives the same result.

    Attributes:
        counts: The pairs in each bin of the histogram.
        largest: The largest overlap among them, or -1 if there are none.
        pair: The first pair that has it.
        least_purity: The least overlap of a file with itself.
        histogram_error: The most by which the root of a counted overlap is off, if screened.
    """

    counts: npt.NDArray[np.int64] = dataclasses.field(
        default_factory=lambda: np.zeros(NUM_BINS, np.int64)
    )
    largest: float = -1.0
    pair: tuple[int, int] | None = None
    least_purity: float = 1.0
    histogram_error: float = 0.0

    @property
    def num_pairs(self) -> int:
        """How many pairs it summarises."""
        return int(self.counts.sum())

    def merged(self, other: "PairSummary") -> "PairSummary":
        """Returns the summary of both sets of pairs."""
        worst = min(self, other, key=lambda summary: (-summary.largest, summary.pair or ()))
        purity = min(self.least_purity, other.least_purity)
        error = max(self.histogram_error, other.histogram_error)
        return PairSummary(self.counts + other.counts, worst.largest, worst.pair, purity, error)


def summarise_tile(xp: Any, overlaps: Array, first_row: int, first_column: int) -> PairSummary:
    """Returns the summary of a tile's pairs (i, j) with i < j, given its place in the matrix."""
    on_diagonal = first_row == first_column
    if isinstance(overlaps, np.ndarray):
        counts = np.zeros(NUM_BINS, np.int64)
        position = _count_and_locate(overlaps.view(np.int32), on_diagonal, counts)
    else:
        counts, position = _count_and_locate_on_device(xp, overlaps, on_diagonal)
    purity = min(1.0, float(to_numpy(_diagonal(xp, overlaps)).min())) if on_diagonal else 1.0
    if not counts.any():
        return PairSummary(least_purity=purity)
    row, column = divmod(position, overlaps.shape[1])
    largest = max(0.0, float(overlaps[row, column]))
    return PairSummary(counts, largest, (first_row + row, first_column + column), purity)


@kernel
def _count_and_locate(
    keys: npt.NDArray[np.int32], on_diagonal: bool, counts: npt.NDArray[np.int64]
) -> int:
    """Adds a tile to `counts`, and returns the flat position of its first largest value.

    `keys` are the bits of the float32 overlaps, which sort as the overlaps do from 0 upwards.
    """
    bins = np.empty(keys.shape[1], np.uint16)
    largest, position = -1, 0
    for row in range(len(keys)):
        start = row + 1 if on_diagonal else 0
        values = keys[row, start:]
        # The first loop is vectorised; only the increments must be scalar.
        top = np.int32(0)
        for i in range(len(values)):
            top = max(top, values[i])
            bins[i] = min(max((values[i] >> KEY_SHIFT) - KEY_OFFSET, 0), NUM_BINS - 1)
        for i in range(len(values)):
            counts[bins[i]] += 1
        if len(values) and top > largest:
            offset = 0
            while max(values[offset], 0) != top:
                offset += 1
            largest, position = int(top), row * keys.shape[1] + start + offset
    return position


def _count_and_locate_on_device(
    xp: Any, overlaps: Array, on_diagonal: bool
) -> tuple[npt.NDArray[np.int64], int]:
    """Returns a tile's counts and the position of its largest value, computed on the GPU."""
    values = xp.maximum(overlaps, xp.zeros((), dtype=xp.float32))
    if on_diagonal:
        files = xp.arange(overlaps.shape[0])
        values = xp.where(files[:, None] < files[None, :], values, -xp.ones((), dtype=xp.float32))
    values = xp.reshape(values, (-1,))
    # One more than the bin, which leaves 0 to the entries that are no pairs.
    bins = xp.searchsorted(xp.asarray(EDGES[:-1].copy()), values, side="right")
    counts = to_numpy(xp.bincount(bins, minlength=NUM_BINS + 1))
    return counts[1:].astype(np.int64), int(xp.argmax(values))


def _diagonal(xp: Any, square: Array) -> Array:
    # CuPy lacks the standard's linalg.diagonal.
    return xp.reshape(square, (-1,))[:: square.shape[0] + 1]
