"""Samples what a referee can check in Bell measurements of two graph states, at any size.

Let d be the xor of the two phase functions, and D and B the adjacency matrices of d and of Bob's
graph. Bob's side gives a uniform x, and Alice's gives Bx + w, where w is uniform among the vectors
with w . k = d(k) for all k in the kernel of D. The checks see only the products of w with the span
of the x's, so only the part of the kernel inside that span matters, and Bx drops out of them all.
"""

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.phase import colex
from cirq_supercheq.encodings.phase.field_arithmetic import Elements, alpha_multiples, traces
from cirq_supercheq.foundation.bits import Bits, differences
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_memory


def sample_bell_outcomes(
    a: Bits,
    b: Bits,
    digit_bits: int,
    copies: int,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> npt.NDArray[np.uint8]:
    """Returns a row (w, x) for each copy, whose checks have their exact joint distribution."""
    num_vertices = colex.vertices_needed(-(-a.num_bits // digit_bits), 2)
    num_qubits = digit_bits * num_vertices
    require_memory(
        64 * copies * num_qubits,
        f"Sampling {counted(copies, 'copy', 'copies')}",
        "Use a larger error or a smaller file.",
    )
    x = rng.integers(1 << digit_bits, size=(copies, num_vertices), dtype=np.uint64)
    lower, upper = _triangle_products(a, b, x, digit_bits, progress)
    constraints = _kernel_constraints(x, lower, upper, digit_bits)
    rows = []
    for _ in range(copies):
        w = _as_integer(rng.integers(2, size=num_qubits, dtype=np.uint8))
        # In increasing order, a vector's leading bit is in none of those before it.
        for vector, value in sorted(constraints):
            w ^= ((w & vector).bit_count() & 1 ^ value) << vector.bit_length() - 1
        packed = np.frombuffer(w.to_bytes(-(-num_qubits // 8)), np.uint8)
        rows.append(np.unpackbits(packed, count=num_qubits))
    return np.hstack([np.array(rows), _as_bits(x, digit_bits)])


def _triangle_products(
    a: Bits, b: Bits, x: Elements, degree: int, progress: Progress | None
) -> tuple[Elements, Elements]:
    """Returns each row of `x` times the lower and the upper triangle of D, in one pass."""
    lower, upper = np.zeros_like(x), np.zeros_like(x)
    accumulator = None
    for start, chunk in differences(a, b, progress):
        if accumulator is None:
            from cirq_supercheq.encodings.phase.difference.triangle_products import TriangleProducts

            accumulator = TriangleProducts(x, degree)
        accumulator.add(start, chunk)
    return (lower, upper) if accumulator is None else accumulator.products()


def _kernel_constraints(
    x: Elements, lower: Elements, upper: Elements, degree: int
) -> list[tuple[int, int]]:
    """Returns each k and d(k), for a basis of the k in the span of `x` with Dk = 0.

    No two of the k have the same leading bit. Each is found by elimination over GF(2) on the rows
    (Dk, k, Lk), for the lower triangle L, since d(k) = k . Lk.
    """
    width = 8 * -(-degree * x.shape[1] // 8)
    pivots: dict[int, int] = {}
    multiples = (alpha_multiples(part, degree, degree) for part in (lower ^ upper, x, lower))
    for images, vectors, halves in zip(*multiples, strict=True):
        duals = np.moveaxis(traces(halves, degree, degree)[::-1], 0, -1).reshape(len(x), -1)
        for parts in zip(_as_bits(images, degree), _as_bits(vectors, degree), duals, strict=True):
            row = int.from_bytes(np.packbits(parts, axis=1).tobytes())
            while row.bit_length() in pivots:
                row ^= pivots[row.bit_length()]
            if row:
                pivots[row.bit_length()] = row
    in_kernel = (row for length, row in pivots.items() if length <= 2 * width)
    return [(row >> width, (row >> width & row).bit_count() & 1) for row in in_kernel]


def _as_bits(elements: Elements, degree: int) -> npt.NDArray[np.uint8]:
    """Returns each row of elements as the bits of its qubits."""
    shifts = np.arange(degree, dtype=np.uint64)[::-1]
    return (elements[..., np.newaxis] >> shifts & 1).astype(np.uint8).reshape(len(elements), -1)


def _as_integer(bits: npt.NDArray[np.uint8]) -> int:
    return int.from_bytes(np.packbits(bits).tobytes())
