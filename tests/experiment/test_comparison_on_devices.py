"""Every encoding and test, compiled for every kind of device, against Cirq's own overlaps."""

import itertools

import cirq
import cirq_superstaq as css
import numpy as np
import pytest

import cirq_supercheq as csq
from tests.compiler.harness import count_two_qubit_gates, exact_distribution
from tests.sweeps import sweep

# Each encoding with two files whose fidelity is neither 0 nor 1.
ENCODINGS = [
    (csq.GraphEncoding(), "110", "011"),
    (csq.HypergraphEncoding(3), "1", "0"),
    (csq.CodeEncoding(), "1011", "1110"),
    (csq.NeutralAtomEncoding(3, 2, "grid"), "0", "1"),
    (csq.NeutralAtomEncoding(2, 2, "all"), "0", "1"),
    (csq.HaarEncoding(3), "0", "1"),
    (csq.BrickworkEncoding(3, 2), "0", "1"),
    (csq.LocalRandomEncoding(3, 1), "0", "1"),
    (csq.QuantumVolumeEncoding(2, 2), "0", "1"),
]
TESTS = [csq.DestructiveSwapTest(), csq.StandardSwapTest(), csq.InterferenceTest()]
DEVICES = [
    csq.SqaleDevice(),
    csq.HeavyHexDevice.algiers(),
    csq.HeavyHexDevice.lattice(2, 8, "ecr"),
    csq.DiraqDevice(10),
    csq.DiraqDevice(10, readout="individual"),
]


def label(value):
    return getattr(value, "name", value if isinstance(value, str) else type(value).__name__)


def overlap(encoding, a, b):
    alice, bob = (encoding.circuit(x).final_state_vector(dtype=np.complex128) for x in (a, b))
    return np.vdot(alice, bob)


def exact_estimate(comparison):
    """Returns the estimate from the counts that Superstaq would give with no shot noise."""
    comparison.device.validate_circuit(comparison.circuit)
    counts = {
        "".join(filter(str.isdigit, "".join(bits for _, bits in outcome))): 1e6 * probability
        for outcome, probability in exact_distribution(comparison.circuit).items()
    }
    return comparison.estimate(counts)


def is_quick(encoding, a, b, test, device):
    """The quick cases have every encoding, and every test once on each device."""
    place = TESTS.index(test) * len(DEVICES) + DEVICES.index(device)
    return (encoding, a, b) == ENCODINGS[place % len(ENCODINGS)]


CASES = [(*files, *rest) for files, *rest in itertools.product(ENCODINGS, TESTS, DEVICES)]


@pytest.mark.parametrize("encoding, a, b, test, device", sweep(CASES, is_quick), ids=label)
def test_the_compiled_comparison_gives_the_fidelity(encoding, a, b, test, device):
    expected = overlap(encoding, a, b)
    assert 1e-3 < abs(expected) ** 2 < 0.99
    estimate = exact_estimate(csq.Comparison(encoding, a, b, test, device))
    assert estimate.fidelity == pytest.approx(abs(expected) ** 2, abs=1e-6)
    if isinstance(test, csq.InterferenceTest):
        assert estimate.overlap == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("device", [DEVICES[1], *sweep([DEVICES[0], *DEVICES[2:]])], ids=label)
@pytest.mark.parametrize(
    "encoding", [csq.HaarEncoding(1), *sweep([csq.NeutralAtomEncoding(1, 1)])], ids=label
)
def test_the_collective_test_gives_the_fidelity(encoding, device):
    comparison = csq.Comparison(encoding, "0", "1", csq.CollectiveSwapTest(2), device)
    expected = abs(overlap(encoding, "0", "1")) ** 2
    assert exact_estimate(comparison).fidelity == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("part", ["real", "imaginary"])
def test_the_two_spin_cell_reads_an_overlap_with_one_cz(part):
    encoding = csq.HaarEncoding(1)
    comparison = csq.Comparison(encoding, "0", "1", csq.InterferenceTest(part), csq.DiraqDevice())
    expected = overlap(encoding, "0", "1")
    expected = expected.real if part == "real" else 1j * expected.imag
    assert exact_estimate(comparison).overlap == pytest.approx(expected, abs=1e-6)
    assert count_two_qubit_gates(comparison.circuit) == 1


def test_sampled_parities_decode_to_the_fidelity():
    comparison = csq.Comparison(csq.GraphEncoding(), "1", "0", device=csq.DiraqDevice(4))
    result = csq.NoisySampler(cirq.NO_NOISE, 0).run(comparison.circuit, repetitions=200)
    estimate = comparison.estimate(result, confidence=0.9999)
    assert estimate.low <= 1 / 4 <= estimate.high < 0.6


@pytest.mark.parametrize(
    "encoding", [csq.NeutralAtomEncoding(4, 2), csq.GraphEncoding()], ids=label
)
def test_on_sqale_bobs_file_changes_none_of_alices_gates_nor_the_referees(encoding):
    def alice_and_referee(bobs_file):
        comparison = csq.Comparison(encoding, "101101", bobs_file, device=csq.SqaleDevice())
        senders, referee = comparison.compiled.stages
        assert css.deserialize_circuits(css.serialize_circuits(comparison.circuit)) == [
            comparison.circuit
        ]
        atoms = [comparison.compiled.initial_mapping[q] for q in cirq.LineQubit.range(4)]
        local = [op for op in senders.all_operations() if len(op.qubits) <= 2]
        return [[op for op in local if atom in op.qubits] for atom in atoms], referee

    assert alice_and_referee("000000") == alice_and_referee("111111") == alice_and_referee("101101")


def test_on_sqale_two_grid_fingerprints_need_no_more_gates_than_each_alone():
    encoding = csq.NeutralAtomEncoding(num_qubits=9, depth=4)
    senders, _ = csq.Comparison(encoding, "0", "1", device=csq.SqaleDevice()).compiled.stages

    def count(circuit, kind):
        return sum(isinstance(op.gate, kind) for op in circuit.all_operations())

    alone = encoding.circuit("0")
    assert count(senders, cirq.CZPowGate) == 2 * count(alone, cirq.CZPowGate)
    assert count(senders, css.ParallelRGate) == count(alone, css.ParallelRGate)


def test_a_comparison_too_wide_for_the_device_is_refused():
    with pytest.raises(csq.TooLargeError, match="diraq"):
        csq.Comparison(csq.GraphEncoding(), "1", "0", device=csq.DiraqDevice())
