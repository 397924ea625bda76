"""Two-qubit gates, depth and compile time beside Qiskit and Cirq's RouteCQC, on ibm_fez's graph.

Every coupler has the same error, so all three compilers solve the same problem. Comparisons go
through `compile_parties`, which keeps the parties apart; the peers get the whole circuit and may
mix them. Figures are means over five random inputs, and Qiskit's the median of five seeds on each.
RouteCQC, which is slow, gets the first, and only below 32 qubits. Times are CPU seconds.
"""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator

import cirq
import numpy as np

import cirq_supercheq as csq
from benchmarks.compiler_peer import Figures, to_qiskit, with_qiskit
from benchmarks.harness import is_quick, report
from supercheq_compiler import CompiledCircuit, compile_circuit
from supercheq_compiler.operations import is_two_qubit_gate, two_qubit_depth

DEVICE = csq.HeavyHexDevice.lattice(8, 16)

_TOO_WIDE_FOR_ROUTE_CQC = 32


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    encoding: csq.Encoding
    num_bits: int
    compared: bool
    gate_ratio: float
    depth_ratio: float | None = None
    seconds: float | None = None


def cases(quick: bool) -> Iterator[Case]:
    graph, hypergraph = csq.GraphEncoding(), csq.HypergraphEncoding(3)
    for n in (16,) if quick else (16, 32):
        yield Case(f"graph state, n = {n}", graph, math.comb(n, 2), False, 0.4, depth_ratio=0.4)
    for n in (10,) if quick else (10, 16, 32):
        limit = 10 if n == 32 else None
        yield Case(f"graph states + test, n = {n}", graph, math.comb(n, 2), True, 0.6, None, limit)
    for n in (3,) if quick else (3, 6, 10, 16):
        yield Case(f"brickwork + test, n = {n}", csq.BrickworkEncoding(n, depth=2), 64, True, 1.0)
    for n in (6,) if quick else (6, 8):
        yield Case(f"hypergraph state, n = {n}", hypergraph, math.comb(n, 3), False, 0.8)


def with_ours(compile_it: Callable[[], CompiledCircuit]) -> Figures:
    start = time.process_time()
    compiled = compile_it()
    seconds = time.process_time() - start
    DEVICE.validate_circuit(compiled.circuit)
    return Figures(compiled.two_qubit_gates, compiled.two_qubit_depth, seconds)


def with_route_cqc(circuit: cirq.Circuit) -> Figures:
    gateset = cirq.CZTargetGateset()
    start = time.process_time()
    narrow = cirq.expand_composite(
        circuit, no_decomp=lambda op: len(op.qubits) <= 2 or cirq.is_measurement(op)
    )
    # RouteCQC takes a wide measurement only at the very end.
    narrow = cirq.synchronize_terminal_measurements(narrow)
    routed = cirq.RouteCQC(DEVICE.metadata.nx_graph)(narrow)
    ops = list(cirq.optimize_for_target_gateset(routed, gateset=gateset).all_operations())
    seconds = time.process_time() - start
    return Figures(sum(map(is_two_qubit_gate, ops)), two_qubit_depth(ops), seconds)


def run(case: Case, seed: int) -> list[Figures]:
    a, b = np.random.default_rng(seed).integers(2, size=(2, case.num_bits))
    circuit = case.encoding.circuit(a)
    if case.compared:
        test, other = csq.DestructiveSwapTest(), case.encoding.circuit(b)
        ours = with_ours(lambda: csq.Comparison(case.encoding, a, b, device=DEVICE).compiled)
        circuit = test.circuit(circuit, other)
    else:
        ours = with_ours(lambda: compile_circuit(circuit, DEVICE))
    is_short = seed == 0 and len(circuit.all_qubits()) < _TOO_WIDE_FOR_ROUTE_CQC
    return [
        ours,
        with_qiskit(to_qiskit(circuit), DEVICE),
        with_route_cqc(circuit) if is_short else Figures(0, 0, 0),
    ]


def main() -> None:
    quick = is_quick(__doc__)
    for case in cases(quick):
        trials = np.array([run(case, seed) for seed in range(1 if quick else 5)])
        ours, peer, _ = trials.mean(axis=0)
        print(case.name)
        for name, (gates, depth, seconds) in (
            ("ours", ours),
            ("Qiskit", peer),
            ("RouteCQC", trials[0, 2]),
        ):
            if gates:
                print(f"  {name:<9}{gates:8.1f} gates, depth {depth:6.1f}, {seconds:7.3f} s")
        report("  two-qubit gates / Qiskit's", ours[0] / peer[0], "x", at_most=case.gate_ratio)
        report("  two-qubit depth / Qiskit's", ours[1] / peer[1], "x", at_most=case.depth_ratio)
        # The first comparison of a size also lays out the referee, which later ones reuse.
        report("  slowest compilation", trials[:, 0, 2].max(), "s", at_most=case.seconds)


if __name__ == "__main__":
    main()
