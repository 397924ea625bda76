"""The whole circuit that compares two files, for a simulator or for a device."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np

from cirq_supercheq.encodings.encoding import Encoding, comparable_pair
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.experiment.links import shots
from cirq_supercheq.experiment.links.choice import require_link_can_serve, scheme_for_circuit
from cirq_supercheq.experiment.rules.link import USUAL_INCONCLUSIVE, Limits
from cirq_supercheq.foundation.bits import Data
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.link.blocks import Reading
from cirq_supercheq.link.link import Link, draw_losses, require_link
from cirq_supercheq.referee.base import Parties, RefereeTest
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.interference import InterferenceTest
from cirq_supercheq.referee.outcomes import Outcomes, reported_shots
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import chosen_test
from cirq_supercheq.referee.verdict import Verdict
from supercheq_compiler.readout import Readout
from supercheq_devices import hand_over

if TYPE_CHECKING:
    from supercheq_compiler import CompiledCircuit
    from supercheq_devices import CalibratedDevice

_NO_BINARY_SHOT = "Every shot holds a value other than 0 and 1. Check the machine's readout."


class Comparison:
    """Alice's fingerprint, Bob's fingerprint and the referee's test, as one measured circuit.

    Over a link, each party sends one block of the link's code, which may hold several copies. The
    circuit has the encoders, but none of the link's noise: `run` adds that.

    Attributes:
        circuit: The circuit to run. It is native to the device, if there is one.
        compiled: The compiler's mappings and costs, or None without a device.
        repetitions: Over a link, the runs that are likely to give a verdict, if any number is.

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
        self.repetitions = None
        self._limits = Limits.checked(error, inconclusive)
        self._lengths = files[0].num_bits, files[1].num_bits
        alice, bob = map(encoding.preparation, files)
        if link is not None:
            require_link_can_serve(encoding, self.test)
            self._scheme = scheme_for_circuit(
                encoding, max(self._lengths), link, self._limits, is_compiled=device is not None
            )
            self.repetitions = self._scheme.blocks or None
            alice, bob = map(self._scheme.packing.encoded, (alice, bob))
        self._preparations = alice, bob
        parties = self.test.parties(alice, bob)
        self.compiled = compile_comparison(parties, encoding, self.test, self.device)
        self.circuit, readout, self._sent = whole_circuit(parties, self.compiled)
        self._decoding = Decoding.of(self.circuit, readout)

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
            InvalidInputError: If there is no number of repetitions.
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
        rng, link = seeded_generator(seed, stream=1), self.link
        if sampler is None:
            sampler = NoisySampler(None, seed) if self.device is None else self.device.sampler(seed)
        require_sampler(sampler)
        if link is None:
            return sampler.run(fitted_to(sampler, self.circuit), repetitions=count)

        def across(circuit: cirq.Circuit, times: int) -> cirq.Result:
            struck = hand_over.with_noise_in_transit(
                circuit, cirq.depolarize(link.error), self._sent
            )
            return sampler.run(fitted_to(sampler, struck), repetitions=times)

        def once(alice: Preparation, bob: Preparation) -> cirq.Result:
            parties = self.test.parties(alice, bob)
            compiled = compile_comparison(parties, self.encoding, self.test, self.device)
            return across(whole_circuit(parties, compiled)[0], 1)

        if link.twirl:
            records = shots.run_twirled(once, self._preparations, count, rng, progress)
        else:
            records = dict(across(self.circuit, count).records)
        lost = draw_losses(link, count, self._scheme.packing.code.length, rng)
        return cirq.ResultDict(records=records | {shots.LOST: lost[:, np.newaxis].view(np.int8)})

    def verdict(self, result: cirq.Result | Mapping[Any, float]) -> Verdict:
        """Returns the referee's verdict on runs over a link, wherever they took place.

        It rests on the link as stated, which must cover every error of the machines too. A digit
        above 1 is a lost qubit, and a result may have the records that `run` adds. Over a twirled
        link it must have "twirl".

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.

        Raises:
            InconclusiveError: If the runs prove neither verdict, or contradict the stated link.
            InvalidInputError: If there is no link, there is a device, or the result is not from
                this circuit.
        """
        if self.link is None or self.device is not None:
            raise InvalidInputError(
                "A comparison gives a verdict only over a link, between machines that add no error "
                "to it. Otherwise use `compare`, which also takes a device."
            )
        reading = self._reading(result)
        if self._lengths[0] != self._lengths[1]:
            return Verdict.from_lengths(self.encoding, *self._lengths)
        error, inconclusive = self._limits
        blocks = len(reading.is_kept)
        experiment = self._scheme.experiment(self._lengths[0], self.link, blocks, inconclusive)
        return experiment.verdict_on_outcomes(reading, error, "judged from the given result")

    def outcomes(self, result: cirq.Result | Mapping[Any, float]) -> Outcomes:
        """Returns the referee's bits, with any change that the compiler made to them undone.

        A shot with a value other than 0 and 1, such as a lost atom's, is left out. Over a link,
        each copy that was kept has a row, as the test would have read it without a code.

        Args:
            result: A `cirq.Result` of the comparison's circuit, or its counts by outcome.

        Raises:
            InvalidInputError: If the result is not from this circuit.
        """
        if self.link is not None:
            if not len(copies := self._reading(result).copies):
                raise InvalidInputError("Every block was discarded. Take more, or a better link.")
            return Outcomes(copies.view(np.uint8), np.ones(len(copies)))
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

    def _reading(self, result: cirq.Result | Mapping[Any, float]) -> Reading:
        if self.link and self.link.twirl and shots.TWIRL not in getattr(result, "records", ()):
            raise InvalidInputError(
                f"Over a twirled link the referee needs the record {shots.TWIRL!r}, which counts "
                "cannot hold. Pass the whole result of `run`, or use a link without a twirl."
            )
        return shots.read_blocks(result, self.circuit, self._decoding, self._scheme.packing)

    def __repr__(self) -> str:
        where = "" if self.device is None else f" on {self.device.name}"
        where += "" if self.link is None else f" over a link, {self._scheme.packing}"
        return f"<Comparison of two {self.encoding} fingerprints by {self.test}{where}>"


def compile_comparison(
    parties: Parties, encoding: Encoding, test: RefereeTest, device: "CalibratedDevice | None"
) -> "CompiledCircuit | None":
    """Returns the parties' circuits compiled apart for a device, or None if there is no device."""
    if device is None:
        return None
    from supercheq_compiler.pipeline import compile_parties

    if test == InterferenceTest():
        _require_room_for_coin(len(parties.referee.all_qubits()), device)
    return compile_parties(
        parties.senders,
        parties.referee,
        device,
        wiring=encoding.wiring(),
        all_to_all=not encoding.has_codebooks,
    )


def whole_circuit(
    parties: Parties, compiled: "CompiledCircuit | None"
) -> tuple[cirq.Circuit, Readout, list[cirq.Qid]]:
    """Returns the circuit to run, what undoes its changes to the bits, and its sent qubits."""
    if compiled is None:
        return parties.joined(), Readout(), parties.sent_qubits()
    sent = [compiled.initial_mapping[qubit] for qubit in parties.sent_qubits()]
    return compiled.circuit, compiled.readout, sent


def _checked_device(device: cirq.Device | None) -> "CalibratedDevice | None":
    if device is None:
        return None
    from supercheq_devices.machines.cirq_device import as_device

    return as_device(device)


def _require_room_for_coin(num_qubits: int, device: "CalibratedDevice") -> None:
    # The paper's experiment on two spins is one qubit short of the default test.
    if num_qubits - 1 == len(getattr(device, "qubits", ())):
        raise TooLargeError(
            f"Measuring both parts of the overlap takes {num_qubits} qubits, and {device.name} has "
            f"{num_qubits - 1}. Use InterferenceTest('real') and InterferenceTest('imaginary')."
        )
