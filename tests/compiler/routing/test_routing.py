import cirq
import networkx as nx
import numpy as np
import pytest

import cirq_supercheq as csq
from supercheq_compiler import (
    SwapRouter,
    decompose_to_two_qubit_gates,
    insert_swap_network,
    merge_two_qubit_blocks,
)
from supercheq_compiler.operations import is_two_qubit_gate, two_qubit_depth
from supercheq_compiler.routing import router
from supercheq_compiler.routing.lattices import lattice_of_device
from supercheq_compiler.routing.problem import RoutingProblem
from supercheq_devices import HeavyHexDevice, InvalidInputError, SqaleDevice, TooLargeError
from tests.compiler.harness import (
    assert_same_action,
    count_two_qubit_gates,
    exact_distribution,
    random_circuit,
)
from tests.sweeps import seeds

ALGIERS = HeavyHexDevice.algiers()
a, b, c = cirq.LineQubit.range(3)


def count_swaps(circuit):
    return sum(op.gate == cirq.SWAP for op in circuit.all_operations())


@pytest.mark.parametrize("device", [ALGIERS, SqaleDevice(2, 3)], ids=str)
@pytest.mark.parametrize("seed", seeds(4, quick=2))
def test_routing_keeps_the_unitary(device, seed):
    circuit = decompose_to_two_qubit_gates(random_circuit(seed, 6))
    routed, initial, final = SwapRouter(device).route(circuit)
    pairs = (op.qubits for op in filter(is_two_qubit_gate, routed.all_operations()))
    assert all(device.couplers.has_edge(*pair) for pair in pairs)
    assert_same_action(circuit, routed, initial, final, from_zero_state=False)


@pytest.mark.parametrize("device", [ALGIERS, HeavyHexDevice.lattice(4, 12), SqaleDevice()], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_a_scrambled_part_of_the_lattice_is_placed_without_swaps(device, seed):
    rng = np.random.default_rng(seed)
    edges = [edge for edge in device.couplers.edges if rng.random() < 0.8]
    names = dict(zip(device.qubits, rng.permutation(len(device.qubits)), strict=True))
    circuit = cirq.Circuit(cirq.CZ(*(cirq.q(f"v{names[qubit]}") for qubit in e)) for e in edges)
    assert count_swaps(SwapRouter(device)(circuit)) == 0


def test_a_swap_is_put_where_it_merges():
    line = nx.path_graph([a, b, c])
    circuit = cirq.Circuit(cirq.CZ(b, c), cirq.H(c), cirq.CZ(a, c))
    routed, _, _ = SwapRouter(line).route(circuit, {qubit: qubit for qubit in line})
    assert count_two_qubit_gates(merge_two_qubit_blocks(routed)) == 3


def test_swaps_go_round_a_poor_coupler():
    ring = nx.cycle_graph(cirq.LineQubit.range(5))
    nx.set_edge_attributes(ring, 0.01, "error")
    ring.edges[a, b]["error"] = 0.3
    routed, _, _ = SwapRouter(ring).route(cirq.Circuit(cirq.CZ(a, c)), {a: a, c: c})
    assert b not in routed.all_qubits()


def test_tags_and_classical_controls_are_carried():
    circuit = cirq.Circuit(
        cirq.X(a),
        cirq.CX(a, c).with_tags("tag"),
        cirq.measure(c, key="m"),
        cirq.CX(a, b).with_classical_controls("m"),
        cirq.CX(b, c),
        cirq.measure(a, b, c, key="all"),
    )
    routed = SwapRouter(ALGIERS)(circuit)
    assert cirq.sample(routed).measurements["all"].tolist() == [[1, 1, 0]]
    assert [op.tags for op in routed.all_operations() if op.tags] == [("tag",)]


def test_a_directed_graph_is_refused_unless_it_runs_both_ways():
    with pytest.raises(InvalidInputError, match=r"from q\(1\) to q\(2\) but not back"):
        SwapRouter(nx.DiGraph([(a, b), (b, a), (b, c)]))
    both_ways = nx.path_graph([a, b, c]).to_directed()
    assert count_swaps(SwapRouter(both_ways)(cirq.Circuit(cirq.CX(c, b)))) == 0


@pytest.mark.parametrize("commute", [False, True])
def test_the_search_finds_the_same_route_in_python_and_under_numba(commute, monkeypatch):
    circuit = decompose_to_two_qubit_gates(random_circuit(1, 7, length=12))
    problem = RoutingProblem(circuit.all_operations(), circuit.all_qubits(), commute)
    layout = dict(zip(problem.qubits, ALGIERS.qubits[::2], strict=False))
    search = router.Router(lattice_of_device(ALGIERS), frozenset(problem.qubits), True, width=3)
    routes = []
    for in_python in (True, False):
        monkeypatch.setattr(router, "_suits_python", lambda _, answer=in_python: answer)
        router._cached_search.cache_clear()
        routes.append(search.route(problem, layout))
    assert routes[0] == routes[1] and cirq.SWAP in [op.gate for op in routes[0].ops]


def test_what_cannot_be_routed():
    with pytest.raises(InvalidInputError, match="TOFFOLI.* acts on 3 qubits"):
        SwapRouter(ALGIERS)(cirq.Circuit(cirq.CCX(a, b, c)))
    with pytest.raises(InvalidInputError, match="qudit"):
        SwapRouter(ALGIERS)(cirq.Circuit(cirq.measure(cirq.LineQid(0, 3))))
    with pytest.raises(InvalidInputError, match="graph of qubits"):
        SwapRouter(nx.path_graph(3))
    with pytest.raises(TooLargeError, match="3 qubits"):
        SwapRouter(nx.path_graph([a, b]))(cirq.Circuit(cirq.H.on_each(a, b, c)))


@pytest.mark.parametrize("n", [1, 2, 3, 4, 9])
def test_the_swap_network(n):
    encoding = csq.BrickworkEncoding(n, depth=2)
    circuit = csq.DestructiveSwapTest().circuit(encoding.circuit("0"), encoding.circuit("1"))
    routed = insert_swap_network(circuit)
    pairs = (op.qubits for op in filter(is_two_qubit_gate, routed.all_operations()))
    assert all(first.is_adjacent(second) for first, second in pairs)
    swaps = [op for op in routed.all_operations() if op.gate == cirq.SWAP]
    assert (len(swaps), two_qubit_depth(swaps)) == (n * (n - 1) // 2, n - 1)
    if n <= 4:
        assert exact_distribution(routed) == pytest.approx(exact_distribution(circuit))


def test_the_swap_network_refuses_other_circuits():
    line = cirq.LineQubit.range(4)
    with pytest.raises(InvalidInputError, match=r"CZ\(q\(0\), q\(3\)\) does not join"):
        insert_swap_network(cirq.Circuit(cirq.CZ(line[0], line[3])), line=line)
    with pytest.raises(InvalidInputError, match="even number"):
        insert_swap_network(cirq.Circuit(cirq.H.on_each(a, b, c)))
