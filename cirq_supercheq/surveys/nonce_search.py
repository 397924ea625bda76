"""Searching an encoding's nonces for the codebook that best separates a known set of files."""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.random import stream
from cirq_supercheq.encodings.random.base import MAX_NONCE, RandomCircuitEncoding
from cirq_supercheq.foundation.bits import Data, as_files
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import Printable, labelled_lines
from cirq_supercheq.foundation.progress import Advance, Progress, TimeEstimate
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_probability
from cirq_supercheq.surveys.duplicates import find_duplicates
from cirq_supercheq.surveys.result import Survey
from cirq_supercheq.surveys.scan import local_tiling, summarise_locally
from cirq_supercheq.surveys.survey import survey
from cirq_supercheq.surveys.vectors import VectorSource

# Small codebooks are simulated many at a time, in this much memory for states and overlaps.
_BATCH_BYTES = 1 << 22


@dataclasses.dataclass(frozen=True)
class NonceSearch(Printable):
    """The nonce that `search_nonce` found to separate some files best.

    Attributes:
        encoding: The encoding with the best nonce.
        survey: The survey of the files under it.
        trials: How many nonces were tried.
    """

    encoding: RandomCircuitEncoding
    survey: Survey
    trials: int

    @property
    def max_fidelity(self) -> float:
        """The largest fidelity of two distinct files under `encoding`."""
        return self.survey.max_fidelity

    def __str__(self) -> str:
        rows = self.survey.summary() | {"nonces tried": f"{self.trials:,}"}
        return "\n".join(labelled_lines(rows))


def search_nonce(
    encoding: RandomCircuitEncoding,
    files: Iterable[Data],
    trials: int | None = None,
    *,
    target: float | None = None,
    progress: Progress | None = None,
) -> NonceSearch:
    """Returns the nonce under which the closest two of `files` are furthest apart.

    The result holds for these files alone: for any other, the nonce is as good as a random one.
    It warns if trying all the nonces will take more than five minutes.

    >>> from cirq_supercheq import HaarEncoding
    >>> search_nonce(HaarEncoding(num_qubits=2), ["00", "01", "10"], target=0.1).max_fidelity <= 0.1
    True

    Args:
        encoding: A random-circuit encoding. The search counts up from its nonce.
        files: The files to tell apart. Identical ones count once.
        trials: The most nonces to try. The default is a million divided by the number of files,
            halved for each qubit above 6, but at least 100.
        target: If given, stop at the first nonce whose largest fidelity is at most this.
        progress: Called with the nonces tried and `trials`.

    Raises:
        InvalidInputError: If the encoding has no nonce.
        TooLargeError: If its states would not fit in memory.
    """
    if not isinstance(encoding, RandomCircuitEncoding):
        raise InvalidInputError(
            f"{encoding!r:.60} has no nonce. Use a random-circuit encoding such as HaarEncoding()."
        )
    goal = -1.0 if target is None else require_probability("target", target)
    bits = as_files(files)
    if trials is None:
        trials = max(100, 10**6 // len(bits) >> max(0, encoding.num_qubits - 6))
    trials = min(require_int("trials", trials, 1), MAX_NONCE + 1 - encoding.nonce)
    source = VectorSource.of(encoding, bits, noise=None, backend="auto", gpu=False)
    stream.warn_if_slow_to_hash(bits)
    sponges = [stream.absorb(file) for file in bits]
    positions, _ = find_duplicates(_seeds(encoding, sponges, [encoding.nonce]))
    sponges = [sponges[position] for position in positions]

    batch = _BATCH_BYTES // (len(sponges) * (source.bytes_per_file + 8 * len(sponges)))
    ledger, block_side = local_tiling(source, len(sponges))
    estimate = TimeEstimate(f"Trying {counted(trials, 'nonce')}", "Use fewer `trials` or files.")
    simulated = estimate.stage(
        trials * (len(sponges) if batch else ledger.states_needed(block_side))
    )
    compared = estimate.stage(trials * ledger.num_pairs)
    best, tried = (np.inf, encoding.nonce), 0
    while tried < trials and best[0] > goal:
        first = encoding.nonce + tried
        nonces = range(first, first + min(max(batch, 1), trials - tried))
        seeds = _seeds(encoding, sponges, nonces)
        if batch:
            largest = _largest_fidelities(source, seeds, len(nonces), simulated)
            compared(len(nonces) * ledger.num_pairs)
        else:
            summary = summarise_locally(source, seeds, simulated, compared)
            largest = np.array([max(0.0, summary.largest)])
        if (reached := np.flatnonzero(largest <= goal)).size:
            largest = largest[: reached[0] + 1]
        best = min(best, (float(largest.min()), nonces[largest.argmin()]))
        tried += len(largest)
        if progress:
            progress(tried, trials)
    winner = dataclasses.replace(encoding, nonce=best[1])  # type: ignore[type-var]
    return NonceSearch(winner, survey(winner, bits), tried)


def _seeds(
    encoding: RandomCircuitEncoding, sponges: Sequence[stream.Sponge], nonces: Iterable[int]
) -> stream.Seeds:
    """Returns the seeds of all files under the first nonce, then under the second, and so on."""
    return np.concatenate(
        [
            stream.squeeze_seeds([sponge.copy() for sponge in sponges], encoding.label(nonce))
            for nonce in nonces
        ]
    )


def _largest_fidelities(
    source: VectorSource, seeds: stream.Seeds, num_codebooks: int, simulated: Advance
) -> npt.NDArray[np.float64]:
    """Returns the largest fidelity within each of several small codebooks, all held at once."""
    states = source.simulation.states(seeds, simulated)
    states = states.reshape(num_codebooks, -1, states.shape[1])
    amplitudes = np.triu(np.abs(states @ states.conj().transpose(0, 2, 1)), 1)
    return np.asarray(amplitudes.max(axis=(1, 2)) ** 2, np.float64)
