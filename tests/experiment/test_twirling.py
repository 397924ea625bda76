import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_supercheq as csq
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import TrialCircuits
from cirq_supercheq.experiment.experiment import Trial
from cirq_supercheq.experiment.rules.threshold import ThresholdExperiment
from cirq_supercheq.experiment.twirling import has_only_clifford_gates
from cirq_supercheq.foundation.bits import as_bits
from supercheq_devices import hand_over
from supercheq_devices.machines.sqale import is_global_rotation
from tests.machines import Machine
from tests.oracles import assert_binomial
from tests.sweeps import sweep

GRAPH, TEST = csq.GraphEncoding(), csq.DestructiveSwapTest()
FILES = [as_bits("111111"), as_bits("111000")]


DEVICES = [None, "sqale:2x4", "algiers", "heavy-hex:2x8:ecr", "diraq:8"]


@pytest.mark.parametrize("name", DEVICES)
def test_a_twirl_changes_the_gates_but_not_the_noiseless_outcome(name):
    device = name and csq.device_named(name)
    circuits, bench = TrialCircuits(GRAPH, TEST, FILES, device), Bench(noise=cirq.NO_NOISE, seed=0)
    twirls = [circuits.runnable(Trial(0, 0, twirl=seed)) for seed in range(3)]
    assert twirls[0].circuit != twirls[1].circuit
    for runnable in twirls:
        if device:
            device.validate_circuit(runnable.circuit)
        assert has_only_clifford_gates(runnable.circuit)
        assert bench.tally(runnable, TEST, 20).passes == 20
    assert Bench(cirq.Simulator(seed=0)).tally(twirls[0], TEST, 3).passes == 3
    apart = bench.tally(circuits.runnable(Trial(0, 1, 0, 5)), TEST, 4000)
    assert_binomial(apart.passes, 4000, (1 + csq.fidelity(GRAPH, *FILES)) / 2)


@pytest.mark.exhaustive
def test_explicit_twirls_average_to_what_the_twirled_sampler_simulates():
    circuits = TrialCircuits(GRAPH, TEST, [as_bits("111")], None)
    bench = Bench(noise=csq.CoherentNoise(0.15), seed=0)
    twirls = [circuits.runnable(Trial(0, 0, twirl=seed)) for seed in range(150)]
    rates = [bench.tally(runnable, TEST, 500).rate for runnable in twirls]
    # Two errors round one gate add or cancel by that gate, so the average depends on the circuit.
    averaged = np.mean([bench.tally(each, TEST, 2000, twirl=True).rate for each in twirls])
    assert np.std(rates) > 0.03
    assert np.mean(rates) == pytest.approx(averaged, abs=4 * stats.sem(rates))


def mean_over_twirls(bench, circuits, trial, count):
    rates = [
        bench.tally(circuits.runnable(trial._replace(twirl=seed)), TEST, 2000).rate
        for seed in range(count)
    ]
    return np.mean(rates), stats.sem(rates)


@pytest.mark.exhaustive
def test_noise_after_the_senders_last_gates_is_twirled_in_circuits_and_on_average():
    """Were the hand-over not twirled, these files would pass 63.6% of the tests."""
    circuits = TrialCircuits(GRAPH, TEST, [as_bits("0"), as_bits("1")], None)
    bench = Bench(noise=csq.ThermalNoise(500, 1000, 100, 0), seed=0)
    mean, standard_error = mean_over_twirls(bench, circuits, Trial(0, 1), 1000)
    one = circuits.runnable(Trial(0, 1, twirl=0))
    averaged = bench.tally(one, TEST, 400_000, twirl=True)
    assert mean == pytest.approx(averaged.rate, abs=4 * standard_error)
    assert_binomial(averaged.passes, averaged.shots, 5 / 8)
    assert 5 / 8 + 4 * standard_error < 0.636


def test_the_average_ends_a_stretch_at_the_hand_over():
    """Two rotations add their angles within a stretch, and only their errors across two."""
    qubit, angle, shots = cirq.LineQubit(0), 0.6, 100_000
    senders, referee = cirq.Circuit(cirq.X(qubit)), cirq.Circuit(cirq.X(qubit), cirq.measure(qubit))
    sampler = csq.NoisySampler(csq.CoherentNoise(angle), seed=0).twirled()
    for circuit, bias in [
        (senders + referee, np.cos(2 * angle)),
        (hand_over.join(senders, referee), np.cos(angle) ** 2),
    ]:
        ones = sampler.run(circuit, repetitions=shots).measurements["q(0)"].sum()
        assert_binomial(ones, shots, (1 - bias) / 2)


@pytest.mark.parametrize("name", [None, *sweep(["sqale:2x4"])])
def test_a_turn_in_transit_cannot_make_one_fingerprint_into_the_other(name):
    """Local Cliffords turn the triangle into the path, so untwirled every test would pass."""
    device = name and csq.device_named(name)
    circuits = TrialCircuits(GRAPH, TEST, [as_bits("111"), as_bits("110")], device)
    plain = circuits.runnable(Trial(0, 1))
    sent = cirq.LineQubit.range(3)
    sent = [plain.compiled.initial_mapping[qubit] for qubit in sent] if device else sent
    turn = cirq.Circuit(cirq.X(sent[0]) ** 0.5, (cirq.S**-1).on_each(sent[1:]))

    def turned(circuit):
        senders, referee = hand_over.split(circuit)
        return senders + turn + referee

    bench = Bench(Machine(edit=turned))
    assert bench.tally(plain, TEST, 200).rate == 1
    mean, standard_error = mean_over_twirls(bench, circuits, Trial(0, 1), 60)
    assert mean < 5 / 8 + 4 * standard_error < 0.9


@pytest.mark.parametrize("name", [None, *sweep(["sqale:2x3", "algiers", "diraq:6"])])
def test_an_error_in_the_first_state_cannot_hide_an_edge(name):
    """H turns this error into |0>, on which a CZ does nothing, so untwirled every test passes."""
    device = name and csq.device_named(name)
    circuits = TrialCircuits(GRAPH, TEST, [as_bits("0"), as_bits("1")], device)
    compiled = circuits.runnable(Trial(0, 1)).compiled
    rates = []
    for positions in [(0, 2), (0, 3), (1, 3)]:
        qubits = [compiled.initial_mapping[cirq.q(x)] if device else cirq.q(x) for x in positions]
        for turn in (cirq.ry(np.pi / 2), cirq.rx(np.pi / 2)):
            start = cirq.Circuit(turn.on_each(qubits))
            bench = Bench(Machine(edit=lambda circuit, start=start: start + circuit))
            rates.append(mean_over_twirls(bench, circuits, Trial(0, 1), 24))
    assert all(mean < 5 / 8 + 4 * standard_error + 1e-9 for mean, standard_error in rates)


@pytest.mark.parametrize("name", DEVICES)
def test_under_a_twirl_each_party_depends_on_its_own_file_alone(name):
    device = name and csq.device_named(name)
    files = [as_bits(bits) for bits in ("101101", "000000", "111111")]
    circuits = TrialCircuits(GRAPH, TEST, files, device)

    def gates(alice, bob, twirl=3):
        circuit, _, compiled, _ = circuits.runnable(Trial(alice, bob, twirl=twirl))
        senders, referee = hand_over.split(circuit)
        places = [compiled.initial_mapping[q] if device else q for q in cirq.LineQubit.range(8)]
        local = [op for op in senders.all_operations() if not is_global_rotation(op)]
        by_qubit = [[op for op in local if place in op.qubits] for place in places]
        return by_qubit[:4], by_qubit[4:], list(referee.all_operations())

    hers, his, referees = gates(0, 1)
    assert gates(0, 2)[::2] == (hers, referees)
    assert gates(2, 1)[1:] == (his, referees)
    assert all(a != b for a, b in zip(gates(0, 2), gates(0, 2, twirl=4), strict=True))


def test_on_atoms_no_twirl_lets_bobs_file_shape_the_pulses_that_turn_alices():
    files, device = [as_bits("0"), as_bits("1")], csq.SqaleDevice(2, 2)
    circuits = TrialCircuits(GRAPH, TEST, files, device)

    def hers(bob, twirl):
        circuit, _, compiled, _ = circuits.runnable(Trial(0, bob, twirl=twirl))
        atoms = {compiled.initial_mapping[qubit] for qubit in cirq.LineQubit.range(2)}
        senders, _ = hand_over.split(circuit)
        return [op for op in senders.all_operations() if atoms.issuperset(op.qubits)]

    assert all(hers(0, twirl) == hers(1, twirl) for twirl in range(20))


def test_the_parties_draw_different_paulis():
    circuit = TrialCircuits(GRAPH, TEST, FILES, None).runnable(Trial(0, 0, twirl=0)).circuit
    senders, _ = hand_over.split(circuit)
    gates = [
        [op.gate for op in senders.all_operations() if op.qubits == (q,)]
        for q in sorted(senders.all_qubits())
    ]
    assert gates[:4] != gates[4:]


def test_equal_files_give_a_pair_the_very_circuits_of_its_self_tests():
    experiment = ThresholdExperiment(encoding=GRAPH, test=TEST, lengths=(6, 6), shots=1, rounds=4)
    circuits, trials = TrialCircuits(GRAPH, TEST, FILES[:1] * 2, None), experiment.trials()
    pair, hers, his = (
        [circuits.runnable(trials[name]).circuit.freeze() for name in experiment.rounds_of(*files)]
        for files in [(0, 1), (0, 0), (1, 1)]
    )
    assert pair == hers == his and len(set(pair)) == 4


def test_a_verdict_counts_two_bits_for_each_qubit_of_each_twirled_hand_over():
    by_shot = csq.compare("101", "101", noise=csq.ThermalNoise(), seed=0)
    assert by_shot.classical_bits == 2 * by_shot.qubits_sent > 0
    assert f"qubits and {by_shot.classical_bits:,} bits by each party" in str(by_shot)
    job = csq.Job(GRAPH, ["101", "101"], twirls=12, shots=20, error=0.01, seed=0)
    job.run(Machine())
    assert job.result().verdict().classical_bits == 2 * 3 * 12
    assert csq.compare("101", "101", noise=csq.PauliNoise(), seed=0).classical_bits == 0
