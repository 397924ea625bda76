"""A job's record as JSON text, and the errors for text that is not one."""

import json
import os
import re
from pathlib import Path
from typing import Any

import pydantic

from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError
from cirq_supercheq.jobs.job_file.migration import migrated
from cirq_supercheq.jobs.job_file.record import Record

_FORMAT = "supercheq-job"
_VERSION = 3
# The format's name is the first field, so it lies within this many characters.
_HEAD_CHARACTERS = 100


def read_record(path: str | os.PathLike[str]) -> Record:
    """Returns the record in a job file."""
    return parse_record(os.fspath(path), read_text(Path(path)))


def read_text(path: Path) -> str:
    """Returns a file's text, or only its start if that is not the start of a JSON object."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as stream:
            head = stream.read(_HEAD_CHARACTERS)
            # A data file named by mistake may be huge, and is refused on its first bytes.
            return head + stream.read() if head.lstrip().startswith("{") else head
    except OSError as error:
        raise FileAccessError(f"Cannot read the job file {path}: {error.strerror}.") from error


def parse_record(name: str, text: str) -> Record:
    """Returns the record in text of any format version. Errors call the file `name`."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        if f'"{_FORMAT}"' in text[:_HEAD_CHARACTERS]:
            raise _damaged(name, text, "it is cut short or not valid JSON") from None
        document = None
    if not isinstance(document, dict) or document.pop("format", None) != _FORMAT:
        raise InvalidInputError(
            f"{name} is not a job file, and was left as it is. Name one that `submit` wrote, or "
            "for a new job a file that does not exist yet."
        )
    version = document.pop("version", None)
    if version not in (1, 2, _VERSION):
        raise InvalidInputError(
            f"{name} has format version {version!r:.20}, and this release reads up to {_VERSION}. "
            "Upgrade cirq-supercheq."
        )
    try:
        return (
            Record.model_validate(document) if version == _VERSION else migrated(document, version)
        )
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "contents"
        reason = " ".join(first["msg"].removeprefix("Value error, ").split()).rstrip(".")
        raise _damaged(name, text, f"{where}: {reason}") from None


def _damaged(name: str, text: str, cause: str) -> InvalidInputError:
    reminder = job_id_reminder(re.findall(r'"job_id":\s*"([^"]+)"', text))
    return InvalidInputError(
        f"The job file {name} is damaged ({cause}). Restore it from a copy.{reminder}"
    )


def job_id_reminder(job_ids: list[str]) -> str:
    """Returns the end of an error message, with the ids that the job file cannot keep."""
    return f" Keep these Superstaq job ids: {' '.join(job_ids)}" if job_ids else ""


def to_text(record: Record) -> str:
    """Returns JSON with a line for each batch and circuit. The job ids come first."""
    document = {"format": _FORMAT, "version": _VERSION} | record.model_dump()
    fields = (f'"{field}": {_line_by_line(value)}' for field, value in document.items())
    return "{\n" + ",\n".join(fields) + "\n}\n"


def _line_by_line(value: Any) -> str:
    if value and isinstance(value, dict):
        lines = (f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + "\n}"
    if value and isinstance(value, list):
        return "[\n" + ",\n".join(f"  {json.dumps(item)}" for item in value) + "\n]"
    return json.dumps(value)
