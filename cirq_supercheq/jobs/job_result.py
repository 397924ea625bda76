"""What a job's counts say: a fidelity and a verdict for each pair of files."""

import collections
import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from cirq_supercheq.experiment.experiment import Experiment, pair_name, tested_files
from cirq_supercheq.experiment.rules.decoys import DecoyExperiment
from cirq_supercheq.foundation.errors import InvalidInputError, SupercheqError
from cirq_supercheq.foundation.printing import Printable, labelled_lines, printable
from cirq_supercheq.foundation.validation import require_int, require_probability
from cirq_supercheq.jobs.counts.bit_order import in_cirq_order
from cirq_supercheq.jobs.job_file import Record
from cirq_supercheq.jobs.judging import counts_of
from cirq_supercheq.jobs.looks import Look, looks_of, version_1_probes
from cirq_supercheq.jobs.verdicts import SYNTAX_CHECKER, Judge
from cirq_supercheq.referee.decision import Tally
from cirq_supercheq.referee.estimate import Estimate
from cirq_supercheq.referee.swap import SwapTest
from cirq_supercheq.referee.verdict import Verdict, cost_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More or longer labels would crowd the matrix out of a figure of the usual size.
_MAX_LABELLED_FILES = 12
_MAX_LABEL_LENGTH = 27


@dataclasses.dataclass(frozen=True)
class JobResult(Printable):
    """The outcome of a job so far. Pairs are (i, j), by the files' positions, with i < j.

    Attributes:
        names: The name of each file.
        estimates: The measured fidelity of each pair, and under (i, i) of each file with itself.
            For random circuits it is the mean over the job's codebooks.
        verdicts: The verdict on each pair that has one.
        undecided: For every other pair, the error that says why it has none.
        checked: Whether the job's circuits with known outcomes gave them, which shows that the
            counts belong to this job and are in the right bit order.
        nonbinary_shots: For each circuit that had any, its shots with a digit above 1, such as a
            lost atom. A SWAP test counts them as failed.
        notes: What a reader should know about the counts, such as that they were not checked.
        qubits_sent_in_all: The qubits that each party sent in all the comparisons that have run.
            Decoys, self-tests and controls count once, however many pairs share them.
    """

    names: tuple[str, ...]
    estimates: Mapping[tuple[int, int], Estimate]
    verdicts: Mapping[tuple[int, int], Verdict]
    undecided: Mapping[tuple[int, int], SupercheqError]
    checked: bool = False
    nonbinary_shots: Mapping[str, int] = dataclasses.field(default_factory=dict)
    notes: tuple[str, ...] = ()
    qubits_sent_in_all: int = 0

    def verdict(self, i: int = 0, j: int = 1) -> Verdict:
        """Returns the verdict on two of the files.

        Args:
            i: The position of one file.
            j: The position of another.

        Raises:
            JobFailedError: If a circuit that it needs failed or was cancelled.
            UnavailableError: If such a circuit has not finished.
            InconclusiveError: If the counts support neither verdict. The message says what would.
            InvalidInputError: If `i` and `j` are not the positions of two different files.
        """
        last = len(self.names) - 1
        i, j = sorted((require_int("i", i, 0, last), require_int("j", j, 0, last)))
        if i == j:
            raise InvalidInputError(f"i and j are both {i}. Name two different files.")
        if (i, j) in self.undecided:
            raise self.undecided[i, j]
        return self.verdicts[i, j]

    @property
    def qubits_sent(self) -> int:
        """The qubits that each party sent for the pairs in `verdicts`, without any decoys."""
        return sum(verdict.qubits_sent for verdict in self.verdicts.values())

    @property
    def fidelities(self) -> npt.NDArray[np.float64]:
        """The symmetric matrix of measured fidelities, with NaN where there is none."""
        matrix = np.full((len(self.names),) * 2, np.nan)
        for (i, j), estimate in self.estimates.items():
            matrix[i, j] = matrix[j, i] = estimate.fidelity
        return matrix

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws `fidelities` as a heat map, and returns its axes.

        Args:
            ax: The axes to draw on. The default is those of a new figure.
        """
        if ax is None:
            import matplotlib.pyplot as plt

            _, ax = plt.subplots(layout="constrained")
        matrix = self.fidelities
        ax.figure.colorbar(ax.imshow(matrix, vmin=0, vmax=1), ax=ax, label="measured fidelity")
        if len(self.names) <= _MAX_LABELLED_FILES:
            ticks, labels = range(len(self.names)), list(map(_tick_label, self.names))
            ax.set_xticks(ticks, labels, rotation=45, ha="right", parse_math=False)
            ax.set_yticks(ticks, labels, parse_math=False)
            for i, j in np.argwhere(~np.isnan(matrix)):
                colour = "white" if matrix[i, j] < 0.5 else "black"
                ax.text(j, i, f"{matrix[i, j]:.2f}", ha="center", va="center", c=colour, size=8)
        return ax

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as plain values for JSON."""
        pairs = [
            {
                "files": [self.names[i], self.names[j]],
                "verdict": self.verdicts[i, j].to_dict() if (i, j) in self.verdicts else None,
                "undecided": str(self.undecided[i, j]) if (i, j) in self.undecided else None,
            }
            for i, j in itertools.combinations(range(len(self.names)), 2)
        ]
        matrix = [[None if np.isnan(f) else f for f in row] for row in self.fidelities.tolist()]
        return {
            "files": list(self.names),
            "fidelities": matrix,
            "pairs": pairs,
            "qubits_sent": self.qubits_sent,
            "qubits_sent_in_all": self.qubits_sent_in_all,
            "checked": self.checked,
            "nonbinary_shots": dict(self.nonbinary_shots),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        tested = [verdict for verdict in self.verdicts.values() if verdict.copies]
        guarantees = list(dict.fromkeys(verdict.guarantee for verdict in tested))
        # Where the verdicts rest on different things, each is marked with the number of its own.
        marks = {
            text: f" [{number}]" if len(guarantees) > 1 else ""
            for number, text in enumerate(guarantees, start=1)
        }
        lines = []
        for pair in itertools.combinations(range(len(self.names)), 2):
            verdict = self.verdicts.get(pair)
            word = "no verdict" if verdict is None else "equal" if verdict else "different"
            measured = f": {self.estimates[pair]}" if pair in self.estimates else ""
            mark = "" if verdict is None else marks.get(verdict.guarantee, "")
            names = printable(" and ".join(self.names[i] for i in pair))
            lines.append(f"{word:<11} {names}{measured}{mark}")
        if tested:
            bound = max(max(v.error_bound, v.false_different_bound) for v in tested)
            rows = cost_rows(self._merged_by_first_file(), self.qubits_sent_in_all)
            rows["error bound"] = f"{bound:.3g} for each verdict"
            rows |= {f"guarantee{mark}": text for text, mark in marks.items()}
            lines += labelled_lines(rows | {"referee": tested[0].method}, indent="  ")
        return "\n".join([*lines, *map(printable, self.notes)])

    def _merged_by_first_file(self) -> list[Verdict]:
        """Returns one verdict for each of Alice's files, with the copies of all its tested pairs.

        Each test uses up its copies, but one classical message serves all of a file's pairs. So a
        file's bits, and what a classical protocol would send for it, must be counted only once.
        """
        by_file = collections.defaultdict(list)
        for (i, _), verdict in self.verdicts.items():
            if verdict.copies:
                by_file[i].append(verdict)
        return [
            dataclasses.replace(
                verdicts[0],
                copies=sum(verdict.copies for verdict in verdicts),
                classical_bits=sum(verdict.classical_bits for verdict in verdicts),
            )
            for verdicts in by_file.values()
        ]


def _tick_label(name: str) -> str:
    """Returns a file's name for a plot: shortened, and with what the font cannot draw escaped."""
    from matplotlib import font_manager

    families = font_manager.FontProperties().get_family()
    wanted = (font_manager.FontProperties(family=[family]) for family in families)
    fonts = [font_manager.get_font(font_manager.findfont(each)) for each in wanted]
    label = "".join(
        char if any(font.get_char_index(ord(char)) for font in fonts) else ascii(char)[1:-1]
        for char in printable(name)
    )
    if len(label) <= _MAX_LABEL_LENGTH:
        return label
    half = (_MAX_LABEL_LENGTH - 3) // 2
    return f"{label[:half]}...{label[-half:]}"


def judge(record: Record, error: float, mitigate_readout: bool) -> JobResult:
    """Returns what the counts in `record` support, with both errors of a verdict within `error`."""
    referee = Judge(record, require_probability("error", error, exclusive=True), mitigate_readout)
    indices = range(len(record.names))
    done, looks = set(record.having("done")), looks_of(record)
    estimates = {}
    for pair in itertools.combinations_with_replacement(indices, 2):
        names = (
            look.name(name) for look in looks for name in _pooled_circuits(look.experiment, *pair)
        )
        counts = {name: counts_of(record, name) for name in names if name in done}
        if counts and (estimate := _estimate(record, counts)):
            estimates[pair] = estimate
    verdicts, undecided = {}, {}
    for pair in itertools.combinations(indices, 2):
        try:
            verdicts[pair] = referee.verdict(*pair)
        except SupercheqError as reason:
            undecided[pair] = reason
    answers = referee.answers
    checked = "right" in answers.values() and "wrong" not in answers.values()
    nonbinary = {
        name: shots
        for name in record.having("done")
        if (shots := record.decoding(name).decode(counts_of(record, name)).discarded)
    }
    notes = tuple(_notes(record, answers, nonbinary))
    sent = sum(_qubits_sent(record, look) for look in looks)
    return JobResult(
        tuple(record.names), estimates, verdicts, undecided, checked, nonbinary, notes, sent
    )


def _qubits_sent(record: Record, look: Look) -> int:
    """Returns the qubits that each party sent in a look's finished comparisons."""
    request, sent = record.request, 0
    if not isinstance(request.test, SwapTest):
        return 0  # The interference test runs both files on one register, and sends nothing.
    trials = look.comparisons()
    if look.number == 1:
        trials |= version_1_probes(record)
    for name, trial in trials.items():
        if name in record.trials and record.trials[name].status == "done":
            # A decoy is no file of the job's, but a random circuit's width is the same for all.
            lengths = (request.num_bits[i] for i in (trial.alice, trial.bob) if isinstance(i, int))
            width = request.encoding.qubits_needed(next(lengths, max(look.experiment.lengths)))
            shots = round(math.fsum(counts_of(record, name).values()))
            sent += width * request.test.copies_a_shot * shots
    return sent


def _pooled_circuits(experiment: Experiment, i: int, j: int) -> list[str]:
    """Returns the circuits over which the fidelity of two files is measured."""
    if i == j and isinstance(experiment, DecoyExperiment) and i in tested_files(experiment.lengths):
        # An equal decoy is distributed like a file against itself in another codebook.
        return [pair_name(i, i), *experiment.named("equal")]
    return experiment.rounds_of(i, j)


def _estimate(record: Record, counts: Mapping[str, Mapping[str, float]]) -> Estimate | None:
    """Returns the fidelity from the counts of one circuit, or of several rounds."""
    test = record.request.test
    if isinstance(test, SwapTest):
        tallies = (record.decoding(name).tally(test, counts[name]) for name in counts)
        return test.estimate_from_tally(sum(tallies, Tally(0, 0)))
    (name,) = counts
    return record.decoding(name).estimate(test, counts[name])


def _assumed_order_matters(record: Record, name: str) -> bool:
    """Returns whether a circuit's bit order was assumed, and the other would change its result."""
    if record.trials[name].bit_order != "unknown" or name in record.answers:
        return False
    counts = counts_of(record, name)
    backwards = in_cirq_order(counts, "qiskit")
    return _estimate(record, {name: counts}) != _estimate(record, {name: backwards})


def _notes(
    record: Record, answers: Mapping[str, str], nonbinary: Mapping[str, int]
) -> Iterator[str]:
    if record.request.only_checks_syntax:
        yield f"{SYNTAX_CHECKER.format(record.request.target)}."
    elif wrong := [name for name, found in answers.items() if found == "wrong"]:
        yield (
            f"{wrong[0]} did not give its known answer, {record.answers[wrong[0]]}. A qubit is "
            "broken, or the bits are not in the order expected."
        )
    elif "right" not in answers.values() and record.is_imported and record.having("done"):
        yield "The counts were not checked against a known answer, so they could be another job's."
    done = record.having("done")
    if unknown := [name for name in done if _assumed_order_matters(record, name)]:
        yield (
            f"Nothing shows the bit order of the counts of {unknown[0]}, so Cirq's was assumed. To "
            "state it, add them again with --bit-order (bit_order=...) and --replace."
        )
    if total := sum(nonbinary.values()):
        fate = "count as failed" if isinstance(record.request.test, SwapTest) else "are left out"
        yield f"Shots that are not binary, such as those of a lost atom, {fate}: {total:,}."
