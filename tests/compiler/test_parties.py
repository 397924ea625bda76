"""The parties stay apart, and every encoding and test gives the right fidelity on every device."""

import itertools

import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import stim

import cirq_supercheq as csq
from supercheq_compiler import compile_parties, pipeline
from supercheq_devices import DiraqDevice, HeavyHexDevice, SqaleDevice
from supercheq_devices.machines.sqale import without_spectators
from tests.compiler.harness import (
    assert_same_action,
    assert_same_distribution,
    count_two_qubit_gates,
    exact_distribution,
    random_circuit,
    random_graph_state,
    random_hypergraph_state,
    stim_simulator,
)
from tests.sweeps import exhaustive, seeds, sweep

ALGIERS = HeavyHexDevice.algiers()
DEVICES = {"algiers": ALGIERS, "sqale": SqaleDevice(3, 3), "diraq": DiraqDevice(9)}
on_each_device = pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES.keys())
DESTRUCTIVE = csq.DestructiveSwapTest()
TESTS = [DESTRUCTIVE, csq.StandardSwapTest(), csq.CollectiveSwapTest(1), csq.InterferenceTest()]
ENCODINGS = [
    (csq.GraphEncoding(), "110", "011"),
    (csq.HypergraphEncoding(3), "1", "0"),
    (csq.CodeEncoding(), "10", "01"),
    (csq.NeutralAtomEncoding(2, depth=1), "0", "1"),
    (csq.HaarEncoding(2), "0", "1"),
    (csq.BrickworkEncoding(2, depth=1), "0", "1"),
    (csq.LocalRandomEncoding(3, depth=1), "0", "1"),
    (csq.QuantumVolumeEncoding(2, depth=1), "0", "1"),
]


def exact_estimate(test, compiled):
    """Returns the test's estimate from exact probabilities, given to it as fractional counts."""
    distribution = exact_distribution(compiled.circuit, compiled.decode)
    return test.estimate(
        {"".join(filter(str.isdigit, bits)): 1e9 * p for ((_, bits),), p in distribution.items()}
    )


def is_on_a_diagonal(name, test, case):
    """Picks a third of the cases, among which each encoding meets each test and each device."""
    return (TESTS.index(test) + ENCODINGS.index(case)) % 3 == list(DEVICES).index(name)


@pytest.mark.parametrize(
    ("name", "test", "case"),
    sweep(itertools.product(DEVICES, TESTS, ENCODINGS), is_on_a_diagonal),
)
def test_every_encoding_and_test_gives_the_fidelity(name, test, case):
    device, (encoding, a, b) = DEVICES[name], case
    alice, bob = encoding.circuit(a), encoding.circuit(b)
    compiled = compile_parties(*test.parties(alice, bob), device)
    device.validate_circuit(compiled.circuit)
    overlap = np.vdot(*(circuit.final_state_vector(dtype=complex) for circuit in (alice, bob)))
    assert exact_estimate(test, compiled).fidelity == pytest.approx(abs(overlap) ** 2, abs=1e-6)


@on_each_device
def test_four_senders(device):
    parties = csq.CollectiveSwapTest(2).parties(cirq.ry(0.4), cirq.rx(1.1))
    assert_same_distribution(parties.joined(), compile_parties(*parties, device))


def preparations(qubits):
    scrambled = random_circuit(7, len(qubits), length=5)
    return [
        cirq.Circuit(cirq.I.on_each(qubits)),
        random_graph_state(3, qubits),
        random_hypergraph_state(3, qubits) + cirq.CX(qubits[0], qubits[-1]),
        scrambled.transform_qubits(dict(zip(sorted(scrambled.all_qubits()), qubits, strict=True))),
    ]


@pytest.mark.parametrize(
    ("name", "all_to_all"),
    sweep(
        itertools.product(DEVICES, [True, False]),
        lambda name, all_to_all: all_to_all == (name == "algiers"),
    ),
)
def test_no_partys_gates_depend_on_anothers(name, all_to_all):
    device, test = DEVICES[name], DESTRUCTIVE if all_to_all else csq.StandardSwapTest()
    states = preparations(cirq.LineQubit.range(4))
    runs = {}
    for i, j in [(0, 0), (0, 1), (1, 1), (1, 2), (2, 2), (2, 3), (3, 3), (3, 0)]:
        parties = test.parties(states[i], states[j])
        runs[i, j] = parties.senders, compile_parties(*parties, device, all_to_all=all_to_all)
        pipeline._compile_referee.cache_clear()  # Or the referees would be equal by default.

    def own_gates(files, party):
        senders, compiled = runs[files]
        region = {compiled.initial_mapping[qubit] for qubit in senders[party].all_qubits()}
        ops = compiled.stages[0].all_operations()
        local = [op for op in ops if not isinstance(op.gate, css.ParallelRGate)]
        assert all(region.issuperset(op.qubits) or region.isdisjoint(op.qubits) for op in local)
        return {qubit: [op for op in local if qubit in op.qubits] for qubit in region}

    for first, second in itertools.combinations(runs, 2):
        assert runs[first][1].stages[1] == runs[second][1].stages[1]
        assert runs[first][1].initial_mapping == runs[second][1].initial_mapping
        assert runs[first][1].readout == runs[second][1].readout
        for party in (0, 1):
            same_gates = own_gates(first, party) == own_gates(second, party)
            assert same_gates == (first[party] == second[party])


@pytest.mark.parametrize("device", [ALGIERS, DiraqDevice(8)], ids=str)
@pytest.mark.parametrize("kind", range(4))
def test_the_senders_hand_over_exactly_their_states(device, kind):
    states = preparations(cirq.LineQubit.range(4))
    senders, referee = DESTRUCTIVE.parties(states[kind], states[kind - 1])
    compiled = compile_parties(senders, referee, device)
    handover = compiled.initial_mapping
    assert_same_action(senders[0] + senders[1], compiled.stages[0], handover, handover, True)


@on_each_device
def test_a_referee_that_does_not_measure_keeps_the_state(device):
    a, b, c, d, fresh = cirq.LineQubit.range(5)
    senders = [random_graph_state(2, [a, b, c]), cirq.Circuit(cirq.ry(0.3)(d))]
    referee = cirq.Circuit(cirq.CX(d, fresh), cirq.CCX(a, fresh, c), cirq.H(b))
    compiled = compile_parties(senders, referee, device)
    native = without_spectators(compiled.circuit)
    mappings = compiled.initial_mapping, compiled.final_mapping
    assert_same_action(cirq.Circuit(senders, referee), native, *mappings, True)


def test_nothing_cancels_across_the_hand_over():
    a, b = cirq.LineQubit.range(2)
    bell = cirq.Circuit(cirq.H(a), cirq.CX(a, b))
    referee = cirq.inverse(bell) + cirq.measure(a, b, key="m")
    compiled = compile_parties([bell], referee, ALGIERS)
    assert list(map(count_two_qubit_gates, compiled.stages)) == [1, 1]


@on_each_device
@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_any_clifford_referee_decodes_to_its_own_bits(device, seed):
    qubits = cirq.LineQubit.range(6)
    senders = [preparations(qubits[:3])[3], cirq.Circuit(cirq.ry(1)(q) for q in qubits[3:5])]
    gates = {cirq.H: 1, cirq.S: 1, cirq.Y: 1, cirq.CX: 2, cirq.CZ: 2}
    referee = cirq.testing.random_circuit(qubits, 6, 1, gates, random_state=seed)
    referee += cirq.measure(*qubits[::-1], key="m")
    compiled = compile_parties(senders, referee, device)
    assert_same_distribution(cirq.Circuit(senders, referee), compiled)


@pytest.mark.parametrize(
    ("device", "n", "all_to_all"),
    [
        exhaustive(ALGIERS, 10, False),
        (ALGIERS, 7, True),
        exhaustive(HeavyHexDevice.lattice(4, 16), 14, True),
        (DiraqDevice(14, "individual"), 7, False),
    ],
)
def test_wide_comparisons_against_stim(device, n, all_to_all):
    line = cirq.LineQubit.range(n)
    parties = DESTRUCTIVE.parties(random_graph_state(0, line), random_graph_state(1, line))
    compiled = compile_parties(*parties, device, all_to_all=all_to_all)
    device.validate_circuit(compiled.circuit)
    assert count_two_qubit_gates(compiled.stages[1]) <= 3 * n * (n - 1) // 2 + n

    # Each decoded bit must read, at the hand-over, the very Pauli that the test asks for.
    def observables(circuit, order, supports):
        backwards = stim_simulator(circuit, order).current_inverse_tableau()
        zs = ("".join("Z" if qubit in support else "_" for qubit in order) for support in supports)
        return [backwards(stim.PauliString(z)) for z in zs]

    handover = compiled.initial_mapping
    placed = parties.referee.transform_qubits(handover)
    wanted = observables(placed, device.qubits, [{handover[q]} for q in sorted(handover)])
    read = next(op for op in compiled.circuit[-1] if cirq.is_measurement(op)).qubits
    one_bit_set = cirq.ResultDict(measurements={"referee": np.eye(2 * n, dtype=np.int8)})
    decoding = compiled.decode(one_bit_set).measurements["referee"]
    supports = [{read[i] for i in np.flatnonzero(column)} for column in decoding.T]
    measured = observables(compiled.stages[1], device.qubits, supports)
    for actual, expected in zip(measured, wanted, strict=True):
        extra = actual * expected  # Only Zs on qubits that are still |0>.
        assert extra.sign == 1 and not extra.pauli_indices("XY")
        assert not {device.qubits[i] for i in extra.pauli_indices()} & set(handover.values())

    sent = (parties.senders[0] + parties.senders[1]).transform_qubits(handover)
    assert (
        stim_simulator(compiled.stages[0], device.qubits).canonical_stabilizers()
        == stim_simulator(sent, device.qubits).canonical_stabilizers()
    )


def test_the_papers_circuit_on_a_line_takes_twelve_cxs_and_no_decoding():
    compiled = compile_parties(
        *DESTRUCTIVE.parties(*[cirq.IdentityGate(3)] * 2), HeavyHexDevice.lattice(1, 6, "cx")
    )
    assert compiled.gate_counts["CX"] == 12
    assert compiled.readout.is_identity


def test_facing_rows_need_far_fewer_gates_than_the_swap_network():
    parties = DESTRUCTIVE.parties(*[cirq.IdentityGate(12)] * 2)
    assert compile_parties(*parties, HeavyHexDevice.lattice(2, 16)).two_qubit_gates <= 7 * 12
    assert compile_parties(*parties, SqaleDevice(12, 2)).two_qubit_gates == 12


def test_public_wiring_shapes_the_senders_regions():
    square = [(0, 1), (2, 3), (0, 2), (1, 3)] * 3
    line = cirq.LineQubit.range(4)
    alice, bob = (
        cirq.Circuit([cirq.ry(angle).on_each(line), cirq.CZ(line[i], line[j])] for i, j in square)
        for angle in (0.3, 0.4)
    )
    parties = DESTRUCTIVE.parties(alice, bob)
    device = SqaleDevice(2, 4)
    wired = compile_parties(*parties, device, wiring=square)
    assert count_two_qubit_gates(wired.stages[0]) <= 2 * len(square)
    assert wired.two_qubit_gates < compile_parties(*parties, device).two_qubit_gates
    assert_same_distribution(parties.joined(), wired)
