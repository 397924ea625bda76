"""The job file: its schema, its JSON text, earlier versions, and its lock."""

from cirq_supercheq.jobs.job_file.locking import JobFile
from cirq_supercheq.jobs.job_file.record import (
    MAX_CIRCUITS,
    ApiVersion,
    Batch,
    CircuitRecord,
    Extension,
    Record,
    Request,
    Status,
    is_billed,
    look_number,
    name_in_look,
    require_storable,
)
from cirq_supercheq.jobs.job_file.text import read_record

__all__ = [
    "MAX_CIRCUITS",
    "ApiVersion",
    "Batch",
    "CircuitRecord",
    "Extension",
    "JobFile",
    "Record",
    "Request",
    "Status",
    "is_billed",
    "look_number",
    "name_in_look",
    "read_record",
    "require_storable",
]
