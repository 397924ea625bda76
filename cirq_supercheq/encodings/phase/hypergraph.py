"""Supercheq-IE: each bit of the file is one edge of a graph state or a hypergraph state."""

import dataclasses
from typing import TYPE_CHECKING

import networkx as nx

from cirq_supercheq.encodings.phase import colex
from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding
from cirq_supercheq.foundation.bits import Data, set_positions
from cirq_supercheq.foundation.validation import require_int

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, repr=False)
class HypergraphEncoding(PolynomialEncoding):
    """H on every qubit, then a multi-controlled Z on one hyperedge for each set bit.

    Bit i is the i-th subset of `order` qubits in colexicographic order. A higher order needs
    fewer qubits but more copies.

    >>> encoding = HypergraphEncoding(order=3)
    >>> encoding.qubits_needed(20), encoding.hyperedges("1001"), encoding.max_fidelity(20)
    (6, [(0, 1, 2), (1, 2, 3)], 0.5625)

    Attributes:
        order: The number of qubits in a hyperedge, at least 2.
    """

    order: int = 3
    digit_bits = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", require_int("order", self.order, 2))

    def hyperedges(self, data: Data) -> list[tuple[int, ...]]:
        """Returns the hyperedges of the set bits of `data`, in the order of the bits.

        Args:
            data: The file, in any form that `Data` lists.

        Raises:
            TooLargeError: If there are more than two million.
        """
        positions = set_positions(self._buildable(data).packed())
        return [tuple(edge) for edge in colex.unrank_all(positions, self.order).tolist()]

    def graph(self, data: Data) -> nx.Graph:
        """Returns the graph of `data`, whose nodes are the qubits' indices.

        Above order 2 this is the incidence graph: each hyperedge is one more node, a tuple joined
        to its vertices.

        Args:
            data: The file, in any form that `Data` lists.

        Raises:
            TooLargeError: If there are more than two million hyperedges.
        """
        bits = self._buildable(data)
        graph = nx.empty_graph(self.qubits_needed(bits.num_bits))
        edges = self.hyperedges(bits)
        incidences = ((edge, vertex) for edge in edges for vertex in edge)
        graph.add_edges_from(edges if self.order == 2 else incidences)
        return graph

    def draw(self, data: Data, ax: "Axes | None" = None) -> "Axes":
        """Draws the graph or hypergraph of `data`, and returns the axes.

        Args:
            data: The file, in any form that `Data` lists.
            ax: The Matplotlib axes to draw on. The default is a new figure.

        Raises:
            TooLargeError: If there are too many vertices for a legible drawing.
        """
        from cirq_supercheq.encodings.phase.hypergraph_drawing import draw_hypergraph

        bits = self._buildable(data)
        return draw_hypergraph(self.qubits_needed(bits.num_bits), self.hyperedges(bits), ax)


@dataclasses.dataclass(frozen=True, repr=False)
class GraphEncoding(HypergraphEncoding):
    """H on every qubit, then a CZ for each set bit: a Clifford circuit on about sqrt(2N) qubits.

    The bits fill the lower triangle of the adjacency matrix row by row.

    >>> print(GraphEncoding().circuit("101"))
    0: ───H───@───────
              │
    1: ───H───@───@───
                  │
    2: ───H───────@───
    """

    order: int = dataclasses.field(default=2, init=False)


def encoding_of_order(order: int) -> HypergraphEncoding:
    """Returns the incremental encoding of that order, under its usual name."""
    return GraphEncoding() if order == 2 else HypergraphEncoding(order)
