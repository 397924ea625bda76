"""Chooses where the senders hand over their qubits, and routes the referee's gates from there.

It sees only the sizes of the senders' registers and the referee's circuit, never a sender's gates.
Each sender gets a line of its own. The lines either face each other across the lattice, or lie end
to end for the paper's SWAP network, whichever loses less. Senders whose wiring is public, such as
a grid, get regions of that shape where these cost less in all, and senders that may join any two
qubits get the regions of `paired_regions`.
"""

import dataclasses
import itertools
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
import networkx as nx

from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.sizes import counted
from supercheq_compiler.lattice import Lattice, Layout
from supercheq_compiler.operations import is_two_qubit_gate, split_terminal_measurements
from supercheq_compiler.passes.readout_folding import (
    can_fold,
    fold_by_merging,
    fold_by_peeling,
    linked_parts,
    readout_detours,
    with_readout,
)
from supercheq_compiler.passes.swap_network import interleaving_swaps
from supercheq_compiler.passes.two_qubit_blocks import merge_blocks
from supercheq_compiler.readout import Readout
from supercheq_compiler.routing.layout_search import router_for
from supercheq_compiler.routing.placement import candidate_layouts, senders_cost
from supercheq_compiler.routing.problem import RoutingProblem
from supercheq_compiler.routing.regions import paired_regions
from supercheq_compiler.routing.router import Route, placed_cost, relabel
from supercheq_compiler.routing.routes import simplified
from supercheq_compiler.synthesis.stabilizer.peeling import Effort

Ops = Sequence[cirq.Operation]
Registers = Sequence[Sequence[cirq.Qid]]

# The width of the beam that places the parties: for each qubit, at most, and when its layouts only
# seed the annealing. Like the efforts below, these limit the time and are not tuned.
_WIDTH_PER_QUBIT, _WIDEST_PLACEMENT, _SEEDING_WIDTH = 50, 1200, 60
# The efforts with which the referee is built: to compare layouts, and for the chosen one.
_QUICK = (Effort(folding=4, sites_left=1),)
_THOROUGH = (*_QUICK, Effort(folding=24, sites_left=1), Effort(disentangling=64))
# How many exchanges of two qubits `_better_paired` tries: in all, and at most for each qubit.
_MOST_EXCHANGES, _EXCHANGES_PER_QUBIT = 60, 6


class _Start(NamedTuple):
    """The layout at the hand-over, and the SWAPs with which the referee begins."""

    layout: Layout
    swaps: Sequence[cirq.Operation] = ()

    def after_swaps(self) -> Layout:
        holders = {site: qubit for qubit, site in self.layout.items()}
        for a, b in (op.qubits for op in self.swaps):
            holders[a], holders[b] = holders[b], holders[a]
        return {qubit: site for site, qubit in holders.items()}


def route_referee(
    registers: Registers,
    fresh: Sequence[cirq.Qid],
    ops: Sequence[cirq.Operation],
    lattice: Lattice,
    wiring: Sequence[tuple[int, int]] = (),
    all_to_all: bool = False,
) -> tuple[Route, Readout]:
    """Returns the referee's stage in CZs and one-qubit gates, and how to decode its bits.

    Args:
        registers: Each sender's qubits.
        fresh: The referee's own qubits, which start in |0>.
        ops: The referee's expanded operations.
        lattice: Where to place them all.
        wiring: The positions in a register of each two-qubit gate that every sender runs.
        all_to_all: Whether a sender's gates may join any two of its qubits.
    """
    sent = [qubit for register in registers for qubit in register]
    body, measurements = split_terminal_measurements(ops)
    body = simplified(body, [*sent, *fresh])
    measured = {qubit for op in measurements for qubit in op.qubits}
    problem = RoutingProblem(body, [*sent, *fresh])
    foldable = can_fold(body, measurements, len(problem.qubits))
    router = router_for(problem, lattice, frozenset(fresh), cheap_when_done=foldable)
    pairs = [(register[i], register[j]) for register in registers for i, j in wiring]

    def routed_cost(start: _Start) -> float:
        plan = router.plan(problem, start.after_swaps())
        referee = placed_cost([*start.swaps] * 3, start.layout, lattice) + plan.cost
        readout = lattice.readout_of(router.layout_after(problem, plan), measured)
        return referee + readout + senders_cost(registers, pairs, start.layout, lattice)

    can_anneal = all_to_all and foldable and not fresh and _only_pairs(problem, registers)
    width = min(_WIDTH_PER_QUBIT * len(problem.qubits), _WIDEST_PLACEMENT)
    width = _SEEDING_WIDTH if can_anneal else width
    starts = list(_lines(problem, registers, fresh, lattice, measured, width))
    if pairs:
        wired = RoutingProblem([*cirq.CZ.on_each(pairs), *body], problem.qubits)
        starts += _wired_starts(wired, registers, lattice, measured, width)
    if can_anneal and (
        annealed := _annealed_layout(body, measurements[0], registers, lattice, starts)
    ):
        start = _Start(annealed)
    elif starts:
        start = min(starts, key=routed_cost)
    else:
        raise TooLargeError(
            "Found no way to give each sender a connected region of "
            f"{counted(max(map(len, registers)), 'working qubit')}. Use a larger device or fewer "
            "qubits."
        )

    route = router.route(problem, start.after_swaps())
    route = dataclasses.replace(route, ops=(*start.swaps, *route.ops), initial=start.layout)
    zeros = set(lattice.qubits) - {start.layout[qubit] for qubit in sent}
    stage = [*merge_blocks(route.ops, zeros), *relabel(measurements, route.final)]
    readout = Readout()
    if foldable:
        unrouted = relabel([*body, *measurements], start.layout)
        stage, readout = _folded(stage, [*route.ops, stage[-1]], unrouted, zeros, lattice)
    return dataclasses.replace(route, ops=tuple(stage)), readout


def _folded(
    plain: list[cirq.Operation], routed: Ops, unrouted: Ops, zeros: set[cirq.Qid], lattice: Lattice
) -> tuple[list[cirq.Operation], Readout]:
    """Returns the cheapest form of a Clifford referee, and how to decode it.

    Args:
        plain: The referee routed and merged, which needs no decoding.
        routed: The same before merging.
        unrouted: Its gates on the hand-over's qubits, without SWAPs. All three end in the
            measurement.
        zeros: The physical qubits that start in |0>.
        lattice: Where they are placed.
    """

    def finished(source: Ops, gates: Ops) -> tuple[list[cirq.Operation], Readout]:
        (*gates, measurement), readout = with_readout(source[:-1], source[-1], gates, lattice)
        return [*merge_blocks(gates, zeros), measurement], readout

    source, gates = min(
        (routed, fold_by_merging(routed[:-1])),
        (unrouted, fold_by_peeling(unrouted[:-1], lattice, _THOROUGH)),
        key=lambda option: lattice.cost_of(finished(*option)[0]),
    )
    options = [finished(source, gates)]
    detours = itertools.accumulate(readout_detours(options[0][0], lattice))
    options += [finished(source, [*gates, *detour]) for detour in detours]
    # An XOR spreads a readout error and needs decoding, so one gate less does not justify it.
    if len(options) == 1 and _two_qubit_gates(options[0][0]) + 1 >= _two_qubit_gates(plain):
        return plain, Readout()
    return min((plain, Readout()), *options, key=lambda option: lattice.cost_of(option[0]))


def _two_qubit_gates(ops: Ops) -> int:
    return sum(map(is_two_qubit_gate, ops))


def _lines(
    problem: RoutingProblem,
    registers: Registers,
    fresh: Sequence[cirq.Qid],
    lattice: Lattice,
    measured: set[cirq.Qid],
    width: int,
) -> Iterator[_Start]:
    """Yields layouts with the registers end to end on one line, and then each on its own line."""
    idle = RoutingProblem([], problem.qubits)
    first, *others = registers
    line = [*first, *fresh, *(qubit for register in others for qubit in register)]
    for layout in candidate_layouts(idle, lattice, measured, [line], 1, width):
        sites = [layout[qubit] for qubit in line]
        if all(lattice.couplers.has_edge(*pair) for pair in itertools.pairwise(sites)):
            if not fresh and [len(register) for register in others] == [len(first)]:
                network = interleaving_swaps(len(first))
                yield _Start(layout, [cirq.SWAP(sites[i], sites[j]) for i, j in network])
            yield _Start(layout)
    yield from map(_Start, candidate_layouts(problem, lattice, measured, registers, 12, width))


def _wired_starts(
    wired: RoutingProblem,
    registers: Registers,
    lattice: Lattice,
    measured: set[cirq.Qid],
    width: int,
) -> Iterator[_Start]:
    """Yields layouts that suit the senders' wiring, and give each a connected region."""
    for layout in candidate_layouts(wired, lattice, measured, (), 12, width):
        regions = ([layout[qubit] for qubit in register] for register in registers)
        if all(nx.is_connected(lattice.couplers.subgraph(region)) for region in regions):
            yield _Start(layout)


def _only_pairs(problem: RoutingProblem, registers: Registers) -> bool:
    """Returns whether the referee joins two registers qubit by qubit, and nothing else."""
    if len(registers) != 2 or len(registers[0]) != len(registers[1]):
        return False
    pairs = {frozenset((problem.qubits[a], problem.qubits[b])) for a, b in problem.pairs}
    return pairs == set(map(frozenset, zip(*registers, strict=True)))


def _annealed_layout(
    body: Ops,
    measurement: cirq.Operation,
    registers: Registers,
    lattice: Lattice,
    lines: Sequence[_Start],
) -> Layout | None:
    """Returns the best of the annealed layouts, judged by the referee's actual gates."""
    first, second = registers

    def region(layout: Layout, register: Sequence[cirq.Qid]) -> frozenset[int]:
        return frozenset(lattice.site[layout[qubit]] for qubit in register)

    def referee_cost(layout: Layout) -> float:
        *gates, last = relabel([*body, measurement], layout)
        folded = fold_by_peeling(gates, lattice, _QUICK)
        stage, _ = with_readout(gates, last, folded, lattice)
        detours = [gate for detour in readout_detours(stage, lattice) for gate in detour]
        detoured, _ = with_readout(gates, last, folded + detours, lattice)
        return min(lattice.cost_of(stage), lattice.cost_of(detoured))

    seeds = [(region(line.layout, first), region(line.layout, second)) for line in lines]
    options = []
    for regions in paired_regions(lattice, len(first), seeds):
        sites = (lattice.qubits[site] for site in regions.first + regions.second)
        layout = dict(zip([*first, *second], sites, strict=True))
        options.append((regions.senders_cost + referee_cost(layout), layout))
    if not options:
        return None
    return _better_paired(body, second, min(options, key=lambda option: option[0])[1], lattice)


def _better_paired(
    body: Ops, register: Sequence[cirq.Qid], layout: Layout, lattice: Lattice
) -> Layout:
    """Returns the layout after trying random exchanges of two qubits of `register`.

    Only qubits whose paths to their partners overlap are exchanged. An exchange is kept if it
    lowers the referee's cost.
    """
    rng = random.Random(0)
    per_qubit = min(_EXCHANGES_PER_QUBIT, _MOST_EXCHANGES / len(register))
    for part in linked_parts(relabel(body, layout), lattice):
        members = [qubit for qubit in register if layout[qubit] in part.site]
        own = [op for op in body if layout[op.qubits[0]] in part.site]

        def cost(layout: Layout, own: Ops = own, part: Lattice = part) -> float:
            return part.cost_of(fold_by_peeling(relabel(own, layout), part, _QUICK))

        pairs = list(itertools.combinations(members, 2))
        least = cost(layout)
        for _ in range(min(int(per_qubit * len(members)), 2 * len(pairs))):
            a, b = pairs[int(rng.random() * len(pairs))]
            exchanged = layout | {a: layout[b], b: layout[a]}
            if (new_cost := cost(exchanged)) < least:
                layout, least = exchanged, new_cost
    return layout
