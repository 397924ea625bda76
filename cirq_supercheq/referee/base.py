"""What every referee's test offers: a circuit over two state preparations, and its reading."""

import abc
import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import cirq

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.validation import require_probability
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.outcomes import Measured, Outcomes, read_outcomes
from supercheq_devices import hand_over

PreparationLike: TypeAlias = Preparation | cirq.AbstractCircuit | cirq.Gate | cirq.Operation


class Parties(NamedTuple):
    """A test's circuit, by who runs it: the senders side by side, and then the referee."""

    senders: tuple[cirq.Circuit, ...]
    referee: cirq.Circuit

    def joined(self) -> cirq.Circuit:
        """Returns the whole circuit, with the hand-over marked if there is one."""
        if not self.senders:
            return self.referee.copy()
        return hand_over.join(cirq.Circuit.zip(*self.senders), self.referee)

    def sent_qubits(self) -> list[cirq.Qid]:
        """Returns the qubits that are handed over, which leaves out the senders' ancillas."""
        held = (sender.all_qubits() for sender in self.senders)
        return sorted(self.referee.all_qubits().intersection(itertools.chain(*held)))


class RefereeTest(JsonValue, abc.ABC):
    """A way to measure how close two states are. Subclasses are frozen dataclasses.

    A preparation is any gate, operation or circuit without measurements, applied to |0...0>. Two
    circuits that share a qubit are read on the union of their qubits; otherwise the sorted qubits
    of one are matched with those of the other. `Encoding.preparation` also says which qubits are
    ancillas, and those stay with their sender. The test runs on line qubits, with Alice's first
    and all ancillas last, and has one measurement, with the key "referee".
    """

    def circuit(self, alice: PreparationLike, bob: PreparationLike) -> cirq.Circuit:
        """Returns the measured circuit that prepares both states and compares them.

        Args:
            alice: The gate, operation or circuit that prepares the first state.
            bob: The same for the second state.

        Raises:
            InvalidInputError: If one of them measures, or they differ in their number of qubits.
        """
        return self.parties(alice, bob).joined()

    def parties(self, alice: PreparationLike, bob: PreparationLike) -> Parties:
        """Returns the test's circuit in its parts: the senders' circuits, and the referee's.

        A compiler must keep these apart, because they run on different machines.

        Args:
            alice: The gate, operation or circuit that prepares the first state.
            bob: The same for the second state.

        Raises:
            InvalidInputError: If one of them measures, or they differ in their number of qubits.
        """
        first, second = _matched(alice, bob)
        if not (first.ancillas or second.ancillas):
            return self._parties(*(_on_line(each.circuit, each.sent) for each in (first, second)))
        # `_parties` knows only sent qubits, so it gets a placeholder gate for each preparation. The
        # real gates and their ancillas are filled in afterwards.
        line = cirq.LineQubit.range(len(first.sent))
        parties = self._parties(*(cirq.Circuit(_Placeholder(x).on(*line)) for x in (first, second)))
        if not parties.senders:
            raise InvalidInputError(
                f"{self} has no senders, so it takes no preparation with ancillas. Use a SWAP test."
            )
        return _filled_in(parties)

    def width(self, num_qubits: int) -> int:
        """Returns the qubits in the test's circuit, apart from any ancillas of the senders.

        Args:
            num_qubits: The qubits in one of the two states.
        """
        idle = cirq.Circuit(cirq.I.on_each(cirq.LineQubit.range(num_qubits)))
        return cirq.num_qubits(self.circuit(idle, idle))

    def estimate(self, result: Measured, confidence: float = 0.95) -> Estimate:
        """Returns the fidelity of the two states, as estimated from runs of the test's circuit.

        Args:
            result: A `cirq.Result`, or counts keyed by bit strings.
            confidence: The least chance that the estimate's interval holds the true fidelity.

        Raises:
            InvalidInputError: If there are no shots, or they are not from this test's circuit.
        """
        require_probability("confidence", confidence, exclusive=True)
        return self._estimate(read_outcomes(result), confidence)

    @abc.abstractmethod
    def _parties(self, alice: cirq.Circuit, bob: cirq.Circuit) -> Parties:
        """Returns the test of two preparations that each touch all of `LineQubit.range(n)`."""

    @abc.abstractmethod
    def _estimate(self, outcomes: Outcomes, confidence: float) -> Estimate:
        """Returns the estimate from at least one shot."""


def side_by_side(
    preparations: Sequence[cirq.Circuit],
) -> tuple[tuple[cirq.Circuit, ...], list[list[cirq.LineQubit]]]:
    """Moves preparations on `LineQubit.range(n)` to successive registers, and returns both."""
    size = len(preparations[0].all_qubits())
    registers = [cirq.LineQubit.range(size * k, size * (k + 1)) for k in range(len(preparations))]
    moved = tuple(
        _moved(circuit, registers[0], register)
        for circuit, register in zip(preparations, registers, strict=True)
    )
    return moved, registers


class _Placeholder(cirq.Gate):
    """Stands for a preparation on its sent qubits."""

    def __init__(self, preparation: Preparation) -> None:
        self.preparation = preparation

    def _num_qubits_(self) -> int:
        return len(self.preparation.sent)

    def _has_unitary_(self) -> bool:
        return True


def _filled_in(parties: Parties) -> Parties:
    """Returns the parties with each placeholder's own gates, and new line qubits for ancillas."""
    unused = map(cirq.LineQubit, itertools.count(cirq.num_qubits(parties.joined())))

    def gates_of(operation: cirq.Operation) -> cirq.OP_TREE:
        if not isinstance(operation.gate, _Placeholder):
            return operation
        preparation = operation.gate.preparation
        places = [*operation.qubits, *itertools.islice(unused, len(preparation.ancillas))]
        return _moved(_padded(preparation.circuit, preparation.sent), preparation.qubits, places)

    senders = (cirq.Circuit(map(gates_of, sender.all_operations())) for sender in parties.senders)
    return Parties(tuple(senders), parties.referee)


def _matched(alice: PreparationLike, bob: PreparationLike) -> tuple[Preparation, Preparation]:
    """Returns both as `Preparation`s, which must send the same number of qubits."""
    first, second = _as_preparation(alice), _as_preparation(bob)
    own, other = set(first.sent), set(second.sent)
    is_named = isinstance(alice, Preparation) or isinstance(bob, Preparation)
    if not is_named and (own & other or not own or not other):
        both = tuple(sorted(own | other))
        first, second = Preparation(first.circuit, both), Preparation(second.circuit, both)
    if len(first.sent) != len(second.sent) or not first.sent:
        raise InvalidInputError(
            f"The two states must have the same number of qubits, at least one, but have "
            f"{len(first.sent)} and {len(second.sent)}. Pad the narrower one with cirq.I."
        )
    return first, second


def _as_preparation(given: PreparationLike) -> Preparation:
    if isinstance(given, Preparation):
        return Preparation(_as_circuit(given.circuit), given.sent)
    circuit = _as_circuit(given)
    return Preparation(circuit, tuple(sorted(circuit.all_qubits())))


def _as_circuit(preparation: cirq.AbstractCircuit | cirq.Gate | cirq.Operation) -> cirq.Circuit:
    if isinstance(preparation, cirq.Gate):
        preparation = preparation.on(*cirq.LineQid.for_gate(preparation))
    if isinstance(preparation, cirq.Operation):
        preparation = cirq.Circuit(preparation)
    if not isinstance(preparation, cirq.AbstractCircuit):
        raise InvalidInputError(
            f"A state preparation must be a circuit or a gate, not {type(preparation).__name__}. "
            "For a file, pass encoding.circuit(data)."
        )
    if cirq.is_measurement(preparation):
        raise InvalidInputError("A state preparation must not measure. Remove its measurements.")
    if any(qubit.dimension != 2 for qubit in preparation.all_qubits()):
        raise InvalidInputError("A state preparation must act on qubits only, not qudits.")
    return preparation.unfreeze(copy=False)


def _on_line(circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    return _moved(_padded(circuit, qubits), qubits, cirq.LineQubit.range(len(qubits)))


def _padded(circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    idle = sorted(set(qubits) - circuit.all_qubits())
    return cirq.Circuit.zip(circuit, cirq.Circuit(cirq.I.on_each(idle))) if idle else circuit


def _moved(circuit: cirq.Circuit, old: Sequence[cirq.Qid], new: Sequence[cirq.Qid]) -> cirq.Circuit:
    if list(map(type, old)) == list(map(type, new)) and list(old) == list(new):
        return circuit.copy()
    return circuit.transform_qubits(dict(zip(old, new, strict=True)))
