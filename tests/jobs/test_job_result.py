"""What a job says that it sent, and a user's text in each of its outputs."""

import dataclasses
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import cirq
import numpy as np
import pytest
from matplotlib.figure import Figure

import cirq_supercheq as csq
from tests.jobs.job_fixtures import FILES, make_job, run_in_the_lab
from tests.jobs.superstaq.server import Refusal
from tests.machines import Machine

GRAPH = csq.GraphEncoding()
# Each name, and what a line of text shows for it.
NAMES = {
    "two\nlines": r"two\nlines",
    "\x1b[31mred": r"\x1b[31mred",
    "caf\udce9": r"caf\udce9",
    r"$\c$ --> <&": r"$\c$ --> <&",
    "文件 é": "文件 é",
}


def rows_of(result):
    lines = (line for line in str(result).splitlines() if line.startswith("  "))
    return {line[:15].strip(): line[15:].strip() for line in lines}


def is_plain(text):
    return all(line.isprintable() for line in text.split("\n"))


@pytest.mark.parametrize(
    ("encoding", "files", "widths"),
    [(GRAPH, ["1", "1", "0", "101", "100", "11"], {2, 3}), (csq.HaarEncoding(2), FILES, {2})],
    ids=["controls", "decoys"],
)
def test_what_is_sent_is_what_the_machine_ran(encoding, files, widths):
    ran = []

    def note_width(circuit):
        ran.append(len(circuit.all_qubits()) // 2)
        return circuit

    job = csq.Job(encoding, files, shots=200, error=0.02, seed=0)
    job.run(Machine(edit=note_width))
    width_of = dict(zip(job._file.record.trials, ran, strict=True))
    tests = {name: width for name, width in width_of.items() if not name.startswith("probe")}
    pairs = [name for name in tests if name.startswith("pair") and name[5] != name[7]]
    sent, in_all = 200 * sum(map(tests.get, pairs)), 200 * sum(tests.values())
    result = job.result()
    assert set(tests.values()) == widths and not result.undecided
    assert (result.to_dict()["qubits_sent"], result.to_dict()["qubits_sent_in_all"]) == (
        sent,
        in_all,
    )
    assert sent < in_all < sum(verdict.qubits_sent_in_all for verdict in result.verdicts.values())
    assert rows_of(result)["sent"].startswith(f"{sent:,} qubits by each party")
    assert rows_of(result)["in all"] == f"{in_all:,} qubits, with all decoys and controls"


def test_one_classical_message_serves_all_the_pairs_of_a_file():
    job = csq.Job(csq.HaarEncoding(2), [bytes(1000)] * 4, shots=50, error=0.05, seed=0)
    job.run(Machine())
    rows = rows_of(job.result())
    # Alice holds the first three files, and Bob the last three.
    bits = 3 * csq.RowColumnProtocol().bits_sent(8000, 0.05)
    assert rows["sent"].endswith("for 24,000 file bits")
    assert (
        rows["classically"]
        == f"{bits:,} bits by the row-column protocol, or 768 if you trust SHA-256"
    )


def test_only_circuits_that_ran_count_as_sent():
    assert make_job(None, target=None).result().qubits_sent_in_all == 0
    # Of this job's nine circuits, one failed. Its probes are comparisons, as in all of version 1.
    stored = csq.Job.load(Path(__file__).with_name("job_v1.json"))
    assert stored.result().qubits_sent_in_all == 8 * 4000 * 3


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    """Returns the file of a finished job whose files have awkward names."""
    path = tmp_path_factory.mktemp("named") / "job.json"
    job = csq.Job(GRAPH, ["1"] * len(NAMES), path=path, names=list(NAMES), shots=100)
    job.run(csq.StimSampler(0))
    return path


@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_the_result_and_its_svg(supercheq, named, tmp_path):
    code, out, err = supercheq("result", named, "--explain", "--plot", tmp_path / "x.svg")
    assert code == 0 and is_plain(out + err) and "warning" not in err
    first, *others = NAMES.values()
    pairs = [line.removeprefix("equal").strip().split(": ")[0] for line in out.splitlines()]
    assert pairs[:4] == [f"{first} and {other}" for other in others]
    assert sum(line.startswith("equal") for line in out.splitlines()) == 10
    # Matplotlib draws each text as paths, after a comment that holds the text.
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    svg = ElementTree.parse(tmp_path / "x.svg", parser)
    texts = [comment.text.strip() for comment in svg.iter(ElementTree.Comment)]
    for label in (first, r"\x1b[31mred", r"caf\udce9", r"\u6587\u4ef6 é"):
        assert texts.count(label) == 2


def test_json_keeps_the_names_as_they_are(supercheq, named):
    names = [name.replace("\udce9", r"\udce9") for name in NAMES]
    assert json.loads(supercheq("result", named, "--json")[1])["files"] == names


@pytest.mark.filterwarnings("error")
def test_the_heat_map_shows_the_matrix_under_any_names(named):
    names = (r"$\c$", "a" * 200 + ".bin", "\N{GRINNING FACE WITH STAR EYES}", "\udce9", "")
    result = dataclasses.replace(csq.Job.load(named).result(), names=names)
    ax = result.plot(Figure(layout="constrained").add_subplot())
    ax.figure.draw_without_rendering()
    np.testing.assert_array_equal(ax.images[0].get_array(), result.fidelities)
    labels = [r"$\c$", "aaaaaaaaaaaa...aaaaaaaa.bin", r"\U0001f929", r"\udce9", ""]
    assert [label.get_text() for label in ax.get_yticklabels()] == labels


def test_a_reason_for_no_verdict_stays_on_its_line(supercheq, named, path):
    document = json.loads(named.read_text())
    document["trials"]["pair_0_1"] |= {"status": "failed", "message": "lost\x1b[2J\natom"}
    path.write_text(json.dumps(document))
    code, out, err = supercheq("result", path)
    assert code == 2 and is_plain(out + err)
    assert r"on two\nlines and \x1b[31mred. Circuit pair_0_1 failed (lost\x1b[2J\natom)" in err


def test_the_names_of_a_device_a_job_file_and_a_folder_stay_text(supercheq, tmp_path):
    name = "two\nlines\x1b[31m\udce9"
    device = dataclasses.replace(csq.HeavyHexDevice.lattice(1, 4), backend_name=name)
    path, folder, shown = tmp_path / f"{name}.json", tmp_path / name, ascii(name)[1:-1]
    job = csq.Job(GRAPH, ["1", "1"], path=path, device=device, names=[name, "b"])
    job.export(folder)
    assert len(str(job).splitlines()) == len(job.summary()) and str(job).count(shown) == 2
    assert json.loads((folder / "manifest.json").read_text())["device"] == name
    assert not any(name[:3] in file.read_text() for file in folder.glob("*.qasm"))

    job.add_counts(run_in_the_lab(folder, cirq.Simulator(seed=0)))
    code, out, err = supercheq("result", path)
    assert code == 0 and is_plain(out + err) and err.count(shown) == 2
    assert f"compiled for {shown}" in out and f"compiled for {shown}" in str(job.result())
    shutil.copy(folder / "pair_0_1.qasm", counts := tmp_path / f"{name}.csv")
    code, _, err = supercheq("result", path, "--counts", counts)
    assert code == 2 and err.count("\n") == 1 and f"{shown}.csv" in err

    line = ["submit", "1", "1", "--bits", "--job", f"{path}.2", "--export", f"{folder}.2"]
    code, out, _ = supercheq(*line)
    assert code == 0 and out.count("\n") == 1 and out.count(shown) == 2


def test_a_count_of_one_agrees_with_its_noun(server, path, tmp_path):
    job = make_job(path, ["1", "1"], target="sqale_boulder_qpu", shots=2)
    server.targets["sqale_boulder_qpu"].info["max_shots"] = 1
    with pytest.raises(csq.InvalidInputError, match="at most 1 shot of"):
        job.submit(server.service())
    del server.targets["sqale_boulder_qpu"].info["max_shots"]
    server.after("create", *[None] * 6, Refusal(504))
    with pytest.raises(csq.UnavailableError, match="1 circuit may .* send it again"):
        job.submit(server.service(), batch_size=1)
    server.tasks[0].status = "pending"
    with pytest.raises(csq.UnavailableError, match="1 of 7 circuits has not"):
        job.wait(server.service(), timeout=0)

    job = make_job(None, ["1", "1"], target=None, shots=2)
    job.export(tmp_path)
    with pytest.warns(UserWarning, match="add up to 1 shot, not"):
        job.add_counts({"pair_0_1": {"0000": 1}})
