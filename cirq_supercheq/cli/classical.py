"""`supercheq message` and `supercheq referee`: a classical protocol between machines."""

import enum
import sys
from pathlib import Path
from typing import Annotated

import typer

from cirq_supercheq.cli import options
from cirq_supercheq.cli.output import (
    DIFFERENT,
    print_fine_print,
    print_json,
    print_text,
    progress_bar,
)
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.files import write_atomically
from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.sizes import format_bits, format_bytes


class Party(enum.StrEnum):
    """The two holders of a file."""

    ALICE = "alice"
    BOB = "bob"


def message(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="This machine's file; - is standard input.")
    ],
    party: Annotated[
        Party,
        typer.Option(case_sensitive=False, help="One machine is alice, and the other is bob."),
    ],
    output: options.Output = None,
    encoding: Annotated[
        str,
        typer.Option(metavar="NAME", help=f"The classical protocol: {options.CLASSICAL_NAMES}."),
    ] = "row-column",
    error: options.Error = 1e-6,
    bits: options.AsBits = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="With --output: describe the message as JSON.")
    ] = False,
) -> None:
    """Write a file's classical fingerprint, to send to a referee.

    Each machine runs this on its own file, with the same --encoding and --error. Either of them,
    or a third, then runs `supercheq referee` on the two messages. Nothing is simulated.

    Example: supercheq message replica.db --party alice -o alice.msg
    """
    if output is None and (as_json or sys.stdout.isatty()):
        clash = "share standard output with --json" if as_json else "be shown on a terminal"
        raise InvalidInputError(f"A message is binary, and cannot {clash}. Add --output FILE.")
    options.require_apart(output, file)
    (data,) = options.open_files([file], bits)
    with progress_bar("Fingerprinting"):
        protocol = options.build_classical(encoding)
        write = protocol.alice_message if party is Party.ALICE else protocol.bob_message
        content = write(data, error)
    if output is None:
        sys.stdout.buffer.write(content)
        return
    write_atomically(output, content)
    if as_json:
        source = {"file": file, "num_bits": data.num_bits, "party": party}
        print_json(
            source | {"encoding": str(protocol), "output": str(output), "bytes": len(content)}
        )
    elif Path(output).is_file():
        sizes = f"{format_bytes(len(content))} for a file of {format_bits(data.num_bits)}"
        print_text(printable(f"Wrote {party.title()}'s message to {output}: {sizes}."), sys.stderr)


def referee(
    first: Annotated[str, typer.Argument(metavar="MESSAGE", help="Alice's; - is standard input.")],
    second: Annotated[str, typer.Argument(metavar="MESSAGE", help="Bob's. Either may come first.")],
    explain: options.Explain = False,
    as_json: options.AsJson = False,
) -> None:
    """Say whether two files are equal, from their messages alone.

    The messages come from `supercheq message`, and name their own protocol. Exits with 0 if the
    files are equal, 1 if not, and 2 on trouble.

    Example: supercheq referee alice.msg bob.msg
    """
    one, other = (data.packed() for data in options.open_files([first, second]))
    from cirq_supercheq.classical.referee import judge_messages

    verdict = judge_messages(one, other, (first, second))
    if as_json:
        print_json({"messages": [first, second], **verdict.to_dict()})
    else:
        print_text(verdict)
        if explain:
            print_fine_print([verdict])
    if not verdict.equal:
        raise typer.Exit(DIFFERENT)
