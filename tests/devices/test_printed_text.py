"""A user's names stay text in every output, and each count agrees with its noun."""

import dataclasses
import io
from xml.etree import ElementTree

import cirq
import matplotlib
import networkx as nx
import pytest
from matplotlib.figure import Figure

import cirq_supercheq as csq
from tests.devices.machines.test_calibration_table import TABLE

NAME, SHOWN = "a\x1b[2J\n$\\frac$", r"a\x1b[2J\n$\frac$"
RENAMED = dataclasses.replace(csq.HeavyHexDevice.lattice(1, 2), backend_name=NAME)
ODD_QUBIT = csq.GenericDevice([(NAME, "b")])
a, b, c = cirq.LineQubit.range(3)


@pytest.mark.parametrize("device", [RENAMED, ODD_QUBIT], ids=["device", "qubit"])
def test_a_name_is_drawn_and_printed_as_text(device):
    figure, svg = Figure(), io.BytesIO()
    device.draw(figure.add_subplot())
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    assert SHOWN in "".join(ElementTree.fromstring(svg.getvalue()).itertext())

    compiled = csq.compile_circuit(cirq.Circuit(cirq.CZ(a, b)), device, from_zero_state=False)
    assert SHOWN in str(compiled) and str(compiled).count("\n") == 2
    assert (str(device) + repr(device.sampler())).isprintable()
    assert "\x1b" not in csq.to_qasm(compiled.circuit)


def test_a_device_keeps_the_name_that_job_files_hold():
    assert RENAMED.name == NAME


@pytest.mark.parametrize(
    "fail",
    [
        lambda: RENAMED.validate_operation(cirq.H(a)),
        lambda: RENAMED.coherence(c),
        lambda: RENAMED.two_qubit_operation(a, c),
        lambda: csq.compile_circuit(cirq.Circuit(cirq.CCZ(a, b, c)), RENAMED),
        lambda: csq.device_named(f"{NAME}.json"),
        lambda: csq.HeavyHexDevice.from_target_info({"target": f"{NAME}_qpu"}),
    ],
)
def test_a_name_stays_text_in_an_error(fail):
    with pytest.raises(csq.SupercheqError) as caught:
        fail()
    assert SHOWN in str(caught.value)


def test_a_tables_name_and_cells_stay_text(tmp_path):
    path = tmp_path / f"{NAME}.csv"
    path.write_text(TABLE.replace("T2 (us)", "Echo"), encoding="utf-8")
    with pytest.warns(UserWarning) as warned:
        csq.device_named(path)
    assert str(warned[0].message).startswith(SHOWN)
    path.write_text(TABLE.replace("253.7", "\x1b[2J"), encoding="utf-8")
    with pytest.raises(csq.InvalidInputError) as caught:
        csq.device_named(path)
    assert str(caught.value).isprintable()


def test_one_of_a_thing_is_singular():
    lone = csq.GenericDevice(nx.empty_graph(1))
    assert "1 qubit, 0 couplers;" in str(lone) and "2 qubits, 1 coupler;" in str(RENAMED)
    assert str(csq.compile_circuit(cirq.Circuit(cirq.X(a)), lone)).startswith("1 qubit on")
    with pytest.raises(csq.TooLargeError, match=r"2 qubits, but .* only 1 working qubit\."):
        csq.compile_circuit(cirq.Circuit(cirq.X(a), cirq.X(b)), lone)
