"""The bias of equal files in a graph comparison, on the noise model of IBM's calibrations.

Each bias is the mean over two random files, from 40,000 shots each of the Pauli-averaged noise. The
loss is minus its logarithm. `RELEASED` holds the biases of the circuits that release fc9d7f6
compiled for the same files, sampled in the same way.

Qiskit runs at level 3 with the machine's full target, and may mix the parties' gates. Its circuits
are not Clifford gate by gate, so they cannot be sampled at this width. They get our estimate,
as the median over five seeds.
"""

import math
import statistics
import warnings
from collections.abc import Iterator

import numpy as np
import qiskit
from qiskit_ibm_runtime import fake_provider

import cirq_supercheq as csq
from benchmarks.compiler_peer import SEEDS, from_native, to_qiskit
from benchmarks.harness import is_quick, report
from supercheq_compiler.fidelity import estimate_fidelity

RELEASED = {
    ("algiers", 6): 0.155,
    ("sherbrooke", 6): 0.454,
    ("torino", 8): 0.404,
    ("fez", 12): 0.221,
    ("kingston", 12): 0.387,
    ("marrakesh", 12): 0.410,
    ("pittsburgh", 16): 0.393,
    ("boston", 23): 0.253,
}
SHOTS = 40_000
ENCODING, TEST = csq.GraphEncoding(), csq.DestructiveSwapTest()


def files(num_bits: int) -> Iterator[np.ndarray]:
    return (np.random.default_rng(seed).integers(2, size=num_bits) for seed in range(2))


def machine(name: str) -> tuple[csq.HeavyHexDevice, qiskit.providers.BackendV2]:
    with warnings.catch_warnings(action="ignore"):
        backend = getattr(fake_provider, f"Fake{name.title()}")()
        return csq.HeavyHexDevice.from_backend_properties(backend.properties().to_dict()), backend


def bias(compiled: csq.CompiledCircuit) -> float:
    result = compiled.device.sampler(seed=0).twirled().run(compiled.circuit, repetitions=SHOTS)
    return TEST.estimate(compiled.decode(result)).fidelity


def with_ours(file: np.ndarray, device: csq.CalibratedDevice) -> tuple[float, float]:
    """Returns the simulated bias and the compiler's estimate of it."""
    compiled = csq.Comparison(ENCODING, file, file, device=device).compiled
    return bias(compiled), compiled.estimated_fidelity


def with_qiskit(
    file: np.ndarray, device: csq.HeavyHexDevice, backend: qiskit.providers.BackendV2
) -> float:
    source = to_qiskit(csq.Comparison(ENCODING, file, file).circuit)
    estimates = []
    for seed in SEEDS:
        native = qiskit.transpile(source, backend, optimization_level=3, seed_transpiler=seed)
        circuit = from_native(native)
        device.validate_circuit(circuit)
        estimates.append(estimate_fidelity(list(circuit.all_operations()), device))
    return statistics.median(estimates)


def main() -> None:
    quick = is_quick(__doc__)
    print(f"{'bias':<16}{'ours':>10}{'estimate':>10}{'fc9d7f6':>10}{'Qiskit':>10}")
    rows, devices = [], {"sqale": csq.SqaleDevice()}
    for (name, n), released in list(RELEASED.items())[: 2 if quick else None]:
        devices[name], backend = machine(name)
        samples = [
            (*with_ours(file, devices[name]), released, with_qiskit(file, devices[name], backend))
            for file in files(math.comb(n, 2))
        ]
        rows.append(np.mean(samples, axis=0))
        print(f"{f'{name}, n = {n}':<16}", *(f"{x:9.3g}" for x in rows[-1]), flush=True)
    ours, estimate, released, peer = -np.log(rows).T
    mean = statistics.geometric_mean
    report("loss / that of fc9d7f6, geometric mean", mean(ours / released), "x", at_most=0.8)
    report("estimated loss / Qiskit's, geometric mean", mean(estimate / peer), "x")
    report("error of the estimated loss, worst", abs(estimate / ours - 1).max(), at_most=0.15)

    cases = [("algiers", "101010110111011"), ("sqale", next(files(36)))]
    for name, file in cases if quick else [*cases, ("boston", next(files(253)))]:
        verdict = csq.compare(file, file, ENCODING, device=devices[name], seed=0)
        bound = verdict.error_bound if verdict.equal and "proven" in verdict.guarantee else 1
        report(f"{len(file)} bits on {name}: bias", with_ours(file, devices[name])[0])
        report(f"{len(file)} bits on {name}: proven error bound", bound, at_most=1e-6)


if __name__ == "__main__":
    main()
