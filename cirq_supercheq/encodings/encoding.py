"""What every encoding offers: a file's fingerprint as a circuit or a gate, and what it costs."""

import abc
import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.bits import Bits, Data, as_bits
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.validation import require_memory

# Each operation is a Python object, so a larger circuit is slow to build and to hold.
MAX_CIRCUIT_GATES = 2_000_000
# Up to this width, simulating a circuit to see that its ancillas end in |0> is quick.
_WIDEST_CHECKED = 14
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

    def circuit(self, data: Data, qubits: Iterable[cirq.Qid] | None = None) -> cirq.Circuit:
        """Returns the circuit that prepares the fingerprint of `data` from |0...0>.

        Args:
            data: The file, in any form that `Data` lists.
            qubits: Where to prepare it. The default is `cirq.LineQubit.range(n)`.

        Raises:
            InvalidInputError: If `qubits` are not as many distinct qubits as the fingerprint needs.
            TooLargeError: If the circuit would have more than two million gates.
        """
        bits = self._buildable(data)
        register = checked_register(qubits, self.qubits_needed(bits.num_bits))
        return cirq.Circuit(self._operations(bits, register))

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
        return preparation.state_vector()

    @abc.abstractmethod
    def _operations(self, bits: Bits, qubits: Sequence[cirq.Qid]) -> cirq.OP_TREE:
        """Returns the operations that prepare the fingerprint, touching every qubit."""

    def _count_gates(self, bits: Bits) -> int:
        """Returns the gates for this very file, where that can be far below the most."""
        return self.gates_needed(bits.num_bits)

    def _buildable(self, data: Data) -> Bits:
        bits = as_bits(data)
        require_buildable(self._count_gates(bits), f"The {self} circuit of this file")
        return bits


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
        return f"{type(self.encoding).__name__.removesuffix('Encoding')}({self.num_bits} bits)"

    def _json_dict_(self) -> dict[str, Any]:
        return {"encoding": self.encoding, "packed": self.packed.hex(), "num_bits": self.num_bits}

    @classmethod
    def _from_json_dict_(
        cls, encoding: Encoding, packed: str, num_bits: int, **_: Any
    ) -> "FingerprintGate":
        return cls(encoding, bytes.fromhex(packed), num_bits)


def require_buildable(num_gates: int, what: str) -> None:
    """Refuses a circuit with more gates than Cirq can hold with ease."""
    if num_gates > MAX_CIRCUIT_GATES:
        count = f"{num_gates:,}" if num_gates < 10**18 else f"2^{num_gates.bit_length() - 1}"
        raise TooLargeError(
            f"{what} needs {count} gates; the limit is {MAX_CIRCUIT_GATES:,}. Use less data or a "
            "smaller encoding, or `compare`, which samples the SWAP tests without a circuit."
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
        f"{what} on {num_qubits} qubits",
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
            f"This fingerprint needs {size} distinct qubits, but was given {len(register)}, "
            f"{len(set(register))} of them distinct. Pass {size}, or leave `qubits` out."
        )
    return register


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
