"""`supercheq submit` and `supercheq result`."""

import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

import cirq_supercheq as csq
from tests.jobs.job_fixtures import SIMULATOR, backwards, run_in_the_lab, server
from tests.jobs.superstaq.server import API_KEY, V2, V3, Refusal
from tests.sweeps import exhaustive

__all__ = ["server"]

JOB = "supercheq-job.json"
SUBMIT = f"submit a b --target {SIMULATOR}"


@pytest.fixture
def supercheq(supercheq, server, tmp_path, monkeypatch):
    """Runs a command line against the server, in a folder with the files a = b and c."""
    monkeypatch.chdir(tmp_path)
    for name, content in {"a": b"x", "b": b"x", "c": b"y"}.items():
        Path(name).write_bytes(content)

    def call(line):
        code, out, err = supercheq(*line.split(), "--remote-host", server.url)
        assert API_KEY not in out + err and "Traceback" not in err
        return code, out, err

    return call


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    "version, other, code, word", [(V2, "b", 0, "equal"), (V3, "c", 1, "different")]
)
def test_one_comparison(supercheq, version, other, code, word):
    submitted, out, err = supercheq(
        f"submit a {other} --target {SIMULATOR} --api-version {version}"
    )
    assert (submitted, out) == (0, f"7 queued; next: supercheq result {JOB}\n")
    assert SIMULATOR in err and "7 (1 to compare, 6 to calibrate)" in err and "7,000 in all" in err
    Path("a").unlink()  # The job file alone is enough for a result.
    found, out, _ = supercheq(f"result {JOB}")
    assert (found, out.split()[0]) == (code, word)
    assert API_KEY not in Path(JOB).read_text()


def test_all_pairs_as_text_json_and_a_plot(supercheq, server, monkeypatch):
    _, out, _ = supercheq(f"{SUBMIT} c --json")
    assert json.loads(out)["job_ids"] == [",".join(task.id for task in server.tasks)]
    code, out, _ = supercheq(f"result {JOB} --plot matrix.png")
    assert code == 1
    assert [line.split()[0] for line in out.splitlines()[:3]] == ["equal", "different", "different"]
    assert Path("matrix.png").read_bytes().startswith(b"\x89PNG")

    monkeypatch.delenv("SUPERSTAQ_API_KEY")
    report = json.loads(supercheq(f"result {JOB} --json")[1])
    assert [pair["verdict"]["equal"] for pair in report["pairs"]] == [True, False, False]
    assert report["fidelities"][0][1] == 1
    # Five qubits and 1,000 shots for 3 pairs, 3 self-tests and 2 controls.
    assert (report["qubits_sent"], report["qubits_sent_in_all"]) == (15_000, 40_000)


@pytest.mark.parametrize("files", ["1 1", "1 1 0"])
def test_the_fine_print_is_one_step_away(supercheq, files):
    supercheq(f"submit {files} --bits --target {SIMULATOR}")
    brief, full = (supercheq(f"result {JOB} {flag}")[1] for flag in ("", "--explain"))
    assert "fine print" not in brief and full.startswith(brief)
    verdict = json.loads(supercheq(f"result {JOB} --json")[1])["pairs"][0]["verdict"]
    assert verdict["guarantee"] in brief and len(verdict["guarantee"]) < 80
    assert "assumes no noise" in verdict["guarantee"] and "is certain" in verdict["fine_print"]
    # Each sentence stands once, however many pairs share it.
    assert full.removeprefix(brief).split() == ["fine", "print", *verdict["fine_print"].split()]


@pytest.mark.parametrize(
    "flags, stdin, sent",
    [
        ("", io.StringIO("yes\n"), False),
        ("", Terminal("\n"), False),
        ("", Terminal(""), False),
        ("", Terminal("y\n"), True),
        ("--yes", io.StringIO(), True),
        ("--method dry-run", io.StringIO(), True),
    ],
)
def test_a_real_qpu_needs_consent(supercheq, server, monkeypatch, flags, stdin, sent):
    monkeypatch.setattr(sys, "stdin", stdin)
    code, _, err = supercheq(f"submit 1 1 --bits --target sqale_boulder_qpu {flags}")
    assert (code, bool(server.submissions), Path(JOB).exists()) == (0 if sent else 2, sent, sent)
    assert ("a real QPU" in err) == ("dry-run" not in flags)


def test_resuming_asks_consent_only_for_what_is_sent_again(supercheq, server):
    line = "submit 1 1 --bits --target sqale_boulder_qpu"
    supercheq(f"{line} --yes")
    server.tasks[3].status, server.tasks[3].message = "failed", "Atom loss"
    code, out, err = supercheq(f"result {JOB}")
    assert code == 2 and out.startswith("no verdict") and "Atom loss" in err
    assert supercheq(line)[0] == 0
    assert "1 circuit of 1,000 shots" in supercheq(f"{line} --retry-failed")[2]
    assert len(server.tasks) == 7
    supercheq(f"{line} --retry-failed --yes")
    assert supercheq(f"result {JOB}")[0] == 0


def test_status_timeout_and_cancel(supercheq, server):
    server.initial_status = "pending"
    supercheq(SUBMIT)
    code, out, _ = supercheq(f"result {JOB} --no-wait --json")
    assert (code, json.loads(out)["status"]) == (2, {"queued": 7})
    code, _, err = supercheq(f"result {JOB} --timeout 0")
    assert code == 2 and "have not finished" in err
    assert supercheq(f"result {JOB} --cancel")[:2] == (0, "7 cancelled\n")
    code, _, err = supercheq(f"result {JOB}")
    assert code == 2 and "was cancelled" in err


@pytest.mark.exhaustive
def test_a_command_killed_while_it_awaits_an_answer_repeats_nothing(supercheq, server):
    line = f"{SUBMIT} --batch-size 2 --api-version {V3}"
    arguments = [sys.executable, "-m", "cirq_supercheq", *line.split(), "--remote-host", server.url]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        server.after("create", None, lambda: (process.kill(), process.wait()))
    assert csq.Job.load(JOB).status == {"queued": 2, "unconfirmed": 2, "unsent": 3}
    assert supercheq(SUBMIT)[0] == 0
    assert len(server.tasks) == 7
    assert csq.Job.load(JOB).job_ids == [submission.id for submission in server.submissions]
    assert supercheq(f"result {JOB}")[0] == 0


def test_export_and_counts_from_a_table(supercheq, server):
    code, out, _ = supercheq(
        "submit 1 0 --bits --device diraq:4:individual --encoding graph --shots 500 --export lab"
    )
    assert code == 0 and "--counts" in out
    counts = run_in_the_lab(Path("lab"), csq.StimSampler(0))
    rows = (f"{name},{bits},{n}\n" for name in counts for bits, n in counts[name].items())
    Path("counts.csv").write_text("circuit,outcome,count\n" + "".join(rows))
    code, out, _ = supercheq(f"result {JOB} --counts counts.csv")
    assert (code, out.split()[0]) == (1, "different")
    assert not server.requests


def test_a_folder_of_qiskits_counts_without_the_known_answers(supercheq):
    supercheq(
        "submit a b --device algiers --no-decouple --encoding graph --shots 1000 --export lab"
    )
    for name, counts in run_in_the_lab(Path("lab"), csq.StimSampler(0)).items():
        if not name.startswith("probe"):
            Path("lab", f"{name}.counts.json").write_text(json.dumps(backwards(counts)))
    code, _, err = supercheq(f"result {JOB} --counts lab --bit-order cirq")
    assert code == 2 and "--bit-order qiskit" in err
    code, out, _ = supercheq(f"result {JOB} --counts lab")
    assert (code, out.split()[0]) == (0, "equal") and "not checked" in out


@pytest.mark.parametrize(
    "target, version",
    [
        ("ibmq_kingston_qpu", V3),
        ("sqale_nqcc_qpu", V2),
        exhaustive("ibmq_kingston_qpu", V2),
        exhaustive("sqale_nqcc_qpu", V3),
    ],
)
def test_the_target_describes_its_own_device(supercheq, server, target, version):
    line = f"submit 1 1 --bits --target {target} --device target --method dry-run"
    assert supercheq(f"{line} --api-version {version} --encoding graph --shots 1000")[0] == 0
    assert (server.submissions[0].verbatim, server.submissions[0].method) == (True, "dry-run")
    code, out, _ = supercheq(f"result {JOB}")
    assert code == 0 and "1,000 of 1,000 passed" in out


def test_a_providers_options_and_its_token_from_the_environment_are_passed(
    supercheq, server, monkeypatch
):
    monkeypatch.setenv("SUPERCHEQ_CQ_TOKEN", "dummy")
    supercheq(f"{SUBMIT} --option dd=False --option shape=[2,3] --option label=a=b")
    expected = {"cq_token": "dummy", "dd": False, "shape": [2, 3], "label": "a=b"}
    assert server.submissions[0].options == expected


def test_yes_is_no_consent_to_pay_twice(supercheq, server):
    line = "submit 1 1 --bits --target sqale_boulder_qpu --yes"
    server.after("create", Refusal(504))
    for _ in range(2):
        code, _, err = supercheq(line)
        assert code == 2 and "--resend-unconfirmed" in err and len(server.tasks) == 7
    assert supercheq(f"{line} --resend-unconfirmed")[0] == 0 and len(server.tasks) == 14


def test_no_key(supercheq, monkeypatch):
    monkeypatch.delenv("SUPERSTAQ_API_KEY")
    code, _, err = supercheq(SUBMIT)
    assert code == 2 and "SUPERSTAQ_API_KEY" in err and "~/.super.tech" in err


@pytest.mark.parametrize(
    "line, message",
    [
        ("submit a b", "either --target"),
        (f"{SUBMIT} --export lab", "either --target"),
        ("submit a b --device diraq", "Diraq has no Superstaq target"),
        ("submit a b --target cq_scale_simulator", "Did you mean cq_sqale_simulator"),
        (f"submit a missing --target {SIMULATOR}", "Cannot read missing"),
        (f"{SUBMIT} --method dryrun", "dry-run"),
        (f"{SUBMIT} --api-version 3", "v0.2.0 or v0.3.0"),
        (f"{SUBMIT} --job a", "not a job file"),
        (f"{SUBMIT} --option secret", "KEY=VALUE"),
        (f"{SUBMIT} --option target=x", "itself sets target"),
        (f"{SUBMIT} --device target", "not an IBM machine"),
        ("submit a b --export lab --device target", "needs --target"),
        ("submit a b --export lab --shots 1000000000000", "shots must be"),
        ("result a", "not a job file"),
        ("result missing.json", "No such file"),
        (f"result {JOB} --error 2", "probability"),
    ],
)
def test_bad_input(supercheq, server, line, message):
    code, out, err = supercheq(line)
    assert (code, out) == (2, "") and message in err
    assert not server.submissions and Path("a").read_bytes() == b"x"


def test_a_resumed_job_keeps_its_error_unless_a_smaller_is_given(supercheq):
    line = f"{SUBMIT} --encoding graph --shots 12"
    for flags, code in [("--error 0.05", 0), ("", 0), ("--error 1e-9", 2)]:
        assert supercheq(f"{line} {flags}")[0] == 0
        assert supercheq(f"result {JOB}")[0] == code


def test_an_extension_needs_consent_and_the_same_command_never_adds_two(supercheq, server):
    line = "submit 1 1 --bits --target sqale_boulder_qpu --encoding graph --shots 20"
    supercheq(f"{line} --yes")
    code, _, err = supercheq(f"result {JOB}")
    assert code == 2 and "--extend" in err
    code, _, err = supercheq(f"{line} --extend --extend-shots 50")
    assert code == 2 and "7 circuits of 50 shots would run on a real QPU" in err
    assert len(server.tasks) == 7
    for _ in range(2):
        assert supercheq(f"{line} --extend --yes")[0] == 0 and len(server.tasks) == 14
    assert supercheq(f"result {JOB}")[0] == 0
    assert "Every pair has a verdict" in supercheq(f"{line} --extend --yes")[2]
