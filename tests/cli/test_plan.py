import json
import random

import pytest

from tests.sweeps import exhaustive


def test_table_and_plot(supercheq, tmp_path):
    code, out, _ = supercheq("plan", "1", "GiB", "--plot", tmp_path / "costs.png")
    assert code == 0
    assert "Cheapest: sha256, 256 classical bits" in out
    assert "Cheapest with a proof: code, 1,380 qubits" in out
    assert (tmp_path / "costs.png").read_bytes().startswith(b"\x89PNG")


LOSSY_LINK = ["--link-error=0.005", "--link-loss=0.01", "--link-twirl"]
BARE_LINK = ["--link-error=0.002", "--link-code=bare"]


@pytest.mark.parametrize(
    ("size", "link"),
    [
        (100, []),
        exhaustive(100, ["--link-error=0.01"]),
        (2**17, []),
        (2**17, ["--link-error=0.01"]),
        exhaustive(2**20, []),
        exhaustive(2**20, LOSSY_LINK),
        exhaustive(2**14, BARE_LINK),
    ],
    ids=str,
)
def test_compare_sends_what_each_row_says_with_the_printed_options(supercheq, tmp_path, size, link):
    (file := tmp_path / "replica").write_bytes(random.Random(0).randbytes(size))
    text, printed = supercheq("plan", file, "--error=1e-4", *link)[1], {}
    for line in text.splitlines():
        if line.startswith("  --encoding"):
            options = line.split()
            printed[options[1] + (f"+{options[-1]}" if "--test" in options else "")] = options
    for row in json.loads(supercheq("plan", file, "--error=1e-4", *link, "--json")[1])["costs"]:
        if row["name"] == "brickwork":
            assert "brickwork row is too deep to run" in " ".join(text.split())
            continue
        options = printed.get(row["name"], ["--encoding", row["name"]])
        if not row["classical"]:
            options += link
        out = supercheq("compare", file, file, *options, "--error=1e-4", "--seed=0", "--json")[1]
        verdict = json.loads(out)
        assert verdict["encoding"] == row["encoding"]
        assert verdict["qubits_sent"] + verdict["classical_bits"] == row["sent"]
    assert link or "`compare` gives the three 5, 6 and 9 qubits" in " ".join(text.split())


def test_conditions_as_json(supercheq):
    _, out, _ = supercheq("plan", "1PB", "--incremental", "--max-qubits=200", "--json")
    plan = json.loads(out)
    assert (plan["num_bits"], plan["cheapest"], len(plan["costs"])) == (
        8 * 10**15,
        "qudit",
        12,
    )


def test_a_file_with_error_correction(supercheq, tmp_path):
    (tmp_path / "replica.db").write_bytes(bytes(2048))
    code, out, _ = supercheq("plan", tmp_path / "replica.db", "--physical-error", "1e-3")
    assert code == 0 and "(2 KiB)" in out and "surface-code machine" in out
    _, out, _ = supercheq("plan", "2KiB", "--physical-error", "1e-3", "--json")
    assert json.loads(out)["surface_code_estimate"]["graph"]["factory_qubits"] == 0


def test_over_a_link(supercheq, tmp_path):
    flags = ["--link-error", "0.001", "--link-code", "bare"]
    code, out, _ = supercheq("plan", "1MiB", *flags, "--plot", tmp_path / "links.svg")
    assert (
        code == 0
        and "over a link with error 0.001" in " ".join(out.split())
        and "Break-even" in out
    )
    assert "with a proof: 15,900 bits" in (tmp_path / "links.svg").read_text()
    flags += ["--physical-error=1e-3", "--max-physical-qubits=2000000", "--json"]
    plan = json.loads(supercheq("plan", "1MiB", *flags)[1])
    assert plan["link"]["error"] == 0.001 and plan["break_even"]["machine"]["link_code"] == "bare"
    assert 10**6 < plan["surface_code_estimate"]["code"]["physical_qubits"] <= 2 * 10**6


@pytest.mark.parametrize(
    "arguments",
    [
        ["lots"],
        ["9000EB"],
        ["."],
        ["1MB", "--physical-error=0.02"],
        ["1MB", "--plot", "costs.doc"],
        ["1MB", "--link-error=0.5"],
        ["1MB", "--link-error=0.01", "--device=sqale"],
    ],
)
def test_bad_input(supercheq, arguments):
    code, _, err = supercheq("plan", *arguments)
    assert (code, err.count("\n")) == (2, 1)
