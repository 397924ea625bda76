import os
import re
from xml.etree import ElementTree

import cirq
import cirq_superstaq as css
import matplotlib.image
import numpy as np
import pytest
import qiskit.qasm2
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit.quantum_info import Statevector

import cirq_supercheq as csq
from cirq_supercheq.cli.circuit import drawing, effort
from cirq_supercheq.foundation.bits import as_bits
from tests.oracles import state_of

DATA = b"\xab\x76"
ENCODINGS = {
    "--encoding graph": csq.GraphEncoding(),
    "--order 3": csq.HypergraphEncoding(3),
    "--order 5": csq.HypergraphEncoding(5),
    "--order 2 --digit-bits 2": csq.QuditHypergraphEncoding(2, 2),
    "--encoding code": csq.CodeEncoding(),
    "--qubits 4 --depth 2": csq.NeutralAtomEncoding(4, 2),
    "--encoding haar --qubits 3": csq.HaarEncoding(3),
    "--encoding brickwork --qubits 3 --depth 2": csq.BrickworkEncoding(3, 2),
    "--encoding local-random": csq.LocalRandomEncoding(),
    "--encoding quantum-volume --nonce 5": csq.QuantumVolumeEncoding(nonce=5),
}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "data").write_bytes(DATA)
    return tmp_path / "data"


def read_json(text):
    resolvers = [*css.SUPERSTAQ_RESOLVERS, *cirq.DEFAULT_RESOLVERS]
    return cirq.read_json(json_text=text, resolvers=resolvers)


def test_drawing(supercheq, file):
    assert supercheq("circuit", file) == (0, f"{csq.GraphEncoding().circuit(DATA)}\n", "")


@pytest.mark.parametrize(("flags", "encoding"), ENCODINGS.items())
def test_json_loads_in_cirq_and_qasm_in_qiskit(supercheq, file, flags, encoding):
    expected = encoding.state_vector(DATA)
    _, out, _ = supercheq("circuit", file, "--json", *flags.split())
    np.testing.assert_allclose(state_of(read_json(out)), expected, atol=1e-9)
    path = file.with_suffix(".qasm")
    assert supercheq("circuit", file, "-o", path, *flags.split()) == (0, "", "")
    state = Statevector(qiskit.QuantumCircuit.from_qasm_file(str(path))).reverse_qargs().data
    assert abs(np.vdot(state, expected)) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("name", ["algiers", "sqale:3x3", "diraq:7"])
def test_native_circuits(supercheq, file, name):
    from supercheq_devices.machines.catalogue import device_named

    code, out, err = supercheq("circuit", file, "--device", name, "--json")
    assert code == 0
    assert "two-qubit" in err
    device_named(name).validate_circuit(read_json(out))


def test_native_qasm_for_ibm_loads_in_qiskit(supercheq, file):
    _, out, _ = supercheq("circuit", file, "--device=algiers", "--format=qasm")
    assert set(qiskit.QuantumCircuit.from_qasm_str(out).count_ops()) <= {"rz", "sx", "x", "cx"}


@pytest.mark.parametrize(("size", "qubits"), [(100, 18), (1000, 38), (2**20, 121)])
def test_a_large_circuit_is_summarised_without_being_built(
    supercheq, file, monkeypatch, size, qubits
):
    file.write_bytes(b"\x0f" * size)
    monkeypatch.delattr(csq.Encoding, "circuit")
    code, out, _ = supercheq("circuit", file)
    assert code == 0
    assert f"qubits       {qubits}\ngates        at most {4 * size + qubits:,}\n" in out
    assert ("to draw it" in out, "to export" in out) == (size <= 100, size <= 1000)


def test_a_summary_does_not_read_a_huge_file_and_an_export_is_refused(supercheq, file):
    os.truncate(file, 1 << 40)
    for encoding in ([], ["--encoding=haar"], ["--encoding=brickwork", "--qubits=3"]):
        code, out, _ = supercheq("circuit", file, "--format=summary", *encoding)
        assert code == 0 and "1 TiB" in out
    assert "Reading this file" in supercheq("circuit", file, "--format=qasm")[2]


@pytest.mark.parametrize("way", ["--format=qasm", "--device=sqale:7x7"])
def test_an_export_that_is_too_long_is_refused_unbuilt(supercheq, file, monkeypatch, way):
    file.write_bytes(np.random.default_rng(0).bytes(1000))
    monkeypatch.delattr(csq.Encoding, "circuit")
    code, _, err = supercheq("circuit", file, "--encoding=qudit", way)
    assert code == 2 and "the limit is 2,000,000. Lend it ancillas" in err


@pytest.mark.parametrize(
    ("size", "flags", "message"),
    [
        (1 << 16, "--encoding=qudit --json", r"This will take about \d+ (s|minutes)"),
        (1, "--encoding=local-random --depth=20000 --format=qasm", r"will take about \d+ s"),
    ],
)
def test_a_long_export_says_so_before_it_builds(supercheq, file, monkeypatch, size, flags, message):
    def stop(*_, **__):
        raise csq.TooLargeError("It began to build.")

    file.write_bytes(np.random.default_rng(0).bytes(size))
    monkeypatch.setattr(csq.Encoding, "circuit", stop)
    said, stopped = supercheq("circuit", file, *flags.split())[2].splitlines()
    assert re.search(message, said) and "began to build" in stopped


def test_json_that_would_not_fit_in_memory_is_refused_unbuilt(
    supercheq, file, monkeypatch, set_memory
):
    file.write_bytes(np.random.default_rng(0).bytes(1 << 16))
    set_memory(1 << 30)
    monkeypatch.delattr(csq.Encoding, "circuit")
    code, _, err = supercheq("circuit", file, "--encoding=qudit", "--json")
    assert code == 2 and "as JSON needs" in err
    assert "to export" not in supercheq("circuit", file, "--encoding=qudit")[1]


@pytest.mark.parametrize(("memory", "fits"), [(1 << 30, False), (1 << 40, True)])
def test_a_refusal_of_qasm_advises_json_only_if_that_fits(
    supercheq, file, set_memory, memory, fits
):
    file.write_bytes(np.random.default_rng(0).bytes(1 << 16))
    set_memory(memory)
    code, _, err = supercheq("circuit", file, "--order=5", "--format=qasm")
    assert code == 2 and "Lend it ancillas" in err and ("circuit.json" in err) == fits


def test_a_summary_advises_only_exports_that_work(supercheq, file):
    file.write_bytes(np.random.default_rng(0).bytes(1000))
    flags = ["circuit", file, "--encoding=qudit"]
    assert "circuit.qasm" not in supercheq(*flags)[1]
    assert "circuit.qasm" in supercheq(*flags, "--ancillas=100")[1]
    file.write_bytes(DATA * 50)
    assert supercheq(*flags, "--ancillas=100", "--format=qasm")[1].startswith("OPENQASM")


@pytest.mark.parametrize(
    "encoding",
    [
        csq.HypergraphEncoding(5),
        csq.QuditHypergraphEncoding(3, 3),
        csq.CodeEncoding(),
        csq.LocalRandomEncoding(4, 100),
        csq.NeutralAtomEncoding(4, 100),
    ],
    ids=str,
)
def test_an_export_is_estimated_on_the_high_side_but_not_far(encoding):
    data = as_bits(np.random.default_rng(0).bytes(40))
    circuit, counts = encoding.circuit(data), csq.CircuitCounts(encoding.count_gates(data))
    # The count of a code's gates is a bound, and about half of them are there.
    gates = effort._standard_gates(encoding, data, counts.gates)
    assert 0.9 < gates / csq.to_qasm(circuit).count(";") < 3
    assert 0.9 < effort._json_bytes(encoding, data, counts) / len(cirq.to_json(circuit)) < 3


def test_a_summary_on_request_and_bits(supercheq):
    _, out, _ = supercheq("circuit", "--bits", "101", "--format", "summary")
    assert "file         3 bits\nqubits       3\ngates        5\ndepth        3\n" in out
    _, out, _ = supercheq("circuit", "--bits", "1" * 800, "--encoding=qudit", "--format=summary")
    assert "QuditHypergraphEncoding" in out


def test_a_folded_diagram_fits_and_splits_no_gate():
    diagram = str(csq.NeutralAtomEncoding(4, 2).circuit(DATA))
    lines = drawing.folded(diagram, 80).splitlines()
    assert max(map(len, lines)) <= 80 < max(map(len, diagram.splitlines()))

    def gates(lines, label):
        wire = "─".join(line.removeprefix(label) for line in lines if line.startswith(label))
        return [symbol for symbol in wire.split("─") if symbol]

    for label in ("0: ", "1: ", "2: ", "3: "):
        assert gates(lines, label) == gates(diagram.splitlines(), label) != []


@pytest.mark.parametrize(
    "flags", ["--order 3", "--qubits 2 --depth 1", "--encoding local-random", "--device algiers"]
)
def test_pictures(supercheq, file, flags):
    png, svg = file.with_suffix(".PNG"), file.with_suffix(".svg")
    for path in (png, svg):
        assert supercheq("circuit", "--bits", "1011", "-o", path, *flags.split())[:2] == (0, "")
    assert matplotlib.image.imread(png).std() > 0.05
    assert ElementTree.parse(svg).getroot().tag.endswith("}svg")


def test_a_picture_keeps_the_order_of_gates_and_lets_none_overlap():
    circuit = csq.HypergraphEncoding(3).circuit(bytes(range(200, 210)))
    qubits = sorted(circuit.all_qubits())
    columns = drawing._columns(circuit, qubits)
    for column in columns:
        crossed = [w for gate in column for w in range(min(gate.symbols), max(gate.symbols) + 1)]
        assert len(crossed) == len(set(crossed))
    drawn = [sorted(gate.symbols) for column in columns for gate in column]
    real = [sorted(qubit.x for qubit in op.qubits) for op in circuit.all_operations()]
    for qubit in qubits:
        assert [g for g in drawn if qubit.x in g] == [g for g in real if qubit.x in g]


def test_bad_input(supercheq, file, tmp_path):
    (tmp_path / "huge").write_bytes(b"\xff" * 2**20)
    (tmp_path / "long").write_bytes(b"\xff" * 2**10)
    for arguments, message in [
        ([tmp_path / "huge", "--json"], "gates; the limit is"),
        ([tmp_path / "long", "--format", "text"], "illegible"),
        ([tmp_path / "long", "-o", tmp_path / "long.png"], "illegible"),
        ([file, "--format", "svg"], "Add --output circuit.svg"),
        ([file, "-o", tmp_path / "a.gif"], "Use .png"),
        ([file, "--device", "diraq"], "7"),
        ([file, "-o", file], "overwrite"),
        ([file, "-o", tmp_path / "missing" / "out.json"], "Cannot write"),
        ([file, "--json", "--format", "qasm"], "contradicts"),
    ]:
        code, out, err = supercheq("circuit", *arguments)
        assert (code, out, err.count("\n")) == (2, "", 1)
        assert message in err
    assert file.read_bytes() == DATA


def test_ancillas(supercheq, tmp_path):
    flags = ["circuit", "--bits", "101100111", "--field-bits=3", "--pauli-proof", "--ancillas=4"]
    encoding = csq.CodeEncoding(pauli_proof=True, field_bits=3)
    circuit = encoding.circuit("101100111", ancillas=4)
    assert cirq.read_json(json_text=supercheq(*flags, "--json")[1]) == circuit
    exported = circuit_from_qasm(supercheq(*flags, "--format=qasm")[1])
    state = exported.final_state_vector().reshape(64, -1)[:, 0]
    assert cirq.allclose_up_to_global_phase(state, encoding.state_vector("101100111"), atol=1e-5)

    (file := tmp_path / "replica").write_bytes(bytes(2**20))
    flags = ["circuit", file, "--encoding=code", "--ancillas"]
    assert "17,629" in supercheq(*flags, "1300")[1]
    for refused in (["1300", "--format=qasm"], ["-1"]):
        code, _, err = supercheq(*flags, *refused)
        assert (code, err.count("\n")) == (2, 1)
