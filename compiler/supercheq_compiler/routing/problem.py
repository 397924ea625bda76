"""A circuit as the router sees it: steps on numbered qubits, and which of them commute."""

import collections
import dataclasses
import functools
from collections.abc import Iterable

import cirq

from supercheq_compiler.lattice import Lattice, Layout
from supercheq_compiler.operations import (
    ATOL,
    MatrixOperation,
    is_cz,
    is_small_unitary,
    is_two_qubit_gate,
    matrix,
    wires,
)
from supercheq_compiler.synthesis.two_qubit_synthesis import cz_count


@dataclasses.dataclass
class RoutingStep:
    """Operations that run together: gates on one pair, or one operation that needs no coupler.

    Attributes:
        ops: The operations, from the first that is not a one-qubit gate to the last.
        wires: The numbers of its qubits and measurement keys.
        before: For each wire, the one-qubit gates since the step before.
        gates: How many CZs the operations merge into; 0 if they need no coupler.
        runs: For each wire, the number of its run. A run is a group of consecutive steps that
            are diagonal on that wire, and so may be reordered; any other step is a run alone.
        layer: Its moment in a schedule in which all qubits are coupled.
    """

    ops: list[cirq.Operation]
    wires: tuple[int, ...]
    before: list[list[cirq.Operation]]
    gates: int = 0
    runs: tuple[int, ...] = ()
    layer: int = 0

    @property
    def pair(self) -> tuple[int, int] | None:
        """The qubits that must be coupled, if any."""
        return (self.wires[0], self.wires[1]) if self.gates else None


@dataclasses.dataclass(frozen=True)
class Outline:
    """The `wires`, `runs` and `gates` of each step, which are all that a route depends on."""

    num_qubits: int
    steps: tuple[tuple[tuple[int, ...], tuple[int, ...], int], ...]

    @functools.cached_property
    def backwards(self) -> "Outline":
        """The steps in the opposite order."""
        return Outline(self.num_qubits, self.steps[::-1])

    @functools.cached_property
    def tails(self) -> list[float]:
        """For each step, the longest chain of CZs that must follow it."""
        after: dict[int, float] = collections.defaultdict(float)
        tails = []
        for used, _, gates in reversed(self.steps):
            tails.append(max([after[wire] for wire in used], default=0.0))
            for wire in used:
                after[wire] = tails[-1] + gates
        return tails[::-1]


class RoutingProblem:
    """The steps of a circuit, in order of their layers.

    Attributes:
        qubits: The logical qubits, in the order of their numbers.
        steps: The steps.
        openings: For each run, the one-qubit gates that must precede it.
        trailing: The one-qubit gates that follow all steps.
    """

    def __init__(
        self, ops: Iterable[cirq.Operation], qubits: Iterable[cirq.Qid], commute: bool = False
    ) -> None:
        """Finds the steps. With `commute`, diagonal gates may run in any order."""
        self.qubits = sorted(qubits)
        self.steps: list[RoutingStep] = []
        self.openings: list[list[cirq.Operation]] = []
        self.trailing: list[cirq.Operation] = []
        self._find_runs(self._find_steps(ops), commute)
        self.steps.sort(key=lambda step: step.layer)

    @functools.cached_property
    def outline(self) -> Outline:
        """The problem without its operations."""
        return Outline(len(self.qubits), tuple((s.wires, s.runs, s.gates) for s in self.steps))

    @property
    def has_choice_of_order(self) -> bool:
        """Whether any two steps commute on a wire."""
        return len(self.openings) < sum(len(step.wires) for step in self.steps)

    @functools.cached_property
    def pairs(self) -> dict[tuple[int, int], int]:
        """The number of CZs on each pair of qubits that has any."""
        pairs: dict[tuple[int, int], int] = collections.defaultdict(int)
        for step in self.steps:
            if step.gates:
                pairs[min(step.wires[:2]), max(step.wires[:2])] += step.gates
        return dict(pairs)

    def needs_swaps(self, layout: Layout, lattice: Lattice) -> bool:
        """Returns whether some gate lies on no coupler under `layout`."""
        sites = [lattice.site[layout[qubit]] for qubit in self.qubits]
        return any(lattice.hops[sites[a], sites[b]] != 1 for a, b in self.pairs)

    def _find_steps(self, ops: Iterable[cirq.Operation]) -> dict[int, list[cirq.Operation]]:
        """Fills `steps`, and returns the one-qubit gates that are left over."""
        index: dict[cirq.Qid | str, int] = {qubit: i for i, qubit in enumerate(self.qubits)}
        waiting: dict[int, list[cirq.Operation]] = {}
        latest: dict[int, RoutingStep] = {}
        for op in ops:
            used = tuple([index.setdefault(wire, len(index)) for wire in wires(op)])
            if len(used) == 1:
                waiting.setdefault(used[0], []).append(op)
                continue
            gates = _gates_in(op)
            before = [waiting.pop(wire, []) for wire in used]
            step = latest.get(used[0]) if gates and len(used) == 2 else None
            if step is not None and step.gates and step is latest.get(used[1]):
                step.ops += [*before[0], *before[1], op]
                step.gates = min(3, step.gates + gates)
            else:
                self.steps.append(RoutingStep([op], used, before, gates))
                latest |= dict.fromkeys(used, self.steps[-1])
        return waiting

    def _find_runs(self, left_over: dict[int, list[cirq.Operation]], commute: bool) -> None:
        open_run: dict[int, int] = {}
        carried: dict[int, list[cirq.Operation]] = collections.defaultdict(list)
        # The layers that each wire's latest run has taken, and the first that it may take.
        taken: dict[int, set[int]] = collections.defaultdict(set)
        first: dict[int, int] = collections.defaultdict(int)
        for step in self.steps:
            is_diagonal = commute and all(map(_is_diagonal, step.ops))
            runs = []
            for wire, before in zip(step.wires, step.before, strict=True):
                carried[wire] += before
                run = open_run.pop(wire, None)
                if run is None or not is_diagonal or not all(map(_is_diagonal, before)):
                    run = len(self.openings)
                    self.openings.append(carried.pop(wire))
                    first[wire] = max(taken.pop(wire, ()), default=-1) + 1
                if is_diagonal:
                    open_run[wire] = run
                runs.append(run)
            step.runs, step.layer = tuple(runs), max([first[w] for w in step.wires], default=0)
            while is_diagonal and any(step.layer in taken[wire] for wire in step.wires):
                step.layer += 1
            for wire in step.wires:
                taken[wire].add(step.layer)
        self.trailing = [op for gates in (*carried.values(), *left_over.values()) for op in gates]


def _gates_in(op: cirq.Operation) -> int:
    if not is_two_qubit_gate(op):
        return 0
    if is_cz(op) or op.gate is cirq.CX:
        return 1
    return max(cz_count(matrix(op)), 1) if is_small_unitary(op) else 3


def _is_diagonal(op: cirq.Operation) -> bool:
    if type(op) is not MatrixOperation:
        return isinstance(op.gate, (cirq.CZPowGate, cirq.ZPowGate))
    entries = op.unitary.ravel().tolist()
    del entries[:: len(op.unitary) + 1]
    return all(abs(entry) < ATOL for entry in entries)
