"""Reads the calibration table that IBM's site offers as CSV, into backend properties."""

import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable
from supercheq_devices.machines.ibm_calibration import MAX_QUBITS, TWO_QUBIT_GATES
from supercheq_devices.machines.text_table import Row, read_table

# The set and order of the headers vary by year. A time's header ends in its unit.
_HEADERS = {
    "qubit": r"qubits?",
    "T1": r"t1",
    "T2": r"t2",
    "readout_error": r"readout (assignment )?error",
    "prob_meas0_prep1": r"prob meas0 prep1",
    "prob_meas1_prep0": r"prob meas1 prep0",
    "readout_length": r"readout length",
    "pulse_length": r"single.qubit gate (length|time)",
    "sx": r".*\bsx\)? error",
    "x": r"((single.qubit )?pauli.)?x error",
    "cz": r"cz error",
    "ecr": r"ecr error",
    "cx": r"(cnot|cx) error",
    "gate_length": r"gate (length|time)",
    "operational": r"operational",
}
_TIMES = ("T1", "T2", "readout_length", "pulse_length", "gate_length")
_QUBIT_FIGURES = (*_TIMES[:3], "readout_error", "prob_meas0_prep1", "prob_meas1_prep0")
_UNIT = re.compile(r"(?: ?[(\[]| )(\S{0,3}s)[)\]]?$")
_WORKS = {"yes": 1, "true": 1, "1": 1, "": 1, "no": 0, "false": 0, "0": 0}
_NOT_MEASURED = ("", "-", "n/a", "na", "nan", "null", "none", "undefined")
_NEIGHBOUR = re.compile(r"(?:(?:cx|cz|ecr)?(\d{1,9})_)?(\d{1,9})\s*:\s*(.*)", re.IGNORECASE)
_DOWNLOAD_NAME = re.compile(r"(.+?)_calibrations?(?:_(\d{4}-\d\d-\d\d).*)?", re.IGNORECASE)


def properties_from_table(text: str, file_stem: str) -> dict[str, Any] | None:
    """Returns a calibration table in the form of IBM's JSON, or None if `text` is no such table.

    The table names neither its machine nor its date. IBM's name for the download does, as in
    `ibm_fez_calibrations_2026-01-31T09_00_00Z`.
    """
    units: dict[str, str] = {}

    def find_columns(header: Sequence[str]) -> dict[str, int] | None:
        columns = {
            name: position
            for position, title in enumerate(header)
            for name, pattern in _HEADERS.items()
            if re.fullmatch(pattern, _UNIT.sub("", title) if name in _TIMES else title)
        }
        if "qubit" not in columns or columns.keys().isdisjoint(TWO_QUBIT_GATES):
            return None
        units.update({name: _unit(header[columns[name]]) for name in _TIMES if name in columns})
        return columns

    if (rows := read_table(text, find_columns)) is None:
        return None
    qubits: dict[int, list[dict[str, Any]]] = {}
    gates = []
    for row in rows:
        if (index := _qubit_index(row)) in qubits:
            raise InvalidInputError(f"line {row.line} repeats qubit {index}. Keep one row.")
        qubits[index] = _qubit_figures(row, units)
        gates += [*_pulses(row, index, units), *_couplers(row, index, units)]
    if absent := {qubit for gate in gates for qubit in gate["qubits"]} - qubits.keys():
        warnings.warn(
            f"{printable(file_stem)} has couplers to qubit {min(absent)} but no row for it, so "
            "they are left out. Was the table cut short?",
            stacklevel=2,
        )
    if rows and (unseen := [name for name in ("T1", "T2") if name not in rows[0].cells]):
        warnings.warn(
            f"{printable(file_stem)} has no column such as '{unseen[0]} (us)', so a typical time "
            "is assumed.",
            stacklevel=2,
        )
    dead = [{"name": "operational", "value": 0}]
    download = _DOWNLOAD_NAME.fullmatch(file_stem)
    return {
        "backend_name": download[1].lower() if download else file_stem,
        "last_update_date": download and download[2],
        "qubits": [qubits.get(index, dead) for index in range(max(qubits, default=-1) + 1)],
        "gates": [gate for gate in gates if absent.isdisjoint(gate["qubits"])],
    }


def _unit(title: str) -> str:
    unit = match[1] if (match := _UNIT.search(title)) else ""
    if unit in ("s", "ms", "us", "ns"):
        return unit
    # The micro sign is the one character here that a code page can garble.
    if re.fullmatch(r"[^ -~]+s|\?s", unit):
        return "us"
    raise InvalidInputError(f"the column '{title}' must end in its unit: (s), (ms), (us) or (ns).")


def _qubit_index(row: Row) -> int:
    match = re.fullmatch(r"q?(\d{1,9})(?:[.,]0+)?", row.cells["qubit"].lower(), re.ASCII)
    if not match or int(match[1]) >= MAX_QUBITS:
        raise InvalidInputError(
            f"the qubit '{row.cells['qubit']:.40}' on line {row.line} is not a qubit's number."
        )
    return int(match[1])


def _qubit_figures(row: Row, units: dict[str, str]) -> list[dict[str, Any]]:
    works = row.cells.get("operational", "")
    if works.lower() not in _WORKS:
        raise InvalidInputError(f"Operational on line {row.line} is '{works:.40}', not Yes or No.")
    figures = [{"name": "operational", "value": _WORKS[works.lower()]}]
    for name in _QUBIT_FIGURES:
        figures += _figure(row, name, row.cells.get(name, ""), units.get(name))
    return figures


def _pulses(row: Row, index: int, units: dict[str, str]) -> Iterator[dict[str, Any]]:
    length = row.cells.get("pulse_length", "")
    error = row.cells.get("sx") or row.cells.get("x", "")
    yield _gate(row, "sx", [index], error, length, units.get("pulse_length"))


def _couplers(row: Row, index: int, units: dict[str, str]) -> Iterator[dict[str, Any]]:
    lengths = _by_pair(row, index, "gate_length")
    for kind in TWO_QUBIT_GATES:
        for pair, error in _by_pair(row, index, kind).items():
            yield _gate(row, kind, pair, error, lengths.get(pair, ""), units.get("gate_length"))


def _by_pair(row: Row, index: int, column: str) -> dict[tuple[int, int], str]:
    """Returns the values in a cell such as `0_1:68;0_2:68`, or `1:68;2:68` in the row of 0."""
    values = {}
    for item in map(str.strip, row.cells.get(column, "").split(";")):
        if item.lower() in _NOT_MEASURED:
            continue
        match = _NEIGHBOUR.fullmatch(item)
        pair = (int(match[1] or index), int(match[2])) if match else ()
        if not match or not pair or index not in pair:
            raise InvalidInputError(
                f"'{item:.40}' on line {row.line} is not a figure for a coupler of qubit {index}, "
                f"such as {index}_{index + 1}:0.002."
            )
        values[pair] = match[3]
    return values


def _gate(
    row: Row, kind: str, qubits: Sequence[int], error: str, length: str, unit: str | None
) -> dict[str, Any]:
    figures = _figure(row, "gate_error", error, None) + _figure(row, "gate_length", length, unit)
    return {"gate": kind, "qubits": list(qubits), "parameters": figures}


def _figure(row: Row, name: str, text: str, unit: str | None) -> list[dict[str, Any]]:
    """Returns the entry for a time in `unit`, or for a probability; none if it was not measured."""
    if text.lower() in _NOT_MEASURED:
        return []
    if unit is None and text.endswith("%"):
        value = row.number(text[:-1].strip(), name) / 100
    else:
        value = row.number(text, name)
    if value < 0 or (unit is None and value > 1):
        expected = "a probability" if unit is None else "a time"
        raise InvalidInputError(f"{name} on line {row.line} is {text}, which is not {expected}.")
    return [{"name": name, "value": value, "unit": unit}]
