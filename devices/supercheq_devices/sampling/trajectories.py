"""Noisy shots as pure states, in which each channel applies one random Kraus operator."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from supercheq_devices.noise.transfer import kraus_operators, without_residue
from supercheq_devices.sampling.program import Channel, Instruction, QubitRead, ShotBits, choose
from supercheq_devices.sampling.registers import Axis, Registers
from supercheq_devices.sampling.schedule import Step

Amplitudes: TypeAlias = npt.NDArray[np.complex64]

_AMPLITUDES_PER_BATCH = 1 << 20
_BRAS = np.eye(2).reshape(2, 1, 2)
_PROJECTORS = _BRAS.swapaxes(1, 2) @ _BRAS


def entries(step: Step) -> int:
    """Returns the amplitudes that a step works on in each shot."""
    return 1 << step.num_qubits


def sample(
    steps: Sequence[Step], shots: int, num_columns: int, rng: np.random.Generator
) -> ShotBits:
    """Returns outcomes, one row a shot. Their distribution is exact."""
    operators = [_operators(step.instruction) for step in steps]
    outcomes = np.zeros((shots, num_columns), np.int8)
    batch_size = max(1, _AMPLITUDES_PER_BATCH // max(map(entries, steps)))
    for start in range(0, shots, batch_size):
        batch = outcomes[start : start + batch_size]
        registers = Registers(np.tile(np.array([1, 0], np.complex64), (len(batch), 1)))
        for (instruction, _, _), kraus in zip(steps, operators, strict=True):
            states, rest = registers.take(instruction.qubits)
            states, chosen = _apply_one(kraus, states, rng)
            axes = [Axis(qubit) for qubit in instruction.qubits]
            if isinstance(instruction, QubitRead):
                if instruction.column is not None:
                    batch[:, instruction.column] = chosen
                if instruction.is_last:
                    axes = []
            registers.put(states, axes + rest)
    return outcomes


def _operators(instruction: Instruction) -> Amplitudes:
    if isinstance(instruction, Channel):
        return without_residue(kraus_operators(instruction.matrix), 2.0**-24).astype(np.complex64)
    return (_BRAS if instruction.is_last else _PROJECTORS).astype(np.complex64)


def _apply_one(
    kraus: Amplitudes, states: Amplitudes, rng: np.random.Generator
) -> tuple[Amplitudes, npt.NDArray[np.intp]]:
    """Draws an operator for each of `states` (shot, target qubits, the rest) and applies it."""
    shots = len(states)
    overlaps = np.vecdot(states[:, :, np.newaxis], states[:, np.newaxis])
    effects = np.matmul(kraus.conj().swapaxes(1, 2), kraus, dtype=np.complex128)
    weights = (overlaps.reshape(shots, -1) @ effects.reshape(len(kraus), -1).T).real.clip(min=0)
    chosen = choose(weights, rng)
    norms = np.sqrt(weights[np.arange(shots), chosen]).astype(np.float32)
    return kraus[chosen] / norms[:, np.newaxis, np.newaxis] @ states, chosen
