"""A plan as tables that fit a terminal of 80 columns."""

from collections.abc import Iterable, Mapping, Sequence

from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding
from cirq_supercheq.encodings.random.brickwork import BrickworkEncoding
from cirq_supercheq.encodings.random.haar import HaarEncoding
from cirq_supercheq.encodings.random.neutral_atom import NeutralAtomEncoding
from cirq_supercheq.foundation.printing import wrapped
from cirq_supercheq.foundation.sizes import format_count, format_duration, three_figures
from cirq_supercheq.foundation.values import arguments_of
from cirq_supercheq.link.codes import BARE
from cirq_supercheq.planning.costs import Cost
from cirq_supercheq.planning.surface_code import SurfaceCodeEstimate

COLUMNS = 80
_MACHINES_SHOWN = 6
# The attributes of an encoding that a plan chooses, with the options of `supercheq compare`.
_OPTIONS = {
    "order": "--order",
    "digit_bits": "--digit-bits",
    "field_bits": "--field-bits",
    "num_qubits": "--qubits",
    "connectivity": "--connectivity",
}


def traffic_table(costs: Sequence[Cost]) -> str:
    """Returns what each protocol sends, and the work that it takes."""
    unit_width = max(len(cost.unit) for cost in costs)
    rows = [
        ("", "size of", "", "", "gates to", "work to", "error"),
        ("protocol", "a copy", "copies", "sent in all", "prepare", "update", "bound"),
    ]
    rows += [
        (
            f"{cost.name}*" if cost.excluded else cost.name,
            format_count(cost.size),
            format_count(cost.copies),
            f"{format_count(cost.sent)} {cost.unit:<{unit_width}}",
            "-" if cost.classical else _short(cost.gates),
            _short(cost.update),
            cost.guarantee.split()[0],
        )
        for cost in costs
    ]
    return aligned(rows)


def traffic_notes(costs: Sequence[Cost], *, is_over_link: bool = False) -> str:
    """Returns the notes under `traffic_table`: assumptions, sizing, and what was ruled out."""
    names_by_note: dict[str, list[str]] = {}
    for cost in costs:
        if not cost.proven:
            names_by_note.setdefault(cost.guarantee, []).append(cost.name)
    for cost in costs:
        if cost.excluded:
            names_by_note.setdefault(f"ruled out, {cost.excluded}", []).append(f"{cost.name}*")
        if cost.link_code:
            note = "sent with no link code" if cost.link_code == BARE else cost.link_code
            names_by_note.setdefault(note, []).append(cost.name)
    notes = [f"{', '.join(names)}: {note}." for note, names in names_by_note.items()]
    if not is_over_link:
        notes.append(
            "haar, brickwork: as wide as the paper's theorems need to keep all files of this "
            "length apart at once. neutral-atom has haar's width, at the depth that sufficed for 9 "
            f"qubits. By default `compare` gives the three {HaarEncoding().num_qubits}, "
            f"{BrickworkEncoding().num_qubits} and {NeutralAtomEncoding().num_qubits} qubits at "
            "any length, which is enough unless the files were picked to collide."
        )
    notes.append(
        "row-column: after an update, proven only if whoever chose it saw no earlier message."
    )
    if is_over_link:
        notes.append("Left out: protocols that would get no proven verdict over this link.")
    notes.append(
        "Gates and work are for one copy. An update follows one flipped bit of the file, and its "
        "work is gates or classical operations."
    )
    return wrapped("\n".join(notes), COLUMNS, hanging=2)


def how_to_run(costs: Iterable[Cost], *, is_over_link: bool = False) -> str:
    """Returns the options of `supercheq compare` for each row that needs more than its name."""
    lines = []
    for cost in costs:
        name, _, test = cost.name.partition("+")
        chosen = arguments_of(cost.encoding)
        options = [f"{option} {chosen[key]}" for key, option in _OPTIONS.items() if chosen.get(key)]
        if test:
            options.append(f"--test {test}")
        if options and name != "brickwork":
            lines.append(f"  --encoding {name} {' '.join(options)}")
    title = "To run a row, give its name to `supercheq compare --encoding`, with the same --error"
    if is_over_link:
        title += " and, unless it is classical, the same link."
    else:
        title += ". The brickwork row is too deep to run, and others may be too large to simulate."
    if not lines:
        return wrapped(title, COLUMNS)
    return "\n".join([wrapped(f"{title} These need more options:", COLUMNS), "", *lines])


def gate_table(costs: Iterable[Cost]) -> str:
    """Returns the Clifford gates and Toffolis of the incremental fingerprints."""
    rows: list[Sequence[str]] = [
        ("", "Cliffords", "Toffolis", "Cliffords", "Toffolis"),
        ("protocol", "to prepare", "to prepare", "to update", "to update"),
    ]
    for cost in costs:
        if isinstance(cost.encoding, PolynomialEncoding):
            counts = (cost.cliffords, cost.toffolis, cost.update_cliffords, cost.update_toffolis)
            rows.append((cost.name, *(format_count(count or 0) for count in counts)))
    title = "The most elementary gates for one copy of each incremental fingerprint:"
    return f"{title}\n\n{aligned(rows)}" if rows[2:] else ""


def machine_table(
    machines: Mapping[str, SurfaceCodeEstimate], classical: Cost, physical_error: float
) -> str:
    """Returns the error-corrected machines, beside what a classical protocol sends."""
    rows = [
        ("", "physical", "code", "time to", "time to", "qubits"),
        ("protocol", "qubits", "distance", "prepare", "update", "sent"),
    ]
    rows += [
        (
            name,
            _short(machine.physical_qubits),
            format_count(machine.distance),
            format_duration(machine.prepare_seconds),
            format_duration(machine.update_seconds),
            _short(machine.link_qubits),
        )
        for name, machine in machines.items()
    ]
    rows.append((classical.name, "-", "-", "-", "-", f"{_short(classical.sent)} bits"))
    title = (
        "An estimate of one party's surface-code machine, at a physical error of "
        f"{physical_error:g}. Times are for all the copies. Where a few copies may be faulty, "
        "more are sent than above:"
    )
    return f"{wrapped(title, COLUMNS)}\n\n{aligned(rows)}"


def trade_table(machines: Sequence[SurfaceCodeEstimate]) -> str:
    """Returns a few of the machines for the code fingerprint, from the smallest to the fastest."""
    if not machines:
        return ""
    places = (i * (len(machines) - 1) // (_MACHINES_SHOWN - 1) for i in range(_MACHINES_SHOWN))
    rows: list[Sequence[str]] = [
        ("physical", "time to", "logical", "code", "AND gates", "faulty", "qubits"),
        ("qubits", "prepare", "qubits", "distance", "per copy", "copies", "sent"),
    ]
    rows += [
        (
            _short(machine.physical_qubits),
            format_duration(machine.prepare_seconds),
            *map(_short, (machine.logical_qubits, machine.distance, machine.ands)),
            f"{100 * machine.fault:g}%",
            _short(machine.link_qubits),
        )
        for machine in dict.fromkeys(machines[place] for place in places)
    ]
    title = "A larger machine prepares the code fingerprint in less time:"
    return f"{title}\n\n{aligned(rows)}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Returns a table with its first column flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gap = " " * (2 if sum(widths) + 2 * (len(widths) - 1) <= COLUMNS else 1)
    return "\n".join(
        gap.join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def _short(count: int) -> str:
    """Returns a count in at most 7 characters."""
    return f"{count:,}" if count < 10**6 else three_figures(count)
