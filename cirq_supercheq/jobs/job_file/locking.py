"""Sharing a job file between processes, so that none overwrites another's job ids or counts."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import filelock

from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError, UnavailableError
from cirq_supercheq.foundation.files import write_atomically
from cirq_supercheq.jobs.job_file.record import Record
from cirq_supercheq.jobs.job_file.text import job_id_reminder, parse_record, read_text, to_text

_LOCK_SECONDS = 120


class JobFile:
    """A record and the file that backs it, if any. Change it only inside `editing`."""

    def __init__(
        self, path: str | os.PathLike[str] | None, record: Record, error: float | None = None
    ) -> None:
        """Reads the job at `path` if there is one, and otherwise starts from `record`.

        If `error` is smaller than the stored error, it replaces that.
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
        """Writes the record. If that fails, the error lists the job ids that would be lost."""
        if self.path is None or (text := to_text(self.record)) == self._on_disk:
            return
        try:
            write_atomically(self.path, text)
        except FileAccessError as error:
            raise FileAccessError(f"{error}{job_id_reminder(self.record.job_ids)}") from error
        self._on_disk = text

    def reload(self) -> None:
        """Reads what other processes have saved. A different job that has begun is refused."""
        if self.path is None or not self.path.exists():
            self._on_disk = None
            return
        if (text := read_text(self.path)) == self._on_disk:
            return
        stored = parse_record(str(self.path), text)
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
