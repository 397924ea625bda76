"""What is known of a machine comes from exact types and real circuits, and outlasts a process."""

import dataclasses
import itertools

import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import qsimcirq

import cirq_supercheq as csq
from cirq_supercheq.experiment.account import Gates, Justification, Noise, NoiseAccount, Twirl
from cirq_supercheq.experiment.accounting import (
    account_of_machine,
    account_of_sampler,
    with_circuits,
)
from cirq_supercheq.experiment.circuits import TrialCircuits
from cirq_supercheq.experiment.twirling import has_only_clifford_gates
from cirq_supercheq.foundation.bits import as_bits
from cirq_supercheq.jobs.job_file import read_record
from cirq_supercheq.referee.outcomes import Outcomes
from supercheq_devices.machines.sqale import without_spectators
from tests.jobs.job_fixtures import FILES, TRUTH, equalities, interrupt_at, make_job, path, server
from tests.machines import DampingPauliNoise, Machine, WorseOnRepeats, with_decaying_readout
from tests.oracles import outcome_probabilities

__all__ = ["path", "server"]

GRAPH, TEST = csq.GraphEncoding(), csq.DestructiveSwapTest()
PAULI, SQALE = csq.PauliNoise(), csq.SqaleDevice(2, 3)
LINE = csq.GenericDevice([(k, k + 1) for k in range(7)])


class WithT(csq.GraphEncoding):
    """Inherits the claims to be Clifford and to survive Pauli noise, and meets neither."""

    def _operations(self, bits, qubits):
        return [super()._operations(bits, qubits), cirq.T.on_each(qubits)]


class Vouched(WithT):
    bound_survives_pauli_noise = True


class Lenient(csq.DestructiveSwapTest):
    def tally(self, outcomes):
        return csq.Tally(outcomes.weights.sum(), outcomes.weights.sum())


def patched(sampler):
    sampler.run_sweep = cirq.ZerosSampler().run_sweep
    return sampler


def justification(sampler, encoding=GRAPH, test=TEST, device=None, added=None, twirl=None):
    circuits = TrialCircuits(encoding, test, [as_bits("101")] * 2, device)
    account = with_circuits(account_of_sampler(sampler, added, device), circuits, twirl)
    return account.justification(encoding, test)


@pytest.mark.parametrize(
    ("sampler", "noise"),
    [
        (cirq.Simulator(), Noise.NONE),
        (csq.StimSampler(), Noise.NONE),
        (qsimcirq.QSimSimulator(noise=cirq.depolarize(0.1)), Noise.PAULI),
        (cirq.DensityMatrixSimulator(noise=PAULI), Noise.PAULI),
        (csq.NoisySampler(csq.ThermalNoise()), Noise.ANY),
        (SQALE.sampler(), Noise.ANY),
        (cirq.ZerosSampler(), Noise.UNKNOWN),
        (with_decaying_readout(csq.NoisySampler)(PAULI), Noise.UNKNOWN),
        (with_decaying_readout(csq.StimSampler)(), Noise.UNKNOWN),
        (with_decaying_readout(cirq.Simulator)(), Noise.UNKNOWN),
        (csq.NoisySampler(DampingPauliNoise()), Noise.UNKNOWN),
        (cirq.DensityMatrixSimulator(noise=DampingPauliNoise()), Noise.UNKNOWN),
        (patched(csq.NoisySampler(PAULI)), Noise.UNKNOWN),
    ],
)
def test_only_exact_types_are_known(sampler, noise):
    account = account_of_sampler(sampler, None, None)
    assert (account.noise, account.is_checked) == (noise, noise is not Noise.UNKNOWN)
    assert account.is_checked or not account.twirls_each_shot


ON_CIRQ, OURS = cirq.DensityMatrixSimulator(noise=PAULI), csq.NoisySampler(csq.ThermalNoise())


@pytest.mark.parametrize(
    ("sampler", "options", "expected"),
    [
        (ON_CIRQ, {}, Justification.PAULI_NOISE),
        (ON_CIRQ, {"device": LINE}, Justification.PAULI_NOISE),
        (ON_CIRQ, {"device": SQALE}, Justification.NONE),
        (ON_CIRQ, {"device": SQALE, "twirl": 0}, Justification.PAULI_NOISE),
        (ON_CIRQ, {"encoding": csq.HypergraphEncoding(3)}, Justification.PAULI_NOISE),
        (ON_CIRQ, {"encoding": csq.HypergraphEncoding(3), "device": LINE}, Justification.NONE),
        (ON_CIRQ, {"encoding": csq.QuditHypergraphEncoding(3, 2)}, Justification.NONE),
        (ON_CIRQ, {"encoding": csq.CodeEncoding()}, Justification.NONE),
        (ON_CIRQ, {"encoding": WithT()}, Justification.NONE),
        (ON_CIRQ, {"encoding": Vouched()}, Justification.PAULI_NOISE),
        (ON_CIRQ, {"test": Lenient()}, Justification.NONE),
        (ON_CIRQ, {"added": csq.CoherentNoise()}, Justification.ASSUMED_PAULI),
        (OURS, {}, Justification.EACH_SHOT_TWIRLED),
        (OURS, {"encoding": Vouched()}, Justification.NONE),
        (cirq.Simulator(), {"added": csq.ThermalNoise()}, Justification.NONE),
        (
            cirq.Simulator(),
            {"added": csq.ThermalNoise(), "twirl": 0},
            Justification.EACH_CIRCUIT_TWIRLED,
        ),
        (Machine(), {}, Justification.ASSUMED_PAULI),
        (Machine(), {"device": SQALE}, Justification.NONE),
    ],
)
def test_the_justification_follows_from_the_circuits_too(sampler, options, expected):
    assert justification(sampler, **options) is expected


def test_the_weaker_of_two_accounts_justifies_nothing_that_either_does_not():
    accounts = [
        NoiseAccount(noise=noise, gates=gates, twirl=twirl, twirls_each_shot=each_shot)
        for noise, gates, twirl, each_shot in itertools.product(Noise, Gates, Twirl, (False, True))
    ]
    for a, b in itertools.combinations(accounts, 2):
        both = a.weaker(b)
        assert both == b.weaker(a)
        assert both.twirls_each_shot <= min(a.twirls_each_shot, b.twirls_each_shot)
        if both.justification(GRAPH, TEST) is Justification.PAULI_NOISE:
            assert all(x.noise in ("none", "pauli") and x.gates != "other" for x in (a, b))
        if both.justification(GRAPH, TEST) is Justification.EACH_CIRCUIT_TWIRLED:
            assert Twirl.NONE not in (a.twirl, b.twirl)


def test_a_subclass_that_adds_noise_is_twirled_circuit_by_circuit_and_controlled():
    class Decays(csq.NoisySampler):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(
                program.with_noise(cirq.amplitude_damp(0.002)), params, repetitions
            )

    verdict = csq.compare("1", "1", error=0.01, sampler=Decays(PAULI, seed=0), seed=0)
    assert "does not depend on the twirl" in verdict.guarantee and "control" in verdict.evidence
    assert "over the circuits' twirls" in verdict.fine_print


def test_mitigation_leaves_a_noiseless_sampler_alone():
    options = {"sampler": cirq.Simulator(seed=0), "device": SQALE, "mitigate_readout": True}
    verdict = csq.compare("101", "101", seed=0, **options)
    assert verdict.equal and "not mitigated" in verdict.method


def exported_for_sqale(folder):
    csq.Job(GRAPH, ["1", "0"], device=csq.SqaleDevice(2, 2), path=folder / "job").export(folder)
    (exported,) = css.deserialize_circuits((folder / "pair_0_1.json").read_text())
    return without_spectators(exported)


def test_every_pulse_of_a_sqale_job_is_clifford(tmp_path):
    assert has_only_clifford_gates(exported_for_sqale(tmp_path))


@pytest.mark.exhaustive
def test_a_pauli_error_after_any_pulse_of_a_sqale_job_leaves_the_bound(tmp_path):
    circuit = exported_for_sqale(tmp_path)
    decoding = read_record(tmp_path / "job").decoding("pair_0_1")
    rates = []
    for index, qubit, pauli in itertools.product(
        range(len(circuit)), sorted(circuit.all_qubits()), (cirq.X, cirq.Y, cirq.Z)
    ):
        faulty = circuit[:index] + cirq.Moment(pauli(qubit)) + circuit[index:]
        rows, chances = outcome_probabilities(faulty)
        rates.append(decoding.tally(TEST, Outcomes(rows, 1e6 * chances)).rate)
    assert max(rates) == pytest.approx(5 / 8)


@pytest.mark.exhaustive
def test_six_replicas_are_equal_on_a_machine_that_is_worse_on_repeats():
    job = csq.Job(csq.HaarEncoding(2), [b"same"] * 6, shots=200, error=1e-3, seed=0)
    job.run(WorseOnRepeats())
    assert list(equalities(job).values()) == [True] * 15


def test_comparing_the_same_files_again_repeats_no_circuit():
    machine, options = WorseOnRepeats(), {"error": 1e-3, "device": csq.GenericDevice([(0, 1)])}
    assert all(csq.compare(b"same", b"same", seed=s, sampler=machine, **options) for s in range(2))


def test_noise_that_is_changed_during_a_run_is_refused():
    sampler = csq.NoisySampler(PAULI, seed=0)

    def change(done, total):
        sampler.noise = csq.CoherentNoise(0.5) if done else sampler.noise

    with pytest.raises(csq.InvalidInputError, match="changed during the run"):
        csq.compare("111111", "111000", sampler=sampler, progress=change)


def begun(job, sampler):
    with pytest.raises(KeyboardInterrupt):
        job.run(sampler, progress=interrupt_at(4))
    return job


def test_a_threshold_job_is_not_resumed_under_other_noise(path):
    begun(make_job(path, target=None), cirq.DensityMatrixSimulator(noise=PAULI, seed=0))
    before = path.read_bytes()
    for other in (csq.CoherentNoise(0.5), csq.PauliNoise(0.1), DampingPauliNoise()):
        with pytest.raises(csq.InvalidInputError, match="another noise"):
            make_job(path, target=None).run(cirq.DensityMatrixSimulator(noise=other))
    assert path.read_bytes() == before
    job = make_job(path, target=None)
    job.run(cirq.DensityMatrixSimulator(noise=PAULI, seed=1))
    assert equalities(job) == TRUTH
    assert all("since the noise is Pauli" in v.fine_print for v in job.result().verdicts.values())


@pytest.mark.parametrize("figure", ["readout_error", "one_qubit_error", "two_qubit_ns", "t2_ns"])
def test_a_device_is_known_by_its_figures(figure):
    other = dataclasses.replace(LINE, **{figure: getattr(LINE, figure) / 2})
    assert account_of_machine(LINE).change_to(account_of_machine(other)) == "device"


def test_a_threshold_job_is_not_resumed_on_another_device_of_its_name(server, tmp_path):
    other = dataclasses.replace(LINE, readout_error=LINE.readout_error / 2)
    paths = {way: tmp_path / f"{way}.json" for way in ("run", "export", "submit")}
    begun(make_job(paths["run"], target=None, device=LINE), Machine())
    make_job(paths["export"], target=None, device=LINE).export(tmp_path / "first")
    job = make_job(paths["submit"], device=LINE)
    job.submit(server.service())
    server.tasks[0].status = "failed"
    job.wait(server.service())
    for way, go_on in {
        "run": lambda job: job.run(Machine()),
        "export": lambda job: job.export(tmp_path / "second"),
        "submit": lambda job: job.submit(server.service(), retry_failed=True),
    }.items():
        settings = {} if way == "submit" else {"target": None}
        with pytest.raises(csq.InvalidInputError, match="another device"):
            go_on(make_job(paths[way], device=other, **settings))
    assert equalities(make_job(paths["submit"], device=other)) == TRUTH


def test_a_channel_is_known_by_what_it_does(path):
    class Flip(cirq.testing.SingleQubitGate):
        def __init__(self, chance):
            self._mixture_ = cirq.bit_flip(chance)._mixture_

    begun(make_job(path, target=None), cirq.DensityMatrixSimulator(noise=Flip(0.001), seed=0))
    for other in (Flip(0.002), cirq.ConstantQubitNoiseModel(Flip(0.001), prepend=True)):
        with pytest.raises(csq.InvalidInputError, match="another noise"):
            make_job(path, target=None).run(cirq.DensityMatrixSimulator(noise=other))
    job = make_job(path, target=None)
    job.run(cirq.DensityMatrixSimulator(noise=Flip(0.001), seed=1))
    assert equalities(job) == TRUTH


def test_a_devices_figures_may_be_numpys():
    def account(nanoseconds):
        qubits = [csq.QubitCalibration(k, gate_ns=nanoseconds) for k in range(2)]
        device = csq.HeavyHexDevice("pair", qubits, [csq.CouplerCalibration(0, 1, "cz")])
        return account_of_sampler(device.sampler(), None, device)

    assert account(np.int64(36)) == account(36.0) != account(np.float32(37))


def test_a_decoy_job_goes_on_under_other_noise_by_the_weaker_account(path):
    def job():
        return csq.Job(csq.HaarEncoding(2), FILES, path=path, shots=200, error=1e-3, seed=0)

    begun(job(), cirq.DensityMatrixSimulator(noise=PAULI, seed=0))
    assert read_record(path).account.is_checked

    class Same(csq.PauliNoise):
        pass

    job().run(cirq.DensityMatrixSimulator(noise=Same(), seed=0))
    assert not read_record(path).account.is_checked and equalities(job()) == TRUTH


def test_of_two_errors_the_smaller_holds(path):
    def job(**settings):
        return make_job(path, FILES[:2], target=None, shots=12, **settings)

    sampler = csq.NoisySampler(csq.PauliNoise(1e-5, 0, 0), seed=0)
    job(error=0.05).run(sampler)
    assert job().result().verdict().equal and job(error=0.5).result().verdict().error_bound <= 0.05
    assert (0, 1) in job(error=1e-9).result().undecided
    assert csq.Job.load(path).result().verdict().equal
    job(error=1e-9).run(sampler)
    assert (0, 1) in csq.Job.load(path).result().undecided
