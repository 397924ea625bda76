"""The state vectors of many fingerprints, from the back end that suits their size."""

import dataclasses
import functools
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias, cast

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import (
    Encoding,
    require_encoding,
    require_states,
)
from cirq_supercheq.encodings.random.base import LayeredEncoding, RandomCircuitEncoding
from cirq_supercheq.encodings.random.haar import HaarEncoding
from cirq_supercheq.encodings.random.stream import Seeds
from cirq_supercheq.encodings.random.unitary_circuit import UnitaryCircuitEncoding
from cirq_supercheq.encodings.time_estimate import Simulator, warn_if_state_is_slow
from cirq_supercheq.foundation.bits import Bits, Data, as_files
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.progress import Advance, Progress, TimeEstimate, ignore
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.threads import map_in_threads, num_threads
from cirq_supercheq.foundation.validation import require_memory
from cirq_supercheq.simulation import state_kernel
from cirq_supercheq.simulation.circuit_backends import (
    GPU_MODES,
    circuit_simulator,
    fused_circuit,
    qsim_simulator,
)
from cirq_supercheq.simulation.lanes import LANES
from cirq_supercheq.simulation.state_program import assemble

BACKENDS = ("auto", "numba", "qsim", *GPU_MODES, "cirq")
FEWER_FILES_OR_QUBITS = "Use fewer files or qubits."

States: TypeAlias = npt.NDArray[np.complex64]
# All that fingerprints depend on: seeds for a random-circuit encoding, and otherwise the files.
Inputs: TypeAlias = Seeds | Sequence[Bits]

# "auto" takes our kernel up to the first width, and up to the second for four or more files.
# The kernel costs as much for one file as for sixteen, and holds 256 bytes for each amplitude:
# 8 MiB at 15 qubits and 64 MiB at 18. It slows as that outgrows the cache.
_BATCH_FOR_ANY_COUNT_UP_TO_QUBITS = 15
_BATCH_UP_TO_QUBITS = 18
# What one thread works on at a time: enough to make Python's overhead small, while staying in the
# cache. It was not tuned.
_CHUNK_BYTES = 1 << 22


def state_vectors(
    encoding: Encoding,
    files: Iterable[Data],
    backend: str = "auto",
    *,
    progress: Progress | None = None,
) -> States:
    """Returns each file's fingerprint as a row of complex64 amplitudes, in Cirq's qubit order.

    It warns if the work will take more than five minutes.

    >>> from cirq_supercheq import NeutralAtomEncoding
    >>> state_vectors(NeutralAtomEncoding(num_qubits=4), [b"one", b"two", "101"]).shape
    (3, 16)

    Args:
        encoding: Any encoding. All files must give fingerprints of one width.
        files: The files, each in any form that `Data` lists.
        backend: "numba" (our kernel, sixteen files at a time), "qsim", "qsim-gpu" (CUDA),
            "qsim-custatevec", "cirq" (the reference), or "auto" for the fastest on the CPU.
        progress: Called with the files done and the files in all.

    Raises:
        InvalidInputError: If the back end is unknown, or the fingerprints differ in width.
        TooLargeError: If the states would not fit in memory.
        UnavailableError: If the back end needs a GPU, and qsim has none.
    """
    bits = as_files(files)
    simulation = Simulation.of(encoding, bits, backend)
    require_states(simulation.num_qubits, bytes_per_amplitude=8, count=len(bits))
    estimate = TimeEstimate(f"Simulating {counted(len(bits), 'file')}", FEWER_FILES_OR_QUBITS)
    return simulation.states(bits, estimate.stage(len(bits), progress))


def inputs_of(encoding: Encoding, files: Sequence[Bits]) -> Inputs:
    """Returns the files' seeds for a random-circuit encoding, and otherwise the files."""
    return encoding.seeds(files) if isinstance(encoding, RandomCircuitEncoding) else files


@dataclasses.dataclass(frozen=True)
class Simulation:
    """An encoding and the back end chosen for it. Get one from `of`, which checks that they fit."""

    encoding: Encoding
    num_qubits: int
    backend: str

    @classmethod
    def of(cls, encoding: Encoding, files: Sequence[Bits], backend: str) -> "Simulation":
        """Returns the simulation of `files`, or refuses it before any file is read."""
        require_encoding(encoding)
        if backend not in BACKENDS:
            raise InvalidInputError(
                f"There is no back end {backend!r}. Choose one of {', '.join(BACKENDS)}."
            )
        num_qubits = _common_width(encoding, files)
        require_states(num_qubits, bytes_per_amplitude=16)
        if backend == "auto":
            backend = _fastest_backend(encoding, num_qubits, len(files))
        simulation = cls(encoding, num_qubits, backend)
        simulation._check()
        return simulation

    def states(self, inputs: Inputs, advance: Advance = ignore) -> States:
        """Returns the state vector for each seed or file, and tells `advance` as they are done."""
        self._warn_if_slow(inputs)
        if self.backend == "numba":
            out = np.empty((len(inputs), 1 << self.num_qubits), np.complex64)
            steps = self._fill_in_chunks(inputs, out)
        elif len(inputs) == 1:
            out = next(self._simulate_circuits(inputs))[np.newaxis]  # A wide state is not copied.
            steps = iter([1])
        else:
            out = np.empty((len(inputs), 1 << self.num_qubits), np.complex64)
            steps = self._fill_one_by_one(inputs, out)
        for num_files in steps:
            advance(num_files)
        return out

    def exact_state(self, item: Seeds | Bits) -> npt.NDArray[np.complex128]:
        """Returns the state vector for one input, in double precision."""
        if not isinstance(item, Bits):
            assert isinstance(self.encoding, RandomCircuitEncoding)
            return self.encoding.seeded_state(item)
        return self.encoding.state_vector(item)

    def scratch_bytes(self) -> int:
        """Returns about how much memory one thread uses besides the states that it returns."""
        if self.backend == "numba" and isinstance(self.encoding, LayeredEncoding):
            drawing = max(_CHUNK_BYTES, LANES * _drawing_bytes(self.encoding))
            return 4 * state_kernel.scratch_size(self.num_qubits) + drawing
        return (48 << self.num_qubits) + _CHUNK_BYTES

    def _warn_if_slow(self, inputs: Inputs) -> None:
        """Haar and phase states are computed without gates, and no GPU's speed is known."""
        runs_gates = self.backend != "numba" or isinstance(self.encoding, LayeredEncoding)
        if runs_gates and self.backend not in GPU_MODES:
            num_bits = 0 if isinstance(inputs, np.ndarray) else inputs[0].num_bits
            simulator = cast(Simulator, self.backend)
            warn_if_state_is_slow(simulator, self.encoding.gates_needed(num_bits), self.num_qubits)

    def _check(self) -> None:
        if isinstance(self.encoding, LayeredEncoding):
            self.encoding.require_circuit()
        if self.backend in GPU_MODES:
            qsim_simulator(self.backend, self.num_qubits)
        if self.backend != "numba":
            return
        if isinstance(self.encoding, LayeredEncoding) and self.num_qubits > state_kernel.MAX_QUBITS:
            raise TooLargeError(
                f"The back end 'numba' takes at most {state_kernel.MAX_QUBITS} qubits, not "
                f"{self.num_qubits}. Use the back end 'qsim'."
            )
        require_memory(
            num_threads() * self.scratch_bytes(),
            f"Simulating {counted(self.num_qubits, 'qubit')} on {counted(num_threads(), 'thread')}",
            "Use fewer qubits, the back end 'qsim', or a smaller SUPERCHEQ_THREADS.",
        )

    def _fill_in_chunks(self, inputs: Inputs, out: States) -> Iterator[int]:
        size, drawing = self._chunk_size(), threading.Lock()

        def fill(start: int) -> int:
            chunk = inputs[start : start + size]
            self._fill(chunk, out[start : start + size], drawing)
            return len(chunk)

        starts = range(0, len(inputs), size)
        return map_in_threads(fill, starts) if len(starts) > 1 else map(fill, starts)

    def _chunk_size(self) -> int:
        if not isinstance(self.encoding, LayeredEncoding):
            return max(1, _CHUNK_BYTES // (64 << self.num_qubits))
        per_file = max(_drawing_bytes(self.encoding), 8 << self.num_qubits)
        return LANES * max(1, _CHUNK_BYTES // (LANES * per_file))

    def _fill(self, inputs: Inputs, out: States, drawing: threading.Lock) -> None:
        if isinstance(self.encoding, LayeredEncoding):
            # Drawing the gates makes many small NumPy calls, at each of which threads would fight
            # for the GIL. With the lock, one thread draws while the others are in the kernel.
            with drawing:
                simulate = assemble(self.encoding.layers(_seeds(self.encoding, inputs)), out)
            simulate()
        elif isinstance(self.encoding, HaarEncoding):
            out[:] = self.encoding.seeded_states(_seeds(self.encoding, inputs))
        else:
            for row, item in enumerate(inputs):
                out[row] = self.exact_state(item)

    def _fill_one_by_one(self, inputs: Inputs, out: States) -> Iterator[int]:
        for row, state in enumerate(self._simulate_circuits(inputs)):
            out[row] = state
            yield 1

    def _simulate_circuits(self, inputs: Inputs) -> Iterator[States]:
        simulate = circuit_simulator(self.backend, self.num_qubits)
        encoding = self.encoding
        if not isinstance(encoding, RandomCircuitEncoding):
            circuits = map(encoding.circuit, inputs)
        elif self.backend == "cirq":
            circuits = map(encoding.seeded_circuit, _seeds(encoding, inputs))
        else:
            circuits = map(functools.partial(fused_circuit, encoding), _seeds(encoding, inputs))
        return map(simulate, circuits)


def _drawing_bytes(encoding: LayeredEncoding) -> int:
    """Returns about how much memory drawing one file's gates takes."""
    per_gate = 1024 if isinstance(encoding, UnitaryCircuitEncoding) else 24
    return 1024 + per_gate * encoding.gates_needed(0)


def _seeds(encoding: RandomCircuitEncoding, inputs: Inputs) -> Seeds:
    return inputs if isinstance(inputs, np.ndarray) else encoding.seeds(inputs)


def _common_width(encoding: Encoding, files: Sequence[Bits]) -> int:
    widths = {encoding.qubits_needed(length) for length in {bits.num_bits for bits in files}}
    if len(widths) > 1:
        raise InvalidInputError(
            f"{encoding} gives these files from {min(widths)} to {max(widths)} qubits, and "
            "states of different widths have no overlap. Group the files by length, or use a "
            "random-circuit encoding, whose width is fixed."
        )
    return widths.pop()


def _fastest_backend(encoding: Encoding, num_qubits: int, num_files: int) -> str:
    if not isinstance(encoding, LayeredEncoding) or num_qubits <= _BATCH_FOR_ANY_COUNT_UP_TO_QUBITS:
        return "numba"
    return "numba" if num_files >= LANES // 4 and num_qubits <= _BATCH_UP_TO_QUBITS else "qsim"
