"""A machine's native gates and calibration: all that its noise model and sampler read."""

import abc
import functools
import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence

import cirq
import networkx as nx

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import Printable, printable
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.sizes import counted
from supercheq_devices.timing import Slot, timed, wait_nanos

ASSUMED = "assumed"

# Gates that only let time pass. Superstaq's barrier is an identity gate.
IDLE_GATES = (cirq.IdentityGate, cirq.WaitGate)

# One figure for all qubits, or one for each of some: a mapping, or its items.
PerQubit = float | Mapping[cirq.Qid, float] | Sequence[tuple[cirq.Qid, float]]

GATES_LIKE_CZ = (cirq.CZ, cirq.CX, cirq.ZZ**0.5, cirq.XX**0.5)


class Hardware(cirq.Device, Printable, JsonValue, abc.ABC):
    """The gates and calibration of a `CalibratedDevice`. Subclass that class, not this one."""

    @property
    @abc.abstractmethod
    def name(self) -> str:
        """A short name, by which job files know the device. It may come from a user's file."""

    @property
    @abc.abstractmethod
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The working qubits, in order."""

    @property
    @abc.abstractmethod
    def gateset(self) -> cirq.Gateset:
        """The native gates, wherever they act."""

    @property
    @abc.abstractmethod
    def native_gates(self) -> tuple[str, ...]:
        """The names by which the vendor knows the native gates."""

    @property
    @abc.abstractmethod
    def sources(self) -> Mapping[str, str]:
        """Where each figure comes from; "assumed" if it has no source."""

    @abc.abstractmethod
    def readout_errors(self, qubit: cirq.Qid) -> tuple[float, float]:
        """Returns the chances of reading a 0 as 1, and a 1 as 0.

        Args:
            qubit: One of `qubits`.

        Raises:
            InvalidInputError: If it is not a working qubit.
        """

    @abc.abstractmethod
    def coherence(self, qubit: cirq.Qid) -> tuple[cirq.Duration, cirq.Duration]:
        """Returns T1 and T2, of which T2 is at most twice T1.

        Args:
            qubit: One of `qubits`.

        Raises:
            InvalidInputError: If it is not a working qubit.
        """

    @abc.abstractmethod
    def _coupler_errors(self) -> Iterable[tuple[cirq.Qid, cirq.Qid, float]]:
        """Yields each working coupler with the error rate of its gate."""

    @abc.abstractmethod
    def _nanoseconds(self, operation: cirq.Operation) -> float:
        """Returns how long a native gate or measurement takes."""

    @abc.abstractmethod
    def _gate_error(self, operation: cirq.Operation) -> float:
        """Returns the average infidelity of a native gate."""

    @functools.cached_property
    def couplers(self) -> nx.Graph:
        """The working qubits and couplers, read-only. Each edge has its gate's "error"."""
        graph = nx.Graph()
        graph.add_nodes_from(self.qubits)
        graph.add_weighted_edges_from(self._coupler_errors(), weight="error")
        return nx.freeze(graph)

    @property
    def metadata(self) -> cirq.DeviceMetadata:
        """The working qubits and couplers, in the form that Cirq's routers take."""
        return cirq.DeviceMetadata(self.qubits, nx.Graph(self.couplers))

    def validate_operation(self, operation: cirq.Operation) -> None:
        """Checks that an operation is native.

        Args:
            operation: Any operation. Its tags are ignored.

        Raises:
            InvalidInputError: If it is not native. The message says why.
        """
        objection = self._objection(operation.untagged)
        if objection:
            raise InvalidInputError(
                f"{describe_operation(operation)} is not native to {printable(self.name)}: "
                f"{printable(objection)}. `compile_circuit` rewrites a circuit for a device."
            )

    def _objection(self, operation: cirq.Operation) -> str | None:
        """Returns why an untagged operation is not native, or None if it is."""
        for qubit in operation.qubits:
            if qubit not in self.couplers:
                return f"{qubit} is not one of its working qubits"
        if operation.gate is None or operation not in self.gateset:
            return f"its gates are {', '.join(self.native_gates)}"
        if isinstance(operation.gate, cirq.MeasurementGate) and operation.gate.confusion_map:
            return "a confusion map is simulated noise"
        entangles = not isinstance(
            operation.gate, (*IDLE_GATES, cirq.MeasurementGate, cirq.ParallelGate)
        )
        if entangles and len(operation.qubits) == 2:
            return self._coupler_objection(operation)
        return None

    def _coupler_objection(self, operation: cirq.Operation) -> str | None:
        a, b = operation.qubits
        return None if self.couplers.has_edge(a, b) else f"no working coupler joins {a} and {b}"

    def two_qubit_operation(self, a: cirq.Qid, b: cirq.Qid) -> cirq.Operation:
        """Returns the coupler's gate on (a, b), or on (b, a) if only that direction is allowed.

        Args:
            a: One qubit of a coupler.
            b: The other.

        Raises:
            InvalidInputError: No working coupler joins the two.
        """
        if not self._objection(cirq.CZ.on(a, b)):
            return cirq.CZ.on(a, b)
        # A gateset names its fixed gates as instances, and families such as CZPowGate as classes.
        named = [family.gate for family in self.gateset.gates]
        fixed = [gate for gate in named if isinstance(gate, cirq.Gate) and gate.num_qubits() == 2]
        return self._first_native([*GATES_LIKE_CZ, *sorted(fixed, key=str)], a, b)

    def _first_native(self, gates: Iterable[cirq.Gate], a: cirq.Qid, b: cirq.Qid) -> cirq.Operation:
        """Returns the first gate that is native in either direction, or refuses the very first."""
        options = [gate.on(*pair) for gate in gates for pair in ((a, b), (b, a))]
        operation = next((op for op in options if not self._objection(op)), options[0])
        self.validate_operation(operation)
        return operation

    def duration(self, operation: cirq.Operation) -> cirq.Duration:
        """Returns how long a native operation takes.

        Args:
            operation: A gate, wait or measurement on the device's qubits.

        Raises:
            InvalidInputError: If it is not native.
        """
        self.validate_operation(operation)
        if isinstance(operation.gate, cirq.WaitGate):
            return operation.gate.duration
        if isinstance(operation.gate, cirq.IdentityGate):
            return cirq.Duration()
        return cirq.Duration(nanos=self._nanoseconds(operation))

    def error_rate(self, operation: cirq.Operation) -> float:
        """Returns a native operation's error rate, as vendors quote it.

        For a gate that is its average infidelity (for a global rotation, on each atom). For a
        measurement it is the chance that some bit is misread, if 0 and 1 are equally likely.

        Args:
            operation: A gate, wait or measurement on the device's qubits.

        Raises:
            InvalidInputError: If it is not native.
        """
        self.validate_operation(operation)
        return self._error(operation)

    def nanoseconds_and_error(self, operation: cirq.Operation) -> tuple[float, float]:
        """Returns `duration` and `error_rate` of an operation that is known to be native."""
        if isinstance(operation.gate, IDLE_GATES):
            gate = operation.gate
            return wait_nanos(gate) if isinstance(gate, cirq.WaitGate) else 0.0, 0.0
        return self._nanoseconds(operation), self._error(operation)

    def _error(self, operation: cirq.Operation) -> float:
        if isinstance(operation.gate, IDLE_GATES):
            return 0.0
        if isinstance(operation.gate, cirq.PauliMeasurementGate):
            return sum(self.readout_errors(operation.qubits[0])) / 2
        if isinstance(operation.gate, cirq.MeasurementGate):
            return 1 - math.prod(1 - sum(self.readout_errors(q)) / 2 for q in operation.qubits)
        return self._gate_error(operation)

    def over_rotation(self, operation: cirq.Operation) -> tuple[cirq.Gate, float] | None:
        """Returns the coherent error that follows a gate on each qubit, and its angle; or None."""
        return None

    def _wait_as_gates(self, wait: cirq.Operation) -> list[cirq.Operation] | None:
        """Returns the operations to send in place of a `cirq.wait`, or None if waits are sent."""
        return None

    @property
    def repetition_delay(self) -> cirq.Duration | None:
        """The wait between two shots, or None if it is not known."""
        return None

    def schedule(self, operations: Iterable[cirq.Operation]) -> list[Slot]:
        """Returns the timed schedule of operations that are known to be native."""
        return timed(operations, lambda operation: self.nanoseconds_and_error(operation)[0])

    def circuit_duration(self, circuit: cirq.AbstractCircuit) -> cirq.Duration:
        """Returns how long a native circuit takes: its longest chain of operations.

        Args:
            circuit: A circuit on the device's qubits, such as a compiled one.

        Raises:
            InvalidInputError: If it is not native.
        """
        self.validate_circuit(circuit)
        starts = (slot.start for slot in self.schedule(circuit.all_operations()))
        return cirq.Duration(nanos=max(starts, default=0))

    def success_probability(self, circuit: cirq.AbstractCircuit) -> float:
        """Returns the product of 1 - error rate over a native circuit; idling is not counted.

        Args:
            circuit: A circuit on the device's qubits, such as a compiled one.

        Raises:
            InvalidInputError: If it is not native.
        """
        return math.prod(1.0 - self.error_rate(op) for op in circuit.all_operations())

    def __str__(self) -> str:
        qubits = counted(len(self.qubits), "qubit")
        couplers = counted(self.couplers.number_of_edges(), "coupler")
        return printable(f"{self.name}: {qubits}, {couplers}; {', '.join(self.native_gates)}")

    def _require_qubit(self, qubit: cirq.Qid) -> None:
        if qubit not in self.couplers:
            raise InvalidInputError(
                f"{qubit} is not one of the working qubits of {printable(self.name)}."
            )


def per_qubit(name: str, given: PerQubit, qubits: Collection[cirq.Qid]) -> dict[cirq.Qid, float]:
    """Returns a caller's figure as a dict by qubit. A single number stands for every qubit."""
    try:
        figures = dict.fromkeys(qubits, given) if isinstance(given, numbers.Real) else dict(given)  # type: ignore[arg-type]
        result = {qubit: float(figure) for qubit, figure in figures.items()}
    except (TypeError, ValueError):
        raise InvalidInputError(
            f"{name} must be a number, or a dict from qubits to numbers, not {given!r:.60}."
        ) from None
    for stray in result.keys() - qubits:
        raise InvalidInputError(f"{name} names {stray}, which is no working qubit; leave it out.")
    return result


def describe_operation(operation: cirq.Operation, width: int = 80) -> str:
    """Returns an operation's name on one short line, as matrices and subcircuits span several."""
    text = printable(" ".join(str(operation).split()))
    return text if len(text) <= width else f"{text[: width - 4]} ..."


def acts_on_each(operation: cirq.Operation) -> bool:
    """Returns whether an operation is one gate on each of its qubits, and so entangles none."""
    return isinstance(operation.gate, (cirq.ParallelGate, *IDLE_GATES))
