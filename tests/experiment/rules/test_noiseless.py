"""Without noise, the stated bound holds for every encoding, however shallow."""

import itertools

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_supercheq as csq
from tests.experiment.rules.test_decoys import SHALLOWEST, SWEEP


@pytest.mark.parametrize("encoding", SWEEP, ids=str)
def test_counted_errors_are_within_the_bound(encoding):
    files = [index.to_bytes(2) for index in range(201)]
    pairs = enumerate(itertools.pairwise(files))
    verdicts = [csq.compare(a, b, encoding, error=0.25, seed=seed) for seed, (a, b) in pairs]
    assert (verdicts[0].copies, verdicts[0].error_bound) == (5, 0.75**5)
    assert stats.binom.sf(sum(map(bool, verdicts)) - 1, len(verdicts), 0.75**5) > 1e-3


@pytest.mark.parametrize("encoding", SHALLOWEST, ids=str)
def test_the_mean_fidelity_is_at_most_a_half(encoding):
    states = csq.state_vectors(encoding, [index.to_bytes(2) for index in range(4000)])
    fidelities = abs(np.vecdot(states[::2], states[1::2])) ** 2
    assert fidelities.mean() < 0.5 + 4 * stats.sem(fidelities)


def test_a_pair_that_collides_in_one_codebook_is_still_told_apart():
    encoding, files = csq.LocalRandomEncoding(), [index.to_bytes(2) for index in range(400)]
    survey = csq.survey(encoding, files)
    a, b = (files[index] for index in survey.worst_pair)
    assert ((1 + survey.max_fidelity) / 2) ** 49 > 0.4
    assert not any(csq.compare(a, b, encoding, seed=seed) for seed in range(20))


def test_on_a_sampler_too_each_copy_has_a_codebook_of_its_own(monkeypatch):
    circuits, run = set(), cirq.Simulator.run

    def recording(self, circuit, **options):
        circuits.add(circuit.freeze())
        return run(self, circuit, **options)

    monkeypatch.setattr(cirq.Simulator, "run", recording)
    verdict = csq.compare("1", "1", SHALLOWEST[0], error=0.25, sampler=cirq.Simulator(seed=0))
    assert len(circuits) == verdict.copies == 5


def test_a_test_that_is_not_linear_is_bounded_by_its_worst_mixture():
    test = csq.CollectiveSwapTest(3)
    miss = csq.HaarEncoding(1).miss_probability(8, test.pass_probability)
    assert miss == pytest.approx((test.pass_probability(0) + 1) / 2)
    assert miss > test.pass_probability(0.5)


def test_fingerprints_that_are_all_alike_are_refused():
    with pytest.raises(csq.InvalidInputError, match="more depth"):
        csq.compare("1", "0", csq.BrickworkEncoding(4, 0))


def test_too_few_shots_can_show_a_difference_but_not_equality():
    with pytest.raises(csq.InconclusiveError, match="Take 30 shots"):
        csq.compare("101", "101", csq.GraphEncoding(), shots=5)
    assert not csq.compare("101", "011", csq.GraphEncoding(), shots=29, seed=0)
