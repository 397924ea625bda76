"""A transformer that turns one-qubit gates into global rotations and local Rzs.

A global rotation (GR) turns every atom alike, so a layer of different gates takes two. Between
GR(a) and its inverse, an Rz(c) becomes a rotation about an axis tilted by a, with the polar angle p
given by sin(p/2) = sin(a) sin(c/2). That reaches every p up to 2a, and leaves an atom with c = 0
alone. No smaller GRs would do: Rzs add nothing to the polar angle, so the GRs' angles must add up
to the largest p of the layer.
"""

import collections
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import cirq
import cirq_superstaq as css

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.operations import ATOL, is_ignored, keeping_idle_qubits
from supercheq_compiler.synthesis.rotation import Rotation, rz_unless_trivial, tidy_angle
from supercheq_compiler.synthesis.rounds import in_rounds
from supercheq_compiler.targets.neutral_atom.scheduling import (
    Diagonal,
    LayerEntry,
    Schedule,
    Turn,
    shortest_schedules,
)

Layer = Mapping[cirq.Qid, Rotation]


@cirq.transformer
def convert_to_global_rotations(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    atoms: Iterable[cirq.Qid] | None = None,
    from_zero_state: bool = False,
) -> cirq.Circuit:
    """Rewrites all numeric one-qubit gates as `css.ParallelRGate`s and Rzs.

    The gates are gathered as by `schedule_rotation_layers`. A layer takes two GRs whose angles add
    up to its largest polar angle, or one if it turns every atom equally far. Rzs merge through
    CZs and into a GR's axis, and are dropped before a measurement. Other operations are left as
    they are, and the unitary is kept up to a global phase.

    >>> a, b = cirq.LineQubit.range(2)
    >>> graph_state = cirq.Circuit(cirq.H(a), cirq.H(b), cirq.CZ(a, b))
    >>> print(convert_to_global_rotations(graph_state, from_zero_state=True))
    0: ───RGate(0.5π, 0.5π)───@───
          │                   │
    1: ───#2──────────────────@───

    Args:
        circuit: The circuit to rewrite.
        context: With `deep`, subcircuits are unrolled, since a GR acts on every atom.
        atoms: The whole array, by default the circuit's qubits. The others get the identity.
        from_zero_state: Whether all atoms start in |0>. Then only the output state is kept.

    Raises:
        InvalidInputError: If a qubit of the circuit is not among `atoms`, or an atom is a qudit.
    """
    array = sorted(circuit.all_qubits() if atoms is None else set(atoms))
    if strays := circuit.all_qubits().difference(array):
        raise InvalidInputError(f"{min(strays)} is not among the atoms; add it, or route first.")
    if qudits := [atom for atom in array if atom.dimension != 2]:
        raise InvalidInputError(f"{qudits[0]} is a qudit, and a GR turns only qubits.")
    ops = _unrolled(circuit, context)
    native = write_pulses(ops, array, array, from_zero_state=from_zero_state, context=context)
    return keeping_idle_qubits(native, circuit)


def _unrolled(
    circuit: cirq.AbstractCircuit, context: cirq.TransformerContext | None
) -> Iterator[cirq.Operation]:
    deep = context is not None and context.deep
    for op in circuit.all_operations():
        if deep and isinstance(op.untagged, cirq.CircuitOperation) and not is_ignored(op, context):
            yield from _unrolled(op.untagged.mapped_circuit(), context)
        else:
            yield op


def write_pulses(
    ops: Iterable[cirq.Operation],
    array: Sequence[cirq.Qid],
    kept: Collection[cirq.Qid],
    *,
    from_zero_state: bool,
    fixed_pulses: bool = False,
    keep_order: bool = False,
    context: cirq.TransformerContext | None = None,
) -> cirq.Circuit:
    """Returns `ops` with their one-qubit gates as GRs on `array` and Rzs.

    Args:
        ops: Operations on atoms of the array.
        array: All atoms that a GR turns.
        kept: The atoms whose final state matters. Any other one may be turned at will once its
            last CZ or measurement is over.
        from_zero_state: Whether all atoms start in |0>.
        fixed_pulses: Whether every layer is to use the same two GRs, of pi/2. The local gates of a
            group of atoms then depend on nothing that happens to atoms not linked to it.
        keep_order: Whether CZs must not pass one another.
        context: Names the tags of operations to leave as they are.
    """
    schedules = shortest_schedules(ops, context, keep_order)
    if fixed_pulses:
        schedule = next(schedules)
    else:
        schedule = min(schedules, key=lambda schedule: _cost(schedule, kept))

    writer = _PulseWriter(array, from_zero_state)
    for gap, (layer, uniform) in zip(schedule.gaps, _layers(schedule, kept), strict=False):
        writer.write_gap(gap)
        if layer and fixed_pulses:
            writer.write_two_pulses(layer, tilt=math.pi / 2, axis=0.0)
        elif uniform:
            writer.write_one_pulse(layer)
        elif layer:
            writer.write_two_pulses(layer, tilt=_largest_polar(layer) / 2)
    writer.write_gap(schedule.gaps[-1])
    measured = {atom for op in schedule.measurements for atom in op.qubits}
    writer.write_pending_rzs(sorted(set(kept) - measured))
    return cirq.Circuit.from_moments(*writer.moments, *cirq.Circuit(schedule.measurements))


def _layers(schedule: Schedule, kept: Collection[cirq.Qid]) -> list[tuple[Layer, bool]]:
    """Returns the gates of each layer that matter, and whether one GR can do them all."""
    needed = set(kept).union(*(op.qubits for op in schedule.measurements))
    layers: list[tuple[Layer, bool]] = []
    for scheduled, later in zip(schedule.layers[::-1], schedule.gaps[::-1], strict=False):
        needed.update(*(step.op.qubits for step in later if not isinstance(step, Turn)))
        layer = {atom: rotation for atom, rotation in scheduled.items() if atom in needed}
        widest = _largest_polar(layer)
        alike = all(widest - rotation.polar < ATOL for rotation in layer.values())
        layers.append((layer, alike and len(layer) == len(needed) > 0))
    return layers[::-1]


def _largest_polar(layer: Layer) -> float:
    return max((rotation.polar for rotation in layer.values()), default=0.0)


def _cost(schedule: Schedule, kept: Collection[cirq.Qid]) -> tuple[int, float]:
    """Returns the number of GRs and their total angle."""
    layers = [(layer, uniform) for layer, uniform in _layers(schedule, kept) if layer]
    total_angle = sum(_largest_polar(layer) for layer, _ in layers)
    return sum(1 if uniform else 2 for _, uniform in layers), round(total_angle, 6)


class _PulseWriter:
    """Writes moments. Each atom's Rzs are summed until a gate that does not commute with them."""

    def __init__(self, array: Sequence[cirq.Qid], from_zero_state: bool) -> None:
        self.moments: list[cirq.Moment] = []
        self._array = array
        self._pending_rz: dict[cirq.Qid, float] = collections.defaultdict(float)
        # The atoms known to be in |0> or |1>, to which an Rz does nothing.
        self._classical = set(array if from_zero_state else ())

    def write_gap(self, steps: Iterable[LayerEntry]) -> None:
        ops: list[cirq.Operation] = []
        diagonals: list[cirq.Operation] = []
        for step in steps:
            if isinstance(step, Turn):
                self._pending_rz[step.qubit] += step.rotation.after
            elif isinstance(step, Diagonal):
                (ops if step.keeps_order else diagonals).append(step.op)
            else:
                rzs = self._take_pending_rzs(step.op.qubits)
                is_measurement = isinstance(step.op.gate, cirq.MeasurementGate)
                ops += [*in_rounds(diagonals), *([] if is_measurement else rzs), step.op]
                diagonals = []
                self._classical.difference_update(step.op.qubits)
        self.moments += cirq.Circuit(ops, in_rounds(diagonals))

    def write_one_pulse(self, layer: Layer) -> None:
        polar = _largest_polar(layer)
        axis = self._begin_layer(layer, dict.fromkeys(layer, Rotation(0.0, polar, 0.0)), None)
        self._write_gr(polar, axis)

    def write_two_pulses(self, layer: Layer, tilt: float, axis: float | None = None) -> None:
        middles = {atom: _middle_angle(rotation.polar, tilt) for atom, rotation in layer.items()}
        axis = self._begin_layer(
            layer, {atom: _tilted(c, tilt) for atom, c in middles.items()}, axis
        )
        self._write_gr(tilt, axis)
        self._write_moment(_rzs(middles))
        self._write_gr(tilt, axis + math.pi)

    def write_pending_rzs(self, atoms: Iterable[cirq.Qid]) -> None:
        self._write_moment(self._take_pending_rzs(atoms))

    def _begin_layer(self, wanted: Layer, pulsed: Layer, axis: float | None) -> float:
        """Writes the Rzs that precede a layer's pulses, and notes those that are to follow.

        Args:
            wanted: The gates of the layer.
            pulsed: What the pulses do to each atom if they turn about Y: the same polar angles.
            axis: The angle from Y to the pulses' axis, or None for the one that saves most Rzs.

        Returns:
            The axis.
        """
        before = {
            atom: self._pending_rz[atom] + rotation.before - pulsed[atom].before
            for atom, rotation in wanted.items()
        }
        after = {atom: rotation.after - pulsed[atom].after for atom, rotation in wanted.items()}
        # An Rz passes a half turn by changing its sign.
        flipped = {atom for atom in wanted if wanted[atom].polar == math.pi}
        needing_rz = [
            atom for atom in wanted if atom not in self._classical and atom not in flipped
        ]
        if axis is None:
            cancelling = (
                [-before[atom] for atom in needing_rz]
                or [after[atom] for atom in wanted if atom not in flipped]
                or [(after[atom] - before[atom]) / 2 for atom in wanted]
            )
            ((axis, _),) = collections.Counter(map(tidy_angle, cancelling)).most_common(1)

        self._write_moment(_rzs({atom: before[atom] + axis for atom in needing_rz}))
        self._pending_rz.update((atom, angle - axis) for atom, angle in after.items())
        for atom in flipped:
            self._pending_rz[atom] -= before[atom] + axis
        self._classical -= wanted.keys() - flipped
        return axis

    def _take_pending_rzs(self, atoms: Iterable[cirq.Qid]) -> list[cirq.Operation]:
        return _rzs(
            {atom: self._pending_rz.pop(atom, 0.0) for atom in atoms if atom not in self._classical}
        )

    def _write_gr(self, angle: float, axis: float) -> None:
        gate = css.ParallelRGate(
            tidy_angle(angle), tidy_angle(axis + math.pi / 2), len(self._array)
        )
        self._write_moment([gate.on(*self._array)])

    def _write_moment(self, ops: Sequence[cirq.Operation]) -> None:
        if ops:
            self.moments.append(cirq.Moment(ops))


def _middle_angle(polar: float, tilt: float) -> float:
    """Returns the Rz that, between GR(tilt) and its inverse, turns an atom by `polar`."""
    slack = tilt - polar / 2
    if slack < ATOL:
        return math.pi
    return 2 * math.atan2(math.sin(polar / 2), math.sqrt(math.sin(slack) * math.sin(polar + slack)))


def _tilted(middle: float, tilt: float) -> Rotation:
    """Returns Ry(-tilt) Rz(middle) Ry(tilt), a rotation about (-sin(tilt), 0, cos(tilt))."""
    half_sum = math.atan2(math.sin(middle / 2) * math.cos(tilt), math.cos(middle / 2))
    polar = 2 * math.asin(math.sin(middle / 2) * math.sin(tilt))
    return Rotation(half_sum - math.pi / 2, polar, half_sum + math.pi / 2)


def _rzs(angles: Mapping[cirq.Qid, float]) -> list[cirq.Operation]:
    return [op for atom, angle in angles.items() for op in rz_unless_trivial(angle, atom)]
