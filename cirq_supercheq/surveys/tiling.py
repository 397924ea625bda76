"""Cutting the upper triangle of the all-pairs matrix into work that fits a memory budget.

A tile is a square of pairs: one matrix product, and the unit that a checkpoint records. A block is
a square of tiles whose files' vectors are held in memory together, and the unit sent to a worker.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np
import numpy.typing as npt
import psutil

from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.sizes import format_bytes
from cirq_supercheq.foundation.threads import num_threads
from cirq_supercheq.foundation.validation import require_memory
from cirq_supercheq.surveys.overlaps.gpu import current_gpu
from cirq_supercheq.surveys.overlaps.tiles import PairSummary, tile_scratch_bytes
from cirq_supercheq.surveys.vectors import VectorSource

# Large enough for BLAS to reach its full speed, which `benchmarks.survey` checks. Another side
# would change how products round, and so a few counts of the histogram.
_CPU_TILE_SIDE = 1024
# Not tuned: no GPU has been measured.
_GPU_TILE_SIDE = 4096
# The most that the vectors along one side of a tile may take. Wide states get smaller tiles.
_LARGEST_TILE_BYTES = 1 << 27


def preferred_tile_side(source: VectorSource) -> int:
    """Returns the power of two that keeps the matrix product at full speed, if memory allows."""
    most = max(1, _LARGEST_TILE_BYTES // source.bytes_per_file)
    return min(most, _GPU_TILE_SIDE if source.gpu else _CPU_TILE_SIDE)


@dataclasses.dataclass(frozen=True)
class Budget:
    """The bytes that `threads` threads may use together for vectors and tiles."""

    source: VectorSource
    num_files: int
    num_bytes: int
    threads: int

    @classmethod
    def local(cls, source: VectorSource, num_files: int, memory: int | None) -> "Budget":
        """Returns the budget asked for, within what there is.

        The default is a quarter of this machine's memory, or half of what is free on the GPU.
        """
        total = current_gpu().free_bytes if source.gpu else psutil.virtual_memory().total
        num_bytes = min(memory, total) if memory else total // (2 if source.gpu else 4)
        return cls(source, num_files, num_bytes, 1 if source.gpu else num_threads())

    def tile_side(self) -> int:
        """Returns the preferred side, halved until a block of one tile fits the budget."""
        side = preferred_tile_side(self.source)
        while side > 1 and self.block_side(side) < 1:
            side //= 2
        if self.block_side(side) < 1:
            least = self._scratch_bytes(1) + 2 * self.source.held_bytes_per_file
            raise TooLargeError(
                f"This survey needs at least {format_bytes(least)} of memory, and its budget is "
                f"{format_bytes(self.num_bytes)}. Raise the budget, or use fewer qubits."
            )
        return side

    def block_side(self, tile_side: int) -> int:
        """Returns the most tiles along a block's side; all of them if all files fit."""
        room = (self.num_bytes - self._scratch_bytes(tile_side)) // self.source.held_bytes_per_file
        if room >= self.num_files:
            return -(-self.num_files // tile_side)
        return room // (2 * tile_side)

    def _scratch_bytes(self, tile_side: int) -> int:
        source, side = self.source, min(tile_side, self.num_files)
        tile = tile_scratch_bytes(side, source.bytes_per_file, source.gpu, source.screen)
        return self.threads * (tile + source.scratch_bytes)


@dataclasses.dataclass(frozen=True, eq=False)
class Block:
    """The files along a block's two sides, and the (row, column) of its tiles still to do."""

    rows: slice
    columns: slice
    tiles: npt.NDArray[np.int64]
    tile_side: int

    @property
    def on_diagonal(self) -> bool:
        """Whether its rows and its columns are the same files."""
        return self.rows == self.columns

    def quarters(self) -> Iterator["Block"]:
        """Yields the blocks of half the side that hold its tiles. It must be over one tile wide."""
        longest = max(files.stop - files.start for files in (self.rows, self.columns))
        half = self.tile_side * -(-longest // (2 * self.tile_side))
        corner = np.array([self.rows.start, self.columns.start])
        places = (self.tiles * self.tile_side - corner) // half
        for place in np.unique(places, axis=0):
            top, left = (corner + half * place).tolist()
            rows = slice(top, min(top + half, self.rows.stop))
            columns = slice(left, min(left + half, self.columns.stop))
            yield Block(rows, columns, self.tiles[(places == place).all(axis=1)], self.tile_side)


@dataclasses.dataclass(eq=False)
class Ledger:
    """How far a survey has come: which tiles are done, and the summary of their pairs."""

    num_files: int
    tile_side: int
    done: npt.NDArray[np.bool_]
    summary: PairSummary

    @classmethod
    def empty(cls, num_files: int, tile_side: int) -> "Ledger":
        """Returns the ledger of a survey that has not begun."""
        size = _checked_grid_size(num_files, tile_side)
        return cls(num_files, tile_side, np.zeros((size, size), bool), PairSummary())

    @property
    def pairs_done(self) -> int:
        """The pairs summarised so far."""
        return self.summary.num_pairs

    @property
    def num_pairs(self) -> int:
        """The pairs in the whole survey."""
        return self.num_files * (self.num_files - 1) // 2

    def is_consistent(self) -> bool:
        """Returns whether the summary counts as many pairs as the finished tiles hold."""
        starts = np.arange(len(self.done)) * self.tile_side
        files = np.minimum(self.tile_side, self.num_files - starts)
        within = (files * (files - 1) // 2)[self.done.diagonal()].sum()
        between = np.einsum("i,ij,j", files, np.triu(self.done, 1), files)
        return bool(within + between == self.pairs_done)

    def refined(self, tile_side: int) -> "Ledger":
        """Returns the same progress on tiles no larger than `tile_side`, a power of two."""
        if tile_side >= self.tile_side:
            return self
        size = _checked_grid_size(self.num_files, tile_side)
        coarse = np.arange(size) * tile_side // self.tile_side
        done = np.triu(self.done[np.ix_(coarse, coarse)])
        return Ledger(self.num_files, tile_side, done, self.summary)

    def record(self, tiles: npt.NDArray[np.int64], summary: PairSummary) -> None:
        """Marks `tiles` as done, with the summary of their pairs."""
        self.summary = self.summary.merged(summary)
        self.done[tiles[:, 0], tiles[:, 1]] = True

    def blocks(self, block_side: int) -> Iterator[Block]:
        """Yields, row by row, the blocks of `block_side` tiles a side that have work left."""
        for top in range(0, len(self.done), block_side):
            for left in range(top, len(self.done), block_side):
                to_do = ~self.done[top : top + block_side, left : left + block_side]
                tiles = np.argwhere(np.triu(to_do, top - left)) + np.array([top, left])
                if len(tiles):
                    rows, columns = self._files(top, block_side), self._files(left, block_side)
                    yield Block(rows, columns, tiles, self.tile_side)

    def states_needed(self, block_side: int) -> int:
        """Returns the states that one machine simulates for the work that is left.

        It builds the rows once for each row of blocks, and the columns again for every block.
        """
        starts = np.arange(0, len(self.done), block_side)
        to_do = np.logical_or.reduceat(np.triu(~self.done), starts, axis=0)
        to_do = np.logical_or.reduceat(to_do, starts, axis=1)
        files = np.diff(starts * self.tile_side, append=self.num_files)
        return int(files @ (to_do.any(axis=1) + np.triu(to_do, 1).sum(axis=0)))

    def _files(self, first_tile: int, num_tiles: int) -> slice:
        stop = min((first_tile + num_tiles) * self.tile_side, self.num_files)
        return slice(first_tile * self.tile_side, stop)


def _checked_grid_size(num_files: int, tile_side: int) -> int:
    size = -(-num_files // tile_side)
    require_memory(
        32 * size**2,
        f"Tracking {num_files:,} files in tiles of {tile_side}",
        "Use fewer files or qubits, or raise the memory budget so that tiles are larger.",
    )
    return size
