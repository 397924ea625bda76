"""A preparation's ancillas stay with its sender, and a test knows its own width."""

import dataclasses

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.referee.base import Parties, side_by_side
from supercheq_devices import hand_over
from tests.oracles import outcome_probabilities

GRAPH = csq.GraphEncoding()
TESTS = [csq.DestructiveSwapTest(), csq.StandardSwapTest(), csq.CollectiveSwapTest(2)]


@dataclasses.dataclass(frozen=True)
class ViaAncilla(csq.Encoding):
    """Graph states, with each CZ made by way of one more qubit."""

    cleans_up: bool = True
    guarantee = "proven"

    def qubits_needed(self, num_bits):
        return GRAPH.qubits_needed(num_bits)

    def gates_needed(self, num_bits):
        return 3 * GRAPH.gates_needed(num_bits)

    def max_fidelity(self, num_bits):
        return 1 / 4

    def _operations(self, bits, qubits):
        # It sorts before every line qubit, so its position does not give it away.
        ancilla = cirq.LineQubit(-1)
        yield cirq.H.on_each(qubits)
        for a, b in GRAPH.hyperedges(bits):
            copy = cirq.CX(qubits[a], ancilla)
            yield [copy, cirq.CZ(ancilla, qubits[b]), [copy] * self.cleans_up]


@dataclasses.dataclass(frozen=True)
class Twice(csq.SwapTest):
    """Two destructive tests, which must both pass."""

    def _parties(self, alice, bob):
        senders, (a, b, c, d) = side_by_side([alice, alice, bob, bob])
        left, right = a + b, c + d
        measure = cirq.measure(*left, *right, key="referee")
        return Parties(
            senders, cirq.Circuit(map(cirq.CX, left, right), cirq.H.on_each(left), measure)
        )

    def passes(self, bits):
        a, b, c, d = np.split(bits, 4, axis=1)
        return ((a & c).sum(axis=1) % 2 == 0) & ((b & d).sum(axis=1) % 2 == 0)

    def pass_probability(self, fidelity):
        return ((1 + fidelity) / 2) ** 2


def exact_estimate(comparison):
    rows, chances = outcome_probabilities(comparison.circuit)
    return comparison.estimate(
        {"".join(map(str, r)): 1e9 * p for r, p in zip(rows, chances, strict=True)}
    )


@pytest.mark.parametrize("test", [*TESTS, Twice()], ids=str)
@pytest.mark.parametrize("a, b, fidelity", [("1", "1", 1), ("1", "0", 1 / 4)])
def test_every_swap_test_compares_the_sent_qubits_alone(test, a, b, fidelity):
    comparison = csq.Comparison(ViaAncilla(), a, b, test)
    assert exact_estimate(comparison).fidelity == pytest.approx(fidelity, abs=1e-6)
    _, referee = hand_over.split(comparison.circuit)
    assert cirq.num_qubits(referee) == test.width(2) < cirq.num_qubits(comparison.circuit)


@pytest.mark.parametrize("name", ["sqale:3x4", "algiers", "diraq:10"])
def test_ancillas_are_compiled_for_a_device(name):
    options = {"device": csq.device_named(name), "sampler": csq.NoisySampler(cirq.NO_NOISE, 0)}
    assert csq.compare("101", "101", ViaAncilla(), **options).num_qubits == 3
    assert csq.compare("101", "101", ViaAncilla(), **options)
    assert not csq.compare("101", "000", ViaAncilla(), **options)


def test_ancillas_are_not_twirled_as_if_they_were_sent():
    class Proven(ViaAncilla):
        bound_survives_pauli_noise = is_clifford = True

    job = csq.Job(Proven(), ["101", "101"], twirls=12, shots=10, error=0.01, seed=0)
    job.run(csq.StimSampler(0))
    assert job.result().verdict().passes == 120 and job.result().verdict().classical_bits == 72


@pytest.mark.parametrize("backend", ["cirq", "qsim"])
def test_states_and_gates_leave_the_ancillas_out(backend):
    encoding, expected = ViaAncilla(), GRAPH.state_vector("101")
    np.testing.assert_allclose(encoding.state_vector("101"), expected, atol=1e-12)
    states = csq.state_vectors(encoding, ["101"], backend=backend)
    np.testing.assert_allclose(states, [expected], atol=1e-6)
    np.testing.assert_allclose(cirq.unitary(encoding.gate("101"))[:, 0], expected, atol=1e-12)
    assert csq.fidelity(encoding, "101", "100") == pytest.approx(1 / 4)


def test_what_cannot_work_is_refused():
    dirty = ViaAncilla(cleans_up=False)
    for options in ({}, {"sampler": cirq.Simulator()}):
        with pytest.raises(csq.InvalidInputError, match="Uncompute its ancillas"):
            csq.compare("1", "1", dirty, **options)
    with pytest.raises(csq.InvalidInputError, match="no preparation with ancillas"):
        csq.Comparison(ViaAncilla(), "1", "1", csq.InterferenceTest())


@pytest.mark.parametrize(
    "test", [*TESTS, Twice(), csq.InterferenceTest(), csq.InterferenceTest("real")], ids=str
)
def test_a_tests_width_is_that_of_its_circuit(test):
    assert test.width(3) == cirq.num_qubits(csq.Comparison(GRAPH, "101", "110", test).circuit)


@pytest.mark.parametrize("fidelity", [0, 0.1, 0.5, 1])
def test_an_estimate_inverts_a_tests_own_pass_probability(fidelity):
    tally = csq.Tally(round(1e8 * Twice().pass_probability(fidelity)), 10**8)
    estimate = Twice().estimate_from_tally(tally)
    assert estimate.fidelity == pytest.approx(fidelity, abs=1e-6)
    assert estimate.low - 1e-9 <= fidelity <= estimate.high + 1e-9
