"""The noise models whose every effect is known, and which of them add only Pauli errors.

A model is recognised by its exact type, since a subclass may add any noise.
"""

import cirq
import numpy as np

from supercheq_devices.noise.device_noise import DeviceNoise
from supercheq_devices.noise.gate_noise import CoherentNoise, PauliNoise, ThermalNoise
from supercheq_devices.noise.transfer import transfer_matrix

_AFTER_GATES = (PauliNoise, ThermalNoise, CoherentNoise)
_KNOWN = (*_AFTER_GATES, DeviceNoise, cirq.ConstantQubitNoiseModel, type(cirq.NO_NOISE))


def is_known_model(model: cirq.NoiseModel | None) -> bool:
    """Returns whether a model keeps every gate, tags all that it adds, and has no memory."""
    return type(model) in _KNOWN


def is_pauli_noise(model: cirq.NoiseModel | None) -> bool:
    """Returns whether a model is known to add nothing but random Paulis.

    >>> is_pauli_noise(PauliNoise()), is_pauli_noise(ThermalNoise())
    (True, False)
    """
    if isinstance(model, _AFTER_GATES):
        channels = [*model.channels(1), *model.channels(2)]
    elif isinstance(model, cirq.ConstantQubitNoiseModel):
        channels = [model.qubit_noise_gate]
    else:
        return False
    matrices = (transfer_matrix(np.array(cirq.kraus(channel))).sum(axis=0) for channel in channels)
    return is_known_model(model) and all(
        np.abs(matrix - np.diag(matrix.diagonal())).max() < 1e-12 for matrix in matrices
    )
