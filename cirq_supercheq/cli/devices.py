"""`supercheq devices`: the hardware that circuits can be compiled for."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cirq_supercheq.cli.options import AsJson
from cirq_supercheq.cli.output import print_json, print_text
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.figures import saved_axes
from cirq_supercheq.foundation.printing import printable

if TYPE_CHECKING:
    from supercheq_devices.device import CalibratedDevice


def command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="A device or a calibration file to show in full."),
    ] = None,
    draw: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw that device in a PNG, SVG or PDF.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the devices that --device takes, or show one.

    One device is shown with its error rates and timings, and the source of each.

    Example: supercheq devices algiers --draw algiers.png
    """
    from supercheq_devices.machines.catalogue import BUILT_IN_NAMES, NAME_FORMS, device_named
    from supercheq_devices.machines.summary import summarise

    if name is None:
        if draw is not None:
            raise InvalidInputError("--draw needs a device. Name one, such as algiers.")
        summaries = [summarise(device_named(name)) | {"name": name} for name in BUILT_IN_NAMES]
        if as_json:
            print_json(summaries)
        else:
            _print_table([_HEADINGS, *map(_row, summaries)])
            print_text(f"\nErrors are medians. --device takes {NAME_FORMS}.")
        return

    device = device_named(name)
    if draw is not None:
        with saved_axes(draw, size=(9, 6)) as ax:
            device.draw(ax)
    if as_json:
        print_json(summarise(device))
    else:
        _print_details(device, summarise(device))


_HEADINGS = ("device", "qubits", "couplers", "2-qubit error", "readout error", "native gates")


def _row(summary: dict[str, Any]) -> tuple[str, ...]:
    return (
        summary["name"],
        str(summary["qubits"]),
        str(summary["couplers"]),
        f"{summary['operations']['two-qubit gate']['error']:.2%}",
        f"{summary['operations']['readout']['error']:.2%}",
        ", ".join(summary["native_gates"]),
    )


def _print_details(device: "CalibratedDevice", summary: dict[str, Any]) -> None:
    print_text(printable(str(device)) + "\n")
    _print_table(
        [("median", "error", "time")]
        + [
            (kind, f"{figures['error']:.3%}", _format_time(figures["ns"]))
            for kind, figures in summary["operations"].items()
        ]
        + [(name.upper(), "", _format_time(summary[f"{name}_ns"])) for name in ("t1", "t2")]
    )
    print()
    for figure, source in summary["sources"].items():
        print_text(printable(f"{figure}: {source}"), hanging=2)


def _print_table(rows: Sequence[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print_text("  ".join(map(str.ljust, row, widths)).rstrip())


def _format_time(nanoseconds: float) -> str:
    for unit, size in (("s", 1e9), ("ms", 1e6), ("us", 1e3)):
        if nanoseconds >= size:
            return f"{nanoseconds / size:.4g} {unit}"
    return f"{nanoseconds:.4g} ns"
