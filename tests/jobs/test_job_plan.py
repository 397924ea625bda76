"""A job plans for a machine that is worse than its model."""

import dataclasses

import numpy as np
import pytest

import cirq_supercheq as csq
from benchmarks.real_runs import WorseMachine
from cirq_supercheq.experiment import rehearsal
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import TrialCircuits
from cirq_supercheq.experiment.experiment import Trial
from cirq_supercheq.foundation.bits import as_bits
from tests.jobs.job_fixtures import equalities

GRAPH, FILES = csq.GraphEncoding(), ["1", "1", "0"]
LINE = csq.HeavyHexDevice.lattice(1, 4)


def shots(device=LINE, **settings):
    return csq.Job(GRAPH, FILES, device=device, shots="auto", seed=0, **settings).shots


def test_only_the_plan_with_a_margin_concludes_at_three_times_the_loss():
    device, files = csq.HeavyHexDevice.lattice(1, 6), ["111", "111"]
    for margin, verdicts in [({}, {(0, 1): True}), ({"margin": 1}, {})]:
        job = csq.Job(GRAPH, files, device=device, shots="auto", seed=0, **margin)
        job.run(WorseMachine(device, 3, seed=0))
        assert equalities(job) == verdicts


def test_the_rehearsal_of_decoys_foresees_a_machine_with_three_times_the_errors():
    test, bench = csq.DestructiveSwapTest(), Bench(device=LINE, seed=0)
    circuits = TrialCircuits(csq.HaarEncoding(2), test, [as_bits("1")], LINE)
    foreseen = rehearsal.decoy_rates(bench, circuits, test, loss_factor=3).equal.mean()
    machine, seeds = Bench(WorseMachine(LINE, 3, seed=0)), [bytes([n]) * 32 for n in range(4)]
    rates = [machine.tally(circuits.runnable(Trial(s, s)), test, 20_000).rate for s in seeds]
    # A plan may err towards more failures than the machine has, but never towards fewer.
    assert 1 <= (1 - foreseen) / (1 - np.mean(rates)) < 1.5


@pytest.mark.exhaustive
def test_the_margin_decides_between_graph_states_and_decoys():
    def encoding(**margin):
        return csq.forecast(
            3, csq.HeavyHexDevice.lattice(1, 6), error=1e-3, as_job=True, **margin
        ).encoding

    assert encoding(margin=1) == GRAPH and encoding().has_codebooks


def test_our_own_simulation_gets_no_margin():
    assert csq.forecast(1, LINE, margin=9).shots == csq.forecast(1, LINE, margin=1).shots


@pytest.mark.parametrize(("measured", "like_margin"), [(2, 4), (0.5, 2)])
def test_layer_fidelities_can_only_make_a_plan_more_cautious(measured, like_margin):
    chain = (0, 1, 2, 3)
    fidelity = LINE.modelled_layer_fidelity(chain) ** measured
    device = dataclasses.replace(LINE, layer_fidelities=[(chain, fidelity)])
    assert shots(device, margin=2) == shots(margin=like_margin) > shots(margin=1)


def test_a_margin_that_nothing_can_meet_is_dropped_with_a_warning():
    with pytest.warns(UserWarning, match="no margin, since at 100 times"):
        planned = shots(margin=100)
    assert planned < shots(margin=2)


@pytest.mark.parametrize("margin", [0.5, float("inf"), float("nan"), "3", True])
def test_a_bad_margin_is_refused(margin):
    with pytest.raises(csq.InvalidInputError, match="margin must be"):
        shots(margin=margin)
