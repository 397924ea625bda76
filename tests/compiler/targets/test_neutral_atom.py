import itertools
import math

import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import sympy

from supercheq_compiler.targets import target_for
from supercheq_compiler.targets.neutral_atom.global_rotations import convert_to_global_rotations
from supercheq_compiler.targets.neutral_atom.scheduling import schedule_rotation_layers
from supercheq_devices import InvalidInputError, SqaleDevice
from tests.sweeps import seeds

a, b, c, d = qubits = cirq.LineQubit.range(4)


def lower_to_sqale(stage, device, **options):
    return target_for(device).lower(list(stage.all_operations()), **options)[0]


def random_gates_and_czs(seed, on=qubits, length=30):
    """Mixes generic gates with those at the edges of the range of polar angles."""
    rng = np.random.default_rng(seed)
    special = [cirq.H, cirq.X, cirq.Y, cirq.T, cirq.X**0.5, cirq.ry(1e-7), cirq.rx(math.pi - 1e-7)]
    circuit = cirq.Circuit(cirq.I.on_each(on))
    for kind in rng.integers(3, size=length):
        first, second = (on[i] for i in rng.permutation(len(on))[:2])
        if kind == 0:
            circuit.append(cirq.CZ(first, second))
        elif kind == 1:
            circuit.append(special[rng.integers(len(special))].on(first))
        else:
            unitary = cirq.testing.random_unitary(2, random_state=int(rng.integers(2**31)))
            circuit.append(cirq.MatrixGate(unitary).on(first))
    return circuit


def gates_of(circuit, kind):
    return [op.gate for op in circuit.all_operations() if isinstance(op.gate, kind)]


def counts(circuit):
    return [len(gates_of(circuit, kind)) for kind in (css.ParallelRGate, cirq.CZPowGate, cirq.Rz)]


def polar_angle(op):
    return 2 * math.atan2(*abs(cirq.unitary(op)[::-1, 0]))


def count_layers(circuit):
    return sum(any(len(op.qubits) == 1 and polar_angle(op) > 1e-9 for op in m) for m in circuit)


def assert_same_up_to_phase(actual, expected):
    cirq.testing.assert_allclose_up_to_global_phase(actual, expected, atol=1e-9, rtol=0)


def state(circuit, order=qubits):
    return circuit.final_state_vector(qubit_order=order, dtype=np.complex128)


@pytest.mark.parametrize("seed", seeds(40, quick=10))
def test_the_passes_keep_the_unitary_or_the_state(seed):
    circuit = random_gates_and_czs(seed)
    scheduled = schedule_rotation_layers(circuit)
    native = convert_to_global_rotations(circuit)
    assert_same_up_to_phase(scheduled.unitary(qubits), circuit.unitary())
    assert_same_up_to_phase(native.unitary(qubits), circuit.unitary())
    assert counts(native)[0] <= 2 * count_layers(scheduled)
    from_zero = convert_to_global_rotations(circuit, from_zero_state=True)
    assert_same_up_to_phase(state(from_zero), state(circuit))


@pytest.mark.parametrize("seed", range(15))
def test_no_order_of_the_gates_has_fewer_layers(seed):
    rng = np.random.default_rng(seed)
    ops = []
    for _ in range(5):
        first, second = (qubits[i] for i in rng.permutation(4)[:2])
        ops += [cirq.CZ(first, second), cirq.rx(rng.uniform(0.1, 3)).on(first)]
    before = [
        (i, j)
        for i, j in itertools.combinations(range(10), 2)
        if (i % 2 or j % 2) and set(ops[i].qubits) & set(ops[j].qubits)
    ]

    def fits(layers):
        # A CZ fits if all the rotations before it lie in earlier layers than all those after it.
        return all(
            layers[i // 2] < layers[k // 2]
            for i, j in before
            if i % 2
            for k in ([j] if j % 2 else [k for start, k in before if start == j])
        )

    fewest = min(max(ls) + 1 for ls in itertools.product(range(5), repeat=5) if fits(ls))
    assert count_layers(schedule_rotation_layers(cirq.Circuit(ops))) == fewest


def test_a_gate_with_a_choice_joins_the_layer_that_turns_as_far():
    angles = [0.2, 2.0, 0.3]
    chain = [(cirq.rx(angle).on(a), cirq.CZ(a, b)) for angle in angles]
    native = convert_to_global_rotations(cirq.Circuit(chain, cirq.rx(1.9).on(c)))
    assert sum(gr.theta for gr in gates_of(native, css.ParallelRGate)) == pytest.approx(sum(angles))


@pytest.mark.parametrize("seed", range(10))
def test_the_two_grs_of_a_layer_add_up_to_its_largest_polar_angle(seed):
    unitaries = (cirq.testing.random_unitary(2, random_state=4 * seed + i) for i in range(3))
    layer = cirq.Moment(cirq.MatrixGate(u).on(q) for u, q in zip(unitaries, qubits, strict=False))
    native = convert_to_global_rotations(cirq.Circuit(layer), atoms=qubits)
    first, second = gates_of(native, css.ParallelRGate)
    assert first.theta + second.theta == pytest.approx(max(map(polar_angle, layer)))
    assert_same_up_to_phase(native.unitary(), cirq.Circuit(layer, cirq.I(d)).unitary())


def test_rzs_merge_through_czs_and_vanish_before_a_measurement():
    diagonal = cirq.Circuit(cirq.T(a), cirq.CZ(a, b), cirq.T(a), cirq.CZ(a, c), cirq.S(a))
    assert gates_of(convert_to_global_rotations(diagonal), cirq.Rz) == [cirq.rz(math.pi)]
    measured = diagonal + cirq.Circuit(cirq.measure(a), cirq.CZ(a, b))
    assert counts(convert_to_global_rotations(measured)) == [0, 3, 0]


def test_one_gr_does_when_the_other_atoms_no_longer_matter():
    device = SqaleDevice(1, 3)
    ancilla, other, _ = device.qubits
    stage = cirq.Circuit(cirq.CZ(ancilla, other), cirq.H(ancilla), cirq.measure(ancilla))
    for live, expected in (([], 1), ([ancilla, other], 2)):
        native = lower_to_sqale(stage, device, live_qubits=frozenset(live), from_zero_state=False)
        assert counts(native)[0] == expected


@pytest.mark.parametrize("seed", seeds(10, quick=3))
def test_parties_on_one_array_share_nothing_but_fixed_pulses(seed):
    device = SqaleDevice(2, 3, control_radius=3)
    left, right = device.qubits[:3], device.qubits[3:5]
    alice = random_gates_and_czs(seed, left, 12)
    seen = []
    for length in (0, 8, 40):
        stage = alice + random_gates_and_czs(100 + seed, right, length)
        native = lower_to_sqale(
            stage, device, live_qubits=frozenset(device.qubits), from_zero_state=True, shared=True
        )
        device.validate_circuit(native)
        assert_same_up_to_phase(state(native, device.qubits), state(stage, device.qubits))
        assert {gr.theta for gr in gates_of(native, css.ParallelRGate)} == {math.pi / 2}
        local = [op for op in native.all_operations() if set(op.qubits) <= set(left)]
        seen.append([[op for op in local if atom in op.qubits] for atom in left])
    assert seen[0] == seen[1] == seen[2]


@pytest.mark.parametrize("transformer", [schedule_rotation_layers, convert_to_global_rotations])
class TestOtherOperations:
    def test_ignored_symbolic_and_wide_gates_stay(self, transformer):
        t = sympy.Symbol("t")
        others = [cirq.H(a).with_tags("keep"), cirq.X(b) ** t, cirq.Z(c) ** t, cirq.CCX(a, b, d)]
        circuit = cirq.Circuit(
            (random_gates_and_czs(i, length=8), op) for i, op in enumerate(others)
        )
        result = transformer(circuit, context=cirq.TransformerContext(tags_to_ignore=("keep",)))
        assert set(others) <= set(result.all_operations())
        actual, expected = (cirq.resolve_parameters(x, {t: 0.3}) for x in (result, circuit))
        assert_same_up_to_phase(actual.unitary(), expected.unitary())

    @pytest.mark.parametrize("deep", [False, True])
    def test_subcircuits_are_entered_only_if_deep(self, transformer, deep):
        inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(a), cirq.CZ(a, b)), repetitions=3)
        circuit = cirq.Circuit(cirq.H(c), cirq.T(a), inner, cirq.H(b))
        result = transformer(circuit, context=cirq.TransformerContext(deep=deep))
        assert (inner in result.all_operations()) != deep
        assert_same_up_to_phase(result.unitary(), circuit.unitary())

    def test_nothing_crosses_a_barrier(self, transformer):
        result = transformer(cirq.Circuit(cirq.H(a), css.barrier(a, b), cirq.H(a)))
        position = next(result.findall_operations_with_gate_type(css.Barrier))[0]
        for half in (result[:position], result[position + 1 :]):
            assert_same_up_to_phase(half.unitary([a, b]), np.kron(cirq.unitary(cirq.H), np.eye(2)))

    def test_a_classical_control_stays_behind_its_measurement(self, transformer):
        flip = cirq.X(b).with_classical_controls("m")
        circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, key="m"), flip, cirq.measure(b, key="n"))
        assert cirq.sample(transformer(circuit), repetitions=5).histogram(key="n") == {1: 5}

    def test_the_empty_circuit_and_idle_qubits_survive(self, transformer):
        assert transformer(cirq.Circuit()) == cirq.Circuit()
        assert transformer(cirq.Circuit(cirq.H(a), cirq.H(a))).all_qubits() == {a}


def test_bad_input_is_named():
    with pytest.raises(InvalidInputError, match=r"q\(1\) is not among the atoms"):
        convert_to_global_rotations(cirq.Circuit(cirq.CZ(a, b)), atoms=[a])
    with pytest.raises(InvalidInputError, match="qudit"):
        convert_to_global_rotations(cirq.Circuit(cirq.measure(cirq.LineQid(0, dimension=3))))
