"""Screening a tile of pure states: overlaps in 8-bit integers, and a recheck of the largest.

Rounding moves a state x by a known length r. By the Cauchy-Schwarz inequality, |<x|y>| then moves
by at most (|x| + r)(|y| + s) - |x||y|, where s is the same for y. Every pair that could be the
largest, given that error, is multiplied again from the unrounded states.
"""

import dataclasses
import math
from typing import NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.jit import kernel, subroutine
from cirq_supercheq.simulation.lanes import Floats, aligned_scratch
from cirq_supercheq.surveys.overlaps import byte_products
from cirq_supercheq.surveys.overlaps.byte_products import PANEL_COLUMNS, PANEL_ROWS, multiply_panels
from cirq_supercheq.surveys.overlaps.tiles import PairSummary, Workspace, summarise_tile

_Words: TypeAlias = npt.NDArray[np.int32]
_Reals: TypeAlias = npt.NDArray[np.float64]

# A state is scaled so that its largest |real| + |imaginary| is this. Rounding adds up to 1/2 to
# each part, and their sum and difference must still fit a signed byte.
_LARGEST_LEVEL = 126
_UNSIGNED_OFFSET = 128
# Added to each residual, for the single-precision steps between the exact sums and an overlap.
_ROUNDING = 2e-6
# Rows are taken this many panels at a time (192 KiB at 9 qubits), to stay in the L2 cache while
# every panel of columns is multiplied by them.
_PANELS_PER_BAND = 16
# A tile is redone in floats if more than one pair in this many needs a recheck, since one recheck
# costs as much as many pairs of a matrix product. The number was not tuned.
_RECHECK_COST = 50


class Rounded(NamedTuple):
    """The states along one side of a tile, rounded to 8-bit integers.

    Attributes:
        states: The unrounded ones, as a `vectors` array.
        panels: Of shape (panels, 3, length / 4, files), each word four bytes. The three planes are
            the real part, the imaginary one, and their difference (rows) or sum (columns).
        totals: The sum of each file's integers in each plane.
        scales: What an integer of 1 stands for in each file.
        norms: The length of each state.
        residuals: How far rounding has moved each state.
    """

    states: Floats
    panels: _Words
    totals: _Words
    scales: Floats
    norms: _Reals
    residuals: _Reals


def is_worthwhile(tile_side: int) -> bool:
    """Returns whether a screen is the faster way through such tiles on this processor."""
    return tile_side >= PANEL_COLUMNS and byte_products.native_instruction().name is not None


def round_states(states: Floats, as_columns: bool) -> Rounded:
    """Returns a `vectors` array of pure states, rounded as the rows or the columns of a tile."""
    _, num_files, length = states.shape
    width = PANEL_COLUMNS if as_columns else PANEL_ROWS
    padded = width * -(-num_files // width)
    levels, totals = np.zeros((padded, 3, length), np.int8), np.zeros((padded, 3), np.int32)
    scales, norms, residuals = np.zeros(padded, np.float32), *np.empty((2, num_files))
    _round(states[0], states[1], 1 if as_columns else -1, levels, totals, scales, norms, residuals)
    if as_columns:
        levels.view(np.uint8)[:] += _UNSIGNED_OFFSET
    words = levels.view(np.int32).reshape(-1, width, 3, length // 4).transpose(0, 2, 3, 1)
    panels = aligned_scratch(words.size).view(np.int32).reshape(words.shape)
    panels[:] = words
    return Rounded(states, panels, totals, scales, norms, residuals + _ROUNDING)


def approximate_overlaps(rows: Rounded, columns: Rounded, workspace: Workspace) -> Floats:
    """Returns the fidelities of the rounded states, which last until this thread's next tile."""
    out = workspace.array("screened", (len(rows.scales), len(columns.scales)))
    _multiply(rows.panels, columns.panels, rows.totals, rows.scales, columns.scales, out)
    return np.ascontiguousarray(out[: len(rows.norms), : len(columns.norms)])


def error_bounds(rows: Rounded, columns: Rounded) -> _Reals:
    """Returns for each row the most by which the root of any of its fidelities can be off."""
    norm, residual = columns.norms.max(), columns.residuals.max()
    return np.asarray((rows.norms + rows.residuals) * (norm + residual) - rows.norms * norm)


def screen_tile(
    rows: Rounded, columns: Rounded, first_row: int, first_column: int, workspace: Workspace
) -> PairSummary | None:
    """Returns a tile's summary, or None if rechecking it would be slower than using floats."""
    overlaps = approximate_overlaps(rows, columns, workspace)
    summary = summarise_tile(np, overlaps, first_row, first_column)
    if summary.pair is None:
        return PairSummary()
    bounds = error_bounds(rows, columns)
    largest, row, column = _recheck(
        overlaps,
        bounds,
        (rows.states[0], rows.states[1]),
        (columns.states[0], columns.states[1]),
        (summary.pair[0] - first_row, summary.pair[1] - first_column),
        first_row == first_column,
    )
    if largest < 0:
        return None
    return dataclasses.replace(
        summary,
        largest=largest,
        pair=(first_row + row, first_column + column),
        least_purity=1.0,
        histogram_error=float(bounds.max()),
    )


@kernel
def _round(
    real: Floats,
    imag: Floats,
    sign: int,
    levels: npt.NDArray[np.int8],
    totals: _Words,
    scales: Floats,
    norms: _Reals,
    residuals: _Reals,
) -> None:
    for file in range(len(real)):
        largest = np.float32(0)
        for i in range(real.shape[1]):
            largest = max(largest, abs(real[file, i]) + abs(imag[file, i]))
        scales[file] = largest / _LARGEST_LEVEL
        scale = np.float64(scales[file])
        inverse, norm, residual, real_total, imag_total = 1 / scale, 0.0, 0.0, 0, 0
        for i in range(real.shape[1]):
            a, b = np.float64(real[file, i]), np.float64(imag[file, i])
            p, q = np.rint(a * inverse), np.rint(b * inverse)
            levels[file, 0, i], levels[file, 1, i] = int(p), int(q)
            levels[file, 2, i] = int(p) + sign * int(q)
            real_total, imag_total = real_total + int(p), imag_total + int(q)
            norm += a * a + b * b
            residual += (a - scale * p) ** 2 + (b - scale * q) ** 2
        totals[file, 0], totals[file, 1] = real_total, imag_total
        totals[file, 2] = real_total + sign * imag_total
        norms[file], residuals[file] = math.sqrt(norm), math.sqrt(residual)


@kernel
def _multiply(
    rows: _Words,
    columns: _Words,
    totals: _Words,
    scales: Floats,
    column_scales: Floats,
    out: Floats,
) -> None:
    sums = np.empty((_PANELS_PER_BAND, 3, PANEL_ROWS, PANEL_COLUMNS), np.int32)
    for band in range(0, len(rows), _PANELS_PER_BAND):
        top = band * PANEL_ROWS
        for panel in range(len(columns)):
            _multiply_band(rows[band : band + _PANELS_PER_BAND], columns[panel], sums)
            left = panel * PANEL_COLUMNS
            stop = min(top + _PANELS_PER_BAND * PANEL_ROWS, len(out))
            _combine(sums, totals[top:], scales[top:], column_scales[left:], out[top:stop], left)


@subroutine
def _multiply_band(rows: _Words, columns: _Words, sums: _Words) -> None:
    for plane in range(3):
        for panel in range(len(rows)):
            multiply_panels(rows[panel, plane], columns[plane], sums[panel, plane])


@subroutine
def _combine(
    sums: _Words, totals: _Words, scales: Floats, column_scales: Floats, out: Floats, left: int
) -> None:
    """Turns three sums into a fidelity, as `tile_overlaps` does.

    It first subtracts what the sums gained from the 128 that made the columns unsigned.
    """
    for row in range(len(out)):
        panel, place, target = row // PANEL_ROWS, row % PANEL_ROWS, out[row, left:]
        ac, bd, mixed = sums[panel, 0, place], sums[panel, 1, place], sums[panel, 2, place]
        real_offset = _UNSIGNED_OFFSET * (totals[row, 0] + totals[row, 1])
        imag_offset = _UNSIGNED_OFFSET * (totals[row, 2] - totals[row, 0] + totals[row, 1])
        row_scale = scales[row]
        for i in range(len(ac)):
            scale = row_scale * column_scales[i]
            real = np.float32(np.int32(ac[i] + bd[i] - real_offset)) * scale
            imag = np.float32(np.int32(mixed[i] - ac[i] + bd[i] - imag_offset)) * scale
            target[i] = real * real + imag * imag


@kernel
def _recheck(
    overlaps: Floats,
    bounds: _Reals,
    rows: tuple[Floats, Floats],
    columns: tuple[Floats, Floats],
    likeliest: tuple[int, int],
    on_diagonal: bool,
) -> tuple[float, int, int]:
    """Recomputes, without rounding, each pair that could have the tile's largest fidelity.

    It returns that fidelity with its first row and column, or -1 if there are too many such pairs.
    """
    largest, place = _fidelity(rows, columns, likeliest[0], likeliest[1]), likeliest
    allowance = overlaps.size // _RECHECK_COST + len(overlaps)
    for row in range(len(overlaps)):
        least = np.float32(max(0.0, math.sqrt(largest) - bounds[row]) ** 2)
        start = row + 1 if on_diagonal else 0
        values = overlaps[row, start:]
        candidates = 0
        for i in range(len(values)):  # Vectorised, and most rows have none.
            candidates += values[i] >= least
        allowance -= candidates
        if allowance < 0:
            return -1.0, 0, 0
        for i in range(len(values) if candidates else 0):
            if values[i] >= least:
                fidelity = _fidelity(rows, columns, row, start + i)
                if fidelity > largest or (fidelity == largest and (row, start + i) < place):
                    largest, place = fidelity, (row, start + i)
    return largest, place[0], place[1]


@subroutine
def _fidelity(
    rows: tuple[Floats, Floats], columns: tuple[Floats, Floats], row: int, column: int
) -> float:
    """Sums in double precision, and rounds to single as the other tiles' overlaps are."""
    real = imag = np.float64(0)
    for i in range(rows[0].shape[1]):
        a, b = np.float64(rows[0][row, i]), np.float64(rows[1][row, i])
        c, d = np.float64(columns[0][column, i]), np.float64(columns[1][column, i])
        real += a * c + b * d
        imag += a * d - b * c
    return np.float64(np.float32(real * real + imag * imag))
