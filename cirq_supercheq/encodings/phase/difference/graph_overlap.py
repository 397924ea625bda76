"""The exact overlap of two graph states, by elimination over GF(2)."""

import math
from collections.abc import Iterator

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.phase import colex
from cirq_supercheq.encodings.phase.hyperedges import digits_of, on_qubits
from cirq_supercheq.foundation.bits import Bits, differences, set_positions
from cirq_supercheq.foundation.jit import kernel, subroutine
from cirq_supercheq.foundation.progress import warn_if_long
from cirq_supercheq.foundation.validation import require_memory

Words = npt.NDArray[np.uint64]

_EDGES_IN_A_BATCH = 1 << 21
# Elimination takes cubic time. This is from a random graph of 8,192 vertices, on an AMD EPYC.
_SECONDS_PER_CUBED_VERTEX = 8e-13


def graph_overlap(a: Bits, b: Bits, digit_bits: int) -> float:
    """Returns <a|b>, which is 0 or +-2^(-r/2) for the rank r of the differing edges."""
    sign, rank = sign_and_rank(a, b, digit_bits)
    return math.ldexp(sign, -(rank // 2))


def sign_and_rank(a: Bits, b: Bits, digit_bits: int = 1) -> tuple[int, int]:
    """Returns the sign of <a|b> (-1, 0 or 1) and the GF(2) rank of the differing edges."""
    num_digits = -(-max(a.num_bits, b.num_bits) // digit_bits)
    touched = np.zeros(digit_bits * colex.vertices_needed(num_digits, 2), bool)
    num_edges = 0
    for edges in _differing_edges(a, b, digit_bits):
        touched[edges] = True
        num_edges += len(edges)
    labels = np.cumsum(touched) - 1
    size = int(touched.sum())
    require_memory(
        size**2 // 8, f"An adjacency matrix on {size:,} vertices", "Use `estimate_fidelity`."
    )
    if num_edges > 2 * size:  # With fewer edges, most rows stay sparse and are skipped.
        what = f"The exact overlap of graphs that differ on {size:,} vertices"
        warn_if_long(_SECONDS_PER_CUBED_VERTEX * size**3, what, "Use `estimate_fidelity`.")
    adjacency = np.zeros((size, -(-size // 64)), np.uint64)
    for edges in _differing_edges(a, b, digit_bits):
        _add_edges(adjacency, labels, edges)
    return _eliminate(adjacency)


def _differing_edges(a: Bits, b: Bits, digit_bits: int) -> Iterator[npt.NDArray[np.int64]]:
    """Yields batches of pairs of qubits, whose CZs turn one state into the other."""
    batch = _EDGES_IN_A_BATCH // digit_bits**2
    for start, chunk in differences(a, b):
        positions = start + set_positions(chunk)
        for first in range(0, len(positions), batch):
            digits, weights = digits_of(positions[first : first + batch], digit_bits)
            yield on_qubits(colex.unrank_all(digits, 2), weights, digit_bits)


@kernel
def _add_edges(
    adjacency: Words, labels: npt.NDArray[np.int64], edges: npt.NDArray[np.int64]
) -> None:
    for edge in range(len(edges)):
        u, v = labels[edges[edge, 0]], labels[edges[edge, 1]]
        adjacency[u, v >> 6] |= np.uint64(1) << np.uint64(v & 63)
        adjacency[v, u >> 6] |= np.uint64(1) << np.uint64(u & 63)


@kernel
def _eliminate(adjacency: Words) -> tuple[int, int]:
    """Sums (-1)^Q(x) two variables at a time. Entry (u, v) is bit v % 64 of `[u, v // 64]`.

    With Q = x_i x_j + x_i A + x_j B + rest, for affine forms A and B of the other variables, the
    mean over x_i and x_j is (-1)^(A B + rest) / 2. A variable left only in a linear term makes the
    whole sum zero. Eliminated variables keep stale entries, which are never read.
    """
    size = len(adjacency)
    linear = np.zeros(size, np.bool_)
    remaining = np.ones(size, np.bool_)
    sign, rank = 1, 0
    for i in range(size - 1, -1, -1):
        if not remaining[i]:
            continue
        j = i - 1
        while j >= 0 and not (remaining[j] and _entry(adjacency, i, j)):
            j -= 1
        if j < 0:
            sign *= not linear[i]
            continue
        remaining[j] = False
        rank += 2
        if linear[i] and linear[j]:
            sign = -sign
        # Copies, so that the compiler knows they do not overlap the rows being written.
        a, b = adjacency[i, : i // 64 + 1].copy(), adjacency[j, : i // 64 + 1].copy()
        for u in range(i):
            in_a, in_b = _entry(adjacency, i, u), _entry(adjacency, j, u)
            if remaining[u] and (in_a or in_b):
                linear[u] ^= (in_a & in_b) ^ (linear[i] & in_b) ^ (linear[j] & in_a)
                take_b, take_a = np.uint64(-np.int64(in_a)), np.uint64(-np.int64(in_b))
                for word in range(len(a)):
                    adjacency[u, word] ^= (b[word] & take_b) ^ (a[word] & take_a)
    return sign, rank


@subroutine
def _entry(adjacency: Words, row: int, column: int) -> bool:
    return bool(adjacency[row, column >> 6] >> np.uint64(column & 63) & np.uint64(1))
