"""The hand-over: the point in a circuit at which the senders end and the referee begins.

It is a tag on the referee's first moment. That changes no gate, no timing and no equality of
circuits, so the same circuit still runs anywhere.
"""

from collections.abc import Callable, Iterable

import cirq

_TAG = "hand-over"
# The tag of a link's noise, which a device's sampler lets through although it is not native.
IN_TRANSIT = "in transit"


def join(senders: cirq.AbstractCircuit, referee: cirq.AbstractCircuit) -> cirq.Circuit:
    """Returns the senders' moments and then the referee's, with the hand-over marked.

    >>> qubit = cirq.LineQubit(0)
    >>> position(join(cirq.Circuit(cirq.H(qubit), cirq.T(qubit)), cirq.Circuit(cirq.X(qubit))))
    2
    """
    marked = [moment.with_tags(_TAG) for moment in referee.moments[:1]]
    return cirq.Circuit.from_moments(*senders.moments, *marked, *referee.moments[1:])


def position(circuit: cirq.AbstractCircuit) -> int | None:
    """Returns the index of the referee's first moment, or None if no hand-over is marked."""
    return next((index for index, moment in enumerate(circuit) if _TAG in moment.tags), None)


def split(circuit: cirq.Circuit) -> tuple[cirq.Circuit, cirq.Circuit]:
    """Returns the two circuits that `join` was given. With no hand-over, all is the referee's."""
    index = position(circuit) or 0
    return circuit[:index], unmarked(circuit[index:])


def rewrite_sides(
    circuit: cirq.Circuit, rewrite: Callable[[cirq.Circuit, cirq.Circuit], Iterable[cirq.Circuit]]
) -> cirq.Circuit:
    """Returns the circuit with both sides of its hand-over rewritten, and the mark between them.

    Args:
        circuit: If it has no hand-over, all of it is the referee's, and the result has none.
        rewrite: Takes the senders' circuit and the referee's, and gives the two new ones.
    """
    senders, referee = rewrite(*split(circuit))
    return referee if position(circuit) is None else join(senders, referee)


def with_noise_in_transit(
    circuit: cirq.Circuit, channel: cirq.Gate, sent: Iterable[cirq.Qid]
) -> cirq.Circuit:
    """Returns the circuit with a one-qubit channel on each sent qubit, just before the referee."""
    index = position(circuit) or 0
    noise = cirq.Moment(channel.on(q).with_tags(cirq.VirtualTag(), IN_TRANSIT) for q in sent)
    return cirq.Circuit.from_moments(*circuit.moments[:index], noise, *circuit.moments[index:])


def unmarked(circuit: cirq.Circuit) -> cirq.Circuit:
    """Returns the circuit without the mark, which would show in its JSON."""
    return cirq.Circuit.from_moments(
        *(cirq.Moment.from_ops(*moment) if _TAG in moment.tags else moment for moment in circuit)
    )
