"""For the compiler's benchmarks: circuits to and from Qiskit, and its level 3."""

import math
import statistics
import time
from typing import NamedTuple

import cirq
import cirq_superstaq as css
import qiskit
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager

import cirq_supercheq as csq

SEEDS = range(5)
FIXED = {
    "h": cirq.H,
    "x": cirq.X,
    "y": cirq.Y,
    "z": cirq.Z,
    "sx": cirq.X**0.5,
    "s": cirq.S,
    "sdg": cirq.S**-1,
    "t": cirq.T,
    "tdg": cirq.T**-1,
    "cx": cirq.CX,
    "cz": cirq.CZ,
    "swap": cirq.SWAP,
    "iswap": cirq.ISWAP,
    "ccx": cirq.CCX,
    "ccz": cirq.CCZ,
    "cswap": cirq.CSWAP,
}
POWERS = {
    "rx": cirq.X,
    "ry": cirq.Y,
    "rz": cirq.Z,
    "p": cirq.Z,
    "cp": cirq.CZ,
    "rxx": cirq.XX,
    "ryy": cirq.YY,
    "rzz": cirq.ZZ,
}


class Figures(NamedTuple):
    """Two-qubit gates, their longest chain, and the CPU seconds to compile."""

    gates: float
    depth: float
    seconds: float


def to_cirq(source: qiskit.QuantumCircuit) -> tuple[cirq.Circuit, qiskit.QuantumCircuit]:
    """Returns the same gates for both compilers: Qiskit's own, opened until Cirq has their like."""

    def is_plain(gate: qiskit.circuit.Operation) -> bool:
        return gate.name in (*FIXED, *POWERS, "u") or (
            gate.name == "unitary" and gate.num_qubits < 3
        )

    while wide := {step.name for step in source.data if not is_plain(step.operation)}:
        source, closed = source.decompose(list(wide)), source
        if source == closed:
            raise ValueError(f"Qiskit cannot open {', '.join(wide)}.")
    flat = qiskit.QuantumCircuit(source.num_qubits)
    flat.compose(source, inplace=True)
    qubits = cirq.LineQubit.range(flat.num_qubits)
    ops = cirq.I.on_each(qubits)
    for step in flat.data:
        targets = [qubits[flat.find_bit(qubit).index] for qubit in step.qubits]
        if step.name in FIXED:
            ops.append(FIXED[step.name].on(*targets))
        elif step.name in POWERS:
            ops.append(POWERS[step.name].on(*targets) ** (float(step.params[0]) / math.pi))
        else:
            ops.append(cirq.MatrixGate(step.operation.to_matrix()).on(*targets[::-1]))
    return cirq.Circuit(ops), flat


def to_qiskit(circuit: cirq.Circuit) -> qiskit.QuantumCircuit:
    """Returns a circuit with at most one measurement, whose bits keep their order."""
    index = {qubit: i for i, qubit in enumerate(sorted(circuit.all_qubits()))}
    names = {gate: name for name, gate in FIXED.items()}
    source = qiskit.QuantumCircuit(len(index), len(index))
    for op in circuit.all_operations():
        wires = [index[qubit] for qubit in op.qubits]
        if cirq.is_measurement(op):
            source.measure(wires, range(len(wires)))
        elif op.gate in names:
            getattr(source, names[op.gate])(*wires)
        elif op.gate != cirq.I:
            source.unitary(cirq.unitary(op), wires[::-1])
    return source


def from_native(native: qiskit.QuantumCircuit) -> cirq.Circuit:
    """Returns a circuit that Qiskit compiled for IBM, with one measurement at the end."""
    ops, measured = [], {}
    for step in native.data:
        qubits = [cirq.LineQubit(native.find_bit(qubit).index) for qubit in step.qubits]
        if step.name == "measure":
            measured[native.find_bit(step.clbits[0]).index] = qubits[0]
        elif step.name == "rz":
            ops.append(cirq.rz(float(step.params[0])).on(*qubits))
        else:
            ops.append((css.AceCR() if step.name == "ecr" else FIXED[step.name]).on(*qubits))
    measurement = cirq.measure([measured[bit] for bit in sorted(measured)], key="m")
    return cirq.Circuit(ops, cirq.Moment(measurement))


def level_three(device: csq.CalibratedDevice, seed: int, **options: bool) -> PassManager:
    """Returns Qiskit's compiler for the graph of a device with CZs, without its errors."""
    coupling = CouplingMap([(a.x, b.x) for a, b in device.couplers.edges])
    coupling.make_symmetric()
    basis = ["rz", "sx", "x", "cz"]
    return generate_preset_pass_manager(
        3, coupling_map=coupling, basis_gates=basis, seed_transpiler=seed, **options
    )


def with_qiskit(
    source: qiskit.QuantumCircuit, device: csq.CalibratedDevice, **options: bool
) -> Figures:
    """Returns the median of each figure over Qiskit's seeds. All of its threads count."""
    runs = []
    for seed in SEEDS:
        passes = level_three(device, seed, **options)
        start = time.process_time()
        native = passes.run(source)
        seconds = time.process_time() - start
        depth = native.depth(lambda step: step.name == "cz")
        runs.append((native.count_ops().get("cz", 0), depth, seconds))
    return Figures(*map(statistics.median, zip(*runs, strict=True)))
