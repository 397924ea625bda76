"""How long a fingerprint's circuit takes to export or compile, found without building it."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import cirq

from cirq_supercheq.encodings.encoding import MAX_CIRCUIT_GATES, Encoding, require_buildable
from cirq_supercheq.encodings.layout import CircuitCounts
from cirq_supercheq.encodings.phase.base import PhaseEncoding
from cirq_supercheq.encodings.random.base import LayeredEncoding
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.validation import require_memory

# These were measured on hypergraph, qudit, code and random circuits, on an AMD EPYC.
_SECONDS_TO_WRITE_GATE, _SECONDS_TO_COMPILE_GATE = 9e-5, 3e-4
_SECONDS_PER_JSON_BYTE, _MEMORY_PER_JSON_BYTE = 2e-7, 8
# For circuits with ancillas. About half of the CZs that their rows could hold are there.
_JSON_BYTES_PER_GATE, _JSON_BYTES_PER_CZ = 500, 50
# Samples of these sizes take a fraction of a second.
_SAMPLE_GATES, _SAMPLE_JSON_BYTES, _SAMPLE_DEPTH = 2000, 200_000, 64


def seconds_to_spell_out(
    encoding: Encoding, data: Bits, counts: CircuitCounts, *, is_compiled: bool = False
) -> float:
    """Returns roughly how long it takes to write a circuit as QASM, or to compile it.

    Raises:
        TooLargeError: If it comes to more standard gates than Cirq can hold with ease.
    """
    _require_circuit(encoding, data, counts)
    gates = counts.gates + counts.czs
    if counts.ands is None:
        gates = _standard_gates(encoding, data, counts.gates)
        if (rounded := int(float(f"{gates:.2g}"))) > MAX_CIRCUIT_GATES:
            instead = _way_to_shorten(encoding)
            with contextlib.suppress(TooLargeError):
                seconds_to_write_json(encoding, data, counts)
                instead += "; or keep its gates whole with --output circuit.json"
            require_buildable(rounded, "Written out in standard gates, this circuit", f"{instead}.")
    return gates * (_SECONDS_TO_COMPILE_GATE if is_compiled else _SECONDS_TO_WRITE_GATE)


def seconds_to_write_json(encoding: Encoding, data: Bits, counts: CircuitCounts) -> float:
    """Returns roughly how long it takes to build a circuit and write it as Cirq JSON.

    Raises:
        TooLargeError: If that would not fit in memory.
    """
    _require_circuit(encoding, data, counts)
    size = _json_bytes(encoding, data, counts)
    instead = f"{_way_to_shorten(encoding)}."
    require_memory(_MEMORY_PER_JSON_BYTE * size, "Writing this circuit as JSON", instead)
    return size * _SECONDS_PER_JSON_BYTE


def _way_to_shorten(encoding: Encoding) -> str:
    """Returns the advice for a circuit that is too long to export."""
    if isinstance(encoding, PhaseEncoding):
        return "Lend it ancillas, as with --ancillas 100, which shortens it greatly"
    return "Use fewer qubits or layers"


def _require_circuit(encoding: Encoding, data: Bits, counts: CircuitCounts) -> None:
    if counts.gates > MAX_CIRCUIT_GATES:
        encoding.gate(data)  # Raises the encoding's own refusal, which names the ancillas to use.


def _standard_gates(encoding: Encoding, data: Bits, num_gates: int) -> int:
    from supercheq_compiler.qasm import to_qasm

    operations = _typical_operations(encoding, data)
    return _scaled_up(operations, num_gates, lambda run: to_qasm(run).count(";"), _SAMPLE_GATES)


def _json_bytes(encoding: Encoding, data: Bits, counts: CircuitCounts) -> int:
    if counts.ands is not None:
        return _JSON_BYTES_PER_GATE * counts.gates + _JSON_BYTES_PER_CZ * counts.czs
    operations = _typical_operations(encoding, data)
    return _scaled_up(operations, counts.gates, lambda x: len(cirq.to_json(x)), _SAMPLE_JSON_BYTES)


def _typical_operations(encoding: Encoding, data: Bits) -> Iterator[cirq.Operation]:
    """Yields operations like those of the file's circuit without ancillas, each built on demand."""
    qubits = cirq.LineQubit.range(encoding.qubits_needed(data.num_bits))
    if isinstance(encoding, PhaseEncoding):
        operations = cirq.flatten_to_ops(encoding._operations(data, qubits))
        return (operation for operation in operations if len(operation.qubits) > 1)
    # A random circuit has the same kinds of gate for every file and at every depth.
    if isinstance(encoding, LayeredEncoding):
        fields: Any = encoding
        encoding = dataclasses.replace(fields, depth=min(encoding.depth, _SAMPLE_DEPTH))
    return cirq.flatten_to_ops(encoding._operations(Bits(b"", 0), qubits))


def _scaled_up(
    operations: Iterator[cirq.Operation],
    num_gates: int,
    size_of: Callable[[cirq.Circuit], int],
    enough: int,
) -> int:
    """Returns about the size of `num_gates` such operations, from a sample of size `enough`.

    Neighbouring gates share work, so ever longer runs are measured, and the last is the sample.
    """
    sampled = size = 0
    while size < enough and (run := list(itertools.islice(operations, 2 * sampled + 1))):
        if len(run) < sampled:
            break
        sampled, size = len(run), size_of(cirq.Circuit(run))
    return num_gates * size // sampled if sampled else num_gates
