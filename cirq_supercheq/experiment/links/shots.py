"""Running a circuit across a twirled link, and decoding the result of a run across any link.

Beside the circuit's own measurements, a result may hold the records `LOST` and `TWIRL`.
"""

from collections.abc import Callable, Mapping
from typing import Any

import cirq
import numpy as np

from cirq_supercheq.experiment.decoding import Decoding
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.preparation import Preparation
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_memory
from cirq_supercheq.link.bch import Words
from cirq_supercheq.link.blocks import Packing, Reading
from cirq_supercheq.referee.outcomes import reported_shots

# A bit for each position of a block: whether either party's qubit was lost there.
LOST = "lost"
# A bit for each bit that the referee measures: whether the senders' random Paulis flipped it.
TWIRL = "twirl"

# A generous estimate of the memory that decoding takes, for each measured bit.
_BYTES_PER_BIT = 16
_PAULIS = {(False, True): cirq.X, (True, True): cirq.Y, (True, False): cirq.Z}


def run_twirled(
    run_once: Callable[[Preparation, Preparation], cirq.Result],
    blocks: tuple[Preparation, Preparation],
    repetitions: int,
    rng: np.random.Generator,
    progress: Progress | None,
) -> dict[str, np.ndarray]:
    """Returns the records of runs in each of which both senders end with fresh random Paulis."""
    # For each run and sender, whether each qubit gets a Z, and whether it gets an X.
    announced = rng.integers(2, size=(repetitions, 2, 2, len(blocks[0].sent)), dtype=bool)
    results = []
    for alice, bob in announced:
        results.append(run_once(_with_paulis(blocks[0], alice), _with_paulis(blocks[1], bob)))
        if progress is not None:
            progress(len(results), repetitions)
    records = {key: np.vstack([r.records[key] for r in results]) for key in results[0].records}
    flips = announced[:, 0] ^ announced[:, 1]
    return records | {TWIRL: flips.reshape(repetitions, 1, -1).view(np.int8)}


def read_blocks(
    result: cirq.Result | Mapping[Any, float],
    circuit: cirq.Circuit,
    decoding: Decoding,
    packing: Packing,
) -> Reading:
    """Decodes the blocks in a result or in counts. A digit above 1 marks a lost qubit."""
    reported = reported_shots(result, circuit, may_be_lost=True)
    num_shots = int(np.abs(reported.weights).sum())
    num_bytes = _BYTES_PER_BIT * num_shots * reported.bits.shape[1]
    require_memory(num_bytes, f"Decoding {num_shots:,} shots", "Pass fewer.")
    counts = reported.weights.astype(int)
    if (counts != reported.weights).any() or (counts < 0).any():
        raise InvalidInputError(
            "A link's decoder takes whole shots, not fractional or negative counts. Pass the "
            "counts as they were measured."
        )
    bits, is_unread = decoding.bits_and_losses(reported.bits.repeat(counts, axis=0))
    lost = np.logical_or(*np.hsplit(is_unread, 2))
    return packing.read(bits ^ _record(result, TWIRL, bits), lost | _record(result, LOST, lost))


def _with_paulis(block: Preparation, zs_and_xs: Words) -> Preparation:
    drawn = zip(block.sent, map(tuple, zs_and_xs.T.tolist()), strict=True)
    paulis = cirq.Moment(_PAULIS[bits](qubit) for qubit, bits in drawn if bits in _PAULIS)
    return Preparation(block.circuit + paulis, block.sent)


def _record(result: cirq.Result | Mapping[Any, float], key: str, like: Words) -> Words:
    """Returns one of the link's records, or zeros if the result has none."""
    if not (isinstance(result, cirq.Result) and key in result.records):
        return np.zeros_like(like)
    record = result.records[key][:, -1]
    if record.shape != like.shape or not np.isin(record, (0, 1)).all():
        raise InvalidInputError(
            f"The record {key!r} must hold {like.shape[1]} bits for each of the {len(like)} shots. "
            "Pass the result of this very comparison."
        )
    return record.astype(bool)
