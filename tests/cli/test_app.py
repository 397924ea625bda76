import ctypes
import inspect
import signal
import subprocess
import sys
import time

import pytest

import cirq_supercheq as csq
from cirq_supercheq.cli.app import app

COMMANDS = [command.name for command in app.registered_commands]


def test_help_imports_nothing_heavy():
    process = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cirq_supercheq", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"cirq", "numba", "numpy", "matplotlib"}
    assert all(name in process.stdout for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_and_json(supercheq, name):
    code, out, _ = supercheq(name, "--help")
    assert code == 0
    assert "Example" in out
    assert "--json" in out
    assert max(map(len, out.splitlines())) <= 80
    assert supercheq(name, "-h") == (0, out, "")


@pytest.mark.parametrize("columns", ["50", "80"])
def test_help_cuts_off_no_summary(supercheq, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", columns)
    code, out, _ = supercheq("-h")
    assert (code, len(COMMANDS)) == (0, 10)
    for command in app.registered_commands:
        summary = inspect.getdoc(command.callback).split("\n\n")[0]
        assert summary in " ".join(out.split())


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("compare a a --depth 1000000000", "depth of at most 86,956"),
        ("compare a a --depth 1000000000 --qubits 4 --noise pauli", "limit is 15 minutes"),
        ("compare a a --qubits 1000000000", "cannot be held in memory"),
        ("compare a a --order 1000000000", "at most 1,000"),
        ("compare a a --order 30", "limit is 100,000,000"),
        ("compare a a --digit-bits 1000000000", "from 1 to 32"),
        ("compare a a --shots 1000000000000", "from 1 to 10"),
        ("compare a a --device sqale:1000x1000", "from 1 to 100"),
        ("circuit a --depth 1000000000 --json", "limit is 2,000,000"),
        ("circuit a --encoding haar --qubits 1000 --format qasm", "limit is 2,000,000"),
        (f"circuit a --depth {10**400} --format text", "the limit is 2,000"),
        ("circuit /dev/zero", "has not ended after 16 MiB"),
        ("survey a a --depth 1000000000", "limit is 2,000,000"),
        ("survey --all-bits 25", "from 1 to 24"),
        ("submit a a --export out --depth 1000000000 --qubits 4 --device algiers", "2,000,000"),
        ("submit a a --export out --twirls 1000000000", "at most 20,000"),
        ("plan 2EiB", "under 2 EiB"),
    ],
    ids=lambda text: text[:50],
)
def test_each_size_has_a_stated_limit(supercheq, tmp_path, monkeypatch, line, limit):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a").write_bytes(b"some file")
    code, out, err = supercheq(*line.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert limit in err


@pytest.fixture
def heeds_ctrl_c():
    """A shell starts its background jobs with Ctrl-C ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("heeds_ctrl_c")
@pytest.mark.parametrize("aftermath", ["the work goes on", "the work fails"])
def test_an_interrupt_inside_a_callback_from_c_stops_the_command(supercheq, monkeypatch, aftermath):
    finished = []

    @ctypes.CFUNCTYPE(None)
    def callback():
        raise KeyboardInterrupt

    def work(*_, **__):
        callback()
        if aftermath == "the work fails":
            raise RuntimeError("no compiled object yet")
        for _ in range(3000):
            time.sleep(0.01)
        finished.append(True)

    monkeypatch.setattr(csq, "compare", work)
    assert supercheq("compare", "--bits", "1", "1") == (130, "", "")
    assert not finished
