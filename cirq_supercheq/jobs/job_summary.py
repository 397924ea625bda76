"""What a job is and how far it has come, in words."""

import collections

from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.jobs.job_file import Record
from cirq_supercheq.jobs.looks import looks_of


def status_counts(record: Record) -> dict[str, int]:
    """Returns how many circuits have each status."""
    return dict(collections.Counter(trial.status for trial in record.trials.values()))


def summary_rows(record: Record) -> dict[str, str]:
    """Returns the lines that describe a job, by their labels."""
    total, statuses = len(record.trials), status_counts(record)
    trials = (trial for look in looks_of(record) for trial in look.comparisons().values())
    compared = sum(isinstance(trial.bob, int) and trial.alice != trial.bob for trial in trials)
    shots = ", then ".join(f"{number:,}" for number in record.shots_by_look)
    return {
        "target": describe_run(record),
        "files": f"{len(record.names)}, as {record.request.encoding}",
        "circuits": f"{total:,} ({compared:,} to compare, {total - compared:,} to calibrate)",
        "shots": f"{shots} a circuit, {sum(map(record.shots_of, record.trials)):,} in all",
        "status": ", ".join(f"{n:,} {status}" for status, n in statuses.items()) or "done",
    }


def describe_run(record: Record) -> str:
    """Returns where a job's circuits run and who compiles them."""
    request = record.request
    if request.target is None:
        where = record.source or "no Superstaq target"
    elif request.method is not None:
        where = f"simulated by Superstaq ({request.method} for {request.target})"
    elif request.target.endswith("_simulator"):
        where = f"simulated by Superstaq ({request.target})"
    else:
        where = f"Superstaq's {request.target}, a real QPU"
    if request.device is not None:
        where += f", compiled for {request.device}"
    elif request.target is not None:
        where += ", compiled by the service"
    # A user names the device and the sampler.
    return printable(where)
