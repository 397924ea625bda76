"""Surveys on a real Dask cluster, over the loopback interface."""

import os
import pickle
import signal
import socket
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cirq_supercheq as csq
from cirq_supercheq.surveys import tiling
from cirq_supercheq.surveys.cluster import _tasks
from tests.surveys.fixtures import (  # noqa: F401
    ENCODING,
    FILES,
    interrupt,
    loopback_cluster,
    resume,
    small_tiles,
    threaded_cluster,
)

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with threaded_cluster(2) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.parametrize("noise", [None, csq.PauliNoise()], ids=["pure", "noisy"])
def test_the_result_equals_the_local_one(client, noise):
    files = [*FILES, FILES[3]]
    assert csq.survey(ENCODING, files, noise, client=client) == csq.survey(ENCODING, files, noise)


def test_files_on_disk_reach_the_workers_by_address(client, tmp_path):
    paths = [tmp_path / file.hex() for file in FILES[:40]]
    for path, content in zip(paths, FILES, strict=False):
        path.write_bytes(content)
    remote = csq.survey(csq.GraphEncoding(), paths, client=client.scheduler.address)
    assert remote == csq.survey(csq.GraphEncoding(), FILES[:40])


def test_tasks_carry_seeds_and_not_states_or_files(client, monkeypatch):
    sent, submit = [], client.submit

    def measuring(*arguments, **options):
        sent.append(len(pickle.dumps(arguments)))
        return submit(*arguments, **options)

    monkeypatch.setattr(client, "submit", measuring)
    csq.survey(csq.NeutralAtomEncoding(10, 1), [file * 5000 for file in FILES], client=client)
    assert len(sent) > 2 and max(sent) < 8 * 2**10


def test_an_interrupted_survey_resumes_on_the_cluster_or_locally(client, tmp_path):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    with pytest.raises(KeyboardInterrupt):
        csq.survey(ENCODING, FILES, checkpoint=first, client=client, progress=interrupt)
    second.write_bytes(first.read_bytes())
    assert resume(first, client=client) == resume(second) == csq.survey(ENCODING, FILES)


def test_a_worker_that_is_lost_changes_nothing():
    with threaded_cluster(2) as cluster, distributed.Client(cluster) as client:

        def drop_a_worker(done, total):
            if done and len(workers := list(cluster.scheduler.workers)) == 2:
                client.sync(cluster.scheduler.remove_worker, workers[0], stimulus_id="lost")

        result = csq.survey(ENCODING, FILES, client=client, progress=drop_a_worker)
        assert len(client.nthreads()) == 1
    assert result == csq.survey(ENCODING, FILES)


@pytest.mark.exhaustive
def test_worker_processes_give_the_local_result_even_if_one_is_killed():
    # Wide states make tasks slow enough that the worker dies with one in hand.
    encoding, noise = csq.NeutralAtomEncoding(13, 7), csq.PauliNoise()
    expected = csq.survey(encoding, FILES), csq.survey(ENCODING, FILES, noise)
    with loopback_cluster(2) as cluster, distributed.Client(cluster) as client:
        assert csq.survey(ENCODING, FILES, noise, client=client) == expected[1]
        victims = [min(client.run(os.getpid).values())]

        def kill_once(done, total):
            if 0 < done < total and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        assert csq.survey(encoding, FILES, client=client, progress=kill_once) == expected[0]
    assert not victims


@given(st.integers(1, 120), st.integers(1, 16), st.integers(1, 9), st.sampled_from([0, 0.3]))
def test_tasks_hold_each_tile_that_is_left_once_with_its_files(num_files, side, threads, done):
    ledger = tiling.Ledger.empty(num_files, 4)
    ledger.done[:] = np.triu(np.random.default_rng(0).random(ledger.done.shape) < done)
    tiles = []
    for block in _tasks(ledger, side, threads):
        tiles += block.tiles.tolist()
        for starts, files in zip(4 * block.tiles.T, (block.rows, block.columns), strict=True):
            assert files.start % 4 == 0 and files.start <= starts.min()
            assert min(starts.max() + 4, num_files) <= files.stop <= num_files
        # BLAS rounds an array's product with itself differently, so this must be as it is locally.
        assert block.on_diagonal or (block.tiles[:, 0] < block.tiles[:, 1]).all()
    assert sorted(tiles) == np.argwhere(np.triu(~ledger.done)).tolist()


@pytest.mark.parametrize("slower", [1, 1.05, 1.1, 1.2, 1.3])
def test_two_workers_of_unequal_speed_finish_together(slower):
    ends = np.zeros(2)
    for block in _tasks(tiling.Ledger.empty(65_536, 1024), 16, threads=2):
        ends[ends.argmin()] += len(block.tiles) * (1, slower)[ends.argmin()]
    assert ends.min() > 0.96 * ends.max()


def test_the_budget_heeds_the_smallest_of_seven_workers(monkeypatch):
    with threaded_cluster(7) as cluster, distributed.Client(cluster) as client:
        last = list(client.scheduler_info(n_workers=-1)["workers"])[-1]
        cluster.scheduler.workers[last].memory_limit = 2048
        ask = client.scheduler_info
        # The default of Dask 2025.12, which later releases changed.
        monkeypatch.setattr(client, "scheduler_info", lambda n_workers=5: ask(n_workers=n_workers))
        with pytest.raises(csq.TooLargeError, match="budget is 1 KiB"):
            csq.survey(ENCODING, FILES, client=client)


def test_an_unreachable_scheduler_times_out_and_leaves_the_checkpoint(tmp_path):
    path = tmp_path / "survey.json"
    csq.survey(ENCODING, FILES, checkpoint=path)
    before = path.read_bytes()
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(csq.UnavailableError, match="Cannot reach a Dask scheduler"):
            csq.survey(ENCODING, FILES, checkpoint=path, client=address, timeout=0.3)
    assert path.read_bytes() == before


def test_a_scheduler_without_workers_and_a_closed_client_are_errors():
    with loopback_cluster(0) as cluster:
        with (
            distributed.Client(cluster) as idle,
            pytest.raises(csq.UnavailableError, match="no workers"),
        ):
            csq.survey(ENCODING, FILES, client=idle, timeout=0.5)
        with pytest.raises(csq.UnavailableError, match="closed or was lost"):
            csq.survey(ENCODING, FILES, client=idle)


def test_losing_the_scheduler_is_an_error_and_keeps_the_progress(tmp_path):
    with threaded_cluster(1) as cluster:

        def stop_cluster(done, total):
            if done > total // 4:
                cluster.close()

        with pytest.raises(csq.UnavailableError, match="resumes"):
            csq.survey(
                ENCODING,
                FILES,
                client=cluster.scheduler_address,
                timeout=3,
                checkpoint=tmp_path / "survey.json",
                progress=stop_cluster,
            )
    assert resume(tmp_path / "survey.json") == csq.survey(ENCODING, FILES)


@pytest.mark.parametrize("bad", ["", 8786])
def test_a_client_of_another_kind_is_refused(bad):
    with pytest.raises(csq.InvalidInputError, match="distributed.Client or an address"):
        csq.survey(ENCODING, FILES, client=bad)


def test_only_a_cluster_survey_needs_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert csq.survey(ENCODING, FILES[:3]).num_pairs == 3
    with pytest.raises(csq.UnavailableError, match=r"cirq-supercheq\[cluster\]"):
        csq.survey(ENCODING, FILES, client="unused")
