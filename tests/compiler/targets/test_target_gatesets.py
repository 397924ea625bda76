import cirq
import cirq_superstaq as css
import pytest
import sympy

from supercheq_compiler import DiraqTargetGateset, HeavyHexTargetGateset, SqaleTargetGateset
from supercheq_devices import DiraqDevice, HeavyHexDevice, InvalidInputError, SqaleDevice
from tests.compiler.harness import exact_distribution, random_circuit
from tests.sweeps import seeds

a, b, c = cirq.LineQubit.range(3)


def assert_same_unitary(actual, expected):
    order = sorted(actual.all_qubits() | expected.all_qubits())
    cirq.testing.assert_allclose_up_to_global_phase(
        actual.unitary(order), expected.unitary(order), atol=1e-7
    )


@pytest.mark.parametrize("gateset", [SqaleTargetGateset(), DiraqTargetGateset()], ids=repr)
class TestEachGateset:
    @pytest.mark.parametrize("seed", seeds(8, quick=3))
    def test_keeps_the_unitary(self, gateset, seed):
        circuit = random_circuit(seed, 4)
        native = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
        assert gateset.validate(native)
        assert native.all_qubits() == circuit.all_qubits()
        assert_same_unitary(native, circuit)

    @pytest.mark.parametrize("seed", seeds(8, quick=3))
    def test_keeps_the_measurements(self, gateset, seed):
        circuit = random_circuit(seed, 3, measured=True)
        native = cirq.optimize_for_target_gateset(circuit, gateset=gateset, ignore_failures=False)
        assert exact_distribution(native) == pytest.approx(exact_distribution(circuit), abs=1e-7)

    @pytest.mark.parametrize("deep", [False, True])
    def test_carries_symbols_and_leaves_ignored_gates(self, gateset, deep):
        t = sympy.Symbol("t")
        kept = cirq.ISWAP(a, b).with_tags("keep")
        nested = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(c), cirq.CX(c, b) ** t))
        circuit = cirq.Circuit(
            css.ParallelRGate(t, 2 * t, 2).on(a, c), kept, nested, cirq.Y(a) ** t
        )
        context = cirq.TransformerContext(tags_to_ignore=("keep",), deep=deep)
        native = cirq.optimize_for_target_gateset(circuit, gateset=gateset, context=context)
        assert [op for op in native.all_operations() if op not in gateset] == [kept]
        assert_same_unitary(*(cirq.resolve_parameters(x, {t: 0.37}) for x in (native, circuit)))


@pytest.mark.parametrize(
    "gateset",
    [SqaleTargetGateset(), DiraqTargetGateset(), HeavyHexTargetGateset(HeavyHexDevice.algiers())],
    ids=lambda gateset: type(gateset).__name__,
)
@pytest.mark.parametrize(
    "odd",
    [cirq.depolarize(0.1)(b), cirq.X(b).with_classical_controls("m"), cirq.wait(b, nanos=5)],
    ids=str,
)
def test_what_has_no_native_form_is_left_or_refused_as_asked(gateset, odd):
    start = [cirq.H(a), cirq.CX(a, b), cirq.measure(a, key="m")]
    circuit = cirq.Circuit(start, odd, cirq.H(b), cirq.measure(b, key="n"))
    native = cirq.optimize_for_target_gateset(circuit, gateset=gateset, ignore_failures=True)
    assert [op for op in native.all_operations() if op not in gateset or op == odd] == [odd]
    if odd not in gateset:
        with pytest.raises(ValueError, match="Unable to convert"):
            cirq.optimize_for_target_gateset(circuit, gateset=gateset, ignore_failures=False)


def test_gatesets_are_values():
    gatesets = [SqaleTargetGateset(), SqaleTargetGateset(SqaleDevice(2, 2)), DiraqTargetGateset()]
    tester = cirq.testing.EqualsTester()
    for gateset in gatesets:
        tester.add_equality_group(gateset, cirq.read_json(json_text=cirq.to_json(gateset)))


def test_the_sqale_gateset_covers_the_array_and_leaves_its_own_output_alone():
    device = SqaleDevice(2, 2)
    gateset = SqaleTargetGateset(device)
    circuit = cirq.Circuit(cirq.H(device.qubits[0]), cirq.CX(*device.qubits[:2]))
    native = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
    device.validate_circuit(native)
    assert_same_unitary(native, circuit)
    assert cirq.optimize_for_target_gateset(native, gateset=gateset) == native
    with pytest.raises(InvalidInputError, match="must be a SqaleDevice"):
        SqaleTargetGateset(DiraqDevice())
