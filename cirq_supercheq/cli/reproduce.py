"""`supercheq reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli import options
from cirq_supercheq.cli.output import print_json, print_text, progress_bar
from cirq_supercheq.foundation.printing import printable


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write the report.")
    ] = Path("supercheq-report"),
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Run just this study: costs, examples, depth, gap, swap-test, overlaps, ibm, "
            "diraq, break-even or measurements. May be repeated.",
        ),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run every depth and file count, not a selection.")
    ] = False,
    files: Annotated[
        list[Path] | None,
        typer.Option(
            "--file",
            metavar="FILE",
            help="Add this file's size to the table of costs. May be repeated.",
        ),
    ] = None,
    calibrations: Annotated[
        list[Path] | None,
        typer.Option(
            "--calibration",
            metavar="FILE",
            help="Set the layer fidelities in IBM's JSON beside our model. May be repeated.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="Seeds the simulated measurements.")] = 0,
    as_json: options.AsJson = False,
) -> None:
    """Simulate the paper's studies, and write a report.

    The report is an HTML page, with its figures as PNG and their data as CSV.

    Example: supercheq reproduce --only depth --output report
    """
    with progress_bar("Reproducing") as progress:
        outcome = csq.studies.reproduce(
            output,
            only=only or (),
            full=full,
            seed=seed,
            files=files or (),
            calibrations=calibrations or (),
            progress=progress,
        )
    if as_json:
        print_json(outcome.to_dict())
        return
    for study in outcome.studies.values():
        print_text(f"{study}\n")
    print_text(
        printable(f"Our own figures are computed or simulated. The report is {outcome.report}")
    )
