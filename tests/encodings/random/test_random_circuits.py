import itertools
import pickle

import cirq
import cirq_superstaq as css
import networkx as nx
import numpy as np
import pytest
import scipy.stats

import cirq_supercheq as csq

ENCODINGS = [
    csq.HaarEncoding(3, nonce=1),
    csq.BrickworkEncoding(3, 2),
    csq.LocalRandomEncoding(4, 1),
    csq.QuantumVolumeEncoding(3, 2),
    csq.NeutralAtomEncoding(3, 2),
    csq.NeutralAtomEncoding(3, 2, "all"),
    csq.NeutralAtomEncoding(3, 1, nx.cycle_graph(3)),
]
LAYERED = [
    csq.BrickworkEncoding,
    csq.LocalRandomEncoding,
    csq.QuantumVolumeEncoding,
    csq.NeutralAtomEncoding,
]
FILES = [number.to_bytes(2) for number in range(4000)]


@pytest.mark.parametrize("encoding", ENCODINGS, ids=repr)
def test_encodings_are_values(encoding):
    assert eval(repr(encoding), {"csq": csq}) == encoding
    assert cirq.read_json(json_text=cirq.to_json(encoding)) == encoding
    assert hash(pickle.loads(pickle.dumps(encoding))) == hash(encoding)


@pytest.mark.parametrize("encoding", ENCODINGS, ids=repr)
def test_circuits_move_to_any_qubits_and_serialise_for_superstaq(encoding):
    qubits = cirq.GridQubit.rect(1, encoding.num_qubits)[::-1]
    circuit = encoding.circuit(b"file", qubits)
    (restored,) = css.deserialize_circuits(css.serialize_circuits(circuit))
    expected = encoding.state_vector(b"file")
    np.testing.assert_allclose(
        restored.final_state_vector(qubit_order=qubits), expected, atol=1e-12
    )
    np.testing.assert_allclose(cirq.unitary(encoding.gate(b"file"))[:, 0], expected, atol=1e-12)


@pytest.mark.parametrize("encoding", ENCODINGS, ids=repr)
def test_each_family_works_with_compare_and_comparison(encoding):
    assert csq.compare(b"same", b"same", encoding, seed=0).equal
    assert not csq.compare(b"this", b"that", encoding, seed=0).equal
    comparison = csq.Comparison(encoding, b"this", b"that")
    estimate = comparison.estimate(cirq.Simulator(seed=0).run(comparison.circuit, repetitions=4000))
    exact = abs(np.vdot(encoding.state_vector(b"this"), encoding.state_vector(b"that"))) ** 2
    assert estimate.fidelity == pytest.approx(exact, abs=5 / np.sqrt(4000))


@pytest.mark.parametrize("family", LAYERED)
def test_gates_needed_bounds_every_circuit_and_is_exact_for_fixed_structures(family):
    for n, depth in itertools.product(range(1, 9), range(4)):
        encoding = family(n, depth)
        circuit = encoding.circuit(b"x")
        count = len(list(circuit.all_operations()))
        assert len(circuit.all_qubits()) == n
        assert count <= encoding.gates_needed(8)
        assert count == encoding.gates_needed(8) or not hasattr(encoding, "template")


@pytest.mark.parametrize("n", range(1, 7))
def test_haar_gate_counts(n):
    operations = list(csq.HaarEncoding(n).circuit(b"x").all_operations())
    assert len(operations) == csq.HaarEncoding(n).gates_needed(8)
    assert sum(op.gate == cirq.CNOT for op in operations) == 2 ** (n + 1) - 2 * n - 2


def test_costs_of_huge_encodings_need_no_circuit():
    assert csq.NeutralAtomEncoding(10**12, 1).gates_needed(1) == 2 * (10**12 + 2) + 2 * 10**6 * (
        10**6 - 1
    )
    assert csq.BrickworkEncoding(10**9 + 1, 10**20).gates_needed(1) == 10**29 // 2
    with pytest.raises(csq.TooLargeError, match="gates"):
        csq.HaarEncoding(54).circuit(b"x")
    with pytest.raises(csq.TooLargeError, match="state vector on 54 qubits"):
        csq.HaarEncoding(54).state_vector(b"x")


def test_the_grid_is_networkx_grid_in_four_moments():
    circuit = csq.NeutralAtomEncoding(12, 1).circuit(b"x")
    edges = {tuple(q.x for q in op.qubits) for op in circuit.all_operations() if op.gate == cirq.CZ}
    assert edges == {(4 * r + c, 4 * s + d) for (r, c), (s, d) in nx.grid_2d_graph(3, 4).edges}
    assert len(circuit) == 3 + 4 + 3


def test_wiring_lists_the_czs_that_all_files_share():
    encoding = csq.NeutralAtomEncoding(5, 2)
    czs = [op for op in encoding.circuit(b"x").all_operations() if op.gate == cirq.CZ]
    assert sorted(encoding.wiring()) == sorted(tuple(q.x for q in op.qubits) for op in czs)
    assert csq.NeutralAtomEncoding(5, 2, "all").wiring() == ()


def test_su4_gates_are_special_and_have_the_haar_trace_moments():
    encoding = csq.BrickworkEncoding(2, 1)
    matrices = encoding.layers(encoding.seeds(FILES))[0].matrices[:, 0]
    np.testing.assert_allclose(np.linalg.det(matrices), 1, atol=1e-12)
    traces = np.trace(matrices, axis1=1, axis2=2)
    # E|tr U|^2k = k! up to k = 4, and E (tr U)^4 = 1 on SU(4), where it is 0 on U(4).
    for samples, mean in [
        (traces, 0),
        (abs(traces) ** 2, 1),
        (abs(traces) ** 4, 2),
        (traces**4, 1),
    ]:
        assert abs(samples.mean() - mean) < 4 * samples.std() / np.sqrt(len(samples))


@pytest.mark.parametrize(
    ("encoding", "choices"),
    [(csq.LocalRandomEncoding(6, 1), 5), (csq.QuantumVolumeEncoding(4, 1), 24)],
)
def test_random_targets_are_uniform(encoding, choices):
    targets = encoding.layers(encoding.seeds(FILES))[0].targets
    counts = np.unique(targets, axis=0, return_counts=True)[1]
    assert len(counts) == choices
    assert scipy.stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    "encoding", [csq.HaarEncoding(3), csq.NeutralAtomEncoding(4, 2), ENCODINGS[-1]], ids=repr
)
def test_a_resolved_template_is_the_circuit(encoding):
    resolved = cirq.resolve_parameters(encoding.template(), encoding.resolver(b"file"))
    expected = encoding.circuit(b"file")
    assert len(cirq.parameter_names(encoding.template())) == encoding._num_angles()
    for ours, theirs in zip(resolved.all_operations(), expected.all_operations(), strict=True):
        assert ours.qubits == theirs.qubits
        np.testing.assert_allclose(cirq.unitary(ours), cirq.unitary(theirs), rtol=0, atol=1e-12)


@pytest.mark.parametrize(("n", "depth"), [(1, 2), (2, 0), (2, 3), (3, 1), (4, 2)])
def test_a_resolved_brickwork_template_has_the_unitary_of_the_circuit(n, depth):
    encoding = csq.BrickworkEncoding(n, depth)
    resolved = cirq.resolve_parameters(encoding.template(), encoding.resolver(b"file"))
    expected = encoding.circuit(b"file").unitary()
    assert len(cirq.parameter_names(encoding.template())) == encoding._num_angles()
    cirq.testing.assert_allclose_up_to_global_phase(resolved.unitary(), expected, atol=1e-8)


def test_one_template_sweeps_many_files_under_its_own_prefix():
    encoding = csq.NeutralAtomEncoding(3, 1)
    template = encoding.template(prefix="alice")
    assert cirq.parameter_names(template).isdisjoint(cirq.parameter_names(encoding.template()))
    results = cirq.Simulator().simulate_sweep(template, encoding.sweep(FILES[:3], prefix="alice"))
    states = [result.final_state_vector for result in results]
    np.testing.assert_allclose(states, csq.state_vectors(encoding, FILES[:3]), atol=1e-5)


def test_random_pairings_have_no_template():
    with pytest.raises(csq.InvalidInputError, match="no template"):
        csq.NeutralAtomEncoding(connectivity="all").template()


def test_numpy_integers_give_the_same_encoding():
    assert repr(csq.BrickworkEncoding(np.int64(3), np.uint8(2))) == repr(
        csq.BrickworkEncoding(3, 2)
    )


def test_depth_zero_claims_no_separation():
    assert csq.BrickworkEncoding(depth=0).max_fidelity(8) == 1


@pytest.mark.parametrize("family", LAYERED)
@pytest.mark.parametrize(
    "arguments",
    [
        {"num_qubits": 0},
        {"num_qubits": 2.5},
        {"depth": -1},
        {"depth": True},
        {"nonce": -1},
        {"nonce": 2**64},
    ],
)
def test_bad_numbers_are_refused(family, arguments):
    with pytest.raises(csq.InvalidInputError, match=next(iter(arguments))):
        family(**arguments)


@pytest.mark.parametrize(
    ("connectivity", "message"),
    [
        (nx.path_graph(4), "4 nodes, but num_qubits is 3"),
        (nx.Graph([(0, 1), (2, 2)]), "two different qubits"),
        (nx.Graph([(0, "a"), (1, "a")]), "cannot be sorted"),
        ([(0, 3)], "from 0 to 2"),
        ([0, 1], "two different qubits"),
        ("ring", "'grid', 'all' or a networkx graph"),
        (None, "'grid', 'all' or a networkx graph"),
    ],
)
def test_bad_connectivity_is_refused(connectivity, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        csq.NeutralAtomEncoding(3, 1, connectivity)
