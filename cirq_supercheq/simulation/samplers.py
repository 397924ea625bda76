"""What can be told about a user's sampler before it runs."""

import cirq

from cirq_supercheq.encodings.phase.qudit_gate import without_ancillas
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_memory
from cirq_supercheq.simulation.stabilizer import StimSampler
from supercheq_devices.machines.sqale import without_spectators
from supercheq_devices.sampling.sampler import NoisySampler


def require_sampler(sampler: object) -> None:
    """Refuses anything but a sampler."""
    if not isinstance(sampler, cirq.Sampler):
        raise InvalidInputError(f"sampler must be a cirq.Sampler, not {type(sampler).__name__}.")


def is_simulator(sampler: cirq.Sampler) -> bool:
    """Returns whether a sampler is known to cost nothing but local time."""
    return isinstance(sampler, cirq.SimulatesSamples | StimSampler | NoisySampler)


def describe_sampler(sampler: cirq.Sampler) -> str:
    """Returns how a verdict from this sampler was obtained."""
    name = repr(sampler) if isinstance(sampler, NoisySampler) else type(sampler).__name__
    return f"{'simulated: ' * is_simulator(sampler)}circuits run on {name}"


def fitted_to(sampler: cirq.Sampler, circuit: cirq.Circuit) -> cirq.Circuit:
    """Returns a circuit with the same measurements that `sampler` can hold, or refuses it."""
    # Cirq's simulators would build the whole matrix of a rotation on every atom of an array,
    # and qsim cannot add ancillas.
    if isinstance(sampler, cirq.SimulatesSamples):
        circuit = without_ancillas(without_spectators(circuit))
    require_room(sampler, cirq.num_qubits(circuit))
    return circuit


def require_room(sampler: cirq.Sampler, num_qubits: int) -> None:
    """Refuses a circuit whose state a dense simulator could not hold."""
    instead = "Leave out the sampler, or use StimSampler with graph states."
    # Each holds a state and a buffer of the same size, in single precision.
    if isinstance(sampler, cirq.DensityMatrixSimulator):
        require_memory(16 << 2 * num_qubits, f"A density matrix on {num_qubits} qubits", instead)
    elif isinstance(sampler, cirq.SimulatesAmplitudes):
        require_memory(16 << num_qubits, f"A state vector on {num_qubits} qubits", instead)
