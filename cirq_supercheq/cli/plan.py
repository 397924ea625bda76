"""`supercheq plan`."""

import os
from pathlib import Path
from typing import Annotated

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli import options
from cirq_supercheq.cli.output import print_json, print_text, progress_bar
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.figures import saved_axes
from cirq_supercheq.foundation.sizes import parse_bits

_BITS_IN_2_EIB = 1 << 64


def command(
    size: Annotated[
        list[str],
        typer.Argument(
            metavar="SIZE", help="A file, or a size such as 1GiB, 10 MB, 4096 (bytes) or 15 bits."
        ),
    ],
    error: options.Error = 1e-6,
    device: options.DeviceName = None,
    as_job: Annotated[
        bool, typer.Option("--as-job", help="With --device: plan a job for the real machine.")
    ] = False,
    incremental: Annotated[
        bool, typer.Option("--incremental", help="Consider only protocols with cheap updates.")
    ] = False,
    max_qubits: Annotated[
        int | None, typer.Option(help="Consider only fingerprints of at most so many qubits.")
    ] = None,
    physical_error: Annotated[
        float | None,
        typer.Option(help="Estimate the surface-code machines for gates with this error rate."),
    ] = None,
    max_physical_qubits: Annotated[
        int | None, typer.Option(help="Take the fastest machines of at most so many qubits.")
    ] = None,
    link_error: options.LinkError = None,
    link_loss: options.LinkLoss = None,
    link_code: options.LinkCode = None,
    link_twirl: options.LinkTwirl = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Plot cost against file size or link error: .png, .svg or .pdf."
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what every protocol costs for a file size.

    It names the cheapest, and over a link the smallest file on which quantum fingerprints win.
    With --device it says instead whether that machine is likely to reach a verdict, and with what
    circuits: those of `compare`, or with --as-job those of `submit`. Write ./4096 for a file whose
    name reads as a size.

    Example: supercheq plan 1MiB --link-error 0.01 --physical-error 1e-3
    """
    num_bits = _size_or_file(" ".join(size))
    show = print_json if as_json else print_text
    link = options.build_link(link_error, link_loss, link_code, link_twirl)
    if (hardware := options.build_device(device)) is not None:
        if incremental or {max_qubits, physical_error, max_physical_qubits, link, plot} != {None}:
            raise InvalidInputError(
                "--device goes only with --error, --as-job and --json. Leave the other options out."
            )
        with progress_bar("Rehearsing"):
            outlook = csq.forecast(num_bits, hardware, error=error, as_job=as_job)
            shown = outlook.to_dict() if as_json else str(outlook)
        show(shown)
        return
    if as_job:
        raise InvalidInputError("--as-job plans for a machine. Add --device, such as sqale.")
    with progress_bar("Planning"):
        plan = csq.plan(
            num_bits,
            error,
            incremental=incremental,
            max_qubits=max_qubits,
            physical_error=physical_error,
            link=link,
            max_physical_qubits=max_physical_qubits,
        )
        shown = plan.to_dict() if as_json else str(plan)
    show(shown)
    if plot is not None:
        with saved_axes(plot, size=(9, 5)) as ax:
            plan.plot(ax)


def _size_or_file(text: str) -> int | Path:
    try:
        num_bits = parse_bits(text)
    except InvalidInputError:
        if os.path.exists(text):
            return Path(text)
        raise InvalidInputError(
            f"{text} is neither a file nor a size. Write a size like 1GiB, 4096 or '15 bits'."
        ) from None
    if num_bits >= _BITS_IN_2_EIB:
        raise InvalidInputError(
            f"A size must be under 2 EiB, and {text} is not. Give a smaller one."
        )
    return num_bits
