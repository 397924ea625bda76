"""Warning, before it starts, that running, exporting or submitting a job will take long.

Nothing is refused, since a job can be stopped and resumed. Each function returns the progress
callback to use. If the estimate gave no warning, that callback still gives one when the measured
rate calls for it, as it may with a user's sampler or a slow service.
"""

from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.foundation.progress import Progress, warn_caller, warn_if_long, with_projection
from cirq_supercheq.foundation.sizes import counted, format_bytes
from cirq_supercheq.jobs.job_circuits import CircuitBuilder

# To build one operation and write it out. Six jobs, for no device, Sqale, IBM and Diraq, took from
# 0.15 to 0.62 ms and from 360 to 790 bytes.
_SECONDS_PER_OPERATION = 4e-4
_BYTES_PER_OPERATION = 500
_LARGE_EXPORT_BYTES = 1 << 30
_RESUMABLE = "If the job has a job file, it can be stopped with Ctrl-C and resumed."


def before_running(builder: CircuitBuilder, circuits: int, bench: Bench) -> Progress:
    """Warns if building the circuits, or running them on our simulator, will take long."""
    seconds = circuits * builder.num_operations * _SECONDS_PER_OPERATION
    if circuits:
        seconds = max(seconds, circuits * builder.seconds_to_simulate(bench))
    return _announced("Running", circuits, seconds, _RESUMABLE, None)


def before_submitting(
    builder: CircuitBuilder, circuits: int, progress: Progress | None
) -> Progress:
    """Warns if building and sending the circuits will take long. The queue is not counted."""
    seconds = circuits * builder.num_operations * _SECONDS_PER_OPERATION
    advice = "After Ctrl-C, the same call or command sends only the rest."
    return _announced("Submitting", circuits, seconds, advice, progress)


def before_exporting(builder: CircuitBuilder, circuits: int, progress: Progress | None) -> Progress:
    """Warns if writing the circuits will take long, or much of the disk."""
    operations, advice = circuits * builder.num_operations, "Fewer files or twirls need less."
    if (size := operations * _BYTES_PER_OPERATION) > _LARGE_EXPORT_BYTES:
        warn_caller(
            f"Exporting {counted(circuits, 'circuit')} could write about "
            f"{format_bytes(size, digits=2)}. {advice}"
        )
    seconds = operations * _SECONDS_PER_OPERATION
    return _announced("Exporting", circuits, seconds, advice, progress)


def _announced(
    doing: str, circuits: int, seconds: float, advice: str, progress: Progress | None
) -> Progress:
    what = f"{doing} {counted(circuits, 'circuit')}"
    if warn_if_long(seconds, what, advice):
        return progress or (lambda done, total: None)
    return with_projection(progress, what, advice)
