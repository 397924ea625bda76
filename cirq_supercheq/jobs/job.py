"""A comparison, or all pairs of a set, as a job that outlives the process that began it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import cirq
import cirq_superstaq as css

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.design import USUAL_MARGIN, require_margin
from cirq_supercheq.foundation.bits import Data, as_files
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import Printable, labelled_lines
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int, require_probability, require_seed
from cirq_supercheq.jobs import offline
from cirq_supercheq.jobs.counts.intake import GivenCounts, import_counts
from cirq_supercheq.jobs.extension import extend_job
from cirq_supercheq.jobs.job_circuits import CircuitBuilder
from cirq_supercheq.jobs.job_file import JobFile, read_record, require_storable
from cirq_supercheq.jobs.job_plan import USUAL_ERROR, new_record, stored_record
from cirq_supercheq.jobs.job_request import MAX_SHOTS, checked_names, requested_fields
from cirq_supercheq.jobs.job_result import JobResult, judge
from cirq_supercheq.jobs.job_summary import status_counts, summary_rows
from cirq_supercheq.jobs.looks import has_planned_circuits
from cirq_supercheq.jobs.superstaq import submission
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.simulation.samplers import require_sampler
from supercheq_devices.machines.cirq_device import as_device


class Job(Printable):
    """A comparison of every pair of some files, which can be saved and resumed later.

    A job runs on Superstaq (`submit`), on a sampler (`run`) or on a machine that takes files
    (`export`, then `add_counts`). Besides the pairs, it runs the circuits that calibrate a verdict
    under noise. Each step is saved to its job file, if it has one. A step that is estimated to take
    over five minutes warns before it starts.

    >>> from cirq_supercheq import GraphEncoding
    >>> job = Job(GraphEncoding(), ["101", "101", "001"])
    >>> job.run(cirq.Simulator(seed=0))
    >>> {pair: verdict.equal for pair, verdict in job.result().verdicts.items()}
    {(0, 1): True, (0, 2): False, (1, 2): False}
    """

    def __init__(
        self,
        encoding: Encoding | None,
        files: Iterable[Data],
        *,
        path: str | os.PathLike[str] | None = None,
        target: str | None = None,
        method: Literal["dry-run", "noise-sim"] | None = None,
        device: cirq.Device | None = None,
        shots: int | Literal["auto"] | None = None,
        test: RefereeTest | None = None,
        names: Sequence[str] | None = None,
        twirls: int | None = None,
        error: float | None = None,
        seed: int | None = None,
        margin: float = USUAL_MARGIN,
        decouple: bool | None = None,
    ) -> None:
        """Plans the job, or resumes the one at `path`. Nothing is sent or written yet.

        Args:
            encoding: How each file becomes a fingerprint, or None to choose as `forecast` does.
            files: Two or more files.
            path: The job file, which a job with a target must have. Any other file or job that is
                there is refused, never overwritten.
            target: A Superstaq target, such as "cq_sqale_qpu"; None to `run` or `export`.
            method: "dry-run" or "noise-sim" has Superstaq simulate the target, without or with
                noise.
            device: The hardware to compile for, after which Superstaq runs the circuits unchanged.
                By default Superstaq compiles them.
            shots: The runs of each circuit, or "auto" for about the fewest that the device's model
                and the margin call for. The default is 1,000 with an encoding, and "auto" without.
            test: The referee's test. The default is `DestructiveSwapTest()`.
            names: What to call the files in results. The default is "file 0" and so on.
            twirls: How many versions of each graph-state circuit to run, each with its own random
                Pauli gates (a twirl). With enough, "equal" does not assume that the noise is Pauli.
                The default is none if an encoding is given, and enough if the job chooses it.
            error: The chance of a wrong verdict to plan for, and the default of `result`. By
                default it is 1e-6, or that of the job at `path`, which a smaller one replaces.
            seed: Makes the twirls, the codebooks, the made-up files that calibrate random circuits,
                and the order of the circuits repeatable. Give a machine a new one for each job.
            margin: Plan for a machine with this many times the errors of the device's model: each
                modelled fidelity is raised to this power. With 1 there is no margin.
            decouple: Whether to run `decouple_idle_qubits` on the circuits, which needs a device.
                By default a new job does so on IBM's machines.

        Raises:
            InvalidInputError: If the arguments do not go together, or `path` holds something else.
            TooLargeError: If the circuits do not fit the device, or are too many.
        """
        bits = as_files(files)
        names = checked_names(names, len(bits))
        device = None if device is None else as_device(device)
        error = None if error is None else require_probability("error", error, exclusive=True)
        seed, margin = require_seed(seed), require_margin(margin)
        asked = requested_fields(
            encoding,
            bits,
            has_path=path is not None,
            target=target,
            method=method,
            device=device,
            shots=shots,
            test=test,
            twirls=twirls,
            decouple=decouple,
        )
        record = stored_record(path, asked) or new_record(
            asked, bits, names, device, error or USUAL_ERROR, seed, margin
        )
        if path is not None:
            require_storable(record.request)
        self._file = JobFile(path, record, error)
        self._builder: CircuitBuilder | None = CircuitBuilder(self._file, bits, device)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Returns the job that a job file holds.

        A job file holds no file contents, so this job can fetch and judge counts but cannot build
        circuits. To send or run more, make the `Job` again with the same arguments and path.

        Args:
            path: The job file.

        Raises:
            FileAccessError: If it cannot be read.
            InvalidInputError: If it is no job file, is damaged, or is from a later release.
        """
        record = read_record(path)
        if not has_planned_circuits(record):
            raise InvalidInputError(
                f"The job file {os.fspath(path)} is damaged (its circuits do not match its files). "
                "Restore it from a copy."
            )
        job = cls.__new__(cls)
        job._file, job._builder = JobFile(path, record), None
        return job

    @property
    def status(self) -> dict[str, int]:
        """How many circuits had each status at the last `refresh`.

        A circuit is "unsent", "unconfirmed" (sent, but no answer was seen), "queued", "running",
        "done", "failed" or "cancelled".
        """
        return status_counts(self._file.record)

    @property
    def shots(self) -> int:
        """The runs of each circuit; after `extend`, of each that it added."""
        return self._file.record.shots_by_look[-1]

    @property
    def job_ids(self) -> list[str]:
        """The id of every batch that Superstaq accepted, as `css.Service.get_job` takes it."""
        return self._file.record.job_ids

    @property
    def api_version(self) -> str | None:
        """The API version that the job was submitted with, or None before that."""
        return self._file.record.api_version

    @property
    def uses_qpu(self) -> bool:
        """Whether `submit` spends paid time: on a real QPU, or on a metered emulator of one."""
        return self._file.record.request.is_billed

    def submit(
        self,
        service: css.Service[Any] | None = None,
        *,
        batch_size: int = 50,
        retry_failed: bool = False,
        resend_unconfirmed: bool = False,
        options: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Sends the circuits that are still missing, and returns without waiting for them.

        Args:
            service: The Superstaq service. The default uses the key that Superstaq finds.
            batch_size: The most circuits in one request, within the target's own limit. Off a
                QPU, it is halved whenever a request times out.
            retry_failed: Whether to send failed and cancelled circuits again as well.
            resend_unconfirmed: Whether to send a QPU a batch again whose fate is unknown. It may
                then run, and be billed, twice.
            options: Further keywords for `css.Service.create_job`. They are not saved.
            progress: Called with the circuits accepted and the circuits in all.

        Raises:
            InvalidInputError: If the target is unknown, or the job is beyond its limits.
            UnavailableError: If the target or the service is not available, or the fate of a QPU
                batch is unknown. What was accepted before is in the job file.
        """
        submission.send_missing(
            self._file,
            self._require_builder(),
            service,
            batch_size=require_int("batch_size", batch_size, 1),
            retry_failed=retry_failed,
            resend_unconfirmed=resend_unconfirmed,
            options=options or {},
            progress=progress,
        )

    def refresh(self, service: css.Service[Any] | None = None) -> None:
        """Asks Superstaq once, and saves any new counts. A finished job asks nothing.

        Args:
            service: The Superstaq service. The default uses the key that Superstaq finds.

        Raises:
            UnavailableError: If Superstaq cannot be reached, or refuses the key.
        """
        submission.fetch_updates(self._file, service)

    def wait(
        self,
        service: css.Service[Any] | None = None,
        *,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Refreshes until no circuit is queued or running.

        Args:
            service: The Superstaq service. The default uses the key that Superstaq finds.
            timeout: The most seconds to wait. The default is no limit.
            progress: Called with the circuits finished and the circuits in all.

        Raises:
            UnavailableError: If Superstaq cannot be reached, or `timeout` seconds pass first. The
                circuits stay in its queue.
        """
        submission.wait_for_circuits(self._file, service, timeout, progress)

    def cancel(self, service: css.Service[Any] | None = None) -> None:
        """Cancels the circuits that have not finished, and keeps the counts of those that have.

        Args:
            service: The Superstaq service. The default uses the key that Superstaq finds.

        Raises:
            UnavailableError: If Superstaq cannot be reached, or refuses the key.
        """
        try:
            submission.cancel_unfinished(self._file, service)
        finally:
            self.refresh(service)

    def run(self, sampler: cirq.Sampler, *, progress: Progress | None = None) -> None:
        """Runs the circuits that have no counts yet on a sampler.

        Args:
            sampler: Any Cirq sampler, such as `device.sampler()`.
            progress: Called with the circuits run and the circuits in all.

        Raises:
            InvalidInputError: If the job has a Superstaq target, has counts from elsewhere, began
                under other noise or another calibration, or came from `load`.
        """
        require_sampler(sampler)
        builder = self._require_builder()
        offline.run_on_sampler(self._file, builder, Bench(sampler, builder.device), progress)

    def export(self, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> None:
        """Writes every circuit as Cirq JSON and OpenQASM 2, and a manifest of their bit order.

        After `extend`, only the circuits that it added are written.

        Args:
            folder: Where to write them. It is created if necessary.
            progress: Called with the circuits written and the circuits in all.

        Raises:
            FileAccessError: If the folder cannot be written, or holds other files of the same
                names.
            InvalidInputError: If the job has a Superstaq target, has counts from a sampler, or came
                from `load`.
        """
        offline.export_circuits(self._file, self._require_builder(), Path(folder), progress)

    def add_counts(
        self,
        counts: GivenCounts,
        *,
        bit_order: Literal["auto", "cirq", "qiskit"] = "auto",
        replace: bool = False,
    ) -> None:
        """Stores the counts of some or all exported circuits.

        Args:
            counts: `{circuit: {outcome: count}}`; a list of every circuit's counts, in the
                manifest's order; the result of IBM's sampler, or its items or `BitArray`s; or the
                paths of JSON or CSV files, IBM's among them, or of folders or zips of them. An
                outcome is a bit string, with or without spaces, or an integer, or hexadecimal.
            bit_order: "cirq" for the manifest's order, and "qiskit" for its reverse. "auto" finds
                it from the job's circuits with known outcomes, or else takes the order in which
                each file passes more tests against itself.
            replace: Whether they may overwrite other counts of the same circuit.

        Raises:
            InvalidInputError: If the counts are malformed, can be read in two ways, are another
                job's, or are a list that is short or out of order. Nothing is stored.
        """
        if bit_order not in ("auto", "cirq", "qiskit"):
            raise InvalidInputError(f"The bit order must be auto, cirq or qiskit, not {bit_order}.")
        import_counts(self._file, counts, None if bit_order == "auto" else bit_order, replace)

    def extend(self, *, shots: int | None = None, error: float | None = None) -> None:
        """After "inconclusive", adds the circuits and shots that the measured pass rates need.

        Nothing is spent until they are sent by `submit`, `run` or `export`. `result` then judges
        all the counts together, and its bounds hold however often the job is extended. While an
        extension is under way, this adds nothing.

        Args:
            shots: The runs of each added circuit, in place of the number that the job chooses.
            error: The chance of a wrong verdict to reach, if it is below the job's own.

        Raises:
            InconclusiveError: If no number of shots would do, or the machine has failed a control.
            InvalidInputError: If the job has not begun, or every pair has its verdict.
            UnavailableError: If the job's first circuits have not finished.
        """
        shots = None if shots is None else require_int("shots", shots, 1, MAX_SHOTS)
        error = None if error is None else require_probability("error", error, exclusive=True)
        extend_job(self._file, shots, error)

    def result(self, error: float | None = None, *, mitigate_readout: bool = False) -> JobResult:
        """Returns the fidelities and verdicts that the saved counts support.

        Args:
            error: The largest chance, for each pair, of a false "equal" and of a false "different".
                The default is the job's own.
            mitigate_readout: Corrects the verdicts' counts for the device's readout errors.

        Returns:
            The result so far. For a pair without a verdict, its `undecided` holds the reason.

        Raises:
            InvalidInputError: If `error` is not between 0 and 1.
        """
        record = self._file.record
        return judge(record, record.error if error is None else error, mitigate_readout)

    def summary(self) -> dict[str, str]:
        """Returns the lines that `print(job)` shows, by their labels."""
        rows = summary_rows(self._file.record)
        return rows if self._file.path is None else rows | {"job file": str(self._file.path)}

    def __str__(self) -> str:
        return "\n".join(labelled_lines(self.summary()))

    def __repr__(self) -> str:
        return f"<Job of {len(self._file.record.names)} files: {self.summary()['status']}>"

    def _require_builder(self) -> CircuitBuilder:
        if self._builder is None:
            raise InvalidInputError(
                "A job file holds no files, so a loaded job cannot build circuits. Make the Job "
                "again with the same arguments and path."
            )
        return self._builder
