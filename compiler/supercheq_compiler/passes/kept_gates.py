"""Takes the gates that are tagged to be ignored through the compiler unchanged."""

from collections.abc import Collection, Hashable, Iterable, Iterator

import cirq
import cirq_superstaq as css

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
from supercheq_compiler.operations import KeptGate, can_unroll
from supercheq_devices.hardware import IDLE_GATES, Hardware, describe_operation
from supercheq_devices.timing import wait_nanos

Tags = frozenset[Hashable]


def checked_tags(tags: Collection[Hashable]) -> Tags:
    """Returns a caller's `tags_to_ignore` as a set, or refuses it."""
    is_list = isinstance(tags, Collection) and not isinstance(tags, str)
    if not (is_list and all(isinstance(tag, Hashable) for tag in tags)):
        raise InvalidInputError(
            f'tags_to_ignore must be a list of tags, such as ["keep"], not {tags!r:.60}.'
        )
    return frozenset(tags)


def hide_tagged(ops: Iterable[cirq.Operation], tags: Tags) -> Iterator[cirq.Operation]:
    """Yields the operations, with a `KeptGate` for each gate that has one of `tags`."""
    for op in ops:
        if isinstance(op.gate, cirq.WaitGate):
            wait_nanos(op.gate)
        inner = op.untagged
        if isinstance(inner, cirq.CircuitOperation) and can_unroll(inner):
            parts = inner.mapped_circuit().all_operations()
            yield from hide_tagged([part.with_tags(*op.tags) for part in parts], tags)
        elif (
            tags.isdisjoint(op.tags)
            or not op.qubits
            or cirq.is_measurement(op)
            or isinstance(op.gate, css.Barrier)
        ):
            yield op
        elif len(op.qubits) > 1 and isinstance(op.gate, IDLE_GATES):
            # As one two-qubit `KeptGate` it would be routed onto a coupler.
            each = cirq.WaitGate(op.gate.duration) if isinstance(op.gate, cirq.WaitGate) else cirq.I
            yield css.barrier(*op.qubits)
            yield from (KeptGate(each.on(q).with_tags(*op.tags)).on(q) for q in op.qubits)
            yield css.barrier(*op.qubits)
        elif len(op.qubits) <= 2:
            yield KeptGate(op).on(*op.qubits)
        else:
            raise _cannot_keep(op, "it acts on more than two qubits")


def with_kept_gates(lowered: cirq.Circuit, device: Hardware) -> cirq.Circuit:
    """Returns a compiled circuit with each `KeptGate` unwrapped. Refuses one that is not native."""

    def restored(op: cirq.Operation) -> cirq.Operation:
        if not isinstance(op.gate, KeptGate):
            return op
        kept = op.gate.op.with_qubits(*op.qubits)
        if objection := device._objection(kept.untagged):
            raise _cannot_keep(
                kept, f"it is not native to {printable(device.name)}, as {objection}"
            )
        return kept

    return cirq.Circuit.from_moments(*(cirq.Moment(map(restored, moment)) for moment in lowered))


def _cannot_keep(op: cirq.Operation, reason: str) -> InvalidInputError:
    return InvalidInputError(
        f"Cannot keep {describe_operation(op.untagged)}: {reason}. Use native gates, placed by "
        "`initial_mapping` if need be, or put it untagged between two `css.barrier`s."
    )
