"""Estimates, without simulating it, how much of a native circuit's result survives the noise.

Each gate, wait and readout gets the chance of an error that the device's noise model gives it after
Pauli twirling. The estimate is the chance that no error changes the result. One of the three Paulis
is harmless on a qubit that is not yet entangled, and on one that is about to be measured. Dephasing
is harmless once nothing but diagonal gates and readouts follow.
"""

import math
from collections.abc import Sequence

import cirq

from supercheq_devices.hardware import IDLE_GATES, Hardware, acts_on_each
from supercheq_devices.noise.gate_noise import relaxation_fidelity

# On a product state, 1 of the 3 one-qubit Paulis and 3 of the 15 two-qubit ones change nothing.
_HARMFUL_ON_ONE, _HARMFUL_ON_TWO = 2 / 3, 12 / 15


def estimate_fidelity(ops: Sequence[cirq.Operation], device: Hardware) -> float:
    """Returns the chance that no gate, wait or readout of native `ops` spoils their result."""
    first_entangled: dict[cirq.Qid, int] = {}
    for position, op in enumerate(ops):
        if entangles(op):
            for qubit in op.qubits:
                first_entangled.setdefault(qubit, position)
    in_use = {qubit for op in ops if not acts_on_each(op) for qubit in op.qubits}
    coherence = {q: [float(t.total_nanos()) for t in device.coherence(q)] for q in in_use}
    is_measured = any(_is_readout(op) for op in ops)

    def undisturbed(qubit: cirq.Qid, nanos: float) -> float:
        return relaxation_fidelity(nanos, *coherence[qubit])

    def unflipped(qubit: cirq.Qid, nanos: float) -> float:
        return (1 + math.exp(-nanos / coherence[qubit][0])) / 2

    # The schedule is read backwards. These sets hold the qubits whose errors can reach the result,
    # those that are measured before any two-qubit gate, and those on which only a bit flip matters.
    matters = set() if is_measured else set(in_use)
    awaits_readout: set[cirq.Qid] = set()
    is_classical: set[cirq.Qid] = set()
    fidelity = 1.0
    for position, (op, _, nanos, waits) in reversed(list(enumerate(device.schedule(ops)))):
        _, error = device.nanoseconds_and_error(op)
        is_idle = isinstance(op.gate, IDLE_GATES)
        for qubit in matters.intersection(op.qubits):
            survival = unflipped if qubit in is_classical else undisturbed
            fidelity *= survival(qubit, waits.get(qubit, 0.0) + nanos * is_idle)
        if is_idle:
            continue
        if _is_readout(op):
            fidelity *= 1 - error
            awaits_readout.update(set(op.qubits) - matters)
            is_classical.update(set(op.qubits) - matters)
            matters.update(op.qubits)
            continue
        if not isinstance(op.gate, (cirq.ZPowGate, cirq.CZPowGate)):
            is_classical.difference_update(op.qubits)
        for qubits in [(qubit,) for qubit in op.qubits] if acts_on_each(op) else [op.qubits]:
            if matters.isdisjoint(qubits):
                continue
            pauli_error = error * (1 + 2.0 ** -len(qubits))
            relaxed = math.prod(undisturbed(qubit, nanos) for qubit in qubits)
            # As in `DeviceNoise`: a global rotation's error adds to relaxation, while another
            # gate's calibrated error already includes it.
            loss = max(pauli_error, 1 - relaxed * (1 - pauli_error if acts_on_each(op) else 1))
            is_fresh = all(first_entangled.get(qubit, position) >= position for qubit in qubits)
            if is_fresh or awaits_readout.issuperset(qubits):
                loss *= _HARMFUL_ON_ONE if len(qubits) == 1 else _HARMFUL_ON_TWO
            fidelity *= max(1 - loss, 0.0)
            if len(qubits) > 1:
                matters.update(qubits)
                awaits_readout.difference_update(qubits)
    return fidelity


def _is_readout(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.MeasurementGate | cirq.PauliMeasurementGate)


def entangles(op: cirq.Operation) -> bool:
    """Returns whether a native operation is a gate on a coupler."""
    return len(op.qubits) > 1 and not (_is_readout(op) or acts_on_each(op))
