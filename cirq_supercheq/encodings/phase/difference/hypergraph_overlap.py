"""The exact overlap of two hypergraph states, as a product over the parts of their difference."""

import math

import numpy as np
import numpy.typing as npt
import scipy.sparse

from cirq_supercheq.encodings.phase import colex, moebius
from cirq_supercheq.encodings.phase.field_arithmetic import Elements
from cirq_supercheq.encodings.phase.hyperedges import digits_of, on_qubits
from cirq_supercheq.foundation.bits import Bits, count_ones, differences, set_positions
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.validation import require_memory

# A part's truth table takes 2^(qubits - 3) bytes.
_MOST_QUBITS = 32
_INSTEAD = "Use `estimate_fidelity`, which gives a confidence interval at any size."


def one_hyperedge_overlap(order: int, digit_bits: int) -> float:
    """Returns <a|b> for files one digit apart. No distinct files have a larger |<a|b>|.

    The mean over one vertex of the hyperedge is 0, unless another of its vertices is 0.
    """
    return 1 - (1 - 2.0**-digit_bits) ** (order - 1)


def hypergraph_overlap(a: Bits, b: Bits, order: int, digit_bits: int) -> float:
    """Returns <a|b>, which is #P-hard in general, if the difference has small connected parts."""
    count = sum(count_ones(chunk) for _, chunk in differences(a, b))
    if count == 0:
        return 1.0
    num_vertices = colex.vertices_needed(-(-max(a.num_bits, b.num_bits) // digit_bits), order)
    widest = max(order, _MOST_QUBITS // digit_bits)
    if count > math.ceil(num_vertices / widest) * math.comb(widest, order) * digit_bits:
        raise _too_connected()
    require_memory(48 * order * count, f"A list of {count:,} differing hyperedges", _INSTEAD)

    positions = [start + set_positions(chunk) for start, chunk in differences(a, b)]
    digits, weights = digits_of(np.concatenate(positions), digit_bits)
    hyperedges = colex.unrank_all(digits, order)
    links = (np.repeat(hyperedges[:, 0], order), hyperedges.ravel())
    graph = scipy.sparse.coo_array((np.ones(hyperedges.size), links), shape=(num_vertices,) * 2)
    _, part_of = scipy.sparse.csgraph.connected_components(graph, directed=False)
    if np.bincount(part_of).max() > widest:
        raise _too_connected()
    parts = part_of[hyperedges[:, 0]]
    return math.prod(
        _mean_sign(hyperedges[parts == part], weights[parts == part], digit_bits)
        for part in np.unique(parts)
    )


def _mean_sign(hyperedges: npt.NDArray[np.int64], weights: Elements, digit_bits: int) -> float:
    if len(hyperedges) == 1:
        return one_hyperedge_overlap(hyperedges.shape[1], digit_bits)
    vertices, labels = np.unique(hyperedges, return_inverse=True)
    monomials = (1 << on_qubits(labels.reshape(hyperedges.shape), weights, digit_bits)).sum(axis=1)
    num_qubits = digit_bits * len(vertices)
    odd = int(np.bitwise_count(moebius.truth_table(monomials, num_qubits)).sum())
    return 1 - odd / 2.0 ** (num_qubits - 1)


def _too_connected() -> TooLargeError:
    return TooLargeError(
        f"The differing hyperedges connect more than {_MOST_QUBITS} qubits, which is too many "
        f"for an exact fidelity. {_INSTEAD}"
    )
