import json
import shutil
from pathlib import Path

import cirq_superstaq as css
import networkx as nx
import pytest

import cirq_supercheq as csq
from tests.jobs.job_fixtures import FILES, SIMULATOR, TRUTH, equalities, make_job
from tests.jobs.superstaq.recorded_targets import ibm_target
from tests.jobs.superstaq.server import V3, Refusal

# Format version 1, with counts simulated by the loopback server. Never regenerate it.
VERSION_1 = Path(__file__).with_name("job_v1.json")
VERSION_2, VERSION_3 = map(VERSION_1.with_name, ("job_v2.json", "job_v3.json"))


@pytest.fixture
def submitted(server, path):
    job = make_job(path)
    job.submit(server.service(V3), batch_size=5)
    job.wait(server.service(V3))
    return job


def test_a_version_1_file_opens_whole(path):
    shutil.copy(VERSION_1, path)
    job, stored = csq.Job.load(path), json.loads(path.read_text())
    assert job.status == {"done": 8, "failed": 1}
    assert job.job_ids == [batch["job_id"] for batch in stored["batches"]]
    assert (len(job.job_ids), job.api_version) == (2, V3)
    result = job.result()
    assert result.names == ("a.bin", "b.bin", "c.bin")
    assert equalities(job) == {(0, 1): True, (1, 2): False}
    assert [verdict.passes for verdict in result.verdicts.values()] == [3673, 2501]
    assert result.verdict().encoding == csq.GraphEncoding()
    assert "Atom loss" in str(result.undecided[0, 2])
    assert path.read_bytes() == VERSION_1.read_bytes()


def test_a_version_1_file_can_be_resumed(server, path):
    shutil.copy(VERSION_1, path)
    device = csq.HeavyHexDevice.algiers()
    server.targets["ibmq_algiers_qpu"] = ibm_target(
        [(a.x, b.x) for a, b in device.couplers.edges], "cx"
    )
    job = make_job(path, target="ibmq_algiers_qpu", method="noise-sim", device=device, shots=4000)
    job.submit(server.service(V3), retry_failed=True)
    job.wait(server.service(V3))
    assert len(server.tasks) == 1 and len(job.job_ids) == 3
    assert equalities(job) == TRUTH


def holds(new, old):
    """Returns whether a document has all that an older one had."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return new == old


def test_a_version_2_file_opens_whole_and_is_resumed(path):
    shutil.copy(VERSION_2, path)
    verdicts = csq.Job.load(path).result().verdicts
    assert {pair: verdict.equal for pair, verdict in verdicts.items()} == TRUTH
    assert verdicts[0, 1].error_bound <= 2e-3 and "in 11 codebooks" in verdicts[0, 1].evidence
    job = csq.Job(None, FILES, path=path, device=csq.DiraqDevice(4))
    assert job.status == {"done": 55} and path.read_bytes() == VERSION_2.read_bytes()


def test_a_version_3_file_opens_whole_and_goes_on_with_its_device(path):
    shutil.copy(VERSION_3, path)
    verdict = csq.Job.load(path).result().verdict()
    assert verdict.equal and verdict.guarantee == "proven"
    assert verdict.fine_print.startswith('"Equal" is proven, since twirling each')
    assert "earlier release" not in verdict.fine_print
    device = csq.DiraqDevice(6)
    job = make_job(path, target=None, device=device)
    assert job.status == {"done": 6, "unsent": 5}
    job.run(device.sampler(1))
    assert equalities(job) == TRUTH


@pytest.mark.parametrize("account", [{"noise": "mild"}, {"is_checked": []}, {"twirls": 3}, None])
def test_a_damaged_account_is_refused(path, account):
    path.write_text(json.dumps(json.loads(VERSION_3.read_text()) | {"account": account}))
    with pytest.raises(csq.InvalidInputError, match="damaged"):
        csq.Job.load(path)


def test_a_version_1_job_is_migrated_whole_and_keeps_its_probes(path, tmp_path):
    shutil.copy(Path(__file__).with_name("cases") / "different.job.json", path)
    old = json.loads(path.read_text())
    files = [b"A", b"B"]
    make_job(path, files, target=None).export(tmp_path / "out")
    new = json.loads(path.read_text())
    assert holds(new, old | {"version": 3}) and new["answers"] == {}
    assert list(new["trials"]) == list(old["trials"])
    (probe,) = css.deserialize_circuits((tmp_path / "out" / "probe_0.json").read_text())
    flipped = bytes([files[0][0] ^ 0x80])
    assert probe == csq.Comparison(csq.GraphEncoding(), files[0], flipped).circuit


def test_a_truncated_file_is_refused_and_gives_up_its_ids(submitted, path):
    text = path.read_text()
    after_ids = text.index('"request"')
    for length in range(0, len(text) - 2, 97):
        path.write_text(text[:length])
        with pytest.raises(csq.InvalidInputError, match="cut short|not a job file") as caught:
            csq.Job.load(path)
        if length >= after_ids:
            assert all(job_id in str(caught.value) for job_id in submitted.job_ids)


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "not a job file"),
        (b"\x89PNG\x00\xff", "not a job file"),
        (b"[1, 2]", "not a job file"),
        (b'{"format": "survey", "version": 1}', "not a job file"),
        (b'{"format": "supercheq-job", "version": 99}', "version 99.*Upgrade"),
        (b'{"format": "supercheq-job", "version": 1}', "damaged.*request"),
    ],
)
def test_a_foreign_file_is_neither_read_nor_overwritten(path, content, message):
    path.write_bytes(content)
    for open_it in (csq.Job.load, make_job):
        with pytest.raises(csq.InvalidInputError, match=message):
            open_it(path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    "where, value",
    [
        ("request.shots", "many"),
        ("request.encoding", 3),
        ("request.encoding.cirq_type", "LineQubit"),
        ("request.test.cirq_type", "Unknown"),
        ("request.num_bits", [3, 3, 4]),
        ("names", ["a"]),
        ("trials", {}),
        ("trials.pair_0_1.status", "fine"),
        ("trials.pair_0_1.counts", None),
        ("trials.pair_0_1.counts", {"01": 1000}),
        ("trials.pair_0_1.decoding", None),
        ("trials.pair_0_1.decoding.flips", [99]),
    ],
)
def test_a_damaged_file_is_refused(path, where, value):
    section = document = json.loads(VERSION_1.read_text())
    *parents, field = where.split(".")
    for parent in parents:
        section = section[parent]
    section[field] = value
    path.write_text(json.dumps(document))
    with pytest.raises(csq.InvalidInputError, match="damaged"):
        csq.Job.load(path)


def test_another_job_is_not_overwritten(submitted, path):
    before = path.read_bytes()
    for field, value in {"files": FILES[::-1], "shots": 5, "target": "cq_sqale_qpu"}.items():
        with pytest.raises(csq.InvalidInputError, match=f"another job .not the same {field}"):
            make_job(path, **{field: value})
    assert path.read_bytes() == before


def test_a_job_that_never_began_gives_way(server, path):
    server.before("create", Refusal(400))
    with pytest.raises(csq.UnavailableError):
        make_job(path, target="cq_sqale_simulator").submit(server.service())
    assert path.exists()
    make_job(path).submit(server.service())
    assert csq.Job.load(path).status == {"queued": 11}


@pytest.mark.parametrize("answers", [{"probe_9": "100000"}, {"probe_0": "10"}, {"probe_0": "a"}])
def test_a_damaged_answer_is_refused(path, answers):
    path.write_text(json.dumps(json.loads(VERSION_3.read_text()) | {"answers": answers}))
    with pytest.raises(csq.InvalidInputError, match="damaged"):
        csq.Job.load(path)


def test_a_missing_file_is_named(path):
    with pytest.raises(csq.FileAccessError, match="job.json: No such file"):
        csq.Job.load(path)


def test_a_custom_graph_and_an_undecodable_name_survive_the_file(server, path):
    encoding = csq.NeutralAtomEncoding(num_qubits=3, depth=1, connectivity=nx.path_graph(3))
    settings = {"path": path, "target": SIMULATOR, "names": ["caf\udce9", "b"]}
    csq.Job(encoding, ["0", "1"], error=0.4, **settings).submit(server.service())
    assert csq.Job(encoding, ["0", "1"], **settings).status == {"queued": len(server.tasks)}
    assert csq.Job.load(path).result().names == (r"caf\udce9", "b")


def test_an_encoding_that_could_not_be_read_back_is_refused(path):
    class Private(csq.GraphEncoding):
        pass

    with pytest.raises(csq.InvalidInputError, match="cannot read them back"):
        csq.Job(Private(), FILES, path=path, target=SIMULATOR)
