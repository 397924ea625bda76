"""What users stored with each release opens whole."""

import json
import re
import shutil
from pathlib import Path

import cirq
import pytest

import cirq_supercheq as csq
from tests.jobs.job_fixtures import equalities, server  # noqa: F401
from tests.released import samples
from tests.sweeps import exhaustive

FIRST, SECOND = map(Path(__file__).with_name, ("fc9d7f6", "2676fec"))


@pytest.mark.parametrize(
    ("folder", "values"), [(FIRST, samples.values), (SECOND, samples.later_values)]
)
def test_cirq_json_reads_back_and_is_written_alike(folder, values):
    stored = json.loads((folder / "values.json").read_text())
    for document, value in zip(stored, values(), strict=True):
        assert cirq.read_json(json_text=json.dumps(document)) == value
        assert json.loads(cirq.to_json(value))["cirq_type"] == document["cirq_type"]


@pytest.mark.parametrize("name", samples.PROTOCOLS)
def test_messages_are_judged_with_each_other_and_with_new_ones(name):
    protocol, (same, other) = samples.PROTOCOLS[name], samples.REPLICAS
    alice, bob = ((FIRST / f"{name}.{party}.bin").read_bytes() for party in ("alice", "bob"))
    assert protocol.referee(alice, bob).equal
    assert protocol.referee(alice, protocol.bob_message(same, seed=3)).equal
    assert not protocol.referee(protocol.alice_message(other, seed=3), bob).equal


@pytest.mark.parametrize("open_job", [csq.Job.load, samples.exported_job])
def test_an_exported_job_takes_its_counts(tmp_path, open_job):
    job = open_job(shutil.copy(FIRST / "exported.job.json", tmp_path))
    assert job.status == {"unsent": 9}
    job.add_counts(FIRST / "exported.counts.json")
    assert equalities(job) == samples.TRUTH


def test_a_half_submitted_job_sends_only_the_rest(tmp_path, server):  # noqa: F811
    job = samples.submitted_job(shutil.copy(FIRST / "half-submitted.job.json", tmp_path))
    assert job.status == {"done": 4, "unsent": 5}
    (first_id,) = job.job_ids
    job.submit(server.service())
    job.wait(server.service())
    assert len(server.tasks) == 5 and job.job_ids[0] == first_id
    assert equalities(job) == samples.TRUTH


def test_an_unfinished_checkpoint_resumes(tmp_path):
    done = []
    resumed = samples.noisy_survey(
        checkpoint=shutil.copy(FIRST / "unfinished.checkpoint.json", tmp_path),
        progress=lambda count, _: done.append(count),
    )
    fresh = samples.noisy_survey()
    assert fresh.num_pairs // 4 < done[0] < fresh.num_pairs
    assert (resumed.worst_pair, resumed.num_pairs) == (fresh.worst_pair, fresh.num_pairs)
    assert resumed.gap == pytest.approx(fresh.gap, abs=1e-6)


def test_an_unfinished_screened_checkpoint_resumes(tmp_path):
    done = []
    resumed = samples.screened_survey(
        checkpoint=shutil.copy(SECOND / "screened.checkpoint.json", tmp_path),
        progress=lambda count, _: done.append(count),
    )
    fresh = samples.screened_survey()
    assert fresh.num_pairs // 4 < done[0] < fresh.num_pairs and resumed.histogram_error > 0
    assert (resumed.worst_pair, resumed.num_pairs) == (fresh.worst_pair, fresh.num_pairs)


@pytest.mark.parametrize(
    ("name", "remake", "circuits", "error"),
    [("decoys", samples.decoy_job, 50, 1e-3), ("twirls", samples.twirled_job, 99, 0.01)],
)
def test_a_finished_job_keeps_its_verdicts(tmp_path, name, remake, circuits, error):
    stored = SECOND / f"{name}.job.json"
    path = Path(shutil.copy(stored, tmp_path))
    for job in (csq.Job.load(path), remake(path)):
        assert job.status == {"done": circuits} and equalities(job) == samples.TRUTH
        assert job.result().verdict().error_bound <= error and job.result().checked
    assert path.read_bytes() == stored.read_bytes()


@pytest.mark.parametrize(
    ("name", "remake", "sampler"),
    [
        exhaustive("twirls", samples.twirled_job, samples.overshooting_simulator),
        ("sqale", samples.sqale_job, lambda: csq.SqaleDevice(2, 4).sampler(1)),
    ],
)
def test_a_half_run_job_runs_only_the_rest(tmp_path, name, remake, sampler):
    path = Path(shutil.copy(SECOND / f"{name}-half-run.job.json", tmp_path))
    before = json.loads(path.read_text())["trials"]
    job = remake(path)
    job.run(sampler())
    after = json.loads(path.read_text())["trials"]
    assert list(after) == list(before) and equalities(job) == samples.TRUTH
    assert all(trial["counts"] in (None, after[name]["counts"]) for name, trial in before.items())


def test_what_an_earlier_release_left_unproven_is_said():
    for name, line, fine_print in [
        ("twirls", "assumes Pauli noise outside the gates", "is Pauli at the hand-over"),
        ("decoys", "repeat", "treats a repeated circuit as it does a new one"),
        ("sqale-half-run", "an earlier release recorded", "what an earlier release took it for"),
    ]:
        verdict = csq.Job.load(SECOND / f"{name}.job.json").result().verdict()
        assert line in verdict.guarantee and fine_print in verdict.fine_print


def test_an_untwirled_job_from_a_sqale_machine_keeps_only_its_differences():
    """Its pulses were not Clifford, so even Pauli noise could have made distinct files pass."""
    job = csq.Job.load(SECOND / "sqale-imported.job.json")
    assert equalities(job) == {(0, 2): False, (1, 2): False}


def test_shared_codebooks_give_no_verdict_where_a_repeated_circuit_fares_worse(tmp_path):
    document = json.loads((SECOND / "decoys.job.json").read_text())
    seen = set()
    for name, trial in document["trials"].items():
        if found := re.fullmatch(r"pair_(0_1|0_2|1_2)(_\d+)?", name):
            # As for three replicas, of which only the first to run in a codebook passes well.
            passes = 60 if found[2] in seen else 98
            trial["counts"] = {"0000": passes, "1010": 100 - passes}
            seen.add(found[2])
    (path := tmp_path / "job.json").write_text(json.dumps(document))
    result = csq.Job.load(path).result()
    assert not result.verdicts and "has run before" in str(result.undecided[0, 1])


def test_a_twirled_job_keeps_its_twirls_and_their_assumption(tmp_path):
    job = samples.twirled_job(shutil.copy(SECOND / "twirls.job.json", tmp_path))
    # An export is refused unless every circuit's bits are flipped as they were.
    job.export(tmp_path / "again")
    assert "Pauli noise outside the gates" in job.result().verdict().guarantee


def test_self_tests_that_another_release_compiled_are_not_held_against_a_twirled_pair(tmp_path):
    def result_with_another_release_for(*names):
        document = json.loads((SECOND / "twirls.job.json").read_text())
        for name, trial in document["trials"].items():
            if name.startswith(names):
                trial["decoding"]["compiled_by"] = "0.0.0"
        (tmp_path / "job.json").write_text(json.dumps(document))
        return csq.Job.load(tmp_path / "job.json").result()

    verdict = result_with_another_release_for("pair_0_0").verdict(0, 2)
    assert verdict.calibration_copies == 16 * 40
    assert "two releases" in verdict.guarantee and "Two releases" in verdict.fine_print
    assert "one release" in str(result_with_another_release_for("pair_0_2").undecided[0, 2])


@pytest.mark.parametrize("name", ["coherent", "pauli"])
def test_a_job_half_run_with_a_twirl_for_each_shot_goes_on_under_the_same_average(tmp_path, name):
    job, sampler = samples.averaged_job(name, shutil.copy(SECOND / f"{name}.job.json", tmp_path))
    assert job.status == {"done": 4, "unsent": 1}
    job.run(sampler)
    assert job.result().verdict().equal
