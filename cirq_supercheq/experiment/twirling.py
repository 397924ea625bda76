"""One random Pauli twirl of a Clifford circuit, for a machine that runs what it is given."""

import collections
import functools
import itertools
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple, Self

import cirq
import cirq_superstaq as css
import numpy as np

from cirq_supercheq.experiment.account import Twirl
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.referee.outcomes import reported_bits
from supercheq_compiler.readout import Readout, ReadoutBit
from supercheq_compiler.synthesis.stabilizer.clifford import is_clifford
from supercheq_compiler.targets import target_for
from supercheq_devices import hand_over
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.machines.sqale import without_spectators
from supercheq_devices.noise.transfer import Reals, transfer_matrix
from supercheq_devices.sampling.twirling import clifford_gate, split_off_z_rotation

# A Pauli is a number: 0 to 3 for I, X, Y and Z. These are their transfer matrices.
_PAULIS = [
    np.diag(signs) for signs in ([1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1])
]
_FLIPPING = (1, 2)

# Draws a qubit's next Pauli.
Draw = Callable[[cirq.Qid], int]


def twirled(
    circuit: cirq.Circuit,
    sent: Collection[cirq.Qid],
    device: CalibratedDevice | None,
    seed: int | None,
    covers: Twirl = Twirl.WHOLE,
) -> tuple[cirq.Circuit, Readout]:
    """Returns the circuit with random Paulis round each two-qubit gate and measurement.

    The Paulis are merged with the one-qubit gates around them, so the number of gates does not
    depend on the draw. Every qubit starts with a random Z or I, which twirls an error in its |0>.
    Each sender ends with a random Pauli on every qubit that it sends, which twirls the hand-over.
    The referee is told these, two bits a qubit, and undoes them in the measured bits. So every
    party's gates depend on its own random choices alone.

    Args:
        circuit: The senders' and the referee's gates, with the hand-over marked.
        sent: The qubits that are handed over.
        device: The device to which the circuit is native, if any.
        seed: Draws all the parties' Paulis. With None every Pauli is the identity, and the
            circuit is merely rewritten in Clifford gates.
        covers: `GATES_ONLY` draws the twirls that a job file of version 2 was planned with.

    Returns:
        The circuit, and the map that undoes the twirl's flips of the measured bits.
    """
    if not suits_twirls(device):
        raise InvalidInputError(
            "This device's two-qubit gate is not Clifford, so it cannot be twirled. Leave out the "
            "twirls, or use a random-circuit encoding."
        )
    whole = without_spectators(circuit)
    qubits = sorted(whole.all_qubits() | set(sent))
    coins = _PauliSources.of(seed, qubits if device is None else device.qubits, covers)
    before, after = hand_over.split(whole)
    twirl = _Twirl(qubits, coins.start)
    senders = list(twirl.through(before, coins.senders))
    senders += twirl.hand_over(sent, before.all_qubits(), coins.hand_over)
    referee = list(twirl.through(after, coins.referee))
    if device is None:
        result = hand_over.join(cirq.Circuit(senders), cirq.Circuit(referee))
    else:
        # The barrier keeps this compiler, and any later one, from merging across the hand-over.
        native = target_for(device).lower_gates([*senders, css.barrier(*qubits), *referee])
        start, _, _ = next(iter(native.findall_operations_with_gate_type(css.Barrier)))
        result = hand_over.join(native[:start], native[start:])
    bits = collections.defaultdict(list)
    for raw in reported_bits(result):
        bits[raw[0]].append(ReadoutBit((raw,), twirl.flips[raw]))
    return result, Readout(bits)


def has_only_clifford_gates(circuit: cirq.Circuit) -> bool:
    """Returns whether a Pauli error after any gate is still a Pauli when the qubits are read."""
    operations = _narrow_operations(without_spectators(circuit))
    gates = (op for op in operations if not isinstance(op.gate, cirq.WaitGate))
    return all(cirq.is_measurement(op) or is_clifford(op) for op in gates)


def suits_twirls(device: CalibratedDevice | None) -> bool:
    """Returns whether Paulis pass through a device's two-qubit gate, as they do not on Sycamore."""
    if device is None:
        return True
    return all(
        is_clifford(device.two_qubit_operation(*pair))
        for pair in itertools.islice(device.couplers.edges, 1)
    )


class _PauliSources(NamedTuple):
    """The source of the Paulis for each part of a comparison."""

    start: Draw
    senders: Draw
    hand_over: Draw
    referee: Draw

    @classmethod
    def of(cls, seed: int | None, qubits: Collection[cirq.Qid], covers: Twirl) -> Self:
        """Returns sources in which every qubit has a random stream of its own for each part."""
        if seed is None:
            return cls(*[_identity] * 4)
        if covers is Twirl.GATES_ONLY:
            rng = np.random.default_rng(seed)
            shared = _from_streams(lambda qubit: rng)
            return cls(_identity, shared, _identity, shared)
        index = {qubit: number for number, qubit in enumerate(qubits)}

        def stream(part: int, qubit: cirq.Qid) -> np.random.Generator:
            return np.random.default_rng([seed, part, index[qubit]])

        return cls(*(_from_streams(functools.partial(stream, part)) for part in range(4)))


def _identity(qubit: cirq.Qid) -> int:
    return 0


def _from_streams(new_stream: Callable[[cirq.Qid], np.random.Generator]) -> Draw:
    stream = functools.cache(new_stream)
    return lambda qubit: int(stream(qubit).integers(4))


class _Twirl:
    """Multiplies up each qubit's one-qubit gates, and emits them as one before any other gate.

    Attributes:
        flips: Whether each measured bit is inverted.
    """

    def __init__(self, qubits: Collection[cirq.Qid], draw: Draw) -> None:
        self.flips: dict[tuple[str, int], bool] = {}
        self._held: dict[cirq.Qid, Reals] = collections.defaultdict(lambda: np.eye(4))
        # Only I and Z leave |0> as it is. A target may drop this first Z. Two values of the next
        # Pauli then compile to the same pulses, and the choice between them has the same effect.
        self._held.update((qubit, _PAULIS[3]) for qubit in qubits if draw(qubit) in _FLIPPING)
        # The Pauli frame: the hand-over's Paulis, propagated through the referee's gates so far.
        self._frame: dict[cirq.Qid, int] = collections.defaultdict(int)

    def through(self, circuit: cirq.Circuit, draw: Draw) -> Iterator[cirq.Operation]:
        for operation in _narrow_operations(circuit):
            qubits, is_measurement = operation.qubits, cirq.is_measurement(operation)
            if len(qubits) == 1 and not is_measurement:
                self._held[qubits[0]] = _matrix(operation.gate) @ self._held[qubits[0]]
                continue
            drawn = list(map(draw, qubits))
            yield from map(self._release, qubits, drawn)
            yield operation
            framed = [self._frame[qubit] for qubit in qubits]
            if is_measurement:
                both = zip(drawn, framed, strict=True)
                self._note_flips(operation, [(a in _FLIPPING) != (b in _FLIPPING) for a, b in both])
            else:
                drawn = _conjugated(operation.gate, drawn)
                self._frame.update(zip(qubits, _conjugated(operation.gate, framed), strict=True))
            for qubit, pauli in zip(qubits, drawn, strict=True):
                self._held[qubit] = self._held[qubit] @ _PAULIS[pauli]

    def hand_over(
        self, sent: Collection[cirq.Qid], used: Collection[cirq.Qid], draw: Draw
    ) -> list[cirq.Operation]:
        """Returns the senders' last gate on each qubit, with a random Pauli if it is sent."""
        drawn = dict.fromkeys(used, 0) | {qubit: draw(qubit) for qubit in sent}
        gates = [self._release(qubit, drawn[qubit]) for qubit in sorted(drawn)]
        self._frame.update(drawn)
        return gates

    def _release(self, qubit: cirq.Qid, pauli: int) -> cirq.Operation:
        """Returns the held gates and then a Pauli as one gate. Only a Z rotation stays held."""
        if (split := split_off_z_rotation(self._held[qubit])) is None:
            raise InvalidInputError("Only Clifford circuits can be twirled. Use graph states.")
        clifford, self._held[qubit] = split
        self._frame[qubit] = int(np.abs(clifford[:, self._frame[qubit]]).argmax())
        return clifford_gate(_PAULIS[pauli] @ clifford).on(qubit)

    def _note_flips(self, measurement: cirq.Operation, flipped: list[bool]) -> None:
        if isinstance(measurement.gate, cirq.PauliMeasurementGate):
            flipped = [sum(flipped) % 2 == 1]
        key = cirq.measurement_key_name(measurement)
        self.flips.update(((key, index), flip) for index, flip in enumerate(flipped))


def _narrow_operations(circuit: cirq.Circuit) -> Iterator[cirq.Operation]:
    """Yields the measurements, and the gates as ones on at most two qubits, but no identity."""
    for operation in circuit.all_operations():
        parts = [operation]
        if not _is_narrow(operation):
            parts = cirq.decompose(operation, keep=_is_narrow, on_stuck_raise=None)
        yield from (part for part in parts if not isinstance(part.gate, cirq.IdentityGate))


def _is_narrow(operation: cirq.Operation) -> bool:
    is_idle = isinstance(operation.gate, cirq.IdentityGate)
    return len(operation.qubits) <= 2 or is_idle or cirq.is_measurement(operation)


def _conjugated(gate: cirq.Gate | None, paulis: list[int]) -> list[int]:
    """Returns the Paulis into which a two-qubit Clifford gate turns two, up to a sign."""
    return list(divmod(_pauli_images(gate)[4 * paulis[0] + paulis[1]], 4))


@functools.lru_cache(maxsize=4096)
def _matrix(gate: cirq.Gate) -> Reals:
    return transfer_matrix(cirq.unitary(gate))


@functools.cache
def _pauli_images(gate: cirq.Gate) -> list[int]:
    images: list[int] = np.abs(_matrix(gate)).argmax(axis=0).tolist()
    return images
