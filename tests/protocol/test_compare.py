import itertools

import cirq
import numpy as np
import pytest
import qsimcirq

import cirq_supercheq as csq
from cirq_supercheq.protocol.budget import cheapest_order, copies_for
from tests.machines import Machine
from tests.oracles import PAPER_FILE, assert_binomial, flipped, outcome_probabilities
from tests.sweeps import sweep

GRAPH = csq.GraphEncoding()
RANDOM_CIRCUITS = [
    csq.NeutralAtomEncoding(7, 3),
    csq.HaarEncoding(4),
    csq.BrickworkEncoding(4, 4),
    csq.LocalRandomEncoding(4, 9),
    csq.QuantumVolumeEncoding(4, 4),
]
ENCODINGS = [GRAPH, csq.HypergraphEncoding(4), csq.CodeEncoding(), *RANDOM_CIRCUITS]


@pytest.mark.parametrize(
    ("num_bytes", "order", "qubits", "copies"),
    [(2**10, 3, 38, 56), (2**20, 4, 121, 111), (2**30, 5, 255, 222), (2**40, 6, 433, 443)],
)
def test_default_order_sends_the_fewest_qubits(num_bytes, order, qubits, copies):
    encoding = cheapest_order(8 * num_bytes, 1e-6)
    assert encoding == csq.HypergraphEncoding(order)
    assert encoding.qubits_needed(8 * num_bytes) == qubits
    assert copies_for(encoding, 8 * num_bytes, 1e-6) == copies


@pytest.mark.parametrize("size", [0, 1, 1024, 700_001])
@pytest.mark.parametrize("encoding", [None, *ENCODINGS[:3], csq.BrickworkEncoding(4, 4)], ids=repr)
def test_verdicts(encoding, size):
    rng = np.random.default_rng(size)
    data = rng.bytes(size)
    verdict = csq.compare(data, bytearray(data), encoding, seed=0)
    assert verdict.equal
    assert verdict.passes == verdict.copies
    assert verdict.qubits_sent == verdict.num_qubits * verdict.copies
    assert verdict.error_bound <= 1e-6
    assert verdict.method.startswith("simulated")
    assert verdict.guarantee.startswith("assumed" if encoding in RANDOM_CIRCUITS else "proven")
    others = [flipped(data, 0), flipped(data, 8 * size - 1), rng.bytes(size)] if size else []
    for other in [data + b"\0", *others]:
        assert not csq.compare(data, other, encoding, seed=0)


@pytest.mark.parametrize(("order", "copies"), [(3, 5), *sweep([(2, 3), (4, 10)])])
def test_one_bit_is_missed_at_the_predicted_rate(order, copies):
    data = np.random.default_rng(0).bytes(300)
    verdicts = [
        csq.compare(data, flipped(data, 1234), csq.HypergraphEncoding(order), error=0.3, seed=seed)
        for seed in range(1500)
    ]
    predicted = ((1 + (1 - 2 ** (1 - order)) ** 2) / 2) ** copies
    assert (verdicts[0].copies, verdicts[0].error_bound) == (copies, predicted)
    assert_binomial(sum(map(bool, verdicts)), len(verdicts), predicted)


@pytest.mark.parametrize("encoding", ENCODINGS, ids=repr)
def test_sampled_pass_rate_agrees_with_the_full_circuit(encoding):
    a, b = PAPER_FILE, "001010110111010"
    comparison = csq.Comparison(encoding, a, b)
    rows, chances = outcome_probabilities(comparison.circuit)
    estimate = csq.estimate_fidelity(encoding, a, b, shots=100_000, seed=0)
    expected = chances[comparison.test.passes(rows)].sum()
    assert_binomial(round(estimate.pass_rate * 100_000), 100_000, expected)


@pytest.mark.parametrize(
    ("encoding", "simulator"),
    [
        *itertools.product(ENCODINGS[:3], [cirq.Simulator, qsimcirq.QSimSimulator]),
        (csq.BrickworkEncoding(2, 1), cirq.Simulator),
        *sweep((encoding, qsimcirq.QSimSimulator) for encoding in RANDOM_CIRCUITS),
    ],
    ids=str,
)
def test_real_circuits_on_a_sampler(encoding, simulator):
    sampler = simulator(seed=0)
    verdict = csq.compare(PAPER_FILE, PAPER_FILE, encoding, sampler=sampler)
    assert verdict.equal
    assert f"simulated: circuits run on {simulator.__name__}" in verdict.method
    assert not csq.compare(PAPER_FILE, "0" + PAPER_FILE[1:], encoding, sampler=sampler)


def test_graph_states_on_stim_at_256_qubits():
    data = np.random.default_rng(0).bytes(1000)
    sampler = csq.StimSampler(seed=0)
    assert csq.compare(data, data, sampler=sampler).equal
    verdict = csq.compare(data, flipped(data, 77), GRAPH, error=1e-300, sampler=sampler)
    assert_binomial(verdict.passes, verdict.copies, 5 / 8)


def test_replicas_are_grouped():
    files = [b"alpha", b"bravo", b"alpha", b"longer", b"bravo", b"bravo"]
    grouping = csq.group_replicas(files, error=1e-6, seed=0)
    assert grouping.groups == ((1, 4, 5), (0, 2), (3,))
    assert 0 < grouping.error_bound <= 1e-6
    assert csq.group_replicas([b"alone"]).groups == ((0,),)


def test_replicas_on_a_machine_share_their_decoys():
    machine, files = Machine(), [b"new", b"new", b"old", b"new", b"longer"]
    options = {"sampler": machine, "device": csq.GenericDevice([(0, 1)]), "shots": 100}
    grouping = csq.group_replicas(files, csq.HaarEncoding(1), 0.01, 0, **options)
    assert grouping.groups == ((0, 1, 3), (2,), (4,)) and grouping.error_bound <= 0.01
    tested = [verdict for verdict in grouping.verdicts.values() if verdict.copies]
    assert len(tested) == 3
    assert machine.shots == sum(v.copies for v in tested) + tested[0].calibration_copies


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"error": error}, "error must be") for error in (0, 1, -1, float("nan"), "small")],
        ({"seed": -1}, "seed must be"),
        ({"encoding": "graph"}, "encoding must be"),
        ({"encoding": csq.HypergraphEncoding(30)}, "lower order"),
        ({"encoding": csq.HypergraphEncoding(80)}, "lower order"),
        ({"encoding": csq.HaarEncoding(60)}, "state vector on 60 qubits"),
        ({"sampler": "qsim"}, "cirq.Sampler"),
        ({"sampler": cirq.Simulator()}, "state vector on 76 qubits"),
        ({"sampler": cirq.DensityMatrixSimulator()}, "density matrix on 76 qubits"),
        ({"sampler": csq.StimSampler(), "encoding": csq.HypergraphEncoding()}, "Use graph states"),
        ({"encoding": csq.Sha256Protocol(), "sampler": cirq.Simulator()}, "classical"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(csq.SupercheqError, match=message):
        csq.compare(bytes(1023) + b"\1", bytes(1024), **options)


def test_a_devices_sampler_brings_its_device_and_the_referee_for_noise():
    verdict = csq.compare("101", "101", sampler=csq.SqaleDevice().sampler(seed=0), error=1e-3)
    assert verdict.equal
    assert verdict.threshold < verdict.copies
    assert "compiled for sqale" in verdict.method


def test_a_whole_atom_array_runs_on_cirqs_simulator():
    sampler = cirq.Simulator(seed=0)
    assert csq.compare("101", "101", sampler=sampler, device=csq.SqaleDevice(), error=1e-3).equal
