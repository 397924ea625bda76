"""Our noise models beside what others have measured on real machines."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import cirq
import cirq_superstaq as css
import numpy as np
import pandas as pd

from cirq_supercheq.encodings.random.local_random import LocalRandomEncoding
from cirq_supercheq.experiment.comparison import Comparison
from cirq_supercheq.experiment.design import USUAL_MARGIN
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.studies.ibm import PAPERS_SELF_FIDELITY
from cirq_supercheq.studies.study import Claim, Study, numbered_files, span
from supercheq_compiler.pipeline import compile_circuit
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.machines.heavy_hex import HeavyHexDevice
from supercheq_devices.machines.ibm_calibration import CouplerCalibration, QubitCalibration
from supercheq_devices.machines.sqale import SqaleDevice

_LAYERS = "IBM's layer fidelities"
_BELL, _ENERGIES, _KERNELS = "Idle Bell pairs", "Energies on Sqale", "Kernel overlaps"
PAPERS_RUN = "The paper's run"
_CREDITS = {
    _BELL: "Kesendo/R-equals-C-Psi-squared (CC BY 4.0), data/ibm_cusp_slowing_april2026. The "
    "fidelities are worked out from its density matrices. The model has that day's T1, T2 and CZ "
    "error, and an assumed readout error of 1%.",
    _ENERGIES: "Infleqtion/client-superstaq (Apache-2.0), cudaq_logical_aim.ipynb. Each is the "
    "share of the exact energy that an unencoded circuit gave. We compile it ourselves.",
    _KERNELS: "unitaryfoundation/metriq-data (CC BY 4.0), metriq-gym/v0.4/ibm, 2025-11-11. The "
    "layouts are unknown, so the model has ours, with other random angles. It needs a calibration "
    "of that machine, which will be of another day.",
    PAPERS_RUN: "The least self-fidelity of nine files. The model's circuits and day differ.",
    _LAYERS: "From the calibrations that were given, on the chains whose couplers all work.",
}
_HEADERS = ["experiment", "machine", "circuit", "qubits", "predicted", "measured", "noise ratio"]
_SHOTS = 20_000
# On ibm_kingston: T1 and T2 of two qubits in us, their CZ's error, and the fidelity by wait.
_BELL_PAIRS = [
    ([(325.5, 149.5), (258.8, 309.6)], 0.00151, {4.05: 0.9004, 22.97: 0.5300}),
    ([(349.8, 537.0), (381.3, 381.1)], 0.00319, {8.75: 0.9038, 49.6: 0.5273}),
]
# By the U and V of the Hamiltonian: the circuit's first angle, and the energy that was measured.
_SQALE_ENERGIES = {
    (1, 7): (-1.58865, -12.9955),
    (5, -9): (1.64013, -18.331),
    (5, 7): (-1.65985, -14.0435),
    (9, -9): (1.69515, -19.4715),
    (9, 7): (-1.73015, -15.182),
}
# By machine: the qubits, and how often a feature map followed by its inverse gave all zeros.
_KERNEL_OVERLAPS = {
    "ibm_kingston": (8, 0.855),
    "ibm_fez": (10, 0.773),
    "ibm_marrakesh": (10, 0.794),
}


class _Row(NamedTuple):
    source: str
    machine: str
    work: str
    qubits: int
    predicted: float
    measured: float


def model_against_measurements(
    calibrations: Iterable[str | os.PathLike[str]] = (), seed: int = 0
) -> Study:
    """Returns the fidelities that our models predict, beside those that others have measured.

    The `ratio` of each is the measured noise over the predicted, where noise is minus the
    logarithm of a fidelity.

    Args:
        calibrations: IBM's calibration files, as JSON. Each adds its own layer fidelities.
        seed: Makes the simulated measurements repeatable.

    Raises:
        InvalidInputError: If a calibration is malformed, or holds no layer fidelity.
        FileAccessError: If one cannot be read.
    """
    seed, devices = require_int("seed", seed, 0), read_calibrations(calibrations)
    rows = [*_bell_pairs(seed), *_energies(seed), *_kernels(devices, seed), _papers_run(seed)]
    for device in devices:
        for chain, measured in device.layer_fidelities:
            predicted = device.modelled_layer_fidelity(chain)
            rows.append(_Row(_LAYERS, device.name, "two layers", len(chain), predicted, measured))
    data = pd.DataFrame(rows)
    data["ratio"] = np.log(data.measured) / np.log(data.predicted)
    longest = data.groupby("machine").qubits.transform("max")
    # The listing has a few of the layer fidelities: chains of 10, 40, 70, ... and the longest.
    shown = data[(data.source != _LAYERS) | (data.qubits % 30 == 10) | (data.qubits == longest)]
    credits = (f"{source}: {_CREDITS[source]}" for source in data.source.unique())
    return Study(
        title="Our noise models against real machines",
        method="The measured figures are other people's, from real machines; the predicted ones "
        "are simulated, with nothing tuned to match. The noise ratio is measured noise over "
        f"predicted, where noise is minus the logarithm of a fidelity. {' '.join(credits)}",
        data=data,
        claims=tuple(_claims(data.dropna())),
        listings={
            "Predicted and measured fidelities": shown.to_string(
                index=False, header=_HEADERS, float_format="{:.3f}".format, na_rep="-"
            )
        },
    )


def read_calibrations(paths: Iterable[str | os.PathLike[str]]) -> list[HeavyHexDevice]:
    """Returns the machines in some calibration files, each of which must hold layer fidelities."""
    devices = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        devices.append(HeavyHexDevice.from_backend_properties(path))
        if not devices[-1].layer_fidelities:
            raise InvalidInputError(
                f"{path} holds no layer fidelity of a working chain. Use the JSON of "
                "`backend.properties().to_dict()` from a recent machine; IBM's CSV has none."
            )
    return devices


def _claims(data: pd.DataFrame) -> Iterator[Claim]:
    for source, rows in data.groupby("source", sort=False):
        ratios = span(rows.ratio.min(), rows.ratio.max(), ".2g")
        machines = ", ".join(rows.machine.unique())
        yield Claim(
            f"{source} (our claim): real noise is at most {USUAL_MARGIN:g} times our model's, "
            "which is what a job plans for.",
            f"The measured noise is {ratios} times the model's, on {machines}.",
            rows.ratio.max() <= USUAL_MARGIN,
        )


def _bell_pairs(seed: int) -> Iterator[_Row]:
    a, b = qubits = cirq.LineQubit.range(2)
    root_x = cirq.X**0.5
    hadamard = [cirq.S, root_x, cirq.S]
    for times, cz_error, fidelities in _BELL_PAIRS:
        device = HeavyHexDevice(
            "ibm_kingston",
            tuple(QubitCalibration(i, 1e3 * t1, 1e3 * t2) for i, (t1, t2) in enumerate(times)),
            (CouplerCalibration(0, 1, "cz", cz_error, gate_ns=68),),
        )
        for micros, measured in fidelities.items():
            pair = cirq.Circuit((gate.on_each(qubits) for gate in hadamard), cirq.CZ(a, b))
            pair.append([*(gate(b) for gate in hadamard), cirq.wait(a, b, micros=micros)])
            correlations = []
            for basis in (hadamard, [root_x], []):
                turned = pair + cirq.Circuit(gate.on_each(qubits) for gate in basis)
                result = device.sampler(seed).run(
                    turned + cirq.measure(qubits, key="m"), repetitions=_SHOTS
                )
                correlations.append(_signs(result).prod(axis=1).mean())
            xx, yy, zz = correlations
            predicted = (1 + xx - yy + zz) / 4
            yield _Row(_BELL, device.name, f"idle for {micros:g} us", 2, predicted, measured)


def _energies(seed: int) -> Iterator[_Row]:
    a, b = qubits = cirq.LineQubit.range(2)
    device = SqaleDevice(1, 2)
    for (u, v), (angle, measured) in _SQALE_ENERGIES.items():
        ansatz = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.rx(angle)(a))
        ansatz.append([cirq.CX(a, b), cirq.rz(math.pi / 2)(b), cirq.CX(a, b)])
        zz = _compiled_signs(ansatz, device, seed).prod(axis=1).mean()
        xs = _compiled_signs(ansatz + cirq.H.on_each(qubits), device, seed).sum(axis=1).mean()
        exact = -u / 4 - math.hypot(u / 4, 2 * v)
        predicted = (u * (zz - 1) / 4 + v * xs) / exact
        yield _Row(_ENERGIES, "sqale", f"U = {u}, V = {v}", 2, predicted, measured / exact)


def _kernels(devices: Iterable[HeavyHexDevice], seed: int) -> Iterator[_Row]:
    by_name = {device.name: device for device in devices}
    for machine, (width, measured) in _KERNEL_OVERLAPS.items():
        predicted = math.nan
        if machine in by_name:
            qubits, rng = cirq.LineQubit.range(width), np.random.default_rng(seed)
            pairs = list(itertools.pairwise(qubits))
            features = cirq.Circuit(
                cirq.H.on_each(qubits),
                (cirq.Z(qubit) ** rng.uniform(0, 2) for qubit in qubits),
                (cirq.ZZ(*pair) ** rng.uniform(0, 2) for pair in pairs[::2] + pairs[1::2]),
            )
            overlap = features + css.barrier(*qubits) + cirq.inverse(features)
            predicted = (_compiled_signs(overlap, by_name[machine], seed) > 0).all(axis=1).mean()
        yield _Row(_KERNELS, machine, "a map and its inverse", width, predicted, measured)


def _papers_run(seed: int) -> _Row:
    device, encoding = HeavyHexDevice.algiers(), LocalRandomEncoding(num_qubits=3, depth=1)
    comparisons = (Comparison(encoding, file, file, device=device) for file in numbered_files(9))
    sampler = device.sampler(seed)
    least = min(
        c.estimate(sampler.run(c.circuit, repetitions=_SHOTS)).fidelity for c in comparisons
    )
    return _Row(PAPERS_RUN, device.name, "a file against itself", 6, least, PAPERS_SELF_FIDELITY)


def _compiled_signs(circuit: cirq.Circuit, device: CalibratedDevice, seed: int) -> np.ndarray:
    compiled = compile_circuit(
        circuit + cirq.measure(sorted(circuit.all_qubits()), key="m"), device
    )
    return _signs(compiled.decode(device.sampler(seed).run(compiled.circuit, repetitions=_SHOTS)))


def _signs(result: cirq.Result) -> np.ndarray:
    """Returns the eigenvalue of Z that each qubit showed in each shot."""
    return np.where(result.measurements["m"], -1, 1)
