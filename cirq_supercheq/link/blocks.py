"""Fingerprints packed into the blocks of a code: what a sender runs, and what the referee reads."""

import dataclasses
from typing import NamedTuple

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.link.bch import Integers, Words
from cirq_supercheq.link.codes import BCH_CODES, LinkCode
from cirq_supercheq.referee.base import Parties
from cirq_supercheq.referee.swap import DestructiveSwapTest


class Reading(NamedTuple):
    """The decoded outcomes of some pairs of blocks, one block from each party.

    Attributes:
        copies: The bits of the destructive test, in a row for each copy in a block that was kept.
        is_kept: Whether each block was kept.
        losses: For each block, the number of positions at which a qubit was lost.
        errors: For each block, the number of other positions that were corrected. For a discarded
            block, it is the fewest errors that would cause a discard.
    """

    copies: Words
    is_kept: Words
    losses: Integers
    errors: Integers


@dataclasses.dataclass(frozen=True)
class Packing:
    """How fingerprints are put into blocks, and how many errors the referee corrects in one.

    Attributes:
        code: The code of a block.
        width: The qubits in a fingerprint.
        copies: The fingerprints in a block. Any logical qubits that are left stay in |0>.
        budget: Twice the decoding radius, and less than the code's distance. The outcome has two
            halves, one for each kind of error. A block is kept if in both, 2 x (corrected flips)
            + (lost positions) is at most this.
    """

    code: LinkCode
    width: int
    copies: int
    budget: int

    def __post_init__(self) -> None:
        require_room(self.code, self.copies * self.width)

    def encoded(self, fingerprint: Preparation) -> Preparation:
        """Returns the preparation of one block. Its copies use the same ancillas in turn."""
        line = cirq.LineQubit.range(self.code.length + len(fingerprint.ancillas))
        block, ancillas = line[: self.code.length], line[self.code.length :]
        circuit = cirq.Circuit()
        for start in range(0, self.copies * self.width, self.width):
            places: list[cirq.Qid] = [*block[start : start + self.width], *ancillas]
            moved = dict(zip(fingerprint.qubits, places, strict=True))
            circuit.append(fingerprint.circuit.transform_qubits(moved).all_operations())
        circuit.append(self.code.encoder(block))
        return Preparation(circuit, tuple(block))

    def read(self, bits: Words, lost: Words) -> Reading:
        """Decodes the outcomes of the destructive test, with a row for each pair of blocks.

        Which blocks are kept depends on the errors alone, since the code is linear.
        """
        first, second = np.hsplit(bits, 2)
        phase_flips, is_first_decoded = self.code.decode(first, lost, self.budget)
        bit_flips, is_second_decoded = self.code.decode(second, lost, self.budget)
        is_kept, losses = is_first_decoded & is_second_decoded, lost.sum(axis=1)
        halves = self.code.logical_bits(
            (first ^ phase_flips)[is_kept], (second ^ bit_flips)[is_kept]
        )
        used = self.copies * self.width
        copies = np.hstack([half[:, :used].reshape(-1, self.width) for half in halves])
        corrected = ((phase_flips | bit_flips) & ~lost).sum(axis=1)
        too_many = np.maximum((self.budget - losses) // 2 + 1, 0)
        return Reading(copies, is_kept, losses, np.where(is_kept, corrected, too_many))

    def __str__(self) -> str:
        if self.code.distance == 1:
            return str(self.code)
        copies = counted(self.copies, "copy", "copies")
        return f"{copies} in each block of {self.code}, radius {self.budget / 2:g}"


@dataclasses.dataclass(frozen=True, repr=False)
class CodedSwapTest(DestructiveSwapTest):
    """The destructive test with one copy encoded in each block. A discarded block fails it.

    Attributes:
        code: The name of the code.
    """

    code: str

    @property
    def is_bell_measurement(self) -> bool:
        # The encoder is Clifford, and the decoder turns a Pauli into a Pauli or a failure.
        return True

    def width(self, num_qubits: int) -> int:
        return 2 * self._packing(num_qubits).code.length

    def passes(self, bits: npt.NDArray[np.integer]) -> npt.NDArray[np.bool_]:
        packing = self._packing(BCH_CODES[self.code].capacity)
        reading = packing.read(bits.astype(bool), np.zeros((len(bits), packing.code.length), bool))
        passes = reading.is_kept.copy()
        passes[reading.is_kept] = super().passes(reading.copies.view(np.uint8))
        return passes

    def _parties(self, alice: cirq.Circuit, bob: cirq.Circuit) -> Parties:
        line = tuple(sorted(alice.all_qubits()))
        blocks = (self._packing(len(line)).encoded(Preparation(x, line)) for x in (alice, bob))
        return super()._parties(*(block.circuit for block in blocks))

    def _packing(self, width: int) -> Packing:
        code = BCH_CODES[self.code]
        return Packing(code, width, 1, code.distance - 1)


def require_room(code: LinkCode, num_qubits: int) -> None:
    """Refuses a code with fewer logical qubits than a fingerprint has."""
    if num_qubits <= code.capacity:
        return
    fits = any(other.capacity >= num_qubits for other in BCH_CODES.values())
    raise TooLargeError(
        f"The link code {code} is too small for a fingerprint of {num_qubits:,} qubits. "
        f"Leave the {'code' if fits else 'encoding and the code'} to be chosen."
    )
