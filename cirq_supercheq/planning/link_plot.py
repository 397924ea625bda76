"""The plot of what is sent over a link against the link's error, beside the classical ways."""

import dataclasses
import math
from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.ticker import PercentFormatter

from cirq_supercheq.classical.base import Sha256Protocol
from cirq_supercheq.experiment.links.choice import any_encoding, cheapest_scheme
from cirq_supercheq.experiment.rules.link import Limits
from cirq_supercheq.foundation.figures import COLOURS
from cirq_supercheq.foundation.sizes import counted, format_bits
from cirq_supercheq.link.link import Link
from cirq_supercheq.planning.machines import classical_bits

# The axis reaches at least this link error. For 1 MiB the advantage ends near 0.035.
_USUAL_REACH = 0.05
_POINTS = 26
# The end of the advantage is printed to a tenth of a percent.
_PRECISION = 2e-4
_QUANTUM, _CLASSICAL, _HASH = COLOURS[0], "0.2", COLOURS[3]
_TEXT_SIZE = 13
# Where a label stands: its offset from its point, in points.
_ABOVE, _ABOVE_RIGHT, _BELOW_RIGHT = (0, 3), (8, 6), (8, -8)


def plot_links(num_bits: int, link: Link, error: float, ax: Axes | None = None) -> Axes:
    """Draws the least that is sent at each link error, with the link's loss, twirl and code."""
    if ax is None:
        _, ax = plt.subplots(figsize=(9, 5), layout="constrained")
    encodings, classical = any_encoding(num_bits), classical_bits(num_bits, error)
    digest = Sha256Protocol().bits_sent(num_bits, error)

    def sent_at(link_error: float) -> float:
        other = dataclasses.replace(link, error=link_error)
        scheme = cheapest_scheme(encodings, num_bits, other, Limits(error))
        return math.nan if scheme is None else link.cost_of(scheme.qubits_sent)

    # The link itself stays in the left half, which leaves room for its label.
    reach = max(_USUAL_REACH, 2 * link.error)
    sent = {x: sent_at(x) for x in sorted({*np.linspace(0, reach, _POINTS).tolist(), link.error})}
    here = (link.error, sent[link.error])
    if (first_loss := next((x for x in sent if not sent[x] < classical), 0.0)) > 0:
        last_win = max(x for x in sent if x < first_loss)
        end = _last_true(lambda x: sent_at(x) < classical, last_win, first_loss)
        sent = dict(sorted((sent | {end: sent_at(end)}).items()))
        wins = [x for x in sent if x <= end]
        ax.fill_between(wins, [sent[x] for x in wins], classical, color=_QUANTUM, alpha=0.12, lw=0)
        ax.plot([end, end], [classical, 3.3 * classical], ":", color=_CLASSICAL)
        ax.plot(end, classical, "o", color=_CLASSICAL, markerfacecolor="white", ms=9, zorder=4)
        text = f"The advantage\nends at {end:.1%}"
        _label(ax, text, (end, 3.3 * classical), _CLASSICAL, _ABOVE)

    ax.semilogy(list(sent), list(sent.values()), color=_QUANTUM, linewidth=3)
    ax.plot(*here, "o", color=_QUANTUM, markersize=9, clip_on=False, zorder=4)
    unit = "qubits and bits" if link.twirl else "qubits"
    text = f"Quantum fingerprints, with a proof:\n{here[1]:,} {unit} at {100 * link.error:g}% error"
    _label(ax, text, here, _QUANTUM, _BELOW_RIGHT).set_fontweight("bold")

    # The two lines can be close, so each is labelled on the side away from the other.
    sides = (_ABOVE_RIGHT, _BELOW_RIGHT) if classical > digest else (_BELOW_RIGHT, _ABOVE_RIGHT)
    ax.axhline(classical, color=_CLASSICAL, linewidth=2)
    text = f"Our best classical protocol with a proof: {counted(classical, 'bit')}"
    _label(ax, text, (0, classical), _CLASSICAL, sides[0])
    ax.axhline(digest, color=_HASH, linewidth=2, linestyle="--")
    text = f"SHA-256: {digest} bits, assuming that nobody can find a collision"
    _label(ax, text, (0, digest), _HASH, sides[1])

    ax.spines[["top", "right"]].set_visible(False)
    ax.minorticks_off()
    ax.tick_params(labelsize=_TEXT_SIZE - 1)
    ax.xaxis.set_major_formatter(
        PercentFormatter(xmax=1, decimals=0 if reach == _USUAL_REACH else None)
    )
    ax.yaxis.set_major_formatter("{x:,.0f}")
    lowest, highest = max(1, min(digest, classical, here[1])), max(digest, classical, here[1])
    ax.set(xlim=(0, reach), ylim=(lowest / 2.6, 9 * highest))
    ax.set_xlabel("Share of the qubits that the link corrupts", size=_TEXT_SIZE)
    ax.set_ylabel("Qubits or bits sent by each party (log scale)", size=_TEXT_SIZE)
    ax.set_title(
        f"Comparing two files of {format_bits(num_bits)} over noisy links (computed)",
        size=_TEXT_SIZE + 2,
    )
    return ax


def _last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Returns where `holds` stops being true, given that it is at `low` and is not at `high`."""
    while high - low > _PRECISION:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _label(
    ax: Axes, text: str, point: tuple[float, float], colour: str, offset: tuple[int, int]
) -> Annotation:
    return ax.annotate(
        text,
        point,
        xytext=offset,
        textcoords="offset points",
        ha="left" if offset[0] else "center",
        va="bottom" if offset[1] > 0 else "top",
        color=colour,
        size=_TEXT_SIZE,
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
    )
