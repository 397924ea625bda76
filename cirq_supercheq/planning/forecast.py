"""Whether a device is likely to give a verdict on files of some size, and at what cost."""

import dataclasses
import functools
import math
import os
from typing import Any

import cirq
import numpy as np

from cirq_supercheq.encodings.encoding import MAX_CIRCUIT_GATES, Encoding, require_encoding
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.design import USUAL_MARGIN, Designer, require_margin
from cirq_supercheq.foundation.bits import Bits, as_bits
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.printing import Printable, labelled_lines, printable
from cirq_supercheq.foundation.sizes import counted, format_seconds
from cirq_supercheq.foundation.validation import require_int, require_probability
from cirq_supercheq.jobs.looks import circuit_names
from cirq_supercheq.jobs.verdicts import RESERVE
from cirq_supercheq.planning.plan import describe_size, size_in_bits
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.swap import SwapTest, require_swap_test
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.machines.cirq_device import as_device


@dataclasses.dataclass(frozen=True, kw_only=True)
class Forecast(Printable):
    """What comparing two files on a device would take, by the device's noise model.

    Attributes:
        num_bits: The size of each file.
        device: The device.
        error: The largest chance of a wrong verdict.
        conclusive: Whether equal files and different ones are both likely to get a verdict.
        encoding: The encoding that was given or chosen.
        circuits: How many circuits would run.
        shots: The runs of each circuit.
        duration: The QPU time of all the shots, with the wait between them where the device knows
            it, and without loading or queueing.
        advice: If no verdict is likely, why not and what would work.
        qubits_sent: The qubits that each party would send for the two files themselves.
        qubits_sent_in_all: Those, and the qubits of all decoys, controls and self-tests.
        classical_bits: The bits in which each party would tell the referee of its twirls.
    """

    num_bits: int
    device: CalibratedDevice = dataclasses.field(repr=False)
    error: float
    conclusive: bool
    encoding: Encoding
    circuits: int
    shots: int
    duration: cirq.Duration
    advice: str
    qubits_sent: int = 0
    qubits_sent_in_all: int = 0
    classical_bits: int = 0
    _designer: Designer = dataclasses.field(repr=False, compare=False)
    _loss_factor: float = dataclasses.field(default=1.0, repr=False)

    @functools.cached_property
    def max_proven_bits(self) -> int:
        """The longest file of random bits on which the graph encoding gets a verdict, or 0.

        That encoding's bound needs no assumption about hashing. Finding the length compiles a few
        comparisons, which takes some seconds.
        """

        def concludes(num_qubits: int) -> bool:
            return self._designer.proven([_typical_file(math.comb(num_qubits, 2))] * 2) is not None

        # Wide graphs are slow to compile, so the search grows the width slowly before it bisects.
        good, bad = 1, 4
        while concludes(bad):
            good, bad = bad, bad * 3 // 2
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if concludes(middle) else (good, middle)
        return math.comb(good, 2)

    def to_dict(self) -> dict[str, Any]:
        """Returns the forecast as plain values for JSON."""
        return {
            "num_bits": self.num_bits,
            "device": self.device.name,
            "error": self.error,
            "conclusive": self.conclusive,
            "encoding": str(self.encoding),
            "circuits": self.circuits,
            "shots": self.shots,
            "qubits_sent": self.qubits_sent,
            "qubits_sent_in_all": self.qubits_sent_in_all,
            "classical_bits": self.classical_bits,
            "qpu_seconds": self._seconds,
            "max_proven_bits": self.max_proven_bits,
            "advice": self.advice or None,
        }

    def __str__(self) -> str:
        rows = {"encoding": str(self.encoding)}
        if self.circuits:
            twirls = f" and {self.classical_bits:,} bits" if self.classical_bits else ""
            rows["sent"] = f"{counted(self.qubits_sent, 'qubit')}{twirls} by each party"
            if self.qubits_sent_in_all > self.qubits_sent:
                rows["in all"] = f"{self.qubits_sent_in_all:,} qubits, with all decoys and controls"
            rows["circuits"] = f"{self.circuits:,}, of {counted(self.shots, 'shot')} each"
            left_out = "queueing" if self.device.repetition_delay else "resets or queueing"
            rows["QPU time"] = f"{format_seconds(self._seconds)}, without {left_out}"
        if self._loss_factor != 1:
            rows["planned for"] = f"{self._loss_factor:.3g} times the noise of the device's model"
        rows["with a proof"] = (
            f"files of up to {counted(self.max_proven_bits, 'bit')}, by the graph encoding"
            if self.max_proven_bits
            else "no file, since the graph encoding would get no verdict here"
        )
        if self.advice:
            rows["advice"] = self.advice
        headline = (
            f"A verdict is {'likely' if self.conclusive else 'unlikely'} for "
            f"{describe_size(self.num_bits)} on {printable(self.device.name)}, at an error of "
            f"{self.error:g}."
        )
        return "\n".join([headline, *labelled_lines(rows, indent="  ")])

    @property
    def _seconds(self) -> float:
        return float(self.duration.total_nanos()) / 1e9


def forecast(
    num_bits: int | str | os.PathLike[str],
    device: cirq.Device,
    encoding: Encoding | None = None,
    error: float = 1e-6,
    *,
    test: SwapTest | None = None,
    as_job: bool = False,
    margin: float = USUAL_MARGIN,
) -> Forecast:
    """Returns whether a device is likely to give a verdict, and what that would take.

    It plans as `compare` does, on files of random bits and on the device's noise model. A real
    machine is usually worse than its model, which `as_job` allows for.

    >>> from cirq_supercheq import DiraqDevice
    >>> outlook = forecast("1 GB", DiraqDevice())
    >>> outlook.conclusive, outlook.encoding
    (True, csq.HaarEncoding(num_qubits=1, nonce=0))

    Args:
        num_bits: The size of each file: a number of bits (not bytes), a text such as "1 MB", or a
            `pathlib.Path`.
        device: The hardware.
        encoding: How each file becomes a fingerprint. The default is what `compare` would choose.
        error: The largest chance of a wrong verdict.
        test: The referee's test. The default is `DestructiveSwapTest()`.
        as_job: Whether to plan as a `Job` does. Graph states need random Pauli gates (a twirl) for
            their proven bound. A simulation can twirl each shot anew, but a job needs a circuit for
            each twirl, so there the bound reaches only shorter files.
        margin: With `as_job`, how many times the noise of the device's model to plan for. Noise is
            measured as minus the logarithm of a fidelity.

    Raises:
        InvalidInputError: If an argument has the wrong type, or is out of range.
        TooLargeError: If the device has no room for any comparison.
    """
    num_bits = require_int("num_bits", size_in_bits(num_bits), 1)
    error = require_probability("error", error, exclusive=True)
    device = as_device(device)
    bench = Bench(device=device, seed=0)
    designer = Designer(
        bench.as_hardware() if as_job else bench,
        require_swap_test(test),
        error * (1 - RESERVE) if as_job else error,
        will_simulate=False,
        margin=require_margin(margin),
    )
    outlook = functools.partial(
        Forecast, num_bits=num_bits, device=device, error=error, _designer=designer
    )
    try:
        if encoding is not None:
            bench.require_fit(require_encoding(encoding), designer.test, num_bits)
        # A longer file can only be hashed into a circuit, whose cost does not depend on its length.
        design = designer.design(
            [_typical_file(min(num_bits, 4 * MAX_CIRCUIT_GATES))] * 2, encoding
        )
    except TooLargeError as refusal:
        if encoding is None:
            raise
        return outlook(
            conclusive=False,
            encoding=encoding,
            circuits=0,
            shots=0,
            duration=cirq.Duration(),
            advice=str(refusal),
        )
    experiment, trials = design.experiment, design.experiment.trials()
    names = circuit_names(experiment) if as_job else list(trials)
    cost = experiment.cost(dict.fromkeys(names, Tally(0, experiment.shots)), 0, 1)
    width = experiment.encoding.qubits_needed(num_bits)
    one_shot = device.circuit_duration(
        design.circuits.runnable(next(iter(trials.values()))).circuit
    )
    one_shot += device.repetition_delay or cirq.Duration()
    why_not = f"On this device {design.describe_rates()}. {design.advice}"
    return outlook(
        _loss_factor=design.loss_factor,
        conclusive=design.conclusive,
        encoding=experiment.encoding,
        circuits=len(names),
        shots=experiment.shots,
        qubits_sent=width * cost.copies,
        qubits_sent_in_all=width * (cost.copies + cost.calibration_copies),
        classical_bits=cost.classical_bits,
        duration=one_shot * (len(names) * experiment.shots),
        advice="" if design.conclusive else why_not,
    )


def _typical_file(num_bits: int) -> Bits:
    return as_bits(np.random.default_rng(0).integers(2, size=num_bits, dtype=np.uint8))
