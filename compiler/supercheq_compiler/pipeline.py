"""Chains the passes: expand, place and route, merge, and lower to a device's own gates."""

import contextlib
import functools
import itertools
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int
from supercheq_compiler.compiled import CompiledCircuit
from supercheq_compiler.lattice import Layout
from supercheq_compiler.operations import is_numeric_power
from supercheq_compiler.passes.kept_gates import Tags, checked_tags, hide_tagged, with_kept_gates
from supercheq_compiler.passes.two_qubit_blocks import merge_blocks
from supercheq_compiler.readout import Readout
from supercheq_compiler.routing.lattices import DeviceLattice, lattice_of_device
from supercheq_compiler.routing.placement import embedding
from supercheq_compiler.routing.problem import RoutingProblem
from supercheq_compiler.routing.referee_layout import route_referee
from supercheq_compiler.routing.router import Route
from supercheq_compiler.routing.routes import (
    checked_layout,
    place_and_route,
    require_couplers,
    require_room,
    route_into,
)
from supercheq_compiler.synthesis.expansion import expand
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.hardware import describe_operation
from supercheq_devices.machines.cirq_device import as_device


def compile_circuit(
    circuit: cirq.AbstractCircuit,
    device: cirq.Device,
    from_zero_state: bool = True,
    *,
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None = None,
    tags_to_ignore: Collection[Hashable] = (),
    progress: Progress | None = None,
) -> CompiledCircuit:
    """Returns any Cirq circuit in the native gates of a device.

    The same input always gives the same output. Measurement keys, invert masks, barriers, waits
    and symbols are kept; the global phase is not, nor are tags outside `tags_to_ignore`.

    >>> from supercheq_devices import HeavyHexDevice
    >>> a, b, c = cirq.LineQubit.range(3)
    >>> triangle = cirq.Circuit(cirq.H.on_each(a, b, c), cirq.CZ.on_each((a, b), (b, c), (a, c)))
    >>> compile_circuit(triangle, HeavyHexDevice.algiers()).two_qubit_gates
    2

    Args:
        circuit: Gates, subcircuits and measurements on any qubits.
        device: A `CalibratedDevice`, or any Cirq device with `cirq.GridDeviceMetadata`.
        from_zero_state: Whether the circuit starts from |0...0>, which allows cheaper gates, and
            removes those that leave their input as it is. If not, its unitary is kept, up to the
            two mappings and a global phase.
        initial_mapping: The physical qubit of each logical one. By default the compiler chooses,
            for the least modelled error in gates, idling and readout.
        tags_to_ignore: A native gate with one of these tags is placed, and otherwise left as it is.
            Nothing merges across it.
        progress: Is called with the work done and the total work, while a long circuit is routed.

    Raises:
        TooLargeError: The circuit is wider than the working part of the device.
        InvalidInputError: It holds an operation that cannot be compiled, which the message names.
    """
    _require_circuit("circuit", circuit)
    device, qubits = as_device(device), sorted(circuit.all_qubits())
    lattice = _lattice_for(device, len(qubits), whole=initial_mapping is not None)
    layout = None if initial_mapping is None else checked_layout(initial_mapping, qubits, lattice)
    tags = checked_tags(tags_to_ignore)
    if lattice.target.is_native(circuit) and (
        moved := _pass_through(circuit, lattice, layout, tags)
    ):
        return moved

    ops = _expand(circuit, qubits if from_zero_state else (), tags)
    require_couplers(ops, lattice, device.name)
    with _without_checks():
        route = place_and_route(
            ops, sorted(layout or qubits), lattice, from_zero_state, layout, progress
        )
        merged = merge_blocks(route.ops, lattice.qubits if from_zero_state else ())
        stage, readout = lattice.target.lower(
            merged, live_qubits=_live_qubits(route), from_zero_state=from_zero_state
        )
    if tags:
        stage = with_kept_gates(stage, device)
    return CompiledCircuit((stage.freeze(),), device, route.initial, route.final, readout)


def compile_parties(
    senders: Sequence[cirq.AbstractCircuit],
    referee: cirq.AbstractCircuit,
    device: cirq.Device,
    *,
    wiring: Iterable[tuple[int, int]] = (),
    all_to_all: bool = False,
    progress: Progress | None = None,
) -> CompiledCircuit:
    """Returns the senders' circuits and then the referee's, compiled apart for one device.

    The placement and the referee's gates depend on no sender's gates, and a sender's gates on no
    other sender's. Nothing merges across the hand-over.

    If the referee measures, its results are kept but not its final state. They must go through
    `decode`, since the last gates of a Clifford referee may be replaced by XORs of measured bits.

    Args:
        senders: Unmeasured circuits on disjoint qubits, each from |0...0>. A sender's register is
            all of its qubits, so give an idle one a `cirq.I`.
        referee: A circuit on the senders' qubits and on fresh ones in |0>.
        device: A `CalibratedDevice`, or any Cirq device with `cirq.GridDeviceMetadata`.
        wiring: The two-qubit gates that every sender is known to run whatever its input, as pairs
            of positions among its sorted qubits. It only shapes the senders' regions.
        all_to_all: Whether a sender's gates may join any two of its qubits, as a graph state's do.
            Its region then need not be a line, and a longer search chooses it.
        progress: Is called with the number of parties compiled, and the total number.

    Raises:
        TooLargeError: The device has no room for a connected region for each sender.
        InvalidInputError: The senders overlap or measure, or an operation cannot be compiled.
    """
    _require_circuit("referee", referee)
    device, senders = as_device(device), _checked_senders(senders)
    if not senders:
        return compile_circuit(referee, device)
    registers = tuple(tuple(sorted(sender.all_qubits())) for sender in senders)
    fresh = tuple(sorted(referee.all_qubits().difference(*registers)))
    lattice = _lattice_for(device, sum(map(len, registers)) + len(fresh))
    ops = tuple(_expand(referee, fresh))
    programs = list(map(_expand, senders, registers))
    require_couplers([*ops, *itertools.chain(*programs)], lattice, device.name)
    pairs = _checked_wiring(wiring, min(map(len, registers)))
    report = progress or (lambda done, total: None)

    with _without_checks():
        report(0, 1 + len(senders))
        route, last_stage, readout = _compile_referee(
            registers, fresh, ops, lattice, pairs, bool(all_to_all)
        )
        prepared = []
        for done, (program, register) in enumerate(zip(programs, registers, strict=True), 1):
            report(done, 1 + len(senders))
            handover = {qubit: route.initial[qubit] for qubit in register}
            prepared += merge_blocks(route_into(program, handover, lattice), handover.values())
        first_stage, _ = lattice.target.lower(
            prepared, live_qubits=_live_qubits(route), from_zero_state=True, shared=True
        )
    report(1 + len(senders), 1 + len(senders))
    stages = (first_stage.freeze(), last_stage)
    return CompiledCircuit(stages, device, dict(route.initial), dict(route.final), readout)


@functools.lru_cache(maxsize=64)
def _compile_referee(
    registers: tuple[tuple[cirq.Qid, ...], ...],
    fresh: tuple[cirq.Qid, ...],
    ops: tuple[cirq.Operation, ...],
    lattice: DeviceLattice,
    wiring: tuple[tuple[int, int], ...],
    all_to_all: bool,
) -> tuple[Route, cirq.FrozenCircuit, Readout]:
    """Compiles the referee. The cache shares the result among all files of one size."""
    route, folding = route_referee(registers, fresh, ops, lattice, wiring, all_to_all)
    live = frozenset() if any(map(cirq.is_measurement, ops)) else _live_qubits(route)
    stage, readout = lattice.target.lower(route.ops, live_qubits=live, from_zero_state=False)
    return route, stage.freeze(), folding.after(readout)


def _without_checks() -> contextlib.AbstractContextManager[None]:
    """Turns off Cirq's check of each new operation, which costs more than making it."""
    return cirq.with_debug(False)


def _expand(
    circuit: cirq.AbstractCircuit, zeros: Iterable[cirq.Qid], tags: Tags = frozenset()
) -> list[cirq.Operation]:
    given = circuit.all_operations()
    ops = expand(hide_tagged(given, tags) if tags else given, zeros)
    for op in ops:
        if not is_numeric_power(op) and isinstance(op.gate, cirq.ResetChannel):
            raise InvalidInputError(
                f"Cannot compile {op}: the devices have no reset; use a fresh qubit."
            )
    return ops


def _live_qubits(route: Route) -> frozenset[cirq.Qid]:
    return frozenset(route.initial.values()).union(*(op.qubits for op in route.ops))


def _pass_through(
    circuit: cirq.AbstractCircuit, lattice: DeviceLattice, layout: Layout | None, tags: Tags
) -> CompiledCircuit | None:
    """Returns a native circuit with only its qubits relabelled, or None if it needs a SWAP."""
    local = (op for op in circuit.all_operations() if not isinstance(op.gate, cirq.ParallelGate))
    problem = RoutingProblem(expand(local), circuit.all_qubits())
    if layout is None:
        layout = embedding(problem, lattice)
    if layout is None or len(layout) > len(problem.qubits) or problem.needs_swaps(layout, lattice):
        return None
    bare = circuit.unfreeze().map_operations(
        lambda op: op.untagged if tags.isdisjoint(op.tags) else op
    )
    placed = bare.transform_qubits(layout)
    target = lattice.target
    return CompiledCircuit((target.adopt(placed).freeze(),), target.device, layout, dict(layout))


def _lattice_for(device: CalibratedDevice, num_qubits: int, whole: bool = False) -> DeviceLattice:
    require_room(num_qubits, len(device.qubits), device.name)
    return lattice_of_device(device, room_for=None if whole else num_qubits)


def _require_circuit(name: str, circuit: object) -> None:
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InvalidInputError(f"{name} must be a cirq.Circuit, not {type(circuit).__name__}.")


def _checked_senders(senders: Iterable[cirq.AbstractCircuit]) -> list[cirq.AbstractCircuit]:
    """Returns the senders that have qubits."""
    if isinstance(senders, cirq.AbstractCircuit) or not isinstance(senders, Iterable):
        raise InvalidInputError("senders must be a sequence of circuits, one for each sender.")
    checked = []
    taken: set[cirq.Qid] = set()
    for sender in senders:
        _require_circuit("Each sender", sender)
        if shared := taken & sender.all_qubits():
            raise InvalidInputError(f"Two senders act on {min(shared)}; give each its own qubits.")
        for op in filter(cirq.is_measurement, sender.all_operations()):
            raise InvalidInputError(
                f"A sender holds {describe_operation(op)}; only the referee may measure."
            )
        taken |= sender.all_qubits()
        checked.append(sender)
    return [sender for sender in checked if sender.all_qubits()]


def _checked_wiring(wiring: Iterable[tuple[int, int]], size: int) -> tuple[tuple[int, int], ...]:
    pairs = []
    for pair in wiring:
        if not isinstance(pair, Collection) or not len(pair) == len(set(pair)) == 2:
            raise InvalidInputError(f"wiring must hold pairs of different positions, not {pair!r}.")
        a, b = (require_int("A position in wiring", position, 0, size - 1) for position in pair)
        pairs.append((a, b))
    return tuple(pairs)
