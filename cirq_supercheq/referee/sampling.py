"""Samples SWAP tests of two phase states exactly, with no state vector."""

from collections.abc import Callable

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import TooLargeError
from cirq_supercheq.foundation.validation import require_int

SIMULATED = "simulated: each SWAP test was drawn from its exact distribution"
_MOST_TESTS = 100_000_000
_BITS_IN_A_BATCH = 1 << 24


def seeded_generator(seed: int | None, stream: int = 0) -> np.random.Generator:
    """Returns a random generator. The numbered streams of one seed are independent."""
    return np.random.default_rng(None if seed is None else [stream, require_int("seed", seed, 0)])


def sample_swap_tests(
    phase_difference: Callable[[npt.NDArray[np.bool_]], npt.NDArray[np.bool_]],
    num_qubits: int,
    copies: int,
    rng: np.random.Generator,
) -> int:
    """Returns how many of `copies` SWAP tests pass.

    With d the xor of the two phase functions, a test passes with probability (1 + F)/2, which is
    exactly the chance that d(x) = d(y) for independent uniform x and y.

    Args:
        phase_difference: Gives d(x) for each row x of its argument.
        num_qubits: The bits in x.
        copies: How many tests to run.
        rng: Draws x and y.
    """
    if copies > _MOST_TESTS:
        raise TooLargeError(
            f"Sampling {copies:,} SWAP tests would take too long; the limit is {_MOST_TESTS:,}. "
            "Use a lower order, a larger error or fewer shots."
        )
    batch = max(256, _BITS_IN_A_BATCH // (2 * num_qubits))
    passes = 0
    for start in range(0, copies, batch):
        points = rng.integers(2, size=(2 * min(batch, copies - start), num_qubits), dtype=bool)
        at_x, at_y = np.split(phase_difference(points), 2)
        passes += int(np.count_nonzero(at_x == at_y))
    return passes
