"""The paper's noiseless results, on the first five nonces and with no choice of seed."""

import numpy as np
import pytest

import cirq_supercheq as csq
from tests.sweeps import exhaustive

TEN_BIT_FILES = [f"{number:010b}" for number in range(1024)]


def five_surveys(depth, connectivity):
    encodings = [csq.NeutralAtomEncoding(9, depth, connectivity, nonce) for nonce in range(5)]
    return [csq.survey(encoding, TEN_BIT_FILES) for encoding in encodings]


@pytest.mark.parametrize("connectivity", ["grid", "all"])
def test_depth_five_keeps_every_pair_under_five_per_cent(connectivity):
    assert max(result.max_fidelity for result in five_surveys(5, connectivity)) < 0.05


@pytest.mark.parametrize("connectivity", ["grid", "all"])
@pytest.mark.parametrize(
    ("depth", "haar_like"),
    [(3, False), (7, True), exhaustive(9, True)],
)
def test_the_largest_fidelity_is_haar_like_from_depth_seven(connectivity, depth, haar_like):
    results = five_surveys(depth, connectivity)
    excess = np.mean([result.max_fidelity - result.haar_max_fidelity for result in results])
    # The largest of many Beta(1, 511) variables is Gumbel, with a scale of about 1 / 511.
    standard_error = np.pi / np.sqrt(6) / 511 / np.sqrt(5)
    assert (abs(excess) < 3 * standard_error) == haar_like


def test_nonce_search_beats_the_codebook_of_the_ibm_experiment():
    files = [f"{number:04b}" for number in range(9)]
    found = csq.search_nonce(csq.LocalRandomEncoding(3, depth=1), files, target=0.30)
    states = np.array([found.encoding.circuit(file).final_state_vector() for file in files])
    largest = np.triu(abs(states @ states.conj().T) ** 2, 1).max()
    assert largest == pytest.approx(found.max_fidelity)
    assert largest <= 0.30
