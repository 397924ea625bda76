"""Correcting the results of one comparison for its device's readout errors."""

from collections.abc import Mapping
from typing import Any

import cirq
import numpy as np

from cirq_supercheq.experiment.comparison import Comparison
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_probability, require_seed
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.outcomes import reported_shots
from cirq_supercheq.referee.swap import SwapTest


class ReadoutMitigation:
    """Corrects the results of one comparison for its device's calibrated readout errors.

    It trusts those figures, and takes each bit to be misread independently. The correction is
    random, so give a `seed` to repeat it.

    Attributes:
        contrast: The price of the correction, as a factor of at most 1: a corrected test passes
            with probability (1 + contrast x F)/2. `estimate` divides it out, which widens the
            interval.
    """

    def __init__(self, comparison: Comparison, seed: int | None = None) -> None:
        """Inverts the confusion matrix of each bit that the comparison measures.

        Args:
            comparison: A comparison that was compiled for a device.
            seed: Makes the corrections repeatable.

        Raises:
            InvalidInputError: If it has no device, if its test does not pass with probability (1 +
                F)/2, or if a qubit's readout is no better than a coin.
        """
        if comparison.device is None or comparison.compiled is None:
            raise InvalidInputError(
                "Readout mitigation needs the readout errors of a device. Pass `device`."
            )
        if not (isinstance(comparison.test, SwapTest) and comparison.test.is_plain):
            raise InvalidInputError(
                f"Readout mitigation is for the standard and the destructive SWAP test, not for "
                f"{comparison.test}."
            )
        self._circuit, self._test = comparison.circuit, comparison.test
        self._decoding = Decoding.of(self._circuit, comparison.compiled.readout, comparison.device)
        rng = np.random.default_rng(require_seed(seed))
        # A sampler given the same seed draws from `rng`, and sharing its draws would bias ours.
        (self._rng,) = rng.spawn(1)
        self._inverse = self._decoding.inverse()
        self.contrast = self._inverse.bias_factor

    def tally(self, result: cirq.Result | Mapping[Any, float]) -> Tally:
        """Returns how many of the corrected tests pass.

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.

        Raises:
            InvalidInputError: If the counts are fractional or negative, as mitigated ones are.
        """
        reported = reported_shots(result, self._circuit)
        return self._decoding.tally(self._test, reported, self._inverse, self._rng)

    def estimate(
        self, result: cirq.Result | Mapping[Any, float], confidence: float = 0.95
    ) -> Estimate:
        """Returns the fidelity that a perfect readout would have shown, with its interval.

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.
            confidence: The least chance that the estimate's interval holds the true fidelity.

        Raises:
            InvalidInputError: If the counts are fractional or negative, as mitigated ones are.
        """
        tail = (1 - require_probability("confidence", confidence, exclusive=True)) / 2
        tally = self.tally(result)
        rates = np.array([tally.rate, tally.low(tail), tally.high(tail)])
        fidelity, low, high = ((2 * rates - 1) / self.contrast).clip(0, 1).tolist()
        return Estimate(fidelity, low, high, confidence, tally.shots, pass_rate=tally.rate)
