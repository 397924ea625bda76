"""Reading counts that were measured elsewhere, from JSON files, tables and folders of them."""

import json
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError
from supercheq_devices.machines.text_table import decode_text, read_table

# The headers that each column goes by, in order of preference.
_HEADERS = {
    "circuit": ("circuit", "circuit name", "experiment", "name", "label"),
    "outcome": (
        *("outcome", "measurement outcome", "bitstring", "bit string", "bit"),
        *("state", "basis state", "computational basis state", "measurement", "result"),
    ),
    "count": ("count", "frequency", "occurrence", "shot"),
}
_SUFFIXES = (".json", ".csv", ".tsv", ".txt")
# An exported circuit, a manifest or a job file, any of which may lie beside the counts.
_OUR_OWN_JSON = re.compile(r'"(cirq_type|supercheq-job)"|"bit_order": {')


def read_counts(
    paths: Iterable[str | os.PathLike[str]], circuits: Collection[str]
) -> dict[str, Any]:
    """Returns the counts of each circuit in some files and folders, with outcomes as written.

    A file holds a JSON object, `{"circuit": {"outcome": count}}`, or a table with the columns
    circuit, outcome and count. One that is named after one of `circuits` need not name it again.
    """
    counts: dict[str, Any] = {}
    origins: dict[str, Path] = {}
    for path, text in _texts(map(Path, paths)):
        try:
            found = _parse(text, _circuit_in_name(path, circuits))
        except InvalidInputError as error:
            raise InvalidInputError(f"Cannot read counts from {path}: {error}") from None
        for name, of_circuit in found.items():
            if counts.setdefault(name, of_circuit) != of_circuit:
                raise InvalidInputError(
                    f"{origins[name]} and {path} hold different counts of {name}. Keep one."
                )
            origins[name] = path
    return counts


def _texts(paths: Iterable[Path]) -> Iterator[tuple[Path, str]]:
    for path in paths:
        if not path.is_dir():
            yield path, _read_text(path)
            continue
        files = (file for file in sorted(path.glob("[!.]*")) if file.suffix.lower() in _SUFFIXES)
        texts = ((file, _read_text(file)) for file in files)
        found = [(file, text) for file, text in texts if not _OUR_OWN_JSON.search(text)]
        if not found:
            raise InvalidInputError(
                f"The folder {path} holds no counts. Save them there as {', '.join(_SUFFIXES)}."
            )
        yield from found


def _read_text(path: Path) -> str:
    try:
        return decode_text(path.read_bytes())
    except OSError as error:
        raise FileAccessError(f"Cannot read {path}: {error.strerror}.") from error
    except InvalidInputError as error:
        raise InvalidInputError(f"Cannot read counts from {path}: {error}") from None


def _circuit_in_name(path: Path, circuits: Collection[str]) -> str | None:
    """Returns the circuit of a file such as `counts-pair_0_1.json`, if it names exactly one."""
    words = f"_{re.sub(r'[^a-z0-9]+', '_', path.stem.lower())}_"
    named = [name for name in circuits if f"_{name}_" in words]
    whole = [name for name in named if sum(name in other for other in named) == 1]
    return whole[0] if len(whole) == 1 else None


def _parse(text: str, circuit: str | None) -> dict[str, Any]:
    is_json = text.lstrip().startswith(("{", "["))
    return _from_json(text, circuit) if is_json else _from_table(text, circuit)


def _from_json(text: str, circuit: str | None) -> dict[str, Any]:
    try:
        document = json.loads(text, object_pairs_hook=_tidied)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InvalidInputError(f"it is not valid JSON ({error}).") from None
    if not isinstance(document, dict):
        raise InvalidInputError('write the JSON as {"pair_0_1": {"01": 12, ...}, ...}.')
    document = _unwrapped(document)
    if document and not any(isinstance(value, dict) for value in document.values()):
        return {_require_name(circuit): document}
    return {name: _unwrapped(counts) for name, counts in document.items()}


def _unwrapped(value: Any) -> Any:
    """Returns the counts in an object such as `{"shots": 9, "counts": {...}}`."""
    is_wrapped = isinstance(value, dict) and isinstance(value.get("counts"), dict)
    return value["counts"] if is_wrapped else value


def _tidied(items: list[tuple[str, Any]]) -> dict[str, Any]:
    """Returns a JSON object with its keys in lower case, and counts in quotes as numbers."""
    unique = {}
    for key, value in items:
        if (key := key.strip().lower()) in unique:
            raise InvalidInputError(f"the key '{key}' appears twice. Keep one.")
        is_count = isinstance(value, str) and re.fullmatch(r"[0-9]{1,15}", value)
        unique[key] = int(value) if is_count else value
    return unique


def _from_table(text: str, circuit: str | None) -> dict[str, Any]:
    if (rows := read_table(text, _find_columns)) is None:
        raise InvalidInputError("it is not JSON, and no line has the header circuit,outcome,count.")
    counts: dict[str, dict[str, float]] = {}
    for row in rows:
        if any(cell.lower().rstrip(":") in ("total", "sum") for cell in row.cells.values()):
            continue
        if not all(row.cells.values()):
            raise InvalidInputError(f"line {row.line} needs a circuit, an outcome and a count.")
        name = _require_name(row.cells.get("circuit", circuit)).lower()
        # A leading apostrophe is how people stop a spreadsheet from dropping leading zeros.
        outcome = row.cells["outcome"].removeprefix("'")
        of_circuit = counts.setdefault(name, {})
        if outcome in of_circuit:
            raise InvalidInputError(f"line {row.line} repeats {outcome} of {name}. Keep one row.")
        of_circuit[outcome] = row.number(row.cells["count"], "the count")
    return counts


def _find_columns(header: Sequence[str]) -> dict[str, int] | None:
    singular = [title.removesuffix("s") for title in header]
    columns = {}
    for column, titles in _HEADERS.items():
        if title := next((title for title in titles if title in singular), None):
            columns[column] = singular.index(title)
    return columns if columns.keys() >= {"outcome", "count"} else None


def _require_name(circuit: str | None) -> str:
    if circuit is None:
        raise InvalidInputError(
            "it does not say which circuit they are from. Name the file after the circuit, as in "
            "pair_0_1.json, or name the circuit in it."
        )
    return circuit
