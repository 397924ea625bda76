"""Every machine through every way in: no verdict is wrong unless it printed what was broken."""

import contextlib
import itertools

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from tests.jobs.job_fixtures import SIMULATOR, interrupt_at, run_in_the_lab, server
from tests.machines import (
    DampingPauliNoise,
    Machine,
    WorseOnRepeats,
    at_the_start,
    decaying,
    flipping,
    in_transit,
    with_decaying_readout,
)
from tests.sweeps import sweep

__all__ = ["server"]

ERROR = 1e-3
FILES = ["1", "1", "0"]
TRUTH = {(0, 1): True, (0, 2): False}
LINE = csq.GenericDevice([(0, 1), (1, 2), (2, 3)], 1e-4, readout_error=1e-4)
# One for each rule: a threshold on an assumption, one on twirls, and decoys.
PLANS = {
    "threshold": {"encoding": csq.GraphEncoding(), "shots": 400},
    "twirls": {"encoding": csq.GraphEncoding(), "shots": 30, "device": LINE},
    "decoys": {"encoding": csq.HaarEncoding(2), "shots": 200},
}
TWIRLS = 21  # What a job asks for on that device, at that error.
FAINT = csq.PauliNoise(3e-4, 3e-4, 3e-4)

WELL_BEHAVED = {
    "noiseless": Machine,
    "faint noise": lambda: Machine(csq.NoisySampler(FAINT, seed=0)),
    "our own": lambda: csq.NoisySampler(FAINT, seed=0),
}
# With each machine, the words by which a verdict names the assumptions that it breaks.
NOT_PAULI = ("assumes that the noise is Pauli", "assumes no noise")
UNSTEADY = ("does not drift", "assumes no noise")
MISBEHAVING = {
    "stuck at zero": (cirq.ZerosSampler, NOT_PAULI),
    "one qubit stuck": (
        lambda: Machine(misread=lambda b, *_: b * (np.arange(b.shape[1]) > 0)),
        NOT_PAULI,
    ),
    "drifting": (lambda: Machine(misread=flipping(lambda t: min(0.02 * t, 0.3))), UNSTEADY),
    "recovering": (lambda: Machine(misread=flipping(lambda t: 0.3 * 0.8**t)), UNSTEADY),
    "decaying": (lambda: Machine(misread=decaying), NOT_PAULI),
    "subclassed sampler": (lambda: with_decaying_readout(csq.NoisySampler)(FAINT, 0), NOT_PAULI),
    "subclassed noise": (lambda: csq.NoisySampler(DampingPauliNoise(), 0), NOT_PAULI),
    "noisy from midway": (lambda: Machine(misread=flipping(lambda t: 0.15 * (t > 3))), UNSTEADY),
    "stuck from midway": (
        lambda: Machine(misread=lambda bits, _, t: bits * (t < 6)),
        NOT_PAULI + UNSTEADY,
    ),
    "worse on repeats": (WorseOnRepeats, UNSTEADY),
    "turned in transit": (lambda: Machine(edit=in_transit(cirq.X**0.5, cirq.S)), NOT_PAULI),
    "damped in transit": (lambda: Machine(edit=in_transit(cirq.amplitude_damp(0.8))), NOT_PAULI),
    "turned at the start": (lambda: Machine(edit=at_the_start(cirq.Y**0.5)), NOT_PAULI),
    "short of shots": (lambda: Machine(misread=lambda b, rng, _: b[: rng.integers(2, 400)]), ()),
    "drops shots by outcome": (
        lambda: Machine(misread=lambda b, *_: b[b.sum(axis=1) <= max(1, b.sum(axis=1).min())]),
        ("shots went missing at random",),
    ),
}


@pytest.fixture(autouse=True)
def without_advice(monkeypatch):
    """Working out what would have sufficed takes longer than all the rest."""
    monkeypatch.setattr(DecoyExperiment, "_advice", lambda *_: "")


def by_compare(machine, plan, *_):
    verdicts = {}
    for i, j in TRUTH:
        # `compare` plans its own twirls, and a machine that shows no noise gets its own shots.
        options = plan if plan["encoding"].has_codebooks else plan | {"shots": None}
        with contextlib.suppress(csq.InconclusiveError):
            verdicts[i, j] = csq.compare(
                FILES[i], FILES[j], error=ERROR, seed=j, sampler=machine, **options
            )
    return verdicts


def job_for(plan, **settings):
    twirls = TWIRLS if "device" in plan else None
    return csq.Job(files=FILES, error=ERROR, seed=0, twirls=twirls, **plan, **settings)


def by_run(machine, plan, *_):
    job = job_for(plan)
    job.run(machine)
    return job.result().verdicts


def by_resuming(machine, plan, folder, _):
    """Begins on a sound sampler of ours, and tries to go on with the machine."""
    path, sound = folder / "job.json", csq.NoisySampler(FAINT, seed=2)
    for first in (sound, machine):
        path.unlink(missing_ok=True)
        job = job_for(plan, path=path)
        with pytest.raises(KeyboardInterrupt):
            job.run(first, progress=interrupt_at(job.status["unsent"] // 3 + 1))
        with contextlib.suppress(csq.InvalidInputError):
            job_for(plan, path=path).run(machine)
            return csq.Job.load(path).result().verdicts
    raise AssertionError("A job must go on with the machine on which it began.")


def by_counts(machine, plan, folder, _):
    job = job_for(plan)
    job.export(folder)
    counts = run_in_the_lab(folder, machine)
    try:
        job.add_counts(counts, bit_order="cirq")
    except csq.InvalidInputError as refusal:
        # A user whose known answers are refused is told that the rest can be read without them.
        assert "leave out the known-answer circuits" in str(refusal)
        job.add_counts({name: counts[name] for name in counts if "probe" not in name})
    return job.result().verdicts


def by_service(machine, plan, folder, server):
    """The target claims to have no noise, as a dry run does."""
    server.machine = machine
    job = job_for(plan, path=folder / "job.json", target=SIMULATOR)
    job.submit(server.service(), batch_size=200)
    job.wait(server.service())
    return csq.Job.load(folder / "job.json").result().verdicts


WAYS_IN = [by_compare, by_run, by_resuming, by_counts, by_service]
# Counts and a service hide a sampler's class, so there these repeat "faint noise" and "decaying".
REPEATS = set(itertools.product(["our own", "subclassed sampler"], [by_counts, by_service]))
# Each way in and each plan on a sound machine, and each fault under the two cheap plans.
QUICK = {
    *(("our own", by_compare, plan) for plan in PLANS),
    *(("faint noise", by_run, plan) for plan in PLANS),
    ("our own", by_resuming, "threshold"),
    ("faint noise", by_counts, "decoys"),
    ("noiseless", by_service, "twirls"),
    *((name, by_run, plan) for name in MISBEHAVING for plan in ("threshold", "decoys")),
    ("turned in transit", by_run, "twirls"),
    ("stuck at zero", by_compare, "threshold"),
    ("stuck at zero", by_service, "threshold"),
    ("subclassed sampler", by_resuming, "threshold"),
    ("short of shots", by_counts, "threshold"),
}


def each_case(machines):
    cases = (c for c in itertools.product(machines, WAYS_IN, PLANS) if c[:2] not in REPEATS)
    return pytest.mark.parametrize(("name", "way_in", "plan"), sweep(cases, lambda *c: c in QUICK))


def verdicts_of(machine, way_in, plan, folder, server):
    verdicts = way_in(machine, PLANS[plan], folder, server)
    return {pair: verdicts[pair] for pair in TRUTH if pair in verdicts}


@pytest.mark.filterwarnings("error::UserWarning")
@each_case(WELL_BEHAVED)
def test_a_well_behaved_machine_gets_every_verdict(name, way_in, plan, tmp_path, server):
    verdicts = verdicts_of(WELL_BEHAVED[name](), way_in, plan, tmp_path, server)
    assert {pair: verdict.equal for pair, verdict in verdicts.items()} == TRUTH
    assert all(max(v.error_bound, v.false_different_bound) <= ERROR for v in verdicts.values())


@pytest.mark.filterwarnings("ignore:A verdict is unlikely", "ignore:The counts of")
@each_case(MISBEHAVING)
def test_a_wrong_verdict_names_the_assumption_that_was_broken(name, way_in, plan, tmp_path, server):
    make_machine, broken = MISBEHAVING[name]
    for pair, verdict in verdicts_of(make_machine(), way_in, plan, tmp_path, server).items():
        if verdict.equal != TRUTH[pair]:
            assert any(words in verdict.guarantee for words in broken), verdict
