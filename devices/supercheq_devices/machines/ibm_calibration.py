"""The calibration of an IBM machine, as plain values."""

import dataclasses

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.validation import require_int, require_probability
from supercheq_devices.timing import require_duration

TWO_QUBIT_GATES = ("cz", "ecr", "cx")
MAX_QUBITS = 60_000

# The qubits of a chain in order, and the layer fidelity that IBM measured on it.
LayerFidelity = tuple[tuple[int, ...], float]


@dataclasses.dataclass(frozen=True, repr=False)
class QubitCalibration(JsonValue):
    """One working transmon. The defaults are round figures, typical of IBM's machines.

    Attributes:
        index: IBM's number for the qubit.
        t1_ns: The relaxation time.
        t2_ns: The coherence time, at most twice `t1_ns`.
        gate_error: The average infidelity of sqrt(X) and of X, which are one pulse each.
        gate_ns: The length of that pulse.
        error_reading_0: The chance that a 0 is read as 1.
        error_reading_1: The chance that a 1 is read as 0.
        readout_ns: The length of a measurement.

    Raises:
        InvalidInputError: If a figure is out of range.
    """

    index: int
    t1_ns: float = 150_000.0
    t2_ns: float = 100_000.0
    gate_error: float = 0.0003
    gate_ns: float = 36.0
    error_reading_0: float = 0.01
    error_reading_1: float = 0.01
    readout_ns: float = 1_000.0

    def __post_init__(self) -> None:
        require_int("A qubit's index", self.index, 0)
        for field in ("gate_error", "error_reading_0", "error_reading_1"):
            require_probability(f"{field} of qubit {self.index}", getattr(self, field))
        for field in ("t1_ns", "t2_ns", "gate_ns", "readout_ns"):
            require_duration(f"{field} of qubit {self.index}", getattr(self, field))
        if self.t2_ns > 2 * self.t1_ns:
            raise InvalidInputError(
                f"t2_ns of qubit {self.index} is {self.t2_ns:g}, but no qubit has T2 above "
                f"2 T1 = {2 * self.t1_ns:g}."
            )


@dataclasses.dataclass(frozen=True, repr=False)
class CouplerCalibration(JsonValue):
    """One working two-qubit gate, in one direction. CZ runs both ways whichever is listed.

    Attributes:
        control: The index of the gate's first qubit.
        target: The index of its second.
        gate: "cx", "ecr" or "cz".
        error: Its average infidelity.
        gate_ns: Its length.

    Raises:
        InvalidInputError: If a figure is out of range, the gate is unknown, or the two qubits are
            one.
    """

    control: int
    target: int
    gate: str
    error: float = 0.007
    gate_ns: float = 300.0

    def __post_init__(self) -> None:
        coupler = f"coupler {self.control}-{self.target}"
        require_int(f"The control of {coupler}", self.control, 0)
        require_int(f"The target of {coupler}", self.target, 0)
        if self.control == self.target:
            raise InvalidInputError(f"The {coupler} must join two different qubits.")
        if self.gate not in TWO_QUBIT_GATES:
            raise InvalidInputError(f'gate must be "cx", "ecr" or "cz", not {self.gate!r}.')
        require_probability(f"error of {coupler}", self.error)
        require_duration(f"gate_ns of {coupler}", self.gate_ns)
