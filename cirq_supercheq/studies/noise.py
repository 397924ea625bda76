"""Neutral-atom fingerprints under the paper's three noise models."""

import itertools
from collections.abc import Iterable, Iterator

import cirq
import numpy as np
import pandas as pd

from cirq_supercheq.encodings.random.neutral_atom import NeutralAtomEncoding
from cirq_supercheq.foundation.bits import as_files
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.studies.study import Claim, Study, extremes, numbered_files, sorted_ints, span
from cirq_supercheq.surveys.matrix import fidelity_matrix
from supercheq_devices.noise.gate_noise import CoherentNoise, PauliNoise, ThermalNoise

MODELS: dict[str, cirq.NoiseModel | None] = {
    "none": None,
    "coherent": CoherentNoise(),
    "thermal": ThermalNoise(),
    "pauli": PauliNoise(),
}
_INCOHERENT = ("thermal", "pauli")
_METHOD = (
    "Neutral-atom fingerprints on a grid, with nonce 0, simulated as density matrices. The overlap "
    "of two noisy states is Tr(rho sigma)."
)


def gap_under_noise(
    qubits: Iterable[int] = range(2, 9), depths: Iterable[int] = range(1, 11), num_files: int = 500
) -> Study:
    """Returns how far equal files stand apart from distinct ones under the paper's noise models.

    The gap is the least overlap Tr(rho sigma) of a file with itself, minus the largest of two
    distinct files.

    Args:
        qubits: The widths of the neutral-atom fingerprints.
        depths: Their depths.
        num_files: How many files to fingerprint.

    Raises:
        InvalidInputError: If a list is empty, or a number is too small.
    """
    data = _surveys(sorted_ints("qubits", qubits, 1), sorted_ints("depths", depths, 0), [num_files])
    return Study(
        title="The overlap gap under noise",
        method=f"{_METHOD} There are {num_files:,} files. The gap is the least overlap of a file "
        "with itself, minus the largest of two distinct files, so they can be told apart while it "
        "is positive. The paper names no axis for its coherent error; ours is X.",
        data=data,
        claims=tuple(_gap_claims(data[data.qubits == data.qubits.max()])),
    )


def swap_test_by_depth(
    depths: Iterable[int] = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 70, 100),
    file_counts: Iterable[int] = (8, 32, 128),
    num_qubits: int = 4,
) -> Study:
    """Returns the chance that a SWAP test fails, for the worst equal and distinct pairs.

    Args:
        depths: The depths of the neutral-atom fingerprints, which are prepared under noise.
        file_counts: The sizes of the sets of files, in each of which the worst pairs are found.
        num_qubits: The width of the fingerprints.

    Raises:
        InvalidInputError: If a list is empty, or a number is too small.
    """
    depths, file_counts = (
        sorted_ints("depths", depths, 0),
        sorted_ints("file_counts", file_counts, 2),
    )
    data = _surveys([num_qubits], depths, file_counts)
    data = data.assign(p1_equal=(1 - data.equal) / 2, p1_distinct=(1 - data.distinct) / 2)
    return Study(
        title="Appendix: the SWAP test against depth",
        method=f"{_METHOD} The test itself is noiseless, so it fails with the chance "
        "(1 - overlap)/2, which the paper calls P(1). The paper does not give the width; ours is "
        f"{counted(num_qubits, 'qubit')}. Solid lines are the closest distinct pair, and dashed "
        "ones the worst equal pair.",
        data=data,
        claims=tuple(_swap_test_claims(data[data.files == data.files.max()], num_qubits)),
    )


def overlap_maps(num_files: int = 128, num_qubits: int = 4, depth: int = 5) -> Study:
    """Returns the overlap of every pair of files, under each of the paper's three noise models.

    Args:
        num_files: How many files to fingerprint.
        num_qubits: The width of the neutral-atom fingerprints.
        depth: Their depth.

    Raises:
        InvalidInputError: If a number is too small.
    """
    encoding, files = NeutralAtomEncoding(num_qubits, depth), numbered_files(num_files)
    first, second = np.triu_indices(num_files)
    tables, claims = [], []
    for name, model in MODELS.items():
        if model is None:
            continue
        overlaps = fidelity_matrix(encoding, files, model)[first, second]
        tables.append(pd.DataFrame({"noise": name, "a": first, "b": second, "overlap": overlaps}))
        equal, distinct = overlaps[first == second].min(), overlaps[first != second].max()
        claims.append(
            Claim(
                f"Under {_named(name)} noise, equal and distinct files are easily told apart.",
                f"Equal files overlap by at least {equal:.2f}, distinct ones by at most "
                f"{distinct:.2f}.",
                equal > distinct,
            )
        )
    return Study(
        title="Appendix: overlap maps",
        method=f"{_METHOD} There are {num_files:,} files on {counted(num_qubits, 'qubit')} at "
        f"depth {depth}. The diagonal is each file against itself.",
        data=pd.concat(tables, ignore_index=True),
        claims=tuple(claims),
    )


def describe_model(name: str) -> str:
    """Returns a key of `MODELS` as a title."""
    return "No noise" if name == "none" else f"{name.capitalize()} noise"


def _named(name: str) -> str:
    """Returns a key of `MODELS` as it is written within a sentence."""
    return "Pauli" if name == "pauli" else name


def _surveys(qubits: list[int], depths: list[int], file_counts: list[int]) -> pd.DataFrame:
    files = {count: as_files(numbered_files(count)) for count in file_counts}
    rows = []
    for name, width, depth, count in itertools.product(MODELS, qubits, depths, file_counts):
        equal, distinct = extremes(NeutralAtomEncoding(width, depth), files[count], MODELS[name])
        rows.append((name, width, depth, count, equal, distinct, equal - distinct))
    return pd.DataFrame(
        rows, columns=["noise", "qubits", "depth", "files", "equal", "distinct", "gap"]
    )


def _gap_claims(widest: pd.DataFrame) -> Iterator[Claim]:
    gaps = widest.pivot_table("gap", index="depth", columns="noise")
    setting = f"{widest.files.max()} files on {counted(widest.qubits.max(), 'qubit')}"
    first, last = gaps.iloc[0], gaps.iloc[-1]
    yield Claim(
        "Without noise and under coherent noise, the gap grows with depth.",
        f"For {setting} it goes from {first['none']:.2f} to {last['none']:.2f}, and from "
        f"{first['coherent']:.2f} to {last['coherent']:.2f}.",
        last["none"] > first["none"] and last["coherent"] > first["coherent"],
    )
    for name in _INCOHERENT:
        yield Claim(
            f"Under {_named(name)} noise, shallow circuits still separate 500 files on 8 qubits.",
            f"For {setting} the widest gap is {gaps[name].max():.2f}, at depth "
            f"{gaps[name].idxmax()}.",
            gaps[name].max() > 0,
        )


def _swap_test_claims(data: pd.DataFrame, num_qubits: int) -> Iterator[Claim]:
    noisy = data[data.noise.isin(_INCOHERENT)]
    deepest = noisy[noisy.depth == noisy.depth.max()][["p1_equal", "p1_distinct"]].to_numpy()
    yield Claim(
        "With depth, the chance that the test fails tends to 50%, for equal and distinct files.",
        f"Under thermal and Pauli noise it is {span(deepest.min(), deepest.max(), '.1%')} at depth "
        f"{noisy.depth.max()} (criterion: over 45%). Fully mixed states on "
        f"{counted(num_qubits, 'qubit')} give {(1 - 2**-num_qubits) / 2:.1%}. Without such noise, "
        "equal files stay at 0.",
        deepest.min() > 0.45,
    )
    best = noisy.pivot_table("gap", index="depth", columns="noise").idxmax()
    yield Claim(
        "At a given noise rate, some depth is best.",
        f"Depth {best['thermal']} under thermal noise, and {best['pauli']} under Pauli noise.",
        noisy.depth.min() < best.min() and best.max() < noisy.depth.max(),
    )
    coherent = data[data.noise == "coherent"].p1_equal.abs().max()
    yield Claim(
        "The coherent model has no effect on the SWAP test.",
        f"Equal files fail with a chance of at most {coherent:.0e}, which is rounding. Distinct "
        "files get other states, which are just as random.",
        coherent < 1e-4,
    )
