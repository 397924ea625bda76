"""Slow, obvious twins and statistical checks that several test files share."""

import itertools

import cirq
import numpy as np
from scipy import stats

PAPER_FILE = "101010110111011"


def subsets_in_colex_order(num_vertices, order):
    return sorted(itertools.combinations(range(num_vertices), order), key=lambda s: s[::-1])


def state_of(circuit, qubits=None):
    order = cirq.QubitOrder.DEFAULT if qubits is None else qubits
    return circuit.final_state_vector(qubit_order=order, dtype=np.complex128)


def outcome_probabilities(circuit):
    """Returns each outcome of the circuit's one terminal measurement, and its chance."""
    (measurement,) = [op for op in circuit.all_operations() if cirq.is_measurement(op)]
    others = sorted(circuit.all_qubits() - set(measurement.qubits))
    state = state_of(cirq.drop_terminal_measurements(circuit), [*measurement.qubits, *others])
    width = len(measurement.qubits)
    rows = np.array(list(itertools.product((0, 1), repeat=width)))
    return rows, (abs(state.reshape(1 << width, -1)) ** 2).sum(axis=1)


def assert_binomial(successes, trials, probability):
    """Fails on a count that is as unlikely as one in 10,000 under that probability."""
    assert stats.binomtest(int(successes), trials, min(probability, 1)).pvalue > 1e-4, (
        f"{successes} of {trials}, expected {trials * probability:.1f}"
    )


def assert_within_bound(count, trials, bound):
    """Fails on a count so high that a chance of `bound` would reach it once in 1,000."""
    assert stats.binom.sf(count - 1, trials, bound) > 1e-3, f"{count} of {trials}"


def flipped(data, *indices):
    changed = bytearray(data)
    for index in indices:
        changed[index // 8] ^= 0x80 >> index % 8
    return bytes(changed)


def field_product(a, b, modulus):
    """Multiplies in GF(2^m) by schoolbook multiplication and long division."""
    product = 0
    for bit in range(b.bit_length()):
        product ^= (a << bit) * (b >> bit & 1)
    while product.bit_length() >= modulus.bit_length():
        product ^= modulus << (product.bit_length() - modulus.bit_length())
    return product


def field_polynomial(coefficients, x, modulus):
    value = 0
    for coefficient in reversed(coefficients):
        value = field_product(value, x, modulus) ^ coefficient
    return value


def symbols_of(text, degree):
    return [int(text[i : i + degree].ljust(degree, "0"), 2) for i in range(0, len(text), degree)]
