"""How the largest fidelity among many files falls with depth, down to that of Haar states."""

import itertools
import math
from collections.abc import Iterable, Iterator

import pandas as pd

from cirq_supercheq.encodings.random.bounds import haar_collision_log10
from cirq_supercheq.encodings.random.haar import HaarEncoding
from cirq_supercheq.encodings.random.neutral_atom import NeutralAtomEncoding
from cirq_supercheq.foundation.bits import as_files
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.studies.study import Claim, Study, extremes, numbered_files, sorted_ints, span

CONNECTIVITIES = {"grid": "3 x 3 grid", "all": "all-to-all"}
_QUBITS = 9


def fidelity_by_depth(
    depths: Iterable[int] = range(1, 11),
    file_counts: Iterable[int] = (16, 64, 256, 1024),
    trials: int = 5,
) -> Study:
    """Returns how close distinct 9-qubit neutral-atom fingerprints get, against their depth.

    Haar-random states are the benchmark. In the data they have the circuit "haar" and no depth.

    Args:
        depths: The depths to simulate.
        file_counts: The sizes of the sets of files, in each of which the closest pair is found.
        trials: How often to repeat each point, at least twice. Trial t uses the nonce t.

    Raises:
        InvalidInputError: If a list is empty, or a number is too small.
    """
    depths, file_counts = (
        sorted_ints("depths", depths, 0),
        sorted_ints("file_counts", file_counts, 2),
    )
    files = {count: as_files(numbered_files(count)) for count in file_counts}
    rows = []
    for count, nonce in itertools.product(file_counts, range(require_int("trials", trials, 2))):
        circuits = [("haar", None), *itertools.product(CONNECTIVITIES, depths)]
        for circuit, depth in circuits:
            encoding = (
                HaarEncoding(_QUBITS, nonce)
                if depth is None
                else NeutralAtomEncoding(_QUBITS, depth, circuit, nonce)
            )
            _, largest = extremes(encoding, files[count])
            rows.append((circuit, depth, count, nonce, largest))
    columns = ["circuit", "depth", "files", "nonce", "max_fidelity"]
    data = pd.DataFrame(rows, columns=columns).astype({"depth": "Int64"})
    return Study(
        title="Random-circuit fingerprints (Supercheq-EE): how deep is enough?",
        method=f"Simulated without noise on {_QUBITS} qubits. Each of {trials} trials maps the "
        "files to other random circuits (by another nonce), and finds the closest two "
        "fingerprints. The paper leaves the CZ pattern open: a layer here has a CZ on every edge "
        "of the grid, or on a fresh random pairing. Bars are standard deviations, and dashed "
        "lines are uniformly random (Haar) states.",
        data=data,
        claims=tuple(_claims(data[data.files == 1024])),
    )


def _claims(data: pd.DataFrame) -> Iterator[Claim]:
    bound = haar_collision_log10(20, num_bits=math.ceil(2**20 * math.log2(1.4)))
    yield Claim(
        "Among 1.4^(2^20) Haar states on 20 qubits, a fidelity over 1/2 has a chance under "
        "10^-9000.",
        f"The bound of Theorem 1 is 10^{bound:.0f}.",
        bound < -9000,
    )
    haar = data[data.circuit == "haar"].max_fidelity
    layered = data[data.circuit != "haar"]
    at_five = layered[(layered.circuit == "grid") & (layered.depth == 5)].max_fidelity
    if len(at_five):
        yield Claim(
            "At depth 5 on the grid, every trial keeps 1,024 files under a fidelity of 0.05.",
            f"The trials reach {', '.join(f'{value:.3f}' for value in at_five)}.",
            at_five.max() < 0.05,
        )
    deep = layered[layered.depth >= 7].groupby(["circuit", "depth"]).max_fidelity
    if deep.ngroups:
        distance = (
            (deep.mean() - haar.mean()).abs() / (deep.sem() ** 2 + haar.sem() ** 2) ** 0.5
        ).max()
        yield Claim(
            "From depth 7 the circuits are indistinguishable from Haar-random states.",
            f"Their mean is {span(deep.mean().min(), deep.mean().max(), '.4f')}, and Haar's is "
            f"{haar.mean():.4f}: at most {distance:.1f} standard errors apart (criterion: 3).",
            distance < 3,
        )
    if len(layered):
        means = layered.pivot_table("max_fidelity", index="depth", columns="circuit")
        apart = (means["grid"] - means["all"]).abs()
        yield Claim(
            "The grid and all-to-all connectivity are nearly indistinguishable.",
            f"Their means differ most at depth {apart.idxmax()}, by {apart.max():.3f} (criterion: "
            f"0.05), and by {apart.iloc[-1]:.3f} at depth {apart.index[-1]}. A layer has 12 CZs on "
            "our grid, and 4 with all-to-all pairing.",
            apart.max() < 0.05,
        )
