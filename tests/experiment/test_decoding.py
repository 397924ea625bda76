"""One decoder reads a sampler's results and a job's counts, and discards the same shots."""

import dataclasses

import numpy as np
import pytest

import cirq_supercheq as csq
from tests.machines import Machine
from tests.oracles import assert_binomial

GRAPH = csq.GraphEncoding()


def losing_atoms(bits, rng, time):
    return np.where(rng.random(bits.shape) < 0.01, 2, bits)


@pytest.mark.parametrize("name", [None, "algiers"])
def test_a_comparison_leaves_a_lost_shot_out_of_its_outcomes_and_counts_it_as_failed(name):
    comparison = csq.Comparison(GRAPH, "101", "101", device=name and csq.device_named(name))
    result = Machine(misread=losing_atoms).run(comparison.circuit, repetitions=1000)
    whole = (result.measurements["referee"] < 2).all(axis=1).sum()
    assert comparison.outcomes(result).weights.sum() == whole < 1000
    assert comparison.estimate(result).pass_rate == whole / 1000


def test_compare_and_a_job_count_the_same_shots_as_failed():
    options = {"shots": 300, "error": 1e-3, "seed": 0}
    encoding, machine = csq.HaarEncoding(2), Machine(misread=losing_atoms)
    job = csq.Job(encoding, ["0", "0"], **options)
    job.run(machine)
    for verdict in (
        job.result().verdict(),
        csq.compare("0", "0", encoding, sampler=machine, **options),
    ):
        assert verdict.equal
        assert_binomial(verdict.passes, verdict.copies, 0.99**4)


def test_results_that_are_not_the_circuits_are_refused():
    for misread, message in [
        (lambda b, *_: b[:, 1:], "bits each"),
        (lambda b, *_: b[:0], "no shots"),
    ]:
        with pytest.raises(csq.InvalidInputError, match=message):
            csq.Job(GRAPH, ["1", "1"]).run(Machine(misread=misread))
    comparison = csq.Comparison(GRAPH, "1", "1")
    lost = Machine(misread=lambda bits, *_: bits + 2).run(comparison.circuit, repetitions=5)
    with pytest.raises(csq.InvalidInputError, match="other than 0 and 1"):
        comparison.outcomes(lost)


def test_a_comparison_takes_a_tests_own_estimate():
    class Halved(csq.DestructiveSwapTest):
        def estimate(self, result, confidence=0.95):
            return dataclasses.replace(super().estimate(result, confidence), fidelity=0.5)

    comparison = csq.Comparison(GRAPH, "1", "1", Halved())
    assert comparison.estimate(Machine().run(comparison.circuit, repetitions=5)).fidelity == 0.5
