"""What every encoding offers: a file's fingerprint as a circuit or a gate, and what it costs."""

import abc
import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, cast

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.layout import CircuitCounts, Layout
from cirq_supercheq.encodings.time_estimate import warn_if_state_is_slow
from cirq_supercheq.foundation.bits import Bits, Data, as_bits
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_memory

# Each operation is a Python object, so a larger circuit takes minutes and gigabytes to build.
MAX_CIRCUIT_GATES = 2_000_000
# Up to this width, simulating a circuit to see that its ancillas end in |0> is quick.
_WIDEST_CHECKED = 14
# Each CZ of a `CzRowGate` is an entry in the operation's qubits and in its moment's table. This is
# half of that size, since a typical file sets about half of the possible CZs.
_BYTES_PER_CZ = 24
_MOST_ANCILLAS_ADVISED = 1 << 16
_INSTEAD_OF_LARGE_CIRCUITS = (
    "Use less data or a smaller encoding, or `compare`, which samples the SWAP tests without a "
    "circuit."
)
_INSTEAD_OF_WIDE_STATES = (
    "Use fewer qubits, or `compare` with a graph, hypergraph or code encoding, which needs none."
)


class Encoding(JsonValue, abc.ABC):
    """A rule that turns a file into the circuit that prepares its fingerprint.

    To write your own, subclass it as a frozen dataclass with `qubits_needed`, `gates_needed` and
    `_operations`. If you can prove a bound, also give it `max_fidelity` and `guarantee`. Any
    qubit that the operations use beyond those they are given is an ancilla, and must end in |0>.

    Attributes:
        guarantee: What `max_fidelity` rests on. It starts with "proven" or "assumed".
        incremental: Whether one gate brings a fingerprint up to date after a bit flips.
        has_codebooks: Whether it has a nonce, each value of which assigns the files an independent
            set of random circuits, called a codebook.
    """

    guarantee: ClassVar[str] = "assumed from hashing and scrambling"
    incremental: ClassVar[bool] = False
    has_codebooks: ClassVar[bool] = False

    @property
    def bound_survives_pauli_noise(self) -> bool:
        """Whether `max_fidelity` still holds after any Pauli errors during the preparation.

        An encoding needs either this or codebooks for a verdict of "equal" under noise.
        """
        return False

    @property
    def bound_survives_link(self) -> bool:
        """Whether `max_fidelity` still holds after any Pauli error on the finished state.

        That is all that a `Link` needs, and it follows from `bound_survives_pauli_noise`.
        """
        return self.bound_survives_pauli_noise

    @property
    def is_clifford(self) -> bool:
        """Whether all its gates are Clifford, so that it can be twirled and runs on Stim."""
        return False

    @abc.abstractmethod
    def qubits_needed(self, num_bits: int) -> int:
        """Returns the qubits in one fingerprint of a file of `num_bits` bits."""

    @abc.abstractmethod
    def gates_needed(self, num_bits: int) -> int:
        """Returns the most gates that one fingerprint of a file of `num_bits` bits takes."""

    def max_fidelity(self, num_bits: int) -> float:
        """Returns the largest fidelity between two distinct files of `num_bits` bits.

        An encoding without a proven bound returns 1/2, which is what the paper assumes.
        """
        return 0.5

    def miss_probability(self, num_bits: int, pass_probability: Callable[[float], float]) -> float:
        """Returns the largest chance that the fingerprints of distinct files pass one test.

        Args:
            num_bits: The length of each file, in bits.
            pass_probability: Gives the chance that two states of some fidelity pass the test.
        """
        return pass_probability(self.max_fidelity(num_bits))

    def count_gates(self, data: Data) -> int:
        """Returns the number of gates in `circuit(data)`, without building it."""
        return self._count_gates(as_bits(data))

    def wiring(self) -> tuple[tuple[int, int], ...]:
        """Returns the pairs of qubits that the two-qubit gates of every fingerprint act on.

        The compiler may lay out a comparison by them, since they reveal nothing about either file.
        The default is empty, which suits gates that follow a line or depend on the file.
        """
        return ()

    def circuit(
        self, data: Data, qubits: Iterable[cirq.Qid] | None = None, *, ancillas: int = 0
    ) -> cirq.Circuit:
        """Returns the circuit that prepares the fingerprint of `data` from |0...0>.

        Args:
            data: The file, in any form that `Data` lists.
            qubits: Where to prepare it. The default is `cirq.LineQubit.range(n)`.
            ancillas: The most clean ancillas to use, which end in |0> again. Code, hypergraph and
                qudit fingerprints then use the construction with the fewest Toffolis that fits.
                If `qubits` are line qubits, the ancillas are the next ones. Otherwise they are
                named "ancilla0", "ancilla1" and so on.

        Raises:
            InvalidInputError: If `qubits` are not as many distinct qubits as the fingerprint needs,
                or `ancillas` is negative.
            TooLargeError: If the circuit would have more than two million gates, or would not fit
                in memory.
        """
        bits = as_bits(data)
        if (layout := self._layout(bits.num_bits, ancillas)) is None:
            self._buildable(bits)
        else:
            self._require_gates(layout.counts.gates, bits.num_bits)
            require_memory(
                _BYTES_PER_CZ * layout.counts.czs,
                f"The {self} circuit of this file",
                "Use `circuit_counts` for its size, or `compare`, which needs no circuit.",
            )
        register = checked_register(qubits, self.qubits_needed(bits.num_bits))
        if layout is None:
            return cirq.Circuit(self._operations(bits, register))
        return layout.circuit(bits, register, _ancillas_after(register, layout.counts.ancillas))

    def circuit_counts(self, num_bits: int, ancillas: int = 0) -> CircuitCounts:
        """Returns the size of `circuit` for any file of `num_bits` bits, without building it.

        Args:
            num_bits: The length of the file, in bits.
            ancillas: The most clean ancillas to use.

        Raises:
            InvalidInputError: If either is not a whole number of at least 0.
        """
        layout = self._layout(require_int("num_bits", num_bits, 0), ancillas)
        return CircuitCounts(self.gates_needed(num_bits)) if layout is None else layout.counts

    def preparation(self, data: Data) -> Preparation:
        """Returns `circuit(data)` with its sent qubits and its ancillas named, for a test.

        Args:
            data: The file, in any form that `Data` lists.

        Raises:
            InvalidInputError: If the circuit is narrow enough to check, and leaves an ancilla in
                another state than |0>.
            TooLargeError: If the circuit would have more than two million gates.
        """
        bits = as_bits(data)
        sent = tuple(cirq.LineQubit.range(self.qubits_needed(bits.num_bits)))
        preparation = Preparation(self.circuit(bits), sent)
        if preparation.ancillas and len(preparation.qubits) <= _WIDEST_CHECKED:
            preparation.state_vector()
        return preparation

    def gate(self, data: Data) -> "FingerprintGate":
        """Returns `circuit(data)` as one gate, which can be controlled and inverted.

        Args:
            data: The file, in any form that `Data` lists.

        Raises:
            TooLargeError: If the circuit would have more than two million gates.
        """
        bits = self._buildable(data)
        return FingerprintGate(self, bits.packed(), bits.num_bits)

    def state_vector(self, data: Data) -> npt.NDArray[np.complex128]:
        """Returns the amplitudes of the fingerprint of `data`, in Cirq's qubit order.

        Args:
            data: The file, in any form that `Data` lists.

        Raises:
            TooLargeError: If the state would not fit in memory.
        """
        bits = as_bits(data)
        require_states(self.qubits_needed(bits.num_bits), bytes_per_amplitude=32)
        preparation = self.preparation(bits)
        require_states(len(preparation.qubits), bytes_per_amplitude=32)
        warn_if_state_is_slow("cirq", self._count_gates(bits), len(preparation.qubits))
        return preparation.state_vector()

    @abc.abstractmethod
    def _operations(self, bits: Bits, qubits: Sequence[cirq.Qid]) -> cirq.OP_TREE:
        """Returns the operations that prepare the fingerprint, touching every qubit."""

    def _count_gates(self, bits: Bits) -> int:
        """Returns the gate count for this file. Override it if that can be far below the most."""
        return self.gates_needed(bits.num_bits)

    def _layouts(self, num_bits: int, ancillas: int) -> Iterable[Layout]:
        """Returns the constructions that use ancillas. Any that need too many are dropped later."""
        return ()

    def _layout(self, num_bits: int, ancillas: int) -> Layout | None:
        """Returns the construction that `circuit` uses, or None for the one without ancillas."""
        if not require_int("ancillas", ancillas, 0):
            return None
        # A Clifford circuit has no Toffolis to save. It uses a layout only if it would otherwise
        # have too many gates, since a row of CZs counts as one.
        if self.is_clifford and self.gates_needed(num_bits) <= MAX_CIRCUIT_GATES:
            return None
        return cheapest_layout(self, num_bits, ancillas)

    def _buildable(self, data: Data) -> Bits:
        """Returns the file as bits, unless its circuit would be too large to build."""
        bits = as_bits(data)
        self._require_gates(self._count_gates(bits), bits.num_bits)
        return bits

    def _require_gates(self, num_gates: int, num_bits: int) -> None:
        """Refuses too many gates, and suggests a number of ancillas that would be enough."""
        if num_gates <= MAX_CIRCUIT_GATES:
            return
        instead = _INSTEAD_OF_LARGE_CIRCUITS
        for power in range(_MOST_ANCILLAS_ADVISED.bit_length()):
            if (counts := self.circuit_counts(num_bits, 1 << power)).gates <= MAX_CIRCUIT_GATES:
                instead = (
                    f"With ancillas={max(counts.ancillas, 1)} (--ancillas), `circuit` needs "
                    f"{counts.gates:,}. `compare` needs no circuit."
                )
                break
        require_buildable(num_gates, f"The {self} circuit of this file", instead)


@dataclasses.dataclass(frozen=True, repr=False)
class FingerprintGate(JsonValue, cirq.Gate):
    """The preparation of one file's fingerprint as a gate. Get one from `Encoding.gate`.

    Attributes:
        encoding: The encoding whose circuit the gate decomposes into.
        packed: The file's bits, eight to a byte, most significant first.
        num_bits: The length of the file, in bits.
    """

    encoding: Encoding
    packed: bytes
    num_bits: int

    def _num_qubits_(self) -> int:
        return self.encoding.qubits_needed(self.num_bits)

    def _has_unitary_(self) -> bool:
        return True

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> cirq.OP_TREE:
        preparation = self.encoding.preparation(Bits(self.packed, self.num_bits))
        borrowed = cirq.SimpleQubitManager("fingerprint").qalloc(len(preparation.ancillas))
        places = dict(zip(preparation.qubits, [*qubits, *borrowed], strict=True))
        return preparation.circuit.transform_qubits(places).all_operations()

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [str(self), *(f"#{index + 2}" for index in range(self._num_qubits_() - 1))]

    def __str__(self) -> str:
        size = "1 bit" if self.num_bits == 1 else f"{self.num_bits} bits"
        return f"{type(self.encoding).__name__.removesuffix('Encoding')}({size})"

    def _json_dict_(self) -> dict[str, Any]:
        return {"encoding": self.encoding, "packed": self.packed.hex(), "num_bits": self.num_bits}

    @classmethod
    def _from_json_dict_(
        cls, encoding: Encoding, packed: str, num_bits: int, **_: Any
    ) -> "FingerprintGate":
        return cls(encoding, bytes.fromhex(packed), num_bits)


def cheapest_layout(encoding: Encoding, num_bits: int, ancillas: int) -> Layout | None:
    """Returns the layout with the fewest Toffolis among those that need at most `ancillas`."""

    def cost(layout: Layout) -> tuple[int | None, int, int]:
        counts = layout.counts
        return counts.ands, counts.ancillas, counts.rows

    layouts = encoding._layouts(num_bits, ancillas)
    return min((x for x in layouts if x.counts.ancillas <= ancillas), key=cost, default=None)


def require_buildable(num_gates: int, what: str, instead: str = _INSTEAD_OF_LARGE_CIRCUITS) -> None:
    """Refuses a circuit of more than `MAX_CIRCUIT_GATES` gates."""
    if num_gates > MAX_CIRCUIT_GATES:
        count = f"{num_gates:,}" if num_gates < 10**18 else f"2^{num_gates.bit_length() - 1}"
        raise TooLargeError(
            f"{what} needs {count} gates; the limit is {MAX_CIRCUIT_GATES:,}. {instead}"
        )


def require_states(num_qubits: int, *, bytes_per_amplitude: int, count: int = 1) -> None:
    """Refuses `count` state vectors that would not fit in memory."""
    what = "A state vector" if count == 1 else f"An array of {count:,} state vectors"
    if num_qubits > 64:
        raise TooLargeError(
            f"{what} on {num_qubits} qubits cannot be held in memory. {_INSTEAD_OF_WIDE_STATES}"
        )
    instead = "Use fewer files, or `survey`, which holds only as many states as fit."
    require_memory(
        count * bytes_per_amplitude << num_qubits,
        f"{what} on {counted(num_qubits, 'qubit')}",
        _INSTEAD_OF_WIDE_STATES if count == 1 else instead,
    )


def checked_register(qubits: Iterable[cirq.Qid] | None, size: int) -> Sequence[cirq.Qid]:
    """Returns `qubits` if they are `size` distinct qubits, and the first line qubits for None."""
    if qubits is None:
        return cirq.LineQubit.range(size)
    register = list(qubits)
    if not all(isinstance(qubit, cirq.Qid) and qubit.dimension == 2 for qubit in register):
        raise InvalidInputError("qubits must all be two-level Cirq qubits, such as cirq.q(0).")
    if len(register) != size or len(set(register)) != size:
        raise InvalidInputError(
            f"This fingerprint needs {counted(size, 'distinct qubit')}, but was given "
            f"{len(register)}, {len(set(register))} of them distinct. Pass {size}, or leave "
            "`qubits` out."
        )
    return register


def _ancillas_after(register: Sequence[cirq.Qid], count: int) -> Sequence[cirq.Qid]:
    if all(isinstance(qubit, cirq.LineQubit) for qubit in register):
        start = cast(cirq.LineQubit, max(register)).x + 1
        return cirq.LineQubit.range(start, start + count)
    named = cirq.NamedQubit.range(count + len(register), prefix="ancilla")
    return sorted(set(named) - set(register))[:count]


def require_encoding(encoding: object) -> Encoding:
    """Returns `encoding` if it is one."""
    if not isinstance(encoding, Encoding):
        raise InvalidInputError(
            f"encoding must be an encoding such as GraphEncoding(), not {encoding!r:.60}."
        )
    return encoding


def comparable_pair(encoding: Encoding, a: Data, b: Data) -> tuple[Bits, Bits]:
    """Returns two files as bits, if their fingerprints have the same number of qubits."""
    first, second = as_bits(a), as_bits(b)
    widths = [require_encoding(encoding).qubits_needed(bits.num_bits) for bits in (first, second)]
    if widths[0] != widths[1]:
        raise InvalidInputError(
            f"The fingerprints have {widths[0]} and {widths[1]} qubits, so they have no fidelity. "
            "Use `compare`, which calls files of different lengths different."
        )
    return first, second
