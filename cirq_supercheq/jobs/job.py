"""A comparison, or all pairs of a set, as a job that outlives the process that began it."""

import collections
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import cirq
import cirq_superstaq as css

from cirq_supercheq.encodings.encoding import Encoding, require_encoding
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.design import USUAL_MARGIN, require_margin
from cirq_supercheq.experiment.experiment import pair_name, tested_files
from cirq_supercheq.foundation.bits import Data, as_files
from cirq_supercheq.foundation.errors import InvalidInputError, UnavailableError
from cirq_supercheq.foundation.printing import Printable, labelled_lines
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int, require_probability, require_seed
from cirq_supercheq.jobs import offline
from cirq_supercheq.jobs.counts.intake import GivenCounts, import_counts
from cirq_supercheq.jobs.extension import extend_job
from cirq_supercheq.jobs.job_circuits import CircuitBuilder
from cirq_supercheq.jobs.job_file import (
    JobFile,
    read_record,
    require_storable,
)
from cirq_supercheq.jobs.job_plan import (
    USUAL_ERROR,
    USUAL_SHOTS,
    digest_of,
    new_record,
    stored_record,
)
from cirq_supercheq.jobs.job_result import JobResult, judge
from cirq_supercheq.jobs.judging import describe_run
from cirq_supercheq.jobs.looks import looks_of
from cirq_supercheq.jobs.superstaq import submission
from cirq_supercheq.jobs.superstaq.service import Superstaq, open_service
from cirq_supercheq.jobs.superstaq.targets import check_limits, check_target
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.swap import chosen_test
from cirq_supercheq.simulation.samplers import require_sampler
from supercheq_devices.machines.cirq_device import as_device

MAX_SHOTS = 10**9  # Days of the fastest machine, for each circuit.
_OWN_OPTIONS = {"circuits", "repetitions", "target", "method", "verbatim", "tag"}
_FIRST_POLL_SECONDS = 0.25
_LONGEST_POLL_SECONDS = 30


class Job(Printable):
    """A comparison of every pair of some files, which can be saved and taken up later.

    A job runs on Superstaq (`submit`), on a sampler (`run`) or on a machine that takes files
    (`export`, then `add_counts`). Besides the pairs, it runs the circuits that calibrate a verdict
    under noise. Each step is saved to its job file, if it has one.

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
        """Plans the job, or takes it up where `path` left off. Nothing is sent or written yet.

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
                default it is 1e-6, or that of the job at `path`. Of two, the smaller holds.
            seed: Makes the twirls, the codebooks, the made-up files that calibrate random circuits,
                and the order of the circuits repeatable. Give a machine a new one for each job.
            margin: How many times the loss of the device's model to plan for, since real machines
                are worse. A loss is minus the logarithm of a fidelity. With 1 there is no margin.
            decouple: Whether to run `decouple_idle_qubits` on the circuits, which needs a device.
                By default a new job does so on IBM's machines.

        Raises:
            InvalidInputError: If the arguments do not go together, or `path` holds something else.
            TooLargeError: If the circuits do not fit the device, or are too many.
        """
        bits = as_files(files)
        if len(bits) < 2:
            raise InvalidInputError("There is only one file. Give at least two to compare.")
        names = [f"file {i}" for i in range(len(bits))] if names is None else names
        # A file's name need not be valid Unicode, but JSON must be.
        names = [str(name).encode(errors="backslashreplace").decode() for name in names]
        if len(names) != len(bits):
            raise InvalidInputError(
                f"There are {len(bits)} files but {len(names)} names. Give one for each."
            )
        device = None if device is None else as_device(device)
        check_target(target, method, device)
        if not isinstance(decouple, bool | None):
            raise InvalidInputError(f"decouple must be True, False or None, not {decouple!r:.60}.")
        if device is None and (decouple or (decouple is False and target)):
            raise InvalidInputError(
                "Only circuits compiled here can heed `decouple`. Give a device too."
            )
        if target is not None and path is None:
            raise InvalidInputError(
                "A Superstaq job needs a job file to keep its ids. Pass `path`."
            )
        if shots is None:
            shots = "auto" if encoding is None else USUAL_SHOTS
        if twirls is not None and require_int("twirls", twirls, 1) > 1 and target and not device:
            raise InvalidInputError("Superstaq's compiler could undo a twirl. Give a device too.")
        asked: dict[str, Any] = {
            "encoding": None if encoding is None else require_encoding(encoding),
            "test": chosen_test(test),
            "target": target,
            "method": method,
            "device": None if device is None else device.name,
            "shots": None if shots == "auto" else require_int("shots", shots, 1, MAX_SHOTS),
            "twirls": twirls,
            "decouple": decouple,
            "num_bits": [file.num_bits for file in bits],
            "digest": digest_of(bits),
        }
        error = None if error is None else require_probability("error", error, exclusive=True)
        seed, margin = require_seed(seed), require_margin(margin)
        record = stored_record(path, asked) or new_record(
            asked, bits, names, device, error or USUAL_ERROR, seed, margin
        )
        if path is not None:
            require_storable(record.request)
        self._file = JobFile(path, record, error)
        self._builder: CircuitBuilder | None = CircuitBuilder(self._file, bits, device)
        self._device = device
        # The widest circuit is built now, to refuse a job that cannot fit before it starts.
        self._num_qubits = 0
        if tested := tested_files(asked["num_bits"]):
            longest = max(tested, key=asked["num_bits"].__getitem__)
            widest = self._builder.build(pair_name(longest, longest))
            self._num_qubits = cirq.num_qubits(widest.circuit)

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
        looks = looks_of(record)
        least = {name for look in looks for name in look.comparisons()}
        most = {name for look in looks for name in look.circuit_names()}
        # A job of format version 1 has probes only for some tests.
        if not least <= set(record.trials) <= most:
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
        return dict(collections.Counter(t.status for t in self._file.record.trials.values()))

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
        batch_size = require_int("batch_size", batch_size, 1)
        builder, target = self._require_builder(), self._file.record.request.target
        if target is None:
            raise InvalidInputError("This job has no target. Give it one, or `run` or `export` it.")
        if reserved := _OWN_OPTIONS & set(options or ()):
            raise InvalidInputError(
                f"The job itself sets {min(reserved)}. Leave it out of options."
            )
        superstaq = self._connect(service)
        self._file.reload()
        record = self._file.record
        # A job that has been sent in full asks nothing of a target that has since gone down.
        if record.having("unsent", "unconfirmed") or retry_failed:
            most = check_limits(superstaq, record, self._num_qubits)
            batch_size = min(batch_size, most or batch_size)
        needed = {} if self._device is None else self._device.superstaq_options(target)
        submission.send_missing(
            self._file,
            builder,
            superstaq,
            batch_size=batch_size,
            retry_failed=retry_failed,
            resend_unconfirmed=resend_unconfirmed,
            options={**needed, **(options or {})},
            progress=progress,
        )

    def refresh(self, service: css.Service[Any] | None = None) -> None:
        """Asks Superstaq once, and saves any new counts. A finished job asks nothing.

        Args:
            service: The Superstaq service. The default uses the key that Superstaq finds.

        Raises:
            UnavailableError: If Superstaq cannot be reached, or refuses the key.
        """
        self._file.reload()
        if self._file.record.having("unconfirmed", "queued", "running"):
            submission.fetch_updates(self._file, self._connect(service))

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
        if timeout is not None and not (isinstance(timeout, int | float) and timeout >= 0):
            raise InvalidInputError(f"timeout must be zero or more seconds, not {timeout!r}.")
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        pause = _FIRST_POLL_SECONDS
        while True:
            self.refresh(service)
            total = len(self._file.record.trials)
            waiting = len(self._file.record.having("queued", "running"))
            if progress is not None:
                progress(total - waiting, total)
            if not waiting:
                return
            if (left := deadline - time.monotonic()) <= 0:
                raise UnavailableError(
                    f"{waiting} of {total} circuits have not finished after {timeout:g} s. They "
                    "stay in Superstaq's queue; ask again later."
                )
            time.sleep(min(pause, left))
            pause = min(2 * pause, _LONGEST_POLL_SECONDS)

    def cancel(self, service: css.Service[Any] | None = None) -> None:
        """Cancels the circuits that have not finished, and keeps the counts of those that have.

        Args:
            service: The Superstaq service. The default uses the key that Superstaq finds.

        Raises:
            UnavailableError: If Superstaq cannot be reached, or refuses the key.
        """
        self._file.reload()
        if self._file.record.having("unconfirmed", "queued", "running"):
            try:
                submission.cancel_unfinished(self._file, self._connect(service))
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
        offline.run_on_sampler(self._file, builder, Bench(sampler, self._device), progress)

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
        """Adds the circuits and shots that the measured rates call for, after "inconclusive".

        Nothing is spent until they are sent by `submit`, `run` or `export`. `result` then judges
        all the counts together, and its bounds hold however often the job is extended. While an
        extension is under way, this adds nothing.

        Args:
            shots: The runs of each added circuit, in place of what the rates call for.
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
        """
        record = self._file.record
        return judge(record, record.error if error is None else error, mitigate_readout)

    def summary(self) -> dict[str, str]:
        """Returns the lines that `print(job)` shows, by their labels."""
        record = self._file.record
        request, total, looks = record.request, len(record.trials), looks_of(record)
        trials = (trial for look in looks for trial in look.comparisons().values())
        compared = sum(isinstance(trial.bob, int) and trial.alice != trial.bob for trial in trials)
        shots = ", then ".join(f"{number:,}" for number in record.shots_by_look)
        rows = {
            "target": describe_run(record),
            "files": f"{len(record.names)}, as {request.encoding}",
            "circuits": f"{total:,} ({compared:,} to compare, {total - compared:,} to calibrate)",
            "shots": f"{shots} a circuit, {sum(map(record.shots_of, record.trials)):,} in all",
            "status": ", ".join(f"{n:,} {status}" for status, n in self.status.items()) or "done",
        }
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

    def _connect(self, service: css.Service[Any] | None) -> Superstaq:
        used = self.api_version
        superstaq = Superstaq(open_service(used or "v0.2.0") if service is None else service)
        if self._file.record.batches and superstaq.api_version != used:
            raise InvalidInputError(
                f"This job was submitted with API {used}, and its ids mean nothing to "
                f"{superstaq.api_version}. Use {used}."
            )
        return superstaq
