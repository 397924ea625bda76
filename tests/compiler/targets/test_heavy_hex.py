import cirq
import pytest

from supercheq_compiler import HeavyHexTargetGateset, SwapRouter, decompose_to_two_qubit_gates
from supercheq_devices import HeavyHexDevice, InvalidInputError, SqaleDevice
from tests.compiler.harness import assert_same_unitary, count_two_qubit_gates, random_circuit
from tests.sweeps import seeds

a, b, c = cirq.LineQubit.range(3)
ECR_LINE = HeavyHexDevice.lattice(1, 4, "ecr")


def lower(circuit, device=ECR_LINE, **options):
    gateset = HeavyHexTargetGateset(device)
    return cirq.optimize_for_target_gateset(circuit, gateset=gateset, **options)


@pytest.mark.parametrize("gate", ["cx", "ecr", "cz"])
@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_the_public_passes_chain_into_a_compiler(gate, seed):
    device = HeavyHexDevice.lattice(1, 4, gate)
    routed = SwapRouter(device)(decompose_to_two_qubit_gates(random_circuit(seed, 4)))
    native = lower(routed, device, ignore_failures=False)
    device.validate_circuit(native)
    assert_same_unitary(native, routed)


def test_a_gate_against_the_couplers_direction_is_turned_round():
    circuit = cirq.Circuit(cirq.CX(b, a))
    native = lower(circuit)
    assert [op.qubits for op in native.all_operations() if len(op.qubits) == 2] == [(a, b)]
    assert_same_unitary(native, circuit)


@pytest.mark.parametrize(
    ("gate", "pulses"), [(cirq.T, 0), (cirq.H, 1), (cirq.Y, 1), (cirq.X**-0.5, 1), (cirq.ry(1), 2)]
)
def test_a_one_qubit_gate_takes_the_fewest_pulses(gate, pulses):
    native = lower(cirq.Circuit(gate(a)))
    assert sum(isinstance(op.gate, cirq.XPowGate) for op in native.all_operations()) == pulses
    assert_same_unitary(native, cirq.Circuit(gate(a)))


def test_ignored_operations_stay_and_keep_gates_apart():
    kept = cirq.S(a).with_tags("keep")
    context = cirq.TransformerContext(tags_to_ignore=("keep",))
    native = lower(cirq.Circuit(cirq.CZ(a, b), kept, cirq.CZ(a, b)), context=context)
    assert kept in native.all_operations()
    assert count_two_qubit_gates(native) == 2


def test_bad_input():
    with pytest.raises(InvalidInputError, match=r"No working coupler .* q\(0\) and q\(2\)"):
        lower(cirq.Circuit(cirq.CZ(a, c)))
    with pytest.raises(InvalidInputError, match="must be a HeavyHexDevice"):
        HeavyHexTargetGateset(SqaleDevice())


def test_the_gateset_is_a_value():
    tester = cirq.testing.EqualsTester()
    for device in (ECR_LINE, HeavyHexDevice.lattice(1, 5, "ecr")):
        gateset = HeavyHexTargetGateset(device)
        tester.add_equality_group(gateset, cirq.read_json(json_text=cirq.to_json(gateset)))
