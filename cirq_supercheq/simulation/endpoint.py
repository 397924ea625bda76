"""A local stand-in for Superstaq's `/supercheq` endpoint."""

from collections.abc import Iterable

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import require_buildable, require_states
from cirq_supercheq.encodings.time_estimate import warn_if_state_is_slow
from cirq_supercheq.foundation.bits import Bits, Data, as_files
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import TimeEstimate
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_memory


def supercheq(
    files: Iterable[Data], num_qubits: int, depth: int
) -> tuple[list[cirq.Circuit], npt.NDArray[np.float64]]:
    """Returns a random circuit for each file and their fidelities, as `css.Service.supercheq` does.

    The circuits are the quantum-volume model circuits of Cirq 1.7, drawn from NumPy's legacy
    generator with the file's bits as its seed. That is for compatibility alone, as the generator is
    no hash. Use `QuantumVolumeEncoding` for fingerprints of your own.

    >>> circuits, fidelities = supercheq([[0, 0, 1], [1, 1, 0]], num_qubits=3, depth=1)
    >>> len(circuits), fidelities.shape
    (2, (2, 2))

    Args:
        files: The files, each as a list of bits or in any other form that `Data` lists.
        num_qubits: The width of each circuit.
        depth: Its layers of random two-qubit gates.

    Returns:
        The circuits, and the matrix of the fidelities of all their pairs.

    Raises:
        InvalidInputError: If a file is empty.
        TooLargeError: If the circuits, the states or the matrix would not fit in memory.
    """
    bits = as_files(files)
    num_qubits = require_int("num_qubits", num_qubits, 1)
    depth = require_int("depth", depth, 1)
    if not all(file.num_bits for file in bits):
        raise InvalidInputError(
            "An empty file cannot seed Superstaq's generator. Leave it out, or use "
            "QuantumVolumeEncoding."
        )
    require_states(num_qubits, bytes_per_amplitude=32, count=len(bits))
    num_gates = depth * (num_qubits // 2) + num_qubits
    require_buildable(len(bits) * num_gates, "This set of circuits")
    require_memory(
        8 * max(file.num_bits for file in bits),
        "Seeding Superstaq's generator with each bit of the longest file",
        "Use QuantumVolumeEncoding, which hashes the file.",
    )
    require_memory(
        32 * len(bits) ** 2,
        f"A fidelity matrix of {len(bits):,} files",
        "Use `survey` with QuantumVolumeEncoding, which does not hold the matrix.",
    )
    warn_if_state_is_slow("cirq", num_gates, num_qubits)
    advice = "`fidelity_matrix` with QuantumVolumeEncoding is far faster."
    advance = TimeEstimate(f"Simulating {counted(len(bits), 'file')}", advice).stage(len(bits))
    circuits, states = [], np.empty((len(bits), 1 << num_qubits), np.complex128)
    for file, state in zip(bits, states, strict=True):
        circuits.append(_model_circuit(file, num_qubits, depth))
        state[:] = circuits[-1].final_state_vector(dtype=np.complex128)
        advance(1)
    return circuits, np.abs(states @ states.conj().T) ** 2


def _model_circuit(bits: Bits, num_qubits: int, depth: int) -> cirq.Circuit:
    # Cirq's own function is no use here: since 1.8 it draws from another generator.
    generator = np.random.RandomState(bits.unpacked().tolist())
    gates = []
    for _ in range(depth):
        shuffled = generator.permutation(num_qubits).tolist()
        for pair in zip(shuffled[::2], shuffled[1::2], strict=False):
            gate = cirq.MatrixGate(_special_unitary(generator))
            gates.append(gate.on(*map(cirq.LineQubit, pair)))
    return cirq.Circuit(gates, cirq.I.on_each(cirq.LineQubit.range(num_qubits)))


def _special_unitary(generator: np.random.RandomState) -> npt.NDArray[np.complex128]:
    """Returns a Haar-random SU(4): a random unitary, its first row divided by its determinant."""
    real, imaginary = generator.standard_normal((2, 4, 4))
    basis, triangle = np.linalg.qr(real + 1j * imaginary)
    unitary = basis * np.sign(triangle.diagonal())
    unitary[0] /= np.linalg.det(unitary)
    return np.asarray(unitary)
