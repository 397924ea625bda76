"""A one-qubit gate as a turn away from the Z axis between two turns about it."""

import cmath
import math
from typing import NamedTuple, Self

import cirq

from supercheq_compiler.operations import ATOL, Matrix

SQRT_X = cirq.X**0.5


class Rotation(NamedTuple):
    """The gate Rz(after) Ry(polar) Rz(before), up to a global phase; angles in radians.

    `polar`, from 0 to pi, is how far the gate moves |0> on the Bloch sphere. At either end of that
    range the two Rzs cannot be told apart, and `before` is 0.
    """

    before: float
    polar: float
    after: float

    @classmethod
    def of(cls, unitary: Matrix) -> Self:
        """Returns the angles of a 2 x 2 unitary."""
        (u00, u01), (u10, u11) = unitary.tolist()
        polar = 2 * math.atan2(abs(u10), abs(u00))
        if polar < ATOL:
            return cls(0.0, 0.0, cmath.phase(u11 / u00))
        if polar > math.pi - ATOL:
            return cls(0.0, math.pi, cmath.phase(-u10 / u01))
        # Read through the determinant, the two phases stay exact where an entry is tiny.
        root = cmath.sqrt(u00 * u11 - u10 * u01)
        half_sum, half_difference = -cmath.phase(u00 / root), cmath.phase(u10 / root)
        return cls(half_sum - half_difference, polar, half_sum + half_difference)

    def in_sqrt_x(self) -> tuple[list[cirq.Gate], float]:
        """Returns this gate as Rzs and sqrt(X)s up to the last pulse, and the last Rz's angle.

        >>> print(*Rotation(0, math.pi / 2, 0).in_sqrt_x()[0])
        Rz(-0.5π) X**0.5
        """
        if self.polar == 0:
            return [], self.after
        if abs(self.polar - math.pi / 2) < ATOL:
            angles, last = [self.before - math.pi / 2], self.after + math.pi / 2
        else:
            angles, last = [self.before, self.polar + math.pi], self.after + math.pi
        return [gate for angle in angles for gate in (*rz_gates(angle), SQRT_X)], last

    def as_phased_xz(self) -> cirq.PhasedXZGate:
        """Returns this rotation as one gate."""
        before, polar, after = (tidy_angle(angle) / math.pi for angle in self)
        return cirq.PhasedXZGate(
            x_exponent=polar, z_exponent=before + after, axis_phase_exponent=0.5 - before
        )


def rz_gates(radians: float) -> list[cirq.Gate]:
    """Returns an Rz by `tidy_angle(radians)`, or nothing if that is 0."""
    angle = tidy_angle(radians)
    return [cirq.rz(angle)] if angle else []


def rz_unless_trivial(radians: float, qubit: cirq.Qid) -> list[cirq.Operation]:
    """Returns `rz_gates` on a qubit."""
    return [gate.on(qubit) for gate in rz_gates(radians)]


def tidy_angle(radians: float) -> float:
    """Returns the same angle in (-pi, pi], made exact if it is a rounded multiple of pi/4.

    >>> tidy_angle(2 * math.pi + 1e-12), tidy_angle(-math.pi) == math.pi
    (0.0, True)
    """
    eighths = round(radians / (math.pi / 4))
    if abs(radians - eighths * math.pi / 4) < ATOL:
        return ((eighths + 3) % 8 - 3) * math.pi / 4
    return math.remainder(radians, 2 * math.pi)
