"""One-dimensional brickwork circuits, which approach unitary t-designs as they deepen."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import ClassVar

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.random import stream
from cirq_supercheq.encodings.random.base import TemplateEncoding
from cirq_supercheq.encodings.random.haar_sampling import special_unitaries
from cirq_supercheq.encodings.random.layers import Layer, UnitaryLayer
from cirq_supercheq.encodings.random.stream import Seeds
from cirq_supercheq.encodings.random.unitary_circuit import WORDS_PER_SU4, UnitaryCircuitEncoding
from cirq_supercheq.foundation.progress import TimeEstimate
from cirq_supercheq.foundation.sizes import counted


@dataclasses.dataclass(frozen=True, repr=False)
class BrickworkEncoding(UnitaryCircuitEncoding, TemplateEncoding):
    """Haar-random SU(4)s on the even pairs of a line, then on the odd pairs, and so on.

    This is the family of the paper's Theorem 2; `design_depth` gives the depth for a file size.
    `template` spells each SU(4) in the 15 angles of its KAK decomposition, so a resolved template
    equals `circuit` up to a global phase.

    >>> BrickworkEncoding(num_qubits=6, depth=8).gates_needed(num_bits=1000)
    20

    Attributes:
        num_qubits: The width of a fingerprint, whatever the size of the file.
        depth: The number of layers.
        nonce: Selects one of 2**64 independent assignments of circuits to files (codebooks).
    """

    num_qubits: int = 6
    depth: int = 8
    nonce: int = 0
    _family: ClassVar[str] = "brickwork"

    def _most_gates(self) -> int:
        idle = self.num_qubits % 2 if self.depth == 1 else 0
        return self._num_bricks() + idle

    def _num_bricks(self) -> int:
        odd_layers = self.depth // 2
        even_layers = self.depth - odd_layers
        return even_layers * (self.num_qubits // 2) + odd_layers * ((self.num_qubits - 1) // 2)

    def _first_qubits(self, layer: int) -> range:
        return range(layer % 2, self.num_qubits - 1, 2)

    def _two_qubit_layers(self, seeds: Seeds) -> list[Layer]:
        words = stream.draw_words(seeds, self._num_bricks() * WORDS_PER_SU4)
        matrices = special_unitaries(4, words.reshape(len(seeds), -1, WORDS_PER_SU4))
        layers: list[Layer] = []
        for layer in range(self.depth):
            first = np.array(self._first_qubits(layer), np.int64)
            bricks, matrices = matrices[:, : len(first)], matrices[:, len(first) :]
            layers.append(UnitaryLayer(np.stack([first, first + 1], axis=-1)[np.newaxis], bricks))
        return layers

    def _num_angles(self) -> int:
        return 3 * self.depth if self.num_qubits == 1 else 15 * self._num_bricks()

    def _template(
        self, angles: Iterator[cirq.TParamVal], qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        for layer in range(self.depth):
            if self.num_qubits == 1:
                yield from _euler_rotations(angles, qubits)
            for first in self._first_qubits(layer):
                pair = qubits[first : first + 2]
                yield from _euler_rotations(angles, pair)
                for interaction in (cirq.XX, cirq.YY, cirq.ZZ):
                    yield (interaction ** next(angles)).on(*pair)
                yield from _euler_rotations(angles, pair)

    def _template_values(self, seed: Seeds) -> npt.NDArray[np.float64]:
        values: list[float] = []
        what = f"Decomposing {counted(self.depth, 'layer')} into angles"
        advance = TimeEstimate(what, "Use fewer layers, or `circuit`.").stage(self.depth)
        for layer in self.layers(seed[np.newaxis]):
            assert isinstance(layer, UnitaryLayer)
            for matrix in layer.matrices[0]:
                values += _euler_angles([matrix]) if self.num_qubits == 1 else _kak_angles(matrix)
            advance(1)
        return np.array(values)


def _euler_rotations(
    angles: Iterator[cirq.TParamVal], qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Operation]:
    for qubit in qubits:
        for rotation in (cirq.rz, cirq.ry, cirq.rz):
            yield rotation(next(angles)).on(qubit)


def _euler_angles(matrices: Sequence[npt.NDArray[np.complex128]]) -> list[float]:
    angles = map(cirq.deconstruct_single_qubit_matrix_into_angles, matrices)
    return [angle for triple in angles for angle in triple]


def _kak_angles(matrix: npt.NDArray[np.complex128]) -> list[float]:
    kak = cirq.kak_decomposition(matrix)
    return [
        *_euler_angles(kak.single_qubit_operations_before),
        *(-2 / np.pi * coefficient for coefficient in kak.interaction_coefficients),
        *_euler_angles(kak.single_qubit_operations_after),
    ]
