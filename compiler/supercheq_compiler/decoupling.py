"""A transformer that cancels the detuning of waiting qubits with echoes.

A qubit whose frequency is a little off turns about Z while it waits. An X half-way through the wait
makes the second half undo the first. That X is itself undone within the one-qubit gates that follow
the wait, where it seldom takes another pulse.
"""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.held import HeldGates
from supercheq_compiler.operations import (
    is_ignored,
    is_small_unitary,
    matrix,
    with_measurements_last,
)
from supercheq_compiler.synthesis.rotation import Rotation
from supercheq_compiler.targets import Target, target_for
from supercheq_devices import hand_over
from supercheq_devices.hardware import IDLE_GATES, PerQubit
from supercheq_devices.machines.heavy_hex import HeavyHexDevice
from supercheq_devices.noise.device_noise import detunings
from supercheq_devices.timing import Slot, wait_nanos

# Within the 2 to 21 kHz that were measured on six qubits of ibm_marrakesh.
_USUAL_DETUNING_HZ = 10_000.0
_X = cirq.unitary(cirq.X)


@cirq.transformer
def decouple_idle_qubits(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    device: cirq.Device | None = None,
    detuning_hz: PerQubit = _USUAL_DETUNING_HZ,
) -> cirq.Circuit:
    """Puts an echo into each wait of a native circuit in which that saves more than it costs.

    The unitary is kept up to a global phase, and so is the time of every two-qubit gate and
    measurement. Clifford gates stay Clifford. In a comparison, no party's pulses depend on
    another's file. A device that cannot turn one qubit alone gets none.

    >>> from supercheq_devices import HeavyHexDevice
    >>> q = cirq.q(0)
    >>> ramsey = cirq.Circuit(cirq.X(q) ** 0.5, cirq.wait(q, nanos=7_200), cirq.X(q))
    >>> print(decouple_idle_qubits(ramsey, device=HeavyHexDevice.lattice(1, 2)))
    0: ───X^0.5───WaitGate(3600.0 ns)───X───WaitGate(3600.0 ns)───

    Args:
        circuit: A circuit that is native to the device, such as a compiled one. Twirl it first.
        context: A wait or gate with a tag in `tags_to_ignore` stays as it is.
        device: Gives the durations, the pulses and their errors. It must be given.
        detuning_hz: The detuning to expect: one for all qubits, or a mapping from some of them.
            It decides only whether an echo is worth its pulses.

    Raises:
        InvalidInputError: If the circuit is not native, or a wait cannot be timed or written.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InvalidInputError(
            f"Give a Cirq circuit, such as compiled.circuit, not a {type(circuit).__name__}."
        )
    target = target_for(device)
    target.device.validate_circuit(circuit)
    rates = detunings(target.device, detuning_hz)
    if target.pulses(_X, target.device.qubits[0]) is None:
        return circuit.unfreeze()
    if cirq.WaitGate(cirq.Duration()) not in target.device.gateset:
        raise InvalidInputError(
            f"{target.device.name} has no wait gate to time an echo with; leave out decoupling."
        )
    senders, referee = (
        [part for op in side.all_operations() for part in _qubit_by_qubit(op, context)]
        for side in hand_over.split(circuit.unfreeze())
    )
    slots = target.device.schedule([*senders, *referee])
    steps = list(zip(slots, _sensitive_qubits(slots), strict=True))

    def rewritten(side: Sequence[tuple[Slot, set[cirq.Qid]]]) -> cirq.Circuit:
        items = _stretches(side, context)
        parts = (x.at_best(target, rates) if isinstance(x, _Stretch) else [x] for x in items)
        return with_measurements_last([op for part in parts for op in part])

    first, second = rewritten(steps[: len(senders)]), rewritten(steps[len(senders) :])
    return second if hand_over.position(circuit) is None else hand_over.join(first, second)


def in_native_waits(circuit: cirq.Circuit, device: cirq.Device | None) -> cirq.Circuit:
    """Returns a circuit as an IBM machine is sent it, with each qubit's waits as `id` gates.

    The gate sets that IBM and Superstaq publish have no delay, and an `id` lasts one pulse. What
    is left of a wait, less than a pulse, the machine's scheduler fills. Other devices keep theirs.
    """
    if not isinstance(device, HeavyHexDevice):
        return circuit
    if not any(circuit.findall_operations_with_gate_type(cirq.WaitGate)):
        return circuit

    def spelt(op: cirq.Operation) -> list[cirq.Operation]:
        if not isinstance(op.gate, cirq.WaitGate) or len(op.qubits) > 1:
            return [op]
        pulse, _ = device.nanoseconds_and_error(cirq.X.on(*op.qubits))
        return [cirq.I.on(*op.qubits)] * (int(wait_nanos(op.gate) / pulse + 1e-6) if pulse else 0)

    first, second = (
        with_measurements_last([part for op in side.all_operations() for part in spelt(op)])
        for side in hand_over.split(circuit)
    )
    return second if hand_over.position(circuit) is None else hand_over.join(first, second)


@dataclasses.dataclass
class _Stretch:
    """A time in which one qubit waits, and the one-qubit gates that follow it.

    Attributes:
        qubit: The qubit.
        idle: The nanoseconds for which it waits, by the schedule or by `cirq.wait`.
        is_sensitive: Whether a turn about Z in that time would matter.
        waits: Those of the circuit.
        gates: The gates.
    """

    qubit: cirq.Qid
    idle: float
    is_sensitive: bool
    waits: list[cirq.Operation] = dataclasses.field(default_factory=list)
    gates: list[cirq.Operation] = dataclasses.field(default_factory=list)

    def at_best(self, target: Target, rates: dict[cirq.Qid, float]) -> list[cirq.Operation]:
        """Returns the stretch with an echo, or as it is if that loses less."""
        qubit, plain = self.qubit, self.waits + self.gates
        if not (self.is_sensitive and self.idle):
            return plain
        held = HeldGates({qubit: _X})
        for op in self.gates:
            held.absorb(op)
        flip, rest = (target.pulses(gate, qubit) or [] for gate in (_X, held.take(qubit)))
        decay = target.qubit_figures(qubit).decay

        def nanos(ops: list[cirq.Operation]) -> float:
            return sum(target.device.nanoseconds_and_error(op)[0] for op in ops)

        def in_pulses(ops: list[cirq.Operation]) -> float:
            """The chance of an error, beyond the decay that the stretch suffers either way."""
            figures = map(target.device.nanoseconds_and_error, ops)
            return sum(max(1.5 * error - decay * time, 0) for time, error in figures)

        def in_detuning(time: float) -> float:
            return math.sin(math.pi * min(abs(rates.get(qubit, 0.0) * time * 1e-9), 0.5)) ** 2

        free, pulse = self.idle + nanos(self.gates) - nanos(flip + rest), nanos(flip)
        # A machine starts its pulses on a grid of times, and a whole number of them stays on it.
        second = round(free / 2 / pulse) * pulse if pulse else free / 2
        first = free - second
        # Another twirl would exchange `rest` and the gates. Both get the price of the dearer case,
        # so that the twirl does not decide which noise is cancelled.
        price = in_pulses(flip) + abs(in_pulses(rest) - in_pulses(self.gates))
        if second <= 0 or in_detuning(self.idle) - in_detuning(first - second) <= price:
            return plain
        before, after = (cirq.wait(qubit, nanos=round(time, 9)) for time in (first, second))
        return [before, *flip, after, *rest]


def _stretches(
    steps: Iterable[tuple[Slot, set[cirq.Qid]]], context: cirq.TransformerContext | None
) -> list[_Stretch | cirq.Operation]:
    """Returns the stretches, and in order among them the operations that belong to none."""
    items: list[_Stretch | cirq.Operation] = []
    latest: dict[cirq.Qid, _Stretch] = {}
    for (op, _, nanos, waits), sensitive in steps:
        stretch = latest.get(op.qubits[0]) if len(op.qubits) == 1 else None
        if _is_plain_wait(op, context) and len(op.qubits) == 1:
            if stretch is None or stretch.gates:
                stretch = latest[op.qubits[0]] = _Stretch(op.qubits[0], 0.0, bool(sensitive))
                items.append(stretch)
            stretch.idle += nanos
            stretch.waits.append(op)
        elif stretch is not None and is_small_unitary(op) and not is_ignored(op, context):
            stretch.gates.append(op)
        else:
            opened = {q: _Stretch(q, waits.get(q, 0.0), q in sensitive) for q in op.qubits}
            latest |= opened
            items += [op, *opened.values()]
    return items


def _is_plain_wait(op: cirq.Operation, context: cirq.TransformerContext | None) -> bool:
    return type(op.gate) is cirq.WaitGate and not is_ignored(op, context)


def _qubit_by_qubit(
    op: cirq.Operation, context: cirq.TransformerContext | None
) -> list[cirq.Operation]:
    """Returns a wait of several qubits as their meeting and a wait of each; else `op` itself."""
    if len(op.qubits) == 1 or not _is_plain_wait(op, context):
        return [op]
    assert isinstance(op.gate, cirq.WaitGate)
    return [cirq.wait(*op.qubits), *cirq.WaitGate(op.gate.duration).on_each(op.qubits)]


def _sensitive_qubits(slots: Sequence[Slot]) -> list[set[cirq.Qid]]:
    """Returns for each operation the qubits on which a Z just after it would matter."""
    awaits_readout: set[cirq.Qid] = set()
    sensitive = []
    for op, *_ in reversed(slots):
        is_readout = isinstance(op.gate, cirq.MeasurementGate)
        sensitive.append(set() if is_readout else set(op.qubits) - awaits_readout)
        if is_readout:
            awaits_readout.update(op.qubits)
        elif not awaits_readout.isdisjoint(op.qubits) and not _keeps_z(op):
            awaits_readout.difference_update(op.qubits)
    return sensitive[::-1]


def _keeps_z(op: cirq.Operation) -> bool:
    if isinstance(op.gate, (*IDLE_GATES, cirq.ZPowGate, cirq.CZPowGate)):
        return True
    is_rotation = len(op.qubits) == 1 and is_small_unitary(op)
    return is_rotation and Rotation.of(matrix(op)).polar in (0, math.pi)
