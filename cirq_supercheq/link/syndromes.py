"""What the decoder's corrections and the heralded losses say of the link that was really there."""

import numpy as np
import scipy

from cirq_supercheq.link.blocks import Packing, Reading
from cirq_supercheq.link.chances import Reals, at_least, exactly
from cirq_supercheq.link.link import Link, net_error, on_either_link

# Past this error a link carries nothing.
_HIGHEST_ESTIMATE = 0.5


def worse_link(packing: Packing, link: Link, reading: Reading, significance: float) -> str | None:
    """Returns the figure that is worse than stated, if chance would explain it at most so often.

    A code corrects only so many errors, so each block counts up to one more than that.
    """
    positions, lost = packing.code.length * len(reading.losses), int(reading.losses.sum())
    if at_least(lost, positions, on_either_link(link.loss)) <= significance / 2:
        return f"a loss of about {1 - (1 - lost / positions) ** 0.5:.2g}"
    ceilings = (packing.budget - reading.losses) // 2 + 1
    seen = int(np.minimum(reading.errors, ceilings.clip(0)).sum())
    if packing.code.distance == 1:
        return None
    if _law_of_errors(packing, reading, on_either_link(link.error))[seen:].sum() > significance / 2:
        return None

    def excess(error: float) -> float:
        law = _law_of_errors(packing, reading, net_error(error))
        return float(law @ np.arange(len(law))) - seen

    if seen == ceilings.clip(0).sum() or excess(_HIGHEST_ESTIMATE) <= 0:
        return "more errors than the code can count"
    return f"an error of about {scipy.optimize.brentq(excess, 0, _HIGHEST_ESTIMATE, rtol=1e-3):.2g}"


def _law_of_errors(packing: Packing, reading: Reading, erring: float) -> Reals:
    """Returns the chance of each total of errors in blocks with the losses that were seen."""
    blocks_by_losses = np.bincount(reading.losses)[: packing.budget + 1]
    size = scipy.fft.next_fast_len(1 + (packing.budget // 2 + 1) * len(reading.losses))
    transform = np.ones(size // 2 + 1, complex)
    for losses, blocks in enumerate(blocks_by_losses):
        ceiling, left = (packing.budget - losses) // 2 + 1, packing.code.length - losses
        law = [*exactly(np.arange(ceiling), left, erring), at_least(ceiling, left, erring)]
        transform *= np.fft.rfft(np.array(law), size) ** blocks
    return np.fft.irfft(transform, size)
