"""The code fingerprint's phase <P(x), y>, as a look-up in the table of P.

Each bit of P(x) is a polynomial over GF(2) in the bits of x, which are split into low and high.
The held products are a bit of y times a monomial of the low bits, and the visited ones are the
monomials of the high bits. With few ancillas there are several passes, each for some bits of y.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import cirq
import numpy as np

from cirq_supercheq.encodings.layout import CircuitCounts, Layout
from cirq_supercheq.encodings.phase.ancillas.cz_row import cz_row
from cirq_supercheq.encodings.phase.field_arithmetic import Elements
from cirq_supercheq.foundation.bits import Bits


@dataclasses.dataclass(frozen=True)
class LookUp(Layout):
    """The construction for one way of splitting x into low and high bits.

    Attributes:
        monomials: Gives a file's table, in which bit t of entry s is the coefficient of the
            monomial with the mask s in bit t of P(x).
        degree: The bits in x, and in y.
        low_bits: How many of the bits of x are in the held products.
        bits_per_pass: How many of the bits of y each pass handles.
    """

    monomials: Callable[[Bits], Elements]
    degree: int
    low_bits: int
    bits_per_pass: int

    @property
    def counts(self) -> CircuitCounts:
        high_bits, passes = self.degree - self.low_bits, -(-self.degree // self.bits_per_pass)
        cells, rows = self.degree << self.low_bits, passes * (2**high_bits - 1)
        ands = cells - self.degree + rows - passes * high_bits
        return CircuitCounts(
            gates=2 * self.degree + cells + 2 * ands + rows,
            ancillas=self.bits_per_pass * (2**self.low_bits - 1) + max(high_bits - 1, 0),
            ands=ands,
            rows=rows,
            czs=(self.degree << self.degree) - cells,
        )

    def phase_operations(
        self, bits: Bits, qubits: Sequence[cirq.Qid], ancillas: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        x, y = qubits[: self.degree][::-1], qubits[self.degree :][::-1]
        low, high = x[: self.low_bits], x[self.low_bits :]
        table = self.monomials(bits).reshape(-1, 1, 1 << self.low_bits)
        stack = ancillas[: max(len(high) - 1, 0)]
        for first in range(0, self.degree, self.bits_per_pass):
            places = np.arange(first, min(first + self.bits_per_pass, self.degree), dtype=np.uint64)
            cells, holding = _hold(y[first:][: len(places)], low, ancillas[len(stack) :])
            masks = np.uint64(1) << places[:, np.newaxis]
            yield from holding
            yield from cirq.Z.on_each(cells[table[0] & masks != 0])
            for step in _visit(high, stack):
                if isinstance(step, cirq.Operation):
                    yield step
                else:
                    yield cz_row(step[1], cells, table[step[0]] & masks)
            yield from reversed(holding)


def look_ups(monomials: Callable[[Bits], Elements], degree: int) -> Iterator[LookUp]:
    """Yields every split that could be the best for some number of ancillas."""
    for bits_per_pass in {-(-degree // passes) for passes in range(1, degree + 1)}:
        # Past half of the bits, holding the products takes more ANDs than it saves.
        for low_bits in range(degree // 2 + 1):
            yield LookUp(monomials, degree, low_bits, bits_per_pass)


def _hold(
    ys: Sequence[cirq.Qid], low: Sequence[cirq.Qid], zeros: Sequence[cirq.Qid]
) -> tuple[np.ndarray, list[cirq.Operation]]:
    """Returns the qubit of each y times each monomial of the low bits, and the ANDs for them."""
    cells, unused, gates = np.empty((len(ys), 1 << len(low)), object), iter(zeros), []
    for row, y in zip(cells, ys, strict=True):
        row[0] = y
        for mask in range(1, len(row)):
            top = mask.bit_length() - 1
            row[mask] = next(unused)
            gates.append(cirq.CCX(row[mask ^ 1 << top], low[top], row[mask]))
    return cells, gates


def _visit(
    factors: Sequence[cirq.Qid],
    stack: Sequence[cirq.Qid],
    mask: int = 0,
    product: cirq.Qid | None = None,
) -> Iterator[cirq.Operation | tuple[int, cirq.Qid]]:
    """Walks depth first through all monomials of `factors`, with one ancilla of `stack` per level.

    It yields the Toffolis that compute and undo each monomial. Between those two it yields the
    monomial's mask, with the qubit that holds its value.
    """
    for index in range(mask.bit_length(), len(factors)):
        longer = mask | 1 << index
        if product is None:
            yield longer, factors[index]
            yield from _visit(factors, stack, longer, factors[index])
        else:
            gate = cirq.CCX(product, factors[index], stack[0])
            yield from (gate, (longer, stack[0]))
            yield from _visit(factors, stack[1:], longer, stack[0])
            yield gate
