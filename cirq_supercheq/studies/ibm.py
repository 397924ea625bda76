"""The paper's experiment on ibm_algiers, simulated from that machine's calibration."""

import itertools
from collections.abc import Iterator, Sequence

import cirq
import pandas as pd

from cirq_supercheq.encodings.random.local_random import LocalRandomEncoding
from cirq_supercheq.experiment.comparison import Comparison
from cirq_supercheq.foundation.bits import Data
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.jobs.job import Job
from cirq_supercheq.protocol.fidelity import fidelity
from cirq_supercheq.referee.swap import DestructiveSwapTest, StandardSwapTest
from cirq_supercheq.studies.study import Claim, Study, numbered_files
from cirq_supercheq.surveys.nonce_search import search_nonce
from cirq_supercheq.surveys.survey import survey
from supercheq_devices.machines.heavy_hex import HeavyHexDevice
from supercheq_devices.sampling.sampler import NoisySampler

TESTS = {"destructive": DestructiveSwapTest(), "standard": StandardSwapTest()}
# The least fidelity of a file with itself that the paper measured on ibm_algiers.
PAPERS_SELF_FIDELITY = 0.029


def ibm_experiment(
    num_files: int = 9,
    shots: int = 10_000,
    nonces: int = 100_000,
    seed: int = 0,
    error: float = 1e-6,
) -> Study:
    """Returns the paper's experiment on ibm_algiers, simulated from its calibration.

    Both SWAP tests estimate the fidelity of each pair of files, without and with noise. Then an
    equal pair and a distinct pair each get a verdict.

    Args:
        num_files: How many files to fingerprint, each by one SU(4) on 3 qubits.
        shots: The runs of each circuit.
        nonces: How many mappings from files to circuits to try, for the one that best separates
            the files.
        seed: Makes the simulated measurements repeatable.
        error: The largest chance of a wrong verdict, for the two that end the study.

    Raises:
        InvalidInputError: If a count is too small, or `error` is not a probability.
    """
    shots, files = require_int("shots", shots, 1), numbered_files(num_files)
    device = HeavyHexDevice.algiers()
    samplers = {"ideal": NoisySampler(cirq.NO_NOISE, seed), "noisy": device.sampler(seed)}
    unsearched = LocalRandomEncoding(num_qubits=3, depth=1)
    encoding = search_nonce(unsearched, files, nonces).encoding
    rows = []
    pairs = itertools.combinations_with_replacement(range(num_files), 2)
    for (a, b), (name, test) in itertools.product(pairs, TESTS.items()):
        comparison = Comparison(encoding, files[a], files[b], test, device)
        assert comparison.compiled is not None
        row = {"test": name, "a": a, "b": b, "exact": fidelity(encoding, files[a], files[b])}
        for label, sampler in samplers.items():
            result = sampler.run(comparison.circuit, repetitions=shots)
            row[label] = comparison.estimate(result).fidelity
        row["qubits"] = cirq.num_qubits(comparison.circuit)
        row["two_qubit_gates"] = comparison.compiled.two_qubit_gates
        rows.append(row)
    data = pd.DataFrame(rows)
    return Study(
        title="The IBM experiment",
        method=f"Simulated, not run on a QPU: {num_files} files as {encoding}, the best of "
        f"{counted(nonces, 'mapping')} from files to circuits (nonces), compiled for {device.name} "
        f"and sampled {counted(shots, 'time')}, without noise and under the noise model of its "
        "calibration. That model leaves out crosstalk, leakage and drift, and nothing in it was "
        "tuned to the paper.",
        data=data,
        claims=(
            *_claims(data, survey(unsearched, files).max_fidelity),
            _verdicts(unsearched, files, device, error, seed),
        ),
    )


def _claims(data: pd.DataFrame, unsearched: float) -> Iterator[Claim]:
    by_test = {name: data[data.test == name] for name in TESTS}
    equal = {name: rows[rows.a == rows.b] for name, rows in by_test.items()}
    distinct = {name: rows[rows.a != rows.b] for name, rows in by_test.items()}
    largest = distinct["destructive"].exact.max()
    yield Claim(
        "Nine files on 3 qubits can be kept to a fidelity of 0.46.",
        f"{largest:.2f} with the best nonce that a search found, and {unsearched:.2f} without one.",
        largest <= 0.46,
    )
    accepts = StandardSwapTest().pass_probability
    yield Claim(
        "That beats the 50% error of the best classical 3-bit fingerprint.",
        f"A fidelity is not an error: one SWAP test wrongly accepts {accepts(0.46):.0%} of the "
        f"time at 0.46, and {accepts(largest):.0%} at {largest:.2f}.",
        accepts(largest) < 0.5,
    )
    qubits = {name: rows.qubits.max() for name, rows in by_test.items()}
    gates = {name: rows.two_qubit_gates.mean() for name, rows in by_test.items()}
    yield Claim(
        "The destructive test, on 6 qubits, suits the lattice better than the standard one on 7.",
        f"{gates['destructive']:.0f} CXs on {qubits['destructive']} qubits, against "
        f"{gates['standard']:.0f} on {qubits['standard']}.",
        gates["destructive"] < gates["standard"],
    )
    least, most = equal["destructive"].noisy.min(), distinct["destructive"].noisy.max()
    yield Claim(
        "On the machine, the least self-fidelity was 0.029 and the largest other one 0.017.",
        f"The calibration model gives {least:.3f} and {most:.3f} (criterion: within a factor of "
        "2).",
        1 / 2 < least / PAPERS_SELF_FIDELITY < 2 and 1 / 2 < most / 0.017 < 2,
    )
    gaps = {name: equal[name].noisy.min() - distinct[name].noisy.max() for name in TESTS}
    yield Claim(
        "Under noise, equal files still stand apart from distinct ones.",
        f"The gap is {gaps['destructive']:.2f} with the destructive test, and "
        f"{gaps['standard']:.2f} with the standard one.",
        gaps["destructive"] > 0,
    )


def _verdicts(
    encoding: LocalRandomEncoding,
    files: Sequence[Data],
    device: HeavyHexDevice,
    error: float,
    seed: int,
) -> Claim:
    """Judges an equal pair and a distinct one. The error bound needs nonces that nobody picked."""
    job = Job(
        encoding,
        [files[0], files[0], files[-1]],
        device=device,
        shots="auto",
        error=error,
        seed=seed,
    )
    job.run(device.sampler(seed))
    verdicts = list(map(job.result().verdicts.get, ((0, 1), (0, 2))))
    found = ["inconclusive" if v is None else "equal" if v else "different" for v in verdicts]
    ours = (
        f"At an error of {error:g}, the first file against itself is {found[0]}, and against the "
        f"last {found[1]}."
    )
    if reached := [verdict for verdict in verdicts if verdict is not None]:
        ours += (
            f" For files of {counted(reached[0].num_bits, 'bit')}, each party sends "
            f"{reached[0].qubits_sent:,} qubits, or {reached[0].qubits_sent_in_all:,} with the "
            "decoys: made-up pairs among which the real one is ranked."
        )
    return Claim(
        "Fingerprints of 3 qubits tell files apart on this machine.",
        ours,
        found == ["equal", "different"],
    )
