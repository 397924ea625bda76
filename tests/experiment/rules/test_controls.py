"""Counts that contradict what a verdict would assume give none, and say why."""

import collections
import contextlib
import dataclasses
import json
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.experiment.account import Gates, Noise, NoiseAccount, Twirl
from cirq_supercheq.experiment.rules.threshold import ThresholdExperiment
from tests.jobs.job_fixtures import equalities, make_job, path, run_in_the_lab, server
from tests.machines import Machine, flipping, with_decaying_readout
from tests.oracles import assert_within_bound

__all__ = ["path", "server"]

GRAPH = csq.GraphEncoding()
UNTWIRLED = ThresholdExperiment(
    encoding=GRAPH,
    test=csq.DestructiveSwapTest(),
    lengths=(6, 6),
    shots=1000,
    account=NoiseAccount(gates=Gates.CLIFFORD),
    has_controls=True,
)
DRY_RUN = dataclasses.replace(UNTWIRLED, account=NoiseAccount(noise=Noise.NONE))
TWIRLED = dataclasses.replace(UNTWIRLED, rounds=60, account=NoiseAccount(twirl=Twirl.WHOLE))


def judged(experiment, pair, hers=900, his=900, distinct=560, again=None, error=1e-6):
    """Returns the verdict if each kind of circuit passes so often in every round."""
    passes = {"pair_0_1": pair, "pair_0_0": hers, "pair_1_1": his}
    passes |= {"control_distinct": distinct, "control_equal": hers if again is None else again}
    tallies = {
        name: csq.Tally(next(n for kind, n in passes.items() if name.startswith(kind)), 1000)
        for name in experiment.trials()
    }
    return experiment.verdict(tallies, error, "by hand")


@pytest.mark.parametrize(
    ("experiment", "counts", "message"),
    [
        (UNTWIRLED, {"pair": 900, "distinct": 700}, "files known to differ passed 70.0%"),
        (TWIRLED, {"pair": 990, "hers": 990, "his": 990, "distinct": 900}, "known to differ"),
        (DRY_RUN, dict.fromkeys(["pair", "hers", "his", "distinct"], 1000), "known to differ"),
        (UNTWIRLED, {"pair": 900, "hers": 800, "his": 800}, "against itself only 80.0%"),
        (UNTWIRLED, {"pair": 850, "hers": 900, "his": 760}, "against itself only 76.0%"),
        (TWIRLED, {"pair": 990, "hers": 900, "his": 900}, "against itself only 90.0%"),
        (UNTWIRLED, {"pair": 600, "again": 750}, "75.0% when the same circuit ran again"),
        (UNTWIRLED, {"pair": 835, "again": 835, "hers": 880, "his": 930}, "ran again"),
    ],
)
def test_each_contradiction_is_named(experiment, counts, message):
    with pytest.raises(csq.InconclusiveError, match=message):
        judged(experiment, **counts)


@pytest.mark.parametrize("experiment", [UNTWIRLED, TWIRLED])
def test_sound_controls_leave_both_verdicts(experiment):
    verdict = judged(experiment, 990, 990, 990, distinct=625)
    assert verdict.equal and "a distinct control passed 62.5%" in verdict.evidence
    assert not judged(experiment, 560).equal


def test_at_a_loose_error_the_pair_must_still_beat_its_control():
    experiment = dataclasses.replace(UNTWIRLED, shots=7)
    tallies = dict.fromkeys(experiment.trials(), csq.Tally(7, 7))
    with pytest.raises(csq.InconclusiveError, match="known to differ"):
        experiment.verdict(tallies, 0.05, "by hand")
    assert experiment.verdict(tallies | {"control_distinct_0": csq.Tally(6, 7)}, 0.05, "by hand")


@pytest.mark.exhaustive
def test_controls_seldom_withhold_a_verdict_from_a_machine_at_the_edge_of_its_assumption():
    rng, withheld, runs = np.random.default_rng(0), 0, 1000
    for _ in range(runs):
        pair, hers, his, again = rng.binomial(1000, 0.9, 4)
        try:
            judged(UNTWIRLED, pair, hers, his, rng.binomial(1000, 5 / 8), again)
        except csq.InconclusiveError:
            withheld += 1
    assert_within_bound(withheld, runs, 4e-4)


def test_among_twirls_drift_does_not_make_equal_files_different():
    """Fisher's test takes each shot for an observation, and alone it errs half of the time."""
    verdicts = collections.Counter()
    for seed in range(40):
        experiment = dataclasses.replace(TWIRLED, rounds=20, shots=100, seed=seed)
        names = list(experiment.trials())
        passes = np.random.default_rng(seed).permuted(np.linspace(50, 100, len(names)).round())
        tallies = {name: csq.Tally(n, 100) for name, n in zip(names, passes, strict=True)}
        try:
            verdicts[experiment.verdict(tallies, 0.01, "by hand").equal] += 1
        except csq.InconclusiveError as error:
            verdicts["drift" if "drift could explain" in str(error) else None] += 1
    assert not verdicts[False] and verdicts["drift"] > 3


def test_a_few_twirls_cannot_outweigh_many_in_which_a_stuck_machine_tied():
    tallies = dict.fromkeys(TWIRLED.trials(), csq.Tally(500, 1000))
    for number in range(4):
        tallies |= {TWIRLED.rounds_of(i, i)[number]: csq.Tally(1000, 1000) for i in (0, 1)}
    with pytest.raises(csq.InconclusiveError, match="in only 4 of 60 twirls"):
        TWIRLED.verdict(tallies, 1e-6, "by hand")


def test_a_claim_of_no_noise_falls_to_one_failure_that_distinct_files_would_not_explain():
    flawless = {"hers": 1000, "his": 1000, "distinct": 625}
    assert "assumes no noise" in judged(DRY_RUN, 1000, **flawless).guarantee
    assert judged(DRY_RUN, 625, **flawless).false_different_bound == 0
    with pytest.raises(csq.InconclusiveError):
        judged(DRY_RUN, 999, **flawless)


@pytest.mark.parametrize(
    "options",
    [{}, {"encoding": csq.CodeEncoding()}, {"test": csq.CrossCheckTest()}, {"error": 0.2}],
    ids=str,
)
def test_a_stuck_sampler_gives_no_verdict(options):
    with pytest.raises(csq.InconclusiveError, match="files known to differ passed 100.0%"):
        csq.compare("101", "100", sampler=cirq.ZerosSampler(), **options)
    assert csq.compare("101", "101", sampler=Machine(), **options)
    assert not csq.compare("101", "011", sampler=Machine(), **options | {"error": 1e-6})


def test_a_cross_check_gives_no_verdict_once_noise_shows():
    machine = Machine(misread=flipping(lambda time: 0.3 * (time >= 2)))
    with pytest.raises(csq.InconclusiveError, match="against itself"):
        csq.compare("101", "101", sampler=machine, test=csq.CrossCheckTest())


def test_noise_too_faint_for_the_trial_tests_does_not_make_equal_files_different():
    def once_a_circuit(bits, rng, time):
        # The first two circuits are the trial tests. Only the pair has so few shots.
        bits[0] = [1, 0, 0, 1, 0, 0] if time >= 2 and len(bits) == 30 else bits[0]
        return bits

    with pytest.raises(csq.InconclusiveError):
        csq.compare("101", "101", sampler=Machine(misread=once_a_circuit))


def test_a_dry_run_that_returns_zeros_gives_no_verdict(server, path):
    server.machine = cirq.ZerosSampler()
    job = make_job(path, target="cq_sqale_qpu", method="dry-run")
    job.submit(server.service())
    job.wait(server.service())
    assert not job.result().verdicts and "wrong answer to probe_0" in str(job.result().undecided)


def test_coherent_noise_on_an_unknown_machine_is_caught_although_pauli_noise_is_assumed():
    job = csq.Job(GRAPH, ["111111", "111000"], shots=20_000)
    job.run(Machine(csq.NoisySampler(csq.CoherentNoise(0.5), seed=0)))
    assert not any(job.result().verdicts.values())


@pytest.mark.exhaustive
def test_a_subclass_whose_readout_decays_does_not_make_distinct_files_equal():
    sampler = with_decaying_readout(csq.NoisySampler)(csq.PauliNoise(), seed=0)
    with contextlib.suppress(csq.InconclusiveError):
        assert not csq.compare("101", "100", sampler=sampler, seed=0)


def test_counts_without_the_controls_are_judged_and_say_so(tmp_path):
    job = csq.Job(GRAPH, ["101", "101"])
    job.export(tmp_path)
    counts = run_in_the_lab(tmp_path, cirq.Simulator(seed=0))
    job.add_counts({name: counts[name] for name in ("pair_0_0", "pair_1_1", "pair_0_1")})
    assert "no control has checked this" in job.result().verdict().guarantee
    job.add_counts(counts)
    assert (
        equalities(job) == {(0, 1): True} and "no control" not in job.result().verdict().guarantee
    )


def test_the_probes_of_a_version_1_job_serve_as_its_controls(path):
    stored = Path(__file__).parents[2] / "released" / "fc9d7f6"
    job = csq.Job.load(shutil.copy(stored / "exported.job.json", path))
    counts = json.loads((stored / "exported.counts.json").read_text())
    job.add_counts(counts | {"probe_0": counts["pair_0_0"]}, bit_order="cirq")
    assert "known to differ" in str(job.result().undecided[0, 1])


def test_each_length_of_file_has_controls_of_its_own():
    def stuck_when_wide(bits, rng, time):
        # A known answer has no more than one outcome, and is left alone.
        return bits * (bits.shape[1] == 4 or len(np.unique(bits, axis=0)) == 1)

    job = csq.Job(GRAPH, ["1", "101", "1", "100"])
    job.run(Machine(misread=stuck_when_wide))
    result = job.result()
    assert result.checked and result.verdict(0, 2).equal
    assert "known to differ" in str(result.undecided[1, 3])
