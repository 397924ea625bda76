"""Random circuits, and exact checks of compiled ones that use only Cirq's own simulation."""

import collections
import functools
import itertools

import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import stim

from supercheq_compiler import compile_circuit
from supercheq_devices.machines.sqale import without_spectators

ATOL = 1e-7


def count_two_qubit_gates(circuit):
    return sum(len(op.qubits) == 2 and cirq.has_unitary(op) for op in circuit.all_operations())


def legacy(rng):
    """Returns the kind of generator that Cirq takes."""
    return np.random.RandomState(rng.integers(2**31))


def random_qubits(rng, num_qubits):
    """Returns line, grid or named qubits, in a random order."""
    kinds = [
        cirq.LineQubit.range(3, 3 + 2 * num_qubits, 2),
        [cirq.GridQubit(i // 2, i % 2) for i in range(num_qubits)],
        cirq.NamedQubit.range(8, 8 + num_qubits, prefix="q"),
    ]
    qubits = kinds[rng.integers(len(kinds))]
    return [qubits[i] for i in rng.permutation(num_qubits)]


def random_gate(rng, most_qubits):
    t = float(rng.choice([0.5, 1, -0.25, rng.uniform(-2, 2)]))

    def haar(n):
        return cirq.MatrixGate(cirq.testing.random_unitary(2**n, random_state=legacy(rng)))

    gates = [
        *(cirq.H, cirq.H, cirq.S, cirq.T, cirq.X, cirq.I, cirq.X**t, cirq.ry(t), haar(1)),
        *(cirq.CX, cirq.CX, cirq.CZ, cirq.CZ, cirq.SWAP, cirq.CZ**t, cirq.ISWAP**t, haar(2)),
        *(cirq.ZZ**t, cirq.FSimGate(t, 0.3), haar(1).controlled(control_values=[0])),
        *(css.ParallelRGate(t, 0.4, 2), css.Barrier(2), cirq.DensePauliString("XY")),
        *(cirq.CCZ, cirq.CCZ**t, cirq.CCX, cirq.CSWAP, haar(2).controlled()),
        *(cirq.rz(t).controlled(2), cirq.QuantumFourierTransformGate(3), css.Barrier(3)),
        cirq.Z.controlled(3),
    ]
    gates = [gate for gate in gates if gate.num_qubits() <= most_qubits]
    return gates[rng.integers(len(gates))]


def random_circuit(seed, num_qubits, measured=False, length=10):
    """Returns a circuit with idle qubits, tags, subcircuits, barriers and a global phase.

    If `measured`, it has several keys with invert masks, in mid-circuit and repeated too.
    """
    rng = np.random.default_rng(seed)
    qubits = random_qubits(rng, num_qubits)
    active = qubits[1:] if num_qubits > 2 and rng.random() < 0.3 else qubits

    def pick(count, among=active):
        return [among[i] for i in rng.choice(len(among), count, replace=False)]

    def operation():
        gate = random_gate(rng, len(active))
        return gate.on(*pick(gate.num_qubits()))

    def measurement(key, targets):
        mask = rng.random(rng.integers(len(targets) + 1)) < 0.5
        return cirq.measure(*targets, key=key, invert_mask=tuple(map(bool, mask)))

    circuit = cirq.Circuit(cirq.I.on_each(qubits), cirq.global_phase_operation(1j))
    circuit.append(cirq.H(qubit) for qubit in active if rng.random() < 0.6)
    repeats = 0
    for _ in range(length):
        kind = rng.random()
        if kind < 0.1:
            circuit.append(cirq.CircuitOperation(cirq.FrozenCircuit(operation())).repeat(2))
        elif kind < 0.2:
            circuit.append(operation().with_tags("tag"))
        elif kind < 0.3 and measured and repeats < 2:
            circuit.append(measurement("middle", pick(1)))
            repeats += 1
        else:
            circuit.append(operation())
    if measured:
        targets = pick(rng.integers(1, num_qubits + 1), qubits)
        cut = rng.integers(len(targets))
        circuit.append(
            measurement(k, t) for k, t in [("z", targets[cut:]), ("a", targets[:cut])] if t
        )
    return circuit


def _branches(circuit):
    """Returns each possible list of (key, bits) with its unnormalised final state."""
    qubits = sorted(circuit.all_qubits())

    def keep(op):
        return isinstance(op.gate, cirq.MeasurementGate) or cirq.has_unitary(op)

    branches = [
        ([], cirq.one_hot(shape=(2,) * len(qubits), index=(0,) * len(qubits), dtype=complex))
    ]
    for op in cirq.decompose(circuit, keep=keep):
        axes = [qubits.index(qubit) for qubit in op.qubits]
        if not cirq.is_measurement(op):
            gate = cirq.unitary(op).reshape((2,) * 2 * len(axes))
            branches = [(log, cirq.targeted_left_multiply(gate, v, axes)) for log, v in branches]
            continue
        split = []
        for (log, state), bits in itertools.product(
            branches, itertools.product((0, 1), repeat=len(axes))
        ):
            where = cirq.slice_for_qubits_equal_to(axes, cirq.big_endian_bits_to_int(bits[::-1]))
            if np.linalg.norm(state[where]) > ATOL / 100:
                projected = np.zeros_like(state)
                projected[where] = state[where]
                reported = np.array(bits) ^ op.gate.full_invert_mask()
                split.append(([*log, (op.gate.key, reported)], projected))
        branches = split
    return branches


def exact_distribution(circuit, decode=lambda result: result):
    """Returns the probability of each complete measurement record."""
    branches = _branches(without_spectators(circuit))
    keys = {key for key, _ in branches[0][0]}
    records = {
        key: np.array([[bits for k, bits in log if k == key] for log, _ in branches])
        for key in keys
    }
    decoded = decode(cirq.ResultDict(records=records)).records
    distribution = collections.defaultdict(float)
    for shot, (_, state) in enumerate(branches):
        outcome = tuple((key, str(decoded[key][shot].tolist())) for key in sorted(decoded))
        distribution[outcome] += np.linalg.norm(state) ** 2
    return distribution


def assert_same_distribution(circuit, compiled):
    compiled.device.validate_circuit(compiled.circuit)
    expected = exact_distribution(circuit)
    actual = exact_distribution(compiled.circuit, compiled.decode)
    for outcome in expected.keys() | actual.keys():
        assert actual[outcome] == pytest.approx(expected[outcome], abs=ATOL), outcome


def assert_same_action(circuit, native, initial_mapping, final_mapping, from_zero_state):
    """Asserts that `native` makes the same state, or acts alike on every input, ancillas too."""
    logical = sorted(initial_mapping)
    start = [initial_mapping[qubit] for qubit in logical]
    end = [final_mapping[qubit] for qubit in logical]
    spare = sorted(native.all_qubits().union(end) - set(start))
    order = start + spare
    rng = np.random.default_rng(0)

    def some_state(num_qubits):
        if from_zero_state:
            return cirq.one_hot(shape=2**num_qubits, dtype=complex)
        return cirq.testing.random_superposition(2**num_qubits, random_state=legacy(rng))

    # Two different unitaries agree on a random input with probability zero.
    state = some_state(len(logical))
    expected = circuit.final_state_vector(initial_state=state, qubit_order=logical, dtype=complex)
    actual = native.final_state_vector(
        initial_state=np.kron(state, some_state(len(spare))), qubit_order=order, dtype=complex
    )
    axes = [order.index(qubit) for qubit in end]
    actual = np.moveaxis(actual.reshape((2,) * len(order)), axes, range(len(end)))
    actual = actual.reshape(len(expected), -1)
    np.testing.assert_allclose(actual, np.outer(expected, expected.conj() @ actual), atol=ATOL)


def assert_compiles_faithfully(circuit, device, from_zero_state=True):
    """Compiles `circuit`, checks that the output is native and equivalent, and returns it."""
    compiled = compile_circuit(circuit, device, from_zero_state)
    assert compiled.initial_mapping.keys() == compiled.final_mapping.keys() == circuit.all_qubits()
    if circuit.has_measurements():
        assert_same_distribution(circuit, compiled)
        return compiled
    device.validate_circuit(compiled.circuit)
    mappings = compiled.initial_mapping, compiled.final_mapping
    native = without_spectators(compiled.circuit + cirq.I.on_each(mappings[0].values()))
    assert_same_action(circuit, native, *mappings, from_zero_state)
    return compiled


def random_graph_state(seed, qubits):
    rng = np.random.default_rng(seed)
    edges = [edge for edge in itertools.combinations(qubits, 2) if rng.random() < 0.5]
    return cirq.Circuit(cirq.H.on_each(qubits), cirq.CZ.on_each(edges))


def random_hypergraph_state(seed, qubits, order=3):
    rng = np.random.default_rng(seed)
    edges = [edge for edge in itertools.combinations(qubits, order) if rng.random() < 0.5]
    return cirq.Circuit(cirq.H.on_each(qubits), [cirq.Z.controlled(order - 1)(*e) for e in edges])


@functools.cache
def _tableau(gate):
    unitary = cirq.unitary(gate)
    tableau = stim.Tableau.from_unitary_matrix(unitary, endian="big")
    # Stim rounds a matrix to a Clifford, and gives it back in single precision.
    assert cirq.allclose_up_to_global_phase(
        tableau.to_unitary_matrix(endian="big"), unitary, atol=1e-6
    )
    return tableau


def stim_simulator(circuit, order):
    """Returns Stim's simulator after the gates of a Clifford circuit, without its measurements."""
    index = {qubit: i for i, qubit in enumerate(order)}
    simulator = stim.TableauSimulator(seed=0)
    simulator.set_num_qubits(len(order))
    for op in circuit.all_operations():
        if not cirq.is_measurement(op):
            simulator.do_tableau(_tableau(op.gate), [index[qubit] for qubit in op.qubits])
    return simulator


def assert_same_unitary(actual, expected):
    order = sorted(expected.all_qubits())
    assert sorted(actual.all_qubits()) == order
    cirq.testing.assert_allclose_up_to_global_phase(
        actual.unitary(order), expected.unitary(order), atol=ATOL
    )


def assert_same_state(actual, expected):
    in_place = {qubit: qubit for qubit in expected.all_qubits()}
    assert actual.all_qubits() == expected.all_qubits()
    assert_same_action(expected, actual, in_place, in_place, from_zero_state=True)
