"""Hypergraph states on qudits that are built from qubits, which need far fewer copies."""

import dataclasses

from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding
from cirq_supercheq.encodings.phase.qudit_gate import require_shape


@dataclasses.dataclass(frozen=True, repr=False)
class QuditHypergraphEncoding(PolynomialEncoding):
    """H on every qubit, then one `QuditHyperedgeGate` for each nonzero digit of the file.

    A vertex is m qubits, read as an element of GF(q) with q = 2^m, and each m-bit digit is the
    weight of one subset of l vertices. Distinct files overlap by at most 1 - (1 - 1/q)^(l - 1). A
    high order needs few qubits, and if q is above l the overlap stays small, so it needs few copies
    as well. With m = 1 it is `HypergraphEncoding`. At order 2 the circuit is Clifford, and
    `CrossCheckTest` applies.

    >>> encoding = QuditHypergraphEncoding(order=14, digit_bits=5)
    >>> encoding.qubits_needed(8 * 2**30), round(encoding.max_fidelity(), 3)
    (175, 0.114)

    Attributes:
        order: l, the number of vertices in a hyperedge, from 2 to 64.
        digit_bits: m, the number of qubits in a vertex and of file bits in a digit, from 1 to 32.
    """

    order: int = 8
    digit_bits: int = 4

    def __post_init__(self) -> None:
        require_shape(self)
