"""Building the circuit of each trial of an experiment."""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.random import stream
from cirq_supercheq.encodings.random.base import RandomCircuitEncoding
from cirq_supercheq.experiment.account import Twirl, can_bound_under_noise
from cirq_supercheq.experiment.assembly import Assembly, assemble
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.experiment.experiment import Altered, Source, Trial, tested_files
from cirq_supercheq.experiment.twirling import has_only_clifford_gates, suits_twirls, twirled
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.referee.base import RefereeTest
from supercheq_compiler.compiled import CompiledCircuit
from supercheq_compiler.decoupling import decouple_idle_qubits
from supercheq_devices.device import CalibratedDevice


class Runnable(NamedTuple):
    """A circuit ready to run.

    Attributes:
        circuit: The circuit, native to the device if there is one, with its hand-over marked.
        decoding: How to read its results.
        compiled: What the compiler made of it before any twirl, or None without a device.
        sent: The qubits of the circuit that are handed over.
    """

    circuit: cirq.Circuit
    decoding: Decoding
    compiled: CompiledCircuit | None = None
    sent: Sequence[cirq.Qid] = ()


class TrialCircuits:
    """Builds circuits on demand, with a small cache. A file is hashed once for all codebooks."""

    def __init__(
        self,
        encoding: Encoding,
        test: RefereeTest,
        files: Sequence[Bits],
        device: CalibratedDevice | None,
        *,
        in_clifford_gates: bool = False,
        twirl_covers: Twirl = Twirl.WHOLE,
        decouple: bool = False,
    ) -> None:
        """Takes what all the circuits share.

        Args:
            encoding: How each file becomes a fingerprint.
            test: The referee's test.
            files: The files, to which a `Trial` refers by position.
            device: The hardware to compile for, if any.
            in_clifford_gates: Keeps every native gate of a Clifford comparison Clifford, even
                without a twirl. An atom array's cheapest pulses are not Clifford, so a Pauli
                error between two of them does not stay a Pauli error.
            twirl_covers: How much of a circuit is twirled, if its trial has a twirl.
            decouple: Adds dynamical decoupling to idle qubits.
        """
        self.twirl_covers = twirl_covers
        self.encoding, self.test, self.files, self.device = encoding, test, files, device
        self._in_clifford_gates, self._decouple = in_clifford_gates, decouple
        self._sponge = functools.cache(lambda source: stream.absorb(self._file(source)))
        self._untwirled = functools.lru_cache(maxsize=64)(self._assemble)

    @functools.cached_property
    def can_twirl(self) -> bool:
        """Whether the fingerprints are Clifford circuits whose bound a twirl would preserve."""
        files = (self.files[i] for i in tested_files(file.num_bits for file in self.files))
        return (
            suits_twirls(self.device)
            and can_bound_under_noise(self.encoding, self.test)
            and all(has_only_clifford_gates(self.encoding.circuit(file)) for file in files)
        )

    def hash_files(self, positions: Iterable[int]) -> None:
        """Hashes some files now, so that a random-circuit encoding need not read them later."""
        for position in positions:
            self._sponge(position)

    def runnable(self, trial: Trial) -> Runnable:
        """Returns the whole circuit of a trial, native to the device if there is one."""
        circuit, readout, sent, compiled = self._untwirled(trial._replace(twirl=None))
        if trial.twirl is not None or self._needs_clifford_gates(circuit):
            circuit, flips = twirled(circuit, sent, self.device, trial.twirl, self.twirl_covers)
            readout = readout.after(flips)
        if self._decouple:
            circuit = decouple_idle_qubits(circuit, device=self.device)
        return Runnable(circuit, Decoding.of(circuit, readout, self.device), compiled, sent)

    def _needs_clifford_gates(self, circuit: cirq.Circuit) -> bool:
        return self._in_clifford_gates and self.can_twirl and not has_only_clifford_gates(circuit)

    def _assemble(self, trial: Trial) -> Assembly:
        alice, bob = (self._fingerprint(source, trial.codebook) for source in trial[:2])
        return assemble(self.encoding, self.test, self.device, alice, bob)

    def _fingerprint(self, source: Source, codebook: int) -> Preparation | cirq.Circuit:
        if not isinstance(self.encoding, RandomCircuitEncoding):
            assert not isinstance(source, bytes)
            return self.encoding.preparation(self._file(source))
        if isinstance(source, bytes):
            return self.encoding.seeded_circuit(np.frombuffer(source, np.uint8))
        (seed,) = self.encoding.codebook_seeds(self._sponge(source), [codebook])
        return self.encoding.seeded_circuit(seed)

    def _file(self, source: int | Altered) -> Bits:
        if isinstance(source, int):
            return self.files[source]
        file = self.files[source.position]
        packed = file.packed()
        return Bits(bytes([packed[0] ^ 0x80]) + packed[1:], file.num_bits)
