"""X with 5 to 14 controls, beside Qiskit at level 3 with the same idle qubits.

Idle qubits are borrowed in any state, or clean in |0>. "Many" are as many as the gate has qubits.
Qiskit's gates are the median over five seeds.
"""

import cirq
import networkx as nx
import qiskit
from qiskit.circuit import library

import cirq_supercheq as csq
from benchmarks.compiler_peer import with_qiskit
from benchmarks.harness import is_quick, report
from supercheq_compiler.operations import as_circuit
from supercheq_compiler.synthesis.expansion import expand
from supercheq_compiler.synthesis.phase_runs import synthesize_phases
from supercheq_compiler.synthesis.wide_controls import Ancillas

FEZ = csq.HeavyHexDevice.lattice(8, 16)
# The number of idle qubits, or None for many, and whether they are clean.
TERMS = {
    "none": (0, False),
    "one borrowed": (1, False),
    "many borrowed": (None, False),
    "one clean": (1, True),
    "many clean": (None, True),
}


def gates(controls: int, num_idle: int | None, is_clean: bool, on_fez: bool) -> tuple[int, float]:
    """Returns our two-qubit gates and Qiskit's."""
    width = controls + 1
    qubits = cirq.LineQubit.range(width + (width if num_idle is None else num_idle))
    own, idle = qubits[:width], qubits[width:]
    device = FEZ if on_fez else csq.GenericDevice(nx.complete_graph(len(qubits)))
    # The turns keep either compiler from knowing the controls.
    ops = [*cirq.ry(1).on_each(own), cirq.X.controlled(controls).on(*own)]
    if on_fez and num_idle is not None:  # Left whole, the gate would borrow from all the machine.
        ops = synthesize_phases(expand(ops), ancillas=Ancillas(idle, idle[0] if is_clean else None))
    ours = csq.compile_circuit(as_circuit(ops), device, from_zero_state=is_clean)

    source = qiskit.QuantumCircuit(len(qubits))
    source.ry(1, range(width))
    source.append(library.MCXGate(controls), range(width))
    return ours.two_qubit_gates, with_qiskit(source, device, qubits_initially_zero=is_clean).gates


def main() -> None:
    sizes = (5, 9) if is_quick(__doc__) else range(5, 15)
    print(f"{'ours / Qiskit, by controls':<26}", *(f"{size:>9}" for size in sizes))
    worst = 0.0
    for graph in ("all-to-all", "fez"):
        for name, terms in TERMS.items():
            row = [gates(size, *terms, on_fez=graph == "fez") for size in sizes]
            print(f"{f'{graph}, {name}':<26}", *(f"{f'{a}/{b}':>9}" for a, b in row), flush=True)
            worst = max(worst, *(ours / peer for ours, peer in row))
    report("two-qubit gates / Qiskit's, worst", worst, "x", at_most=1.1)


if __name__ == "__main__":
    main()
