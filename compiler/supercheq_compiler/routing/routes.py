"""Puts a circuit on a coupler graph, by SWAPs or by building its first state in place."""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import cirq
import networkx as nx

from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.sizes import counted
from supercheq_compiler.fidelity import entangles
from supercheq_compiler.lattice import Lattice, Layout
from supercheq_compiler.operations import (
    is_fence,
    is_two_qubit_gate,
    split_prefix,
    split_terminal_measurements,
)
from supercheq_compiler.passes.commutation import cancel_commuting
from supercheq_compiler.passes.swap_absorption import absorb_swaps
from supercheq_compiler.passes.two_qubit_blocks import collect_blocks
from supercheq_compiler.routing.layout_search import router_for, search_and_route
from supercheq_compiler.routing.placement import candidate_layouts, embedding
from supercheq_compiler.routing.problem import RoutingProblem
from supercheq_compiler.routing.router import Route, Router, placed_cost, relabel
from supercheq_compiler.synthesis.parity_network import prepare_phase_state, split_phase_state
from supercheq_compiler.synthesis.phase_runs import synthesize_phases
from supercheq_compiler.synthesis.stabilizer.clifford import is_clifford
from supercheq_compiler.synthesis.stabilizer.peeling import peel
from supercheq_compiler.synthesis.wide_controls import Ancillas

Ops = Sequence[cirq.Operation]
StateBuilder = Callable[[Ops, Lattice], list[cirq.Operation] | None]

# The full search is skipped if a greedy route costs this many times the best alternative. It is a
# generous margin for what a wider beam can gain, and not tuned.
_GIVE_UP_RATIO = 2.0


def place_and_route(
    ops: Ops,
    qubits: Collection[cirq.Qid],
    lattice: Lattice,
    from_zero_state: bool,
    layout: Layout | None = None,
    progress: Progress | None = None,
) -> Route:
    """Returns the cheapest way found to run expanded operations, terminal measurements last.

    Wide gates may borrow unused qubits of the lattice, which the route's layouts leave out.
    """
    body, measurements = split_terminal_measurements(ops)
    measured = {qubit for op in measurements for qubit in op.qubits}
    widest = max((len(op.qubits) for op in body if not is_fence(op)), default=0)
    room = 0 if layout else min(int(lattice.part_size.max()) - len(qubits), widest)
    spares: list[cirq.Qid] = [cirq.NamedQubit(f"\0spare {i}") for i in range(room)]
    idle = itertools.chain(spares, _untouched(body, qubits))
    clean = next(idle, None) if from_zero_state and widest > 2 else None
    ancillas = Ancillas([*spares, *_borrowable(body, qubits)], clean)
    items = collect_blocks(synthesize_phases(body, ancillas=ancillas))
    placed = [*qubits, *set(spares).intersection(q for item in items for q in item.qubits)]

    versions: list[tuple[Ops, Layout]] = [(cancel_commuting(items), {})]
    if absorbed := absorb_swaps(items):
        versions.insert(0, (cancel_commuting(collect_blocks(absorbed[0])), absorbed[1]))
    routes: list[Route] = []
    for version, moved in versions:
        problem = RoutingProblem(version, placed, commute=True)
        router = router_for(problem, lattice, frozenset(placed) if from_zero_state else None)
        read = {moved.get(qubit, qubit) for qubit in measured}
        exact = layout or embedding(problem, lattice, read)
        if exact is not None and not problem.needs_swaps(exact, lattice):
            route = router.route(problem, exact)
        elif version is not versions[0][0] and layout is None:
            continue  # The circuit's own SWAPs are worth keeping only where they fit the device.
        else:
            if from_zero_state and version is versions[0][0]:
                routes += _routes_from_built_states(body, qubits, lattice, measured, layout)
            starts = [layout] if layout else candidate_layouts(problem, lattice, read)
            if _is_far_costlier(problem, router, starts[0], routes):
                continue
            orders = [problem]
            if problem.has_choice_of_order:
                orders.append(RoutingProblem(version, placed))
            route = search_and_route(
                orders, router, starts, read, may_move=layout is None, progress=progress
            )
        initial = {qubit: route.initial[qubit] for qubit in qubits}
        final = {qubit: route.final[moved.get(qubit, qubit)] for qubit in qubits}
        routes.append(dataclasses.replace(route, initial=initial, final=final))
    best = min(routes, key=lambda route: route.cost + lattice.readout_of(route.final, measured))
    return dataclasses.replace(best, ops=(*best.ops, *relabel(measurements, best.final)))


def route_into(ops: Ops, final: Layout, lattice: Lattice) -> Ops:
    """Returns gates that prepare the state of expanded `ops` in the layout `final`.

    They touch only the physical qubits of `final`, which must be connected. Since these all start
    in |0>, any first layout will do, so the circuit is routed backwards from its end.
    """
    region = lattice.restricted_to(final.values())

    def reversed_program(part: Ops) -> RoutingProblem:
        return RoutingProblem(reversed(simplified(part, final)), final, commute=True)

    def backwards(problem: RoutingProblem, router: Router) -> Route:
        route = router.route(problem, final)
        return Route(route.ops[::-1], route.final, final, route.cost)

    routes: list[Route] = []
    whole = reversed_program(ops)
    if whole.needs_swaps(final, region):
        for build, start, rest in _buildable_states(ops, final):
            tail = reversed_program(rest)
            routed_tail = backwards(tail, router_for(tail, region, None))
            routes += _after_built_state(build, start, routed_tail, region)
    router = router_for(whole, region, None, cheap_when_done=True)
    if not _is_far_costlier(whole, router, final, routes):
        routes.insert(0, backwards(whole, router))
    return min(routes, key=lambda route: route.cost).ops


def simplified(ops: Ops, qubits: Collection[cirq.Qid]) -> list[cirq.Operation]:
    """Returns expanded operations as gates on one or two of `qubits`, less those that cancel."""
    narrow = synthesize_phases(ops, ancillas=Ancillas(_borrowable(ops, qubits)))
    return cancel_commuting(collect_blocks(narrow))


def _borrowable(ops: Ops, qubits: Collection[cirq.Qid]) -> list[cirq.Qid]:
    fenced = (op.qubits for op in ops if op.gate is not None and is_fence(op))
    return sorted(set(qubits).difference(*fenced))


def _untouched(ops: Ops, qubits: Collection[cirq.Qid]) -> Iterator[cirq.Qid]:
    """Yields the qubits on which nothing but identities acts."""
    yield from sorted(set(qubits).difference(*(op.qubits for op in ops if op.gate != cirq.I)))


def _is_far_costlier(
    problem: RoutingProblem, router: Router, layout: Layout, others: list[Route]
) -> bool:
    """Returns whether routing with SWAPs is very unlikely to beat the best of `others`."""
    if not others:
        return False
    to_beat = min(route.cost for route in others)
    lattice = router.lattice
    sites = [lattice.site[layout[qubit]] for qubit in problem.qubits]
    # A quick estimate first: a pair that starts apart nearly always takes at least one more gate.
    # For a dense graph state this avoids the search, and so the wait for Numba.
    couplers = ((sites[a], sites[b], gates) for (a, b), gates in problem.pairs.items())
    least = sum(
        (gates + (lattice.hops[a, b] > 1)) * lattice.distance[a, b] / lattice.hops[a, b]
        for a, b, gates in couplers
    )
    if least > to_beat:
        return True
    return (
        dataclasses.replace(router, width=1).plan(problem, layout).cost > _GIVE_UP_RATIO * to_beat
    )


def _buildable_states(
    ops: Ops, qubits: Collection[cirq.Qid]
) -> Iterator[tuple[StateBuilder, Ops, Ops]]:
    """Yields each builder that can prepare the circuit's first gates, those gates, and the rest."""
    start, rest = split_prefix(ops, is_clifford)
    if sum(map(is_two_qubit_gate, start)) > 1:
        yield peel, start, rest
    start, rest = split_phase_state(ops, qubits)
    if any(len(op.qubits) > 1 and not is_clifford(op) for op in start):
        yield lambda phases, region: prepare_phase_state(phases, region.couplers), start, rest


def _routes_from_built_states(
    ops: Ops,
    qubits: Collection[cirq.Qid],
    lattice: Lattice,
    measured: Collection[cirq.Qid],
    layout: Layout | None,
) -> Iterator[Route]:
    """Yields routes that prepare the first state without SWAPs, and route only the later gates."""
    for build, start, rest in _buildable_states(ops, qubits):
        problem = RoutingProblem(simplified(rest, qubits), qubits, commute=True)
        router = router_for(problem, lattice, frozenset())
        line = [sorted(qubits)]
        handovers = [layout] if layout else candidate_layouts(problem, lattice, measured, line, 1)
        for handover in handovers:
            if nx.is_connected(lattice.couplers.subgraph(handover.values())):
                yield from _after_built_state(
                    build, start, router.route(problem, handover), lattice
                )


def _after_built_state(
    build: StateBuilder, start: Ops, rest: Route, lattice: Lattice
) -> Iterator[Route]:
    built = build(relabel(start, rest.initial), lattice.restricted_to(rest.initial.values()))
    if built is not None:
        cost = placed_cost(built, rest.initial, lattice) + rest.cost
        yield Route((*built, *rest.ops), rest.initial, rest.final, cost)


def require_room(num_qubits: int, working_qubits: int, name: str) -> None:
    """Refuses a circuit that is wider than the working part of a device."""
    if num_qubits > working_qubits:
        raise TooLargeError(
            f"The circuit has {counted(num_qubits, 'qubit')}, but {printable(name)} has only "
            f"{counted(working_qubits, 'working qubit')}. Use a larger device, or an encoding "
            "with fewer qubits."
        )


def require_couplers(ops: Ops, lattice: Lattice, name: str) -> None:
    """Refuses entangling gates on a device whose couplers are all dead."""
    if not any(lattice.neighbours) and any(map(entangles, ops)):
        raise TooLargeError(
            f"{printable(name)} has no working coupler. Use another calibration or device."
        )


def checked_layout(
    mapping: Mapping[cirq.Qid, cirq.Qid], qubits: Collection[cirq.Qid], lattice: Lattice
) -> Layout:
    """Returns a caller's `initial_mapping`, if it gives each qubit a working one of its own."""
    if not isinstance(mapping, Mapping):
        raise InvalidInputError(f"initial_mapping must be a dict of qubits, not {mapping!r}.")
    if missing := set(qubits) - mapping.keys():
        raise InvalidInputError(f"initial_mapping has no entry for {min(missing)}.")
    for logical, physical in mapping.items():
        if physical not in lattice.site:
            raise InvalidInputError(
                f"initial_mapping puts {logical} on {physical}, which is not a working qubit."
            )
    if len(set(mapping.values())) < len(mapping):
        raise InvalidInputError("initial_mapping puts two qubits in the same place.")
    return dict(mapping)
