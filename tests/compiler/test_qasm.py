import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import sympy

from supercheq_compiler import compile_circuit, to_qasm
from supercheq_devices import DiraqDevice, HeavyHexDevice, InvalidInputError, SqaleDevice
from supercheq_devices.machines.diraq import measure_parity
from tests.compiler.harness import random_circuit
from tests.sweeps import seeds

qiskit = pytest.importorskip("qiskit")
a, b, c = cirq.LineQubit.range(3)


def load(circuit):
    return qiskit.qasm2.loads(to_qasm(circuit), strict=True)


def assert_qiskit_reads_the_same_unitary(circuit, order):
    actual = qiskit.quantum_info.Operator(load(circuit)).reverse_qargs().data
    cirq.testing.assert_allclose_up_to_global_phase(actual, circuit.unitary(order), atol=1e-7)


@pytest.mark.parametrize("seed", seeds(8, quick=3))
def test_any_circuit(seed):
    circuit = random_circuit(seed, 4)
    circuit = circuit.transform_qubits(lambda qubit: cirq.NamedQubit(str(qubit)))
    assert_qiskit_reads_the_same_unitary(circuit, sorted(circuit.all_qubits()))


@pytest.mark.parametrize(
    ("device", "gates"),
    [
        (HeavyHexDevice.lattice(1, 4, "ecr"), {"ecr", "sx"}),
        (HeavyHexDevice.lattice(1, 4, "cx"), {"cx", "sx"}),
        (DiraqDevice(4), {"cz", "sx"}),
        (SqaleDevice(2, 2), {"cz", "gr4"}),
    ],
)
def test_native_gates_stay_native(device, gates):
    native = compile_circuit(random_circuit(1, 4), device, from_zero_state=False).circuit
    assert_qiskit_reads_the_same_unitary(native, device.qubits[: load(native).num_qubits])
    assert set(load(native).count_ops()) - {"rz", "x", "barrier"} == gates


def test_the_definitions_agree_with_qiskits_own_gates():
    circuit = cirq.Circuit(css.AceCR()(b, a), cirq.X(c) ** 0.5, cirq.CSWAP(c, a, b))
    expected = qiskit.QuantumCircuit(3)
    expected.ecr(1, 0)
    expected.sx(2)
    expected.cswap(2, 0, 1)
    for loaded in (load(circuit), qiskit.QuantumCircuit.from_qasm_str(to_qasm(circuit))):
        assert qiskit.quantum_info.Operator(loaded).equiv(expected)


def test_measurements_keep_their_keys_masks_and_parities():
    circuit = cirq.Circuit(
        cirq.X(a),
        cirq.measure(a, b, c, key="z z", invert_mask=(False, True)),
        measure_parity(a, b, key="m.0"),
        cirq.measure(b, a, c, key="z z"),
    )
    sampler = pytest.importorskip("qiskit.providers.basic_provider").BasicSimulator()
    loaded = load(circuit)
    assert [register.name for register in loaded.cregs] == ["m_m_0", "m_z_z", "m_z_z_2"]
    (outcome,) = sampler.run(loaded, shots=4).result().get_counts()
    assert outcome[::-1].split() == ["1", "110", "010"]


def test_line_qubits_keep_their_numbers_and_angles_their_digits():
    (instruction,) = load(cirq.Circuit(cirq.rz(1e-7 / 3).on(cirq.q(14)))).data
    assert instruction.qubits[0] == qiskit.QuantumRegister(15, "q")[14]
    np.testing.assert_allclose(instruction.params, [1e-7 / 3], rtol=1e-15)
    assert load(cirq.Circuit()).size() == 0


@pytest.mark.parametrize(
    ("op", "message"),
    [(cirq.rz(sympy.Symbol("t"))(a), "resolve t"), (cirq.bit_flip(0.1)(a), "bit_flip")],
)
def test_bad_input(op, message):
    with pytest.raises(InvalidInputError, match=message):
        to_qasm(cirq.Circuit(op))
