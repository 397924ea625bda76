import json

import numpy as np
import pytest
from scipy import stats

import cirq_supercheq as csq
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import TrialCircuits
from cirq_supercheq.experiment.experiment import Trial
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment, DecoyRates, group_sizes

CHAIN = csq.DiraqDevice(8)


@pytest.mark.exhaustive
def test_the_shots_for_decoys_are_within_twice_those_needed():
    """The need is found from many more circuits than the forecast rehearses."""
    device, test, rng = csq.DiraqDevice(), csq.DestructiveSwapTest(), np.random.default_rng(1)
    outlook = csq.forecast("1 MB", device)
    circuits, bench = TrialCircuits(outlook.encoding, test, [], device), Bench(device.sampler(1))

    def rate(a, b):
        return bench.tally(circuits.runnable(Trial(a, b)), test, 20_000).rate

    seeds = [rng.bytes(32) for _ in range(150)]
    rates = DecoyRates(
        np.array([rate(seed, seed) for seed in seeds[:20]]),
        np.array(list(map(rate, seeds, seeds[1:]))),
    )
    rounds, decoys = next(s for s in group_sizes(1e-6) if s[0] + 2 * s[1] == outlook.circuits)
    planned = DecoyExperiment(
        encoding=outlook.encoding, test=test, lengths=(8, 8), shots=1, rounds=rounds, decoys=decoys
    )
    assert planned.chance_of_verdict(rates, 1e-6, 2 * outlook.shots) >= 0.95
    assert planned.chance_of_verdict(rates, 1e-6, outlook.shots // 2 - 1) < 0.95


@pytest.mark.exhaustive
def test_the_shots_for_a_graph_are_within_twice_those_needed():
    outlook = csq.forecast(6, CHAIN, error=1e-3)
    assert (outlook.conclusive, outlook.encoding, outlook.circuits) == (
        True,
        csq.GraphEncoding(),
        3,
    )
    file = np.random.default_rng(0).integers(2, size=6, dtype=np.uint8)
    job = csq.Job(outlook.encoding, [file, file], device=CHAIN, shots=100_000)
    job.run(CHAIN.sampler(0))
    rate = job.result().estimates[0, 1].pass_rate

    def chance(shots):
        return stats.binom.sf(stats.binom.isf(1e-3, shots, 5 / 8), shots, rate)

    assert chance(outlook.shots) >= 0.95 > chance(outlook.shots // 2)
    one_shot = csq.Comparison(outlook.encoding, file, file, device=CHAIN).compiled.duration
    assert outlook.duration == one_shot * 3 * outlook.shots


def test_the_largest_proven_file_is_the_last_that_gets_the_graph_encoding():
    outlook = csq.forecast(100, CHAIN, error=1e-3)
    assert outlook.encoding.has_codebooks and outlook.max_proven_bits == 6
    assert csq.forecast(7, CHAIN, error=1e-3).encoding.has_codebooks


def test_an_encoding_that_cannot_work_is_explained():
    too_wide = csq.forecast("1 GiB", CHAIN, csq.GraphEncoding())
    assert not too_wide.conclusive and "diraq:8 has 8" in too_wide.advice
    unbounded = csq.forecast(4, CHAIN, csq.HypergraphEncoding(3))
    assert not unbounded.conclusive and "Leave out the encoding" in unbounded.advice


def test_the_command(supercheq):
    code, out, _ = supercheq("plan", "1GiB", "--device", "diraq", "--error=0.01")
    assert code == 0 and out.startswith("A verdict is likely for 8,589,934,592 bits (1 GiB) on")
    report = json.loads(supercheq("plan", "1GiB", "--device=diraq", "--error=0.01", "--json")[1])
    assert report["conclusive"] and report["max_proven_bits"] == 0 and report["qpu_seconds"] > 0
    assert f"{report['qubits_sent']:,} qubits by each party" in out
    assert f"{report['qubits_sent_in_all']:,} qubits, with all decoys" in out


@pytest.mark.parametrize("num_bits", [1, 800])
def test_what_is_sent_with_and_without_decoys_is_what_compare_sends(num_bits):
    device = csq.GenericDevice([(0, 1), (1, 2), (2, 3)])
    outlook = csq.forecast(num_bits, device, error=0.01)
    file = np.random.default_rng(0).integers(2, size=num_bits, dtype=np.uint8)
    verdict = csq.compare(file, file, device=device, error=0.01, seed=0)
    assert outlook.qubits_sent == verdict.qubits_sent < outlook.qubits_sent_in_all
    assert outlook.qubits_sent_in_all == verdict.qubits_sent_in_all
    assert outlook.classical_bits == verdict.classical_bits


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0, CHAIN), "num_bits"), ((8, "sqale"), "device must be"), ((8, CHAIN, "graph"), "encoding")],
)
def test_bad_input(arguments, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        csq.forecast(*arguments)


@pytest.mark.parametrize("num_bits", [1, 800])
def test_a_jobs_forecast_counts_all_of_its_circuits(num_bits):
    device = csq.GenericDevice([(0, 1), (1, 2), (2, 3)])
    outlook = csq.forecast(num_bits, device, error=0.01, as_job=True)
    file = np.random.default_rng(0).integers(2, size=num_bits, dtype=np.uint8)
    job = csq.Job(None, [file, file], device=device, error=0.01, seed=0)
    assert outlook.encoding.has_codebooks == (num_bits > 1)
    assert job.status == {"unsent": outlook.circuits} and job.shots == outlook.shots


def test_the_qpu_time_includes_the_wait_between_shots():
    device = csq.HeavyHexDevice.algiers()
    outlook = csq.forecast("1 MB", device, csq.HaarEncoding(1), error=0.01)
    waiting = outlook.circuits * outlook.shots * device.repetition_delay.total_micros() / 1e6
    assert waiting < outlook.duration.total_micros() / 1e6 < 1.01 * waiting
