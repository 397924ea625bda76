import base64
import csv
import json
import re

import pytest

from cirq_supercheq.studies import catalogue
from tests.sweeps import exhaustive

SMALL = {
    "fidelity_by_depth": {"depths": [1, 5], "file_counts": [16], "trials": 2},
    "gap_under_noise": {"qubits": [2, 4], "depths": [1, 3], "num_files": 20},
    "swap_test_by_depth": {"depths": [1, 3, 10], "file_counts": [8]},
    "break_even_by_link": {"link_errors": [0]},
    "overlap_maps": {"num_files": 8},
    "ibm_experiment": {"num_files": 3, "shots": 1000, "nonces": 100},
}


@pytest.fixture
def small_studies(monkeypatch):
    """Shrinks the studies, whose figures the tests of each one check."""

    def shrunk(study, sizes):
        return lambda **given: study(**given | sizes)

    for name, sizes in SMALL.items():
        monkeypatch.setattr(catalogue, name, shrunk(getattr(catalogue, name), sizes))


@pytest.mark.parametrize("only", [["examples", "diraq"], exhaustive([])], ids=str)
def test_the_report(supercheq, tmp_path, small_studies, only):
    folder, stem = tmp_path / "new" / "report", "-".join(["report", *only])
    code, out, _ = supercheq("reproduce", "-o", folder, *(f"--only={n}" for n in only), "--json")
    studies = json.loads(out)["studies"]
    assert (code, len(studies)) == (0, len(only) or 10)
    assert json.loads((folder / f"{stem}.json").read_text())["studies"] == studies
    page = (folder / f"{stem}.html").read_text("utf-8")
    sources = re.findall(r'(?:src|href)="([^#"][^"]*)"', page)
    embedded = [base64.b64decode(s.removeprefix("data:image/png;base64,")) for s in sources]
    assert embedded == [(folder / f"{name}.png").read_bytes() for name in studies]
    lines = {name: len((folder / f"{name}.csv").read_text().splitlines()) for name in studies}
    assert lines.pop("break-even", 2) == 2 and min(lines.values()) > 10
    differing = sum(
        claim["agrees"] is False for study in studies.values() for claim in study["claims"]
    )
    assert page.count('class="differs"') == differing > 0
    hash_section = page[page.index("What is gained over a hash") : page.index("paper's claims")]
    assert all(sent in hash_section for sent in ("256 bits", "15,900 bits", "2,295 qubits"))
    assert not re.search(r"\b([\d.]+%?) to \1\s", page)


def test_file_names_stay_plain_text(supercheq, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["<script>alert(1)<b>$x.db", '=HYPERLINK("x"),1', "two\nlines"]
    for name in names:
        (tmp_path / name).write_bytes(bytes(100))
    code, out, _ = supercheq("reproduce", "--only=costs", *(f"--file={name}" for name in names))
    assert code == 0
    assert "report-costs.html" in out
    page = (tmp_path / "supercheq-report" / "report-costs.html").read_text("utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;alert(1)&lt;b&gt;$x.db" in page
    with open("supercheq-report/costs.csv", newline="") as table:
        listed = {row["file"] for row in csv.DictReader(table) if row["num_bits"] == "800"}
    assert listed == {names[0], "'" + names[1], "two\\nlines"}


def test_bad_input(supercheq, tmp_path):
    (tmp_path / "file").touch()
    for arguments, message in [
        (["--only", "figure-9", "-o", tmp_path / "unmade"], "Choose from costs"),
        (["-o", tmp_path / "file"], "Cannot create the folder"),
        (["--calibration", tmp_path / "missing", "-o", tmp_path / "unmade"], "Cannot read"),
        (["--file", tmp_path / "missing", "-o", tmp_path], "Cannot read"),
    ]:
        code, out, err = supercheq("reproduce", *arguments)
        assert (code, out, err.count("\n")) == (2, "", 1)
        assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
