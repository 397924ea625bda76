"""Checking a link's stated error and loss against the corrections and losses that were seen."""

import numpy as np
import scipy

from cirq_supercheq.link.blocks import Packing, Reading
from cirq_supercheq.link.chances import Reals, at_least, exactly
from cirq_supercheq.link.link import Link, net_error, on_either_link

# Past this error a link carries nothing.
_HIGHEST_ESTIMATE = 0.5


def worse_link(packing: Packing, link: Link, reading: Reading, significance: float) -> str | None:
    """Describes the link's loss or error if it is worse than stated, and otherwise returns None.

    A link that is as stated is accused with a chance of at most `significance`. The decoder cannot
    count errors beyond its radius, so a block with more counts as having the radius plus one.
    """
    positions, lost = packing.code.length * len(reading.losses), int(reading.losses.sum())
    if at_least(lost, positions, on_either_link(link.loss)) <= significance / 2:
        return f"a loss of about {1 - (1 - lost / positions) ** 0.5:.2g}"
    ceilings = (packing.budget - reading.losses) // 2 + 1
    seen = int(np.minimum(reading.errors, ceilings.clip(0)).sum())
    if packing.code.distance == 1:
        return None
    if (
        _error_count_distribution(packing, reading, on_either_link(link.error))[seen:].sum()
        > significance / 2
    ):
        return None

    def excess(error: float) -> float:
        chances = _error_count_distribution(packing, reading, net_error(error))
        return float(chances @ np.arange(len(chances))) - seen

    if seen == ceilings.clip(0).sum() or excess(_HIGHEST_ESTIMATE) <= 0:
        return "more errors than the code can count"
    return f"an error of about {scipy.optimize.brentq(excess, 0, _HIGHEST_ESTIMATE, rtol=1e-3):.2g}"


def _error_count_distribution(packing: Packing, reading: Reading, error_chance: float) -> Reals:
    """Returns the chance of each total of errors in blocks with the losses that were seen."""
    blocks_by_losses = np.bincount(reading.losses)[: packing.budget + 1]
    size = scipy.fft.next_fast_len(1 + (packing.budget // 2 + 1) * len(reading.losses))
    transform = np.ones(size // 2 + 1, complex)
    for losses, blocks in enumerate(blocks_by_losses):
        ceiling, left = (packing.budget - losses) // 2 + 1, packing.code.length - losses
        chances = [
            *exactly(np.arange(ceiling), left, error_chance),
            at_least(ceiling, left, error_chance),
        ]
        transform *= np.fft.rfft(np.array(chances), size) ** blocks
    return np.fft.irfft(transform, size)
