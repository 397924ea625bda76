"""A beam search that disentangles one site of a stabiliser state in each round.

A round picks an end of the graph, and a stabiliser that acts only on sites near it. Gates along a
spanning tree then shrink that stabiliser until it acts on the end alone, which leaves the end
unentangled. This is called a fold. Each site on the way takes one gate, and one more if the
stabiliser is the identity there. Most of those gates can be chosen in two ways, so one fold leads
to many states, and the beam keeps those in which the next fold happens to be cheap.

A stabiliser is an integer with two bits for each site: 1 for Z, 2 for X and 3 for Y.
"""

import functools
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from supercheq_compiler.lattice import Lattice
from supercheq_compiler.synthesis.stabilizer.disentangling import Move

# Limits on the work of a round, not tuned: all products of this many stabilisers nearest to an end
# are tried, on this many ends, and each kept fold is made with this many choices of gates.
_NEAREST = 10
_MOST_ENDS = 5
_VARIANTS = 3
# With n sites left, about 0.22 n**2 gates and n layers remain. It only ranks the states of a beam.
_GATES_AHEAD, _LAYERS_AHEAD = 0.22, 1.0


class Folding(NamedTuple):
    """A state that some gates have partly taken apart.

    Attributes:
        stabilizers: Generators of the state on `sites`, without signs.
        sites: The connected sites that may still be entangled.
        moves: The gates so far.
        spent: The loss in those gates, and in the idling of the sites that are disentangled.
        times: When each site's last gate ends.
        axes: The axis of each site's last gate.
    """

    stabilizers: tuple[int, ...]
    sites: frozenset[int]
    moves: tuple[Move, ...]
    spent: float
    times: tuple[float, ...]
    axes: tuple[int, ...]


class _Fold(NamedTuple):
    stabilizer: int
    parents: dict[int, int]  # A tree towards the end, nearest sites first.
    end: int


def conjugated(stabilizers: Sequence[int], moves: Sequence[Move]) -> tuple[int, ...]:
    """Returns stabilisers after gates."""
    rows = list(stabilizers)
    for a, b, p, q in moves:
        # What a row's Pauli on one site adds to it on the other.
        from_a = [(q + 1) << 2 * b if pauli not in (0, p + 1) else 0 for pauli in range(4)]
        from_b = [(p + 1) << 2 * a if pauli not in (0, q + 1) else 0 for pauli in range(4)]
        rows = [row ^ from_a[row >> 2 * a & 3] ^ from_b[row >> 2 * b & 3] for row in rows]
    return tuple(rows)


def echelon(stabilizers: Sequence[int], order: Sequence[int]) -> list[int]:
    """Returns generators in echelon form: the first act only on the first sites of `order`."""
    rows, pivots = list(stabilizers), []
    for site in reversed(order):
        for bit in (1 << 2 * site, 2 << 2 * site):
            if pivot := next((row for row in rows if row & bit), 0):
                pivots.append(pivot)
                rows = [row ^ pivot if row & bit else row for row in rows if row != pivot]
    return pivots[::-1]


def fold_down(start: Folding, region: Lattice, size: int, width: int) -> Folding:
    """Returns the cheapest way found to leave at most `size` sites."""
    rng = random.Random(0)
    beam = [start]
    while len(beam[0].sites) > size:
        options = [
            (_estimated_total(state, region, fold), rank, state, fold)
            for rank, state in enumerate(beam)
            for fold in _cheapest_folds(state, region)
        ]
        options.sort(key=lambda option: option[:2])
        kept = options[: max(width // _VARIANTS, 1)]
        beam = [
            _folded(state, fold, region, rng if variant else None)
            for _, _, state, fold in kept
            for variant in range(min(_VARIANTS, width))
        ]
    return beam[0]


def _estimated_total(state: Folding, region: Lattice, fold: _Fold) -> float:
    """Returns the loss up to the end of a fold, plus an estimate for the sites that remain."""
    after = _folded(state._replace(stabilizers=()), fold, region, None)
    gate_cost, idle_cost = _rates(region, after.sites)
    size, latest = len(after.sites), max(after.times)
    ahead = _GATES_AHEAD * size**2 * gate_cost + (latest + _LAYERS_AHEAD * size) * idle_cost
    return round(after.spent + ahead, 9)


@functools.lru_cache(maxsize=4096)
def _rates(region: Lattice, sites: frozenset[int]) -> tuple[float, float]:
    """Returns the mean loss in a gate among `sites`, and their total loss in a unit of time."""
    costs = region.busy_cost[np.ix_(*[sorted(sites)] * 2)]
    mean = costs.sum() / max(np.count_nonzero(costs), 1)
    return float(mean), float(region.idle_cost[sorted(sites)].sum())


def _cheapest_folds(state: Folding, region: Lattice) -> Iterator[_Fold]:
    """Yields the cheapest fold onto each end."""
    for end, parents, weights in _trees(region, state.sites):
        order = [end, *parents]
        nearest = echelon(state.stabilizers, order)[:_NEAREST]
        # Row i says which products act on site order[i]; product k has generator j if k has bit j.
        paulis = np.array([[row >> 2 * site & 3 for row in nearest] for site in order], np.uint8)
        reach = int(np.flatnonzero(paulis.any(axis=1))[-1]) + 1
        products = np.zeros((reach, 1 << len(nearest)), np.uint8)
        for j in range(len(nearest)):
            products[:, 1 << j : 2 << j] = products[:, : 1 << j] ^ paulis[:reach, j, None]
        acts = products[:, 1:] != 0
        on_the_way, costs = acts.copy(), np.zeros(acts.shape[1], np.float32)
        position = {site: i for i, site in enumerate(order)}
        for i in range(reach - 1, 0, -1):
            parent = position[parents[order[i]]]
            fills = on_the_way[i] & ~on_the_way[parent]
            costs += weights[i] * (on_the_way[i].view(np.uint8) + fills.view(np.uint8))
            on_the_way[parent] |= on_the_way[i]
        best, stabilizer = int(costs.argmin()) + 1, 0
        for j, row in enumerate(nearest):
            stabilizer ^= row * (best >> j & 1)
        yield _Fold(stabilizer, parents, end)


@functools.lru_cache(maxsize=4096)
def _trees(region: Lattice, sites: frozenset[int]) -> list[tuple[int, dict[int, int], np.ndarray]]:
    """Returns the ends to try, each with a spanning tree towards it and its couplers' costs.

    An end is a site of low degree whose removal leaves the others connected.
    """
    graph = graph_on(region, sites)
    removable = sorted(
        sites.difference(nx.articulation_points(graph)), key=lambda s: (graph.degree[s], s)
    )
    trees = []
    for end in removable[:_MOST_ENDS]:
        if graph.degree[end] <= max(graph.degree[removable[0]], 2):
            parents = {site: parent for parent, site in nx.bfs_edges(graph, end)}
            costs = [0.0, *(region.gate_cost[pair] for pair in parents.items())]
            trees.append((end, parents, np.array(costs, np.float32)))
    return trees


def graph_on(region: Lattice, sites: frozenset[int]) -> nx.Graph:
    """Returns the couplers among some sites."""
    return nx.Graph({s: [n for n in region.neighbours[s] if n in sites] for s in sorted(sites)})


def _folded(state: Folding, fold: _Fold, region: Lattice, rng: random.Random | None) -> Folding:
    """Applies a fold. A free choice of axis is random, or without `rng` saves a pulse if it can."""
    paulis = {site: fold.stabilizer >> 2 * site & 3 for site in state.sites}
    times, axes, spent = list(state.times), list(state.axes), state.spent
    moves = []

    def other_axis(site: int) -> int:
        choices = [axis for axis in range(3) if axis + 1 != paulis[site]]
        if rng is None and axes[site] in choices:
            return axes[site]
        return choices[int(rng.random() * len(choices)) if rng else 0]

    def apply(move: Move) -> None:
        nonlocal spent
        a, b, p, q = move
        for site, axis in ((a, p), (b, q)):
            if axes[site] != axis:
                axes[site] = axis
                times[site] += region.pulse_time.item(site)
                spent += region.pulse_cost.item(site)
        times[a] = times[b] = max(times[a], times[b]) + region.bare_time.item(a, b)
        spent += region.bare_cost.item(a, b)
        moves.append(move)

    for site, parent in reversed(fold.parents.items()):
        if paulis[site]:
            if not paulis[parent]:
                apply(Move(site, parent, other_axis(site), other_axis(parent)))
                paulis[parent] = axes[parent] + 1
            apply(Move(site, parent, paulis[site] - 1, other_axis(parent)))
    others = ~(3 << 2 * fold.end)
    return Folding(
        tuple(
            row & others
            for row in conjugated(state.stabilizers, moves if state.stabilizers else ())
        ),
        state.sites - {fold.end},
        (*state.moves, *moves),
        spent + region.idle_cost.item(fold.end) * times[fold.end],
        tuple(times),
        tuple(axes),
    )
