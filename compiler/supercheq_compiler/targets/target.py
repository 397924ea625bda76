"""The default target: each coupler's own gate, and local rotations in whatever form is native."""

import contextlib
import functools
from collections.abc import Collection, Iterable, Sequence

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
from supercheq_compiler.held import HeldGates
from supercheq_compiler.lattice import QubitFigures, loss_of
from supercheq_compiler.operations import (
    HADAMARD,
    IDENTITY,
    Matrix,
    is_ignored,
    is_small_unitary,
    matrix,
    with_measurements_last,
)
from supercheq_compiler.readout import Readout
from supercheq_compiler.synthesis.two_qubit_synthesis import synthesize
from supercheq_compiler.targets.rotation_bases import RotationBasis, basis_of
from supercheq_devices.device import CalibratedDevice

# A native two-qubit operation, and for each of its qubits the gates before and after it that make
# it a CZ.
_NativeCZ = tuple[cirq.Operation, list[tuple[cirq.Qid, Matrix, Matrix]]]


class Target:
    """Writes placed circuits in the gates of a device.

    It suits any device whose one-qubit gates are local, and whose two-qubit gates are CZs up to
    one-qubit gates, as CX and ECR are. Other hardware overrides `lower` and `lower_gates`.
    """

    def __init__(self, device: CalibratedDevice) -> None:
        self.device = device

    def qubit_figures(self, qubit: cirq.Qid) -> QubitFigures:
        """Returns a qubit's losses, by which the compiler chooses among qubits."""
        t1, t2 = (float(time.total_nanos()) for time in self.device.coherence(qubit))
        readout = loss_of(sum(self.device.readout_errors(qubit)) / 2)
        nanos = error = 0.0
        for op in self.pulses(HADAMARD, qubit) or ():
            figures = self.device.nanoseconds_and_error(op)
            nanos, error = nanos + figures[0], error + figures[1]
        # A pulse's average infidelity is two thirds of the chance of an error.
        return QubitFigures(readout, 1 / (4 * t1) + 1 / (2 * t2), loss_of(1.5 * error), nanos)

    def pulses(self, unitary: Matrix, qubit: cirq.Qid) -> list[cirq.Operation] | None:
        """Returns a one-qubit gate in native gates, or None if no qubit can be turned alone."""
        with contextlib.suppress(InvalidInputError):  # A subclass may have gates of its own.
            return [gate.on(qubit) for gate in self._basis.gates(unitary.tobytes(), False)]
        return None

    def coupler_nanos(self, a: cirq.Qid, b: cirq.Qid) -> float:
        """Returns how long a CZ takes on a coupler."""
        with contextlib.suppress(InvalidInputError):
            return self.device.nanoseconds_and_error(self.device.two_qubit_operation(a, b))[0]
        return 0.0

    def is_native(self, circuit: cirq.AbstractCircuit) -> bool:
        """Returns whether to keep a circuit's gates unchanged, if it fits without a SWAP."""
        return False

    def adopt(self, placed: cirq.Circuit) -> cirq.Circuit:
        """Returns a placed circuit that `is_native`, with any change that the device needs."""
        return placed

    def lower(
        self,
        ops: Sequence[cirq.Operation],
        *,
        live_qubits: Collection[cirq.Qid],
        from_zero_state: bool,
        shared: bool = False,
    ) -> tuple[cirq.Circuit, Readout]:
        """Returns a routed circuit in native operations, and how to decode its results.

        Args:
            ops: One-qubit gates, CZs on couplers, measurements and barriers.
            live_qubits: The qubits whose final state matters. The rest may end in any state.
            from_zero_state: Whether all qubits start in |0>.
            shared: Whether several parties share the stage. No party's local gates may then
                depend on another's circuit.
        """
        return self.rewrite(ops), Readout()

    def lower_gates(self, ops: Iterable[cirq.Operation]) -> cirq.Circuit:
        """Returns a placed circuit from |0...0> with its runs of one-qubit gates made native.

        Args:
            ops: Any one-qubit gates, and native two-qubit gates, measurements and barriers. All
                but the one-qubit gates stay, in order on each qubit.
        """
        return self.rewrite(ops, convert_czs=False)

    def rewrite(
        self,
        ops: Iterable[cirq.Operation],
        context: cirq.TransformerContext | None = None,
        convert_czs: bool = True,
    ) -> cirq.Circuit:
        """Returns one-qubit gates and CZs on couplers as native gates, and the rest unchanged."""
        lowered: list[cirq.Operation] = []
        held = HeldGates()
        native_cz = functools.cache(self._native_cz)

        @functools.cache
        def native(unitary: bytes, qubit: cirq.Qid, is_measured: bool) -> list[cirq.Operation]:
            return [gate.on(qubit) for gate in self._basis.gates(unitary, is_measured)]

        def release(qubits: Iterable[cirq.Qid] | None, is_measured: bool = False) -> None:
            for gate in held.release(qubits):
                lowered.extend(native(gate.unitary.tobytes(), gate.qubits[0], is_measured))

        for op in ops:
            if held.absorb(op, context):
                continue
            qubits = op.qubits
            if convert_czs and is_small_unitary(op) and not is_ignored(op, context):
                entangler, corrections = native_cz(*qubits)
                for qubit, before, after in corrections:
                    held.hold(qubit, before)
                    release([qubit])
                    held.hold(qubit, after)
                lowered.append(entangler)
            else:
                release(qubits, isinstance(op.gate, cirq.MeasurementGate))
                is_rz = isinstance(op.gate, cirq.ZPowGate) and len(qubits) == 1
                is_symbolic_rz = is_rz and cirq.is_parameterized(op) and not is_ignored(op, context)
                lowered.append(self._basis.symbolic_rz(op) if is_symbolic_rz else op)
        release(None)
        return with_measurements_last(lowered)

    @functools.cached_property
    def _basis(self) -> RotationBasis:
        return basis_of(self.device)

    def _native_cz(self, a: cirq.Qid, b: cirq.Qid) -> _NativeCZ:
        native = self.device.two_qubit_operation(a, b)
        if native.gate == cirq.CZ:
            return native, [(qubit, IDENTITY, IDENTITY) for qubit in native.qubits]
        layers = synthesize(matrix(native))
        if len(layers) != 2:
            raise InvalidInputError(
                f"The gate {native.gate} of {printable(self.device.name)} is no CZ up to "
                "one-qubit gates. Register a `Target` that lowers CZs to it."
            )
        return native, [
            (qubit, first.conj().T, last.conj().T)
            for qubit, first, last in zip(native.qubits, *layers, strict=True)
        ]
