"""The paper's hardware-efficient circuits for neutral atoms: global rotations, Rz and CZ."""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, TypeAlias

import cirq
import networkx as nx
import numpy as np
import numpy.typing as npt

from cirq_supercheq.encodings.random import stream
from cirq_supercheq.encodings.random.base import LayeredEncoding, TemplateEncoding
from cirq_supercheq.encodings.random.layers import (
    CZLayer,
    GlobalRotation,
    Layer,
    ZRotations,
    global_rotation,
)
from cirq_supercheq.encodings.random.stream import Seeds
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.sizes import counted

Edges: TypeAlias = tuple[tuple[int, int], ...]


@dataclasses.dataclass(frozen=True, repr=False)
class NeutralAtomEncoding(LayeredEncoding, TemplateEncoding):
    """`depth` layers of GR, an Rz on each qubit, GR and CZs, then a last GR, Rz and GR.

    GR is the global rotation of a neutral-atom machine, which turns every qubit at once.

    >>> NeutralAtomEncoding(num_qubits=3, depth=2, connectivity=nx.path_graph(3))
    csq.NeutralAtomEncoding(num_qubits=3, depth=2, connectivity=((0, 1), (1, 2)), nonce=0)

    Attributes:
        connectivity: Where a layer's CZs act. "grid" is every edge of a grid with ceil(sqrt(n))
            columns, filled row by row. "all" is a fresh random pairing in each layer, and so has no
            `template`. A networkx graph gives every edge of it, with its nodes in sorted order as
            the qubits; it is stored as a tuple of index pairs, which is accepted too.
        num_qubits: The width of a fingerprint, whatever the size of the file.
        depth: The number of layers of CZs.
        nonce: Selects one of 2**64 independent assignments of circuits to files (codebooks).
    """

    num_qubits: int = 9
    depth: int = 7
    connectivity: "str | nx.Graph | Edges" = "grid"
    nonce: int = 0
    _family: ClassVar[str] = "neutral-atom"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "connectivity", _checked_connectivity(self.connectivity, self.num_qubits)
        )

    def gates_needed(self, num_bits: int) -> int:
        n = self.num_qubits
        if self.connectivity == "grid":
            columns = _grid_columns(n)
            rows = -(-n // columns)
            num_czs = (n - rows) + (n - columns)
        else:
            num_czs = n // 2 if self.connectivity == "all" else len(self.connectivity)
        return (self.depth + 1) * (n + 2) + self.depth * num_czs

    def wiring(self) -> Edges:
        self.require_circuit()
        return () if self.connectivity == "all" else self._edges() * self.depth

    def layers(self, seeds: Seeds) -> list[Layer]:
        n, num_angles = self.num_qubits, self._num_angles()
        random_pairs = self.connectivity == "all"
        words = stream.draw_words(seeds, num_angles + (self.depth * n if random_pairs else 0))
        angles = stream.angles(words[:, :num_angles]).reshape(len(seeds), self.depth + 1, n + 4)
        if random_pairs:
            pairs = stream.pairings(words[:, num_angles:].reshape(len(seeds), self.depth, n))
        else:
            edges = np.array(self._edges(), np.int64).reshape(-1, 2)
            pairs = np.broadcast_to(edges, (1, self.depth, *edges.shape))
        layers: list[Layer] = []
        for layer in range(self.depth + 1):
            layers.append(GlobalRotation(angles[:, layer, 0], angles[:, layer, 1]))
            layers.append(ZRotations(angles[:, layer, 2:-2]))
            layers.append(GlobalRotation(angles[:, layer, -2], angles[:, layer, -1]))
            if layer < self.depth:
                layers.append(CZLayer(pairs[:, layer]))
        return layers

    def _num_angles(self) -> int:
        return (self.depth + 1) * (self.num_qubits + 4)

    def _edges(self) -> Edges:
        return self.connectivity if isinstance(self.connectivity, tuple) else _grid(self.num_qubits)

    def _parameters(self) -> dict[str, object]:
        connectivity = self.connectivity
        if not isinstance(connectivity, str):
            connectivity = ",".join(f"{a}-{b}" for a, b in connectivity)
        return {**super()._parameters(), "connectivity": connectivity}

    def _template(
        self, angles: Iterator[cirq.TParamVal], qubits: Sequence[cirq.Qid]
    ) -> Iterator[cirq.Operation]:
        self._require_fixed_pairs()
        czs = [cirq.CZ(qubits[a], qubits[b]) for a, b in self._edges()]
        for layer in range(self.depth + 1):
            yield global_rotation(next(angles), next(angles), qubits)
            for qubit in qubits:
                yield cirq.rz(next(angles)).on(qubit)
            yield global_rotation(next(angles), next(angles), qubits)
            if layer < self.depth:
                yield from czs

    def _template_values(self, seed: Seeds) -> npt.NDArray[np.float64]:
        self._require_fixed_pairs()
        return stream.angles(stream.draw_words(seed[np.newaxis], self._num_angles())).reshape(-1)

    def _require_fixed_pairs(self) -> None:
        if self.connectivity == "all":
            raise InvalidInputError(
                "With connectivity 'all' each file has its own CZ pairs, so there is no template. "
                "Use `circuit` for each file, or the connectivity 'grid' or a graph."
            )


def _grid_columns(num_qubits: int) -> int:
    return math.isqrt(num_qubits - 1) + 1


def _grid(num_qubits: int) -> Edges:
    """Returns the grid's edges as four matchings in turn, so that a layer takes four moments."""
    columns = _grid_columns(num_qubits)
    across = [(q, q + 1) for q in range(num_qubits - 1) if (q + 1) % columns]
    down = [(q, q + columns) for q in range(num_qubits - columns)]
    across.sort(key=lambda edge: edge[0] % columns % 2)
    down.sort(key=lambda edge: edge[0] // columns % 2)
    return (*across, *down)


def _checked_connectivity(connectivity: object, num_qubits: int) -> str | Edges:
    """Returns a name as it is, and a graph or index pairs as sorted pairs without repeats."""
    if isinstance(connectivity, nx.Graph):
        connectivity = _index_pairs(connectivity, num_qubits)
    if isinstance(connectivity, str) and connectivity in ("grid", "all"):
        return connectivity
    if isinstance(connectivity, str | bytes) or not isinstance(connectivity, Iterable):
        raise InvalidInputError(
            f"connectivity must be 'grid', 'all' or a networkx graph, not {connectivity!r:.60}."
        )
    edges = set()
    for edge in connectivity:
        ends = list(edge) if isinstance(edge, Iterable) else []
        in_range = all(isinstance(q, numbers.Integral) and 0 <= int(q) < num_qubits for q in ends)
        if len(ends) != 2 or not in_range or ends[0] == ends[1]:
            raise InvalidInputError(
                f"Each edge of the connectivity must join two different qubits from 0 to "
                f"{num_qubits - 1}, and {edge!r:.60} does not. Remove or correct it."
            )
        edges.add((int(min(ends)), int(max(ends))))
    return tuple(sorted(edges))


def _index_pairs(graph: nx.Graph, num_qubits: int) -> list[tuple[int, int]]:
    if len(graph) != num_qubits:
        raise InvalidInputError(
            f"The connectivity graph has {counted(len(graph), 'node')}, but num_qubits is "
            f"{num_qubits}. Give it one node for each qubit."
        )
    try:
        index = {node: position for position, node in enumerate(sorted(graph))}
    except TypeError:
        raise InvalidInputError(
            "The connectivity graph's nodes cannot be sorted, and their order decides which qubit "
            "each one is. Relabel them, for instance with nx.convert_node_labels_to_integers."
        ) from None
    return [(index[a], index[b]) for a, b in graph.edges()]
