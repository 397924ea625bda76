"""Where an experiment runs: a sampler, and a device to compile for."""

import copy
from typing import Self

import cirq
import numpy as np

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment import accounting
from cirq_supercheq.experiment.circuits import Runnable, TrialCircuits
from cirq_supercheq.experiment.experiment import Experiment, Tallies
from cirq_supercheq.experiment.readout_inverse import ReadoutInverse
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.progress import Progress, require_time
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.values import short_name
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.outcomes import Outcomes, reported_shots
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import SwapTest
from cirq_supercheq.simulation import samplers
from cirq_supercheq.simulation.stabilizer import StimSampler
from supercheq_devices.machines.cirq_device import as_device
from supercheq_devices.noise.device_noise import DeviceNoise
from supercheq_devices.noise.gate_noise import as_noise_model
from supercheq_devices.sampling.sampler import MAX_ENTANGLED_QUBITS, DeviceSampler, NoisySampler

# Building, compiling and adding noise to one gate took this on Sqale, and a third of it on IBM's.
_SECONDS_PER_NOISY_GATE = 1e-3
# Round figures, not tuned: the time for a gate to update one amplitude, and the fewest shots of a
# verdict. They serve to refuse circuits that are too large to build for a closer estimate.
_SECONDS_PER_AMPLITUDE = 2e-8
_LEAST_TESTS = 1000
# The least that is simulated: the pair and two self-tests, with two fingerprints in each.
_LEAST_FINGERPRINTS = 6


class Bench:
    """Runs circuits on one sampler.

    Attributes:
        sampler: What runs the circuits.
        device: The hardware to compile for, if any.
        account: What is known of the sampler alone, without regard to any circuit.
        expects_noise: Whether a device or a noise model was given, or the sampler names one.
    """

    def __init__(
        self,
        sampler: cirq.Sampler | None = None,
        device: cirq.Device | None = None,
        noise: cirq.NOISE_MODEL_LIKE = None,
        *,
        mitigate_readout: bool = False,
        seed: int | None = None,
    ) -> None:
        """Takes the arguments of `compare`. Without a sampler, the noise is simulated here."""
        if sampler is not None:
            samplers.require_sampler(sampler)
        given = None if noise is None else as_noise_model(noise)
        declared = getattr(sampler, "noise", None)
        if device is None:
            models = (model for model in (given, declared) if isinstance(model, DeviceNoise))
            device = next((model.device for model in models), None)
        device = None if device is None else as_device(device)
        own_noise = None if device is None else DeviceNoise(device)
        if mitigate_readout and not accounting.is_noise_of(given or own_noise, device):
            raise InvalidInputError(
                "Readout mitigation corrects a device's own readout errors. Pass `device` "
                "(--device) and no other noise, or leave mitigation off."
            )
        self.device = device
        self.expects_noise = device is not None or any(
            isinstance(model, cirq.NoiseModel) and model != cirq.NO_NOISE
            for model in (given, declared)
        )
        self._rng = np.random.default_rng(seed)
        # A sampler with the same seed draws the numbers of `_rng`, and the random readout
        # corrections must be independent of its shots.
        self._corrections = seeded_generator(seed, stream=2)
        self._added = None if sampler is None or given == cirq.NO_NOISE else given
        self.sampler = sampler or self._simulator_of(given or own_noise or cirq.NO_NOISE)
        self.account = accounting.account_of_sampler(self.sampler, self._added, device)
        self._model = accounting.simulated_noise(self.sampler, self._added)
        self._was_asked_to_mitigate = mitigate_readout
        self._mitigates = mitigate_readout and self.account.can_mitigate

    @property
    def runs_only_clifford(self) -> bool:
        """Whether the sampler is Stim."""
        return isinstance(self.sampler, StimSampler)

    def next_seed(self) -> int:
        """Returns a seed that is independent of all others from this bench."""
        return int(self._rng.integers(1 << 63))

    def rehearsal(self) -> Self:
        """Returns the bench for trial runs: our simulator if the noise has a model, else this."""
        model = self._model
        if model is None and self.device is not None:
            model = DeviceNoise(self.device)
        if model is None:
            return self
        stand_in = copy.copy(self)
        stand_in.sampler, stand_in._added = self._simulator_of(model), None
        stand_in._model = accounting.simulated_noise(stand_in.sampler, None)
        stand_in.account = accounting.account_of_sampler(stand_in.sampler, None, self.device)
        return stand_in

    def as_hardware(self) -> Self:
        """Returns a copy whose noise counts as unknown, to plan as one would for a real QPU."""
        machine = copy.copy(self)
        machine.account = accounting.account_of_machine(self.device)
        return machine

    def require_fit(self, encoding: Encoding, test: SwapTest, num_bits: int) -> None:
        """Refuses fingerprints that are too wide for the device."""
        if self.device is None:
            return
        if (width := test.width(encoding.qubits_needed(num_bits))) > len(self.device.qubits):
            raise TooLargeError(
                f"Comparing {counted(num_bits, 'bit')} with {encoding} takes {width:,} qubits, and "
                f"{self.device.name} has {len(self.device.qubits)}. Leave out the encoding, so "
                "that one is chosen that fits."
            )

    def require_simulable(
        self, encoding: Encoding, test: SwapTest, num_bits: int, num_gates: int
    ) -> None:
        """Refuses, before any circuit is built, a comparison far too large to simulate."""
        width = test.width(encoding.qubits_needed(num_bits))
        if isinstance(self.sampler, NoisySampler):
            seconds = _LEAST_FINGERPRINTS * num_gates * _SECONDS_PER_NOISY_GATE
            if width > MAX_ENTANGLED_QUBITS and not encoding.is_clifford:
                seconds += (
                    _LEAST_TESTS * num_gates * 2.0 ** min(width, 600) * _SECONDS_PER_AMPLITUDE
                )
            require_time_for_one(seconds, encoding, test, num_bits)
        samplers.require_room(self.sampler, width)

    def seconds_per_circuit(self, experiment: Experiment, circuits: TrialCircuits) -> float:
        """Returns roughly how long one circuit takes to build and simulate; 0 if not simulated."""
        if not isinstance(self.sampler, NoisySampler):
            return 0.0
        runnable = circuits.runnable(next(iter(experiment.trials().values())))
        twirl = experiment.account.twirls_each_shot
        handling = sum(map(len, runnable.circuit)) * _SECONDS_PER_NOISY_GATE
        return handling + self.seconds(runnable, experiment.shots, twirl=twirl)

    def seconds(self, runnable: Runnable, shots: int, *, twirl: bool = False) -> float:
        """Returns roughly how long our own simulator would take; 0 for any other sampler."""
        sampler = self._sampler(twirl)
        return sampler.seconds(runnable.circuit, shots) if isinstance(sampler, NoisySampler) else 0

    def sample(self, circuit: cirq.Circuit, shots: int, *, twirl: bool = False) -> Outcomes:
        """Returns a circuit's shots as reported. With `twirl`, each has a twirl of its own."""
        if accounting.simulated_noise(self.sampler, self._added) is not self._model:
            raise InvalidInputError(
                "The sampler's noise was changed during the run. Use a new sampler for other noise."
            )
        noisy = circuit if self._added is None else circuit.with_noise(self._added)
        fitted = samplers.fitted_to(self.sampler, noisy)
        return reported_shots(self._sampler(twirl).run(fitted, repetitions=shots), circuit)

    def tally(
        self, runnable: Runnable, test: SwapTest, shots: int, *, twirl: bool = False
    ) -> Tally:
        """Returns how many of a circuit's tests pass."""
        reported = self.sample(runnable.circuit, shots, twirl=twirl)
        inverse = self.readout_inverse(runnable, twirl=twirl)
        return runnable.decoding.tally(test, reported, inverse, self._corrections)

    def readout_inverse(self, runnable: Runnable, *, twirl: bool) -> ReadoutInverse | None:
        """Returns what corrects a circuit's readout, if that is to be done."""
        return runnable.decoding.inverse(is_twirled=twirl) if self._mitigates else None

    def run(
        self, experiment: Experiment, circuits: TrialCircuits, progress: Progress | None
    ) -> Tallies:
        """Returns the tally of every trial, run in the experiment's order."""
        trials, twirl = experiment.trials(), experiment.account.twirls_each_shot
        tallies: dict[str, Tally] = {}
        for name, trial in trials.items():
            if progress is not None:
                progress(len(tallies), len(trials))
            runnable, shots = circuits.runnable(trial), experiment.shots_of(trial)
            tallies[name] = self.tally(runnable, experiment.test, shots, twirl=twirl)
        if progress is not None:
            progress(len(trials), len(trials))
        return tallies

    def describe(self) -> str:
        """Returns how the tests are run, for a verdict."""
        parts = [samplers.describe_sampler(self.sampler)]
        if self._added is not None:
            parts.append(f"with {short_name(self._added)} added")
        if self.device is not None:
            parts.append(f"compiled for {self.device.name}")
        if self._was_asked_to_mitigate:
            parts.append(describe_mitigation(self._mitigates))
        return ", ".join(parts)

    def _simulator_of(self, model: cirq.NoiseModel) -> NoisySampler:
        if isinstance(model, DeviceNoise) and model.detuning_hz:
            return DeviceSampler(model.device, self.next_seed(), detuning_hz=model.detuning_hz)
        if isinstance(model, DeviceNoise):
            sampler = model.device.sampler(self.next_seed())
            if isinstance(sampler, NoisySampler):
                return sampler
        return NoisySampler(model, self.next_seed())

    def _sampler(self, twirl: bool) -> cirq.Sampler:
        if not twirl:
            return self.sampler
        assert isinstance(self.sampler, NoisySampler)
        return self.sampler.twirled()


def describe_mitigation(was_done: bool) -> str:
    """Returns what a verdict says of the readout mitigation that was asked for."""
    if was_done:
        return "readout mitigated by the device's figures"
    return "readout not mitigated, since its errors are not the device's"


def require_time_for_one(seconds: float, encoding: Encoding, test: SwapTest, num_bits: int) -> None:
    """Refuses the simulation of one comparison under noise, if it would take too long."""
    width = test.width(encoding.qubits_needed(num_bits))
    require_time(
        seconds,
        f"Simulating noise on the {width:,} qubits of a comparison with {encoding}",
        "Leave out the encoding and the shots, so that small ones are chosen.",
    )
