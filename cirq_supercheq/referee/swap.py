"""The SWAP tests, which equal states always pass."""

import abc
import dataclasses

import cirq
import numpy as np
import numpy.typing as npt
import scipy

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_probability
from cirq_supercheq.referee.base import Parties, RefereeTest, side_by_side
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.outcomes import KEY, Outcomes, wrong_width


class SwapTest(RefereeTest):
    """A test that each shot passes or fails, with a chance that depends on the fidelity alone.

    To write your own, subclass it as a frozen dataclass with `_parties` and `passes`, and with
    `pass_probability` unless that is (1 + F)/2. It must rise with F, and equal states must always
    pass.
    """

    @property
    def copies_a_shot(self) -> int:
        """How many copies of each fingerprint one shot takes."""
        return 1

    @property
    def is_plain(self) -> bool:
        """Whether it passes with probability (1 + F)/2, as the standard SWAP test does."""
        return type(self).pass_probability is SwapTest.pass_probability

    @property
    def is_bell_measurement(self) -> bool:
        """Whether it measures and reads its qubits exactly as `DestructiveSwapTest` does."""
        steps = ("parties", "_parties", "passes", "tally", "pass_probability")
        return all(getattr(type(self), s) is getattr(DestructiveSwapTest, s) for s in steps)

    @abc.abstractmethod
    def passes(self, bits: npt.NDArray[np.integer]) -> npt.NDArray[np.bool_]:
        """Returns which shots passed.

        Args:
            bits: A row of the referee's measured bits for each shot.

        Raises:
            InvalidInputError: If the rows are not as wide as this test's measurement.
        """

    def pass_probability(self, fidelity: float) -> float:
        """Returns the chance that two states pass.

        Args:
            fidelity: Their fidelity.

        Raises:
            InvalidInputError: If it is not from 0 to 1.
        """
        return (1 + require_probability("fidelity", fidelity)) / 2

    def tally(self, outcomes: Outcomes) -> Tally:
        """Returns how many shots passed.

        Args:
            outcomes: The referee's bits, as from `Comparison.outcomes`.
        """
        return count_shots(outcomes.weights, self.passes(outcomes.bits))

    def estimate_from_tally(self, tally: Tally, confidence: float = 0.95) -> Estimate:
        """Returns the fidelity of the two states, as estimated from how many tests passed.

        Args:
            tally: The passes and the shots.
            confidence: The least chance that the estimate's interval holds the true fidelity.
        """
        tail = (1 - require_probability("confidence", confidence, exclusive=True)) / 2
        rates = (tally.rate, tally.low(tail), tally.high(tail))
        fidelity, low, high = map(self._fidelity_at, rates)
        return Estimate(fidelity, low, high, confidence, tally.shots, pass_rate=rates[0])

    def _estimate(self, outcomes: Outcomes, confidence: float) -> Estimate:
        return self.estimate_from_tally(self.tally(outcomes), confidence)

    def _fidelity_at(self, pass_probability: float) -> float:
        """Returns the fidelity whose `pass_probability` this is, clipped to [0, 1]."""
        if self.is_plain:
            return max(0.0, 2 * pass_probability - 1)
        reachable = min(max(pass_probability, self.pass_probability(0)), self.pass_probability(1))
        return float(scipy.optimize.brentq(lambda f: self.pass_probability(f) - reachable, 0, 1))


@dataclasses.dataclass(frozen=True, repr=False)
class StandardSwapTest(SwapTest):
    """Swaps the states under the control of one ancilla in |+>, and passes if that stays |+>.

    It takes 2n + 1 qubits, and leaves equal states as they were, so they can be recycled.
    """

    def width(self, num_qubits: int) -> int:
        return 2 * num_qubits + 1

    def passes(self, bits: npt.NDArray[np.integer]) -> npt.NDArray[np.bool_]:
        if bits.shape[1] != 1:
            raise wrong_width(bits.shape[1], "1")
        return ~bits[:, 0].astype(bool)

    def _parties(self, alice: cirq.Circuit, bob: cirq.Circuit) -> Parties:
        senders, (left, right) = side_by_side([alice, bob])
        ancilla = right[-1] + 1
        swaps = [cirq.CSWAP(ancilla, a, b) for a, b in zip(left, right, strict=True)]
        measure = cirq.measure(ancilla, key=KEY)
        return Parties(senders, cirq.Circuit(cirq.H(ancilla), swaps, cirq.H(ancilla), measure))


@dataclasses.dataclass(frozen=True, repr=False)
class DestructiveSwapTest(SwapTest):
    """Measures each pair of qubits in the Bell basis, and passes on an even count of singlets.

    It takes 2n qubits and only Clifford gates, and uses the states up.

    >>> print(DestructiveSwapTest().circuit(cirq.X, cirq.H))
    0: ───X───@───H───M('referee')───
              │       │
    1: ───H───X───────M──────────────
    """

    def width(self, num_qubits: int) -> int:
        return 2 * num_qubits

    def passes(self, bits: npt.NDArray[np.integer]) -> npt.NDArray[np.bool_]:
        if bits.shape[1] % 2:
            raise wrong_width(bits.shape[1], "an even number")
        left, right = np.split(bits, 2, axis=1)
        return np.asarray((left & right).sum(axis=1) % 2 == 0)

    def _parties(self, alice: cirq.Circuit, bob: cirq.Circuit) -> Parties:
        senders, (left, right) = side_by_side([alice, bob])
        referee = cirq.Circuit(
            map(cirq.CX, left, right), cirq.H.on_each(left), cirq.measure(*left, *right, key=KEY)
        )
        return Parties(senders, referee)


def chosen_test(test: RefereeTest | None) -> RefereeTest:
    """Returns `test` if it is one, and the destructive SWAP test for None."""
    if not isinstance(test, RefereeTest | None):
        raise InvalidInputError(
            f"test must be a referee's test such as StandardSwapTest(), not {test!r:.60}."
        )
    return test or DestructiveSwapTest()


def require_swap_test(test: RefereeTest | None) -> SwapTest:
    """Returns the `chosen_test`, if it is one that can give a verdict."""
    if not isinstance(chosen := chosen_test(test), SwapTest):
        raise InvalidInputError(
            f"{chosen} gives fidelities but no verdict. For one, use a SWAP test, such as the "
            "destructive or the standard one."
        )
    return chosen


def count_shots(weights: npt.NDArray[np.float64], counted: npt.NDArray[np.bool_]) -> Tally:
    """Returns the weight of the counted rows, clipped where mitigated counts overshoot."""
    total = float(weights.sum())
    shots = max(1, round(total))
    passes = float(weights[counted].sum()) * (shots / total)
    return Tally(min(max(passes, 0.0), shots), shots)
