"""The decoy rule's bounds, by counting its errors where they are frequent enough to count."""

import contextlib
import dataclasses
import itertools

import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.encodings.random import stream
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment, DecoyRates
from cirq_supercheq.foundation.bits import as_bits
from cirq_supercheq.simulation.swap_tests import seeded_fidelity
from tests.oracles import assert_within_bound
from tests.sweeps import sweep

SHALLOWEST = [
    csq.HaarEncoding(1),
    csq.BrickworkEncoding(1, 1),
    csq.BrickworkEncoding(3, 1),
    csq.LocalRandomEncoding(3, 1),
    csq.QuantumVolumeEncoding(3, 1),
    csq.NeutralAtomEncoding(2, 0),
]
# One qubit is the worst case, since its mean fidelity is the whole 1/2.
SWEEP = [SHALLOWEST[0], *sweep(SHALLOWEST[1:])]
ERROR, RUNS, SHOTS = 0.2, 200, 12
EXPERIMENT = DecoyExperiment(
    encoding=SHALLOWEST[0],
    test=csq.DestructiveSwapTest(),
    lengths=(16, 16),
    shots=SHOTS,
    rounds=3,
    decoys=3,
    gives_advice=False,
)


def fidelity_of(trial, encoding, files):
    def seed(file):
        if isinstance(file, bytes):
            return np.frombuffer(file, np.uint8)
        return encoding.codebook_seeds(stream.absorb(as_bits(files[file])), [trial.codebook])[0]

    alice, bob = seed(trial.alice), seed(trial.bob)
    return 1.0 if (alice == bob).all() else seeded_fidelity(encoding, np.array([alice, bob]))


def count_verdicts(encoding, machine, are_equal):
    """Returns the right and the wrong verdicts; `machine(fidelity, time)` is a pass probability."""
    rng, verdicts = np.random.default_rng(0), []
    for run in range(RUNS):
        files = [run.to_bytes(2), (run + (not are_equal) * RUNS).to_bytes(2)]
        experiment = dataclasses.replace(EXPERIMENT, encoding=encoding, seed=run)
        trials = experiment.trials()
        tallies = {}
        for position, (name, trial) in enumerate(trials.items()):
            chance = machine(fidelity_of(trial, encoding, files), position / (len(trials) - 1))
            tallies[name] = csq.Tally(rng.binomial(SHOTS, chance), SHOTS)
        with contextlib.suppress(csq.InconclusiveError):
            verdict = experiment.verdict(tallies, ERROR, "by hand")
            assert verdict.error_bound == verdict.false_different_bound <= ERROR
            verdicts.append(verdict.equal)
    return verdicts.count(are_equal), verdicts.count(not are_equal)


@pytest.mark.parametrize("are_equal", [True, False])
@pytest.mark.parametrize("encoding", SWEEP, ids=str)
def test_every_family_from_its_least_depth_on_a_machine_that_drifts(encoding, are_equal):
    def recovering(fidelity, time):
        return (1 + (0.5 + 0.5 * time) * fidelity) / 2

    right, wrong = count_verdicts(encoding, recovering, are_equal)
    assert_within_bound(wrong, RUNS, ERROR)
    assert right > max(2 * wrong, RUNS / 10)


@pytest.mark.parametrize("are_equal", [True, False])
@pytest.mark.parametrize(
    "machine", [lambda _, time: time, lambda _, time: 1 - time, *sweep([lambda *_: 1])]
)
def test_a_machine_that_ignores_the_circuits(machine, are_equal):
    """In any fixed order, one of the two drifts would carry the pair past its decoys."""
    _, wrong = count_verdicts(SHALLOWEST[0], machine, are_equal)
    assert_within_bound(wrong, RUNS, ERROR)


@pytest.mark.parametrize("error", [0.06, 0.2, 0.4])
def test_the_stated_bound_is_the_share_of_all_orders_that_mislead(error):
    """The pair is exchangeable with one group of decoys, and the other lies far from both."""
    for alike, others, mistake in [("distinct", "equal", True), ("equal", "distinct", False)]:
        mistakes = 0
        for order in itertools.combinations(range(6), 3):
            passes = [*order, *sorted(set(range(6)) - set(order))]
            names = [*EXPERIMENT.rounds_of(0, 1), *(f"decoy_{alike}_{k}" for k in range(3))]
            tallies = {n: csq.Tally(500 + p, 1000) for n, p in zip(names, passes, strict=True)}
            tallies |= {f"decoy_{others}_{k}": csq.Tally(0, 1000) for k in range(3)}
            with contextlib.suppress(csq.InconclusiveError):
                verdict = EXPERIMENT.verdict(tallies, error, "by hand")
                if verdict.equal == mistake:
                    mistakes, stated = mistakes + 1, verdict.error_bound
        assert mistakes / 20 == pytest.approx(stated) and stated <= error


def test_a_pair_that_beats_the_distinct_decoys_but_not_the_midpoint_is_not_equal():
    passes = {"pair": [56, 95, 96], "decoy_equal": [55, 94, 97], "decoy_distinct": [50, 51, 52]}
    names = {kind: [f"{kind}_{k}" for k in range(3)] for kind in passes}
    names["pair"] = EXPERIMENT.rounds_of(0, 1)
    tallies = {
        name: csq.Tally(count, 100)
        for kind in passes
        for name, count in zip(names[kind], passes[kind], strict=True)
    }
    with pytest.raises(csq.InconclusiveError):
        EXPERIMENT.verdict(tallies, 0.05, "by hand")
    assert EXPERIMENT.verdict(tallies | {"pair_0_1": csq.Tally(90, 100)}, 0.05, "by hand")


def test_no_circuit_repeats_within_a_job_or_from_one_seed_to_the_next():
    trials = []
    for seed in range(3):
        experiment = dataclasses.replace(EXPERIMENT, lengths=(8, 8, 8, 5), seed=seed)
        assert len(experiment.trials()) == 3 * 3 + 2 * 3
        trials += [*experiment.trials().values(), *map(experiment.self_test, range(3))]
    # Were the three files replicas, only its codebook would tell one pair's circuit from another's.
    circuits = [trial if isinstance(trial.alice, bytes) else trial.codebook for trial in trials]
    assert len(set(circuits)) == len(circuits)
    nonces = {stream.codebook_nonce(nonce, number) for nonce in range(9) for number in range(9)}
    assert len(nonces) == 81


def test_named_pairs_have_codebooks_of_their_own_and_share_the_decoys():
    experiment = dataclasses.replace(EXPERIMENT, lengths=(8,) * 4, pairs=((0, 1), (2, 3)))
    trials, first, second = experiment.trials(), experiment.needs(0, 1), experiment.needs(2, 3)
    assert set(trials) == {*first, *second} and len({*first} & {*second}) == 2 * 3
    assert len({trials[name].codebook for name in {*first} ^ {*second}}) == 2 * 3


@pytest.mark.parametrize(("pair_shots", "decoy_shots"), [(1000, 3), (3, 1000)])
def test_unequal_shots_keep_the_bound(pair_shots, decoy_shots):
    """A rate from three shots is mostly 1, and so ranks above one from many."""
    experiment = dataclasses.replace(EXPERIMENT, rounds=6, decoys=5)
    rng, error, wrong = np.random.default_rng(0), 0.01, 0
    are_equal = pair_shots > decoy_shots
    rates = {"pair": 0.95, "decoy_equal": 0.95, "decoy_distinct": 0.5 if are_equal else 0.95}
    for _ in range(RUNS):
        tallies = {}
        for name in experiment.needs(0, 1):
            shots = pair_shots if name.startswith("pair") else decoy_shots
            rate = next(rate for kind, rate in rates.items() if name.startswith(kind))
            tallies[name] = csq.Tally(rng.binomial(shots, rate), shots)
        with contextlib.suppress(csq.InconclusiveError):
            wrong += experiment.verdict(tallies, error, "by hand").equal != are_equal
    assert_within_bound(wrong, RUNS, error)


def with_passes(experiment, pair, equal, distinct):
    groups = [experiment.rounds_of(0, 1), experiment.named("equal"), experiment.named("distinct")]
    return {
        name: csq.Tally(passes + number, 1000)
        for names, passes in zip(groups, (pair, equal, distinct), strict=True)
        for number, name in enumerate(names)
    }


def test_one_short_circuit_costs_only_a_subsample_unless_the_counts_are_mitigated():
    tallies = with_passes(EXPERIMENT, 900, 900, 500) | {"decoy_equal_1": csq.Tally(360, 400)}
    verdict = EXPERIMENT.verdict(tallies, 0.05, "by hand")
    assert verdict.equal and "400 shots drawn from each" in verdict.evidence
    assert "no drift within a circuit" in verdict.guarantee and "unequal" in verdict.fine_print
    with pytest.raises(csq.InconclusiveError, match="same number of shots"):
        EXPERIMENT.verdict(tallies | {"pair_0_1": csq.Tally(900.5, 1000)}, 0.05, "by hand")


def test_a_pair_that_beats_the_equal_decoys_is_not_equal():
    experiment = dataclasses.replace(EXPERIMENT, rounds=13, decoys=10)
    assert experiment.verdict(with_passes(experiment, 800, 800, 500), 1e-6, "by hand")
    with pytest.raises(csq.InconclusiveError, match="cannot beat the equal decoys"):
        experiment.verdict(with_passes(experiment, 900, 800, 500), 1e-6, "by hand")


def test_no_experiment_is_planned_where_the_groups_coincide():
    rates = np.linspace(0.5, 0.6, 50)
    assert EXPERIMENT.sized(DecoyRates(rates, rates), 1e-6) is None
    assert EXPERIMENT.sized(DecoyRates(rates + 0.4, rates), 1e-6).rounds == 13
