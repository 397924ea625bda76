"""Counts as people bring them back. The cases are jobs of format version 1, with Aer's counts."""

import json
import shutil
from pathlib import Path

import cirq
import pytest

import cirq_supercheq as csq
from tests.jobs.job_fixtures import backwards, make_job, run_in_the_lab

CASES = Path(__file__).with_name("cases")


def case(name, path):
    return csq.Job.load(shutil.copy(CASES / f"{name}.job.json", path))


def stored(path):
    return {name: trial["counts"] for name, trial in json.loads(path.read_text())["trials"].items()}


def rekeyed(counts, write):
    return {name: {write(bits): n for bits, n in found.items()} for name, found in counts.items()}


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    """A job whose decoding is not symmetric, so that its bit order matters."""
    folder = tmp_path_factory.mktemp("export")
    device = csq.HeavyHexDevice.algiers()
    settings = {"target": None, "device": device, "decouple": False}
    make_job(folder / "job.json", ["10110110"] * 2, **settings).export(folder)
    return folder, run_in_the_lab(folder, csq.StimSampler(0))


@pytest.fixture
def job(export, path):
    return csq.Job.load(shutil.copy(export[0] / "job.json", path))


@pytest.fixture
def counts(export):
    return {name: dict(found) for name, found in export[1].items()}


def test_qiskits_order_is_found_without_a_known_answer(path):
    job, given = case("algiers-equal", path), CASES / "algiers-equal.qiskit-order.json"
    with pytest.raises(csq.InvalidInputError, match="given as cirq, but these counts fit only qis"):
        job.add_counts(given, bit_order="cirq")
    job.add_counts(given)
    result = job.result()
    assert result.fidelities[0, 1] == 1 and result.verdict().equal
    assert not result.checked and "not checked" in str(result)


def test_qiskits_spaced_registers_are_read(path):
    given = CASES / "diraq-equal.qiskit-spaces.json"
    with pytest.warns(UserWarning, match="200 shots"):
        case("diraq-equal", path).add_counts(given)
    expected = rekeyed(json.loads(given.read_text()), lambda bits: bits.replace(" ", "")[::-1])
    assert stored(path) == expected


@pytest.mark.parametrize("name", ["hex.json", "integers.json", "bitstring-header.csv"])
def test_each_notation_of_one_run_gives_its_bits(path, name):
    job = case("different", path)
    job.add_counts(CASES / f"different.{name}")
    expected = {}
    for line in (CASES / "different.bitstring-header.csv").read_text().split()[1:]:
        circuit, bits, count = line.split(",")
        expected.setdefault(circuit, {})[bits] = int(count)
    assert stored(path) == expected and not job.result().verdict().equal
    assert not any("bit order" in note for note in job.result().notes)


@pytest.mark.parametrize(
    "write",
    [
        lambda bits: bits[::-1],
        lambda bits: f"{bits[::-1][:3]} {bits[::-1][3:]}",
        lambda bits: hex(int(bits[::-1], 2)).upper(),
        lambda bits: bin(int(bits, 2)),
        lambda bits: int(bits, 2),
        lambda bits: str(int(bits, 2)),
        lambda bits: str(int(bits)),
        lambda bits: tuple(map(int, bits)),
        lambda bits: f"|{bits}>",
    ],
    ids=["qiskit", "spaced", "hex", "0b", "int", "decimal", "no-leading-zeros", "tuple", "ket"],
)
def test_outcomes_are_read_however_they_are_written(job, counts, path, write):
    job.add_counts(rekeyed(counts, write))
    assert stored(path) == counts and job.result().checked


def test_integers_beside_one_bit_outcomes_are_not_taken_for_bit_strings(tmp_path, path):
    job = make_job(path, ["101"] * 2, target=None, test=csq.StandardSwapTest())
    job.export(tmp_path / "out")
    counts = run_in_the_lab(tmp_path / "out", cirq.Simulator(seed=0))
    job.add_counts(rekeyed(counts, lambda bits: str(int(bits, 2))))
    assert stored(path) == counts


def test_a_list_must_be_in_the_manifests_order(job, counts, path):
    with pytest.raises(csq.InvalidInputError, match="not this job's counts"):
        job.add_counts([counts[name] for name in sorted(counts)])
    with pytest.raises(csq.InvalidInputError, match="under the names of their circuits"):
        job.add_counts(list(counts.values())[1:])
    job.add_counts(list(map(backwards, counts.values())))
    assert stored(path) == counts


def test_a_folder_may_hold_a_file_for_each_circuit_beside_the_export(
    export, job, counts, path, tmp_path
):
    folder = shutil.copytree(export[0], tmp_path / "lab")
    with pytest.raises(csq.InvalidInputError, match="holds no counts"):
        job.add_counts(folder)
    *others, last = counts
    for name in others:
        (folder / f"{name}.counts.json").write_text(json.dumps(backwards(counts[name])))
    rows = "".join(f"{bits},{n}\n" for bits, n in backwards(counts[last]).items())
    (folder / f"Run 7 {last.upper()}.csv").write_text(f"Measurement outcome,Frequency\n{rows}")
    job.add_counts(folder)
    assert stored(path) == counts

    (folder / f"{last}-again.json").write_text(json.dumps({"counts": {"0": 1}}))
    with pytest.raises(csq.InvalidInputError, match=f"different counts of {last}"):
        job.add_counts(folder)


@pytest.mark.filterwarnings("ignore:These counts are in Qiskit's bit order")
@pytest.mark.parametrize("step", [1, -1])
def test_counts_that_come_one_by_one_get_one_bit_order(job, counts, path, step):
    for name in list(counts)[::step]:
        job.add_counts({name: backwards(counts[name])})
    assert stored(path) == counts and not job.result().notes


def test_an_order_that_nothing_shows_is_reported_or_stated(job, counts, path):
    alone = {"pair_0_1": backwards(counts["pair_0_1"])}
    job.add_counts(alone)
    assert "Cirq's was assumed" in str(job.result()) and not job.result().verdicts
    job.add_counts(alone, bit_order="qiskit", replace=True)
    assert stored(path)["pair_0_1"] == counts["pair_0_1"] and "assumed" not in str(job.result())
    with pytest.raises(csq.InvalidInputError, match="auto, cirq or qiskit"):
        job.add_counts(alone, bit_order="little")


def test_self_comparisons_that_pass_well_both_ways_need_the_order_stated(path):
    job = case("algiers-equal", path)
    decoding = job._file.record.decoding("pair_0_0")
    strings = [f"{number:010b}" for number in range(1024)]
    passes = {s: decoding.tally(csq.DestructiveSwapTest(), {s: 1}).passes for s in strings}
    kinds = {(passes[s], passes[s[::-1]]): s for s in strings}
    both_ways = {"pair_0_0": {kinds[1, 1]: 6000, kinds[0, 1]: 1000, kinds[0, 0]: 3000}}
    with pytest.raises(csq.InvalidInputError, match="60% .* Cirq's, and 70% in Qiskit's.*--bit-or"):
        job.add_counts(both_ways)
    with pytest.warns(UserWarning, match="10,000 shots"):
        job.add_counts(both_ways, bit_order="qiskit")
    assert job.result().estimates[0, 0].pass_rate == pytest.approx(0.7)
