"""Reads IBM's calibration files, and repairs their missing or unphysical figures."""

import dataclasses
import itertools
import json
import math
import numbers
import os
import pathlib
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError
from cirq_supercheq.foundation.printing import printable
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int, require_probability
from supercheq_devices.machines.calibration_table import properties_from_table
from supercheq_devices.machines.ibm_calibration import (
    TWO_QUBIT_GATES,
    CouplerCalibration,
    LayerFidelity,
    QubitCalibration,
)
from supercheq_devices.machines.text_table import decode_text

NANOSECONDS = {"s": 1e9, "ms": 1e6, "us": 1e3, "\u00b5s": 1e3, "\u03bcs": 1e3, "ns": 1.0}
_TIMES = ("t1", "t2", "readout_length", "gate_length")
_PROBABILITIES = ("readout_error", "prob_meas1_prep0", "prob_meas0_prep1", "gate_error")
# The gates from which a pulse's figures are read, in order of preference. Machines before 2021
# called sqrt(X) u2.
_PULSES = ("sx", "u2", "x")

Figures = dict[str, float]


@dataclasses.dataclass(frozen=True)
class BackendProperties:
    """The working part of a machine, and what had to be repaired to describe it.

    Attributes:
        name: The machine's name.
        date: When it was calibrated, or "" if the file does not say.
        qubits: Its working qubits.
        couplers: The working gates between them.
        clamped: The qubits whose T2 was lowered to 2 T1.
        filled: The figures that some entry lacked, and that were taken from the others.
        layer_fidelities: Those that were measured on chains whose couplers all still work.
    """

    name: str
    date: str
    qubits: tuple[QubitCalibration, ...]
    couplers: tuple[CouplerCalibration, ...]
    clamped: tuple[int, ...]
    filled: tuple[str, ...]
    layer_fidelities: tuple[LayerFidelity, ...]


def read_description(source: str | os.PathLike[str] | Mapping[str, Any]) -> Mapping[str, Any]:
    """Returns a mapping as it is, the object in a JSON file, or IBM's CSV in its JSON's form."""
    if isinstance(source, Mapping):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InvalidInputError(
            f"Expected the path of a JSON or CSV file or a dict, not a {type(source).__name__}; "
            "Qiskit's `backend.properties()` has a `.to_dict()`."
        )
    path, shown = pathlib.Path(source), printable(os.fspath(source))
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FileAccessError(f"Cannot read {shown}: {error.strerror}.") from error
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        return _read_table(path, data, error)
    if not isinstance(content, Mapping):
        raise InvalidInputError(f"{shown} must hold a JSON object, not {_brief(content)}.")
    return content


def _read_table(path: pathlib.Path, data: bytes, json_error: Exception) -> Mapping[str, Any]:
    shown = printable(str(path))
    try:
        table = properties_from_table(decode_text(data), path.stem)
    except InvalidInputError as error:
        raise InvalidInputError(
            f"Cannot read a calibration from {shown}: {printable(str(error))}"
        ) from None
    if table is not None:
        return table
    if path.suffix.lower() != ".json" and not data.lstrip().startswith(b"{"):
        raise InvalidInputError(
            f"{shown} is neither JSON nor IBM's calibration table, whose header has the columns "
            "Qubit and one of CZ error, ECR error and CNOT error."
        )
    if isinstance(json_error, UnicodeDecodeError):
        raise InvalidInputError(
            f"{shown} is not Unicode text (byte {json_error.start}); save it as UTF-8."
        )
    raise InvalidInputError(f"{shown} is not valid JSON: {json_error}.")


def in_lower_case(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Returns an object with its keys trimmed and in lower case."""
    return {str(key).strip().lower(): value for key, value in fields.items()}


def parse_backend_properties(properties: Mapping[str, Any]) -> BackendProperties:
    """Returns the working qubits and couplers that IBM's description lists.

    A qubit or coupler is dead if it is marked as not operational or its gate error is 1, as is a
    qubit whose readout is no better than a coin. Gate kinds that are not native here are ignored.
    """
    properties = in_lower_case(properties)
    entries = _list(properties.get("qubits"), "qubits")
    measured = [_figures(entry, f"qubits[{i}]") for i, entry in enumerate(entries)]
    gates = dict(_gates(properties, len(measured)))
    qubits: dict[int, Figures] = {}
    for index, figures in enumerate(measured):
        pulse = next((gates[kind, (index,)] for kind in _PULSES if (kind, (index,)) in gates), {})
        fields = _qubit_fields(figures, pulse)
        misread = fields.get("error_reading_0", 0) + fields.get("error_reading_1", 0)
        if _works(figures) and _works(pulse) and misread < 1:
            qubits[index] = fields
    if not qubits:
        raise InvalidInputError('The calibration\'s field "qubits" lists no working qubit.')
    couplers = {
        (pair[0], pair[1], kind): _renamed(figures, error="gate_error", gate_ns="gate_length")
        for (kind, pair), figures in gates.items()
        if kind in TWO_QUBIT_GATES and _works(figures) and qubits.keys() >= set(pair)
    }

    filled = _fill_gaps(list(qubits.values()), QubitCalibration, "qubit")
    filled += _fill_gaps(list(couplers.values()), CouplerCalibration, "coupler")
    clamped = tuple(index for index, q in qubits.items() if q["t2_ns"] > 2 * q["t1_ns"])
    for index in clamped:
        qubits[index]["t2_ns"] = 2 * qubits[index]["t1_ns"]
    return BackendProperties(
        name=str(properties.get("backend_name") or "heavy-hex"),
        date=str(properties.get("last_update_date") or "")[:10],
        qubits=tuple(QubitCalibration(index, **fields) for index, fields in qubits.items()),
        couplers=tuple(
            CouplerCalibration(a, b, kind, **fields)
            for (a, b, kind), fields in sorted(couplers.items())
        ),
        clamped=clamped,
        filled=filled,
        layer_fidelities=tuple(
            _layer_fidelities(properties, {frozenset(coupler[:2]) for coupler in couplers})
        ),
    )


def _layer_fidelities(
    properties: Mapping[str, Any], working: set[frozenset[int]]
) -> Iterator[LayerFidelity]:
    """Yields each usable `lf_N` with its chain. They are extras, so a malformed one is skipped."""

    def by_name(field: str, wanted: str) -> dict[str, Any]:
        entries = properties.get(field)
        listed = entries if isinstance(entries, list | tuple) else []
        objects = (in_lower_case(entry) for entry in listed if isinstance(entry, Mapping))
        return {str(entry.get("name")).strip().lower(): entry.get(wanted) for entry in objects}

    values = by_name("general", "value")
    for name, chain in by_name("general_qlists", "qubits").items():
        match values.get(name), chain:
            case float(value), [_, _, *_] if name.startswith("lf_") and 0 < value < 1:
                are_indices = all(isinstance(index, int) for index in chain)
                if are_indices and working >= set(map(frozenset, itertools.pairwise(chain))):
                    yield tuple(chain), value


def _gates(
    properties: Mapping[str, Any], num_qubits: int
) -> Iterator[tuple[tuple[str, tuple[int, ...]], Figures]]:
    """Yields the figures of each pulse and two-qubit gate, by its kind and qubits."""
    for i, entry in enumerate(_list(properties.get("gates"), "gates")):
        field = f"gates[{i}]"
        entry = _object(entry, field)
        kind = entry.get("gate")
        if not isinstance(kind, str):
            raise _malformed(f"{field}.gate", "a gate's name", kind)
        kind = kind.strip().lower().replace("cnot", "cx")
        if kind not in _PULSES and kind not in TWO_QUBIT_GATES:
            continue
        indices = tuple(
            require_int(f'The calibration\'s field "{field}.qubits"', index, 0, num_qubits - 1)
            for index in _list(entry.get("qubits"), f"{field}.qubits")
        )
        arity = 1 if kind in _PULSES else 2
        if not len(indices) == len(set(indices)) == arity:
            raise _malformed(
                f"{field}.qubits", f"{counted(arity, 'distinct qubit')} for {kind}", indices
            )
        yield (kind, indices), _figures(entry.get("parameters"), f"{field}.parameters")


def _figures(entries: object, field: str) -> Figures:
    """Returns the figures that we use from a list of name, value and unit; times in ns."""
    figures = {}
    for i, entry in enumerate(_list(entries, field)):
        entry = _object(entry, f"{field}[{i}]")
        name = entry.get("name")
        if not isinstance(name, str):
            raise _malformed(f"{field}[{i}].name", "a figure's name", name)
        where, name, value = f"{field}.{name}", name.strip().lower(), entry.get("value")
        if name not in (*_TIMES, *_PROBABILITIES, "operational"):
            continue
        if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
            raise _malformed(where, "a finite number that is not negative", value)
        if name in _PROBABILITIES:
            figures[name] = require_probability(f'The calibration\'s field "{where}"', value)
        elif name == "operational":
            figures[name] = float(value)
        elif (unit := str(entry.get("unit")).strip().lower()) not in NANOSECONDS:
            raise _malformed(f"{where}.unit", "s, ms, us or ns", entry.get("unit"))
        elif value:  # A time of 0 stands for one that was not measured.
            figures[name] = float(value) * NANOSECONDS[unit]
    return figures


def _qubit_fields(figures: Figures, pulse: Figures) -> Figures:
    return (
        _renamed(figures, t1_ns="t1", t2_ns="t2", readout_ns="readout_length")
        | _renamed(figures, error_reading_0="readout_error", error_reading_1="readout_error")
        | _renamed(figures, error_reading_0="prob_meas1_prep0", error_reading_1="prob_meas0_prep1")
        | _renamed(pulse, gate_error="gate_error", gate_ns="gate_length")
    )


def _renamed(figures: Figures, **names: str) -> Figures:
    return {ours: figures[theirs] for ours, theirs in names.items() if theirs in figures}


def _works(figures: Figures) -> bool:
    return figures.get("operational", 1) != 0 and figures.get("gate_error", 0) < 1


def _fill_gaps(
    entries: list[Figures], kind: type[QubitCalibration | CouplerCalibration], label: str
) -> tuple[str, ...]:
    """Gives missing figures the median of the rest, or the default, and returns their names."""
    filled = []
    for field in dataclasses.fields(kind):
        known = [entry[field.name] for entry in entries if field.name in entry]
        if isinstance(field.default, float) and len(known) < len(entries):
            filled.append(f"{label} {field.name}")
            typical = statistics.median(known) if known else field.default
            for entry in entries:
                entry.setdefault(field.name, typical)
    return tuple(filled)


def _list(value: object, field: str) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        raise _malformed(field, "a list", value)
    return value


def _object(value: object, field: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise _malformed(field, "an object", value)
    return in_lower_case(value)


def _malformed(field: str, expected: str, found: object) -> InvalidInputError:
    but = "it is missing" if found is None else f"it is {_brief(found)}"
    return InvalidInputError(f'The calibration\'s field "{field}" must be {expected}, but {but}.')


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else f"{text[:36]} ..."
