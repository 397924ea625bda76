"""IBM's superconducting machines, whose qubits lie on a heavy-hexagon lattice."""

import dataclasses
import functools
import itertools
import math
import os
import pathlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import cirq
import cirq_superstaq as css

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.validation import require_int
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.drawing import infer_positions
from supercheq_devices.hardware import ASSUMED, IDLE_GATES
from supercheq_devices.machines.backend_properties import (
    BackendProperties,
    parse_backend_properties,
    read_description,
)
from supercheq_devices.machines.floor_plans import floor_plan
from supercheq_devices.machines.ibm_calibration import (
    CouplerCalibration,
    LayerFidelity,
    QubitCalibration,
)
from supercheq_devices.machines.target_info import parse_target_info
from supercheq_devices.timing import wait_nanos

# IBM's echoed cross-resonance gate, (XI - YX) / sqrt(2), under Superstaq's name for it.
ECR = css.AceCR()

_GATES: dict[str, cirq.Gate] = {"cx": cirq.CX, "ecr": ECR, "cz": cirq.CZ}
_MAX_SIDE = 200
# IBM's default waits between shots, from its machines' configurations. No calibration holds them.
_HEAVY_HEX_DELAY = cirq.Duration(micros=250)
_SQUARE_LATTICE_DELAY = cirq.Duration(millis=4)
# Each of the two layers that cover a chain starts with a random one-qubit Clifford on every qubit.
# Of the 24, 4 need no pulse, 16 need one and 4 need two.
_PULSES_IN_TWO_LAYERS = 2


@dataclasses.dataclass(frozen=True, repr=False)
class HeavyHexDevice(CalibratedDevice):
    """A machine with virtual Rz, sqrt(X), X, and CX, directed ECR or CZ on each coupler.

    IBM's qubit i is `cirq.LineQubit(i)`. Dead qubits and couplers are left out, so the rest may
    fall into several parts. Make one with `algiers`, `lattice`, `from_backend_properties` or
    `from_target_info`.

    >>> print(HeavyHexDevice.algiers())
    ibm_algiers: 27 qubits, 27 couplers; Rz, sqrt(X), X, CX, measure

    Attributes:
        backend_name: What to call the machine.
        qubit_calibrations: Its working qubits.
        coupler_calibrations: Its working two-qubit gates, one for each allowed direction.
        source: Where the figures come from.
        layer_fidelities: Chains of qubits, each with the layer fidelity that IBM measured on it.
            The noise model does not use them; a job's plan does.

    Raises:
        InvalidInputError: If a qubit is listed twice, none is listed, or a coupler joins one that
            is not.
    """

    backend_name: str
    qubit_calibrations: tuple[QubitCalibration, ...]
    coupler_calibrations: tuple[CouplerCalibration, ...]
    source: str = ASSUMED
    layer_fidelities: tuple[LayerFidelity, ...] = dataclasses.field(default=(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubit_calibrations", tuple(self.qubit_calibrations))
        object.__setattr__(self, "coupler_calibrations", tuple(self.coupler_calibrations))
        measured = tuple((tuple(chain), fidelity) for chain, fidelity in self.layer_fidelities)
        object.__setattr__(self, "layer_fidelities", measured)
        indices = {qubit.index for qubit in self.qubit_calibrations}
        if not indices or len(indices) < len(self.qubit_calibrations):
            raise InvalidInputError("qubit_calibrations must list each working qubit once.")
        for coupler in self.coupler_calibrations:
            if not {coupler.control, coupler.target} <= indices:
                raise InvalidInputError(
                    f"Coupler {coupler.control}-{coupler.target} joins a qubit that "
                    f"{printable(self.backend_name)} does not have."
                )

    @classmethod
    @functools.cache
    def algiers(cls) -> Self:
        """Returns the 27-qubit machine of the paper's experiment, as calibrated on 2024-02-28."""
        snapshot = read_description(pathlib.Path(__file__).with_name("algiers.json"))
        return cls._from_parsed(parse_backend_properties(snapshot))

    @classmethod
    def lattice(cls, rows: int, cols: int, gate: str = "cz") -> Self:
        """Returns a lattice of any size with no dead part, and typical figures throughout.

        Args:
            rows: The number of lines of qubits. A bridge qubit joins two lines at every fourth
                column. 8 rows of 16 give the 156 qubits of ibm_fez, numbered as IBM does.
            cols: The number of qubits on each line; at least 4 if there are bridges.
            gate: "cz", "cx" (either direction) or "ecr" (from the lower index only).

        Raises:
            InvalidInputError: If a side is out of range, or the gate is none of these.
        """
        rows = require_int("rows", rows, 1, _MAX_SIDE)
        cols = require_int("cols", cols, 4 if rows > 1 else 2, _MAX_SIDE)
        pairs = list(_lattice_pairs(rows, cols))
        if gate == "cx":
            pairs += [(b, a) for a, b in pairs]
        return cls(
            f"heavy-hex:{rows}x{cols}" + ("" if gate == "cz" else f":{gate}"),
            tuple(map(QubitCalibration, range(max(map(max, pairs)) + 1))),
            tuple(CouplerCalibration(a, b, gate) for a, b in sorted(pairs)),
        )

    @classmethod
    def from_backend_properties(
        cls, path_or_dict: str | os.PathLike[str] | Mapping[str, Any]
    ) -> Self:
        """Returns the machine that IBM's calibration data describe.

        T2 above 2 T1 is unphysical, but occurs because they are measured at different times. It
        is lowered to 2 T1, with one warning. A missing figure becomes the machine's median.

        Args:
            path_or_dict: A backend-properties JSON file, the calibration CSV from IBM's site, or
                `backend.properties().to_dict()`.

        Raises:
            InvalidInputError: If a field is malformed. The message names it.
            FileAccessError: If the file cannot be read.
        """
        parsed = parse_backend_properties(read_description(path_or_dict))
        if parsed.clamped:
            warnings.warn(f"{printable(parsed.name)}: {_clamping_note(parsed)}.", stacklevel=2)
        if len(parsed.qubits) > 1 and not parsed.couplers:
            warnings.warn(
                f"{printable(parsed.name)} has no working coupler in this calibration, so it can "
                "run no two-qubit gate. Use another calibration.",
                stacklevel=2,
            )
        return cls._from_parsed(parsed)

    @classmethod
    def from_target_info(cls, path_or_dict: str | os.PathLike[str] | Mapping[str, Any]) -> Self:
        """Returns the machine that Superstaq's `Service.target_info("ibmq_..._qpu")` describes.

        It gives the couplers, their gate and the durations. Every qubit and coupler listed is
        taken to work, with typical error rates.

        Args:
            path_or_dict: That information, or a JSON file of it.

        Raises:
            InvalidInputError: If a field is malformed, or the target is not an IBM machine.
            FileAccessError: If the file cannot be read.
        """
        info = parse_target_info(read_description(path_or_dict))
        source = f"{ASSUMED}, but for the durations that Superstaq lists"
        return cls(info.name, info.qubits, info.couplers, source if info.is_timed else ASSUMED)

    @classmethod
    def _from_parsed(cls, parsed: BackendProperties) -> Self:
        notes = [f"IBM's calibration of {parsed.date or 'unknown date'}"]
        if parsed.clamped:
            notes.append(_clamping_note(parsed))
        if parsed.filled:
            notes.append(f"{ASSUMED} where missing: {', '.join(parsed.filled)}")
        return cls(
            parsed.name, parsed.qubits, parsed.couplers, "; ".join(notes), parsed.layer_fidelities
        )

    @property
    def name(self) -> str:
        return self.backend_name

    @functools.cached_property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return tuple(sorted(self._by_qubit))

    @functools.cached_property
    def gateset(self) -> cirq.Gateset:
        entanglers = (_GATES[name] for name in self._gate_names)
        one_qubit = (cirq.ZPowGate, cirq.X**0.5, cirq.X)
        return cirq.Gateset(*one_qubit, *entanglers, cirq.MeasurementGate, *IDLE_GATES, name="IBM")

    @property
    def native_gates(self) -> tuple[str, ...]:
        return ("Rz", "sqrt(X)", "X", *(name.upper() for name in self._gate_names), "measure")

    @property
    def sources(self) -> Mapping[str, str]:
        return {"errors, durations, T1 and T2": self.source, "wait between shots": ASSUMED}

    @property
    def repetition_delay(self) -> cirq.Duration:
        is_square = any(degree > 3 for _, degree in self.couplers.degree)
        return _SQUARE_LATTICE_DELAY if is_square else _HEAVY_HEX_DELAY

    def modelled_layer_fidelity(self, chain: Sequence[int]) -> float:
        """Returns the product of the process fidelities of the gates in IBM's layer benchmark.

        Args:
            chain: The qubits in order. A gate acts on each two neighbours.
        """
        qubits = list(map(cirq.LineQubit, chain))
        gates = itertools.starmap(self.two_qubit_operation, itertools.pairwise(qubits))
        pulses = (cirq.X**0.5).on_each(qubits * _PULSES_IN_TWO_LAYERS)
        # An average infidelity r in d dimensions is a process infidelity of r (d + 1) / d.
        return math.prod(
            max(0.0, 1 - self.error_rate(op) * (1 + 0.5 ** len(op.qubits)))
            for op in (*gates, *pulses)
        )

    def measured_loss_ratio(self) -> float | None:
        """Returns the loss in IBM's measured layer fidelity, divided by the model's; or None.

        It uses the longest chain, since IBM picks the short ones for their good results.
        """
        if not self.layer_fidelities:
            return None
        chain, measured = max(self.layer_fidelities, key=lambda entry: len(entry[0]))
        modelled = self.modelled_layer_fidelity(chain)
        return math.log(measured) / math.log(modelled) if 0 < modelled < 1 else None

    def two_qubit_operation(self, a: cirq.Qid, b: cirq.Qid) -> cirq.Operation:
        for pair in ((a, b), (b, a)):
            if pair in self._by_pair:
                return _GATES[self._by_pair[pair].gate].on(*pair)
        raise InvalidInputError(f"No working coupler of {printable(self.name)} joins {a} and {b}.")

    def readout_errors(self, qubit: cirq.Qid) -> tuple[float, float]:
        self._require_qubit(qubit)
        return self._by_qubit[qubit].error_reading_0, self._by_qubit[qubit].error_reading_1

    def coherence(self, qubit: cirq.Qid) -> tuple[cirq.Duration, cirq.Duration]:
        self._require_qubit(qubit)
        figures = self._by_qubit[qubit]
        return cirq.Duration(nanos=figures.t1_ns), cirq.Duration(nanos=figures.t2_ns)

    def _wait_as_gates(self, wait: cirq.Operation) -> list[cirq.Operation]:
        """Returns one qubit's wait as a run of `id` gates, each of which lasts one pulse.

        The gate sets that IBM and Superstaq publish have no delay. The machine's scheduler fills
        what is left of the wait, which is less than a pulse.
        """
        assert isinstance(wait.gate, cirq.WaitGate)
        if len(wait.qubits) > 1:
            return [wait]
        pulse = self._nanoseconds(cirq.X.on(*wait.qubits))
        return [cirq.I.on(*wait.qubits)] * int(wait_nanos(wait.gate) / pulse + 1e-6)

    def _short_name_(self) -> str:
        return f"<HeavyHexDevice {self}>"

    @functools.cached_property
    def _gate_names(self) -> list[str]:
        return sorted({coupler.gate for coupler in self.coupler_calibrations})

    @functools.cached_property
    def _by_qubit(self) -> dict[cirq.Qid, QubitCalibration]:
        return {cirq.LineQubit(qubit.index): qubit for qubit in self.qubit_calibrations}

    @functools.cached_property
    def _by_pair(self) -> dict[tuple[cirq.Qid, ...], CouplerCalibration]:
        """The best gate in each allowed direction."""
        by_pair: dict[tuple[cirq.Qid, ...], CouplerCalibration] = {}
        for coupler in sorted(self.coupler_calibrations, key=lambda coupler: coupler.error):
            pair = (cirq.LineQubit(coupler.control), cirq.LineQubit(coupler.target))
            by_pair.setdefault(pair, coupler)
            if coupler.gate == "cz":
                by_pair.setdefault(pair[::-1], coupler)
        return by_pair

    def _coupler_objection(self, operation: cirq.Operation) -> str | None:
        if objection := super()._coupler_objection(operation):
            return objection
        native = self.two_qubit_operation(*operation.qubits)
        coupler = self._by_pair[native.qubits]
        same_gate = cirq.equal_up_to_global_phase(operation.gate, native.gate)
        if native.qubits == operation.qubits and same_gate:
            return None
        control, target = native.qubits
        return f"that coupler runs only {coupler.gate.upper()} from {control} to {target}"

    def _coupler_errors(self) -> Iterator[tuple[cirq.Qid, cirq.Qid, float]]:
        for a, b in sorted({tuple(sorted(pair)) for pair in self._by_pair}):
            directions = (pair for pair in ((a, b), (b, a)) if pair in self._by_pair)
            yield a, b, min(self._by_pair[pair].error for pair in directions)

    def _nanoseconds(self, operation: cirq.Operation) -> float:
        if isinstance(operation.gate, cirq.MeasurementGate):
            return max(self._by_qubit[qubit].readout_ns for qubit in operation.qubits)
        if len(operation.qubits) == 2:
            return self._by_pair[operation.qubits].gate_ns
        is_virtual = isinstance(operation.gate, cirq.ZPowGate)
        return 0.0 if is_virtual else self._by_qubit[operation.qubits[0]].gate_ns

    def _gate_error(self, operation: cirq.Operation) -> float:
        if len(operation.qubits) == 2:
            return self._by_pair[operation.qubits].error
        is_virtual = isinstance(operation.gate, cirq.ZPowGate)
        return 0.0 if is_virtual else self._by_qubit[operation.qubits[0]].gate_error

    def _positions(self) -> Mapping[cirq.Qid, tuple[float, float]]:
        pairs = [(coupler.control, coupler.target) for coupler in self.coupler_calibrations]
        places = floor_plan(pairs, max(qubit.index for qubit in self.qubit_calibrations) + 1)
        if places is None:
            return infer_positions(self.couplers)
        return {cirq.LineQubit(index): place for index, place in enumerate(places)}


def _clamping_note(parsed: BackendProperties) -> str:
    qubits = ", ".join(map(str, parsed.clamped))
    return f"T2 lowered to 2 T1 on qubit{'s' if len(parsed.clamped) > 1 else ''} {qubits}"


def _lattice_pairs(rows: int, cols: int) -> Iterator[tuple[int, int]]:
    """Yields the couplers of a lattice numbered line, bridges, line, bridges, ..."""
    start = 0
    for row in range(rows):
        yield from itertools.pairwise(range(start, start + cols))
        columns = range(1 if row % 2 else 3, cols, 4) if row + 1 < rows else range(0)
        next_start = start + cols + len(columns)
        for bridge, column in enumerate(columns, start + cols):
            yield start + column, bridge
            yield bridge, next_start + column
        start = next_start
