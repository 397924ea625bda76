"""The last step of compiling for a Cirq device, whose two-qubit gate may be unlike a CZ."""

import functools
from collections.abc import Collection, Iterator, Sequence

import cirq
import cirq_superstaq as css
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.operations import MatrixOperation, matrix_operation
from supercheq_compiler.passes.two_qubit_blocks import Block, collect_blocks
from supercheq_compiler.readout import Readout
from supercheq_compiler.targets.target import Target
from supercheq_devices.hardware import GATES_LIKE_CZ
from supercheq_devices.machines.cirq_device import CirqDevice

_PAIR: list[cirq.Qid] = [cirq.LineQubit(0), cirq.LineQubit(1)]
# Cirq's decompositions lose half their digits near the edges of the Weyl chamber.
_TOLERANCE = 1e-6


class CirqTarget(Target):
    """Rewrites each two-qubit block with the device's target gateset, and checks the result."""

    device: CirqDevice

    def lower(
        self,
        ops: Sequence[cirq.Operation],
        *,
        live_qubits: Collection[cirq.Qid],
        from_zero_state: bool,
        shared: bool = False,
    ) -> tuple[cirq.Circuit, Readout]:
        ops = [fence for op in ops for fence in self._accepted(op)]
        if self.device.entangler in GATES_LIKE_CZ:
            return self.rewrite(ops), Readout()
        blocks = collect_blocks(ops)
        parts = (self._rewritten(item) if isinstance(item, Block) else [item] for item in blocks)
        return self.lower_gates(op for part in parts for op in part), Readout()

    def _accepted(self, op: cirq.Operation) -> list[cirq.Operation]:
        """Returns `op`; in place of a barrier that the device refuses, a zero wait or nothing."""
        if isinstance(op.gate, cirq.WaitGate):
            self.device.validate_operation(op)
        if not isinstance(op.gate, css.Barrier):
            return [op]
        options = (op, cirq.wait(*op.qubits))
        return [x for x in options if x in self.device.gateset and not self.device.refusal(x)][:1]

    def _rewritten(self, block: Block) -> Iterator[cirq.Operation]:
        yield from (
            MatrixOperation(u, (q,)) for u, q in zip(block.before, block.qubits, strict=True)
        )
        for op in _in_gateset(block.unitary.tobytes(), self.device.lowering_gateset):
            placed = op.with_qubits(*(block.qubits[_PAIR.index(qubit)] for qubit in op.qubits))
            if len(op.qubits) == 2:
                self.device.validate_operation(placed)
            yield placed


@functools.lru_cache(maxsize=1024)
def _in_gateset(entries: bytes, gateset: cirq.CompilationTargetGateset) -> list[cirq.Operation]:
    unitary = np.frombuffer(entries, dtype=np.complex128).reshape(4, 4).copy()
    circuit = cirq.Circuit(matrix_operation(unitary, *_PAIR))
    lowered = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
    if not cirq.allclose_up_to_global_phase(lowered.unitary(_PAIR), unitary, atol=_TOLERANCE):
        raise InvalidInputError(
            f"{type(gateset).__name__} changes the matrix of a gate that it rewrites. Give "
            "CirqDevice a target_gateset that is exact."
        )
    return [op.untagged for op in lowered.all_operations() if op.qubits]
