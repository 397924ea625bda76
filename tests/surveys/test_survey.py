import itertools
import tracemalloc

import cirq
import numpy as np
import pytest
import threadpoolctl
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import cirq_supercheq as csq
from cirq_supercheq.foundation.bits import as_files
from cirq_supercheq.surveys import tiling
from cirq_supercheq.surveys.scan import scan_locally
from cirq_supercheq.surveys.vectors import VectorSource
from tests.surveys.fixtures import (  # noqa: F401
    ENCODING,
    FILES,
    NUM_PAIRS,
    assert_summarises,
    brute_force,
    small_tiles,
)


@pytest.mark.parametrize(
    ("encoding", "count"),
    [
        (ENCODING, 150),
        (csq.HaarEncoding(1), 33),
        (csq.QuantumVolumeEncoding(), 2),
        (csq.GraphEncoding(), 48),
    ],
)
def test_survey_and_matrix_equal_brute_force(encoding, count):
    expected = brute_force(encoding, FILES[:count])
    assert_summarises(csq.survey(encoding, FILES[:count]), expected, tolerance=1e-12)
    fidelities = csq.fidelity_matrix(encoding, FILES[:count])
    np.testing.assert_allclose(fidelities, expected, rtol=0, atol=2e-6)
    np.testing.assert_array_equal(fidelities, fidelities.T)
    assert (fidelities.diagonal() == 1).all()


@pytest.mark.parametrize("encoding", [csq.NeutralAtomEncoding(3, 1), csq.GraphEncoding()], ids=repr)
def test_noisy_overlaps_equal_cirqs_density_matrices(encoding):
    noise, files = csq.PauliNoise(), [f"{number:05b}" for number in range(18)]
    simulator = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128)
    rho = np.array([simulator.simulate(encoding.circuit(f)).final_density_matrix for f in files])
    expected = np.einsum("aij,bji->ab", rho, rho).real
    np.testing.assert_allclose(csq.fidelity_matrix(encoding, files, noise), expected, atol=2e-6)
    result = csq.survey(encoding, files, noise)
    assert_summarises(result, expected, tolerance=2e-6)
    gap = expected.diagonal().min() - np.triu(expected, 1).max()
    assert result.gap == pytest.approx(gap, abs=4e-6)
    assert "gap" in str(result)


@pytest.mark.parametrize("encoding", [ENCODING, csq.GraphEncoding()], ids=repr)
def test_identical_files_are_duplicates_not_collisions(encoding, tmp_path):
    (tmp_path / "a").write_bytes(b"a")
    result = csq.survey(encoding, [b"a", "01100001", b"b", tmp_path / "a", b"c", b"b"])
    assert result.duplicates == ((0, 1, 3), (2, 5))
    assert (result.num_files, result.num_pairs) == (6, 3)
    distinct = csq.survey(encoding, [b"a", b"b", b"c"])
    assert result.max_fidelity == distinct.max_fidelity < 1
    assert result.worst_pair == tuple([0, 2, 4][index] for index in distinct.worst_pair)


def test_distinct_files_with_one_fingerprint_are_collisions():
    result = csq.survey(csq.BrickworkEncoding(3, depth=0), FILES[:40])
    assert (result.max_fidelity, result.worst_pair, result.duplicates) == (1, (0, 1), ())
    assert result.histogram.counts[-1] == 780


def test_one_distinct_file_has_no_pairs():
    result = csq.survey(ENCODING, [b"a", b"a"])
    assert (result.max_fidelity, result.worst_pair, result.num_pairs) == (0, None, 0)
    assert result.haar_max_fidelity == pytest.approx(0, abs=1e-12)
    assert "largest" not in str(result)
    assert not result.plot(Figure().add_subplot()).lines


def test_haar_expectations_match_sampled_beta_variables():
    result = csq.survey(csq.HaarEncoding(4), FILES[:20])
    samples = np.random.default_rng(0).beta(1, 15, (4000, 190))
    largest = samples.max(axis=1)
    assert abs(result.haar_max_fidelity - largest.mean()) < 4 * largest.std() / np.sqrt(4000)
    counts = np.histogram(samples, result.histogram.edges)[0]
    assert np.all(abs(counts - 4000 * result.haar_counts) < 5 * np.sqrt(4000 * result.haar_counts))


def test_the_plot_is_a_density_with_the_largest_fidelity_marked():
    result = csq.survey(ENCODING, FILES)
    ax = result.plot(Figure().add_subplot())
    density, edges, _ = ax.patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)
    assert ax.lines[-1].get_xdata()[0] == result.max_fidelity


def test_progress_counts_pairs_and_blas_threads_are_restored():
    calls, before = [], threadpoolctl.threadpool_info()
    csq.survey(ENCODING, FILES, progress=lambda *call: calls.append(call))
    assert calls[0] == (0, NUM_PAIRS) and calls[-1] == (NUM_PAIRS, NUM_PAIRS)
    assert calls == sorted(calls)
    assert threadpoolctl.threadpool_info()[: len(before)] == before


def test_the_budget_bounds_memory_when_the_states_do_not_fit(monkeypatch):
    monkeypatch.setattr(tiling, "_CPU_TILE_SIDE", 1024)
    monkeypatch.setenv("SUPERCHEQ_THREADS", "2")
    encoding, files = csq.NeutralAtomEncoding(12, 1), [n.to_bytes(2) for n in range(1000)]
    unbounded = csq.survey(encoding, files)
    tracemalloc.start()
    try:
        bounded = csq.survey(encoding, files, memory="24 MB")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= 24e6 < 8 * 4096 * len(files)
    assert (bounded.max_fidelity, bounded.worst_pair) == (
        unbounded.max_fidelity,
        unbounded.worst_pair,
    )
    assert bounded.num_pairs == unbounded.num_pairs


@given(st.integers(1, 70), st.sampled_from([1, 4, 16]), st.integers(1, 5))
def test_blocks_cover_each_tile_of_the_triangle_once(num_files, side, block_side):
    ledger = tiling.Ledger.empty(num_files, side)
    tiles = []
    for block in ledger.blocks(block_side):
        tiles += map(tuple, block.tiles.tolist())
        for starts, files in zip(block.tiles.T * side, (block.rows, block.columns), strict=True):
            assert files.start <= starts.min() and starts.max() < files.stop <= num_files
    size = -(-num_files // side)
    assert sorted(tiles) == list(itertools.combinations_with_replacement(range(size), 2))


@pytest.mark.parametrize("done", [0, 0.8])
@pytest.mark.parametrize("block_side", [1, 3, 10])
def test_the_estimate_counts_every_state_that_is_simulated(block_side, done):
    files, ledger, simulated = as_files(FILES), tiling.Ledger.empty(len(FILES), 16), []
    ledger.done[:] = np.triu(np.random.default_rng(0).random((10, 10)) < done)
    source = VectorSource.of(ENCODING, files, None, "auto", gpu=False)
    list(scan_locally(source, ENCODING.seeds(files), ledger, block_side, simulated.append))
    assert sum(simulated) == ledger.states_needed(block_side)


def test_counts_agree_with_their_nouns_and_a_label_stays_on_its_line():
    class TwoLines(csq.PauliNoise):
        def __repr__(self):
            return "two\nlines"

    result = csq.survey(csq.HaarEncoding(1), [b"a"], TwoLines())
    assert result.summary()["files"] == "1, simulated on 1 qubit"
    assert "two\\nlines" in str(result)
    assert result.plot(Figure().add_subplot()).get_title() == "1 file on 1 qubit (simulated)"


def test_a_matrix_that_would_not_fit_points_to_survey(monkeypatch, set_memory):
    monkeypatch.setenv("SUPERCHEQ_THREADS", "1")
    set_memory(2**27)
    with pytest.raises(csq.TooLargeError, match="4,000 files.*MiB.*survey"):
        csq.fidelity_matrix(ENCODING, [b"x"] * 4000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory": "lots"}, "Cannot read the size"),
        ({"memory": 0}, "memory must be"),
        ({"memory": "1 KiB"}, "needs at least .* MiB"),
        ({"timeout": 0}, "timeout must be"),
        ({"noise": "pauli"}, "noise"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(csq.SupercheqError, match=message):
        csq.survey(ENCODING, FILES, **options)
