"""SWAP tests of fingerprints with a Pauli error, drawn exactly and without a circuit."""

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.base import PhaseEncoding
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.progress import Progress, as_part
from cirq_supercheq.link.bch import Words


def sample_struck_tests(
    encoding: Encoding,
    a: Bits,
    b: Bits,
    paulis: Words,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> Words:
    """Returns which tests pass. Phase states may have any size.

    The Pauli X^u Z^c turns a phase function f(x) into f(x + u) + c.x. A test then passes as often
    as d(x) = d(y) for uniform x and y, where d(x) = f_a(x + u) + f_b(x) + c.x.

    Args:
        encoding: How each file becomes a fingerprint.
        a: Alice's file.
        b: Bob's file, of the same length.
        paulis: For each test, the bits of c and then those of u.
        rng: Draws the outcomes.
        progress: Called with the work done and the work in all, as the files are read.
    """
    if not isinstance(encoding, PhaseEncoding):
        return rng.random(len(paulis)) < (1 + _fidelities(encoding, a, b, paulis)) / 2
    signs, shifts = np.hsplit(paulis.repeat(2, axis=0), 2)
    points = rng.integers(2, size=shifts.shape, dtype=bool)
    values = np.logical_xor.reduce(points & signs, axis=1)
    is_shifted = shifts.any(axis=1)
    num_passes = 3 if is_shifted.any() else 1

    def during(index: int) -> Progress | None:
        return progress and as_part(progress, index, 1, num_passes)

    # Without a shift only the xor of the files matters, which is nothing where they agree.
    if not is_shifted.all():
        values[~is_shifted] ^= encoding.phase_difference(a, b, points[~is_shifted], during(0))
    if is_shifted.any():
        values[is_shifted] ^= encoding.phases(a, (points ^ shifts)[is_shifted], during(1))
        values[is_shifted] ^= encoding.phases(b, points[is_shifted], during(2))
    return np.asarray(values[::2] == values[1::2])


def _fidelities(encoding: Encoding, a: Bits, b: Bits, paulis: Words) -> npt.NDArray[np.float64]:
    """Returns the fidelity under each Pauli, from state vectors."""
    alice, bob = encoding.state_vector(a), encoding.state_vector(b)
    basis, place_values = np.arange(len(alice)), 1 << np.arange(paulis.shape[1] // 2)[::-1]
    distinct, which = np.unique(paulis, axis=0, return_inverse=True)
    overlaps = [
        np.vdot(bob, alice[basis ^ shift] * (-1.0) ** np.bitwise_count(basis & sign))
        for sign, shift in distinct.reshape(-1, 2, len(place_values)) @ place_values
    ]
    # Rounding makes equal states give exactly 1, so that they never fail a test.
    return np.asarray((np.abs(overlaps) ** 2).round(12)[which.ravel()])
