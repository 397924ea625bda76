"""A fingerprint that follows its file, at one gate for each bit that changes."""

from collections.abc import Iterable, Sequence

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import checked_register, require_buildable
from cirq_supercheq.encodings.phase import colex
from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding, require_room_for_flips
from cirq_supercheq.foundation.bits import Data, as_bits
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import warn_if_long
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_memory
from cirq_supercheq.incremental.complement import complement_gates
from cirq_supercheq.incremental.live_file import LiveFile
from supercheq_compiler.synthesis.rounds import parallel_moments

# A complemented block is listed edge by edge, as Python integers. The time is from an AMD EPYC.
_BYTES_PER_EDGE = 40
_SECONDS_PER_EDGE = 2.5e-6


class IncrementalFingerprint(LiveFile):
    """Keeps a copy of a file, and turns each change into the gates that update its fingerprint.

    Each update returns only those gates, in parallel moments. The bits of one qudit digit share a
    gate. A refused update changes nothing.

    >>> from cirq_supercheq import GraphEncoding
    >>> live = IncrementalFingerprint(GraphEncoding(), "101010110111011")
    >>> print(live.flip(0))
    0: ───@───
          │
    1: ───@───

    Attributes:
        encoding: The graph, hypergraph or qudit hypergraph encoding.
    """

    def __init__(
        self, encoding: PolynomialEncoding, data: Data, qubits: Iterable[cirq.Qid] | None = None
    ) -> None:
        """Starts from `data`.

        Args:
            encoding: A graph, hypergraph or qudit hypergraph encoding.
            data: The file as it is now.
            qubits: The qubits to use in order, with any spare ones for growth and ancillas in |0>.
                The default is as many line qubits as needed.

        Raises:
            InvalidInputError: If the encoding is not incremental, or there are too few `qubits`.
        """
        if not isinstance(encoding, PolynomialEncoding):
            raise InvalidInputError(
                f"{encoding!r:.60} is not incremental. Use GraphEncoding, HypergraphEncoding or "
                "QuditHypergraphEncoding."
            )
        self.encoding = encoding
        pool = None if qubits is None else list(qubits)
        self._pool = None if pool is None else checked_register(pool, len(pool))
        bits = as_bits(data)
        self._require_qubits(encoding.qubits_needed(bits.num_bits))
        super().__init__(bits)
        # While the state is at the referee: its width, and the bits flipped an odd number of times.
        self._sent_qubits: int | None = None
        self._queued: set[int] = set()

    @property
    def num_qubits(self) -> int:
        """The width of the file's fingerprint."""
        return self.encoding.qubits_needed(self._num_bits)

    @property
    def qubits(self) -> list[cirq.Qid]:
        """The qubits that hold the fingerprint."""
        return [self._qubit(index) for index in range(self.num_qubits)]

    @property
    def with_referee(self) -> bool:
        """Whether the state is at the referee, so that updates are queued."""
        return self._sent_qubits is not None

    def circuit(self) -> cirq.Circuit:
        """Returns the circuit that prepares a fresh fingerprint of the file as it is now."""
        return self.encoding.circuit(self.data, self.qubits)

    def flip(self, index: int) -> cirq.Circuit:
        """Flips one bit of the file, and returns the one gate that updates the fingerprint.

        Args:
            index: The position of the bit, counted from 0.

        Raises:
            InvalidInputError: If that lies outside the file.
        """
        return self._update([self._checked_position("index", index, 1)], self._num_bits)

    def write(self, offset: int, bits: Data) -> cirq.Circuit:
        """Overwrites part of the file, and returns a gate for each bit that changed.

        Args:
            offset: Where to start, in bits.
            bits: The new contents of that part.

        Raises:
            InvalidInputError: If they would run past the end of the file.
            TooLargeError: If more than two million bits change.
        """
        offset, is_changed = self._overwritten(offset, bits)
        return self._update(_set_positions(is_changed, offset), self._num_bits)

    def append(self, bits: Data) -> cirq.Circuit:
        """Extends the file, and returns H on any new qubits and a gate for each set bit.

        Args:
            bits: What to add at the end.

        Raises:
            InvalidInputError: If the fingerprint would outgrow the `qubits` that it was given.
            TooLargeError: If more than two million of the bits are set.
        """
        new = as_bits(bits).unpacked()
        return self._update(_set_positions(new, self._num_bits), self._num_bits + len(new))

    def sync(self, new_data: Data) -> cirq.Circuit:
        """Replaces the file, and returns the gates for the bits that differ.

        Qubits that a shorter file no longer needs are returned to |0>.

        Args:
            new_data: The whole file as it is now, of any length.

        Raises:
            InvalidInputError: If the fingerprint would outgrow the `qubits` that it was given.
            TooLargeError: If more than two million bits differ.
        """
        new = as_bits(new_data)
        flipped: list[int] = []
        for positions in self._changes_to(new):
            require_buildable(len(flipped) + len(positions), "So far, this update")
            flipped += positions.tolist()
        return self._update(flipped, new.num_bits)

    def complement_block(self, rows: Iterable[int], columns: Iterable[int]) -> cirq.Circuit:
        """Flips every edge between two disjoint sets of vertices of a graph.

        Returns 2(|rows| + |columns|) + 1 gates. They borrow the two qubits after the fingerprint,
        which start and end in |0>.

        Args:
            rows: The vertices of one set.
            columns: The vertices of the other.

        Raises:
            InvalidInputError: If the encoding is not the graph encoding, the sets share a vertex,
                or an edge lies past the end of the file.
            TooLargeError: If a list of the block's edges would not fit in memory.
        """
        if (self.encoding.order, self.encoding.digit_bits) != (2, 1):
            raise InvalidInputError(
                "Only a graph of qubits has blocks to complement. Use `write` instead."
            )
        left, right = (
            sorted({require_int("A vertex", vertex, 0, self.num_qubits - 1) for vertex in side})
            for side in (rows, columns)
        )
        if shared := set(left) & set(right):
            raise InvalidInputError(f"The two sets must be disjoint, but both hold {min(shared)}.")
        num_edges = len(left) * len(right)
        what = f"Flipping {counted(num_edges, 'edge')} in the copy of the file"
        require_memory(_BYTES_PER_EDGE * num_edges, what, "Complement smaller blocks.")
        warn_if_long(_SECONDS_PER_EDGE * num_edges, what, "Complement smaller blocks.")
        flipped = [colex.rank((row, column)) for row in left for column in right]
        if flipped and max(flipped) >= self._num_bits:
            raise InvalidInputError(
                f"The edge {colex.unrank(max(flipped), 2)} lies past the end of the file. Append "
                "zeros first, or leave the last vertex out."
            )
        if self.with_referee or not flipped:
            return self._update(flipped, self._num_bits)
        self._require_qubits(self.num_qubits + 2)
        gates = complement_gates(
            [self._qubit(vertex) for vertex in left],
            [self._qubit(vertex) for vertex in right],
            (self._qubit(self.num_qubits), self._qubit(self.num_qubits + 1)),
        )
        self._store(flipped, self._num_bits)
        return gates

    def send_to_referee(self) -> None:
        """Notes that the state is at the referee. Until `recycle`, updates are only queued.

        Raises:
            InvalidInputError: If it is there already.
        """
        if self.with_referee:
            raise InvalidInputError("The fingerprint is already with the referee. Call `recycle`.")
        self._sent_qubits = self.num_qubits

    def recycle(self) -> cirq.Circuit:
        """Takes the state back after a passed standard SWAP test, and returns the queued gates.

        A bit that was flipped twice meanwhile costs nothing.

        Raises:
            InvalidInputError: If the state was not sent to the referee.
        """
        if self._sent_qubits is None:
            raise InvalidInputError("The fingerprint is not away. Call `send_to_referee` first.")
        gates = self._gates(sorted(self._queued), self._sent_qubits, self.num_qubits)
        self.discard()
        return gates

    def discard(self) -> None:
        """Gives up a state that a failed or destructive test has spoilt.

        The queued updates are dropped, since `circuit()` prepares a new state that includes them.
        """
        self._sent_qubits = None
        self._queued.clear()

    def __repr__(self) -> str:
        return f"<IncrementalFingerprint of {counted(self._num_bits, 'bit')} under {self.encoding}>"

    def _update(self, flipped: Sequence[int], num_bits: int) -> cirq.Circuit:
        num_qubits = self.encoding.qubits_needed(num_bits)
        self._require_qubits(num_qubits)
        if self.with_referee:
            self._queued.symmetric_difference_update(flipped)
            gates = cirq.Circuit()
        else:
            gates = self._gates(flipped, self.num_qubits, num_qubits)
        self._store(flipped, num_bits)
        return gates

    def _gates(self, flipped: Sequence[int], old_qubits: int, new_qubits: int) -> cirq.Circuit:
        require_buildable(len(flipped), "This update")
        require_room_for_flips(self.encoding, flipped)
        toggles = (
            gate.on(*map(self._qubit, indices))
            for gate, indices in self.encoding.flip_gates(flipped)
        )
        added = cirq.Moment(cirq.H(self._qubit(index)) for index in range(old_qubits, new_qubits))
        freed = cirq.Moment(cirq.H(self._qubit(index)) for index in range(new_qubits, old_qubits))
        return cirq.Circuit(filter(None, [added, *parallel_moments(toggles), freed]))

    def _qubit(self, index: int) -> cirq.Qid:
        return cirq.LineQubit(index) if self._pool is None else self._pool[index]

    def _require_qubits(self, count: int) -> None:
        if self._pool is not None and count > len(self._pool):
            raise InvalidInputError(
                f"This needs {count} qubits, but the fingerprint was given {len(self._pool)}. "
                "Start it with more `qubits`."
            )


def _set_positions(marks: npt.NDArray[np.bool_ | np.uint8], offset: int) -> list[int]:
    """Returns where `marks` is set, counting from `offset`, unless that needs too many gates."""
    require_buildable(int(np.count_nonzero(marks)), "This update")
    positions: list[int] = (offset + np.flatnonzero(marks)).tolist()
    return positions
