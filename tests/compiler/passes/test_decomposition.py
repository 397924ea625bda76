import cirq
import numpy as np
import pytest
import sympy

import cirq_supercheq as csq
from supercheq_compiler import decompose_multi_controlled_z, decompose_to_two_qubit_gates
from supercheq_compiler.operations import as_circuit, is_fence
from supercheq_compiler.synthesis.expansion import expand
from supercheq_compiler.synthesis.phase_runs import synthesize_phases
from tests.compiler.harness import (
    assert_same_action,
    assert_same_state,
    assert_same_unitary,
    count_two_qubit_gates,
    random_circuit,
    random_hypergraph_state,
)

a, b, c, d = cirq.LineQubit.range(4)


def haar(num_qubits):
    return cirq.MatrixGate(cirq.testing.random_unitary(2**num_qubits, random_state=num_qubits))


def is_narrow(op):
    return len(op.qubits) <= 2 or is_fence(op)


@pytest.mark.parametrize("seed", range(10))
def test_any_circuit_keeps_its_unitary(seed):
    circuit = random_circuit(seed, 5)
    decomposed = decompose_to_two_qubit_gates(circuit)
    assert all(is_narrow(op) and not op.tags for op in decomposed.all_operations())
    assert_same_unitary(decomposed, circuit)


@pytest.mark.parametrize(
    "gate",
    [
        *(haar(n) for n in (1, 2, 3)),
        cirq.MatrixGate(cirq.unitary(cirq.CSWAP)),  # Repeated eigenvalues.
        cirq.MatrixGate(cirq.unitary(cirq.QuantumFourierTransformGate(3))),
        cirq.MatrixGate(np.diag(np.exp(1j * np.arange(8) ** 2))),
        csq.GraphEncoding().gate("101"),
        csq.HaarEncoding(2).gate("1"),
        csq.NeutralAtomEncoding(3, depth=1).gate("1"),
    ],
    ids=lambda gate: type(gate).__name__,
)
@pytest.mark.parametrize("values", [[], [0], [1, 0], cirq.SumOfProducts([(0, 1), (1, 1)])], ids=str)
def test_a_controlled_gate_keeps_the_phase_of_what_it_controls(gate, values):
    """Matrices and our own gates; `test_expansion` has those of Cirq and Superstaq."""
    controlled = cirq.ControlledGate(gate, control_values=values) if values != [] else gate
    qubits = cirq.LineQubit.range(cirq.num_qubits(controlled))
    circuit = cirq.Circuit(cirq.I.on_each(qubits), controlled.on(*qubits))
    decomposed = decompose_to_two_qubit_gates(circuit)
    assert all(map(is_narrow, decomposed.all_operations()))
    assert_same_unitary(decomposed, circuit)


def test_a_controlled_subcircuit_keeps_its_global_phase():
    inner = cirq.FrozenCircuit(cirq.H(b), cirq.global_phase_operation(1j), cirq.CX(b, c))
    circuit = cirq.Circuit(cirq.CircuitOperation(inner, repetitions=-3).controlled_by(a))
    assert_same_unitary(decompose_to_two_qubit_gates(circuit), circuit)


def test_a_matrix_in_single_precision_is_made_exactly_unitary():
    rough = cirq.unitary(haar(2)).astype(np.complex64)
    circuit = cirq.Circuit(cirq.MatrixGate(rough, unitary_check=False).on(a, b))
    exact = decompose_to_two_qubit_gates(circuit).unitary()
    assert cirq.is_unitary(exact, rtol=0, atol=1e-13)
    np.testing.assert_allclose(exact, rough, atol=1e-7)


def test_a_wide_matrix_on_zeros_is_built_as_a_state():
    circuit = cirq.Circuit(haar(4).on(a, b, c, d))
    prepared = as_circuit(synthesize_phases(expand(circuit.all_operations(), [a, b, c, d])))
    assert_same_state(prepared, circuit)
    assert count_two_qubit_gates(prepared) <= 2 * 2**4
    assert_same_unitary(decompose_to_two_qubit_gates(circuit), circuit)


@pytest.mark.parametrize("order", [3, 4, 6, 12])
def test_a_controlled_z_of_any_order(order):
    qubits = cirq.LineQubit.range(order)
    circuit = cirq.Circuit(cirq.Z.controlled(order - 1).on(*qubits))
    decomposed = decompose_multi_controlled_z(circuit)
    assert all(map(is_narrow, decomposed.all_operations()))
    assert count_two_qubit_gates(decomposed) <= 2**order - 2
    in_place = dict(zip(qubits, qubits, strict=True))
    assert_same_action(circuit, decomposed, in_place, in_place, from_zero_state=False)


@pytest.mark.parametrize("order", [3, 4])
def test_hyperedges_share_their_work(order):
    circuit = random_hypergraph_state(0, cirq.LineQubit.range(7), order)
    shared = decompose_multi_controlled_z(circuit)
    assert_same_unitary(shared, circuit)
    one_by_one = (2**order - 2) * sum(len(op.qubits) > 1 for op in circuit.all_operations())
    assert count_two_qubit_gates(shared) < 0.7 * one_by_one


def test_symbols_end_up_in_z_rotations():
    t = sympy.Symbol("t")
    gates = [
        cirq.CCX**t,
        cirq.FSimGate(t, 1),
        cirq.XX**t,
        cirq.PhasedXZGate(x_exponent=t, z_exponent=1, axis_phase_exponent=t),
    ]
    gates += [cirq.ControlledGate(cirq.PhasedXPowGate(exponent=t, phase_exponent=0.3))]
    circuit = cirq.Circuit(gate.on(*(c, a, b)[: cirq.num_qubits(gate)]) for gate in gates)
    decomposed = decompose_to_two_qubit_gates(circuit)
    symbolic = filter(cirq.is_parameterized, decomposed.all_operations())
    assert all(isinstance(op.gate, cirq.ZPowGate) for op in symbolic)
    assert_same_unitary(*(cirq.resolve_parameters(x, {t: 0.3}) for x in (decomposed, circuit)))


@pytest.mark.parametrize("deep", [False, True])
@pytest.mark.parametrize(
    "transformer", [decompose_multi_controlled_z, decompose_to_two_qubit_gates]
)
def test_ignored_tags_and_deep(transformer, deep):
    kept = cirq.CCZ(a, b, c).with_tags("keep")
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CCZ(b, c, d), kept))
    circuit = cirq.Circuit(kept, cirq.H(b), nested, cirq.CCZ(a, b, d))
    context = cirq.TransformerContext(tags_to_ignore=("keep",), deep=deep)
    result = transformer(circuit, context=context)
    assert_same_unitary(result, circuit)
    unrolled = cirq.unroll_circuit_op(result, tags_to_check=None)
    left_alone = [] if deep or transformer is decompose_to_two_qubit_gates else [cirq.CCZ(b, c, d)]
    wide = [op for op in unrolled.all_operations() if not is_narrow(op)]
    assert wide == [kept, *left_alone, kept]
