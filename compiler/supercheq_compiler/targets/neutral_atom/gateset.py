"""The gates of an atom array, as a target for `cirq.optimize_for_target_gateset`."""

import dataclasses
from typing import Any

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.passes.decomposition import decompose
from supercheq_compiler.passes.two_qubit_blocks import merge_two_qubit_blocks
from supercheq_compiler.targets.gateset import PassBasedGateset
from supercheq_compiler.targets.neutral_atom.global_rotations import convert_to_global_rotations
from supercheq_devices.machines.sqale import SqaleDevice, in_native_form, is_global_rotation


class SqaleTargetGateset(PassBasedGateset):
    """GR on all atoms at once, Rz and CZ.

    The unitary is kept up to a global phase, and a circuit that has GRs and is native already is
    left as it is. Nothing is placed or routed; `compile_circuit` does that too.

    >>> device = SqaleDevice(2, 2)
    >>> a, b, _, _ = device.qubits
    >>> bell = cirq.Circuit(cirq.H(a), cirq.CX(a, b))
    >>> native = cirq.optimize_for_target_gateset(bell, gateset=SqaleTargetGateset(device))
    >>> device.validate_circuit(native)

    Attributes:
        device: The array that the GRs cover, or None for just the circuit's qubits.

    Raises:
        InvalidInputError: If `device` is neither a `SqaleDevice` nor None.
    """

    def __init__(self, device: SqaleDevice | None = None) -> None:
        if not isinstance(device, SqaleDevice | None):
            raise InvalidInputError(f"device must be a SqaleDevice or None, not {device!r:.60}.")
        super().__init__(*SqaleDevice().gateset.gates, name="SqaleTargetGateset")
        self.device = device

    def _lower(
        self, circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
    ) -> cirq.AbstractCircuit:
        atoms = frozenset(self.device.qubits) if self.device else circuit.all_qubits()
        circuit = circuit.unfreeze().map_operations(in_native_form)
        covered = {
            frozenset(op.qubits) for op in circuit.all_operations() if is_global_rotation(op)
        }
        if covered == {atoms} and all(op.gate and op in self for op in circuit.all_operations()):
            return circuit
        # A GR acts on every atom and cannot stay inside a subcircuit, so those are unrolled.
        context = context and dataclasses.replace(context, deep=False)
        circuit = decompose(circuit, context, skip_failures=True)
        circuit = merge_two_qubit_blocks(circuit, context=context)
        return convert_to_global_rotations(circuit, context=context, atoms=atoms)

    def _json_dict_(self) -> dict[str, Any]:
        return {"device": self.device}
