"""How often a job reaches its verdict on a machine that is worse than its model, and at what cost.

Everything is simulated. Each job has three files, of which two are equal, and it counts as
concluded only if all three pairs have the right verdict.
"""

import argparse
import collections
import dataclasses
import math
import statistics
import warnings
from importlib import metadata

import cirq
import numpy as np

import cirq_supercheq as csq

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
    device: csq.CalibratedDevice, size: int, factor: float, seed: int, margin: float = 3
) -> tuple[csq.Job, int | None]:
    """Returns a finished job, and the extensions that it took, or None if it has no verdict."""
    data = np.random.default_rng(seed).bytes(size)
    files = [data, data, bytes([data[0] ^ 1]) + data[1:]]
    job = csq.Job(None, files, device=device, seed=seed, margin=margin)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--quick", action="store_true", help="one seed of the smallest case")
    parser.add_argument("--case", nargs=3, action="append", metavar=("DEVICE", "BYTES", "FACTOR"))
    arguments = parser.parse_args()
    machines = [("kingston", 3), ("sqale", 3), ("diraq:8", 3), ("kingston", 8)]
    cases = arguments.case or [(name, n, factor) for name, factor in machines for n in (1, 10**6)]
    if arguments.quick:
        cases, arguments.seeds = [("diraq", 1, 3)], 1
    for name, size, factor in cases:
        device, seeds = device_named(name), range(arguments.seeds)
        jobs, taken = zip(
            *(run_until_concluded(device, int(size), float(factor), seed) for seed in seeds),
            strict=True,
        )
        circuits = statistics.median(sum(job.status.values()) for job in jobs)
        shots = statistics.median(job.shots for job in jobs)
        encodings = collections.Counter(job.summary()["files"].split(" as ")[1] for job in jobs)
        print(
            f"{name}, {int(size):,} B, {factor} times the loss: seeds by extensions taken "
            f"{dict(collections.Counter(taken))}; medians of {circuits:,g} circuits, and "
            f"{shots:,g} shots in the last look; {dict(encodings)}",
            flush=True,
        )


if __name__ == "__main__":
    main()
