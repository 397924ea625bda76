"""A referee that is told nothing but the two messages."""

from cirq_supercheq.classical.base import Sha256Protocol, WholeFileProtocol
from cirq_supercheq.classical.message import ALICE, Message
from cirq_supercheq.classical.row_column import RowColumnProtocol
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.referee.verdict import Verdict

_PROTOCOLS = {
    protocol._wire_id: protocol
    for protocol in (RowColumnProtocol(), Sha256Protocol(), WholeFileProtocol())
}


def judge_messages(first: bytes, second: bytes, names: tuple[str, str]) -> Verdict:
    """Returns the verdict on a message from each party, under the protocol that made them.

    They may come in either order. Errors call them by their `names`.
    """
    one, other = map(Message.from_bytes, (first, second), names)
    for message, name in zip((one, other), names, strict=True):
        if message.protocol not in _PROTOCOLS:
            raise InvalidInputError(
                f"{name} was made by a protocol that this release lacks. Upgrade cirq-supercheq."
            )
    protocol, both = _PROTOCOLS[one.protocol], " and ".join(names)
    if one.protocol != other.protocol:
        raise InvalidInputError(
            f"{both} were made by {protocol} and {_PROTOCOLS[other.protocol]}. Make both with the "
            "same --encoding."
        )
    if one.sender == other.sender:
        party, absent = ("Alice", "bob") if one.sender == ALICE else ("Bob", "alice")
        raise InvalidInputError(f"{both} are both {party}'s. Make one with --party {absent}.")
    return protocol.referee(*((first, second) if one.sender == ALICE else (second, first)))
