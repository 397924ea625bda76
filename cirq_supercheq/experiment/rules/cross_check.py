"""The rule for noiseless graph states: files are equal if all checks across the copies pass."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.difference.bell_outcomes import sample_bell_outcomes
from cirq_supercheq.encodings.phase.field_arithmetic import modulus
from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding
from cirq_supercheq.experiment.experiment import (
    MORE_SHOTS,
    Ruling,
    Tallies,
    inconclusive,
    pair_name,
)
from cirq_supercheq.experiment.rules.noiseless import NoiselessExperiment
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.referee.cross_check import CrossCheckTest
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.guarantee import Guarantee
from cirq_supercheq.referee.outcomes import Outcomes
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import SwapTest, count_shots

NOT_UNDER_NOISE = (
    "The cross-check needs noiseless or error-corrected copies, since one wrong bit can fail it. "
    "Under noise, use DestructiveSwapTest() (--test destructive)."
)
# The work grows with the square of the copies, and this many reach any error that a float holds.
_MOST_COPIES = 600


@dataclasses.dataclass(frozen=True, repr=False)
class _CrossCheckInField(CrossCheckTest):
    """The test for vertices of one size. A copy passes if it passes all of its checks."""

    digit_bits: int

    def tally(self, outcomes: Outcomes) -> Tally:
        consistent = self.consistent_copies(outcomes.bits, modulus(self.digit_bits))
        return count_shots(outcomes.weights, consistent)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CrossCheckExperiment(NoiselessExperiment):
    """One circuit for each pair, whose shots are the copies."""

    test: _CrossCheckInField

    @classmethod
    def sized(
        cls,
        encoding: Encoding,
        test: SwapTest,
        lengths: Sequence[int],
        error: float,
        shots: int | None = None,
    ) -> Self:
        checks = _CrossCheckInField(require_graph_states(encoding).digit_bits)
        if shots is None:
            shots = checks.copies_needed(error, checks.digit_bits)
        shots = require_int("The shots of a cross-check", shots, 1, _MOST_COPIES)
        return cls(encoding=encoding, test=checks, lengths=tuple(lengths), shots=shots)

    def simulate(
        self, a: Bits, b: Bits, seed: int | None, progress: Progress | None = None
    ) -> Tallies:
        rng = seeded_generator(seed)
        bits = sample_bell_outcomes(a, b, self.test.digit_bits, self.shots, rng, progress)
        return {pair_name(0, 1): self.test.tally(Outcomes(bits, np.ones(len(bits))))}

    def _rule(self, tallies: Tallies, error: float, i: int, j: int) -> Ruling:
        tested, digit_bits = tallies[pair_name(i, j)], self.test.digit_bits
        copies, equal = round(tested.shots), tested.passes == tested.shots
        bound = self.test.error_bound(copies, digit_bits)
        if equal and bound > error:
            raise inconclusive(
                f"every check passed, but distinct files could with a chance of {bound:.2g}",
                MORE_SHOTS.format(self.test.copies_needed(error, digit_bits)),
                1.0,
                self.test.error_bound(1, digit_bits),
            )
        evidence = "each copy was cross-checked against itself and every other"
        # With too few copies the verdict is never "equal", so a false "equal" has no chance.
        bound = bound if bound <= error else 0.0
        guarantee = Guarantee.without_noise(self.encoding.guarantee)
        ruling = Ruling(equal, copies, bound, 0.0, guarantee, evidence)
        return self._checked(ruling, tallies, self.test.error_bound(1, digit_bits), i, j)


def noiseless_rule(test: SwapTest) -> type[NoiselessExperiment]:
    """Returns the kind of experiment that judges this test on a machine without noise."""
    return CrossCheckExperiment if isinstance(test, CrossCheckTest) else NoiselessExperiment


def require_graph_states(encoding: Encoding) -> PolynomialEncoding:
    """Returns `encoding` if the cross-check holds for its fingerprints."""
    if not (isinstance(encoding, PolynomialEncoding) and encoding.order == 2):
        raise InvalidInputError(
            f"The cross-check holds only for graph states, which {encoding} does not give. Use "
            "GraphEncoding() or QuditHypergraphEncoding(2, digit_bits), or DestructiveSwapTest()."
        )
    return encoding
