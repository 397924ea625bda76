"""The one way from Cirq to Stim, which follows Clifford gates on hundreds of qubits.

A gate is recognised by its transfer matrix, whatever class it comes in. stimcirq goes by class, and
so refuses matrix gates, Superstaq's gates and angles that carry a rounding error.
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import stim

from supercheq_devices.noise.transfer import Reals
from supercheq_devices.sampling.program import Instruction, QubitRead, ShotBits

# A gate's matrix may be in single precision. Noise gets a tighter tolerance, since even faint noise
# adds up over many gates.
_GATE_TOLERANCE = 1e-6
_NOISE_TOLERANCE = 1e-12
# +1 where two of I, X, Y, Z commute.
_COMMUTATION = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
_RESET = np.outer([1.0, 0, 0, 1], [1, 0, 0, 0])


class Translation(NamedTuple):
    """Stim source, and whether there is noise in it."""

    source: str
    has_noise: bool = False


def clifford_tableau(matrix: Reals, tolerance: float) -> stim.Tableau | None:
    """Returns the tableau of the gate with this transfer matrix, or None if it is not Clifford."""
    signs = matrix.round()
    if not (_are_close(matrix, signs, tolerance) and (signs @ signs.T == np.eye(len(signs))).all()):
        return None
    width = len(matrix).bit_length() // 2

    def images(pauli: int) -> Iterable[stim.PauliString]:
        for qubit in range(width):
            column = signs[:, pauli * 4 ** (width - 1 - qubit)]
            row = int(np.abs(column).argmax())
            paulis = [int(digit) for digit in np.unravel_index(row, (4,) * width)]
            yield stim.PauliString(paulis) * int(column[row])

    return stim.Tableau.from_conjugated_generators(xs=list(images(1)), zs=list(images(3)))


def translate(instructions: Iterable[Instruction]) -> Translation | None:
    """Returns the program for Stim, or None unless all is Clifford and all noise is Pauli."""
    lines = []
    has_noise = False
    for instruction in instructions:
        if isinstance(instruction, QubitRead):
            lines.append(f"M {instruction.qubits[0]}")
            continue
        qubits, matrix, is_noise = instruction
        template = _template(matrix.tobytes(), len(qubits), is_noise)
        if template is None:
            return None
        lines.append(template.source.format(*qubits))
        has_noise |= template.has_noise
    return Translation("\n".join(lines), has_noise)


def sample(translation: Translation, shots: int, rng: np.random.Generator) -> ShotBits:
    """Returns outcomes, one row a shot."""
    sampler = stim.Circuit(translation.source).compile_sampler(seed=int(rng.integers(1 << 63)))
    outcomes: ShotBits = sampler.sample(shots).view(np.int8)
    return outcomes


@functools.lru_cache(maxsize=4096)
def _template(packed_matrix: bytes, width: int, is_noise: bool) -> Translation | None:
    """Returns the Stim source of one channel, with {0} and {1} for its qubits."""
    matrix = np.frombuffer(packed_matrix).reshape(4**width, -1)
    tolerance = _NOISE_TOLERANCE if is_noise else _GATE_TOLERANCE
    if (tableau := clifford_tableau(matrix, tolerance)) is not None:
        return Translation(_gate_source(tableau))
    if width == 1 and _are_close(matrix, _RESET, tolerance):
        return Translation("R {0}")
    if not _are_close(matrix, np.diag(matrix.diagonal()), _NOISE_TOLERANCE):
        return None
    commutation = functools.reduce(np.kron, [_COMMUTATION] * width)
    # Rounding down keeps the sum within 1, on which Stim insists.
    chances = np.floor(1e15 * commutation[1:] @ matrix.diagonal() / len(matrix)).clip(min=0) / 1e15
    targets = _placeholders(range(width))
    source = f"PAULI_CHANNEL_{width}({','.join(map(repr, chances.tolist()))}) {targets}"
    return Translation(source, has_noise=True)


def _gate_source(tableau: stim.Tableau) -> str:
    # Stim would spell the commonest gate of a graph state as three.
    if tableau == stim.Tableau.from_named_gate("CZ"):
        return "CZ {0} {1}"
    return "\n".join(
        f"{gate.name} {_placeholders(target.value for target in gate.targets_copy())}"
        for gate in tableau.to_circuit()
        if isinstance(gate, stim.CircuitInstruction)
    )


def _placeholders(targets: Iterable[int]) -> str:
    return " ".join(f"{{{target}}}" for target in targets)


def _are_close(a: Reals, b: Reals, tolerance: float) -> bool:
    return bool(np.abs(a - b).max() < tolerance)
