"""Planning an experiment before it runs: its encoding, its circuits and their shots.

A plan rests on a short rehearsal, on a model of the noise where there is one. No shot of the
rehearsal counts towards the verdict, so a poor plan can cost a verdict but never falsify one.
"""

import contextlib
import dataclasses
import math
import numbers
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding
from cirq_supercheq.encodings.random.brickwork import BrickworkEncoding
from cirq_supercheq.encodings.random.haar import HaarEncoding
from cirq_supercheq.encodings.random.neutral_atom import NeutralAtomEncoding
from cirq_supercheq.experiment import rehearsal
from cirq_supercheq.experiment.account import (
    Justification,
    Noise,
    NoiseAccount,
    Twirl,
    can_bound_under_noise,
)
from cirq_supercheq.experiment.accounting import with_circuits
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import TrialCircuits
from cirq_supercheq.experiment.experiment import ANOTHER_ENCODING, MORE_SHOTS, Experiment
from cirq_supercheq.experiment.rules.cross_check import NOT_UNDER_NOISE, noiseless_rule
from cirq_supercheq.experiment.rules.decoys import QUIETER_DEVICE, DecoyExperiment, group_sizes
from cirq_supercheq.experiment.rules.threshold import MORE_TWIRLS, ThresholdExperiment
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.referee.cross_check import CrossCheckTest
from cirq_supercheq.referee.decision import PassRates
from cirq_supercheq.referee.swap import SwapTest

# Recorded runs of real machines show up to about this many times the loss of their models.
USUAL_MARGIN = 3.0
# The limits from here on are round figures that were not tuned. They change only what is planned.
# Past these two, decoys are far cheaper, so the graph encoding is used only if asked for.
_MOST_GRAPH_BITS = 1 << 14
_MOST_GRAPH_CIRCUITS = 300
_SHORTEST_PREFIX_BITS = 64
# The widest random circuit that is chosen for a noisy machine.
_USUAL_QUBITS = 4
# A real machine that needs more shots than this for one verdict is tried on fewer qubits.
_MOST_SHOTS_PER_VERDICT = 100_000
_SHOTS_WITHOUT_A_PLAN = 1000
# Against self-tests with this many times the pair's shots, four failures show a difference at 1e-6.
_REFERENCE_SHOTS_PER_SHOT = 20


class Design(NamedTuple):
    """An experiment with its circuits, and what the rehearsal predicts for it.

    Attributes:
        experiment: What to run. If it is not conclusive, it is the best that can be done.
        circuits: Builds its circuits.
        conclusive: Whether equal files and different ones are both likely to get a verdict.
        rates: The pass rates that must be told apart.
        advice: If it is not conclusive, what would work.
        lacks_only_shots: Whether it would be conclusive with more shots than the user fixed.
        loss_factor: The rates are for a machine with this many times the rehearsal's loss.
    """

    experiment: Experiment
    circuits: TrialCircuits
    conclusive: bool
    rates: PassRates
    advice: str = ""
    lacks_only_shots: bool = False
    loss_factor: float = 1.0

    def describe_rates(self) -> str:
        """Returns the two pass rates as a clause."""
        factor = self.loss_factor
        worse = "" if factor == 1 else f", at {factor:.3g} times the modelled loss"
        return (
            f"equal files would pass about {self.rates.equal:.0%} of the tests, and distinct ones "
            f"could pass {self.rates.distinct:.0%}{worse}"
        )


@dataclasses.dataclass(frozen=True)
class Designer:
    """Plans experiments for one bench, test and error.

    Attributes:
        shots: The runs of each circuit, if the user has fixed them.
        twirls: The twirled circuits of each pair, if the user has fixed them. With 1 there is no
            twirl, and "equal" may then rest on an assumption about the noise.
        will_simulate: Whether the experiment is to run on the bench's own sampler, so that one
            too large for it must be refused.
        has_shown_no_noise: Whether a sampler of unknown noise has passed all its trial tests.
        margin: On a machine that is not our own simulation, plan for this many times the loss of
            the device's model. The loss is -ln(2 x pass rate - 1), for equal files.
        num_pairs: How many pairs of files are to share the decoys, if there are any.
    """

    bench: Bench
    test: SwapTest
    error: float
    shots: int | None = None
    twirls: int | None = None
    will_simulate: bool = True
    has_shown_no_noise: bool = False
    margin: float = USUAL_MARGIN
    num_pairs: int = 1

    @property
    def loss_factor(self) -> float:
        """How many times the modelled loss to plan for.

        It is 1 for a known simulator. Otherwise it is the margin, times the factor by which the
        device's own measured layer fidelity is worse than its model.
        """
        device = self.bench.device
        if device is None or self.bench.account.is_checked:
            return 1.0
        return self.margin * max(1.0, device.measured_loss_ratio() or 1.0)

    @property
    def is_noiseless(self) -> bool:
        """Whether to plan for a machine without noise."""
        return self.bench.account.noise is Noise.NONE or self.has_shown_no_noise

    def design(self, files: Sequence[Bits], encoding: Encoding | None = None) -> Design:
        """Returns the plan for some files, and chooses the encoding if none is given.

        The graph encoding is preferred if it is likely to give a verdict, since its bound is
        proven. Next come random circuits that suit the device, from the widest down. With a margin,
        a narrower one is also taken if the wider needs too many shots. If no encoding gives a
        verdict with the margin, the plan is made without it.
        """
        if isinstance(self.test, CrossCheckTest) and not self.is_noiseless:
            raise InvalidInputError(NOT_UNDER_NOISE)
        design = self._best(files, encoding, self.loss_factor)
        if design.conclusive or design.lacks_only_shots or self.loss_factor <= 1:
            return design
        return self._best(files, encoding, 1.0)

    def proven(self, files: Sequence[Bits]) -> Design | None:
        """Returns the plan with the graph encoding, if that is conclusive at a modest cost."""
        return self._proven(files, self.loss_factor)

    def _best(self, files: Sequence[Bits], encoding: Encoding | None, loss_factor: float) -> Design:
        if encoding is not None:
            return self._design(files, encoding, loss_factor)
        if (graph := self._proven(files, loss_factor)) is not None:
            return graph
        designs: list[Design] = []
        refusal = None
        for candidate in self._shaped_encodings():
            try:
                designs.append(self._design(files, candidate, loss_factor))
            except TooLargeError as error:
                refusal = error
                continue
            design = designs[-1]
            is_costly = (
                loss_factor > 1
                and not self.shots
                and _shots_for_a_pair(design) > _MOST_SHOTS_PER_VERDICT
            )
            # Fewer qubits would not make up for too few shots.
            if (design.conclusive and not is_costly) or design.lacks_only_shots:
                return design
        if conclusive := [design for design in designs if design.conclusive]:
            return min(conclusive, key=_shots_for_a_pair)
        if not designs:
            raise refusal or TooLargeError(
                "A comparison takes at least two qubits. Use a larger device."
            )
        return max(designs, key=lambda design: design.rates.gap)

    def _proven(self, files: Sequence[Bits], loss_factor: float) -> Design | None:
        graph, num_bits = GraphEncoding(), max(file.num_bits for file in files)
        has_bound = self.is_noiseless or can_bound_under_noise(graph, self.test)
        if num_bits > _MOST_GRAPH_BITS or not has_bound:
            return None
        with contextlib.suppress(TooLargeError):
            self.bench.require_fit(graph, self.test, num_bits)
            # Prefixes of the files are tried first, since they are cheap to compile and simulate.
            for trial_files in [*_prefixes(files), files]:
                design = self._design(trial_files, graph, loss_factor)
                if not design.conclusive or _is_too_many_twirls(design.experiment):
                    return None
            return design
        return None

    def _design(self, files: Sequence[Bits], encoding: Encoding, loss_factor: float) -> Design:
        bench, lengths = self.bench, tuple(file.num_bits for file in files)
        longest = max(files, key=lambda file: file.num_bits)
        bench.require_fit(encoding, self.test, longest.num_bits)
        if self.will_simulate:
            num_gates = encoding.count_gates(longest)
            bench.require_simulable(encoding, self.test, longest.num_bits, num_gates)
        circuits = TrialCircuits(
            encoding, self.test, files, bench.device, in_clifford_gates=self.twirls == 1
        )
        if self.is_noiseless:
            miss = encoding.miss_probability(longest.num_bits, self.test.pass_probability)
            return Design(self._without_noise(circuits), circuits, True, PassRates(1, miss))
        shared: dict[str, Any] = {
            "encoding": encoding,
            "test": self.test,
            "lengths": lengths,
            "shots": self.shots or _SHOTS_WITHOUT_A_PLAN,
            "seed": bench.next_seed(),
            "account": self._account(circuits),
        }
        if encoding.has_codebooks:
            rounds, decoys = next(group_sizes(self.error))
            fewest = DecoyExperiment(**shared, rounds=rounds, decoys=decoys)
            design = self._with_decoys(fewest, circuits, loss_factor)
        else:
            least = ThresholdExperiment(**shared, has_controls=not bench.account.is_checked)
            design = self._with_threshold(least, circuits, loss_factor)
        return design._replace(loss_factor=loss_factor)

    def _account(self, circuits: TrialCircuits) -> NoiseAccount:
        """Returns the account to plan for. It has twirls if "equal" has no proof without them."""
        account = with_circuits(self.bench.account, circuits)
        if self.twirls == 1:
            return account
        if account.noise is Noise.UNKNOWN:
            account = account.with_noise_of_at_least(Noise.ANY)
        if (
            account.justification(circuits.encoding, self.test) is Justification.NONE
            and circuits.can_twirl
        ):
            return dataclasses.replace(account, twirl=Twirl.WHOLE)
        return account

    def _without_noise(self, circuits: TrialCircuits) -> Experiment:
        """Returns the paper's experiment, with controls if the lack of noise is not certain."""
        encoding, lengths = circuits.encoding, tuple(file.num_bits for file in circuits.files)
        exact = noiseless_rule(self.test).sized(
            encoding, self.test, lengths, self.error, self.shots
        )
        if self.bench.account.is_checked:
            return exact
        if isinstance(self.test, CrossCheckTest):
            claimed = dataclasses.replace(self.bench.account, noise=Noise.NONE)
            return dataclasses.replace(exact, account=claimed, has_controls=True)
        # Noise may be too faint to show in the trial tests, and still fail one of the pair's. So
        # "different" needs a comparison with self-tests, and not just one failure.
        needed = noiseless_rule(self.test).sized(encoding, self.test, lengths, self.error).shots
        return ThresholdExperiment(
            encoding=encoding,
            test=self.test,
            lengths=lengths,
            shots=exact.shots,
            seed=self.bench.next_seed(),
            account=with_circuits(self.bench.account, circuits),
            has_controls=True,
            reference_shots=_REFERENCE_SHOTS_PER_SHOT * needed,
        )

    def _with_decoys(
        self, least: DecoyExperiment, circuits: TrialCircuits, loss_factor: float
    ) -> Design:
        model = rehearsal.decoy_rates(self.bench, circuits, self.test, loss_factor)
        rates = PassRates(*(float(np.mean(kind)) for kind in model))
        if sized := least.sized(model, self.error, self.shots, self.num_pairs):
            return Design(sized, circuits, True, rates)
        if self.shots and (better := least.sized(model, self.error, None, self.num_pairs)):
            experiment = dataclasses.replace(better, shots=self.shots)
            advice = MORE_SHOTS.format(better.shots)
            return Design(experiment, circuits, False, rates, advice, lacks_only_shots=True)
        return Design(least, circuits, False, rates, QUIETER_DEVICE)

    def _with_threshold(
        self, least: ThresholdExperiment, circuits: TrialCircuits, loss_factor: float
    ) -> Design:
        rate, bias_factor = rehearsal.equal_rate(self.bench, circuits, least, loss_factor)
        least = dataclasses.replace(least, bias_factor=bias_factor)
        rates = PassRates(rate, least.max_distinct_rate(max(least.lengths)))
        sized = least.sized(rate, self.error, self.shots)
        if (self.twirls or 1) > 1:
            fixed = dataclasses.replace(sized or least, rounds=self.twirls or 1)
            advice = ANOTHER_ENCODING if sized is None else MORE_TWIRLS.format(sized.rounds)
            return Design(fixed, circuits, fixed.is_likely(rate, self.error), rates, advice)
        if sized:
            return Design(sized, circuits, True, rates)
        advice = ANOTHER_ENCODING
        if self.shots and (better := least.sized(rate, self.error)):
            advice = MORE_SHOTS.format(better.shots)
        fallback = least.for_different_only(rate, self.error, self.shots)
        return Design(fallback, circuits, False, rates, advice)

    def _shaped_encodings(self) -> Iterator[Encoding]:
        device = self.bench.device
        room = _USUAL_QUBITS if device is None else min(_USUAL_QUBITS, len(device.qubits) // 2)
        has_global_rotations = device is not None and "GR" in device.native_gates
        family = NeutralAtomEncoding if has_global_rotations else BrickworkEncoding
        for num_qubits in range(room, 0, -1):
            yield family(num_qubits, depth=2) if num_qubits > 2 else HaarEncoding(num_qubits)


def require_margin(margin: object) -> float:
    """Returns a margin as a float, if it is a finite number from 1 up."""
    if isinstance(margin, bool) or not (
        isinstance(margin, numbers.Real) and 1 <= float(margin) < math.inf
    ):
        raise InvalidInputError(
            f"margin must be a finite number of at least 1, not {margin!r:.40}."
        )
    return float(margin)


def _shots_for_a_pair(design: Design) -> int:
    return len(design.experiment.needs(0, 1)) * design.experiment.shots


def _is_too_many_twirls(experiment: Experiment) -> bool:
    circuits = len(experiment.trials()) - len(experiment.controls())
    return experiment.rounds > 1 and circuits > _MOST_GRAPH_CIRCUITS


def _prefixes(files: Sequence[Bits]) -> Iterator[list[Bits]]:
    length = _SHORTEST_PREFIX_BITS
    while 2 * length < min(file.num_bits for file in files):
        yield [Bits(next(file.chunks(length // 8)), length) for file in files[:2]]
        length *= 4
