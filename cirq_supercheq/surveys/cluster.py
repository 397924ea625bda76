"""Surveys on Dask. Seeds go out and summaries come back; no state crosses the network."""

import collections
import concurrent.futures
import contextlib
import dataclasses
import itertools
import math
import queue
import time
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import InvalidInputError, UnavailableError
from cirq_supercheq.simulation.states import Inputs
from cirq_supercheq.surveys.overlaps.gpu import Gpu, current_gpu
from cirq_supercheq.surveys.scan import Finished, summarise_block
from cirq_supercheq.surveys.tiling import Block, Budget, Ledger
from cirq_supercheq.surveys.vectors import VectorSource

# A task simulates the states of its rows and columns again, which costs less for each pair the
# larger the task is. At 9 qubits and this side, that is about 5% of a task of some 13 seconds (on
# an AMD EPYC, without the screen). A longer task would delay progress and checkpoints.
_MOST_TILES_PER_SIDE = 16
# Tasks of up to 4 x 4 tiles are not split further, since simulating would be too large a part.
_FEWEST_TILES_TO_SPLIT = 17
_TASKS_PER_THREAD = 4
_POLL_SECONDS = 0.25
_RESUME = "With a checkpoint, running the survey again resumes it."


class Cluster:
    """A Dask client, and how long to wait for a scheduler that is silent or has no workers."""

    def __init__(self, client: Any, timeout: float) -> None:
        self._client = client
        self._timeout = timeout

    @classmethod
    @contextlib.contextmanager
    def connected(cls, client: Any, timeout: float) -> Iterator["Cluster"]:
        """Yields the cluster of a client, which stays open, or of a scheduler's address."""
        distributed = _import_distributed()
        if isinstance(client, distributed.Client):
            yield cls(client, timeout)
            return
        if not isinstance(client, str) or not client.strip():
            raise InvalidInputError(
                "client must be a distributed.Client or an address such as tcp://host:8786, not "
                f"{client!r:.60}."
            )
        try:
            own = distributed.Client(client, timeout=timeout, set_as_default=False)
        except (OSError, RuntimeError, ValueError) as error:
            raise UnavailableError(
                f"Cannot reach a Dask scheduler at {client} within {timeout:g} s. Check the "
                "address, such as tcp://host:8786, or start one with `dask scheduler`."
            ) from error
        try:
            yield cls(own, timeout)
        finally:
            own.close()

    def budget(self, source: VectorSource, num_files: int, memory: int | None) -> Budget:
        """Returns the memory budget of one task.

        That is `memory`, or else half of the memory for each thread on the worker that has least.
        """
        with self._failures_explained():
            self._await_threads()
            # Some releases of Dask list only five workers unless asked for all.
            workers = self._client.scheduler_info(n_workers=-1)["workers"]
            shares = self._gpu_shares(workers) if source.gpu else _host_shares(workers)
        if not shares:
            return dataclasses.replace(Budget.local(source, num_files, memory), threads=1)
        if memory and source.gpu:
            memory = min(memory, *shares)
        return Budget(source, num_files, memory or min(shares) // 2, threads=1)

    def scan(
        self, source: VectorSource, inputs: Inputs, ledger: Ledger, block_side: int
    ) -> Generator[Finished, None, None]:
        """Yields the tiles that `ledger` lacks, a block at a time, as the workers finish them."""
        running: set[Any] = set()
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            with self._failures_explained():
                threads = self._await_threads()
                side = min(block_side, _balanced_side(len(ledger.done), threads))
                blocks = _tasks(ledger, side, threads)
                while True:
                    # Only one task is out for each thread, so that none queues behind a slow one,
                    # and a worker that joins late still gets work.
                    for block in itertools.islice(blocks, max(0, threads - len(running))):
                        task = self._submit(source, inputs, block)
                        task.add_done_callback(ended.put)
                        running.add(task)
                    if not running:
                        return
                    try:
                        task = ended.get(timeout=_POLL_SECONDS)
                        finished = task.result(timeout=self._timeout)
                    except queue.Empty:
                        pass
                    except TimeoutError:  # The result died with its worker, and is being redone.
                        task.add_done_callback(ended.put)
                    else:
                        running.remove(task)
                        task.release()
                        yield finished
                    threads = self._await_threads()
        finally:
            for task in running:
                task.release()

    def _gpu_shares(self, workers: dict[str, Any]) -> list[int]:
        """Returns the free memory of each worker's GPU, divided among all threads that use it."""
        gpus: dict[str, Gpu] = self._client.run(current_gpu, workers=list(workers))
        threads: collections.Counter[object] = collections.Counter()
        for address, gpu in gpus.items():
            threads[gpu.address] += workers[address]["nthreads"]
        return [gpu.free_bytes // threads[gpu.address] for gpu in gpus.values()]

    def _submit(self, source: VectorSource, inputs: Inputs, block: Block) -> Any:
        rows, columns = _portable(inputs[block.rows]), _portable(inputs[block.columns])
        return self._client.submit(summarise_block, source, block, rows, columns, pure=False)

    def _await_threads(self) -> int:
        """Waits until there is a worker, and returns the number of threads on all workers."""
        client, deadline = self._client, time.monotonic() + self._timeout
        while True:
            if client.status != "running":
                raise ConnectionError(f"The client is {client.status}.")
            # Unlike Client.nthreads, this gives up on a scheduler that does not answer.
            workers = client.sync(client.scheduler.ncores, callback_timeout=self._timeout)
            if workers:
                return int(sum(workers.values()))
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"The Dask scheduler has had no workers for {self._timeout:g} s. Start some "
                    f"with `dask worker ADDRESS`. {_RESUME}"
                )
            time.sleep(_POLL_SECONDS)

    @contextlib.contextmanager
    def _failures_explained(self) -> Iterator[None]:
        distributed = _import_distributed()
        try:
            yield
        except distributed.KilledWorker as error:
            raise UnavailableError(
                f"Workers died again and again on one task. Lower the memory budget. {_RESUME}"
            ) from error
        except ImportError as error:
            raise UnavailableError(
                f"The cluster cannot run the survey: {error}. Install this release of "
                "cirq-supercheq on the scheduler and every worker."
            ) from error
        except (OSError, concurrent.futures.CancelledError) as error:
            raise UnavailableError(
                f"The connection to the Dask scheduler is closed or was lost. {_RESUME}"
            ) from error


def _host_shares(workers: dict[str, Any]) -> list[int]:
    """Returns the memory for each thread, on each worker that has a limit."""
    return [w["memory_limit"] // w["nthreads"] for w in workers.values() if w["memory_limit"]]


def _balanced_side(num_tiles: int, threads: int) -> int:
    """Returns the block side at which each thread gets several tasks."""
    blocks_per_side = math.ceil(math.sqrt(2 * _TASKS_PER_THREAD * threads))
    return min(_MOST_TILES_PER_SIDE, -(-num_tiles // blocks_per_side))


def _tasks(ledger: Ledger, side: int, threads: int) -> Iterator[Block]:
    """Yields the blocks that are left, smaller towards the end, so that workers finish together.

    Blocks on the diagonal have half the tiles, and come last. A block is split into quarters while
    it holds more than one thread's share of all the tiles that are left.
    """
    tiles_left = int(np.triu(~ledger.done).sum())

    def pieces(block: Block) -> Iterator[Block]:
        nonlocal tiles_left
        if len(block.tiles) >= _FEWEST_TILES_TO_SPLIT and len(block.tiles) * threads > tiles_left:
            for quarter in sorted(block.quarters(), key=lambda part: -len(part.tiles)):
                yield from pieces(quarter)
        else:
            tiles_left -= len(block.tiles)
            yield block

    for on_diagonal in (False, True):
        for block in ledger.blocks(side):
            if block.on_diagonal == on_diagonal:
                yield from pieces(block)


def _portable(inputs: Inputs) -> Inputs:
    """Returns seeds as they are, and files as their contents, since workers share no disk."""
    if isinstance(inputs, np.ndarray):
        return inputs
    return [Bits(bits.packed(), bits.num_bits) for bits in inputs]


def _import_distributed() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise UnavailableError(
            "A survey on a cluster needs Dask. Install it with "
            "`pip install 'cirq-supercheq[cluster]'`, or run the survey locally."
        ) from error
    return distributed
