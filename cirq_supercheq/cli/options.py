"""The options that several commands share, and the objects built from them."""

import dataclasses
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cirq_supercheq as csq
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError

if TYPE_CHECKING:
    import cirq

    from cirq_supercheq.foundation.bits import Bits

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
_TESTS = {
    "destructive": "DestructiveSwapTest",
    "cross-check": "CrossCheckTest",
    "standard": "StandardSwapTest",
    "interference": "InterferenceTest",
}
_NOISE = {"pauli": "PauliNoise", "thermal": "ThermalNoise", "coherent": "CoherentNoise"}
CLASSICAL = {
    "row-column": "RowColumnProtocol",
    "sha256": "Sha256Protocol",
    "whole-file": "WholeFileProtocol",
}
# Far past any order that can tell files apart. One gate acts on this many qubits.
_HIGHEST_ORDER = 1000
ENCODING_NAMES = ", ".join(_ENCODINGS)
CLASSICAL_NAMES = ", ".join(CLASSICAL)

EncodingName = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help=f"One of {ENCODING_NAMES}.")
]
Order = Annotated[int | None, typer.Option(help="Vertices in a hyperedge; 2 gives graph states.")]
DigitBits = Annotated[int | None, typer.Option(help="Qubits in a vertex of the qudit encoding.")]
FieldBits = Annotated[
    int | None,
    typer.Option(help="Bits of the code encoding's field; more keep files further apart."),
]
PauliProof = Annotated[
    bool, typer.Option("--pauli-proof", help="The code encoding whose bound holds over a link.")
]
Qubits = Annotated[int | None, typer.Option(help="Qubits of a random-circuit encoding.")]
Depth = Annotated[int | None, typer.Option(help="Layers of a random-circuit encoding.")]
Connectivity = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Which atoms neutral-atom entangles: grid or all."),
]
Nonce = Annotated[
    int | None, typer.Option(help="Picks another mapping from files to random circuits.")
]
DeviceName = Annotated[
    str | None,
    typer.Option(
        "--device",
        metavar="NAME",
        help="A name from `supercheq devices`, or an IBM calibration as JSON or CSV.",
    ),
]
NoiseName = Annotated[
    str | None,
    typer.Option(
        "--noise", metavar="NAME", help=f"A noise model of the paper: {', '.join(_NOISE)}."
    ),
]
LinkError = Annotated[
    float | None, typer.Option(help="The chance that a qubit errs on its way to the referee.")
]
LinkLoss = Annotated[
    float | None, typer.Option(help="The chance that a qubit is lost on its way, and known to be.")
]
LinkCode = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The link's code: auto, bare, or one such as 127,43."),
]
LinkTwirl = Annotated[
    bool,
    typer.Option("--link-twirl", help="Drop the assumption of Pauli noise, for two bits a qubit."),
]
Error = Annotated[float, typer.Option(help="The largest chance of a wrong verdict.")]
MitigateReadout = Annotated[
    bool, typer.Option("--mitigate-readout", help="Correct for the device's readout errors.")
]
Seed = Annotated[int | None, typer.Option(help="Makes the simulated measurements repeatable.")]
AsBits = Annotated[
    bool, typer.Option("--bits", help="Take strings of 0 and 1 in place of file names.")
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def build_encoding(
    name: str | None,
    *,
    order: int | None = None,
    digit_bits: int | None = None,
    field_bits: int | None = None,
    pauli_proof: bool = False,
    qubits: int | None = None,
    depth: int | None = None,
    connectivity: str | None = None,
    nonce: int | None = None,
    also: Mapping[str, str] | None = None,
    num_bits: int | None = None,
    error: float = 1e-6,
    test: "csq.RefereeTest | None" = None,
    link: "csq.Link | None" = None,
) -> "csq.Encoding | None":
    """Returns the encoding that the options describe, or None if none of them is given.

    `also` gives further names, each with the public class that it stands for. Given the file's
    `num_bits`, a qudit encoding takes the order and digit size, of those left open, that send the
    fewest qubits at that `error` and under that `test`. Over a `link` the code encoding is the
    Pauli-proof one, and its field is chosen likewise.
    """
    flags = {
        "order": order,
        "digit_bits": digit_bits,
        "field_bits": field_bits,
        "pauli_proof": pauli_proof or None,
        "qubits": qubits,
        "depth": depth,
        "connectivity": connectivity,
        "nonce": nonce,
    }
    if order is not None and order > _HIGHEST_ORDER:
        raise TooLargeError(
            f"--order is at most {_HIGHEST_ORDER:,}. Leave it out for the order that sends the "
            "fewest qubits."
        )
    if connectivity not in (None, "grid", "all"):
        raise InvalidInputError(f"There is no connectivity {connectivity}. Choose grid or all.")
    given = {flag: value for flag, value in flags.items() if value is not None}
    if name is None:
        if not given:
            return None
        name = "neutral-atom" if order is None else "hypergraph"
        if digit_bits is not None:
            name = "qudit"
        if field_bits is not None or pauli_proof:
            name = "code"
    if name in ("graph", "hypergraph") and order == 2:
        name = "graph"
        del given["order"]
    family = _look_up("encoding", name, {**_ENCODINGS, **(also or {})})
    fields = {field.name for field in dataclasses.fields(family) if field.init}
    arguments = {}
    for flag, value in given.items():
        field = "num_qubits" if flag == "qubits" else flag
        if field not in fields:
            raise InvalidInputError(
                f"--{flag.replace('_', '-')} does not apply to the {name} encoding. Leave it out."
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
        num_bits, error, cross_checked=cross_checked, order=order, digit_bits=digit_bits
    )


def build_link(
    error: float | None, loss: float | None, code: str | None, twirl: bool
) -> "csq.Link | None":
    """Returns the link that the options describe, or None if none of them is given."""
    if error is None and loss is None:
        if code is not None or twirl:
            raise InvalidInputError("Say how noisy the link is, as with --link-error 0.01.")
        return None
    return csq.Link(error or 0.0, loss or 0.0, twirl, "auto" if code is None else code)


def build_classical(name: str) -> "csq.ClassicalProtocol":
    """Returns the classical protocol of that name."""
    protocol: csq.ClassicalProtocol = _look_up("classical protocol", name, CLASSICAL)()
    return protocol


def build_test(name: str) -> "csq.RefereeTest":
    """Returns the referee's test of that name."""
    test: csq.RefereeTest = _look_up("test", name, _TESTS)()
    return test


def build_noise(name: str | None) -> "cirq.NoiseModel | None":
    """Returns the noise model of that name, or None."""
    return None if name is None else _look_up("noise model", name, _NOISE)()


def build_device(name: str | None) -> "csq.CalibratedDevice | None":
    """Returns the device of that name, or None."""
    if name is None:
        return None
    from supercheq_devices.machines.catalogue import device_named

    return device_named(name)


def open_files(
    names: Sequence[str], bits: bool | None = None, *, compared: bool = False
) -> "list[Bits]":
    """Returns the named files, with "-" for standard input. A pipe named twice is read once.

    Args:
        names: The command's arguments.
        bits: Whether those are the bits themselves; None if the command has no --bits.
        compared: Whether a stream may be left unfinished once it is the longest.
    """
    from cirq_supercheq.foundation.bits import as_bits, as_compared

    for name in names:
        is_bit_string = not name.strip("01")
        if bits and not is_bit_string:
            raise InvalidInputError(
                f"--bits takes strings of 0 and 1, and {name[:40]} is not one. To name files, "
                "leave --bits out."
            )
        if bits is False and name and is_bit_string and not os.path.lexists(name):
            raise InvalidInputError(f"There is no file {name[:40]}. If these are bits, add --bits.")
    if bits:
        return [as_bits(name) for name in names]
    sources = {name: sys.stdin.buffer if name == "-" else Path(name) for name in names}
    if compared and len(sources) == len(names):
        return as_compared(list(sources.values()))
    opened = {name: as_bits(source) for name, source in sources.items()}
    return [opened[name] for name in names]


def require_apart(output: Path | None, file: str) -> None:
    """Refuses an output that is the command's own input."""
    if output is not None and output.exists() and os.path.exists(file) and output.samefile(file):
        raise InvalidInputError(f"--output would overwrite {file} itself. Name another file.")


def _look_up(kind: str, name: str, classes: dict[str, str]) -> Any:
    if name not in classes:
        raise InvalidInputError(f"There is no {kind} {name}. Choose from {', '.join(classes)}.")
    return getattr(csq, classes[name])
