"""Fingerprints as the real vectors whose products give their overlaps, on the CPU or a GPU.

The vectors of K files are a float32 array of shape (planes, K, length). Pure states have two
planes, their real and imaginary parts. Noisy states have one, in which a dot product is
Tr(rho sigma).
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.random.base import RandomCircuitEncoding
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.progress import Advance, ignore
from cirq_supercheq.simulation.states import Inputs, Simulation
from cirq_supercheq.surveys.overlaps.gpu import Array, array_namespace
from supercheq_devices.noise.gate_noise import as_noise_model

# One qubit has too few amplitudes for the 8-bit instruction. Above 11, typical overlaps are as
# small as the screen's error, so it would rule out few pairs. Noisy states have the same trouble.
_SCREENED_QUBITS = range(2, 12)


@dataclasses.dataclass(frozen=True)
class VectorSource:
    """The settings with which any process can turn a file, or its seed, into its vector."""

    simulation: Simulation
    noise: cirq.NOISE_MODEL_LIKE
    noisy_backend: str
    gpu: bool
    screen: bool

    @classmethod
    def of(
        cls,
        encoding: Encoding,
        files: Sequence[Bits],
        noise: cirq.NOISE_MODEL_LIKE,
        backend: str,
        gpu: bool,
        screen: bool = False,
    ) -> "VectorSource":
        """Returns the source for `files`, or refuses it before any file is read."""
        if noise is not None:
            as_noise_model(noise)
        simulation = Simulation.of(encoding, files, backend)
        suits_screen = noise is None and not gpu and simulation.num_qubits in _SCREENED_QUBITS
        return cls(simulation, noise, backend, gpu, screen and suits_screen)

    @property
    def bytes_per_file(self) -> int:
        """The memory that one file's vector takes."""
        planes, length = self._shape
        return 4 * planes * length

    @property
    def held_bytes_per_file(self) -> int:
        """The memory for one file's vector and, if it is screened, its two 8-bit copies."""
        return self.bytes_per_file + (64 + (6 << self.simulation.num_qubits)) * self.screen

    @property
    def scratch_bytes(self) -> int:
        """About how much more memory one thread uses while it simulates."""
        return self.simulation.scratch_bytes() + (
            0 if self.noise is None else 2 * self.bytes_per_file
        )

    @property
    def _shape(self) -> tuple[int, int]:
        dimension = 1 << self.simulation.num_qubits
        return (2, dimension) if self.noise is None else (1, dimension**2)

    def vectors(self, inputs: Inputs, step: int, advance: Advance = ignore) -> Array:
        """Returns the vectors of `inputs`, simulating `step` at a time and telling `advance`."""
        xp = array_namespace(self.gpu)
        planes, length = self._shape
        if self.noise is not None and len(inputs) <= step:
            return xp.asarray(self._planes(inputs, advance)[0][np.newaxis])  # It needs no copy.
        out = xp.empty((planes, len(inputs), length), dtype=xp.float32)
        for start in range(0, len(inputs), step):
            stop = min(start + step, len(inputs))
            for plane, part in enumerate(self._planes(inputs[start:stop], advance)):
                out[plane, start:stop, :] = xp.asarray(part, dtype=xp.float32)
        return out

    def exact_overlap(self, inputs: Inputs, first: int, second: int) -> float:
        """Returns the overlap of two of the inputs, summed in double precision.

        Pure states are also simulated again in double precision, by other code than the kernel.
        """
        if self.noise is None:
            a, b = (self.simulation.exact_state(inputs[index]) for index in (first, second))
            return min(float(abs(np.vdot(a, b)) ** 2), 1.0)
        pair = [inputs[first], inputs[second]]
        a, b = self._planes(np.array(pair) if isinstance(inputs, np.ndarray) else pair)[0]
        return float(np.einsum("i,i", a, b, dtype=np.float64))

    def _planes(self, inputs: Inputs, advance: Advance = ignore) -> list[npt.NDArray[Any]]:
        if self.noise is None:
            states = self.simulation.states(inputs, advance)
            return [states.real, states.imag]
        # The density-matrix code is slow to import, and a noiseless survey needs none of it.
        from cirq_supercheq.simulation.noisy_states import noisy_vectors, noisy_vectors_from_seeds

        encoding, options = self.simulation.encoding, (self.noise, self.noisy_backend, advance)
        if isinstance(encoding, RandomCircuitEncoding):
            return [noisy_vectors_from_seeds(encoding, np.asarray(inputs), *options)]
        return [noisy_vectors(encoding, inputs, *options)]
