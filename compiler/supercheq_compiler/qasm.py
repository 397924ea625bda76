"""OpenQASM 2 that keeps native gates, physical qubit numbers and every digit of each angle."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator

import cirq
import cirq_superstaq as css
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
from supercheq_compiler.operations import is_two_qubit_gate, matrix
from supercheq_compiler.passes.two_qubit_blocks import merge_blocks
from supercheq_compiler.synthesis.expansion import expand
from supercheq_compiler.synthesis.phase_runs import synthesize_phases
from supercheq_compiler.synthesis.rotation import Rotation
from supercheq_devices.machines.heavy_hex import ECR
from supercheq_devices.machines.sqale import in_native_form
from supercheq_devices.timing import wait_nanos

_NAMES: list[tuple[cirq.Gate, str]] = [
    (cirq.CZ, "cz"),
    (cirq.X**0.5, "sx"),
    (cirq.CX, "cx"),
    (cirq.H, "h"),
    (cirq.X, "x"),
    (cirq.I, "id"),
    (ECR, "ecr"),
    (cirq.CCZ, "ccz"),
    (cirq.CSWAP, "cswap"),
    (cirq.ResetChannel(), "reset"),
]
# The gates that the standard qelib1.inc lacks, up to a global phase.
_DEFINITIONS = {
    "sx": "gate sx a { rx(pi/2) a; }",
    "ecr": "gate ecr a, b { s a; rx(pi/2) b; cx a, b; x a; }",
    "ccz": "gate ccz a, b, c { h c; ccx a, b, c; h c; }",
    "cswap": "gate cswap a, b, c { cx c, b; ccx a, b, c; cx c, b; }",
    # Qiskit's own `delay` counts ticks of a clock whose rate no calibration gives.
    "delay_ns": "gate delay_ns(t) a { id a; }",
}


def to_qasm(circuit: cirq.AbstractCircuit) -> str:
    """Returns a circuit as OpenQASM 2, equal up to a global phase.

    `cirq.LineQubit(i)` is `q[i]`; other qubits are numbered in sorted order. Each measurement has
    a register named after its key. A parity measurement is written as a measurement between two
    CXs, a wait as the identity `delay_ns(t)`, and a gate that OpenQASM lacks is decomposed.

    >>> print(to_qasm(cirq.Circuit(cirq.rz(0.25)(cirq.q(2)), cirq.measure(cirq.q(2), key="z"))))
    OPENQASM 2.0;
    include "qelib1.inc";
    qreg q[3];
    creg m_z[1];  // key 'z'
    rz(0.25) q[2];
    measure q[2] -> m_z[0];

    Args:
        circuit: Any gates and measurements on qubits. Native gates keep their names.

    Raises:
        InvalidInputError: For a symbol, a qudit, a channel or a classical control.
    """
    if symbols := cirq.parameter_names(circuit):
        raise InvalidInputError(f"OpenQASM 2 has no symbols; resolve {min(symbols)} first.")
    writer = _QasmWriter(sorted(circuit.all_qubits()))
    body = list(writer.statements(map(in_native_form, circuit.all_operations())))
    header = ["OPENQASM 2.0;", 'include "qelib1.inc";', *writer.definitions.values()]
    registers = [line for _, line in sorted(writer.registers.values(), key=lambda item: item[0])]
    return "\n".join([*header, *writer.declarations, *registers, *body]) + "\n"


class _QasmWriter:
    def __init__(self, qubits: list[cirq.Qid]) -> None:
        self.definitions: dict[str, str] = {}
        self.registers: dict[str, tuple[str, str]] = {}  # By name: the key and the declaration.
        self.declarations: list[str] = []
        numbers = [q.x for q in qubits if isinstance(q, cirq.LineQubit) and q.x >= 0]
        if len(numbers) < len(qubits):
            numbers = list(range(len(qubits)))
            self.declarations.append(
                "// q: " + ", ".join(printable(" ".join(str(q).split())) for q in qubits)
            )
        if numbers:
            self.declarations.append(f"qreg q[{numbers[-1] + 1}];")
        self._names = {qubit: f"q[{i}]" for qubit, i in zip(qubits, numbers, strict=True)}

    def statements(self, ops: Iterable[cirq.Operation]) -> Iterator[str]:
        for is_named, run in itertools.groupby(ops, key=_has_a_name):
            # Neighbours are decomposed together, so that hyperedges share their work.
            for op in run if is_named else synthesize_phases(expand(run)):
                for part in merge_blocks([op]) if _needs_czs(op) else [op]:
                    yield from self._write(part)

    def _write(self, op: cirq.Operation) -> Iterator[str]:
        gate = op.gate
        if isinstance(gate, cirq.MeasurementGate):
            yield from self._measure(gate, op.qubits)
            return
        if isinstance(gate, cirq.WaitGate):
            self.definitions["delay_ns"] = _DEFINITIONS["delay_ns"]
            names = [self._names[qubit] for qubit in op.qubits]
            yield from [f"barrier {', '.join(names)};"] if len(names) > 1 else []
            yield from (f"delay_ns({_real(wait_nanos(gate))}) {name};" for name in names)
            return
        if isinstance(gate, css.ParallelRGate):
            call = f"{self._define_gr(len(op.qubits))}({_real(gate.theta)}, {_real(gate.phi)})"
        elif isinstance(gate, cirq.ZPowGate):
            call = f"rz({_real(gate.exponent * math.pi)})"
        elif isinstance(gate, css.Barrier):
            call = "barrier"
        elif call := _fixed_name(op):
            if call in _DEFINITIONS:
                self.definitions[call] = _DEFINITIONS[call]
        else:
            before, polar, after = Rotation.of(matrix(op))
            call = f"u3({_real(polar)}, {_real(after)}, {_real(before)})"
        yield f"{call} {', '.join(self._names[qubit] for qubit in op.qubits)};"

    def _define_gr(self, width: int) -> str:
        atoms = [f"a{i}" for i in range(width)]
        turns = " ".join(f"u3(theta, phi - pi/2, pi/2 - phi) {atom};" for atom in atoms)
        name = f"gr{width}"
        self.definitions[name] = f"gate {name}(theta, phi) {', '.join(atoms)} {{ {turns} }}"
        return name

    def _measure(self, gate: cirq.MeasurementGate, qubits: Iterable[cirq.Qid]) -> Iterator[str]:
        stem = "m_" + re.sub(r"\W", "_", gate.key, flags=re.ASCII)
        names = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
        name = next(name for name in names if name not in self.registers)
        self.registers[name] = gate.key, f"creg {name}[{gate.num_qubits()}];  // key {gate.key!a}"
        for bit, (qubit, inverted) in enumerate(zip(qubits, gate.full_invert_mask(), strict=True)):
            flip = [f"x {self._names[qubit]};"] if inverted else []
            yield from [*flip, f"measure {self._names[qubit]} -> {name}[{bit}];", *flip]


def _fixed_name(op: cirq.Operation) -> str:
    return next((name for gate, name in _NAMES if op.gate == gate), "")


def _has_a_name(op: cirq.Operation) -> bool:
    return isinstance(op.gate, css.ParallelRGate) or bool(_fixed_name(op))


def _needs_czs(op: cirq.Operation) -> bool:
    return is_two_qubit_gate(op) and not _has_a_name(op)


def _real(angle: cirq.TParamVal) -> str:
    # OpenQASM's grammar wants a decimal point, which repr leaves out of 1e-07.
    return np.format_float_positional(float(angle), trim="0")
