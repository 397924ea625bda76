"""`supercheq submit`."""

import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli import options
from cirq_supercheq.cli.encoding_options import (
    NONE_GIVEN,
    EncodingName,
    EncodingOptions,
    with_encoding_options,
)
from cirq_supercheq.cli.output import (
    print_json,
    print_message,
    print_rows,
    print_text,
    progress_bar,
)
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.sizes import counted

if TYPE_CHECKING:
    import cirq_superstaq as css

RemoteHost = Annotated[
    str | None,
    typer.Option(metavar="URL", help="Superstaq's address; by default SUPERSTAQ_REMOTE_HOST."),
]


@with_encoding_options
def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE", help="Two files, or more for all their pairs.")
    ],
    bits: options.AsBits = False,
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Superstaq target, such as cq_sqale_qpu.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="dry-run or noise-sim: Superstaq simulates the target."),
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write the circuits here in place of sending them."),
    ] = None,
    job_file: Annotated[
        Path, typer.Option("--job", metavar="FILE", help="The job file to write or to resume.")
    ] = Path("supercheq-job.json"),
    device: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A name from `supercheq devices`, an IBM calibration file, or `target` for the "
            "device that Superstaq describes.",
        ),
    ] = None,
    shots: Annotated[
        int | None,
        typer.Option(help="Runs of each circuit. By default what the device needs, or 1,000."),
    ] = None,
    twirls: Annotated[
        int | None,
        typer.Option(
            help="Run each graph-state circuit under so many random Pauli twirls, which make its "
            "bound hold for any noise."
        ),
    ] = None,
    error: Annotated[
        float | None,
        typer.Option(help="The largest chance of a wrong verdict: 1e-06, or a resumed job's own."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Makes the job's random choices repeatable.")
    ] = None,
    margin: Annotated[
        float, typer.Option(help="Plan for this many times the errors of the device's model.")
    ] = 3.0,
    decouple: Annotated[
        bool | None,
        typer.Option(
            help="Put echoes into the waits of idle qubits. The default on IBM's machines."
        ),
    ] = None,
    extend: Annotated[
        bool,
        typer.Option(
            "--extend", help='After "inconclusive", add the shots that the measured rates call for.'
        ),
    ] = False,
    extend_shots: Annotated[
        int | None, typer.Option(help="Extend with this many runs of each added circuit.")
    ] = None,
    encoding: EncodingName = None,
    shape: EncodingOptions = NONE_GIVEN,
    test: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The referee's test: destructive, standard, or interference, which gives "
            "fidelities but no verdict.",
        ),
    ] = "destructive",
    batch_size: Annotated[int, typer.Option(help="The most circuits in one request.")] = 50,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Send failed and cancelled circuits again.")
    ] = False,
    resend_unconfirmed: Annotated[
        bool,
        typer.Option(
            "--resend-unconfirmed",
            help="Resend a QPU batch whose arrival was never confirmed. It may be billed twice.",
        ),
    ] = False,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A provider's option; the value is JSON or text."),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Spend paid time without asking.")
    ] = False,
    api_version: Annotated[
        str | None, typer.Option(metavar="VERSION", help="v0.2.0 (the default) or v0.3.0.")
    ] = None,
    remote_host: RemoteHost = None,
    as_json: options.AsJson = False,
) -> None:
    """Send a comparison to Superstaq, or export its circuits.

    With --device the circuits are compiled here and run verbatim; without it Superstaq compiles.
    The encoding and the shots are chosen to reach a verdict, unless you give them. After an
    interruption, the same command sends only what is missing, and after "inconclusive" the same
    with --extend adds more. The key comes from SUPERSTAQ_API_KEY or Superstaq's key file.

    Example: supercheq submit a.bin b.bin --target cq_sqale_qpu --method dry-run
    """
    from_target = device is not None and device.strip().lower() == "target"
    hardware = None if from_target else options.build_device(device)
    _require_one_destination(target, export, hardware)
    provider_options = _parse_options(option or [], target)
    if from_target:
        hardware = _device_of_target(target, api_version, remote_host)
    opened, referee = options.open_files(files, bits), options.build_test(test)
    chosen = shape.build(
        encoding,
        num_bits=opened[0].num_bits,
        error=1e-6 if error is None else error,
        test=referee,
    )
    unchecked_method: Any = method
    with progress_bar("Planning"):
        job = csq.Job(
            chosen,
            opened,
            path=job_file,
            target=target,
            method=unchecked_method,
            device=hardware,
            shots="auto" if shots is None else shots,
            test=referee,
            names=files,
            twirls=twirls,
            error=error,
            seed=seed,
            margin=margin,
            decouple=decouple,
        )
        if extend or extend_shots is not None:
            job.extend(shots=extend_shots)
    print_summary(job)
    next_step = f"supercheq result {shlex.quote(str(job_file))}"
    if export is None:
        service = _open_service(api_version or job.api_version, remote_host)
        if job.uses_qpu and not yes:
            _confirm(job, str(target), retry_failed, resend_unconfirmed)
        with progress_bar("Submitting") as progress:
            job.submit(
                service,
                batch_size=batch_size,
                retry_failed=retry_failed,
                resend_unconfirmed=resend_unconfirmed,
                options=provider_options,
                progress=progress,
            )
    else:
        with progress_bar("Exporting") as progress:
            job.export(export, progress=progress)
        next_step += " --counts FILE"
    if as_json:
        print_json({"job_file": str(job_file), "status": job.status, "job_ids": job.job_ids})
    else:
        done = job.summary()["status"] if export is None else f"exported to {export}"
        print_text(printable(f"{done}; next: {next_step}"))


def print_summary(job: "csq.Job") -> None:
    """Shows the target, circuits, shots and status on stderr."""
    print_rows(job.summary(), sys.stderr)


def _require_one_destination(target: str | None, export: Path | None, device: object) -> None:
    from supercheq_devices.machines.diraq import NO_DIRAQ_TARGET

    if export is None and isinstance(device, csq.DiraqDevice):
        raise InvalidInputError(NO_DIRAQ_TARGET)
    if (target is None) == (export is None):
        raise InvalidInputError(
            "Give either --target, such as ss_unconstrained_simulator, or --export FOLDER."
        )


def _open_service(api_version: str | None, remote_host: str | None) -> "css.Service[Any]":
    from cirq_supercheq.jobs.superstaq.service import open_service

    return open_service(api_version or "v0.2.0", remote_host)


def _device_of_target(
    target: str | None, api_version: str | None, remote_host: str | None
) -> "csq.CalibratedDevice":
    from cirq_supercheq.jobs.superstaq.service import Superstaq
    from cirq_supercheq.jobs.superstaq.targets import device_of_target

    if target is None:
        raise InvalidInputError("--device target needs --target. To export, name a device or file.")
    return device_of_target(Superstaq(_open_service(api_version, remote_host)), target)


def _parse_options(assignments: list[str], target: str | None) -> dict[str, Any]:
    if assignments and target is None:
        raise InvalidInputError("--option is for Superstaq. Leave it out of an export.")
    parsed = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and key.isidentifier()):
            # The text is not shown, since it may be a token.
            raise InvalidInputError("Write each --option as KEY=VALUE, such as route=false.")
        try:
            parsed[key] = json.loads(text.lower() if text in ("True", "False") else text)
        except ValueError:
            parsed[key] = text
    return parsed


def _confirm(job: "csq.Job", target: str, retry_failed: bool, resend_unconfirmed: bool) -> None:
    statuses = ["unsent"]
    if resend_unconfirmed:
        statuses.append("unconfirmed")
    if retry_failed:
        statuses += ["failed", "cancelled"]
    circuits = sum(job.status.get(status, 0) for status in statuses)
    if not circuits:
        return
    amount = f"{counted(circuits, 'circuit')} of {counted(job.shots, 'shot')}"
    where = "a real QPU" if target.endswith("_qpu") else "a metered emulator"
    cost = f"{amount} would run on {where}, which may be billed."
    if not sys.stdin.isatty():
        raise InvalidInputError(f"{cost} Nothing was sent. Add --yes, or use --method dry-run.")
    if resend_unconfirmed and "unconfirmed" in job.status:
        print_message("An unconfirmed batch may have arrived before, and could be billed twice.")
    print_text(cost, sys.stderr)
    print("Submit? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InvalidInputError("Nothing was sent.")
