"""Reading counts that were measured elsewhere, from JSON, tables, and folders and zips of them."""

import contextlib
import json
import os
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError
from cirq_supercheq.jobs.counts.ibm import MAX_UNPACKED_BYTES, TOO_LARGE, Run, runs_in_json
from cirq_supercheq.jobs.counts.notation import SPREADSHEET_DIGITS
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
# IBM's download has a description of the job beside its result.
_IBM_JOB_INFO = re.compile(r"-info( ?\(\d+\))?\.json$", re.IGNORECASE)
_EXPONENT = re.compile(r"[0-9]([.,][0-9]+)?e\+?[0-9]+", re.IGNORECASE)
_AS_TEXT = (
    "as happens when a spreadsheet takes bits for a number. Format that column as text, and enter "
    "or import the outcomes again."
)


def read_counts(
    paths: Iterable[str | os.PathLike[str]], circuits: Collection[str]
) -> dict[str, Any] | list[Run]:
    """Returns the counts in some files, folders and zips, with outcomes as written.

    A file holds a JSON object, `{"circuit": {"outcome": count}}`, or a table with the columns
    circuit, outcome and count. One that is named after one of `circuits` need not name it again.
    IBM's results and JSON lists name no circuit, and give one list, in the order of the files.
    """
    counts: dict[str, Any] = {}
    origins: dict[str, Path] = {}
    lists: list[list[Run]] = []
    for path, text in _texts(map(Path, paths)):
        with _reading(path):
            found = _parse(text, _circuit_in_name(path, circuits))
        if isinstance(found, list):
            # A zip often lies beside its own contents.
            if found not in lists:
                lists.append(found)
            continue
        for name, of_circuit in found.items():
            if counts.setdefault(name, of_circuit) != of_circuit:
                raise InvalidInputError(
                    f"{origins[name]} and {path} hold different counts of {name}. Keep one."
                )
            origins[name] = path
    if counts and lists:
        raise InvalidInputError(
            f"{min(origins.values())} names its circuits, and another does not. Add them apart."
        )
    return [run for runs in lists for run in runs] if lists else counts


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(f"Cannot read counts from {path}: {error}") from None
    except OSError as error:
        raise FileAccessError(f"Cannot read {path}: {error.strerror}.") from error


def _texts(paths: Iterable[Path]) -> Iterator[tuple[Path, str]]:
    for path in paths:
        if path.is_dir():
            files = sorted(path.glob("[!.]*"))
            texts = list(_texts(file for file in files if _may_hold_counts(file, ".zip")))
        elif path.suffix.lower() == ".zip":
            with _reading(path):
                texts = list(_unzipped(path))
        else:
            with _reading(path):
                text = decode_text(path.read_bytes())
            yield path, text
            continue
        if not (found := [(file, text) for file, text in texts if not _OUR_OWN_JSON.search(text)]):
            raise InvalidInputError(
                f"{path} holds no counts. Save them there as {', '.join(_SUFFIXES)}."
            )
        yield from found


def _may_hold_counts(file: Path, *other_suffixes: str) -> bool:
    is_hidden = file.name.startswith(".") or _IBM_JOB_INFO.search(file.name)
    return file.suffix.lower() in (*_SUFFIXES, *other_suffixes) and not is_hidden


def _unzipped(path: Path) -> Iterator[tuple[Path, str]]:
    """Yields the texts in a zip, which is read in memory and never unpacked to a disk."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if _may_hold_counts(Path(m.filename))]
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise InvalidInputError(TOO_LARGE)
            for member in sorted(members, key=lambda member: member.filename):
                # Only these two methods stop at the size that a member declares.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile("its compression is not the usual one")
                with archive.open(member) as stream:
                    data = stream.read(member.file_size + 1)
                yield path / Path(member.filename).name, decode_text(data)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError) as error:
        raise InvalidInputError(
            f"it is no zip that can be read ({error!s:.80}). Download it again, or unpack it."
        ) from None


def _circuit_in_name(path: Path, circuits: Collection[str]) -> str | None:
    """Returns the circuit of a file such as `counts-pair_0_1.json`, if it names exactly one."""
    words = f"_{re.sub(r'[^a-z0-9]+', '_', path.stem.lower())}_"
    named = [name for name in circuits if f"_{name}_" in words]
    whole = [name for name in named if sum(name in other for other in named) == 1]
    return whole[0] if len(whole) == 1 else None


def _parse(text: str, circuit: str | None) -> dict[str, Any] | list[Run]:
    is_json = text.lstrip().startswith(("{", "["))
    return _from_json(text, circuit) if is_json else _from_table(text, circuit)


def _from_json(text: str, circuit: str | None) -> dict[str, Any] | list[Run]:
    try:
        if (runs := runs_in_json(json.loads(text))) is not None:
            return {circuit: runs[0]} if circuit and len(runs) == 1 else runs
        document = json.loads(text, object_pairs_hook=_tidied)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InvalidInputError(f"it is not valid JSON ({error}).") from None
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        return [Run(_unwrapped(item)) for item in document]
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
        if _EXPONENT.fullmatch(outcome):
            raise InvalidInputError(f"line {row.line} has the outcome {outcome}, {_AS_TEXT}")
        if outcome in of_circuit:
            is_rounded = set(outcome[SPREADSHEET_DIGITS:]) == {"0"}
            advice = (
                f", {_AS_TEXT}" if is_rounded else ". Give each outcome one row, with its total."
            )
            raise InvalidInputError(f"line {row.line} repeats {outcome} of {name}{advice}")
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
