"""The noise that a device's calibration implies: gates, idling and readout."""

import dataclasses
import functools
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

import cirq
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.serialization import JsonValue
from supercheq_devices.hand_over import IN_TRANSIT
from supercheq_devices.hardware import Hardware, acts_on_each
from supercheq_devices.noise.gate_noise import PART_OF_READOUT, as_noise, relaxation
from supercheq_devices.noise.transfer import Reals

Machine = TypeVar("Machine", bound=Hardware)


@dataclasses.dataclass(frozen=True, repr=False)
class DeviceNoise(JsonValue, cirq.NoiseModel, Generic[Machine]):
    """Adds a device's noise to a circuit that is native to it. Get one from `noise_model()`.

    A gate is followed by its known over-rotation, by relaxation for its duration, and by as much
    depolarising noise as brings the three up to its calibrated error. Each operation starts as
    late as it can, and qubits relax while they wait. Each bit is misread independently.
    Crosstalk, leakage, atom loss and drift are not modelled.

    Attributes:
        device: The device whose calibration gives the noise.
    """

    device: Machine

    def __post_init__(self) -> None:
        if not isinstance(self.device, Hardware):
            raise InvalidInputError(
                f"device must be a device such as SqaleDevice(), not {self.device!r:.60}."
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
            for channel in self._relaxation(qubit, longest - busy.get(qubit, 0.0))
        ]
        return [waiting, self.noisy_moments([moment], system_qubits)]

    def with_misreading(self, circuit: cirq.AbstractCircuit) -> Sequence[cirq.OP_TREE]:
        """Returns a native circuit's moments with their noise, for a sampler.

        Readout errors become the confusion maps of the measurements. Qubits that only global
        rotations touch are left out, since they are never read.
        """
        # Without tags nothing but a link can pass for noise, so every operation must be native.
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
        # Time runs backwards from the end. For each qubit, this is where its next operation starts.
        next_start: dict[cirq.Qid, float] = {}
        backwards = []
        effects, waiting = functools.cache(self._effects), functools.cache(self._relaxation)
        for moment in reversed(moments):
            noisy = []
            for operation in moment:
                if cirq.VirtualTag() in operation.tags:
                    noisy.append(operation)
                    continue
                is_hashable = isinstance(operation.gate, Hashable)
                duration, errors = (effects if is_hashable else self._effects)(
                    operation.untagged, in_use
                )
                used_later = [qubit for qubit in operation.qubits if qubit in next_start]
                if not cirq.is_measurement(operation):
                    noisy += [*_narrowed(operation, in_use), *errors]
                elif flip_before_last_readouts and not used_later and _is_plain(operation):
                    noisy += [*map(as_noise, map(self._readout_flip, operation.qubits)), operation]
                else:
                    noisy += self._misread(operation)
                end = max((next_start[qubit] for qubit in used_later), default=0.0)
                for qubit in (
                    used_later if in_use is None else filter(in_use.__contains__, used_later)
                ):
                    noisy += waiting(qubit, end - next_start[qubit])
                next_start.update(dict.fromkeys(operation.qubits, end + duration))
            backwards.append(noisy)
        return backwards[::-1]

    def _effects(
        self, operation: cirq.Operation, in_use: frozenset[cirq.Qid] | None
    ) -> tuple[float, list[cirq.Operation]]:
        """Returns a native operation's nanoseconds, and the noise that follows if it is a gate."""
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
                t1, t2 = self._coherence[qubit]
                fidelity *= (1 + math.exp(-duration / t1) + 2 * math.exp(-duration / t2)) / 4
            if chance := _depolarising_chance(fidelity, error, len(targets)):
                yield as_noise(_depolarize(chance, len(targets)).on(*targets))

    def _relaxation(self, qubit: cirq.Qid, duration: float) -> list[cirq.Operation]:
        channels = relaxation(duration, *self._coherence[qubit])
        return [as_noise(channel.on(qubit)) for channel in channels]

    def _readout_flip(self, qubit: cirq.Qid) -> cirq.Operation:
        jumps = np.eye(4).reshape(4, 2, 2)
        return cirq.KrausChannel(list(np.sqrt(self._confusion(qubit).T) * jumps)).on(qubit)

    def _misread(self, measurement: cirq.Operation) -> list[cirq.Operation]:
        """Returns the measurement with confusion maps; a parity is first folded onto one spin."""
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
    def _coherence(self) -> dict[cirq.Qid, tuple[float, ...]]:
        """T1 and T2 of each qubit, in nanoseconds."""
        return {q: tuple(map(_nanos, self.device.coherence(q))) for q in self.device.qubits}


def _narrowed(
    operation: cirq.Operation, in_use: frozenset[cirq.Qid] | None
) -> list[cirq.Operation]:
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
