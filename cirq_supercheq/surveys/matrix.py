"""The full matrix of fidelities, for sets of files small enough to hold it."""

import itertools
from collections.abc import Iterable

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.foundation.bits import Data, as_files
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.progress import Progress, TimeEstimate
from cirq_supercheq.foundation.sizes import counted, format_bytes
from cirq_supercheq.foundation.threads import num_threads
from cirq_supercheq.foundation.validation import require_memory
from cirq_supercheq.simulation.states import FEWER_FILES_OR_QUBITS, inputs_of
from cirq_supercheq.surveys.overlaps.gpu import array_namespace, current_gpu, to_numpy
from cirq_supercheq.surveys.overlaps.tiles import Workspace, tile_overlaps, tile_scratch_bytes
from cirq_supercheq.surveys.scan import map_tiles, tile_of
from cirq_supercheq.surveys.tiling import preferred_tile_side
from cirq_supercheq.surveys.vectors import VectorSource


def fidelity_matrix(
    encoding: Encoding,
    files: Iterable[Data],
    noise: cirq.NOISE_MODEL_LIKE = None,
    *,
    backend: str = "auto",
    gpu: bool = False,
    progress: Progress | None = None,
) -> npt.NDArray[np.float64]:
    """Returns the fidelity of every pair of files, as a symmetric matrix.

    An entry is |<a|b>|^2, or Tr(rho sigma) under noise. It is computed in single precision, and is
    good to about 1e-6. It warns if the work will take more than five minutes.

    >>> from cirq_supercheq import HaarEncoding
    >>> fidelity_matrix(HaarEncoding(num_qubits=12), [b"a", b"b"]).round(2).tolist()
    [[1.0, 0.0], [0.0, 1.0]]

    Args:
        encoding: Any encoding. All files must give fingerprints of one width.
        files: The files, each in any form that `Data` lists.
        noise: A noise model under which to prepare the fingerprints.
        backend: How to simulate them; see `state_vectors`.
        gpu: Whether to compute the overlaps with CuPy.
        progress: Called with the blocks of the matrix that are done, and the blocks in all.

    Raises:
        InvalidInputError: If the fingerprints differ in width, or the back end cannot simulate the
            noise.
        TooLargeError: If the states and the matrix would not fit in memory. `survey` needs less.
        UnavailableError: If a GPU is asked for, and there is none.
    """
    bits = as_files(files)
    source = VectorSource.of(encoding, bits, noise, backend, gpu)
    xp, workspace = array_namespace(gpu), Workspace()
    size = len(bits)
    width = counted(source.simulation.num_qubits, "qubit")
    what = f"A fidelity matrix of {counted(size, 'file')} on {width}"
    require_memory(
        size * (8 * size + source.bytes_per_file),
        what,
        "Use `survey`, which finds the largest fidelity and the histogram without holding it.",
    )
    side = preferred_tile_side(source)
    scratch = tile_scratch_bytes(min(side, size), source.bytes_per_file, gpu, screen=False)
    if gpu and (needed := size * source.bytes_per_file + scratch) > current_gpu().free_bytes:
        raise TooLargeError(
            f"{what} needs {format_bytes(needed)} on the GPU, which has "
            f"{format_bytes(current_gpu().free_bytes)} free. Use `survey`, or stay on the CPU."
        )
    corners = list(itertools.combinations_with_replacement(range(0, size, side), 2))
    estimate = TimeEstimate(what, FEWER_FILES_OR_QUBITS)
    simulated, filled = estimate.stage(size), estimate.stage(len(corners), progress)
    vectors = source.vectors(inputs_of(encoding, bits), side * num_threads(), simulated)
    matrix = np.empty((size, size))

    def fill(corner: tuple[int, int]) -> None:
        top, left = corner
        rows, columns = tile_of(vectors, top, side), tile_of(vectors, left, side)
        tile = to_numpy(tile_overlaps(xp, rows, columns, workspace)).clip(0, 1)
        if top == left:
            tile = np.triu(tile) + np.triu(tile, 1).T
        matrix[top : top + side, left : left + side] = tile
        matrix[left : left + side, top : top + side] = tile.T

    for _ in map_tiles(fill, corners, gpu):
        filled(1)
    if noise is None:
        np.fill_diagonal(matrix, 1.0)
    return matrix
