import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import sympy

from supercheq_compiler import (
    compile_circuit,
    convert_to_sqrt_x,
    measure_through_parity,
    parity_decoder,
)
from supercheq_devices import DiraqDevice, InvalidInputError
from tests.compiler.harness import (
    assert_compiles_faithfully,
    count_two_qubit_gates,
    exact_distribution,
)
from tests.compiler.targets.test_neutral_atom import assert_same_up_to_phase, random_gates_and_czs
from tests.sweeps import seeds

a, b, c, d, e = spins = cirq.LineQubit.range(5)


def count_pulses(circuit):
    return sum(op.gate == cirq.X**0.5 for op in circuit.all_operations())


def entangled(num_spins, seed=0):
    unitary = cirq.testing.random_unitary(2**num_spins, random_state=seed)
    return cirq.MatrixGate(unitary).on(*spins[:num_spins])


def assert_reads_the_same(circuit, context=None):
    native = measure_through_parity(circuit, context=context)
    decoder = parity_decoder(circuit, context=context)
    assert not any(isinstance(op.gate, cirq.MeasurementGate) for op in native.all_operations())
    assert exact_distribution(native, decoder.decode) == pytest.approx(exact_distribution(circuit))
    return native


@pytest.mark.parametrize("seed", seeds(20, quick=5))
def test_sqrt_x_keeps_the_unitary(seed):
    circuit = random_gates_and_czs(seed)
    native = convert_to_sqrt_x(circuit)
    assert DiraqDevice().gateset.validate(native)
    assert_same_up_to_phase(native.unitary(), circuit.unitary())


@pytest.mark.parametrize("gate, pulses", [(cirq.T, 0), (cirq.H, 1), (cirq.Y**-0.5, 1), (cirq.X, 2)])
def test_a_gate_takes_the_fewest_pulses(gate, pulses):
    assert count_pulses(convert_to_sqrt_x(cirq.Circuit(gate(a)))) == pulses


def test_virtual_zs_merge_through_czs_and_vanish_before_a_measurement():
    circuit = cirq.Circuit(cirq.T(a), cirq.CZ(a, b), cirq.T(a), cirq.S(b), cirq.measure(b))
    gates = {op.gate for op in convert_to_sqrt_x(circuit).all_operations()}
    assert gates == {cirq.CZ, cirq.rz(np.pi / 2), cirq.measure(b).gate}


def test_sqrt_x_honours_tags_symbols_barriers_and_deep():
    t = sympy.Symbol("t")
    kept = [cirq.H(a).with_tags("keep"), cirq.Z(b) ** t, cirq.X(b) ** t, css.barrier(a, b)]
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(b)))
    circuit = cirq.Circuit(((cirq.H(a), cirq.H(b), op) for op in kept), nested)
    context = cirq.TransformerContext(tags_to_ignore=("keep",), deep=True)
    native = convert_to_sqrt_x(circuit, context=context)
    assert set(kept) <= set(native.all_operations())
    assert cirq.H(b) not in cirq.unroll_circuit_op(native, tags_to_check=None).all_operations()
    actual, expected = (cirq.resolve_parameters(x, {t: 0.3}) for x in (native, circuit))
    assert_same_up_to_phase(actual.unitary(), expected.unitary())


@pytest.mark.parametrize("subset", range(1, 32))
def test_any_set_of_spins_is_read_with_one_cz_for_each_run(subset):
    measured = [spin for spin in reversed(spins) if subset >> spin.x & 1]
    circuit = cirq.Circuit(entangled(5), cirq.measure(*measured, key="m", invert_mask=(True,)))
    native = assert_reads_the_same(circuit)
    DiraqDevice(5).validate_circuit(native[1:])
    runs = sum(spin + 1 not in measured for spin in measured)
    assert count_two_qubit_gates(native) == runs
    assert len(native.all_measurement_key_names()) == len(measured)


@pytest.mark.parametrize(
    "tail",
    [
        [cirq.measure(b, key="x"), entangled(3, 1), cirq.measure(a, c, key="y")],
        [
            cirq.measure(a, b, key="x", invert_mask=(0, 1)),
            entangled(3, 1),
            cirq.measure(c, key="y"),
        ],
        [cirq.measure(a, key="x", invert_mask=(1,)), cirq.H(a), cirq.measure(b, key="x")],
        [cirq.measure(a, b, key="x"), cirq.measure(c, b, key="x"), cirq.measure(a, key="y")],
        [cirq.measure(b, key="x"), cirq.measure(b, key="y"), cirq.measure(b, c, key="z")],
        [cirq.measure(a, key="parity0"), cirq.measure(b, key="parity1"), cirq.measure(c, key="p")],
    ],
    ids=["middle", "inverted", "repeated", "repeated last", "one spin thrice", "clashing keys"],
)
def test_measurements_anywhere_keep_their_joint_distribution(tail):
    assert_reads_the_same(cirq.Circuit(entangled(3), tail))


def test_nested_measurements_need_deep():
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(a), cirq.measure(a, key="m")))
    circuit = cirq.Circuit(entangled(2), nested)
    assert_reads_the_same(circuit, cirq.TransformerContext(deep=True))
    with pytest.raises(InvalidInputError, match="nested only if"):
        measure_through_parity(circuit)


@pytest.mark.parametrize(
    "ops, message",
    [
        ([cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m")], r"Cannot read X\("),
        ([cirq.measure(cirq.NamedQubit("n"))], "n is not a spin"),
        ([cirq.measure(a, key="m"), cirq.measure(a, b, key="m")], "'m' differ in width"),
    ],
)
def test_bad_input_is_named(ops, message):
    with pytest.raises(InvalidInputError, match=message):
        measure_through_parity(cirq.Circuit(ops))


def test_a_lone_spin_keeps_its_key_and_needs_no_decoding():
    compiled = compile_circuit(cirq.Circuit(cirq.X(a), cirq.measure(a, key="m")), DiraqDevice())
    assert compiled.readout.is_identity
    assert count_two_qubit_gates(compiled.circuit) == 0
    assert cirq.sample(compiled.circuit, repetitions=4).histogram(key="m") == {1: 4}


def test_no_gate_shares_a_moment_with_the_last_readouts():
    circuit = cirq.Circuit(entangled(5), cirq.measure(*spins, key="m"))
    for moment in compile_circuit(circuit, DiraqDevice(5)).circuit:
        assert len({cirq.is_measurement(op) for op in moment}) == 1


@pytest.mark.parametrize("readout", ["parity", "individual"])
@pytest.mark.parametrize("imaginary", [0, 1])
@pytest.mark.parametrize(
    "gates",
    [[cirq.I], [cirq.X], [cirq.H], [cirq.H, cirq.Z], [cirq.H, cirq.S], [cirq.H, cirq.S**-1]],
    ids=["0", "1", "+", "-", "i", "-i"],
)
def test_the_papers_interference_circuits_take_at_most_two_czs(gates, imaginary, readout):
    prepare = cirq.Circuit(gate(b) for gate in gates)
    circuit = cirq.Circuit(
        cirq.H(a),
        (op.controlled_by(a) for op in prepare.all_operations()),
        cirq.S(a) ** imaginary,
        cirq.H(a),
        cirq.measure(a, key="m"),
    )
    for from_zero_state, most in ((False, 2), (True, 1)):
        device = DiraqDevice(readout=readout)
        compiled = assert_compiles_faithfully(circuit, device, from_zero_state)
        assert count_two_qubit_gates(compiled.circuit) <= most
    overlap = prepare.unitary()[0, 0]
    expected = (1 - overlap.imag if imaginary else 1 + overlap.real) / 2
    assert exact_distribution(compiled.circuit, compiled.decode)[(("m", "[[0]]"),)] == (
        pytest.approx(expected)
    )


@pytest.mark.parametrize("phase", [0.25, 0.5, 1.0])
def test_a_controlled_unitary_keeps_its_phase(phase):
    unitary = np.exp(1j * np.pi * phase) * cirq.testing.random_unitary(2, random_state=1)
    circuit = cirq.Circuit(cirq.MatrixGate(unitary).on(b).controlled_by(a))
    compiled = assert_compiles_faithfully(circuit, DiraqDevice(), from_zero_state=False)
    assert count_two_qubit_gates(compiled.circuit) == 2
