import itertools
import json

import cirq
import numpy as np
import pytest
import sympy
from scipy.linalg import hadamard

import cirq_supercheq as csq
from cirq_supercheq.encodings.phase import binary_field
from cirq_supercheq.encodings.phase.additive_fft import evaluate_everywhere
from cirq_supercheq.foundation.bits import CHUNK_BYTES, as_bits
from tests.oracles import PAPER_FILE, field_polynomial, field_product, flipped, state_of, symbols_of
from tests.sweeps import exhaustive

CODE = csq.CodeEncoding()


@pytest.mark.parametrize("degree", [1, 2, 3, 8, 12, 27, 35, 63])
def test_modulus_is_the_least_irreducible_polynomial(degree):
    def is_irreducible(value):
        digits = [int(digit) for digit in f"{value:b}"]
        return sympy.Poly(digits, sympy.Symbol("x"), modulus=2).is_irreducible

    modulus = binary_field.modulus(degree)
    assert [*filter(is_irreducible, range(1 << degree, modulus + 1))] == [modulus]


def test_field_matches_the_worked_example_of_aes():
    """FIPS 197, section 4.2: {57} x {83} = {c1}."""
    line = np.array([[0], [0x57]], np.uint64)
    assert binary_field.evaluate(line, np.array([0x83], np.uint64), 8)[0, 0] == 0xC1


@pytest.mark.parametrize("degree", [1, 5, 8, 32, 33, 63])
def test_kernels_match_schoolbook_arithmetic(degree):
    rng = np.random.default_rng(degree)
    modulus = binary_field.modulus(degree)
    coefficients = rng.integers(1 << degree, size=(9, 4), dtype=np.uint64)
    points = rng.integers(1 << degree, size=4, dtype=np.uint64)
    expected = [
        [field_polynomial([0] * 5 + column, x, modulus) for column in coefficients.T.tolist()]
        for x in points.tolist()
    ]
    assert binary_field.evaluate(coefficients, points, degree, lowest_power=5).tolist() == expected
    packed = binary_field.pack_symbols(coefficients.ravel(), degree)
    assert (binary_field.read_symbols(packed, degree, 36) == coefficients.ravel()).all()


@pytest.mark.parametrize("num_bits", [0, 1, 2, 5, 15, 16, 36])
def test_circuit_prepares_the_state_of_the_formula(num_bits):
    text = "".join(np.random.default_rng(num_bits).choice(["0", "1"], num_bits))
    degree = CODE.qubits_needed(num_bits) // 2
    modulus = binary_field.modulus(degree)
    expected = [
        (-1) ** (field_polynomial(symbols_of(text, degree), x, modulus) & y).bit_count() / 2**degree
        for x, y in itertools.product(range(1 << degree), repeat=2)
    ]
    circuit = CODE.circuit(text)
    np.testing.assert_allclose(state_of(circuit), expected, atol=1e-12)
    np.testing.assert_allclose(CODE.state_vector(text), expected, atol=1e-12)
    assert len(list(circuit.all_operations())) <= CODE.gates_needed(num_bits)


def test_golden_circuit():
    """P = 1 + 2x over GF(4) takes the values 1, 3, 2, 0: bit 0 is 1 + x1, bit 1 is x0 + x1."""
    x1, x0, y1, y0 = qubits = cirq.LineQubit.range(4)
    assert CODE.circuit("0110") == cirq.Circuit(
        cirq.H.on_each(qubits), cirq.Z(y0), cirq.CZ(x1, y0), cirq.CZ(x0, y1), cirq.CZ(x1, y1)
    )


@pytest.mark.parametrize("num_bits", [2, 4, 6, 9, exhaustive(12)])
def test_bound_holds_and_is_reached_by_exhaustion(num_bits):
    states = np.array([CODE.state_vector(f"{file:0{num_bits}b}") for file in range(1 << num_bits)])
    # Phases are linear in the file, so the pairs with the first file cover every difference.
    fidelities = abs(states[1:] @ states[0]) ** 2
    assert fidelities.max() == pytest.approx(CODE.max_fidelity(num_bits))
    assert CODE.max_fidelity(num_bits) <= 1 / 4


def test_phase_difference_across_chunks_matches_the_formula():
    rng = np.random.default_rng(0)
    size = 2 * CHUNK_BYTES + 5
    degree = CODE.qubits_needed(8 * size) // 2
    modulus = binary_field.modulus(degree)
    set_bits = [0, *range(8 * CHUNK_BYTES - 9, 8 * CHUNK_BYTES + 9), 8 * size - 1]
    difference = np.zeros(8 * size, np.uint8)
    difference[set_bits] = 1
    a = rng.integers(2, size=8 * size, dtype=np.uint8)
    points = rng.integers(2, size=(40, 2 * degree), dtype=bool)

    def power(x, exponent):
        half = power(x, exponent // 2) if exponent else 1
        return field_product(field_product(half, half, modulus), x if exponent % 2 else 1, modulus)

    expected = []
    for row in points:
        x, y = symbols_of("".join(str(int(bit)) for bit in row), degree)
        value = 0
        for bit in set_bits:
            value ^= field_product(1 << degree - 1 - bit % degree, power(x, bit // degree), modulus)
        expected.append((value & y).bit_count() % 2)
    assert CODE.phase_difference(as_bits(a), as_bits(a ^ difference), points).tolist() == expected


def test_large_files_are_refused_with_a_way_out():
    with pytest.raises(csq.TooLargeError, match="compare"):
        CODE.circuit(bytes(2**20))
    with pytest.raises(csq.TooLargeError, match="estimate_fidelity"):
        csq.fidelity(csq.CodeEncoding(field_bits=27), "0", "1")


@pytest.mark.parametrize("degree", [1, 2, 3, 7, 12])
def test_the_fft_matches_horners_rule(degree):
    coefficients = np.random.default_rng(degree).integers(
        1 << degree, size=1 << degree, dtype=np.uint64
    )
    expected = binary_field.evaluate(
        coefficients[:, None], np.arange(1 << degree, dtype=np.uint64), degree
    )
    assert (evaluate_everywhere(coefficients, degree) == expected[:, 0]).all()


def test_the_exact_fidelity_of_a_megabyte():
    """The files differ by x^a + x^b, whose roots are 0 and the (b - a)th roots of unity."""
    a = np.random.default_rng(0).bytes(2**20)
    b = flipped(a, 20 * 7 + 19, 20 * (7 + 349_525) + 19)
    assert csq.fidelity(CODE, a, b) == ((1 + 349_525) / 2**20) ** 2


@pytest.mark.parametrize(
    ("text", "field_bits"), [("", None), ("1", None), ("101101", 3), ("1" * 17, 4)]
)
def test_a_pauli_proof_circuit_prepares_the_state_of_the_formula(text, field_bits):
    encoding = csq.CodeEncoding(pauli_proof=True, field_bits=field_bits)
    degree = encoding.qubits_needed(len(text)) // 2
    terms = [0, *symbols_of(text or "0", degree)]
    terms += [0] * (1 + len(terms) % 2) + [1]
    assert len(terms) % 2 == 0
    expected = [
        (-1) ** (field_polynomial(terms, x, binary_field.modulus(degree)) & y).bit_count()
        for x, y in itertools.product(range(1 << degree), repeat=2)
    ]
    for state in (state_of(encoding.circuit(text)), encoding.state_vector(text)):
        np.testing.assert_allclose(state * 2**degree, expected, atol=1e-12)
    points = np.array(list(itertools.product((False, True), repeat=2 * degree)))
    assert (encoding.phases(as_bits(text), points) == (np.array(expected) < 0)).all()


@pytest.mark.parametrize(
    ("text", "field_bits", "codeword"),
    [
        ("110", 3, [0, 7, 4, 5, 0, 5, 5, 6]),
        (PAPER_FILE, 4, [0, 1, 1, 6, 6, 7, 11, 13, 9, 15, 2, 7, 9, 13, 5, 3]),
    ],
)
def test_golden_pauli_proof_codewords(text, field_bits, codeword):
    encoding = csq.CodeEncoding(pauli_proof=True, field_bits=field_bits)
    is_negative = encoding.state_vector(text).real.reshape(2**field_bits, -1) < 0
    place_values = 1 << np.arange(field_bits)
    assert (is_negative[:, place_values] @ place_values).tolist() == codeword


def largest_fidelity_under_paulis(encoding, num_bits, firsts):
    """Tries every Pauli between each of the first files and every other file."""
    states = np.array(
        [encoding.state_vector(f"{f:0{num_bits}b}").real for f in range(1 << num_bits)]
    )
    basis, signs = np.arange(states.shape[1]), hadamard(states.shape[1], float)
    return max(
        (((np.delete(states, first, 0) * states[first, basis ^ shift]) @ signs) ** 2).max()
        for first in firsts
        for shift in basis
    )


@pytest.mark.parametrize(
    ("field_bits", "num_bits", "firsts"),
    [(2, 2, range(4)), (4, 4, range(0, 16, 5)), (3, 9, range(0, 512, 73))],
)
def test_no_pauli_beats_the_bound_and_one_reaches_it(field_bits, num_bits, firsts):
    encoding = csq.CodeEncoding(pauli_proof=True, field_bits=field_bits)
    largest = largest_fidelity_under_paulis(encoding, num_bits, firsts)
    assert encoding.bound_survives_link and largest == pytest.approx(
        encoding.max_fidelity(num_bits)
    )


def test_which_other_bounds_survive_a_pauli():
    assert largest_fidelity_under_paulis(CODE, 6, [0]) == pytest.approx(1)
    assert not CODE.bound_survives_link
    for encoding, num_bits in [
        (csq.GraphEncoding(), 6),
        (csq.HypergraphEncoding(3), 4),
        (csq.QuditHypergraphEncoding(3, 2), 2),
    ]:
        largest = largest_fidelity_under_paulis(encoding, num_bits, range(1 << num_bits))
        assert encoding.bound_survives_link and largest == pytest.approx(encoding.max_fidelity())


def test_pauli_proof_files_of_two_lengths_differ_in_their_leading_term():
    encoding, files = csq.CodeEncoding(pauli_proof=True, field_bits=4), ("1011", "1011" + "0" * 8)
    overlap = np.vdot(*map(encoding.state_vector, files))
    assert csq.fidelity(encoding, *files) == pytest.approx(abs(overlap) ** 2) != 1


def test_a_larger_field_lowers_the_fidelity():
    fidelities = [csq.CodeEncoding(field_bits=m).max_fidelity(12) for m in (3, 4, 6, 12)]
    assert fidelities == [(3 / 8) ** 2, (2 / 16) ** 2, (1 / 64) ** 2, 0]
    with pytest.raises(csq.InvalidInputError, match="Use 19 or more field bits"):
        csq.CodeEncoding(pauli_proof=True, field_bits=18).qubits_needed(8 * 2**20)
    for options in [{"field_bits": 0}, {"field_bits": 64}, {"pauli_proof": "yes"}]:
        with pytest.raises(csq.InvalidInputError, match=next(iter(options))):
            csq.CodeEncoding(**options)


def test_the_defaults_stay_out_of_the_json():
    assert json.loads(cirq.to_json(CODE)) == {"cirq_type": "cirq_supercheq.CodeEncoding"}
    assert repr(csq.CodeEncoding(True)) == "csq.CodeEncoding(pauli_proof=True)"
