"""The steps of a classical protocol, and the two plain ones: a hash, and the file itself."""

import abc
import dataclasses
import hashlib
from typing import ClassVar, NamedTuple

import numpy as np

from cirq_supercheq.classical.message import ALICE, BOB, Message
from cirq_supercheq.foundation.bits import Bits, Data, as_bits
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.validation import require_probability
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.verdict import Verdict


class Parameters(NamedTuple):
    """The choices on which Alice and Bob must agree, beyond the protocol."""

    field_degree: int = 0
    rounds: int = 1


class ClassicalProtocol(JsonValue, abc.ABC):
    """A protocol whose messages are bytes, so that its three steps can run on three machines.

    >>> protocol = Sha256Protocol()
    >>> protocol.referee(protocol.alice_message(b"same"), protocol.bob_message(b"same")).equal
    True

    Attributes:
        guarantee: What the error bound rests on. It starts with "proven" or "assumed".
        incremental: Whether a message can be updated in constant time when a bit flips.
    """

    guarantee: ClassVar[str] = "proven"
    incremental: ClassVar[bool] = False
    _fine_print: ClassVar[str] = ""
    _wire_id: ClassVar[int]

    def alice_message(self, data: Data, error: float = 1e-6, seed: int | None = None) -> bytes:
        """Returns the message that Alice sends to the referee.

        Args:
            data: Her file, in any form that `Data` lists.
            error: The largest chance of a false "equal". Bob must use the same.
            seed: For tests only: the bound needs random choices that nobody can foresee.
        """
        return self._message(ALICE, as_bits(data), error, seed)

    def bob_message(self, data: Data, error: float = 1e-6, seed: int | None = None) -> bytes:
        """Returns the message that Bob sends to the referee.

        Args:
            data: His file, in any form that `Data` lists.
            error: The largest chance of a false "equal". Alice must use the same.
            seed: For tests only: the bound needs random choices that nobody can foresee.
        """
        return self._message(BOB, as_bits(data), error, seed)

    def referee(self, from_alice: bytes, from_bob: bytes) -> Verdict:
        """Returns the verdict on two messages.

        Args:
            from_alice: The result of `alice_message`.
            from_bob: The result of `bob_message`.

        Raises:
            InvalidInputError: If a message is damaged or from another protocol, or the two were
                made for different errors.
        """
        alice, bob = self._read(from_alice, ALICE), self._read(from_bob, BOB)
        if alice.num_bits != bob.num_bits:
            return Verdict.from_lengths(self, alice.num_bits, bob.num_bits)
        parameters = Parameters(alice.field_degree, alice.rounds)
        if parameters != (bob.field_degree, bob.rounds):
            raise InvalidInputError(
                "The two messages were made with different parameters. Make both with the same "
                "error (--error)."
            )
        passes = self._passes(alice, bob)
        return Verdict(
            equal=passes == parameters.rounds,
            encoding=self,
            num_bits=alice.num_bits,
            num_qubits=self.bits_a_round(alice.num_bits, parameters),
            copies=parameters.rounds,
            passes=passes,
            threshold=parameters.rounds,
            error_bound=self.error_bound(alice.num_bits, parameters),
            guarantee=self.guarantee,
            fine_print=self._fine_print,
            method="classical: the real messages were compared, and nothing was simulated",
            classical=True,
        )

    def parameters(self, num_bits: int, error: float) -> Parameters:
        """Returns the field size and the rounds that send the fewest bits within `error`."""
        return Parameters()

    def bits_sent(self, num_bits: int, error: float) -> int:
        """Returns the bits that each party sends, without the message's header and checksum.

        Args:
            num_bits: The length of each file, in bits.
            error: The largest chance of a false "equal".
        """
        parameters = self.parameters(num_bits, error)
        return parameters.rounds * self.bits_a_round(num_bits, parameters)

    @abc.abstractmethod
    def bits_a_round(self, num_bits: int, parameters: Parameters) -> int:
        """Returns the bits that each party sends in one round, without header and checksum."""

    @abc.abstractmethod
    def error_bound(self, num_bits: int, parameters: Parameters) -> float:
        """Returns the largest chance that distinct files are called equal."""

    @abc.abstractmethod
    def _payload(
        self, sender: int, bits: Bits, parameters: Parameters, rng: np.random.Generator
    ) -> bytes:
        """Returns the sender's fingerprints for all rounds, packed."""

    def _passes(self, alice: Message, bob: Message) -> int:
        return int(alice.payload == bob.payload)

    def _allows(self, parameters: Parameters) -> bool:
        return parameters == Parameters()

    def _message(self, sender: int, bits: Bits, error: float, seed: int | None) -> bytes:
        require_probability("error", error, exclusive=True)
        parameters = self.parameters(bits.num_bits, error)
        # The coins must be private, even if both parties are given one seed.
        payload = self._payload(sender, bits, parameters, seeded_generator(seed, stream=sender))
        return Message(self._wire_id, sender, bits.num_bits, *parameters, payload).to_bytes()

    def _read(self, data: bytes, sender: int) -> Message:
        name = ("Alice's message", "Bob's message")[sender]
        message = Message.from_bytes(data, name)
        if message.protocol != self._wire_id:
            raise InvalidInputError(f"{name} was not made by {self}. Agree on one protocol.")
        if message.sender != sender:
            raise InvalidInputError(
                f"{name} was made for the other party. Pass an `alice_message`, then a "
                "`bob_message`."
            )
        parameters = Parameters(message.field_degree, message.rounds)
        if not self._allows(parameters) or len(message.payload) != self._payload_bytes(message):
            raise InvalidInputError(f"{name} does not match its own header. Make it again.")
        return message

    def _payload_bytes(self, message: Message) -> int:
        """Returns the length that a message's header implies for its payload."""
        parameters = Parameters(message.field_degree, message.rounds)
        return (message.rounds * self.bits_a_round(message.num_bits, parameters) + 7) // 8


@dataclasses.dataclass(frozen=True, repr=False)
class Sha256Protocol(ClassicalProtocol):
    """Each party sends the SHA-256 digest of its file. Colliding files exist, but none is known."""

    guarantee: ClassVar[str] = "assumed from the collision resistance of SHA-256"
    _fine_print: ClassVar[str] = (
        "Distinct files with the same digest exist, but nobody is known to have found two."
    )
    _wire_id: ClassVar[int] = 1

    def bits_a_round(self, num_bits: int, parameters: Parameters) -> int:
        return 8 * hashlib.sha256().digest_size

    def error_bound(self, num_bits: int, parameters: Parameters) -> float:
        return 2.0 ** -self.bits_a_round(num_bits, parameters)

    def _payload(
        self, sender: int, bits: Bits, parameters: Parameters, rng: np.random.Generator
    ) -> bytes:
        digest = hashlib.sha256()
        for chunk in bits.chunks():
            digest.update(chunk)
        return digest.digest()


@dataclasses.dataclass(frozen=True, repr=False)
class WholeFileProtocol(ClassicalProtocol):
    """Each party sends its file."""

    incremental: ClassVar[bool] = True
    _wire_id: ClassVar[int] = 2

    def bits_a_round(self, num_bits: int, parameters: Parameters) -> int:
        return num_bits

    def error_bound(self, num_bits: int, parameters: Parameters) -> float:
        return 0.0

    def _payload(
        self, sender: int, bits: Bits, parameters: Parameters, rng: np.random.Generator
    ) -> bytes:
        return bits.packed()
