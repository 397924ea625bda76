"""The search for a sender's machine: the trade of physical qubits against time.

A larger field or a longer link code sends less, but takes more time or room. A sender that fails
more often needs a lower distance, but more copies. More ancillas take room and save ANDs. The
search tries a few values of each, and keeps the machines that no other beats in both respects.
"""

import functools
import math
from collections.abc import Iterator, Sequence

from cirq_supercheq.classical.base import WholeFileProtocol
from cirq_supercheq.classical.row_column import RowColumnProtocol
from cirq_supercheq.encodings.encoding import Encoding, cheapest_layout
from cirq_supercheq.encodings.layout import CircuitCounts
from cirq_supercheq.experiment.links.choice import Scheme, cheapest_scheme, members
from cirq_supercheq.experiment.rules.link import Limits
from cirq_supercheq.link.blocks import Packing
from cirq_supercheq.link.codes import BARE, BareCode
from cirq_supercheq.link.link import Link
from cirq_supercheq.planning.costs import Cost
from cirq_supercheq.planning.surface_code import SurfaceCodeEstimate, estimate_machine

PERFECT_LINK = Link(0, code=BARE)
# The chances that a copy is faulty, down to one that costs hardly a further copy.
FAULTS = (0.03, 0.01, 1e-3, 1e-4)
_LONGEST_BLOCKS = (math.inf, 127, 63)
# Six further bits of the field leave no fidelity to speak of, and take 64 times as long.
_FIELDS = 7
_ANCILLAS = [round(2 ** (half / 2)) for half in range(41)]
# Where no machine wins, those are kept that send at most this much more than the least.
_EXCESS = 1.25


def machines_for(
    cost: Cost, num_bits: int, link: Link, error: float, physical_error: float
) -> tuple[SurfaceCodeEstimate, ...]:
    """Returns the machines for one row of a plan, from the smallest to the fastest."""
    assert isinstance(cost.encoding, Encoding)
    if cost.test is not None:
        # A cross-check bears no faulty copy, so all of them together get the whole error.
        scheme = Scheme(cost.encoding, Packing(BareCode(cost.size), cost.size, 1, 0), cost.copies)
        return _best_trades([(scheme, error / cost.copies)], num_bits, physical_error)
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
    lean = [
        (scheme, fault) for scheme, fault in schemes if link.cost_of(scheme.qubits_sent) <= most
    ]
    return _best_trades(lean, num_bits, physical_error)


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
    for encoding in encodings:
        for fault in FAULTS:
            length = math.inf
            for longest in _LONGEST_BLOCKS:
                if longest <= length and (
                    scheme := cheapest_scheme(
                        [encoding], num_bits, link, Limits(error), longest, fault
                    )
                ):
                    length = scheme.packing.code.length - 1
                    yield scheme, fault


def _best_trades(
    schemes: Sequence[tuple[Scheme, float]], num_bits: int, physical_error: float
) -> tuple[SurfaceCodeEstimate, ...]:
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
    """Returns the sizes of the scheme's circuits. A block's check qubits are ancillas for free."""
    packing = scheme.packing
    free = packing.code.length - packing.copies * packing.width
    sizes = (_counts(scheme.encoding, num_bits, k) for k in [free, *_ANCILLAS] if k >= free)
    return [counts for counts in dict.fromkeys(sizes) if counts is not None]


@functools.lru_cache(maxsize=4096)
def _counts(encoding: Encoding, num_bits: int, ancillas: int) -> CircuitCounts | None:
    layout = cheapest_layout(encoding, num_bits, ancillas)
    return None if layout is None else layout.counts
