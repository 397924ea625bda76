"""The whole circuit that compares two files, for a simulator or for a device."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import cirq

from cirq_supercheq.encodings.encoding import Encoding, comparable_pair
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.foundation.bits import Data
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.referee.base import Parties, RefereeTest
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.interference import InterferenceTest
from cirq_supercheq.referee.outcomes import Outcomes, reported_shots
from cirq_supercheq.referee.swap import chosen_test
from supercheq_compiler.readout import Readout

if TYPE_CHECKING:
    from supercheq_compiler import CompiledCircuit
    from supercheq_devices import CalibratedDevice

_NO_BINARY_SHOT = "Every shot holds a value other than 0 and 1. Check the machine's readout."


class Comparison:
    """Alice's fingerprint, Bob's fingerprint and the referee's test, as one measured circuit.

    Attributes:
        circuit: The circuit to run. It is native to the device, if there is one.
        compiled: The compiler's mappings and costs, or None without a device.

    >>> from cirq_supercheq import GraphEncoding
    >>> comparison = Comparison(GraphEncoding(), "101", "101")
    >>> print(comparison.estimate(cirq.Simulator().run(comparison.circuit, repetitions=1000)))
    F = 1.0000 (95% interval 0.9926 to 1.0000, 1,000 shots)
    """

    def __init__(
        self,
        encoding: Encoding,
        a: Data,
        b: Data,
        test: RefereeTest | None = None,
        device: "CalibratedDevice | None" = None,
    ) -> None:
        """Builds the circuit.

        Args:
            encoding: How each file becomes a fingerprint.
            a: Alice's file.
            b: Bob's file.
            test: The referee's test. The default is `DestructiveSwapTest()`.
            device: The hardware to compile for. Alice, Bob and the referee are compiled apart.

        Raises:
            InvalidInputError: If the two fingerprints differ in their number of qubits.
            TooLargeError: If the circuit has too many gates, or does not fit the device.
        """
        files = comparable_pair(encoding, a, b)
        self.encoding = encoding
        self.test = chosen_test(test)
        self.device = device
        parties = self.test.parties(*map(encoding.preparation, files))
        self.compiled = compile_comparison(parties, encoding, self.test, device)
        self.circuit = parties.joined() if self.compiled is None else self.compiled.circuit
        readout = Readout() if self.compiled is None else self.compiled.readout
        self._decoding = Decoding.of(self.circuit, readout)

    def outcomes(self, result: cirq.Result | Mapping[Any, float]) -> Outcomes:
        """Returns the referee's bits, with any change that the compiler made to them undone.

        A shot with a value other than 0 and 1, such as a lost atom's, is left out.

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.

        Raises:
            InvalidInputError: If the result is not from this circuit.
        """
        kept, _ = self._decoding.decode(reported_shots(result, self.circuit))
        if kept is None:
            raise InvalidInputError(_NO_BINARY_SHOT)
        return kept

    def estimate(
        self, result: cirq.Result | Mapping[Any, float], confidence: float = 0.95
    ) -> Estimate:
        """Returns the fidelity of the two fingerprints, as estimated from runs of `circuit`.

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.
            confidence: The least chance that the estimate's interval holds the true fidelity.

        Raises:
            InvalidInputError: If the result is not from this circuit.
        """
        reported = reported_shots(result, self.circuit)
        if (estimate := self._decoding.estimate(self.test, reported, confidence)) is None:
            raise InvalidInputError(_NO_BINARY_SHOT)
        return estimate

    def __repr__(self) -> str:
        where = "" if self.device is None else f" on {self.device.name}"
        return f"<Comparison of two {self.encoding} fingerprints by {self.test}{where}>"


def compile_comparison(
    parties: Parties, encoding: Encoding, test: RefereeTest, device: "CalibratedDevice | None"
) -> "CompiledCircuit | None":
    """Returns the parties' circuits compiled apart for a device, or None if there is no device."""
    if device is None:
        return None
    # Imported late for start-up time.
    from supercheq_compiler.pipeline import compile_parties

    if test == InterferenceTest():
        _require_room_for_coin(len(parties.referee.all_qubits()), device)
    return compile_parties(
        parties.senders,
        parties.referee,
        device,
        wiring=encoding.wiring(),
        all_to_all=not encoding.has_codebooks,
    )


def _require_room_for_coin(num_qubits: int, device: "CalibratedDevice") -> None:
    # The paper's experiment on two spins is one qubit short of the default test.
    if num_qubits - 1 == len(getattr(device, "qubits", ())):
        raise TooLargeError(
            f"Measuring both parts of the overlap takes {num_qubits} qubits, and {device.name} has "
            f"{num_qubits - 1}. Use InterferenceTest('real') and InterferenceTest('imaginary')."
        )
