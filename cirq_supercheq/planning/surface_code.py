"""What machine a protocol takes on the surface code. The manual's "Error correction" has the model.

It is that of Beverland et al. (arXiv:2211.07629). The logical error rate, which that model takes as
an input, is from Fowler and Gidney (arXiv:1808.06709). At the code distance d, a *tile* is a patch
of 2 d^2 physical qubits that holds one logical qubit, and a *step* is d rounds of error correction.
"""

import bisect
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import scipy.special

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.layout import CircuitCounts
from cirq_supercheq.encodings.phase.polynomial import PolynomialEncoding
from cirq_supercheq.encodings.phase.qudit_gate import hyperedge_counts
from cirq_supercheq.experiment.links.choice import Scheme
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.validation import require_probability
from cirq_supercheq.foundation.values import Value, arguments_of, short_name

THRESHOLD = 0.01
# Four layers of 50 ns gates, and two of 100 ns measurements.
ROUND_SECONDS = 400e-9
# A row, which is CZs or CXs from one qubit to any number of others, takes two joint measurements.
_STEPS_PER_ROW = 2
# Three steps for its Toffoli, one for the measurement that undoes it, and a CZ after that.
_STEPS_PER_AND = 6
_T_STATES_PER_AND = 4
# The tiles and steps of a 15-to-1 unit: a compact one for the early levels, a quick one last.
_EARLY_UNIT, _LAST_UNIT = (20, 13), (31, 11)
# The chance that a factory's run yields no T state, which its levels share.
_FACTORY_FAILURE = 0.01
# Far below this, a tile's share of the error underflows.
_LEAST_ERROR = 1e-100

# The chance that one tile fails in one step, for a code distance.
StepError: TypeAlias = Callable[[int], float]


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class SurfaceCodeEstimate(Value):
    """An estimate of the error-corrected machine of one sender, which makes a copy at a time.

    Attributes:
        distance: The code distance.
        logical_qubits: One block of the link's code, or the copies in it and their ancillas if
            those are more.
        physical_qubits: The whole machine, with routing space and magic-state factories.
        factory_qubits: The part of those that distils magic states.
        prepare_seconds: The time to prepare and encode all the copies.
        update_seconds: The time that one flipped bit costs on all the copies, if they are kept.
        link_qubits: The qubits that cross the link.
        encoding: The fingerprint.
        link_code: How the copies are encoded for the link.
        copies: The copies in all.
        ancillas: The clean ancillas with which each is prepared.
        ands: The ANDs (Toffolis onto a fresh ancilla) that each takes.
        fault: The largest chance that a copy is faulty, which the number of copies allows for.
    """

    distance: int
    logical_qubits: int
    physical_qubits: int
    factory_qubits: int
    prepare_seconds: float
    update_seconds: float
    link_qubits: int
    encoding: Encoding | None = None
    link_code: str = ""
    copies: int = 0
    ancillas: int = 0
    ands: int = 0
    fault: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        """Returns the estimate as plain values for JSON."""
        return arguments_of(self) | {"encoding": short_name(self.encoding)}


class Footprint(NamedTuple):
    """The code distance of a computation, and its physical qubits for data and for factories."""

    distance: int
    data_qubits: int
    factory_qubits: int


def require_within_model(physical_error: object, error: float) -> float:
    """Returns a physical error rate, if the model can bring it down to `error`."""
    rate = require_probability("physical_error", physical_error, exclusive=True)
    if rate >= THRESHOLD:
        raise InvalidInputError(
            f"A physical error of {rate:g} is not below the surface code's threshold of "
            f"{THRESHOLD:g}, so no distance suppresses it. Use a lower one, such as 1e-3."
        )
    if error < _LEAST_ERROR:
        raise InvalidInputError(
            f"The surface-code model does not reach an error of {error:g}. Use {_LEAST_ERROR:g} or "
            "more, or leave the physical error out."
        )
    return rate


def step_error(physical_error: float, distance: int) -> float:
    """Returns the chance that one tile has a logical error in one step of `distance` rounds."""
    return float(distance * 0.1 * (physical_error / THRESHOLD) ** ((distance + 1) // 2))


def estimate_machine(
    scheme: Scheme, counts: CircuitCounts, fault: float, physical_error: float
) -> SurfaceCodeEstimate:
    """Returns the smallest machine for these circuits that spoils at most `fault` of the copies."""
    encoding, packing, ands = scheme.encoding, scheme.packing, counts.ands or 0
    code, copies = packing.code, scheme.blocks * packing.copies
    # The steps for one copy: one to initialise it, its gates, and its share of the block's encoder.
    steps = 1 + _STEPS_PER_AND * ands + _STEPS_PER_ROW * counts.rows
    steps += math.ceil(_STEPS_PER_ROW * code.encoder_rows / packing.copies)
    logical_qubits = max(code.length, packing.copies * packing.width + counts.ancillas)
    tile_error = functools.partial(step_error, physical_error)
    layout = lay_out(
        logical_qubits, steps, _T_STATES_PER_AND * ands, fault / 2, physical_error, tile_error
    )
    flip_steps = steps
    if isinstance(encoding, PolynomialEncoding):
        flip = hyperedge_counts(encoding.order, encoding.digit_bits)
        flip_steps = (
            _STEPS_PER_AND * math.ceil(flip.toffolis / 2) + _STEPS_PER_ROW * encoding.digit_bits
        )
    seconds_per_step = copies * layout.distance * ROUND_SECONDS
    return SurfaceCodeEstimate(
        distance=layout.distance,
        logical_qubits=logical_qubits,
        physical_qubits=layout.data_qubits + layout.factory_qubits,
        factory_qubits=layout.factory_qubits,
        prepare_seconds=steps * seconds_per_step,
        update_seconds=flip_steps * seconds_per_step,
        link_qubits=scheme.qubits_sent,
        encoding=encoding,
        link_code=str(packing),
        copies=copies,
        ancillas=counts.ancillas,
        ands=ands,
        fault=fault,
    )


def lay_out(
    num_qubits: int,
    steps: int,
    t_states: int,
    budget: float,
    physical_error: float,
    tile_error: StepError,
) -> Footprint:
    """Returns the smallest layout whose tiles, and whose T states, each fail within `budget`."""
    tiles = 2 * num_qubits + math.ceil(math.sqrt(8 * num_qubits)) + 1
    distance = _least_distance(tile_error, budget / (tiles * steps))
    factory_qubits = 0
    if t_states:
        qubits, rounds = _factory(budget / t_states, physical_error, tile_error)
        factory_qubits = qubits * math.ceil(t_states * rounds / (steps * distance))
    return Footprint(distance, tiles * 2 * distance**2, factory_qubits)


def _least_distance(tile_error: StepError, allowed: float) -> int:
    def suffices(half: int) -> bool:
        return tile_error(2 * half + 1) <= allowed

    enough = next(filter(suffices, (1 << power for power in itertools.count())))
    return 2 * bisect.bisect_left(range(enough), True, lo=1, key=suffices) + 1


def _factory(allowed: float, physical_error: float, tile_error: StepError) -> tuple[int, int]:
    """Returns the physical qubits and the rounds of error correction that one T state takes.

    A 15-to-1 unit turns inputs with the error p into an output with 35 p^3 + 7.1 P, for the error P
    of its tiles, and rejects 15 p + 356 P of its runs. The levels are sized from the last back.
    """
    levels = []
    while allowed < physical_error:
        distance = _least_distance(tile_error, allowed / 2 / 7.1)
        allowed = ((allowed - 7.1 * tile_error(distance)) / 35) ** (1 / 3)
        levels.append((distance, min(allowed, physical_error)))
    qubits, rounds, needed = 0, 0, 1
    for index, (distance, input_error) in enumerate(levels):
        accepted = 1 - 15 * input_error - 356 * tile_error(distance)
        units = needed
        while scipy.special.bdtr(needed - 1, units, accepted) > _FACTORY_FAILURE / len(levels):
            units += 1
        tiles, steps = _EARLY_UNIT if index else _LAST_UNIT
        qubits = max(qubits, units * tiles * 2 * distance**2)
        rounds += steps * distance
        needed = 15 * units
    return qubits, rounds
