"""Probes: circuits with a known outcome, which shows that counts belong to this job."""

import hashlib
import itertools
from collections.abc import Mapping
from typing import Literal

import cirq
import numpy as np

from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.referee.outcomes import KEY
from cirq_supercheq.referee.swap import count_shots
from supercheq_compiler.pipeline import compile_circuit
from supercheq_compiler.readout import Readout
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.machines.diraq import DiraqDevice, measure_parity

# None of these is tuned. A wider answer is less likely to match another job's by chance.
_MIN_QUBITS = 8
_MAX_QUBITS = 32
_SPIN_READINGS = 16
# A bit must be right this often. In most other circuits' counts it is right half of the time.
_WORST_READOUT = 0.6
# The chances of calling a good bit wrong, and of calling a random bit right.
_FALSE_REFUSAL = 1e-6
_FALSE_MATCH = 1e-3


def answer_width(num_qubits: int, device: CalibratedDevice | None) -> int:
    """Returns the bits in an answer, for a job whose comparisons take `num_qubits`."""
    if _is_read_repeatedly(device):
        return _SPIN_READINGS
    # Without a device, only the width of the comparisons is known to fit.
    room = num_qubits if device is None else len(device.qubits)
    return max(2, min(max(num_qubits, _MIN_QUBITS), room, _MAX_QUBITS))


def draw_answer(seed: str, width: int) -> str:
    """Returns a bit string that is uniform among those that differ from their reverse.

    >>> draw_answer("one job", 8) != draw_answer("another", 8)
    True
    """
    digests = (hashlib.shake_256(f"{n} {seed}".encode()).digest(width) for n in itertools.count())
    answers = ("".join(str(byte & 1) for byte in digest) for digest in digests)
    return next(answer for answer in answers if answer != answer[::-1])


def answer_circuit(answer: str, device: CalibratedDevice | None) -> tuple[cirq.Circuit, Decoding]:
    """Returns a circuit that gives `answer` by bit flips alone, and how to read it."""
    if isinstance(device, DiraqDevice) and _is_read_repeatedly(device):
        circuit = _spin_readings(answer, device)
        return circuit, Decoding.of(circuit, Readout())
    qubits = cirq.LineQubit.range(len(answer))
    flips = (cirq.X(qubit) for qubit, bit in zip(qubits, answer, strict=True) if bit == "1")
    circuit = cirq.Circuit(flips, cirq.Moment(cirq.measure(*qubits, key=KEY)))
    if device is None:
        return circuit, Decoding.of(circuit, Readout())
    best_read = sorted(device.qubits, key=lambda qubit: max(device.readout_errors(qubit)))
    layout: dict[cirq.Qid, cirq.Qid] = dict(
        zip(qubits, sorted(best_read[: len(answer)]), strict=True)
    )
    compiled = compile_circuit(circuit, device, initial_mapping=layout)
    return compiled.circuit, Decoding.of(compiled.circuit, compiled.readout)


def check_answer(
    answer: str, decoding: Decoding, counts: Mapping[str, float]
) -> Literal["right", "wrong", "unclear"]:
    """Returns whether counts show a known answer. They are "unclear" if the shots are too few.

    Each bit is judged alone, so a wide answer tolerates as much readout error as a narrow one.
    """
    outcomes, _ = decoding.decode(counts)
    if outcomes is None:
        return "unclear"
    agrees = outcomes.bits == np.array(list(map(int, answer)))
    worst = count_shots(outcomes.weights, agrees[:, np.argmin(outcomes.weights @ agrees)])
    if worst.high(_FALSE_REFUSAL) < _WORST_READOUT:
        return "wrong"
    return "right" if worst.low(_FALSE_MATCH) > 0.5 else "unclear"


def _is_read_repeatedly(device: CalibratedDevice | None) -> bool:
    """Returns whether a device has too few sensors for a long answer, so reads one spin often."""
    return isinstance(device, DiraqDevice) and (
        device.readout == "parity" or device.num_qubits < _MIN_QUBITS
    )


def _spin_readings(answer: str, device: DiraqDevice) -> cirq.Circuit:
    """Returns one spin read once for each bit, and flipped wherever the answer changes."""
    spin, reference = device.qubits[:2]
    circuit = cirq.Circuit()
    for index, (before, bit) in enumerate(itertools.pairwise("0" + answer)):
        if bit != before:
            circuit.append([(cirq.X**0.5).on(spin)] * 2)
        key = f"{KEY}.{index:02}"
        circuit.append(
            measure_parity(spin, reference, key=key)
            if device.readout == "parity"
            else cirq.measure(spin, key=key)
        )
    return circuit
