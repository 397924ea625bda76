"""What the efficient encodings (Supercheq-EE) share: a file seeds a random circuit."""

import abc
import bisect
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar

import cirq
import numpy as np
import numpy.typing as npt
import sympy

from cirq_supercheq.encodings.encoding import (
    MAX_CIRCUIT_GATES,
    Encoding,
    checked_register,
    require_states,
)
from cirq_supercheq.encodings.random import stream
from cirq_supercheq.encodings.random.layers import Layer, final_state
from cirq_supercheq.encodings.random.stream import Seeds
from cirq_supercheq.encodings.time_estimate import warn_if_state_is_slow
from cirq_supercheq.foundation.bits import Bits, Data, as_bits, as_files
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.progress import TimeEstimate, warn_if_long
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_memory

MAX_NONCE = 2**64 - 1
# Measured on an AMD EPYC with Cirq 1.7, on circuits of 20,000 to 30,000 angles, and rounded down.
_TEMPLATE_SECONDS_PER_ANGLE = 2e-4
_TEMPLATE_BYTES_PER_ANGLE = 500
_RESOLVER_BYTES_PER_ANGLE = 100


class RandomCircuitEncoding(Encoding):
    """An encoding that hashes the file to a seed and draws a circuit from that seed.

    Attributes:
        num_qubits: The width of a fingerprint, whatever the size of the file.
        nonce: Chooses one of 2**64 independent codebooks. Both parties must use the same.
    """

    num_qubits: int
    nonce: int
    has_codebooks: ClassVar[bool] = True
    _family: ClassVar[str]

    def __post_init__(self) -> None:
        self._check_field("num_qubits", 1)
        self._check_field("nonce", 0, MAX_NONCE)

    def qubits_needed(self, num_bits: int) -> int:
        require_int("num_bits", num_bits, 0)
        return self.num_qubits

    def miss_probability(self, num_bits: int, pass_probability: Callable[[float], float]) -> float:
        """Returns the largest chance that distinct files pass a test that has a fresh nonce.

        Under one nonce the fidelity can be anything, but its mean over nonces is at most
        `max_fidelity`. That mean is the purity of the average fingerprint, which the first layer
        brings down to 1/2 or less and which later layers, being random unitaries, cannot raise.

        Args:
            num_bits: The length of each file, in bits.
            pass_probability: Gives the chance that two states of some fidelity pass the test.
        """
        mean = self.max_fidelity(num_bits)
        if mean == 1:
            return 1.0
        # The worst distribution with that mean takes just two values, one on either side of it.
        low, high = np.linspace(0, mean, 33)[:, np.newaxis], np.linspace(mean, 1, 33)[1:]
        at_low, at_high = (np.vectorize(pass_probability)(values) for values in (low, high))
        worst = (at_low + (at_high - at_low) * (mean - low) / (high - low)).max()
        return (
            pass_probability(mean) if math.isclose(worst, pass_probability(mean)) else float(worst)
        )

    def codebook_seeds(self, sponge: stream.Sponge, codebooks: Iterable[int]) -> Seeds:
        """Returns a file's seed in each numbered codebook, from its `stream.absorb`."""
        labels = (self.label(stream.codebook_nonce(self.nonce, number)) for number in codebooks)
        return np.concatenate([stream.squeeze_seeds([sponge.copy()], label) for label in labels])

    def require_circuit(self) -> None:
        """Refuses a circuit of too many gates. An encoding that is only costed may be any size."""
        if self.gates_needed(0) > MAX_CIRCUIT_GATES:
            raise TooLargeError(
                f"A circuit of {self} has too many gates; the limit is {MAX_CIRCUIT_GATES:,}. "
                f"{self._way_to_fewer_gates()}"
            )

    def require_state_vectors(self) -> None:
        """Refuses an encoding whose state vectors would not fit in memory, or cannot be made."""
        require_states(self.num_qubits, bytes_per_amplitude=48)

    def seeds(self, files: Iterable[Data]) -> Seeds:
        """Returns the 32 bytes from which each file's circuit follows, one row a file."""
        return stream.seeds_of(as_files(files), self.label(self.nonce))

    def label(self, nonce: int) -> str:
        """Returns the text that is hashed after the file, for this family under any nonce."""
        fields = "".join(f" {name}={value}" for name, value in self._parameters().items())
        return f"{self._family} num_qubits={self.num_qubits}{fields} nonce={nonce}"

    def seeded_circuit(self, seed: Seeds, qubits: Iterable[cirq.Qid] | None = None) -> cirq.Circuit:
        """Returns the circuit of the file that has `seed`, a row of `seeds`."""
        register = self._buildable_register(qubits)
        return cirq.Circuit(self._seeded_operations(seed, register))

    def state_vector(self, data: Data) -> npt.NDArray[np.complex128]:
        """Returns the amplitudes of the fingerprint of `data`, in double precision."""
        bits = as_bits(data)
        self.require_state_vectors()
        return self.seeded_state(self.seeds([bits])[0])

    @abc.abstractmethod
    def seeded_state(self, seed: Seeds) -> npt.NDArray[np.complex128]:
        """Returns the state vector of the file that has `seed`, in double precision."""

    @abc.abstractmethod
    def _seeded_operations(
        self, seed: Seeds, qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        """Yields the operations drawn from one seed, touching every qubit."""

    def _parameters(self) -> dict[str, object]:
        """Returns the fields that `label` lists between `num_qubits` and `nonce`."""
        return {}

    def _operations(self, bits: Bits, qubits: Sequence[cirq.Qid]) -> cirq.OP_TREE:
        return self._seeded_operations(self.seeds([bits])[0], qubits)

    def _way_to_fewer_gates(self) -> str:
        """Returns the advice for a circuit that is too large."""
        return "Use fewer qubits."

    def _buildable(self, data: Data) -> Bits:
        self.require_circuit()
        return as_bits(data)

    def _buildable_register(self, qubits: Iterable[cirq.Qid] | None) -> Sequence[cirq.Qid]:
        self.require_circuit()
        return checked_register(qubits, self.num_qubits)

    def _check_field(self, name: str, minimum: int, maximum: int | None = None) -> None:
        # Stored as a Python int, so that a NumPy integer hashes, prints and serialises alike.
        object.__setattr__(self, name, require_int(name, getattr(self, name), minimum, maximum))


class LayeredEncoding(RandomCircuitEncoding):
    """A random-circuit encoding whose gates can be read for many files at once, as arrays."""

    depth: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_field("depth", 0)

    @abc.abstractmethod
    def layers(self, seeds: Seeds) -> list[Layer]:
        """Returns the gates drawn from each seed. The layers' types and shapes are always alike."""

    def require_state_vectors(self) -> None:
        super().require_state_vectors()
        self.require_circuit()

    def seeded_state(self, seed: Seeds) -> npt.NDArray[np.complex128]:
        self.require_circuit()
        warn_if_state_is_slow("numpy", self.gates_needed(0), self.num_qubits)
        return final_state(self.layers(seed[np.newaxis]), self.num_qubits)

    def _way_to_fewer_gates(self) -> str:
        fields: Any = self

        def gates_at(depth: int) -> int:
            return int(dataclasses.replace(fields, depth=depth).gates_needed(0))

        # Even on two qubits, every second layer has a gate.
        depths = range(1, 2 * MAX_CIRCUIT_GATES + 1)
        if deepest := bisect.bisect_right(depths, MAX_CIRCUIT_GATES, key=gates_at):
            return f"Use a depth of at most {deepest:,}, or fewer qubits."
        return super()._way_to_fewer_gates()

    def _parameters(self) -> dict[str, object]:
        return {"depth": self.depth}

    def _seeded_operations(
        self, seed: Seeds, qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        layers = self.layers(seed[np.newaxis])
        return touching_all((op for layer in layers for op in layer.operations(0, qubits)), qubits)


class TemplateEncoding(RandomCircuitEncoding):
    """A random-circuit encoding whose circuits differ only in their angles."""

    def template(self, qubits: Iterable[cirq.Qid] | None = None, prefix: str = "t") -> cirq.Circuit:
        """Returns the circuit of any file, with a symbol for each angle, to be compiled once.

        Args:
            qubits: Where to prepare the fingerprint. The default is `cirq.LineQubit.range(n)`.
            prefix: The symbols are named `{prefix}0`, `{prefix}1`, ... Give each party its own.

        Raises:
            InvalidInputError: If `qubits` are not as many distinct qubits as the fingerprint needs,
                or the gates act on other qubits for each file.
            TooLargeError: If the circuit would have too many gates, or would not fit in memory.
        """
        register = self._buildable_register(qubits)
        what = f"A template with {counted(self._num_angles(), 'angle')}"
        instead = "Use fewer layers, or `circuit` for each file."
        require_memory(_TEMPLATE_BYTES_PER_ANGLE * self._num_angles(), what, instead)
        warn_if_long(_TEMPLATE_SECONDS_PER_ANGLE * self._num_angles(), what, instead)
        return cirq.Circuit(touching_all(self._template(_symbols(prefix), register), register))

    def resolver(self, data: Data, prefix: str = "t") -> cirq.ParamResolver:
        """Returns the values that turn `template()` into the circuit of `data`.

        Args:
            data: The file, in any form that `Data` lists.
            prefix: The prefix that `template` was given.

        Raises:
            InvalidInputError: If the encoding has no template.
            TooLargeError: If the circuit would have too many gates.
        """
        self.require_circuit()
        values = self._template_values(self.seeds([data])[0]).tolist()
        return cirq.ParamResolver({f"{prefix}{i}": value for i, value in enumerate(values)})

    def sweep(self, files: Iterable[Data], prefix: str = "t") -> cirq.Sweep:
        """Returns the resolver of each file in turn, for `run_sweep` or `simulate_sweep`.

        Args:
            files: The files.
            prefix: The prefix that `template` was given.

        Raises:
            InvalidInputError: If the encoding has no template.
            TooLargeError: If the circuit would have too many gates, or the angles of all files
                would not fit in memory.
        """
        self.require_circuit()
        bits, resolvers = as_files(files), []
        what, instead = f"A sweep of {counted(len(bits), 'file')}", "Sweep fewer files at a time."
        require_memory(_RESOLVER_BYTES_PER_ANGLE * self._num_angles() * len(bits), what, instead)
        advance = TimeEstimate(what, instead).stage(len(bits))
        for file in bits:
            resolvers.append(self.resolver(file, prefix))
            advance(1)
        return cirq.ListSweep(resolvers)

    @abc.abstractmethod
    def _num_angles(self) -> int:
        """Returns the number of symbols in the template."""

    @abc.abstractmethod
    def _template(
        self, angles: Iterator[cirq.TParamVal], qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        """Yields the operations, taking each angle in turn from `angles`."""

    @abc.abstractmethod
    def _template_values(self, seed: Seeds) -> npt.NDArray[np.float64]:
        """Returns the angles of one seed, in the order in which `_template` takes them."""


def touching_all(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Operation]:
    """Yields `operations`, then an identity on each qubit they miss, so that Cirq counts it."""
    touched: set[cirq.Qid] = set()
    for operation in operations:
        touched.update(operation.qubits)
        yield operation
    yield from (cirq.I(qubit) for qubit in qubits if qubit not in touched)


def _symbols(prefix: str) -> Iterator[cirq.TParamVal]:
    return (sympy.Symbol(f"{prefix}{index}") for index in itertools.count())
