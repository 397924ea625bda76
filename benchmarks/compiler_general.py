"""Other people's circuits, beside Qiskit at level 3, on ibm_fez's graph with equal errors.

The circuits come from Qiskit's library, opened to gates that both compilers know. Both must keep
the unitary. Qiskit's figures are medians over five seeds.
Times are CPU seconds, after a first compilation by each has loaded what it needs.
"""

import math
import statistics
import time
from collections.abc import Iterator

import cirq
import networkx as nx
import numpy as np
import qiskit
from qiskit import synthesis
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp, random_clifford

import cirq_supercheq as csq
from benchmarks.compiler_peer import Figures, to_cirq, to_qiskit, with_qiskit
from benchmarks.harness import is_quick, report

DEVICE = csq.HeavyHexDevice.lattice(8, 16)


def circuit_of(gate: qiskit.circuit.Gate) -> qiskit.QuantumCircuit:
    circuit = qiskit.QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def ising(graph: nx.Graph, paulis: tuple[str, ...] = ("ZZ",)) -> SparsePauliOp:
    graph = nx.convert_node_labels_to_integers(graph)
    terms = [(pauli, list(edge), 1.0) for edge in graph.edges for pauli in paulis]
    return SparsePauliOp.from_sparse_list(terms, len(graph))


def library_circuits() -> Iterator[tuple[str, qiskit.QuantumCircuit]]:
    rng = np.random.default_rng(0)
    for n in (8, 16):
        yield f"QFT {n}", synthesis.synth_qft_full(n)
        yield f"quantum volume {n}", library.quantum_volume(n, seed=n)
        yield f"real amplitudes, full {n}", library.real_amplitudes(n, entanglement="full", reps=2)
        yield f"ZZ feature map {n}", library.zz_feature_map(n, reps=1)
        yield f"Clifford {n}", random_clifford(n, seed=n).to_circuit()
        yield f"IQP {n}", library.random_iqp(n, seed=n)
    for n in (12, 30):
        yield f"QAOA, cubic {n}", library.qaoa_ansatz(ising(nx.random_regular_graph(3, n, 0)), 2)
        edges = nx.to_numpy_array(nx.random_regular_graph(4, n, 1))
        yield f"graph state {n}", circuit_of(library.GraphStateGate(edges))
    # On a ring of 30, Qiskit spends a minute looking for a layout without SWAPs.
    yield "SU2, circular 12", library.efficient_su2(12, entanglement="circular")
    yield "SU2, linear 40", library.efficient_su2(40)
    yield "excitation preserving 8", library.excitation_preserving(8, reps=2)
    for name, graph in (("chain 20", nx.path_graph(20)), ("grid 16", nx.grid_2d_graph(4, 4))):
        formula = synthesis.LieTrotter(reps=3)
        evolution = library.PauliEvolutionGate(
            ising(graph, ("XX", "YY", "ZZ")), 0.7, synthesis=formula
        )
        yield f"Heisenberg {name}", circuit_of(evolution)
    strings = ["".join(rng.choice(list("IIXYZ"), 10)) for _ in range(20)]
    yield "Pauli strings 10", circuit_of(library.PauliEvolutionGate(SparsePauliOp(strings), 0.3))
    for n in (4, 10):
        yield f"Cuccaro adder {n}", synthesis.adder_ripple_c04(n)
    yield "Vedral adder 5", synthesis.adder_ripple_v95(5)
    yield "Draper adder 6", synthesis.adder_qft_d00(6)
    yield "QFT multiplier 3", synthesis.multiplier_qft_r17(3)
    yield "comparator 8", synthesis.synth_integer_comparator_2s(8, 101)
    yield "phase estimation 10", library.phase_estimation(10, circuit_of(library.PhaseGate(0.7)))
    yield "Grover 6", library.grover_operator(circuit_of(library.MCPhaseGate(math.pi, 5)))
    yield "inner product 10", circuit_of(library.InnerProductGate(10))
    yield "diagonal 6", circuit_of(library.DiagonalGate(np.exp(1j * rng.normal(size=64)).tolist()))
    state = rng.normal(size=64) + 1j * rng.normal(size=64)
    yield "state preparation 6", circuit_of(library.StatePreparation(state, normalize=True))
    secret = qiskit.QuantumCircuit(20)
    secret.h(range(20))
    secret.cx([i for i in range(19) if i % 3], 19)
    secret.h(range(19))
    yield "Bernstein-Vazirani 20", secret


def both_forms(source: qiskit.QuantumCircuit) -> tuple[cirq.Circuit, qiskit.QuantumCircuit]:
    angles = np.random.default_rng(1).uniform(0, 2 * math.pi, source.num_parameters)
    return to_cirq(source.assign_parameters(angles))


def with_ours(circuit: cirq.Circuit) -> Figures:
    start = time.process_time()
    compiled = csq.compile_circuit(circuit, DEVICE, from_zero_state=False)
    seconds = time.process_time() - start
    return Figures(compiled.two_qubit_gates, compiled.two_qubit_depth, seconds)


def ratios(
    name: str, circuit: cirq.Circuit, source: qiskit.QuantumCircuit
) -> tuple[Figures, Figures]:
    ours = with_ours(circuit)
    peer = with_qiskit(source, DEVICE, qubits_initially_zero=False)
    cells = (f"{gates:7} ({depth:5}) {seconds:6.2f} s" for gates, depth, seconds in (ours, peer))
    print(f"{name:<28}", *cells, sep="   ", flush=True)
    return ours, peer


def random_czs(count: int, width: int) -> cirq.Circuit:
    """Returns CZs on random pairs, with rotations between them so that none commute."""
    rng, qubits = np.random.default_rng(count), cirq.LineQubit.range(width)
    pairs = ([qubits[i] for i in rng.choice(width, 2, replace=False)] for _ in range(count))
    return cirq.Circuit([cirq.H(a), cirq.X(b) ** 0.5, cirq.CZ(a, b)] for a, b in pairs)


def scaling(quick: bool) -> None:
    sizes = (100, 1000) if quick else (100, 1000, 10_000)
    for name, build in (
        ("random CZs on 20 qubits", lambda count: random_czs(count, 20)),
        (
            "a circuit and its inverse",
            lambda count: (half := random_czs(count // 2, 20)) + half**-1,
        ),
    ):
        seconds = [with_ours(build(size)).seconds for size in sizes]
        for size, shorter, longer in zip(sizes[1:], seconds, seconds[1:], strict=False):
            report(f"{name}: time for {size:,} / a tenth", longer / shorter, "x", at_most=12)
    if not quick:
        wide = random_czs(1000, 156)
        ratios("1,000 CZs on 156 qubits", wide, to_qiskit(wide))


def main() -> None:
    quick = is_quick(__doc__)
    print(f"{'gates (depth), CPU time':<28}{'ours':>27}{'Qiskit':>27}")
    ratios("(warming up)", *both_forms(library.quantum_volume(12, seed=0)))
    cases = list(library_circuits())[:: 8 if quick else 1]
    pairs = [ratios(name, *both_forms(source)) for name, source in cases]
    gates, depth, seconds = np.array([np.divide(*pair) for pair in pairs]).T
    report(f"two-qubit gates / Qiskit's, mean of {len(pairs)}", gates.mean(), "x", at_most=0.97)
    report("two-qubit gates / Qiskit's, worst", gates.max(), "x", at_most=1.25)
    report("two-qubit depth / Qiskit's, mean", depth.mean(), "x", at_most=1.0)
    ours, peer = np.sum(pairs, axis=0)[:, 2]
    report("CPU time / Qiskit's, in all", ours / peer, "x", at_most=1.5)
    report(
        "CPU time / Qiskit's, geometric mean", statistics.geometric_mean(seconds), "x", at_most=1.5
    )

    gates, depth, _ = np.divide(*ratios("QFT 30", *both_forms(synthesis.synth_qft_full(30))))
    report("QFT 30: two-qubit gates / Qiskit's", gates, "x", at_most=1)
    report("QFT 30: two-qubit depth / Qiskit's", depth, "x", at_most=1)
    scaling(quick)


if __name__ == "__main__":
    main()
