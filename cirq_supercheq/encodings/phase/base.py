"""Encodings whose fingerprint is a phase state, the sum of (-1)^f(x) |x> over all x."""

import abc
from typing import ClassVar

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import Encoding, require_states
from cirq_supercheq.foundation.bits import Bits, Data, as_bits
from cirq_supercheq.foundation.progress import Progress


class PhaseEncoding(Encoding):
    """An encoding whose phase function f is affine in the file's bits.

    With d = f_a xor f_b, the overlap of two fingerprints is the mean of (-1)^d(x). A SWAP test
    therefore passes exactly as often as d(x) = d(y) for independent uniform x and y, which lets
    the referee be sampled at any size.
    """

    guarantee: ClassVar[str] = "proven"

    @abc.abstractmethod
    def phase_difference(
        self, a: Bits, b: Bits, points: npt.NDArray[np.bool_], progress: Progress | None = None
    ) -> npt.NDArray[np.bool_]:
        """Returns where the signs of two fingerprints differ, among some basis states.

        It reads the files once, and builds no state.

        Args:
            a: Alice's file.
            b: Bob's file, of the same length.
            points: One row of bits for each basis state.
            progress: Called with how much of the files has been read, and how much there is.
        """

    def phases(
        self, file: Bits, points: npt.NDArray[np.bool_], progress: Progress | None = None
    ) -> npt.NDArray[np.bool_]:
        """Returns where one fingerprint is negative. The arguments are as for `phase_difference`.

        The default suits an encoding under which a file of zeros has no negative amplitude.
        """
        return self.phase_difference(file, Bits(b"", 0), points, progress)

    @abc.abstractmethod
    def overlap(self, a: Bits, b: Bits) -> float:
        """Returns the inner product <a|b> of two fingerprints, exactly.

        Args:
            a: Alice's file.
            b: Bob's file, whose fingerprint has the same number of qubits.

        Raises:
            TooLargeError: If the files differ in too much for an exact value.
        """

    def state_vector(self, data: Data) -> npt.NDArray[np.complex128]:
        bits = as_bits(data)
        num_qubits = self.qubits_needed(bits.num_bits)
        require_states(num_qubits, bytes_per_amplitude=32)
        amplitude = np.complex128(2.0 ** (-num_qubits / 2))
        return np.where(self._phases(bits), -amplitude, amplitude)

    @abc.abstractmethod
    def _phases(self, bits: Bits) -> npt.NDArray[np.uint8]:
        """Returns f(x) for every x, with qubit 0 as the most significant bit of the index."""


def multi_controlled_z(num_qubits: int) -> cirq.Gate:
    """Returns the gate that negates |1...1> alone: Z, CZ, CCZ or a Z with more controls."""
    if num_qubits <= 3:
        return (cirq.Z, cirq.CZ, cirq.CCZ)[num_qubits - 1]
    return cirq.ControlledGate(cirq.Z, num_controls=num_qubits - 1)
