"""The ways to write a one-qubit gate, of which a device's gateset allows at least one."""

import dataclasses
import functools
import math
from collections.abc import Callable

import cirq
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
from supercheq_compiler.synthesis.rotation import SQRT_X, Rotation, rz_gates, tidy_angle
from supercheq_devices.device import CalibratedDevice

# The gates of a rotation up to its last pulse, and the angle of the Rz that completes it.
_Pulses = tuple[list[cirq.Gate], float]


@dataclasses.dataclass(frozen=True)
class RotationBasis:
    """A universal set of one-qubit gates.

    Attributes:
        samples: Example gates with arbitrary angles. A gateset has this basis if it holds them.
        pulses: Builds a rotation that is not diagonal.
        has_rz: Whether Rz is a gate of its own, and not a `cirq.PhasedXZGate`.
    """

    samples: tuple[cirq.Gate, ...]
    pulses: Callable[[Rotation], _Pulses]
    has_rz: bool = True

    def gates(self, unitary: bytes, is_measured: bool) -> list[cirq.Gate]:
        """Returns the gates for a matrix, given as bytes; without the last Rz if `is_measured`."""
        return _gates(self, unitary, is_measured)

    def symbolic_rz(self, op: cirq.Operation) -> cirq.Operation:
        """Returns a Z power that holds a symbol in its native form."""
        assert isinstance(op.gate, cirq.ZPowGate)
        return op if self.has_rz else _z_as_phased_xz(op.gate.exponent).on(*op.qubits)


@functools.lru_cache(maxsize=4096)
def _gates(basis: RotationBasis, unitary: bytes, is_measured: bool) -> list[cirq.Gate]:
    rotation = Rotation.of(np.frombuffer(unitary, dtype=np.complex128).reshape(2, 2))
    pulses, angle = basis.pulses(rotation) if rotation.polar else ([], rotation.after)
    if is_measured or not tidy_angle(angle):
        return pulses
    return pulses + (rz_gates(angle) if basis.has_rz else [_z_as_phased_xz(angle / math.pi)])


def _z_as_phased_xz(exponent: cirq.TParamVal) -> cirq.Gate:
    return cirq.PhasedXZGate(x_exponent=0, z_exponent=exponent, axis_phase_exponent=0)


def _phased_xz(rotation: Rotation) -> _Pulses:
    return [rotation.as_phased_xz()], 0.0


def _phased_x(rotation: Rotation) -> _Pulses:
    before, polar, after = map(tidy_angle, rotation)
    gate = cirq.PhasedXPowGate(exponent=polar / math.pi, phase_exponent=0.5 - before / math.pi)
    return [gate], before + after


def _about_y(rotation: Rotation) -> _Pulses:
    return [*rz_gates(rotation.before), cirq.ry(tidy_angle(rotation.polar))], rotation.after


def _about_x(rotation: Rotation) -> _Pulses:
    pulses = [*rz_gates(rotation.before - math.pi / 2), cirq.rx(tidy_angle(rotation.polar))]
    return pulses, rotation.after + math.pi / 2


def _sqrt_x_or_x(rotation: Rotation) -> _Pulses:
    if rotation.polar == math.pi:
        return [cirq.XPowGate()], rotation.after + math.pi
    return rotation.in_sqrt_x()


_RZ = cirq.rz(0.1)
_PHASED_XZ = Rotation(0.1, 0.2, 0.3).as_phased_xz()
# The fewest pulses first.
_BASES = (
    RotationBasis((_PHASED_XZ, _RZ), _phased_xz),
    RotationBasis((_PHASED_XZ,), _phased_xz, has_rz=False),
    RotationBasis((cirq.PhasedXPowGate(exponent=0.1, phase_exponent=0.2), _RZ), _phased_x),
    RotationBasis((cirq.ry(0.1), _RZ), _about_y),
    RotationBasis((cirq.rx(0.1), _RZ), _about_x),
    RotationBasis((SQRT_X, cirq.X, _RZ), _sqrt_x_or_x),
    RotationBasis((SQRT_X, _RZ), Rotation.in_sqrt_x),
)


def basis_of(device: CalibratedDevice) -> RotationBasis:
    """Returns the basis with the fewest pulses among those that are native to `device`."""
    gateset = device.gateset
    for basis in _BASES:
        if all(gate in gateset for gate in basis.samples):
            return basis
    raise InvalidInputError(
        f"The one-qubit gates of {printable(device.name)} must include cirq.PhasedXZGate, or "
        "cirq.ZPowGate with one of PhasedXPowGate, YPowGate, XPowGate and X**0.5. For other gates, "
        "register a `Target` that lowers to them."
    )
