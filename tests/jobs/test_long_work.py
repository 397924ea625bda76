"""A large job says how long it will take before it starts."""

import itertools
import warnings

import pytest

import cirq_supercheq as csq
from cirq_supercheq.foundation.bits import Bits
from tests.jobs.job_fixtures import FILES, interrupt_at, make_job
from tests.machines import Machine

# The warning is raised as an error, which shows that it comes before the work.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MANY_FILES = [bytes([number]) * 400 for number in range(140)]


def test_many_files_are_warned_of_before_any_is_run_exported_or_sent(server, path, tmp_path):
    job, machine = make_job(None, MANY_FILES, target=None), Machine()
    with pytest.raises(UserWarning, match=r"Running 10,012 circuits will take roughly .* hours"):
        job.run(machine)
    with pytest.raises(UserWarning, match=r"10,012 circuits could write about [\d.]+ GiB"):
        job.export(tmp_path)
    warnings.filterwarnings("ignore", ".* could write")
    with pytest.raises(UserWarning, match="Exporting 10,012 circuits will take roughly"):
        job.export(tmp_path)
    assert not machine.shots and not list(tmp_path.iterdir())

    with pytest.raises(UserWarning, match="Submitting 10,012 circuits will take roughly"):
        make_job(path, MANY_FILES).submit(server.service())
    assert not server.submissions


def test_many_shots_on_our_simulator_are_warned_of():
    job = csq.Job(csq.HypergraphEncoding(3), [b"long"] * 2, shots=10**7)
    with pytest.raises(UserWarning, match="Running 7 circuits will take roughly"):
        job.run(csq.NoisySampler(csq.ThermalNoise(), seed=0))
    assert job.status == {"unsent": 7}


def test_a_warned_run_goes_on_and_only_what_is_left_is_estimated(monkeypatch):
    monkeypatch.setattr("cirq_supercheq.experiment.bench.Bench.seconds_per_circuit", lambda *_: 35)
    job, sampler = make_job(None, target=None), csq.StimSampler(0)

    with pytest.warns(UserWarning, match="6.4 minutes") as caught, pytest.raises(KeyboardInterrupt):
        job.run(sampler, progress=interrupt_at(3))
    assert [warning.filename for warning in caught] == [__file__]
    job.run(sampler)
    assert job.status == {"done": 11}


@pytest.fixture
def slow_clock(set_clock):
    """Makes five minutes pass between any two reports of progress."""
    set_clock(itertools.count(step=300))


def test_a_slow_sampler_is_warned_of_by_its_rate(slow_clock):
    job = make_job(None, FILES, target=None)
    with pytest.raises(UserWarning, match="Running 11 circuits will take about 45 minutes"):
        job.run(Machine())
    assert job.status == {"done": 2, "unsent": 9}


def test_files_that_are_slow_to_read_are_warned_of(slow_clock):
    with pytest.raises(UserWarning, match="Reading these files will take about"):
        make_job(None, [b"file"] * 9, target=None)


def test_too_many_files_are_refused_before_any_is_read(monkeypatch):
    monkeypatch.delattr(Bits, "chunks")
    with pytest.raises(csq.TooLargeError, match="at most 140 files"):
        make_job(None, ["1"] * 141, target=None)
