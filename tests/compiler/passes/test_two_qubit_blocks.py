import cirq
import numpy as np
import pytest
import stim

from supercheq_compiler import merge_two_qubit_blocks, simplify_from_zero_state
from tests.compiler.harness import (
    assert_same_state,
    assert_same_unitary,
    count_two_qubit_gates,
    random_circuit,
    stim_simulator,
)
from tests.sweeps import seeds

a, b, c = cirq.LineQubit.range(3)
GENERAL = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))
ENTANGLE_B = [cirq.ry(1.0)(b), cirq.CX(b, c)]


@pytest.mark.parametrize("seed", seeds(10, quick=4))
def test_random_circuits(seed):
    circuit = random_circuit(seed, 3, length=14)
    assert_same_unitary(merge_two_qubit_blocks(circuit), circuit)
    assert_same_state(simplify_from_zero_state(circuit), circuit)


@pytest.mark.parametrize(
    ("ops", "gates"),
    [
        ([cirq.SWAP(a, b)], 3),
        ([cirq.CX(a, b), cirq.T(a), cirq.SWAP(b, a)], 2),
        ([GENERAL(b, a), cirq.SWAP(a, b)], 3),
        ([cirq.CZ(a, b) ** 0.3], 2),
        ([cirq.CX(a, b), cirq.CZ(b, c), cirq.CZ(c, b), cirq.CX(a, b)], 0),
    ],
)
def test_fewest_czs(ops, gates):
    merged = merge_two_qubit_blocks(cirq.Circuit(ops))
    assert count_two_qubit_gates(merged) == gates
    assert_same_unitary(merged, cirq.Circuit(ops))


@pytest.mark.parametrize(
    ("ops", "gates"),
    [
        ([cirq.CX(a, b)], 0),
        ([cirq.H(a), cirq.SWAP(a, b)], 0),
        ([GENERAL(a, b)], 1),
        ([*ENTANGLE_B, GENERAL(a, b)], 1 + 2),
        ([*ENTANGLE_B, cirq.rx(0.2)(a), GENERAL(b, a)], 1 + 2),
        ([*ENTANGLE_B, cirq.X(a), cirq.rx(0.2)(b).controlled_by(a)], 1),
        ([*ENTANGLE_B, cirq.CX(b, a), cirq.SWAP(a, b)], 1 + 1),
        ([*ENTANGLE_B, cirq.SWAP(a, b), cirq.SWAP(b, c)], 1 + 2 + 2),  # The |0> moves too.
    ],
)
def test_fewest_czs_from_zero(ops, gates):
    simplified = simplify_from_zero_state(cirq.Circuit(ops))
    assert count_two_qubit_gates(simplified) == gates
    assert_same_state(simplified, cirq.Circuit(ops))


def test_only_the_given_zeros_are_assumed():
    circuit = cirq.Circuit(cirq.CX(a, b), cirq.CX(b, c))
    assert count_two_qubit_gates(simplify_from_zero_state(circuit, zeros=[a, c])) == 1


@pytest.mark.parametrize("size", [1e-4, 1e-6, 1e-8, 1e-10])
@pytest.mark.parametrize("gate", [cirq.IdentityGate(2), cirq.CX, cirq.ISWAP, cirq.SWAP], ids=str)
def test_gates_close_to_a_cheaper_one_stay_accurate(gate, size):
    nudge = [cirq.XX(a, b) ** size, cirq.YY(a, b) ** (size / 2), cirq.ZZ(a, b) ** (size / 3)]
    for start in ([], ENTANGLE_B):
        circuit = cirq.Circuit(start, cirq.rx(0.3)(a), gate(a, b), nudge)
        assert_same_unitary(merge_two_qubit_blocks(circuit), circuit)
        assert_same_state(simplify_from_zero_state(circuit), circuit)


def test_cliffords_stay_clifford_gate_by_gate():
    every = list(stim.Tableau.iter_all(2, unsigned=True))
    for i in np.random.default_rng(0).choice(len(every), 40, replace=False):
        rough = every[i].to_unitary_matrix(endian="big")
        exact = np.round(rough / abs(rough).max()).astype(complex)
        gate = cirq.MatrixGate(exact / np.linalg.norm(exact[0]))
        for start in ([cirq.I(c)], [cirq.H(b), cirq.CX(b, c)]):
            circuit = cirq.Circuit(start, cirq.X(a) ** 0.5, gate(a, b))
            expected = stim_simulator(circuit, [a, b, c]).canonical_stabilizers()
            for transformer in (merge_two_qubit_blocks, simplify_from_zero_state):
                actual = stim_simulator(transformer(circuit), [a, b, c])
                assert actual.canonical_stabilizers() == expected


@pytest.mark.parametrize("transformer", [merge_two_qubit_blocks, simplify_from_zero_state])
def test_ignored_tags_and_deep(transformer):
    kept = cirq.CX(a, b).with_tags("keep")
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CX(a, b), cirq.SWAP(a, b)))
    circuit = cirq.Circuit(cirq.H(a), kept, cirq.CX(a, b), nested)
    for deep in (False, True):
        context = cirq.TransformerContext(tags_to_ignore=("keep",), deep=deep)
        result = transformer(circuit, context=context)
        assert_same_state(result, circuit)
        assert kept in result.all_operations()
        assert (nested in result.all_operations()) != deep


def test_a_measurement_stays_before_the_gate_that_reads_it():
    ops = [cirq.X(a), cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m")]
    circuit = simplify_from_zero_state(cirq.Circuit(ops, cirq.CX(b, c), cirq.measure(c, key="c")))
    assert cirq.sample(circuit).measurements["c"] == 1
