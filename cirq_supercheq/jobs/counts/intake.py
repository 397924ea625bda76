"""Storing the counts of exported circuits. If any of them is bad, none is stored."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.progress import warn_caller
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.jobs.counts.bit_order import BitOrder, Counts, find_bit_order, in_cirq_order
from cirq_supercheq.jobs.counts.files import read_counts
from cirq_supercheq.jobs.counts.ibm import Run, runs_of
from cirq_supercheq.jobs.counts.notation import as_digit_strings
from cirq_supercheq.jobs.job_file import CircuitRecord, JobFile, Record, look_number
from cirq_supercheq.jobs.offline import MANIFEST, claim_for_import

Location: TypeAlias = str | os.PathLike[str]
# Paths; counts by circuit; or counts in the manifest's order. IBM's objects may stand for counts.
GivenCounts: TypeAlias = Location | Mapping[str, Any] | Iterable[Any]

# Counts are taken for a repeat only if this many circuits match. One or two may match by chance.
_FEWEST_TO_RECOGNISE = 3


def import_counts(
    file: JobFile, given: GivenCounts, bit_order: BitOrder | None, replace: bool
) -> None:
    """Stores counts in the manifest's bit order, after checking that they are this job's."""
    with file.editing() as record:
        runs = _by_circuit(record, given)
        counts = _checked(record, {name: run.counts for name, run in runs.items()})
        if all(run.is_ibms for run in runs.values()):
            bit_order = bit_order or "qiskit"
        found = find_bit_order(record, counts, bit_order)
        corrected = _reversed_earlier(record) if found == "qiskit" and bit_order is None else {}
        order = found or bit_order or _earlier_order(record)
        trials = {
            name: CircuitRecord(
                status="done",
                decoding=record.decoding(name),
                counts=in_cirq_order(of_circuit, order or "cirq"),
                bit_order=order or "unknown",
                shares_twirls=0 < runs[name].twirls < math.fsum(of_circuit.values()),
            )
            for name, of_circuit in counts.items()
        }
        _require_new_counts(record, counts)
        earlier = record.trials | corrected
        for name, trial in trials.items():
            if earlier[name].counts not in (None, trial.counts) and not replace:
                raise InvalidInputError(
                    f"{name} already has other counts. To overwrite them, use --replace "
                    "(replace=True)."
                )
        claim_for_import(record)
        record.trials.update(corrected | trials)
    if turned := [name for name in corrected if name not in trials]:
        warn_caller(
            f"These counts are in Qiskit's bit order, so the earlier ones of {turned[0]}, whose "
            "order was unknown, are now read that way too."
        )
    _warn_of_shots(record, counts, runs)


def _warn_of_shots(record: Record, counts: Mapping[str, Counts], runs: Mapping[str, Run]) -> None:
    totals = {name: round(math.fsum(of_circuit.values())) for name, of_circuit in counts.items()}
    for name, total in totals.items():
        # A total other than the one asked for is the only sign of a table that was cut short.
        # IBM's twirling rounds the shots up.
        shots = record.shots_of(name)
        if total < shots or (total > shots and not runs[name].is_ibms):
            found = counted(total, "shot")
            warn_caller(f"The counts of {name} add up to {found}, not the {shots:,} asked for.")
            break
    if not record.decoys and any(record.trials[name].shares_twirls for name in counts):
        warn_caller(
            "These shots share IBM's twirls, so they are not independent, and without decoys they "
            'cannot show "different". Leave IBM\'s twirling off for this job.'
        )


def _require_new_counts(record: Record, counts: Mapping[str, Counts]) -> None:
    """Refuses a repeat of an earlier look's counts. With few shots, the probes cannot show that."""
    first = min(map(look_number, counts))
    before = [trial.counts for name, trial in record.trials.items() if look_number(name) < first]
    if len(counts) >= _FEWEST_TO_RECOGNISE and all(
        each in before or in_cirq_order(each, "qiskit") in before for each in counts.values()
    ):
        raise InvalidInputError(
            "These are the counts of an earlier look, which cannot count twice. Run the circuits "
            f"in the latest {MANIFEST}."
        )


def _by_circuit(record: Record, given: Any) -> dict[str, Run]:
    if isinstance(given, str | os.PathLike):
        given = [given]
    if isinstance(given, Sequence) and all(isinstance(item, str | os.PathLike) for item in given):
        given = read_counts(given, record.trials)
    if not isinstance(given, Mapping):
        return _in_order(record, runs_of(given))
    runs = {name: runs_of(of_circuit) for name, of_circuit in given.items()}
    for name, found in runs.items():
        if len(found) != 1 or found[0].label not in (None, name):
            raise InvalidInputError(f"In {name!s:.60}, give the counts of that circuit alone.")
    return {name: run for name, (run,) in runs.items()}


def _in_order(record: Record, runs: Sequence[Run]) -> dict[str, Run]:
    """Returns the circuits of a list of runs: those of the last look, of another, or of all."""
    looks = [
        [name for name in record.trials if look_number(name) == number]
        for number in range(len(record.shots_by_look), 0, -1)
    ]
    fitting = [names for names in (*looks, list(record.trials)) if len(names) == len(runs)]
    # Only the known answers would show that a list is in some other order than the manifest's.
    if not (fitting and record.answers):
        as_a_list = ""
        if record.answers:
            size = f"all {len(looks[0]):,} circuits"
            as_a_list = f"{size} in the order of {MANIFEST}, not {len(runs):,}, or "
        raise InvalidInputError(
            f"Give the results of {as_a_list}the counts under the names of their "
            'circuits, as in {"pair_0_1": {"01": 12, ...}, ...}.'
        )
    mismatches = []
    for names in fitting:
        named = dict(zip(names, runs, strict=True))
        if not (wrong := [name for name, run in named.items() if run.label not in (None, name)]):
            return named
        mismatches.append(f"{named[wrong[0]].label!s:.60} stands in the place of {wrong[0]}")
    raise InvalidInputError(
        f"These results are not in the order of {MANIFEST}: {mismatches[0]}. Run the circuits in "
        "that order, and give several files in the order in which they ran."
    )


def _checked(record: Record, counts: Mapping[str, Any]) -> dict[str, Counts]:
    if not counts:
        raise InvalidInputError("There are no counts. Give those of at least one circuit.")
    for name, of_circuit in counts.items():
        if name not in record.trials:
            raise InvalidInputError(
                f"This job has no circuit '{name!s:.60}'. Use the names in {MANIFEST}, such as "
                "pair_0_1."
            )
        if not isinstance(of_circuit, Mapping):
            raise InvalidInputError(f"In {name}, there are no counts; give one for each outcome.")
    widths = {name: record.decoding(name).width for name in counts}
    checked: dict[str, Counts] = {}
    for name, of_circuit in as_digit_strings(counts, widths).items():
        try:
            checked[name] = record.decoding(name).checked(of_circuit)
        except InvalidInputError as error:
            raise InvalidInputError(f"In {name}, {error}") from None
    return checked


def _earlier_order(record: Record) -> BitOrder | None:
    """Returns the bit order of the counts so far, since one tool writes all of a job's counts."""
    orders = {trial.bit_order for trial in record.trials.values()} - {None, "unknown"}
    return "qiskit" if orders == {"qiskit"} else "cirq" if orders == {"cirq"} else None


def _reversed_earlier(record: Record) -> dict[str, CircuitRecord]:
    """Returns the trials whose bit order was unknown, now read in Qiskit's."""
    return {
        name: trial.model_copy(
            update={"counts": in_cirq_order(trial.counts, "qiskit"), "bit_order": "qiskit"}
        )
        for name, trial in record.trials.items()
        if trial.counts and trial.bit_order == "unknown"
    }
