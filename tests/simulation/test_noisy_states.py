import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from benchmarks import aer_noise
from cirq_supercheq.simulation.noisy_states import noisy_vectors
from supercheq_devices.noise.transfer import pauli_vector
from tests.sweeps import exhaustive, sweep

FILES = ["101101", "101100", "010011"]
MODELS = {"pauli": csq.PauliNoise(), "thermal": csq.ThermalNoise(), "coherent": csq.CoherentNoise()}
ENCODINGS = [
    csq.NeutralAtomEncoding(1, 2),
    csq.NeutralAtomEncoding(3, 0),
    csq.NeutralAtomEncoding(6, 2),
    csq.NeutralAtomEncoding(5, 3, connectivity="all"),
    csq.BrickworkEncoding(2, 3),
    csq.BrickworkEncoding(5, 3),
    csq.LocalRandomEncoding(1, 2),
    csq.LocalRandomEncoding(4, 1),
    csq.QuantumVolumeEncoding(5, 2),
    csq.HaarEncoding(3),
    csq.GraphEncoding(),
    csq.HypergraphEncoding(3),
]


def on_cirq(encoding, noise):
    simulator = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128)
    return [simulator.simulate(encoding.circuit(file)).final_density_matrix for file in FILES]


def overlaps(matrices):
    return np.einsum("aij,bji->ab", matrices, matrices).real


# Thermal noise is the least symmetric, so it is the one to try on every family.
@pytest.mark.parametrize("name", sweep(MODELS, lambda name: name == "thermal"))
@pytest.mark.parametrize("encoding", ENCODINGS, ids=repr)
def test_states_agree_with_cirq(encoding, name):
    expected = [pauli_vector(matrix) for matrix in on_cirq(encoding, MODELS[name])]
    np.testing.assert_allclose(noisy_vectors(encoding, FILES, MODELS[name]), expected, atol=1e-6)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    "encoding",
    [
        exhaustive(csq.NeutralAtomEncoding(8, 5)),
        csq.QuantumVolumeEncoding(4, 3),
        csq.GraphEncoding(),
    ],
    ids=repr,
)
def test_states_and_overlaps_agree_with_aer(encoding, name):
    circuits = [aer_noise.to_qiskit(encoding.circuit(file)) for file in FILES]
    matrices = aer_noise.density_matrices(circuits, aer_noise.paper_noise(name))
    vectors = noisy_vectors(encoding, FILES, MODELS[name])
    np.testing.assert_allclose(vectors, [pauli_vector(matrix) for matrix in matrices], atol=1e-6)
    ours = csq.fidelity_matrix(encoding, FILES, noise=MODELS[name])
    np.testing.assert_allclose(ours, overlaps(matrices), atol=1e-5)


def test_nine_qubits_agree_with_aer():
    """The kernel's padding has a second term from here on."""
    encoding = csq.NeutralAtomEncoding(9, 2, connectivity="all")
    circuit = aer_noise.to_qiskit(encoding.circuit(b"x"))
    (matrix,) = aer_noise.density_matrices([circuit], aer_noise.paper_noise("thermal"))
    (vector,) = noisy_vectors(encoding, [b"x"], csq.ThermalNoise())
    np.testing.assert_allclose(vector, pauli_vector(matrix), atol=1e-6)


def test_a_files_state_does_not_depend_on_its_batch():
    encoding, files = csq.QuantumVolumeEncoding(3, 2), [bytes([byte]) for byte in range(131)]
    alone = [noisy_vectors(encoding, [file], csq.PauliNoise())[0] for file in files[::13]]
    np.testing.assert_allclose(
        noisy_vectors(encoding, files, csq.PauliNoise())[::13], alone, atol=1e-7
    )


@pytest.mark.parametrize("noise", [cirq.amplitude_damp(0.02), csq.ThermalNoise(500, 700)])
@pytest.mark.parametrize("backend", ["auto", "cirq"])
def test_the_gap_is_the_least_purity_less_the_largest_overlap(noise, backend):
    encoding = csq.BrickworkEncoding(3, 2)
    expected = overlaps(on_cirq(encoding, noise))
    gap = expected.diagonal().min() - expected[np.triu_indices(3, 1)].max()
    assert csq.survey(encoding, FILES, noise, backend=backend).gap == pytest.approx(gap, abs=1e-5)


@pytest.mark.parametrize("device", [csq.SqaleDevice(2, 2), csq.DiraqDevice(3)], ids=str)
def test_a_devices_noise_acts_on_the_compiled_fingerprint(device):
    encoding, noise = csq.QuantumVolumeEncoding(3, 3), device.noise_model()
    vectors = noisy_vectors(encoding, FILES, noise)
    np.testing.assert_allclose(vectors, noisy_vectors(encoding, FILES, noise, "cirq"), atol=1e-6)
    for file, vector in zip(FILES, vectors, strict=True):
        state = encoding.state_vector(file)
        fidelity = vector @ pauli_vector(np.outer(state, state.conj()))
        success = csq.compile_circuit(encoding.circuit(file), device).estimated_success
        assert success**2 < fidelity < success**0.5


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"noise": "pauli"}, csq.InvalidInputError, "noise must be"),
        ({"backend": "qsim"}, csq.InvalidInputError, "need density matrices"),
        ({"noise": cirq.bit_flip(0.1), "backend": "numba"}, csq.InvalidInputError, "not know"),
        ({"encoding": csq.BrickworkEncoding(20, 1)}, csq.TooLargeError, "20 qubits"),
        ({"encoding": csq.GraphEncoding(), "files": ["1", "1111"]}, ValueError, "different widths"),
    ],
)
def test_bad_input(arguments, error, message):
    defaults = {"encoding": csq.BrickworkEncoding(2, 1), "files": FILES, "noise": csq.PauliNoise()}
    with pytest.raises(error, match=message):
        noisy_vectors(**defaults | arguments)
