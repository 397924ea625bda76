"""Circuits for the eye: text folded to a terminal's width, and pictures."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import cirq

from cirq_supercheq.foundation.figures import COLOURS, saved_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A picture's unit of length is the distance between two wires.
_INCHES = 0.36
_CHARACTER = 0.2
_FONT_SIZE = 8
_BOX = 0.7
_GAP = 0.25
_NARROWEST_ROW = 36
_CONTROL, _TARGET = "@", "(+)"


class _Gate(NamedTuple):
    """The symbol on each wire of an operation. A joint gate is one box over all of them."""

    symbols: Mapping[int, str]
    is_joint: bool

    @property
    def width(self) -> float:
        return max(map(_width, self.symbols.values()))


def folded(diagram: str, columns: int) -> str:
    """Returns a text diagram in blocks of at most `columns`, cut between gates and labelled again.

    >>> print(folded("0: ───H───T───S───", 14))
    0: ───H───T──
    <BLANKLINE>
    0: ─S───
    """
    width = max(map(len, diagram.split("\n")))
    lines = [line.ljust(width) for line in diagram.split("\n")]
    margin = min(line.index("─") for line in lines if "─" in line)
    is_bare = [set(column) <= {"─", " "} for column in zip(*lines, strict=True)]
    cuts = [x for x in range(margin + 1, width) if is_bare[x - 1] and is_bare[x]] + [width]
    blocks, start = [], margin
    while not all(is_bare[start:]):
        later = [cut for cut in cuts if not all(is_bare[start:cut])]
        end = max((cut for cut in later if margin + cut - start <= columns), default=later[0])
        blocks.append("\n".join((line[:margin] + line[start:end]).rstrip() for line in lines))
        start = end
    return "\n\n".join(blocks)


def save_picture(circuit: cirq.Circuit, title: str, path: Path, form: str) -> None:
    """Draws a circuit in as many rows as keep the picture near the shape of a page."""
    qubits = sorted(circuit.all_qubits())
    columns = _columns(circuit, qubits)
    pitch = len(qubits) + 1
    length = sum(map(_column_width, columns))
    rows = list(_rows(columns, max(_NARROWEST_ROW, (1.4 * length * pitch) ** 0.5)))
    margin = 0.6 + _CHARACTER * max(len(str(qubit)) for qubit in qubits)
    right = max(_CHARACTER * len(title), *(_GAP + sum(map(_column_width, row)) for row in rows))
    bottom = pitch * len(rows) - 1
    size = (_INCHES * (margin + right + 0.5), _INCHES * (bottom + 1.8))
    with saved_figure(path, size, form) as figure:
        figure.set_layout_engine("none")
        ax = figure.add_axes((0, 0, 1, 1), xlim=(-margin, right + 0.5), ylim=(bottom, -1.8))
        ax.set_axis_off()
        _write(ax, 0, -1.1, title, "left")
        for number, row in enumerate(rows):
            _draw_row(ax, row, qubits, top=number * pitch)


def _columns(circuit: cirq.Circuit, qubits: Sequence[cirq.Qid]) -> list[list[_Gate]]:
    """Places each gate in the first column that is free on every wire that it crosses."""
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    next_free = [0] * len(qubits)
    columns: list[list[_Gate]] = []
    for operation in circuit.all_operations():
        wires = [wire_of[qubit] for qubit in operation.qubits]
        crossed = range(min(wires), max(wires) + 1)
        column = max(next_free[wire] for wire in crossed)
        next_free[crossed.start : crossed.stop] = [column + 1] * len(crossed)
        if column == len(columns):
            columns.append([])
        columns[column].append(_gate(operation, wires, is_adjacent=len(crossed) == len(wires)))
    return columns


def _gate(operation: cirq.Operation, wires: Sequence[int], *, is_adjacent: bool) -> _Gate:
    if isinstance(operation.gate, cirq.MatrixGate):
        symbols = ["U"] * len(wires)
    elif operation.gate == cirq.CX:
        symbols = [_CONTROL, _TARGET]
    else:
        arguments = cirq.CircuitDiagramInfoArgs.UNINFORMED_DEFAULT.with_args(precision=2)
        info = cirq.circuit_diagram_info(operation, arguments, None)
        symbols = [str(operation.gate)] * len(wires) if info is None else [*info.wire_symbols]
        if info is not None and info.exponent != 1:
            symbols[-1] += f"^{info.exponent:.2g}"
    # Cirq numbers the further wires of a gate that has one name: "#2", "#3" and so on.
    symbols = [symbols[0] if symbol.startswith("#") else symbol for symbol in symbols]
    is_joint = is_adjacent and len(set(symbols)) == 1 and symbols[0] != _CONTROL
    return _Gate(dict(zip(wires, symbols, strict=True)), is_joint)


def _rows(columns: Sequence[list[_Gate]], width: float) -> Iterator[list[list[_Gate]]]:
    ends = itertools.accumulate(map(_column_width, columns))
    for _, row in itertools.groupby(zip(ends, columns, strict=True), lambda end: end[0] // width):
        yield [column for _, column in row]


def _draw_row(ax: "Axes", row: Sequence[list[_Gate]], qubits: Sequence[cirq.Qid], top: int) -> None:
    from matplotlib.collections import LineCollection, PatchCollection
    from matplotlib.patches import Circle, Patch, Rectangle

    links, dots, crosses = [], [], []
    shapes: list[Patch] = []
    left = _GAP / 2
    for column in row:
        x = left + _column_width(column) / 2
        left += _column_width(column)
        for gate in column:
            low, high = top + min(gate.symbols), top + max(gate.symbols)
            links.append([(x, low), (x, high)])
            parts = [(top + wire, top + wire, text) for wire, text in gate.symbols.items()]
            for first, last, symbol in [(low, high, parts[0][2])] if gate.is_joint else parts:
                if symbol == _CONTROL:
                    dots.append((x, first))
                elif symbol == _TARGET:
                    shapes.append(Circle((x, first), 0.22))
                    crosses.append((x, first))
                else:
                    corner = (x - _width(symbol) / 2, first - _BOX / 2)
                    shapes.append(Rectangle(corner, _width(symbol), last - first + _BOX))
                    _write(ax, x, (first + last) / 2, symbol, "center")
    for wire, qubit in enumerate(qubits):
        _write(ax, -0.2, top + wire, str(qubit), "right")
    ink = COLOURS[0]
    ax.hlines(range(top, top + len(qubits)), 0, left + _GAP / 2, "0.55", linewidth=0.8, zorder=0)
    ax.add_collection(LineCollection(links, colors=ink, linewidth=1.1, zorder=1))
    ax.add_collection(PatchCollection(shapes, facecolor="white", edgecolor=ink, zorder=2))
    for points, marker, size in ((dots, "o", 5), (crosses, "+", 11)):
        ax.plot([x for x, _ in points], [y for _, y in points], marker, color=ink, markersize=size)


def _write(ax: "Axes", x: float, y: float, text: str, align: str) -> None:
    ax.text(x, y, text, ha=align, va="center", family="monospace", size=_FONT_SIZE)


def _width(symbol: str) -> float:
    if symbol in (_CONTROL, _TARGET):
        return 0.3
    return max(_BOX, _CHARACTER * len(symbol) + 0.2)


def _column_width(column: Sequence[_Gate]) -> float:
    return _GAP + max(gate.width for gate in column)
