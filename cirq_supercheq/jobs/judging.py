"""From a job's counts to the tallies that its experiment judges."""

import dataclasses
import functools
from collections.abc import Mapping

from cirq_supercheq.experiment.account import Noise
from cirq_supercheq.experiment.bench import describe_mitigation
from cirq_supercheq.experiment.experiment import Experiment, inconclusive
from cirq_supercheq.experiment.readout_inverse import ReadoutInverse
from cirq_supercheq.experiment.rules.controls import control_name
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.experiment.rules.threshold import ThresholdExperiment
from cirq_supercheq.foundation.errors import UnavailableError
from cirq_supercheq.jobs.job_circuits import experiment_of, probe_name, version_1_probes
from cirq_supercheq.jobs.job_file import Record
from cirq_supercheq.jobs.known_answers import check_answer
from cirq_supercheq.referee.decision import InconclusiveError, Tally
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import require_swap_test
from cirq_supercheq.referee.verdict import Verdict

_WHAT_NEXT = {
    "unsent": "has not been run. Submit again, or add its counts.",
    "unconfirmed": "was sent, but no answer was seen. Submit again to see what can be done.",
    "queued": "is still queued. Wait for it.",
    "running": "is still running. Wait for it.",
}


class JobFailedError(UnavailableError):
    """A circuit that a verdict needs failed or was cancelled."""


class Judge:
    """Gives the verdict on each pair of a job, and reads each circuit's counts once.

    Attributes:
        answers: Whether each finished known-answer circuit was "right", "wrong" or "unclear".
    """

    def __init__(self, record: Record, error: float, mitigate_readout: bool) -> None:
        self._record, self._error = record, error
        self._experiment = experiment_of(record)
        self._method = describe_run(record)
        self._mitigates = mitigate_readout and record.account.can_mitigate
        if mitigate_readout:
            self._method += f", {describe_mitigation(self._mitigates)}"
        self._tally = functools.cache(self._count_passes)
        self._done = set(record.having("done"))
        self.answers = {
            name: check_answer(answer, record.decoding(name), counts_of(record, name))
            for name, answer in record.answers.items()
            if name in self._done
        }
        self._rng = seeded_generator(record.seed, stream=2)

    def verdict(self, i: int, j: int) -> Verdict:
        """Returns the verdict on two files, or raises the error that says why there is none."""
        request = self._record.request
        if not request.num_bits[i] or request.num_bits[i] != request.num_bits[j]:
            return Verdict.from_lengths(request.encoding, request.num_bits[i], request.num_bits[j])
        names = self._experiment.needs(i, j)
        tallies = {name: self._tally(name) for name in names}
        tallies |= self._unlike_self_tests(i, j) | self._controls(i)
        if self._repeats_matter:
            cause = "the machine treats a circuit that it has run before unlike a new one"
            raise inconclusive(cause, "Make a new job, which repeats no circuit.", 1.0, 1.0)
        try:
            verdict = self._experiment_for(i, j).verdict(tallies, self._error, self._method, (i, j))
        except InconclusiveError as error:
            raise InconclusiveError(self._explained(error), error.rates) from None
        counts = (n for name in names for n in counts_of(self._record, name).values())
        caveats = [verdict.guarantee]
        # The ranks of decoys are exact even then.
        if not self._record.decoys and any(n < 0 or n != int(n) for n in counts):
            caveats.append("approximate, since mitigated counts vary more than raw shots")
        if len({self._record.decoding(name).compiled_by for name in names}) > 1:
            caveats.append("assumes that the two releases which compiled the circuits agree")
        return dataclasses.replace(verdict, guarantee="; ".join(caveats))

    def _experiment_for(self, i: int, j: int) -> Experiment:
        """Returns the experiment, less what these counts show to be false in its account."""
        record, experiment = self._record, self._experiment
        if not isinstance(experiment, ThresholdExperiment):
            return experiment
        pair, account = experiment.rounds_of(i, j), record.account
        if any(record.decoding(name).decode(counts_of(record, name)).discarded for name in pair):
            account = account.with_noise_of_at_least(Noise.UNKNOWN)
        if "wrong" in self.answers.values():
            account = account.refuted()
        inverse = self._inverse(pair[0])
        contrast = 1.0 if inverse is None else inverse.contrast
        return dataclasses.replace(experiment, account=account, contrast=contrast)

    def _controls(self, i: int) -> dict[str, Tally]:
        """Returns the tallies of the controls for file `i` that have counts."""
        lengths = self._experiment.lengths
        circuits = {name: name for name in self._experiment.controls_of(i)}
        first = lengths.index(lengths[i])
        if circuits and probe_name(first) in version_1_probes(self._record):
            circuits[control_name("distinct", first)] = probe_name(first)
        return {name: self._tally(ran) for name, ran in circuits.items() if ran in self._done}

    def _unlike_self_tests(self, i: int, j: int) -> dict[str, Tally]:
        """Returns no shots for each twirled self-test that another release compiled than the pair.

        Releases give one twirl different pulses, so equal files would not give one circuit.
        """
        if self._record.request.twirls == 1:
            return {}
        decoding, rounds_of = self._record.decoding, self._experiment.rounds_of
        unlike = {
            name: Tally(0, 0)
            for pair, *alone in zip(rounds_of(i, j), rounds_of(i, i), rounds_of(j, j), strict=True)
            for name in alone
            if decoding(name).compiled_by != decoding(pair).compiled_by
        }
        if len(unlike) == 2 * self._experiment.rounds:
            cause = "one release compiled the pair, and another each file against itself"
            raise inconclusive(cause, "Make a new job.", 1.0, 1.0)
        return unlike

    @functools.cached_property
    def _repeats_matter(self) -> bool:
        experiment = self._experiment
        if not isinstance(experiment, DecoyExperiment) or experiment.account.is_checked:
            return False
        names = self._done.intersection(experiment.trials()) if experiment.shares_codebooks else ()
        return experiment.favours_first_runs({name: self._tally(name) for name in sorted(names)})

    def _explained(self, error: InconclusiveError) -> str:
        wrong = [name for name, found in self.answers.items() if found == "wrong"]
        if wrong and not self._record.account.is_checked:
            return (
                f"{error} The machine also gave the wrong answer to {wrong[0]}, so check it first."
            )
        return f"{error} Use a new job file for that."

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


def describe_run(record: Record) -> str:
    """Returns where a job's circuits run and who compiles them."""
    request = record.request
    if request.target is None:
        where = record.source or "no Superstaq target"
    elif request.method is not None:
        where = f"simulated by Superstaq ({request.method} for {request.target})"
    elif request.target.endswith("_simulator"):
        where = f"simulated by Superstaq ({request.target})"
    else:
        where = f"Superstaq's {request.target}, a real QPU"
    if request.device is not None:
        return f"{where}, compiled for {request.device}"
    return where if request.target is None else f"{where}, compiled by the service"
