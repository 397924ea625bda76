"""How often a job reaches its verdict on a machine that is worse than its model, and at what cost.

Everything is simulated. Each job has three files, of which two are equal, and it counts as
concluded only if all three pairs have the right verdict.
"""

import dataclasses
import math
import statistics
import warnings
from importlib import metadata

import cirq
import numpy as np

import cirq_supercheq as csq
from benchmarks.harness import is_quick, report

TRUTH = {(0, 1): True, (0, 2): False, (1, 2): False}
MOST_EXTENSIONS = 3


class WorseMachine(cirq.Sampler):
    """A device with every error rate multiplied, and of which a job can know nothing."""

    def __init__(self, device: csq.CalibratedDevice, factor: float, seed: int) -> None:
        class Worse(type(device)):
            def _gate_error(self, operation):
                return 1 - (1 - device._gate_error(operation)) ** factor

            def readout_errors(self, qubit):
                return tuple(min(0.5, factor * error) for error in device.readout_errors(qubit))

            def coherence(self, qubit):
                return tuple(time / factor for time in device.coherence(qubit))

            def over_rotation(self, operation):
                # The loss of a small rotation grows with the square of its angle.
                known, root = device.over_rotation(operation), math.sqrt(factor)
                return known and (known[0] ** root, known[1] * root)

        fields = {field.name: getattr(device, field.name) for field in dataclasses.fields(device)}
        self._inner = Worse(**fields).sampler(seed)

    def run_sweep(self, program, params, repetitions=1):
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
    for size in (1, 10**6):
        count_verdicts("kingston", size, 8, seeds, allowed=MOST_EXTENSIONS)
        for name in ("kingston", "sqale", "diraq:8"):
            count_verdicts(name, size, 3, seeds, allowed=0)


if __name__ == "__main__":
    main()
