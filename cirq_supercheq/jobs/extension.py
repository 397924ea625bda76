"""Adding one more look to a job, for the pairs on which it is inconclusive."""

import itertools

from cirq_supercheq.experiment.experiment import tested_files
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.foundation.errors import (
    InvalidInputError,
    SupercheqError,
    TooLargeError,
    UnavailableError,
)
from cirq_supercheq.jobs.job_file import (
    MAX_CIRCUITS,
    CircuitRecord,
    Extension,
    JobFile,
    Record,
    look_number,
)
from cirq_supercheq.jobs.judging import JobFailedError
from cirq_supercheq.jobs.known_answers import draw_answer
from cirq_supercheq.jobs.looks import JobExperiment, look_of, probe_name
from cirq_supercheq.jobs.verdicts import Judge, Shortfall


def extend_job(file: JobFile, shots: int | None, error: float | None) -> None:
    """Plans the next look and saves it, unless the last extension is still under way."""
    file.reload()
    if not file.record.has_begun:
        raise InvalidInputError("This job has not run yet, so there is nothing to extend.")
    with file.editing() as record:
        draft = _without_unused_extension(record)
        draft.error = min(record.error, error or 1.0)
        try:
            extension = _next_extension(draft, shots)
        except UnavailableError:
            # After a crash the same call must go on with that extension, and not add another.
            if draft.extensions:
                return
            raise
        _add(draft, extension)
        file.record = draft


def _without_unused_extension(record: Record) -> Record:
    """Returns a copy of the job, without its last extension if none of that was sent or run."""
    used = [name for name, trial in record.trials.items() if trial.decoding]
    used += [name for batch in record.batches for name in batch.circuits]
    last = max(map(look_number, used))
    return record.model_copy(
        update={
            "extensions": record.extensions[: last - 1],
            "answers": {n: bits for n, bits in record.answers.items() if look_number(n) <= last},
            "trials": {n: trial for n, trial in record.trials.items() if look_number(n) <= last},
        }
    )


def _next_extension(record: Record, shots: int | None) -> Extension:
    """Returns an extension large enough for every pair that more tests could decide."""
    under_way = record.having("unconfirmed", "queued", "running")
    # An extension is unfinished until its controls have run, even though a verdict can do without
    # them. Only imported counts may leave them out.
    if not record.is_imported:
        unsent = (name for name in record.having("unsent") if name not in record.answers)
        under_way += [name for name in unsent if look_number(name) > 1]
    if under_way:
        raise UnavailableError(f"Circuit {under_way[0]} has not finished. Get the result first.")
    judge = Judge(record, record.error, mitigate_readout=False)
    wanted: dict[tuple[int, int], JobExperiment] = {}
    reasons: list[SupercheqError] = []
    for pair in itertools.combinations(range(len(record.names)), 2):
        try:
            if not isinstance(outcome := judge.outcome(*pair), Shortfall):
                continue
            if shots is None:
                wanted[pair] = judge.next_experiment(outcome)
            else:
                wanted[pair] = outcome.last.experiment.with_shots(shots, outcome.level)
        except SupercheqError as reason:
            if isinstance(reason, UnavailableError) and not isinstance(reason, JobFailedError):
                raise
            reasons.append(reason)
    if not wanted:
        failed = (reason for reason in reasons if isinstance(reason, JobFailedError))
        done = f"Every pair has a verdict at an error of {record.error:g}, so nothing was added."
        raise next(itertools.chain(failed, reasons), InvalidInputError(done))
    needed = wanted.values()
    return Extension(
        pairs=list(map(list, wanted)),
        shots=max(each.shots for each in needed),
        rounds=max(each.rounds for each in needed),
        decoys=max(each.decoys if isinstance(each, DecoyExperiment) else 0 for each in needed),
    )


def _add(record: Record, extension: Extension) -> None:
    look = look_of(record, len(record.extensions) + 2, extension)
    if len(names := look.circuit_names()) > MAX_CIRCUITS:
        raise TooLargeError(
            f"An extension would take {len(names):,} circuits, and the limit is {MAX_CIRCUITS:,}. "
            "Make a job for fewer of the files."
        )
    record.extensions.append(extension)
    record.trials |= {name: CircuitRecord() for name in names}
    # Each probe gets a new answer, so that an earlier look's counts cannot pass for this one's.
    # A narrow probe has few answers, so the search for an unused one gives up after 20 draws.
    for probe in map(probe_name, tested_files(look.experiment.lengths)):
        taken = {bits for name, bits in record.answers.items() if name.endswith(probe)}
        seeds = (f"{n} {look.experiment.seed} {record.answers[probe]}" for n in itertools.count())
        answers = [
            draw_answer(seed, len(record.answers[probe])) for seed in itertools.islice(seeds, 20)
        ]
        fresh = (bits for bits in answers if not taken & {bits, bits[::-1]})
        record.answers[look.name(probe)] = next(fresh, answers[0])
