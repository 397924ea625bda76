"""The last step of compiling for Sqale."""

import functools
import math
from collections.abc import Collection, Iterable, Sequence

import cirq
import cirq_superstaq as css

from supercheq_compiler.lattice import QubitFigures
from supercheq_compiler.operations import is_fence
from supercheq_compiler.readout import Readout
from supercheq_compiler.targets.neutral_atom.global_rotations import write_pulses
from supercheq_compiler.targets.target import Target
from supercheq_devices.machines.sqale import in_native_form, is_global_rotation


class NeutralAtomTarget(Target):
    """Writes GRs on the whole array, Rzs and CZs."""

    def qubit_figures(self, qubit: cirq.Qid) -> QubitFigures:
        """Counts a pulse as a layer: two Rzs on the atom, and two GRs that every atom suffers."""
        figures = super().qubit_figures(qubit)
        gr_nanos, gr_error = self._quarter_turn
        rz_nanos, rz_error = self.device.nanoseconds_and_error(cirq.S(qubit))
        nanos = 2 * (gr_nanos + rz_nanos)
        decay = figures.decay + 2 * 1.5 * gr_error / nanos
        pulse = 2 * 1.5 * rz_error + decay * nanos
        return figures._replace(decay=decay, pulse=pulse, pulse_nanos=nanos)

    @functools.cached_property
    def _quarter_turn(self) -> tuple[float, float]:
        atoms = self.device.qubits
        gate = css.ParallelRGate(math.pi / 2, 0, len(atoms))
        return self.device.nanoseconds_and_error(gate.on(*atoms))

    def is_native(self, circuit: cirq.AbstractCircuit) -> bool:
        """Returns whether a circuit has only Sqale's gates, with GRs that cover all its qubits."""
        width = len(circuit.all_qubits())
        ops = list(circuit.all_operations())
        rotations = [op for op in ops if is_global_rotation(op)]
        return (
            bool(rotations)
            and all(len(op.qubits) == width for op in rotations)
            and all(
                isinstance(op.gate, cirq.ZPowGate | cirq.MeasurementGate)
                or is_global_rotation(op)
                or op.gate in (cirq.CZ, cirq.I)
                or is_fence(op)
                for op in ops
            )
        )

    def adopt(self, placed: cirq.Circuit) -> cirq.Circuit:
        """Returns a native circuit with its GRs widened to the array."""
        return placed.map_operations(lambda op: self._widened(in_native_form(op)))

    def lower(
        self,
        ops: Sequence[cirq.Operation],
        *,
        live_qubits: Collection[cirq.Qid],
        from_zero_state: bool,
        shared: bool = False,
    ) -> tuple[cirq.Circuit, Readout]:
        native = write_pulses(
            ops,
            self.device.qubits,
            live_qubits,
            from_zero_state=from_zero_state,
            fixed_pulses=shared,
        )
        return native, Readout()

    def lower_gates(self, ops: Iterable[cirq.Operation]) -> cirq.Circuit:
        ops = list(ops)
        is_measured = any(isinstance(op.gate, cirq.MeasurementGate) for op in ops)
        live = () if is_measured else {atom for op in ops for atom in op.qubits}
        # With fixed GRs, no party's gates depend on another's, and Clifford gates stay Clifford.
        return write_pulses(
            ops, self.device.qubits, live, from_zero_state=True, fixed_pulses=True, keep_order=True
        )

    def _widened(self, op: cirq.Operation) -> cirq.Operation:
        if not isinstance(op.gate, css.ParallelRGate):
            return op
        atoms = self.device.qubits
        return (
            css.ParallelRGate(op.gate.theta, op.gate.phi, len(atoms)).on(*atoms).with_tags(*op.tags)
        )
