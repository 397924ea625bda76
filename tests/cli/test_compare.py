import contextlib
import json
import os
import pty
import re
import shutil
import sqlite3
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "cirq_supercheq"]


@pytest.fixture(autouse=True)
def replicas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, last in [("a", b"0"), ("b", b"0"), ("c", b"1"), ("short", b"")]:
        (tmp_path / name).write_bytes(bytes(1023) + last)


def test_equal_files(supercheq):
    code, out, err = supercheq("compare", "a", "b")
    assert (code, out.splitlines()[0], err) == (0, "equal", "")
    for fact in (
        "order=3",
        "38 qubits x 56 copies",
        "2,128 qubits",
        "8,192 file bits",
        "simulated",
    ):
        assert fact in out


@pytest.mark.parametrize(
    ("flags", "encoding"),
    [
        ("--order 2", "GraphEncoding()"),
        ("--order 5", "HypergraphEncoding(order=5)"),
        ("--encoding graph", "GraphEncoding()"),
        ("--encoding code", "CodeEncoding()"),
        ("--encoding haar --qubits 6 --nonce 2", "HaarEncoding(num_qubits=6, nonce=2)"),
        ("--qubits 4 --connectivity all", "NeutralAtomEncoding(num_qubits=4"),
        ("--encoding row-column", "RowColumnProtocol()"),
        ("--encoding sha256", "Sha256Protocol()"),
        ("--encoding whole-file", "WholeFileProtocol()"),
    ],
)
def test_encodings_and_json(supercheq, flags, encoding):
    for other, expected in [("b", 0), ("c", 1), ("short", 1)]:
        code, out, _ = supercheq("compare", "a", other, "--json", "--seed=0", *flags.split())
        verdict = json.loads(out)
        assert (code, verdict["equal"], verdict["files"]) == (expected, not expected, ["a", other])
        assert verdict["encoding"].startswith(encoding)


def test_a_seed_repeats_the_run(supercheq):
    runs = [supercheq("compare", "a", "c", "--error=1e-200", "--seed", s) for s in (1, 1, 2, 3)]
    assert runs[0] == runs[1]
    assert len(set(runs)) > 1


def test_bit_strings(supercheq):
    for other, expected in [("101", 0), ("100", 1), ("1010", 1), ("", 1)]:
        code, out, _ = supercheq("compare", "--bits", "101", other, "--json", "--seed=0")
        assert (code, json.loads(out)["num_bits"]) == (expected, 3)


@pytest.mark.parametrize("names", ["/dev/zero a", "a /dev/zero", "a /dev/zero b"])
def test_an_endless_file_is_different(supercheq, names):
    code, out, _ = supercheq("compare", *names.split())
    assert (code, out[:9]) == (1, "different")


def test_directories(supercheq, tmp_path):
    for name, content in {"x/same": "1", "y/same": "1", "x/in/f": "1", "y/in/f": "1"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    code, out, _ = supercheq("compare", "x", "y/", "--encoding", "qudit")
    assert (code, out.splitlines()[:2]) == (0, ["equal", "  files        2 equal, 0 different"])

    (tmp_path / "y/in/f").write_text("2")
    (tmp_path / "x/new\nline").touch()
    code, out, _ = supercheq("compare", "x", "y", "--seed=0")
    findings = ["different", "  differs      in/f", "  missing      y/new\\nline"]
    assert (code, out.splitlines()[:3]) == (1, findings)

    for side in "xy":
        (tmp_path / side / "broken").symlink_to("nowhere")
    code, out, err = supercheq("compare", "x", "y", "--json", "--seed=0")
    found = json.loads(out)
    assert (code, found["different"], found["only_in_first"]) == (2, ["in/f"], ["new\nline"])
    assert list(found["undecided"]) == ["broken"]
    assert "No verdict on broken. Cannot read" in err


def test_whole_directories_get_one_verdict(supercheq, tmp_path):
    for side in "xy":
        (tmp_path / side).mkdir()
        (tmp_path / side / "file").write_text("1")
    code, out, _ = supercheq("compare", "x", "y", "--whole")
    assert (code, "fingerprint" in out) == (0, True)
    (tmp_path / "y/file").write_text("2")
    assert supercheq("compare", "x", "y", "--whole", "--seed=0")[0] == 1
    assert "for two directories" in supercheq("compare", "a", "b", "--whole")[2]


def test_the_fine_print_is_one_step_away(supercheq):
    flags = ["compare", "a", "b", "--noise=pauli", "--encoding=haar", "--qubits=2", "--error=1e-3"]
    brief, whole, as_json = (
        supercheq(*flags, "--seed=0", *more)[1] for more in ([], ["--explain"], ["--json"])
    )
    assert "  guarantee    assumed from the SHAKE-256 hash\n" in brief
    assert "or 256 if you trust SHA-256" in brief and "fine print" not in brief
    verdict = json.loads(as_json)
    assert "saves nothing" in verdict["fine_print"]
    assert whole.removeprefix(brief).split() == ["fine", "print", *verdict["fine_print"].split()]
    in_all = 2 * (verdict["copies"] + verdict["calibration_copies"])
    assert verdict["qubits_sent"] < verdict["qubits_sent_in_all"] == in_all
    assert f"  in all       {in_all:,} qubits" in brief


def test_one_of_a_thing_is_singular(supercheq):
    _, out, _ = supercheq("compare", "--bits", "1", "1", "--encoding=haar", "--qubits=1")
    assert "1 qubit x" in out and "for 1 file bit\n" in out and not re.search(r"\b1 \w*bits", out)


def test_commits_that_sqlite_has_not_checkpointed_are_warned_of(supercheq):
    with contextlib.closing(sqlite3.connect("live.db")) as live:
        live.executescript("PRAGMA journal_mode=WAL; CREATE TABLE ledger (amount);")
        shutil.copy("live.db", "copy.db")
        code, _, err = supercheq("compare", "live.db", "copy.db")
        assert code == 0 and "live.db-wal may hold commits" in err
        os.symlink("live.db", "current")
        assert "live.db-wal may hold commits" in supercheq("compare", "current", "copy.db")[2]
        live.execute(re.search(r"PRAGMA .*\)", err)[0])
        assert supercheq("compare", "live.db", "copy.db")[::2] == (1, "")


def test_three_or_more_files_are_grouped(supercheq):
    code, out, _ = supercheq("compare", "c", "a", "short", "b", "--seed=0")
    assert (code, out.splitlines()[:2]) == (1, ["different: 3 groups", "  group 1      a, b"])
    assert "simulated" in out
    code, out, _ = supercheq("compare", "a", "b", "a", "--json")
    assert (code, json.loads(out)["groups"]) == (0, [["a", "b", "a"]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a"], "at least two"),
        (["a", "missing\nfile"], "Cannot read missing\\nfile: No such file"),
        (["a", "."], "is a directory"),
        ([".", "nowhere"], "Cannot read nowhere"),
        ([".", ".", "."], "exactly two directories"),
        (["101", "100"], "add --bits"),
        (["--bits", "101", "a"], "strings of 0 and 1"),
        (["/dev/zero", "/dev/urandom"], "has not ended"),
        (["/dev/zero", "/dev/zero", "a"], "has not ended"),
        (["a", "a/b"], "Not a directory"),
        (["a", "b", "--error", "1"], "strictly between 0 and 1"),
        (["a", "b", "--error", "nan"], "strictly between 0 and 1"),
        (["a", "b", "--error", "tiny"], "--error"),
        (["a", "b", "--unknown"], "--help"),
        (["a", "b", "--order", "1"], "at least 2"),
        (["a", "b", "--connectivity", "ring"], "Choose grid or all"),
        (["a", "b", "--seed", "-1"], "seed must be"),
        (["a", "b", "--encoding", "md5"], "Choose from graph"),
        (["a", "b", "--encoding", "graph", "--order", "3"], "--order does not apply"),
        (["a", "b", "--encoding", "haar", "--qubits", "50"], "state vector on 50 qubits"),
    ],
)
def test_trouble_is_one_line_and_exit_code_2(supercheq, arguments, message):
    code, out, err = supercheq("compare", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_standard_input_with_a_progress_bar_on_a_terminal():
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, "compare", "-", "a"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(terminal)
    with process, open(screen, "rb", buffering=0) as display:
        process.stdin.write(bytes(1023) + b"0")
        process.stdin.close()
        # The terminal must be drained as it fills; Linux reports its end as an error.
        shown = b""
        with contextlib.suppress(OSError):
            while piece := display.read(4096):
                shown += piece
        assert process.stdout.readline() == b"equal\n"
    assert process.returncode == 0
    assert b"Comparing" in shown


def test_a_closed_pipe_is_trouble_and_not_a_difference():
    reader, writer = os.pipe()
    os.close(reader)
    process = subprocess.run([*COMMAND, "compare", "a", "b"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert process.returncode == 2
    assert b"Traceback" not in process.stderr


@pytest.mark.parametrize(
    ("flags", "facts"),
    [
        ("--link-error 0.01", ["pauli_proof=True", "error 0.01;", "by the row-column protocol"]),
        ("--link-loss 0.01 --link-twirl", ["error 0, loss 0.01, twirled", "qubits and"]),
        (
            "--link-error 0.01 --encoding code --link-code 63,39",
            ["pauli_proof=True", "[[63,39,5]]"],
        ),
        ("--link-error 0.01 --field-bits 20", ["field_bits=20"]),
        ("--link-error 0.01 --encoding qudit --order 4", ["QuditHypergraphEncoding(order=4"]),
    ],
)
def test_over_a_link(supercheq, flags, facts):
    code, out, _ = supercheq("compare", "a", "b", "--seed=0", *flags.split())
    assert code == 0 and all(fact in " ".join(out.split()) for fact in facts), out
    assert supercheq("compare", "a", "c", "--seed=0", *flags.split())[0] == 1


@pytest.mark.parametrize(
    "flags",
    ["--link-error 1", "--link-twirl", "--link-error 0.3", "--link-error 0.01 --test cross-check"],
)
def test_a_bad_link(supercheq, flags):
    code, _, err = supercheq("compare", "a", "b", *flags.split())
    assert (code, err.count("\n")) == (2, 1)
