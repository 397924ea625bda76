import json

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.foundation.bits import CHUNK_BYTES
from tests.oracles import assert_binomial, flipped
from tests.sweeps import sweep

GRAPH, TEST = csq.GraphEncoding(), csq.CrossCheckTest()
Qudits = csq.QuditHypergraphEncoding


@pytest.mark.parametrize(
    ("encoding", "copies"), [(None, 12), (Qudits(2, 7), 2), (Qudits(2, 20), 1)]
)
def test_files_of_several_chunks(encoding, copies):
    a, unrelated = (np.random.default_rng(seed).bytes(2 * CHUNK_BYTES + 5) for seed in (0, 1))
    verdict = csq.compare(a, a, encoding, test=TEST, seed=0)
    assert verdict.equal and verdict.copies == copies and 0 < verdict.error_bound <= 1e-6
    for b in (unrelated, flipped(a, 0), flipped(a, 8 * len(a) - 1)):
        assert not csq.compare(a, b, encoding, test=TEST, seed=0)


@pytest.mark.parametrize(
    ("encoding", "error"), [(GRAPH, 0.25), *sweep([(GRAPH, 0.08), (Qudits(2, 3), 0.14)])]
)
def test_misses_occur_at_the_stated_rate(encoding, error):
    a, b = bytes(40), flipped(bytes(40), 100)
    verdicts = [csq.compare(a, b, encoding, error, seed, test=TEST) for seed in range(400)]
    assert_binomial(sum(map(bool, verdicts)), len(verdicts), verdicts[0].error_bound)


def test_a_samplers_outcomes_are_checked_in_the_field():
    """One copy of this qudit graph misses 14% of the time, and a check on bits would miss 51%."""
    sampler = csq.StimSampler(seed=0)
    verdicts = [
        csq.compare("011", "010", Qudits(2, 3), 0.14, None, sampler, test=TEST) for _ in range(80)
    ]
    assert_binomial(sum(map(bool, verdicts)), len(verdicts), verdicts[0].error_bound)


@pytest.mark.parametrize(
    ("sampler", "encoding", "data"),
    [
        (csq.StimSampler(seed=0), GRAPH, b"ledger" * 9),
        (csq.StimSampler(seed=0), Qudits(2, 20), b"ledger"),
        (cirq.Simulator(seed=0), GRAPH, b"a"),
        (cirq.Simulator(seed=0), Qudits(2, 2), b"a"),
    ],
)
def test_noiseless_samplers(sampler, encoding, data):
    verdict = csq.compare(data, data, encoding, sampler=sampler, test=TEST)
    assert verdict.equal and verdict.copies == TEST.copies_needed(1e-6, encoding.digit_bits)
    assert not csq.compare(data, flipped(data, 5), encoding, sampler=sampler, test=TEST)


def test_too_few_copies_never_say_equal():
    with pytest.raises(csq.InconclusiveError, match="Take 12 shots"):
        csq.compare("101", "101", test=TEST, shots=11)
    assert csq.compare("", "", test=TEST).equal


def test_the_command(supercheq, tmp_path):
    (path := tmp_path / "replica").write_bytes(bytes(1024))
    for options, sent in [
        (["--test", "cross-check"], 1548),
        (["--encoding", "qudit"], 1170),
        (["--encoding", "qudit", "--test", "cross-check"], 600),
    ]:
        code, out, _ = supercheq("compare", path, path, "--json", *options)
        assert (code, json.loads(out)["qubits_sent"]) == (0, sent)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": csq.HypergraphEncoding(3)}, "only for graph states.*Use GraphEncoding"),
        ({"encoding": Qudits(3, 2)}, "only for graph states"),
        ({"encoding": csq.HaarEncoding(2)}, "only for graph states"),
        ({"noise": csq.PauliNoise()}, "noiseless.*use DestructiveSwapTest"),
        ({"device": csq.SqaleDevice()}, "noiseless"),
        ({"sampler": cirq.DensityMatrixSimulator(noise=cirq.depolarize(0.01))}, "noiseless"),
        ({"shots": 10**5}, "from 1 to 600"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        csq.compare("101", "101", test=TEST, **options)
