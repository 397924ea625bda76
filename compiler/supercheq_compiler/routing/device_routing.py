"""Placement and routing as Cirq transformers, for use outside `compile_circuit`."""

from collections.abc import Mapping

import cirq
import networkx as nx

from cirq_supercheq.foundation.errors import InvalidInputError
from supercheq_compiler.lattice import Lattice, Layout
from supercheq_compiler.operations import (
    is_fence,
    split_terminal_measurements,
    with_measurements_last,
)
from supercheq_compiler.routing.lattices import lattice_of_device, lattice_of_graph
from supercheq_compiler.routing.layout_search import router_for, search_and_route
from supercheq_compiler.routing.placement import candidate_layouts, embedding
from supercheq_compiler.routing.problem import RoutingProblem
from supercheq_compiler.routing.router import relabel
from supercheq_compiler.routing.routes import checked_layout, require_couplers, require_room
from supercheq_devices.hardware import describe_operation
from supercheq_devices.machines.cirq_device import as_device


@cirq.transformer
class SwapRouter:
    """Places a circuit for the least modelled error, and inserts the SWAPs that it still needs.

    It prefers SWAPs that `merge_two_qubit_blocks` can merge with a neighbouring gate. The unitary
    is kept up to the two mappings. Every operation stays whole, tagged ones and subcircuits too,
    so a context changes nothing.

    >>> a, b, c = cirq.LineQubit.range(3)
    >>> router = SwapRouter(nx.path_graph(cirq.NamedQubit.range(3, prefix="p")))
    >>> routed = router(cirq.Circuit(cirq.CZ(a, b), cirq.CZ(b, c), cirq.CZ(a, c)))
    >>> sum(op.gate == cirq.SWAP for op in routed.all_operations())
    1

    Args:
        device: A device, or a graph of qubits whose edges may have an "error". A directed graph
            must have each edge both ways.

    Raises:
        InvalidInputError: If `device` is neither, or an edge runs one way only.
    """

    def __init__(self, device: cirq.Device | nx.Graph) -> None:
        if isinstance(device, cirq.Device):
            device = as_device(device)
            self._lattice: Lattice = lattice_of_device(device)
            self._name = device.name
        else:
            self._lattice, self._name = lattice_of_graph(device), "The graph"

    def __call__(
        self, circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
    ) -> cirq.Circuit:
        """Returns the routed circuit."""
        return self.route(circuit)[0]

    def route(
        self,
        circuit: cirq.AbstractCircuit,
        initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None = None,
    ) -> tuple[cirq.Circuit, Layout, Layout]:
        """Returns the routed circuit, and the physical qubit of each logical one before and after.

        Args:
            circuit: Gates on one or two qubits, measurements and barriers.
            initial_mapping: The physical qubit of each logical one. By default the router chooses.

        Raises:
            TooLargeError: The circuit does not fit.
            InvalidInputError: It holds a qudit, or a gate on more than two qubits.
        """
        ops, qubits = list(circuit.all_operations()), circuit.all_qubits()
        for op in ops:
            _require_routable(op)
        require_room(len(qubits), len(self._lattice.qubits), "the device")
        layout = None
        if initial_mapping is not None:
            layout = checked_layout(initial_mapping, qubits, self._lattice)
        body, measurements = split_terminal_measurements(ops)
        problem = RoutingProblem(body, layout or qubits)
        router = router_for(problem, self._lattice, zeros=None)
        require_couplers(body, self._lattice, self._name)
        measured = {qubit for op in measurements for qubit in op.qubits}
        if layout is None:
            layout = embedding(problem, self._lattice, measured)
        if layout is None:
            starts = candidate_layouts(problem, self._lattice, measured)
            route = search_and_route([problem], router, starts, measured)
        else:
            route = router.route(problem, layout)
        routed = with_measurements_last([*route.ops, *relabel(measurements, route.final)])
        return routed, route.initial, route.final


def _require_routable(op: cirq.Operation) -> None:
    if any(qubit.dimension != 2 for qubit in op.qubits):
        raise InvalidInputError(f"Cannot route {describe_operation(op)}: it acts on a qudit.")
    if len(op.qubits) > 2 and not (isinstance(op.gate, cirq.MeasurementGate) or is_fence(op)):
        raise InvalidInputError(
            f"Cannot route {describe_operation(op)}, which acts on {len(op.qubits)} qubits. "
            "Run `decompose_to_two_qubit_gates` first."
        )
