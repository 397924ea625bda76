"""The options that several commands share, and the objects built from them."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli.output import print_message
from cirq_supercheq.foundation.errors import InvalidInputError

if TYPE_CHECKING:
    import cirq

    from cirq_supercheq.foundation.bits import Bits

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
CLASSICAL_NAMES = ", ".join(CLASSICAL)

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
Explain = Annotated[
    bool, typer.Option("--explain", help="Also print all that the error bounds assume.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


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
    protocol: csq.ClassicalProtocol = look_up("classical protocol", name, CLASSICAL)()
    return protocol


def build_test(name: str) -> "csq.RefereeTest":
    """Returns the referee's test of that name."""
    test: csq.RefereeTest = look_up("test", name, _TESTS)()
    return test


def build_noise(name: str | None) -> "cirq.NoiseModel | None":
    """Returns the noise model of that name, or None."""
    return None if name is None else look_up("noise model", name, _NOISE)()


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
    for name in dict.fromkeys(names):
        # SQLite keeps the log beside the database itself, and not beside a link to it.
        log = f"{os.path.realpath(name) if os.path.islink(name) else name}-wal"
        if os.path.isfile(log) and os.path.getsize(log):
            print_message(
                f"warning: {log} may hold commits that {name} lacks. Checkpoint the database "
                "first, with PRAGMA wal_checkpoint(TRUNCATE)."
            )
    sources = {name: sys.stdin.buffer if name == "-" else Path(name) for name in names}
    if compared and len(sources) == len(names):
        return as_compared(list(sources.values()))
    opened = {name: as_bits(source) for name, source in sources.items()}
    return [opened[name] for name in names]


def require_apart(output: Path | None, file: str) -> None:
    """Refuses an output that is the command's own input."""
    if output is not None and output.exists() and os.path.exists(file) and output.samefile(file):
        raise InvalidInputError(f"--output would overwrite {file} itself. Name another file.")


def look_up(kind: str, name: str, classes: Mapping[str, str]) -> Any:
    """Returns the public class that a name on the command line stands for."""
    if name not in classes:
        raise InvalidInputError(f"There is no {kind} {name}. Choose from {', '.join(classes)}.")
    return getattr(csq, classes[name])
