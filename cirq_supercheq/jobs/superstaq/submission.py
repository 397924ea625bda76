"""Sending a job to Superstaq in batches, and following it, so that any interruption is safe.

A batch is written to the job file before it is sent, and its id as soon as Superstaq answers.
"""

import contextlib
import functools
import math
import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import cirq_superstaq as css

from cirq_supercheq.experiment.accounting import account_of_service
from cirq_supercheq.experiment.circuits import Runnable
from cirq_supercheq.foundation.errors import InvalidInputError, UnavailableError
from cirq_supercheq.foundation.progress import Progress, warn_caller
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.jobs.job_circuits import CircuitBuilder
from cirq_supercheq.jobs.job_file import Batch, CircuitRecord, JobFile, Record, Status, look_number
from cirq_supercheq.jobs.long_work import before_submitting
from cirq_supercheq.jobs.superstaq.service import (
    BatchTimeoutError,
    RefusedError,
    RejectedError,
    Report,
    Superstaq,
    open_service,
)
from cirq_supercheq.jobs.superstaq.targets import check_limits
from supercheq_devices import hand_over

# About 10 MB of Cirq JSON.
MAX_BATCH_OPERATIONS = 20_000
_UNDER_WAY: tuple[Status, ...] = ("queued", "running")
_UNSUCCESSFUL: tuple[Status, ...] = ("failed", "cancelled")
_OWN_OPTIONS = {"circuits", "repetitions", "target", "method", "verbatim", "tag"}
_FIRST_POLL_SECONDS = 0.25
_LONGEST_POLL_SECONDS = 30

# A user's own service, or None for one with the key that Superstaq finds.
Service: TypeAlias = css.Service[Any] | None


def send_missing(
    file: JobFile,
    builder: CircuitBuilder,
    service: Service,
    *,
    batch_size: int,
    retry_failed: bool,
    resend_unconfirmed: bool,
    options: Mapping[str, Any],
    progress: Progress | None,
) -> None:
    """Sends every circuit that Superstaq is not known to have.

    A billed circuit that may have arrived already is sent again only with `resend_unconfirmed`.
    """
    if (target := file.record.request.target) is None:
        raise InvalidInputError("This job has no target. Give it one, or `run` or `export` it.")
    if reserved := _OWN_OPTIONS & set(options):
        raise InvalidInputError(f"The job itself sets {min(reserved)}. Leave it out of options.")
    if builder.device is not None:
        options = {**builder.device.superstaq_options(target), **options}
    superstaq = _connect(file.record, service)
    file.reload()
    # A job that was sent in full must not fail because its target has since gone down.
    if file.record.having("unsent", "unconfirmed") or retry_failed:
        most = check_limits(superstaq, file.record, builder.num_qubits)
        batch_size = min(batch_size, most or batch_size)
    with file.editing() as record:
        _adopt_unconfirmed(record, superstaq, options)
        to_send = record.having("unsent", "unconfirmed", *(_UNSUCCESSFUL if retry_failed else ()))
        progress = before_submitting(builder, len(to_send), progress)
        if to_send:
            request = record.request
            machine = account_of_service(target, request.method, builder.device)
            record.take_account(builder.account_on(machine), is_resumed=record.has_begun)
        if retry_failed:
            _reset_failed(record, superstaq)
        unconfirmed = record.having("unconfirmed")
        # Consent covers only the batches that are unconfirmed now, not one that becomes so later.
        may_repeat = {record.trials[name].batch for name in unconfirmed if resend_unconfirmed}
        if unconfirmed and superstaq.api_version == "v0.2.0" and not record.request.is_billed:
            warn_caller(
                f"No answer was seen to a batch of {counted(len(unconfirmed), 'circuit')}, so it "
                "is sent again. API v0.2.0 cannot tell whether it arrived: it may run twice."
            )
    while True:
        # The lock is released between batches, so that `result` can look and `cancel` can act.
        with file.editing() as record:
            missing = record.having("unsent", "unconfirmed")
            progress(len(record.trials) - len(missing), len(record.trials))
            if not missing:
                return
            unanswered = {record.trials[name].batch for name in record.having("unconfirmed")}
            if record.request.is_billed and unanswered - may_repeat:
                raise UnavailableError(_ask_before_resending(record))
            # A batch has one number of shots, and each look has its own.
            alike = [name for name in missing if look_number(name) == look_number(missing[0])]
            circuits = _fill_batch(builder, alike[:batch_size])
            try:
                _send(file, circuits, superstaq, options)
            except BatchTimeoutError:
                if len(circuits) == 1:
                    raise UnavailableError(
                        "Superstaq timed out (504) on a single circuit. Submit again later, or "
                        "use shorter files or a shallower encoding."
                    ) from None
                batch_size = len(circuits) // 2
                warn_caller(
                    f"Superstaq timed out (504) on {len(circuits)} circuits, which are sent again "
                    f"{batch_size} at a time."
                )


def fetch_updates(file: JobFile, service: Service) -> None:
    """Saves the status of every unfinished circuit, and the counts of those now done."""
    _for_unfinished_batches(file, service, functools.partial(_update, statuses=_UNDER_WAY))


def wait_for_circuits(
    file: JobFile, service: Service, timeout: float | None, progress: Progress | None
) -> None:
    """Fetches updates, at growing intervals, until no circuit is queued or running."""
    if timeout is not None and not (isinstance(timeout, int | float) and timeout >= 0):
        raise InvalidInputError(f"timeout must be zero or more seconds, not {timeout!r}.")
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    pause = _FIRST_POLL_SECONDS
    while True:
        fetch_updates(file, service)
        total, waiting = len(file.record.trials), len(file.record.having(*_UNDER_WAY))
        if progress is not None:
            progress(total - waiting, total)
        if not waiting:
            return
        if (left := deadline - time.monotonic()) <= 0:
            raise UnavailableError(
                f"{waiting:,} of {total:,} circuits {'has' if waiting == 1 else 'have'} not "
                f"finished after {timeout:g} s. The job stays in Superstaq's queue; ask later."
            )
        time.sleep(min(pause, left))
        pause = min(2 * pause, _LONGEST_POLL_SECONDS)


def cancel_unfinished(file: JobFile, service: Service) -> None:
    """Asks Superstaq to cancel every batch with an unfinished circuit."""
    _for_unfinished_batches(
        file, service, lambda _, batch, superstaq: superstaq.cancel(str(batch.job_id))
    )


def _connect(record: Record, service: Service) -> Superstaq:
    used = record.api_version
    superstaq = Superstaq(open_service(used or "v0.2.0") if service is None else service)
    if record.batches and superstaq.api_version != used:
        raise InvalidInputError(
            f"This job was submitted with API {used}, and its ids mean nothing to "
            f"{superstaq.api_version}. Use {used}."
        )
    return superstaq


def _fill_batch(builder: CircuitBuilder, names: Sequence[str]) -> dict[str, Runnable]:
    circuits: dict[str, Runnable] = {}
    operations = 0
    for name in names:
        built = builder.build(name)
        operations += sum(map(len, built.circuit))
        if circuits and operations > MAX_BATCH_OPERATIONS:
            break
        circuits[name] = built
    return circuits


def _send(
    file: JobFile,
    circuits: Mapping[str, Runnable],
    superstaq: Superstaq,
    options: Mapping[str, Any],
) -> None:
    record = file.record
    batch = Batch(tag=f"supercheq-{secrets.token_hex(12)}", circuits=list(circuits))
    before = {name: record.trials[name] for name in circuits}
    record.api_version = superstaq.api_version
    record.batches.append(batch)
    for name, built in circuits.items():
        record.trials[name] = CircuitRecord(
            status="unconfirmed", batch=batch.tag, decoding=built.decoding
        )
    file.save()
    try:
        job_id = superstaq.create(
            [hand_over.unmarked(built.circuit) for built in circuits.values()],
            record.request.is_billed,
            repetitions=record.shots_of(batch.circuits[0]),
            target=record.request.target,
            method=record.request.method,
            verbatim=record.request.device is not None,
            tag=batch.tag,
            **options,
        )
    except RefusedError:
        record.batches.pop()
        record.trials.update(before)
        raise
    except UnavailableError as error:
        found = None
        with contextlib.suppress(UnavailableError):
            found = superstaq.find(batch.tag, options)
        if found is None:
            # Even a batch that a look-up misses may be created a moment later.
            if record.request.is_billed:
                raise UnavailableError(f"{error} {_ask_before_resending(record)}") from None
            if isinstance(error, BatchTimeoutError):
                raise
            raise UnavailableError(
                f"{error} The last batch may or may not have arrived; all earlier ones are in "
                f"{file.path}. Submit again to go on."
            ) from None
        job_id = found
    _confirm(record, batch, job_id)


def _ask_before_resending(record: Record) -> str:
    count = len(record.having("unconfirmed"))
    amount, them = counted(count, "circuit"), "it" if count == 1 else "them"
    return (
        f"{amount} may or may not have arrived on {record.request.target}, so nothing more was "
        f"sent. Check your Superstaq account. To send {them} again, and risk paying twice, submit "
        "with --resend-unconfirmed (resend_unconfirmed=True), and after a 504 with a smaller "
        "--batch-size."
    )


def _confirm(record: Record, batch: Batch, job_id: str) -> None:
    batch.job_id = job_id
    for name in batch.circuits:
        if record.trials[name].batch == batch.tag:
            record.trials[name].status = "queued"


def _adopt_unconfirmed(record: Record, superstaq: Superstaq, options: Mapping[str, Any]) -> None:
    """Looks up each unconfirmed batch by its tag, and stores its id if Superstaq has it."""
    for batch in record.batches:
        if batch.job_id is None and (job_id := superstaq.find(batch.tag, options)):
            _confirm(record, batch, job_id)


def _reset_failed(record: Record, superstaq: Superstaq) -> None:
    """Marks failed circuits as unsent, after asking once more for counts that came late."""
    for batch in record.batches:
        if batch.job_id and _holding(record, batch, _UNSUCCESSFUL):
            with contextlib.suppress(RejectedError):
                _update(record, batch, superstaq, _UNSUCCESSFUL)
    for name in record.having(*_UNSUCCESSFUL):
        record.trials[name] = CircuitRecord()


def _for_unfinished_batches(
    file: JobFile, service: Service, action: Callable[[Record, Batch, Superstaq], None]
) -> None:
    """Calls `action` on each batch that is under way. A finished job does not even connect."""
    file.reload()
    if not file.record.having("unconfirmed", *_UNDER_WAY):
        return
    superstaq = _connect(file.record, service)
    with file.editing() as record:
        _adopt_unconfirmed(record, superstaq, {})
        refusals = []
        for batch in record.batches:
            if batch.job_id and _holding(record, batch, _UNDER_WAY):
                # One batch that Superstaq has forgotten must not hide the others.
                try:
                    action(record, batch, superstaq)
                except RejectedError as error:
                    refusals.append(error)
        if refusals:
            raise refusals[0]


def _holding(record: Record, batch: Batch, statuses: Sequence[Status]) -> set[str]:
    """Returns the circuits with one of these statuses that were last sent in `batch`."""
    trials = ((name, record.trials[name]) for name in batch.circuits)
    return {name for name, trial in trials if trial.batch == batch.tag and trial.status in statuses}


def _update(record: Record, batch: Batch, superstaq: Superstaq, statuses: Sequence[Status]) -> None:
    reports = superstaq.fetch(str(batch.job_id))
    if len(reports) != len(batch.circuits):
        raise UnavailableError(
            f"Superstaq reports {counted(len(reports), 'circuit')} in job {batch.job_id}, but was "
            f"sent {len(batch.circuits)}. Submit to a new job file."
        )
    stale = _holding(record, batch, statuses)
    for name, report in zip(batch.circuits, reports, strict=True):
        if name in stale:
            _apply(record, name, report)


def _apply(record: Record, name: str, report: Report) -> None:
    trial = record.trials[name]
    trial.status, trial.message = report.status, report.message
    if report.status in _UNDER_WAY:
        return
    try:
        counts = record.decoding(name).checked(report.counts)
    except InvalidInputError as error:
        if report.status == "done":
            trial.status, trial.message = "failed", f"in Superstaq's answer, {error}"
        return
    # A circuit that gave all its shots did run, whatever its status says.
    if report.status == "done" or round(math.fsum(counts.values())) == record.shots_of(name):
        trial.status, trial.counts = "done", counts
