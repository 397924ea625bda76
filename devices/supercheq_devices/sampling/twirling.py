"""The average noise of a Clifford circuit in which each shot has its own Pauli twirl.

A twirl puts random Paulis before each two-qubit gate and measurement, and undoes them afterwards.
On average that turns the noise in between into the Pauli channel with the same diagonal transfer
matrix. All that happens to a qubit between two such operations is twirled as a whole, so coherent
errors add up within that interval. An interval also ends at the hand-over, where each sender
applies one more random Pauli. The twirling gates themselves are taken to be noiseless.
"""

import collections
import functools
import itertools
from typing import NamedTuple

import cirq
import numpy as np

from supercheq_devices.noise.gate_noise import as_noise
from supercheq_devices.noise.transfer import Reals, kron, transfer_matrix
from supercheq_devices.sampling.program import Channel, Instruction, Program, QubitRead

_TOLERANCE = 1e-6
_IDENTITY = np.eye(4)


class Twirled(NamedTuple):
    """Clifford gates and Pauli channels, and whether a coherent error was averaged away."""

    instructions: list[Instruction]
    had_coherent_errors: bool


def twirl_average(program: Program) -> Twirled | None:
    """Returns the averaged program, or None if one-qubit gates keep it from being Clifford."""
    averaged: list[Instruction] = []
    # A qubit's true state is its state in the averaged program, followed by its noise in `errors`
    # and then its one-qubit gates in `pending`.
    pending: dict[int, Reals] = collections.defaultdict(lambda: _IDENTITY)
    errors: dict[int, Reals] = {}
    had_coherent_errors = False
    for position, instruction in enumerate(program.instructions):
        if position == program.hand_over:
            averaged += [_pauli_channel((qubit,), errors.pop(qubit)) for qubit in list(errors)]
        qubits = instruction.qubits
        if isinstance(instruction, Channel) and instruction.is_noise:
            frame = functools.reduce(kron, [pending[qubit] for qubit in qubits])
            error = frame.T @ instruction.matrix @ frame
            had_coherent_errors = had_coherent_errors or _is_rotation(error)
            if len(qubits) == 1:
                errors[qubits[0]] = error @ errors.get(qubits[0], _IDENTITY)
            else:
                averaged.append(_pauli_channel(qubits, error))
        elif isinstance(instruction, Channel) and len(qubits) == 1:
            pending[qubits[0]] = instruction.matrix @ pending[qubits[0]]
        else:
            for qubit in qubits:
                if qubit in errors:
                    averaged.append(_pauli_channel((qubit,), errors.pop(qubit)))
                if (split := split_off_z_rotation(pending[qubit])) is None:
                    return None
                clifford, pending[qubit] = split
                averaged.append(Channel((qubit,), clifford))
            if isinstance(instruction, QubitRead):
                del pending[qubits[0]]
                averaged.append(instruction)
            else:
                frame = kron(pending[qubits[0]], pending[qubits[1]])
                gate = frame.T @ instruction.matrix @ frame
                if np.abs(gate - gate.round()).max() > _TOLERANCE:
                    return None
                averaged.append(Channel(qubits, gate.round() + 0.0))
    return Twirled(averaged, had_coherent_errors)


def split_off_z_rotation(matrix: Reals) -> tuple[Reals, Reals] | None:
    """Returns a one-qubit gate as a Clifford and the least Z rotation after it, if it is such.

    A compiler may carry a Z rotation through CZs, so that the gates between two CZs need not be
    Clifford by themselves.
    """
    cliffords = _cliffords()
    rests = matrix @ cliffords.swapaxes(1, 2)
    about_z = np.abs(rests[:, 3] - _IDENTITY[3]).max(axis=1) < _TOLERANCE
    best = int(np.where(about_z, rests[:, 1, 1], -np.inf).argmax())
    rest = rests[best]
    if not about_z[best] or np.abs(rest @ rest.T - _IDENTITY).max() > _TOLERANCE:
        return None
    return cliffords[best], rest


def clifford_gate(matrix: Reals) -> cirq.Gate:
    """Returns the one-qubit Clifford with this transfer matrix, always as a `PhasedXZGate`."""
    return _clifford_gates()[int(np.einsum("cij,ij->c", _cliffords(), matrix).argmax())]


def symmetric_readout(gate: cirq.MeasurementGate) -> cirq.MeasurementGate:
    """Returns the measurement with its readout errors averaged over random bit flips."""
    confusion_map = {}
    for indices, confusion in gate.confusion_map.items():
        outcomes = np.arange(len(confusion))
        flipped = [confusion[np.ix_(outcomes ^ mask, outcomes ^ mask)] for mask in outcomes]
        confusion_map[indices] = np.mean(flipped, axis=0)
    return cirq.MeasurementGate(
        gate.num_qubits(), gate.mkey, gate.invert_mask, confusion_map=confusion_map
    )


def with_noise_marked(
    noisy: cirq.OP_TREE, circuit: cirq.AbstractCircuit
) -> list[cirq.Operation] | None:
    """Returns the noisy operations, with all that the model added to `circuit` tagged as noise.

    A model need not tag what it adds, and an error that passed for a gate would escape the twirl.
    Gives None for a model that replaces gates, since its noise cannot be told from them.
    """
    expected: dict[cirq.Qid, collections.deque[cirq.Operation]] = {
        qubit: collections.deque() for qubit in circuit.all_qubits()
    }
    for operation in itertools.filterfalse(cirq.is_measurement, circuit.all_operations()):
        for qubit in operation.qubits:
            expected[qubit].append(operation.untagged)
    marked = []
    for operation in cirq.flatten_to_ops(noisy):
        queues = [expected.get(qubit) for qubit in operation.qubits]
        if cirq.VirtualTag() in operation.tags or cirq.is_measurement(operation):
            marked.append(operation)
        elif all(queue and queue[0] == operation.untagged for queue in queues):
            for qubit in operation.qubits:
                expected[qubit].popleft()
            marked.append(operation)
        else:
            marked.append(as_noise(operation))
    return None if any(expected.values()) else marked


def _pauli_channel(qubits: tuple[int, ...], error: Reals) -> Channel:
    # Rounding lets equal channels share one translation.
    return Channel(qubits, np.diag(error.diagonal().round(14)), is_noise=True)


def _is_rotation(error: Reals) -> bool:
    keeps_purity = abs(np.vdot(error, error) - len(error)) < 1e-12
    return bool(keeps_purity and np.abs(error - error.round()).max() > 1e-12)


@functools.cache
def _clifford_gates() -> list[cirq.Gate]:
    gates = cirq.SingleQubitCliffordGate.all_single_qubit_cliffords
    return [gate.to_phased_xz_gate() for gate in gates]


@functools.cache
def _cliffords() -> Reals:
    return transfer_matrix(np.array(list(map(cirq.unitary, _clifford_gates())))).round() + 0.0
