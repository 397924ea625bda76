"""What graphs, hypergraphs and qudit hypergraphs share: each digit of the file is a weight."""

import collections
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.layout import Layout
from cirq_supercheq.encodings.phase import colex, moebius
from cirq_supercheq.encodings.phase.base import PhaseEncoding, multi_controlled_z
from cirq_supercheq.encodings.phase.difference.hypergraph_overlap import (
    hypergraph_overlap,
    one_hyperedge_overlap,
)
from cirq_supercheq.encodings.phase.difference.values import evaluate_difference
from cirq_supercheq.encodings.phase.hyperedges import digits_of, on_qubits
from cirq_supercheq.encodings.phase.qudit_gate import QuditHyperedgeGate
from cirq_supercheq.foundation.bits import Bits, Data, as_bits, set_positions
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import Progress, warn_if_long
from cirq_supercheq.foundation.sizes import counted, format_bits
from cirq_supercheq.foundation.validation import require_int, require_memory

# What Cirq 1.7 takes to hold and to place a gate, for each qubit that the gate acts on. Measured on
# an AMD EPYC, with gates on 512 qubits.
_BYTES_PER_GATE_QUBIT = 28
_SECONDS_PER_GATE_QUBIT = 7e-7
# Smaller updates skip the check, which would take longer than a flip.
_CHECKED_FROM_FLIPS = 1000


class PolynomialEncoding(PhaseEncoding):
    """The state with the phase (-1)^Tr(P(x)), where the file lists the coefficients of P.

    A vertex is `digit_bits` qubits, read as an element of GF(2^`digit_bits`). Digit i of the file
    multiplies the vertices of the i-th subset of size `order`, in colexicographic order.
    """

    order: int
    digit_bits: int
    incremental: ClassVar[bool] = True

    @property
    def is_clifford(self) -> bool:
        return self.order == 2

    @property
    def bound_survives_pauli_noise(self) -> bool:
        # A qudit gate of higher order runs as many gates, and an error among those is not covered.
        return self.order == 2 or self.digit_bits == 1

    @property
    def bound_survives_link(self) -> bool:
        # Pauli errors add only terms of lower degree, and the bound rests on the top degree.
        return True

    def hyperedges_needed(self, num_bits: int) -> int:
        """Returns the number of hyperedges that a file of `num_bits` bits can set.

        There is one for each bit, or under a qudit encoding one for each digit.
        """
        return -(-require_int("num_bits", num_bits, 0) // self.digit_bits)

    def qubits_needed(self, num_bits: int) -> int:
        return self.digit_bits * colex.vertices_needed(self.hyperedges_needed(num_bits), self.order)

    def gates_needed(self, num_bits: int) -> int:
        return self.qubits_needed(num_bits) + self.hyperedges_needed(num_bits)

    def max_fidelity(self, num_bits: int = 0) -> float:
        """Returns the largest fidelity between two distinct files.

        Files one bit apart reach it, and it does not depend on `num_bits`.
        """
        return one_hyperedge_overlap(self.order, self.digit_bits) ** 2

    def hyperedge(self, index: int) -> tuple[int, ...]:
        """Returns the vertices of the hyperedge that bit `index` of a file belongs to.

        Args:
            index: The position of the bit, counted from 0.

        Raises:
            InvalidInputError: If that is negative.
        """
        return colex.unrank(require_int("index", index, 0) // self.digit_bits, self.order)

    def bit_index(self, hyperedge: Iterable[int]) -> int:
        """Returns the position in a file of the first bit that belongs to a hyperedge.

        Args:
            hyperedge: Its vertices, in any order.

        Raises:
            InvalidInputError: If they are not `order` distinct vertices.
        """
        vertices = [require_int("A vertex", vertex, 0) for vertex in hyperedge]
        if len(vertices) != self.order or len(set(vertices)) != self.order:
            raise InvalidInputError(
                f"A hyperedge needs {self.order} distinct vertices, not {vertices}."
            )
        return self.digit_bits * colex.rank(vertices)

    def hyperedge_gate(self, weight: int = 1) -> cirq.Gate:
        """Returns the gate on one hyperedge, which XORs `weight` into its bit or digit."""
        if self.digit_bits == weight == 1:
            return multi_controlled_z(self.order)
        return QuditHyperedgeGate(self.order, self.digit_bits, weight)

    def flip_gates(self, positions: Iterable[int]) -> Iterator[tuple[cirq.Gate, list[int]]]:
        """Yields the gates that update a fingerprint, each with the indices of its qubits.

        Bits in one digit share a gate. The time taken does not grow with the file.

        Args:
            positions: The bits of the file that flip.
        """
        size = self.digit_bits
        weights: dict[int, int] = collections.defaultdict(int)
        for position in positions:
            weights[position // size] |= 1 << size - 1 - position % size
        gates = {weight: self.hyperedge_gate(weight) for weight in set(weights.values())}
        for digit, weight in weights.items():
            vertices = colex.unrank(digit, self.order)
            yield gates[weight], [size * v + place for v in vertices for place in range(size)]

    def phase_difference(
        self, a: Bits, b: Bits, points: npt.NDArray[np.bool_], progress: Progress | None = None
    ) -> npt.NDArray[np.bool_]:
        return evaluate_difference(a, b, self.order, self.digit_bits, points, progress)

    def overlap(self, a: Bits, b: Bits) -> float:
        if self.order > 2:
            return hypergraph_overlap(a, b, self.order, self.digit_bits)
        from cirq_supercheq.encodings.phase.difference.graph_overlap import graph_overlap

        return graph_overlap(a, b, self.digit_bits)

    def _operations(self, bits: Bits, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        positions = set_positions(bits.packed()).tolist()
        require_room_for_flips(self, positions)
        yield cirq.H.on_each(qubits)
        for gate, indices in self.flip_gates(positions):
            yield gate.on(*(qubits[index] for index in indices))

    def _layouts(self, num_bits: int, ancillas: int) -> Iterator[Layout]:
        from cirq_supercheq.encodings.phase.ancillas.split_hyperedges import splits

        # A subclass with gates of its own may prepare another state.
        steps = ("_operations", "flip_gates", "hyperedge_gate")
        if all(getattr(type(self), s) is getattr(PolynomialEncoding, s) for s in steps):
            num_vertices = self.qubits_needed(num_bits) // self.digit_bits
            yield from splits(self.order, self.digit_bits, num_vertices, ancillas)

    def _buildable(self, data: Data) -> Bits:
        # Counting the gates reads the whole file, so one that could not be loaded is refused first.
        bits = as_bits(data)
        require_memory(
            bits.num_bits // 8,
            f"Loading a file of {format_bits(bits.num_bits)} to build its circuit",
            "Use `circuit_counts` for the circuit's size, or `compare`, which needs no circuit.",
        )
        return super()._buildable(bits)

    def _count_gates(self, bits: Bits) -> int:
        most = min(bits.count_ones(), self.hyperedges_needed(bits.num_bits))
        return self.qubits_needed(bits.num_bits) + most

    def _phases(self, bits: Bits) -> npt.NDArray[np.uint8]:
        num_qubits = self.qubits_needed(bits.num_bits)
        digits, weights = digits_of(set_positions(bits.packed()), self.digit_bits)
        subsets = on_qubits(colex.unrank_all(digits, self.order), weights, self.digit_bits)
        monomials = (1 << (num_qubits - 1 - subsets)).sum(axis=1)
        return moebius.unpack(moebius.truth_table(monomials, num_qubits), num_qubits)


def require_room_for_flips(encoding: PolynomialEncoding, positions: Sequence[int]) -> None:
    """Refuses gates for these bits if they would not fit in memory, and warns if they are slow.

    The limit on the number of gates is not enough, since one gate can act on thousands of qubits.
    """
    if len(positions) < _CHECKED_FROM_FLIPS:
        return
    num_gates = len({position // encoding.digit_bits for position in positions})
    width = encoding.order * encoding.digit_bits
    what = f"Building {counted(num_gates, 'gate')} on {width:,} qubits each"
    instead = "Use less data or a lower order, or `compare`, which needs no circuit."
    require_memory(_BYTES_PER_GATE_QUBIT * num_gates * width, what, instead)
    warn_if_long(_SECONDS_PER_GATE_QUBIT * num_gates * width, what, instead)
