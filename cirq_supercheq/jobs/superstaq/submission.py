"""Sending a job to Superstaq in batches, and following it, so that any interruption is safe.

A batch is written to the job file before it is sent, and its id as soon as Superstaq answers.
"""

import contextlib
import math
import secrets
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cirq_supercheq.experiment.accounting import account_of_service
from cirq_supercheq.experiment.circuits import Runnable
from cirq_supercheq.foundation.errors import InvalidInputError, UnavailableError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.jobs.job_circuits import CircuitBuilder
from cirq_supercheq.jobs.job_file import Batch, CircuitRecord, JobFile, Record, Status, look_number
from cirq_supercheq.jobs.superstaq.service import (
    BatchTimeoutError,
    RefusedError,
    RejectedError,
    Report,
    Superstaq,
)
from supercheq_devices import hand_over

# About 10 MB of Cirq JSON.
MAX_BATCH_OPERATIONS = 20_000
_UNDER_WAY: tuple[Status, ...] = ("queued", "running")
_UNSUCCESSFUL: tuple[Status, ...] = ("failed", "cancelled")


def send_missing(
    file: JobFile,
    builder: CircuitBuilder,
    superstaq: Superstaq,
    *,
    batch_size: int,
    retry_failed: bool,
    resend_unconfirmed: bool,
    options: Mapping[str, Any],
    progress: Progress | None,
) -> None:
    """Sends every circuit that Superstaq is not known to hold, but no billed one twice unasked."""
    with file.editing() as record:
        _adopt_unconfirmed(record, superstaq, options)
        to_send = record.having("unsent", "unconfirmed", *(_UNSUCCESSFUL if retry_failed else ()))
        if to_send:
            request = record.request
            service = account_of_service(request.target, request.method, builder.device)
            record.take_account(builder.account_on(service), is_resumed=record.has_begun)
        if retry_failed:
            _reset_failed(record, superstaq)
        doubtful = record.having("unconfirmed")
        # Consent covers the batches in doubt now, and none that falls into doubt later.
        may_repeat = {record.trials[name].batch for name in doubtful if resend_unconfirmed}
        if doubtful and superstaq.api_version == "v0.2.0" and not record.request.is_billed:
            warnings.warn(
                f"No answer was seen to a batch of {len(doubtful)}, which is sent again. API "
                "v0.2.0 cannot tell whether it arrived, so it may run twice.",
                stacklevel=3,
            )
    while True:
        # The lock is let go between batches, so that `result` can look and `cancel` can act.
        with file.editing() as record:
            missing = record.having("unsent", "unconfirmed")
            if progress is not None:
                progress(len(record.trials) - len(missing), len(record.trials))
            if not missing:
                return
            in_doubt = {record.trials[name].batch for name in record.having("unconfirmed")}
            if record.request.is_billed and in_doubt - may_repeat:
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
                warnings.warn(
                    f"Superstaq timed out (504) on {len(circuits)} circuits, which are sent again "
                    f"{batch_size} at a time.",
                    stacklevel=3,
                )


def fetch_updates(file: JobFile, superstaq: Superstaq) -> None:
    """Saves the status of every unfinished circuit, and the counts of those now done."""
    _for_unfinished_batches(
        file, superstaq, lambda record, batch: _update(record, batch, superstaq, _UNDER_WAY)
    )


def cancel_unfinished(file: JobFile, superstaq: Superstaq) -> None:
    """Asks Superstaq to cancel every batch with an unfinished circuit."""
    _for_unfinished_batches(file, superstaq, lambda _, batch: superstaq.cancel(str(batch.job_id)))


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
    amount = "1 circuit" if count == 1 else f"{count:,} circuits"
    return (
        f"{amount} may or may not have arrived on {record.request.target}, so nothing more was "
        "sent. Check your Superstaq account. To send them again, and risk paying twice, submit "
        "with --resend-unconfirmed (resend_unconfirmed=True), and after a 504 with a smaller "
        "--batch-size."
    )


def _confirm(record: Record, batch: Batch, job_id: str) -> None:
    batch.job_id = job_id
    for name in batch.circuits:
        if record.trials[name].batch == batch.tag:
            record.trials[name].status = "queued"


def _adopt_unconfirmed(record: Record, superstaq: Superstaq, options: Mapping[str, Any]) -> None:
    for batch in record.batches:
        if batch.job_id is None and (job_id := superstaq.find(batch.tag, options)):
            _confirm(record, batch, job_id)


def _reset_failed(record: Record, superstaq: Superstaq) -> None:
    """Marks failed circuits as unsent, after one more look for counts that came late."""
    for batch in record.batches:
        if batch.job_id and _holding(record, batch, _UNSUCCESSFUL):
            with contextlib.suppress(RejectedError):
                _update(record, batch, superstaq, _UNSUCCESSFUL)
    for name in record.having(*_UNSUCCESSFUL):
        record.trials[name] = CircuitRecord()


def _for_unfinished_batches(
    file: JobFile, superstaq: Superstaq, action: Callable[[Record, Batch], None]
) -> None:
    with file.editing() as record:
        _adopt_unconfirmed(record, superstaq, {})
        refusals = []
        for batch in record.batches:
            if batch.job_id and _holding(record, batch, _UNDER_WAY):
                # One batch that Superstaq has forgotten must not hide the others.
                try:
                    action(record, batch)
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
            f"Superstaq reports {len(reports)} circuits in job {batch.job_id}, not the "
            f"{len(batch.circuits)} that were sent. Submit to a new job file."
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
