"""Haar-random fingerprints: the fewest qubits, at the price of exponentially many gates."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import ClassVar

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.random import stream
from cirq_supercheq.encodings.random.base import TemplateEncoding
from cirq_supercheq.encodings.random.haar_sampling import haar_states, polar_gaussians
from cirq_supercheq.encodings.random.stream import Seeds

# The gate count has as many bits as there are qubits, and no file needs nearly this many.
_MAX_QUBITS = 1000


@dataclasses.dataclass(frozen=True, repr=False)
class HaarEncoding(TemplateEncoding):
    """A Haar-random state for each file (Theorem 1 of the paper).

    The circuit sets one qubit after another with uniformly controlled Ry and Rz rotations
    (Möttönen et al., quant-ph/0407010). It has 2**(n + 1) - 2n - 2 CNOTs and prepares the state
    with its global phase.

    >>> HaarEncoding(num_qubits=3).circuit(b"data").all_qubits() == set(cirq.LineQubit.range(3))
    True

    Attributes:
        num_qubits: The width of a fingerprint, whatever the size of the file.
        nonce: Selects one of 2**64 independent assignments of circuits to files (codebooks).
    """

    num_qubits: int = 5
    nonce: int = 0
    _family: ClassVar[str] = "haar"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_field("num_qubits", 1, _MAX_QUBITS)

    def gates_needed(self, num_bits: int) -> int:
        return (4 << self.num_qubits) - 2 * self.num_qubits - 3

    def seeded_states(self, seeds: Seeds) -> npt.NDArray[np.complex128]:
        """Returns the state vector of each seed, one row a seed."""
        return haar_states(stream.draw_words(seeds, 2 << self.num_qubits))

    def seeded_state(self, seed: Seeds) -> npt.NDArray[np.complex128]:
        return self.seeded_states(seed[np.newaxis]).reshape(-1)

    def _seeded_operations(
        self, seed: Seeds, qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        return self._template(iter(self._template_values(seed).tolist()), qubits)

    def _template(
        self, angles: Iterator[cirq.TParamVal], qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        yield cirq.rz(next(angles)).on(qubits[0])  # On |0> this is the global phase.
        for level, target in enumerate(qubits):
            # Step s of the Gray code flips the bit that is lowest in s.
            flips = [
                cirq.CNOT(qubits[level - (step & -step).bit_length()], target)
                for step in range(1, 1 << level)
            ]
            # The Rz rotations walk the code backwards, which saves the CNOT that closes each walk.
            for rotation in (cirq.ry, cirq.rz):
                yield rotation(next(angles)).on(target)
                for flip in flips:
                    yield flip
                    yield rotation(next(angles)).on(target)

    def _num_angles(self) -> int:
        return (2 << self.num_qubits) - 1

    def _template_values(self, seed: Seeds) -> npt.NDArray[np.float64]:
        words = stream.draw_words(seed[np.newaxis], 2 << self.num_qubits)[0]
        moduli, phases = polar_gaussians(words)
        values: list[npt.NDArray[np.float64]] = []
        while len(moduli) > 1:
            y_angles = 2 * np.arctan2(moduli[1::2], moduli[0::2])
            z_angles = phases[1::2] - phases[0::2]
            values[:0] = [_gray_code_angles(y_angles), _gray_code_angles(z_angles)[::-1]]
            moduli = np.hypot(moduli[0::2], moduli[1::2])
            phases = (phases[0::2] + phases[1::2]) / 2
        return np.concatenate([-2 * phases, *values])


def _gray_code_angles(angles: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """Returns the rotations along a Gray-code walk that add up to `angles[x]` under controls x."""
    size = len(angles)
    for level in range(size.bit_length() - 1):
        low, high = angles.reshape(-1, 2, 1 << level).transpose(1, 0, 2)
        angles = np.stack([low + high, low - high], axis=1).reshape(-1) / 2
    steps = np.arange(size)
    return angles.take(steps ^ steps >> 1)
