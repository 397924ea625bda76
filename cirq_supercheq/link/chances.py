"""How often a block is kept, and how often it is kept but decoded wrongly.

The *budget* is twice the decoding radius: a corrected flip uses 2 of it, and a lost qubit 1. A
block *arrives* if its lost qubits alone do not exceed the budget. docs/links.md derives the bound,
under "The two bounds".
"""

import functools
import importlib.resources
import json
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy import special

from cirq_supercheq.link.bch import BchCode
from cirq_supercheq.link.codes import LinkCode, QuantumBchCode
from cirq_supercheq.link.link import net_error, on_either_link
from cirq_supercheq.referee.significance import log_choose

Reals = npt.NDArray[np.float64]


class BlockChances(NamedTuple):
    """What becomes of a block on the simulated link. Each event is part of the one before.

    Attributes:
        arrives: The chance that it arrives.
        kept: The chance that it is kept.
        wrong: The chance that it is kept, but with an error left in it. With a code this is a
            slight overestimate, and `kept` is too high by the same amount.
    """

    arrives: float
    kept: float
    wrong: float


@functools.lru_cache(maxsize=4096)
def block_chances(code: LinkCode, budget: int, error: float, loss: float) -> BlockChances:
    """Returns the chances on two links whose errors are X, Y and Z alike."""
    error_chance, loss_chance = net_error(error), on_either_link(loss)
    lost, ys, xs = np.ogrid[: budget + 1, : budget // 2 + 1, : budget // 2 + 1]
    left, room, each = code.length - lost, (budget - lost) // 2 - ys, error_chance / 3
    # A Y flips a bit in both halves of the outcome, so it uses up budget for both Xs and Zs.
    chance_of_zs = 1 - at_least(room + 1, left - ys - xs, each / (1 - 2 * each))
    chance_of_xs = exactly(xs, left - ys, each / (1 - each)) * (xs <= room)
    by_losses = exactly(lost, code.length, loss_chance)
    right = float((by_losses * exactly(ys, left, each) * chance_of_xs * chance_of_zs).sum())
    arrives = min(1.0, float(by_losses.sum()))
    wrong = max(0.0, arrives - right)
    if isinstance(code, QuantumBchCode):
        wrong = min(wrong, 2 * miscorrection(code.classical, 2 * each, loss_chance)[budget])
    return BlockChances(arrives, min(arrives, right + wrong), wrong)


@functools.lru_cache(maxsize=4096)
def most_wrong(code: LinkCode, budget: int, error: float, loss: float) -> float:
    """Returns the largest chance that a block which arrives is kept with an error left in it.

    The maximum is over all links on which each qubit independently has an error of any kind with
    a chance of at most `error`, and is lost with a chance of at most `loss`. The result is
    monotonic in each position's own chance, so in the worst link some positions have the full
    chance and the others none. In the matrices below, the row is the number of positions that can
    have an error, and the column the number that can be lost.
    """
    error_chance, loss_chance = on_either_link(error), on_either_link(loss)
    if not isinstance(code, QuantumBchCode):
        return float(at_least(1, code.length, error_chance))
    active, lost = np.arange(code.length + 1), np.arange(budget + 1)[:, np.newaxis]
    by_losses = exactly(lost, active, loss_chance)
    arrives = by_losses.sum(axis=0)
    # To come within the budget of another codeword takes this many flips.
    flips = code.distance - (budget + lost) // 2
    with np.errstate(all="ignore"):
        by_distance = at_least(flips, active, error_chance).T @ by_losses / arrives
        # Making some positions noiseless raises the chance of any pattern by at most 1 / quiet,
        # where quiet is the chance that they would have had no error or loss anyway.
        quiet = np.outer((1 - error_chance) ** active[::-1], (1 - loss_chance) ** active[::-1])
        by_weights = miscorrection(code.classical, error_chance, loss_chance)[budget] / (
            quiet * arrives
        )
    one_half = np.nan_to_num(np.fmin(by_distance, by_weights), nan=1).max()
    return float(min(1, 2 * one_half, np.nan_to_num(by_distance, nan=1).max()))


@functools.lru_cache(maxsize=256)
def miscorrection(code: BchCode, flip_chance: float, loss_chance: float) -> Reals:
    """Returns the exact chance that a word is decoded to another codeword, for each budget.

    Args:
        code: The code.
        flip_chance: The chance that a bit is flipped, if it is not erased.
        loss_chance: The chance that it is erased.
    """
    flipped, intact = (1 - loss_chance) * flip_chance, (1 - loss_chance) * (1 - flip_chance)
    # Entry [k, c] is the chance that k positions cost c of the budget. Where the other codeword
    # differs, a flip costs nothing and an intact bit 2; elsewhere it is the reverse.
    differing, agreeing = np.zeros((2, code.length + 1, 2 * code.radius + 1))
    for table, costs in (
        (differing, (flipped, loss_chance, intact)),
        (agreeing, (intact, loss_chance, flipped)),
    ):
        table[0, 0] = 1
        for count in range(code.length):
            table[count + 1] = np.convolve(table[count], costs)[: table.shape[1]]
    counts = np.array(weight_distribution(code)[1:], float)
    joint = (differing[1:].T * counts) @ agreeing[-2::-1]
    total_cost = np.add.outer(*[np.arange(len(joint))] * 2)
    return np.bincount(total_cost.ravel(), joint.ravel())[: len(joint)].cumsum()


@functools.cache
def weight_distribution(code: BchCode) -> list[int]:
    """Returns the number of codewords of each weight, from the dual's by MacWilliams's identity.

    >>> weight_distribution(BchCode(3, 1))
    [1, 0, 0, 7, 7, 0, 0, 1]
    """
    length, totals = code.length, [0] * (code.length + 1)
    for dual_weight, count in _dual_weights()[f"{code.degree} {code.radius}"].items():
        # Krawtchouk's polynomials at the dual weight, by their recurrence.
        before, value, slope = 0, 1, length - 2 * int(dual_weight)
        for weight in range(length + 1):
            totals[weight] += count * value
            before, value = value, (slope * value - (length - weight + 1) * before) // (weight + 1)
    return [total >> code.degree * code.radius for total in totals]


def exactly(count: npt.ArrayLike, trials: npt.ArrayLike, chance: float) -> Reals:
    """Returns the binomial chance of each count."""
    hits, misses = np.asarray(count), np.subtract(trials, count)
    possible = np.maximum(misses, 0)
    ways = log_choose(hits + possible, hits)
    logarithm = ways + special.xlogy(hits, chance) + special.xlog1py(possible, -chance)
    return np.where(misses >= 0, np.exp(logarithm), 0.0)


def at_least(count: npt.ArrayLike, trials: npt.ArrayLike, chance: float) -> Reals:
    """Is `chance_of_at_least` for arrays. On one number it is several times slower than that."""
    hits, misses = np.asarray(count), np.subtract(trials, count)
    tail = special.betainc(np.maximum(hits, 1), np.maximum(misses, 0) + 1, min(chance, 1))
    return np.where(hits <= 0, 1.0, np.where(misses < 0, 0.0, tail))


@functools.cache
def _dual_weights() -> dict[str, dict[str, int]]:
    """The words of each weight in each dual code, as `tests/link/enumeration.py` counts them."""
    text = (importlib.resources.files(__package__) / "dual_weights.json").read_text()
    return dict(json.loads(text))
