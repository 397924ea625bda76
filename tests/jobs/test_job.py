"""Jobs from submission to verdict, through the real client and the loopback server."""

import dataclasses
import itertools
import json

import cirq
import cirq_superstaq as css
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.encodings.random import stream
from cirq_supercheq.jobs.job_file import read_record
from cirq_supercheq.jobs.looks import experiment_of
from tests.jobs.job_fixtures import FILES, SIMULATOR, TRUTH, equalities, make_job, on_both_apis
from tests.jobs.superstaq.server import V2, V3
from tests.sweeps import exhaustive

KINGSTON = "ibmq_kingston_qpu"
HERON = dataclasses.replace(csq.HeavyHexDevice.lattice(8, 16), backend_name="ibm_kingston")


def finished(job, path, service):
    job.submit(service)
    loaded = csq.Job.load(path)
    loaded.wait(service)
    return loaded


def task_named(name, server, path):
    (batch,) = json.loads(path.read_text())["batches"]
    return server.tasks[batch["circuits"].index(name)]


@on_both_apis
def test_all_pairs_go_in_bounded_batches_and_match_cirq(server, service, path):
    job = make_job(path)
    assert not path.exists() and not server.requests
    job.submit(service, batch_size=4)
    assert [len(submission.tasks) for submission in server.submissions] == [4, 4, 3]

    loaded = csq.Job.load(path)
    assert loaded.status == {"queued": 11}
    loaded.wait(service)
    assert equalities(loaded) == TRUTH
    states = np.array([csq.GraphEncoding().circuit(file).final_state_vector() for file in FILES])
    # 0.13 is four standard errors of 1,000 shots.
    np.testing.assert_allclose(loaded.result().fidelities, abs(states @ states.T) ** 2, atol=0.13)
    verdict = loaded.result().verdict(2, 0)
    assert max(verdict.error_bound, verdict.false_different_bound) <= 1e-6
    assert (verdict.copies, verdict.calibration_copies) == (1000, 2000)
    assert verdict.method == f"simulated by Superstaq ({SIMULATOR}), compiled by the service"


def test_job_ids_work_with_superstaqs_own_client(server, service, path):
    job = make_job(path, FILES[:2])
    job.submit(service)
    assert service.get_job(*job.job_ids).counts() == [task.counts for task in server.tasks]


def test_long_circuits_make_smaller_batches(server, path, monkeypatch):
    monkeypatch.setattr("cirq_supercheq.jobs.superstaq.submission.MAX_BATCH_OPERATIONS", 45)
    make_job(path).submit(server.service())
    sizes = [sum(len(m) for t in batch.tasks for m in t.circuit) for batch in server.submissions]
    assert max(sizes) <= 45 and len(server.tasks) == 11 > len(sizes)


@pytest.mark.parametrize(
    "target, device",
    [("cq_sqale_qpu", csq.SqaleDevice()), (KINGSTON, HERON)],
    ids=["sqale", "kingston"],
)
@pytest.mark.exhaustive
def test_our_circuits_are_native_and_run_verbatim(server, service, path, target, device):
    job = make_job(path, target=target, device=device, method="dry-run")
    assert not job.uses_qpu
    job = finished(job, path, service)
    assert [(s.verbatim, s.method) for s in server.submissions] == [(True, "dry-run")]
    assert equalities(job) == TRUTH
    assert job.result().verdict().passes == 1000


def test_the_server_refuses_verbatim_circuits_that_are_not_native(server, path):
    stale = dataclasses.replace(csq.HeavyHexDevice.algiers(), backend_name="ibm_kingston")
    job = make_job(path, ["1", "1"], target=KINGSTON, device=stale)
    with pytest.raises(csq.UnavailableError, match="answered 400"):
        job.submit(server.service())
    assert csq.Job.load(path).status == {"unsent": 7}


def test_a_barrier_keeps_the_referee_apart_when_the_service_compiles(server, path):
    make_job(path, FILES[:2]).submit(server.service())
    assert not server.submissions[0].verbatim
    circuit = server.tasks[-1].circuit
    ((index, barrier, _),) = circuit.findall_operations_with_gate_type(css.Barrier)
    assert len(barrier.qubits) == 6
    assert all(len({q.x // 3 for q in op.qubits}) == 1 for op in circuit[:index].all_operations())


def test_verdicts_survive_noise_that_fails_equal_files(server, path):
    job = make_job(path, target=KINGSTON, method="noise-sim", shots=4000)
    job = finished(job, path, server.service())
    assert equalities(job) == TRUTH
    verdict = job.result().verdict(0, 1)
    assert verdict.threshold <= verdict.passes < verdict.copies
    assert "simulated by Superstaq (noise-sim for ibmq_kingston_qpu)" in verdict.method


@pytest.mark.parametrize(
    "encoding",
    [
        csq.HypergraphEncoding(3),
        exhaustive(csq.CodeEncoding()),
        csq.NeutralAtomEncoding(num_qubits=4, depth=2),
        exhaustive(csq.HaarEncoding(num_qubits=3)),
        exhaustive(csq.LocalRandomEncoding(num_qubits=3, depth=2)),
    ],
    ids=lambda encoding: type(encoding).__name__,
)
@pytest.mark.parametrize(
    "test", [csq.DestructiveSwapTest(), exhaustive(csq.StandardSwapTest())], ids=repr
)
def test_superstaq_can_read_the_circuits_of_each_family(server, path, encoding, test):
    settings = {"path": path, "target": SIMULATOR, "test": test, "error": 0.1, "seed": 0}
    job = csq.Job(encoding, ["1011", "0110"], **settings)
    measured = finished(job, path, server.service()).result().fidelities
    experiment = experiment_of(read_record(path))
    fidelities = []
    for name in experiment.rounds_of(0, 1):
        in_codebook = encoding
        if encoding.has_codebooks:
            nonce = stream.codebook_nonce(encoding.nonce, experiment.trials()[name].codebook)
            in_codebook = dataclasses.replace(encoding, nonce=nonce)
        a, b = (in_codebook.circuit(file).final_state_vector() for file in ("1011", "0110"))
        fidelities.append(abs(np.vdot(a, b)) ** 2)
    assert measured[0, 1] == pytest.approx(np.mean(fidelities), abs=0.13 / len(fidelities) ** 0.5)
    assert measured[0, 0] == measured[1, 1] == 1


@pytest.mark.parametrize(
    "device", [None, exhaustive(csq.HeavyHexDevice.algiers())], ids=["plain", "algiers"]
)
def test_the_bit_order_holds_with_twelve_measured_qubits(server, path, device):
    job = make_job(path, ["101010110111011"] * 2, device=device)
    verdict = finished(job, path, server.service()).result().verdict()
    assert {len(bits) for task in server.tasks for bits in task.counts} == {12}
    assert verdict.equal and verdict.passes == verdict.copies

    # The same counts in the order q0, q1, q10, q11, q2, ... fail about half of the tests.
    order = sorted(range(12), key=str)
    document = json.loads(path.read_text())
    trial = document["trials"]["pair_0_1"]
    trial["counts"] = {"".join(bits[i] for i in order): n for bits, n in trial["counts"].items()}
    path.write_text(json.dumps(document))
    assert csq.Job.load(path).result().estimates[0, 1].pass_rate < 0.8


@on_both_apis
def test_fractional_and_negative_counts_keep_their_weight(server, service, path):
    job = make_job(path, FILES[:2])
    job.submit(service)
    # 100100 and 010010 hold one singlet each, and fail; 110110 holds two, and passes.
    mitigated = {"000000": 500.25, "110110": 460.5, "100100": 50.5, "010010": -11.25}
    (batch,) = json.loads(path.read_text())["batches"]
    for name, task in zip(batch["circuits"], server.tasks, strict=True):
        if name.startswith(("pair", "control_equal")):
            task.counts = mitigated
    job.wait(service)
    result = csq.Job.load(path).result()
    assert result.estimates[0, 1].fidelity == pytest.approx(2 * 0.96075 - 1)
    assert result.verdict().equal and result.verdict().passes == pytest.approx(960.75)
    assert "approximate" in result.verdict().guarantee
    assert "mitigated counts vary more" in result.verdict().fine_print


@on_both_apis
def test_a_queued_job_is_waited_for(server, service, path):
    server.initial_status = "pending"
    job = make_job(path, FILES[:2])
    job.submit(service)
    with pytest.raises(csq.UnavailableError, match="7 of 7 circuits have not finished"):
        job.wait(service, timeout=0)
    with pytest.raises(csq.UnavailableError, match="still queued"):
        job.result().verdict()
    server.before("fetch", None, server.finish)
    reports = []
    job.wait(service, progress=lambda *report: reports.append(report))
    assert reports == [(0, 7), (7, 7)]
    assert job.result().verdict().equal


def test_a_finished_job_needs_no_service(server, path):
    finished(make_job(path), path, server.service())
    server.requests.clear()
    job = csq.Job.load(path)
    job.wait(server.service())
    job.cancel(server.service())
    assert equalities(job) == TRUTH and not server.requests


@pytest.mark.parametrize(("failing", "version"), [(1, V2), (3, V3), (4, V2)])
def test_no_verdict_rests_on_a_failed_circuit(server, path, failing, version):
    service = server.service(version)
    job = make_job(path, FILES[:2])
    job.submit(service)
    server.tasks[failing].status, server.tasks[failing].message = "failed", "Atom loss"
    job.wait(service)
    assert not job.result().verdicts
    with pytest.raises(csq.JobFailedError, match=r"failed \(Atom loss\)"):
        job.result().verdict()


def test_failed_circuits_are_sent_again_only_on_request(server, path):
    service = server.service()
    job = make_job(path)
    job.submit(service)
    task_named("pair_0_2", server, path).status = "failed"
    job.wait(service)
    assert equalities(job) == {(0, 1): True, (1, 2): False}
    assert np.isnan(job.result().fidelities).sum() == 2
    job.submit(service)
    assert len(server.tasks) == 11
    job.submit(service, retry_failed=True)
    job.wait(service)
    assert len(server.tasks) == 12 and len(job.job_ids) == 2
    assert equalities(job) == TRUTH


@on_both_apis
def test_cancelling_keeps_what_has_finished(server, service, path):
    server.initial_status = "pending"
    make_job(path).submit(service, batch_size=3)
    for task in server.tasks[:5]:
        task.status = "completed"
    job = csq.Job.load(path)
    job.cancel(service)
    assert [task.status for task in server.tasks[5:]] == ["cancelled"] * 6
    assert job.status == {"done": 5, "cancelled": 6}
    assert equalities(job) == {(0, 1): True}
    with pytest.raises(csq.JobFailedError, match="was cancelled"):
        job.result().verdict(0, 2)


@pytest.mark.parametrize(
    "counts, message",
    [({"01": 1000}, "width of 2, but the circuit measures 6"), (None, "no counts")],
)
def test_unusable_counts_from_the_service_are_a_failure(server, path, counts, message):
    service = server.service()
    job = make_job(path, FILES[:2])
    job.submit(service)
    task_named("pair_0_1", server, path).counts = counts
    job.wait(service)
    with pytest.raises(csq.JobFailedError, match=message):
        job.result().verdict()


def test_a_shot_that_is_not_binary_fails_and_the_others_are_kept(server, path):
    service = server.service()
    job = make_job(path, FILES[:2])
    job.submit(service)
    task_named("pair_0_1", server, path).counts = {"000000": 999, "210001": 1}
    job.wait(service)
    result = csq.Job.load(path).result()
    assert (result.verdict().equal, result.verdict().passes, result.verdict().copies) == (
        True,
        999,
        1000,
    )
    assert result.to_dict()["nonbinary_shots"] == {"pair_0_1": 1}
    assert "count as failed: 1." in str(result)


def test_lost_shots_cannot_make_distinct_files_equal(server, path):
    job = make_job(path, FILES[1:])
    job.submit(server.service())
    # Were the lost shots left out, every test would have passed.
    task_named("pair_0_1", server, path).counts = {"000000": 600, "200200": 400}
    job.wait(server.service())
    assert not job.result().verdict().equal


def test_a_lost_atom_that_the_referee_does_not_read_costs_no_shot(server, path):
    job = make_job(path, ["1", "1"], target="cq_sqale_simulator", device=csq.SqaleDevice(2, 3))
    job.submit(server.service())
    task = task_named("pair_0_1", server, path)
    used = {q for op in task.circuit.all_operations() if op.gate == cirq.CZ for q in op.qubits}
    idle = next(i for i, atom in enumerate(csq.SqaleDevice(2, 3).qubits) if atom not in used)
    task.counts = {"0" * idle + "2" + "0" * (5 - idle): 1000}
    job.wait(server.service())
    assert job.result().verdict().passes == 1000 and not job.result().nonbinary_shots


def test_too_much_noise_or_too_few_shots_is_inconclusive():
    drowned = make_job(None, FILES[:2], target=None)
    drowned.run(csq.NoisySampler(cirq.depolarize(0.2), seed=0))
    with pytest.raises(csq.InconclusiveError, match="No number of shots"):
        drowned.result().verdict()

    brief = make_job(None, FILES[:2], target=None, shots=20)
    brief.run(cirq.Simulator(seed=0))
    with pytest.raises(csq.InconclusiveError, match="Extend the job"):
        brief.result().verdict()
    assert brief.result(error=0.05).verdict().equal


def test_lengths_settle_pairs_without_circuits(server, path):
    job = make_job(path, ["101", "1010", "101", "", ""])
    result = finished(job, path, server.service()).result()
    assert len(server.tasks) == 7
    assert [pair for pair, verdict in result.verdicts.items() if verdict] == [(0, 2), (3, 4)]
    assert set(result.verdicts) == set(itertools.combinations(range(5), 2))


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"files": ["101"]}, "at least two"),
        ({"shots": 0}, "shots must be"),
        ({"names": ["a"]}, r"3 files but 1 name\."),
        ({"test": "swap"}, "referee's test"),
        ({"method": "dryrun"}, "'dry-run' or 'noise-sim'"),
        ({"method": "dry-run", "target": None}, "Give a target"),
        ({"target": "sqale"}, "not a Superstaq target"),
        ({"target": "diraq_spin_qpu"}, "Diraq has no Superstaq target"),
        ({"device": csq.DiraqDevice(6)}, "Diraq has no Superstaq target"),
        ({"device": "sqale"}, "must be a device"),
        ({"device": csq.SqaleDevice(), "target": "ibmq_fez_qpu"}, "cannot run verbatim"),
        ({"device": csq.HeavyHexDevice.algiers(), "target": "ibmq_fez_qpu"}, "cannot run verbatim"),
        ({"device": csq.SqaleDevice(2, 2)}, "qubits"),
        ({"path": None}, "needs a job file"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(path, settings, message):
    with pytest.raises(csq.SupercheqError, match=message):
        make_job(**{"path": path, **settings})
    assert not list(path.parent.iterdir())


def test_misuse_of_a_job_is_explained(server, path):
    service, job = server.service(), make_job(path)
    for call, message in [
        (lambda: job.submit("key"), "must be a cirq_superstaq.Service"),
        (lambda: job.submit(service, batch_size=0), "batch_size"),
        (lambda: job.submit(service, options={"method": None}), "itself sets method"),
        (lambda: job.wait(service, timeout=-1), "timeout"),
        (lambda: job.run(cirq.Simulator()), "runs on Superstaq"),
        (lambda: job.result(error=1.5), "probability"),
        (lambda: job.result().verdict(1, 1), "two different files"),
        (lambda: job.result().verdict(0, 3), "from 0 to 2"),
        (lambda: csq.Job.load(path).submit(service), "Make the Job again"),
        (lambda: make_job(None, target=None).submit(service), "no target"),
    ]:
        with pytest.raises(csq.InvalidInputError, match=message):
            call()
    assert not server.submissions
