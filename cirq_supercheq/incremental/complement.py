"""Complements a block of a graph's adjacency matrix, in O(rows + columns) gates."""

from collections.abc import Sequence

import cirq


def complement_gates(
    left: Sequence[cirq.Qid], right: Sequence[cirq.Qid], ancillas: tuple[cirq.Qid, cirq.Qid]
) -> cirq.Circuit:
    """Returns CZ on every pair from `left` and `right`, as one CZ between the sets' parities."""
    parities = cirq.Circuit(
        (cirq.CX(qubit, ancillas[0]) for qubit in left),
        (cirq.CX(qubit, ancillas[1]) for qubit in right),
    )
    return cirq.Circuit(*parities, cirq.Moment(cirq.CZ(*ancillas)), *parities)
