"""The threshold rule's two bounds, by exact probabilities and a search for the worst input."""

import bisect
import contextlib
import dataclasses
import functools

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_supercheq as csq
from cirq_supercheq.experiment.account import Noise, NoiseAccount, Twirl
from cirq_supercheq.experiment.rules.threshold import ThresholdExperiment
from tests.experiment.exact import FILES, pass_probabilities
from tests.oracles import assert_binomial
from tests.sweeps import sweep

GRAPH = csq.GraphEncoding()
EXPERIMENT = ThresholdExperiment(
    encoding=GRAPH,
    test=csq.DestructiveSwapTest(),
    lengths=(6, 6),
    shots=1,
    account=NoiseAccount(noise=Noise.ANY, is_checked=True, twirls_each_shot=True),
    gives_advice=False,
)
DISTINCT = ~np.eye(len(FILES), dtype=bool)


def judged(pair, alone, shots, error, experiment=EXPERIMENT):
    """Returns the verdict on so many passes of each round, or None if it is inconclusive."""
    tallies = {}
    for number, (passes, both) in enumerate(zip(np.ravel(pair), np.ravel(alone), strict=True)):
        counts = {(0, 1): passes, (0, 0): both // 2, (1, 1): both - both // 2}
        for files, count in counts.items():
            tallies[experiment.rounds_of(*files)[number]] = csq.Tally(int(count), shots)
    with contextlib.suppress(csq.InconclusiveError):
        return experiment.verdict(tallies, error, "by hand")


@functools.cache
def first_equal(shots, error):
    """Returns the fewest passes that give "equal" whatever the other circuits do, and the bound."""
    passes = bisect.bisect_left(range(shots), True, key=lambda n: bool(judged(n, 0, shots, error)))
    verdict = judged(passes, 0, shots, error)
    return verdict.passes, verdict.error_bound


def assert_no_pair_beats_the_bound(rates):
    for shots, error in [(10, 0.3), (100, 0.01), (1000, 1e-6)]:
        passes, stated = first_equal(shots, error)
        worst = stats.binom.sf(passes - 1, shots, rates[DISTINCT]).max()
        assert worst <= stated * (1 + 1e-9) and stated <= error


def test_without_noise_the_bound_is_reached():
    rates = pass_probabilities(csq.NoisySampler(cirq.NO_NOISE))
    assert rates[5, 9] == pytest.approx((1 + csq.fidelity(GRAPH, FILES[5], FILES[9])) / 2)
    assert rates.diagonal() == pytest.approx(1) and rates[DISTINCT].max() == pytest.approx(5 / 8)
    assert_no_pair_beats_the_bound(rates)


@pytest.mark.parametrize(
    "noise",
    [
        csq.ThermalNoise(1000, 2000),
        csq.CoherentNoise(0.5),
        *sweep(
            [
                csq.PauliNoise(),
                csq.PauliNoise(0.3, 0, 0.6),
                csq.ThermalNoise(),
                csq.ThermalNoise(30, 60),
                csq.CoherentNoise(),
                csq.CoherentNoise(np.pi / 2, "y"),
                csq.CoherentNoise(3, "z"),
                csq.HeavyHexDevice.algiers().noise_model(),
                csq.SqaleDevice(2, 4).noise_model(),
                csq.DiraqDevice(8).noise_model(),
            ]
        ),
    ],
    ids=lambda noise: str(noise)[:50],
)
def test_no_pair_of_six_bit_files_passes_for_equal_too_often(noise):
    device = getattr(noise, "device", None)
    sampler = device.sampler(0) if device else csq.NoisySampler(noise, 0)
    rates = pass_probabilities(sampler, device)
    assert_no_pair_beats_the_bound(rates)

    # The sampler does draw from these probabilities.
    for a, b in [(63, 63), np.unravel_index((rates * DISTINCT).argmax(), rates.shape)]:
        comparison = csq.Comparison(GRAPH, FILES[a], FILES[b], device=device)
        result = sampler.twirled().run(comparison.circuit, repetitions=20_000)
        assert_binomial(round(20_000 * comparison.estimate(result).pass_rate), 20_000, rates[a, b])


@pytest.mark.parametrize(
    ("a", "b", "noise"),
    [
        ("111111", "111000", csq.CoherentNoise(0.5)),
        ("001001", "001011", csq.ThermalNoise(1000, 2000)),
    ],
)
def test_without_the_twirl_the_bound_would_be_false(a, b, noise):
    comparison = csq.Comparison(GRAPH, a, b)
    result = csq.NoisySampler(noise, 0).run(comparison.circuit, repetitions=100_000)
    assert comparison.estimate(result, 1 - 1e-6).low > 1 / 4


@pytest.mark.parametrize("error", [0.05, *sweep([0.3, 1e-3])])
def test_equal_files_are_seldom_different_at_any_pass_rate(error):
    shots = 24
    pair, alone = np.ogrid[: shots + 1, : 2 * shots + 1]
    verdicts = np.vectorize(judged, otypes=[object])(pair, alone, shots, error)
    is_different = np.vectorize(lambda verdict: verdict is not None and not verdict)(verdicts)
    worst = max(
        (stats.binom.pmf(pair, shots, p) * stats.binom.pmf(alone, 2 * shots, p))[is_different].sum()
        for p in np.linspace(0, 1, 101)
    )
    assert error / 3 < worst <= error
    assert verdicts[0, -1].false_different_bound == error


@pytest.mark.parametrize(("twirls", "error"), [(12, 0.2), (60, 0.01), *sweep([(200, 1e-6)])])
def test_each_twirl_counts_once_however_many_shots_it_has(twirls, error):
    """At worst a twirl passes all its shots or none, and does the first 5 times in 8."""
    account = NoiseAccount(noise=Noise.ANY, twirl=Twirl.WHOLE)
    experiment = dataclasses.replace(EXPERIMENT, rounds=twirls, account=account)

    def judge(lucky):
        passes = 20 * (np.arange(twirls) < lucky)
        return judged(passes, 2 * passes, 20, error, experiment)

    lucky = bisect.bisect_left(range(twirls + 1), True, key=lambda lucky: bool(judge(lucky)))
    verdict = judge(lucky)
    assert verdict and stats.binom.sf(lucky - 1, twirls, 5 / 8) <= verdict.error_bound <= error


def test_mitigation_shrinks_the_bias_of_distinct_files_by_its_factor_and_no_further():
    experiment = dataclasses.replace(EXPERIMENT, bias_factor=0.4)
    verdict = judged(700, 1400, 1000, 1e-3, experiment)
    assert verdict.error_bound == pytest.approx(stats.binom.sf(verdict.threshold - 1, 1000, 0.55))


def test_without_a_justification_nothing_is_equal():
    experiment = dataclasses.replace(EXPERIMENT, account=NoiseAccount(noise=Noise.ANY))
    assert judged(1000, 2000, 1000, 0.3, experiment) is None
    assert judged(500, 2000, 1000, 1e-6, experiment).equal is False
