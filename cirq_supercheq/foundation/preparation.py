"""A circuit that prepares a state, with which of its qubits are sent and which stay behind."""

import dataclasses
import functools
from typing import TypeVar

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.sizes import counted

Amplitude = TypeVar("Amplitude", bound=np.complexfloating)

# The probability that single-precision rounding can leave in an ancilla's |1>.
_LEAK_BY_ROUNDING = 1e-9


@dataclasses.dataclass(frozen=True)
class Preparation:
    """A circuit that prepares a state from |0...0>.

    Attributes:
        circuit: The gates.
        sent: The qubits that hold the state, in order. The circuit need not touch them all.
    """

    circuit: cirq.Circuit
    sent: tuple[cirq.Qid, ...]

    @functools.cached_property
    def ancillas(self) -> tuple[cirq.Qid, ...]:
        """The circuit's other qubits, which it must return to |0>. They stay with the sender."""
        return tuple(sorted(self.circuit.all_qubits().difference(self.sent)))

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The sent qubits, and then the ancillas."""
        return self.sent + self.ancillas

    def state_vector(self) -> npt.NDArray[np.complex128]:
        """Returns the amplitudes of the sent qubits, from Cirq's simulator."""
        whole = self.circuit.final_state_vector(qubit_order=self.qubits, dtype=np.complex128)
        return self.sent_part(whole)

    def sent_part(self, whole: npt.NDArray[Amplitude]) -> npt.NDArray[Amplitude]:
        """Returns the amplitudes of the sent qubits, given those of all the `qubits`."""
        by_ancillas = whole.reshape(1 << len(self.sent), -1)
        if np.linalg.norm(by_ancillas[:, 1:]) ** 2 > _LEAK_BY_ROUNDING:
            raise InvalidInputError(
                f"The circuit of a fingerprint on {counted(len(self.sent), 'qubit')} also uses "
                f"{', '.join(map(str, self.ancillas))}, and does not return to |0> there. "
                "Uncompute its ancillas, or count them in `qubits_needed`."
            )
        return by_ancillas[:, 0]
