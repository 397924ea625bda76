"""What the incremental fingerprints send, against the file size."""

import math
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from cirq_supercheq.foundation.figures import COLOURS
from cirq_supercheq.foundation.sizes import format_bytes, format_count
from cirq_supercheq.planning.costs import protocol_costs

# Each curve's label, colour and width, and the protocols of which it follows the cheapest.
_CURVES = (
    ("The paper's graph", COLOURS[1], 2, ("graph",)),
    ("Classical row-column (bits)", "0.45", 2, ("row-column",)),
    ("The paper's hypergraph", COLOURS[3], 2, ("hypergraph",)),
    ("Qudit encoding", COLOURS[0], 3.5, ("qudit", "qudit+cross-check")),
)
# Below 16 MiB the curves are too close for their figures to be told apart.
_LEAST_LABELLED_BITS = 8 << 24


def plot_costs(num_bits: int, error: float, ax: Axes | None = None) -> Axes:
    """Draws the curves from 1 KiB to 1 TiB or out to `num_bits`, and marks their values there."""
    if ax is None:
        _, ax = plt.subplots(figsize=(9, 5), layout="constrained")
    num_bits = max(num_bits, 8)
    scale = math.log2(num_bits / 8)
    powers = range(min(10, math.floor(scale)), max(40, math.ceil(scale)) + 1, 2)
    sizes = sorted({num_bits, *(8 << power for power in powers)})
    costs = {size: protocol_costs(size, error) for size in sizes}
    for label, colour, width, names in _CURVES:
        sent = {size: min(costs[size][name].sent for name in names) for size in sizes}
        ax.loglog([size / 8 for size in sizes], list(sent.values()), color=colour, linewidth=width)
        end, here = (sizes[-1] / 8, sent[sizes[-1]]), (num_bits / 8, sent[num_bits])
        style: dict[str, Any] = {"color": colour, "fontsize": 12, "textcoords": "offset points"}
        ax.annotate(label, end, xytext=(8, 0), va="center", annotation_clip=False, **style)
        ax.plot(*here, "o", color=colour, clip_on=False)
        if num_bits >= _LEAST_LABELLED_BITS:
            is_top = names == ("graph",)
            offset, side = ((-4, 6), "right") if is_top else ((4, -15), "left")
            ax.annotate(format_count(here[1]), here, xytext=offset, ha=side, **style)
    digest = costs[num_bits]["sha256"].sent
    ax.axhline(digest, color="0.2", linewidth=1.5, linestyle="--")
    style |= {"color": "0.2", "xytext": (8, 0), "va": "center", "annotation_clip": False}
    ax.annotate("SHA-256 (bits), if trusted", (sizes[-1] / 8, digest), **style)
    ticks = [1024**power for power in range(7) if sizes[0] <= 8 * 1024**power <= sizes[-1]]
    ax.set_xticks(ticks, [format_bytes(tick) for tick in ticks])
    ax.minorticks_off()
    ax.spines[["top", "right"]].set_visible(False)
    ax.set(
        xlim=(sizes[0] / 8, sizes[-1] / 8),
        xlabel="File size",
        ylabel="Qubits or bits sent by each party",
        title=f"Incremental fingerprints and classical ones, at an error of {error:g}",
    )
    return ax
