"""A transformer that cancels the detuning of waiting qubits with echoes.

A qubit whose frequency is a little off turns about Z while it waits. An X half-way through the wait
makes the second half undo the first. That X is itself undone within the one-qubit gates that follow
the wait, where it seldom takes another pulse.
"""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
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
from supercheq_devices.hardware import IDLE_GATES, Hardware, PerQubit
from supercheq_devices.noise.device_noise import detunings
from supercheq_devices.timing import Slot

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
    """Puts a spin echo into each wait of a native circuit where it lowers the expected error.

    The unitary is kept up to a global phase, and every two-qubit gate and measurement keeps its
    start time. Clifford gates stay Clifford. In a comparison, no party's pulses depend on
    another's file. On a device that cannot rotate one qubit alone, the circuit is unchanged.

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
            f"{printable(target.device.name)} has no wait gate to time an echo with; leave out "
            "decoupling."
        )

    def with_echoes(*sides: cirq.Circuit) -> Iterator[cirq.Circuit]:
        senders, referee = (
            [part for op in side.all_operations() for part in _qubit_by_qubit(op, context)]
            for side in sides
        )
        # One schedule spans both sides, since a sent qubit may wait for the referee.
        slots = target.device.schedule([*senders, *referee])
        steps = list(zip(slots, _sensitive_qubits(slots), strict=True))
        for side in (steps[: len(senders)], steps[len(senders) :]):
            parts = (
                item.operations(target, rates) if isinstance(item, _IdlePeriod) else [item]
                for item in _idle_periods(side, context)
            )
            yield with_measurements_last([op for part in parts for op in part])

    return hand_over.rewrite_sides(circuit.unfreeze(), with_echoes)


def in_native_waits(circuit: cirq.Circuit, device: cirq.Device | None) -> cirq.Circuit:
    """Returns a circuit with its waits written as the device must be sent them."""

    def replacement(op: cirq.Operation) -> list[cirq.Operation] | None:
        if isinstance(device, Hardware) and isinstance(op.gate, cirq.WaitGate):
            return device._wait_as_gates(op)
        return None

    def rewritten(side: cirq.Circuit) -> cirq.Circuit:
        parts = ([op] if (new := replacement(op)) is None else new for op in side.all_operations())
        return with_measurements_last([op for part in parts for op in part])

    if all(replacement(op) is None for op in circuit.all_operations()):
        return circuit
    return hand_over.rewrite_sides(circuit, lambda *sides: map(rewritten, sides))


@dataclasses.dataclass
class _IdlePeriod:
    """A time in which one qubit waits, and the one-qubit gates that follow it.

    Attributes:
        qubit: The qubit.
        idle: The nanoseconds for which it waits, by the schedule or by `cirq.wait`.
        is_sensitive: Whether a turn about Z in that time would matter.
        waits: The circuit's own `cirq.wait`s in that time.
        gates: The one-qubit gates that follow, into which an echo's undoing is merged.
    """

    qubit: cirq.Qid
    idle: float
    is_sensitive: bool
    waits: list[cirq.Operation] = dataclasses.field(default_factory=list)
    gates: list[cirq.Operation] = dataclasses.field(default_factory=list)

    def operations(self, target: Target, rates: dict[cirq.Qid, float]) -> list[cirq.Operation]:
        """Returns the waits and gates, with an echo if that lowers the chance of an error."""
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

        def pulse_error(ops: list[cirq.Operation]) -> float:
            """The chance of an error, beyond the decay that the period suffers either way."""
            figures = map(target.device.nanoseconds_and_error, ops)
            return sum(max(1.5 * error - decay * time, 0) for time, error in figures)

        def detuning_error(time: float) -> float:
            return math.sin(math.pi * min(abs(rates.get(qubit, 0.0) * time * 1e-9), 0.5)) ** 2

        free, pulse = self.idle + nanos(self.gates) - nanos(flip + rest), nanos(flip)
        # A machine starts its pulses on a grid of times, and a whole number of them stays on it.
        second = round(free / 2 / pulse) * pulse if pulse else free / 2
        first = free - second
        # `rest` is the gates with an X merged in, so under another Pauli twirl the two would trade
        # places. The absolute difference makes the choice of an echo the same under every twirl.
        added_error = pulse_error(flip) + abs(pulse_error(rest) - pulse_error(self.gates))
        if second <= 0 or detuning_error(self.idle) - detuning_error(first - second) <= added_error:
            return plain
        before, after = (cirq.wait(qubit, nanos=round(time, 9)) for time in (first, second))
        return [before, *flip, after, *rest]


def _idle_periods(
    steps: Iterable[tuple[Slot, set[cirq.Qid]]], context: cirq.TransformerContext | None
) -> list[_IdlePeriod | cirq.Operation]:
    """Returns a schedule as its idle periods and its other operations, in order."""
    items: list[_IdlePeriod | cirq.Operation] = []
    latest: dict[cirq.Qid, _IdlePeriod] = {}
    for (op, _, nanos, waits), sensitive in steps:
        period = latest.get(op.qubits[0]) if len(op.qubits) == 1 else None
        if _is_plain_wait(op, context) and len(op.qubits) == 1:
            if period is None or period.gates:
                period = latest[op.qubits[0]] = _IdlePeriod(op.qubits[0], 0.0, bool(sensitive))
                items.append(period)
            period.idle += nanos
            period.waits.append(op)
        elif period is not None and is_small_unitary(op) and not is_ignored(op, context):
            period.gates.append(op)
        else:
            opened = {q: _IdlePeriod(q, waits.get(q, 0.0), q in sensitive) for q in op.qubits}
            latest |= opened
            items += [op, *opened.values()]
    return items


def _is_plain_wait(op: cirq.Operation, context: cirq.TransformerContext | None) -> bool:
    return type(op.gate) is cirq.WaitGate and not is_ignored(op, context)


def _qubit_by_qubit(
    op: cirq.Operation, context: cirq.TransformerContext | None
) -> list[cirq.Operation]:
    """Splits a joint wait into one of no time, which aligns the qubits, and a wait on each."""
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
    """Returns whether `op` maps the Z axis to itself, so that an earlier Z stays harmless."""
    if isinstance(op.gate, (*IDLE_GATES, cirq.ZPowGate, cirq.CZPowGate)):
        return True
    is_rotation = len(op.qubits) == 1 and is_small_unitary(op)
    return is_rotation and Rotation.of(matrix(op)).polar in (0, math.pi)
