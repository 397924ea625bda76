"""The gate for one weighted hyperedge between qudits that are built from qubits."""

import dataclasses
from collections.abc import Iterator, Sequence
from types import NotImplementedType
from typing import NamedTuple, cast

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.phase import moebius
from cirq_supercheq.encodings.phase.base import multi_controlled_z
from cirq_supercheq.encodings.phase.field_arithmetic import taps
from cirq_supercheq.encodings.phase.hyperedges import on_qubits
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.validation import require_int

MAX_ORDER = 64
# The kernels hold the 2m - 1 traces of a product in one word.
MAX_DIGIT_BITS = 32
_MOST_GATES_WITHOUT_ANCILLAS = 1 << 16


class GateCounts(NamedTuple):
    """The most Clifford gates, Toffolis and clean ancillas that an operation takes."""

    cliffords: int
    toffolis: int
    ancillas: int


def hyperedge_counts(order: int, digit_bits: int) -> GateCounts:
    """Returns the most that one hyperedge takes in Clifford gates and Toffolis.

    >>> hyperedge_counts(order=8, digit_bits=4)
    GateCounts(cliffords=52, toffolis=192, ancillas=24)
    """
    if digit_bits == 1 and order > 2:
        # A ladder of ANDs, a CCZ, and the ladder undone.
        return GateCounts(0, 2 * order - 5, order - 3)
    products = 2 * (order - 2)
    reductions = (digit_bits - 1) * (len(taps(digit_bits)) - 1)
    return GateCounts(
        products * reductions + digit_bits**2, products * digit_bits**2, (order - 2) * digit_bits
    )


@dataclasses.dataclass(frozen=True, repr=False)
class QuditHyperedgeGate(JsonValue, cirq.Gate):
    """Multiplies |x_1, ..., x_l> by (-1)^Tr(c x_1 ... x_l), for elements of GF(2^m).

    Each x is m qubits, most significant first. The gate is its own inverse, and is Clifford at
    order 2. It decomposes into l - 2 field products, CZs, and the products undone: 2(l - 2)m^2
    Toffolis, on (l - 2)m ancillas from the context's qubit manager.

    >>> gate = QuditHyperedgeGate(order=2, digit_bits=2, weight=1)
    >>> [str(op) for op in cirq.decompose_once(gate.on(*cirq.LineQubit.range(4)))]
    ['CZ(q(0), q(2))', 'CZ(q(0), q(3))', 'CZ(q(1), q(2))']

    Attributes:
        order: l, the number of vertices.
        digit_bits: m, the qubits in a vertex.
        weight: c, a nonzero element of the field.
    """

    order: int
    digit_bits: int
    weight: int

    def __post_init__(self) -> None:
        require_shape(self)
        weight = require_int("weight", self.weight, 1, 2**self.digit_bits - 1)
        object.__setattr__(self, "weight", weight)

    def _num_qubits_(self) -> int:
        return self.order * self.digit_bits

    def _has_unitary_(self) -> bool:
        return True

    def _has_stabilizer_effect_(self) -> bool:
        return self.order == 2

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> npt.NDArray[np.complexfloating]:
        width = self._num_qubits_()
        monomials = (1 << (width - 1 - self._controlled_zs(self.order))).sum(axis=1)
        is_odd = moebius.unpack(moebius.truth_table(monomials, width), width).view(bool)
        amplitudes = np.moveaxis(args.target_tensor, args.axes, range(-width, 0))
        np.negative(amplitudes, out=amplitudes, where=is_odd.reshape((2,) * width))
        return args.target_tensor

    def _decompose_with_context_(
        self, qubits: Sequence[cirq.Qid], context: cirq.DecompositionContext | None = None
    ) -> Iterator[cirq.Operation]:
        manager = cirq.SimpleQubitManager() if context is None else context.qubit_manager
        size = self.digit_bits
        product, *middle, last = (list(qubits[i : i + size]) for i in range(0, len(qubits), size))
        ancillas = manager.qalloc(len(middle) * size)
        computing: list[cirq.Operation] = []
        for step, factor in enumerate(middle):
            gates, product = field_product(product, factor, ancillas[step * size :][:size])
            computing += gates
        yield from computing
        pair = product + last
        yield from (cirq.CZ(pair[u], pair[v]) for u, v in self._controlled_zs(2).tolist())
        yield from reversed(computing)
        manager.qfree(ancillas)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """Returns multi-controlled Zs, for a compiler that cannot provide ancillas."""
        if (2 * self.digit_bits) ** self.order > _MOST_GATES_WITHOUT_ANCILLAS:
            raise TooLargeError(
                f"{self} takes too many gates without ancillas. Use a lower order or smaller "
                "digits, or apply `cirq.decompose` with a `cirq.GreedyQubitManager` first."
            )
        gate = multi_controlled_z(self.order)
        return [gate.on(*(qubits[i] for i in row)) for row in self._controlled_zs(self.order)]

    def __pow__(self, exponent: object) -> "QuditHyperedgeGate | NotImplementedType":
        return self if exponent in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        labels = [f"x{1 + index // self.digit_bits}" for index in range(self._num_qubits_())]
        return [f"Tr({self.weight})", *labels[1:]]

    def _controlled_zs(self, order: int) -> npt.NDArray[np.int64]:
        """Returns the qubits of each controlled Z in a gate of this weight on `order` vertices."""
        vertices = np.arange(order)[np.newaxis]
        return on_qubits(vertices, np.array([self.weight], np.uint64), self.digit_bits)


def without_ancillas(circuit: cirq.Circuit) -> cirq.Circuit:
    """Returns the circuit with multi-controlled Zs for each qudit gate that would need ancillas.

    qsim numbers a circuit's qubits before it decomposes the gates, so it cannot add any.
    """

    def borrows(op: cirq.Operation) -> bool:
        return isinstance(op.gate, QuditHyperedgeGate) and op.gate.order > 2

    def plain(op: cirq.Operation, _: int) -> cirq.OP_TREE:
        return cast(QuditHyperedgeGate, op.gate)._decompose_(op.qubits) if borrows(op) else op

    if not any(map(borrows, circuit.all_operations())):
        return circuit
    return cirq.map_operations_and_unroll(circuit, plain).unfreeze(copy=False)


def require_shape(value: object) -> None:
    """Checks the `order` and `digit_bits` of a frozen dataclass, and stores them as Python ints."""
    for name, lowest, highest in (("order", 2, MAX_ORDER), ("digit_bits", 1, MAX_DIGIT_BITS)):
        object.__setattr__(value, name, require_int(name, getattr(value, name), lowest, highest))


def field_product(
    left: Sequence[cirq.Qid], right: Sequence[cirq.Qid], zeros: Sequence[cirq.Qid]
) -> tuple[list[cirq.Operation], list[cirq.Qid]]:
    """Returns the gates that multiply two field elements into `zeros`, which start in |0>.

    It also returns those qubits in the order of the product's bits. The method is Horner's rule.
    Multiplying by alpha is a shift, done by relabelling the qubits, and CXs from the bit that
    overflows.
    """
    total = list(zeros)
    gates: list[cirq.Operation] = []
    for step, control in enumerate(left):
        if step:
            total = [*total[1:], total[0]]
            gates += [cirq.CX(total[-1], total[-1 - tap]) for tap in taps(len(total))[1:]]
        gates += [cirq.CCX(control, *pair) for pair in zip(right, total, strict=True)]
    return gates, total
