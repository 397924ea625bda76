"""The noise that a device's calibration implies: gates, idling and readout."""

import dataclasses
import functools
import math
import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

import cirq
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.values import OMITTED_AT_DEFAULT
from supercheq_devices.hand_over import IN_TRANSIT
from supercheq_devices.hardware import Hardware, PerQubit, acts_on_each, per_qubit
from supercheq_devices.noise.gate_noise import (
    PART_OF_READOUT,
    as_noise,
    relaxation,
    relaxation_fidelity,
)
from supercheq_devices.noise.transfer import Reals
from supercheq_devices.timing import timed, wait_nanos

Machine = TypeVar("Machine", bound=Hardware)


@dataclasses.dataclass(frozen=True, repr=False)
class DeviceNoise(JsonValue, cirq.NoiseModel, Generic[Machine]):
    """Adds a device's noise to a circuit that is native to it. Get one from `noise_model()`.

    A gate is followed by its known over-rotation, by relaxation for its duration, and by as much
    depolarising noise as brings the three up to its calibrated error. Each operation starts as
    late as it can, and qubits relax while they wait. Each bit is misread independently. Crosstalk,
    leakage, atom loss and drift are not modelled.

    Attributes:
        device: The device whose calibration gives the noise.
        detuning_hz: How fast qubits turn about Z while they wait: one rate for all, or a mapping
            from some of them. A T2 measured with an echo does not include this. During gates it is
            not added, since their calibrated errors include it.

    Raises:
        InvalidInputError: If `device` is no `CalibratedDevice`, or a detuning is not a finite
            number for a working qubit.
    """

    device: Machine
    detuning_hz: PerQubit = dataclasses.field(default=0.0, metadata=OMITTED_AT_DEFAULT)

    def __post_init__(self) -> None:
        if not isinstance(self.device, Hardware):
            raise InvalidInputError(
                "device must be a device such as SqaleDevice() or CirqDevice(a_cirq_device), "
                f"not {self.device!r:.60}."
            )
        rates = tuple((qubit, hz) for qubit, hz in sorted(self._detunings.items()) if hz)
        is_uniform = isinstance(self.detuning_hz, numbers.Real)
        object.__setattr__(
            self, "detuning_hz", (rates[0][1] if is_uniform else rates) if rates else 0.0
        )

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], system_qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.OP_TREE]:
        # When measurements come last, Cirq's simulators sample the original ones and so would
        # miss a confusion map. For those, a flip just before the measurement is the same thing.
        return self._noisy_moments(list(moments), flip_before_last_readouts=True)

    def noisy_moment(self, moment: cirq.Moment, system_qubits: Sequence[cirq.Qid]) -> cirq.OP_TREE:
        """Returns a moment with its noise, as the simulators of Cirq 1.8 and later ask for it.

        With no view of the schedule, every qubit waits for the moment's slowest operation.
        """
        real = [operation for operation in moment if cirq.VirtualTag() not in operation.tags]
        busy = {qubit: _nanos(self.device.duration(op)) for op in real for qubit in op.qubits}
        longest = max(busy.values(), default=0.0)
        waiting = [
            channel
            for qubit in system_qubits
            if qubit in self._coherence
            for channel in self._waiting(qubit, longest - busy.get(qubit, 0.0))
        ]
        return [waiting, self.noisy_moments([moment], system_qubits)]

    def with_misreading(self, circuit: cirq.AbstractCircuit) -> Sequence[cirq.OP_TREE]:
        """Returns a native circuit's moments with their noise, for a sampler.

        Readout errors become the confusion maps of the measurements. Qubits that only global
        rotations touch are left out, since they are never read.
        """
        # Tags are removed so that no operation can skip validation by posing as noise. Only a
        # link's noise keeps its tags.
        moments = [[op if IN_TRANSIT in op.tags else op.untagged for op in m] for m in circuit]
        local = (op for moment in moments for op in moment if not acts_on_each(op))
        in_use = frozenset(qubit for op in local for qubit in op.qubits)
        return self._noisy_moments(moments, flip_before_last_readouts=False, in_use=in_use)

    def _noisy_moments(
        self,
        moments: Sequence[Iterable[cirq.Operation]],
        *,
        flip_before_last_readouts: bool,
        in_use: frozenset[cirq.Qid] | None = None,
    ) -> list[list[cirq.Operation]]:
        effects, waiting = functools.cache(self._effects), functools.cache(self._waiting)

        def effects_of(operation: cirq.Operation) -> tuple[float, list[cirq.Operation]]:
            is_hashable = isinstance(operation.gate, Hashable)
            return (effects if is_hashable else self._effects)(operation.untagged, in_use)

        real = (op for moment in moments for op in moment if cirq.VirtualTag() not in op.tags)
        slots = iter(timed(real, lambda operation: effects_of(operation)[0]))

        def with_noise(operation: cirq.Operation) -> Iterator[cirq.Operation]:
            if cirq.VirtualTag() in operation.tags:
                yield operation
                return
            waits = next(slots).waits
            if not cirq.is_measurement(operation):
                yield from (*_narrowed(operation, in_use), *effects_of(operation)[1])
            elif flip_before_last_readouts and not waits and _is_plain(operation):
                yield from (*map(as_noise, map(self._readout_flip, operation.qubits)), operation)
            else:
                yield from self._misread(operation)
            for qubit, nanos in waits.items():
                if in_use is None or qubit in in_use:
                    yield from waiting(qubit, nanos)

        return [[part for op in moment for part in with_noise(op)] for moment in moments]

    def _effects(
        self, operation: cirq.Operation, in_use: frozenset[cirq.Qid] | None
    ) -> tuple[float, list[cirq.Operation]]:
        """Returns a native operation's nanoseconds, and the noise that follows if it is a gate."""
        if isinstance(operation.gate, cirq.WaitGate):
            self.device.validate_operation(operation)
            duration = wait_nanos(operation.gate)
            qubits = (qubit for qubit in operation.qubits if in_use is None or qubit in in_use)
            return duration, [op for qubit in qubits for op in self._waiting(qubit, duration)]
        duration = _nanos(self.device.duration(operation))
        if cirq.is_measurement(operation):
            return duration, []
        return duration, list(self._gate_errors(operation, duration, in_use))

    def _gate_errors(
        self, operation: cirq.Operation, duration: float, in_use: frozenset[cirq.Qid] | None
    ) -> Iterator[cirq.Operation]:
        qubits = tuple(qubit for qubit in operation.qubits if in_use is None or qubit in in_use)
        error = self.device.error_rate(operation)
        overshoot, angle = self.device.over_rotation(operation) or (None, 0.0)
        for targets in [(qubit,) for qubit in qubits] if acts_on_each(operation) else [qubits]:
            fidelity = math.cos(angle / 2) ** 2
            if overshoot is not None:
                yield as_noise(overshoot.on(*targets))
            for qubit in targets:
                yield from self._relaxation(qubit, duration)
                fidelity *= relaxation_fidelity(duration, *self._coherence[qubit])
            if chance := _depolarising_chance(fidelity, error, len(targets)):
                yield as_noise(_depolarize(chance, len(targets)).on(*targets))

    def _waiting(self, qubit: cirq.Qid, duration: float) -> list[cirq.Operation]:
        radians = 2e-9 * math.pi * self._detunings.get(qubit, 0.0) * duration
        turn = [as_noise(cirq.rz(radians).on(qubit))] if radians else []
        return turn + self._relaxation(qubit, duration)

    def _relaxation(self, qubit: cirq.Qid, duration: float) -> list[cirq.Operation]:
        channels = relaxation(duration, *self._coherence[qubit])
        return [as_noise(channel.on(qubit)) for channel in channels]

    def _readout_flip(self, qubit: cirq.Qid) -> cirq.Operation:
        jumps = np.eye(4).reshape(4, 2, 2)
        return cirq.KrausChannel(list(np.sqrt(self._confusion(qubit).T) * jumps)).on(qubit)

    def _misread(self, measurement: cirq.Operation) -> list[cirq.Operation]:
        """Returns the measurement with confusion maps. A parity is read between two CXs."""
        gate, qubits = measurement.gate, measurement.qubits
        if not isinstance(gate, cirq.MeasurementGate):
            fold = as_noise(cirq.CNOT(*qubits)).with_tags(PART_OF_READOUT)
            read = cirq.measure(qubits[1], key=cirq.measurement_key_obj(measurement))
            return [fold, *self._misread(read), fold]
        confusion: dict[tuple[int, ...], Reals] = {
            (index,): self._confusion(qubit) for index, qubit in enumerate(qubits)
        }
        return [
            cirq.measure(
                qubits, key=gate.mkey, invert_mask=gate.invert_mask, confusion_map=confusion
            )
        ]

    def _confusion(self, qubit: cirq.Qid) -> Reals:
        up, down = self.device.readout_errors(qubit)
        return np.array([[1 - up, up], [down, 1 - down]])

    @functools.cached_property
    def _detunings(self) -> dict[cirq.Qid, float]:
        return detunings(self.device, self.detuning_hz)

    @functools.cached_property
    def _coherence(self) -> dict[cirq.Qid, tuple[float, ...]]:
        """T1 and T2 of each qubit, in nanoseconds."""
        return {q: tuple(map(_nanos, self.device.coherence(q))) for q in self.device.qubits}


def detunings(device: Hardware, detuning_hz: PerQubit) -> dict[cirq.Qid, float]:
    """Returns the detuning of each qubit that has one, from what a caller gave."""
    rates = per_qubit("detuning_hz", detuning_hz, device.qubits)
    if not all(map(math.isfinite, rates.values())):
        raise InvalidInputError("detuning_hz must hold finite numbers of hertz.")
    return rates


def _narrowed(
    operation: cirq.Operation, in_use: frozenset[cirq.Qid] | None
) -> list[cirq.Operation]:
    """Returns a global rotation as one gate on each qubit in use; any other operation as it is."""
    if in_use is None or not isinstance(operation.gate, cirq.ParallelGate):
        return [operation]
    return operation.gate.sub_gate.on_each(qubit for qubit in operation.qubits if qubit in in_use)


# Cirq takes a millisecond to build one, and a device has few distinct error rates.
_depolarize = functools.lru_cache(maxsize=1024)(cirq.depolarize)


def _depolarising_chance(process_fidelity: float, error: float, width: int) -> float:
    """Returns the chance of a Pauli error that lowers a fidelity to the quoted average error."""
    size = 2**width
    target = 1 - error * (size + 1) / size
    if process_fidelity <= max(target, size**-2) + 1e-12:
        return 0.0
    strength = (process_fidelity - target) / (process_fidelity - size**-2)
    return min(1.0, strength * (1 - size**-2))


def _is_plain(measurement: cirq.Operation) -> bool:
    return isinstance(measurement.gate, cirq.MeasurementGate)


def _nanos(duration: cirq.Duration) -> float:
    return float(duration.total_nanos())
