"""The manual's recipe for IBM, run on a fake back end, and its results in every form."""

import base64
import json
import re
import shutil
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.jobs.counts import files, ibm
from tests.devices.machines.test_heavy_hex import ibm_file, load_quietly
from tests.sweeps import exhaustive

qiskit, runtime = pytest.importorskip("qiskit"), pytest.importorskip("qiskit_ibm_runtime")
pytestmark = pytest.mark.filterwarnings("ignore:A verdict is unlikely")
MANUAL = Path(__file__).parents[2] / "docs" / "hardware.md"


def fake(name):
    return getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), f"Fake{name}")()


def recipe(folder, backend):
    """Runs the manual's block that takes an export to `SamplerV2`, and returns its variables."""
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    (code,) = (block for block in blocks if "SamplerV2(" in block)
    variables = {"backend": backend, "folder": folder}
    exec(code.partition("run = ")[0], variables)
    return variables


def new_job(**settings):
    device, replicas = load_quietly(ibm_file("manila")), [b"same", b"same", b"sand"]
    plan = {"error": 0.05, "shots": 512, "margin": 1}
    return csq.Job(csq.HaarEncoding(2), replicas, device=device, **plan, **settings)


@pytest.fixture(scope="module", params=["ideal", exhaustive("manila")])
def trip(request, tmp_path_factory):
    """Returns an exported job, and its results: ideal, or twirled and with manila's noise."""
    folder = tmp_path_factory.mktemp("ibm")
    new_job(seed=0, path=folder / "job.json").export(folder)
    made = recipe(folder, fake("ManilaV2"))
    sampler = made["sampler"]
    sampler.options.simulator.seed_simulator = 0
    sampler.options.twirling.num_randomizations = 2
    if request.param == "ideal":
        sampler = qiskit.primitives.StatevectorSampler(seed=np.random.default_rng(0))
    return folder, sampler.run(made["circuits"], shots=made["manifest"]["shots"]).result()


@pytest.fixture
def job(trip, path):
    return csq.Job.load(shutil.copy(trip[0] / "job.json", path))


def bits_of(item):
    return item.data.m_referee


def downloaded(result):
    """Returns the layout of the site's download."""
    results = [
        {
            "data": {
                name: {
                    "samples": [hex(int(shot, 2)) for shot in bits.get_bitstrings()],
                    "num_bits": bits.num_bits,
                }
                for name, bits in item.data.items()
            },
            "metadata": {"circuit_metadata": item.metadata.get("circuit_metadata", {})},
        }
        for item in result
    ]
    return json.dumps({"results": results, "metadata": {"version": 2}})


def encoded(result):
    return json.dumps(qiskit.primitives.PrimitiveResult(list(result)), cls=runtime.RuntimeEncoder)


def executor_arrays(result):
    """Returns each circuit's arrays with its measurements twirled again, as `Executor` has them."""
    rng = np.random.default_rng(0)
    for item in result:
        rows = bits_of(item).to_bool_array("little").reshape(2, 256, -1)
        flips = rng.random((2, 1, rows.shape[-1])) < 0.5
        yield {"m_referee": rows ^ flips, "measurement_flips.m_referee": flips}


def executed(result, version):
    """Returns `Executor`'s layout, with tensors written by IBM's own schemas."""
    from ibm_quantum_schemas.common.tensor import CompressedTensorModel, TensorModel

    model = CompressedTensorModel if version == "v2.0" else TensorModel
    data = [
        {"results": {name: model.from_numpy(array).model_dump() for name, array in arrays.items()}}
        for arrays in executor_arrays(result)
    ]
    about = {"circuits_metadata": [item.metadata["circuit_metadata"] for item in result]}
    document = {"schema_version": version, "data": data}
    return json.dumps(document | {"passthrough_data": {"post_processor": about}})


def saved(folder, text, name="job-d5-result.json"):
    (folder / name).write_text(text)
    return folder / name


def zipped(folder, text, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(folder / "job-d5.zip", "w", compression) as archive:
        archive.writestr("job-d5-info.json", '{"id": "d5", "backend": "ibmq_manila"}')
        archive.writestr("../job-d5-result.json", text)
        archive.writestr("__MACOSX/._job-d5-result.json", b"\0\5\x16\7")
    return folder / "job-d5.zip"


FORMS = {
    "result": lambda result, _: result,
    "items": lambda result, _: list(result),
    "bit arrays": lambda result, _: list(map(bits_of, result)),
    "by name": lambda r, _: {item.metadata["circuit_metadata"]["supercheq"]: item for item in r},
    "executor": lambda r, _: runtime.results.QuantumProgramResult(list(executor_arrays(r))),
    "encoded": lambda result, folder: saved(folder, encoded(result)),
    "encoded items": lambda r, f: saved(f, json.dumps(list(r), cls=runtime.RuntimeEncoder)),
    "download": lambda result, folder: saved(folder, downloaded(result)),
    "executor v1.1": lambda result, folder: saved(folder, executed(result, "v1.1")),
    "executor v2.0": lambda result, folder: saved(folder, executed(result, "v2.0")),
    "zip": lambda result, folder: zipped(folder, downloaded(result)),
    "zip beside its file": lambda r, f: [zipped(f, downloaded(r)), saved(f, downloaded(r))],
    "two jobs": lambda r, f: [saved(f, encoded(r[:9]), "b.json"), saved(f, downloaded(r[9:]))],
    "list of counts": lambda r, f: saved(f, json.dumps([bits_of(item).get_counts() for item in r])),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_qiskits_counts(trip, job, path, tmp_path, form):
    job.add_counts(FORMS[form](trip[1], tmp_path))
    stored = [trial["counts"] for trial in json.loads(path.read_text())["trials"].values()]
    counts = (bits_of(item).get_counts() for item in trip[1])
    assert stored == [{bits[::-1]: n for bits, n in each.items()} for each in counts]
    assert not (tmp_path.parent / "job-d5-result.json").exists()


def test_the_round_trip_gives_the_right_verdicts(trip, job):
    job.add_counts(trip[1])
    result = job.result()
    assert result.checked and result.fidelities[0, 2] < 1
    assert [result.verdict(0, 1).equal, result.verdict(0, 2).equal] == [True, False]


def test_several_registers_are_joined_in_the_manifests_order(tmp_path):
    job = csq.Job(csq.GraphEncoding(), ["101", "101"], device=csq.DiraqDevice(6), shots=60)
    job.export(tmp_path)
    names = json.loads((tmp_path / "manifest.json").read_text())["bit_order"]
    circuits = [qiskit.QuantumCircuit.from_qasm_file(str(tmp_path / f"{n}.qasm")) for n in names]
    aer = pytest.importorskip("qiskit_aer.primitives")
    result = aer.SamplerV2(seed=0).run(circuits, shots=60).result()
    assert len(result[1].data) == 6
    job.add_counts(result)
    assert job.result().checked and job.result().verdict().passes == 60


@pytest.mark.parametrize("name", [exhaustive("kingston"), "sherbrooke"])
def test_the_recipes_circuits_pass_twirling_and_decoupling_as_the_same_gates(name, tmp_path):
    from qiskit_ibm_runtime.executor_sampler.prepare import prepare

    backend, device = fake(name.title()), load_quietly(ibm_file(name))
    csq.Job(csq.GraphEncoding(), ["111"] * 2, device=device).export(tmp_path)
    made = recipe(tmp_path, backend)
    options, circuit = made["sampler"].options, made["circuits"][-1]
    assert circuit.count_ops()["id"]
    options.dynamical_decoupling.enable = True
    options.twirling.enable_gates = options.twirling.enable_measure = True
    prepare([circuit], options, 100, backend=backend)
    for op, defined in zip(
        circuit, qiskit.qasm2.load(tmp_path / "control_equal_0.qasm"), strict=True
    ):
        qubits = tuple(circuit.find_bit(qubit).index for qubit in op.qubits)
        assert backend.target.instruction_supported(op.name, qubits)
        if op.name != "measure":
            assert qiskit.quantum_info.Operator(op.operation).equiv(defined.operation)


def test_shots_that_share_ibms_twirls_show_no_difference_without_decoys(tmp_path):
    job = csq.Job(csq.GraphEncoding(), ["1", "1"], path=tmp_path / "job.json", shots=100)
    job.export(tmp_path)
    made = recipe(tmp_path, fake("ManilaV2"))
    assert not made["sampler"].options.twirling.enable_gates
    for twirls, is_withheld in ((2, True), (100, False)):
        passes = {name: 50 if name == "pair_0_1" else 100 for name in job._file.record.trials}
        runs = {
            name: ibm.Run({"0000": n, "1010": 100 - n}, twirls=twirls)
            for name, n in passes.items()
            if name.startswith("pair")
        }
        with warnings.catch_warnings(record=True, action="always") as caught:
            job.add_counts(runs, bit_order="cirq", replace=True)
        result = csq.Job.load(tmp_path / "job.json").result()
        assert any("not independent" in str(each.message) for each in caught) == is_withheld
        assert ("IBM's twirls" in str(result.undecided.get((0, 1)))) == is_withheld
        assert bool(result.verdicts) != is_withheld


def swapped(result):
    return [*result[:-2], result[-1], result[-2]]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r, _: list(r)[:-1], r"all \d+ circuits in the order of manifest.json, not"),
        (lambda r, _: r[0], "not 1,"),
        (lambda r, _: swapped(r), "not in the order of manifest.json"),
        (lambda r, f: saved(f, executed(swapped(r), "v2.0")), "not in the order"),
        (lambda r, f: zipped(f, downloaded(swapped(r))), "not in the order"),
        (lambda r, _: [bits_of(item) for item in r][::-1], "not this job's|width"),
        (lambda r, _: {"pair_0_1": r[0]}, "that circuit alone"),
        (lambda r, _: [bits_of(item).reshape(2, 256) for item in r], "one row of bits"),
        (lambda r, f: saved(f, downloaded(r).replace('"0x0"', '"10"')), "no hexadecimal"),
        (lambda r, f: saved(f, downloaded(r).replace('"0x0"', '"0xfff"')), "no hexadecimal"),
        (lambda r, f: saved(f, encoded(r).replace('"eJ', '"eK')), "not a whole result"),
        (lambda r, f: saved(f, executed(r, "v9.0")), "new to this release"),
        (lambda r, f: saved(f, executed(r, "v1.1").replace("[2, 256", "[2, 250")), "its shape"),
        (lambda r, f: saved(f, "PK", "cut.zip"), "no zip"),
        (lambda r, f: zipped(f, downloaded(r), zipfile.ZIP_BZIP2), "compression"),
    ],
    ids=range(15),
)
def test_bad_results_are_refused_and_change_nothing(trip, job, path, tmp_path, spoil, message):
    before = path.read_bytes()
    with pytest.raises(csq.InvalidInputError, match=message):
        job.add_counts(spoil(trip[1], tmp_path))
    assert path.read_bytes() == before


@pytest.mark.exhaustive
def test_the_results_of_the_same_files_under_another_seed_are_refused(trip, tmp_path):
    other = new_job(seed=1)
    other.export(tmp_path)
    with pytest.raises(csq.InvalidInputError, match="not this job's"):
        other.add_counts(list(map(bits_of, trip[1])))


def test_nothing_unpacks_beyond_the_limit(job, tmp_path, monkeypatch):
    for module in (ibm, files):
        monkeypatch.setattr(module, "MAX_UNPACKED_BYTES", 10_000)
    array = {"__value__": base64.b64encode(zlib.compress(bytes(10**6))).decode()}
    nested = {"__type__": "BitArray", "__value__": {"array": array, "num_bits": 8}}
    wide = {"results": [{"data": {"m": {"samples": ["0x0"], "num_bits": 10**12}}}]}
    texts = [
        saved(tmp_path, json.dumps(each), f"{n}.json") for n, each in enumerate([nested, wide])
    ]
    for bomb in (zipped(tmp_path, " " * 10**6), *texts):
        with pytest.raises(csq.InvalidInputError, match="unpacks to over"):
            job.add_counts(bomb)
