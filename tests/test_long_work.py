"""Long work warns before most of it is done, and work that would exhaust memory is refused."""

import itertools
import warnings

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.encodings.random import stream
from cirq_supercheq.foundation import progress
from cirq_supercheq.foundation.progress import TimeEstimate
from cirq_supercheq.surveys import nonce_search, tiling

FILES = [number.to_bytes(2) for number in range(64)]
NARROW = csq.NeutralAtomEncoding(2, 1)

# A warning then stops the work, which shows that it came first.
pytestmark = pytest.mark.filterwarnings("error:.* will take ")


def warnings_from(steps):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for advance in steps:
            advance(1)
    return [str(warning.message) for warning in caught]


def test_the_rest_is_extrapolated_once_and_without_the_first_step(set_clock):
    set_clock(itertools.chain([0], itertools.count(900)))
    advance = TimeEstimate("It", "Wait.").stage(3611)
    assert warnings_from([advance] * 10) == []
    assert warnings_from([advance] * 3601) == ["It will take about 60 minutes more. Wait."]


def test_work_of_five_minutes_is_silent(set_clock):
    set_clock(itertools.count())
    assert warnings_from([TimeEstimate("It", "").stage(311)] * 311) == []


def test_a_stage_that_is_timed_later_raises_the_estimate(set_clock):
    set_clock(itertools.count())
    estimate = TimeEstimate("It", "Wait.")
    first, second = estimate.stage(611), estimate.stage(10_200)
    assert warnings_from([first] * 11 + [second] * 2) == [
        "It will take at least 10 minutes more. Wait.",
        "It will take about 3 hours more. Wait.",
    ]


def test_a_projection_times_each_stage_afresh_and_passes_the_counts_on(set_clock):
    set_clock(itertools.count(step=6))
    seen, reports = [], [(0, 2), (1, 2), (2, 2), (0, 1000), (1, 1000)]
    report = progress.with_projection(lambda *counts: seen.append(counts), "It")
    for counts in reports:
        report(*counts)
    assert seen == reports
    with pytest.warns(UserWarning, match="about 100 minutes more") as caught:
        report(2, 1000)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: csq.group_replicas(FILES), "At worst, grouping 64 replicas"),
        (lambda: csq.state_vectors(NARROW, FILES, "cirq"), "Simulating 64 files"),
        (lambda: csq.survey(NARROW, FILES), "survey of 64 files.*about.*--checkpoint"),
        (lambda: csq.survey(NARROW, FILES, cirq.bit_flip(0.1)), "survey of 64 files.*at least"),
        (lambda: csq.fidelity_matrix(NARROW, FILES, csq.PauliNoise()), "matrix of 64 files"),
        (lambda: csq.search_nonce(NARROW, FILES, 1), "Trying 1 nonce will"),
        (lambda: csq.search_nonce(NARROW, FILES[:2], 10**9), "Trying 1,000,000,000 nonces"),
        (lambda: csq.supercheq(FILES, 2, 1), "Simulating 64 files"),
        (lambda: csq.compare(b"a", b"b", NARROW), "The comparison will"),
        (lambda: NARROW.sweep(FILES), "sweep of 64 files"),
        (lambda: csq.BrickworkEncoding(2, 99).resolver(b"a"), "Decomposing 99 layers"),
    ],
)
def test_work_of_many_slow_steps_warns(work, message, set_clock, monkeypatch):
    set_clock(itertools.count(step=20))
    monkeypatch.setattr(tiling, "_CPU_TILE_SIDE", 8)
    monkeypatch.setattr(nonce_search, "_BATCH_BYTES", 1 << 10)
    with pytest.raises(UserWarning, match=message):
        work()


@pytest.mark.parametrize(
    "work",
    [
        lambda: csq.BrickworkEncoding(22, 10**5).state_vector(b"a"),
        lambda: csq.state_vectors(csq.BrickworkEncoding(22, 10**5), [b"a"]),
        lambda: csq.survey(csq.BrickworkEncoding(10, 1000), FILES[:2], cirq.bit_flip(0.1)),
        lambda: csq.supercheq([b"a"], 22, 10**4),
    ],
)
def test_one_slow_state_warns(work):
    with pytest.raises(UserWarning, match="one fingerprint of [0-9,]+ gates .* will take roughly"):
        work()


@pytest.fixture
def sparse_terabyte(tmp_path):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(2**40)
    return tmp_path / "sparse"


def test_a_huge_file_is_not_read_without_a_word(sparse_terabyte, monkeypatch):
    monkeypatch.delattr(stream, "absorb")
    for work in (
        lambda: NARROW.circuit(sparse_terabyte),
        lambda: csq.survey(NARROW, [sparse_terabyte]),
        lambda: csq.search_nonce(NARROW, [sparse_terabyte]),
    ):
        with pytest.raises(UserWarning, match="Hashing 1 TiB will take roughly"):
            work()
    with pytest.raises(csq.TooLargeError, match="1 TiB to build its circuit"):
        csq.GraphEncoding().circuit(sparse_terabyte)


def test_the_exact_overlap_of_dense_graphs_warns_and_that_of_sparse_ones_does_not(monkeypatch):
    monkeypatch.setattr(progress, "LONG_SECONDS", 0)
    assert csq.fidelity(csq.GraphEncoding(), bytes(99), b"\x80" + bytes(98)) == 1 / 4
    with pytest.raises(UserWarning, match="differ on 41 vertices.*estimate_fidelity"):
        csq.fidelity(csq.GraphEncoding(), bytes(99), b"\xff" * 99)


WIDE, DENSE = csq.QuditHypergraphEncoding(64, 32), np.random.default_rng(0).bytes(40_000)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: WIDE.circuit(DENSE), "10,000 gates on 2,048 qubits each"),
        (lambda: csq.IncrementalFingerprint(WIDE, b"").append(DENSE), "2,048 qubits each"),
        (lambda: csq.BrickworkEncoding(20, 10**4).template(), "1,425,000 angles"),
        (lambda: csq.HaarEncoding(16).sweep(FILES), "sweep of 64 files"),
        (lambda: csq.supercheq([bytes(5 * 2**20)], 2, 1), "each bit of the longest file"),
        (
            lambda: csq.IncrementalFingerprint(
                csq.GraphEncoding(), bytes(5 * 2**20)
            ).complement_block(range(4000), range(4000, 8000)),
            "16,000,000 edges",
        ),
    ],
)
def test_work_that_would_exhaust_memory_is_refused(work, message, set_memory):
    set_memory(2**29)
    with pytest.raises(csq.TooLargeError, match=message):
        work()
