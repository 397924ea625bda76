"""How many noiseless SWAP tests an error bound takes."""

import math

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_probability


def copies_needed(max_fidelity: float, error: float) -> int:
    """Returns how many SWAP tests keep the chance of a false "equal" under `error`.

    >>> copies_needed(0.25, 1e-6)
    30

    Args:
        max_fidelity: The largest fidelity between the fingerprints of distinct files.
        error: The largest chance that distinct files pass every noiseless test.

    Raises:
        InvalidInputError: If `max_fidelity` is not in [0, 1), or `error` is not in (0, 1).
    """
    return tests_needed((1 + require_probability("max_fidelity", max_fidelity)) / 2, error)


def tests_needed(pass_probability: float, error: float) -> int:
    """Returns the tests that reach `error`, given the pass probability of distinct files."""
    require_probability("error", error, exclusive=True)
    if pass_probability == 1:
        raise InvalidInputError(
            "No number of tests tells apart states whose fidelity is 1 to within rounding. Use an "
            "encoding that keeps distinct files further apart, such as a lower order or more depth."
        )
    return rounds_needed(pass_probability, error)


def rounds_needed(miss: float, error: float) -> int:
    """Returns the least M >= 1 with `miss`^M <= `error`."""
    if miss <= error:
        return 1
    rounds = math.ceil(math.log(error) / math.log(miss))
    # The quotient of logarithms can round to the wrong side of a whole number.
    return next((m for m in (rounds - 1, rounds) if miss**m <= error), rounds + 1)
