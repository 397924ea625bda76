"""The paper's proposal that fingerprinting be a first job for fault-tolerant machines."""

from collections.abc import Iterable, Iterator

import pandas as pd

from cirq_supercheq.classical.row_column import RowColumnProtocol
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.sizes import counted, format_count, format_duration
from cirq_supercheq.link.link import Link
from cirq_supercheq.planning.break_even import find_break_even
from cirq_supercheq.planning.plan import plan
from cirq_supercheq.planning.plan_tables import aligned
from cirq_supercheq.planning.surface_code import require_within_model
from cirq_supercheq.studies.study import Claim, Study

_MIB, _ERROR = 8 << 20, 1e-6
# What we take "early" to mean, in physical qubits. The paper gives no figure.
_EARLY_MACHINE = 1_000_000


def break_even_by_link(
    link_errors: Iterable[float] = (0.001, 0.01, 0.03), physical_error: float = 1e-3
) -> Study:
    """Returns the smallest file and machine for which fingerprints beat the row-column protocol.

    Args:
        link_errors: The links to try. One on which nothing wins has no row.
        physical_error: The error rate of the machine's gates.

    Raises:
        InvalidInputError: If an error rate is out of range, or nothing wins on any of the links.
    """
    physical_error, rows = require_within_model(physical_error, _ERROR), []
    for link in map(Link, link_errors):
        found = find_break_even(link, _ERROR, physical_error)
        if found and found.machine and found.smallest_machine and found.smallest_machine_bits:
            rows.append(
                {
                    "link_error": link.error,
                    "first_bytes": found.num_bits // 8,
                    "first_qubits": found.machine.physical_qubits,
                    "smallest_bytes": found.smallest_machine_bits // 8,
                    "smallest_qubits": found.smallest_machine.physical_qubits,
                    "smallest_seconds": found.smallest_machine.prepare_seconds,
                }
            )
    if not rows:
        raise InvalidInputError("Nothing wins on these links. Try an error of 0.03 or less.")
    data = pd.DataFrame(rows).sort_values("link_error", ignore_index=True)
    return Study(
        title="A first job for fault-tolerant machines?",
        method=f"Estimated for the surface code at a physical error of {physical_error:g}, from "
        f"a published model, for a chance of at most {_ERROR:g} of a wrong verdict. A fingerprint "
        "wins if it takes fewer qubits than the row-column protocol takes bits. Winning narrowly "
        "needs a nearly faultless sender, so the smallest machine that wins is one for a larger "
        "file. We try files of up to 32 times the size of the first that wins.",
        data=data,
        claims=tuple(_claims(data, physical_error)),
        listings={"Break-even": _table(data)},
    )


def _table(data: pd.DataFrame) -> str:
    rows: list[tuple[str, ...]] = [
        ("link", "first win,", "its machine,", "smallest machine,", "its file,", "its time"),
        ("error", "bytes", "physical qubits", "physical qubits", "bytes", "to prepare"),
    ]
    for row in data.itertuples():
        counts = (row.first_bytes, row.first_qubits, row.smallest_qubits, row.smallest_bytes)
        time = format_duration(row.smallest_seconds)
        rows.append((f"{row.link_error:g}", *map(format_count, counts), time))
    return aligned(rows)


def _claims(data: pd.DataFrame, physical_error: float) -> Iterator[Claim]:
    best = data.loc[data.smallest_qubits.idxmin()]
    yield Claim(
        "Fingerprinting is a job for early fault-tolerant machines.",
        f"The code fingerprint wins from an estimated {best.smallest_qubits:,.0f} physical qubits, "
        f"on {best.smallest_bytes:,.0f} bytes over a link with error {best.link_error:g}. We take "
        f'"early" to mean under {_EARLY_MACHINE:,}.',
        best.smallest_qubits < _EARLY_MACHINE,
    )
    costs = plan(_MIB, _ERROR, physical_error=physical_error)
    graph, code = (costs.machines[name][0] for name in ("graph", "code"))
    yield Claim(
        "Graph fingerprints suit them best, since Clifford gates need no distillation.",
        f"For 1 MiB over a perfect link, a graph takes {graph.physical_qubits:,} physical qubits "
        f"and sends {graph.link_qubits:,} qubits against {costs['row-column'].sent:,} bits. The "
        f"code fingerprint takes {code.physical_qubits:,}, distillation included, and sends "
        f"{code.link_qubits:,}.",
        graph.physical_qubits < code.physical_qubits,
    )
    yield Claim(
        "No classical fingerprint of about sqrt(N) bits is known to update at a constant cost.",
        f"A flipped bit changes {counted(costs['row-column'].update, 'element')} of the row-column "
        "message. Its error bound then holds only if whoever chose the update saw no earlier "
        "message. A quantum fingerprint that is kept and updated needs no such condition.",
        not RowColumnProtocol.incremental,
    )
