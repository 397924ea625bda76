"""The back ends that simulate one Cirq circuit at a time: Cirq itself, and qsim on CPU or GPU."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.phase.qudit_gate import without_ancillas
from cirq_supercheq.encodings.random.base import LayeredEncoding, RandomCircuitEncoding
from cirq_supercheq.encodings.random.layers import CZLayer, fused
from cirq_supercheq.encodings.random.stream import Seeds
from cirq_supercheq.foundation.errors import UnavailableError
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.foundation.threads import num_threads

GPU_MODES = {"qsim-gpu": 0, "qsim-custatevec": 1}

# A narrower state takes at most 256 KiB and stays in one core's cache, so qsim gets one thread.
_THREADED_FROM_QUBITS = 16

Simulate = Callable[[cirq.Circuit], npt.NDArray[np.complex64]]


def circuit_simulator(backend: str, num_qubits: int) -> Simulate:
    """Returns a function from a circuit to the final state of the first line qubits."""
    sent = tuple(cirq.LineQubit.range(num_qubits))
    qsim = None if backend == "cirq" else qsim_simulator(backend, num_qubits)

    def simulate(circuit: cirq.Circuit) -> npt.NDArray[np.complex64]:
        preparation = Preparation(circuit, sent)
        order = preparation.qubits
        if qsim is None:
            return preparation.sent_part(_reference_state(circuit, order))
        _, state, _ = qsim.simulate_into_1d_array(without_ancillas(circuit), qubit_order=order)
        return preparation.sent_part(state)

    return simulate


def qsim_simulator(backend: str, num_qubits: int) -> Any:
    """Returns a `qsimcirq.QSimSimulator` for a back end, or says why there is none."""
    import qsimcirq

    on_gpu = backend in GPU_MODES
    # The qsim in NVIDIA's cuQuantum Appliance has the opposite switch.
    is_appliance = "disable_gpu" in inspect.signature(qsimcirq.QSimOptions).parameters
    switch = (
        {"disable_gpu": not on_gpu, "use_sampler": False} if is_appliance else {"use_gpu": on_gpu}
    )
    options = qsimcirq.QSimOptions(
        max_fused_gate_size=3 if num_qubits >= _THREADED_FROM_QUBITS else 2,
        cpu_threads=num_threads() if num_qubits >= _THREADED_FROM_QUBITS else 1,
        gpu_mode=GPU_MODES.get(backend, 0),
        **switch,
    )
    try:
        return qsimcirq.QSimSimulator(options)
    except ValueError as error:
        more = " and cuQuantum, set CUQUANTUM_ROOT to its folder," if options.gpu_mode else ""
        raise UnavailableError(
            f"The back end {backend!r} needs an NVIDIA GPU and a qsim built for it, which the "
            f"published wheel is not. Install the CUDA toolkit{more} and build qsimcirq from "
            "source (https://quantumai.google/qsim), or use the back end 'auto'."
        ) from error


def fused_circuit(encoding: RandomCircuitEncoding, seed: Seeds) -> cirq.Circuit:
    """Returns a circuit for the same state with fewer gates, all of which qsim knows."""
    if not isinstance(encoding, LayeredEncoding):
        return encoding.seeded_circuit(seed)
    qubits = cirq.LineQubit.range(encoding.num_qubits)
    operations: list[cirq.Operation] = []
    order = 1
    for layer in fused(encoding.layers(seed[np.newaxis]), encoding.num_qubits):
        if isinstance(layer, CZLayer):
            # CZs commute. A layer that starts where the last one ended lets qsim fuse across them.
            operations += layer.operations(0, qubits)[::order]
            order = -order
        else:
            operations += layer.operations(0, qubits)
    return cirq.Circuit(operations)


def _reference_state(
    circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]
) -> npt.NDArray[np.complex64]:
    # Left whole, a global rotation would be applied as one 2**n x 2**n matrix.
    narrow = cirq.Circuit(
        cirq.decompose_once(op) if isinstance(op.gate, cirq.ParallelGate) else op
        for op in circuit.all_operations()
    )
    return narrow.final_state_vector(qubit_order=qubits, dtype=np.complex128).astype(np.complex64)
