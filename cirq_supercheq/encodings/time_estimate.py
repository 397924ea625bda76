"""How long one state takes to simulate, so that a slow one can be warned of."""

from typing import Literal, TypeAlias

from cirq_supercheq.foundation.progress import warn_if_long
from cirq_supercheq.foundation.sizes import counted

Simulator: TypeAlias = Literal["numpy", "numba", "qsim", "cirq", "noisy numba", "noisy cirq"]

# For one gate on one number of the state. Measured on one core of an AMD EPYC, at 20 qubits and,
# with noise, at 8 to 11. Each lies between the rates of neutral-atom and brickwork circuits, and
# is within a factor of 3 of both. "numba" takes as long for one state as for sixteen.
_SECONDS_PER_GATE_AND_NUMBER: dict[Simulator, float] = {
    "numpy": 3e-9,
    "numba": 8e-9,
    "qsim": 6e-10,
    "cirq": 1.5e-8,
    "noisy numba": 6e-10,
    "noisy cirq": 2e-7,
}


def warn_if_state_is_slow(simulator: Simulator, num_gates: int, num_qubits: int) -> None:
    """Warns if simulating a single state vector or density matrix will take long."""
    numbers = (4 if simulator.startswith("noisy") else 2) ** num_qubits
    warn_if_long(
        num_gates * numbers * _SECONDS_PER_GATE_AND_NUMBER[simulator],
        f"Simulating one fingerprint of {counted(num_gates, 'gate')} on "
        f"{counted(num_qubits, 'qubit')}",
        "Use fewer qubits or layers.",
    )
