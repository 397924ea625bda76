import math

import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import sympy

import cirq_supercheq as csq
from supercheq_compiler import compile_circuit
from supercheq_devices import SqaleDevice
from supercheq_devices.machines.sqale import without_spectators
from tests.compiler.harness import assert_compiles_faithfully, random_circuit, stim_simulator
from tests.compiler.targets.test_neutral_atom import counts
from tests.sweeps import seeds

ARRAYS = [SqaleDevice(2, 2), SqaleDevice(3, 3), SqaleDevice()]


@pytest.mark.parametrize("device", [SqaleDevice(1, 2), *ARRAYS], ids=lambda device: device.name)
@pytest.mark.parametrize("from_zero_state", [True, False])
def test_a_measured_bell_pair_takes_no_more_than_superstaqs(device, from_zero_state):
    a, b = cirq.LineQubit.range(2)
    bell = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.measure(a, b))
    compiled = assert_compiles_faithfully(bell, device, from_zero_state)
    assert counts(compiled.circuit) == [3, 1, 1]
    angles = [
        op.gate.theta for op in compiled.circuit.all_operations() if hasattr(op.gate, "theta")
    ]
    assert sum(angles) == pytest.approx(math.pi)


@pytest.mark.parametrize("rows, cols, radius", [(2, 2, 1), (2, 3, 1.5), (3, 3, 1), (6, 4, 1)])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("relabel", [False, True])
def test_a_graph_state_on_couplers_takes_one_gr(rows, cols, radius, seed, relabel):
    device = SqaleDevice(rows, cols, radius)
    rng = np.random.default_rng(seed)
    edges = [edge for edge in device.couplers.edges if seed == 0 or rng.random() < 0.7]
    circuit = cirq.Circuit(cirq.H.on_each(device.qubits), cirq.CZ.on_each(edges))
    if relabel:
        circuit = circuit.transform_qubits(lambda atom: cirq.LineQubit(atom.row * cols + atom.col))
    if rows * cols < 10:
        compiled = assert_compiles_faithfully(circuit, device)
    else:
        compiled = compile_circuit(circuit, device)
    assert counts(compiled.circuit) == [1, len(edges), 0]


def native_layers(qubits, pairs, angles):
    def gr():
        return css.ParallelRGate(next(angles), next(angles), len(qubits)).on(*qubits)

    def layer():
        return [gr(), [cirq.rz(next(angles)).on(qubit) for qubit in qubits], gr()]

    return cirq.Circuit(layer(), cirq.CZ.on_each(pairs), layer(), cirq.measure(*qubits, key="m"))


@pytest.mark.parametrize("device", ARRAYS[1:], ids=lambda device: device.name)
@pytest.mark.parametrize("symbolic", [False, True])
def test_a_native_fingerprint_passes_through_with_nothing_added(device, symbolic):
    qubits = cirq.LineQubit.range(9)
    pairs = [(q, q + 1) for q in qubits if q.x % 3 < 2] + [(q, q + 3) for q in qubits[:6]]
    angles = sympy.symbols("a:26") if symbolic else np.random.default_rng(0).uniform(0, 6, 26)
    circuit = native_layers(qubits, pairs, iter(angles))
    compiled = compile_circuit(circuit, device)
    device.validate_circuit(compiled.circuit)
    assert compiled.initial_mapping == compiled.final_mapping
    for before, after in zip(
        circuit.all_operations(), compiled.circuit.all_operations(), strict=True
    ):
        if isinstance(before.gate, css.ParallelRGate):
            assert after.gate.sub_gate == before.gate.sub_gate
        else:
            assert after == before.transform_qubits(compiled.initial_mapping)


@pytest.mark.parametrize("seed", seeds(8, quick=2))
def test_compiled_circuits_serialise_for_superstaq_unchanged(seed):
    compiled = compile_circuit(random_circuit(seed, 4, measured=True), SqaleDevice()).circuit
    (restored,) = css.deserialize_circuits(css.serialize_circuits(compiled))
    assert restored == compiled
    assert "supercheq" not in css.serialize_circuits(compiled)


@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_a_clifford_circuit_on_the_whole_array_against_stim(seed):
    device = SqaleDevice()
    gates = {cirq.H: 1, cirq.S: 1, cirq.X: 1, cirq.CX: 2, cirq.CZ: 2}
    qubits = cirq.LineQubit.range(24)
    circuit = cirq.testing.random_circuit(qubits, 6, 1.0, gates, random_state=seed)
    compiled = compile_circuit(circuit, device)
    device.validate_circuit(compiled.circuit)
    # A GR of pi/4 is no Clifford gate, but each atom's gates between two CZs make one.
    atom_by_atom = without_spectators(compiled.circuit + cirq.I.on_each(device.qubits))
    merged = cirq.merge_single_qubit_gates_to_phxz(atom_by_atom)
    expected = stim_simulator(circuit.transform_qubits(compiled.final_mapping), device.qubits)
    actual = stim_simulator(merged, device.qubits)
    assert actual.canonical_stabilizers() == expected.canonical_stabilizers()


def test_a_compiled_template_stays_native_when_it_is_swept():
    encoding, device = csq.NeutralAtomEncoding(4, 2), csq.SqaleDevice(2, 3)
    measure = cirq.Circuit(cirq.measure(*cirq.LineQubit.range(4), key="m"))
    template = csq.compile_circuit(encoding.template() + measure, device).circuit
    direct = csq.compile_circuit(encoding.circuit(b"a") + measure, device)

    (swept,) = device.sampler(seed=0).run_sweep(template, encoding.sweep([b"a"]), 500)
    assert swept.histogram(key="m") == device.sampler(seed=0).run(
        direct.circuit, repetitions=500
    ).histogram(key="m")
    resolved = cirq.resolve_parameters(encoding.template() + measure, encoding.resolver(b"a"))
    assert csq.compile_circuit(resolved, device).gate_counts == direct.gate_counts
    assert "gr4(" in csq.to_qasm(resolved)
