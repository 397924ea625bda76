"""What the tests of surveys, checkpoints and clusters share."""

import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.surveys import tiling

ENCODING = csq.NeutralAtomEncoding(5, 3)
FILES = [number.to_bytes(2) for number in range(150)]
NUM_PAIRS = 150 * 149 // 2


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    """Gives small surveys many tiles, the last of them ragged."""
    monkeypatch.setattr(tiling, "_CPU_TILE_SIDE", 16)


def brute_force(encoding, files):
    states = np.array([encoding.state_vector(file) for file in files])
    return abs(states @ states.conj().T) ** 2


def assert_summarises(result, overlaps, tolerance):
    upper = overlaps[np.triu_indices(len(overlaps), 1)]
    assert result.max_fidelity == pytest.approx(upper.max(), abs=tolerance)
    assert overlaps[result.worst_pair] == pytest.approx(upper.max(), abs=tolerance)
    # Only a pair within single-precision rounding of an edge may fall on either side of it.
    counts, edges = result.histogram
    below, ordered = np.cumsum(counts), np.sort(upper)
    assert np.all(np.searchsorted(ordered, edges[1:] - 1e-6) <= below)
    assert np.all(below <= np.searchsorted(ordered, edges[1:] + 1e-6))
    assert below[-1] == result.num_pairs == len(upper)


def loopback_cluster(workers, **options):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    )


def threaded_cluster(workers):
    """Returns a cluster whose workers live in this process, and so see what a test has patched."""
    return loopback_cluster(workers, processes=False, protocol="tcp://")


def interrupt(done, total):
    if done > total // 4:
        raise KeyboardInterrupt


def resume(checkpoint, **options):
    """Returns the shared survey, having checked that it went on from part of the way."""
    done = []
    result = csq.survey(
        ENCODING,
        FILES,
        checkpoint=checkpoint,
        progress=lambda count, _: done.append(count),
        **options,
    )
    assert NUM_PAIRS // 4 < done[0] < done[-1] == NUM_PAIRS
    return result
