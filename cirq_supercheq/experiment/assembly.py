"""Joins two fingerprints and the referee's test into one circuit, compiled for any device."""

from typing import TYPE_CHECKING, NamedTuple

import cirq

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.referee.base import PreparationLike, RefereeTest
from cirq_supercheq.referee.interference import InterferenceTest
from supercheq_compiler.readout import Readout

if TYPE_CHECKING:
    from supercheq_compiler import CompiledCircuit
    from supercheq_devices import CalibratedDevice


class Assembly(NamedTuple):
    """The whole circuit of one comparison.

    Attributes:
        circuit: The circuit, native to the device if there is one, with its hand-over marked.
        readout: Undoes the compiler's changes to the measured bits.
        sent: The qubits of the circuit that are handed over to the referee.
        compiled: The compiler's mappings and costs, or None without a device.
    """

    circuit: cirq.Circuit
    readout: Readout
    sent: list[cirq.Qid]
    compiled: "CompiledCircuit | None"


def assemble(
    encoding: Encoding,
    test: RefereeTest,
    device: "CalibratedDevice | None",
    alice: PreparationLike,
    bob: PreparationLike,
) -> Assembly:
    """Returns the circuit that tests two fingerprints. Each party's gates are compiled apart."""
    parties = test.parties(alice, bob)
    if device is None:
        return Assembly(parties.joined(), Readout(), parties.sent_qubits(), None)
    from supercheq_compiler.pipeline import compile_parties

    if test == InterferenceTest():
        _require_room_for_both_parts(len(parties.referee.all_qubits()), device)
    compiled = compile_parties(
        parties.senders,
        parties.referee,
        device,
        wiring=encoding.wiring(),
        all_to_all=not encoding.has_codebooks,
    )
    sent = [compiled.initial_mapping[qubit] for qubit in parties.sent_qubits()]
    return Assembly(compiled.circuit, compiled.readout, sent, compiled)


def _require_room_for_both_parts(num_qubits: int, device: "CalibratedDevice") -> None:
    # The paper's experiment on two spins is one qubit short of the default interference test.
    if num_qubits - 1 == len(getattr(device, "qubits", ())):
        raise TooLargeError(
            f"Measuring both parts of the overlap takes {num_qubits} qubits, and {device.name} has "
            f"{num_qubits - 1}. Use InterferenceTest('real') and InterferenceTest('imaginary')."
        )
