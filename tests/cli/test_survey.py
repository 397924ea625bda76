import json
import socket

import pytest

import cirq_supercheq as csq
from cirq_supercheq.surveys.overlaps import screen


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sub").mkdir()
    for name, content in {"a": b"one", "b": b"two", "sub/c": b"one", "sub/d": b""}.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def test_all_bits_equals_the_library(supercheq):
    code, out, _ = supercheq("survey", "--all-bits", 5, "--qubits", 3, "--noise", "pauli", "--json")
    files = [f"{number:05b}" for number in range(32)]
    expected = csq.survey(csq.NeutralAtomEncoding(3), files, csq.PauliNoise())
    worst = [files[index] for index in expected.worst_pair]
    assert code == 0
    assert json.loads(out) == {**expected.to_dict(), "worst_files": worst, "duplicate_files": []}


def test_the_screen_is_asked_for(supercheq, monkeypatch):
    monkeypatch.setattr(screen, "is_worthwhile", lambda side: True)
    plain, screened = (
        supercheq("survey", "--all-bits", 6, *flag)[1] for flag in ([], ["--screen"])
    )
    (added,) = set(screened.splitlines()) - set(plain.splitlines())
    assert added.split()[:2] == ["histogram", "approximate:"]


def test_a_directory_is_walked_and_its_files_are_named(supercheq, folder):
    code, out, _ = supercheq("survey", folder)
    expected = csq.survey(csq.NeutralAtomEncoding(), [b"one", b"two", b"one", b""])
    assert code == 0
    assert out.startswith(str(expected))
    assert f"identical set 1   {folder / 'a'}, {folder / 'sub' / 'c'}" in out


def test_file_names_stay_text(supercheq, tmp_path):
    for name in ("two\nlines", "\x1b[31m$x^$"):
        (tmp_path / name).write_text(name)
    code, out, _ = supercheq("survey", tmp_path)
    assert code == 0
    assert out.endswith(f"{tmp_path}/\\x1b[31m$x^$, {tmp_path}/two\\nlines\n")


def test_outputs_inside_the_directory_do_not_stop_a_resume(supercheq, folder):
    arguments = folder, "--checkpoint", folder / "state.json", "--plot", folder / "plot.png"
    first = supercheq("survey", *arguments, "--memory", "1GiB")
    assert first[0] == 0
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert supercheq("survey", *arguments) == first
    code, _, err = supercheq("survey", *arguments, "--depth", 2)
    assert code == 2 and "depth=7" in err


def test_an_unreachable_scheduler_is_trouble(supercheq):
    pytest.importorskip("distributed")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        code, out, err = supercheq(
            "survey", "--all-bits", 2, "--scheduler", address, "--timeout", 0.2
        )
    assert (code, out) == (2, "")
    assert "Cannot reach a Dask scheduler" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Name files"),
        ("a --all-bits 2", "not both"),
        ("missing", "Cannot read missing"),
        ("empty", "no files"),
        ("--all-bits 99", "--all-bits"),
        ("a b --qubits 0", "num_qubits"),
        ("a b --depth -1", "depth"),
        ("a b --backend tpu", "no back end"),
        ("a b --memory plenty", "Cannot read the size"),
        ("a b --plot plot.doc", ".png"),
        ("a b --plot nowhere/plot.png", "no folder"),
        ("a b --checkpoint a", "both an input and an output"),
    ],
)
def test_bad_input_is_trouble_before_any_work(supercheq, folder, monkeypatch, arguments, message):
    (folder / "empty").mkdir()
    monkeypatch.chdir(folder)
    code, out, err = supercheq("survey", *arguments.split())
    assert (code, out) == (2, "")
    assert message in err
