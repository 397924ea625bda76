"""Taking in the counts of exported circuits: all of them, or on any error none."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.jobs.counts.bit_order import BitOrder, Counts, find_bit_order, in_cirq_order
from cirq_supercheq.jobs.counts.files import read_counts
from cirq_supercheq.jobs.counts.notation import as_digit_strings
from cirq_supercheq.jobs.job_file import CircuitRecord, JobFile, Record
from cirq_supercheq.jobs.offline import MANIFEST, claim_for_import

Location: TypeAlias = str | os.PathLike[str]
GivenCounts: TypeAlias = (
    Location
    | Sequence[Location]
    | Mapping[str, Mapping[Any, float]]
    | Sequence[Mapping[Any, float]]
)


def import_counts(
    file: JobFile, given: GivenCounts, bit_order: BitOrder | None, replace: bool
) -> None:
    """Stores counts in the manifest's bit order, after checking that they are this job's."""
    with file.editing() as record:
        counts = _checked(record, _by_circuit(record, given))
        found = find_bit_order(record, counts, bit_order)
        mended = _mended(record) if found == "qiskit" and bit_order is None else {}
        order = found or bit_order or _earlier_order(record)
        trials = {
            name: CircuitRecord(
                status="done",
                decoding=record.decoding(name),
                counts=in_cirq_order(of_circuit, order or "cirq"),
                bit_order=order or "unknown",
            )
            for name, of_circuit in counts.items()
        }
        earlier = record.trials | mended
        for name, trial in trials.items():
            if earlier[name].counts not in (None, trial.counts) and not replace:
                raise InvalidInputError(
                    f"{name} already has other counts. To overwrite them, use --replace "
                    "(replace=True)."
                )
        claim_for_import(record)
        record.trials.update(mended | trials)
    if turned := [name for name in mended if name not in trials]:
        warnings.warn(
            f"These counts are in Qiskit's bit order, so the earlier ones of {turned[0]}, whose "
            "order was unknown, are now read that way too.",
            stacklevel=3,
        )
    shots = record.request.shots
    for name, of_circuit in counts.items():
        # A total other than the one asked for is the only sign of a table that was cut short.
        if round(total := math.fsum(of_circuit.values())) != shots:
            warnings.warn(
                f"The counts of {name} add up to {total:,.0f} shots, not the {shots:,} asked for.",
                stacklevel=3,
            )
            break


def _by_circuit(record: Record, given: Any) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        return given
    if isinstance(given, str | os.PathLike):
        given = [given]
    if isinstance(given, Sequence) and all(isinstance(item, str | os.PathLike) for item in given):
        return read_counts(given, record.trials)
    # Only the known answers would show that a list is in some other order than the manifest's.
    if isinstance(given, Sequence) and len(given) == len(record.trials) and record.answers:
        return dict(zip(record.trials, given, strict=True))
    raise InvalidInputError(
        "Give the counts under the names of their circuits, as in "
        '{"pair_0_1": {"01": 12, ...}, ...}, or the path of a file or folder of them.'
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
    """Returns the bit order of the counts so far, since one job's come from one tool."""
    orders = {trial.bit_order for trial in record.trials.values()} - {None, "unknown"}
    return "qiskit" if orders == {"qiskit"} else "cirq" if orders == {"cirq"} else None


def _mended(record: Record) -> dict[str, CircuitRecord]:
    """Returns the trials whose bit order was unknown, now read in Qiskit's."""
    return {
        name: trial.model_copy(
            update={"counts": in_cirq_order(trial.counts, "qiskit"), "bit_order": "qiskit"}
        )
        for name, trial in record.trials.items()
        if trial.counts and trial.bit_order == "unknown"
    }
