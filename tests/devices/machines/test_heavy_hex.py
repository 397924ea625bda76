import copy
import functools
import itertools
import json
import math
import pathlib
import warnings
from importlib import metadata

import cirq
import networkx as nx
import numpy as np
import pytest

from supercheq_devices import (
    FileAccessError,
    HeavyHexDevice,
    InvalidInputError,
    QubitCalibration,
    device_named,
)
from supercheq_devices.machines.heavy_hex import ECR

q = cirq.LineQubit.range(200)


def figure(name, value, unit=""):
    return {"name": name, "unit": unit, "value": value}


def gate(kind, qubits, error, nanos):
    parameters = [figure("gate_error", error), figure("gate_length", nanos, "ns")]
    return {"gate": kind, "qubits": qubits, "parameters": parameters}


@pytest.fixture
def properties():
    qubit = [
        figure("T1", 100, "us"),
        figure("T2", 80, "\u00b5s"),
        figure("prob_meas1_prep0", 0.01),
        figure("prob_meas0_prep1", 0.03),
        figure("readout_length", 900, "ns"),
    ]
    return {
        "backend_name": "three",
        "qubits": [copy.deepcopy(qubit) for _ in range(3)],
        "gates": [
            *(gate("sx", [i], 0.001, 35) for i in range(3)),
            gate("cx", [0, 1], 0.02, 300),
            gate("cx", [1, 2], 0.04, 400),
        ],
    }


@functools.cache
def ibm_file(name):
    pytest.importorskip("qiskit_ibm_runtime")
    path = f"qiskit_ibm_runtime/fake_provider/backends/{name}/props_{name}.json"
    return pathlib.Path(metadata.distribution("qiskit-ibm-runtime").locate_file(path))


def load_quietly(source):
    with warnings.catch_warnings(action="ignore"):
        return HeavyHexDevice.from_backend_properties(source)


@pytest.mark.parametrize("name", ["algiers", "brisbane", "fez", "cairo", "kingston"])
def test_real_calibrations_agree_with_qiskit(name):
    models = pytest.importorskip("qiskit_ibm_runtime.models")
    theirs = models.BackendProperties.from_dict(json.loads(ibm_file(name).read_bytes()))
    device = load_quietly(ibm_file(name))

    working = {i for i in range(len(theirs.qubits)) if theirs.gate_error("sx", i) < 1}
    assert {qubit.x for qubit in device.qubits} == working
    for i in working:
        t1, t2 = (time.total_nanos() / 1e9 for time in device.coherence(q[i]))
        assert t1 == pytest.approx(theirs.t1(i))
        assert t2 == pytest.approx(min(theirs.t2(i), 2 * theirs.t1(i)))
        assert device.error_rate(cirq.X(q[i]) ** 0.5) == theirs.gate_error("sx", i)
        assert device.readout_errors(q[i])[0] == theirs.qubit_property(i, "prob_meas1_prep0")[0]

    gates = {"cx": cirq.CX, "ecr": ECR, "cz": cirq.CZ}
    for entry in (entry for entry in theirs.gates if entry.gate in gates):
        operation = gates[entry.gate].on(*(q[i] for i in entry.qubits))
        error = theirs.gate_error(entry.gate, entry.qubits)
        if error < 1 and working >= set(entry.qubits):
            assert device.error_rate(operation) == error
            seconds = theirs.gate_length(entry.gate, entry.qubits)
            assert device.duration(operation).total_nanos() == pytest.approx(seconds * 1e9)
        else:
            with pytest.raises(InvalidInputError, match="working"):
                device.validate_operation(operation)


def test_a_machine_with_both_cx_and_ecr_keeps_each_to_its_couplers():
    device = load_quietly(ibm_file("cairo"))
    for a, b in device.couplers.edges:
        native = device.two_qubit_operation(a, b)
        other = cirq.CX if native.gate == ECR else ECR
        with pytest.raises(InvalidInputError, match="that coupler runs only"):
            device.validate_operation(other.on(*native.qubits))


def test_built_in_algiers_is_ibms_file():
    built_in, loaded = HeavyHexDevice.algiers(), load_quietly(ibm_file("algiers"))
    for ours, theirs in zip(
        built_in.qubit_calibrations + built_in.coupler_calibrations,
        loaded.qubit_calibrations + loaded.coupler_calibrations,
        strict=True,
    ):
        for name, value in vars(theirs).items():
            expected = pytest.approx(value, rel=1e-5) if isinstance(value, float) else value
            assert getattr(ours, name) == expected


def test_algiers_lacks_its_dead_coupler_and_says_what_was_clamped():
    device = HeavyHexDevice.algiers()
    assert device.qubits == tuple(q[:27])
    assert not device.couplers.has_edge(q[15], q[18])
    assert "T2 lowered to 2 T1 on qubits 2, 7, 8" in device.source


def test_the_lattice_of_eight_by_sixteen_is_fez():
    gates = json.loads(ibm_file("fez").read_bytes())["gates"]
    expected = {frozenset(entry["qubits"]) for entry in gates if entry["gate"] == "cz"}
    edges = HeavyHexDevice.lattice(8, 16).couplers.edges
    assert {frozenset((a.x, b.x)) for a, b in edges} == expected


@pytest.mark.parametrize("rows, cols", [(1, 2), (2, 4), (3, 5), (5, 9), (4, 14)])
def test_any_lattice_is_connected_and_made_of_twelve_rings(rows, cols):
    couplers = HeavyHexDevice.lattice(rows, cols).couplers
    assert nx.is_connected(couplers)
    assert max(degree for _, degree in couplers.degree) <= 3
    assert {len(ring) for ring in nx.minimum_cycle_basis(couplers)} <= {12}


def test_ecr_is_qiskits():
    library = pytest.importorskip("qiskit.circuit.library")
    swap = cirq.unitary(cirq.SWAP)
    expected = swap @ np.array(library.ECRGate()) @ swap
    cirq.testing.assert_allclose_up_to_global_phase(cirq.unitary(ECR), expected, atol=1e-12)


def test_t2_above_twice_t1_is_clamped_in_a_file_but_refused_from_a_user(properties):
    properties["qubits"][0][1]["value"] = properties["qubits"][2][1]["value"] = 250
    with pytest.warns(UserWarning, match="T2 lowered to 2 T1 on qubits 0, 2") as caught:
        device = HeavyHexDevice.from_backend_properties(properties)
    assert len(caught) == 1
    assert [device.coherence(qubit)[1].total_micros() for qubit in q[:3]] == [200, 80, 200]
    with pytest.raises(InvalidInputError, match="T2 above 2 T1"):
        QubitCalibration(0, t1_ns=100, t2_ns=201)


@pytest.mark.parametrize(
    "kill",
    [
        lambda p: p["qubits"][2].append(figure("operational", 0)),
        lambda p: p["gates"][2]["parameters"][0].update(value=1),
        lambda p: p["qubits"][2][3].update(value=1),
    ],
)
def test_a_dead_qubit_goes_with_its_couplers(properties, kill):
    kill(properties)
    device = HeavyHexDevice.from_backend_properties(properties)
    assert device.qubits == (q[0], q[1])
    assert list(device.couplers.edges) == [(q[0], q[1])]


def test_a_missing_figure_becomes_the_median_and_is_marked_assumed(properties):
    properties["qubits"][1][0]["value"] = 200
    del properties["qubits"][2][0]
    device = HeavyHexDevice.from_backend_properties(properties)
    assert device.coherence(q[2])[0].total_micros() == 150
    assert "assumed where missing: qubit t1_ns" in device.source


@pytest.mark.parametrize(
    "spoil, field",
    [
        (lambda p: p.pop("qubits"), '"qubits" must be a list, but it is missing'),
        (lambda p: p.update(qubits=[], gates=[]), '"qubits" lists no working qubit'),
        (lambda p: p.update(gates={}), '"gates"'),
        (lambda p: p["qubits"].append(7), r"qubits\[3\]"),
        (lambda p: p["qubits"][1][0].update(value="long"), r"qubits\[1\].T1"),
        (lambda p: p["qubits"][1][0].update(value=float("nan")), r"qubits\[1\].T1"),
        (lambda p: p["qubits"][1][1].update(value=-5), r"qubits\[1\].T2"),
        (lambda p: p["qubits"][1][0].update(unit="GHz"), r"qubits\[1\].T1.unit"),
        (lambda p: p["qubits"][0][2].update(value=1.5), r"qubits\[0\].prob_meas1_prep0"),
        (lambda p: p["gates"][3].update(qubits=[0, 9]), r"gates\[3\].qubits"),
        (lambda p: p["gates"][3].update(qubits=[1, 1]), r"gates\[3\].qubits"),
        (lambda p: p["gates"][4].pop("parameters"), r"gates\[4\].parameters"),
        (lambda p: p["gates"][4].pop("gate"), r"gates\[4\].gate"),
    ],
)
def test_a_malformed_field_is_named(properties, spoil, field):
    spoil(properties)
    with pytest.raises(InvalidInputError, match=field):
        HeavyHexDevice.from_backend_properties(properties)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_loads_as_its_dict_does(properties, tmp_path, encoding):
    path = tmp_path / "props.json"
    path.write_text(json.dumps(properties, ensure_ascii=False), encoding=encoding)
    assert device_named(str(path)) == HeavyHexDevice.from_backend_properties(properties)


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "not valid JSON"),
        (b'{"qubits": [[', "not valid JSON.*line 1"),
        (b"[1]", "must hold a JSON object"),
        (b'{"unit": "\xb5s"}', "save it as UTF-8"),
    ],
)
def test_an_unreadable_file_is_refused(tmp_path, content, message):
    path = tmp_path / "props.json"
    with pytest.raises(FileAccessError, match="props.json"):
        HeavyHexDevice.from_backend_properties(path)
    path.write_bytes(content)
    with pytest.raises(InvalidInputError, match=message):
        HeavyHexDevice.from_backend_properties(path)


TARGET_INFO = {
    "target": "ibmq_three_qpu",
    "num_qubits": 3,
    "coupling_map": [[1, 0], [1, 2]],
    "native_gate_set": ["ecr", "id", "rz", "sx", "x"],
}


def test_target_info_gives_the_couplers_and_their_direction(tmp_path):
    device = HeavyHexDevice.from_target_info(TARGET_INFO)
    assert device.two_qubit_operation(q[0], q[1]) == ECR(q[1], q[0])
    assert not device.couplers.has_edge(q[0], q[2])
    assert set(device.sources.values()) == {"assumed"}
    path = tmp_path / "info.json"
    path.write_text(json.dumps({"target_info": TARGET_INFO}))
    assert device_named(path) == device


@pytest.mark.parametrize(
    "field, value",
    [
        ("num_qubits", None),
        ("coupling_map", None),
        ("coupling_map", [[0, 3]]),
        ("coupling_map", [[0, 1, 2]]),
        ("native_gate_set", ["rxx"]),
    ],
)
def test_malformed_target_info_is_named(field, value):
    with pytest.raises(InvalidInputError, match=field):
        HeavyHexDevice.from_target_info(TARGET_INFO | {field: value})


def test_target_info_gives_durations():
    durations = [
        ["ecr", [1, 0], 6.8e-08, "s"],
        ["ECR", [1, 2], 21, "dt"],
        ["sx", [1], 32, "ns"],
        ["measure", [1], 2.18, "us"],
        ["rz", [1], 0, "s"],
        ["delay", [1], None, "s"],
    ]
    device = HeavyHexDevice.from_target_info(
        TARGET_INFO | {"gate_durations": durations, "dt": 4e-9}
    )
    timed = [ECR(q[1], q[0]), ECR(q[1], q[2]), cirq.X(q[1]), cirq.measure(q[1])]
    assert [device.duration(op).total_nanos() for op in timed] == [68, 84, 32, 2180]
    with pytest.raises(InvalidInputError, match="gate_durations"):
        HeavyHexDevice.from_target_info(TARGET_INFO | {"gate_durations": durations})


@pytest.mark.parametrize(
    "change", [{"target": "cq_sqale_qpu"}, {"target": None, "native_gate_set": ["cz", "gr", "rz"]}]
)
def test_sqales_target_info_is_no_ibm_machine(change):
    with pytest.raises(InvalidInputError, match="not an IBM machine"):
        HeavyHexDevice.from_target_info(TARGET_INFO | change)


@pytest.mark.parametrize("name", ["algiers", "brisbane", "torino", "fez", "miami"])
def test_a_chip_is_drawn_as_its_whole_lattice_whatever_is_dead(name):
    gates = json.loads(ibm_file(name).read_bytes())["gates"]
    built = {frozenset(entry["qubits"]) for entry in gates if len(entry["qubits"]) == 2}
    places = load_quietly(ibm_file(name))._positions()
    pairs = itertools.combinations(places, 2)
    drawn = {frozenset((a.x, b.x)) for a, b in pairs if math.dist(places[a], places[b]) == 1}
    assert drawn == built


@pytest.mark.parametrize("name", ["algiers", "sherbrooke", "kingston", "miami"])
def test_the_wait_between_shots_is_the_default_in_ibms_configuration(name):
    configuration = json.loads(ibm_file(name).with_name(f"conf_{name}.json").read_bytes())
    delay = load_quietly(ibm_file(name)).repetition_delay
    assert delay.total_micros() == configuration["default_rep_delay"]


def test_the_longest_working_chain_gives_the_measured_loss(properties):
    assert load_quietly(properties).measured_loss_ratio() is None
    modelled = (1 - 0.02 * 5 / 4) * (1 - 0.04 * 5 / 4) * (1 - 0.001 * 3 / 2) ** 6
    chains = {"lf_2": [0, 1], "lf_3": [2, 1, 0], "lf_4": [0, 1, 2, 0], "lf_5": "none", "lf_6": [0]}
    properties["general"] = [figure(name, modelled**2.5) for name in chains]
    properties["general_qlists"] = [{"name": name, "qubits": chains[name]} for name in chains]
    device = load_quietly(properties)
    assert [chain for chain, _ in device.layer_fidelities] == [(0, 1), (2, 1, 0)]
    assert device.measured_loss_ratio() == pytest.approx(2.5)
    stored = cirq.read_json(json_text=cirq.to_json(device))
    assert stored.layer_fidelities == device.layer_fidelities
