"""Echoes keep a circuit's action, its times and its parties apart, and cancel a detuning."""

import math

import cirq
import cirq_superstaq as css
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.experiment.twirling import has_only_clifford_gates, twirled
from supercheq_compiler.decoupling import in_native_waits
from supercheq_compiler.fidelity import entangles
from supercheq_devices import hand_over
from tests.compiler.harness import assert_same_unitary, random_circuit
from tests.machines import QUIET
from tests.sweeps import exhaustive, seeds

a, b, c = cirq.LineQubit.range(3)
ALGIERS, LINE = csq.HeavyHexDevice.algiers(), csq.HeavyHexDevice.lattice(1, 4, "ecr")
GRAPH, TEST = csq.GraphEncoding(), csq.DestructiveSwapTest()
ROOT = cirq.X**0.5


def decoupled(circuit, device, **options):
    return csq.decouple_idle_qubits(circuit, device=device, **options)


def waits_in(circuit):
    return [op for op in circuit.all_operations() if isinstance(op.gate, cirq.WaitGate)]


def times_of_pairs(circuit, device):
    slots = device.schedule(circuit.all_operations())
    return sorted((s.operation.qubits, round(s.start, 6)) for s in slots if entangles(s.operation))


@pytest.mark.parametrize("device", [LINE, csq.DiraqDevice(4), QUIET], ids=str)
@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_the_unitary_and_the_times_are_kept(device, seed):
    source = random_circuit(seed, 3)
    source.insert(len(source) // 2, cirq.wait(*sorted(source.all_qubits())[:2], micros=20))
    native = csq.compile_circuit(source, device, from_zero_state=False).circuit
    echoed = decoupled(native, device, detuning_hz=1e5)
    device.validate_circuit(echoed)
    assert len(waits_in(echoed)) > 3
    assert_same_unitary(echoed, native)
    assert times_of_pairs(echoed, device) == times_of_pairs(native, device)


@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_a_detuning_of_any_size_and_sign_is_cancelled(seed):
    rng = np.random.default_rng(seed)
    native = cirq.Circuit(cirq.H.on_each(a, b, c))
    for qubit in (a, c, b, a):
        native += [cirq.CZ(a, b), cirq.CZ(b, c), cirq.wait(qubit, micros=rng.uniform(5, 20))]
        native += [cirq.CZ(b, c), cirq.CZ(a, b), cirq.ry(rng.normal()).on_each(a, b)]
    noise = csq.DeviceNoise(QUIET, {a: 3_000, b: -21_000, c: 12_000})
    ideal = native.final_state_vector(dtype=complex)

    def fidelity(circuit):
        noisy = cirq.Circuit(noise.noisy_moments(circuit, [a, b, c]))
        return (ideal.conj() @ cirq.final_density_matrix(noisy, dtype=np.complex128) @ ideal).real

    assert fidelity(native) < 0.5
    assert fidelity(decoupled(native, QUIET)) > 0.999


@pytest.mark.parametrize(("nanos", "gains"), [(500, False), (700, True)])
def test_an_echo_is_used_from_where_it_pays_for_its_pulse(nanos, gains):
    # One more pulse fails 1.5 * 4e-4 of the time, less the 2.4e-4 of decay that it replaces.
    device = csq.HeavyHexDevice("one", [csq.QubitCalibration(0, gate_error=4e-4)], [])
    assert (math.sin(math.pi * 1e4 * nanos * 1e-9) ** 2 > 3.6e-4) == gains
    ramsey = cirq.Circuit(ROOT(a), cirq.wait(a, nanos=nanos), ROOT(a))
    assert (decoupled(ramsey, device) != ramsey) == gains


def test_no_echo_where_none_is_needed_or_wanted():
    wait, context = cirq.wait(a, micros=20), cirq.TransformerContext(tags_to_ignore=("keep",))
    read = cirq.Circuit(ROOT(a), wait, cirq.X(a), cirq.S(a), cirq.measure(a))
    tagged = cirq.Circuit(ROOT(a), wait.with_tags("keep"), ROOT(a))
    ramsey = cirq.Circuit(ROOT(a), wait, ROOT(a))
    assert decoupled(read, LINE) == read
    assert decoupled(tagged, LINE, context=context) == tagged
    assert decoupled(ramsey, LINE, detuning_hz={b: 1e4}) == ramsey != decoupled(ramsey, LINE)
    atoms = csq.compile_circuit(ramsey, csq.SqaleDevice(2, 2))
    assert decoupled(atoms.circuit, atoms.device) == atoms.circuit


def comparison(alice, bob, twirl):
    compared = csq.Comparison(GRAPH, alice, bob, device=ALGIERS)
    places = [place for _, place in sorted(compared.compiled.initial_mapping.items())]
    circuit = twirled(compared.circuit, places, ALGIERS, twirl)[0] if twirl else compared.circuit
    return decoupled(circuit, ALGIERS), set(places[:5]), set(places[5:])


@pytest.mark.parametrize("twirl", [exhaustive(None), 7])
def test_the_parties_stay_apart(twirl):
    files = ["1011011101", "0000000000", "1111111111", "0100000001"]
    alices, bobs, referees = set(), set(), set()
    for other in files:
        for pair, seen, side in [((files[0], other), alices, 1), ((other, files[0]), bobs, 2)]:
            built = comparison(*pair, twirl)
            assert has_only_clifford_gates(built[0])
            senders, referee = hand_over.split(built[0])
            own = [op for op in senders.all_operations() if built[side].issuperset(op.qubits)]
            assert waits_in(cirq.Circuit(own)) and waits_in(referee)
            seen.add(tuple(own))
            referees.add(referee.freeze())
    assert len(alices) == len(bobs) == len(referees) == 1


@pytest.mark.exhaustive
def test_a_comparison_wins_back_what_a_detuning_takes():
    compiled = csq.Comparison(GRAPH, *["101010110111011"] * 2, device=ALGIERS).compiled
    echoed = decoupled(compiled.circuit, ALGIERS)
    assert css.deserialize_circuits(css.serialize_circuits(hand_over.unmarked(echoed))) == [echoed]

    def loss(circuit, detuning):
        sampler = csq.DeviceSampler(ALGIERS, seed=0, detuning_hz=detuning).twirled()
        result = compiled.decode(sampler.run(circuit, repetitions=200_000))
        return -math.log(TEST.estimate(result).fidelity)

    quiet, detuned = loss(compiled.circuit, 0), loss(compiled.circuit, 1e4)
    assert detuned > quiet + 0.05
    assert loss(echoed, 1e4) < (quiet + detuned) / 2
    assert loss(echoed, 0) < 1.03 * quiet


def test_ibms_waits_are_sent_as_identities_on_their_own_side_of_the_hand_over():
    senders, referee = (cirq.Circuit(cirq.wait(a, nanos=nanos), ROOT(a)) for nanos in (72, 120))
    circuit = hand_over.join(senders, referee)
    expected = tuple(cirq.Circuit([cirq.I(a)] * pulses, ROOT(a)) for pulses in (2, 3))  # Of 36 ns.
    assert hand_over.split(in_native_waits(circuit, LINE)) == expected
    assert hand_over.position(in_native_waits(referee, LINE)) is None
    assert in_native_waits(circuit, QUIET) is in_native_waits(circuit, None) is circuit


def test_bad_input():
    with pytest.raises(csq.InvalidInputError, match="not native"):
        decoupled(cirq.Circuit(cirq.H(a)), LINE)
    with pytest.raises(csq.InvalidInputError, match="device must be"):
        csq.decouple_idle_qubits(cirq.Circuit())
