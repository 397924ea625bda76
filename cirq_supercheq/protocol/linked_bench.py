"""A link between two parts of one machine that is noisy, or of which nothing is known.

Such a machine's errors are no part of the stated link, so the rule for links cannot say
"different" there. The rules for noisy machines judge instead, and the link is more noise to them.
"""

import dataclasses
from collections.abc import Callable, Sequence

import cirq

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.account import Noise
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import Runnable
from cirq_supercheq.experiment.design import Designer
from cirq_supercheq.experiment.rules.link import with_link
from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.link.blocks import CodedSwapTest
from cirq_supercheq.link.codes import BARE, BCH_CODES
from cirq_supercheq.link.link import Link
from cirq_supercheq.protocol.batch import Batch, Pair
from cirq_supercheq.protocol.sampled import compare_on_bench
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.swap import DestructiveSwapTest, SwapTest
from cirq_supercheq.referee.verdict import Verdict
from supercheq_devices import hand_over


def compare_on_linked_bench(
    designer: Designer,
    link: Link,
    pairs: Sequence[Pair],
    encoding_for: Callable[[int], Encoding | None],
    progress: Progress | None,
) -> Batch:
    """Returns the outcomes from one noisy machine, with a link's noise at its hand-over.

    The machine's errors in an encoder would outweigh the link's, so a code is used only if named.
    """
    code = link.code if link.code in BCH_CODES else BARE
    test = DestructiveSwapTest() if code == BARE else CodedSwapTest(code)
    # These rules can twirl only Clifford circuits, and need not twirl decoys.
    encodings = filter(None, (encoding_for(file.num_bits) for file, _ in pairs))
    link = dataclasses.replace(link, twirl=link.twirl and all(e.is_clifford for e in encodings))
    linked = dataclasses.replace(designer, bench=_LinkedBench(designer.bench, link), test=test)

    def over_link(verdict: Verdict) -> Verdict:
        length = test.width(verdict.num_qubits) // 2
        as_run = dataclasses.replace(link, twirl=verdict.classical_bits > 0)
        return dataclasses.replace(
            with_link(verdict, as_run, code, designer.error),
            check_qubits=verdict.copies * (length - verdict.num_qubits),
            classical_bits=verdict.classical_bits // verdict.num_qubits * length,
            method=f"{verdict.method}, with the link's noise at the hand-over",
        )

    try:
        return compare_on_bench(linked, pairs, encoding_for, None, progress).changed(over_link)
    except TooLargeError as refusal:
        if code == BARE:
            raise
        raise TooLargeError(
            f"This comparison does not fit the link code {code}, or with it is too large for "
            "the machine or its simulation. Leave the code to be chosen."
        ) from refusal


class _LinkedBench(Bench):
    """A bench on which a link's noise strikes each sent qubit at the hand-over.

    A lost qubit counts as one in a random state, since these rules make no use of its position.
    """

    def __init__(self, bench: Bench, link: Link) -> None:
        vars(self).update(vars(bench))
        self.expects_noise = True
        self.account = bench.account.with_noise_of_at_least(
            Noise.ANY if link.twirl else Noise.PAULI
        )
        self._channel = cirq.depolarize(link.error * (1 - link.loss) + 0.75 * link.loss)

    def seconds(self, runnable: Runnable, shots: int, *, twirl: bool = False) -> float:
        return super().seconds(self._across(runnable), shots, twirl=twirl)

    def tally(
        self, runnable: Runnable, test: SwapTest, shots: int, *, twirl: bool = False
    ) -> Tally:
        return super().tally(self._across(runnable), test, shots, twirl=twirl)

    def _across(self, runnable: Runnable) -> Runnable:
        struck = hand_over.with_noise_in_transit(runnable.circuit, self._channel, runnable.sent)
        return runnable._replace(circuit=struck)
