"""Cirq's own devices, judged by their own validators."""

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from cirq_google import engine

import cirq_supercheq as csq
from tests.compiler.harness import assert_compiles_faithfully, random_circuit

WILLOW = engine.create_device_from_processor_id("willow_pink")
PROPERTIES = engine.load_device_noise_properties("willow_pink")
CALIBRATED = csq.CirqDevice.from_noise_properties(WILLOW, PROPERTIES)
a, b, c = cirq.GridQubit.rect(1, 3)


class Line(cirq.Device):
    def __init__(self, *gates, pairs=((a, b), (b, c))):
        gateset = cirq.Gateset(*gates, cirq.MeasurementGate)
        self._metadata = cirq.GridDeviceMetadata(pairs, gateset, all_qubits=[a, b, c])

    @property
    def metadata(self):
        return self._metadata

    def validate_operation(self, operation):
        if operation not in self.metadata.gateset:
            raise ValueError("Not in the gateset.")


DEVICES = {
    "Willow": WILLOW,
    "Sycamore": cirq_google.Sycamore,
    "sqrt iSWAP": Line(cirq.PhasedXZGate, cirq.SQRT_ISWAP),
    "CX": Line(cirq.ZPowGate, cirq.X**0.5, cirq.CX),
}


@pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
@pytest.mark.parametrize("seed", range(4))
def test_compiled_circuits_are_right_and_valid(device, seed):
    circuit = random_circuit(seed, 3, measured=seed % 2, length=6)
    device.validate_circuit(assert_compiles_faithfully(circuit, device, seed < 2).circuit)


@pytest.mark.parametrize("device", [WILLOW, cirq_google.Sycamore], ids=["Willow", "Sycamore"])
def test_comparisons_echoes_symbols_and_routes_are_valid(device):
    for encoding in (csq.GraphEncoding(), csq.BrickworkEncoding(3, 2)):
        compared = csq.Comparison(encoding, "101101", "101101", device=device)
        echoed = csq.decouple_idle_qubits(compared.circuit, device=device, detuning_hz=1e6)
        device.validate_circuit(compared.circuit + echoed)
        assert compared.estimate(cirq.Simulator(seed=0).run(echoed, repetitions=50)).fidelity == 1
    circuit = cirq.Circuit(cirq.givens(sympy.Symbol("t"))(a, c), cirq.wait(a, b, nanos=8))
    device.validate_circuit(csq.compile_circuit(circuit, device).circuit)
    device.validate_circuit(csq.SwapRouter(device)(cirq.Circuit(cirq.X(a), cirq.measure(a, c))))


def test_a_device_that_cannot_wait_is_not_made_to():
    device = DEVICES["CX"]
    with pytest.raises(csq.InvalidInputError, match="WaitGate.* is not native"):
        csq.compile_circuit(cirq.Circuit(cirq.wait(a, nanos=5)), device)
    with pytest.raises(csq.InvalidInputError, match="no wait gate"):
        csq.decouple_idle_qubits(cirq.Circuit(), device=device)


def test_a_block_takes_its_own_gateset_once_and_not_once_for_each_cz():
    gate = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=0))
    compiled = csq.compile_circuit(cirq.Circuit(gate(a, b)), DEVICES["sqrt iSWAP"], False)
    assert compiled.two_qubit_gates <= 3


def test_the_figures_are_googles():
    published = engine.load_median_device_calibration("willow_pink")
    qubit, other = cirq.GridQubit(6, 7), cirq.GridQubit(6, 8)
    (t1,) = published["single_qubit_idle_t1_micros"][(qubit,)]
    (pauli,) = published["single_qubit_rb_pauli_error_per_gate"][(qubit,)]
    misread = [published[f"single_qubit_p{x}_error"][(qubit,)][0] for x in ("00", "11")]
    (on_pair,) = published["two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"][qubit, other]
    assert CALIBRATED.coherence(qubit)[0].total_micros() == pytest.approx(t1)
    assert CALIBRATED.readout_errors(qubit) == pytest.approx(misread)
    assert CALIBRATED.error_rate(cirq.X(qubit)) == pytest.approx(pauli * 2 / 3)
    assert CALIBRATED.error_rate(cirq.CZ(qubit, other)) == pytest.approx(on_pair * 4 / 5)
    assert CALIBRATED.error_rate(cirq.T(qubit)) == 0
    ops = [cirq.T(qubit), cirq.X(qubit), cirq.CZ(qubit, other), cirq.measure(qubit)]
    assert [CALIBRATED.duration(op).total_nanos() for op in ops] == [0, 25, 42, 600]
    assert "assumed" not in CALIBRATED.sources.values()


def test_a_calibration_chooses_the_gate_that_it_covers():
    rainbow = engine.create_device_from_processor_id("rainbow")
    properties = engine.load_device_noise_properties("rainbow")
    assert csq.CirqDevice(rainbow).entangler == cirq.CZ
    assert csq.CirqDevice.from_noise_properties(rainbow, properties).entangler == cirq_google.SYC


def test_missing_figures_are_the_median_and_a_dead_coupler_is_avoided():
    errors = {(b, a): 1.0, (b, c): 0.02}
    device = csq.CirqDevice(DEVICES["CX"], two_qubit_error=errors, t1_ns={a: 10, b: 30})
    assert device.coherence(c) == (cirq.Duration(nanos=20), cirq.Duration(nanos=40))
    compiled = csq.compile_circuit(cirq.Circuit(cirq.CZ(a, b)), device, from_zero_state=False)
    assert compiled.circuit.all_qubits() == {b, c}


@pytest.mark.exhaustive
def test_megabyte_files_get_their_verdicts_on_willows_calibration():
    file = np.random.default_rng(0).bytes(10**6)
    for other, equal in [(file, True), (file[:-1] + bytes([file[-1] ^ 1]), False)]:
        verdict = csq.compare(file, other, device=CALIBRATED, seed=0)
        assert verdict.equal is equal and verdict.error_bound <= 1e-6


@pytest.mark.parametrize(
    ("device", "figures", "message"),
    [
        (cirq.UNCONSTRAINED_DEVICE, {}, "no cirq.GridDeviceMetadata.* GenericDevice"),
        (Line(cirq.PhasedXZGate, cirq.CZ, pairs=()), {}, "no working coupler.* qubit_pairs"),
        (Line(cirq.PhasedXZGate, cirq.SWAP), {}, "No gateset takes a CZ.* target_gateset"),
        (Line(cirq.H, cirq.CZ), {}, "one-qubit gates .* must include"),
        (WILLOW, {"target_gateset": cirq.SqrtIswapTargetGateset()}, "No gateset takes a CZ"),
        (WILLOW, {"t1_ns": {a: 1e5}}, "no working qubit"),
        (WILLOW, {"t2_ns": -1}, "must be a positive"),
        (WILLOW, {"error_reading_0": 2}, "error_reading_0 of"),
        (WILLOW, {"two_qubit_error": {(a, b): 0.1}}, "no coupler"),
        (WILLOW, {"two_qubit_error": {a: 0.1}}, "pairs of qubits"),
    ],
)
def test_bad_input(device, figures, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        given = csq.CirqDevice(device, **figures) if figures else device
        csq.compile_circuit(cirq.Circuit(cirq.H(a)), given)
