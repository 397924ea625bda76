"""Makes the lattice of a device, or of a bare graph."""

import functools

import cirq
import networkx as nx

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.lattice import Lattice
from supercheq_compiler.targets import target_for
from supercheq_devices.device import CalibratedDevice

# A lattice's tables grow with the square of its qubits. Devices up to this size, which includes
# every IBM chip that is known here, are used whole.
_SMALLEST_PATCH = 500


class DeviceLattice(Lattice):
    """The lattice of a device, or of a patch of `size` qubits around one of its corners."""

    def __init__(self, device: CalibratedDevice, size: int) -> None:
        self.target = target_for(device)
        couplers = device.couplers
        if size < len(couplers):
            corner = min(max(nx.connected_components(couplers), key=len))
            nearest_first = nx.single_source_shortest_path_length(couplers, corner)
            couplers = couplers.subgraph(list(nearest_first)[:size])
        couplers = nx.Graph(couplers)
        for a, b, edge in couplers.edges(data=True):
            edge["nanos"] = self.target.coupler_nanos(a, b)
        super().__init__(couplers, {qubit: self.target.qubit_figures(qubit) for qubit in couplers})


_cached_lattice = functools.lru_cache(maxsize=16)(DeviceLattice)


def lattice_of_device(device: CalibratedDevice, room_for: int | None = None) -> DeviceLattice:
    """Returns a device's lattice; with `room_for` qubits, only a patch of a very large device."""
    size = len(device.qubits)
    if room_for is not None:
        size = min(size, max(_SMALLEST_PATCH, 4 * room_for))
    try:
        hash(device)
    except TypeError:
        return DeviceLattice(device, size)
    return _cached_lattice(device, size)


def lattice_of_graph(graph: object) -> Lattice:
    """Returns the lattice of a caller's graph of qubits, whose edges may have an "error"."""
    if not (isinstance(graph, nx.Graph) and all(isinstance(node, cirq.Qid) for node in graph)):
        raise InvalidInputError(
            f"Expected a device or a networkx graph of qubits, not {type(graph).__name__}."
        )
    for a, b in graph.edges():
        if not graph.has_edge(b, a):
            raise InvalidInputError(
                f"The graph leads from {a} to {b} but not back, and routing does not turn gates "
                "round. Route on `graph.to_undirected()`, and then lower to the device's gates."
            )
    couplers = nx.Graph(graph)
    couplers.remove_edges_from(list(nx.selfloop_edges(couplers)))
    return Lattice(couplers)
