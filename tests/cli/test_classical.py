import dataclasses
import io
import json
import sys
from pathlib import Path

import pytest

import cirq_supercheq as csq
from cirq_supercheq.classical.message import Message
from cirq_supercheq.cli.app import run

LEDGER = b"ledger" * 1000


@pytest.fixture(autouse=True)
def replicas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in {"a": LEDGER, "c": LEDGER[:-1] + b"s", "short": LEDGER[:-1]}.items():
        Path(name).write_bytes(content)


@pytest.mark.parametrize("protocol", ["row-column", "sha256", "whole-file"])
def test_two_messages_give_the_verdict_in_either_order(supercheq, protocol):
    flags = ["--encoding", protocol, "--error", "1e-20"]
    _, out, _ = supercheq("message", "a", "--party=alice", "-o", "a.msg", "--json", *flags)
    assert json.loads(out)["bytes"] == Path("a.msg").stat().st_size
    for other, expected in [("a", 0), ("c", 1), ("short", 1)]:
        assert supercheq("message", other, "--party=Bob", "-o", "b.msg", *flags)[:2] == (0, "")
        assert supercheq("referee", "a.msg", "b.msg")[0] == expected
        code, out, _ = supercheq("referee", "b.msg", "a.msg", "--json")
        assert (code, json.loads(out)["equal"]) == (expected, not expected)
        assert json.loads(out)["error_bound"] <= 1e-20


def test_messages_pass_through_pipes_and_to_python(capsysbinary, monkeypatch):
    assert run(["message", "a", "--party", "bob"]) == 0
    from_bob, protocol = capsysbinary.readouterr().out, csq.RowColumnProtocol()
    Path("a.msg").write_bytes(protocol.alice_message(LEDGER))
    assert protocol.referee(Path("a.msg").read_bytes(), from_bob).equal
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(from_bob)))
    assert run(["referee", "a.msg", "-"]) == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("referee alice alice", "both Alice's. Make one with --party bob"),
        ("referee alice a", "a is not a Supercheq message"),
        ("referee alice cut", "cut is truncated"),
        ("referee alice hashed", "same --encoding"),
        ("referee alice stricter", "(--error)"),
        ("referee future alice", "future was made by a protocol that this release lacks"),
        ("message a", "--party"),
        ("message a --party bob --json", "Add --output"),
        ("message a --party bob -o a", "overwrite"),
        ("message a --party bob --encoding graph", "Choose from row-column"),
    ],
)
def test_trouble(supercheq, line, message):
    protocol = csq.RowColumnProtocol()
    from_bob = protocol.bob_message(LEDGER)
    for name, content in {
        "alice": protocol.alice_message(LEDGER),
        "cut": from_bob[:-1],
        "hashed": csq.Sha256Protocol().bob_message(LEDGER),
        "stricter": protocol.bob_message(LEDGER, error=1e-12),
        "future": dataclasses.replace(Message.from_bytes(from_bob, ""), protocol=99).to_bytes(),
    }.items():
        Path(name).write_bytes(content)
    code, out, err = supercheq(*line.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
