"""The exact sampler against Stim and Cirq, which run the whole circuit with its encoders."""

import dataclasses

import cirq
import numpy as np
import pytest
import stim
from scipy import stats

import cirq_supercheq as csq
from cirq_supercheq.experiment.links.choice import Scheme
from cirq_supercheq.foundation.bits import as_bits
from cirq_supercheq.link.blocks import Packing
from cirq_supercheq.link.codes import BCH_CODES, BareCode
from cirq_supercheq.link.sampling import sample_struck_tests
from cirq_supercheq.protocol.linked import _simulate
from supercheq_devices import hand_over
from tests.oracles import assert_binomial, outcome_probabilities
from tests.sweeps import exhaustive

GRAPH, TEST = csq.GraphEncoding(), csq.DestructiveSwapTest()


def exact_tally(encoding, files, packing, link, blocks):
    files = [as_bits(file) for file in files]
    experiment = Scheme(encoding, packing, blocks).experiment(files[0].num_bits, link)
    return _simulate(experiment, files, np.random.default_rng(0), None)


def stim_reading(files, packing, link, blocks):
    """Stim adds the errors and erases the lost qubits itself."""
    circuit = TEST.circuit(*(packing.encoded(GRAPH.preparation(file)) for file in files))
    names = {cirq.H: "H", cirq.CZ: "CZ", cirq.CX: "CX"}
    senders, referee = (
        "\n".join(
            f"{names.get(op.gate, 'M')} {' '.join(str(qubit.x) for qubit in op.qubits)}"
            for op in part.all_operations()
        )
        for part in hand_over.split(circuit)
    )
    sent = " ".join(map(str, range(2 * packing.code.length)))
    noise = f"DEPOLARIZE1({link.error}) {sent}\nHERALDED_ERASE({link.loss}) {sent}"
    shots = stim.Circuit(f"{senders}\n{noise}\n{referee}").compile_sampler(seed=1).sample(blocks)
    heralds, bits = np.hsplit(shots, 2)
    return packing.read(bits, np.logical_or(*np.hsplit(heralds, 2)))


def assert_same_rate(hits, trials, other_hits, other_trials):
    table = [[hits, trials - hits], [other_hits, other_trials - other_hits]]
    assert stats.fisher_exact(table).pvalue > 1e-4, table


@pytest.mark.parametrize("is_equal", [True, False])
@pytest.mark.parametrize(
    ("name", "num_bits", "budget", "link"),
    [
        exhaustive("[[63,51,3]]", 1275, 2, csq.Link(0.008)),
        ("[[63,51,3]]", 100, 2, csq.Link(0.005, 0.01)),
        exhaustive("[[127,43,13]]", 903, 12, csq.Link(0.035)),
        ("[[127,43,13]]", 200, 11, csq.Link(0.02, 0.015)),
    ],
    ids=str,
)
def test_graph_states_agree_with_stim(name, num_bits, budget, link, is_equal):
    a = np.random.default_rng(num_bits).integers(2, size=num_bits)
    files, blocks = (a, a ^ (np.arange(num_bits) == 5) * (not is_equal)), 12_000
    code, width = BCH_CODES[name], GRAPH.qubits_needed(num_bits)
    packing = Packing(code, width, code.capacity // width, budget)
    ours, theirs = (
        exact_tally(GRAPH, files, packing, link, blocks),
        stim_reading(files, packing, link, blocks),
    )
    assert_same_rate(ours.reading.is_kept.sum(), blocks, theirs.is_kept.sum(), blocks)
    assert_same_rate(ours.passes, ours.shots, TEST.passes(theirs.copies).sum(), len(theirs.copies))
    assert stats.ttest_ind(ours.reading.errors, theirs.errors).pvalue > 1e-4


@pytest.mark.parametrize(
    ("is_equal", "budget", "kept", "passing"),
    [(True, 2, 1, 0.954), (True, 0, 0.55, 0.9999), (False, 2, 1, 0.613), (False, 0, 0.55, 0.6245)],
)
def test_seven_qubits_in_the_hamming_code(is_equal, budget, kept, passing):
    a = "101100111000101110101"
    packing = Packing(BCH_CODES["[[15,7,3]]"], 7, 1, budget)
    files = a, a if is_equal else "0" + a[1:]
    tally = exact_tally(GRAPH, files, packing, csq.Link(0.02), 200_000)
    assert tally.shots / 200_000 == pytest.approx(kept, abs=0.005)
    assert tally.rate == pytest.approx(passing, abs=0.005)


@pytest.mark.parametrize(
    ("encoding", "files"),
    [
        (csq.CodeEncoding(pauli_proof=True), ("10", "10")),
        (csq.CodeEncoding(pauli_proof=True, field_bits=3), ("101100110", "001100111")),
        (csq.QuditHypergraphEncoding(2, 2), ("10", "11")),
    ],
    ids=str,
)
def test_small_fingerprints_agree_with_cirq(encoding, files):
    width = encoding.qubits_needed(len(files[0]))
    noise = cirq.depolarize(0.05).on_each(cirq.LineQubit.range(width))
    # Each party's density matrix is found apart, and the test passes with (1 + Tr(ab))/2.
    alice, bob = (cirq.final_density_matrix(encoding.circuit(file) + noise) for file in files)
    packing = Packing(BareCode(width), width, 1, 0)
    tally = exact_tally(encoding, files, packing, csq.Link(0.05), 100_000)
    assert_binomial(tally.passes, tally.shots, (1 + np.trace(alice @ bob).real) / 2)


@dataclasses.dataclass(frozen=True)
class Rotations(csq.Encoding):
    """No phase state."""

    def qubits_needed(self, num_bits):
        return num_bits

    gates_needed = qubits_needed

    def _operations(self, bits, qubits):
        return [cirq.ry(0.7 + bit).on(q) for bit, q in zip(bits.unpacked(), qubits, strict=True)]


@pytest.mark.parametrize(
    ("encoding", "files"),
    [
        (csq.CodeEncoding(pauli_proof=True, field_bits=3), ("101100110", "001100111")),
        (csq.CodeEncoding(pauli_proof=True), ("1", "1")),
        (csq.HypergraphEncoding(3), ("1011", "1011")),
        (Rotations(), ("10", "00")),
    ],
    ids=str,
)
def test_each_pauli_agrees_with_cirqs_circuit(encoding, files):
    rng, width = np.random.default_rng(2), encoding.qubits_needed(len(files[0]))
    for pauli in rng.random((12, 2 * width)) < 0.3:
        struck = encoding.circuit(files[0])
        for gate, where in zip((cirq.Z, cirq.X), pauli.reshape(2, -1), strict=True):
            struck.append(gate.on_each(map(cirq.LineQubit, np.flatnonzero(where).tolist())))
        rows, chances = outcome_probabilities(TEST.circuit(struck, encoding.circuit(files[1])))
        passes = sample_struck_tests(
            encoding, *map(as_bits, files), np.tile(pauli, (20_000, 1)), rng
        )
        assert_binomial(passes.sum(), len(passes), round(chances @ TEST.passes(rows), 9))
