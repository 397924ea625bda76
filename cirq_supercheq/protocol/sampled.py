"""Comparing files by running circuits, on a sampler or on a simulation of noise."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding
from cirq_supercheq.experiment.bench import Bench, require_time_for_one
from cirq_supercheq.experiment.circuits import TrialCircuits
from cirq_supercheq.experiment.design import Design, Designer
from cirq_supercheq.experiment.experiment import Trial, inconclusive
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.foundation.bits import Bits, as_bits
from cirq_supercheq.foundation.errors import FileAccessError
from cirq_supercheq.foundation.progress import Progress, require_time, warn_caller
from cirq_supercheq.protocol.batch import Batch, Outcome, Pair, one_by_one, outcome_of
from cirq_supercheq.referee.decision import InconclusiveError
from cirq_supercheq.referee.verdict import Verdict
from cirq_supercheq.simulation.samplers import is_simulator

_SCREENING_SHOTS = 500
# Planning a pair of graph states on Sqale takes about as long as running this many of its circuits.
_CIRCUITS_PER_PLAN = 10


def compare_on_bench(
    designer: Designer,
    pairs: Sequence[Pair],
    encoding_for: Callable[[int], Encoding | None],
    without_noise: Callable[[int], Encoding] | None,
    progress: Progress | None,
) -> Batch:
    """Returns the outcomes for pairs of files, each of one length, if all fit the time limit.

    The longest pair is planned first. If it gets random circuits, which suit any length, and no
    other pair was given another encoding, all run in one experiment and share its decoys.
    Otherwise each has an experiment of its own.

    Args:
        designer: Holds the bench, the test, each pair's error and any fixed shots.
        pairs: One pair or more.
        encoding_for: Gives the encoding for a number of bits, or None to have one chosen.
        without_noise: Gives the encoding to choose if the sampler proves to be noiseless.
        progress: Is told the circuits that have run, or else the pairs.
    """
    bench = designer.bench
    encodings = [encoding_for(file.num_bits) for file, _ in pairs]
    can_share = all(encoding == encodings[0] for encoding in encodings)

    def plan(pair: Pair, num_pairs: int) -> tuple[Design, str]:
        num_bits = pair[0].num_bits
        sharing = dataclasses.replace(designer, num_pairs=num_pairs if can_share else 1)
        usual = None if without_noise is None else without_noise(num_bits)
        design, method = _planned(sharing, pair, encoding_for(num_bits), usual)
        _require_time(bench, design, num_pairs, can_share)
        return design, method

    for longest in sorted(pairs, key=lambda pair: -pair[0].num_bits):
        try:
            first, first_method = plan(longest, len(pairs))
            break
        except FileAccessError as error:
            reason = error  # This pair will meet it again, when its turn comes.
    else:
        return Batch(iter([reason] * len(pairs)))
    if can_share and isinstance(first.experiment, DecoyExperiment):
        outcomes = _among_shared_decoys(designer, first, first_method, pairs, progress)
        return Batch(outcomes, shares_decoys=True)

    def judge(pair: Pair, progress: Progress | None) -> Verdict:
        design, method = (first, first_method) if pair is longest else plan(pair, 1)
        _refuse_or_warn(design, designer)
        tallies = bench.run(design.experiment, design.circuits, progress)
        return design.experiment.verdict(tallies, designer.error, method)

    return one_by_one(judge, pairs, progress)


def _planned(
    designer: Designer, pair: Pair, encoding: Encoding | None, without_noise: Encoding | None
) -> tuple[Design, str]:
    """Returns the plan for a pair, and how its verdict will say that the tests were run."""
    bench = designer.bench
    method = bench.describe()
    # Decoys need no assumption, so a random-circuit encoding gains nothing from this one.
    has_decoys = encoding is not None and encoding.has_codebooks
    may_assume = not (bench.account.is_checked or bench.expects_noise or has_decoys)
    if may_assume and _shows_no_noise(designer, encoding or without_noise, pair[0]):
        designer = dataclasses.replace(designer, has_shown_no_noise=True)
        method += f", taken to be noiseless since all {2 * _SCREENING_SHOTS:,} trial tests passed"
    chosen = encoding or (without_noise if designer.is_noiseless else None)
    return designer.design(pair, chosen), method


def _among_shared_decoys(
    designer: Designer,
    design: Design,
    method: str,
    pairs: Sequence[Pair],
    progress: Progress | None,
) -> Iterator[Outcome]:
    """Runs a plan that was made on one pair for all of them, in one random order."""
    planned, bench = design.experiment, designer.bench
    assert isinstance(planned, DecoyExperiment)
    files = [file for pair in pairs for file in pair]
    circuits = TrialCircuits(planned.encoding, planned.test, files, bench.device)
    positions = [(i, i + 1) for i in range(0, len(files), 2)]
    try:
        _refuse_or_warn(design, designer)
    except InconclusiveError as reason:
        yield from [reason] * len(pairs)
        return
    unreadable: dict[tuple[int, int], Outcome] = {}
    for pair in positions:
        try:
            circuits.hash_files(pair)
        except FileAccessError as reason:
            unreadable[pair] = reason
    experiment = dataclasses.replace(
        planned,
        lengths=tuple(file.num_bits for file in files),
        pairs=tuple(pair for pair in positions if pair not in unreadable),
    )
    tallies = bench.run(experiment, circuits, progress)
    for pair in positions:
        judge = functools.partial(experiment.verdict, tallies, designer.error, method, pair)
        yield unreadable.get(pair) or outcome_of(judge)


def _require_time(bench: Bench, design: Design, num_pairs: int, can_share: bool) -> None:
    """Refuses a simulation that would take too long, going by one circuit of the longest pair."""
    experiment, seconds = design.experiment, bench.seconds_per_circuit(*design[:2])
    circuits = len(experiment.trials())
    require_time_for_one(
        circuits * seconds, experiment.encoding, experiment.test, experiment.lengths[0]
    )
    is_shared = can_share and isinstance(experiment, DecoyExperiment)
    circuits += (num_pairs - 1) * (
        experiment.rounds if is_shared else circuits + _CIRCUITS_PER_PLAN
    )
    require_time(
        circuits * seconds,
        f"Simulating noise on about {circuits:,} circuits, for {num_pairs:,} pairs of files,",
        "Compare fewer at once, or two directories as one file each (--whole, or `compare`).",
    )


def _shows_no_noise(designer: Designer, encoding: Encoding | None, file: Bits) -> bool:
    """Returns whether files always pass against themselves: a tiny one first, then the real one."""
    bench = designer.bench
    for tried, data in ((GraphEncoding(), as_bits("111")), (encoding or GraphEncoding(), file)):
        runnable = TrialCircuits(tried, designer.test, [data], None).runnable(Trial(0, 0))
        if bench.tally(runnable, designer.test, _SCREENING_SHOTS).rate < 1:
            return False
    return True


def _refuse_or_warn(design: Design, designer: Designer) -> None:
    """Lets an unpromising plan run only if the user fixed its shots, or it may show "different"."""
    if design.conclusive:
        return
    cause = design.describe_rates()
    if designer.shots is None and isinstance(design.experiment, DecoyExperiment):
        raise inconclusive(cause, design.advice, design.rates.equal, design.rates.distinct)
    if not is_simulator(designer.bench.sampler):
        warn_caller(f"A verdict is unlikely: {cause}. {design.advice}")
