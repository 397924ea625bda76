"""Checking the arguments of a `Job`, and turning them into the fields of its `Request`."""

import hashlib
from collections.abc import Sequence
from typing import Any, Literal

from cirq_supercheq.encodings.encoding import Encoding, require_encoding
from cirq_supercheq.foundation.bits import Bits
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.progress import with_projection
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.jobs.job_plan import USUAL_SHOTS
from cirq_supercheq.jobs.superstaq.targets import check_target
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.swap import chosen_test
from supercheq_devices.device import CalibratedDevice

MAX_SHOTS = 10**9  # For each circuit. The fastest machine would take days for so many.
_MAX_FILES = 140  # All pairs of so many files make about 10,000 circuits.


def checked_names(names: Sequence[str] | None, num_files: int) -> list[str]:
    """Returns a name for each file, after checking that a job can take so many files."""
    if num_files < 2:
        raise InvalidInputError("There is only one file. Give at least two to compare.")
    if num_files > _MAX_FILES:
        raise TooLargeError(
            f"All pairs of {num_files:,} files are too many circuits for one job, which takes "
            f"at most {_MAX_FILES} files. Split the set, or simulate it with `survey`."
        )
    if names is None:
        return [f"file {i}" for i in range(num_files)]
    # A file's name need not be valid Unicode, but JSON must be.
    names = [str(name).encode(errors="backslashreplace").decode() for name in names]
    if len(names) != num_files:
        raise InvalidInputError(
            f"There are {num_files} files but {counted(len(names), 'name')}. Give one for each."
        )
    return names


def requested_fields(
    encoding: Encoding | None,
    files: Sequence[Bits],
    *,
    has_path: bool,
    target: str | None,
    method: str | None,
    device: CalibratedDevice | None,
    shots: int | Literal["auto"] | None,
    test: RefereeTest | None,
    twirls: int | None,
    decouple: bool | None,
) -> dict[str, Any]:
    """Returns the fields of a `Request`, with None for each that the job is to choose."""
    check_target(target, method, device)
    if not isinstance(decouple, bool | None):
        raise InvalidInputError(f"decouple must be True, False or None, not {decouple!r:.60}.")
    if device is None and (decouple or (decouple is False and target)):
        raise InvalidInputError("`decouple` applies only to circuits compiled here. Give a device.")
    if target is not None and not has_path:
        raise InvalidInputError("A Superstaq job needs a job file to keep its ids. Pass `path`.")
    if shots is None:
        shots = "auto" if encoding is None else USUAL_SHOTS
    if twirls is not None and require_int("twirls", twirls, 1) > 1 and target and not device:
        raise InvalidInputError("Superstaq's compiler could undo a twirl. Give a device too.")
    return {
        "encoding": None if encoding is None else require_encoding(encoding),
        "test": chosen_test(test),
        "target": target,
        "method": method,
        "device": None if device is None else device.name,
        "shots": None if shots == "auto" else require_int("shots", shots, 1, MAX_SHOTS),
        "twirls": twirls,
        "decouple": decouple,
        "num_bits": [file.num_bits for file in files],
        "digest": _digest(files),
    }


def _digest(files: Sequence[Bits]) -> str:
    """Returns one hash over all the files, by which a resumed job recognises them."""
    digest, report = hashlib.sha256(), with_projection(None, "Reading these files")
    done, total = 0, sum(file.num_bits for file in files)
    for file in files:
        digest.update(file.num_bits.to_bytes(8))
        for chunk in file.chunks():
            digest.update(chunk)
            report(done := done + 8 * len(chunk), total)
    return digest.hexdigest()
