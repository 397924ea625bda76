"""What is sent over a link, against its error."""

import dataclasses

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from cirq_supercheq.experiment.links.choice import any_encoding, cheapest_scheme
from cirq_supercheq.experiment.rules.link import Limits
from cirq_supercheq.foundation.figures import COLOURS
from cirq_supercheq.foundation.sizes import format_bits
from cirq_supercheq.link.codes import AUTO, BARE
from cirq_supercheq.link.link import Link
from cirq_supercheq.planning.machines import classical_bits

# The manual's "Links" gives their sources.
_MEASURED = {0.01: "Superconducting cable", 0.03: "Trapped atoms", 0.08: "Heralded cavities"}
_ERRORS = np.geomspace(5e-4, 0.1, 36)


def plot_links(num_bits: int, link: Link, error: float, ax: Axes | None = None) -> Axes:
    """Draws the least that is sent with and without a code, at the link's own loss and twirl."""
    if ax is None:
        _, ax = plt.subplots(figsize=(9, 5), layout="constrained")
    encodings, classical = any_encoding(num_bits), classical_bits(num_bits, error)
    errors = sorted({*_ERRORS.tolist(), *_MEASURED})
    for label, code, colour in (("Bare", BARE, COLOURS[1]), ("In a BCH code", AUTO, COLOURS[0])):
        links = (dataclasses.replace(link, error=each, code=code) for each in errors)
        schemes = (cheapest_scheme(encodings, num_bits, each, Limits(error)) for each in links)
        sent = [
            np.nan if scheme is None else link.cost_of(scheme.qubits_sent) for scheme in schemes
        ]
        ax.loglog(errors, sent, color=colour, linewidth=2.5, label=label)
    ax.axhline(classical, color="0.3", linestyle="--", label=f"Classical, {classical:,} bits")
    for measured, name in _MEASURED.items():
        ax.axvline(measured, color="0.75", linewidth=1, zorder=0)
        ax.annotate(
            f"{name} ",
            (measured, 1),
            xycoords=("data", "axes fraction"),
            xytext=(3, 0),
            textcoords="offset points",
            rotation=90,
            ha="left",
            va="top",
            color="0.35",
        )
    ax.legend(loc="upper left", frameon=False, fontsize=12)
    ax.spines[["top", "right"]].set_visible(False)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set(
        xlim=(errors[0], errors[-1]),
        ylim=(None, 20 * classical),
        xlabel="The link's error, for each qubit",
        ylabel=f"Qubits {'and bits ' * link.twirl}sent by each party",
        title=f"Comparing two files of {format_bits(num_bits)}, at an error of {error:g}",
    )
    return ax
