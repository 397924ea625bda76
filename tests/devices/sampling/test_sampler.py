import itertools

import cirq
import numpy as np
import pytest
import sympy

from supercheq_devices import (
    CoherentNoise,
    InvalidInputError,
    NoisySampler,
    PauliNoise,
    ThermalNoise,
    TooLargeError,
)
from supercheq_devices.noise.transfer import pauli_vector
from supercheq_devices.sampling import density, trajectories
from supercheq_devices.sampling.program import Program
from supercheq_devices.sampling.schedule import schedule
from tests.devices.distributions import assert_drawn_from, exact_distribution
from tests.sweeps import seeds

QUBITS = a, b, c, d, e = cirq.LineQubit.range(5)
LOUD = [PauliNoise(0.01, 0.02, 0.04), ThermalNoise(2000, 1500), CoherentNoise(0.3, "y")]
CLIFFORDS = {cirq.H: 1, cirq.S: 1, cirq.Y**0.5: 1, cirq.X: 1, cirq.CX: 2, cirq.ISWAP: 2}
GATES = {**CLIFFORDS, cirq.T: 1, cirq.rx(0.7): 1, cirq.FSimGate(0.3, 1): 2, cirq.CSWAP: 3}


def random_circuit(seed, gates):
    return cirq.testing.random_circuit(QUBITS, 7, 0.8, gates, random_state=seed)


def sample_with(engine, noisy_circuit, shots):
    program = Program.of(noisy_circuit, QUBITS)
    rng = np.random.default_rng(0)
    return engine.sample(schedule(program.instructions), shots, program.num_columns, rng)


@pytest.mark.parametrize("seed", range(12))
def test_the_state_of_any_qubits_is_cirqs(seed):
    noisy = random_circuit(seed, GATES).with_noise(LOUD[seed % 3])
    kept = np.random.default_rng(seed).permutation(5)[: 1 + seed % 5].tolist()
    matrix = cirq.final_density_matrix(noisy, qubit_order=QUBITS, dtype=np.complex128)
    reduced = cirq.partial_trace(matrix.reshape((2,) * 10), kept).reshape(1 << len(kept), -1)
    vector = density.final_vector(noisy, [QUBITS[index] for index in kept])
    np.testing.assert_allclose(vector, pauli_vector(reduced), atol=1e-10)


def test_pauli_vector_holds_expectation_values():
    matrix = cirq.testing.random_density_matrix(4, random_state=0)
    strings = itertools.product([cirq.I, cirq.X, cirq.Y, cirq.Z], repeat=2)
    expected = [np.trace(cirq.kron(*map(cirq.unitary, s)) @ matrix).real / 2 for s in strings]
    np.testing.assert_allclose(pauli_vector(matrix), expected, atol=1e-12)


@pytest.mark.parametrize("engine", [density, trajectories])
@pytest.mark.parametrize("seed", seeds(6, quick=3))
def test_exact_engines_draw_from_cirqs_distribution(engine, seed):
    measured = [d, a, c]
    circuit = random_circuit(seed, GATES) + cirq.measure(measured)
    noisy = circuit.with_noise(LOUD[seed % 3])
    assert_drawn_from(sample_with(engine, noisy, 8000), exact_distribution(noisy, measured))


@pytest.mark.parametrize("engine", [density, trajectories])
def test_a_measurement_in_mid_circuit_acts_as_a_copy_onto_a_fresh_qubit(engine):
    before = [cirq.ry(1).on(a), cirq.CX(a, b), cirq.amplitude_damp(0.3).on(b)]
    after = [cirq.rx(2).on(b), cirq.CX(b, a), cirq.reset(b), cirq.measure(a, b)]
    deferred = exact_distribution(cirq.Circuit(before, cirq.CX(b, c), after), [c, a, b])
    circuit = cirq.Circuit(before, cirq.measure(b), after)
    assert_drawn_from(sample_with(engine, circuit, 20_000), deferred)


@pytest.mark.parametrize("seed", range(6))
def test_stim_draws_from_cirqs_distribution(seed):
    lopsided = cirq.asymmetric_depolarize(error_probabilities={"XI": 0.2, "ZY": 0.1, "II": 0.7})
    prepare = random_circuit(seed, CLIFFORDS)
    circuit = prepare + lopsided.on(d, b) + cirq.inverse(prepare)[: 4 + seed] + cirq.measure(QUBITS)
    sampler = NoisySampler(LOUD[0], seed=0)
    assert sampler.method(circuit) == "Stim"
    (bits,) = sampler.run(circuit, repetitions=50_000).measurements.values()
    assert_drawn_from(bits, exact_distribution(circuit.with_noise(LOUD[0]), QUBITS))


def test_only_wide_clifford_circuits_are_twirled():
    def tangle(size):
        qubits = cirq.LineQubit.range(size)
        pairs = list(itertools.pairwise(qubits))
        sweeps = itertools.starmap(cirq.CZ, pairs + pairs[::-1])
        return cirq.Circuit(cirq.X(a), sweeps, cirq.measure(a, key="m"), cirq.measure(qubits[1:]))

    sampler = NoisySampler(ThermalNoise(1000, 1000), seed=0)
    survival = np.exp(-700 / 1000)
    for size, method, excited in [
        (4, "exact", survival),
        (40, "Stim, Pauli-twirled", (1 + survival) / 2),
    ]:
        assert sampler.method(tangle(size)) == method
        bits = sampler.run(tangle(size), repetitions=20_000).measurements["m"]
        assert_drawn_from(bits, [1 - excited, excited])
    with pytest.raises(TooLargeError, match="entangles 40 qubits"):
        NoisySampler(CoherentNoise()).run(tangle(40))


def test_qubits_that_are_read_early_make_room_for_others():
    qubits = cirq.LineQubit.range(60)
    chain = itertools.starmap(cirq.CX, itertools.pairwise(qubits))
    circuit = cirq.Circuit(cirq.ry(1).on(a), chain, cirq.measure(qubits, key="m"))
    bits = NoisySampler(None, seed=0).run(circuit, repetitions=2000).measurements["m"]
    assert (bits == bits[:, :1]).all()
    assert_drawn_from(bits[:, :1], [np.cos(0.5) ** 2, np.sin(0.5) ** 2])


def test_a_wide_matrix_gate_is_decomposed():
    gate = cirq.MatrixGate(cirq.testing.random_unitary(16, random_state=0))
    circuit = cirq.Circuit(gate.on(c, a, d, b), cirq.measure(a, b, key="m"))
    bits = NoisySampler(LOUD[0], seed=0).run(circuit, repetitions=50_000).measurements["m"]
    assert_drawn_from(bits, exact_distribution(circuit.with_noise(LOUD[0]), [a, b]))


def test_records_match_cirqs_for_keys_masks_confusion_and_sweeps():
    shift = np.roll(np.eye(4), 1, axis=1)
    circuit = cirq.Circuit(
        cirq.X(a) ** sympy.Symbol("t"),
        cirq.measure(b, a, key="twice", invert_mask=(True,)),
        cirq.X(b),
        cirq.measure(b, a, key="twice"),
        cirq.measure(a, b, c, key="odd", invert_mask=(True,), confusion_map={(2, 0): shift}),
        cirq.measure_single_paulistring(cirq.Z(a) * cirq.Z(b), key="parity"),
    )
    sweep = cirq.Points("t", [0, 1])
    ours = NoisySampler(None).run_sweep(circuit, sweep, repetitions=3)
    assert list(ours) == list(cirq.Simulator().run_sweep(circuit, sweep, repetitions=3))
    assert NoisySampler(None).run(circuit, {"t": 0.3}, 0).records["twice"].shape == (0, 2, 2)


def test_a_seed_repeats_a_run_and_runs_differ():
    circuit = cirq.Circuit(cirq.rx(1).on(a), cirq.measure(a))
    first, second = NoisySampler(LOUD[1], seed=5), NoisySampler(LOUD[1], seed=5)
    assert first.run(circuit, repetitions=99) == second.run(circuit, repetitions=99)
    assert first.run(circuit, repetitions=99) != first.run(circuit, repetitions=99)


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.H(a)], "measures nothing"),
        ([cirq.X(a) ** sympy.Symbol("t"), cirq.measure(a)], r"symbols \(t\)"),
        ([cirq.measure(a, key="k"), cirq.X(b).with_classical_controls("k")], "cannot be simulated"),
        ([cirq.measure(cirq.LineQid(0, 3))], "cannot be simulated"),
        ([cirq.depolarize(0.1, 3).on(a, b, c), cirq.measure(a)], "DensityMatrixSimulator"),
        ([cirq.measure(a, key="k"), cirq.measure(b, c, key="k")], "share a key"),
    ],
)
def test_bad_circuits(operations, message):
    with pytest.raises(InvalidInputError, match=message):
        NoisySampler(PauliNoise()).run(cirq.Circuit(operations))


def test_bad_arguments():
    circuit = cirq.Circuit(cirq.measure(a))
    with pytest.raises(InvalidInputError, match="noise must be"):
        NoisySampler("pauli")
    with pytest.raises(InvalidInputError, match="seed must be"):
        NoisySampler(None, seed=-1)
    with pytest.raises(InvalidInputError, match="repetitions must be"):
        NoisySampler(None).run(circuit, repetitions=-1)
    with pytest.raises(TooLargeError, match="shots"):
        NoisySampler(None).run(circuit, repetitions=10**13)
