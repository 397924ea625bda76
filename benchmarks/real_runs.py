"""How often a job reaches its verdict on a machine that is worse than its model, and at what cost.

Everything is simulated. Each job has three files, of which two are equal, and it counts as
concluded only if all three pairs have the right verdict. It also counts the wrong verdicts that
a user gets at a loose error by extending a job again and again.
"""

import dataclasses
import functools
import itertools
import math
import statistics
import warnings
from collections.abc import Callable, Sequence
from importlib import metadata

import cirq
import numpy as np

import cirq_supercheq as csq
from benchmarks.harness import is_quick, report
from cirq_supercheq.experiment.account import Gates, NoiseAccount
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.experiment.experiment import Trial
from cirq_supercheq.jobs.job_file import CircuitRecord
from cirq_supercheq.jobs.looks import looks_of
from cirq_supercheq.jobs.verdicts import Judge

TRUTH = {(0, 1): True, (0, 2): False, (1, 2): False}
MOST_EXTENSIONS = 3


class WorseMachine(cirq.Sampler):
    """A device with every error rate multiplied, and of which a job can know nothing."""

    def __init__(self, device: csq.CalibratedDevice, factor: float, seed: int) -> None:
        class Worse(type(device)):
            def _gate_error(self, operation: cirq.Operation) -> float:
                return 1 - (1 - device._gate_error(operation)) ** factor

            def readout_errors(self, qubit: cirq.Qid) -> tuple[float, ...]:
                return tuple(min(0.5, factor * error) for error in device.readout_errors(qubit))

            def coherence(self, qubit: cirq.Qid) -> tuple[cirq.Duration, ...]:
                return tuple(time / factor for time in device.coherence(qubit))

            def over_rotation(self, operation: cirq.Operation) -> tuple[cirq.Gate, float] | None:
                # The loss of a small rotation grows with the square of its angle.
                known, root = device.over_rotation(operation), math.sqrt(factor)
                return known and (known[0] ** root, known[1] * root)

        fields = {field.name: getattr(device, field.name) for field in dataclasses.fields(device)}
        self._inner = Worse(**fields).sampler(seed)

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        return self._inner.run_sweep(program, params, repetitions)


def device_named(name: str) -> csq.CalibratedDevice:
    """Returns one of our devices, or an IBM machine as qiskit-ibm-runtime has its calibration."""
    if name.startswith(("sqale", "diraq")):
        return csq.device_named(name)
    path = f"qiskit_ibm_runtime/fake_provider/backends/{name}/props_{name}.json"
    with warnings.catch_warnings(action="ignore"):
        return csq.device_named(metadata.distribution("qiskit-ibm-runtime").locate_file(path))


def run_until_concluded(
    device: csq.CalibratedDevice, size: int, factor: float, seed: int
) -> tuple[csq.Job, int | None]:
    """Returns a finished job, and the extensions that it took, or None if it has no verdict."""
    data = np.random.default_rng(seed).bytes(size)
    files = [data, data, bytes([data[0] ^ 1]) + data[1:]]
    job = csq.Job(None, files, device=device, seed=seed)
    machine = WorseMachine(device, factor, seed)
    for extensions in range(MOST_EXTENSIONS + 1):
        if extensions:
            try:
                job.extend()
            except csq.InconclusiveError:
                break
        job.run(machine)
        found = {pair: verdict.equal for pair, verdict in job.result().verdicts.items()}
        assert found.items() <= TRUTH.items(), f"A wrong verdict with seed {seed}."
        if found == TRUTH:
            return job, extensions
    return job, None


def fill(job: csq.Job, passes: Callable[[Trial, int], int]) -> None:
    """Gives each comparison of a job's last look `passes(trial, shots)`, without any circuit."""
    record, decoding = job._file.record, Decoding(width=2, parities=[[0], [1]], flips=[])
    if record.request.encoding.is_clifford:
        record.account = NoiseAccount(gates=Gates.CLIFFORD)
    for name, trial in looks_of(record)[-1].comparisons().items():
        passed = int(passes(trial, job.shots))
        counts = {"00": passed, "11": job.shots - passed}
        record.trials[name] = CircuitRecord(status="done", decoding=decoding, counts=counts)


def count_wrong_verdicts(
    encoding: csq.Encoding, are_equal: bool, error: float, users: int, looks: int
) -> int:
    """Returns how many users get a wrong verdict by extending a job for as long as they may.

    The machine is at the edge of each bound, drifts between looks, and gives the pair away as
    seldom as it can, since a right verdict ends the attempt. Each look is sized by the last.
    """
    rng, job = (
        np.random.default_rng(0),
        csq.Job(encoding, ["1", "1"], shots=200, error=error, seed=0),
    )
    planned, wrong = job._file.record, 0

    def passes(rate: float, trial: Trial, shots: int) -> int:
        if encoding.has_codebooks:
            return rng.binomial(shots, rate + 0.1 * rng.random())
        if not isinstance(trial.bob, int):
            return 0  # The distinct control.
        return rng.binomial(shots, rate if are_equal else 5 / 8)

    for _ in range(users):
        job._file.record = planned.model_copy(update={"trials": dict(planned.trials)})
        for _ in range(looks):
            fill(job, functools.partial(passes, rng.uniform(0.5, 0.6)))
            try:
                outcome = Judge(job._file.record, error, mitigate_readout=False).outcome(0, 1)
            except csq.InconclusiveError:
                break
            if isinstance(outcome, csq.Verdict):
                wrong += outcome.equal != are_equal
                break
            job.extend(shots=100 if outcome.level > 2e-3 else 400)
    return wrong


def count_verdicts(name: str, size: int, factor: float, seeds: int, allowed: int) -> None:
    """Reports the jobs that conclude within `allowed` extensions, and what they took."""
    device, case = device_named(name), f"{name}, {size:,} B, {factor:g} times the loss"
    runs = [run_until_concluded(device, size, factor, seed) for seed in range(seeds)]
    taken = [extensions for _, extensions in runs if extensions is not None]
    concluded = sum(extensions <= allowed for extensions in taken)
    label = f"{case}: within {allowed} extensions"
    report(label, concluded, f"of {seeds}", at_least=math.floor(0.95 * seeds))
    report("  most extensions taken", max(taken, default=math.nan))
    report("  median circuits", statistics.median(sum(job.status.values()) for job, _ in runs))
    report("  median shots in the last look", statistics.median(job.shots for job, _ in runs))


def main() -> None:
    seeds = 1 if is_quick(__doc__) else 20
    users, encodings = 25 * seeds, (csq.GraphEncoding(), csq.HaarEncoding(4))
    for encoding, are_equal in itertools.product(encodings, (True, False)):
        wrong = count_wrong_verdicts(encoding, are_equal, error=0.2, users=users, looks=6)
        files = "equal" if are_equal else "distinct"
        report(f"{encoding}, {files} files: wrong within 6 looks", wrong / users, at_most=0.2)
    for size in (1, 10**6):
        count_verdicts("kingston", size, 8, seeds, allowed=MOST_EXTENSIONS)
        for name in ("kingston", "sqale", "diraq:8"):
            count_verdicts(name, size, 3, seeds, allowed=0)


if __name__ == "__main__":
    main()
