"""Both bounds of the rule for links, on links that are as stated and on links that are not."""

import collections
import itertools

import numpy as np
import pytest
from scipy import stats

import cirq_supercheq as csq
from cirq_supercheq.experiment.links.choice import Scheme, any_encoding, cheapest_scheme
from cirq_supercheq.experiment.rules.link import Limits, LinkTally, Odds, _failing, _first_near
from cirq_supercheq.foundation.bits import as_bits
from cirq_supercheq.link.blocks import Packing, Reading
from cirq_supercheq.link.codes import BCH_CODES
from cirq_supercheq.link.link import draw_flips, draw_losses
from cirq_supercheq.link.sampling import sample_struck_tests
from tests.oracles import assert_within_bound
from tests.sweeps import exhaustive, sweep

MIB, GRAPH = 8 * 2**20, csq.GraphEncoding()
ONE_BIT_APART = ("101101", "001101")
CODES = ["bare", "[[15,7,3]]", "[[31,21,3]]"]


def cases(quick, *axes):
    """Returns every combination of the axes. Those not listed as `quick` are exhaustive."""
    return sweep(itertools.product(*axes), lambda *case: case in quick)


def planned(link, error, encoding=GRAPH, num_bits=6):
    return cheapest_scheme([encoding], num_bits, link, Limits(error)).experiment(num_bits, link)


def verdicts(experiment, files, draw, error, runs):
    """Counts each verdict, and None, where `draw(rng, shape)` gives the flips and the losses."""
    rng, packing, counts = np.random.default_rng(0), experiment.packing, collections.Counter()
    reading = packing.read(*draw(rng, (runs * experiment.shots, packing.code.length)))
    passes = sample_struck_tests(experiment.encoding, *map(as_bits, files), reading.copies, rng)
    by_block = [np.split(part, runs) for part in reading[1:]]
    ends = np.cumsum([packing.copies * is_kept.sum() for is_kept in by_block[0]])
    for passed, *parts in zip(np.split(passes, ends[:-1]), *by_block, strict=True):
        tally = LinkTally(int(passed.sum()), len(passed), Reading(None, *parts))
        try:
            counts[experiment.verdict({"pair_0_1": tally}, error, "").equal] += 1
        except csq.InconclusiveError:
            counts[None] += 1
    return counts


def simulated(link):
    return lambda rng, shape: (draw_flips(link, *shape, rng), draw_losses(link, *shape, rng))


def biased(error, halves):
    def draw(rng, shape):
        erred = np.logical_xor(*rng.random((2, *shape)) < error)
        return np.hstack([erred & bool(half) for half in halves]), np.zeros(shape, bool)

    return draw


def always(pattern):
    """The same errors strike every block, as no independent noise could."""
    return lambda rng, shape: (np.tile(pattern, (shape[0], 1)), np.zeros(shape, bool))


def bursts(rng, shape):
    struck = rng.random((shape[0], 1)) < 0.4
    return struck & (rng.random((shape[0], 2 * shape[1])) < 0.5), np.zeros(shape, bool)


@pytest.mark.parametrize(
    ("size", "error", "most"),
    [
        (MIB, 0, 920),
        (MIB, 0.01, 2295),
        (MIB, 0.02, 3683),
        (MIB, 0.03, 8509),
        (1024 * MIB, 0.01, 3060),
    ],
)
def test_what_is_sent_beats_the_classical_protocol(size, error, most):
    scheme = cheapest_scheme(any_encoding(size), size, csq.Link(error), Limits(1e-6))
    assert scheme.qubits_sent <= most < csq.RowColumnProtocol().bits_sent(size, 1e-6)


@pytest.mark.parametrize(
    "link",
    [
        csq.Link(0.01),
        csq.Link(0.02, 0.03, code=None),
        exhaustive(csq.Link(0.03)),
        exhaustive(csq.Link(0.01, 0.02)),
    ],
    ids=str,
)
def test_a_verdict_comes_99_times_in_100(link):
    encoding = GRAPH if link.code == "bare" else csq.QuditHypergraphEncoding(2, 3)
    experiment = planned(link, 1e-6, encoding, num_bits=6 if link.code == "bare" else 200)
    a = "1" * experiment.lengths[0]
    for files, truth in (((a, a), True), ((a, "0" + a[1:]), False)):
        counts = verdicts(experiment, files, simulated(link), 1e-6, runs=500)
        assert counts[not truth] == 0
        assert_within_bound(counts[None], 500, 0.01)


LINKS = {
    "perfect": simulated(csq.Link(0)),
    "far worse": simulated(csq.Link(0.15, 0.02)),
    "biased": biased(0.3, (1, 0)),
    "bursts": bursts,
}


@pytest.mark.parametrize(
    ("code", "link"),
    cases([("bare", "biased"), ("[[15,7,3]]", "bursts"), ("[[31,21,3]]", "perfect")], CODES, LINKS),
)
def test_a_false_equal_is_bounded_on_any_link(code, link):
    experiment, draw = planned(csq.Link(0.02, code=code), 0.1), LINKS[link]
    assert_within_bound(verdicts(experiment, ONE_BIT_APART, draw, 0.1, runs=500)[True], 500, 0.1)


@pytest.mark.parametrize("stride", [8, exhaustive(1)])
def test_no_fixed_pauli_makes_a_false_equal_likelier_and_some_come_close(stride):
    experiment = planned(csq.Link(0.02, code="bare"), 0.1, num_bits=1)
    patterns = np.array(list(itertools.product((False, True), repeat=4)))[::stride]
    counts = [verdicts(experiment, "01", always(p), 0.1, runs=600)[True] for p in patterns]
    assert_within_bound(max(counts), 600, 0.1)
    assert max(counts) > 600 * 0.1 / 3


@pytest.mark.parametrize(
    ("code", "halves"), cases([("[[15,7,3]]", (1, 1))], CODES, [(1, 0), (0, 1), (1, 1)])
)
def test_a_false_different_is_bounded_on_a_biased_link_of_the_stated_error(code, halves):
    """With few blocks, "equal" cannot be said first."""
    scheme = cheapest_scheme([GRAPH], 21, link := csq.Link(0.03, code=code), Limits(0.1))
    experiment = scheme.experiment(21, link, blocks=4 // scheme.packing.copies)
    count = verdicts(experiment, ["1" * 21] * 2, biased(0.03, halves), 0.1, runs=1500)[False]
    assert_within_bound(count, 1500, 0.1)


@pytest.mark.parametrize("error", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7])
def test_without_a_code_different_takes_the_fewest_failures_that_keep_the_bound(error):
    """At worst, an error on any of the two parties' 15 qubits fails the test half the time."""
    link, failing = csq.Link(0.01, code="bare"), (1 - 0.99**30) / 2
    experiment = cheapest_scheme([GRAPH], 100, link, Limits(0.1)).experiment(100, link, blocks=12)
    reading = Reading(None, np.ones(12, bool), np.zeros(12, int), np.zeros(12, int))
    for failures in range(13):
        tallies = {"pair_0_1": LinkTally(12 - failures, 12, reading)}
        try:
            is_different = not experiment.verdict(tallies, error, "").equal
        except csq.InconclusiveError:
            is_different = False
        assert is_different == (stats.binom.sf(failures - 1, 12, failing) <= error)


def test_the_bound_on_a_false_different_is_nearly_reached_without_a_code():
    link = csq.Link(0.01, code="bare")
    experiment = cheapest_scheme([GRAPH], 100, link, Limits(0.1)).experiment(100, link, blocks=4)
    count = verdicts(experiment, ["1" * 100] * 2, biased(0.01, (1, 0)), 0.1, runs=3000)[False]
    assert_within_bound(count, 3000, 0.1)
    assert count > 3000 * 0.1 / 2


@pytest.mark.parametrize("actual", [0.02, 0.03, *sweep([0.015, 0.05, 0.1, 0.5])])
def test_a_worse_link_never_makes_equal_files_different_in_a_long_code(actual):
    experiment = planned(csq.Link(0.01), 1e-6, csq.CodeEncoding(True, 22), num_bits=64)
    counts = verdicts(experiment, ["1" * 64] * 2, simulated(csq.Link(actual)), 1e-6, runs=300)
    assert counts[False] == 0 and (actual < 0.03 or counts[None] == 300)


def hamming_blocks(budget, link, blocks):
    packing = Packing(BCH_CODES["[[15,7,3]]"], 7, 1, budget)
    return Scheme(GRAPH, packing, blocks).experiment(21, link)


def test_the_syndromes_withhold_a_false_different():
    experiment = hamming_blocks(2, csq.Link(0.002), blocks=40)
    counts = verdicts(experiment, ["1" * 21] * 2, simulated(csq.Link(0.1)), 1e-6, runs=300)
    assert counts == {None: 300}


def test_failures_are_held_against_all_blocks_that_arrived_and_not_only_those_kept():
    """Where few blocks are kept, the wrong ones are a far larger share of them."""
    experiment = hamming_blocks(0, csq.Link(0.1), blocks=400)
    is_kept = np.arange(400) < 16
    reading = Reading(None, is_kept, np.zeros(400, int), 1 - is_kept)
    assert experiment.odds.failures_for_different(16, 0.01) <= 12
    with pytest.raises(csq.InconclusiveError, match="No number of blocks"):
        experiment.verdict({"pair_0_1": LinkTally(4, 16, reading)}, 0.01, "")


@pytest.mark.parametrize(("blocks", "wrong", "copies"), [(9, 0.1, 3), (40, 0.01, 5), (900, 0.2, 2)])
def test_the_tail_of_failures_against_a_convolution(blocks, wrong, copies):
    one = wrong * stats.binom.pmf(range(copies + 1), copies, 0.5)
    one[0] += 1 - wrong
    law = np.ones(1)
    for _ in range(blocks):
        law = np.convolve(law, one)
    for failures, tail in enumerate(np.cumsum(law[::-1])[::-1]):
        if tail > 1e-30:
            slack = 1 + 1e-9 if blocks < 100 else 10
            assert tail * (1 - 1e-9) <= _failing(failures, blocks, wrong, copies) <= tail * slack


@pytest.mark.parametrize("error", [0.3, 1e-6, 1e-40])
def test_the_thresholds_are_the_least_that_keep_the_bounds(error):
    odds = Odds(copies=1, ceiling=0.6, most_wrong=0.1, arrives=1, kept=1, wrong=0.1)
    passes, failures = odds.passes_for_equal(400, error), odds.failures_for_different(400, error)
    assert stats.binom.sf(passes - 1, 400, 0.6) <= error < stats.binom.sf(passes - 2, 400, 0.6)
    assert (
        stats.binom.sf(failures - 1, 400, 0.05) <= error < stats.binom.sf(failures - 2, 400, 0.05)
    )


def test_the_search_for_a_threshold_finds_it_from_any_guess():
    for first, guess in itertools.product(range(21), range(-3, 25)):
        assert _first_near(guess, 20, first.__le__) == first
