"""From the counts of one look to the tallies that its experiment judges."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import NamedTuple

from cirq_supercheq.experiment.account import Noise
from cirq_supercheq.experiment.bench import describe_mitigation
from cirq_supercheq.experiment.experiment import Tallies, inconclusive
from cirq_supercheq.experiment.readout_inverse import ReadoutInverse
from cirq_supercheq.experiment.rules.controls import control_name
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.experiment.rules.threshold import ThresholdExperiment
from cirq_supercheq.foundation.errors import UnavailableError
from cirq_supercheq.jobs.job_file import Record
from cirq_supercheq.jobs.job_summary import describe_run
from cirq_supercheq.jobs.looks import JobExperiment, Look, probe_name, version_1_probes
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.guarantee import Guarantee
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import require_swap_test
from cirq_supercheq.referee.verdict import Verdict

_WHAT_NEXT = {
    "unsent": "has not been run. Submit again, or add its counts.",
    "unconfirmed": "was sent, but no answer was seen. Submit again to see what can be done.",
    "queued": "is still queued. Wait for it.",
    "running": "is still running. Wait for it.",
}
_MITIGATED_COUNTS = Guarantee(
    "approximate", "The bounds are approximate, since mitigated counts vary more than raw shots."
)
_TWO_RELEASES = Guarantee(
    "assumes that two releases compile alike",
    "Two releases compiled these circuits, and both verdicts assume that they agree.",
)


class JobFailedError(UnavailableError):
    """A circuit that a verdict needs failed or was cancelled."""


class Evidence(NamedTuple):
    """The results of one look for one pair of files.

    Attributes:
        experiment: The look's experiment. Its account of the noise is weakened wherever the counts
            contradict it.
        tallies: Those of the circuits that the pair needs, and of its controls that have run.
        pair: The positions of the files.
        method: How the circuits were run.
        caveats: What a verdict on these counts assumes beyond its rule.
        can_show_different: False if the rule needs independent shots, and these are not.
    """

    experiment: JobExperiment
    tallies: Tallies
    pair: tuple[int, int]
    method: str
    caveats: Guarantee
    can_show_different: bool

    def verdict(self, error: float, *, gives_advice: bool = False) -> Verdict:
        """Returns the verdict of this look alone, or raises an `InconclusiveError`."""
        experiment = dataclasses.replace(self.experiment, gives_advice=gives_advice)
        verdict = experiment.verdict(self.tallies, error, self.method, self.pair)
        if not (verdict.equal or self.can_show_different):
            cause = "the pair passed less often, but shots that share IBM's twirls may by chance"
            advice = "Run it with IBM's twirling off, or with decoys."
            raise inconclusive(cause, advice, 1.0, verdict.passes / verdict.copies)
        return (Guarantee.of(verdict) + self.caveats).given_to(verdict)


class LookReader:
    """Gathers the evidence of one look, and reads each circuit's counts once."""

    def __init__(self, record: Record, look: Look, mitigate_readout: bool) -> None:
        self._record, self.look, self._experiment = record, look, look.experiment
        self._method = describe_run(record)
        self._mitigates = mitigate_readout and record.account.can_mitigate
        if mitigate_readout:
            self._method += f", {describe_mitigation(self._mitigates)}"
        self._tally = functools.cache(self._count_passes)
        self._done = set(record.having("done"))
        self._rng = seeded_generator(self._experiment.seed, stream=2)

    def evidence(self, i: int, j: int, *, is_refuted: bool, follows_a_failure: bool) -> Evidence:
        """Returns the evidence on two files, or raises the error that says why there is none.

        Args:
            i: The position of one file.
            j: The position of another, of the same length.
            is_refuted: Whether a known answer has come back wrong.
            follows_a_failure: Whether a test failed in an earlier look at these files.
        """
        record, experiment = self._record, self._experiment
        needed = {name: self.look.name(name) for name in experiment.needs(i, j)}
        tallies = {name: self._tally(ran) for name, ran in needed.items()}
        tallies |= self._self_tests_left_out(i, j) | self._controls(i)
        if self._favours_first_runs:
            cause = "the machine treats a circuit that it has run before unlike a new one"
            raise inconclusive(cause, "Make a new job, which repeats no circuit.", 1.0, 1.0)
        caveats = Guarantee()
        if isinstance(experiment, ThresholdExperiment):
            pair, account = [needed[name] for name in experiment.rounds_of(i, j)], record.account
            if any(record.decoding(n).decode(counts_of(record, n)).discarded for n in pair):
                account = account.with_noise_of_at_least(Noise.UNKNOWN)
            inverse = self._inverse(pair[0])
            experiment = dataclasses.replace(
                experiment,
                account=account.refuted() if is_refuted else account,
                bias_factor=1.0 if inverse is None else inverse.bias_factor,
                follows_a_failure=follows_a_failure,
            )
            # Mitigated counts are fractional or negative. Only a threshold's bound suffers by that.
            counts = (n for name in needed.values() for n in counts_of(record, name).values())
            if any(n < 0 or n != int(n) for n in counts):
                caveats += _MITIGATED_COUNTS
        if len({record.decoding(name).compiled_by for name in needed.values()}) > 1:
            caveats += _TWO_RELEASES
        shares_twirls = any(record.trials[name].shares_twirls for name in needed.values())
        is_exact = isinstance(experiment, DecoyExperiment) or not shares_twirls
        return Evidence(experiment, tallies, (i, j), self._method, caveats, is_exact)

    def _controls(self, i: int) -> dict[str, Tally]:
        """Returns the tallies of the controls for file `i` that have counts."""
        lengths = self._experiment.lengths
        circuits = {name: self.look.name(name) for name in self._experiment.controls_of(i)}
        first = lengths.index(lengths[i])
        if circuits and probe_name(first) in version_1_probes(self._record):
            circuits[control_name("distinct", first)] = probe_name(first)
        return {name: self._tally(ran) for name, ran in circuits.items() if ran in self._done}

    def _self_tests_left_out(self, i: int, j: int) -> dict[str, Tally]:
        """Returns an empty tally for each twirled self-test that must be left out.

        Two releases compile the same twirl to different pulses. A self-test says how often equal
        files would pass only if the release that compiled the pair compiled it too.
        """
        if self._record.request.twirls == 1:
            return {}

        def release(name: str) -> str | None:
            return self._record.decoding(self.look.name(name)).compiled_by

        rounds_of = self._experiment.rounds_of
        left_out = {
            name: Tally(0, 0)
            for pair, *alone in zip(rounds_of(i, j), rounds_of(i, i), rounds_of(j, j), strict=True)
            for name in alone
            if release(name) != release(pair)
        }
        if len(left_out) == 2 * self._experiment.rounds:
            cause = "one release compiled the pair, and another each file against itself"
            raise inconclusive(cause, "Make a new job.", 1.0, 1.0)
        return left_out

    @functools.cached_property
    def _favours_first_runs(self) -> bool:
        """Whether pairs that share a codebook pass more often the first time that it is used."""
        experiment = self._experiment
        if not isinstance(experiment, DecoyExperiment) or experiment.account.is_checked:
            return False
        names = self._done.intersection(experiment.trials()) if experiment.shares_codebooks else ()
        return experiment.favours_first_runs({name: self._tally(name) for name in sorted(names)})

    def _count_passes(self, name: str) -> Tally:
        counts, test = counts_of(self._record, name), require_swap_test(self._record.request.test)
        return self._record.decoding(name).tally(test, counts, self._inverse(name), self._rng)

    def _inverse(self, name: str) -> ReadoutInverse | None:
        is_twirled = self._record.account.twirls_each_shot
        return (
            self._record.decoding(name).inverse(is_twirled=is_twirled) if self._mitigates else None
        )


def counts_of(record: Record, name: str) -> Mapping[str, float]:
    """Returns a circuit's counts, or raises the error that says why there are none."""
    trial = record.trials[name]
    if trial.status in _WHAT_NEXT:
        raise UnavailableError(f"Circuit {name} {_WHAT_NEXT[trial.status]}")
    if trial.status != "done" or trial.counts is None:
        fate = "was cancelled" if trial.status == "cancelled" else "failed"
        reason = f" ({trial.message.rstrip('.')})" if trial.message else ""
        raise JobFailedError(
            f"Circuit {name} {fate}{reason}. Submit again with --retry-failed (retry_failed=True)."
        )
    return trial.counts
