"""The options that describe an encoding, which four commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli.options import look_up
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError

_ENCODINGS = {
    "graph": "GraphEncoding",
    "hypergraph": "HypergraphEncoding",
    "qudit": "QuditHypergraphEncoding",
    "code": "CodeEncoding",
    "neutral-atom": "NeutralAtomEncoding",
    "haar": "HaarEncoding",
    "brickwork": "BrickworkEncoding",
    "local-random": "LocalRandomEncoding",
    "quantum-volume": "QuantumVolumeEncoding",
}
NAMES = ", ".join(_ENCODINGS)
# Far past any order that can tell files apart. One gate acts on this many qubits.
_HIGHEST_ORDER = 1000

EncodingName = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help=f"One of {NAMES}.")
]


@dataclasses.dataclass(frozen=True)
class EncodingOptions:
    """The flags beside --encoding. Each sets the encoding's field of that name."""

    order: Annotated[
        int | None, typer.Option(help="Vertices in a hyperedge; 2 gives graph states.")
    ] = None
    digit_bits: Annotated[
        int | None, typer.Option(help="Qubits in a vertex of the qudit encoding.")
    ] = None
    field_bits: Annotated[
        int | None,
        typer.Option(help="Bits of the code encoding's field; more keep files further apart."),
    ] = None
    pauli_proof: Annotated[
        bool, typer.Option("--pauli-proof", help="The code encoding whose bound holds over a link.")
    ] = False
    qubits: Annotated[int | None, typer.Option(help="Qubits of a random-circuit encoding.")] = None
    depth: Annotated[int | None, typer.Option(help="Layers of a random-circuit encoding.")] = None
    connectivity: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Which atoms neutral-atom entangles: grid or all."),
    ] = None
    nonce: Annotated[
        int | None, typer.Option(help="Picks another mapping from files to random circuits.")
    ] = None

    def build(
        self,
        name: str | None,
        *,
        also: Mapping[str, str] | None = None,
        num_bits: int | None = None,
        error: float = 1e-6,
        test: "csq.RefereeTest | None" = None,
        link: "csq.Link | None" = None,
    ) -> "csq.Encoding | None":
        """Returns the encoding that the options describe, or None if none of them is given.

        `also` gives further names, each with the public class that it stands for. Given the file's
        `num_bits`, a qudit encoding takes the order and digit size, of those left open, that send
        the fewest qubits at that `error` and under that `test`. Over a `link` the code encoding is
        the Pauli-proof one, and its field is chosen likewise.
        """
        flags = dataclasses.asdict(self) | {"pauli_proof": self.pauli_proof or None}
        if self.order is not None and self.order > _HIGHEST_ORDER:
            raise TooLargeError(
                f"--order is at most {_HIGHEST_ORDER:,}. Leave it out for the order that sends the "
                "fewest qubits."
            )
        if self.connectivity not in (None, "grid", "all"):
            raise InvalidInputError(
                f"There is no connectivity {self.connectivity}. Choose grid or all."
            )
        given = {flag: value for flag, value in flags.items() if value is not None}
        if name is None:
            if not given:
                return None
            name = "neutral-atom" if self.order is None else "hypergraph"
            if self.digit_bits is not None:
                name = "qudit"
            if self.field_bits is not None or self.pauli_proof:
                name = "code"
        if name in ("graph", "hypergraph") and self.order == 2:
            name = "graph"
            del given["order"]
        family = look_up("encoding", name, {**_ENCODINGS, **(also or {})})
        fields = {field.name for field in dataclasses.fields(family) if field.init}
        arguments = {}
        for flag, value in given.items():
            field = "num_qubits" if flag == "qubits" else flag
            if field not in fields:
                raise InvalidInputError(
                    f"--{flag.replace('_', '-')} does not apply to the {name} encoding. Leave it "
                    "out."
                )
            arguments[field] = value
        if name == "code" and link is not None:
            arguments["pauli_proof"] = True
        encoding: csq.Encoding = family(**arguments)
        if name not in ("code", "qudit") or num_bits is None:
            return encoding
        from cirq_supercheq.experiment.links.choice import best_member
        from cirq_supercheq.experiment.rules.link import Limits
        from cirq_supercheq.protocol.qudit_choice import cheapest_qudits

        if link is not None:
            return best_member(name, arguments, num_bits, link, Limits(error)) or encoding
        if name == "code":
            return encoding
        cross_checked = isinstance(test, csq.CrossCheckTest)
        return cheapest_qudits(
            num_bits,
            error,
            cross_checked=cross_checked,
            order=self.order,
            digit_bits=self.digit_bits,
        )


def with_encoding_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command each of these flags, in place of its parameter `shape: EncodingOptions`."""
    flags = inspect.signature(EncodingOptions).parameters
    parameters = [
        parameter
        for name, own in inspect.signature(command).parameters.items()
        for parameter in (flags.values() if name == "shape" else [own])
    ]

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        command(shape=EncodingOptions(**{name: given.pop(name) for name in flags}), **given)

    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


NONE_GIVEN = EncodingOptions()
