"""The array library that computes overlaps: NumPy, or CuPy on the calling thread's GPU."""

import importlib
import socket
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import UnavailableError

Array: TypeAlias = Any  # Of NumPy, CuPy or another library that follows the array API standard.


class Gpu(NamedTuple):
    """One GPU: its host name and PCI bus, which identify it, and its free memory."""

    address: tuple[str, str]
    free_bytes: int


def array_namespace(gpu: bool) -> Any:
    """Returns CuPy for the GPU and NumPy for the CPU."""
    if not gpu:
        return np
    try:
        cupy = importlib.import_module("cupy")
        # Allocating needs only the driver. A product needs cuBLAS, and a sum the compiler.
        ones = cupy.ones((2, 2), dtype=cupy.float32)
        to_numpy(cupy.matmul(ones, ones) + ones)
    except Exception as error:  # CuPy's errors have no other base in common.
        raise UnavailableError(
            "Overlaps on a GPU need an NVIDIA GPU, its driver, CuPy and the CUDA toolkit, and not "
            f"all are here ({error!s:.100}). Install the last two with "
            "`pip install 'cirq-supercheq[gpu-cuda12]'`, or gpu-cuda13, or stay on the CPU."
        ) from error
    return cupy


def current_gpu() -> Gpu:
    """Returns the GPU on which this thread's CuPy works."""
    cupy = array_namespace(gpu=True)
    device = cupy.cuda.Device()
    # What CuPy's pool keeps from earlier work is ours to use again.
    free = device.mem_info[0] + cupy.get_default_memory_pool().free_bytes()
    return Gpu((socket.gethostname(), device.pci_bus_id), free)


def to_numpy(array: Array) -> npt.NDArray[Any]:
    """Returns an array from any device as a NumPy array."""
    return np.asarray(array.get()) if hasattr(array, "get") else np.from_dlpack(array)
