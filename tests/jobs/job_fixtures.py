"""Fixtures of the job tests. They leave no way to a real key or the real service."""

import collections
import json
import os

import cirq_superstaq as css
import numpy as np
import pytest

import cirq_supercheq as csq
from tests.jobs.superstaq.server import API_KEY, V2, V3, SuperstaqServer
from tests.sweeps import exhaustive

# The first two are equal, and the third is one bit away: the worst case for graph states.
FILES = ["101", "101", "100"]
TRUTH = {(0, 1): True, (0, 2): False, (1, 2): False}
SIMULATOR = "ss_unconstrained_simulator"


@pytest.fixture
def server(monkeypatch, tmp_path):
    for name in [*os.environ]:
        if name.startswith(("SUPERSTAQ_", "SUPERCHEQ_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name in ("HOME", "USERPROFILE", "XDG_DATA_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "empty-home"))
    with SuperstaqServer() as running:
        monkeypatch.setenv("SUPERSTAQ_REMOTE_HOST", running.url)
        monkeypatch.setenv("SUPERSTAQ_API_KEY", API_KEY)
        yield running


@pytest.fixture(params=[V2, exhaustive(V3)])
def service(request, server):
    return server.service(request.param)


# For the tests of what each version of the API does differently, so that both are quick.
on_both_apis = pytest.mark.parametrize("service", [V2, V3], indirect=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.json"


def make_job(path, files=FILES, **settings):
    """Returns a job of eleven circuits, or seven for two files."""
    return csq.Job(csq.GraphEncoding(), files, path=path, **{"target": SIMULATOR, **settings})


def interrupt_at(count):
    """Returns a `progress` that acts as Ctrl-C once so many circuits have run."""

    def interrupt(done, total):
        if done == count:
            raise KeyboardInterrupt

    return interrupt


def equalities(job, **settings):
    return {pair: verdict.equal for pair, verdict in job.result(**settings).verdicts.items()}


def backwards(counts):
    return {bits[::-1]: count for bits, count in counts.items()}


def run_in_the_lab(folder, sampler):
    """Returns counts for an exported job, going by the exported files alone."""
    manifest = json.loads((folder / "manifest.json").read_text())
    counts = {}
    for name, order in manifest["bit_order"].items():
        (circuit,) = css.deserialize_circuits((folder / f"{name}.json").read_text())
        measured = sampler.run(circuit, repetitions=manifest["shots"]).measurements
        bits = [bit.removesuffix("]").rsplit("[", 1) for bit in order]
        rows = np.array([measured[key][:, int(index)] for key, index in bits], int).T
        counts[name] = collections.Counter("".join(map(str, row)) for row in rows)
    return counts
