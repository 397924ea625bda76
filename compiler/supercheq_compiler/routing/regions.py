"""Chooses two senders' regions by simulated annealing, if their gates may join any two qubits.

Such a sender needs no line, and its qubits need no order. So a region may be any connected set of
sites, which can avoid poor qubits and reach towards the other region, and the referee may pair the
sites of the two in any way.

The search minimises an estimate of the whole comparison's loss, which needs no circuit: each
sender's gates and idling, from the shape of its region; the referee's, from the distances between
partners in the best matching; and the readouts. It starts from the caller's pairs of regions, and
from pairs grown greedily from every coupler. A move drops a leaf of one region and adds a site on
its border. Each round anneals fewer pairs for longer.

The estimate is rough, so the caller builds the referee for each pair that is left, and takes the
best.
"""

import functools
import math
import random
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.optimize

from supercheq_compiler.lattice import UNREACHABLE, Lattice

Region = frozenset[int]

# The effects below are on the `estimated_fidelity` of graph comparisons, as a loss: two files on
# each of seven of IBM's calibrations, with 6 to 16 qubits a sender.
#
# For each round: how many of the best pairs it anneals, the moves for each qubit, and the first
# temperature as a share of the best loss. They limit the time. Since the estimate is rough, more
# moves are not reliably better: with none, the loss was from 11% lower to 19% higher.
_ROUNDS = ((30, 5, 0.01), (12, 14, 0.006), (5, 30, 0.004))
# A move takes longer on larger regions, so above this size there are fewer moves.
_WIDEST_AT_FULL_EFFORT = 24
# Each coupler gives two starts: regions that grow freely, and regions that stay side by side.
_CLOSENESS_WEIGHTS = (0.0, 3.0)

# Fitted to `peel` on random graph states of 6 to 23 qubits. On a line a sender takes n**2 / 3.9
# gates, and its qubits are live for n layers. Branches save a little of that, and cycles more.
_GATES_PER_SQUARE, _LAYERS_PER_QUBIT = 1 / 3.9, 1.0
_BRANCH_BONUS, _CYCLE_BONUS = 0.2, 0.11
# Estimates of the gates and layers that the referee takes for each coupler between partners, and of
# the gates for each coupler over which a bit moves to a better readout. They are not critical:
# halving or doubling one changes the mean loss by about 4% at most.
_GATES_PER_HOP, _LAYERS_PER_HOP = 1.2, 1.5
_GATES_PER_READOUT_HOP = 1.2
# A small convex term, so that of two matchings of equal total length the more even one wins.
_SQUARED_HOPS_WEIGHT = 0.05


class PairedRegions(NamedTuple):
    """The sites of each sender, partner by partner, and the modelled loss in the senders' gates."""

    first: tuple[int, ...]
    second: tuple[int, ...]
    senders_cost: float


class _Shape(NamedTuple):
    """What the estimate needs to know of one region.

    Attributes:
        cost: The loss in a sender's gates and idling, or `UNREACHABLE` if it is not connected.
        readout: The loss in measuring all its sites.
        idle: Their loss in a unit of time.
        sites: The sites, sorted.
        leaves: Sites whose removal leaves it connected.
        border: The sites outside it that are coupled to it.
    """

    cost: float
    readout: float
    idle: float
    sites: np.ndarray
    leaves: list[int]
    border: list[int]


def paired_regions(
    lattice: Lattice, size: int, seeds: Iterable[tuple[Region, Region]]
) -> Iterator[PairedRegions]:
    """Yields the best pairs of connected regions found.

    Args:
        lattice: Where to look.
        size: The number of sites in each region.
        seeds: Pairs to start from, beside those that are grown from each coupler.
    """
    model, rng = _LossEstimate(lattice), random.Random(0)
    couplers = np.argwhere(np.triu(lattice.hops == 1)).tolist()
    grown = (
        _grown(lattice, a, b, size, closeness)
        for a, b in couplers
        for closeness in _CLOSENESS_WEIGHTS
    )
    costs = {pair: model.cost(*pair) for pair in (*seeds, *filter(None, grown))}
    effort = size * min(1.0, (_WIDEST_AT_FULL_EFFORT / size) ** 3)
    for count, moves, share in _ROUNDS:
        best = _distinct_best(costs, count)
        temperature = share * min(costs.values(), default=0.0)
        costs = dict(_annealed(model, pair, int(moves * effort), temperature, rng) for pair in best)
    for first, second in _distinct_best(costs, len(costs)):
        a, b = model.shape(first), model.shape(second)
        partners = tuple(model.pairing(a, b).tolist())
        yield PairedRegions(tuple(a.sites.tolist()), partners, a.cost + b.cost)


def _distinct_best(
    costs: dict[tuple[Region, Region], float], count: int
) -> list[tuple[Region, Region]]:
    by_cost = {round(cost, 6): pair for pair, cost in reversed(costs.items()) if cost < UNREACHABLE}
    return [by_cost[cost] for cost in sorted(by_cost)[:count]]


def _grown(
    lattice: Lattice, a: int, b: int, size: int, closeness: float
) -> tuple[Region, Region] | None:
    """Grows two regions from a coupler's ends, a site each in turn. None if they get stuck.

    Each takes the nearest free site; `closeness` weights the distance to the other region.
    """
    regions, taken = ([a], [b]), {a, b}
    to_region = [lattice.distance[a], lattice.distance[b]]
    site_cost = (lattice.distance[a] + lattice.distance[b]) / 2 + lattice.idle_cost * size
    for _ in range(size - 1):
        for own, region in enumerate(regions):
            border = [n for site in region for n in lattice.neighbours[site] if n not in taken]
            if not border:
                return None
            site = border[(site_cost[border] + closeness * to_region[1 - own][border]).argmin()]
            region.append(site)
            taken.add(site)
            to_region[own] = np.minimum(to_region[own], lattice.distance[site])
    return frozenset(regions[0]), frozenset(regions[1])


def _annealed(
    model: "_LossEstimate",
    pair: tuple[Region, Region],
    moves: int,
    temperature: float,
    rng: random.Random,
) -> tuple[tuple[Region, Region], float]:
    """Returns the best pair that `moves` Metropolis steps visit as they cool, and its loss."""

    def pick(sites: list[int]) -> int:
        return sites[int(rng.random() * len(sites))]

    best, cost = pair, model.cost(*pair)
    least = cost
    for move in range(moves):
        own, other = pair if move % 2 else pair[::-1]
        gained = pick(model.shape(own).border)
        own = (own - {pick(model.shape(own).leaves)}) | {gained}
        if gained in other:
            replacement = pick(model.shape(other).border)
            if replacement in own:
                continue
            other = (other - {gained}) | {replacement}
        new_cost = model.cost(own, other)
        if new_cost - cost < -temperature * (1 - move / moves) * math.log(1 - rng.random()):
            pair, cost = (own, other) if move % 2 else (other, own), new_cost
            if cost < least - 1e-9:
                best, least = pair, cost
    return best, least


class _LossEstimate:
    """The loss of a whole comparison, estimated from its regions in some tens of microseconds."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._gate_cost = lattice.busy_cost.tolist()
        self._gate_time = lattice.gate_time.tolist()
        self._pairing_cost = lattice.distance + _SQUARED_HOPS_WEIGHT * lattice.hops**2
        # A bit can move to a better readout nearby. Assume that the best three are taken.
        moved = lattice.readout_cost + _GATES_PER_READOUT_HOP * lattice.distance
        nearby = np.sort(moved, axis=1)[:, :4]
        self._readout = np.minimum(lattice.readout_cost, nearby[:, -1])
        self.shape = functools.cache(self._shape)
        self.cost = functools.cache(self._cost)

    def pairing(self, a: _Shape, b: _Shape) -> np.ndarray:
        """Returns the partner in `b` of each site of `a`, by a minimum-cost matching."""
        _, columns = scipy.optimize.linear_sum_assignment(
            self._pairing_cost[a.sites[:, None], b.sites]
        )
        return np.asarray(b.sites[columns])

    def _cost(self, first: Region, second: Region) -> float:
        a, b = self.shape(first), self.shape(second)
        if a.cost + b.cost >= UNREACHABLE:
            return UNREACHABLE
        partners = self.pairing(a, b)
        gates = _GATES_PER_HOP * self._lattice.distance[a.sites, partners].sum()
        waiting = _LAYERS_PER_HOP * self._lattice.hops[a.sites, partners].max() * (a.idle + b.idle)
        return float(a.cost + b.cost + a.readout + b.readout + gates + waiting)

    def _shape(self, region: Region) -> _Shape:
        lattice, size = self._lattice, len(region)
        order, parent, border = [min(region)], {min(region): -1}, []
        degrees = 0
        for site in order:
            for neighbour in lattice.neighbours[site]:
                if neighbour not in region:
                    border.append(neighbour)
                    continue
                degrees += 1
                if neighbour not in parent:
                    parent[neighbour] = site
                    order.append(neighbour)
        sites = np.array(sorted(region))
        if len(order) < size:
            return _Shape(UNREACHABLE, 0.0, 0.0, sites, [], [])

        # A random state has min(k, n - k) bits of entanglement across a coupler that splits off k
        # sites of the spanning tree, and the coupler's share of the gates is about proportional to
        # that.
        below = dict.fromkeys(order, 1)
        entanglement = cost = time = 0.0
        for site in order[:0:-1]:
            below[parent[site]] += below[site]
            across = min(below[site], size - below[site])
            entanglement += across
            cost += across * self._gate_cost[site][parent[site]]
            time += across * self._gate_time[site][parent[site]]
        leaves = [site for site in order if below[site] == 1]
        if size > 1 and below[order[1]] == size - 1:
            leaves.append(order[0])
        idle = float(lattice.idle_cost[sites].sum())
        on_a_line = (_GATES_PER_SQUARE * size * cost + _LAYERS_PER_QUBIT * time * idle) * size
        branching = 1 - entanglement / max(size * size // 4, 1)
        cycles = degrees / 2 - (size - 1)
        share = (1 - _BRANCH_BONUS * branching) * max(1 - _CYCLE_BONUS * cycles**0.7, 0.5)
        total = on_a_line / max(entanglement, 1) * share
        return _Shape(total, float(self._readout[sites].sum()), idle, sites, leaves, border)
