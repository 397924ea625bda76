"""Infleqtion's Sqale: a grid of neutral atoms under one global microwave drive."""

import dataclasses
import functools
import itertools
import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import cirq
import cirq_superstaq as css

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_int
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.hardware import ASSUMED, IDLE_GATES, describe_operation

_RADNAEV = "Radnaev et al., arXiv:2408.08288"
_NOISE_MODEL = "Infleqtion's published noise model for Sqale"

_CZ_ERROR = 0.0065
_RZ_ERROR = 0.00098
_READOUT_ERRORS = (0.004, 0.028)
_GR_NANOS_PER_HALF_TURN = 6_000.0
_RZ_NANOS = 250.0
_CZ_NANOS = 400.0
_READOUT_NANOS = 6e6
_T1 = cirq.Duration(millis=10_000)
_T2 = cirq.Duration(millis=10)
_MAX_SIDE = 100
_SUPERSTAQ_PROVIDERS = ("cq", "sqale")
_LARGEST_ARRAY = (6, 4)

_GATESET = cirq.Gateset(
    css.ParallelRGate, cirq.ZPowGate, cirq.CZ, cirq.MeasurementGate, *IDLE_GATES, name="Sqale"
)


@dataclasses.dataclass(frozen=True, repr=False)
class SqaleDevice(CalibratedDevice):
    """An array of atoms on `cirq.GridQubit`s.

    The only gate that is not diagonal is the global rotation GR, `css.ParallelRGate`, which turns
    every atom of the array at once. Rz is local, and CZ joins any two atoms close enough.

    >>> print(SqaleDevice(3, 3, control_radius=1.5))
    sqale:3x3:1.5: 9 qubits, 20 couplers; GR, Rz, CZ, measure

    Attributes:
        rows: The height of the array. The real machine has up to 6 x 4 atoms.
        cols: Its width.
        control_radius: The reach of a CZ in lattice spacings; from sqrt(2) it spans diagonals.
        gr_over_rotation: How far each GR overshoots, in radians.
        rz_over_rotation: How far each Rz overshoots, as a fraction of its angle.

    Raises:
        InvalidInputError: If a side is not from 1 to 100, or the radius is below 1.
    """

    rows: int = 6
    cols: int = 4
    control_radius: float = 1.0

    gr_over_rotation: ClassVar[float] = 0.0345
    rz_over_rotation: ClassVar[float] = 0.012

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", require_int("rows", self.rows, 1, _MAX_SIDE))
        object.__setattr__(self, "cols", require_int("cols", self.cols, 1, _MAX_SIDE))
        radius = self.control_radius
        if not (isinstance(radius, numbers.Real) and 1 <= float(radius) < math.inf):
            raise InvalidInputError(
                f"control_radius must be a finite number of lattice spacings, at least 1 so that "
                f"neighbours can interact, not {radius!r}."
            )
        object.__setattr__(self, "control_radius", float(radius))

    @property
    def name(self) -> str:
        if self.control_radius != 1:
            return f"sqale:{self.rows}x{self.cols}:{self.control_radius:.15g}"
        return "sqale" if (self.rows, self.cols) == (6, 4) else f"sqale:{self.rows}x{self.cols}"

    @functools.cached_property
    def qubits(self) -> tuple[cirq.GridQubit, ...]:
        return tuple(cirq.GridQubit.rect(self.rows, self.cols))

    @property
    def gateset(self) -> cirq.Gateset:
        return _GATESET

    @property
    def native_gates(self) -> tuple[str, ...]:
        return ("GR", "Rz", "CZ", "measure")

    @property
    def sources(self) -> Mapping[str, str]:
        return {
            "CZ and Rz errors": _RADNAEV,
            "GR and Rz over-rotations": _NOISE_MODEL,
            "GR error": "the infidelity of its over-rotation",
            "readout errors": _NOISE_MODEL,
            "durations": ASSUMED,
            "T1 and T2": ASSUMED,
        }

    def readout_errors(self, qubit: cirq.Qid) -> tuple[float, float]:
        self._require_qubit(qubit)
        return _READOUT_ERRORS

    def coherence(self, qubit: cirq.Qid) -> tuple[cirq.Duration, cirq.Duration]:
        self._require_qubit(qubit)
        return _T1, _T2

    def success_probability(self, circuit: cirq.AbstractCircuit) -> float:
        """Returns the product of 1 - error rate, in which a GR counts once for each atom in use."""
        num_atoms = len(atoms_in_use(circuit))
        return math.prod(
            (1.0 - self.error_rate(op)) ** (num_atoms if is_global_rotation(op) else 1)
            for op in circuit.all_operations()
        )

    def over_rotation(self, operation: cirq.Operation) -> tuple[cirq.Gate, float] | None:
        gate = in_native_form(operation).gate
        if not isinstance(gate, css.ParallelRGate | cirq.ZPowGate):
            return None
        if cirq.is_parameterized(gate):
            raise InvalidInputError(
                f"The noise of {describe_operation(operation)} depends on its angle. Resolve the "
                "circuit's symbols first."
            )
        half_turns = float(gate.exponent)
        if isinstance(gate, css.ParallelRGate):
            angle = math.copysign(self.gr_over_rotation, half_turns) if half_turns else 0.0
            return css.RGate(angle, gate.phi), angle
        angle = self.rz_over_rotation * math.pi * math.remainder(half_turns, 2)
        return cirq.rz(angle), angle

    def superstaq_objection(self, target: str) -> str | None:
        if not is_sqale_target(target):
            return super().superstaq_objection(target)
        rows, cols = _LARGEST_ARRAY
        if self.rows > rows or self.cols > cols:
            return (
                f"{target} takes an array of at most {rows} x {cols} atoms, not {self.rows} x "
                f"{self.cols}. Use a smaller device, such as sqale."
            )
        return None

    def superstaq_options(self, target: str) -> dict[str, Any]:
        # Without a grid the service numbers the atoms along a line, and knows no `GridQubit`.
        grid = {"grid_shape": (self.rows, self.cols), "control_radius": self.control_radius}
        return {"route": False} | (grid if is_sqale_target(target) else {})

    def superstaq_spectators(self, target: str) -> tuple[cirq.Qid, ...]:
        # The only verbatim job on record measures the whole array.
        return self.qubits if is_sqale_target(target) else ()

    def _objection(self, operation: cirq.Operation) -> str | None:
        objection = super()._objection(in_native_form(operation))
        size, num_atoms = len(operation.qubits), len(self.qubits)
        if not objection and is_global_rotation(operation) and size != num_atoms:
            return f"a GR turns all {num_atoms} atoms of the array, not {size} of them"
        return objection

    def _coupler_objection(self, operation: cirq.Operation) -> str | None:
        if self.couplers.has_edge(*operation.qubits):
            return None
        return f"the atoms are further apart than the control radius, {self.control_radius:g}"

    def _coupler_errors(self) -> Iterator[tuple[cirq.Qid, cirq.Qid, float]]:
        radius = self.control_radius + 1e-9
        reach = min(int(radius), max(self.rows, self.cols))
        steps = [
            (down, right)
            for down, right in itertools.product(range(-reach, reach + 1), repeat=2)
            if (down, right) > (0, 0) and math.hypot(down, right) <= radius
        ]
        for atom, step in itertools.product(self.qubits, steps):
            other = atom + step
            if other.row < self.rows and 0 <= other.col < self.cols:
                yield atom, other, _CZ_ERROR

    def _nanoseconds(self, operation: cirq.Operation) -> float:
        gate = in_native_form(operation).gate
        if isinstance(gate, css.ParallelRGate):
            half_turns = 1.0 if cirq.is_parameterized(gate.exponent) else abs(float(gate.exponent))
            return half_turns * _GR_NANOS_PER_HALF_TURN
        if isinstance(gate, cirq.MeasurementGate):
            return _READOUT_NANOS
        return _RZ_NANOS if len(operation.qubits) == 1 else _CZ_NANOS

    def _gate_error(self, operation: cirq.Operation) -> float:
        if is_global_rotation(operation):
            return 2 / 3 * math.sin(self.gr_over_rotation / 2) ** 2
        return _RZ_ERROR if len(operation.qubits) == 1 else _CZ_ERROR

    def _positions(self) -> Mapping[cirq.Qid, tuple[float, float]]:
        return {atom: (atom.col, -atom.row) for atom in self.qubits}


def is_sqale_target(target: str) -> bool:
    """Returns whether a Superstaq target is a Sqale machine or its simulator."""
    return target.split("_")[0] in _SUPERSTAQ_PROVIDERS


def is_global_rotation(operation: cirq.Operation) -> bool:
    """Returns whether the operation is a GR, in either of the forms that `in_native_form` takes."""
    gate = operation.gate
    return isinstance(gate, cirq.ParallelGate) and isinstance(gate.sub_gate, cirq.PhasedXPowGate)


def in_native_form(operation: cirq.Operation) -> cirq.Operation:
    """Returns a GR as a `css.ParallelRGate`, and any other operation as it is.

    Resolving the symbols of a GR leaves a plain `cirq.ParallelGate` of the same rotation.
    """
    gate = operation.gate
    if isinstance(gate, css.ParallelRGate) or not is_global_rotation(operation):
        return operation
    assert isinstance(gate, cirq.ParallelGate) and isinstance(gate.sub_gate, cirq.PhasedXPowGate)
    theta, phi = math.pi * gate.sub_gate.exponent, math.pi * gate.sub_gate.phase_exponent
    native = css.ParallelRGate(theta, phi, gate.num_copies)
    return native.on(*operation.qubits).with_tags(*operation.tags)


def atoms_in_use(circuit: cirq.AbstractCircuit) -> frozenset[cirq.Qid]:
    """Returns the qubits that something other than a GR or a barrier acts on."""
    return frozenset(
        qubit
        for operation in circuit.all_operations()
        if not (is_global_rotation(operation) or isinstance(operation.gate, css.Barrier))
        for qubit in operation.qubits
    )


def without_spectators(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """Returns a circuit with the same measurements that is cheap to simulate.

    An atom that only GRs touch is never entangled or read, but doubles the state vector. Each GR
    becomes one `css.RGate` on each atom in use and barriers go; the moments stay. To keep an
    unmeasured atom for its state, give it a `cirq.I`.
    """
    if not any(map(is_global_rotation, circuit.all_operations())):
        return circuit.unfreeze()
    in_use = atoms_in_use(circuit)

    def narrow(operation: cirq.Operation) -> list[cirq.Operation]:
        gate = in_native_form(operation).gate
        if isinstance(gate, css.ParallelRGate):
            return gate.sub_gate.on_each(q for q in operation.qubits if q in in_use)
        return [] if isinstance(gate, css.Barrier) else [operation]

    return cirq.Circuit(cirq.Moment(map(narrow, moment), tags=moment.tags) for moment in circuit)
