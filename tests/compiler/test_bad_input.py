import cirq
import cirq_superstaq as css
import numpy as np
import pytest
import sympy

from supercheq_compiler import compile_circuit, compile_parties
from supercheq_devices import (
    DiraqDevice,
    HeavyHexDevice,
    InvalidInputError,
    SqaleDevice,
    TooLargeError,
)

ALGIERS = HeavyHexDevice.algiers()
on_each_device = pytest.mark.parametrize(
    "device", [ALGIERS, SqaleDevice(), DiraqDevice(3)], ids=str
)
a, b, c, d = cirq.LineQubit.range(4)
t = sympy.Symbol("t")


class Opaque(cirq.Gate):
    """A gate that holds a symbol and has no decomposition."""

    def _num_qubits_(self):
        return 1

    def _is_parameterized_(self):
        return True

    def _parameter_names_(self):
        return {"angle"}

    def __str__(self):
        return "Opaque"


def subcircuit(*ops, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(ops), **options)


@on_each_device
@pytest.mark.parametrize(
    ("op", "message"),
    [
        (cirq.XPowGate(dimension=3).on(cirq.LineQid(7, 3)), r"q\(7\) \(d=3\).* is a qudit"),
        (cirq.ZPowGate(dimension=3).on(cirq.LineQid(7, 3)), "is a qudit"),
        (cirq.depolarize(0.1).on(a), r"depolarize\(p=0.1\).* channel"),
        (cirq.X(a).with_probability(0.5), "channel"),
        (subcircuit(cirq.H(a), cirq.amplitude_damp(0.2)(a)), "channel"),
        (cirq.X(b).with_classical_controls("m"), r"X\(q\(1\)\).* classical control"),
        (subcircuit(cirq.X(b).with_classical_controls("m")), "classical control"),
        (Opaque().on(a), r"Opaque\(q\(0\)\).* symbol angle"),
        (subcircuit(cirq.X(a), repetitions=t), "symbol t"),
        (cirq.rx(np.nan)(a), "not a finite number"),
        (cirq.MatrixGate(np.ones((4, 4)), unitary_check=False)(a, b), "not unitary"),
        (cirq.reset(a), r"reset\(q\(0\)\)"),
        (cirq.wait(a, nanos=t), "resolve the symbol t"),
        (cirq.wait(a, nanos=np.inf), "finite time of 0 or more"),
        (cirq.wait(a, nanos=np.nan), "finite time of 0 or more"),
        (cirq.measure(b, confusion_map={(0,): np.full((2, 2), 0.5)}), "confusion map"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("beside", [cirq.measure(a, key="m"), css.ParallelRGate(1, 0, 2)(a, b)])
def test_an_operation_that_cannot_be_compiled_is_named(device, op, message, beside):
    with pytest.raises(InvalidInputError, match=message) as caught:
        compile_circuit(cirq.Circuit(beside, op), device)
    assert "\n" not in str(caught.value)


@on_each_device
def test_a_circuit_wider_than_the_device(device):
    width = len(device.qubits) + 1
    with pytest.raises(TooLargeError, match=f"{width} qubits, but .* only {width - 1}"):
        compile_circuit(cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(width))), device)


def test_a_circuit_wider_than_any_connected_part():
    line = HeavyHexDevice.lattice(1, 4)
    split = HeavyHexDevice("split", line.qubit_calibrations, line.coupler_calibrations[::2])
    ghz = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.CX(b, c))
    with pytest.raises(TooLargeError, match="no working couplers lead"):
        compile_circuit(ghz, split)
    with pytest.raises(TooLargeError, match="connected region of 3"):
        compile_parties([ghz], cirq.Circuit(cirq.measure(a)), split)


def test_a_dense_matrix_too_wide_to_decompose():
    gate = cirq.MatrixGate(np.fft.fft(np.eye(512), norm="ortho"), unitary_check=False)
    with pytest.raises(TooLargeError, match="matrix on 9 qubits"):
        compile_circuit(cirq.Circuit(gate.on(*cirq.LineQubit.range(9))), ALGIERS, False)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({a: a}, r"no entry for q\(1\)"),
        ({a: a, b: cirq.q(27)}, "not a working qubit"),
        ({a: c, b: c}, "same place"),
        ([a, b], "must be a dict"),
    ],
)
def test_a_bad_initial_mapping(mapping, message):
    with pytest.raises(InvalidInputError, match=message):
        compile_circuit(cirq.Circuit(cirq.CZ(a, b)), ALGIERS, initial_mapping=mapping)


def test_arguments_of_the_wrong_kind():
    with pytest.raises(InvalidInputError, match="circuit must be a cirq.Circuit, not list"):
        compile_circuit([cirq.H(a)], ALGIERS)
    with pytest.raises(InvalidInputError, match="device must be .* not 'algiers'"):
        compile_circuit(cirq.Circuit(), "algiers")


@pytest.mark.parametrize(
    ("senders", "message"),
    [
        (cirq.Circuit(cirq.H(a)), "sequence of circuits"),
        ([cirq.H(a)], "Each sender must be a cirq.Circuit"),
        ([cirq.Circuit(cirq.H(a)), cirq.Circuit(cirq.CZ(a, b))], r"Two senders act on q\(0\)"),
        ([cirq.Circuit(cirq.measure(a))], "only the referee may measure"),
        ([cirq.Circuit(cirq.phase_flip(0.1)(a))], "phase_flip"),
    ],
)
def test_bad_senders(senders, message):
    with pytest.raises(InvalidInputError, match=message):
        compile_parties(senders, cirq.Circuit(cirq.measure(a, key="m")), ALGIERS)


@pytest.mark.parametrize("wiring", [[0, 1], [(1, 1)], [(0, 1, 1)], [(0, 2)], [(0, 0.5)]], ids=str)
def test_bad_wiring(wiring):
    with pytest.raises(InvalidInputError, match="wiring must"):
        compile_parties([cirq.Circuit(cirq.CZ(a, b))], cirq.Circuit(), ALGIERS, wiring=wiring)
