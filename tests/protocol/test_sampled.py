"""`compare` with a sampler, a device or noise."""

import contextlib
import dataclasses
import re

import cirq
import numpy as np
import pytest
import qsimcirq

import cirq_supercheq as csq
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.design import Designer
from cirq_supercheq.experiment.rules.decoys import group_sizes
from tests.machines import Machine
from tests.oracles import flipped
from tests.sweeps import exhaustive, sweep

GRAPH = csq.GraphEncoding()
ALGIERS = csq.HeavyHexDevice.algiers()
MEGABYTE = np.random.default_rng(0).bytes(10**6)


@dataclasses.dataclass(frozen=True)
class MirroredSwapTest(csq.SwapTest):
    """A user's own: the destructive test with the parties' roles exchanged."""

    def _parties(self, alice, bob):
        return csq.DestructiveSwapTest()._parties(bob, alice)

    def passes(self, bits):
        return csq.DestructiveSwapTest().passes(bits)


SHAPED = [
    ("diraq", csq.HaarEncoding(1)),
    ("sqale", csq.NeutralAtomEncoding(4, 2)),
    ("algiers", csq.BrickworkEncoding(4, 2)),
    ("diraq:8", csq.BrickworkEncoding(4, 2)),
]


@pytest.mark.parametrize(("name", "encoding"), SHAPED)
def test_the_first_random_circuit_to_be_tried_suits_the_device(name, encoding):
    designer = Designer(Bench(device=csq.device_named(name)), csq.DestructiveSwapTest(), 1e-6)
    assert next(designer._shaped_encodings()) == encoding


@pytest.mark.parametrize(
    ("name", "encoding", "error"),
    [(*SHAPED[0], 1e-3), *sweep((*case, 1e-6) for case in SHAPED)],
)
def test_a_real_file_gets_its_verdict_on_every_device(name, encoding, error):
    device, other = csq.device_named(name), flipped(MEGABYTE, 4_000_000)
    steps = []
    same = csq.compare(
        MEGABYTE, MEGABYTE, error=error, device=device, seed=0, progress=lambda *s: steps.append(s)
    )
    assert same.equal and same.encoding == encoding
    assert max(same.error_bound, same.false_different_bound) <= error
    assert "SHAKE-256" in same.guarantee and "someone who knows the codebooks" in same.fine_print
    assert f"compiled for {device.name}" in same.method and same.method.startswith("simulated")
    assert steps == [(done, len(steps) - 1) for done in range(len(steps))]
    assert len(steps) > sum(next(group_sizes(error)))
    assert not csq.compare(MEGABYTE, other, error=error, device=device, seed=1)


@pytest.mark.exhaustive
def test_the_papers_ibm_experiment_gets_verdicts():
    options = {"encoding": csq.LocalRandomEncoding(3, 1), "device": ALGIERS, "seed": 0}
    assert csq.compare("1001", "1001", **options)
    assert not csq.compare("1001", "1000", **options)


def test_a_small_file_gets_the_proven_bound():
    verdict = csq.compare("101101", "101101", seed=0, device=ALGIERS)
    assert verdict.equal and verdict.encoding == GRAPH
    assert verdict.threshold <= verdict.passes < verdict.copies - 30
    assert max(verdict.error_bound, verdict.false_different_bound) <= 1e-6
    assert verdict.guarantee == "proven" and "twirling each shot" in verdict.fine_print
    assert verdict == csq.compare("101101", "101101", seed=0, noise=ALGIERS.noise_model())


@pytest.mark.parametrize(
    ("a", "b", "noise"),
    [
        ("111111", "111000", csq.CoherentNoise(0.5)),
        *sweep(
            [
                ("001001", "001011", csq.ThermalNoise(1000, 2000)),
                ("101", "100", csq.ThermalNoise(30, 60)),
            ]
        ),
    ],
)
def test_noise_that_makes_distinct_files_pass_does_not_make_them_equal(a, b, noise):
    on_cirq = {"sampler": cirq.DensityMatrixSimulator(noise=noise, seed=0), "shots": 3000}
    for options in [*({"noise": noise, "seed": seed} for seed in range(5)), on_cirq]:
        with contextlib.suppress(csq.InconclusiveError):
            assert not csq.compare(a, b, GRAPH, **options)


@pytest.mark.parametrize(
    ("encoding", "options"),
    [
        (GRAPH, {"device": csq.SqaleDevice()}),
        (GRAPH, {"device": csq.DiraqDevice(6), "mitigate_readout": True}),
        (GRAPH, {"device": ALGIERS, "noise": csq.PauliNoise(1e-4, 1e-4, 1e-4)}),
        (GRAPH, {"noise": cirq.ConstantQubitNoiseModel(cirq.amplitude_damp(0.01))}),
        (GRAPH, {"noise": csq.PauliNoise(), "sampler": qsimcirq.QSimSimulator(seed=0)}),
        (None, {"sampler": cirq.DensityMatrixSimulator(noise=csq.PauliNoise(), seed=0)}),
        (None, {"noise": csq.PauliNoise(), "test": MirroredSwapTest()}),
        (None, {"test": MirroredSwapTest()}),
        (csq.QuditHypergraphEncoding(3, 2), {"sampler": qsimcirq.QSimSimulator(seed=0)}),
        (GRAPH, {"test": csq.CollectiveSwapTest(2)}),
        (csq.HypergraphEncoding(3), {"noise": csq.PauliNoise()}),
        *sweep(
            [
                (None, {"sampler": Machine(csq.NoisySampler(csq.CoherentNoise(0.1), 0))}),
                (None, {"sampler": Machine(ALGIERS.sampler(0)), "device": ALGIERS}),
                (None, {"device": csq.DiraqDevice(), "mitigate_readout": True}),
                (csq.QuditHypergraphEncoding(2, 2), {"device": ALGIERS}),
                (None, {"sampler": csq.NoisySampler(ALGIERS.noise_model(), 0)}),
                (
                    csq.BrickworkEncoding(2, 1),
                    {"noise": csq.PauliNoise(), "test": csq.StandardSwapTest()},
                ),
                (csq.NeutralAtomEncoding(3, 3), {"noise": csq.ThermalNoise()}),
                (csq.BrickworkEncoding(4, 4), {"noise": csq.CoherentNoise(0.02)}),
            ]
        ),
    ],
)
def test_verdicts_are_right(encoding, options):
    verdict = csq.compare("101", "101", encoding, 1e-3, seed=0, **options)
    assert verdict.equal and "taken to be noiseless" not in verdict.method
    assert not csq.compare("101", "100", encoding, 1e-3, seed=0, **options).equal


def test_a_sampler_that_shows_no_noise_is_said_to_be_taken_at_that():
    verdict = csq.compare("101", "101", sampler=Machine(csq.StimSampler(0)))
    assert verdict.equal and verdict.copies == 30 and "taken to be noiseless" in verdict.method


@pytest.mark.parametrize(
    ("encoding", "options"),
    [
        (csq.HypergraphEncoding(3), {"noise": csq.ThermalNoise()}),
        (csq.CodeEncoding(), {"noise": csq.PauliNoise(1e-4, 0, 0)}),
        *sweep(
            [
                (
                    csq.HypergraphEncoding(3),
                    {"noise": csq.PauliNoise(1e-4, 0, 0), "device": ALGIERS},
                ),
                (GRAPH, {"noise": csq.PauliNoise(), "test": csq.StandardSwapTest()}),
            ]
        ),
    ],
)
def test_without_a_justified_bound_there_is_no_equal(encoding, options):
    with pytest.raises(csq.InconclusiveError, match="Leave out the encoding"):
        csq.compare("101", "101", encoding, 1e-3, seed=0, **options)
    assert not csq.compare("101", "100", encoding, 1e-3, seed=0, **options)
    assert csq.compare("101", "101", None, 1e-3, seed=0, **options)


def test_graph_states_under_pauli_noise_run_on_stim_beyond_any_state_vector():
    file = np.zeros(1000, int)
    file[::40] = 1
    options = {"encoding": GRAPH, "seed": 0, "noise": csq.PauliNoise(2e-4, 2e-4, 2e-4)}
    verdict = csq.compare(file, file, **options)
    assert (verdict.equal, 2 * verdict.num_qubits) == (True, 92)
    assert verdict.passes < verdict.copies and "the noise is Pauli" in verdict.fine_print
    assert not csq.compare(file, np.append(file[:-1], 1), **options).equal


@pytest.mark.parametrize("encoding", [GRAPH, csq.BrickworkEncoding(2, 1)], ids=str)
def test_the_shots_that_inconclusive_asks_for_do(encoding):
    noise = csq.PauliNoise(0.005, 0.005, 0.005)
    options = {"encoding": encoding, "noise": noise, "error": 1e-3, "seed": 0}
    with pytest.raises(csq.InconclusiveError, match="Take") as caught:
        csq.compare("101", "101", shots=3, **options)
    shots = int(re.search(r"Take ([\d,]+) shots", str(caught.value))[1].replace(",", ""))
    assert csq.compare("101", "101", shots=shots, **options)


def test_noise_that_leaves_nothing_is_inconclusive_before_a_machine_is_used():
    machine = Machine(cirq.Simulator())
    dead = csq.GenericDevice([(0, 1)], two_qubit_error=0.75)
    with pytest.raises(csq.InconclusiveError, match="quieter device"):
        csq.compare(b"same", b"same", sampler=machine, device=dead)
    assert machine.shots == 0


def test_lengths_settle_what_they_can():
    assert csq.compare("", "", device=ALGIERS).equal
    assert not csq.compare("1", "10", device=ALGIERS).equal


def test_the_command_exits_with_the_verdict_or_2_when_inconclusive(tmp_path, supercheq):
    def compare(first, second, *options):
        (tmp_path / "a").write_bytes(first)
        (tmp_path / "b").write_bytes(second)
        files = [tmp_path / name for name in "ab"]
        return supercheq("compare", *files, "--seed", "0", "--error", "0.01", *options)

    assert compare(b"A", b"A", "--noise", "pauli")[0] == 0
    assert compare(b"A", b"C", "--device", "diraq")[0] == 1
    code, out, err = compare(
        b"A", b"A", "--noise", "pauli", "--test", "standard", "--encoding", "graph"
    )
    assert (code, out) == (2, "") and "inconclusive" in err and "Leave out the encoding" in err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"device": "algiers"}, csq.InvalidInputError, "device must be"),
        ({"noise": 0.01}, csq.InvalidInputError, "noise must be"),
        ({"mitigate_readout": True}, csq.InvalidInputError, "Pass `device`"),
        ({"shots": 0}, csq.InvalidInputError, "shots must be"),
        ({"test": csq.InterferenceTest()}, csq.InvalidInputError, "no verdict"),
        ({"device": csq.DiraqDevice(), "encoding": GRAPH}, csq.TooLargeError, "and diraq has 2"),
        ({"noise": csq.PauliNoise(), "encoding": GRAPH}, csq.TooLargeError, "about .* hours"),
        (
            {"encoding": csq.BrickworkEncoding(30, 2), "noise": csq.PauliNoise()},
            csq.TooLargeError,
            "about .* years",
        ),
        exhaustive(
            {"encoding": csq.NeutralAtomEncoding(11, 3), "device": csq.SqaleDevice()},
            csq.TooLargeError,
            "22 qubits .* would take about",
        ),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        csq.compare(MEGABYTE, MEGABYTE, **options)
