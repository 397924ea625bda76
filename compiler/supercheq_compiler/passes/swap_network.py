"""The paper's SWAP network, which interleaves two registers on a line."""

from collections.abc import Sequence

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.operations import is_ignored, is_two_qubit_gate, split_prefix


def interleaving_swaps(n: int) -> list[tuple[int, int]]:
    """Returns the SWAPs that turn a1 ... an b1 ... bn into a1 b1 ... an bn, in n - 1 layers.

    >>> interleaving_swaps(3)
    [(2, 3), (1, 2), (3, 4)]
    """
    return [(i, i + 1) for layer in range(1, n) for i in range(n - layer, n + layer - 1, 2)]


@cirq.transformer
def insert_swap_network(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    line: Sequence[cirq.Qid] | None = None,
) -> cirq.Circuit:
    """Makes the destructive SWAP test act on neighbours of a line, with n (n - 1) / 2 SWAPs.

    The network goes in before the first gates between the two halves of the line. What follows it
    is relabelled, so measurements keep their keys and the order of their bits. Qubit i of the first
    half ends at position 2i, and its partner at 2i + 1.

    >>> line = cirq.LineQubit.range(4)
    >>> test = cirq.Circuit(cirq.CX(line[0], line[2]), cirq.CX(line[1], line[3]))
    >>> print(*insert_swap_network(test).all_operations())
    SWAP(q(1), q(2)) CNOT(q(0), q(1)) CNOT(q(2), q(3))

    Args:
        circuit: Any gates within each half of the line, then gates between qubits i and n + i,
            one-qubit gates and measurements.
        context: Gates with a tag in `tags_to_ignore` are relabelled but need not join neighbours.
            Subcircuits count as single operations, whatever `deep` says.
        line: The 2n qubits in the order of the line; by default the circuit's, sorted.

    Raises:
        InvalidInputError: If `line` is not an even number of distinct qubits that includes the
            circuit's, or a gate after the network joins two qubits that are not partners.
    """
    line = sorted(circuit.all_qubits()) if line is None else list(line)
    n, odd = divmod(len(line), 2)
    if odd or len(set(line)) < len(line) or not circuit.all_qubits() <= set(line):
        raise InvalidInputError(
            "line must be an even number of distinct qubits, and hold all those of the circuit."
        )
    halves = set(line[:n]), set(line[n:])
    before, after = split_prefix(
        circuit.all_operations(),
        lambda op: not cirq.is_measurement(op) and any(h.issuperset(op.qubits) for h in halves),
    )
    partners = [{line[i], line[n + i]} for i in range(n)]
    for op in after:
        if is_two_qubit_gate(op) and set(op.qubits) not in partners and not is_ignored(op, context):
            raise InvalidInputError(
                f"{op} does not join a qubit to its partner in the other half of the line; "
                "`SwapRouter` takes any circuit."
            )
    moved = dict(zip(line, line[::2] + line[1::2], strict=True))
    swaps = [cirq.SWAP(line[i], line[j]) for i, j in interleaving_swaps(n)]
    relabelled = cirq.Circuit(after).transform_qubits(moved)
    return cirq.Circuit.from_moments(*cirq.Circuit(before), *cirq.Circuit(swaps), *relabelled)
