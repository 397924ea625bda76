"""The interference test, which reads the complex overlap of two preparations on one register."""

import dataclasses
from collections.abc import Iterator
from typing import Literal

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.referee.base import Parties, RefereeTest
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.outcomes import KEY, Outcomes, wrong_width
from cirq_supercheq.referee.swap import count_shots


@dataclasses.dataclass(frozen=True, repr=False)
class InterferenceTest(RefereeTest):
    """Prepares one state where an ancilla in |+> is 0 and the other where it is 1.

    The ancilla then reads 0 with probability (1 + Re<a|b>)/2, or after an S gate with
    (1 - Im<a|b>)/2. Global phases matter, and the circuit sees both preparations.

    Attributes:
        part: "real" or "imaginary" is the paper's circuit on n + 1 qubits. It gives that part of
            the overlap, whose square only bounds the fidelity from below. "both" adds a qubit that
            picks the part at random in each shot, and so gives the fidelity.
    """

    part: Literal["both", "real", "imaginary"] = "both"

    def __post_init__(self) -> None:
        if self.part not in ("both", "real", "imaginary"):
            raise InvalidInputError(
                f"part must be 'both', 'real' or 'imaginary', not {self.part!r}."
            )

    def width(self, num_qubits: int) -> int:
        return num_qubits + (2 if self.part == "both" else 1)

    def _parties(self, alice: cirq.Circuit, bob: cirq.Circuit) -> Parties:
        ancilla = cirq.LineQubit(len(alice.all_qubits()))
        circuit = cirq.Circuit(
            cirq.H(ancilla),
            cirq.X(ancilla),
            _controlled(alice, ancilla),
            cirq.X(ancilla),
            _controlled(bob, ancilla),
        )
        measured = [ancilla]
        if self.part == "imaginary":
            circuit.append(cirq.S(ancilla))
        elif self.part == "both":
            coin = ancilla + 1
            circuit.append([cirq.H(coin), cirq.CZ(coin, ancilla) ** 0.5])
            measured.append(coin)
        circuit.append([cirq.H(ancilla), cirq.measure(*measured, key=KEY)])
        return Parties((), circuit)

    def _estimate(self, outcomes: Outcomes, confidence: float) -> Estimate:
        bits, weights = outcomes.bits.astype(bool), outcomes.weights
        num_parts = 2 if self.part == "both" else 1
        if bits.shape[1] != num_parts:
            raise wrong_width(bits.shape[1], str(num_parts))
        with_s = bits[:, 1] if self.part == "both" else np.full(len(bits), self.part != "real")
        tail = (1 - confidence) / (2 * num_parts)
        real = _part(weights[~with_s], ~bits[~with_s, 0], tail)
        imaginary = _part(weights[with_s], bits[with_s, 0], tail)
        fidelity, low, high = (
            min(1.0, real[0] ** 2 + imaginary[0] ** 2),
            min(1.0, real[1] ** 2 + imaginary[1] ** 2),
            min(1.0, real[2] ** 2 + imaginary[2] ** 2),
        )
        overlap = complex(real[0], imaginary[0])
        return Estimate(fidelity, low, high, confidence, float(weights.sum()), overlap=overlap)


def _part(
    weights: npt.NDArray[np.float64], positive: npt.NDArray[np.bool_], tail: float
) -> tuple[float, float, float]:
    """Returns one part of the overlap, and the least and the most that its magnitude can be."""
    if not weights.sum() > 0:
        return 0.0, 0.0, 1.0
    tally = count_shots(weights, positive)
    low, high = 2 * tally.low(tail) - 1, 2 * tally.high(tail) - 1
    return 2 * tally.passes / tally.shots - 1, max(low, -high, 0.0), max(high, -low)


def _controlled(preparation: cirq.Circuit, control: cirq.Qid) -> Iterator[cirq.Operation]:
    for operation in preparation.all_operations():
        if not (cirq.has_unitary(operation) or cirq.is_parameterized(operation)):
            raise InvalidInputError(
                f"The interference test cannot control {operation}, which is not unitary. Use a "
                "SWAP test."
            )
        if isinstance(operation.gate, cirq.IdentityGate):
            yield operation
        else:
            yield operation.controlled_by(control)
