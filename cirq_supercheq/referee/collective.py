"""The collective SWAP test, one measurement on many copies of both states."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np
import numpy.typing as npt
import scipy

from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.validation import require_int, require_probability
from cirq_supercheq.referee.base import Parties, side_by_side
from cirq_supercheq.referee.outcomes import KEY, wrong_width
from cirq_supercheq.referee.significance import log_choose
from cirq_supercheq.referee.swap import SwapTest

_MOST_COPIES_IN_A_CIRCUIT = 32


@dataclasses.dataclass(frozen=True, repr=False)
class CollectiveSwapTest(SwapTest):
    """Passes if M copies of each state are symmetric under every permutation of the 2M registers.

    Distinct states pass less often than they pass M separate tests. The circuit adds one register
    at a time to the symmetric ones, as in Barenco et al., SIAM J. Comput. 26, 1541 (1997). Alice's
    M copies are symmetric from the start, which leaves M(3M - 1)/2 ancillas.

    >>> round(CollectiveSwapTest(2).pass_probability(0.25), 5)
    0.34375

    Attributes:
        copies: M, the copies of each state that one shot takes. A circuit can be built for up to
            32.
    """

    copies: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "copies", require_int("copies", self.copies, 1))

    @property
    def copies_a_shot(self) -> int:
        return self.copies

    def pass_probability(self, fidelity: float) -> float:
        """Returns the chance of a pass: (M!)^2 / (2M)! times the sum of C(M, j)^2 F^j."""
        require_probability("fidelity", fidelity)
        shared = np.arange(self.copies + 1)
        terms = 2 * log_choose(self.copies, shared)
        # The terms add up to C(2M, M), so this is the mean of F^j under their distribution.
        weights = scipy.special.softmax(terms)
        return float((weights * fidelity**shared).sum() / weights.sum())

    def passes(self, bits: npt.NDArray[np.integer]) -> npt.NDArray[np.bool_]:
        if bits.shape[1] != self._num_ancillas():
            raise wrong_width(bits.shape[1], str(self._num_ancillas()))
        return np.logical_not(bits.any(axis=1))

    def width(self, num_qubits: int) -> int:
        return 2 * self.copies * num_qubits + self._num_ancillas()

    def _num_ancillas(self) -> int:
        return self.copies * (3 * self.copies - 1) // 2

    def _parties(self, alice: cirq.Circuit, bob: cirq.Circuit) -> Parties:
        if self.copies > _MOST_COPIES_IN_A_CIRCUIT:
            raise TooLargeError(
                f"A collective test of {self.copies} copies needs {self._num_ancillas():,} "
                f"ancillas. Use at most {_MOST_COPIES_IN_A_CIRCUIT} copies, or `pass_probability`, "
                "which is exact for any number."
            )
        senders, registers = side_by_side([alice] * self.copies + [bob] * self.copies)
        referee = cirq.Circuit()
        ancillas: list[cirq.LineQubit] = []
        for count in range(self.copies, 2 * self.copies):
            first = registers[-1][-1].x + 1 + len(ancillas)
            controls = cirq.LineQubit.range(first, first + count)
            choice = list(_choose_at_most_one(controls))
            swaps = [
                cirq.CSWAP(control, a, b)
                for control, register in zip(controls, registers, strict=False)
                for a, b in zip(register, registers[count], strict=True)
            ]
            referee.append([choice, swaps, cirq.inverse(choice)])
            ancillas += controls
        referee.append(cirq.measure(*ancillas, key=KEY))
        return Parties(senders, referee)


def _choose_at_most_one(qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """Prepares the even superposition of all zeros and of each string with a single 1."""
    for index, qubit in enumerate(qubits):
        move_on = cirq.ry(2 * math.acos((len(qubits) + 1 - index) ** -0.5)).on(qubit)
        if index == 0:
            yield move_on
        else:
            yield move_on.controlled_by(qubits[index - 1])
            yield cirq.CX(qubit, qubits[index - 1])
