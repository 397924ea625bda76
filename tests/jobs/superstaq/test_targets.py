"""A job sends what its target is recorded to take, or is refused before it sends anything."""

import json
import math

import cirq
import cirq_superstaq as css
import general_superstaq as gss
import pytest

import cirq_supercheq as csq
from tests.devices.machines.test_heavy_hex import ibm_file
from tests.jobs.job_fixtures import FILES, make_job, on_both_apis
from tests.jobs.superstaq.recorded_targets import Target, heron_couplers
from tests.jobs.superstaq.server import Refusal
from tests.sweeps import exhaustive

SQALE, KINGSTON = "sqale_boulder_qpu", "ibmq_kingston_qpu"


def test_the_servers_chip_is_ibms():
    gates = json.loads(ibm_file("kingston").read_bytes())["gates"]
    theirs = {tuple(sorted(gate["qubits"])) for gate in gates if gate["gate"] == "cz"}
    assert set(heron_couplers()) == theirs


def test_the_server_takes_the_recorded_sqale_job_and_not_the_compilers_bare_output(server):
    atoms, settings = cirq.LineQubit.range(24), {"target": SQALE, "verbatim": True, "route": False}
    turn = css.ParallelRGate(math.pi / 2, 0, 24).on(*atoms)
    recorded = cirq.Circuit(turn, cirq.Z(atoms[2]), turn**-1, cirq.measure(*atoms))
    assert server.service().create_job([recorded], 5, **settings).counts(0) == {"001" + "0" * 21: 5}

    bare = csq.Comparison(csq.GraphEncoding(), *FILES[:2], device=csq.SqaleDevice()).circuit
    for options, message in [({}, "not on the array"), ({"grid_shape": (6, 4)}, "sorted order")]:
        with pytest.raises(gss.SuperstaqServerException, match=message):
            server.service().create_job([bare], **settings, **options)


@pytest.mark.parametrize("target", [SQALE, exhaustive("cq_sqale_simulator")])
def test_sqale_is_told_its_grid_and_radius(server, service, path, target):
    job = make_job(path, ["1", "1"], target=target, device=csq.SqaleDevice(3, 3, 1.5))
    job.submit(service)
    job.wait(service)
    (submission,) = server.submissions
    assert submission.options == {"route": False, "grid_shape": [3, 3], "control_radius": 1.5}
    assert job.result().verdict().passes == 1000 and job.result().checked


def test_ibm_is_sent_its_echoes_in_the_gates_that_it_lists(server, path):
    service = server.service()
    device = csq.HeavyHexDevice.from_target_info(
        {"target": KINGSTON, **server.targets[KINGSTON].info}
    )
    files = ["101101"] * 2
    job = make_job(path, files, target=KINGSTON, device=device, shots=400)
    job.submit(service)
    job.wait(service)
    gates = {op.gate for task in server.tasks for op in task.circuit.all_operations()}
    assert cirq.I in gates
    assert job.result().verdict().passes == 400


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"target": SQALE, "device": csq.SqaleDevice(6, 5)}, "at most 6 x 4 atoms, not 6 x 5"),
        ({"target": KINGSTON, "shots": 100_001}, "at most 100,000 shots"),
        ({"target": None, "shots": 10**12}, "shots must be"),
        ({"target": "cq_sqale_qpu"}, "not available now"),
        ({"target": SQALE, "files": ["1" * 70] * 2}, "26 qubits, but sqale_boulder_qpu has 24"),
    ],
)
def test_what_a_target_cannot_take_is_not_sent(server, service, path, settings, message):
    with pytest.raises(csq.SupercheqError, match=message):
        make_job(path, **settings).submit(service)
    assert "create" not in server.requests and not path.exists()


def test_batches_keep_to_the_targets_limit(server, path):
    server.targets[KINGSTON].info["max_experiments"] = 4
    make_job(path, target=KINGSTON).submit(server.service())
    assert [len(submission.tasks) for submission in server.submissions] == [4, 4, 3]


def test_a_job_sent_in_full_needs_no_available_target(server, path):
    service = server.service()
    make_job(path, target=SQALE).submit(service)
    server.targets[SQALE].available = False
    make_job(path, target=SQALE).submit(service)
    assert len(server.tasks) == 11


@on_both_apis
def test_a_target_that_the_account_cannot_use_is_refused_and_not_offered(server, service, path):
    server.targets[KINGSTON].accessible = False
    with pytest.raises(csq.UnavailableError, match="not accessible to this account"):
        make_job(path, target=KINGSTON).submit(service)
    with pytest.raises(csq.InvalidInputError, match="ibmq_fez_qpu") as caught:
        make_job(path, target="ibmq_kingstan_qpu").submit(service)
    assert KINGSTON not in str(caught.value) and "create" not in server.requests


def test_a_metered_emulator_is_not_sent_a_batch_twice(server, path):
    server.targets["qtm_h2-1e_simulator"] = Target({})
    server.after("create", Refusal(504))
    job = make_job(path, target="qtm_h2-1e_simulator")
    with pytest.raises(csq.UnavailableError, match="risk paying twice"):
        job.submit(server.service())
    assert job.uses_qpu and len(server.submissions) == 1


def test_a_syntax_checker_is_named_as_the_cause_of_its_zeros(server, path):
    server.targets["qtm_h2-1sc_simulator"], server.machine = Target({}), cirq.ZerosSampler()
    job = make_job(path, FILES[:2], target="qtm_h2-1sc_simulator")
    job.submit(server.service())
    job.wait(server.service())
    result = job.result()
    assert not job.uses_qpu and "broken" not in str(result)
    assert "returns zeros by design" in str(result.undecided[0, 1])


def test_aers_simulator_takes_circuits_compiled_for_any_device(server, path):
    server.targets["aer_qasm_simulator"] = Target({})
    job = make_job(path, ["1", "1"], target="aer_qasm_simulator", device=csq.SqaleDevice(2, 3))
    job.submit(server.service())
    assert server.submissions[0].verbatim
