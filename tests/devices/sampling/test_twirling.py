import itertools

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from supercheq_devices import hand_over
from tests.oracles import assert_binomial

A, B = cirq.LineQubit.range(2)
PAULIS = [cirq.I, cirq.X, cirq.Y, cirq.Z]
SHOTS = 200_000


class AfterCZ(cirq.NoiseModel):
    """Coherent and non-unital noise, which it does not tag as noise."""

    ERRORS = (cirq.rx(0.7)(A), cirq.amplitude_damp(0.3)(A), cirq.S(B), cirq.ry(0.4)(B))

    def noisy_operation(self, operation):
        return [operation, *self.ERRORS] if operation.gate == cirq.CZ else operation


def test_the_average_is_that_of_every_explicit_twirl_on_cirqs_simulator():
    start, end = [cirq.H(A), cirq.H(B), cirq.CZ(A, B)], [cirq.H(B), cirq.CX(A, B), cirq.H(A)]
    mean = np.zeros(4)
    for p, q in itertools.product(PAULIS, repeat=2):
        twirled = cirq.Circuit(start, p(A), q(B), AfterCZ.ERRORS, p(A), q(B), end)
        mean += cirq.final_density_matrix(twirled, dtype=np.complex128).diagonal().real / 16
    circuit = cirq.Circuit(start, end, cirq.measure(A, B, key="m"))
    sampler = csq.NoisySampler(AfterCZ(), seed=0).twirled()
    assert sampler.method(circuit) == "Stim, Pauli-twirled"
    counts = sampler.run(circuit, repetitions=SHOTS).histogram(key="m")
    for outcome, chance in enumerate(mean):
        assert_binomial(counts[outcome], SHOTS, chance)


def test_a_z_rotation_is_carried_through_a_cz():
    circuit = cirq.Circuit(
        cirq.H(A), cirq.T(A), cirq.X(B), cirq.CZ(A, B), cirq.T(A) ** -1, cirq.H(A), cirq.measure(A)
    )
    result = csq.NoisySampler(cirq.NO_NOISE).twirled().run(circuit, repetitions=100)
    assert result.measurements["q(0)"].all()


@pytest.mark.parametrize("state", [cirq.I, cirq.X])
def test_readout_errors_become_symmetric(state):
    device = csq.HeavyHexDevice("t", [csq.QubitCalibration(0, 1e12, 1e12, 0, 1, 0.02, 0.2)], [])
    circuit = cirq.Circuit(state(A), cirq.measure(A, key="m"))
    counts = device.sampler(0).twirled().run(circuit, repetitions=SHOTS).histogram(key="m")
    assert_binomial(counts[int(state == cirq.I)], SHOTS, 0.11)


@pytest.mark.parametrize("name", ["sqale", "algiers", "diraq:6", "heavy-hex:2x8:ecr"])
def test_every_device_runs_on_stim_and_loses_what_its_model_loses(name):
    device = csq.device_named(name)
    comparison = csq.Comparison(csq.GraphEncoding(), "111", "111", device=device)
    plain, twirled = (
        comparison.estimate(sampler.run(comparison.circuit, repetitions=50_000)).fidelity
        for sampler in (device.sampler(0), device.sampler(0).twirled())
    )
    assert twirled == pytest.approx(plain, abs=0.03) and twirled < 0.97


def test_noise_that_has_to_be_decomposed_is_twirled_too():
    sampler = csq.NoisySampler(cirq.ParallelGate(cirq.S, 1), seed=0).twirled()
    # Two S gates in step would make a Z, which H turns into a certain flip.
    referee = cirq.Circuit(cirq.I(A), cirq.H(A), cirq.measure(A, key="m"))
    twice = hand_over.join(cirq.Circuit(cirq.H(A)), referee)
    assert_binomial(sampler.run(twice, repetitions=1000).measurements["m"].sum(), 1000, 1 / 2)


class Overshoots(cirq.NoiseModel):
    def noisy_operation(self, operation):
        return operation if cirq.is_measurement(operation) else operation**1.1


@pytest.mark.parametrize(
    ("noise", "gate"), [(cirq.NO_NOISE, cirq.X**0.3), (Overshoots(), cirq.X)], ids=["gate", "model"]
)
def test_what_has_no_average_is_refused(noise, gate):
    with pytest.raises(csq.InvalidInputError, match="only Clifford circuits"):
        csq.NoisySampler(noise).twirled().run(cirq.Circuit(gate(A), cirq.measure(A)))
