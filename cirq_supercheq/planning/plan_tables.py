"""A plan as tables that fit a terminal of 80 columns."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding
from cirq_supercheq.foundation.sizes import format_count
from cirq_supercheq.planning.costs import Cost
from cirq_supercheq.planning.surface_code import SurfaceCodeEstimate

COLUMNS = 80
_TRADES = 5
_TIME_UNITS = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}


def traffic_table(costs: Sequence[Cost], *, is_over_link: bool = False) -> str:
    """Returns what each protocol sends, with notes on assumptions and on what was ruled out."""
    rows = [
        (
            cost.name + "*" * bool(cost.excluded),
            *map(format_count, (cost.size, cost.copies, cost.sent)),
            cost.unit,
            "-" if cost.classical else _short(cost.gates),
            _short(cost.update),
            cost.guarantee.split()[0],
        )
        for cost in costs
    ]
    notes: dict[str, list[str]] = {}
    for cost in costs:
        if not cost.proven:
            notes.setdefault(cost.guarantee, []).append(cost.name)
    for cost in costs:
        if cost.excluded:
            notes.setdefault(f"ruled out, {cost.excluded}", []).append(f"{cost.name}*")
        if cost.link_code:
            notes.setdefault(cost.link_code, []).append(cost.name)
    notes["after a flip, proven only if no update is chosen with a message in view"] = [
        "row-column"
    ]
    if is_over_link:
        notes["no bound over a link, or no verdict over this one"] = ["left out"]
    else:
        notes["the Haar width, at the depth that sufficed for 9 qubits"] = ["neutral-atom"]
    notes["the gates for one copy, or the classical operations, after a bit flips"] = ["a flip"]
    header = ("protocol", "a copy", "copies", "sent", "unit", "gates", "a flip", "bound")
    lines = (_wrapped(f"{', '.join(names)}: {note}.") for note, names in notes.items())
    return "\n".join([_aligned([header, *rows]), "", *lines])


def gate_table(costs: Iterable[Cost]) -> str:
    """Returns the Clifford gates and Toffolis of the incremental fingerprints."""
    rows: list[Sequence[str]] = [
        ("", "", "digit", "prepare:", "prepare:", "a flip:", "a flip:"),
        ("protocol", "order", "bits", "Cliffords", "Toffolis", "Cliffords", "Toffolis"),
    ]
    for cost in costs:
        if isinstance(encoding := cost.encoding, PolynomialEncoding):
            counts = (cost.cliffords, cost.toffolis, cost.update_cliffords, cost.update_toffolis)
            figures = (encoding.order, encoding.digit_bits, *counts)
            rows.append((cost.name, *(format_count(figure or 0) for figure in figures)))
    title = "The most gates for one copy of each incremental fingerprint, one flip at a time:"
    return f"{title}\n\n{_aligned(rows)}" if rows[2:] else ""


def machine_table(
    machines: Mapping[str, SurfaceCodeEstimate], classical: Cost, physical_error: float
) -> str:
    """Returns the error-corrected machines, beside what a classical protocol sends."""
    rows = [("protocol", "distance", "at a party", "prepare", "a flip", "on the link")]
    rows += [
        (
            name,
            format_count(machine.distance),
            _short(machine.physical_qubits),
            format_duration(machine.prepare_seconds),
            format_duration(machine.update_seconds),
            _short(machine.link_qubits),
        )
        for name, machine in machines.items()
    ]
    rows.append((classical.name, "-", "-", "-", "-", f"{_short(classical.sent)} bits"))
    title = (
        f"An estimate for the surface code at a physical error of {physical_error:g}, in physical "
        "qubits and for all the copies, of which a few may be faulty:"
    )
    return f"{_wrapped(title, indent='')}\n\n{_aligned(rows)}"


def trade_table(machines: Sequence[SurfaceCodeEstimate]) -> str:
    """Returns a few of the machines for the code fingerprint, from the smallest to the fastest."""
    if not machines:
        return ""
    shown = dict.fromkeys(machines[i * (len(machines) - 1) // _TRADES] for i in range(_TRADES + 1))
    rows: list[Sequence[str]] = [
        ("at a party", "prepare", "logical", "distance", "ANDs a copy", "faulty", "on the link")
    ]
    rows += [
        (
            _short(machine.physical_qubits),
            format_duration(machine.prepare_seconds),
            *map(_short, (machine.logical_qubits, machine.distance, machine.ands)),
            f"{100 * machine.fault:g}%",
            _short(machine.link_qubits),
        )
        for machine in shown
    ]
    title = "With more ancillas the code fingerprint takes less time:"
    return f"{title}\n\n{_aligned(rows)}"


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gap = " " * (2 if sum(widths) + 2 * (len(widths) - 1) <= COLUMNS else 1)
    return "\n".join(
        gap.join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def _wrapped(text: str, indent: str = "  ") -> str:
    return textwrap.fill(text, COLUMNS, subsequent_indent=indent, break_on_hyphens=False)


def _short(count: int) -> str:
    return f"{count:,}" if count < 10**6 else _three_figures(count)


def format_duration(seconds: float) -> str:
    """Returns a time to three figures, in a unit from microseconds to years."""
    unit, size = next((u for u in _TIME_UNITS.items() if seconds >= u[1]), ("us", 1e-6))
    return f"{_three_figures(seconds / size)} {unit}"


def _three_figures(value: float) -> str:
    text = f"{value:.3g}" if value < 1000 else f"{value:.2e}"
    return text.replace("e+0", "e").replace("+", "")
