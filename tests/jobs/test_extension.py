"""More looks after "inconclusive": nothing paid for is lost, and the error holds over them all."""

import contextlib
import itertools
import json
import shutil
from pathlib import Path

import cirq
import pytest
from scipy import stats

import cirq_supercheq as csq
from benchmarks.real_runs import count_wrong_verdicts, fill
from cirq_supercheq.jobs.looks import looks_of
from tests.jobs.job_fixtures import FILES, TRUTH, equalities, interrupt_at, make_job, run_in_the_lab
from tests.jobs.superstaq.server import V2, V3, Hangup, Refusal
from tests.machines import Machine, flipping
from tests.released import samples
from tests.sweeps import exhaustive

GRAPH, QPU = csq.GraphEncoding(), "sqale_boulder_qpu"
RELEASED = Path(__file__).parent.parent / "released" / "2676fec"


def noisy(chance=0.02):
    return Machine(misread=flipping(lambda _: chance))


def counts_in(path):
    trials = json.loads(path.read_text())["trials"]
    return {name: trial["counts"] for name, trial in trials.items() if trial["counts"]}


def at_rates(alone, pair, control=0.5):
    def passes(trial, shots):
        is_pair = isinstance(trial.bob, int)
        return round(shots * (alone if trial.alice == trial.bob else pair if is_pair else control))

    return passes


@pytest.mark.parametrize(
    "settings",
    [
        {"encoding": GRAPH, "shots": 20},
        exhaustive({"encoding": GRAPH, "shots": 10, "twirls": 3, "error": 0.02}),
        {"encoding": csq.HaarEncoding(2), "shots": 3, "error": 0.05},
    ],
    ids=["threshold", "twirls", "decoys"],
)
def test_an_extension_keeps_the_counts_and_reaches_the_verdicts(path, settings):
    job, machine = csq.Job(files=["1", "1", "0"], path=path, seed=0, **settings), noisy()
    job.run(machine)
    paid, first = counts_in(path), job.result()
    assert "Extend the job" in str(first.undecided[0, 1])
    for _ in range(3):
        csq.Job.load(path).extend()
        job.run(machine)
        if not (result := csq.Job.load(path).result()).undecided:
            break
    assert equalities(job) == TRUTH and paid.items() < counts_in(path).items()
    verdict = result.verdict()
    pair = [c for name, c in counts_in(path).items() if "pair_0_1" in name]
    assert verdict.copies == result.estimates[0, 1].shots == sum(sum(c.values()) for c in pair)
    assert verdict.threshold <= verdict.passes and verdict.error_bound < settings.get("error", 1e-6)
    assert f"{machine.shots:,} in all" in str(job)
    counted = counts_in(path).items()
    tests = sum(sum(counts.values()) for name, counts in counted if "probe" not in name)
    assert result.qubits_sent_in_all == tests * verdict.num_qubits
    with pytest.raises(csq.InvalidInputError, match="Every pair has a verdict"):
        job.extend()


def test_only_the_pairs_without_a_verdict_run_again():
    job = csq.Job(GRAPH, ["1", "1", "0"], shots=200)
    fill(job, lambda trial, _: 170 if trial.alice == trial.bob else 150 if trial.bob == 1 else 100)
    assert list(job.result().undecided) == [(0, 1)]
    before = job.result().verdict(0, 2)
    job.extend()
    assert [name for name in job._file.record.trials if "look2_pair" in name] == [
        "look2_pair_0_0",
        "look2_pair_1_1",
        "look2_pair_0_1",
    ]
    assert job.result().verdict(0, 2) == before


def test_two_looks_prove_together_what_neither_does_alone():
    job = csq.Job(GRAPH, ["1", "1"], shots=100)
    fill(job, at_rates(0.84, 0.84))
    job.extend(shots=100)
    fill(job, at_rates(0.84, 0.84))
    alone = stats.binomtest(84, 100, 5 / 8, "greater").pvalue
    assert alone > 1e-6 and stats.combine_pvalues([alone, alone]).pvalue < 0.05e-6
    verdict = job.result().verdict()
    assert (verdict.equal, verdict.passes, verdict.copies) == (True, 168, 200)
    assert verdict.error_bound == pytest.approx(0.95e-6)


@pytest.mark.parametrize(
    "earlier", [[], [0.8], exhaustive([0.6]), [0.7, 0.75], exhaustive([0.5, 0.5, 0.7])], ids=str
)
def test_each_look_needs_exactly_its_share_of_the_error(earlier):
    """The shares are 9/10, 1/20, 1/60, 1/120, ..., which add up to 1."""
    number, shots = len(earlier) + 1, 100
    share = 1e-6 * (0.1 / (number * (number - 1)) if earlier else 0.9)
    chances = [stats.binom.sf(round(rate * shots) - 1, shots, 5 / 8) for rate in earlier]
    chances = [chance if chance < 0.5 else 1 for chance in chances]
    last = 20_000  # With so many shots, one more pass changes the p-value by under a tenth.
    least = next(
        passes
        for passes in range(12_700, last)
        if stats.combine_pvalues([*chances, stats.binom.sf(passes - 1, last, 5 / 8)]).pvalue
        <= share
    )
    for passes in (least - 1, least):
        sizes = [*[shots] * len(earlier), last]
        job = csq.Job(GRAPH, ["1", "1"], shots=sizes[0])
        for rate, following in zip(earlier, sizes[1:], strict=True):
            fill(job, at_rates(rate, rate))
            job.extend(shots=following)
        fill(job, at_rates(passes / last, passes / last))
        assert bool(job.result().verdicts) == (passes == least)


@pytest.mark.parametrize("are_equal", [True, False], ids=["equal", "different"])
@pytest.mark.parametrize("encoding", [GRAPH, csq.HaarEncoding(4)], ids=["threshold", "decoys"])
@pytest.mark.exhaustive
def test_extending_until_the_verdict_is_wrong_stays_within_the_error(encoding, are_equal):
    wrong = count_wrong_verdicts(encoding, are_equal, error=0.2, users=80, looks=4)
    assert 0 < wrong <= stats.binom.isf(1e-3, 80, 0.2)


def test_support_for_one_verdict_does_not_ease_the_other():
    job = csq.Job(GRAPH, ["1", "1"], shots=100)
    fill(job, at_rates(0.84, 0.84))
    job.extend(shots=100)
    fill(job, at_rates(0.84, 0.56))
    assert 1e-8 < stats.fisher_exact([[56, 44], [168, 32]], "less").pvalue < 1e-6
    assert not job.result().verdicts


def test_a_look_that_its_controls_speak_against_lends_nothing():
    def concludes(control):
        job = csq.Job(GRAPH, ["1", "1"], shots=100)
        fill(job, at_rates(0.84, 0.84, control))
        job.extend(shots=100)
        fill(job, at_rates(0.84, 0.84))
        return bool(job.result().verdicts)

    assert concludes(control=0.6) and not concludes(control=0.9)


def test_a_failed_control_cannot_be_extended_away():
    job = csq.Job(GRAPH, ["1", "1"], shots=100)
    fill(job, at_rates(0.95, 0.95, control=0.95))
    with pytest.raises(csq.InconclusiveError, match="files known to differ passed"):
        job.extend(shots=100)


def test_a_flawless_look_does_not_hide_the_noise_of_an_earlier_one():
    job = csq.Job(csq.HypergraphEncoding(3), ["1", "1"], shots=1000)
    fill(job, at_rates(0.99, 0.99))
    job.extend(shots=100)
    fill(job, at_rates(1, 1))
    with pytest.raises(csq.InconclusiveError, match="cannot prove"):
        job.result().verdict()


def test_different_is_pursued_where_equal_is_out_of_reach():
    job = csq.Job(GRAPH, ["1", "0"], shots=2000)
    fill(job, at_rates(0.57, 0.52))
    job.extend()
    fill(job, at_rates(0.57, 0.52))
    assert equalities(job) == {(0, 1): False}


def test_what_an_earlier_look_assumes_is_still_printed():
    job = csq.Job(GRAPH, ["1", "1"], shots=100)
    fill(job, at_rates(0.84, 0.84))
    job._file.record.trials["pair_0_1"].counts = {"00": 83.5, "11": 16.5}
    job.extend(shots=200)
    fill(job, at_rates(0.84, 0.84))
    verdict = job.result().verdict()
    assert verdict.guarantee.count("approximate") == verdict.fine_print.count("approximate") == 1


@pytest.mark.parametrize("encoding", [GRAPH, csq.HaarEncoding(1)], ids=str)
def test_nothing_is_added_where_no_number_of_shots_would_do(path, encoding):
    job = csq.Job(encoding, ["101", "101"], path=path, error=0.01, seed=0)
    job.run(csq.NoisySampler(cirq.depolarize(0.3), seed=0))
    before = path.read_bytes()
    with pytest.raises(csq.InconclusiveError, match="No number of shots"):
        job.extend()
    assert path.read_bytes() == before


def test_a_later_look_repeats_no_codebook_decoy_or_known_answer():
    job = csq.Job(csq.HaarEncoding(2), ["1", "1"], shots=10, seed=0)
    for _ in range(2):
        fill(job, lambda trial, shots: 5)
        job.extend(shots=10)
    record = job._file.record
    trials = [trial for look in looks_of(record) for trial in look.comparisons().values()]
    assert len(set(trials)) == len(trials) == len(record.trials) - len(record.answers)
    assert len({bits for name, bits in record.answers.items() if name.endswith("probe_0")}) == 3


REQUESTS = [("targets", 0), ("info", 0), *itertools.product(["create", "fetch"], [0, 1])]
FAULTS = [Hangup(), Refusal(500), Refusal(504)]


@pytest.mark.filterwarnings("ignore:The limits of")
@pytest.mark.parametrize(
    ("version", "requests", "faults"),
    [
        (V2, [("create", 1)], [Refusal(504)]),
        exhaustive(V2, REQUESTS, FAULTS),
        exhaustive(V3, REQUESTS, FAULTS),
    ],
    ids=["one", V2, V3],
)
def test_no_fault_in_an_extension_pays_twice_or_loses_counts(
    server, path, version, requests, faults
):
    service = server.service(version, max_retry_seconds=0)
    first = make_job(path, ["1", "1"], target=QPU, shots=20)
    first.submit(service)
    first.wait(service)
    saved, paid = path.read_bytes(), counts_in(path)

    def resume(**consent):
        job = make_job(path, ["1", "1"], target=QPU, shots=20)
        job.extend()
        job.submit(service, batch_size=4, **consent)
        job.wait(service)
        return job

    for (action, index), fault, when in itertools.product(requests, faults, ["before", "after"]):
        path.write_bytes(saved)
        del server.submissions[1:]
        getattr(server, when)(action, *[None] * index, fault)
        job = None
        for _ in range(2):
            with contextlib.suppress(csq.UnavailableError):
                job = job or resume()
        assert not any(server._hooks.values()), "The fault was never met."
        assert len(server.tasks) <= 7 + 7
        if job is None:
            assert action == "create" and "unconfirmed" in csq.Job.load(path).status
            job = resume(resend_unconfirmed=True)
        assert job.status == {"done": 14} and paid.items() < counts_in(path).items()
        assert job.result().verdict().equal and {s.shots for s in server.submissions[1:]} == {
            job.shots
        }


def test_an_extension_is_exported_alone_and_takes_only_its_own_counts(path, tmp_path):
    job, folder = csq.Job(GRAPH, ["101", "101"], path=path, shots=30), tmp_path / "lab"
    job.export(folder)
    job.add_counts(first := run_in_the_lab(folder, noisy()))
    job.extend()
    job.export(folder)
    job.export(folder)
    assert json.loads((folder / "look1_manifest.json").read_text())["shots"] == 30
    second = run_in_the_lab(folder, noisy())
    assert all(name.startswith("look2_") for name in second)
    with pytest.raises(csq.InvalidInputError, match="not this job's counts"):
        job.add_counts(list(first.values()))
    job.add_counts(list(second.values()))
    assert job.result().verdict().equal and job.result().checked


def test_an_earlier_looks_counts_are_refused_however_few_the_shots(path, tmp_path):
    job = csq.Job(GRAPH, ["101", "100"], path=path, shots=12)
    job.export(tmp_path)
    job.add_counts(first := run_in_the_lab(tmp_path, cirq.Simulator(seed=0)))
    job.extend(shots=12)
    job.export(tmp_path)
    with pytest.raises(csq.InvalidInputError, match="an earlier look"):
        job.add_counts(list(first.values()))


def test_an_extension_whose_controls_are_unsent_is_still_under_way():
    job = csq.Job(GRAPH, ["1", "1"], shots=5)
    job.run(noisy())
    job.extend(shots=5)

    with pytest.raises(KeyboardInterrupt):
        job.run(noisy(), progress=interrupt_at(12))
    job.extend(shots=5)
    assert job.status == {"done": 12, "unsent": 2}


@pytest.mark.parametrize(
    ("files", "control"), [(["101", "100"], "control_equal_0"), (["101"] * 2, "control_distinct_0")]
)
def test_a_pair_and_a_control_that_changed_places_get_no_verdict(tmp_path, files, control):
    job = csq.Job(GRAPH, files, shots=500)
    job.export(tmp_path)
    counts = run_in_the_lab(tmp_path, noisy())
    job.add_counts(counts | {"pair_0_1": counts[control], control: counts["pair_0_1"]})
    assert not job.result().verdicts
    job.add_counts(counts, replace=True)
    assert job.result().verdict().equal == (files[0] == files[1])


def test_an_extension_that_has_not_begun_is_planned_anew(path):
    job = csq.Job(GRAPH, ["1", "1"], path=path, shots=20)
    job.run(cirq.Simulator(seed=0))
    job.extend(shots=10**6)
    job.extend(shots=40)
    assert (job.shots, job.status) == (40, {"done": 7, "unsent": 7})
    job.run(cirq.Simulator(seed=0))
    assert job.result().verdict().copies == 60


@pytest.mark.exhaustive
def test_a_released_job_is_extended_to_a_smaller_error(tmp_path):
    job = samples.decoy_job(shutil.copy(RELEASED / "decoys.job.json", tmp_path))
    assert "Extend the job" in str(job.result(1e-9).undecided[0, 1])
    job.extend(error=1e-5)
    job.export(tmp_path)
    job.add_counts(run_in_the_lab(tmp_path, csq.NoisySampler(csq.PauliNoise(), seed=0)))
    assert equalities(job) == TRUTH and job.result().verdict().error_bound <= 1e-5


def test_a_released_job_is_extended_only_out_of_the_error_that_it_left(tmp_path):
    job = csq.Job.load(shutil.copy(RELEASED / "decoys.job.json", tmp_path))
    spent = job.result().verdict().error_bound
    job._file.path = None
    fill(job, lambda trial, shots: shots // 2)
    job.extend(shots=100)
    fill(job, lambda trial, shots: shots if trial.alice in (trial.bob, 0) else shots // 2)
    assert job.result().verdict().error_bound == pytest.approx(spent + (1e-3 - spent) / 2)

    twirled = csq.Job.load(shutil.copy(RELEASED / "twirls.job.json", tmp_path))
    with pytest.raises(csq.InconclusiveError, match="kept none of `error`"):
        twirled.extend(error=1e-30)


@pytest.mark.parametrize(
    "change",
    [{"pairs": [[1, 0]]}, {"pairs": [[0, 9]]}, {"pairs": [[0]]}, {"rounds": 2}, {"decoys": 3}],
    ids=str,
)
def test_a_damaged_extension_is_refused(path, change):
    document = json.loads(Path(__file__).with_name("job_v3_extended.json").read_text())
    document["extensions"][0] |= change
    path.write_text(json.dumps(document))
    with pytest.raises(csq.InvalidInputError, match="damaged"):
        csq.Job.load(path)


def test_the_stored_sample_of_an_extended_job_gives_its_verdict():
    verdict = csq.Job.load(Path(__file__).with_name("job_v3_extended.json")).result().verdict()
    assert (verdict.equal, verdict.copies, verdict.error_bound) == (
        True,
        108,
        pytest.approx(9.5e-7),
    )


def test_misuse_is_explained(server, path):
    job = make_job(path, FILES[:2])
    with pytest.raises(csq.InvalidInputError, match="has not run yet"):
        job.extend()
    job.submit(server.service())
    with pytest.raises(csq.UnavailableError, match="has not finished"):
        job.extend()
    with pytest.raises(csq.InvalidInputError, match="shots must be"):
        job.extend(shots=0)
