import concurrent.futures
import functools
import types

import cirq
import networkx as nx
import numpy as np
import pytest
import qsimcirq
import scipy.stats

import cirq_supercheq as csq
from cirq_supercheq.encodings.random import layers
from cirq_supercheq.foundation.bits import as_files
from cirq_supercheq.simulation import states
from cirq_supercheq.simulation.state_program import assemble
from tests.sweeps import sweep

FAMILIES = {
    "haar": csq.HaarEncoding,
    "brickwork": lambda n: csq.BrickworkEncoding(n, 3),
    "local-random": lambda n: csq.LocalRandomEncoding(n, 5),
    "quantum-volume": lambda n: csq.QuantumVolumeEncoding(n, 2),
    "grid": lambda n: csq.NeutralAtomEncoding(n, 2),
    "all": lambda n: csq.NeutralAtomEncoding(n, 2, "all"),
    "graph": lambda n: csq.NeutralAtomEncoding(n, 1, nx.gnp_random_graph(n, 0.5, seed=0)),
}
FILES = [number.to_bytes(2) for number in range(3000)]


def cirq_state(encoding, file):
    return cirq.Simulator().simulate(encoding.circuit(file)).final_state_vector


def assert_close(actual, expected):
    """Compares whole states, so that the bound does not slacken as amplitudes shrink."""
    assert np.linalg.norm(actual - expected, axis=-1).max() < 2e-5


# The quick widths are under the kernel's least, one whole pass, and three passes that overlap.
@pytest.mark.parametrize("n", sweep(range(1, 13), lambda n: n in (1, 2, 3, 7)))
@pytest.mark.parametrize("family", FAMILIES)
def test_each_back_end_agrees_with_cirq(family, n):
    encoding, files = FAMILIES[family](n), FILES[:19]
    (expected,) = csq.state_vectors(encoding, files[-1:], "cirq")
    if n <= 8:  # Beyond this, Cirq is slow on the circuit as it stands.
        assert_close(expected, cirq_state(encoding, files[-1]))
    batch = csq.state_vectors(encoding, files, "numba")
    assert (batch.shape, batch.dtype) == ((19, 2**n), np.complex64)
    assert_close(batch[-1], expected)
    assert_close(batch, [encoding.state_vector(file) for file in files])
    for backend in ("auto", "qsim"):
        assert_close(csq.state_vectors(encoding, files[-1:], backend), expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_rows_do_not_depend_on_chunks_or_threads(family, monkeypatch):
    encoding, files = FAMILIES[family](4), FILES[:101]
    whole = csq.state_vectors(encoding, files)
    monkeypatch.setattr(states, "_CHUNK_BYTES", 1 << 13)
    monkeypatch.setenv("SUPERCHEQ_THREADS", "3")
    calls = []
    chunked = csq.state_vectors(encoding, files, progress=lambda *call: calls.append(call))
    np.testing.assert_array_equal(chunked, whole)
    assert len(calls) > 3 and calls == sorted(calls) and calls[-1] == (101, 101)


@pytest.mark.parametrize("backend", ["numba", "qsim", "cirq"])
@pytest.mark.parametrize(
    "encoding",
    [
        csq.GraphEncoding(),
        csq.HypergraphEncoding(3),
        csq.CodeEncoding(),
        csq.NeutralAtomEncoding(3, depth=0),
        csq.QuantumVolumeEncoding(3, depth=0),
    ],
    ids=repr,
)
def test_phase_encodings_and_depth_zero(encoding, backend):
    files = ["10110", "01101", "00000"]
    expected = [cirq_state(encoding, file) for file in files]
    assert_close(csq.state_vectors(encoding, files, backend), expected)


@pytest.mark.parametrize("backend", ["qsim", "cirq"])
def test_gates_that_would_borrow_qubits(backend):
    encoding = csq.QuditHypergraphEncoding(3, 2)
    assert_close(csq.state_vectors(encoding, [b"a"], backend), encoding.state_vector(b"a"))


@pytest.mark.parametrize("n", [2, 5])
def test_the_kernel_runs_any_order_of_layers(n):
    seeds = csq.HaarEncoding().seeds(FILES[:5])
    kinds = [layer for name in list(FAMILIES)[1:] for layer in FAMILIES[name](n).layers(seeds)]
    mixed = [kinds[index] for index in np.random.default_rng(0).permutation(len(kinds))]
    # The same CZs twice, around a layer that moves qubits and so overwrites their signs.
    czs, moving = FAMILIES["grid"](n).layers(seeds)[3], FAMILIES["local-random"](n).layers(seeds)[0]
    mixed += [czs, moving, czs]
    out = np.empty((5, 2**n), np.complex64)
    assemble(mixed, out)()
    qubits = cirq.LineQubit.range(n)
    for file in range(5):
        circuit = cirq.Circuit(layer.operations(file, qubits) for layer in mixed)
        assert_close(out[file], circuit.final_state_vector())
    assert_close(layers.final_state(mixed, n), out[0])


def test_calls_from_many_threads_agree():
    simulate = functools.partial(csq.state_vectors, csq.NeutralAtomEncoding(6, 3))
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        for result in pool.map(simulate, [FILES] * 4):
            np.testing.assert_array_equal(result, simulate(FILES))


@pytest.mark.parametrize("n", [1, 3, 9])
def test_haar_fidelities_follow_the_beta_distribution(n):
    vectors = csq.state_vectors(csq.HaarEncoding(n), FILES)
    fidelities = abs(np.vecdot(vectors[0::2], vectors[1::2])) ** 2
    assert scipy.stats.kstest(fidelities, scipy.stats.beta(1, 2**n - 1).cdf).pvalue > 1e-3
    assert scipy.stats.kstest(fidelities, scipy.stats.beta(1, 2 ** (n + 1) - 1).cdf).pvalue < 1e-3


@pytest.mark.parametrize(
    ("n", "count", "backend"),
    [(9, 1, "numba"), (17, 1, "qsim"), (17, 32, "numba"), (20, 99, "qsim")],
)
def test_auto_chooses_by_size(n, count, backend):
    chosen = states.Simulation.of(csq.NeutralAtomEncoding(n), as_files(FILES[:count]), "auto")
    assert chosen.backend == backend


def test_a_wide_state_on_threaded_qsim_agrees_with_double_precision():
    encoding = csq.NeutralAtomEncoding(16, 3)
    assert_close(csq.state_vectors(encoding, [b"wide"]), encoding.state_vector(b"wide"))


GPU_MODULES = [("qsim-gpu", "qsim_gpu", 0), ("qsim-custatevec", "qsim_custatevec", 1)]


@pytest.mark.parametrize(("backend", "module", "mode"), GPU_MODULES)
def test_gpu_options_reach_qsims_gpu_module(backend, module, mode, monkeypatch):
    seen = []

    def on_the_cpu(options, initial_state):
        seen.append((options["g"], options["gmode"]))
        return qsimcirq.qsim.qsim_simulate_fullstate({**options, "g": 0}, initial_state)

    fake = types.SimpleNamespace(qsim_simulate_fullstate=on_the_cpu)
    monkeypatch.setattr(qsimcirq.qsim_simulator, module, fake)
    encoding = csq.NeutralAtomEncoding(7, 1)
    assert_close(csq.state_vectors(encoding, [b"x"], backend), cirq_state(encoding, b"x"))
    assert seen == [(True, mode)]


@pytest.mark.parametrize(("backend", "module", "mode"), GPU_MODULES)
def test_an_absent_gpu_is_an_error(backend, module, mode, monkeypatch):
    monkeypatch.setattr(qsimcirq.qsim_simulator, module, None)
    with pytest.raises(csq.UnavailableError, match="build qsimcirq from source") as caught:
        csq.state_vectors(csq.NeutralAtomEncoding(), [b"x"], backend)
    assert ("CUQUANTUM_ROOT" in str(caught.value)) == (mode == 1)


@pytest.mark.parametrize(
    ("backend", "expected"),
    [("qsim", (True, 0)), ("qsim-gpu", (False, 0)), ("qsim-custatevec", (False, 1))],
)
def test_the_cuquantum_appliance_gets_its_own_options(backend, expected, monkeypatch):
    seen, public = set(), qsimcirq.QSimOptions

    # The keywords are those of NVIDIA's reference for the Appliance.
    def options(
        max_fused_gate_size, cpu_threads, disable_gpu=False, gpu_mode=(0,), use_sampler=None
    ):
        seen.add((disable_gpu, gpu_mode))
        return public(max_fused_gate_size, cpu_threads)

    monkeypatch.setattr(qsimcirq, "QSimOptions", options)
    encoding = csq.NeutralAtomEncoding(7, 1)
    assert_close(csq.state_vectors(encoding, [b"x"], backend), cirq_state(encoding, b"x"))
    assert seen == {expected}


@pytest.mark.parametrize(("backend", "module", "mode"), GPU_MODULES)
def test_a_real_gpu_agrees_with_cirq(backend, module, mode):
    if getattr(qsimcirq, module) is None:
        pytest.skip(f"needs an NVIDIA GPU and a qsim built with {module}")
    for family in FAMILIES.values():
        assert_close(csq.state_vectors(family(8), [b"x"], backend), cirq_state(family(8), b"x"))


@pytest.mark.parametrize("function", [csq.state_vectors, csq.fidelity_matrix, csq.survey])
@pytest.mark.parametrize(
    ("encoding", "files", "backend", "message"),
    [
        (csq.HaarEncoding(), [], "auto", "no files"),
        (csq.HaarEncoding(), [[0, [1, 1]]], "auto", "ragged"),
        (csq.HaarEncoding(), [[0, 2]], "auto", "not 0 or 1"),
        (csq.HaarEncoding(), [b"x"], "cuda", "no back end 'cuda'"),
        ("haar", [b"x"], "auto", "must be an encoding"),
        (csq.GraphEncoding(), ["1", "1111"], "auto", "from 2 to 4 qubits"),
        (csq.BrickworkEncoding(40), [b"x"], "auto", "state vector on 40 qubits"),
        (csq.BrickworkEncoding(10**9), [b"x"], "auto", "cannot be held"),
        (csq.BrickworkEncoding(25), [b"x"], "numba", "at most 24 qubits"),
        (csq.BrickworkEncoding(4, 10**9), [b"x"], "auto", "gates"),
    ],
)
def test_bad_input_is_refused(function, encoding, files, backend, message):
    with pytest.raises(csq.SupercheqError, match=message):
        function(encoding, files, backend=backend)


def test_too_many_states_are_refused():
    with pytest.raises(csq.TooLargeError, match="survey"):
        csq.state_vectors(csq.BrickworkEncoding(24), [b"x"] * 10**5)


def test_a_bad_thread_count_is_refused(monkeypatch):
    monkeypatch.setenv("SUPERCHEQ_THREADS", "many")
    with pytest.raises(csq.InvalidInputError, match="SUPERCHEQ_THREADS"):
        csq.state_vectors(csq.HaarEncoding(), [b"x"])
