"""Follows two replicas update by update, until the referee tells them apart."""

import dataclasses
import functools
import itertools
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import cirq
import numpy as np

from cirq_supercheq.encodings.phase.difference.values import evaluate_terms
from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding
from cirq_supercheq.foundation.bits import Data, as_bits
from cirq_supercheq.foundation.values import Value
from cirq_supercheq.incremental.fingerprint import IncrementalFingerprint
from cirq_supercheq.referee.copies import copies_needed
from cirq_supercheq.referee.sampling import SIMULATED, sample_swap_tests, seeded_generator
from cirq_supercheq.referee.verdict import Verdict

Update: TypeAlias = int | Callable[[IncrementalFingerprint], object] | Data | None


@dataclasses.dataclass(frozen=True, repr=False)
class Divergence(Value):
    """Where two replicas were first found to differ.

    Attributes:
        step: The index, in both streams, of the update after which they differed.
        verdict: The referee's verdict at that step.
    """

    step: int
    verdict: Verdict

    def __str__(self) -> str:
        return f"after update {self.step}: {self.verdict}"


def first_divergence(
    encoding: PolynomialEncoding,
    data: Data,
    updates_a: Iterable[Update],
    updates_b: Iterable[Update],
    error: float = 1e-6,
    seed: int | None = None,
) -> Divergence | None:
    """Returns the first step after which two replicas of `data` differ, or None.

    After each step the simulated referee runs its SWAP tests. It never reports replicas that are
    still equal, and overlooks a difference with a chance of at most `error`. The streams are read
    only as far as needed.

    >>> from cirq_supercheq import GraphEncoding
    >>> first_divergence(GraphEncoding(), bytes(8), [3, 9, 20], [3, 9, 21], seed=0).step
    2

    Args:
        encoding: A graph, hypergraph or qudit hypergraph encoding.
        data: The file with which both replicas start.
        updates_a: Alice's updates. Each is the index of a bit to flip, the file's new contents, a
            function that is called with her `IncrementalFingerprint`, or None for no change.
        updates_b: Bob's updates. A stream that ends first changes no further.
        error: The largest chance of missing a difference at any one step.
        seed: Makes the simulated measurements repeatable.

    Raises:
        InvalidInputError: If the encoding is not incremental, or an update is out of range.
    """
    differing: set[int] = set()
    start = as_bits(data)
    alice, bob = _Replica(encoding, start, differing), _Replica(encoding, start, differing)
    copies = copies_needed(encoding.max_fidelity(), error)
    rng = seeded_generator(seed)
    for step, (for_alice, for_bob) in enumerate(itertools.zip_longest(updates_a, updates_b)):
        alice.apply(for_alice)
        bob.apply(for_bob)
        if alice.num_bits != bob.num_bits:
            return Divergence(step, Verdict.from_lengths(encoding, alice.num_bits, bob.num_bits))
        terms = np.fromiter(differing, np.int64)
        difference = functools.partial(evaluate_terms, terms, encoding.order, encoding.digit_bits)
        passes = sample_swap_tests(difference, alice.num_qubits, copies, rng)
        if passes < copies:
            verdict = Verdict(
                equal=False,
                encoding=encoding,
                num_bits=alice.num_bits,
                num_qubits=alice.num_qubits,
                copies=copies,
                passes=passes,
                threshold=copies,
                error_bound=((1 + encoding.max_fidelity()) / 2) ** copies,
                guarantee=encoding.guarantee,
                method=SIMULATED,
            )
            return Divergence(step, verdict)
    return None


class _Replica(IncrementalFingerprint):
    """A replica that builds no gates, and keeps track of the bits in which it differs.

    Both replicas toggle their flipped positions in one shared set, so no step rereads the file.
    """

    def __init__(self, encoding: PolynomialEncoding, data: Data, differing: set[int]) -> None:
        super().__init__(encoding, data)
        self._differing = differing

    def apply(self, update: Update) -> None:
        if isinstance(update, int | numbers.Integral):
            self.flip(int(update))
        elif callable(update):
            update(self)
        elif update is not None:
            self.sync(update)

    def _gates(self, flipped: Sequence[int], old_qubits: int, new_qubits: int) -> cirq.Circuit:
        return cirq.Circuit()

    def _store(self, flipped: Sequence[int], num_bits: int) -> None:
        super()._store(flipped, num_bits)
        self._differing.symmetric_difference_update(flipped)
