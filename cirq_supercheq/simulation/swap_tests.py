"""Noiseless SWAP tests of two files, drawn from their exact distribution without a circuit."""

import functools

import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.base import PhaseEncoding
from cirq_supercheq.encodings.random import stream
from cirq_supercheq.encodings.random.base import RandomCircuitEncoding
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.referee.sampling import sample_swap_tests
from cirq_supercheq.referee.swap import SwapTest

# Up to this width, NumPy simulates a comparison in less time than a faster back end takes to load.
_NUMPY_UP_TO_QUBITS = 14


def exact_fidelity(encoding: Encoding, a: Bits, b: Bits) -> float:
    """Returns |<a|b>|^2 for two files whose fingerprints have one width."""
    if isinstance(encoding, PhaseEncoding):
        return encoding.overlap(a, b) ** 2
    return _fidelity(encoding.state_vector(a), encoding.state_vector(b))


def simulate_swap_tests(
    encoding: Encoding,
    test: SwapTest,
    a: Bits,
    b: Bits,
    shots: int,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> int:
    """Returns how many of `shots` tests pass.

    If the test passes with the chance (1 + F)/2, phase states are sampled at any size. All other
    cases need the exact fidelity.
    """
    if not (isinstance(encoding, PhaseEncoding) and test.is_plain):
        return int(rng.binomial(shots, test.pass_probability(exact_fidelity(encoding, a, b))))
    difference = functools.partial(encoding.phase_difference, a, b, progress=progress)
    return sample_swap_tests(difference, encoding.qubits_needed(a.num_bits), shots, rng)


def codebook_fidelities(
    encoding: Encoding, a: Bits, b: Bits, count: int, progress: Progress | None = None
) -> list[float]:
    """Returns the fidelity of two files in each of a random-circuit encoding's first codebooks."""
    assert isinstance(encoding, RandomCircuitEncoding)
    encoding.require_state_vectors()
    stream.warn_if_slow_to_hash((a, b))
    seeds = [encoding.codebook_seeds(stream.absorb(file), range(count)) for file in (a, b)]
    fidelities = []
    for pair in np.stack(seeds, axis=1):
        is_one_circuit = (pair[0] == pair[1]).all()
        fidelities.append(1.0 if is_one_circuit else seeded_fidelity(encoding, pair))
        if progress is not None:
            progress(len(fidelities), count)
    return fidelities


def seeded_fidelity(encoding: RandomCircuitEncoding, seeds: stream.Seeds) -> float:
    """Returns the fidelity of the fingerprints that two seeds give."""
    if encoding.num_qubits <= _NUMPY_UP_TO_QUBITS:
        return _fidelity(*map(encoding.seeded_state, seeds))
    from cirq_supercheq.simulation.states import Simulation

    return _fidelity(*Simulation.of(encoding, [Bits(b"", 0)] * 2, "auto").states(seeds))


def _fidelity(
    left: npt.NDArray[np.complexfloating], right: npt.NDArray[np.complexfloating]
) -> float:
    # Dividing by the norms makes equal states give exactly 1, so that they never fail a test.
    norms = np.vdot(left, left).real * np.vdot(right, right).real
    return min(1.0, float(abs(np.vdot(left, right)) ** 2 / norms))
