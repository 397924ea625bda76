"""`Encoding.circuit(data, ancillas=k)`."""

import collections
import dataclasses
import math

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.foundation.bits import as_bits
from tests.oracles import state_of
from tests.sweeps import exhaustive

MIB, PAULI_PROOF = 8 * 2**20, csq.CodeEncoding(pauli_proof=True)


def random_bits(num_bits):
    return as_bits(np.random.default_rng(num_bits).integers(2, size=num_bits))


def signs_along(circuit, points):
    """Follows basis states, one in each bit of an integer, through all but the Hadamards."""
    columns = (
        int.from_bytes(np.packbits(column, bitorder="little"), "little") for column in points.T
    )
    start = dict(enumerate(columns))
    values, sign = collections.defaultdict(int, start), 0
    assert circuit[0] == cirq.Moment(cirq.H.on_each(cirq.LineQubit.range(len(start))))
    for op in circuit[1:].all_operations():
        first, *others = (qubit.x for qubit in op.qubits)
        if isinstance(op.gate, csq.CzRowGate):
            parity = 0
            for target in others:
                parity ^= values[target]
            sign ^= values[first] & parity
        elif op.gate == cirq.CCX:
            values[others[1]] ^= values[first] & values[others[0]]
        elif op.gate == cirq.CX:
            values[others[0]] ^= values[first]
        else:
            assert op.gate == cirq.Z
            sign ^= values[first]
    assert all(value == start.get(qubit, 0) for qubit, value in values.items())
    return [bool(sign >> index & 1) for index in range(len(points))]


def assert_counted(circuit, counts, num_qubits):
    gates = collections.Counter(op.gate for op in circuit.all_operations())
    rows = {gate: n for gate, n in gates.items() if isinstance(gate, csq.CzRowGate)}
    assert (gates[cirq.CCX], sum(rows.values())) == (2 * counts.ands, counts.rows)
    assert sum(gate.num_targets * n for gate, n in rows.items()) <= counts.czs
    assert gates.total() <= counts.gates
    targets = (op.qubits[-1].x for op in circuit.all_operations() if op.gate == cirq.CCX)
    assert max(targets, default=num_qubits - 1) + 1 == num_qubits + counts.ancillas


def distinct_counts(encoding, num_bits, most):
    """Returns each size that up to `most` ancillas give, with the fewest that do."""
    return {encoding.circuit_counts(num_bits, k): k for k in reversed(range(most + 1))}


@pytest.mark.parametrize(
    ("encoding", "num_bits"),
    [
        (csq.CodeEncoding(), 0),
        (csq.CodeEncoding(), 5),
        (csq.CodeEncoding(), 36),
        (PAULI_PROOF, 9),
        (csq.HypergraphEncoding(3), 20),
        (csq.HypergraphEncoding(4), 12),
        (csq.HypergraphEncoding(5), 6),
        (csq.QuditHypergraphEncoding(3, 2), 8),
        (csq.QuditHypergraphEncoding(4, 2), 2),
    ],
    ids=str,
)
def test_the_state_in_cirqs_simulator_for_every_number_of_ancillas(encoding, num_bits):
    data, width = random_bits(num_bits), encoding.qubits_needed(num_bits)
    for counts, ancillas in distinct_counts(encoding, num_bits, 100).items():
        circuit = encoding.circuit(data, ancillas=ancillas)
        assert counts.ancillas == ancillas or counts.ands == 0
        whole = state_of(circuit).reshape(1 << width, -1)
        np.testing.assert_allclose(whole[:, 0], encoding.state_vector(data), atol=1e-9)


@pytest.mark.parametrize(
    ("encoding", "num_bits"),
    [
        (csq.CodeEncoding(), 400),
        (PAULI_PROOF, 2000),
        (csq.HypergraphEncoding(3), 500),
        exhaustive(csq.HypergraphEncoding(4), 900),
        exhaustive(csq.HypergraphEncoding(6), 900),
        (csq.HypergraphEncoding(7), 300),
        (csq.QuditHypergraphEncoding(4, 3), 300),
        (csq.QuditHypergraphEncoding(6, 2), 150),
    ],
    ids=str,
)
def test_phases_and_counts_for_every_number_of_ancillas(encoding, num_bits):
    data, width = random_bits(num_bits), encoding.qubits_needed(num_bits)
    points = np.random.default_rng(0).random((300, width)) < 0.7
    sizes = [x for x in distinct_counts(encoding, num_bits, 400).items() if x[0].ands is not None]
    for counts, ancillas in sizes:
        circuit = encoding.circuit(data, ancillas=ancillas)
        assert signs_along(circuit, points) == encoding.phases(data, points).tolist()
        assert_counted(circuit, counts, width)
    ands = [counts.ands for counts, _ in sizes]
    assert ands == sorted(ands)  # More ancillas never cost more.


def test_the_counts_of_a_megabyte():
    counts = PAULI_PROOF.circuit_counts(MIB, 1300)
    assert (counts.ands, counts.ancillas) == (20 * 63 + 2**14 - 15, 20 * 63 + 13)


@pytest.mark.exhaustive
def test_the_circuit_of_a_megabyte():
    data = as_bits(np.random.default_rng(0).bytes(2**20))
    circuit = PAULI_PROOF.circuit(data, ancillas=1300)
    assert_counted(circuit, PAULI_PROOF.circuit_counts(MIB, 1300), 40)
    points = np.random.default_rng(1).random((60, 40)) < 0.7
    assert signs_along(circuit, points) == PAULI_PROOF.phases(data, points).tolist()


def test_a_hypergraph_of_order_four_needs_only_its_pairs():
    counts = csq.HypergraphEncoding(4).circuit_counts(MIB, 10_000)
    assert counts.ancillas < counts.ands <= math.comb(121, 2)
    assert csq.HypergraphEncoding(4).circuit_counts(MIB, 1300).ands < 3 * counts.ands


def test_a_graph_takes_rows_only_where_it_would_be_too_long():
    graph = csq.GraphEncoding()
    assert graph.circuit("1011", ancillas=9) == graph.circuit("1011")
    data = as_bits(bytes(2**18 - 1) + b"\x5a")
    points = np.random.default_rng(0).random((50, 2049)) < 0.7
    assert (
        signs_along(graph.circuit(data, ancillas=1), points) == graph.phases(data, points).tolist()
    )


@dataclasses.dataclass(frozen=True)
class Negated(csq.HypergraphEncoding):
    def _operations(self, bits, qubits):
        return [super()._operations(bits, qubits), cirq.Z(qubits[0])]


@pytest.mark.parametrize("encoding", [csq.BrickworkEncoding(3, 2), Negated()], ids=str)
def test_other_encodings_return_their_usual_circuit(encoding):
    assert encoding.circuit("1011", ancillas=50) == encoding.circuit("1011")
    assert encoding.circuit_counts(4, 50) == csq.CircuitCounts(encoding.gates_needed(4))


def test_the_ancillas_follow_the_given_qubits():
    encoding, expected = csq.HypergraphEncoding(3), csq.HypergraphEncoding(3).state_vector("1011")
    for qubits in (cirq.LineQubit.range(9, 5, -1), cirq.GridQubit.rect(2, 2)):
        circuit = encoding.circuit("1011", qubits, ancillas=1)
        (ancilla,) = circuit.all_qubits() - set(qubits)
        assert ancilla in (cirq.q(10), cirq.q("ancilla0"))
        np.testing.assert_allclose(state_of(circuit, [*qubits, ancilla])[::2], expected, atol=1e-9)
        cirq.testing.assert_json_roundtrip_works(circuit)


def test_bad_input():
    for ancillas in (-1, 1.5, None):
        with pytest.raises(csq.InvalidInputError, match="ancillas must be a whole number"):
            PAULI_PROOF.circuit("1", ancillas=ancillas)
    for ancillas in (0, 5, 19):
        with pytest.raises(csq.TooLargeError, match=r"With ancillas=(\d+)") as refusal:
            PAULI_PROOF.circuit(bytes(2**20), ancillas=ancillas)
    advised = int(refusal.value.args[0].split("ancillas=")[1].split()[0])
    assert advised < 100 and PAULI_PROOF.circuit_counts(MIB, advised).gates <= 2_000_000
