"""Evaluates the phase polynomial of two files' xor at many points, in one streaming pass."""

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.phase import colex
from cirq_supercheq.encodings.phase.field_arithmetic import sliced_product, traces
from cirq_supercheq.foundation.bits import Bits, count_ones, differences, set_positions
from cirq_supercheq.foundation.progress import Progress

# Files that differ in few bits are evaluated term by term in NumPy, which avoids loading Numba.
# This is the most 64-bit words of work for that; the rest goes to the kernel. It was not tuned.
_SPARSE_WORDS = 1 << 21


def evaluate_difference(
    a: Bits,
    b: Bits,
    order: int,
    digit_bits: int,
    points: npt.NDArray[np.bool_],
    progress: Progress | None = None,
) -> npt.NDArray[np.bool_]:
    """Returns the phase polynomial of the bits that differ, at each row of `points`."""
    terms_left = _SPARSE_WORDS // (-(-len(points) // 64) * digit_bits**2)
    positions = [np.empty(0, np.int64)]
    dense = None
    for start, chunk in differences(a, b, progress):
        if dense is None:
            terms_left -= count_ones(chunk)
            if terms_left >= 0:
                positions.append(start + set_positions(chunk))
                continue
            from cirq_supercheq.encodings.phase.difference.dense_values import DenseEvaluator

            dense = DenseEvaluator(order, _bit_sliced(points, digit_bits), len(points))
        dense.add(start, chunk)

    values = evaluate_terms(np.concatenate(positions), order, digit_bits, points)
    return values if dense is None else values ^ dense.values()


def evaluate_terms(
    positions: npt.NDArray[np.int64], order: int, digit_bits: int, points: npt.NDArray[np.bool_]
) -> npt.NDArray[np.bool_]:
    """Returns the phase polynomial of the file with these bits set, at each row of `points`."""
    planes = _bit_sliced(points, digit_bits).swapaxes(0, 1)
    digits, places = np.divmod(positions, digit_bits)
    hyperedges = colex.unrank_all(digits, order)
    monomials = planes[:, hyperedges[:, 0]]
    for vertices in hyperedges.T[1:]:
        monomials = sliced_product(monomials, planes[:, vertices])
    weights = np.uint64(1) << (digit_bits - 1 - places).astype(np.uint64)
    counted = monomials[traces(weights, digit_bits, digit_bits).view(bool)]
    parities = np.bitwise_xor.reduce(counted, axis=0).astype("<u8").view(np.uint8)
    return np.unpackbits(parities, count=len(points), bitorder="little").view(bool)


def _bit_sliced(points: npt.NDArray[np.bool_], digit_bits: int) -> npt.NDArray[np.uint64]:
    """Returns bit t of vertex v of point p, at bit p % 64 of the word [v, t, p // 64]."""
    padded = np.zeros((points.shape[1], -(-len(points) // 64) * 64), bool)
    padded[:, : len(points)] = points.T
    words = np.packbits(padded, axis=1, bitorder="little").view("<u8")
    return np.ascontiguousarray(words.reshape(-1, digit_bits, words.shape[1])[:, ::-1], np.uint64)
