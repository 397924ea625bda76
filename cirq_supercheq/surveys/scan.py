"""Working through blocks of tiles: the code that a local survey and a Dask worker share."""

import functools
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TypeAlias, TypeVar

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.progress import Advance, ignore
from cirq_supercheq.foundation.threads import map_in_threads, num_threads, serial, serial_blas
from cirq_supercheq.simulation.states import Inputs
from cirq_supercheq.surveys.overlaps import screen
from cirq_supercheq.surveys.overlaps.gpu import Array, array_namespace
from cirq_supercheq.surveys.overlaps.tiles import (
    PairSummary,
    Workspace,
    summarise_tile,
    tile_overlaps,
)
from cirq_supercheq.surveys.tiling import Block, Budget, Ledger
from cirq_supercheq.surveys.vectors import VectorSource

# Finished tiles, as an array of their (row, column), and the summary of their pairs.
Finished: TypeAlias = tuple[npt.NDArray[np.int64], PairSummary]
_Tile = TypeVar("_Tile")
_Result = TypeVar("_Result")


def scan_locally(
    source: VectorSource, inputs: Inputs, ledger: Ledger, block_side: int, simulated: Advance
) -> Generator[Finished, None, None]:
    """Yields each tile that `ledger` lacks, using all threads of this machine.

    `simulated` is told of each state that is built, `ledger.states_needed(block_side)` in all.
    """
    step = ledger.tile_side * num_threads()
    held, rows = None, None
    for block in ledger.blocks(block_side):
        if block.rows != held:
            rows = None  # Frees the old rows before the new ones are built.
            held, rows = block.rows, source.vectors(inputs[block.rows], step, simulated)
        yield from _scan_block(source, block, rows, inputs[block.columns], simulated)


def summarise_locally(
    source: VectorSource, inputs: Inputs, simulated: Advance = ignore, compared: Advance = ignore
) -> PairSummary:
    """Returns the summary of all pairs of distinct `inputs`, in single precision.

    `simulated` is told of the states that are built, and `compared` of the pairs that are done.
    """
    ledger, block_side = local_tiling(source, len(inputs))
    for tiles, summary in scan_locally(source, inputs, ledger, block_side, simulated):
        ledger.record(tiles, summary)
        compared(summary.num_pairs)
    return ledger.summary


def local_tiling(source: VectorSource, num_files: int) -> tuple[Ledger, int]:
    """Returns an empty ledger and the side of a block, for this machine's default budget."""
    budget = Budget.local(source, num_files, None)
    ledger = Ledger.empty(num_files, budget.tile_side())
    return ledger, budget.block_side(ledger.tile_side)


def summarise_block(
    source: VectorSource, block: Block, row_inputs: Inputs, column_inputs: Inputs
) -> Finished:
    """Rebuilds a block's vectors and summarises its tiles, on one thread. This is a Dask task."""
    with serial():
        rows = source.vectors(row_inputs, block.tile_side)
        work = _scan_block(source, block, rows, column_inputs, ignore)
        return block.tiles, functools.reduce(PairSummary.merged, (summary for _, summary in work))


def tile_of(vectors: Array, start: int, side: int) -> Array:
    """Returns the vectors of the `side` files from `start`, or as many as there are."""
    return vectors[:, start : min(start + side, vectors.shape[1]), :]


def map_tiles(
    function: Callable[[_Tile], _Result], tiles: Iterable[_Tile], gpu: bool
) -> Iterator[_Result]:
    """Yields the result for each tile, in order."""
    if gpu:
        # CuPy's device and stream belong to the calling thread, and one tile keeps a GPU busy.
        yield from map(function, tiles)
        return
    # Each thread takes a whole tile, with BLAS on one thread. The histogram is then counted on all
    # cores too, and each product rounds the same way for any number of threads or workers.
    with serial_blas:
        yield from map_in_threads(function, tiles)


def _scan_block(
    source: VectorSource, block: Block, rows: Array, column_inputs: Inputs, simulated: Advance
) -> Iterator[Finished]:
    xp, side = array_namespace(source.gpu), block.tile_side
    step = side * num_threads()
    columns = rows if block.on_diagonal else source.vectors(column_inputs, step, simulated)
    workspace = Workspace()
    screened = source.screen and screen.is_worthwhile(side)
    rounded_rows = _rounded_tiles(rows, side, as_columns=False) if screened else []
    rounded_columns = _rounded_tiles(columns, side, as_columns=True) if screened else []

    def summarise(tile: npt.NDArray[np.int64]) -> Finished:
        top, left = (tile * side).tolist()
        row, column = top - block.rows.start, left - block.columns.start
        summary = None
        if screened:
            sides = rounded_rows[row // side], rounded_columns[column // side]
            summary = screen.screen_tile(*sides, top, left, workspace)
        if summary is None:
            vectors = tile_of(rows, row, side), tile_of(columns, column, side)
            summary = summarise_tile(xp, tile_overlaps(xp, *vectors, workspace), top, left)
        return tile[np.newaxis], summary

    yield from map_tiles(summarise, block.tiles, source.gpu)


def _rounded_tiles(vectors: Array, side: int, as_columns: bool) -> list[screen.Rounded]:
    tiles = (tile_of(vectors, start, side) for start in range(0, vectors.shape[1], side))
    return list(map_in_threads(lambda tile: screen.round_states(tile, as_columns), tiles))
