"""Transformers that break wide operations into gates on one or two qubits."""

from collections.abc import Callable, Iterable

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from supercheq_compiler.operations import (
    as_circuit,
    can_unroll,
    is_fence,
    is_ignored,
    keeping_idle_qubits,
)
from supercheq_compiler.synthesis.expansion import expand
from supercheq_compiler.synthesis.phase_polynomial import controlled_z_exponent
from supercheq_compiler.synthesis.phase_runs import synthesize_phases
from supercheq_compiler.synthesis.wide_controls import Ancillas


@cirq.transformer
def decompose_to_two_qubit_gates(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Rewrites any circuit in gates on one or two qubits, keeping its unitary up to a phase.

    Subcircuits are unrolled and tags dropped. A controlled gate keeps the global phase of what it
    controls. Every symbol ends up in a one-qubit `cirq.ZPowGate`. Measurements, resets, waits
    and barriers stay. A wide controlled gate may borrow the circuit's other qubits, and
    restores them.

    Args:
        circuit: The circuit to rewrite.
        context: Operations with a tag in `tags_to_ignore` stay whole. With `deep`, subcircuits
            are rewritten in place and not unrolled.

    Raises:
        InvalidInputError: For a qudit, a channel, a classical control, a symbol in a wait or in
            a gate with no decomposition, or a controlled gate whose phase cannot be established.
        TooLargeError: For a gate on over 8 qubits that has no decomposition and is not diagonal.
    """
    return decompose(circuit, context, skip_failures=False)


def decompose(
    circuit: cirq.AbstractCircuit, context: cirq.TransformerContext | None, skip_failures: bool
) -> cirq.Circuit:
    """Is `decompose_to_two_qubit_gates`; with `skip_failures`, keeps what that would refuse."""
    ops: list[cirq.Operation] = []
    failures: set[int] = set()
    unread = list(circuit.all_operations())[::-1]
    while unread:
        op = unread.pop()
        inner = op.untagged
        if is_ignored(op, context):
            ops.append(op)
        elif isinstance(inner, cirq.CircuitOperation) and context is not None and context.deep:
            body = decompose(inner.circuit, context, skip_failures)
            ops.append(inner.replace(circuit=body.freeze()).with_tags(*op.tags))
        elif isinstance(inner, cirq.CircuitOperation) and can_unroll(inner):
            unread += list(inner.mapped_circuit().all_operations())[::-1]
        else:
            try:
                ops += expand([op])
            except (InvalidInputError, TooLargeError):
                if not skip_failures:
                    raise
                ops.append(op)
                failures.add(id(op))
    return _with_phases_built(
        circuit, ops, lambda op: is_ignored(op, context) or id(op) in failures
    )


def _with_phases_built(
    circuit: cirq.AbstractCircuit,
    ops: Iterable[cirq.Operation],
    keep: Callable[[cirq.Operation], bool],
) -> cirq.Circuit:
    ops = list(ops)
    # A qubit with a measurement, barrier or wait is not borrowed, as the added gates could land on
    # the wrong side of it.
    fences = (op for op in ops if is_fence(op) or cirq.is_measurement(op))
    free = circuit.all_qubits().difference(*(op.qubits for op in fences))
    ancillas = Ancillas(sorted(qubit for qubit in free if qubit.dimension == 2))
    return keeping_idle_qubits(as_circuit(synthesize_phases(ops, keep, ancillas)), circuit)


@cirq.transformer(add_deep_support=True)
def decompose_multi_controlled_z(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Rewrites controlled Zs of any order as CXs and phases, sharing work between them.

    Commuting controlled Zs are summed into one phase polynomial, so a parity that several
    hyperedges need is computed once. It keeps the unitary up to a phase, and adds no qubit.

    >>> a, b, c, d = cirq.LineQubit.range(4)
    >>> shared = decompose_multi_controlled_z(cirq.Circuit(cirq.CCZ(a, b, c), cirq.CCZ(a, b, d)))
    >>> sum(op.gate == cirq.CX for op in shared.all_operations())  # 6 each on their own
    10

    Args:
        circuit: The circuit to rewrite.
        context: Operations with a tag in `tags_to_ignore` stay as they are. With `deep`,
            subcircuits are rewritten too.
    """

    def keep(op: cirq.Operation) -> bool:
        return is_ignored(op, context) or controlled_z_exponent(op) is None

    ops = (part for op in circuit.all_operations() for part in ([op] if keep(op) else expand([op])))
    return _with_phases_built(circuit, ops, keep)
