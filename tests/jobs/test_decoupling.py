"""Jobs with echoes, under a detuning, and on Cirq's own devices."""

import itertools
import json
import re

import cirq
import cirq_google
import cirq_superstaq as css
import pytest
from cirq_google import engine
from qiskit import QuantumCircuit
from qiskit_ibm_runtime.fake_provider import FakeAlgiers

import cirq_supercheq as csq
from cirq_supercheq.experiment.bench import Bench
from tests.jobs.job_fixtures import interrupt_at
from tests.sweeps import exhaustive

ALGIERS, GRAPH = csq.HeavyHexDevice.algiers(), csq.GraphEncoding()
FILES, SHORT = ["101101", "101101", "101100"], ["111", "111"]
# A few twirls are enough to show that a job runs.
pytestmark = pytest.mark.filterwarnings("ignore:A verdict is unlikely")


def delays(job, folder):
    job.export(folder)
    return re.findall(r"^(?:id|delay_ns)\b", (folder / "pair_0_1.qasm").read_text(), re.MULTILINE)


def test_jobs_for_other_machines_than_ibms_do_not_decouple_unasked(tmp_path):
    assert not delays(csq.Job(GRAPH, SHORT, device=csq.DiraqDevice(6)), tmp_path)


def test_an_export_for_ibm_has_echoes_and_keeps_its_waits_in_the_machines_gates(tmp_path):
    csq.Job(GRAPH, SHORT, device=ALGIERS).export(tmp_path)
    (timed,) = css.deserialize_circuits((tmp_path / "pair_0_1.json").read_text())
    loaded, backend = QuantumCircuit.from_qasm_file(tmp_path / "pair_0_1.qasm"), FakeAlgiers()
    for step in loaded.data:
        qubits = tuple(loaded.find_bit(qubit).index for qubit in step.qubits)
        assert backend.target.instruction_supported(step.name, qubits)

    waits = [op for op in timed.all_operations() if isinstance(op.gate, cirq.WaitGate)]
    assert waits
    for qubit in timed.all_qubits():
        own = [op.gate.duration.total_nanos() for op in waits if op.qubits == (qubit,)]
        tick = backend.target["id"][(qubit.x,)].duration * 1e9
        runs = itertools.groupby(s.name for s in loaded.data if loaded.qubits[qubit.x] in s.qubits)
        spelt = [tick * len(list(run)) for name, run in runs if name == "id"]
        for wait, kept in zip([wait for wait in own if wait > tick - 1e-3], spelt, strict=True):
            assert -1e-3 < wait - kept < tick


def test_a_job_that_was_stored_without_echoes_gets_none(tmp_path):
    path = tmp_path / "job.json"
    assert not delays(csq.Job(GRAPH, SHORT, path=path, device=ALGIERS, decouple=False), tmp_path)
    stored = json.loads(path.read_text())
    del stored["request"]["decouple"]
    path.write_text(json.dumps(stored))
    assert not delays(csq.Job(GRAPH, SHORT, path=path, device=ALGIERS), tmp_path)
    with pytest.raises(csq.InvalidInputError, match="decouple"):
        csq.Job(GRAPH, SHORT, path=path, device=ALGIERS, decouple=True).export(tmp_path)


@pytest.mark.parametrize(
    "sampler",
    [
        exhaustive(cirq.Simulator(seed=0)),
        csq.StimSampler(seed=0),
        exhaustive(csq.DeviceSampler(ALGIERS, 0, detuning_hz=2e4)),
    ],
    ids=["Cirq", "Stim", "detuned"],
)
def test_a_job_with_echoes_gets_proven_verdicts(sampler):
    job = csq.Job(GRAPH, [*SHORT, "110"], device=ALGIERS, shots=3000)
    job.run(sampler)
    verdicts = job.result().verdicts
    assert [verdict.equal for verdict in verdicts.values()] == [True, False, False]
    assert verdicts[0, 1].guarantee == "proven"


@pytest.mark.exhaustive
def test_a_large_detuning_costs_the_verdict():
    assert csq.compare(*FILES[:2], GRAPH, noise=csq.DeviceNoise(ALGIERS), seed=0).equal
    with pytest.raises(csq.SupercheqError, match="inconclusive"):
        csq.compare(*FILES[:2], GRAPH, noise=csq.DeviceNoise(ALGIERS, 1e5), shots=4000, seed=0)


def test_a_detuning_reaches_the_simulation_and_is_other_noise(tmp_path):
    detuned = csq.DeviceNoise(ALGIERS, 1e5)
    assert Bench(noise=detuned).sampler.noise == detuned

    job = csq.Job(GRAPH, ["1", "1"], path=tmp_path / "job.json", device=ALGIERS, twirls=2, shots=9)
    with pytest.raises(KeyboardInterrupt):
        job.run(ALGIERS.sampler(), progress=interrupt_at(2))
    with pytest.raises(csq.InvalidInputError, match="noise"):
        job.run(csq.DeviceSampler(ALGIERS, detuning_hz=1e4))


def test_a_cirq_device_serves_wherever_a_device_does():
    willow = engine.create_device_from_processor_id("willow_pink")
    assert csq.forecast(1, willow, encoding=GRAPH).conclusive
    assert csq.best_depth(csq.BrickworkEncoding(2, 1), FILES[1:], device=willow, depths=[2]).gap > 0
    job = csq.Job(GRAPH, ["1", "0"], device=willow, twirls=2, decouple=True)
    job.run(csq.CirqDevice(willow).sampler(seed=0))
    assert job.result().verdicts[0, 1].equal is False


def test_a_gate_that_is_not_clifford_is_never_twirled():
    sycamore = cirq_google.Sycamore
    with pytest.raises(csq.SupercheqError, match='cannot prove "equal"'):
        csq.compare("1", "1", GRAPH, device=sycamore, seed=0)
    with pytest.raises(csq.InvalidInputError, match="not Clifford"):
        csq.Job(GRAPH, ["1", "1"], device=sycamore, twirls=4)


@pytest.mark.exhaustive
def test_a_device_without_a_clifford_gate_gets_its_verdict_from_decoys():
    assert csq.compare("101", "101", device=cirq_google.Sycamore, error=1e-3, seed=0).equal


@pytest.mark.parametrize("options", [{"decouple": True}, {"decouple": "no", "device": ALGIERS}])
def test_a_bad_request_to_decouple(options):
    with pytest.raises(csq.InvalidInputError, match="decouple"):
        csq.Job(GRAPH, FILES, **options)
