import itertools
import math

import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.link import chances
from cirq_supercheq.link.bch import BchCode
from cirq_supercheq.link.blocks import Packing
from cirq_supercheq.link.codes import BCH_CODES, BareCode
from cirq_supercheq.link.link import draw_flips, draw_losses
from tests.link.enumeration import dual_weights
from tests.link.test_bch import codewords
from tests.oracles import assert_binomial


@pytest.mark.parametrize("name", BCH_CODES)
def test_the_stored_weights_are_those_of_a_bch_code(name):
    """One wrong count in the dual would make these fractions, or give a word too light."""
    code = BCH_CODES[name].classical
    counts, size = chances.weight_distribution(code), code.length + 1
    assert sum(counts) == 2 ** (code.length - len(code.checks))
    assert counts[: 2 * code.radius + 1] == [1] + [0] * 2 * code.radius
    assert counts == counts[::-1] and counts[2 * code.radius + 1] > 0
    # The extended code looks alike from every position.
    assert all(w * counts[w] == (size - w) * counts[w - 1] for w in range(2, size, 2))


@pytest.mark.exhaustive
@pytest.mark.parametrize(("degree", "radius"), [(5, 3), (6, 3), (7, 5), (8, 3)])
def test_the_stored_weights_are_those_that_the_enumeration_gives(degree, radius):
    assert dual_weights(degree, radius) == chances._dual_weights()[f"{degree} {radius}"]


def test_the_weights_of_a_small_code_by_counting_its_words():
    counted = np.bincount(codewords(BchCode(4, 1)).sum(axis=1))
    assert chances.weight_distribution(BchCode(4, 1)) == counted.tolist()


@pytest.mark.parametrize(
    ("radius", "lightest"), [(4, 796_544), (5, 1_194_816), (6, 341_376), (7, 387_096)]
)
def test_the_known_counts_of_the_lightest_words_at_length_128(radius, lightest):
    counts = chances.weight_distribution(BchCode(7, radius))
    assert counts[2 * radius + 1] + counts[2 * radius + 2] == lightest


def patterns_of_the_steane_code(budget):
    """Returns every pattern of intact, flipped and lost positions, and which are miscorrected."""
    patterns = np.array(list(itertools.product(range(3), repeat=7)))
    words, erased = patterns == 1, patterns == 2
    flips, found = BchCode(3, 1).decode(words, erased, budget)
    return patterns, found & (words ^ flips).any(axis=1), erased.sum(axis=1) <= budget


@pytest.mark.parametrize("budget", [0, 1, 2])
def test_miscorrection_is_exact(budget):
    patterns, is_wrong, _ = patterns_of_the_steane_code(budget)
    weights = np.array([0.9 * 0.8, 0.9 * 0.2, 0.1])[patterns].prod(axis=1)
    assert chances.miscorrection(BchCode(3, 1), 0.2, 0.1)[budget] == pytest.approx(
        weights @ is_wrong
    )


@pytest.mark.parametrize("budget", [0, 1, 2])
@pytest.mark.parametrize(
    ("error", "loss"), [(0.01, 0.01), (0.05, 0.1), (0.25, 0), (0.2, 0.3), (0.001, 0.6)]
)
def test_no_uneven_or_biased_link_beats_the_bound(budget, error, loss):
    """Tries every choice of the positions that can err, and of those that can be lost."""
    patterns, is_wrong, arrives = patterns_of_the_steane_code(budget)
    subsets = np.array(list(itertools.product((0, 1), repeat=7)))
    flipping, losing = subsets * (1 - (1 - error) ** 2), subsets * (1 - (1 - loss) ** 2)
    by_flips = np.stack([1 - flipping, flipping, np.ones_like(flipping)], 2)[:, range(7), patterns]
    by_losses = np.stack([1 - losing, 1 - losing, losing], 2)[:, range(7), patterns]
    by_flips, by_losses = by_flips.prod(axis=2), by_losses.prod(axis=2)
    worst = ((by_flips * is_wrong) @ by_losses.T / ((by_flips * arrives) @ by_losses.T)).max()
    bound = chances.most_wrong(BCH_CODES["[[7,1,3]]"], budget, error, loss)
    assert worst <= bound <= 8 * worst


def test_the_bound_covers_a_link_that_errs_only_on_a_light_codeword():
    """There errors are miscorrected more often than where all positions err."""
    code, error = BCH_CODES["[[127,43,13]]"], 0.15
    erring = 1 - (1 - error) ** 2
    on_codeword = sum(math.comb(13, n) * erring**n * (1 - erring) ** (13 - n) for n in range(7, 14))
    assert 2 * chances.miscorrection(code.classical, erring, 0)[12] < on_codeword
    assert on_codeword <= chances.most_wrong(code, 12, error, 0)


@pytest.mark.parametrize(
    ("code", "budget", "link"),
    [
        (BareCode(12), 0, csq.Link(0.02, 0.01)),
        (BCH_CODES["[[15,7,3]]"], 0, csq.Link(0.02)),
        (BCH_CODES["[[31,11,5]]"], 3, csq.Link(0.02, 0.02)),
        (BCH_CODES["[[63,39,5]]"], 4, csq.Link(0.01)),
        (BCH_CODES["[[127,43,13]]"], 12, csq.Link(0.03, 0.005)),
    ],
    ids=str,
)
def test_the_chances_match_the_decoder(code, budget, link):
    rng, blocks, packing = np.random.default_rng(4), 20_000, Packing(code, code.capacity, 1, budget)
    errors = draw_flips(link, blocks, code.length, rng), draw_losses(link, blocks, code.length, rng)
    reading, expected = (
        packing.read(*errors),
        chances.block_chances(code, budget, link.error, link.loss),
    )
    wrong = reading.copies.any(axis=1).sum()
    assert_binomial((reading.losses <= budget).sum(), blocks, expected.arrives)
    assert_binomial(reading.is_kept.sum() - wrong, blocks, expected.kept - expected.wrong)
    assert expected.wrong / 10 < (wrong + 1) / blocks
    assert wrong < blocks * expected.wrong + 4 * math.sqrt(blocks * expected.wrong)


@pytest.mark.parametrize("halves", [(1, 0), (1, 1)])
@pytest.mark.parametrize("name", ["[[63,39,5]]", "[[127,71,9]]"])
def test_a_wholly_biased_link_stays_within_the_bound(name, halves):
    code, rng, blocks = BCH_CODES[name], np.random.default_rng(5), 20_000
    erred = np.logical_xor(*rng.random((2, blocks, code.length)) < 0.012)
    flips = np.hstack([erred & bool(half) for half in halves])
    packing = Packing(code, code.capacity, 1, code.distance - 1)
    wrong = packing.read(flips, np.zeros_like(erred)).copies.any(axis=1).mean()
    assert wrong < chances.most_wrong(code, packing.budget, 0.012, 0) < 12 * wrong
