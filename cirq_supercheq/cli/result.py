"""`supercheq result`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli import options
from cirq_supercheq.cli.output import (
    DIFFERENT,
    TROUBLE,
    print_fine_print,
    print_json,
    print_message,
    print_rows,
    print_text,
    progress_bar,
)
from cirq_supercheq.cli.submit import RemoteHost, print_summary
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.figures import saved_axes
from cirq_supercheq.foundation.printing import printable

_MAX_REASONS = 5


def command(
    job_file: Annotated[
        Path, typer.Argument(metavar="JOBFILE", help="The job file that `submit` wrote.")
    ],
    wait: Annotated[
        bool, typer.Option(help="Wait for the job, or report what is known now.")
    ] = True,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop waiting after this long.")
    ] = None,
    cancel: Annotated[
        bool, typer.Option("--cancel", help="Cancel the circuits that have not finished.")
    ] = False,
    counts: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="Counts of exported circuits: JSON, CSV, a folder, or IBM's result or zip.",
        ),
    ] = None,
    bit_order: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="The order of the bits in --counts: auto, cirq or qiskit."
        ),
    ] = "auto",
    replace: Annotated[
        bool, typer.Option("--replace", help="Let --counts overwrite earlier counts.")
    ] = False,
    error: Annotated[
        float | None,
        typer.Option(help="The largest chance of a wrong verdict; by default as submitted."),
    ] = None,
    mitigate_readout: options.MitigateReadout = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the fidelity matrix as an image.")
    ] = None,
    remote_host: RemoteHost = None,
    explain: options.Explain = False,
    as_json: options.AsJson = False,
) -> None:
    """Fetch, decode or cancel a job, and print its verdicts.

    Counts are saved in the job file, so a finished job needs no key. Exits with 0 if all the files
    are equal, 1 if not, and 2 if a pair has no verdict: unfinished, failed or inconclusive.

    Example: supercheq result supercheq-job.json --plot fidelities.png
    """
    from cirq_supercheq.foundation.validation import require_probability

    if error is not None:
        require_probability("--error", error, exclusive=True)
    if cancel and (counts or plot):
        raise InvalidInputError("--cancel goes with neither --counts nor --plot. Give it alone.")
    job = csq.Job.load(job_file)
    if counts:
        unchecked_order: Any = bit_order.lower()
        job.add_counts(counts, bit_order=unchecked_order, replace=replace)
    elif bit_order != "auto":
        raise InvalidInputError("--bit-order describes imported counts. Add --counts PATH.")
    if job.status.keys() & {"unconfirmed", "queued", "running"}:
        _follow(job, remote_host, cancel=cancel, wait=wait, timeout=timeout)
    print_summary(job)
    state = {"status": job.status, "job_ids": job.job_ids}
    if cancel:
        if as_json:
            print_json(state)
        else:
            print(job.summary()["status"])
        return
    with progress_bar("Judging"):
        result = job.result(error, mitigate_readout=mitigate_readout)
    if as_json:
        print_json(state | result.to_dict())
    else:
        _print_verdicts(result)
        if explain:
            print_fine_print(result.verdicts.values())
    if plot is not None:
        with saved_axes(plot, (6, 5)) as ax:
            result.plot(ax)
    if result.undecided:
        _print_reasons(result)
        raise typer.Exit(TROUBLE)
    if not all(result.verdicts.values()):
        raise typer.Exit(DIFFERENT)


def _follow(
    job: "csq.Job", remote_host: str | None, *, cancel: bool, wait: bool, timeout: float | None
) -> None:
    from cirq_supercheq.jobs.superstaq.service import open_service

    service = open_service(job.api_version or "v0.2.0", remote_host)
    if cancel:
        job.cancel(service)
        return
    job.refresh(service)
    if wait and job.status.keys() & {"queued", "running"}:
        print_message(f"Waiting: {job.summary()['status']}. Ctrl-C leaves the job running.")
        with progress_bar("Waiting") as progress:
            job.wait(service, timeout=timeout, progress=progress)


def _print_verdicts(result: "csq.JobResult") -> None:
    if len(result.names) == 2 and result.verdicts:
        print_text(result.verdict())
        if (0, 1) in result.estimates:
            print_rows({"measured": str(result.estimates[0, 1])}, indent="  ")
        for note in result.notes:
            print_text(printable(note))
        return
    print_text(result)


def _print_reasons(result: "csq.JobResult") -> None:
    # One failed calibration circuit leaves many pairs undecided for the same reason.
    first_pair: dict[str, tuple[int, int]] = {}
    for pair, reason in result.undecided.items():
        first_pair.setdefault(str(reason), pair)
    for text, (i, j) in list(first_pair.items())[:_MAX_REASONS]:
        print_message(f"No verdict on {result.names[i]} and {result.names[j]}. {text}")
    if len(first_pair) > _MAX_REASONS:
        print_message(f"--json lists the reasons for all {len(result.undecided)} undecided pairs.")
