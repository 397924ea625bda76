"""Whatever goes wrong on the way to Superstaq, no id is lost and no key is shown."""

import concurrent.futures
import contextlib
import itertools
import shutil
import traceback
import warnings

import pytest

import cirq_supercheq as csq
from cirq_supercheq.jobs.superstaq.service import open_service
from tests.jobs.job_fixtures import SIMULATOR, TRUTH, equalities, make_job, on_both_apis
from tests.jobs.superstaq.server import API_KEY, TERMS_OF_USE, V2, V3, Hangup, Refusal
from tests.sweeps import exhaustive, sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def short_job(path):
    """Returns a job of eleven circuits that are quick to simulate."""
    return make_job(path, ["1", "1", "0"], shots=200)


def assert_completes_without_repeats(server, service, path):
    job = short_job(path)
    job.submit(service, batch_size=4)
    job.wait(service)
    assert len(server.tasks) == 11 and len(job.job_ids) == len(server.submissions)
    assert equalities(job) == TRUTH


def test_no_key_names_where_superstaq_looks(server, monkeypatch, tmp_path):
    monkeypatch.delenv("SUPERSTAQ_API_KEY")
    with pytest.raises(
        csq.UnavailableError, match="SUPERSTAQ_API_KEY.*superstaq_api_key.*~/.super.tech"
    ):
        open_service(remote_host=server.url)

    key_file = tmp_path / "empty-home" / ".super.tech" / "superstaq_api_key"
    key_file.parent.mkdir(parents=True)
    key_file.write_text(f"{API_KEY}\n")
    assert open_service(remote_host=server.url).get_targets()


@pytest.mark.parametrize("key", ["wrong-key-77", f"{API_KEY}\n", f"{API_KEY}\N{EN DASH}"])
@pytest.mark.parametrize("version", [V2, V3])
def test_a_bad_key_is_reported_but_never_shown(server, path, version, key):
    with pytest.raises(csq.SupercheqError, match="API key") as caught:
        short_job(path).submit(server.service(version, api_key=key))
    assert key.strip() not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    "body, message",
    [
        (TERMS_OF_USE, "Terms of Use"),
        ("You must validate your registered email.", "email"),
        (b"<html>Unauthorized</html>", "rejected the API key"),
    ],
)
@on_both_apis
def test_a_401_names_its_cause(server, service, path, body, message):
    server.before("targets", Refusal(401, body))
    with pytest.raises(csq.UnavailableError, match=message):
        short_job(path).submit(service)


def test_a_401_midway_neither_prompts_nor_loses_a_batch(server, service, path):
    server.before("create", None, Refusal(401, TERMS_OF_USE))
    with pytest.raises(csq.UnavailableError, match="Terms of Use"):
        short_job(path).submit(service, batch_size=4)
    assert server.requests == ["targets", "info", "create", "create"]
    assert csq.Job.load(path).status == {"queued": 4, "unsent": 7}
    assert_completes_without_repeats(server, service, path)


@pytest.mark.parametrize("version", [V2, V3])
def test_credentials_echoed_by_the_service_reach_no_file_or_message(server, path, version):
    secrets = [API_KEY, "dummy-cq-token", "dummy-ibm-token"]
    service, options = server.service(version, cq_token=secrets[1]), {"ibmq_token": secrets[2]}
    server.before("create", Refusal(400, {"message": f"Bad request from {secrets}"}))
    job = short_job(path)
    with pytest.raises(csq.UnavailableError, match="Bad request from") as caught:
        job.submit(service, options=options)
    job.submit(service, options=options)
    assert server.submissions[0].options == {"cq_token": secrets[1], **options}
    server.tasks[0].status, server.tasks[0].message = "failed", f"Expired: {secrets[:2]}"
    job.wait(service)
    shown = path.read_text() + "".join(traceback.format_exception(caught.value))
    assert "Expired" in shown and not any(secret in shown for secret in secrets)


@pytest.mark.parametrize(
    "target, message",
    [("cq_scale_qpu", "Did you mean cq_sqale_qpu"), ("aqt_keysight_qpu", "runs no circuits on")],
)
def test_an_unusable_target_lists_the_usable_ones(server, service, path, target, message):
    with pytest.raises(csq.InvalidInputError, match=f"{message}.*{SIMULATOR}"):
        make_job(path, target=target).submit(service)
    assert not path.exists()


def test_a_passing_503_is_retried(server, service, path):
    server.before("create", Refusal(503))
    server.before("fetch", Refusal(503), Hangup())
    assert_completes_without_repeats(server, service, path)


@pytest.mark.parametrize("version", [V2, exhaustive(V3)])
def test_a_lasting_503_stops_and_can_be_resumed(server, path, version):
    service = server.service(version, max_retry_seconds=0)
    server.before("create", None, Refusal(503))
    with pytest.raises(csq.UnavailableError, match="503"):
        short_job(path).submit(service, batch_size=4)
    assert_completes_without_repeats(server, service, path)


def test_a_504_halves_the_batch(server, service, path):
    server.max_batch = 3
    job = short_job(path)
    with pytest.warns(UserWarning, match="504"):
        job.submit(service)
    assert [len(submission.tasks) for submission in server.submissions] == [2, 2, 2, 2, 2, 1]
    assert_completes_without_repeats(server, service, path)


def test_a_504_on_one_circuit_is_an_error(server, service, path):
    server.max_batch = 0
    with pytest.raises(csq.UnavailableError, match="single circuit"):
        short_job(path).submit(service, batch_size=1)


@pytest.mark.parametrize(
    "fault", [Hangup(), exhaustive(Refusal(504)), Refusal(502, b"Bad gateway")], ids=repr
)
def test_v3_finds_a_batch_whose_answer_was_lost(server, path, fault):
    server.after("create", None, fault)
    assert_completes_without_repeats(server, server.service(V3), path)


def test_v3_sends_a_batch_again_only_if_it_never_arrived(server, path):
    service = server.service(V3)
    server.before("create", None, Hangup())
    with pytest.raises(csq.UnavailableError, match="connection to Superstaq broke"):
        short_job(path).submit(service, batch_size=4)
    assert_completes_without_repeats(server, service, path)


def test_v2_stops_at_a_dropped_connection_where_the_bare_client_submits_twice(server, path):
    service = server.service(V2)
    server.after("create", None, Hangup())
    with pytest.raises(csq.UnavailableError, match="may or may not have arrived"):
        short_job(path).submit(service, batch_size=4)
    assert len(server.submissions) == 2
    job = short_job(path)
    assert job.status == {"queued": 4, "unconfirmed": 4, "unsent": 3}
    with pytest.warns(UserWarning, match="may run twice"):
        job.submit(service)
    job.wait(service)
    assert equalities(job) == TRUTH

    circuit = server.tasks[0].circuit
    server.submissions.clear()
    server.after("create", Hangup())
    service.create_job([circuit], target=SIMULATOR)
    assert len(server.submissions) == 2


def test_a_process_killed_between_batches_is_resumed(server, path, tmp_path):
    # A kill leaves the file as it is at that moment, with nothing saved on the way out.
    def kill(done, total):
        if done:
            shutil.copy(path, tmp_path / "left.json")
            raise SystemExit

    with pytest.raises(SystemExit):
        short_job(path).submit(server.service(), batch_size=4, progress=kill)
    assert csq.Job.load(tmp_path / "left.json").status == {"queued": 4, "unsent": 7}
    assert_completes_without_repeats(server, server.service(), tmp_path / "left.json")


def test_a_process_killed_while_it_awaits_an_answer_repeats_nothing(server, path, tmp_path):
    server.after("create", None, lambda: shutil.copy(path, tmp_path / "left.json"))
    server.before("create", None, None, Refusal(400))
    with pytest.raises(csq.UnavailableError):
        short_job(path).submit(server.service(V3), batch_size=4)
    left = csq.Job.load(tmp_path / "left.json")
    assert left.status == {"queued": 4, "unconfirmed": 4, "unsent": 3}
    assert_completes_without_repeats(server, server.service(V3), tmp_path / "left.json")


def test_two_submitters_and_a_reader_share_one_job_file(server, path):
    service = server.service()
    jobs = [short_job(path) for _ in range(3)]
    with concurrent.futures.ThreadPoolExecutor() as pool:
        runs = [pool.submit(job.submit, service, batch_size=1) for job in jobs[:2]]
        while concurrent.futures.wait(runs, timeout=0.02).not_done:
            jobs[2].refresh(service)
    assert [run.result() for run in runs] == [None, None]
    assert_completes_without_repeats(server, service, path)


def test_an_id_that_cannot_be_saved_is_in_the_error(server, path):
    server.after("create", lambda: (path.unlink(), path.mkdir()))
    with pytest.raises(csq.FileAccessError, match="Keep these Superstaq job ids") as caught:
        short_job(path).submit(server.service(V3))
    assert server.submissions[0].id in str(caught.value)


def test_nothing_is_sent_if_the_job_file_cannot_be_written(server, tmp_path):
    with pytest.raises(csq.FileAccessError, match="folder does not exist"):
        make_job(tmp_path / "missing" / "job.json").submit(server.service())
    assert not server.submissions


@on_both_apis
def test_a_forgotten_batch_does_not_hide_the_others(server, service, path):
    job = short_job(path)
    job.submit(service, batch_size=4)
    del server.submissions[0]
    with pytest.raises(csq.UnavailableError, match=f"does not know job {job.job_ids[0]}"):
        job.refresh(service)
    assert csq.Job.load(path).status == {"queued": 4, "done": 7}


def test_a_job_keeps_to_its_api_version(server, path):
    short_job(path).submit(server.service(V3))
    with pytest.raises(csq.InvalidInputError, match="submitted with API v0.3.0"):
        csq.Job.load(path).wait(server.service(V2))


@on_both_apis
def test_an_answer_that_is_not_superstaqs_is_explained(server, service, path):
    server.before("targets", Refusal(200, b"<html>Sign in to the hotel network</html>"))
    with pytest.raises(csq.UnavailableError, match="Check the host"):
        short_job(path).submit(service)


QPU = "sqale_boulder_qpu"
MISHAPS = [Hangup(), Refusal(500), Refusal(503), Refusal(504)]


def qpu_job(path):
    return make_job(path, ["1", "1"], target=QPU, shots=10)


@pytest.mark.parametrize(
    ("version", "fault", "positions"),
    [
        (V2, Hangup(), [3]),
        (V2, Refusal(503), [2]),
        (V3, Refusal(504), [3]),
        *(exhaustive(version, fault, range(6)) for version in (V2, V3) for fault in MISHAPS),
    ],
    ids=str,
)
def test_no_fault_at_any_request_runs_a_qpu_circuit_twice(
    server, tmp_path, version, fault, positions
):
    warnings.filterwarnings("ignore", "The limits of .* were not checked")
    service = server.service(version, max_retry_seconds=0)

    def attempt(path, **settings):
        with contextlib.suppress(csq.UnavailableError):
            job = qpu_job(path)
            job.submit(service, batch_size=4, **settings)
            job.wait(service)

    attempt(tmp_path / "no-fault.json")
    actions = list(server.requests)
    assert actions == ["targets", "info", "create", "create", "fetch", "fetch"]
    for index, when in itertools.product(positions, ["before", "after"]):
        action, path = actions[index], tmp_path / f"{index}-{when}.json"
        server.submissions.clear()
        getattr(server, when)(action, *[None] * actions[:index].count(action), fault)
        attempt(path)
        attempt(path, retry_failed=True)
        job = csq.Job.load(path)
        stuck = job.status.get("unconfirmed", 0)
        assert bool(stuck) == (action == "create" and (when == "before" or version == V2))
        assert len(server.tasks) == 7 - job.status.get("unsent", 0) - stuck * (when == "before")
        assert len(job.job_ids) == len(server.submissions) - (bool(stuck) and when == "after")

        attempt(path, resend_unconfirmed=True)
        assert csq.Job.load(path).status == {"done": 7}
        assert csq.Job.load(path).job_ids[: len(job.job_ids)] == job.job_ids
        assert len(server.tasks) == 7 + stuck * (when == "after")


@pytest.mark.parametrize("fault", [MISHAPS[0], *sweep(MISHAPS[1:])], ids=repr)
def test_a_failed_look_up_sends_nothing_again(server, path, fault):
    service = server.service(V3, max_retry_seconds=0)
    server.after("create", Refusal(504))
    server.before("fetch", fault)
    with pytest.raises(csq.UnavailableError, match="7 circuits may or may not.*--resend-unconf"):
        qpu_job(path).submit(service)
    qpu_job(path).submit(service, resend_unconfirmed=True)
    assert csq.Job.load(path).job_ids == [submission.id for submission in server.submissions]
    assert len(server.tasks) == 7


def test_consent_to_resend_covers_one_attempt(server, path):
    server.after("create", Refusal(504), Refusal(504))
    for tasks, resend in [(7, False), (7, False), (14, True), (14, False)]:
        with pytest.raises(csq.UnavailableError, match="may or may not have arrived"):
            qpu_job(path).submit(server.service(V2), resend_unconfirmed=resend)
        assert len(server.tasks) == tasks


def test_a_look_up_by_tag_carries_the_providers_credentials(server, path):
    server.after("create", Hangup())
    qpu_job(path).submit(server.service(V3, cq_token="dummy-cq"), options={"ibmq_token": "dummy-i"})
    assert server.requests[-1] == "fetch"
    assert (server.headers["cq_token"], server.headers["ibmq_token"]) == ("dummy-cq", "dummy-i")


def test_a_circuit_that_ran_despite_its_status_is_not_paid_for_again(server, service, path):
    job = qpu_job(path)
    job.submit(service)
    early, late = server.tasks[:2]
    early.status = late.status = "failed"
    early.reports_counts = True
    job.wait(service)
    assert job.status == {"done": 6, "failed": 1}
    late.status = "completed"
    job.submit(service, retry_failed=True)
    assert job.status == {"done": 7} and len(server.tasks) == 7
