"""What each protocol costs a party, for one file size."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import Any

from cirq_supercheq.classical.base import (
    ClassicalProtocol,
    Sha256Protocol,
    WholeFileProtocol,
)
from cirq_supercheq.classical.row_column import RowColumnProtocol
from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.code import CodeEncoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding
from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding
from cirq_supercheq.encodings.phase.qudit_gate import hyperedge_counts
from cirq_supercheq.encodings.random.bounds import design_depth, haar_qubits_needed
from cirq_supercheq.encodings.random.brickwork import BrickworkEncoding
from cirq_supercheq.encodings.random.haar import HaarEncoding
from cirq_supercheq.encodings.random.neutral_atom import NeutralAtomEncoding
from cirq_supercheq.experiment.links.choice import FAMILIES, cheapest_scheme, members
from cirq_supercheq.experiment.rules.link import Limits
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.values import Value, short_name
from cirq_supercheq.link.link import Link
from cirq_supercheq.protocol.budget import cheapest_order, copies_for, error_bound
from cirq_supercheq.protocol.qudit_choice import cheapest_qudits
from cirq_supercheq.referee.cross_check import CrossCheckTest


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Cost(Value):
    """What one protocol costs each party.

    Attributes:
        name: The protocol's name, as `supercheq compare --encoding` takes it, and after a "+" the
            `--test`, if that is not the default.
        encoding: The encoding or classical protocol, sized for the file. `compare` takes it.
        classical: Whether it sends bits, not qubits.
        size: The qubits or bits in one copy.
        copies: The copies needed to reach the error bound.
        gates: The most gates that preparing one copy takes; 0 if classical.
        update: The work after one bit flips: gates for a copy, or if classical the bits to read or
            the field operations.
        error_bound: The largest chance that distinct files are called equal.
        guarantee: What that bound rests on.
        excluded: Why the protocol does not meet the plan's conditions, or None if it does.
        test: The referee's test, or None for a plain SWAP test and for a classical protocol.
        cliffords: The most Clifford gates in preparing one copy, once its wide gates are
            decomposed. This and the next three are None except for the incremental fingerprints.
        toffolis: The most Toffolis in preparing one copy.
        update_cliffords: The most Clifford gates in updating one copy after a bit flips.
        update_toffolis: The most Toffolis in that update.
        link_code: Over a link, how the copies are encoded for it.
        check_qubits: The qubits that the link's code adds to those of the copies.
        classical_bits: The bits in which a party tells the referee of its twirl (random Paulis).
    """

    name: str
    encoding: Encoding | ClassicalProtocol
    classical: bool
    size: int
    copies: int
    gates: int
    update: int
    error_bound: float
    guarantee: str
    excluded: str | None = None
    test: CrossCheckTest | None = None
    cliffords: int | None = None
    toffolis: int | None = None
    update_cliffords: int | None = None
    update_toffolis: int | None = None
    link_code: str = ""
    check_qubits: int = 0
    classical_bits: int = 0

    @property
    def sent(self) -> int:
        """The qubits or bits that each party sends in all, a qubit counting as a bit."""
        return self.size * self.copies + self.check_qubits + self.classical_bits

    @property
    def proven(self) -> bool:
        """Whether the error bound rests on no assumption."""
        return self.guarantee.startswith("proven")

    @property
    def unit(self) -> str:
        """What `sent` counts."""
        if self.classical_bits:
            return "qubits+bits"
        return "bits" if self.classical else "qubits"

    def to_dict(self) -> dict[str, Any]:
        """Returns the cost as plain values for JSON or CSV."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        test = self.test and short_name(self.test)
        return fields | {"encoding": short_name(self.encoding), "test": test, "sent": self.sent}


def protocol_costs(
    num_bits: int,
    error: float,
    *,
    incremental: bool = False,
    max_qubits: int | None = None,
    link: Link | None = None,
) -> dict[str, Cost]:
    """Returns the cost of every protocol by its name. The arguments are those of `plan`."""
    if link is None:
        quantum = _perfect_link_costs(num_bits, error, max_qubits)
    else:
        quantum = _link_costs(num_bits, error, max_qubits, link)
    classical = functools.partial(_cost, num_bits=num_bits, error=error)
    costs = {}
    for cost in (
        classical("sha256", Sha256Protocol()),
        *quantum,
        classical("row-column", RowColumnProtocol()),
        classical("whole-file", WholeFileProtocol()),
    ):
        excluded = None
        if incremental and not cost.encoding.incremental:
            excluded = "not incremental"
        elif max_qubits is not None and not cost.classical and cost.size > max_qubits:
            excluded = f"over {counted(max_qubits, 'qubit')}"
        elif cost.error_bound > error:
            excluded = "error too large"
        costs[cost.name] = dataclasses.replace(cost, excluded=excluded)
    return costs


def _link_costs(num_bits: int, error: float, max_qubits: int | None, link: Link) -> Iterator[Cost]:
    """Yields the cheapest member of each family that can get a verdict over the link."""
    for name in FAMILIES:
        family = members(name, num_bits)
        narrow = [
            each for each in family if each.qubits_needed(num_bits) <= (max_qubits or math.inf)
        ]
        # If no narrow one will do, the row shows a wider one, and is marked as ruled out.
        found = (
            cheapest_scheme(choices, num_bits, link, Limits(error)) for choices in (narrow, family)
        )
        if scheme := next(filter(None, found), None):
            copies = scheme.blocks * scheme.packing.copies
            yield dataclasses.replace(
                _cost(name, scheme.encoding, num_bits, error),
                copies=copies,
                error_bound=error,
                link_code=str(scheme.packing),
                check_qubits=scheme.qubits_sent - copies * scheme.packing.width,
                classical_bits=link.cost_of(scheme.qubits_sent) - scheme.qubits_sent,
            )


def _perfect_link_costs(num_bits: int, error: float, max_qubits: int | None) -> Iterator[Cost]:
    haar_qubits = haar_qubits_needed(num_bits=max(num_bits, 1), error=error)
    design = design_depth(num_bits=max(num_bits, 1), error=error)
    encodings: dict[str, Encoding] = {
        "code": CodeEncoding(),
        "haar": HaarEncoding(haar_qubits),
        "brickwork": BrickworkEncoding(design.num_qubits, design.theorem),
        "neutral-atom": NeutralAtomEncoding(haar_qubits, connectivity="all"),
        "graph": GraphEncoding(),
        "graph+cross-check": GraphEncoding(),
        "hypergraph": cheapest_order(num_bits, error, lowest=3, max_qubits=max_qubits),
        "qudit": cheapest_qudits(num_bits, error, max_qubits=max_qubits),
        "qudit+cross-check": cheapest_qudits(
            num_bits, error, cross_checked=True, max_qubits=max_qubits
        ),
    }
    for name, encoding in encodings.items():
        cost = _cost(name, encoding, num_bits, error)
        if isinstance(encoding, PolynomialEncoding) and name.endswith("+cross-check"):
            cost = _cross_checked(cost, encoding, error)
        yield cost


def _cost(name: str, protocol: Encoding | ClassicalProtocol, num_bits: int, error: float) -> Cost:
    if isinstance(protocol, Encoding):
        size, copies = protocol.qubits_needed(num_bits), copies_for(protocol, num_bits, error)
        bound = error_bound(protocol, num_bits, copies)
        gates = from_scratch = protocol.gates_needed(num_bits)
    else:
        parameters = protocol.parameters(num_bits, error)
        size, copies = protocol.bits_a_round(num_bits, parameters), parameters.rounds
        bound = protocol.error_bound(num_bits, parameters)
        gates, from_scratch = 0, num_bits
    cost = Cost(
        name=name,
        encoding=protocol,
        classical=not isinstance(protocol, Encoding),
        size=size,
        copies=copies,
        gates=gates,
        update=1 if protocol.incremental else from_scratch,
        error_bound=bound,
        guarantee=protocol.guarantee,
    )
    if isinstance(protocol, PolynomialEncoding):
        return _with_gate_counts(cost, protocol, num_bits)
    return cost


def _with_gate_counts(cost: Cost, encoding: PolynomialEncoding, num_bits: int) -> Cost:
    flip = hyperedge_counts(encoding.order, encoding.digit_bits)
    hyperedges = encoding.hyperedges_needed(num_bits)
    return dataclasses.replace(
        cost,
        cliffords=cost.size + hyperedges * flip.cliffords,
        toffolis=hyperedges * flip.toffolis,
        update_cliffords=flip.cliffords,
        update_toffolis=flip.toffolis,
    )


def _cross_checked(cost: Cost, encoding: PolynomialEncoding, error: float) -> Cost:
    test = CrossCheckTest()
    copies = test.copies_needed(error, encoding.digit_bits)
    bound = test.error_bound(copies, encoding.digit_bits)
    return dataclasses.replace(cost, test=test, copies=copies, error_bound=bound)
