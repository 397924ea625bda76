"""Derives a `NoiseAccount` from the exact types of the sampler and model, and from the circuits.

A subclass may do anything, so it counts as unknown, whatever it declares.
"""

import dataclasses
import hashlib
import sys
from collections.abc import Iterable

import cirq
import numpy as np

from cirq_supercheq.experiment.account import (
    Gates,
    Noise,
    NoiseAccount,
    Twirl,
    can_bound_under_noise,
)
from cirq_supercheq.experiment.circuits import TrialCircuits
from cirq_supercheq.experiment.experiment import Trial, tested_files
from cirq_supercheq.experiment.twirling import has_only_clifford_gates
from cirq_supercheq.foundation.values import short_name
from cirq_supercheq.simulation.stabilizer import StimSampler
from supercheq_devices.device import CalibratedDevice
from supercheq_devices.noise.device_noise import DeviceNoise
from supercheq_devices.noise.known_models import is_known_model, is_pauli_noise
from supercheq_devices.noise.transfer import transfer_matrix
from supercheq_devices.sampling.sampler import DeviceSampler, NoisySampler

_CAN_TWIRL = (NoisySampler, DeviceSampler)
_CIRQ_SIMULATORS = (cirq.Simulator, cirq.DensityMatrixSimulator, cirq.CliffordSimulator)
_NOISELESS_TARGET = "ss_unconstrained_simulator"
_UNKNOWN_MODEL = "unknown"


def account_of_sampler(
    sampler: cirq.Sampler, added: cirq.NoiseModel | None, device: CalibratedDevice | None
) -> NoiseAccount:
    """Returns what is known of a sampler, to whose circuits some noise may be `added`."""
    model = simulated_noise(sampler, added)
    if model is None or not is_known_model(model):
        return account_of_machine(device)
    noise = Noise.PAULI if is_pauli_noise(model) else Noise.ANY
    return NoiseAccount(
        noise=Noise.NONE if model == cirq.NO_NOISE else noise,
        is_checked=True,
        twirls_each_shot=type(sampler) in _CAN_TWIRL and added is None,
        can_mitigate=is_noise_of(model, device),
        model=_model_identity(model),
        device=_device_identity(device),
    )


def is_noise_of(model: cirq.NoiseModel | None, device: CalibratedDevice | None) -> bool:
    """Returns whether a model is the device's own, with any detuning."""
    return type(model) is DeviceNoise and model.device == device


def account_of_machine(device: CalibratedDevice | None) -> NoiseAccount:
    """Returns the account of a machine with unknown noise, and with this device if it has one."""
    return NoiseAccount(model=_UNKNOWN_MODEL, device=_device_identity(device))


def account_of_service(
    target: str | None, method: str | None, device: CalibratedDevice | None
) -> NoiseAccount:
    """Returns the account of a Superstaq target. A dry run or ideal simulator claims no noise."""
    account = account_of_machine(device)
    if method == "dry-run" or (target, method) == (_NOISELESS_TARGET, None):
        return dataclasses.replace(account, noise=Noise.NONE, can_mitigate=False)
    return account


def with_circuits(
    machine: NoiseAccount, circuits: TrialCircuits, twirl: int | None = None
) -> NoiseAccount:
    """Returns a machine's account with the gates and twirls of these circuits filled in.

    Each party's gates depend on its own file alone, so it is enough to inspect the circuit of each
    file against itself.

    Args:
        machine: The account of the machine alone.
        circuits: What runs.
        twirl: The seed of one of the circuits' twirls, if they have any.
    """
    if not can_bound_under_noise(circuits.encoding, circuits.test):
        return dataclasses.replace(machine, twirls_each_shot=False)
    files = tested_files(file.num_bits for file in circuits.files)
    built = (circuits.runnable(Trial(i, i, twirl=twirl)).circuit for i in files)
    if all(map(has_only_clifford_gates, built)):
        gates = Gates.CLIFFORD
    else:
        gates = Gates.AS_WRITTEN if circuits.device is None else Gates.OTHER
    account = dataclasses.replace(
        machine, gates=gates, twirl=Twirl.NONE if twirl is None else circuits.twirl_covers
    )
    needs_twirl = account.noise is not Noise.NONE and not account.has_only_pauli_errors
    each_shot = machine.twirls_each_shot and needs_twirl and circuits.can_twirl
    return dataclasses.replace(account, twirls_each_shot=each_shot)


def simulated_noise(sampler: cirq.Sampler, added: cirq.NoiseModel | None) -> cirq.NoiseModel | None:
    """Returns the one noise model that a simulator applies, or None if that cannot be told."""
    # A sampler of qsim's can exist only once qsim has been imported, which is slow.
    qsim = getattr(sys.modules.get("qsimcirq"), "QSimSimulator", None)
    kind = type(sampler)
    if kind not in (*_CAN_TWIRL, *_CIRQ_SIMULATORS, StimSampler, qsim):
        return None
    if any(callable(getattr(kind, name, None)) for name in vars(sampler)):
        return None  # A method was replaced on this very object.
    own: cirq.NoiseModel = getattr(sampler, "noise", cirq.NO_NOISE)
    if added is None:
        return own
    return added if own == cirq.NO_NOISE else None


def _model_identity(model: cirq.NoiseModel) -> str | None:
    """Returns a text that two known models share only if they add the same noise."""
    if isinstance(model, DeviceNoise):
        detuned = f", detuned {_digest((), repr(model.detuning_hz))}" if model.detuning_hz else ""
        return f"{_device_identity(model.device)}{detuned}"
    if not isinstance(model, cirq.ConstantQubitNoiseModel):
        return short_name(model)
    # The channel may be of any class, so it is known by what it does, and where.
    gate, qubit = model.qubit_noise_gate, cirq.LineQubit(0)
    first, _ = cirq.flatten_to_ops(model.noisy_moment(cirq.Moment(cirq.X(qubit)), [qubit]))
    matrix = transfer_matrix(np.array(cirq.kraus(gate))).sum(axis=0)
    figures = [cirq.VirtualTag() in first.tags, *matrix.round(12).ravel()]
    return f"one channel for all qubits {_digest(figures)}"


def _device_identity(device: CalibratedDevice | None) -> str | None:
    """Returns a device's name with a digest of its figures, since devices may share a name."""
    if device is None:
        return None
    pulses = (gate(qubit) for qubit in device.qubits for gate in (cirq.X**0.5, cirq.S))
    operations = [op for op in pulses if op in device.gateset]
    couplers = sorted(map(sorted, device.couplers.edges))
    operations += [device.two_qubit_operation(*pair) for pair in couplers]
    figures = [figure for op in operations for figure in device.nanoseconds_and_error(op)]
    for qubit in device.qubits:
        figures += device.readout_errors(qubit)
        figures += (float(time.total_nanos()) for time in device.coherence(qubit))
    places = " ".join(str(qubit) for op in operations for qubit in op.qubits)
    return f"{device.name} {_digest(figures, places)}"


def _digest(figures: Iterable[float], text: str = "") -> str:
    # Adding zero turns a negative zero into the usual one.
    described = repr([float(figure) + 0.0 for figure in figures]) + text
    return hashlib.sha256(described.encode()).hexdigest()[:16]
