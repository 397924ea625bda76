"""Waits, and gates that are tagged to be ignored, stay where they are."""

import cirq
import cirq_superstaq as css
import pytest

import cirq_supercheq as csq
from tests.compiler.harness import assert_compiles_faithfully, assert_same_distribution

a, b, c = cirq.LineQubit.range(3)
LINE = csq.HeavyHexDevice.lattice(1, 4)


@pytest.mark.parametrize("device", [LINE, csq.SqaleDevice(2, 2), csq.DiraqDevice(4)], ids=str)
@pytest.mark.parametrize("from_zero_state", [True, False])
def test_nothing_cancels_across_a_wait(device, from_zero_state):
    waits = [cirq.wait(a, micros=3), cirq.wait(a, c, micros=500), cirq.wait(a, b, c, nanos=7)]
    circuit = cirq.Circuit(
        [[cirq.H(a), cirq.CX(a, b)], wait, cirq.CX(a, b), cirq.H(a)] for wait in waits
    )
    compiled = assert_compiles_faithfully(circuit, device, from_zero_state)
    kept = [
        op.gate for op in compiled.circuit.all_operations() if isinstance(op.gate, cirq.WaitGate)
    ]
    assert kept == [wait.gate for wait in waits]
    assert compiled.two_qubit_gates >= 2
    assert compiled.duration > cirq.Duration(micros=503)


def test_a_wait_is_written_as_an_identity_with_its_length():
    qasm = csq.to_qasm(cirq.Circuit(cirq.wait(a, c, micros=1.5)))
    assert "gate delay_ns(t) a { id a; }" in qasm
    assert qasm.endswith("barrier q[0], q[2];\ndelay_ns(1500.0) q[0];\ndelay_ns(1500.0) q[2];\n")


@pytest.mark.parametrize(
    ("device", "pulse"),
    [(LINE, cirq.X), (csq.SqaleDevice(2, 2), cirq.S), (csq.DiraqDevice(4), cirq.X**0.5)],
    ids=str,
)
def test_tagged_gates_are_placed_and_otherwise_left_alone(device, pulse):
    train = cirq.CircuitOperation(cirq.FrozenCircuit(pulse(a)), repetitions=4).with_tags("keep")
    pair = [cirq.CZ(a, c).with_tags("keep")] * 2
    triangle = [cirq.H.on_each(a, b), cirq.CX(a, b), cirq.CX(b, c).with_tags("other")]
    circuit = cirq.Circuit(triangle, train, pair, cirq.H(a), cirq.measure(a, b, c, key="m"))
    compiled = csq.compile_circuit(circuit, device, tags_to_ignore=["keep"])
    assert_same_distribution(circuit, compiled)
    tagged = [(op.gate, op.tags) for op in compiled.circuit.all_operations() if op.tags]
    assert tagged == [(pulse, ("keep",))] * 4 + [(cirq.CZ, ("keep",))] * 2


@pytest.mark.parametrize("idle", [cirq.wait(a, c, micros=8), cirq.IdentityGate(2)(a, c)], ids=str)
def test_a_tagged_rest_of_several_qubits_is_kept_and_gets_no_echo(idle):
    circuit = cirq.Circuit(cirq.H(a), idle.with_tags("keep"), cirq.H(a), cirq.measure(a, key="m"))
    compiled = csq.compile_circuit(circuit, LINE, tags_to_ignore=["keep"])
    assert_same_distribution(circuit, compiled)
    context = cirq.TransformerContext(tags_to_ignore=("keep",))
    echoed = csq.decouple_idle_qubits(compiled.circuit, device=LINE, context=context)
    ramsey = [op for op in echoed.all_operations() if op.qubits == (compiled.initial_mapping[a],)]
    assert [op.gate for op in ramsey].count(cirq.X**0.5) == 2
    assert cirq.X not in [op.gate for op in ramsey]
    assert [LINE.duration(op) for op in ramsey if op.tags] == [LINE.duration(idle)]
    with pytest.raises(csq.InvalidInputError, match=r"such as compiled\.circuit"):
        csq.decouple_idle_qubits(compiled, device=LINE)


def test_parallel_waits_are_waits():
    waits = cirq.ParallelGate(cirq.WaitGate(cirq.Duration(micros=8)), 2).on(a, b)
    compiled = csq.compile_circuit(cirq.Circuit(cirq.H(a), waits, cirq.H(a)), LINE)
    assert compiled.gate_counts["wait"] == 2


def test_a_native_circuit_of_atoms_keeps_its_tags_and_waits():
    turn = css.ParallelRGate(1, 0, 3).on(a, b, c).with_tags("keep")
    circuit = cirq.Circuit(turn, cirq.wait(a, nanos=9), turn)
    compiled = csq.compile_circuit(circuit, csq.SqaleDevice(2, 2), tags_to_ignore=["keep"])
    assert [op.tags for op in compiled.circuit.all_operations()] == [("keep",), (), ("keep",)]


@pytest.mark.parametrize(
    ("op", "tags", "message"),
    [
        (cirq.H(a), ["keep"], "Cannot keep H.* not native"),
        (cirq.CCZ(a, b, c), ["keep"], "more than two qubits"),
        (cirq.X(a), "keep", "must be a list of tags"),
        (cirq.X(a), [["keep"]], "must be a list of tags"),
    ],
)
def test_what_cannot_be_kept_is_refused(op, tags, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        csq.compile_circuit(cirq.Circuit(op.with_tags("keep")), LINE, tags_to_ignore=tags)
