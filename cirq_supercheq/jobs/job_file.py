"""The job file: its format, and how several processes share it without losing a job id."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import cirq
import filelock
import pydantic

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.account import NoiseAccount
from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError, UnavailableError
from cirq_supercheq.foundation.files import write_atomically
from cirq_supercheq.jobs import migration
from cirq_supercheq.referee.base import RefereeTest

FORMAT = "supercheq-job"
VERSION = 3
_HEAD_CHARACTERS = 100
_LOCK_SECONDS = 120
_MOST_ROUNDS = 20_000

ApiVersion: TypeAlias = Literal["v0.2.0", "v0.3.0"]
# A circuit is "unconfirmed" from just before its batch is sent until Superstaq's answer is saved.
Status: TypeAlias = Literal[
    "unsent", "unconfirmed", "queued", "running", "done", "failed", "cancelled"
]


def _from_cirq_json(value: object) -> object:
    if not isinstance(value, dict):
        return value
    try:
        return cirq.read_json(json_text=json.dumps(value))
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(str(error)) from error


_AS_CIRQ_JSON = pydantic.PlainSerializer(lambda value: json.loads(cirq.to_json(value)))
_FROM_CIRQ_JSON = pydantic.BeforeValidator(_from_cirq_json)
_FROM_PLAIN_VALUES = pydantic.BeforeValidator(pydantic.TypeAdapter(NoiseAccount).validate_python)


class _Section(pydantic.BaseModel, strict=True, extra="forbid"):
    pass


class Request(_Section):
    """What was asked for. Two jobs are the same job if their requests are equal.

    `digest` is one SHA-256 over all the files. It guards resumption; no verdict looks at it.
    """

    encoding: Annotated[pydantic.InstanceOf[Encoding], _FROM_CIRQ_JSON, _AS_CIRQ_JSON]
    test: Annotated[pydantic.InstanceOf[RefereeTest], _FROM_CIRQ_JSON, _AS_CIRQ_JSON]
    target: str | None
    method: Literal["dry-run", "noise-sim"] | None
    device: str | None
    shots: pydantic.PositiveInt
    twirls: Annotated[int, pydantic.Field(ge=1, le=_MOST_ROUNDS)] = 1
    decouple: bool = False
    num_bits: Annotated[list[pydantic.NonNegativeInt], pydantic.Field(min_length=2)]
    digest: str

    @property
    def is_billed(self) -> bool:
        """Whether submitting may cost money."""
        return is_billed(self.target, self.method)

    @property
    def only_checks_syntax(self) -> bool:
        """Whether the target is one of Quantinuum's syntax checkers, which return only zeros."""
        return self.method is None and bool(re.fullmatch(r"qtm_.*sc_simulator", self.target or ""))


def is_billed(target: str | None, method: str | None) -> bool:
    """Returns whether circuits run on a real QPU, or on one of Quantinuum's metered emulators."""
    return method is None and bool(re.fullmatch(r".*_qpu|qtm_.*e_simulator", target or ""))


def name_in_look(number: int, circuit: str) -> str:
    """Returns the job's name for a circuit of one of its looks.

    >>> name_in_look(1, "pair_0_1"), name_in_look(2, "pair_0_1")
    ('pair_0_1', 'look2_pair_0_1')
    """
    return circuit if number == 1 else f"look{number}_{circuit}"


def look_number(name: str) -> int:
    """Returns the look that a circuit of the job belongs to."""
    found = re.match(r"look([0-9]+)_", name)
    return int(found[1]) if found else 1


class Batch(_Section):
    """One submission to Superstaq. `job_id` is None if no answer to it was seen."""

    job_id: str | None = None
    tag: str
    circuits: list[str]


class Extension(_Section):
    """One more look at the `pairs` that had no verdict. `rounds` are its codebooks or twirls."""

    pairs: Annotated[list[list[pydantic.NonNegativeInt]], pydantic.Field(min_length=1)]
    shots: pydantic.PositiveInt
    rounds: Annotated[int, pydantic.Field(ge=1, le=_MOST_ROUNDS)]
    decoys: Annotated[int, pydantic.Field(ge=0, le=_MOST_ROUNDS)]


class CircuitRecord(_Section):
    """One circuit of the job, and what has become of it.

    `batch` is the latest batch's tag. `counts` are in the manifest's bit order, and `bit_order` is
    the one that they were imported in: "unknown" if nothing showed it, and Cirq's was assumed.
    `shares_twirls` says that the provider ran each of its own twirls for several shots.
    """

    status: Status = "unsent"
    batch: str | None = None
    message: str | None = None
    decoding: Decoding | None = None
    counts: dict[str, int | float] | None = None
    bit_order: Literal["cirq", "qiskit", "unknown"] | None = None
    shares_twirls: bool = False

    @pydantic.model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.decoding is None:
            if self.status != "unsent":
                raise ValueError("its decoding is missing")
        elif self.status == "done":
            self.decoding.checked(self.counts)
        return self


class Record(_Section):
    """All that a job file holds.

    `source` says in words where the counts come from, and `account` what is known of that machine.
    `error` is the least that was asked for, and `reserve` the share of it that is kept for
    `extensions`. The four fields from `codebooks` fix the first look, among them `planned_in`, the
    format version that chose its circuits. `answers` says what each known-answer circuit gives.
    """

    batches: list[Batch] = []
    request: Request
    names: list[str]
    api_version: ApiVersion | None = None
    source: str | None = None
    is_imported: bool = False
    account: Annotated[NoiseAccount, _FROM_PLAIN_VALUES] = NoiseAccount()
    error: Annotated[float, pydantic.Field(gt=0, lt=1)] = 1e-6
    reserve: Annotated[float, pydantic.Field(ge=0, lt=1)] = 0.0
    codebooks: Annotated[int, pydantic.Field(ge=1, le=_MOST_ROUNDS)] = 1
    decoys: Annotated[int, pydantic.Field(ge=0, le=_MOST_ROUNDS)] = 0
    seed: pydantic.NonNegativeInt = 0
    planned_in: Literal[1, 2, 3] = 3
    extensions: list[Extension] = []
    answers: dict[str, Annotated[str, pydantic.Field(pattern="^[01]+$")]]
    trials: dict[str, CircuitRecord]

    @pydantic.model_validator(mode="after")
    def _check_references(self) -> Self:
        if len(self.names) != len(self.request.num_bits):
            raise ValueError("the names do not match the files")
        if any(name not in self.trials for batch in self.batches for name in batch.circuits):
            raise ValueError("a batch holds an unknown circuit")
        lengths = dict(enumerate(self.request.num_bits))
        for extension in self.extensions:
            fits = all(
                i < j and 0 < lengths.get(i, 0) == lengths.get(j) for i, j in extension.pairs
            )
            if not fits or bool(extension.decoys) != bool(self.decoys):
                raise ValueError("an extension does not fit the job")
        for name, answer in self.answers.items():
            trial = self.trials.get(name)
            if not trial or (trial.decoding and len(trial.decoding.parities) != len(answer)):
                raise ValueError("a known answer does not fit its circuit")
        return self

    def decoding(self, name: str) -> Decoding:
        """Returns how to read the counts of a circuit that was sent, run or exported."""
        if (decoding := self.trials[name].decoding) is None:
            raise InvalidInputError(f"{name} has not been exported. Export the job and run that.")
        return decoding

    @property
    def shots_by_look(self) -> list[int]:
        """The runs of each circuit, in the first look and in each extension."""
        return [self.request.shots, *(extension.shots for extension in self.extensions)]

    def shots_of(self, name: str) -> int:
        """Returns how often a circuit is to run."""
        return self.shots_by_look[look_number(name) - 1]

    def take_account(self, account: NoiseAccount, *, is_resumed: bool) -> None:
        """Notes what is known of the machine that is to run the circuits.

        A resumed job is judged by the weaker of that and of what was known before. A threshold
        holds circuits against each other, so there a known change is refused.
        """
        if not is_resumed:
            self.account = account
            return
        if (change := self.account.change_to(account)) and not self.decoys:
            before = self.account.device if change == "device" else self.account.model
            raise InvalidInputError(
                f"This job began with another {change} ({before}), and its circuits are held "
                "against each other. Go on as it began, or start a new job."
            )
        self.account = self.account.weaker(account)

    def having(self, *statuses: Status) -> list[str]:
        """Returns the names of the circuits that have one of these statuses."""
        return [name for name, trial in self.trials.items() if trial.status in statuses]

    @property
    def has_begun(self) -> bool:
        """Whether anything was sent, run or exported, and so could be lost."""
        return bool(self.batches) or any(trial.decoding for trial in self.trials.values())

    @property
    def job_ids(self) -> list[str]:
        """Superstaq's id of every batch that it accepted."""
        return [batch.job_id for batch in self.batches if batch.job_id]


class JobFile:
    """A record and the file that backs it, if any. Change it only inside `editing`."""

    def __init__(
        self, path: str | os.PathLike[str] | None, record: Record, error: float | None = None
    ) -> None:
        """Takes up the job at `path` if there is one, and otherwise starts from `record`.

        An `error` that is smaller than the stored one takes its place.
        """
        self.path = None if path is None else Path(path).absolute()
        self.record, self._error = record, error or 1.0
        self._on_disk: str | None = None
        self.reload()

    @contextlib.contextmanager
    def editing(self) -> Iterator[Record]:
        """Yields the latest record under a lock, and saves it afterwards even on an error."""
        with self._locked():
            self.reload()
            try:
                yield self.record
            finally:
                self.save()

    def save(self) -> None:
        """Writes the record, or else reports the job ids that it could not write."""
        if self.path is None or (text := _to_text(self.record)) == self._on_disk:
            return
        try:
            write_atomically(self.path, text)
        except FileAccessError as error:
            raise FileAccessError(f"{error}{_mention(self.record.job_ids)}") from error
        self._on_disk = text

    def reload(self) -> None:
        """Takes up what other processes have saved."""
        if self.path is None or not self.path.exists():
            self._on_disk = None
            return
        if (text := _read_text(self.path)) == self._on_disk:
            return
        stored = _parse(str(self.path), text)
        ours, theirs = dict(self.record.request), dict(stored.request)
        changed = [field for field in ours if ours[field] != theirs[field]]
        if not changed:
            stored.error = min(stored.error, self._error)
            self.record = stored
        elif stored.has_begun:
            what = dict.fromkeys("files" if f in ("num_bits", "digest") else f for f in changed)
            raise InvalidInputError(
                f"{self.path} holds another job (not the same {', '.join(what)}), and was left as "
                "it is. Choose another job file."
            )
        self._on_disk = text

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        if self.path is None:
            yield
            return
        path = self.path.resolve()
        if not path.parent.is_dir():
            raise FileAccessError(f"Cannot write {self.path}: its folder does not exist.")
        lock = filelock.FileLock(path.with_name(f".{path.name}.lock"), timeout=_LOCK_SECONDS)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise UnavailableError(
                f"Another process is using {self.path}. Try again when it has finished."
            ) from None
        except OSError as error:
            raise FileAccessError(
                f"Cannot write beside {self.path}: {error.strerror}. Use a writable folder."
            ) from error
        try:
            yield
        finally:
            lock.release()


def require_storable(request: Request) -> None:
    """Refuses a request that a later process could not read back."""
    try:
        Request.model_validate(request.model_dump())
    except ValueError:
        raise InvalidInputError(
            f"A job file cannot hold {request.encoding} with {request.test}, because "
            "cirq.read_json cannot read them back. Add a resolver to cirq.DEFAULT_RESOLVERS."
        ) from None


def read_record(path: str | os.PathLike[str]) -> Record:
    """Returns the record in a job file."""
    return _parse(os.fspath(path), _read_text(Path(path)))


def _read_text(path: Path) -> str:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as stream:
            head = stream.read(_HEAD_CHARACTERS)
            # A data file named by mistake may be huge, and is refused on its first bytes.
            return head + stream.read() if head.lstrip().startswith("{") else head
    except OSError as error:
        raise FileAccessError(f"Cannot read the job file {path}: {error.strerror}.") from error


def _parse(name: str, text: str) -> Record:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        if f'"{FORMAT}"' in text[:_HEAD_CHARACTERS]:
            raise _damaged(name, text, "it is cut short or not valid JSON") from None
        document = None
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise InvalidInputError(
            f"{name} is not a job file, and was left as it is. Name one that `submit` wrote, or "
            "for a new job a file that does not exist yet."
        )
    version = document.pop("version", None)
    if version not in (1, 2, VERSION):
        raise InvalidInputError(
            f"{name} has format version {version!r:.20}, and this release reads up to {VERSION}. "
            "Upgrade cirq-supercheq."
        )
    try:
        return (
            Record.model_validate(document) if version == VERSION else _migrated(document, version)
        )
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "contents"
        reason = " ".join(first["msg"].removeprefix("Value error, ").split()).rstrip(".")
        raise _damaged(name, text, f"{where}: {reason}") from None


def _migrated(document: dict[str, Any], version: int) -> Record:
    document = migration.from_version_1(document) if version == 1 else document
    document, noise = migration.from_version_2(document)
    record = Record.model_validate(document)
    request = record.request
    record.account = migration.account_of_version_2(
        noise, request.encoding, request.target, request.method, request.device, request.twirls
    )
    return record


def _damaged(name: str, text: str, cause: str) -> InvalidInputError:
    job_ids = re.findall(r'"job_id":\s*"([^"]+)"', text)
    return InvalidInputError(
        f"The job file {name} is damaged ({cause}). Restore it from a copy.{_mention(job_ids)}"
    )


def _mention(job_ids: list[str]) -> str:
    return f" Keep these Superstaq job ids: {' '.join(job_ids)}" if job_ids else ""


def _to_text(record: Record) -> str:
    """Returns JSON with a line for each batch and circuit. The job ids come first."""
    document = {"format": FORMAT, "version": VERSION} | record.model_dump()
    fields = (f'"{field}": {_line_by_line(value)}' for field, value in document.items())
    return "{\n" + ",\n".join(fields) + "\n}\n"


def _line_by_line(value: Any) -> str:
    if value and isinstance(value, dict):
        lines = (f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + "\n}"
    if value and isinstance(value, list):
        return "[\n" + ",\n".join(f"  {json.dumps(item)}" for item in value) + "\n]"
    return json.dumps(value)
