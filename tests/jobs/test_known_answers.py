"""Counts show whose they are, and which way round."""

import collections
import itertools

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.jobs.known_answers import (
    answer_circuit,
    answer_width,
    check_answer,
    draw_answer,
)
from cirq_supercheq.referee.outcomes import reported_bits
from tests.jobs.job_fixtures import backwards, make_job, run_in_the_lab
from tests.sweeps import exhaustive

DEVICES = ["sqale", "algiers", "diraq", "diraq-1k:6", "diraq:2:individual", "diraq:9:individual"]


def plain(width):
    return Decoding(width=width, parities=[[i] for i in range(width)], flips=[])


@pytest.mark.parametrize("name", DEVICES)
def test_the_hardest_answers_survive_each_devices_noise(name):
    device = csq.device_named(name)
    width = answer_width(2, device)
    assert width >= 8
    # The most ones, and the most flips.
    for answer in ("1" * (width - 1) + "0", "10" * (width // 2)):
        circuit, decoding = answer_circuit(answer, device)
        measured = device.sampler(seed=0).run(circuit, repetitions=200).measurements
        rows = np.array([measured[key][:, i] for key, i in reported_bits(circuit)], int).T
        counts = collections.Counter("".join(map(str, row)) for row in rows)
        assert check_answer(answer, decoding, counts) == "right"
        assert check_answer(answer, decoding, backwards(counts)) == "wrong"


def test_answers_are_uniform_over_the_strings_that_are_no_palindrome():
    drawn = collections.Counter(draw_answer(str(seed), 4) for seed in range(6000))
    strings = map("".join, itertools.product("01", repeat=4))
    assert set(drawn) == {string for string in strings if string != string[::-1]}
    # Each is expected 500 times, with a standard deviation of 21.
    assert 400 < min(drawn.values()) <= max(drawn.values()) < 600


@pytest.mark.parametrize(
    "counts, found",
    [
        ({"1000": 700, "0000": 300}, "right"),
        ({"1001": 1000}, "wrong"),
        ({"1000": 500, "1010": 500}, "wrong"),
        ({"1001": 3}, "unclear"),
        ({"1000": 3}, "unclear"),
        ({"2000": 1000}, "unclear"),
    ],
)
def test_every_bit_must_be_clearly_right(counts, found):
    assert check_answer("1000", plain(4), counts) == found


@pytest.mark.parametrize("device", [None, exhaustive("algiers"), exhaustive("diraq:6")])
def test_another_jobs_counts_are_refused(tmp_path, path, device):
    settings = {"target": None, "device": device and csq.device_named(device), "seed": 0}
    make_job(None, ["101", "101"], **settings).export(tmp_path / "theirs")
    make_job(path, ["101", "100"], **settings).export(tmp_path / "ours")
    sampler, before = csq.NoisySampler(cirq.NO_NOISE, seed=0), path.read_bytes()
    theirs, ours = (run_in_the_lab(tmp_path / folder, sampler) for folder in ("theirs", "ours"))
    # The two plans may differ in size, and a circuit that this job lacks is refused by its name.
    shared = [name for name in theirs if name in ours]
    for order in (dict, backwards):
        path.write_bytes(before)
        job = csq.Job.load(path)
        for stated in ("auto", "cirq", "qiskit"):
            with pytest.raises(csq.InvalidInputError, match="not this job's counts"):
                job.add_counts({name: order(theirs[name]) for name in shared}, bit_order=stated)
        assert path.read_bytes() == before
        job.add_counts({name: order(ours[name]) for name in ours})
        result = csq.Job.load(path).result()
        assert result.checked and not result.notes and result.fidelities[0, 0] == 1


def test_answers_follow_from_the_files_the_request_and_a_seed_that_shapes_the_circuits():
    def answers(files=("1" * 15,) * 2, **settings):
        job = make_job(None, files, target=None, **settings)
        return tuple(job._file.record.answers.values())

    first = answers()
    assert first == answers() and first[0] != first[1]
    assert first not in (answers(shots=999), answers(["1" * 15, "0" * 15]))
    assert answers(twirls=2, seed=0) == answers(twirls=2, seed=0) != answers(twirls=2, seed=1)


def test_a_service_that_returns_other_bits_is_reported(server, path):
    job = make_job(path)
    job.submit(server.service())
    server.tasks[0].counts = backwards(server.tasks[0].counts)
    job.wait(server.service())
    assert not job.result().checked and "probe_0 did not give its known answer" in str(job.result())
