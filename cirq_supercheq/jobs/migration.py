"""Bringing the document of an earlier job file up to the current format."""

import re
from typing import Any

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.experiment.account import Gates, Noise, NoiseAccount, Twirl
from cirq_supercheq.experiment.accounting import account_of_service

# Version 2 named what it took a sampler's noise to be. "twirled" was for each shot.
_NOISE_OF_VERSION_2 = {
    "none": Noise.NONE,
    "pauli": Noise.PAULI,
    "twirled": Noise.ANY,
    "other": Noise.ANY,
}
_SOURCE_OF_IMPORTS = "counts supplied for exported circuits"


def from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Returns a document of version 1 as one of version 2."""
    # These samplers ran untwirled, under noise that is known to break the bound for "equal".
    is_unbounded = re.search(r"NoisySampler\((Coherent|Thermal)Noise", str(document.get("source")))
    # Its probes compare a file with itself, one bit flipped, and so have no known answer.
    return document | {"answers": {}} | ({"noise": "other"} if is_unbounded else {})


def from_version_2(document: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """Returns a document of version 2 as one of version 3 but for its account, and its `noise`."""
    rest = {field: value for field, value in document.items() if field != "noise"}
    added = {
        "planned_in": 2 if document.get("answers") else 1,
        "is_imported": document.get("source") == _SOURCE_OF_IMPORTS,
    }
    return rest | added, str(document.get("noise"))


def account_of_version_2(
    noise: str,
    encoding: Encoding,
    target: str | None,
    method: str | None,
    device: str | None,
    twirls: int,
) -> NoiseAccount:
    """Returns the account of an earlier job, from its `noise` and the fields of its request.

    It is never a checked one, since those releases knew a sampler and a device by name alone.
    """
    kind = _NOISE_OF_VERSION_2.get(noise, account_of_service(target, method, None).noise)
    # Of the devices in those releases, only Sqale was given Clifford gates as other pulses.
    if encoding.is_clifford and not (device or "").startswith("sqale"):
        gates = Gates.CLIFFORD
    else:
        gates = Gates.AS_WRITTEN if device is None else Gates.OTHER
    return NoiseAccount(
        noise=kind,
        twirls_each_shot=noise == "twirled",
        gates=gates,
        twirl=Twirl.GATES_ONLY if twirls > 1 else Twirl.NONE,
        can_mitigate=kind not in (Noise.NONE, Noise.PAULI),
    )
