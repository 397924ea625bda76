"""The paper's three noise models, each of which follows a gate with noise on all of its qubits."""

import abc
import dataclasses
import math
import numbers
from collections.abc import Callable
from typing import Literal

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.validation import require_probability
from supercheq_devices.hardware import IDLE_GATES

# Marks a gate that a model adds to carry out a measurement. It is no error, and is not twirled.
PART_OF_READOUT = "part of a readout"


class GateNoise(JsonValue, cirq.NoiseModel):
    """Noise that follows every gate on each of its qubits, and depends only on the gate's width.

    The gates inside a subcircuit count one by one; any other gate counts once, however it would
    decompose. A global rotation counts as a one-qubit gate on each qubit. Identities, barriers,
    measurements, channels and idle qubits stay noiseless.
    """

    @abc.abstractmethod
    def channels(self, gate_width: int) -> tuple[cirq.Gate, ...]:
        """Returns the one-qubit channels that follow a gate on `gate_width` qubits, in order."""

    def noisy_operation(self, operation: cirq.Operation) -> cirq.OP_TREE:
        if cirq.VirtualTag() in operation.tags:
            return operation
        if isinstance(operation.untagged, cirq.CircuitOperation):
            inner = operation.untagged.mapped_circuit(deep=True)
            return [self.noisy_operation(op) for op in inner.all_operations()]
        if not _is_gate(operation.without_classical_controls()):
            return operation
        is_global_rotation = isinstance(operation.gate, cirq.ParallelGate)
        channels = self.channels(1 if is_global_rotation else len(operation.qubits))
        return [operation, [as_noise(c.on(q)) for c in channels for q in operation.qubits]]


@dataclasses.dataclass(frozen=True, repr=False)
class PauliNoise(GateNoise):
    """Applies X, Y or Z with these probabilities to each qubit of every gate.

    >>> print(cirq.Circuit(cirq.H(cirq.q(0))).with_noise(PauliNoise()))
    0: ───H───A(0.001,0.003,0.001)[<virtual>]───

    Attributes:
        p_x: The chance of an X. The three defaults are the paper's.
        p_y: The chance of a Y.
        p_z: The chance of a Z.

    Raises:
        InvalidInputError: If one of the three, or their sum, is not a probability.
    """

    p_x: float = 0.001
    p_y: float = 0.003
    p_z: float = 0.001

    def __post_init__(self) -> None:
        for name in ("p_x", "p_y", "p_z"):
            object.__setattr__(self, name, require_probability(name, getattr(self, name)))
        require_probability("p_x + p_y + p_z", math.fsum((self.p_x, self.p_y, self.p_z)))

    def channels(self, gate_width: int) -> tuple[cirq.Gate, ...]:
        return (cirq.asymmetric_depolarize(self.p_x, self.p_y, self.p_z),)


@dataclasses.dataclass(frozen=True, repr=False)
class ThermalNoise(GateNoise):
    """Lets each qubit of every gate relax towards |0> and dephase for the gate's duration.

    Attributes:
        t1_ns: The relaxation time; `math.inf` for none.
        t2_ns: The coherence time, at most twice `t1_ns`.
        one_qubit_ns: The duration of a gate on one qubit.
        two_qubit_ns: The duration of any wider gate.

    Raises:
        InvalidInputError: If a time is out of range, or T2 is more than twice T1.
    """

    t1_ns: float = 50_000.0
    t2_ns: float = 70_000.0
    one_qubit_ns: float = 100.0
    two_qubit_ns: float = 300.0

    def __post_init__(self) -> None:
        for name in ("t1_ns", "t2_ns"):
            _require_number(self, name, "a positive time in nanoseconds", lambda t: t > 0)
        for name in ("one_qubit_ns", "two_qubit_ns"):
            _require_number(self, name, "a duration in nanoseconds", lambda t: 0 <= t < math.inf)
        if self.t2_ns > 2 * self.t1_ns:
            raise InvalidInputError(
                f"T2 = {self.t2_ns:g} ns is more than twice T1 = {self.t1_ns:g} ns, which no qubit "
                f"can have. Pass a t2_ns of at most {2 * self.t1_ns:g}."
            )

    def channels(self, gate_width: int) -> tuple[cirq.Gate, ...]:
        duration = self.one_qubit_ns if gate_width == 1 else self.two_qubit_ns
        return relaxation(duration, self.t1_ns, self.t2_ns)


@dataclasses.dataclass(frozen=True, repr=False)
class CoherentNoise(GateNoise):
    """Rotates each qubit of every gate further, by the same angle each time.

    Attributes:
        angle: The rotation in radians.
        axis: "x", "y" or "z". The paper does not say which it uses.

    Raises:
        InvalidInputError: If the angle is not finite, or the axis is unknown.
    """

    angle: float = math.pi / 24
    axis: Literal["x", "y", "z"] = "x"

    def __post_init__(self) -> None:
        _require_number(self, "angle", "a finite number of radians", math.isfinite)
        if self.axis not in ("x", "y", "z"):
            raise InvalidInputError(f"axis must be 'x', 'y' or 'z', not {self.axis!r}.")

    def channels(self, gate_width: int) -> tuple[cirq.Gate, ...]:
        return ({"x": cirq.rx, "y": cirq.ry, "z": cirq.rz}[self.axis](self.angle),)


def relaxation(duration: float, t1: float, t2: float) -> tuple[cirq.Gate, ...]:
    """Returns the channels that shrink |1> by exp(-duration/t1), coherence by exp(-duration/t2)."""
    damping = -math.expm1(-duration / t1)
    dephasing = -math.expm1(duration / t1 - 2 * duration / t2)
    channels = ((cirq.amplitude_damp, damping), (cirq.phase_damp, dephasing))
    return tuple(channel(strength) for channel, strength in channels if strength > 0)


def relaxation_fidelity(duration: float, t1: float, t2: float) -> float:
    """Returns the process fidelity of `relaxation`."""
    return (1 + math.exp(-duration / t1) + 2 * math.exp(-duration / t2)) / 4


def as_noise(operation: cirq.Operation) -> cirq.Operation:
    """Returns the operation with Cirq's mark for noise, to which no model adds more."""
    return cirq.TaggedOperation(operation, cirq.VirtualTag())


def as_noise_model(noise: cirq.NOISE_MODEL_LIKE) -> cirq.NoiseModel:
    """Returns the model that Cirq's simulators would make of `noise`."""
    try:
        return cirq.NoiseModel.from_noise_model_like(noise)
    except (TypeError, ValueError) as error:
        raise InvalidInputError(
            f"noise must be a cirq.NoiseModel, such as PauliNoise(), or a one-qubit channel, not "
            f"{noise!r}."
        ) from error


def _is_gate(operation: cirq.Operation) -> bool:
    if isinstance(operation.gate, IDLE_GATES):
        return False
    return cirq.has_unitary(operation) or (
        cirq.is_parameterized(operation) and not cirq.is_measurement(operation)
    )


def _require_number(
    model: GateNoise, name: str, meaning: str, is_allowed: Callable[[float], bool]
) -> None:
    value = getattr(model, name)
    if not (isinstance(value, numbers.Real) and is_allowed(float(value))):
        raise InvalidInputError(f"{name} must be {meaning}, not {value!r}.")
    object.__setattr__(model, name, float(value))
