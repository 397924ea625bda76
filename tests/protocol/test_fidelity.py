import itertools

import numpy as np
import pytest
import stim

import cirq_supercheq as csq
from cirq_supercheq.encodings.phase import moebius
from cirq_supercheq.foundation.bits import as_bits
from tests.oracles import flipped, state_of
from tests.sweeps import sweep

GRAPH = csq.GraphEncoding()


@pytest.mark.parametrize(
    "encoding", [GRAPH, csq.HypergraphEncoding(3), csq.HypergraphEncoding(4), csq.CodeEncoding()]
)
def test_overlap_and_its_sign_agree_with_cirq(encoding):
    rng = np.random.default_rng(0)
    for num_bits, share in itertools.product((0, 3, 14, 21, 35), (0.1, 0.5, 0.9)):
        a = rng.integers(2, size=num_bits)
        b = a ^ (rng.random(num_bits) < share)
        overlap = np.vdot(state_of(encoding.circuit(a)), state_of(encoding.circuit(b)))
        assert encoding.overlap(as_bits(a), as_bits(b)) == pytest.approx(overlap, abs=1e-12)
        assert csq.fidelity(encoding, a, b) == pytest.approx(abs(overlap) ** 2, abs=1e-12)


def stim_fidelity(a, b):
    """Prepares one state, undoes the other, and multiplies the chances of reading each 0."""
    qubits = range(GRAPH.qubits_needed(len(a)))
    simulator = stim.TableauSimulator()
    simulator.h(*qubits)
    simulator.cz(*np.ravel(GRAPH.hyperedges(a) + GRAPH.hyperedges(b)).tolist())
    simulator.h(*qubits)
    chance = 1.0
    for qubit in qubits:
        chance *= (1 + simulator.peek_z(qubit)) / 2
        if not chance:
            break
        simulator.postselect_z(qubit, desired_value=False)
    return chance


@pytest.mark.parametrize("num_bits", [2016, 2017, *sweep([9000])])
def test_wide_graph_fidelity_agrees_with_stim(num_bits):
    rng = np.random.default_rng(num_bits)
    found = []
    for share in [0.001, 0.01, 0.5] * 4:
        a = rng.integers(2, size=num_bits)
        b = a ^ (rng.random(num_bits) < share)
        found.append(csq.fidelity(GRAPH, a, b))
        assert found[-1] == stim_fidelity(a, b)
    assert len(set(found)) > 3


def test_separate_parts_of_a_large_difference_multiply():
    encoding = csq.HypergraphEncoding(3)
    edges = [(0, 1, 2), (50, 51, 300), (100, 200, 320), (100, 201, 321)]
    a = np.random.default_rng(0).bytes(2**20)
    b = flipped(a, *map(encoding.bit_index, edges))
    # Two hyperedges that share one vertex have the overlap 1/2 + (1/2)(1/2)^2.
    assert csq.fidelity(encoding, a, b) == (0.75 * 0.75 * 0.625) ** 2
    assert csq.fidelity(GRAPH, a, flipped(a, 8_000_000)) == 0.25


def test_wide_truth_table_matches_direct_evaluation():
    rng = np.random.default_rng(0)
    monomials = np.unique(rng.integers(1 << 23, size=60) & rng.integers(1 << 23, size=60))
    table = moebius.unpack(moebius.truth_table(monomials, 23), 23)
    points = rng.integers(1 << 23, size=3000) | rng.integers(1 << 23, size=3000)
    expected = (points[:, np.newaxis] & monomials == monomials).sum(axis=1) % 2
    assert (table[points] == expected).all()


def test_padding_gives_files_of_different_lengths_one_state():
    assert csq.fidelity(GRAPH, "1010", "10100") == 1
    assert not csq.compare("1010", "10100", GRAPH).equal
    with pytest.raises(csq.InvalidInputError, match="3 and 4 qubits"):
        csq.fidelity(GRAPH, "101", "1010")


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_beyond_exact_reach_there_is_an_estimate(share):
    encoding = csq.HypergraphEncoding(3)
    a = np.zeros(20_000, int)
    b = np.random.default_rng(0).random(20_000) < share
    with pytest.raises(csq.TooLargeError, match="estimate_fidelity"):
        csq.fidelity(encoding, a, b)
    assert csq.estimate_fidelity(encoding, a, b, confidence=0.9999, seed=0).high < 0.1


def test_estimate_holds_the_exact_fidelity():
    encoding = csq.HypergraphEncoding(4)
    a, b = bytes(5000), flipped(bytes(5000), 3, 4, 39_000)
    estimate = csq.estimate_fidelity(encoding, a, b, shots=600_000, confidence=0.9999, seed=0)
    assert estimate.low < csq.fidelity(encoding, a, b) < estimate.high < estimate.low + 0.01
