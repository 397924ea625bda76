"""Which circuits a job runs.

As in sequential testing, a look is one round of collecting counts and then judging them. A job has
a first look, and one more for each extension. A probe is a circuit whose outcome is known.
"""

from typing import Any, NamedTuple

from cirq_supercheq.experiment.experiment import (
    Altered,
    Experiment,
    Trial,
    pair_name,
    tested_files,
)
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.experiment.rules.threshold import ThresholdExperiment
from cirq_supercheq.jobs.job_file import Extension, Record, name_in_look
from cirq_supercheq.referee.sampling import seeded_generator
from cirq_supercheq.referee.swap import DestructiveSwapTest, SwapTest

JobExperiment = ThresholdExperiment | DecoyExperiment

# An experiment uses the random streams of its seed that are numbered below this.
_FIRST_FREE_STREAM = 5


class Look(NamedTuple):
    """One whole experiment of a job, with its own seed and its own decoys or controls.

    Attributes:
        number: 1 for the job as it was planned, and one more for each extension.
        experiment: What runs.
        pairs: The pairs of files that an extension is for, or None for all.
    """

    number: int
    experiment: JobExperiment
    pairs: tuple[tuple[int, int], ...] | None = None

    def name(self, circuit: str) -> str:
        """Returns the job's name for a circuit of the experiment."""
        return name_in_look(self.number, circuit)

    def covers(self, i: int, j: int) -> bool:
        """Returns whether this look compares files `i` and `j`."""
        return self.pairs is None or (i, j) in self.pairs

    def comparisons(self) -> dict[str, Trial]:
        """Returns the circuits that run the referee's test, in the order in which they run."""
        trials = comparisons(self.experiment)
        if self.pairs is None:
            return trials
        needed = set(self.experiment.controls())
        needed.update(name for pair in self.pairs for name in self.experiment.needs(*pair))
        return {self.name(name): trial for name, trial in trials.items() if name in needed}

    def circuit_names(self) -> list[str]:
        """Returns all of the look's circuits in order, its probes among them."""
        if self.pairs is None:
            return circuit_names(self.experiment)
        probes = (self.name(probe_name(i)) for i in tested_files(self.experiment.lengths))
        return [*probes, *self.comparisons()]


def looks_of(record: Record) -> list[Look]:
    """Returns a job's looks in order."""
    later = (look_of(record, *numbered) for numbered in enumerate(record.extensions, start=2))
    return [Look(1, experiment_of(record)), *later]


def has_planned_circuits(record: Record) -> bool:
    """Returns whether a record holds the circuits that its looks plan, and no others."""
    looks = looks_of(record)
    required = {name for look in looks for name in look.comparisons()}
    # A job of format version 1 has probes only for some tests.
    allowed = {name for look in looks for name in look.circuit_names()}
    return required <= set(record.trials) <= allowed


def look_of(record: Record, number: int, extension: Extension) -> Look:
    """Returns the look that an extension adds. A file that it leaves out counts as empty."""
    files = {i for pair in extension.pairs for i in pair}
    own: dict[str, Any] = {
        "lengths": tuple(n * (i in files) for i, n in enumerate(record.request.num_bits)),
        "shots": extension.shots,
        "rounds": extension.rounds,
        "seed": int(seeded_generator(record.seed, _FIRST_FREE_STREAM + number).integers(1 << 63)),
    }
    shared, pairs = _shared_fields(record) | own, tuple((i, j) for i, j in extension.pairs)
    if record.decoys:
        return Look(number, DecoyExperiment(**shared, decoys=extension.decoys), pairs)
    return Look(number, ThresholdExperiment(**shared, has_controls=True), pairs)


def experiment_of(record: Record) -> JobExperiment:
    """Returns a job's first experiment, with the circuits that its format version planned."""
    shared, is_current = _shared_fields(record), record.planned_in >= 3
    if record.decoys:
        return DecoyExperiment(
            **shared, rounds=record.codebooks, decoys=record.decoys, shares_codebooks=not is_current
        )
    has_controls = is_current and isinstance(record.request.test, SwapTest)
    return ThresholdExperiment(**shared, rounds=record.request.twirls, has_controls=has_controls)


def _shared_fields(record: Record) -> dict[str, Any]:
    request = record.request
    return {
        "encoding": request.encoding,
        # A test that gives only fidelities runs the same pairs as one that gives verdicts.
        "test": request.test if isinstance(request.test, SwapTest) else DestructiveSwapTest(),
        "lengths": tuple(request.num_bits),
        "shots": request.shots,
        "seed": record.seed,
        "account": record.account,
    }


def probe_name(i: int) -> str:
    """Returns the name of the known-answer circuit that is run with those of file `i`."""
    return f"probe_{i}"


def comparisons(experiment: Experiment) -> dict[str, Trial]:
    """Returns an experiment's circuits that run the referee's test, in the order in which they run.

    Each file is compared with itself even among decoys, for the diagonal of the fidelity matrix.
    """
    trials, controls = experiment.trials(), experiment.controls()
    if isinstance(experiment, DecoyExperiment):
        files = tested_files(experiment.lengths)
        return {pair_name(i, i): experiment.self_test(i) for i in files} | trials
    if experiment.rounds > 1:
        return trials
    # Without twirls a random order gains nothing. In this one, the first files finish first.
    names = (pair_name(i, j) for j in range(len(experiment.lengths)) for i in range(j, -1, -1))
    return {name: trials[name] for name in names if name in trials} | controls


def circuit_names(experiment: Experiment) -> list[str]:
    """Returns all of a job's circuits in order, each file's probe before its first comparison."""
    probes = {pair_name(i, i): [probe_name(i)] for i in tested_files(experiment.lengths)}
    return [name for last in comparisons(experiment) for name in (*probes.get(last, ()), last)]


def self_comparisons(record: Record) -> list[str]:
    """Returns the job's circuits that compare a file with itself, and so pass but for noise."""
    trials = (item for look in looks_of(record) for item in look.comparisons().items())
    return [name for name, trial in trials if trial.alice == trial.bob]


def version_1_probes(record: Record) -> dict[str, Trial]:
    """Returns the probes of a job of version 1: each file against itself with one bit flipped."""
    files = tested_files(record.request.num_bits) if record.planned_in == 1 else []
    return {probe_name(i): Trial(Altered(i), i) if i % 2 else Trial(i, Altered(i)) for i in files}
