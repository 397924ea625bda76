"""The part of a `Comparison` that only a link needs: encoding, sending and judging its blocks."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.assembly import assemble
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.experiment.links import shots
from cirq_supercheq.experiment.links.choice import require_link_can_serve, scheme_for_circuit
from cirq_supercheq.experiment.rules.link import Limits
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.link.blocks import Reading
from cirq_supercheq.link.link import Link, draw_losses
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.outcomes import Outcomes
from cirq_supercheq.referee.verdict import Verdict
from supercheq_devices import hand_over

if TYPE_CHECKING:
    from supercheq_devices import CalibratedDevice


class Transmission:
    """Two files' fingerprints, each encoded as one block of a link's code.

    Attributes:
        scheme: The code, and the number of blocks that is likely to give a verdict.
        assembly: The circuit, with the encoders but without the link's noise.
    """

    def __init__(
        self,
        encoding: Encoding,
        test: RefereeTest,
        device: "CalibratedDevice | None",
        files: Sequence[Bits],
        link: Link,
        limits: Limits,
    ) -> None:
        alice, bob = map(encoding.preparation, files)
        require_link_can_serve(encoding, test)
        self._link, self._limits = link, limits
        self._lengths = files[0].num_bits, files[1].num_bits
        self.scheme = scheme_for_circuit(
            encoding, max(self._lengths), link, limits, is_compiled=device is not None
        )
        self._blocks = self.scheme.packing.encoded(alice), self.scheme.packing.encoded(bob)
        self._assemble = functools.partial(assemble, encoding, test, device)
        self.assembly = self._assemble(*self._blocks)
        self._decoding = Decoding.of(self.assembly.circuit, self.assembly.readout)

    def run(
        self,
        sample: Callable[[cirq.Circuit, int], cirq.Result],
        repetitions: int,
        rng: np.random.Generator,
        progress: Progress | None,
    ) -> cirq.Result:
        """Returns runs with the link's errors, losses and twirls. `sample` runs each circuit."""

        def across(circuit: cirq.Circuit, times: int) -> cirq.Result:
            errors = cirq.depolarize(self._link.error)
            noisy = hand_over.with_noise_in_transit(circuit, errors, self.assembly.sent)
            return sample(noisy, times)

        def once(alice: Preparation, bob: Preparation) -> cirq.Result:
            return across(self._assemble(alice, bob).circuit, 1)

        if self._link.twirl:
            records = shots.run_twirled(once, self._blocks, repetitions, rng, progress)
        else:
            records = dict(across(self.assembly.circuit, repetitions).records)
        lost = draw_losses(self._link, repetitions, self.scheme.packing.code.length, rng)
        return cirq.ResultDict(records=records | {shots.LOST: lost[:, np.newaxis].view(np.int8)})

    def verdict(self, result: cirq.Result | Mapping[Any, float]) -> Verdict:
        """Returns the verdict on some runs, by the rule for links."""
        reading = self._reading(result)
        if self._lengths[0] != self._lengths[1]:
            return Verdict.from_lengths(self.scheme.encoding, *self._lengths)
        error, inconclusive = self._limits
        blocks = len(reading.is_kept)
        experiment = self.scheme.experiment(self._lengths[0], self._link, blocks, inconclusive)
        return experiment.verdict_on_outcomes(reading, error, "judged from the given result")

    def outcomes(self, result: cirq.Result | Mapping[Any, float]) -> Outcomes:
        """Returns a row for each kept copy, as the test would have read it without a code."""
        if not len(copies := self._reading(result).copies):
            raise InvalidInputError("Every block was discarded. Take more, or a better link.")
        return Outcomes(copies.view(np.uint8), np.ones(len(copies)))

    def _reading(self, result: cirq.Result | Mapping[Any, float]) -> Reading:
        if self._link.twirl and shots.TWIRL not in getattr(result, "records", ()):
            raise InvalidInputError(
                f"Over a twirled link the referee needs the record {shots.TWIRL!r}, which counts "
                "cannot hold. Pass the whole result of `run`, or use a link without a twirl."
            )
        return shots.read_blocks(result, self.assembly.circuit, self._decoding, self.scheme.packing)
