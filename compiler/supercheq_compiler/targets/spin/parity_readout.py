"""A transformer that reads single spins on hardware that can only compare two neighbours.

After CX(helper, spin), the parity of the two is the value that the spin had. The parities along a
run of measured neighbours then give all the others, so a whole run needs just one CX, and none
if it borders on a spin that is known to be |0>.
"""

import collections
import dataclasses
import itertools
from collections.abc import Collection, Iterable, Sequence

import cirq
import networkx as nx

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.operations import is_ignored, is_two_qubit_gate, split_terminal_measurements
from supercheq_compiler.readout import Readout, ReadoutBit
from supercheq_compiler.synthesis.rounds import in_rounds
from supercheq_compiler.targets.spin.sqrt_x import sqrt_x_pulses
from supercheq_devices.hardware import describe_operation
from supercheq_devices.machines.diraq import DiraqDevice, measure_parity


@dataclasses.dataclass(frozen=True)
class ParityPlan:
    """A circuit whose measurements are all parities.

    Attributes:
        body: The gates and mid-circuit readouts, and the CXs that the first readouts need.
        ending: The last readouts and the gates between them, native and in their own moments.
        readout: Gives the bits that the original circuit measured.
    """

    body: list[cirq.Operation]
    ending: cirq.Circuit
    readout: Readout


@cirq.transformer
def measure_through_parity(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    device: DiraqDevice | None = None,
) -> cirq.Circuit:
    """Rewrites each measurement as native gates and parity readouts of neighbouring spins.

    `parity_decoder` turns the results back into the circuit's own. A mid-circuit measurement
    leaves the state as the original does. Terminal measurements give the same distribution, but
    not the same final state.

    >>> circuit = cirq.Circuit(cirq.X(cirq.q(1)), cirq.measure(cirq.LineQubit.range(2), key="m"))
    >>> result = cirq.sample(measure_through_parity(circuit))
    >>> print(parity_decoder(circuit).decode(result))
    m=0, 1

    Args:
        circuit: A circuit on the device's spins.
        context: With `deep`, subcircuits that measure are unrolled.
        device: The chain; by default the shortest one that holds the circuit's `LineQubit`s.

    Raises:
        InvalidInputError: For a measurement that is ignored, nested without `deep`, or not a plain
            `cirq.measure`, and for a classical control, whose key would no longer exist.
    """
    plan = plan_parities(_plain_operations(circuit, context), device or _chain_for(circuit))
    return cirq.Circuit(plan.body, plan.ending)


def parity_decoder(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    device: DiraqDevice | None = None,
) -> Readout:
    """Returns the map from results of `measure_through_parity(circuit)` to those of `circuit`.

    Args:
        circuit: The circuit as it was before `measure_through_parity`.
        context: The context that `measure_through_parity` was given.
        device: The chain that it was given.

    Raises:
        InvalidInputError: `measure_through_parity` would refuse the circuit.
    """
    return plan_parities(_plain_operations(circuit, context), device or _chain_for(circuit)).readout


def _chain_for(circuit: cirq.AbstractCircuit) -> DiraqDevice:
    indices = (spin.x for spin in circuit.all_qubits() if isinstance(spin, cirq.LineQubit))
    return DiraqDevice(max([1, *indices]) + 1)


def _plain_operations(
    circuit: cirq.AbstractCircuit, context: cirq.TransformerContext | None
) -> list[cirq.Operation]:
    deep = context is not None and context.deep
    ops: list[cirq.Operation] = []
    for op in circuit.all_operations():
        movable = not is_ignored(op, context)
        plain = isinstance(op.gate, cirq.MeasurementGate) and not op.gate.confusion_map
        if (movable and plain) or not cirq.measurement_keys_touched(op):
            ops.append(op)
        elif movable and deep and isinstance(op.untagged, cirq.CircuitOperation):
            ops += _plain_operations(op.untagged.mapped_circuit(), context)
        else:
            raise InvalidInputError(
                f"Cannot read {describe_operation(op)} through parity: every key must belong to a "
                "plain `cirq.measure` that is not ignored, and nested only if the context is deep."
            )
    return ops


def plan_parities(
    ops: Sequence[cirq.Operation], device: DiraqDevice, zeros: Collection[cirq.Qid] = ()
) -> ParityPlan:
    """Returns `ops` with parities for measurements, given the spins that start in |0>."""
    used = {spin for op in ops for spin in op.qubits}
    if strays := used.difference(device.qubits):
        raise InvalidInputError(f"{min(strays)} is not a spin of {device.name}; route first.")
    body, last = split_terminal_measurements(ops)
    # All records under a repeated key must decode alike, so those are read one spin at a time.
    uses = collections.Counter(gate.key for gate in _measurement_gates(ops))
    repeated = [op for op in last if uses[cirq.measurement_key_name(op)] > 1]
    reader = _Reader(ops, device, references=set(zeros) - used)
    for op in body + repeated:
        reader.write(op)
    ending = reader.read_last([op for op in last if op not in repeated])
    return ParityPlan(reader.body, ending, reader.readout())


class _Reader:
    """Writes parity readouts, and keeps for each measured bit the readouts whose XOR it is."""

    def __init__(
        self, ops: Sequence[cirq.Operation], device: DiraqDevice, references: set[cirq.Qid]
    ) -> None:
        self.body: list[cirq.Operation] = []
        self._chain = device.couplers
        self._references = references
        self._last_partner: dict[cirq.Qid, cirq.Qid] = {}
        self._bits: dict[str, list[ReadoutBit]] = {}

        gates = _measurement_gates(ops)
        prefix = "parity"
        while any(gate.key.startswith(prefix) for gate in gates):
            prefix += "_"
        digits = len(str(sum(map(cirq.num_qubits, gates))))  # Counts are ordered by key.
        self._fresh_keys = (f"{prefix}{i:0{digits}}" for i in itertools.count())

    def write(self, op: cirq.Operation) -> None:
        """Writes a gate, or a measurement whose spins may be used again."""
        if not isinstance(op.gate, cirq.MeasurementGate):
            if is_two_qubit_gate(op):
                a, b = op.qubits
                self._last_partner |= {a: b, b: a}
            self.body.append(op)
            return
        key = op.gate.key
        if key not in self._bits:
            raw_keys = [key] if len(op.qubits) == 1 else [next(self._fresh_keys) for _ in op.qubits]
            self._bits[key] = [ReadoutBit(((raw_key, 0),)) for raw_key in raw_keys]
        if len(self._bits[key]) != len(op.qubits):
            raise InvalidInputError(f"The measurements under the key {key!r} differ in width.")
        for spin, bit, flip in zip(
            op.qubits, self._bits[key], op.gate.full_invert_mask(), strict=True
        ):
            helper = self._helper(spin)
            frame = self._copy(helper, spin) + ([cirq.X(spin)] if flip else [])
            self.body += sqrt_x_pulses([*frame, measure_parity(helper, spin, key=bit.terms[0][0])])
            self.body += sqrt_x_pulses(reversed(frame))

    def read_last(self, measurements: Sequence[cirq.Operation]) -> cirq.Circuit:
        """Returns the readouts for measurements that no gate follows."""
        measured = {spin for op in measurements for spin in op.qubits}
        own_keys = {
            op.qubits[0]: gate.key
            for op, gate in zip(measurements, _measurement_gates(measurements), strict=True)
            if gate.full_invert_mask() == (False,)
        }
        first: list[cirq.Operation] = []
        between: list[cirq.Operation] = []
        second: list[cirq.Operation] = []
        sums: dict[cirq.Qid, list[str]] = {}
        for run in sorted(map(sorted, nx.connected_components(self._chain.subgraph(measured)))):
            ends = [end for end in (run[0], run[-1]) if self._helper(end) in self._references]
            anchor = ends[0] if ends else run[len(run) // 2]
            sums[anchor] = [own_keys.get(anchor) or next(self._fresh_keys)]
            if ends or len(run) == 1:
                helper = self._helper(anchor)
                self.body += sqrt_x_pulses(self._copy(helper, anchor))
                first.append(measure_parity(helper, anchor, key=sums[anchor][0]))
            else:
                # The CX would spoil the other parities of its target, so it waits for them.
                helper = run[len(run) // 2 - 1]
                between += sqrt_x_pulses(self._copy(helper, anchor))
                second.append(measure_parity(helper, anchor, key=sums[anchor][0]))
            for known, spin in nx.bfs_edges(self._chain.subgraph(run), anchor):
                sums[spin] = [*sums[known], next(self._fresh_keys)]
                first.append(measure_parity(known, spin, key=sums[spin][-1]))

        for op, gate in zip(measurements, _measurement_gates(measurements), strict=True):
            self._bits[gate.key] = [
                ReadoutBit(tuple((raw_key, 0) for raw_key in sums[spin]), flip)
                for spin, flip in zip(op.qubits, gate.full_invert_mask(), strict=True)
            ]
        # At 1 K a readout takes longer than T2, so none may share a moment with a CX's gates.
        return cirq.Circuit(map(cirq.Circuit, (in_rounds(first), between, second)))

    def readout(self) -> Readout:
        unchanged = all(bits == [ReadoutBit(((key, 0),))] for key, bits in self._bits.items())
        return Readout() if unchanged else Readout(self._bits)

    def _helper(self, spin: cirq.Qid) -> cirq.Qid:
        """Returns a neighbour in |0>, or else one whose CX can merge with their last gate."""
        neighbours: list[cirq.Qid] = sorted(self._chain[spin])
        partner = self._last_partner.get(spin)
        return max(neighbours, key=lambda other: (other in self._references, other == partner))

    def _copy(self, helper: cirq.Qid, spin: cirq.Qid) -> list[cirq.Operation]:
        """Returns CX(helper, spin), which is nothing if the helper is in |0>."""
        if helper in self._references:
            return []
        return [cirq.H(spin), cirq.CZ(helper, spin), cirq.H(spin)]


def _measurement_gates(ops: Iterable[cirq.Operation]) -> list[cirq.MeasurementGate]:
    return [op.gate for op in ops if isinstance(op.gate, cirq.MeasurementGate)]
