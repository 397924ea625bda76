"""The encoding, code, radius and number of blocks that send least over a link.

A *packing* is a code, the copies in each of its blocks, and how many errors the referee corrects.
The search lists every packing of every encoding that no narrower one matches in fidelity, each with
a quick, optimistic estimate of what it would send. In the order of those estimates it works out
the true number of blocks, and stops when no estimate is left below the best cost so far.
"""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.phase.code import MAX_FIELD_BITS, CodeEncoding
from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding, HypergraphEncoding
from cirq_supercheq.encodings.phase.qudit import QuditHypergraphEncoding
from cirq_supercheq.encodings.phase.qudit_gate import MAX_DIGIT_BITS, MAX_ORDER
from cirq_supercheq.experiment.account import can_bound_over_link
from cirq_supercheq.experiment.rules.link import (
    MAX_BLOCKS,
    USUAL_INCONCLUSIVE,
    Limits,
    LinkExperiment,
    Odds,
    fewest_blocks,
)
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.link.blocks import Packing, require_room
from cirq_supercheq.link.codes import AUTO, BARE, BCH_CODES, BareCode, LinkCode
from cirq_supercheq.link.link import Link, describe_link
from cirq_supercheq.referee.base import RefereeTest
from cirq_supercheq.referee.swap import DestructiveSwapTest

FAMILIES = ("code", "graph", "hypergraph", "qudit")
# The round figures for error and loss that advice tries in turn, when a link is too noisy.
_QUIETER = (0.1, 0.05, 0.04, 0.03, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0)


class Scheme(NamedTuple):
    """What each party sends: an encoding, how its copies fill a block, and how many blocks."""

    encoding: Encoding
    packing: Packing
    blocks: int

    @property
    def qubits_sent(self) -> int:
        """The qubits in all the blocks."""
        return self.blocks * self.packing.code.length

    def experiment(
        self,
        num_bits: int,
        link: Link,
        blocks: int | None = None,
        inconclusive: float = USUAL_INCONCLUSIVE,
    ) -> LinkExperiment:
        """Returns the experiment for two files of that length. `blocks` overrides its own."""
        return LinkExperiment(
            encoding=self.encoding,
            test=DestructiveSwapTest(),
            lengths=(num_bits, num_bits),
            shots=blocks or self.blocks,
            link=link,
            packing=self.packing,
            inconclusive=inconclusive,
        )


def members(family: str, num_bits: int) -> list[Encoding]:
    """Returns the encodings of one of the `FAMILIES` that could suit a file."""
    if family == "graph":
        return [GraphEncoding()]
    if family == "code":
        least = CodeEncoding(pauli_proof=True).least_field_bits(num_bits)
        return [CodeEncoding(True, degree) for degree in range(least, MAX_FIELD_BITS + 1)]
    if family == "hypergraph":
        return _while_narrowing(map(HypergraphEncoding, range(3, MAX_ORDER + 1)), num_bits)
    return [
        encoding
        for size in range(1, MAX_DIGIT_BITS + 1)
        for encoding in _while_narrowing(
            (QuditHypergraphEncoding(order, size) for order in range(2, MAX_ORDER + 1)), num_bits
        )
    ]


def any_encoding(num_bits: int) -> list[Encoding]:
    """Returns the members of all the families."""
    return [encoding for family in FAMILIES for encoding in members(family, num_bits)]


def cheapest_scheme(
    encodings: Sequence[Encoding],
    num_bits: int,
    link: Link,
    limits: Limits,
    max_length: float = math.inf,
    fault: float = 0.0,
) -> Scheme | None:
    """Returns the scheme that sends the fewest qubits, or None if none is likely to give a verdict.

    Args:
        encodings: Those to choose from.
        num_bits: The file size.
        link: The link, which may name the code.
        limits: The largest chances of a wrong verdict, and of none.
        max_length: The most qubits in a block.
        fault: The chance that a sender gets a copy wrong.
    """
    shapes: dict[_Shape, Encoding] = {}
    for encoding in encodings:
        shape = _Shape(encoding.qubits_needed(num_bits), encoding.max_fidelity(num_bits))
        shapes.setdefault(shape, encoding)
    found = _search(_pareto_front(shapes), link, limits, max_length, fault)
    return None if found is None else Scheme(shapes[found[0]], *found[1:])


def required_scheme(
    encodings: Sequence[Encoding],
    num_bits: int,
    link: Link,
    limits: Limits,
    max_length: float = math.inf,
) -> Scheme:
    """Returns the `cheapest_scheme`, or raises an error that names what would work."""
    if link.code in BCH_CODES:
        require_room(BCH_CODES[link.code], min(each.qubits_needed(num_bits) for each in encodings))
    if scheme := cheapest_scheme(encodings, num_bits, link, limits, max_length):
        return scheme
    fixed = f" as {encodings[0]}" if len(encodings) == 1 else ""
    if link.code != AUTO:
        fixed += " with no code" if link.code == BARE else f" in the code {link.code}"
    size = counted(num_bits, "bit")
    raise InvalidInputError(
        f"The link ({describe_link(link)}) is too noisy for a verdict on {size}{fixed}, "
        f"even from {MAX_BLOCKS:,} blocks. " + _what_works(encodings, num_bits, link, limits)
    )


def best_member(
    family: str, fixed: Mapping[str, object], num_bits: int, link: Link, limits: Limits
) -> Encoding | None:
    """Returns the member of a family that sends least, among those with the `fixed` attributes."""
    matching = [
        encoding
        for encoding in members(family, num_bits)
        if all(getattr(encoding, name) == value for name, value in fixed.items())
    ]
    scheme = cheapest_scheme(matching, num_bits, link, limits)
    return scheme and scheme.encoding


def scheme_for_circuit(
    encoding: Encoding, num_bits: int, link: Link, limits: Limits, *, is_compiled: bool
) -> Scheme:
    """Returns the scheme for a `Comparison`, whose encoding is given.

    On a device (`is_compiled`) the encoder's own errors would outweigh the link's, so a code is
    used only if the link names one. There, and with a named code, a link too noisy for a verdict
    still gets its circuit, in a scheme of 0 blocks.
    """
    if link.code == AUTO and not is_compiled:
        return required_scheme([encoding], num_bits, link, limits)
    width = encoding.qubits_needed(num_bits)
    code: LinkCode = BCH_CODES.get(link.code, BareCode(width))
    require_room(code, width)
    fixed = dataclasses.replace(link, code=str(code))
    fullest = Packing(code, width, code.capacity // width, code.distance - 1)
    return cheapest_scheme([encoding], num_bits, fixed, limits) or Scheme(encoding, fullest, 0)


def quieter_links(link: Link) -> list[Link]:
    """Returns ever better links down to a perfect one, for advice to suggest."""
    capped = (Link(min(link.error, limit), min(link.loss, limit), link.twirl) for limit in _QUIETER)
    return list(dict.fromkeys(capped))


def require_link_can_serve(encoding: Encoding | None, test: RefereeTest | None) -> None:
    """Refuses a test or an encoding for which the rule for links has no bound."""
    if test not in (None, DestructiveSwapTest()):
        raise InvalidInputError(
            f"Over a link the referee runs the destructive SWAP test, not {test}, which has no "
            "bound under a link's errors. Leave out the test."
        )
    if encoding is not None and not can_bound_over_link(encoding):
        raise InvalidInputError(
            f"{encoding} has no bound over a link, where an error could make distinct files pass. "
            "Leave out the encoding, or use CodeEncoding(pauli_proof=True), or a graph, hypergraph "
            "or qudit encoding."
        )


class _Shape(NamedTuple):
    """The two figures of an encoding on which the search depends."""

    width: int
    max_fidelity: float


def _while_narrowing(encodings: Iterable[Encoding], num_bits: int) -> list[Encoding]:
    """Takes encodings of rising order until one is wider, since their fidelity only rises."""
    kept: list[Encoding] = []
    for encoding in encodings:
        if kept and encoding.qubits_needed(num_bits) > kept[-1].qubits_needed(num_bits):
            break
        kept.append(encoding)
    return kept


def _pareto_front(shapes: Iterable[_Shape]) -> tuple[_Shape, ...]:
    """Returns the shapes with a lower fidelity than every narrower one, narrowest first."""
    kept: list[_Shape] = []
    for shape in sorted(shapes):
        if shape.max_fidelity < (kept[-1].max_fidelity if kept else 1):
            kept.append(shape)
    return tuple(kept)


def _packings(shapes: Sequence[_Shape], link: Link) -> Iterator[tuple[_Shape, Packing]]:
    """Yields each shape bare, and for each code and number of copies the widest that fits."""
    if link.code in (AUTO, BARE):
        yield from ((shape, Packing(BareCode(shape.width), shape.width, 1, 0)) for shape in shapes)
    codes: list[LinkCode] = [code for name, code in BCH_CODES.items() if link.code in (AUTO, name)]
    for code in codes:
        for copies, shape in {code.capacity // shape.width: shape for shape in shapes}.items():
            # A flip uses 2 of the budget and a loss 1, so without losses odd budgets add nothing.
            for budget in range(0, code.distance * (copies > 0), 1 if link.loss else 2):
                yield shape, Packing(code, shape.width, copies, budget)


@functools.lru_cache(maxsize=256)
def _search(
    shapes: tuple[_Shape, ...], link: Link, limits: Limits, max_length: float, fault: float
) -> tuple[_Shape, Packing, int] | None:
    """Returns the shape, the packing and the number of blocks that send least."""
    candidates = []
    for shape, packing in _packings(shapes, link):
        if packing.code.length <= max_length:
            odds = Odds.of(packing, link, shape.max_fidelity, fault)
            least_sent = odds.optimistic_blocks(limits.error) * packing.code.length
            candidates.append((least_sent, shape, packing, odds))
    best, sent = None, math.inf
    for least_sent, shape, packing, odds in sorted(candidates, key=lambda each: each[0]):
        if least_sent >= sent:
            break
        most = math.ceil(min(MAX_BLOCKS + 1, sent / packing.code.length)) - 1
        if blocks := fewest_blocks(odds, limits, most):
            best, sent = (shape, packing, blocks), blocks * packing.code.length
    if best is None or best[1].code.distance == 1:
        return best
    # A narrower fingerprint that does as well in the same blocks is easier to prepare.
    _, packing, blocks = best
    for shape in shapes[: shapes.index(best[0])]:
        narrower = dataclasses.replace(packing, width=shape.width)
        if Odds.of(narrower, link, shape.max_fidelity, fault).suffices(blocks, limits):
            return shape, narrower, blocks
    return best


def _what_works(encodings: Sequence[Encoding], num_bits: int, link: Link, limits: Limits) -> str:
    """Returns advice that works. It frees the code, then the encoding, then improves the link."""
    everything = any_encoding(num_bits)
    free = dataclasses.replace(link, code=AUTO)
    tries = [(free, encodings), *((other, everything) for other in [free, *quieter_links(link)])]
    for other, choices in tries:
        if scheme := cheapest_scheme(choices, num_bits, other, limits):
            where = "this link" if other == free else f"a link with {describe_link(other)}"
            return (
                f"Over {where}, {scheme.encoding} with the code {scheme.packing.code} takes "
                f"{scheme.qubits_sent:,} qubits: leave the encoding and the code to `compare`, and "
                "give it no sampler."
            )
    return "Use the classical row-column protocol."
