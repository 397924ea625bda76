"""Jobs without Superstaq: a sampler, or export and counts from a file."""

import json
import shutil

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.experiment.decoding import Decoding
from supercheq_compiler.readout import Readout, ReadoutBit
from tests.jobs.job_fixtures import FILES, TRUTH, equalities, interrupt_at, make_job, run_in_the_lab
from tests.sweeps import exhaustive


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    make_job(folder / "job.json", FILES[:2], target=None).export(folder / "out")
    return folder, run_in_the_lab(folder / "out", cirq.Simulator(seed=0))


@pytest.fixture
def exported(export, path, tmp_path):
    shutil.copytree(export[0], tmp_path, dirs_exist_ok=True)
    return make_job(path, FILES[:2], target=None), dict(export[1])


@pytest.mark.parametrize("readout", ["parity", exhaustive("individual")])
def test_diraq_counts_decode_to_verdicts(path, tmp_path, readout):
    device = csq.DiraqDevice(4, readout=readout)
    make_job(path, ["1", "1", "0"], target=None, device=device, shots=8000).export(tmp_path / "out")
    counts_path = tmp_path / "counts.json"
    counts_path.write_text(json.dumps(run_in_the_lab(tmp_path / "out", device.sampler(seed=0))))
    csq.Job.load(path).add_counts(counts_path)
    assert equalities(csq.Job.load(path)) == TRUTH


@pytest.mark.exhaustive
def test_twelve_parity_measurements_are_read_in_the_manifests_order(path, tmp_path):
    job = make_job(path, ["101010110111011"] * 2, target=None, device=csq.DiraqDevice(12))
    job.export(tmp_path / "out")
    order = json.loads((tmp_path / "out" / "manifest.json").read_text())["bit_order"]["pair_0_1"]
    assert len(set(order)) == 12
    job.add_counts(run_in_the_lab(tmp_path / "out", csq.NoisySampler(cirq.NO_NOISE, seed=0)))
    assert job.result().verdict().passes == 1000


def test_bit_strings_follow_the_alphabetical_order_of_keys():
    qubits = cirq.LineQubit.range(12)
    circuit = cirq.Circuit(cirq.measure(qubit, key=f"q{qubit.x}") for qubit in qubits)
    readout = Readout({"referee": [ReadoutBit(((f"q{i}", 0),), flip=i == 0) for i in range(12)]})
    # The string runs q0, q1, q10, q11, q2, ..., so its third bit is qubit 10.
    (bits,) = Decoding.of(circuit, readout).decode({"001000000000": 5}).kept.bits
    assert np.flatnonzero(bits).tolist() == [0, 10]


def test_cirqs_simulator_runs_a_job_for_the_whole_sqale_array():
    job = make_job(None, ["1", "1"], target=None, device=csq.SqaleDevice())
    job.run(cirq.Simulator(seed=0))
    assert job.result().verdict().passes == 1000


def test_the_interference_test_gives_a_fidelity_but_no_verdict(path, tmp_path):
    encoding, device = csq.HaarEncoding(num_qubits=1), csq.DiraqDevice()
    job = csq.Job(encoding, ["0", "1"], path=path, device=device, test=csq.InterferenceTest("real"))
    job.export(tmp_path / "out")
    job.add_counts(run_in_the_lab(tmp_path / "out", csq.NoisySampler(cirq.NO_NOISE, seed=0)))
    overlap = np.vdot(*(encoding.circuit(file).final_state_vector() for file in "01"))
    assert job.result().estimates[0, 1].overlap == pytest.approx(overlap.real, abs=0.13)
    with pytest.raises(csq.InvalidInputError, match="fidelities but no verdict"):
        job.result().verdict()


@pytest.mark.exhaustive
def test_exported_qasm_gives_the_same_verdicts_in_qiskit(path, tmp_path):
    qiskit, aer = pytest.importorskip("qiskit"), pytest.importorskip("qiskit_aer")
    job = make_job(path, ["1", "1", "0"], target=None, device=csq.DiraqDevice(4))
    job.export(tmp_path / "out")
    simulator = aer.AerSimulator(seed_simulator=0, max_parallel_threads=1)
    counts = {}
    for file in (tmp_path / "out").glob("*.qasm"):
        circuit = qiskit.QuantumCircuit.from_qasm_file(str(file))
        circuit = qiskit.transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
        found = simulator.run(circuit, shots=1000).result().get_counts()
        counts[file.stem] = found
    job.add_counts(counts)
    assert equalities(job) == TRUTH and job.result().verdict().passes == 1000


def test_counts_may_arrive_in_parts(exported):
    job, counts = exported
    last = {"pair_1_1": counts.pop("pair_1_1")}
    job.add_counts(counts)
    with pytest.raises(csq.UnavailableError, match="pair_1_1 has not been run"):
        job.result().verdict()
    job.add_counts(last)
    assert job.result().verdict().equal


@pytest.mark.parametrize(
    "bad, message",
    [
        ({"pair_0_1": {"001": 1000}}, "width of 3, but the circuit measures 6 bits. Were leading"),
        ({"pair_0_1": {"0000000": 1000}}, "width of 7"),
        ({"pair_0_1": {"00o000": 1000}}, "not a string of 0 and 1"),
        ({"pair_0_1": {-5: 1000}}, "not a string of 0 and 1"),
        ({"pair_0_1": {64: 1000}}, "width of 7"),
        ({"pair_0_1": {5: 500, "000101": 500}}, "appears twice"),
        ({"pair_0_1": {"000000": "many"}}, "not a number"),
        ({"pair_0_1": {"000000": float("nan")}}, "not a number"),
        ({"pair_0_1": {"000000": 10**400}}, "not a number"),
        ({"pair_0_1": {"000000": 0.5, "000001": 0.5}}, "not probabilities"),
        ({"pair_0_1": {"000000": -3}}, "add up to -3"),
        ({"pair_0_1": {}}, "no counts"),
        ({"pair_0_7": {"000000": 1000}}, "no circuit 'pair_0_7'"),
    ],
)
def test_bad_counts_change_nothing(exported, path, bad, message):
    job, counts = exported
    before = path.read_bytes()
    with pytest.raises(csq.InvalidInputError, match=message):
        job.add_counts(counts | bad)
    assert path.read_bytes() == before


def test_short_outcomes_that_could_be_bits_or_decimals_are_refused(exported):
    job, _ = exported
    with pytest.raises(csq.InvalidInputError, match="decimal integer or a bit string.*0b or 0x"):
        job.add_counts({"pair_0_1": {"10": 500, "11": 500}})
    with pytest.raises(csq.InvalidInputError, match="width of 3, but the circuit measures 6"):
        job.add_counts({"pair_0_1": {"101": 1000}})


def test_other_counts_overwrite_only_on_request(exported):
    job, counts = exported
    job.add_counts(counts)
    job.add_counts(counts)
    other = {"pair_0_1": {"100100": np.int64(900)}}
    with pytest.raises(csq.InvalidInputError, match="already has other counts"):
        job.add_counts(other)
    with pytest.warns(UserWarning, match="900 shots, not the 1,000"):
        job.add_counts(other, replace=True)
    assert (job.result().verdict().equal, job.result().verdict().copies) == (False, 900)


def test_one_job_takes_counts_from_one_source(exported):
    job, counts = exported
    job.add_counts({"pair_0_1": counts["pair_0_1"]})
    with pytest.raises(csq.InvalidInputError, match="counts from elsewhere"):
        job.run(cirq.Simulator())


def test_an_export_can_be_repeated_but_overwrites_no_other(exported, tmp_path):
    job, _ = exported
    before = {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    job.export(tmp_path / "out")
    with pytest.raises(csq.FileAccessError, match="holds something else"):
        make_job(None, ["111", "000"], target=None).export(tmp_path / "out")
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == before


def test_an_interrupted_run_on_a_device_sampler_is_resumed(path):
    device = csq.SqaleDevice(2, 3)
    settings = {"files": ["1", "1", "0"], "target": None, "device": device, "shots": 4000}
    with pytest.raises(KeyboardInterrupt):
        make_job(path, **settings).run(device.sampler(seed=0), progress=interrupt_at(4))
    job, kept = make_job(path, **settings), csq.Job.load(path).result().estimates
    assert job.status == {"done": 4, "unsent": 7}
    job.run(device.sampler(seed=1))
    assert kept.items() <= job.result().estimates.items()
    assert equalities(job) == TRUTH
    assert job.result().verdict().method.startswith("simulated")
