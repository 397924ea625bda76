"""The search for a sender's error-corrected machines, from the smallest to the fastest.

Four choices trade physical qubits, time and qubits sent against each other:

- A larger field for the code fingerprint sends less, but takes longer to prepare.
- A longer block of the link's code sends less, but takes more logical qubits.
- Allowing more faulty copies lowers the code distance, but more copies must be sent.
- More ancillas take more logical qubits, but fewer ANDs.

The search tries a few values of each, and keeps a machine unless another is both smaller and
faster. The values below span the useful range, and were not tuned.
"""

import functools
import math
from collections.abc import Iterator, Sequence

from cirq_supercheq.classical.base import WholeFileProtocol
from cirq_supercheq.classical.row_column import RowColumnProtocol
from cirq_supercheq.encodings.encoding import Encoding, cheapest_layout
from cirq_supercheq.encodings.layout import CircuitCounts
from cirq_supercheq.encodings.phase.code import CodeEncoding
from cirq_supercheq.experiment.links.choice import Scheme, cheapest_scheme, members
from cirq_supercheq.experiment.rules.link import Limits
from cirq_supercheq.link.blocks import Packing
from cirq_supercheq.link.codes import BARE, BareCode
from cirq_supercheq.link.link import Link
from cirq_supercheq.planning.costs import Cost
from cirq_supercheq.planning.surface_code import SurfaceCodeEstimate, estimate_machine

PERFECT_LINK = Link(0, code=BARE)
# The chances of a faulty copy to try. The last is so small that it hardly takes an extra copy.
FAULTS = (0.03, 0.01, 1e-3, 1e-4)
# The limits on a block's length to try: none, and the lengths of the next shorter BCH codes.
_LONGEST_BLOCKS = (math.inf, 127, 63)
# The field sizes to try, from the least. Six more bits divide the fidelity by about 4,000, and
# multiply the gates by about 64, so still more would gain nothing.
_FIELDS = 7
# The numbers of ancillas to try, in steps of sqrt(2) up to a million.
_ANCILLAS = [round(2 ** (half / 2)) for half in range(41)]
# If no machine beats the classical protocols, keep those within this factor of the least sent.
_EXCESS = 1.25


def machines_for(
    cost: Cost, num_bits: int, link: Link, error: float, physical_error: float
) -> tuple[SurfaceCodeEstimate, ...]:
    """Returns the machines for one row of a plan, from the smallest to the fastest."""
    assert isinstance(cost.encoding, Encoding)
    if cost.test is not None:
        # The cross-check tolerates no faulty copy, so each copy gets an equal share of the error.
        scheme = Scheme(cost.encoding, Packing(BareCode(cost.size), cost.size, 1, 0), cost.copies)
        return _pareto_front([(scheme, error / cost.copies)], num_bits, physical_error)
    encodings = code_fingerprints(num_bits) if cost.name == "code" else [cost.encoding]
    return machines_of(encodings, num_bits, link, error, physical_error)


def machines_of(
    encodings: Sequence[Encoding], num_bits: int, link: Link, error: float, physical_error: float
) -> tuple[SurfaceCodeEstimate, ...]:
    """Returns the machines for any of the encodings, from the smallest to the fastest."""
    schemes = list(dict.fromkeys(_schemes(encodings, num_bits, link, error)))
    least = min((link.cost_of(scheme.qubits_sent) for scheme, _ in schemes), default=0)
    classical = classical_bits(num_bits, error)
    most = classical - 1 if least < classical else _EXCESS * least
    cheap = [
        (scheme, fault) for scheme, fault in schemes if link.cost_of(scheme.qubits_sent) <= most
    ]
    return _pareto_front(cheap, num_bits, physical_error)


def code_fingerprints(num_bits: int) -> list[Encoding]:
    """Returns the Pauli-proof code encodings that a machine might prepare."""
    return members("code", num_bits)[:_FIELDS]


def classical_bits(num_bits: int, error: float) -> int:
    """Returns the fewest bits that a classical protocol with a proof sends."""
    return min(
        each.bits_sent(num_bits, error) for each in (RowColumnProtocol(), WholeFileProtocol())
    )


def _schemes(
    encodings: Sequence[Encoding], num_bits: int, link: Link, error: float
) -> Iterator[tuple[Scheme, float]]:
    """Yields the cheapest scheme for each encoding, chance of a fault and limit on blocks."""
    for encoding in encodings:
        for fault in FAULTS:
            length = math.inf
            for longest in _LONGEST_BLOCKS:
                # A limit that the last scheme already meets would only find it again.
                if longest <= length and (
                    scheme := cheapest_scheme(
                        [encoding], num_bits, link, Limits(error), longest, fault
                    )
                ):
                    length = scheme.packing.code.length - 1
                    yield scheme, fault


def _pareto_front(
    schemes: Sequence[tuple[Scheme, float]], num_bits: int, physical_error: float
) -> tuple[SurfaceCodeEstimate, ...]:
    """Returns the machines for the schemes that no other beats in both size and time."""
    machines = [
        estimate_machine(scheme, counts, fault, physical_error)
        for scheme, fault in schemes
        for counts in _circuits(scheme, num_bits)
    ]
    kept: list[SurfaceCodeEstimate] = []
    for machine in sorted(machines, key=lambda each: (each.physical_qubits, each.prepare_seconds)):
        if not kept or machine.prepare_seconds < kept[-1].prepare_seconds:
            kept.append(machine)
    return tuple(kept)


def _circuits(scheme: Scheme, num_bits: int) -> list[CircuitCounts]:
    """Returns the sizes of the circuits that could prepare a copy, with ever more ancillas.

    Until a block is encoded its check qubits are idle, so that many ancillas cost nothing.
    """
    packing = scheme.packing
    free = packing.code.length - packing.copies * packing.width
    if isinstance(scheme.encoding, CodeEncoding):
        # Its field alone sets the size of its circuits, so all file sizes can share the counts.
        num_bits = 1
    found: list[CircuitCounts] = []
    for offered in reversed([free, *(k for k in _ANCILLAS if k > free)]):
        # The last circuit found stays the best for as long as its ancillas are on offer.
        is_new = not found or offered < found[-1].ancillas
        if is_new and (counts := _counts(scheme.encoding, num_bits, offered)):
            found.append(counts)
    return found[::-1]


@functools.lru_cache(maxsize=4096)
def _counts(encoding: Encoding, num_bits: int, ancillas: int) -> CircuitCounts | None:
    layout = cheapest_layout(encoding, num_bits, ancillas)
    return None if layout is None else layout.counts
