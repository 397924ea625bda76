"""Any Cirq device with `cirq.GridDeviceMetadata`, such as Google's, with figures beside it."""

import dataclasses
import functools
import numbers
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import cirq
import cirq_superstaq as css

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_probability
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.drawing import positions_of
from supercheq_devices.hardware import ASSUMED, GATES_LIKE_CZ, PerQubit, per_qubit
from supercheq_devices.machines.generic import GenericDevice
from supercheq_devices.timing import require_duration

_Pair = tuple[cirq.Qid, cirq.Qid]
# Supplies the figures that a caller leaves out.
_TYPICAL = GenericDevice([(0, 1)])
_QUBIT_FIGURES = {
    "one_qubit_error": _TYPICAL.one_qubit_error,
    "error_reading_0": _TYPICAL.readout_error,
    "error_reading_1": _TYPICAL.readout_error,
    "t1_ns": _TYPICAL.t1_ns,
    "t2_ns": _TYPICAL.t2_ns,
}
_WAY_OUT = "Describe the machine with GenericDevice(graph), or subclass CalibratedDevice."


@dataclasses.dataclass(frozen=True, repr=False)
class CirqDevice(CalibratedDevice):
    """A Cirq device with error rates. The graph, gates and durations come from its metadata.

    A bare Cirq device is wrapped in this wherever it is given, and then has `GenericDevice`'s
    assumed error rates. Each figure is one number, or a mapping whose median stands in for the
    entries that it lacks.

    Attributes:
        device: Has `cirq.GridDeviceMetadata`, and validates each operation.
        target_gateset: The gateset to compile to. By default a gate like CZ is used if the device
            has one, and otherwise the first of its `compilation_target_gatesets`.
        two_qubit_error: The average infidelity on each pair of qubits; 1 marks a dead coupler.
        one_qubit_error: That of a rotation that takes any time, on each qubit.
        error_reading_0: The chance that a 0 is read as 1.
        error_reading_1: The chance that a 1 is read as 0.
        t1_ns: The relaxation time.
        t2_ns: The coherence time. Any above twice `t1_ns` counts as that.

    Raises:
        InvalidInputError: If a figure is out of range, or the device has no such metadata, no
            working coupler, or no two-qubit gate that a CZ can be compiled to.
    """

    device: cirq.Device
    _: dataclasses.KW_ONLY
    target_gateset: cirq.CompilationTargetGateset | None = None
    two_qubit_error: float | Mapping[_Pair, float] | Sequence[Any] | None = None
    one_qubit_error: PerQubit | None = None
    error_reading_0: PerQubit | None = None
    error_reading_1: PerQubit | None = None
    t1_ns: PerQubit | None = None
    t2_ns: PerQubit | None = None

    def __post_init__(self) -> None:
        if not isinstance(getattr(self.device, "metadata", None), cirq.GridDeviceMetadata):
            raise InvalidInputError(
                f"{type(self.device).__name__} has no cirq.GridDeviceMetadata, so its couplers "
                f"and gates are unknown. {_WAY_OUT}"
            )
        if not isinstance(self.target_gateset, cirq.CompilationTargetGateset | None):
            raise InvalidInputError("target_gateset must be a cirq.CompilationTargetGateset.")
        for name, figures in {
            **self._given_by_qubit,
            "two_qubit_error": self._given_by_pair,
        }.items():
            for place, figure in figures.items():
                if not name.endswith("_ns"):
                    require_probability(f"{name} of {place}", figure)
                else:
                    require_duration(f"{name} of {place}", figure)
            # A mapping is kept as its items, so that the device has a hash and JSON.
            if not isinstance(getattr(self, name), numbers.Real | None):
                object.__setattr__(self, name, tuple(sorted(figures.items())) or None)
        if not self.couplers.number_of_edges():
            raise InvalidInputError(
                f"{self.name} has no working coupler, so it can run no two-qubit gate. List its "
                "qubit_pairs in its metadata, or use another device or calibration."
            )
        _ = self.entangler

    @classmethod
    def from_noise_properties(
        cls, device: cirq.Device, properties: cirq.devices.SuperconductingQubitsNoiseProperties
    ) -> Self:
        """Returns a device with the figures of a calibration in Cirq's form.

        It compiles to a two-qubit gate for which the calibration has error rates.

        Args:
            device: Has `cirq.GridDeviceMetadata`.
            properties: Such as `cirq_google.engine.load_device_noise_properties` returns. Its
                coherent errors of two-qubit gates are left out.

        Raises:
            InvalidInputError: If the two do not belong together.
        """
        if not isinstance(properties, cirq.devices.SuperconductingQubitsNoiseProperties):
            raise InvalidInputError(
                "properties must be cirq.devices.SuperconductingQubitsNoiseProperties, not "
                f"{type(properties).__name__}. Or give CirqDevice the figures as keywords."
            )

        def errors(kind: type, width: int) -> dict[Any, float]:
            # A Pauli error p in d dimensions is an average infidelity of p d / (d + 1).
            return {
                (key.qubits if width > 1 else key.qubits[0]): error / (1 + 0.5**width)
                for key, error in properties.gate_pauli_errors.items()
                if key.gate_type is kind and len(key.qubits) == width
            }

        t1, readout = properties.t1_ns, properties.readout_errors
        for gateset in (None, *cls(device)._metadata.compilation_target_gatesets):
            if on_pairs := errors(type(cls(device, target_gateset=gateset).entangler), 2):
                return cls(
                    device,
                    target_gateset=gateset,
                    two_qubit_error=on_pairs,
                    one_qubit_error=errors(cirq.PhasedXZGate, 1),
                    error_reading_0={qubit: pair[0] for qubit, pair in readout.items()},
                    error_reading_1={qubit: pair[1] for qubit, pair in readout.items()},
                    t1_ns=t1,
                    t2_ns={q: 1 / (0.5 / t1[q] + 1 / t) for q, t in properties.tphi_ns.items()},
                )
        raise InvalidInputError(
            "properties has no error rate for a two-qubit gate of this device. Use its own "
            "calibration, or give CirqDevice the figures as keywords."
        )

    @property
    def name(self) -> str:
        return f"{type(self.device).__name__}:{len(self.qubits)}"

    @functools.cached_property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return tuple(sorted(self._metadata.qubit_set))

    @property
    def gateset(self) -> cirq.Gateset:
        return self._metadata.gateset

    @property
    def native_gates(self) -> tuple[str, ...]:
        return ("rotation", str(self.entangler), "measure")

    @property
    def sources(self) -> Mapping[str, str]:
        names = ("two_qubit_error", *_QUBIT_FIGURES)
        given = {name: ASSUMED if getattr(self, name) is None else "given" for name in names}
        return given | {"durations": "the metadata" if self._metadata.gate_durations else ASSUMED}

    @functools.cached_property
    def lowering_gateset(self) -> cirq.CompilationTargetGateset | None:
        """The gateset that rewrites gates on a pair, or None if the device has a gate like CZ."""
        if self.target_gateset is not None or self._gate_like_cz:
            return self.target_gateset
        own = self._metadata.compilation_target_gatesets
        return next(filter(self._gate_of, (*own, cirq.SqrtIswapTargetGateset())), None)

    @functools.cached_property
    def entangler(self) -> cirq.Gate:
        """The two-qubit gate that compiled circuits use."""
        gateset = self.lowering_gateset
        if gate := self._gate_like_cz if gateset is None else self._gate_of(gateset):
            return gate
        raise InvalidInputError(
            f"No gateset takes a CZ to the gates of {self.name}. Give CirqDevice a "
            f"target_gateset whose gates it accepts. {_WAY_OUT}"
        )

    def two_qubit_operation(self, a: cirq.Qid, b: cirq.Qid) -> cirq.Operation:
        return self._first_native([self.entangler], a, b)

    def readout_errors(self, qubit: cirq.Qid) -> tuple[float, float]:
        return self._figure("error_reading_0", qubit), self._figure("error_reading_1", qubit)

    def coherence(self, qubit: cirq.Qid) -> tuple[cirq.Duration, cirq.Duration]:
        t1, t2 = self._figure("t1_ns", qubit), self._figure("t2_ns", qubit)
        return cirq.Duration(nanos=t1), cirq.Duration(nanos=min(t2, 2 * t1))

    def _short_name_(self) -> str:
        return f"<CirqDevice {self}>"

    def _objection(self, operation: cirq.Operation) -> str | None:
        qubits, gate = operation.qubits, operation.gate
        for qubit in set(qubits).difference(self._metadata.qubit_set):
            return f"{qubit} is not one of its qubits"
        if isinstance(gate, css.Barrier):
            return None
        if gate is None or operation not in self.gateset:
            return "its gateset has no such gate"
        if isinstance(gate, cirq.MeasurementGate) and gate.confusion_map:
            return "a confusion map is simulated noise"
        if len(qubits) == 2 and not isinstance(gate, cirq.MeasurementGate | cirq.WaitGate):
            return self._coupler_objection(operation) or self.refusal(operation)
        return self.refusal(operation)

    def refusal(self, operation: cirq.Operation) -> str | None:
        """Returns why the Cirq device's own validator refuses an operation, or None."""
        try:
            self.device.validate_operation(operation)
        except ValueError as error:
            return f"its validator says: {str(error).rstrip('.')}"
        return None

    def _coupler_errors(self) -> Iterator[tuple[cirq.Qid, cirq.Qid, float]]:
        given = self._given_by_pair
        usual = statistics.median(
            [e for e in given.values() if e < 1] or [_TYPICAL.two_qubit_error]
        )
        for a, b in sorted(map(sorted, self._metadata.qubit_pairs)):
            if (error := given.get((a, b), usual)) < 1:
                yield a, b, error

    def _nanoseconds(self, operation: cirq.Operation) -> float:
        for family, duration in self._durations:
            if operation in family:
                return float(duration.total_nanos())
        return _TYPICAL._nanoseconds(operation)

    def _gate_error(self, operation: cirq.Operation) -> float:
        if len(operation.qubits) == 2:
            return float(self.couplers.edges[operation.qubits]["error"])
        is_virtual = isinstance(operation.gate, cirq.ZPowGate) and not self._nanoseconds(operation)
        return 0.0 if is_virtual else self._figure("one_qubit_error", operation.qubits[0])

    def _positions(self) -> Mapping[cirq.Qid, tuple[float, float]]:
        return positions_of(self.couplers)

    @property
    def _metadata(self) -> cirq.GridDeviceMetadata:
        assert isinstance(self.device.metadata, cirq.GridDeviceMetadata)
        return self.device.metadata

    @functools.cached_property
    def _durations(self) -> list[tuple[cirq.GateFamily, cirq.Duration]]:
        """The families with their times; the longest first, in case a gate is in several."""
        durations = self._metadata.gate_durations or {}
        return sorted(durations.items(), key=lambda item: item[1], reverse=True)

    @functools.cached_property
    def _gate_like_cz(self) -> cirq.Gate | None:
        pair = min(self.couplers.edges)
        options = (gate.on(*order) for gate in GATES_LIKE_CZ for order in (pair, pair[::-1]))
        return next((op.gate for op in options if not self._objection(op)), None)

    def _gate_of(self, gateset: cirq.CompilationTargetGateset) -> cirq.Gate | None:
        """Returns the two-qubit gate in which a gateset writes a CZ, if the device takes it."""
        circuit = cirq.Circuit(cirq.CZ(*min(self.couplers.edges)))
        lowered = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
        on_both = [op for op in lowered.all_operations() if len(op.qubits) == 2]
        return None if not on_both or any(map(self._objection, on_both)) else on_both[0].gate

    def _figure(self, name: str, qubit: cirq.Qid) -> float:
        self._require_qubit(qubit)
        given = self._given_by_qubit[name]
        if qubit in given:
            return given[qubit]
        return statistics.median(given.values() or [_QUBIT_FIGURES[name]])

    @functools.cached_property
    def _given_by_qubit(self) -> dict[str, dict[Any, float]]:
        given = {name: getattr(self, name) for name in _QUBIT_FIGURES}
        return {n: {} if x is None else per_qubit(n, x, self.qubits) for n, x in given.items()}

    @functools.cached_property
    def _given_by_pair(self) -> dict[Any, float]:
        """The errors by sorted pair; the worse one, if both directions have one."""
        pairs, given = self._metadata.qubit_pairs, self.two_qubit_error
        if isinstance(given, numbers.Real):
            return {tuple(sorted(pair)): float(given) for pair in pairs}
        try:
            items = given.items() if isinstance(given, Mapping) else given or ()
            errors = sorted((float(error), tuple(sorted(pair))) for pair, error in items)  # type: ignore[union-attr]
        except (TypeError, ValueError):
            raise InvalidInputError(
                "two_qubit_error must be a number, or a dict from pairs of qubits to numbers."
            ) from None
        for stray in (pair for _, pair in errors if frozenset(pair) not in pairs):
            raise InvalidInputError(f"two_qubit_error names {stray}, which is no coupler.")
        return {pair: error for error, pair in errors}


def as_device(device: object) -> CalibratedDevice:
    """Returns what a caller gave as a device, with a bare Cirq device wrapped."""
    if isinstance(device, CalibratedDevice):
        return device
    if not isinstance(device, cirq.Device):
        raise InvalidInputError(
            "device must be a device such as SqaleDevice(), or any cirq.Device with "
            f"GridDeviceMetadata, not {device!r:.60}."
        )
    return CirqDevice(device)
