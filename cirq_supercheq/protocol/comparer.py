"""Checks the settings of a comparison once, and takes each pair of files by the route they ask."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, cast

import cirq

from cirq_supercheq.classical.base import ClassicalProtocol
from cirq_supercheq.classical.row_column import with_classical_cost
from cirq_supercheq.encodings.encoding import Encoding, require_encoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding
from cirq_supercheq.experiment.account import Noise
from cirq_supercheq.experiment.links.choice import require_link_can_serve
from cirq_supercheq.experiment.rules.cross_check import noiseless_rule, require_graph_states
from cirq_supercheq.experiment.rules.link import USUAL_INCONCLUSIVE, Limits
from cirq_supercheq.experiment.rules.sizing import MAX_SHOTS
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_seed
from cirq_supercheq.link.link import Link, require_link
from cirq_supercheq.protocol.batch import Batch, Pair, one_by_one
from cirq_supercheq.protocol.budget import cheapest_order
from cirq_supercheq.protocol.linked import compare_exactly, compare_on_simulator
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.cross_check import CrossCheckTest
from cirq_supercheq.referee.sampling import SIMULATED, seeded_generator
from cirq_supercheq.referee.swap import require_swap_test
from cirq_supercheq.referee.verdict import Verdict

if TYPE_CHECKING:
    from cirq_supercheq.experiment.bench import Bench

Choice = Encoding | ClassicalProtocol | None


class Comparer:
    """Compares any number of pairs of files under the same settings."""

    def __init__(
        self,
        encoding_for: Callable[[int], Choice],
        error: float,
        seed: int | None,
        sampler: cirq.Sampler | None = None,
        *,
        test: RefereeTest | None = None,
        device: cirq.Device | None = None,
        noise: cirq.NoiseModel | None = None,
        link: Link | None = None,
        inconclusive: float = USUAL_INCONCLUSIVE,
        shots: int | None = None,
        mitigate_readout: bool = False,
        num_pairs: int = 1,
    ) -> None:
        """Takes the arguments of `compare`, but for two.

        `encoding_for` gives the encoding for a file's number of bits, or None for the default.
        `num_pairs` is how many pairs share `error` and `inconclusive`.
        """
        whole = Limits.checked(error, inconclusive)
        self._limits = Limits(whole.error / num_pairs, whole.inconclusive / num_pairs)
        self._seed = require_seed(seed)
        self._seeds = None if seed is None or num_pairs == 1 else seeded_generator(seed)
        self._shots = None if shots is None else require_int("shots", shots, 1, 100 * MAX_SHOTS)
        self._given_encoding, self._given_test = encoding_for, test
        self._link = None if link is None else require_link(link)
        self._is_noisy = device is not None or noise is not None or mitigate_readout
        self._is_quantum = self._is_noisy or (sampler, test, shots, link) != (None,) * 4
        self._test = require_swap_test(test)
        self._bench: Bench | None = None
        if self._is_noisy or sampler is not None:
            from cirq_supercheq.experiment import bench

            self._bench = bench.Bench(
                sampler, device, noise, mitigate_readout=mitigate_readout, seed=self._seed
            )
        has_perfect_machines = self._bench is None or (
            self._bench.account.noise is Noise.NONE and not device
        )
        self._uses_link_rule = link is not None and has_perfect_machines

    def encoding(self, num_bits: int) -> Choice:
        """Returns the encoding that was given for a length, if it suits the other settings."""
        encoding = self._given_encoding(num_bits)
        if isinstance(encoding, ClassicalProtocol):
            if self._is_quantum:
                raise InvalidInputError(
                    f"{encoding} is classical, so it takes no sampler, device, noise, link, test "
                    "or shots. Leave those out."
                )
            return encoding
        if isinstance(self._given_test, CrossCheckTest) and self._link is None:
            encoding = require_graph_states(encoding or GraphEncoding())
        elif encoding is not None:
            require_encoding(encoding)
        if self._link is not None:
            require_link_can_serve(encoding if self._uses_link_rule else None, self._given_test)
        return encoding

    def compare(self, pairs: Sequence[Pair], progress: Progress | None = None) -> Batch:
        """Returns each pair's verdict, or else why it has none."""
        by_length = [self._by_length(*pair, is_alone=len(pairs) == 1) for pair in pairs]
        tested = [pair for pair, known in zip(pairs, by_length, strict=True) if known is None]
        if self._bench is None or self._uses_link_rule or not tested:
            batch = one_by_one(self._with_perfect_machines, tested, progress)
        else:
            batch = self._on_bench(self._bench, tested, progress)
        found = batch.changed(functools.partial(with_classical_cost, error=self._limits.error))
        outcomes = (next(found.outcomes) if known is None else known for known in by_length)
        return Batch(outcomes, batch.shares_decoys)

    def _by_length(self, first: Bits, second: Bits, *, is_alone: bool) -> Verdict | None:
        """Returns the verdict on files that need no test."""
        encoding = self.encoding(first.num_bits)
        # Two empty files by themselves go through the noiseless protocol like any others.
        tests_empty_files = is_alone and self._bench is None and self._link is None
        if first.num_bits == second.num_bits and (first.num_bits or tests_empty_files):
            return None
        encoding = encoding or self._usual(first.num_bits)
        verdict = Verdict.from_lengths(encoding, first.num_bits, second.num_bits)
        if first.is_cut_short or second.is_cut_short:
            shorter = counted(min(first.num_bits, second.num_bits), "bit")
            method = f"no test was needed: one file has {shorter}, and the other has more"
            return dataclasses.replace(verdict, method=method)
        return verdict

    def _usual(self, num_bits: int) -> Encoding:
        # Stim runs only Clifford circuits, and those reach any width there.
        if self._is_noisy or (self._bench is not None and self._bench.runs_only_clifford):
            return GraphEncoding()
        return cheapest_order(num_bits, self._limits.error)

    def _with_perfect_machines(self, pair: Pair, progress: Progress | None) -> Verdict:
        first, second = pair
        encoding, error, shots = self.encoding(first.num_bits), self._limits.error, self._shots
        seed = self._seed if self._seeds is None else int(self._seeds.integers(1 << 63))
        if isinstance(encoding, ClassicalProtocol):
            hers = encoding.alice_message(first, error, seed)
            return encoding.referee(hers, encoding.bob_message(second, error, seed))
        if self._link is not None:
            arguments = pair, encoding, self._link, self._limits, shots, seed, progress
            if self._bench is None:
                return compare_exactly(*arguments)
            return compare_on_simulator(self._bench.sampler, *arguments)
        lengths = first.num_bits, second.num_bits
        experiment = noiseless_rule(self._test).sized(
            encoding or self._usual(first.num_bits), self._test, lengths, error, shots
        )
        return experiment.verdict(experiment.simulate(*pair, seed, progress), error, SIMULATED)

    def _on_bench(self, bench: "Bench", pairs: Sequence[Pair], progress: Progress | None) -> Batch:
        from cirq_supercheq.experiment.design import Designer
        from cirq_supercheq.protocol.linked_bench import compare_on_linked_bench
        from cirq_supercheq.protocol.sampled import compare_on_bench

        # `encoding` has refused a classical protocol.
        encoding_for = cast(Callable[[int], Encoding | None], self.encoding)
        designer = Designer(bench, self._test, self._limits.error, self._shots)
        if self._link is not None:
            return compare_on_linked_bench(designer, self._link, pairs, encoding_for, progress)
        without_noise = None if self._is_noisy else self._usual
        return compare_on_bench(designer, pairs, encoding_for, without_noise, progress)
