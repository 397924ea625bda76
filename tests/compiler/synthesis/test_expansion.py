"""Every gate of a wide zoo keeps its matrix, plain, controlled and with symbols, or is refused."""

import functools
import inspect
import itertools

import cirq
import cirq_superstaq as css
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_supercheq as csq
from supercheq_compiler import compile_circuit, decompose_to_two_qubit_gates
from tests.compiler.harness import assert_same_action, assert_same_unitary

s, t = sympy.symbols("s t")


class Careless(cirq.Gate):
    """Z**exponent on each qubit, whose decomposition is right only up to a phase."""

    def __init__(self, width, exponent):
        self.width, self.exponent = width, exponent

    def _num_qubits_(self):
        return self.width

    def _has_unitary_(self):
        return not cirq.is_parameterized(self)

    def _unitary_(self):
        if cirq.is_parameterized(self):
            return NotImplemented
        return functools.reduce(np.kron, [cirq.unitary(cirq.Z**self.exponent)] * self.width)

    def _decompose_(self, qubits):
        return cirq.rz(np.pi * self.exponent).on_each(qubits)

    def _parameter_names_(self):
        return cirq.parameter_names(self.exponent)

    def _resolve_parameters_(self, resolver, recursive):
        return type(self)(self.width, resolver.value_of(self.exponent, recursive))


class Crooked(Careless):
    """Its decomposition drops a phase that is not linear in its angle."""

    def _decompose_(self, qubits):
        return [
            *(cirq.Z**self.exponent).on_each(qubits),
            cirq.global_phase_operation(1j ** (self.exponent**2)),
        ]


class OnlyParts(cirq.Gate):
    def __init__(self, width):
        self.width = width

    def _num_qubits_(self):
        return self.width

    def _decompose_(self, qubits):
        return [cirq.rz(0.3).on_each(qubits), Careless(3, 0.5).on(*qubits[:3])]


class Increment(cirq.ArithmeticGate):
    def __init__(self, width):
        self.width = width

    def registers(self):
        return ([2] * self.width,)

    def with_registers(self, *registers):
        raise NotImplementedError

    def apply(self, value):
        return value + 1


class Borrowing(cirq.Gate):
    def _num_qubits_(self):
        return 3

    def _decompose_with_context_(self, qubits, context):
        (extra,) = context.qubit_manager.qalloc(1)
        compute = cirq.CCX(*qubits[:2], extra)
        return [compute, cirq.CZ(extra, qubits[2]), compute]

    def _decompose_(self, qubits):
        return cirq.CCZ(*qubits)


class Wrong(Careless):
    """Its decomposition is a little off, on one qubit."""

    def _decompose_(self, qubits):
        return [*super()._decompose_(qubits), cirq.X(qubits[0]) ** 1e-4]


class Nested(Careless):
    """It is made of a wide gate that is careless too, bare or in a subcircuit."""

    def _decompose_(self, qubits):
        part = Careless(self.width, self.exponent / 2).on(*qubits)
        return [part, cirq.CircuitOperation(cirq.FrozenCircuit(part))]


def zoo(x, y):
    """Returns gates with the angles x and y, which may be symbols."""
    families = [cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.HPowGate, cirq.CZPowGate]
    families += [cirq.CXPowGate, cirq.SwapPowGate, cirq.ISwapPowGate, cirq.XXPowGate]
    families += [cirq.YYPowGate, cirq.ZZPowGate, cirq.CCXPowGate, cirq.CCZPowGate]
    families += [cirq.CYPowGate, cirq.CCYPowGate, css.ZXPowGate, css.DDPowGate]
    return [
        *(family(exponent=x, global_shift=0.3) for family in families),
        cirq.PhasedXPowGate(exponent=x, phase_exponent=y, global_shift=-0.5),
        cirq.PhasedXZGate(x_exponent=x, z_exponent=y, axis_phase_exponent=0.2),
        cirq.PhasedISwapPowGate(exponent=x, phase_exponent=y),
        cirq.FSimGate(x, y),
        cirq.PhasedFSimGate(x, y, 0.1, x, y),
        *(cirq.ms(x), cirq.rx(x), cirq.ry(x), cirq.rz(x), cirq.givens(x)),
        cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=x),
        cirq.ControlledGate(cirq.Y**x, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
        cirq.DiagonalGate([x, y, 0.3, x]),
        cirq.TwoQubitDiagonalGate([x, y, 0.3, 0.5]),
        cirq.ThreeQubitDiagonalGate([x, y, 0.3, 0.5, 0, 1, 2, x]),
        cirq.GlobalPhaseGate(1j**x),
        cirq.PhaseGradientGate(num_qubits=3, exponent=x),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XZY"), exponent_neg=x, exponent_pos=y),
        cirq.ParallelGate(cirq.Y**x, 3),
        *(css.StrippedCZGate(x), css.ZZSwapGate(x), css.RGate(x, y)),
        css.ParallelGates(cirq.X**x, cirq.ZZ**y),
        *(css.ParallelRGate(x, y, 3), css.AceCR(x, y), Careless(3, x)),
    ]


FIXED = [
    *(cirq.QuantumFourierTransformGate(3), cirq.QubitPermutationGate([2, 0, 1]), cirq.CSWAP),
    *(cirq.DensePauliString("XYZ", coefficient=-1j), css.AQTICCX, css.CR),
    *(cirq.BooleanHamiltonianGate(["a", "b", "c"], ["a & b | c"], 0.4),),
    *(cirq.UniformSuperpositionGate(5, 3), cirq.SingleQubitCliffordGate.H, cirq.CliffordGate.CZ),
    *(Careless(6, 0.5), Crooked(3, 0.3), OnlyParts(4), Increment(3), Borrowing()),
    *(Wrong(3, 0.3), Wrong(5, 0.3), Nested(5, 0.3), cirq.X, cirq.Y, cirq.Z, cirq.IdentityGate(3)),
    *(cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=0)), css.Barrier(3)),
    *(cirq.MutableDensePauliString("XIZ"), cirq.WaitGate(cirq.Duration(nanos=5), 3)),
    *(css.ops.qubit_gates.IXGate(), css.PermutationGate([2, 0, 1])),
]


# Neighbours on a line in every order, and qubits that are far apart or have no place.
PLACES = [
    *(
        [*map(cirq.q, order), *cirq.LineQubit.range(3, 300)]
        for order in itertools.permutations(range(3))
    ),
    [cirq.GridQubit(i * 7 % 11, -i) for i in range(9)],
    cirq.NamedQubit.range(9, prefix="q")[::-1],
]


def controlled_circuit(gate, values, places=PLACES[0]):
    qubits = places[: len(values) + cirq.num_qubits(gate)]
    op = gate.on(*qubits[: cirq.num_qubits(gate)])
    if values:
        op = cirq.ControlledOperation(qubits[cirq.num_qubits(gate) :], op, values)
    return cirq.Circuit(cirq.I.on_each(qubits), op)


def by_its_matrix(gate):
    """Cirq's simulation of a wide gate would go by its decomposition."""
    return cirq.MatrixGate(cirq.unitary(gate))


def placements(gate):
    """Yields control values and qubits; all orders for the gates that can depend on them."""
    yield from zip(([], [1], [0, 1]), PLACES[-3:], strict=True)
    if cirq.num_qubits(gate) == 3:
        yield from zip(([], [], [1], [], [0]), PLACES, strict=False)


def name(gate):
    return type(gate).__name__


def test_the_zoo_has_every_unitary_qubit_gate_of_cirq_and_superstaq():
    exported = (value for module in (cirq, css) for value in vars(module).values())
    classes = {kind for kind in exported if inspect.isclass(kind) and issubclass(kind, cirq.Gate)}
    tried = [*zoo(s, t), *FIXED]
    missing = {kind.__name__ for kind in classes if not any(isinstance(g, kind) for g in tried)}
    not_unitary = {"MeasurementGate", "PauliMeasurementGate", "MovementGate"}
    on_qudits = ("Qudit", "Qutrit", "BSwap", "QubitSubspace", "VirtualZ")
    rest = (name for name in missing - not_unitary if not name.startswith(on_qudits))
    assert [name for name in rest if not name.endswith("Channel")] == []


@pytest.mark.parametrize("gate", [*zoo(0.37, -1.2), *FIXED], ids=name)
def test_a_gate_keeps_its_matrix_on_any_qubits_under_any_controls(gate):
    for values, places in placements(gate):
        decomposed = decompose_to_two_qubit_gates(controlled_circuit(gate, values, places))
        assert_same_unitary(decomposed, controlled_circuit(by_its_matrix(gate), values, places))


@pytest.mark.parametrize("gate", zoo(s, t), ids=name)
def test_a_gate_with_symbols_keeps_its_matrix_on_any_qubits(gate):
    angles = {s: 1.3, t: -0.45}
    exact = by_its_matrix(cirq.resolve_parameters(gate, angles))
    for places in PLACES[1:3]:
        decomposed = decompose_to_two_qubit_gates(controlled_circuit(gate, [], places))
        resolved = cirq.resolve_parameters(decomposed, angles)
        assert_same_unitary(resolved, controlled_circuit(exact, [], places))


def test_a_diagonal_gate_on_distant_qubits_is_measured_rightly():
    a, b, c = qubits = cirq.LineQubit.range(3)
    gate, turns = cirq.ThreeQubitDiagonalGate([0, np.pi] * 4), cirq.H.on_each(qubits)
    circuit = cirq.Circuit(turns, gate(a, c, b), turns, cirq.measure(qubits, key="m"))
    compiled = compile_circuit(circuit, csq.HeavyHexDevice.algiers())
    assert cirq.sample(compiled.circuit).measurements["m"].tolist() == [[0, 1, 0]]


def test_a_wrong_decomposition_with_symbols_is_refused():
    with pytest.raises(csq.InvalidInputError, match="resolve the symbol t"):
        decompose_to_two_qubit_gates(controlled_circuit(Wrong(3, t), []))


@pytest.mark.parametrize(
    ("gates", "czs"),
    [
        ([cirq.XX**s, cirq.YY**t, cirq.ZZ ** (s * t)], 3),
        ([cirq.ZZ**s, cirq.XX**0.3, cirq.YY**t, cirq.XX**s], 3),
        ([cirq.FSimGate(s, t)], 3),
        ([cirq.SWAP**s], 3),
        ([cirq.givens(s)], 2),
        ([cirq.YY**s, cirq.ZZ**t], 2),
        ([cirq.XX**s, cirq.ZZ**t], 2),
        ([cirq.XX**s, cirq.CZ, cirq.YY**t], 5),
    ],
)
def test_symbols_cost_an_interaction_no_more_czs_than_numbers(gates, czs):
    circuit = cirq.Circuit(gate.on(*cirq.LineQubit.range(2)) for gate in gates)
    compiled = compile_circuit(circuit, csq.GenericDevice([(0, 1)]), from_zero_state=False)
    assert compiled.two_qubit_gates <= czs
    before, after = (cirq.resolve_parameters(c, {s: 1.3, t: -0.45}) for c in (circuit, compiled))
    assert_same_action(before, after.circuit, after.initial_mapping, after.final_mapping, False)


def test_a_sweep_is_decoded():
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.X(a) ** t, cirq.X(b), cirq.measure(a, b, key="m"))
    compiled = compile_circuit(circuit, csq.DiraqDevice())
    assert cirq.parameter_names(compiled) == {"t"}
    results = compiled.decode(cirq.Simulator().run_sweep(compiled.circuit, cirq.Points(t, [0, 1])))
    assert [result.measurements["m"].tolist() for result in results] == [[[0, 1]], [[1, 1]]]
    with pytest.raises(csq.InvalidInputError, match="not dict"):
        compiled.decode({})


@pytest.mark.parametrize(
    "gate", [*zoo(s, t), css.StrippedCZGate(s * t), Careless(2, s**2)], ids=name
)
def test_a_controlled_gate_keeps_its_phase_for_all_values_of_its_symbols(gate):
    circuit = controlled_circuit(gate, [1])
    decomposed = decompose_to_two_qubit_gates(circuit)
    for x, y in [(np.pi, 1), np.random.default_rng(0).uniform(-7, 7, 2).tolist()]:
        assert_same_unitary(
            *(cirq.resolve_parameters(c, {s: x, t: y}) for c in (decomposed, circuit))
        )


@pytest.mark.parametrize("phase", [t, sympy.exp(sympy.I * t)], ids=str)
def test_a_controlled_global_phase_with_a_symbol(phase):
    circuit = controlled_circuit(cirq.GlobalPhaseGate(phase), [1])
    compiled = compile_circuit(circuit, csq.DiraqDevice(), from_zero_state=False)
    values = {t: 1j if phase == t else 0.7}
    before, after = (cirq.resolve_parameters(c, values) for c in (circuit, compiled.circuit))
    assert_same_action(before, after, compiled.initial_mapping, compiled.final_mapping, False)


@pytest.mark.parametrize("gate", [Crooked(2, t), Careless(11, 0.5)], ids=name)
def test_a_phase_that_cannot_be_established_is_refused(gate):
    with pytest.raises(csq.InvalidInputError, match="exposes the global phase"):
        decompose_to_two_qubit_gates(controlled_circuit(gate, [1]))


@pytest.mark.parametrize(
    "gate",
    [OnlyParts(30), csq.GraphEncoding().gate("10" * 100), cirq.DensePauliString("XY" * 10)],
    ids=name,
)
def test_a_wide_gate_that_is_its_decomposition_needs_no_check(gate):
    decomposed = decompose_to_two_qubit_gates(controlled_circuit(gate, [1]))
    assert max(len(op.qubits) for op in decomposed.all_operations()) == 2


@pytest.mark.parametrize("width", [12, 40])
def test_a_wide_opaque_gate_is_refused_before_its_matrix_is_built(width, monkeypatch):
    monkeypatch.setattr(cirq, "unitary", None)
    qubits = cirq.LineQubit.range(width)
    circuit = cirq.Circuit(cirq.H.on_each(qubits), Increment(width).on(*qubits))
    with pytest.raises(csq.TooLargeError, match=f"matrix on {width} qubits"):
        compile_circuit(circuit, csq.GenericDevice(nx.path_graph(width)))


def test_a_reset_is_dropped_only_on_a_fresh_qubit():
    a, b = cirq.LineQubit.range(2)
    start = [cirq.I(a), css.barrier(a, b), cirq.reset(a), cirq.reset(a), cirq.X(a), cirq.reset(b)]
    device = csq.HeavyHexDevice.algiers()
    compiled = compile_circuit(cirq.Circuit(start, cirq.measure(a, b, key="m")), device)
    assert cirq.sample(compiled.circuit).measurements["m"].tolist() == [[1, 0]]
    for ops, from_zero_state in [([*start, cirq.reset(a)], True), (start, False)]:
        with pytest.raises(csq.InvalidInputError, match="no reset"):
            compile_circuit(cirq.Circuit(ops), device, from_zero_state)
