import dataclasses
import itertools

import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import sympy

from supercheq_compiler import compile_circuit
from supercheq_devices import DiraqDevice, HeavyHexDevice, SqaleDevice
from supercheq_devices.machines.sqale import without_spectators
from tests.compiler.harness import (
    assert_compiles_faithfully,
    assert_same_action,
    random_circuit,
    random_graph_state,
    random_hypergraph_state,
    stim_simulator,
)
from tests.sweeps import sweep

ALGIERS = HeavyHexDevice.algiers()
DEVICES = {
    "algiers": ALGIERS,
    "ecr": HeavyHexDevice.lattice(2, 4, "ecr"),
    "cz": HeavyHexDevice.lattice(2, 5, "cz"),
    "sqale": SqaleDevice(2, 3),
    "diraq-parity": DiraqDevice(5),
    "diraq-individual": DiraqDevice(5, readout="individual"),
}
on_each_device = pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES.keys())
a, b, c, d = cirq.LineQubit.range(4)


@on_each_device
@pytest.mark.parametrize("from_zero_state", [True, False])
@pytest.mark.parametrize("measured", [False, True])
@pytest.mark.parametrize("num_qubits", sweep(range(1, 6), lambda n: n in (1, 4)))
def test_random_circuits(device, from_zero_state, measured, num_qubits):
    seed = [list(DEVICES.values()).index(device), from_zero_state, measured, num_qubits]
    circuit = random_circuit(seed, num_qubits, measured, length=8)
    assert_compiles_faithfully(circuit, device, from_zero_state)


@pytest.mark.parametrize(
    ("name", "start"),
    sweep(
        itertools.product(DEVICES, [random_graph_state, random_hypergraph_state]),
        lambda name, _: name in ("algiers", "sqale"),
    ),
)
def test_a_state_built_in_place_hands_over_to_the_gates_after_it(name, start):
    tail = random_circuit(5, 5, length=3)
    assert_compiles_faithfully(start(0, sorted(tail.all_qubits())) + tail, DEVICES[name])


@on_each_device
def test_circuits_that_do_nothing(device):
    for ops in ([], [cirq.global_phase_operation(-1)], [cirq.I(a), cirq.CX(b, c), cirq.CX(b, c)]):
        compiled = compile_circuit(cirq.Circuit(ops), device, from_zero_state=False)
        assert compiled.gate_counts == {}
        assert compiled.final_mapping.keys() == cirq.Circuit(ops).all_qubits()
        assert (compiled.estimated_success, compiled.duration) == (1, cirq.Duration())


@on_each_device
@pytest.mark.parametrize("from_zero_state", [True, False])
def test_symbols_survive(device, from_zero_state):
    s, t = sympy.symbols("s t")
    circuit = cirq.Circuit(
        cirq.H.on_each(a, b, c),
        [cirq.CCZ(a, b, c) ** t, cirq.CZ(a, c) ** s, cirq.rx(s)(a), cirq.ISWAP(b, c) ** (s * t)],
        [css.ParallelRGate(s, t, 2)(a, b), cirq.ry(t)(c).controlled_by(a)],
    )
    compiled = compile_circuit(circuit, device, from_zero_state)
    device.validate_circuit(compiled.circuit)
    before, after = (
        cirq.resolve_parameters(x, {s: 0.3, t: -1.4})
        for x in (circuit, without_spectators(compiled.circuit))
    )
    mappings = compiled.initial_mapping, compiled.final_mapping
    assert_same_action(before, after, *mappings, from_zero_state)


@on_each_device
@pytest.mark.parametrize("use_repetition_ids", [False, True])
def test_measurements_inside_subcircuits_keep_their_keys(device, use_repetition_ids):
    inner = cirq.FrozenCircuit(cirq.ry(1)(a), cirq.CX(a, c), cirq.measure(a, c, key="m"))
    repeated = cirq.CircuitOperation(inner, repetitions=2, use_repetition_ids=use_repetition_ids)
    pauli = cirq.measure_single_paulistring(-cirq.X(a) * cirq.Y(b), key="xy")
    outer = cirq.CircuitOperation(cirq.FrozenCircuit(repeated, pauli))
    circuit = cirq.Circuit(outer.with_measurement_key_mapping({"m": "renamed"}))
    assert_compiles_faithfully(circuit, device)


@on_each_device
def test_nothing_cancels_across_a_barrier(device):
    circuit = cirq.Circuit(cirq.CZ(a, b), css.barrier(a, b), cirq.CZ(a, b))
    compiled = assert_compiles_faithfully(circuit, device, from_zero_state=False)
    assert (compiled.two_qubit_gates, compiled.gate_counts["barrier"]) == (2, 1)


@pytest.mark.parametrize(
    ("device", "num_qubits", "from_zero_state"),
    [
        (HeavyHexDevice.lattice(4, 12, "ecr"), 32, True),
        (ALGIERS, 27, True),  # It has no line through all its qubits.
        (ALGIERS, 12, False),
        (DiraqDevice(20), 20, True),
    ],
)
def test_wide_clifford_circuits_against_stim(device, num_qubits, from_zero_state):
    qubits = cirq.NamedQubit.range(num_qubits, prefix="v")
    circuit = random_graph_state(num_qubits, qubits)
    circuit.append([cirq.S(qubits[1]), cirq.Y(qubits[2])])
    compiled = compile_circuit(circuit, device, from_zero_state)
    device.validate_circuit(compiled.circuit)
    expected = stim_simulator(circuit.transform_qubits(compiled.final_mapping), device.qubits)
    actual = stim_simulator(compiled.circuit, device.qubits)
    assert actual.canonical_stabilizers() == expected.canonical_stabilizers()
    if from_zero_state:
        assert compiled.two_qubit_gates < num_qubits**2 / 2.5


def test_a_poor_coupler_and_a_poor_readout_are_avoided():
    line = HeavyHexDevice.lattice(1, 7)
    couplers, qubits = list(line.coupler_calibrations), list(line.qubit_calibrations)
    couplers[1] = dataclasses.replace(couplers[1], error=0.2)
    qubits[5] = dataclasses.replace(qubits[5], error_reading_1=0.3)
    device = HeavyHexDevice("uneven", qubits, couplers)
    ghz = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.CX(b, c), cirq.measure(a, b, c))
    compiled = assert_compiles_faithfully(ghz, device)
    assert set(compiled.initial_mapping.values()) == set(cirq.LineQubit.range(2, 5))


def test_parts_of_a_broken_device_are_used_side_by_side():
    line = HeavyHexDevice.lattice(1, 4)
    device = HeavyHexDevice("split", line.qubit_calibrations, line.coupler_calibrations[::2])
    pairs = cirq.Circuit(cirq.H.on_each(a, b), cirq.CX(a, c), cirq.CX(b, d))
    assert assert_compiles_faithfully(pairs, device).two_qubit_gates == 2


def test_a_given_mapping_is_kept():
    mapping = {a: cirq.q(0), b: cirq.q(4), c: cirq.q(3), d: cirq.q(26)}
    circuit = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.T(b), cirq.CX(b, c), cirq.CX(c, a))
    compiled = compile_circuit(circuit, ALGIERS, False, initial_mapping=mapping)
    assert compiled.initial_mapping == mapping
    assert_same_action(circuit, compiled.circuit, mapping, compiled.final_mapping, False)


def test_a_huge_lattice_is_cut_down_to_a_patch():
    compiled = assert_compiles_faithfully(random_circuit(3, 3), HeavyHexDevice.lattice(30, 60))
    assert compiled.two_qubit_gates > 0


def test_the_figures_of_a_bell_pair():
    bell = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.measure(a, b, key="m"))
    compiled = compile_circuit(bell.freeze(), ALGIERS)
    ops = list(compiled.circuit.all_operations())
    assert sum(compiled.gate_counts.values()) == len(ops)
    assert compiled.gate_counts["CX"] == compiled.two_qubit_gates == compiled.two_qubit_depth == 1
    assert compiled.gate_counts["sqrt(X)"] == 1
    assert compiled.duration > ALGIERS.duration(ops[-1])
    errors = np.array([ALGIERS.error_rate(op) for op in ops])
    assert compiled.estimated_success == pytest.approx(np.prod(1 - errors))
    assert "2 qubits on ibm_algiers" in str(compiled)
    assert f"{a} -> {compiled.final_mapping[a]}" in str(compiled)


@on_each_device
def test_the_result_is_reproducible_and_has_json(device):
    circuit = random_circuit(2, 3, measured=True, length=5)
    untouched = circuit.copy()
    compiled = compile_circuit(circuit, device)
    assert circuit == untouched
    assert compiled == compile_circuit(circuit, device)
    resolvers = [*css.SUPERSTAQ_RESOLVERS, *cirq.DEFAULT_RESOLVERS]
    assert cirq.read_json(json_text=cirq.to_json(compiled), resolvers=resolvers) == compiled
