"""Comparing two files by running circuits, on a sampler or on a simulation of noise."""

import dataclasses
import warnings
from collections.abc import Sequence

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.experiment.circuits import TrialCircuits
from cirq_supercheq.experiment.design import Design, Designer
from cirq_supercheq.experiment.experiment import Trial, inconclusive
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.foundation.bits import Bits, as_bits
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.referee.swap import SwapTest
from cirq_supercheq.referee.verdict import Verdict
from cirq_supercheq.simulation.samplers import is_simulator

_SCREENING_SHOTS = 500


def compare_on_bench(
    bench: Bench,
    files: Sequence[Bits],
    encoding: Encoding | None,
    without_noise: Encoding | None,
    test: SwapTest,
    error: float,
    shots: int | None,
    progress: Progress | None,
) -> Verdict:
    """Returns the verdict on two files of one length. Most arguments are those of `compare`.

    If no encoding is given and the sampler proves noiseless, `without_noise` is taken, if any.
    """
    designer = Designer(bench, test, error, shots)
    method = bench.describe()
    # Decoys need no assumption, so a random-circuit encoding gains nothing from this one.
    has_decoys = encoding is not None and encoding.has_codebooks
    may_assume = not (bench.account.is_checked or bench.expects_noise or has_decoys)
    if may_assume and _shows_no_noise(designer, encoding or without_noise, files[0]):
        designer = dataclasses.replace(designer, has_shown_no_noise=True)
        method += f", taken to be noiseless since all {2 * _SCREENING_SHOTS:,} trial tests passed"
    design = designer.design(files, encoding or (without_noise if designer.is_noiseless else None))
    bench.require_time(design.experiment, design.circuits)
    if not design.conclusive:
        _refuse_or_warn(design, designer)
    tallies = bench.run(design.experiment, design.circuits, progress)
    return design.experiment.verdict(tallies, error, method)


def _shows_no_noise(designer: Designer, encoding: Encoding | None, file: Bits) -> bool:
    """Returns whether files always pass against themselves: a tiny one first, then the real one."""
    bench = designer.bench
    for tried, data in ((GraphEncoding(), as_bits("111")), (encoding or GraphEncoding(), file)):
        runnable = TrialCircuits(tried, designer.test, [data], None).runnable(Trial(0, 0))
        if bench.tally(runnable, designer.test, _SCREENING_SHOTS).rate < 1:
            return False
    return True


def _refuse_or_warn(design: Design, designer: Designer) -> None:
    """Goes on only where the user fixed the shots, or where "different" may still be shown."""
    cause = design.describe_rates()
    if designer.shots is None and isinstance(design.experiment, DecoyExperiment):
        raise inconclusive(cause, design.advice, design.rates.equal, design.rates.distinct)
    if not is_simulator(designer.bench.sampler):
        warnings.warn(f"A verdict is unlikely: {cause}. {design.advice}", stacklevel=4)
