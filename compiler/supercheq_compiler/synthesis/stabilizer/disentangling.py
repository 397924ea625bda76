"""A beam search for the gates between neighbours that turn a stabiliser state into a product state.

It minimises the loss in the gates, their one-qubit pulses and the idling of entangled sites. Up to
one-qubit gates a coupler has nine Clifford gates of one CZ: a Pauli on one site controls a Pauli on
the other. Each round tries all nine on every coupler of every state in the beam, and keeps the
`width` distinct children with the best score.

The score is the loss so far plus an estimate of the rest, which is the entanglement left across a
set of cuts. A gate changes the entanglement across a cut by at most one bit, so on a line the sum
over all cuts is a lower bound on the gates. On other graphs, the cuts are those that a few sweeps
through the sites pass. The search ends at a product state, or when the entanglement stops falling.

A state is an array (site, 3) of bit masks: the stabilisers that anticommute there with Z, X and Y.
The entanglement of a set of sites is the rank of its masks, less its size.
"""

import collections
import functools
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import numpy.typing as npt

from supercheq_compiler.lattice import Floats, Lattice

Masks = npt.NDArray[np.uint64]
Indices = npt.NDArray[np.intp]

# The effects below are on the total CZs for 8 random graph states on a line of 10 qubits, and 8 on
# a 3 x 3 grid.
#
# The sweeps start from this many sites that lie far apart. 1 takes 9% more CZs, and 8 no fewer.
_MOST_SWEEP_ROOTS = 4
# The search gives up after this many rounds with no new low in entanglement. 1 and 6 do as well.
_MOST_STALLED_ROUNDS = 3
# A bit across a cut counts as this many gates. Above 1, a gate that removes a bit improves the
# score. 1 and 4 do as well.
_GATES_PER_BIT = 2.0
# The weight of the entanglement that the parent's best gate on each coupler would remove, which
# favours states with many useful gates. 0 takes 3% more CZs, and 0.5 takes 1% more.
_LOOKAHEAD = 0.25
# Of otherwise equal gates, the one that ends first wins.
_TIE_BREAK = 1e-3
_NEXT_AXIS = [1, 2, 0]


class Move(NamedTuple):
    """The gate by which axis `p` of site `a` controls axis `q` of site `b`. Axes are Z, X, Y."""

    a: int
    b: int
    p: int
    q: int


class _Beam(NamedTuple):
    """States, one a row, with their loss so far and the change in their weighted entanglement."""

    masks: Masks
    spent: Floats
    entanglement: Floats
    times: Floats  # When each site is free.
    axes: Indices  # The axis of each site's last gate.


def disentangle(
    masks: Masks, times: Sequence[float], axes: Sequence[int], region: Lattice, width: int
) -> list[Move]:
    """Returns gates that leave a product state, or the least entangled one if the search stalls.

    Args:
        masks: The state.
        times: When each site's last gate ends.
        axes: The axis of that gate.
        region: The sites and their couplers.
        width: How many states the search keeps.
    """
    cuts = _cuts_of(region)
    a, b = cuts.couplers.T
    beam = _Beam(masks[None], np.zeros(1), np.zeros(1), np.array([times]), np.array([axes]))
    history: list[tuple[Indices, Indices]] = []
    least, best = 0.0, (0, 0)
    while len(history) - best[0] < _MOST_STALLED_ROUNDS:
        is_entangled = np.asarray(beam.masks.all(axis=2))
        if not is_entangled[0].any():
            best = len(history), 0
            break
        # All arrays here are (state, coupler, axis on a, axis on b).
        turns = beam.axes[:, :, None] != np.arange(3)
        pulses = turns * region.pulse_cost[:, None]
        free = beam.times[:, :, None] + turns * region.pulse_time[:, None]
        ends = (
            np.maximum(free[:, a, :, None], free[:, b, None, :])
            + region.bare_time[a, b, None, None]
        )
        spent = pulses[:, a, :, None] + pulses[:, b, None, :] + region.bare_cost[a, b, None, None]
        spent += beam.spent[:, None, None, None]
        changes = cuts.changes(beam.masks)
        entanglement = beam.entanglement[:, None, None, None] + changes
        lookahead = _LOOKAHEAD * changes.min(axis=(2, 3), keepdims=True).clip(max=0).sum(
            axis=1, keepdims=True
        )
        # A site idles until its last gate if it is disentangled, and else at least until the
        # state's latest gate.
        finished_idling = (~is_entangled * beam.times).dot(region.idle_cost)[:, None, None, None]
        rate = is_entangled.dot(region.idle_cost)[:, None, None, None]
        latest = np.maximum(ends, beam.times.max(axis=1)[:, None, None, None])
        scores = (
            (spent + entanglement + lookahead + finished_idling + rate * latest + _TIE_BREAK * ends)
            .ravel()
            .round(9)
        )

        # Four times the width are shortlisted, since many will turn out to be duplicates.
        last = min(4 * width, len(scores) - 1)
        cutoff = np.partition(scores, last)[last]
        chosen = np.flatnonzero(scores <= cutoff)
        chosen = chosen[np.argsort(scores[chosen], kind="stable")[: 4 * width]]
        parents, coupler, p, q = np.unravel_index(chosen, spent.shape)
        children = _after(beam.masks[parents], a[coupler], b[coupler], p, q)
        _, distinct = np.unique(
            children.reshape(len(chosen), -1).dot(cuts.hash_weights), return_index=True
        )
        kept = np.sort(distinct)[:width]
        chosen, parents, rows = chosen[kept], parents[kept], np.arange(len(kept))
        beam = _Beam(
            children[kept], spent.ravel()[chosen], entanglement.ravel()[chosen],
            beam.times[parents], beam.axes[parents],
        )  # fmt: skip
        for site, axis in ((a, p), (b, q)):
            beam.times[rows, site[coupler[kept]]] = ends.ravel()[chosen]
            beam.axes[rows, site[coupler[kept]]] = axis[kept]
        history.append((parents, chosen % (9 * len(a))))
        row = int(beam.entanglement.round(6).argmin())
        if beam.entanglement[row] < least - 1e-6:
            least, best = beam.entanglement[row], (len(history), row)

    length, row = best
    moves = []
    for parents, choices in reversed(history[:length]):
        index, pair = divmod(int(choices[row]), 9)
        moves.append(Move(int(a[index]), int(b[index]), *divmod(pair, 3)))
        row = parents[row]
    return moves[::-1]


def _after(masks: Masks, a: Indices, b: Indices, p: Indices, q: Indices) -> Masks:
    """Applies one gate to each state, in place."""
    rows = np.arange(len(masks))
    on_a, on_b = masks[rows, a, p], masks[rows, b, q]
    for shift in (1, 2):
        masks[rows, a, (p + shift) % 3] ^= on_b
        masks[rows, b, (q + shift) % 3] ^= on_a
    return masks


class _Cuts:
    """The cuts of a region, arranged so that all their ranks come from one elimination.

    Of the masks inside a cut, a gate across it changes only those of its inner site. So its effect
    on the rank follows from the two sites' masks, after Gaussian elimination by those of the other
    inner sites. These sets of other sites form a tree in which each set is its parent plus one
    site, so each takes one more step of elimination.
    """

    def __init__(self, region: Lattice) -> None:
        size = len(region.qubits)
        self.couplers = np.argwhere(np.triu(region.hops == 1))
        self.hash_weights = np.random.default_rng(0).integers(2**64, size=3 * size, dtype=np.uint64)
        crossings = []
        for cut, share in _weighted_cuts(region).items():
            crossing = [
                (i, (a, b) if a in cut else (b, a))
                for i, (a, b) in enumerate(self.couplers.tolist())
                if (a in cut) != (b in cut)
            ]
            weight = _GATES_PER_BIT * share * min(region.gate_cost[pair] for _, pair in crossing)
            crossings += [(cut - {pair[0]}, i, *pair, weight) for i, pair in crossing]
        crossings.sort(key=lambda crossing: len(crossing[0]))

        self._levels: list[list[tuple[int, int]]] = [[] for _ in range(size // 2 + 1)]
        self._node: dict[frozenset[int], int] = {frozenset(): 0}
        self._reads: list[list[tuple[int, int, int]]] = [[] for _ in self._levels]
        self._weights = np.zeros((2, len(self.couplers), len(crossings)))
        for column, (others, coupler, inner, outer, weight) in enumerate(crossings):
            self._reads[len(others)].append((self._add(others), inner, outer))
            self._weights[int(inner > outer), coupler, column] = weight
        self._steps = [
            (np.array(level, np.intp).reshape(-1, 2).T, np.array(reads, np.intp).reshape(-1, 3).T)
            for level, reads in zip(self._levels, self._reads, strict=True)
            if level or reads
        ]

    def _add(self, sites: frozenset[int]) -> int:
        if sites not in self._node:
            last = max(sites, key=lambda site: (sites - {site} in self._node, site))
            parent = self._add(sites - {last})
            self._node[sites] = len(self._levels[len(sites)])
            self._levels[len(sites)].append((parent, last))
        return self._node[sites]

    def changes(self, masks: Masks) -> Floats:
        """Returns what each gate adds to the weighted entanglement: (state, coupler, p, q)."""
        reduced = np.ascontiguousarray(masks[:, :, :2].transpose(1, 2, 0))[None]
        inner, outer = [], []
        for (parents, sites), (nodes, inner_sites, outer_sites) in self._steps:
            if len(parents):
                reduced, rows = reduced[parents], np.arange(len(parents))
                for axis in range(2):
                    pivot = reduced[rows, sites, axis][:, None, None]
                    reduced ^= ((reduced & (pivot & -pivot)) != 0) * pivot
            inner.append(reduced[nodes, inner_sites])
            outer.append(reduced[nodes, outer_sites])
        own, other = (_with_y(np.concatenate(part)) for part in (inner, outer))
        kept, changed = own[:, :, None], own[:, _NEXT_AXIS, None] ^ other[:, None]
        change = _rank(kept, changed) - _rank(own[:, 0], own[:, 1])[:, None, None]
        totals = self._weights @ change.reshape(len(change), -1).astype(np.float64)
        a_inside, b_inside = totals.reshape(2, -1, 3, 3, len(masks))
        return np.asarray((a_inside + b_inside.swapaxes(1, 2)).transpose(3, 0, 1, 2))


_cuts_of = functools.lru_cache(maxsize=32)(_Cuts)


def _with_y(masks: Masks) -> Masks:
    return np.concatenate([masks, masks[:, :1] ^ masks[:, 1:]], axis=1)


def _rank(first: Masks, second: Masks) -> npt.NDArray[np.int8]:
    return np.asarray(
        (first != 0).view(np.int8) + ((second != 0) & (second != first)).view(np.int8)
    )


def _weighted_cuts(region: Lattice) -> dict[frozenset[int], float]:
    """Returns the smaller side of each cut that a sweep passes, and the share of sweeps that do."""
    graph = nx.Graph(dict(enumerate(region.neighbours)))
    roots = [int(region.hops.sum(axis=1).argmax())]
    ends = [s for s in graph if graph.degree[s] <= graph.degree[roots[0]] and s != roots[0]]
    while ends and len(roots) < _MOST_SWEEP_ROOTS:
        roots.append(max(ends, key=lambda site: region.hops[site, roots].min()))
        ends.remove(roots[-1])
    sweeps = []
    for root in roots:
        tree = nx.bfs_tree(graph, root)
        sweeps.append(_small_branches_first(tree, root))
        if not nx.is_tree(graph):
            sweeps.append(list(tree))
    cuts: dict[frozenset[int], float] = collections.defaultdict(float)
    for sweep in sweeps:
        for size in range(1, len(sweep)):
            sides = frozenset(sweep[:size]), frozenset(sweep[size:])
            cuts[min(sides, key=lambda side: (len(side), min(side)))] += 1 / len(sweeps)
    return cuts


def _small_branches_first(tree: nx.DiGraph, root: int) -> list[int]:
    branches = sorted((_small_branches_first(tree, child) for child in tree[root]), key=len)
    return [root, *(site for branch in branches for site in branch)]
