"""Each party's channel to the referee."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.serialization import JsonValue
from cirq_supercheq.foundation.validation import require_flag, require_probability
from cirq_supercheq.link.bch import Words
from cirq_supercheq.link.codes import AUTO, code_name


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Link(JsonValue):
    """The channel from a party to the referee. Alice and Bob each have one, and the two are alike.

    A simulation gives each qubit X, Y or Z with equal chances. A verdict assumes less: "equal"
    holds under any Pauli noise, and "different" on any link whose errors and losses are
    independent for each qubit, and no more frequent than stated.

    >>> Link(error=0.01, code=(127, 43))
    csq.Link(error=0.01, loss=0.0, twirl=False, code='[[127,43,13]]')

    Attributes:
        error: The chance that a qubit which arrives has had an error. It covers everything from
            the sender's finished fingerprint to the referee's bits, the referee's gates and
            readout included.
        loss: The chance that a qubit does not arrive. The referee knows which did not.
        twirl: Whether the sender applies a random Pauli to each qubit, and tells the referee in
            two bits. That makes any noise Pauli noise.
        code: The code in which fingerprints are sent: "auto" for the one that sends least, "bare"
            for none, or a quantum BCH code such as "[[127,43,13]]".
    """

    error: float
    loss: float
    twirl: bool
    code: str

    def __init__(
        self,
        error: float = 0.01,
        loss: float = 0.0,
        twirl: bool = False,
        code: str | Sequence[int] | None = AUTO,
    ) -> None:
        """Checks the attributes. A code may also be given as (127, 43), and "bare" as None.

        Raises:
            InvalidInputError: If `error` or `loss` is not in [0, 1), or there is no such code.
        """
        object.__setattr__(self, "error", _require_below_one("error", error))
        object.__setattr__(self, "loss", _require_below_one("loss", loss))
        object.__setattr__(self, "twirl", require_flag("twirl", twirl))
        object.__setattr__(self, "code", code_name(code))

    def cost_of(self, num_qubits: int) -> int:
        """Returns the qubits sent plus the classical bits, of which a twirl adds two per qubit."""
        return num_qubits * (3 if self.twirl else 1)


def require_link(link: object) -> Link:
    """Returns `link` if it is one."""
    if not isinstance(link, Link):
        raise InvalidInputError(f"link must be a link such as Link(error=0.01), not {link!r:.60}.")
    return link


def on_either_link(chance: float) -> float:
    """Returns the chance that an event hits Alice's qubit, or Bob's at the same position."""
    return chance * (2 - chance)


def net_error(error: float) -> float:
    """Returns the chance that the two simulated errors at one position do not cancel."""
    return error * (2 - 4 * error / 3)


def draw_flips(link: Link, blocks: int, length: int, rng: np.random.Generator) -> Words:
    """Returns the referee's bits that the two links' errors flip, in a row for each block.

    A Z on either qubit flips the position's bit in the first half, and an X that in the second.
    """
    erred = rng.random((blocks, length)) < net_error(link.error)
    paulis = erred * rng.integers(1, 4, erred.shape, np.uint8)
    return np.hstack([paulis & 1, paulis >> 1]).view(bool)


def draw_losses(link: Link, blocks: int, length: int, rng: np.random.Generator) -> Words:
    """Returns the positions at which a qubit of either party is lost, in a row for each block."""
    return rng.random((blocks, length)) < on_either_link(link.loss)


def describe_link(link: Link) -> str:
    """Returns a link's figures in words.

    >>> describe_link(Link(0.01, 0.05, twirl=True))
    'error 0.01, loss 0.05, twirled'
    """
    loss = f", loss {link.loss:g}" if link.loss else ""
    return f"error {link.error:g}{loss}{', twirled' if link.twirl else ''}"


def _require_below_one(name: str, value: object) -> float:
    try:
        if (chance := require_probability(name, value)) < 1:
            return chance + 0.0  # Not a negative zero.
    except InvalidInputError:
        pass
    raise InvalidInputError(
        f"A link's {name} must be at least 0 and less than 1, such as 0.01, not {value!r:.60}."
    )
