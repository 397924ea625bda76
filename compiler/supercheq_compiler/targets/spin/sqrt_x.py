"""A transformer that turns one-qubit gates into sqrt(X) pulses and virtual Zs."""

from collections.abc import Iterable, Iterator

import cirq

from supercheq_compiler.held import HeldGates
from supercheq_compiler.operations import (
    Matrix,
    is_ignored,
    keeping_idle_qubits,
    with_measurements_last,
)
from supercheq_compiler.synthesis.rotation import Rotation, rz_unless_trivial


@cirq.transformer(add_deep_support=True)
def convert_to_sqrt_x(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Rewrites each run of numeric one-qubit gates as Rzs around the fewest sqrt(X)s, at most two.

    Rzs merge through CZs and are dropped before a measurement. Other operations are left as they
    are, and the unitary is kept up to a global phase.

    >>> print(convert_to_sqrt_x(cirq.Circuit(cirq.H(cirq.q(0)))))
    0: ───Rz(0.5π)───X^0.5───Rz(0.5π)───

    Args:
        circuit: The circuit to rewrite.
        context: Operations with a tag in `tags_to_ignore` stay as they are. With `deep`,
            subcircuits are rewritten too.
    """
    native = with_measurements_last(list(sqrt_x_pulses(circuit.all_operations(), context)))
    return keeping_idle_qubits(native, circuit)


def sqrt_x_pulses(
    ops: Iterable[cirq.Operation], context: cirq.TransformerContext | None = None
) -> Iterator[cirq.Operation]:
    """Yields `ops` with their numeric one-qubit gates as sqrt(X)s and Rzs."""
    held = HeldGates()
    for op in ops:
        if held.absorb(op, context):
            continue
        for qubit in filter(held.__contains__, op.qubits):
            pulses, last_angle = _pulses(held.take(qubit), qubit)
            yield from pulses
            if isinstance(op.gate, cirq.CZPowGate | cirq.ZPowGate) and not is_ignored(op, context):
                held.absorb(cirq.rz(last_angle).on(qubit))
            elif not isinstance(op.gate, cirq.MeasurementGate):
                yield from rz_unless_trivial(last_angle, qubit)
        yield op
    for qubit, unitary in held.items():
        pulses, last_angle = _pulses(unitary, qubit)
        yield from pulses + rz_unless_trivial(last_angle, qubit)


def _pulses(unitary: Matrix, qubit: cirq.Qid) -> tuple[list[cirq.Operation], float]:
    """Returns a gate up to its last sqrt(X), and the angle of the Rz that completes it."""
    gates, last_angle = Rotation.of(unitary).in_sqrt_x()
    return [gate.on(qubit) for gate in gates], last_angle
