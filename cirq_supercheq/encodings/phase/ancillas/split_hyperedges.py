"""A hypergraph's phase, with each hyperedge split into its lowest vertices and the rest.

The products of the lowest vertices are held, and those of the rest are visited. In colexicographic
order the hyperedges that share the rest are one run of the file, so they are one row of CZs. With
few ancillas, each pass holds only the products whose highest vertex lies in one range.

A product is built from its highest vertex down, and is named by its vertices in that order.
"""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from cirq_supercheq.encodings.layout import CircuitCounts, Layout
from cirq_supercheq.encodings.phase import binary_field, colex
from cirq_supercheq.encodings.phase.ancillas.cz_row import cz_row
from cirq_supercheq.encodings.phase.field_arithmetic import taps, traces
from cirq_supercheq.encodings.phase.qudit_gate import field_product
from cirq_supercheq.foundation.bits import Bits

Vertices = tuple[int, ...]
Register = Sequence[cirq.Qid]


@dataclasses.dataclass(frozen=True)
class SplitHyperedges(Layout):
    """The construction for one way of splitting each hyperedge.

    Attributes:
        order: The vertices in a hyperedge.
        digit_bits: The qubits in a vertex.
        num_vertices: The vertices in all.
        held: How many of a hyperedge's vertices are in its held product.
        passes: For each pass, the range of the held products' highest vertex.
    """

    order: int
    digit_bits: int
    num_vertices: int
    held: int
    passes: tuple[range, ...]

    @property
    def counts(self) -> CircuitCounts:
        size, visited = self.digit_bits, self.order - self.held
        above = [self.num_vertices - 1 - tops.start for tops in self.passes]
        held = [_products_in(tops, self.held) for tops in self.passes]
        products = sum(held) + sum(_products_in(range(count), visited) for count in above)
        # A visited product costs nothing if the pass already holds it.
        products -= sum(_products_in(range(len(t) - 1), visited, self.held) for t in self.passes)
        rows = size * sum(math.comb(count, visited) for count in above)
        gates_per_product = size**2 + (size - 1) * max(len(taps(size)) - 1, 0)
        return CircuitCounts(
            gates=size * self.num_vertices + 2 * products * gates_per_product + rows,
            ancillas=size * (max(held) + visited - 1),
            ands=products * size**2,
            rows=rows,
            czs=math.comb(self.num_vertices, self.order) * size**2,
        )

    def phase_operations(
        self, bits: Bits, qubits: Sequence[cirq.Qid], ancillas: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        size, count = self.digit_bits, math.comb(self.num_vertices, self.order)
        digits = binary_field.read_symbols(bits.packed(), size, count)
        # Qubits s and t of two products are joined if Tr(digit alpha^power[s, t]) is 1.
        power = 2 * (size - 1) - np.add.outer(range(size), range(size))
        for tops in self.passes:
            products = _Products(_registers(qubits, size), _registers(ancillas, size))
            holding = [gate for name in self._held_in(tops) for gate in products.compute(name)]
            yield from holding
            first, last = math.comb(tops.start, self.held), math.comb(tops.stop, self.held)
            lowest = (colex.unrank(rank, self.held)[::-1] for rank in range(first, last))
            cells = np.array([products.registers[name] for name in lowest], object)
            choices = range(tops.start + 1, self.num_vertices)
            for step in products.visit(choices, self.order - self.held):
                if isinstance(step, cirq.Operation):
                    yield step
                    continue
                start = sum(math.comb(vertex, self.order - i) for i, vertex in enumerate(step))
                run = digits[start + first : start + min(last, math.comb(step[-1], self.held))]
                chosen = traces(run, 2 * size - 1, size)[power]
                for control, targets in zip(products.registers[step], chosen, strict=True):
                    yield cz_row(control, cells[: len(run)], targets.T)
            yield from reversed(holding)

    def _held_in(self, tops: range) -> Iterator[Vertices]:
        """Yields the products that a pass holds, each after the shorter one that it extends."""
        for length in range(2, self.held + 1):
            for top in tops:
                rests = itertools.combinations(reversed(range(self.held - length, top)), length - 1)
                yield from ((top, *rest) for rest in rests)


def splits(order: int, digit_bits: int, num_vertices: int, ancillas: int) -> Iterator[Layout]:
    """Yields for each size of the held part the split with the fewest passes, if there is one."""
    shape = (order, digit_bits, num_vertices)
    for held in range(1, order):
        tops = range(held - 1, num_vertices - (order - held))
        if passes := _fewest_passes(tops, held, ancillas // digit_bits - (order - held - 1)):
            yield SplitHyperedges(*shape, held, passes)


def _fewest_passes(tops: range, held: int, room: int) -> tuple[range, ...]:
    """Returns ranges whose products fit in `room` registers each, or none if that cannot be."""
    if _products_in(tops[-1:], held) > room:
        return ()
    passes, start = [], tops.start

    def overflows(top: int) -> bool:
        return _products_in(range(start, top + 1), held) > room

    while start < tops.stop:
        stop = bisect.bisect_left(range(tops.stop), True, lo=start, key=overflows)
        passes.append(range(start, stop))
        start = stop
    return tuple(passes)


def _products_in(tops: range, length: int, longest: float = math.inf) -> int:
    """Counts the multiplications that build every product of `length` vertices.

    That is for the products whose highest vertex is in `tops`. The shorter products on the way
    count too, but only those of two to `longest` vertices.
    """
    return sum(
        math.comb(max(tops.stop - length + k, 0), k) - math.comb(max(tops.start - length + k, 0), k)
        for k in range(2, length + 1)
        if k <= longest
    )


def _registers(qubits: Sequence[cirq.Qid], size: int) -> list[Register]:
    return [qubits[start : start + size] for start in range(0, len(qubits) - size + 1, size)]


class _Products:
    """Keeps track of which register holds which product.

    Attributes:
        registers: The qubits of each product that is held now, and of each single vertex.
    """

    def __init__(self, vertices: Sequence[Register], zeros: Sequence[Register]) -> None:
        self.registers: dict[Vertices, Register] = {(v,): own for v, own in enumerate(vertices)}
        self._zeros = list(reversed(zeros))

    def compute(self, name: Vertices) -> list[cirq.Operation]:
        """Returns the gates that extend a held product by one vertex. Reversed, they undo it."""
        factors = self.registers[name[:-1]], self.registers[name[-1:]]
        gates, self.registers[name] = field_product(*factors, self._zeros.pop())
        return gates

    def visit(
        self, choices: range, length: int, name: Vertices = ()
    ) -> Iterator[cirq.Operation | Vertices]:
        """Walks depth first through all products of `length` vertices from `choices`.

        It yields the gates that compute and undo each. Between those it yields the product's name,
        which is then in `registers`.
        """
        if len(name) == length:
            yield name
            return
        for vertex in range(choices.start + length - len(name) - 1, choices.stop):
            longer = (*name, vertex)
            gates = [] if longer in self.registers else self.compute(longer)
            yield from gates
            yield from self.visit(range(choices.start, vertex), length, longer)
            if gates:
                yield from reversed(gates)
                self._zeros.append(self.registers.pop(longer))
