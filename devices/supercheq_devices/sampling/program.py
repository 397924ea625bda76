"""A noisy Cirq circuit as the engines take it: small channels and readouts on numbered qubits."""

import dataclasses
import functools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self, TypeAlias

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_devices.hardware import IDLE_GATES, describe_operation
from supercheq_devices.noise.gate_noise import PART_OF_READOUT, as_noise
from supercheq_devices.noise.transfer import Reals, transfer_matrix

ShotBits: TypeAlias = npt.NDArray[np.int8]

# Stands for the hand-over among operations, which have no moments to tag. It does nothing.
HAND_OVER = as_noise(cirq.global_phase_operation(1))


class UnsupportedOperationError(InvalidInputError):
    """An operation has no place in a `Program`."""


class Channel(NamedTuple):
    """A gate or noise on one or two qubits, as its transfer matrix."""

    qubits: tuple[int, ...]
    matrix: Reals
    is_noise: bool = False


class QubitRead(NamedTuple):
    """A measurement of one qubit.

    Attributes:
        qubits: That qubit.
        column: Where the outcome goes, or None if it is thrown away.
        is_last: Whether the qubit is known to be needed no more.
    """

    qubits: tuple[int]
    column: int | None
    is_last: bool = False


Instruction: TypeAlias = Channel | QubitRead


@dataclasses.dataclass(frozen=True)
class Program:
    """A circuit as the engines take it.

    Attributes:
        instructions: Its channels and readouts, in order.
        measurements: The measurements whose bits fill the outcome columns.
        hand_over: How many of the instructions are the senders'.
    """

    instructions: Sequence[Instruction]
    measurements: Sequence[cirq.MeasurementGate]
    hand_over: int = 0

    @classmethod
    def of(cls, operations: cirq.OP_TREE, qubits: Sequence[cirq.Qid]) -> Self:
        """Returns the program of these operations, numbering `qubits` in order and others after."""
        number = {qubit: index for index, qubit in enumerate(qubits)}
        instructions: list[Instruction] = []
        measurements = []
        column = hand_over = 0
        for operation in _elementary(cirq.flatten_to_ops(operations)):
            gate = operation.gate
            targets = tuple(number.setdefault(qubit, len(number)) for qubit in operation.qubits)
            if operation is HAND_OVER:
                hand_over = len(instructions)
            elif isinstance(gate, cirq.MeasurementGate):
                measurements.append(gate)
                instructions += [QubitRead((q,), column + i) for i, q in enumerate(targets)]
                column += len(targets)
            else:
                tags = operation.tags
                is_noise = cirq.VirtualTag() in tags and PART_OF_READOUT not in tags
                instructions.append(Channel(targets, _matrix(operation), is_noise))
        return cls(instructions, measurements, hand_over)

    @property
    def num_columns(self) -> int:
        """The bits that one shot yields."""
        return sum(cirq.num_qubits(gate) for gate in self.measurements)

    def records(self, outcomes: ShotBits, rng: np.random.Generator) -> dict[str, ShotBits]:
        """Returns the records of a `cirq.Result`, with confusion maps and invert masks applied."""
        by_key: dict[str, list[ShotBits]] = {}
        start = 0
        for gate in self.measurements:
            true = outcomes[:, start : start + cirq.num_qubits(gate)]
            start += cirq.num_qubits(gate)
            read = true.copy()
            for indices, confusion in gate.confusion_map.items():
                read[:, indices] = _confused(true[:, indices], confusion, rng)
            by_key.setdefault(gate.key, []).append(read ^ np.array(gate.full_invert_mask()))
        if any(len({bits.shape for bits in repeats}) > 1 for repeats in by_key.values()):
            raise InvalidInputError("Measurements of different widths share a key. Rename one.")
        return {key: np.stack(repeats, axis=1) for key, repeats in by_key.items()}


def unpack(numbers: npt.NDArray[np.integer], width: int) -> ShotBits:
    """Returns the bits of each number, most significant first."""
    return (numbers[:, np.newaxis] >> np.arange(width)[::-1] & 1).astype(np.int8)


def choose(weights: npt.NDArray[np.floating], rng: np.random.Generator) -> npt.NDArray[np.intp]:
    """Returns one column for each row, drawn in proportion to that row's weights."""
    totals = weights.cumsum(axis=1, dtype=np.float64)
    chosen: npt.NDArray[np.intp] = (totals > rng.random((len(totals), 1)) * totals[:, -1:]).argmax(
        1
    )
    return chosen


def _confused(bits: ShotBits, confusion: Reals, rng: np.random.Generator) -> ShotBits:
    width = bits.shape[1]
    return unpack(choose(confusion[bits @ (1 << np.arange(width)[::-1])], rng), width)


def _elementary(operations: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
    """Yields the operations as plain measurements, and channels on one or two qubits."""
    for operation in operations:
        gate = operation.gate
        if any(qubit.dimension != 2 for qubit in operation.qubits) or (
            gate is None and operation.classical_controls
        ):
            raise _unsupported(operation)
        is_idle = isinstance(gate, IDLE_GATES) or not operation.qubits
        if is_idle and operation is not HAND_OVER:
            continue
        if isinstance(gate, cirq.MeasurementGate) or _is_small_channel(operation):
            yield operation
        else:
            # The parts of noise are noise too, or they would escape a twirl.
            yield from _elementary(part.with_tags(*operation.tags) for part in _parts(operation))


def _is_small_channel(operation: cirq.Operation) -> bool:
    gate = operation.gate
    if gate is None or len(operation.qubits) > 2:
        return False
    return not isinstance(gate, cirq.PauliMeasurementGate | cirq.ParallelGate)


def _parts(operation: cirq.Operation) -> Iterable[cirq.Operation]:
    parts = cirq.decompose_once(operation.untagged, None)
    if parts is not None:
        return parts
    if not cirq.has_unitary(operation):
        raise _unsupported(operation)
    return cirq.quantum_shannon_decomposition(list(operation.qubits), cirq.unitary(operation))


def _matrix(operation: cirq.Operation) -> Reals:
    gate = operation.gate
    compute = _gate_matrix if isinstance(gate, Hashable) else _gate_matrix.__wrapped__
    matrix = compute(gate, len(operation.qubits))
    if matrix is None:
        raise _unsupported(operation)
    return matrix


# The width is part of the key because Cirq's channels of different widths can compare equal.
@functools.lru_cache(maxsize=4096)
def _gate_matrix(gate: cirq.Gate, width: int) -> Reals | None:
    operators = cirq.kraus(gate, None)
    if operators is None or cirq.is_measurement(gate):
        return None
    matrix: Reals = transfer_matrix(np.array(operators, np.complex128)).sum(axis=0)
    return matrix


def _unsupported(operation: cirq.Operation) -> UnsupportedOperationError:
    return UnsupportedOperationError(
        f"{describe_operation(operation)} cannot be simulated here, where only qubit gates, "
        "measurements and channels on one or two qubits are. Use cirq.DensityMatrixSimulator."
    )
