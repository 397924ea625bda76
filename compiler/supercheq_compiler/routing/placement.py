"""Chooses the physical qubits for a circuit, by a beam search that places one qubit at a time."""

import functools
import itertools
from collections.abc import Collection, Sequence

import cirq
import networkx as nx
import numpy as np
import numpy.typing as npt
import scipy.sparse.csgraph

from supercheq_compiler.lattice import UNREACHABLE, Floats, Lattice, Layout
from supercheq_compiler.routing.problem import RoutingProblem

# The CZs that a SWAP is expected to add: 3, less an estimate of what merging saves.
_SWAP_COST = 2.5
# Beam widths: for layouts that routing will improve, and for those that must fit as they are.
_QUICK_WIDTH, _THOROUGH_WIDTH = 24, 200
# Backtracking on n qubits gives up after the first of these times n**2 steps, or after the second.
_BACKTRACKING_EFFORT, _MOST_BACKTRACKING_STEPS = 16, 20_000
# Neighbours in a chain are placed as if they shared this many gates. A heuristic weight.
_CHAIN_WEIGHT = 3.0


def candidate_layouts(
    problem: RoutingProblem,
    lattice: Lattice,
    measured: Collection[cirq.Qid] = (),
    chains: Sequence[Sequence[cirq.Qid]] = (),
    count: int = 4,
    width: int | None = None,
    *,
    exact: bool = False,
) -> list[Layout]:
    """Returns up to `count` good layouts, the most promising first.

    A layout is scored by the loss on its couplers, in its readouts and in idling, and by the
    distances that SWAPs would have to cover.

    Args:
        problem: The circuit to place.
        lattice: Where to place it.
        measured: The qubits whose readout error counts.
        chains: Disjoint sequences of qubits. Each gets a connected region, if possible a path in
            that order, and is scored as if its neighbours shared a few gates. If the lattice has
            no room for that, no layout is returned.
        count: The most layouts to return. No two have the same score.
        width: How many partial layouts the search keeps.
        exact: Whether to return only layouts that need no SWAP.
    """
    qubits = problem.qubits
    index = {qubit: i for i, qubit in enumerate(qubits)}
    numbered_chains = [[index[qubit] for qubit in chain] for chain in chains]
    gates, closeness = _interactions(problem, numbered_chains)
    order = _placement_order(gates + closeness, numbered_chains)
    chain_before = {q: chain[:i] for chain in numbered_chains for i, q in enumerate(chain)}

    width = width or (_THOROUGH_WIDTH if chains else _QUICK_WIDTH)
    coupled, gate_cost, swap_cost = _pair_costs(lattice)
    # Dead couplers can cut off a part that scores well but has no room for all the qubits.
    too_small = lattice.part_size < len(qubits)
    site_cost = np.zeros(len(too_small)) if too_small.all() else UNREACHABLE * too_small
    # `gate_cost` includes some idling around each gate. For the rest of the circuit, and at least a
    # quarter of it, a qubit is charged for waiting.
    chain_time = 2 * _CHAIN_WEIGHT * bool(chains)
    duration = max(problem.outline.tails, default=0.0) + chain_time
    waiting = np.maximum(duration - gates.sum(axis=1), duration / 4) * gates.any(axis=1)

    sites = np.zeros((1, len(qubits)), dtype=np.intp)
    taken = np.zeros((1, len(lattice.qubits)), dtype=bool)
    score = np.zeros(1)
    for rank, (previous, qubit) in enumerate(itertools.pairwise(order[:1] + order)):
        own = (
            lattice.readout_cost * (qubits[qubit] in measured) + lattice.idle_cost * waiting[qubit]
        )
        options = score[:, None] + (site_cost + own)
        if others := [other for other in order[:rank] if closeness[qubit, other]]:
            options += gates[qubit, others] @ gate_cost[sites[:, others]]
            options += closeness[qubit, others] @ swap_cost[sites[:, others]]
            if exact:
                options[~coupled[sites[:, others]].all(axis=1)] = np.inf
        options[taken] = np.inf
        if members := chain_before.get(qubit):
            touching = np.logical_or.reduce([coupled[sites[:, m]] for m in members])
            options[~touching] = np.inf
        parents, chosen = _survivors(options, sites[:, previous], width)
        if not len(chosen):
            return []
        score, sites, taken = options[parents, chosen], sites[parents], taken[parents]
        sites[:, qubit] = chosen
        taken[np.arange(len(chosen)), chosen] = True

    _, distinct = np.unique(score.round(6), return_index=True)
    return [
        {qubit: lattice.qubits[site] for qubit, site in zip(qubits, sites[i], strict=True)}
        for i in distinct[:count]
    ]


@functools.lru_cache(maxsize=16)
def _pair_costs(lattice: Lattice) -> tuple[npt.NDArray[np.bool_], Floats, Floats]:
    """Returns whether two sites are coupled, and the cost of a gate and of SWAPs between them."""
    hops = np.maximum(lattice.hops, 1)
    gate_cost = lattice.distance / hops
    return lattice.hops == 1, gate_cost, _SWAP_COST * gate_cost * (hops - 1)


@functools.lru_cache(maxsize=64)
def best_line(lattice: Lattice, length: int) -> tuple[cirq.Qid, ...]:
    """Returns low-error qubits that form a line as far as possible; none if too few connect."""
    line = cirq.LineQubit.range(length)
    layouts = candidate_layouts(RoutingProblem([], line), lattice, (), [line], 1, 2 * _QUICK_WIDTH)
    return tuple(layout[qubit] for layout in layouts for qubit in line)


def _interactions(problem: RoutingProblem, chains: list[list[int]]) -> tuple[Floats, Floats]:
    """Returns how many gates each pair shares, and how much it matters that they start close."""
    gates = np.zeros((len(problem.qubits),) * 2)
    closeness = np.zeros_like(gates)
    for step in problem.steps:
        if step.pair:
            gates[step.pair] += step.gates
            closeness[step.pair] += 0.1 + 0.9**step.layer  # Early gates count most.
    for chain in chains:
        for pair in itertools.pairwise(chain):
            gates[pair] += _CHAIN_WEIGHT
            closeness[pair] += _CHAIN_WEIGHT
    return gates + gates.T, closeness + closeness.T


def _placement_order(weights: Floats, chains: list[list[int]]) -> list[int]:
    """Returns the order in which to place the qubits.

    First come those in no chain, each time the one with most partners already placed. Then the
    chains advance together, one qubit of each in turn.
    """
    order = [q for rank in itertools.zip_longest(*chains) for q in rank if q is not None]
    # Unchained qubits go first, while the sites between the chains are still free.
    unchained = [q for q in range(len(weights)) if q not in order]
    placed: list[int] = []
    partners = np.count_nonzero(weights, axis=1)
    _, part = scipy.sparse.csgraph.connected_components(weights)
    part_size = np.bincount(part)[part]
    size = len(weights) + 1
    priority = part_size * size + partners
    while unchained:
        placed.append(unchained.pop(int(priority[unchained].argmax())))
        priority += (weights[placed[-1]] != 0) * size**2
    return placed + order


def _survivors(
    options: Floats, previous_sites: npt.NDArray[np.intp], width: int
) -> tuple[npt.NDArray[np.intp], npt.NDArray[np.intp]]:
    """Returns the rows and columns of the options to keep.

    The best option for each pair of latest sites goes first, as in a Viterbi search. Otherwise the
    beam fills with variants of one good start, which may all run into the same dead end.
    """
    flat = options.ravel()
    shortlist = np.flatnonzero(np.isfinite(flat))
    if len(shortlist) > 4 * width:
        cutoff = np.partition(flat[shortlist], 4 * width)[4 * width]
        shortlist = shortlist[flat[shortlist] <= cutoff]
    shortlist = shortlist[np.argsort(flat[shortlist].round(9), kind="stable")]
    rows, columns = np.divmod(shortlist, options.shape[1])
    _, firsts = np.unique(previous_sites[rows] * options.shape[1] + columns, return_index=True)
    is_variant = np.ones(len(shortlist), dtype=bool)
    is_variant[np.sort(firsts)[: width * 3 // 4]] = False
    kept = np.sort(np.argsort(is_variant, kind="stable")[:width])
    return rows[kept], columns[kept]


def embedding(
    problem: RoutingProblem, lattice: Lattice, measured: Collection[cirq.Qid] = ()
) -> Layout | None:
    """Returns the cheapest layout found that needs no SWAP, if there is one.

    The qubits stay where they are, or else keep their order, unless another layout is cheaper.
    """
    graph = nx.Graph(list(problem.pairs))
    degrees = sorted((degree for _, degree in graph.degree), reverse=True)
    available = sorted(map(len, lattice.neighbours), reverse=True)
    if any(need > have for need, have in zip(degrees, available, strict=False)):
        return None
    if lattice.is_bipartite and not nx.is_bipartite(graph):
        return None
    layouts = [dict(zip(problem.qubits, lattice.qubits, strict=False))]
    if lattice.site.keys() >= set(problem.qubits):
        layouts.insert(0, {qubit: qubit for qubit in problem.qubits})
    layouts += candidate_layouts(problem, lattice, measured, (), 4, _THOROUGH_WIDTH, exact=True)
    duration = max(problem.outline.tails, default=0.0)

    def cost(layout: Layout) -> float:
        sites = [lattice.site[layout[qubit]] for qubit in problem.qubits]
        gates = sum(
            n * lattice.gate_cost[sites[a], sites[b]] for (a, b), n in problem.pairs.items()
        )
        waiting = duration / 2 * lattice.idle_cost[[sites[qubit] for qubit in graph]].sum()
        return round(float(gates + waiting + lattice.readout_of(layout, measured)), 6)

    exact = [layout for layout in layouts if not problem.needs_swaps(layout, lattice)]
    return min(exact, key=cost) if exact else _search_exhaustively(problem, lattice)


def _search_exhaustively(problem: RoutingProblem, lattice: Lattice) -> Layout | None:
    """Backtracks for a layout without SWAPs, which a beam can miss on a nearly full lattice."""
    gates, _ = _interactions(problem, [])
    partners = [np.flatnonzero(row).tolist() for row in gates]
    order = _placement_order(gates, [])
    sites: dict[int, int] = {}

    def options(qubit: int) -> list[int]:
        near = [lattice.neighbours[sites[other]] for other in partners[qubit] if other in sites]
        free = set(near[0] if near else range(len(lattice.qubits))).intersection(*near[1:])
        free.difference_update(sites.values())
        return sorted(s for s in free if len(lattice.neighbours[s]) >= len(partners[qubit]))

    untried = [options(order[0])]
    for _ in range(min(_BACKTRACKING_EFFORT * len(order) ** 2, _MOST_BACKTRACKING_STEPS)):
        if not untried:
            break
        qubit = order[len(untried) - 1]
        if not untried[-1]:
            untried.pop()
            sites.pop(qubit, None)
            continue
        sites[qubit] = untried[-1].pop()
        if len(sites) == len(order):
            return {logical: lattice.qubits[sites[i]] for i, logical in enumerate(problem.qubits)}
        untried.append(options(order[len(sites)]))
    return None


def senders_cost(
    registers: Sequence[Sequence[cirq.Qid]],
    wiring: Sequence[tuple[cirq.Qid, cirq.Qid]],
    layout: Layout,
    lattice: Lattice,
) -> float:
    """Returns the estimated loss in the senders' gates and their SWAPs.

    The gates are those of `wiring`, or else a few between consecutive qubits of each register.
    """
    chains = [pair for register in registers for pair in itertools.pairwise(register)]
    pairs, weight = (wiring, 1.0) if wiring else (chains, _CHAIN_WEIGHT)
    _, gate_cost, swap_cost = _pair_costs(lattice)
    couplers = [(lattice.site[layout[a]], lattice.site[layout[b]]) for a, b in pairs]
    return weight * float(sum(gate_cost[pair] + swap_cost[pair] for pair in couplers))
