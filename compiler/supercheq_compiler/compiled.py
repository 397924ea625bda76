"""The result of compiling a circuit for a device."""

import collections
import dataclasses
import functools
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, overload

import cirq
import cirq_superstaq as css

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import Printable, printable
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.sizes import counted
from supercheq_compiler.fidelity import entangles, estimate_fidelity
from supercheq_compiler.operations import two_qubit_depth
from supercheq_compiler.readout import Readout
from supercheq_devices import hand_over
from supercheq_devices.device import CalibratedDevice

_GATE_NAMES: dict[type[cirq.Gate], str] = {
    cirq.ZPowGate: "Rz",
    cirq.PhasedXZGate: "rotation",
    cirq.PhasedXPowGate: "rotation",
    cirq.YPowGate: "Ry",
    css.ParallelRGate: "GR",
    cirq.CZPowGate: "CZ",
    cirq.CXPowGate: "CX",
    css.AceCR: "ECR",
    cirq.MeasurementGate: "measure",
    cirq.PauliMeasurementGate: "measure parity",
    css.Barrier: "barrier",
    cirq.WaitGate: "wait",
}


@dataclasses.dataclass(frozen=True, repr=False)
class CompiledCircuit(Printable, JsonValue):
    """A circuit in a device's native gates, with what it costs and how to read its results.

    Attributes:
        stages: The parts of `circuit`, in order: one, or the senders' and then the referee's.
        device: The device to which it is native.
        initial_mapping: The physical qubit of each logical one at the start; for parties, at the
            moment when the senders hand over.
        final_mapping: The same at the end.
        readout: The map from measured bits to the input circuit's, which `decode` applies.
    """

    stages: tuple[cirq.FrozenCircuit, ...]
    device: CalibratedDevice
    initial_mapping: Mapping[cirq.Qid, cirq.Qid]
    final_mapping: Mapping[cirq.Qid, cirq.Qid]
    readout: Readout = dataclasses.field(default_factory=Readout)

    @functools.cached_property
    def circuit(self) -> cirq.Circuit:
        """The native circuit, on the device's qubits, with the hand-over between its stages."""
        return functools.reduce(hand_over.join, self.stages[1:], self.stages[0].unfreeze())

    @property
    def gate_counts(self) -> dict[str, int]:
        """How many operations of each kind the circuit holds, the commonest first."""
        names = (_gate_name(op.gate) for op in self.circuit.all_operations())
        return dict(collections.Counter(names).most_common())

    @property
    def two_qubit_gates(self) -> int:
        """The number of entangling gates."""
        return sum(map(entangles, self.circuit.all_operations()))

    @property
    def depth(self) -> int:
        """The number of moments."""
        return len(self.circuit)

    @property
    def two_qubit_depth(self) -> int:
        """The length of the longest chain of entangling gates."""
        return two_qubit_depth(filter(entangles, self.circuit.all_operations()))

    @property
    def duration(self) -> cirq.Duration:
        """The time of one shot, by the device's timed schedule."""
        return self.device.circuit_duration(self.circuit)

    @property
    def estimated_success(self) -> float:
        """The product of 1 - error rate over gates and readouts. Idle decay is not counted."""
        return self.device.success_probability(self.circuit)

    @functools.cached_property
    def estimated_fidelity(self) -> float:
        """The modelled chance that no gate, idle decay or readout spoils a shot.

        For a comparison of equal files it estimates the SWAP test's bias: twice the chance of
        passing, less 1.
        """
        return estimate_fidelity(list(self.circuit.all_operations()), self.device)

    @overload
    def decode(self, result: cirq.Result) -> cirq.Result: ...
    @overload
    def decode(self, result: Sequence[cirq.Result]) -> list[cirq.Result]: ...
    def decode(self, result: cirq.Result | Sequence[cirq.Result]) -> Any:
        """Returns a result of `circuit` with the keys and bits of the input circuit.

        Args:
            result: A result of `circuit`, or a sweep's list of them, which gives a list.

        Raises:
            InvalidInputError: If it is no result of `circuit`, or was decoded already.
        """
        if isinstance(result, list | tuple):
            return list(map(self.decode, result))
        if not isinstance(result, cirq.Result):
            raise InvalidInputError(
                f"result must be a cirq.Result or a list of them, not {type(result).__name__}."
            )
        return self.readout.decode(result)

    def _is_parameterized_(self) -> bool:
        return cirq.is_parameterized(self.stages)

    def _parameter_names_(self) -> frozenset[str]:
        return frozenset(cirq.parameter_names(self.stages))

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Self:
        stages = cirq.resolve_parameters(self.stages, resolver, recursive)
        return dataclasses.replace(self, stages=stages)

    def __str__(self) -> str:
        moves = (printable(f"{qubit} -> {place}") for qubit, place in self.final_mapping.items())
        return (
            f"{self._headline()}\n"
            f"depth {self.depth} (two-qubit {self.two_qubit_depth}), "
            f"{self.duration.total_micros():,.1f} us, "
            f"estimated success {self.estimated_success:.3g}, "
            f"fidelity {self.estimated_fidelity:.3g}\n"
            f"final mapping: {textwrap.shorten(', '.join(moves), 400, placeholder=' ...')}"
        )

    def _short_name_(self) -> str:
        return f"<CompiledCircuit of {self._headline()}>"

    def _headline(self) -> str:
        width = counted(len(self.initial_mapping), "qubit")
        counts = ", ".join(f"{count} {name}" for name, count in self.gate_counts.items())
        return printable(f"{width} on {self.device.name}: {counts or 'no gates'}")

    def _json_dict_(self) -> dict[str, Any]:
        # The keys of a JSON object cannot be qubits.
        return super()._json_dict_() | {
            "initial_mapping": list(self.initial_mapping.items()),
            "final_mapping": list(self.final_mapping.items()),
        }

    @classmethod
    def _from_json_dict_(
        cls,
        stages: Iterable[cirq.FrozenCircuit],
        device: CalibratedDevice,
        initial_mapping: Iterable[tuple[cirq.Qid, cirq.Qid]],
        final_mapping: Iterable[tuple[cirq.Qid, cirq.Qid]],
        readout: Readout,
        **kwargs: object,
    ) -> Self:
        return cls(tuple(stages), device, dict(initial_mapping), dict(final_mapping), readout)


def _gate_name(gate: cirq.Gate | None) -> str:
    if isinstance(gate, cirq.XPowGate):
        return {1: "X", 0.5: "sqrt(X)"}.get(gate.exponent, "Rx")
    return next((name for kind, name in _GATE_NAMES.items() if isinstance(gate, kind)), str(gate))
