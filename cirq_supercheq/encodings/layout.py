"""Ways to prepare a fingerprint with the help of clean ancillas, and what they cost."""

import abc
import dataclasses
from collections.abc import Iterator, Sequence

import cirq

from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.values import Value


@dataclasses.dataclass(frozen=True, repr=False)
class CircuitCounts(Value):
    """The size of a fingerprint's circuit. Get one from `Encoding.circuit_counts`.

    Attributes:
        gates: The most operations for any file of that length. A `CzRowGate` counts as one.
        ancillas: The clean ancillas that it uses.
        ands: The Toffolis that compute products into ancillas. The circuit has as many again to
            undo them, which an error-corrected machine does by measurement. It is None for the
            circuit without ancillas, whose gates are not split into Toffolis.
        rows: The number of `CzRowGate`s, each a set of CZs that share one qubit.
        czs: The most CZs in those rows.
    """

    gates: int
    ancillas: int = 0
    ands: int | None = None
    rows: int = 0
    czs: int = 0


class Layout(abc.ABC):
    """One construction with ancillas, for the fingerprints of all files of one length.

    Its Toffolis are the same for every file. Only its CZs and Zs depend on the contents.
    """

    @property
    @abc.abstractmethod
    def counts(self) -> CircuitCounts:
        """The size of its circuits."""

    @abc.abstractmethod
    def phase_operations(
        self, bits: Bits, qubits: Sequence[cirq.Qid], ancillas: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        """Yields the gates that follow a Hadamard on each of the `qubits`."""

    def circuit(
        self, bits: Bits, qubits: Sequence[cirq.Qid], ancillas: Sequence[cirq.Qid]
    ) -> cirq.Circuit:
        """Returns the whole circuit, with one gate in each moment after the first."""
        # Checking and scheduling gates on a thousand qubits would cost more than making them.
        with cirq.with_debug(False):
            moments = map(cirq.Moment.from_ops, self.phase_operations(bits, qubits, ancillas))
            return cirq.Circuit.from_moments(cirq.H.on_each(qubits), *moments)
