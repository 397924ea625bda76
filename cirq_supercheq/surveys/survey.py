"""All-pairs surveys: how close do the fingerprints of any two of these files get?"""

import contextlib
import math
import numbers
import os
from collections.abc import Generator, Iterable
from typing import TYPE_CHECKING

import cirq

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.foundation.bits import Data, as_files
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import Advance, Progress, TimeEstimate
from cirq_supercheq.foundation.sizes import counted, parse_size
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.surveys.checkpoint import Checkpoint
from cirq_supercheq.surveys.cluster import Cluster
from cirq_supercheq.surveys.duplicates import DistinctFiles
from cirq_supercheq.surveys.overlaps.histogram import trimmed
from cirq_supercheq.surveys.overlaps.tiles import PairSummary
from cirq_supercheq.surveys.result import Survey
from cirq_supercheq.surveys.scan import Finished, scan_locally
from cirq_supercheq.surveys.tiling import Budget, Ledger
from cirq_supercheq.surveys.vectors import VectorSource

if TYPE_CHECKING:
    import distributed

_RESUMES = "You can stop it at any time, and resume it from its checkpoint."
_CANNOT_RESUME = "With `checkpoint=` (--checkpoint), it could be stopped and resumed."


def survey(
    encoding: Encoding,
    files: Iterable[Data],
    noise: cirq.NOISE_MODEL_LIKE = None,
    *,
    backend: str = "auto",
    gpu: bool = False,
    screen: bool = False,
    memory: int | str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: "distributed.Client | str | None" = None,
    timeout: float = 30.0,
    progress: Progress | None = None,
) -> Survey:
    """Returns the largest fidelity and the histogram over all pairs, without holding the matrix.

    After its first seconds it warns if the rest will take more than five minutes.

    >>> from cirq_supercheq import NeutralAtomEncoding
    >>> result = survey(NeutralAtomEncoding(), [b"a", b"b", b"a", b"c"])
    >>> result.num_pairs, result.duplicates, result.max_fidelity < 0.05
    (3, ((0, 2),), True)

    Args:
        encoding: Any encoding. All files must give fingerprints of one width.
        files: The files. Identical ones are reported as duplicates, and surveyed once.
        noise: A noise model under which to prepare the fingerprints.
        backend: How to simulate them; see `state_vectors`.
        gpu: Whether to compute the overlaps with CuPy.
        screen: Whether to compute the overlaps in 8-bit integers where that is faster, and again in
            floats for every pair that could be the closest. The histogram is then approximate.
        memory: The budget for the states and their overlaps, in bytes or as a size such as "2GiB".
            States that do not fit are simulated again when needed. The default is a quarter of this
            machine's memory, or half of what is free on the GPU. On a cluster it holds for each
            worker thread, and defaults to half its share.
        checkpoint: A file in which to save progress, and from which to resume if it exists.
        client: A Dask client, or a scheduler's address, whose workers do the work.
        timeout: The seconds to wait for that scheduler to answer or to have a worker.
        progress: Called with the pairs done and the pairs in all.

    Raises:
        InvalidInputError: If the fingerprints differ in width, or the checkpoint is damaged or
            belongs to another survey.
        FileAccessError: If a file cannot be read, or the checkpoint cannot be written.
        TooLargeError: If the memory budget is too small for these states.
        UnavailableError: If the GPU or the cluster that was asked for cannot be used.
    """
    bits = as_files(files)
    source = VectorSource.of(encoding, bits, noise, backend, gpu, screen)
    if memory is not None:
        memory = require_int("memory", parse_size(memory) if isinstance(memory, str) else memory, 1)
    if not isinstance(timeout, numbers.Real) or not 0 < timeout < math.inf:
        raise InvalidInputError(f"timeout must be a positive number of seconds, not {timeout!r}.")

    with contextlib.ExitStack() as stack:
        cluster = (
            None if client is None else stack.enter_context(Cluster.connected(client, timeout))
        )
        budget = (cluster.budget if cluster else Budget.local)(source, len(bits), memory)
        tile_side = budget.tile_side()

        distinct = DistinctFiles.of(encoding, bits)
        store = None if checkpoint is None else Checkpoint(checkpoint, source, distinct.digests)
        saved = store.load(len(distinct.inputs)) if store else None
        ledger = (saved or Ledger.empty(len(distinct.inputs), tile_side)).refined(tile_side)
        if store and not saved:
            store.save(ledger)  # A path that cannot be written fails now, not hours from now.

        block_side = budget.block_side(ledger.tile_side)
        advice = _RESUMES if store else _CANNOT_RESUME
        estimate = TimeEstimate(f"The survey of {counted(len(bits), 'file')}", advice)
        if cluster:
            work = cluster.scan(source, distinct.inputs, ledger, block_side)
        else:
            simulated = estimate.stage(ledger.states_needed(block_side))
            work = scan_locally(source, distinct.inputs, ledger, block_side, simulated)
        compared = estimate.stage(ledger.num_pairs - ledger.pairs_done)
        _record_all(work, ledger, store, compared, progress)
    return _result(source, distinct, ledger.summary)


def _record_all(
    work: Generator[Finished, None, None],
    ledger: Ledger,
    store: Checkpoint | None,
    compared: Advance,
    progress: Progress | None,
) -> None:
    """Does the work, and saves what is done however it ends."""
    advanced = False
    try:
        if progress:
            progress(ledger.pairs_done, ledger.num_pairs)
        for tiles, summary in work:
            advanced = True
            ledger.record(tiles, summary)
            if store:
                store.save_if_due(ledger)
            compared(summary.num_pairs)
            if progress:
                progress(ledger.pairs_done, ledger.num_pairs)
    finally:
        work.close()
        if store and advanced:
            store.save(ledger)


def _result(source: VectorSource, distinct: DistinctFiles, summary: PairSummary) -> Survey:
    max_fidelity, worst_pair = 0.0, None
    if summary.pair is not None:
        first, second = summary.pair
        max_fidelity = source.exact_overlap(distinct.inputs, first, second)
        worst_pair = int(distinct.positions[first]), int(distinct.positions[second])
    return Survey(
        encoding=source.simulation.encoding,
        noise=source.noise,
        num_qubits=source.simulation.num_qubits,
        num_files=len(distinct.digests),
        max_fidelity=max_fidelity,
        worst_pair=worst_pair,
        histogram=trimmed(summary.counts, source.simulation.num_qubits),
        duplicates=distinct.duplicates,
        min_purity=1.0 if source.noise is None else summary.least_purity,
        histogram_error=summary.histogram_error,
    )
