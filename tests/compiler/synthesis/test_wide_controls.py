import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

from supercheq_compiler import compile_circuit
from supercheq_compiler.operations import as_circuit
from supercheq_compiler.synthesis.expansion import expand
from supercheq_compiler.synthesis.phase_runs import synthesize_phases
from supercheq_compiler.synthesis.wide_controls import Ancillas, _phase_by_counting
from supercheq_devices import GenericDevice
from tests.compiler.harness import (
    assert_compiles_faithfully,
    assert_same_unitary,
    count_two_qubit_gates,
)

GATES = {"x": cirq.X, "phase": cirq.Z ** sympy.Symbol("t"), "rotation": cirq.ry(0.7)}


def built(gate, width, num_dirty, has_clean):
    qubits = cirq.LineQubit.range(width + num_dirty)
    op = cirq.ControlledGate(gate, width - 1).on(*qubits[:width])
    ancillas = Ancillas(qubits, cirq.q(-1) if has_clean else None)
    return op, as_circuit(synthesize_phases(expand([op]), ancillas=ancillas))


@pytest.mark.parametrize("gate", GATES.values(), ids=GATES.keys())
@pytest.mark.parametrize(
    ("width", "num_dirty", "has_clean"),
    [
        *((5, 0, 1), (8, 0, 1)),
        *((5, 1, 0), (6, 1, 0), (9, 1, 0), (6, 2, 0), (7, 2, 0), (7, 3, 0), (8, 3, 0), (9, 3, 0)),
        *((7, 0, 0), (10, 0, 0)),
    ],
)
def test_a_wide_gate_acts_rightly_and_restores_its_ancillas(gate, width, num_dirty, has_clean):
    op, circuit = built(gate, width, num_dirty, has_clean)
    assert max(len(part.qubits) for part in circuit.all_operations()) == 2
    order = sorted(circuit.all_qubits())
    state = cirq.testing.random_superposition(2 ** len(order), random_state=0)
    if cirq.q(-1) in order:
        state[len(state) // 2 :] = 0
    state /= np.linalg.norm(state)
    actual, expected = (
        cirq.resolve_parameters(c, {"t": 0.3}).final_state_vector(
            initial_state=state, qubit_order=order, dtype=complex
        )
        for c in (circuit, cirq.Circuit(op))
    )
    cirq.testing.assert_allclose_up_to_global_phase(actual, expected, atol=1e-9)


@pytest.mark.parametrize("width", [2, 3, 4])
def test_any_phase_from_dirty_ancillas(width):
    qubits = cirq.LineQubit.range(2 * width)
    phase = cirq.ControlledGate(cirq.Z**0.3, width - 1).on(*qubits[:width])
    counting = cirq.Circuit(_phase_by_counting(qubits[:width], 0.3, qubits[width:]))
    assert_same_unitary(counting, cirq.Circuit(phase, cirq.I.on_each(qubits)))


@pytest.mark.parametrize(
    ("name", "num_dirty", "has_clean", "per_qubit"),
    [
        ("phase", 0, 1, 6),
        ("x", 19, 0, 8),
        ("x", 1, 0, 12),
        ("rotation", 0, 0, 16),
        ("phase", 40, 0, 44),
    ],
)
def test_the_size_is_linear(name, num_dirty, has_clean, per_qubit):
    _, circuit = built(GATES[name], 40, num_dirty, has_clean)
    assert count_two_qubit_gates(circuit) <= per_qubit * 40


# The CZs of Qiskit 2.6 at level 3, for X with 5, 8, 11 and 14 controls.
@pytest.mark.parametrize(
    ("idle", "from_zero_state", "qiskit"),
    [
        (0, False, (80, 224, 440, 728)),
        (1, False, (42, 78, 114, 150)),
        (6, False, (28, 52, 76, 100)),
        (1, True, (24, 42, 60, 78)),
    ],
)
def test_x_takes_about_as_many_gates_as_qiskits(idle, from_zero_state, qiskit):
    for controls, theirs in zip((5, 8, 11, 14), qiskit, strict=True):
        qubits = cirq.LineQubit.range(controls + 1 + idle)
        own = qubits[: controls + 1]
        gate = cirq.X.controlled(controls).on(*own)
        circuit = cirq.Circuit(cirq.I.on_each(qubits), cirq.ry(1).on_each(own), gate)
        device = GenericDevice(nx.complete_graph(len(qubits)))
        assert compile_circuit(circuit, device, from_zero_state).two_qubit_gates <= 1.1 * theirs


@pytest.mark.parametrize("from_zero_state", [True, False])
def test_a_circuits_idle_qubits_are_borrowed_and_restored(from_zero_state):
    qubits = cirq.LineQubit.range(8)
    gates = [cirq.X.controlled(5).on(*qubits[:6]), (cirq.Z**0.3).controlled(5).on(*qubits[1:7])]
    circuit = cirq.Circuit(cirq.I.on_each(qubits), cirq.ry(2).on_each(qubits[:6]), gates)
    assert_compiles_faithfully(circuit, GenericDevice(nx.complete_graph(9)), from_zero_state)
