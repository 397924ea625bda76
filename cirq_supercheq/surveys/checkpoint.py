"""The checkpoint file of a survey. docs/simulation.md describes its format."""

import base64
import hashlib
import json
import os
import time
import zlib
from pathlib import Path
from typing import Any

import cirq
import numpy as np

from cirq_supercheq.encodings.random.stream import Seeds
from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError
from cirq_supercheq.foundation.files import write_atomically
from cirq_supercheq.foundation.values import short_name
from cirq_supercheq.surveys.overlaps.histogram import NUM_BINS
from cirq_supercheq.surveys.overlaps.tiles import PairSummary
from cirq_supercheq.surveys.tiling import Ledger
from cirq_supercheq.surveys.vectors import VectorSource

SAVE_INTERVAL_SECONDS = 2.0
_FORMAT = "supercheq-survey-checkpoint"
# Version 2 adds `histogram_error`. Where that is 0 we write version 1, which all releases read.
_VERSIONS = (1, 2)
_WAY_OUT = "It was left as it is. Name another checkpoint file, or delete this one to start again."


class Checkpoint:
    """The file in which one survey saves its progress. It refuses the file of any other survey."""

    def __init__(self, path: str | os.PathLike[str], source: VectorSource, digests: Seeds) -> None:
        """Takes a digest of each of the survey's files, in order and with the duplicates."""
        self._path = Path(path)
        self._settings = {"encoding": source.simulation.encoding, "noise": source.noise}
        self._identity = {
            **{name: _to_json(name, value) for name, value in self._settings.items()},
            "files_sha256": hashlib.sha256(digests.tobytes()).hexdigest(),
        }
        self._saved_at = time.monotonic()

    def load(self, num_files: int) -> Ledger | None:
        """Returns the saved ledger of `num_files` distinct files, or None if there is no file."""
        try:
            with self._path.open("rb") as stream:
                # A large file of another kind is not read to its end.
                text = stream.read() if stream.peek(1).startswith(b"{") else b""
        except FileNotFoundError:
            return None
        except OSError as error:
            raise FileAccessError(
                f"Cannot read the checkpoint {self._path}: {error.strerror}. Check the path."
            ) from error
        record = self._verified(text)
        self._require_same_survey(record)
        try:
            return _ledger(record, num_files)
        except (KeyError, TypeError, ValueError, zlib.error) as error:
            raise self._refusal("does not hold a consistent record") from error

    def save(self, ledger: Ledger) -> None:
        """Replaces the file, atomically."""
        # Ctrl-C can fall between the two steps of `Ledger.record`. The last save is then kept.
        if not ledger.is_consistent():
            return
        summary = ledger.summary
        record = {
            "format": _FORMAT,
            "version": 1,
            **self._identity,
            "tile_side": ledger.tile_side,
            "done": base64.b64encode(zlib.compress(np.packbits(ledger.done).tobytes())).decode(),
            "counts": summary.counts.tolist(),
            "largest": summary.largest,
            "pair": summary.pair,
            "least_purity": summary.least_purity,
        }
        if summary.histogram_error:
            record |= {"version": 2, "histogram_error": summary.histogram_error}
        write_atomically(self._path, json.dumps({**record, "sha256": _checksum(record)}) + "\n")
        self._saved_at = time.monotonic()

    def save_if_due(self, ledger: Ledger) -> None:
        """Saves, unless the last save was a moment ago."""
        if time.monotonic() - self._saved_at >= SAVE_INTERVAL_SECONDS:
            self.save(ledger)

    def _verified(self, text: bytes) -> dict[str, Any]:
        try:
            record: dict[str, Any] = json.loads(text)
        except (ValueError, RecursionError):
            raise self._refusal("is cut short, or is not a survey checkpoint") from None
        if record.get("format") != _FORMAT:
            raise self._refusal("is not a survey checkpoint")
        if record.get("version") not in _VERSIONS:
            raise InvalidInputError(
                f"The checkpoint {self._path} has format version {record.get('version')}, and "
                f"this release reads up to {_VERSIONS[-1]}. Upgrade cirq-supercheq to resume it."
            )
        checksum = record.pop("sha256", None)
        if checksum != _checksum(record):
            raise self._refusal("is damaged: its checksum does not match")
        return record

    def _require_same_survey(self, record: dict[str, Any]) -> None:
        for name, value in self._settings.items():
            if record.get(name) == self._identity[name]:
                continue
            # Values are compared too, since a later release may write one with more fields.
            try:
                saved = cirq.read_json(json_text=json.dumps(record[name]))
            except (KeyError, TypeError, ValueError):
                raise self._refusal(f"was made with another {name}") from None
            if saved != value:
                old, new = short_name(saved), short_name(value)
                raise self._refusal(f"was made with the {name} {old:.120}, not {new:.120}")
        if record.get("files_sha256") != self._identity["files_sha256"]:
            raise self._refusal("was made from other files, or from these in another order")

    def _refusal(self, reason: str) -> InvalidInputError:
        return InvalidInputError(f"The checkpoint {self._path} {reason}. {_WAY_OUT}")


def _to_json(name: str, value: object) -> Any:
    try:
        return json.loads(cirq.to_json(value))
    except (TypeError, ValueError) as error:
        raise InvalidInputError(
            f"A checkpoint records the {name} as Cirq JSON, which {type(value).__name__} lacks. "
            "Give it a `_json_dict_`, or run without a checkpoint."
        ) from error


def _checksum(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def _ledger(record: dict[str, Any], num_files: int) -> Ledger:
    side = record["tile_side"]
    if not isinstance(side, int) or side < 1 or side.bit_count() != 1:
        raise ValueError("The tile side is no power of two.")
    size = -(-num_files // side)
    packed = np.frombuffer(zlib.decompress(base64.b64decode(record["done"])), np.uint8)
    done = np.unpackbits(packed)[: size * size].reshape(size, size).astype(bool)
    pair = None if record["pair"] is None else (int(record["pair"][0]), int(record["pair"][1]))
    counts = np.array(record["counts"], np.int64).reshape(NUM_BINS)
    error = float(record["histogram_error"]) if record["version"] == 2 else 0.0
    largest, purity = float(record["largest"]), float(record["least_purity"])
    summary = PairSummary(counts, largest, pair, purity, error)
    ledger = Ledger(num_files, side, done, summary)
    if not ledger.is_consistent():
        raise ValueError("The counts do not match the finished tiles.")
    return ledger
