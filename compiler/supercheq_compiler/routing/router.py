"""Finds the SWAPs that bring each gate's qubits together, for the least modelled loss."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import cirq
import numpy as np

from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.progress import Progress
from supercheq_compiler.lattice import UNREACHABLE, Lattice, Layout
from supercheq_compiler.operations import is_two_qubit_gate
from supercheq_compiler.routing import beam_search
from supercheq_compiler.routing.beam_search import BUCKETS, NOBODY, Beam, Prices, Sites, Steps
from supercheq_compiler.routing.problem import Outline, RoutingProblem
from supercheq_devices.timing import Clock

_Move = tuple[list[tuple[int, int]], Sequence[int]]
"""SWAPs of sites, and the steps that they let run."""
_Tables = TypeVar("_Tables", Sites, Steps, Prices, Beam)

# Up to this many steps, Python is done long before Numba would have compiled the search.
_MOST_STEPS_IN_PYTHON = 48
# Progress is reported, and Ctrl-C is noticed, after this many steps.
_STEPS_BETWEEN_REPORTS = 256
# The most waiting steps that the search looks ahead to. Scoring a state takes time for each.
_LONGEST_WINDOW = 128
# An estimate of the share of a qubit's idling that `gate_cost` does not already include.
_WAITING_SHARE = 0.3
# Makes the router prefer a shallower circuit even where qubits do not decay.
_LEAST_PRICE_OF_TIME = 0.05


@dataclasses.dataclass(frozen=True)
class Route:
    """A circuit on physical qubits, with its layouts before and after, and its estimated loss."""

    ops: tuple[cirq.Operation, ...]
    initial: Layout
    final: Layout
    cost: float


class Plan(NamedTuple):
    """A route before its operations are built.

    Attributes:
        cost: Its estimated loss.
        sites: Where each qubit ends.
        history: The search's table of moves, whose last row ends the route. None if it has no SWAP.
    """

    cost: float
    sites: tuple[int, ...]
    history: np.ndarray | None


@dataclasses.dataclass(frozen=True)
class Router:
    """Routes problems on a lattice.

    Attributes:
        lattice: The sites that may be used.
        zeros: The logical qubits that start in |0>, as all unused sites then do. If None, no
            site's state is known.
        cheap_when_done: Whether a SWAP with a qubit that has had its last gate costs two CZs and
            not three, as it does before a folded readout or when routing backwards to |0>.
        width: How many partial routes to keep at each number of finished steps.
    """

    lattice: Lattice
    zeros: frozenset[cirq.Qid] | None = None
    cheap_when_done: bool = False
    width: int = 8

    def plan(
        self,
        problem: RoutingProblem,
        layout: Layout,
        backwards: bool = False,
        progress: Progress | None = None,
    ) -> Plan:
        """Returns the cheapest route found from `layout`, without building its operations."""
        sites = tuple(self.lattice.site[layout[qubit]] for qubit in problem.qubits)
        if self.lattice.part_size[0] < len(self.lattice.qubits):
            _require_paths(problem, sites, self.lattice)
        outline = problem.outline.backwards if backwards else problem.outline
        zeros = tuple(qubit in (self.zeros or ()) for qubit in problem.qubits)
        if not problem.needs_swaps(layout, self.lattice):
            return _without_swaps(self.lattice, outline, sites)
        if len(outline.steps) > _STEPS_BETWEEN_REPORTS:
            return _search(self, outline, sites, zeros, progress)
        return _cached_search(self, outline, sites, zeros, None)

    def layout_after(self, problem: RoutingProblem, plan: Plan) -> Layout:
        """Returns where a plan leaves the qubits."""
        return {q: self.lattice.qubits[s] for q, s in zip(problem.qubits, plan.sites, strict=True)}

    def route(self, problem: RoutingProblem, layout: Layout, plan: Plan | None = None) -> Route:
        """Returns the operations of a plan, by default of the one found from `layout`."""
        plan = plan or self.plan(problem, layout)
        physical = self.lattice.qubits
        place, holder = dict(layout), {site: qubit for qubit, site in layout.items()}
        swap = functools.cache(cirq.SWAP.on)
        openings = list(problem.openings)
        ops: list[cirq.Operation] = []
        in_order: list[_Move] = [([], range(len(problem.steps)))]
        for swaps, ran in in_order if plan.history is None else _moves(plan.history, self.lattice):
            for a, b in swaps:
                ops.append(swap(physical[a], physical[b]))
                moved = holder.pop(physical[a], None), holder.pop(physical[b], None)
                for qubit, site in zip(moved, (physical[b], physical[a]), strict=True):
                    if qubit is not None:
                        place[qubit], holder[site] = site, qubit
            for index in ran:
                step = problem.steps[index]
                for run in step.runs:
                    ops += relabel(openings[run], place)
                    openings[run] = []
                ops += relabel(step.ops, place)
        final = self.layout_after(problem, plan)
        return Route((*ops, *relabel(problem.trailing, final)), layout, final, plan.cost)


def relabel(ops: Iterable[cirq.Operation], layout: Layout) -> list[cirq.Operation]:
    """Returns logical operations on the physical qubits that hold theirs."""
    return [op.with_qubits(*[layout[qubit] for qubit in op.qubits]) for op in ops]


def placed_cost(ops: Iterable[cirq.Operation], layout: Layout, lattice: Lattice) -> float:
    """Returns the loss in CZs that already lie on couplers, comparable with a `Route.cost`."""
    pairs = (op.qubits for op in ops if is_two_qubit_gate(op))
    gates = ((lattice.site[a], lattice.site[b], 1) for a, b in pairs)
    return _cost_on_couplers(gates, [lattice.site[qubit] for qubit in layout.values()], lattice)


def _cost_on_couplers(
    gates: Iterable[tuple[int, int, int]], sites: Sequence[int], lattice: Lattice
) -> float:
    """Returns the loss in gates, each (site, site, number of CZs), and in `sites` idling."""
    cost = 0.0
    clock: Clock[int] = Clock()
    for a, b, count in gates:
        cost += count * lattice.gate_cost[a, b]
        clock.run((a, b), count * lattice.gate_time[a, b])
    return float(cost + _price_of_time(lattice, sites) * clock.total)


def _price_of_time(lattice: Lattice, sites: Sequence[int]) -> float:
    """Returns the loss that one more unit of depth adds, while `sites` hold qubits."""
    return _WAITING_SHARE * float(lattice.idle_cost[list(sites)].sum()) + _LEAST_PRICE_OF_TIME


def _require_paths(problem: RoutingProblem, sites: Sequence[int], lattice: Lattice) -> None:
    for a, b in problem.pairs:
        if lattice.hops[sites[a], sites[b]] >= UNREACHABLE:
            raise TooLargeError(
                f"A gate joins {problem.qubits[a]} and {problem.qubits[b]}, but no working "
                f"couplers lead from {lattice.qubits[sites[a]]} to {lattice.qubits[sites[b]]}. "
                "Use fewer qubits."
            )


def _moves(history: np.ndarray, lattice: Lattice) -> list[_Move]:
    """Returns the moves of the best route in order, by following parents from the last row."""
    moves: list[_Move] = []
    index = len(history) - 1
    while index != NOBODY:
        index, start, via, end, meeting, num_ran, *ran = history[index].tolist()
        couplers = list(itertools.pairwise([start, *lattice.path(via, end)]))
        moves.append((couplers[:meeting] + couplers[:meeting:-1], ran[:num_ran]))
    return moves[::-1]


def _without_swaps(lattice: Lattice, outline: Outline, sites: tuple[int, ...]) -> Plan:
    gates = ((sites[used[0]], sites[used[1]], count) for used, _, count in outline.steps if count)
    return Plan(_cost_on_couplers(gates, sites, lattice), sites, None)


def _search(
    router: Router,
    outline: Outline,
    sites: tuple[int, ...],
    zeros: tuple[bool, ...],
    progress: Progress | None,
) -> Plan:
    lattice, (steps, steps_each) = router.lattice, _steps(outline)
    known_at = np.full((len(sites), 2), NOBODY)
    known_at[list(zeros), 0] = 0
    if router.cheap_when_done:
        known_at[:, 1] = steps_each
    prices = Prices(_price_of_time(lattice, sites), router.zeros is not None, known_at.ravel())
    beam = _new_beam(router.width, steps, sites, len(lattice.qubits))

    in_python = _suits_python(steps.size)
    search = beam_search.search if in_python else _compiled()
    if in_python:
        steps, prices, beam = _as_lists(steps), _as_lists(prices), _as_lists(beam)
    for until in itertools.count(_STEPS_BETWEEN_REPORTS, _STEPS_BETWEEN_REPORTS):
        best = search(_sites(lattice, in_python), steps, prices, beam, until)
        if progress is not None:
            progress(min(until, steps.size), steps.size)
        if best != NOBODY:
            break
    first = best * beam.int_row + beam_search.QUBITS
    final = beam.ints[first : first + beam_search.PER_QUBIT * len(sites) : beam_search.PER_QUBIT]
    history = np.array(beam.history[: beam.position[1] * beam_search.HISTORY_ROW])
    cost = beam.reals[best * beam.real_row + beam_search.SCORE] + np.sum(steps.gates)
    return Plan(float(cost), tuple(map(int, final)), history.reshape(-1, beam_search.HISTORY_ROW))


# Circuits that differ only in their angles, such as the codebooks of one family, share a plan.
_cached_search = functools.lru_cache(maxsize=256)(_search)


def _suits_python(num_steps: int) -> bool:
    return num_steps <= _MOST_STEPS_IN_PYTHON and not _compiled.cache_info().currsize


@functools.cache
def _compiled() -> Callable[..., int]:
    from numba.extending import register_jitable

    from cirq_supercheq.foundation.jit import kernel

    register: Any = register_jitable
    for subroutine in beam_search.SUBROUTINES:
        # Inlining them all would triple the wait for the first compilation.
        inline = subroutine in beam_search.INNERMOST
        register(_nrt=False, error_model="numpy", forceinline=inline)(subroutine)
    return kernel(beam_search.search)


def _as_lists(tables: _Tables) -> _Tables:
    fields: list[Any] = [x.tolist() if isinstance(x, np.ndarray) else x for x in tables]
    return type(tables)(*fields)


def _flattened(rows: Sequence[Sequence[int]]) -> tuple[np.ndarray, np.ndarray]:
    """Returns where each row starts, and all their entries."""
    entries = np.array([entry for row in rows for entry in row], dtype=np.int64)
    return np.cumsum([0, *map(len, rows)], dtype=np.int64), entries


@functools.lru_cache(maxsize=32)
def _sites(lattice: Lattice, in_python: bool) -> Sites:
    sites = Sites(
        len(lattice.qubits),
        *_flattened(lattice.neighbours),
        lattice.hops.astype(np.int64).ravel(),
        lattice.distance.ravel(),
        lattice.gate_time.ravel(),
        lattice.towards.astype(np.int64).ravel(),
    )
    return _as_lists(sites) if in_python else sites


@functools.lru_cache(maxsize=8)
def _steps(outline: Outline) -> tuple[Steps, np.ndarray]:
    """Returns the outline as arrays, and the number of steps with gates on each qubit."""
    offsets, wires = _flattened([step[0] for step in outline.steps])
    _, runs = _flattened([step[1] for step in outline.steps])
    gates = np.array([step[2] for step in outline.steps], dtype=np.int64)
    steps = Steps(
        len(gates), outline.num_qubits, offsets, wires, runs, gates, np.array(outline.tails)
    )
    firsts = offsets[:-1][gates > 0]
    return steps, np.bincount([*wires[firsts], *wires[firsts + 1]], minlength=outline.num_qubits)


def _new_beam(width: int, steps: Steps, sites: Sequence[int], num_sites: int) -> Beam:
    window = min(max(24, 2 * len(sites)), _LONGEST_WINDOW, max(steps.size, 1))
    records = [entry for site in sites for entry in (site, NOBODY, 0, 0)]
    ints = np.zeros((BUCKETS * width + 1, beam_search.QUBITS + len(records) + window), np.int64)
    reals = np.zeros((len(ints), beam_search.TIMES + len(sites)))
    ints[-1, beam_search.PARENT] = NOBODY
    ints[-1, beam_search.QUBITS : -window] = records

    def integers(size: int) -> np.ndarray:
        return np.zeros(size, dtype=np.int64)

    return Beam(
        *(width, window, ints.shape[1], reals.shape[1], ints.ravel(), reals.ravel()),
        filled=integers(BUCKETS),
        position=integers(2),
        history=integers((steps.size * width + 1) * beam_search.HISTORY_ROW),
        holder=integers(num_sites),
        path=integers(num_sites + 2),
        ready=integers(window + 2),
        blocker=integers(int(steps.wires.max(initial=0)) + 1) + NOBODY,
        lookahead=np.zeros(len(sites)),
        busy=np.zeros(len(sites)),
    )
