"""The GPU path on a stand-in for CuPy, which allows only the strict array API and `bincount`."""

import sys
import threading
import tracemalloc
import types

import array_api_strict
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.surveys import tiling
from cirq_supercheq.surveys.overlaps.gpu import array_namespace
from cirq_supercheq.surveys.overlaps.histogram import EDGES
from cirq_supercheq.surveys.overlaps.tiles import (
    Workspace,
    summarise_tile,
    tile_overlaps,
    tile_scratch_bytes,
)
from tests.surveys.fixtures import (  # noqa: F401
    ENCODING,
    FILES,
    assert_summarises,
    brute_force,
    small_tiles,
    threaded_cluster,
)


class FakeCupy:
    """As in CuPy, each thread has its own current device, which starts as 0."""

    def __init__(self):
        self.free_bytes, self.current, self.devices_used = 1 << 40, threading.local(), set()
        self.cuda = types.SimpleNamespace(Device=self._device)

    def _device(self):
        return types.SimpleNamespace(mem_info=(self.free_bytes, 1 << 40), pci_bus_id="0000:01:00.0")

    def __getattr__(self, name):
        if name == "sort":
            pytest.fail("A tile was sorted.")
        return getattr(array_api_strict, name)

    def matmul(self, left, right):
        self.devices_used.add(getattr(self.current, "device", 0))
        return left @ right

    def bincount(self, values, minlength):
        return array_api_strict.asarray(np.bincount(np.from_dlpack(values), minlength=minlength))

    def get_default_memory_pool(self):
        return types.SimpleNamespace(free_bytes=lambda: 0)


@pytest.fixture
def cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", FakeCupy())
    monkeypatch.setattr(tiling, "_GPU_TILE_SIDE", 16)
    return sys.modules["cupy"]


@pytest.mark.parametrize("xp", [np, FakeCupy()], ids=["numpy", "cupy"])
@pytest.mark.parametrize("first_column", [0, 64])
def test_tile_summary_equals_numpys_histogram_on_awkward_values(xp, first_column):
    awkward = np.concatenate([EDGES, np.nextafter(EDGES, -1), [-0.0, -1e-8, 1.0000005]])
    tile = np.random.default_rng(0).choice(awkward, (64, 64)).astype(np.float32)
    summary = summarise_tile(xp, xp.asarray(tile), 0, first_column)
    pairs = np.argwhere(np.triu(np.ones((64, 64)), 1 - first_column))
    values = tile[tuple(pairs.T)]
    np.testing.assert_array_equal(summary.counts, np.histogram(values.clip(0, 1), EDGES)[0])
    row, column = pairs[values.argmax()]
    assert (summary.largest, summary.pair) == (values.max(), (row, first_column + column))


@pytest.mark.parametrize("noise", [None, csq.PauliNoise()], ids=["pure", "noisy"])
def test_results_are_the_cpus_and_come_from_the_callers_device(cupy, noise, monkeypatch):
    monkeypatch.setenv("SUPERCHEQ_THREADS", "2")
    cupy.current.device = 1
    arguments = ENCODING, FILES[:40], noise
    assert csq.survey(*arguments, gpu=True) == csq.survey(*arguments)
    fidelities = csq.fidelity_matrix(*arguments, gpu=True)
    np.testing.assert_array_equal(fidelities, csq.fidelity_matrix(*arguments))
    assert cupy.devices_used == {1}


def test_a_tile_keeps_within_the_memory_budgeted_for_it(cupy):
    vectors = cupy.ones((2, 512, 8), dtype=cupy.float32)
    tracemalloc.start()
    try:
        summarise_tile(cupy, tile_overlaps(cupy, vectors, vectors, Workspace()), 0, 0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= tile_scratch_bytes(512, 64, gpu=True, screen=False) < 1.5 * peak


@pytest.mark.parametrize(("memory", "budget"), [(None, "3 KiB"), ("1 GiB", "6 KiB")])
def test_the_budget_comes_from_the_gpus_memory(cupy, memory, budget):
    cupy.free_bytes = 6 << 10
    with pytest.raises(csq.TooLargeError, match=f"budget is {budget}"):
        csq.survey(ENCODING, FILES, gpu=True, memory=memory)
    with pytest.raises(csq.TooLargeError, match="on the GPU, which has 6 KiB free"):
        csq.fidelity_matrix(ENCODING, FILES, gpu=True)


def test_workers_on_one_gpu_share_its_memory(cupy):
    with threaded_cluster(3) as cluster, cluster.get_client() as client:
        assert csq.survey(ENCODING, FILES, gpu=True, client=client) == csq.survey(ENCODING, FILES)
        cupy.free_bytes = 6 << 10
        with pytest.raises(csq.TooLargeError, match="budget is 1 KiB"):
            csq.survey(ENCODING, FILES, gpu=True, client=client)


@pytest.mark.parametrize("function", [csq.survey, csq.fidelity_matrix])
def test_absent_cupy_is_an_error(function, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(csq.UnavailableError, match=r"cirq-supercheq\[gpu-cuda12\].*gpu-cuda13"):
        function(ENCODING, FILES, gpu=True)


def test_a_driver_without_the_toolkit_is_an_error(cupy):
    def without_cublas(left, right):
        raise OSError("libcublas.so.12: cannot open shared object file")

    cupy.matmul = without_cublas
    with pytest.raises(csq.UnavailableError, match=r"CUDA toolkit.*libcublas.*\[gpu-cuda"):
        csq.survey(ENCODING, FILES, gpu=True)


def test_a_real_gpu_equals_brute_force():
    try:
        array_namespace(gpu=True)
    except csq.UnavailableError:
        pytest.skip("needs an NVIDIA GPU and CuPy")
    expected = brute_force(ENCODING, FILES)
    assert_summarises(csq.survey(ENCODING, FILES, gpu=True), expected, tolerance=1e-12)
    np.testing.assert_allclose(csq.fidelity_matrix(ENCODING, FILES, gpu=True), expected, atol=2e-6)
