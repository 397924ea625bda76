import itertools

import numpy as np
import pytest

from cirq_supercheq.link.bch import BchCode, parities
from cirq_supercheq.link.codes import BCH_CODES


def codewords(code):
    """Returns every codeword of a code of length 15 or less."""
    words = np.array(list(itertools.product((False, True), repeat=code.length)))
    return words[~parities(words, code.checks).any(axis=1)]


@pytest.mark.parametrize("code", [BchCode(3, 1), BchCode(4, 1), BchCode(4, 2), BchCode(4, 3)])
def test_the_decoder_finds_the_one_codeword_within_the_budget(code):
    rng, everything = np.random.default_rng(0), codewords(code)
    words, erased = rng.random((2, 1500, code.length)) < [[[0.2]], [[0.12]]]
    differing = (words[:, np.newaxis] ^ everything) & ~erased[:, np.newaxis]
    costs = 2 * differing.sum(axis=2) + erased.sum(axis=1, keepdims=True)
    for budget in range(2 * code.radius + 1):
        flips, found = code.decode(words, erased, budget)
        assert (found == (costs.min(axis=1) <= budget)).all()
        assert ((words ^ flips)[found] == everything[costs.argmin(axis=1)][found]).all()


@pytest.mark.parametrize("name", BCH_CODES)
def test_every_code_mends_all_that_its_budget_allows_and_no_more(name):
    code, rng = BCH_CODES[name].classical, np.random.default_rng(1)
    for flips in range(code.radius + 1):
        ranks = rng.permuted(np.tile(np.arange(code.length), (20, 1)), axis=1)
        erased = (flips <= ranks) & (ranks < 2 * code.radius - flips)
        words = (ranks < flips) | erased & (rng.random(ranks.shape) < 0.5)
        corrections, found = code.decode(words, erased, 2 * code.radius)
        assert found.all() and (corrections == words).all()
        assert not code.decode(words, erased, 2 * code.radius - 1)[1].any()
    assert not parities(code.checks, code.checks).any()  # It contains its dual.


@pytest.mark.exhaustive
def test_the_decoder_agrees_with_galois():
    import galois

    # Compiling its kernels would take longer than decoding these few words without them.
    binary = galois.GF(2, compile="python-calculate")
    field = galois.GF(2**7, irreducible_poly=0b10000011, compile="python-calculate")
    theirs, ours = galois.BCH(127, d=13, field=binary, extension_field=field), BchCode(7, 6)
    rng = np.random.default_rng(2)
    sent = theirs.encode(binary.Random((40, theirs.k), seed=3))
    received = np.array(sent, bool) ^ (rng.random(sent.shape) < 0.045)
    decoded, counts = theirs.decode(binary(received.astype(int)), output="codeword", errors=True)
    # They write the highest power first.
    flips, found = ours.decode(received[:, ::-1], np.zeros_like(received), 12)
    assert (found == (counts >= 0)).all() and 20 < found.sum() < 40
    assert ((received ^ flips[:, ::-1])[found] == np.array(decoded, bool)[found]).all()
