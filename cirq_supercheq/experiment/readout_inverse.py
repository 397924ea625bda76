"""Undoes readout errors shot by shot, so that each test is still one pass or one failure.

This is quasi-probability sampling. The inverse of a bit's confusion matrix has negative entries. We
draw each corrected bit in proportion to the entries' sizes, and reverse the test's answer for each
negative entry drawn. The test's bias, 2 x pass rate - 1, is then that of a perfect readout times a
known factor, so the referee's exact binomial bounds still apply.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.outcomes import Outcomes

if TYPE_CHECKING:
    from supercheq_devices import CalibratedDevice

Rows = npt.NDArray[np.integer]


class ReadoutInverse:
    """The inverse of independent misreadings of each reported bit.

    Attributes:
        bias_factor: The factor, at most 1, by which the correction shrinks 2 x pass rate - 1.
    """

    def __init__(self, misreads: Sequence[Sequence[float]], *, symmetric: bool = False) -> None:
        """Takes each bit's chances of misreading a 0 and a 1; a twirl makes them `symmetric`."""
        up, down = np.array(misreads).T
        if symmetric:
            up = down = (up + down) / 2
        if (up + down >= 1).any():
            raise InvalidInputError(
                "A qubit of the device is misread at least as often as not, so its readout cannot "
                "be corrected. Leave mitigation off."
            )
        # The inverse's entries, by column of the result and by the bit that was read.
        stay = np.stack([1 - down, 1 - up], axis=1) / (1 - up - down)[:, np.newaxis]
        flip = stay - 1
        largest = (stay + flip).max(axis=1, keepdims=True)
        self._flip_chances = flip / largest
        self._coin_toss_chances = 1 - (stay + flip) / largest
        self.bias_factor = float(1 / largest.prod())

    def tally(
        self,
        reported: Outcomes,
        passes: Callable[[Rows], npt.NDArray[np.bool_]],
        rng: np.random.Generator,
    ) -> Tally:
        """Returns how many corrected tests pass.

        Args:
            reported: The reported bit strings, and how often each was seen.
            passes: Says which of some reported bit strings pass the test.
            rng: Draws the corrections.
        """
        repeats = reported.weights.astype(int)
        if (repeats != reported.weights).any() or (repeats < 0).any():
            raise InvalidInputError(
                "These counts are fractional or negative, so they were already mitigated. Pass raw "
                "counts, or leave mitigation off."
            )
        bits = np.repeat(reported.bits.astype(np.int8), repeats, axis=0)
        shots, width = bits.shape
        draws = rng.random(bits.shape)
        flips = draws < self._flip_chances[np.arange(width), bits]
        # The factor must not depend on which value was read. Where the entries' sizes add up to
        # less than the largest sum, the missing weight turns the test into a fair coin toss.
        is_coin_toss = (1 - draws <= self._coin_toss_chances[np.arange(width), bits]).any(axis=1)
        passed = passes(bits ^ flips) ^ (flips.sum(axis=1) % 2 == 1)
        passed[is_coin_toss] = rng.random(is_coin_toss.sum()) < 0.5
        return Tally(int(passed.sum()), shots)


def misread_chances(circuit: cirq.Circuit, device: "CalibratedDevice") -> list[tuple[float, float]]:
    """Returns, for each reported bit in order, the chances that a 0 and a 1 are misreported."""
    by_key = {}
    for operation in filter(cirq.is_measurement, circuit.all_operations()):
        gate = operation.gate
        # A parity readout gives one bit for its two qubits.
        mask = gate.full_invert_mask() if isinstance(gate, cirq.MeasurementGate) else [False]
        chances = map(device.readout_errors, operation.qubits)
        by_key[cirq.measurement_key_name(operation)] = [
            (down, up) if is_inverted else (up, down)
            for (up, down), is_inverted in zip(chances, mask, strict=False)
        ]
    return [chances for key in sorted(by_key) for chances in by_key[key]]
