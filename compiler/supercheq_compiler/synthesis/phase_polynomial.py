"""Diagonal gates as sums of phases on parities, in which hyperedges share their terms."""

import collections
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import cirq
import sympy

from supercheq_compiler.operations import ATOL

Polynomial = dict[int, cirq.TParamVal]
"""Maps a parity, as a bit mask of qubits, to t: the phase is (-1)**t when the parity is odd."""

WIDEST_POLYNOMIAL = 10
"""A controlled Z on k qubits has 2**k parities, which beyond this width never pays."""

Z_POWERS = (cirq.ZPowGate, cirq.CZPowGate, cirq.CCZPowGate)


def controlled_z(qubits: Sequence[cirq.Qid], exponent: cirq.TParamVal) -> cirq.Operation:
    """Returns the phase (-1)**exponent on the state in which all `qubits` are 1."""
    if not qubits:
        return cirq.global_phase_operation(complex(-1) ** exponent)
    if len(qubits) <= len(Z_POWERS):
        return Z_POWERS[len(qubits) - 1](exponent=exponent).on(*qubits)
    gate = cirq.ControlledGate(cirq.ZPowGate(exponent=exponent), num_controls=len(qubits) - 1)
    return gate.on(*qubits)


def controlled_z_exponent(op: cirq.Operation) -> cirq.TParamVal | None:
    """Returns t if `op` is Z**t under any number of controls, up to a global phase."""
    gate = op.gate
    if gate is None or not isinstance(gate, (*Z_POWERS, cirq.ControlledGate)):
        return None
    if any(qubit.dimension != 2 for qubit in op.qubits):
        return None
    if isinstance(gate, Z_POWERS):
        return gate.exponent
    if (
        gate.control_values.is_trivial
        and isinstance(gate.sub_gate, Z_POWERS)
        and gate.sub_gate.global_shift == 0
    ):
        return gate.sub_gate.exponent
    return None


def is_multiple(exponent: cirq.TParamVal, period: float) -> bool:
    """Returns whether `exponent` is a number, and a whole number of periods."""
    if isinstance(exponent, sympy.Expr) and exponent.free_symbols:
        return False
    return abs((float(exponent) + period / 2) % period - period / 2) < ATOL


def phase_polynomial(ops: Iterable[cirq.Operation], index: Mapping[cirq.Qid, int]) -> Polynomial:
    """Returns the sum of the phases of controlled Zs, with qubit q as bit `index[q]`.

    A product of k bits is 2**(1 - k) times the alternating sum of the parities of its subsets.
    """
    terms: Polynomial = collections.defaultdict(float)
    for op in ops:
        exponent = controlled_z_exponent(op)
        assert exponent is not None
        bits = [1 << index[qubit] for qubit in op.qubits]
        for size in range(1, len(bits) + 1):
            share = exponent * (-1) ** (size + 1) / 2 ** (len(bits) - 1)
            for subset in itertools.combinations(bits, size):
                terms[sum(subset)] += share
    for parity in [parity for parity in terms if parity.bit_count() > 1]:
        if is_multiple(terms[parity], 1):  # A sign on a parity is a Z on each of its qubits.
            sign = terms.pop(parity)
            for bit in set_bits(parity):
                terms[1 << bit] += sign
    return {parity: t for parity, t in terms.items() if not is_multiple(t, 2)}


def set_bits(mask: int) -> list[int]:
    """Returns the positions of the ones in `mask`."""
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def parity_gates(ops: Sequence[cirq.Operation]) -> Iterator[cirq.Operation]:
    """Returns controlled Zs as the CXs and one-qubit phases of their polynomial."""
    qubits = sorted({qubit for op in ops for qubit in op.qubits})
    return _gray_walk(phase_polynomial(ops, {qubit: i for i, qubit in enumerate(qubits)}), qubits)


def _gray_walk(terms: Polynomial, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """Yields gates that compute each parity on its last qubit, and apply its phase there.

    The parities go in Gray-code order, so that few CXs lead from one to the next.
    """
    for length, parities in itertools.groupby(sorted(terms, key=_gray_rank), key=int.bit_length):
        target = qubits[length - 1]
        held = home = 1 << (length - 1)
        for parity in reversed(list(parities)):
            yield from (cirq.CX(qubits[bit], target) for bit in set_bits(held ^ parity))
            yield cirq.ZPowGate(exponent=terms[parity]).on(target)
            held = parity
        yield from (cirq.CX(qubits[bit], target) for bit in set_bits(held ^ home))


def _gray_rank(code: int) -> int:
    rank = 0
    while code:
        rank ^= code
        code >>= 1
    return rank
