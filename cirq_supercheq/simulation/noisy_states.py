"""Noisy fingerprints as real vectors in the Pauli basis, whose dot products are Tr(rho sigma)."""

from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.random.base import LayeredEncoding, RandomCircuitEncoding
from cirq_supercheq.encodings.random.stream import Seeds
from cirq_supercheq.encodings.time_estimate import Simulator, warn_if_state_is_slow
from cirq_supercheq.foundation.bits import Data, as_files
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.progress import Advance, ignore
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.threads import map_in_threads, num_threads
from cirq_supercheq.foundation.validation import require_memory
from cirq_supercheq.simulation.lanes import Floats
from cirq_supercheq.simulation.noisy_kernel import NEGLIGIBLE
from cirq_supercheq.simulation.noisy_program import simulate_noisy_layers
from cirq_supercheq.simulation.states import Simulation
from supercheq_devices.noise.device_noise import DeviceNoise
from supercheq_devices.noise.gate_noise import GateNoise, as_noise_model
from supercheq_devices.noise.transfer import Reals, pauli_vector
from supercheq_devices.sampling.density import final_vector

_MAX_QUBITS = 16
# The files that a thread takes at a time: enough to make Python's overhead small, but with few
# enough gates in all that their matrices take at most 32 MiB. Neither limit was tuned.
_MAX_FILES_PER_CHUNK = 256
_GATES_PER_CHUNK = 1 << 15


def noisy_vectors(
    encoding: Encoding,
    files: Iterable[Data],
    noise: cirq.NOISE_MODEL_LIKE,
    backend: str = "auto",
    advance: Advance = ignore,
) -> Floats:
    """Returns each file's noisy fingerprint as a row of 4**n float32.

    Args:
        encoding: Any encoding. All files must give fingerprints of one width.
        files: The files, each in any form that `as_bits` takes.
        noise: Any noise model. For a device's, each fingerprint is first compiled for the device.
        backend: "numba" (our kernels, for the paper's models and those of devices), "cirq" (its
            density-matrix simulator, for any other), or "auto" for the first that applies.
        advance: Called with how many more files are done.

    >>> from cirq_supercheq import GraphEncoding, PauliNoise
    >>> a, b = noisy_vectors(GraphEncoding(), ["101", "100"], PauliNoise())
    >>> print(f"{a @ a:.3f} {a @ b:.3f}")
    0.938 0.243
    """
    bits = as_files(files)
    num_qubits = Simulation.of(encoding, bits, "cirq").num_qubits
    num_gates = encoding.gates_needed(bits[0].num_bits)
    model = _checked(noise, backend, num_qubits, num_gates, len(bits))
    if isinstance(encoding, RandomCircuitEncoding):
        return noisy_vectors_from_seeds(encoding, encoding.seeds(bits), model, backend, advance)
    circuits = map(encoding.circuit, bits)
    return _from_circuits(circuits, len(bits), num_qubits, model, backend, advance)


def noisy_vectors_from_seeds(
    encoding: RandomCircuitEncoding,
    seeds: Seeds,
    noise: cirq.NOISE_MODEL_LIKE,
    backend: str = "auto",
    advance: Advance = ignore,
) -> Floats:
    """Returns `noisy_vectors` for the files that have these seeds."""
    num_qubits, num_gates = encoding.num_qubits, encoding.gates_needed(0)
    model = _checked(noise, backend, num_qubits, num_gates, len(seeds))
    if backend == "cirq" or not (
        isinstance(encoding, LayeredEncoding) and isinstance(model, GateNoise)
    ):
        circuits = map(encoding.seeded_circuit, seeds)
        return _from_circuits(circuits, len(seeds), num_qubits, model, backend, advance)

    encoding.require_circuit()
    share = -(-len(seeds) // num_threads())
    size = max(1, min(share, _MAX_FILES_PER_CHUNK, _GATES_PER_CHUNK // max(num_gates, 1)))
    out = np.empty((len(seeds), 4**num_qubits), np.float32)

    def fill(start: int) -> int:
        chunk = slice(start, start + size)
        simulate_noisy_layers(encoding.layers(seeds[chunk]), num_qubits, model, out[chunk])
        return len(out[chunk])

    starts = range(0, len(seeds), size)
    for num_files in map_in_threads(fill, starts) if len(starts) > 1 else map(fill, starts):
        advance(num_files)
    return out


def _checked(
    noise: cirq.NOISE_MODEL_LIKE, backend: str, num_qubits: int, num_gates: int, num_files: int
) -> cirq.NoiseModel:
    """Returns the noise model, unless the back end cannot run it or the work would not fit."""
    model = as_noise_model(noise)
    if backend not in ("auto", "numba", "cirq"):
        raise InvalidInputError(
            f"Overlaps under noise need density matrices, which the back end {backend!r} does not "
            "have. Choose one of auto, numba, cirq."
        )
    if backend == "numba" and not isinstance(model, GateNoise | DeviceNoise):
        raise InvalidInputError(
            f"The back end 'numba' does not know {type(model).__name__}. Use 'auto' or 'cirq'."
        )
    instead = "Use fewer qubits or files, or `compare`, which samples noisy tests."
    if num_qubits > _MAX_QUBITS:
        raise TooLargeError(f"A noisy state on {num_qubits} qubits cannot be held. {instead}")
    is_batched = backend != "cirq" and isinstance(model, GateNoise)
    scratch_vectors = 2 * min(num_threads(), num_files) if is_batched else 24
    require_memory(
        4 * (num_files + scratch_vectors) * 4**num_qubits,
        f"Simulating {counted(num_files, 'noisy fingerprint')} on {counted(num_qubits, 'qubit')}",
        instead,
    )
    simulator: Simulator = "noisy numba" if _has_kernel(model, backend) else "noisy cirq"
    warn_if_state_is_slow(simulator, num_gates, num_qubits)
    return model


def _has_kernel(noise: cirq.NoiseModel, backend: str) -> bool:
    return backend != "cirq" and isinstance(noise, GateNoise | DeviceNoise)


def _from_circuits(
    circuits: Iterable[cirq.Circuit],
    count: int,
    num_qubits: int,
    noise: cirq.NoiseModel,
    backend: str,
    advance: Advance,
) -> Floats:
    out = np.empty((count, 4**num_qubits), np.float32)
    for row, circuit in zip(out, circuits, strict=True):
        vector = _from_circuit(circuit, cirq.LineQubit.range(num_qubits), noise, backend)
        row[:] = np.where(np.abs(vector) < NEGLIGIBLE, 0, vector)
        advance(1)
    return out


def _from_circuit(
    circuit: cirq.Circuit, qubits: Sequence[cirq.Qid], noise: cirq.NoiseModel, backend: str
) -> Reals:
    if isinstance(noise, DeviceNoise):
        from supercheq_compiler.pipeline import compile_circuit

        compiled = compile_circuit(circuit, noise.device)
        circuit, qubits = compiled.circuit, [compiled.final_mapping[qubit] for qubit in qubits]
    system = [*qubits, *sorted(circuit.all_qubits() - set(qubits))]
    if _has_kernel(noise, backend):
        return final_vector(noise.noisy_moments(circuit, system), qubits)

    require_memory(
        4 * 16 * 4 ** len(system),
        f"Cirq's density matrix on {len(system)} qubits",
        "Use fewer qubits, or the back end 'auto'.",
    )
    # Since Cirq 1.8 a simulator shows a model one moment at a time, and not the whole schedule.
    noisy = cirq.Circuit(noise.noisy_moments(circuit, system))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    matrix = simulator.simulate(noisy, qubit_order=system).final_density_matrix
    kept, traced = 1 << len(qubits), 1 << (len(system) - len(qubits))
    return pauli_vector(matrix.reshape(kept, traced, kept, traced).trace(axis1=1, axis2=3))
