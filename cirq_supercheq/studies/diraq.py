"""The paper's experiment on Diraq's two spins, simulated from published error rates."""

import itertools
from collections.abc import Iterator

import cirq
import pandas as pd

from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.referee.interference import InterferenceTest
from cirq_supercheq.studies.study import Claim, Study
from supercheq_compiler.pipeline import compile_circuit
from supercheq_devices.machines.diraq import DiraqDevice

CARDINAL_STATES: dict[str, list[cirq.Gate]] = {
    "|0>": [cirq.I],
    "|1>": [cirq.X],
    "|+>": [cirq.H],
    "|->": [cirq.H, cirq.Z],
    "|i>": [cirq.H, cirq.S],
    "|-i>": [cirq.H, cirq.S**-1],
}


def diraq_experiment(shots: int = 100_000, seed: int = 0) -> Study:
    """Returns the paper's experiment on two spins, simulated cold and at 1 K.

    The interference test measures the overlap of |0> with each of the six eigenstates of X, Y and
    Z.

    Args:
        shots: The runs of each circuit.
        seed: Makes the simulated measurements repeatable.

    Raises:
        InvalidInputError: If `shots` is not a positive whole number.
    """
    shots = require_int("shots", shots, 1)
    test, qubit = InterferenceTest("real"), cirq.LineQubit(0)
    devices = [DiraqDevice(temperature="cold"), DiraqDevice(temperature="1K")]
    samplers = {device: device.sampler(seed) for device in devices}
    rows = []
    for device, (state, gates) in itertools.product(devices, CARDINAL_STATES.items()):
        preparation = cirq.Circuit(gate.on(qubit) for gate in gates)
        compiled = compile_circuit(test.circuit(cirq.I, preparation), device)
        result = compiled.decode(samplers[device].run(compiled.circuit, repetitions=shots))
        overlap = test.estimate(result).overlap or 0j
        exact = preparation.unitary()[0, 0].real
        rows.append((device.temperature, state, exact, overlap.real, compiled.two_qubit_gates))
    data = pd.DataFrame(rows, columns=["temperature", "state", "exact", "overlap", "czs"])
    return Study(
        title="The Diraq experiment",
        method=f"Simulated, not run on a QPU: the real part of each overlap from "
        f"{counted(shots, 'shot')}, in circuits of at most {counted(data.czs.max(), 'CZ')}, parity "
        "readout included. The error rates are published ones for two different devices (those at "
        "1 K are unconfirmed), and the durations and coherence times are assumed.",
        data=data,
        claims=tuple(_claims(data)),
    )


def _claims(data: pd.DataFrame) -> Iterator[Claim]:
    errors = (data.overlap - data.exact).abs().groupby(data.temperature)
    largest, mean = errors.max(), errors.mean()
    yield Claim(
        "The measured overlaps agree with theory.",
        f"Cold, they are off by at most {largest['cold']:.3f} (criterion: 0.05).",
        largest["cold"] < 0.05,
    )
    yield Claim(
        "Lower temperatures agree more closely.",
        f"The mean deviation is {mean['cold']:.3f} cold, and {mean['1K']:.3f} at 1 K. But the two "
        "models describe different chips, so they cannot show the effect of temperature.",
        None,
    )
    warm = data[data.temperature == "1K"].set_index("state").overlap
    same, other = warm["|0>"], warm.drop("|0>").max()
    yield Claim(
        "Distinct states can still be told apart at the higher temperature.",
        f"At 1 K the overlap of |0> with itself is {same:.3f}, and with others at most "
        f"{other:.3f}.",
        same > other,
    )
