"""A job reaches the verdicts that `compare` does, and none that its circuits cannot support."""

import contextlib
import json
import re
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_supercheq as csq
from tests.jobs.job_fixtures import FILES, TRUTH, equalities, make_job, run_in_the_lab
from tests.machines import Machine
from tests.oracles import flipped
from tests.sweeps import exhaustive

CASES = Path(__file__).with_name("cases")
GRAPH, SPINS = csq.GraphEncoding(), csq.DiraqDevice(6, "individual")
RELEASED_NAMES = ["probe_0", "pair_0_0", "probe_1", "pair_1_1", "pair_0_1"]


def names(job, folder):
    job.export(folder)
    return list(json.loads((folder / "manifest.json").read_text())["bit_order"])


@pytest.mark.parametrize(
    ("name", "error"), [("diraq", 0.02), exhaustive("diraq", 1e-6), exhaustive("diraq:8", 1e-6)]
)
def test_a_job_chooses_as_compare_does_and_judges_real_files(name, error):
    data, device = np.random.default_rng(0).bytes(10**6), csq.device_named(name)
    job = csq.Job(
        None, [data, data, flipped(data, 77)], device=device, error=error, seed=0, margin=1
    )
    job.run(device.sampler(0))
    assert equalities(job) == TRUTH
    verdict = job.result().verdict()
    assert verdict.encoding.num_qubits == len(device.qubits) // 2
    assert max(verdict.error_bound, verdict.false_different_bound) <= error


def test_released_arguments_keep_their_circuit_names(tmp_path):
    controls = ["control_distinct_0", "control_equal_0"]
    assert names(csq.Job(GRAPH, FILES[:2]), tmp_path / "graph") == RELEASED_NAMES + controls
    job = csq.Job(csq.HaarEncoding(2), FILES[:2], error=0.1)
    assert set(RELEASED_NAMES) < set(names(job, tmp_path / "random")) and job.shots == 1000


def test_a_shallow_encoding_gets_verdicts_as_it_does_in_compare():
    job = csq.Job(csq.LocalRandomEncoding(), FILES, error=0.01, seed=0)
    job.run(csq.NoisySampler(cirq.NO_NOISE, 0))
    assert equalities(job) == TRUTH


def test_without_noise_a_job_applies_the_rule_of_compare():
    job = csq.Job(GRAPH, FILES, shots=30)
    job.run(csq.StimSampler(0))
    assert equalities(job) == TRUTH
    assert job.result().verdict().error_bound == csq.compare("101", "101", GRAPH).error_bound


@pytest.mark.parametrize("simulator", [csq.NoisySampler, exhaustive(cirq.DensityMatrixSimulator)])
def test_coherent_noise_does_not_make_distinct_files_equal(simulator):
    job = csq.Job(GRAPH, ["111111", "111000"], shots=20_000)
    job.run(simulator(noise=csq.CoherentNoise(0.5), seed=0))
    with contextlib.suppress(csq.InconclusiveError):
        assert not job.result().verdict()


def test_untwirled_counts_from_elsewhere_say_what_they_assume(tmp_path):
    job = csq.Job(GRAPH, FILES)
    job.export(tmp_path)
    job.add_counts(run_in_the_lab(tmp_path, csq.NoisySampler(csq.PauliNoise(), 0)))
    assert equalities(job) == TRUTH
    equal, different = job.result().verdict(0, 1), job.result().verdict(0, 2)
    assert equal.guarantee == "assumes that the noise is Pauli"
    assert different.guarantee == "assumes that shots are independent and the noise does not drift"
    for verdict in (equal, different):
        assert '"Equal" assumes that the noise is Pauli' in verdict.fine_print
        assert '"Different" is exact if shots are independent' in verdict.fine_print


@pytest.mark.parametrize(
    ("file", "plan"),
    [("1", {"twirls": 12, "shots": 100}), exhaustive("101", {"device": SPINS, "margin": 1})],
    ids=["asked for", "chosen"],
)
def test_twirled_circuits_prove_equality_on_a_machine_of_unknown_noise(tmp_path, file, plan):
    job = csq.Job(None, [file] * 2, error=0.01, seed=0, **plan)
    machine = SPINS.sampler(0) if "device" in plan else csq.StimSampler(0)
    assert "pair_0_1_9" in names(job, tmp_path)
    job.add_counts(run_in_the_lab(tmp_path, machine))
    result = job.result()
    assert result.verdict().equal and result.verdict().encoding == GRAPH
    assert result.verdict().guarantee == "proven for any noise that does not depend on the twirl"
    assert "proven over the circuits' twirls" in result.verdict().fine_print
    assert result.estimates[0, 1].shots == result.verdict().copies > job.shots


def test_a_hypergraph_is_equal_only_where_no_noise_shows(tmp_path):
    job = csq.Job(csq.HypergraphEncoding(3), ["1011", "1011"])
    job.export(tmp_path)
    job.add_counts(run_in_the_lab(tmp_path, cirq.Simulator(seed=0)))
    assert "assumes no noise" in job.result().verdict().guarantee
    job.add_counts(run_in_the_lab(tmp_path, csq.NoisySampler(csq.ThermalNoise(), 0)), replace=True)
    with pytest.raises(csq.InconclusiveError, match="cannot prove"):
        job.result().verdict()


def test_readout_mitigation_works_on_stored_counts(path):
    device = csq.GenericDevice(
        [(k, k + 1) for k in range(5)], two_qubit_error=0.055, readout_error=0.12
    )
    with pytest.warns(UserWarning, match="verdict is unlikely"):
        job = csq.Job(GRAPH, FILES[:2], path=path, device=device, shots=50_000)
    job.run(device.sampler(0))
    loaded = csq.Job.load(path)
    assert (0, 1) in loaded.result(0.01).undecided
    assert equalities(loaded, error=0.01, mitigate_readout=True) == {(0, 1): True}
    assert "readout errors" in loaded.result(0.01, mitigate_readout=True).verdict().guarantee


def test_a_machine_that_only_reads_zeros_gives_no_equal():
    job = csq.Job(GRAPH, FILES[1:])
    job.run(cirq.ZerosSampler())
    assert not job.result().verdicts and "did not give its known answer" in str(job.result())


def test_too_few_shots_in_a_version_1_job_are_named_as_such(path):
    job = csq.Job.load(shutil.copy(CASES / "diraq-equal.job.json", path))
    job.add_counts(CASES / "diraq-equal.too-few-shots.json")
    with pytest.raises(csq.InconclusiveError, match="Take .* shots"):
        job.result().verdict()
    assert "has none" in str(job.result(mitigate_readout=True).undecided[0, 1])


@pytest.mark.exhaustive
def test_the_shots_that_a_version_1_job_is_told_to_take_suffice(path):
    job = csq.Job.load(shutil.copy(CASES / "diraq-equal.job.json", path))
    job.add_counts(CASES / "diraq-equal.too-few-shots.json")
    advice = str(job.result().undecided[0, 1])
    shots = int(re.search(r"Take ([\d,]+)", advice)[1].replace(",", ""))
    again = csq.Job(GRAPH, [b"A", b"A"], device=csq.DiraqDevice(10), shots=shots)
    again.run(csq.DiraqDevice(10).sampler(0))
    assert again.result().verdict()


def test_a_version_1_job_that_ran_under_coherent_noise_is_not_equal(path):
    job = csq.Job.load(shutil.copy(CASES / "algiers-equal.job.json", path))
    job.add_counts(CASES / "algiers-equal.qiskit-order.json")
    assert job.result().verdict()
    source = "simulated: circuits run on NoisySampler(CoherentNoise(angle=0.5, axis='x'))"
    trials = json.loads(path.read_text())["trials"]
    document = json.loads((CASES / "algiers-equal.job.json").read_text())
    path.write_text(json.dumps(document | {"source": source, "trials": trials}))
    assert not csq.Job.load(path).result().verdicts


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"encoding": csq.HypergraphEncoding(3), "twirls": 9}, "only for graph states"),
        ({"twirls": 10**4}, "fewer twirls"),
        ({"twirls": 0}, "twirls must be"),
        ({"twirls": 9, "target": "ibmq_fez_qpu"}, "Give a device"),
        ({"test": csq.CrossCheckTest()}, "needs noiseless"),
        ({"shots": "many"}, "shots must be"),
        ({"error": 0}, "error must be"),
    ],
)
def test_bad_input(path, settings, message):
    with pytest.raises(csq.SupercheqError, match=message):
        csq.Job(**{"encoding": GRAPH, "files": FILES, "path": path, **settings})


def test_a_jobs_mitigation_lowers_the_ceiling_by_exactly_its_contrast():
    misread = 0.04
    device = csq.GenericDevice([(0, 1), (1, 2), (2, 3)], readout_error=misread)
    job = csq.Job(GRAPH, ["1", "1"], device=device, shots=2000)
    job.run(device.sampler(0))
    verdict = job.result(mitigate_readout=True).verdict()
    ceiling = 1 / 2 + (1 - 2 * misread) ** 4 / 8
    assert verdict.error_bound == pytest.approx(
        stats.binom.sf(verdict.threshold - 1, 2000, ceiling)
    )


def test_a_readout_that_is_known_not_to_be_the_devices_is_not_mitigated(server, path):
    device = csq.SqaleDevice(2, 3)
    run = csq.Job(GRAPH, ["1", "1"], device=device)
    run.run(csq.NoisySampler(cirq.NO_NOISE, seed=0))
    dry = make_job(path, ["1", "1"], device=device, target="cq_sqale_qpu", method="dry-run")
    dry.submit(server.service())
    dry.wait(server.service())
    for job in (run, dry):
        assert equalities(job, mitigate_readout=True) == {(0, 1): True}
        assert "not mitigated" in job.result(mitigate_readout=True).verdict().method


def test_each_verdict_of_a_set_is_printed_with_its_own_assumption(tmp_path):
    job = csq.Job(csq.HypergraphEncoding(3), ["1", "1", "0"])
    job.export(tmp_path)
    counts = run_in_the_lab(tmp_path, cirq.Simulator(seed=0))
    job.add_counts(counts | {"pair_2_2": {"000000": 999, "100100": 1}})
    assert equalities(job) == TRUTH
    lines = str(job.result()).splitlines()
    assert [line[-3:] for line in lines[:3]] == ["[1]", "[2]", "[2]"]
    first, second = (line for line in lines if "guarantee" in line)
    assert "[1]" in first and "assumes no noise" in first
    assert "[2]" in second and "does not drift" in second and "no noise" not in second
    assert '"Equal" is never said' in job.result().verdict(0, 2).fine_print
    assert "never said" not in job.result().verdict(0, 1).fine_print


def test_a_job_that_chose_its_encoding_is_not_told_to_choose_one():
    job = csq.Job(None, FILES)
    job.run(Machine())
    fine_print = job.result().verdict().fine_print
    assert "assumes that the noise is Pauli" in fine_print and "chooses" not in fine_print


def test_a_decoy_jobs_fidelities_are_pooled_over_its_codebooks():
    """On this machine the pass rate of equal files varies widely from one codebook to the next."""
    job = csq.Job(csq.HaarEncoding(1), FILES[:2], shots=2000, seed=0)
    job.run(csq.NoisySampler(cirq.amplitude_damp(0.15), seed=0))
    result = job.result()
    assert result.estimates[0, 1].shots > 10 * job.shots
    np.testing.assert_allclose(result.fidelities.diagonal(), result.fidelities[0, 1], atol=0.06)


def test_a_test_narrower_than_two_fingerprints_runs_on_a_device_that_it_fills():
    device = csq.SqaleDevice(2, 3)
    encoding = csq.NeutralAtomEncoding(4, 1)
    job = csq.Job(encoding, FILES[:2], device=device, test=csq.InterferenceTest(), shots=400)
    job.run(csq.NoisySampler(cirq.NO_NOISE, seed=0))
    assert job.result().checked and job.result().estimates[0, 1].low > 0.9
