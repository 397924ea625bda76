"""IBM's gates, as a target for `cirq.optimize_for_target_gateset`."""

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.operations import (
    keeping_idle_qubits,
)
from supercheq_compiler.passes.decomposition import decompose
from supercheq_compiler.passes.two_qubit_blocks import merge_two_qubit_blocks
from supercheq_compiler.targets.gateset import PassBasedGateset
from supercheq_compiler.targets.target import Target
from supercheq_devices.machines.heavy_hex import HeavyHexDevice


class HeavyHexTargetGateset(PassBasedGateset):
    """Rz, sqrt(X), X, and each coupler's two-qubit gate in a direction that it allows.

    It is for `cirq.optimize_for_target_gateset` on circuits that are already placed and routed.
    The unitary is kept up to a global phase.

    >>> device = HeavyHexDevice.algiers()
    >>> bell = cirq.Circuit(cirq.H(cirq.q(0)), cirq.CX(cirq.q(0), cirq.q(1)))
    >>> native = cirq.optimize_for_target_gateset(bell, gateset=HeavyHexTargetGateset(device))
    >>> device.validate_circuit(native)

    Args:
        device: Gives each coupler's gate and direction.

    Raises:
        InvalidInputError: If `device` is no `HeavyHexDevice`.
    """

    def __init__(self, device: HeavyHexDevice) -> None:
        if not isinstance(device, HeavyHexDevice):
            raise InvalidInputError(f"device must be a HeavyHexDevice, not {device!r:.60}.")
        super().__init__(*device.gateset.gates, name="HeavyHexTargetGateset")
        self.device = device

    def _lower(
        self, circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
    ) -> cirq.AbstractCircuit:
        @cirq.transformer(add_deep_support=True)
        def convert(
            circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
        ) -> cirq.Circuit:
            native = Target(self.device).rewrite(circuit.all_operations(), context)
            return keeping_idle_qubits(native, circuit)

        circuit = decompose(circuit, context, skip_failures=True)
        circuit = merge_two_qubit_blocks(circuit, context=context)
        return convert(circuit, context=context)

    def _json_dict_(self) -> dict[str, HeavyHexDevice]:
        return {"device": self.device}
