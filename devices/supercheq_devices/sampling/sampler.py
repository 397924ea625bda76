"""Local noisy samplers, for any noise model and for a calibrated device."""

import copy
import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Generic, Literal, NamedTuple, NoReturn, Self, TypeAlias

import cirq
import numpy as np

from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_memory, require_seed
from cirq_supercheq.foundation.values import short_name
from supercheq_devices import hand_over
from supercheq_devices.hardware import PerQubit
from supercheq_devices.noise.device_noise import DeviceNoise, Machine
from supercheq_devices.noise.gate_noise import as_noise_model
from supercheq_devices.noise.known_models import is_known_model
from supercheq_devices.sampling import density, stim_bridge, trajectories, twirling
from supercheq_devices.sampling.program import HAND_OVER, Program, ShotBits
from supercheq_devices.sampling.schedule import Step, schedule

Method: TypeAlias = Literal["Stim", "Stim, Pauli-twirled", "exact"]

# Limits on the qubits entangled at one time, set by running time more than by memory. Above the
# first, a Clifford circuit gets Pauli-twirled noise; above the second, other circuits are refused.
MAX_UNTWIRLED_QUBITS = 12
MAX_ENTANGLED_QUBITS = 22
_MAX_DENSITY_ENTRIES = 1 << 24
# The fixed cost of one step of a trajectory, as the number of amplitudes that take as long.
_STEP_OVERHEAD = 128
# Round figures for one core, which serve only to tell seconds from hours.
_SECONDS_PER_TENSOR_ENTRY = 2e-8
_SECONDS_PER_STIM_STEP = 1e-9


class _Plan(NamedTuple):
    program: Program
    method: Method
    sample: Callable[[int, np.random.Generator], ShotBits]
    seconds: Callable[[int], float]


class NoisySampler(cirq.Sampler):
    """Samples circuits under a noise model. Only entangled qubits cost exponential time.

    >>> from supercheq_devices import PauliNoise
    >>> qubits = cirq.LineQubit.range(300)
    >>> circuit = cirq.Circuit(cirq.X.on_each(qubits), cirq.measure(qubits, key="m"))
    >>> result = NoisySampler(PauliNoise(p_x=0.1, p_y=0), seed=1).run(circuit, repetitions=1000)
    >>> print(result.measurements["m"].mean().round(2))
    0.9

    Attributes:
        noise: The noise model.
    """

    def __init__(self, noise: cirq.NOISE_MODEL_LIKE, seed: int | None = None) -> None:
        """Makes a sampler.

        Args:
            noise: A Cirq noise model, or a one-qubit channel for every qubit after every moment.
            seed: Makes its measurements repeatable.

        Raises:
            InvalidInputError: If `noise` is neither, or `seed` is not a whole number of at least 0.
        """
        self.noise = as_noise_model(noise)
        self._rng = np.random.default_rng(require_seed(seed))
        self._is_twirled = False

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        shots = require_int("repetitions", repetitions, 0)
        results = []
        for resolver in cirq.to_resolvers(params):
            plan = self._plan(cirq.resolve_parameters(program, resolver))
            require_memory(
                shots * (64 + 4 * plan.program.num_columns),
                f"Taking {counted(shots, 'shot')}",
                "Take fewer.",
            )
            records = plan.program.records(plan.sample(shots, self._rng), self._rng)
            results.append(cirq.ResultDict(params=resolver, records=records))
        return results

    def method(self, circuit: cirq.AbstractCircuit) -> Method:
        """Returns how a circuit is simulated.

        "Stim" is for Clifford gates under Pauli noise, and "exact" for density matrices or
        trajectories; both draw from the model's true distribution. "Stim, Pauli-twirled" is for
        a `twirled` sampler, and for Clifford circuits that entangle more than 12 qubits under
        incoherent noise. It replaces the noise by the Pauli channels of the same fidelity, and so
        leaves out the drift towards |0>.

        Args:
            circuit: The circuit to sample.

        Raises:
            InvalidInputError: If it has symbols, no measurement, or an operation that cannot be
                simulated.
        """
        return self._plan(circuit).method

    def seconds(self, circuit: cirq.AbstractCircuit, repetitions: int) -> float:
        """Returns roughly how many seconds sampling would take, without doing it.

        Args:
            circuit: The circuit to sample.
            repetitions: The number of shots.
        """
        return self._plan(circuit).seconds(repetitions)

    def can_twirl(self) -> bool:
        """Returns whether `twirled` applies: the model adds noise to gates, but replaces none."""
        if is_known_model(self.noise):
            return True
        a, b = cirq.LineQubit.range(2)
        circuit = cirq.Circuit(cirq.H(a), cirq.CZ(a, b), cirq.CX(a, b))
        return twirling.with_noise_marked(self._noisy_moments(circuit), circuit) is not None

    def twirled(self) -> Self:
        """Returns a sampler that simulates a fresh Pauli twirl in every shot.

        A twirl surrounds the gates with random Paulis that cancel without noise, and on average
        turn any noise into Pauli noise. In a comparison, the hand-over is twirled too. The new
        sampler takes Clifford circuits only, and runs them on Stim at any width. It shares this
        sampler's random generator.
        """
        twirled = copy.copy(self)
        twirled._is_twirled = True
        return twirled

    def _noisy_moments(self, circuit: cirq.AbstractCircuit) -> Sequence[cirq.OP_TREE]:
        return self.noise.noisy_moments(circuit, sorted(circuit.all_qubits()))

    def _plan(self, circuit: cirq.AbstractCircuit) -> _Plan:
        if cirq.is_parameterized(circuit):
            names = ", ".join(sorted(cirq.parameter_names(circuit))[:5])
            raise InvalidInputError(f"The circuit still has symbols ({names}). Give their values.")
        qubits = sorted(circuit.all_qubits())
        noisy = self._noisy_moments(circuit)
        if self._is_twirled and (start := hand_over.position(circuit)):
            moments = list(noisy)
            noisy = [moments[:start], HAND_OVER, moments[start:]]
        if self._is_twirled and not is_known_model(self.noise):
            noisy = twirling.with_noise_marked(noisy, circuit) or _refuse_twirl()
        program = Program.of(noisy, qubits)
        if not program.measurements:
            raise InvalidInputError("The circuit measures nothing. Add a measurement to sample.")
        if self._is_twirled:
            measurements = list(map(twirling.symmetric_readout, program.measurements))
            program = dataclasses.replace(program, measurements=measurements)
            return _averaged_plan(program, coherent_errors=True) or _refuse_twirl()
        if plan := _stim_plan(program, "Stim"):
            return plan
        steps = schedule(program.instructions)
        is_wide = max(step.num_qubits for step in steps) > MAX_UNTWIRLED_QUBITS
        if is_wide and (plan := _averaged_plan(program, coherent_errors=False)):
            return plan
        sample = functools.partial(_sample, steps, program.num_columns)
        return _Plan(program, "exact", sample, functools.partial(_seconds, steps))

    def __repr__(self) -> str:
        return f"NoisySampler({short_name(self.noise)})"


class DeviceSampler(NoisySampler, Generic[Machine]):
    """Simulates a device with the noise of its calibration, and refuses what is not native.

    Attributes:
        device: The device.
    """

    noise: DeviceNoise[Machine]

    def __init__(
        self, device: Machine, seed: int | None = None, *, detuning_hz: PerQubit = 0.0
    ) -> None:
        """Makes a sampler, as `device.sampler(seed)` does.

        Args:
            device: The device to simulate.
            seed: Makes its measurements repeatable.
            detuning_hz: As for `DeviceNoise`.
        """
        super().__init__(DeviceNoise(device, detuning_hz), seed)
        self.device = device

    def _noisy_moments(self, circuit: cirq.AbstractCircuit) -> Sequence[cirq.OP_TREE]:
        return self.noise.with_misreading(circuit)

    def __repr__(self) -> str:
        return f"DeviceSampler({printable(self.device.name)})"


def _refuse_twirl() -> NoReturn:
    raise InvalidInputError(
        "A twirled sampler takes only Clifford circuits, under noise that is added to their gates "
        "and does not replace them. Use the sampler as it was before `twirled()`."
    )


def _stim_plan(program: Program, method: Method) -> _Plan | None:
    if (translation := stim_bridge.translate(program.instructions)) is None:
        return None
    per_shot = _SECONDS_PER_STIM_STEP * len(program.instructions)
    sample = functools.partial(stim_bridge.sample, translation)
    return _Plan(program, method, sample, lambda shots: shots * per_shot)


def _averaged_plan(program: Program, *, coherent_errors: bool) -> _Plan | None:
    averaged = twirling.twirl_average(program)
    if averaged is None or (averaged.had_coherent_errors and not coherent_errors):
        return None
    program = dataclasses.replace(program, instructions=averaged.instructions)
    return _stim_plan(program, "Stim, Pauli-twirled")


def _work(steps: Sequence[Step], shots: int) -> tuple[float, int]:
    """Returns the tensor entries that each engine would process: density matrix, trajectories."""
    sizes = [density.entries(step) for step in steps]
    a_shot = sum(trajectories.entries(step) + _STEP_OVERHEAD for step in steps)
    return sum(sizes) if max(sizes) <= _MAX_DENSITY_ENTRIES else math.inf, shots * a_shot


def _seconds(steps: Sequence[Step], shots: int) -> float:
    return _SECONDS_PER_TENSOR_ENTRY * min(*_work(steps, shots), 1e300)


def _sample(
    steps: Sequence[Step], num_columns: int, shots: int, rng: np.random.Generator
) -> ShotBits:
    """Samples with the exact engine that has less work to do."""
    if (width := max(step.num_qubits for step in steps)) > MAX_ENTANGLED_QUBITS:
        raise TooLargeError(
            f"The circuit entangles {width} qubits, and noisy simulation holds at most "
            f"{MAX_ENTANGLED_QUBITS} unless all gates and coherent errors are Clifford. Use "
            "shorter files or a narrower encoding."
        )
    for_density, for_trajectories = _work(steps, shots)
    engine = density if for_density <= for_trajectories else trajectories
    outcomes: ShotBits = engine.sample(steps, shots, num_columns, rng)
    return outcomes
