"""Comparing two files over a link, between machines that add no error of their own."""

import dataclasses
import math
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.code import CodeEncoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding
from cirq_supercheq.experiment.experiment import pair_name
from cirq_supercheq.experiment.links.choice import any_encoding, required_scheme
from cirq_supercheq.experiment.rules.link import Limits, LinkExperiment, LinkTally
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.progress import Progress, require_time
from cirq_supercheq.foundation.validation import require_memory
from cirq_supercheq.link.codes import AUTO
from cirq_supercheq.link.link import Link, draw_flips, draw_losses
from cirq_supercheq.link.sampling import sample_struck_tests
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.verdict import Verdict

_SIMULATED = "simulated: errors and tests were drawn from their exact distribution"
_BYTES_PER_POSITION = 32
# Round figures for the phase at one point, which serve only to tell seconds from hours.
_SECONDS_PER_CODE_BIT, _SECONDS_PER_POLYNOMIAL_BIT = 4e-11, 1e-11
# Two blocks of this length are as wide as a state-vector simulator runs shot by shot with ease.
_LONGEST_DENSE_BLOCK = 10


def compare_exactly(
    files: Sequence[Bits],
    encoding: Encoding | None,
    link: Link,
    limits: Limits,
    shots: int | None,
    seed: int | None,
    progress: Progress | None,
) -> Verdict:
    """Returns the verdict without a circuit, at any file size. The arguments are `compare`'s."""
    num_bits = files[0].num_bits
    scheme = required_scheme(
        [encoding] if encoding else any_encoding(num_bits), num_bits, link, limits
    )
    experiment = scheme.experiment(num_bits, link, shots, limits.inconclusive)
    tally = _simulate(experiment, files, seeded_generator(seed), progress)
    return experiment.verdict({pair_name(0, 1): tally}, limits.error, _SIMULATED)


def compare_on_simulator(
    sampler: cirq.Sampler,
    files: Sequence[Bits],
    encoding: Encoding | None,
    link: Link,
    limits: Limits,
    shots: int | None,
    seed: int | None,
    progress: Progress | None,
) -> Verdict:
    """Returns the verdict from the real circuits, on a simulator known to have no noise."""
    from cirq_supercheq.experiment.comparison import Comparison
    from cirq_supercheq.simulation import samplers

    num_bits = files[0].num_bits
    is_dense = isinstance(sampler, cirq.SimulatesAmplitudes | cirq.DensityMatrixSimulator)
    choices = [encoding] if encoding else any_encoding(num_bits) if is_dense else [GraphEncoding()]
    narrowest = min(each.qubits_needed(num_bits) for each in choices)
    samplers.require_room(sampler, 2 * narrowest)
    is_limited = link.code == AUTO and (is_dense or not choices[0].is_clifford)
    longest = max(narrowest, _LONGEST_DENSE_BLOCK) if is_limited else math.inf
    scheme = required_scheme(choices, num_bits, link, limits, longest)
    named = dataclasses.replace(link, code=str(scheme.packing.code))
    comparison = Comparison(scheme.encoding, files[0], files[1], link=named, **limits._asdict())
    result = comparison.run(sampler, shots, seed, progress=progress)
    method = f"{samplers.describe_sampler(sampler)}, with the link's noise at the hand-over"
    return dataclasses.replace(comparison.verdict(result), method=method)


def _simulate(
    experiment: LinkExperiment,
    files: Sequence[Bits],
    rng: np.random.Generator,
    progress: Progress | None,
) -> LinkTally:
    """Decodes the errors alone, which leaves the Pauli that is still on each kept copy.

    A twirl leaves Pauli noise as it is, so it changes no chance here.
    """
    link, blocks, length = experiment.link, experiment.shots, experiment.packing.code.length
    require_memory(
        _BYTES_PER_POSITION * blocks * length, f"Simulating {blocks:,} blocks", "Take fewer shots."
    )
    errors = draw_flips(link, blocks, length, rng), draw_losses(link, blocks, length, rng)
    reading = experiment.packing.read(*errors)
    _require_time(experiment, int(np.hsplit(reading.copies, 2)[1].any(axis=1).sum()))
    passes = sample_struck_tests(
        experiment.encoding, files[0], files[1], reading.copies, rng, progress
    )
    return LinkTally(int(passes.sum()), len(passes), reading)


def _require_time(experiment: LinkExperiment, shifted_copies: int) -> None:
    """Refuses too many copies with a bit flip left, each of which reads both files twice."""
    is_code = isinstance(experiment.encoding, CodeEncoding)
    per_bit = _SECONDS_PER_CODE_BIT if is_code else _SECONDS_PER_POLYNOMIAL_BIT
    require_time(
        4 * shifted_copies * experiment.lengths[0] * per_bit,
        f"Simulating the {shifted_copies:,} copies that arrive with errors",
        "Leave the link's code to be chosen, or use `plan` for the cost alone.",
    )
