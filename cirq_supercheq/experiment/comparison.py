"""The whole circuit that compares two files, for a simulator or for a device."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import cirq

from cirq_supercheq.encodings.encoding import Encoding, comparable_pair
from cirq_supercheq.experiment.assembly import assemble
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.experiment.links.transmission import Transmission
from cirq_supercheq.experiment.rules.link import USUAL_INCONCLUSIVE, Limits
from cirq_supercheq.foundation.bits import Data
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.link.link import Link, require_link
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.outcomes import Outcomes, reported_shots
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import chosen_test
from cirq_supercheq.referee.verdict import Verdict

if TYPE_CHECKING:
    from supercheq_devices import CalibratedDevice

_NO_BINARY_SHOT = "Every shot holds a value other than 0 and 1. Check the machine's readout."


class Comparison:
    """Alice's fingerprint, Bob's fingerprint and the referee's test, as one measured circuit.

    Over a link, each party sends one block of the link's code, which may hold several copies. The
    circuit has the encoders, but none of the link's noise: `run` adds that.

    Attributes:
        circuit: The circuit to run. It is native to the device, if there is one.
        compiled: The compiler's mappings and costs, or None without a device.
        repetitions: Over a link, how many runs are likely to give a verdict. It is None without a
            link, or if no number of runs is enough.

    >>> from cirq_supercheq import GraphEncoding
    >>> comparison = Comparison(GraphEncoding(), "101", "101")
    >>> print(comparison.estimate(cirq.Simulator().run(comparison.circuit, repetitions=1000)))
    F = 1.0000 (95% interval 0.9926 to 1.0000, 1,000 shots)
    """

    def __init__(
        self,
        encoding: Encoding,
        a: Data,
        b: Data,
        test: RefereeTest | None = None,
        device: cirq.Device | None = None,
        *,
        link: Link | None = None,
        error: float = 1e-6,
        inconclusive: float = USUAL_INCONCLUSIVE,
    ) -> None:
        """Builds the circuit.

        Args:
            encoding: How each file becomes a fingerprint.
            a: Alice's file.
            b: Bob's file.
            test: The referee's test. The default is `DestructiveSwapTest()`.
            device: The hardware to compile for. Alice, Bob and the referee are compiled apart.
            link: Each party's channel to the referee. On a device its code is "bare" unless named.
            error: Over a link, the largest chance of a wrong `verdict`. The code is chosen for it.
            inconclusive: Likewise, the largest chance of no verdict after `repetitions` runs.

        Raises:
            InvalidInputError: If the two fingerprints differ in their number of qubits, or the
                link does not suit the encoding or the test.
            TooLargeError: If the circuit has too many gates, or does not fit the device or code.
        """
        files = comparable_pair(encoding, a, b)
        self.encoding = encoding
        self.test = chosen_test(test)
        self.device = _checked_device(device)
        self.link = None if link is None else require_link(link)
        limits = Limits.checked(error, inconclusive)
        self.repetitions: int | None = None
        self._transmission: Transmission | None = None
        if link is None:
            assembly = assemble(encoding, self.test, self.device, *map(encoding.preparation, files))
        else:
            self._transmission = Transmission(encoding, self.test, self.device, files, link, limits)
            self.repetitions = self._transmission.scheme.blocks or None
            assembly = self._transmission.assembly
        self.circuit, self.compiled = assembly.circuit, assembly.compiled
        self._decoding = Decoding.of(self.circuit, assembly.readout)

    def run(
        self,
        sampler: cirq.Sampler | None = None,
        repetitions: int | None = None,
        seed: int | None = None,
        *,
        progress: Progress | None = None,
    ) -> cirq.Result:
        """Returns runs of the circuit, with any link's errors added at the hand-over.

        A link adds the record "lost", with a bit for each position of a block at which a qubit was
        lost. If it twirls, every run is a circuit of its own, and the record "twirl" says which of
        the referee's bits the senders' Paulis have flipped.

        Args:
            sampler: Runs the circuit. The default simulates the device, or else no noise.
            repetitions: How often. The default is the attribute `repetitions`.
            seed: Makes the losses, the twirls and the default sampler repeatable.
            progress: Called with the twirled circuits that have run, and their number.

        Raises:
            InvalidInputError: If `repetitions` is left out and has no default.
        """
        from cirq_supercheq.simulation.samplers import fitted_to, require_sampler
        from supercheq_devices.sampling.sampler import NoisySampler

        if repetitions is None and self.repetitions is None:
            raise InvalidInputError(
                "There is no link over which a verdict is likely, and so no default. Pass "
                "`repetitions`."
            )
        count = self.repetitions if repetitions is None else repetitions
        count = require_int("repetitions", count, 1)
        rng = seeded_generator(seed, stream=1)
        if sampler is None:
            sampler = NoisySampler(None, seed) if self.device is None else self.device.sampler(seed)
        require_sampler(sampler)

        def sample(circuit: cirq.Circuit, times: int) -> cirq.Result:
            return sampler.run(fitted_to(sampler, circuit), repetitions=times)

        if self._transmission is None:
            return sample(self.circuit, count)
        return self._transmission.run(sample, count, rng, progress)

    def verdict(self, result: cirq.Result | Mapping[Any, float]) -> Verdict:
        """Returns the referee's verdict on runs over a link, wherever they took place.

        The verdict trusts the link's stated error and loss, which must also cover every error of
        the machines. A digit above 1 marks a lost qubit, and so does the record "lost" that `run`
        adds. Over a twirled link the result must have the record "twirl".

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.

        Raises:
            InconclusiveError: If the runs prove neither verdict, or contradict the stated link.
            InvalidInputError: If there is no link, there is a device, or the result is not from
                this circuit.
        """
        if self._transmission is None or self.device is not None:
            raise InvalidInputError(
                "A comparison gives a verdict only over a link, between machines that add no error "
                "to it. Otherwise use `compare`, which also takes a device."
            )
        return self._transmission.verdict(result)

    def outcomes(self, result: cirq.Result | Mapping[Any, float]) -> Outcomes:
        """Returns the referee's bits, with any change that the compiler made to them undone.

        A shot with a value other than 0 and 1, such as a lost atom's, is left out. Over a link,
        each copy that was kept has a row, as the test would have read it without a code.

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.

        Raises:
            InvalidInputError: If the result is not from this circuit.
        """
        if self._transmission is not None:
            return self._transmission.outcomes(result)
        kept, _ = self._decoding.decode(reported_shots(result, self.circuit))
        if kept is None:
            raise InvalidInputError(_NO_BINARY_SHOT)
        return kept

    def estimate(
        self, result: cirq.Result | Mapping[Any, float], confidence: float = 0.95
    ) -> Estimate:
        """Returns the fidelity of the two fingerprints, as estimated from runs of `circuit`.

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.
            confidence: The least chance that the estimate's interval holds the true fidelity.

        Raises:
            InvalidInputError: If the result is not from this circuit.
        """
        if self.link is not None:
            return self.test.estimate(self.outcomes(result), confidence)
        reported = reported_shots(result, self.circuit)
        if (estimate := self._decoding.estimate(self.test, reported, confidence)) is None:
            raise InvalidInputError(_NO_BINARY_SHOT)
        return estimate

    def __repr__(self) -> str:
        where = "" if self.device is None else f" on {self.device.name}"
        if self._transmission is not None:
            where += f" over a link, {self._transmission.scheme.packing}"
        return f"<Comparison of two {self.encoding} fingerprints by {self.test}{where}>"


def _checked_device(device: cirq.Device | None) -> "CalibratedDevice | None":
    if device is None:
        return None
    from supercheq_devices.machines.cirq_device import as_device

    return as_device(device)
