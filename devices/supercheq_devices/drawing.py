"""A picture of a device's qubits and couplers."""

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import cirq
import networkx as nx
import numpy as np

from cirq_supercheq.foundation.printing import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_couplers(
    couplers: nx.Graph,
    positions: Mapping[cirq.Qid, tuple[float, float]],
    title: str,
    ax: "Axes | None",
) -> "Axes":
    """Draws labelled qubits joined by couplers whose colour is their "error"."""
    import matplotlib.pyplot as plt
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import PercentFormatter

    if ax is None:
        _, ax = plt.subplots(figsize=(9, 6), layout="constrained")
    edges = list(couplers.edges(data="error"))
    lines = LineCollection([(positions[a], positions[b]) for a, b, _ in edges], linewidths=3)
    errors = [error for _, _, error in edges]
    if len(set(errors)) > 1:
        lines.set_array(errors)
        ax.figure.colorbar(
            lines, ax=ax, label="two-qubit error", format=PercentFormatter(1), shrink=0.7
        )
    elif errors:
        title += f" (two-qubit error {errors[0]:.2%})"
    ax.add_collection(lines)
    _draw_dead_parts(couplers, positions, ax)

    font_size = 8 if len(couplers) <= 40 else 5
    xs, ys = zip(*(positions[qubit] for qubit in couplers), strict=True)
    ax.scatter(xs, ys, s=(2.3 * font_size) ** 2, c="white", edgecolors="black", zorder=2)
    for qubit in couplers:
        label = str(qubit).removeprefix("q(").removesuffix(")").replace(" ", "")
        ax.text(
            *positions[qubit],
            printable(label),
            ha="center",
            va="center",
            size=font_size,
            parse_math=False,
        )
    ax.set_title(printable(title), parse_math=False)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def _draw_dead_parts(
    couplers: nx.Graph, positions: Mapping[cirq.Qid, tuple[float, float]], ax: "Axes"
) -> None:
    """Marks dead qubits with crosses, and missing couplers of a square grid with dotted lines."""
    qubit_at = {tuple(place): qubit for qubit, place in positions.items()}
    for (x, y), qubit in qubit_at.items():
        if qubit not in couplers:
            ax.plot(x, y, "x", color="grey")
        for place in ((x + 1, y), (x, y + 1)):
            if place in qubit_at and not couplers.has_edge(qubit, qubit_at[place]):
                ax.plot((x, place[0]), (y, place[1]), ":", color="grey", zorder=1)


def positions_of(couplers: nx.Graph) -> Mapping[cirq.Qid, tuple[float, float]]:
    """Returns the places of grid qubits, or else places that follow from the couplers."""
    grid: dict[cirq.Qid, tuple[float, float]] = {
        q: (q.col, -q.row) for q in couplers if isinstance(q, cirq.GridQubit)
    }
    return grid if len(grid) == len(couplers) else infer_positions(couplers)


def infer_positions(couplers: nx.Graph) -> dict[cirq.Qid, tuple[float, float]]:
    """Returns coordinates for a graph that has none, with its longest extent horizontal."""
    qubits = list(couplers)
    if len(qubits) < 3:
        return {qubit: (i, 0) for i, qubit in enumerate(qubits)}
    # A part that dead couplers cut off is tied to the qubit numbered before it, which lies close.
    graph = nx.Graph(couplers)
    for a, b in itertools.pairwise(qubits):
        if not nx.has_path(graph, a, b):
            graph.add_edge(a, b)
    # Multidimensional scaling comes first: started from a circle, the springs twist the lattice.
    squares = nx.floyd_warshall_numpy(graph, qubits) ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(centred)
    start = vectors[:, :2] * np.sqrt(np.abs(values[:2]) / 2)
    relaxed = nx.kamada_kawai_layout(graph, pos=dict(zip(qubits, start, strict=True)))
    return {qubit: (x, y) for qubit, (x, y) in relaxed.items()}
