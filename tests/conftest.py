import os
import types

import psutil
import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def supercheq(capsys):
    """Runs the command in this process, and returns its exit code, stdout and stderr."""
    from cirq_supercheq.cli.app import run

    def invoke(*arguments):
        code = run([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return invoke


@pytest.fixture
def set_memory(monkeypatch):
    """Gives the machine so many bytes of memory."""
    return lambda total: monkeypatch.setattr(
        psutil, "virtual_memory", lambda: types.SimpleNamespace(total=total)
    )


@pytest.fixture
def set_clock(monkeypatch):
    """Gives the clock that times long work these readings, in seconds."""
    return lambda readings: monkeypatch.setattr(
        "cirq_supercheq.foundation.progress.time",
        types.SimpleNamespace(monotonic=iter(readings).__next__),
    )
