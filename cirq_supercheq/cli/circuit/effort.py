"""How long a fingerprint's circuit takes to export or compile, found without building it."""

import itertools

import cirq

from cirq_supercheq.encodings.encoding import MAX_CIRCUIT_GATES, Encoding, require_buildable
from cirq_supercheq.encodings.layout import CircuitCounts
from cirq_supercheq.encodings.phase.base import PhaseEncoding
from cirq_supercheq.foundation.bits import Bits

# For each gate that comes out, measured on hypergraph, qudit and code circuits on an AMD EPYC.
_SECONDS_TO_WRITE, _SECONDS_TO_COMPILE = 9e-5, 3e-4
# A sample of this many gates takes a fraction of a second.
_ENOUGH_WRITTEN = 2000


def seconds_to_spell_out(
    encoding: Encoding, data: Bits, counts: CircuitCounts, *, is_compiled: bool = False
) -> float:
    """Returns roughly how long it takes to write a circuit as QASM, or to compile it.

    Raises:
        TooLargeError: If it comes to more standard gates than Cirq can hold with ease.
    """
    if counts.gates > MAX_CIRCUIT_GATES:
        encoding.gate(data)  # Raises the encoding's own refusal, which names the ancillas to use.
    gates = counts.gates + counts.czs
    if counts.ands is None:
        gates = _standard_gates(encoding, data, counts.gates)
        require_buildable(
            int(float(f"{gates:.2g}")),
            "Written out in standard gates, this circuit",
            "Lend it ancillas, as with --ancillas 100, which shortens it greatly; or keep its wide "
            "gates whole with --output circuit.json.",
        )
    return gates * (_SECONDS_TO_COMPILE if is_compiled else _SECONDS_TO_WRITE)


def _standard_gates(encoding: Encoding, data: Bits, num_gates: int) -> int:
    """Returns about how many standard gates a circuit of `num_gates` without ancillas comes to.

    Only phase encodings have wide gates. Neighbours among those share work, so ever longer runs
    of them are written out, and the last is the sample.
    """
    if not isinstance(encoding, PhaseEncoding):
        return num_gates
    from supercheq_compiler.qasm import to_qasm

    qubits = cirq.LineQubit.range(encoding.qubits_needed(data.num_bits))
    operations = cirq.flatten_to_ops(encoding._operations(data, qubits))
    wide = (operation for operation in operations if len(operation.qubits) > 1)
    sampled = written = 0
    while written < _ENOUGH_WRITTEN and (run := list(itertools.islice(wide, 2 * sampled + 1))):
        if len(run) < sampled:
            break
        sampled, written = len(run), to_qasm(cirq.Circuit(run)).count(";")
    return num_gates * written // sampled if sampled else num_gates
