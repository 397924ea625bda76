"""Bringing the document of an earlier job file up to the current format."""

import re
from typing import Any

from cirq_supercheq.experiment.account import Gates, Noise, NoiseAccount, Twirl
from cirq_supercheq.experiment.accounting import account_of_service
from cirq_supercheq.jobs.job_file.record import Record, Request

# The values of version 2's `noise` field. "twirled" meant a new twirl for each shot.
_NOISE_OF_VERSION_2 = {
    "none": Noise.NONE,
    "pauli": Noise.PAULI,
    "twirled": Noise.ANY,
    "other": Noise.ANY,
}
_SOURCE_OF_IMPORTS = "counts supplied for exported circuits"


def migrated(document: dict[str, Any], version: int) -> Record:
    """Returns the record in a document of format version 1 or 2."""
    if version == 1:
        document = _as_version_2(document)
    kept = {field: value for field, value in document.items() if field != "noise"}
    added = {
        "planned_in": 2 if document.get("answers") else 1,
        "is_imported": document.get("source") == _SOURCE_OF_IMPORTS,
    }
    record = Record.model_validate(kept | added)
    record.account = _account_of_version_2(str(document.get("noise")), record.request)
    return record


def _as_version_2(document: dict[str, Any]) -> dict[str, Any]:
    """Returns a document of version 1 as one of version 2."""
    # These samplers ran untwirled, under noise that is known to break the bound for "equal".
    is_unbounded = re.search(r"NoisySampler\((Coherent|Thermal)Noise", str(document.get("source")))
    # Its probes compare a file with itself, one bit flipped, and so have no known answer.
    return document | {"answers": {}} | ({"noise": "other"} if is_unbounded else {})


def _account_of_version_2(noise: str, request: Request) -> NoiseAccount:
    """Returns what is known of an earlier job's machine, from its `noise` field and its request.

    `is_checked` stays false, since those releases stored only the names of a sampler and a device.
    """
    of_service = account_of_service(request.target, request.method, None)
    kind = _NOISE_OF_VERSION_2.get(noise, of_service.noise)
    # Those releases compiled Clifford gates to non-Clifford pulses on Sqale, and nowhere else.
    if request.encoding.is_clifford and not (request.device or "").startswith("sqale"):
        gates = Gates.CLIFFORD
    else:
        gates = Gates.AS_WRITTEN if request.device is None else Gates.OTHER
    return NoiseAccount(
        noise=kind,
        twirls_each_shot=noise == "twirled",
        gates=gates,
        twirl=Twirl.GATES_ONLY if request.twirls > 1 else Twirl.NONE,
        can_mitigate=kind not in (Noise.NONE, Noise.PAULI),
    )
