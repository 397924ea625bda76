"""A transformer that gathers one-qubit gates into the fewest layers."""

import collections
import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeGuard

import cirq

from supercheq_compiler.held import HeldGates
from supercheq_compiler.operations import (
    ATOL,
    MatrixOperation,
    is_ignored,
    keeping_idle_qubits,
    split_terminal_measurements,
    wires,
)
from supercheq_compiler.synthesis.rotation import Rotation


@dataclasses.dataclass(frozen=True)
class Turn:
    """A run of one-qubit gates, merged. It needs a layer unless it is diagonal."""

    qubit: cirq.Qid
    rotation: Rotation


@dataclasses.dataclass(frozen=True)
class Diagonal:
    """A CZ or a symbolic Rz. It may be reordered with other diagonal gates unless `keeps_order`."""

    op: cirq.Operation
    keeps_order: bool


@dataclasses.dataclass(frozen=True)
class Fence:
    """An operation that nothing on its wires may cross."""

    op: cirq.Operation


LayerEntry = Turn | Diagonal | Fence


@dataclasses.dataclass(frozen=True)
class Schedule:
    """A circuit in the order gaps[0], layers[0], gaps[1], ..., gaps[-1], measurements.

    Attributes:
        layers: The gates that are not diagonal, at most one on a qubit in each layer.
        gaps: Everything else that runs before each layer, and after the last.
        measurements: Those that no gate follows.
    """

    layers: list[dict[cirq.Qid, Rotation]]
    gaps: list[list[LayerEntry]]
    measurements: list[cirq.Operation]

    @property
    def total_angle(self) -> float:
        """The sum of each layer's largest polar angle, which is what its GRs add up to."""
        return sum(max(rotation.polar for rotation in layer.values()) for layer in self.layers)


@cirq.transformer(add_deep_support=True)
def schedule_rotation_layers(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Gathers the one-qubit gates that are not diagonal into as few moments as possible.

    Each such moment costs an atom array two global rotations, however few qubits it turns. Runs
    of one-qubit gates are merged, and CZs pass one another where that saves a layer. A gate with
    a choice of layers joins one whose largest angle it raises least (after Nottingham et al.,
    arXiv:2307.14996). The unitary is kept up to a global phase; other operations stay in order.

    >>> a, b, c = cirq.LineQubit.range(3)
    >>> chain = cirq.Circuit(cirq.H(a), cirq.CZ(a, b), cirq.CZ(b, c), cirq.H(c))
    >>> [len(moment) for moment in schedule_rotation_layers(chain)]  # CZ, both Hs, CZ
    [1, 2, 1]

    Args:
        circuit: The circuit to rewrite.
        context: Operations with a tag in `tags_to_ignore` stay as they are. With `deep`,
            subcircuits are rewritten too.
    """
    schedule = min(
        shortest_schedules(circuit.all_operations(), context), key=lambda s: s.total_angle
    )
    moments: list[cirq.Moment] = []
    for gap, layer in zip(schedule.gaps, [*schedule.layers, {}], strict=True):
        moments += cirq.Circuit(
            _as_operation(step.qubit, step.rotation) if isinstance(step, Turn) else step.op
            for step in gap
        )
        if layer:
            moments.append(cirq.Moment(_as_operation(*turn) for turn in layer.items()))
    return keeping_idle_qubits(cirq.Circuit(moments, cirq.Circuit(schedule.measurements)), circuit)


def _as_operation(qubit: cirq.Qid, rotation: Rotation) -> cirq.Operation:
    return rotation.as_phased_xz().on(qubit)


def shortest_schedules(
    ops: Iterable[cirq.Operation],
    context: cirq.TransformerContext | None = None,
    keep_order: bool = False,
) -> Iterator[Schedule]:
    """Yields schedules with the fewest layers.

    In the first, each gate is in its earliest layer. If any gate has a choice, two more follow: one
    that keeps the layers' angles small, and one with each gate in its latest layer.
    """
    body, measurements = split_terminal_measurements(list(ops))
    steps = list(_steps(body, context, keep_order))
    earliest = _positions(steps, lambda _, first: first)
    polar = {i: step.rotation.polar for i, step in enumerate(steps) if _needs_layer(step)}
    num_layers = max((earliest[i] + 1 for i in polar), default=0)
    yield _assemble(steps, earliest, num_layers, measurements)

    backwards = _positions(steps[::-1], lambda _, first: first)[::-1]
    latest = {i: num_layers - 1 - backwards[i] for i in polar}
    if all(latest[i] == earliest[i] for i in polar):
        return
    widest = [0.0] * num_layers
    for i in polar:
        if latest[i] == earliest[i]:
            widest[latest[i]] = max(widest[latest[i]], polar[i])

    def cheapest_layer(i: int, first: int) -> int:
        layer = min(range(first, latest[i] + 1), key=lambda k: max(polar[i] - widest[k], ATOL))
        widest[layer] = max(widest[layer], polar[i])
        return layer

    for choose in (cheapest_layer, lambda i, _: latest[i]):
        yield _assemble(steps, _positions(steps, choose), num_layers, measurements)


def _steps(
    ops: Iterable[cirq.Operation], context: cirq.TransformerContext | None, keep_order: bool
) -> Iterator[LayerEntry]:
    held = HeldGates()
    for op in ops:
        if not held.absorb(op, context):
            yield from map(_as_turn, held.release(op.qubits))
            is_diagonal = isinstance(op.gate, cirq.CZPowGate | cirq.ZPowGate)
            yield (
                Diagonal(op, keep_order)
                if is_diagonal and not is_ignored(op, context)
                else Fence(op)
            )
    yield from map(_as_turn, held.release())


def _as_turn(gate: MatrixOperation) -> Turn:
    return Turn(gate.qubits[0], Rotation.of(gate.unitary))


def _needs_layer(step: LayerEntry) -> TypeGuard[Turn]:
    return isinstance(step, Turn) and step.rotation.polar > 0


def _positions(steps: Sequence[LayerEntry], choose_layer: Callable[[int, int], int]) -> list[int]:
    """Returns the layer of each step that needs one, and the earliest gap of each other step.

    Args:
        steps: A circuit, forwards or backwards.
        choose_layer: Picks a layer, given a step's index and the first layer that it may join.
    """
    # For each wire, the first gap open to a diagonal gate and the last gap in use.
    opens: dict[Hashable, int] = collections.defaultdict(int)
    last: dict[Hashable, int] = collections.defaultdict(int)
    positions = []
    for i, step in enumerate(steps):
        touched = (step.qubit,) if isinstance(step, Turn) else wires(step.op)
        if _needs_layer(step):
            position = choose_layer(i, last[step.qubit])
            opens[step.qubit] = last[step.qubit] = position + 1
        elif isinstance(step, Fence) or (isinstance(step, Diagonal) and step.keeps_order):
            position = max((last[wire] for wire in touched), default=0)
            for wire in touched:
                opens[wire] = last[wire] = position
        else:
            position = max(opens[wire] for wire in touched)
            for wire in touched:
                last[wire] = max(last[wire], position)
        positions.append(position)
    return positions


def _assemble(
    steps: Sequence[LayerEntry],
    positions: Sequence[int],
    num_layers: int,
    measurements: list[cirq.Operation],
) -> Schedule:
    layers: list[dict[cirq.Qid, Rotation]] = [{} for _ in range(num_layers)]
    gaps: list[list[LayerEntry]] = [[] for _ in range(num_layers + 1)]
    for step, position in zip(steps, positions, strict=True):
        if _needs_layer(step):
            layers[position][step.qubit] = step.rotation
        else:
            gaps[position].append(step)
    return Schedule(layers, gaps, measurements)
