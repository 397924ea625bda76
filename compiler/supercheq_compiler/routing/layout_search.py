"""Chooses the first layout of a circuit that needs SWAPs, by routing it from several.

Each candidate layout is routed with a beam of width 1. In a few rounds, the best are then improved
by routing backwards from their end and forwards again. The winner is routed with a wide beam.
"""

import dataclasses
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import cirq

from cirq_supercheq.foundation.progress import Progress
from supercheq_compiler.lattice import Lattice, Layout
from supercheq_compiler.routing.placement import best_line
from supercheq_compiler.routing.problem import RoutingProblem
from supercheq_compiler.routing.router import Plan, Route, Router

# At full effort: the width of the last search, and how many layouts each round improves. These and
# the limits below trade gates for time, which `benchmarks.compiler_general` measures.
_WIDEST_BEAM = 8
_ROUNDS = (10, 5, 3)
# Circuits with more steps or more qubits than these get less than full effort.
_MOST_STEPS, _USUAL_QUBITS = 350, 20


class _Start(NamedTuple):
    """A first layout that has been routed, with the cost of that route and its last layout."""

    cost: float
    problem: RoutingProblem
    layout: Layout
    final: Layout
    plan: Plan


def router_for(
    problem: RoutingProblem,
    lattice: Lattice,
    zeros: frozenset[cirq.Qid] | None,
    cheap_when_done: bool = False,
) -> Router:
    """Returns a router whose beam is as wide as the length of `problem` allows."""
    return Router(lattice, zeros, cheap_when_done, math.ceil(_WIDEST_BEAM * _effort(problem)))


def _effort(problem: RoutingProblem) -> float:
    """Returns the share of the full search effort that a problem gets, from 0 to 1."""
    # With more qubits a step takes longer, as states are larger and paths are longer.
    work = len(problem.steps) * max(len(problem.qubits) / _USUAL_QUBITS, 1) ** 1.5
    return float(min(_MOST_STEPS / max(work, 1), 1) ** 0.6)


def search_and_route(
    problems: Sequence[RoutingProblem],
    router: Router,
    layouts: Sequence[Layout],
    measured: Collection[cirq.Qid],
    *,
    may_move: bool = True,
    progress: Progress | None = None,
) -> Route:
    """Returns the cheapest route found.

    Args:
        problems: One circuit, with its steps in different orders.
        router: Finds the last route. Copies of width 1 compare the layouts.
        layouts: The candidates for the first layout.
        measured: The qubits whose readout error counts.
        may_move: Whether the first layout may be one that is not in `layouts`.
        progress: Is called with the steps routed so far in all searches, and their total.
    """
    lattice, size = router.lattice, len(problems[0].steps)
    narrow = dataclasses.replace(router, width=1)
    backward_router = Router(lattice, None, router.zeros is not None, width=1)
    effort = _effort(problems[0])
    rounds = [round(count * effort) for count in _ROUNDS] if may_move else []
    layouts = layouts[: math.ceil(len(layouts) * effort)]
    if may_move and (line := best_line(lattice, len(problems[0].qubits))):
        layouts = [*layouts, dict(zip(problems[0].qubits, line, strict=True))]
    first = [(problem, layout) for layout in layouts for problem in problems]
    passes = len(first) + 2 * sum(min(count, len(first)) for count in rounds) + router.width
    done = 0

    def reporter(weight: int) -> Progress | None:
        nonlocal done
        before, done = done, done + weight
        if progress is None:
            return None
        return lambda steps, _: progress(before * size + weight * steps, passes * size)

    def routed_forwards(problem: RoutingProblem, layout: Layout) -> _Start:
        plan = narrow.plan(problem, layout, progress=reporter(1))
        final = narrow.layout_after(problem, plan)
        return _Start(plan.cost + lattice.readout_of(final, measured), problem, layout, final, plan)

    def routed_back_and_forth(start: _Start) -> _Start:
        # Routing forwards and then backwards ends in a layout that suits the first gates (Li et
        # al., arXiv:1809.02573).
        plan = backward_router.plan(
            start.problem, start.final, backwards=True, progress=reporter(1)
        )
        return routed_forwards(start.problem, backward_router.layout_after(start.problem, plan))

    starts = [routed_forwards(*start) for start in first]
    tried = list(starts)
    for count in rounds:
        starts = [routed_back_and_forth(start) for start in sorted(starts, key=_cost)[:count]]
        tried += starts
    _, problem, layout, _, plan = min(tried, key=_cost)
    if router.width > 1:
        wide = router.plan(problem, layout, progress=reporter(router.width))
        plan = min(wide, plan, key=lambda plan: plan.cost)
    if progress is not None:
        progress(passes * size, passes * size)
    return router.route(problem, layout, plan)


def _cost(start: _Start) -> float:
    return round(start.cost, 6)
