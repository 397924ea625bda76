"""The paper's rule, for a machine without noise: files are equal if every test passes."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Self

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.account import NOISELESS, NoiseAccount
from cirq_supercheq.experiment.experiment import (
    MORE_SHOTS,
    Ruling,
    Tallies,
    Trial,
    pair_name,
    total,
)
from cirq_supercheq.experiment.rules.controls import ControlledExperiment, contradiction
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.referee.copies import tests_needed
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.guarantee import FROM_HASHING, Guarantee
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import SwapTest
from cirq_supercheq.simulation.swap_tests import codebook_fidelities, simulate_swap_tests

_ASSUMED_NOISELESS = Guarantee(
    "assumes no noise",
    "Either verdict assumes no noise, as no test of a file against itself failed.",
)
_WITH_CODEBOOKS = Guarantee.without_noise(FROM_HASHING) + Guarantee(
    fine_print="Each copy has a codebook of its own. Someone who knows the codebooks and tries W "
    "pairs of files gains a factor of at most W."
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class NoiselessExperiment(ControlledExperiment):
    """One circuit for each pair, or under a random-circuit encoding one for each codebook.

    In one codebook two files may happen to have close states, which more shots cannot mend. Over
    independent codebooks only the mean fidelity matters, which is known however shallow the
    circuits are.
    """

    account: NoiseAccount = NOISELESS

    @classmethod
    def sized(
        cls,
        encoding: Encoding,
        test: SwapTest,
        lengths: Sequence[int],
        error: float,
        shots: int | None = None,
    ) -> Self:
        """Returns the experiment with the fewest tests that keep the error within `error`."""
        tests = tests_needed(encoding.miss_probability(lengths[0], test.pass_probability), error)
        rounds, least_shots = (tests, 1) if encoding.has_codebooks else (1, tests)
        return cls(
            encoding=encoding,
            test=test,
            lengths=tuple(lengths),
            shots=shots or least_shots,
            rounds=rounds,
        )

    def simulate(
        self, a: Bits, b: Bits, seed: int | None, progress: Progress | None = None
    ) -> Tallies:
        """Returns the tallies of two files, drawn from their exact distribution with no circuit."""
        names, rng = self.rounds_of(0, 1), seeded_generator(seed)
        if self.encoding.has_codebooks:
            fidelities = codebook_fidelities(self.encoding, a, b, self.rounds, progress)
            chances = map(self.test.pass_probability, fidelities)
            passes = [rng.binomial(self.shots, chance) for chance in chances]
        else:
            passes = [
                simulate_swap_tests(self.encoding, self.test, a, b, self.shots, rng, progress)
            ]
        return {name: Tally(int(n), self.shots) for name, n in zip(names, passes, strict=True)}

    def _trials(self) -> Iterable[tuple[str, Trial]]:
        return (
            (pair_name(i, j, number), Trial(i, j, codebook=number))
            for i, j in self._pairs()
            for number in range(self.rounds)
        )

    def _rule(self, tallies: Tallies, error: float, i: int, j: int) -> Ruling:
        names = self.rounds_of(i, j)
        tested, num_bits = total(tallies, names), self.lengths[i]
        shots = round(min(tallies[name].shots for name in names))
        miss = self.encoding.miss_probability(
            num_bits, lambda fidelity: self.test.pass_probability(fidelity) ** shots
        )
        # Rounds of one fixed circuit are further shots of it, and so are independent too.
        bound, equal = miss**self.rounds, tested.passes == tested.shots
        once = self.encoding.miss_probability(num_bits, self.test.pass_probability)
        if equal and bound > error:
            needed = tests_needed(once, error)
            advice = MORE_SHOTS.format(-(-needed // self.rounds))
            if self.encoding.has_codebooks:
                advice = "Run it again with this release, which takes enough codebooks."
            cause = f"every test passed, but distinct files could with a chance of {bound:.2g}"
            raise self._shortfall(cause, lambda: advice, 1.0, once)
        of_encoding = Guarantee.without_noise(self.encoding.guarantee)
        guarantee = _WITH_CODEBOOKS if self.encoding.has_codebooks else of_encoding
        # With too few tests the verdict is never "equal", so a false "equal" has no chance.
        ruling = Ruling(
            equal, round(tested.shots), bound if bound <= error else 0.0, 0.0, guarantee
        )
        return self._checked(ruling, tallies, once, i, j)

    def _checked(self, ruling: Ruling, tallies: Tallies, max_rate: float, i: int, j: int) -> Ruling:
        if self.account.is_checked:
            return ruling
        if (control := self._equal_control(tallies, i)) and control.rate < 1:
            finding = f"a file passed only {control.rate:.1%} of the tests against itself"
            raise contradiction(finding, control.rate, max_rate)
        assumed = ruling._replace(guarantee=_ASSUMED_NOISELESS + ruling.guarantee)
        return super()._checked(assumed, tallies, max_rate, i, j)
