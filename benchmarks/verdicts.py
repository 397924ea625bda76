"""Verdicts on 1 MB files under each device's noise: how fast, how surely, and with what shots."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from qiskit_ibm_runtime import fake_provider

import cirq_supercheq as csq
from benchmarks.harness import best_time, is_quick, report
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment, DecoyRates, group_sizes
from cirq_supercheq.experiment.rules.sizing import fewest

DATA = np.random.default_rng(0).bytes(10**6)
OTHER = DATA[:-1] + bytes([DATA[-1] ^ 1])


def device_names() -> dict[str, str]:
    fez = fake_provider.FakeFez
    calibration = str(Path(fez.dirname, fez.props_filename))
    return {name: name for name in ("sqale", "algiers", "diraq:8", "diraq")} | {"fez": calibration}


def time_command(folder: Path) -> None:
    def run(*arguments: str | Path) -> None:
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    (path := folder / "replica.db").write_bytes(DATA)
    unit = best_time(lambda: run("-c", "import cirq"))
    report("import cirq", unit, "s")
    for label, name in device_names().items():
        command = ("-m", "cirq_supercheq", "compare", path, path, "--device", name)
        seconds = best_time(lambda command=command: run(*command), repeats=1)
        report(f"supercheq compare --device {label}, over that", seconds / unit, at_most=6)


def count_verdicts(label: str, device: csq.CalibratedDevice, seeds: int) -> None:
    """Each seed has files of its own, so that its codebooks give fresh circuits too."""
    right = {"compare, equal": 0, "compare, one bit apart": 0}
    equal, distinct = [], []
    for seed in range(seeds):
        a, b = (bytes([seed]) + data[1:] for data in (DATA, OTHER))
        for name, other in (("compare, equal", a), ("compare, one bit apart", b)):
            try:
                right[name] += csq.compare(a, other, device=device, seed=seed).equal == (a == other)
            except csq.InconclusiveError as error:
                print(error)
    for name, count in right.items():
        report(f"{label}: right verdicts of {seeds}, {name}", count, at_least=0.95 * seeds)

    outlook, sampler = csq.forecast(8 * len(DATA), device), device.sampler(0)
    for index in range(3 * seeds + 20):
        for rates, other in ((equal, index), (distinct, index + 1000)):
            files = index.to_bytes(2), other.to_bytes(2)
            comparison = csq.Comparison(outlook.encoding, *files, device=device)
            result = sampler.run(comparison.circuit, repetitions=20_000)
            rates.append(comparison.estimate(result).pass_rate)
    rounds, decoys = next(s for s in group_sizes(1e-6) if s[0] + 2 * s[1] == outlook.circuits)
    planned = DecoyExperiment(
        encoding=outlook.encoding,
        test=csq.DestructiveSwapTest(),
        lengths=(1, 1),
        shots=outlook.shots,
        rounds=rounds,
        decoys=decoys,
    )
    measured = DecoyRates(np.array(equal), np.array(distinct))
    needed = fewest(lambda n: planned.chance_of_verdict(measured, 1e-6, n) >= 0.95, 1, 100_000)
    print(f"{label}: {outlook.encoding}, {outlook.circuits} circuits of {outlook.shots} shots")
    ratio = outlook.shots / (needed or np.inf)
    report(f"{label}: forecast shots over those for 19 in 20", ratio, at_least=0.5, at_most=2)


def main() -> None:
    quick = is_quick(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        time_command(Path(folder))
    for label, name in device_names().items():
        count_verdicts(label, csq.device_named(name), seeds=1 if quick else 20)


if __name__ == "__main__":
    main()
