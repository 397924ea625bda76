"""One panel for each study. Each function draws on `ax`, or on new axes, and returns them."""

import itertools
from collections.abc import Collection

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from cirq_supercheq.experiment.design import USUAL_MARGIN
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.figures import COLOURS
from cirq_supercheq.studies.depth import CONNECTIVITIES
from cirq_supercheq.studies.ibm import PAPERS_SELF_FIDELITY
from cirq_supercheq.studies.measurements import PAPERS_RUN
from cirq_supercheq.studies.noise import describe_model
from cirq_supercheq.studies.study import Study

_RUNS = {"exact": "exact", "ideal": "no noise", "noisy": "algiers noise model"}


def plot_fidelity_by_depth(
    study: Study, connectivity: str = "grid", ax: Axes | None = None
) -> Axes:
    """Draws the largest fidelity against the depth, with Haar's dashed; returns the axes.

    Args:
        study: The result of `fidelity_by_depth`.
        connectivity: "grid" or "all".
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Raises:
        InvalidInputError: If the study has no such data.
    """
    _require_choice("connectivity", connectivity, CONNECTIVITIES)
    ax = _axes(ax)
    for index, (count, rows) in enumerate(study.data.groupby("files")):
        colour = COLOURS[index % len(COLOURS)]
        trials = rows[rows.circuit == connectivity].groupby("depth").max_fidelity
        means = trials.mean()
        label = f"{count:,} files"
        ax.errorbar(
            means.index, means, trials.std(), fmt="o-", c=colour, capsize=2, ms=4, label=label
        )
        ax.axhline(rows[rows.circuit == "haar"].max_fidelity.mean(), c=colour, ls="--", lw=1)
    ax.plot([], [], c="0.3", ls="--", lw=1, label="Haar states")
    ax.axhline(0.5, c="black", ls=":", lw=1, label="fidelity 1/2")
    ax.set(
        xlabel="Depth", ylabel="Largest fidelity of distinct files", yscale="log", ylim=(0.004, 1)
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_title(f"{CONNECTIVITIES[connectivity].capitalize()} (simulated)")
    ax.legend(loc="upper right", framealpha=1)
    return ax


def plot_gap(study: Study, noise: str = "pauli", ax: Axes | None = None) -> Axes:
    """Draws the gap between equal and distinct files against the depth; returns the axes.

    Args:
        study: The result of `gap_under_noise`.
        noise: "none", "coherent", "thermal" or "pauli".
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Raises:
        InvalidInputError: If the study has no such data.
    """
    gaps = _rows(study, "noise", noise).pivot_table("gap", index="qubits", columns="depth")
    ax = _axes(ax)
    image = ax.imshow(gaps, cmap="PuOr", vmin=-1, vmax=1, origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="Equal minus distinct overlap")
    for (row, column), gap in np.ndenumerate(gaps.to_numpy()):
        colour = "white" if abs(gap) > 0.55 else "black"
        ax.text(column, row, f"{gap:z.2f}", ha="center", va="center", size=8, c=colour)
    ax.set_xticks(range(len(gaps.columns)), map(str, gaps.columns))
    ax.set_yticks(range(len(gaps.index)), map(str, gaps.index))
    ax.set(xlabel="Depth", ylabel="Qubits", title=f"{describe_model(noise)} (simulated)")
    return ax


def plot_swap_test(study: Study, noise: str = "pauli", ax: Axes | None = None) -> Axes:
    """Draws the chance that a SWAP test fails against the depth; returns the axes.

    Args:
        study: The result of `swap_test_by_depth`.
        noise: "none", "coherent", "thermal" or "pauli".
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Raises:
        InvalidInputError: If the study has no such data.
    """
    by_count = _rows(study, "noise", noise).groupby("files")
    ax = _axes(ax)
    for index, (count, rows) in enumerate(by_count):
        colour = COLOURS[index % len(COLOURS)]
        ax.plot(
            rows.depth, rows.p1_distinct, "o-", c=colour, ms=3, label=f"distinct, {count} files"
        )
        ax.plot(rows.depth, rows.p1_equal, "--", c=colour)
    ax.plot([], [], "--", c="0.3", label="equal files")
    ax.set(xlabel="Depth", ylabel="Chance that the test fails", xscale="log", ylim=(-0.02, 0.52))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_title(f"{describe_model(noise)} (simulated)")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.05), fontsize=9)
    return ax


def plot_overlap_map(study: Study, noise: str = "pauli", ax: Axes | None = None) -> Axes:
    """Draws the overlap of every pair of files as a heat map; returns the axes.

    Args:
        study: The result of `overlap_maps`.
        noise: "coherent", "thermal" or "pauli".
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Raises:
        InvalidInputError: If the study has no such data.
    """
    title = f"{describe_model(noise)} (simulated)"
    return _heat_map(_rows(study, "noise", noise), "overlap", title, ax)


def plot_ibm_map(
    study: Study, test: str = "destructive", run: str = "noisy", ax: Axes | None = None
) -> Axes:
    """Draws the fidelity of every pair of files as a heat map; returns the axes.

    Args:
        study: The result of `ibm_experiment`.
        test: "destructive" or "standard".
        run: "exact" for the true fidelities, or "ideal" or "noisy" for the sampled ones.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Raises:
        InvalidInputError: If the study has no such data.
    """
    _require_choice("run", run, _RUNS)
    title = f"{test.capitalize()} test, {_RUNS[run]} (simulated)"
    return _heat_map(_rows(study, "test", test), run, title, ax)


def plot_ibm_histogram(study: Study, test: str = "destructive", ax: Axes | None = None) -> Axes:
    """Draws the noisy fidelities of equal and of distinct files; returns the axes.

    Args:
        study: The result of `ibm_experiment`.
        test: "destructive" or "standard".
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Raises:
        InvalidInputError: If the study has no such data.
    """
    rows = _rows(study, "test", test)
    ax = _axes(ax)
    bins = np.linspace(0, 1, 41).tolist()
    ax.hist(rows[rows.a != rows.b].noisy, bins, color=COLOURS[0], label="distinct files")
    ax.hist(rows[rows.a == rows.b].noisy, bins, color=COLOURS[1], label="equal files")
    ax.axvline(PAPERS_SELF_FIDELITY, c="black", ls=":", label="the paper's least for equal files")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Estimated overlap", ylabel="Pairs", xlim=(0, 1))
    ax.set_title(f"{test.capitalize()} test, {_RUNS['noisy']} (simulated)")
    ax.margins(y=0.4)
    ax.legend(loc="upper right", fontsize=9)
    return ax


def plot_diraq(study: Study, ax: Axes | None = None) -> Axes:
    """Draws the measured overlaps, with the exact ones dashed; returns the axes.

    Args:
        study: The result of `diraq_experiment`.
        ax: The Matplotlib axes to draw on. The default is a new figure.
    """
    ax = _axes(ax)
    for index, (temperature, rows) in enumerate(study.data.groupby("temperature", sort=False)):
        places = np.arange(len(rows))
        bars = ax.bar(places - 0.2 + 0.4 * index, rows.overlap, 0.38, color=COLOURS[index])
        bars.set_label(temperature.replace("1K", "1 K"))
        ax.bar_label(bars, fmt="%.3f", padding=8, size=8)
    ax.hlines(rows.exact, places - 0.45, places + 0.45, "black", "--", label="exact")
    ax.set_xticks(places, rows.state.str.replace(">", "\N{MATHEMATICAL RIGHT ANGLE BRACKET}"))
    ax.set(
        xlabel="State",
        ylabel="Real part of the overlap with |0\N{MATHEMATICAL RIGHT ANGLE BRACKET}",
    )
    ax.set(ylim=(-0.05, 1.12), title="Interference test on two spins (simulated)")
    ax.legend(ncols=3)
    return ax


def plot_break_even(study: Study, ax: Axes | None = None) -> Axes:
    """Draws the first file and the smallest machine that win on each link; returns the axes.

    Args:
        study: The result of `break_even_by_link`.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Raises:
        InvalidInputError: If the study has no such data.
    """
    _require_column(study, "link_error")
    ax = _axes(ax)
    for row, colour in zip(study.data.itertuples(), itertools.cycle(COLOURS)):
        sizes = [row.first_bytes, row.smallest_bytes]
        qubits = [row.first_qubits, row.smallest_qubits]
        ax.semilogx(sizes, qubits, ":", color=colour, label=f"link error {row.link_error:g}")
        ax.plot(sizes[0], qubits[0], "o", color=colour, markerfacecolor="white")
        ax.plot(sizes[1], qubits[1], "o", color=colour)
    ax.plot([], [], "o", color="0.3", markerfacecolor="white", label="first file that wins")
    ax.plot([], [], "o", color="0.3", label="smallest machine that wins")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set(
        xlabel="File size in bytes",
        ylabel="Physical qubits of one sender",
        ylim=(0, None),
        title="Machines that beat the row-column protocol (estimated)",
    )
    ax.legend(loc="lower right", ncols=2, fontsize=9)
    return ax


def plot_measurements(study: Study, ax: Axes | None = None) -> Axes:
    """Draws measured against predicted noise, with a job's margin dashed; returns the axes.

    Args:
        study: The result of `model_against_measurements`.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Raises:
        InvalidInputError: If the study has no such data.
    """
    _rows(study, "source", PAPERS_RUN)
    ax, data = _axes(ax), study.data.dropna()
    for index, (source, rows) in enumerate(data.groupby("source", sort=False)):
        losses = -np.log(rows[["predicted", "measured"]].to_numpy().T)
        colour = COLOURS[index % len(COLOURS)]
        ax.loglog(*losses, "o", markersize=4, color=colour, label=source, zorder=1 / len(rows))
    ends = np.array(ax.get_xlim())
    ax.plot(ends, ends, "-", color="black", linewidth=0.8, label="as modelled")
    label = f"{USUAL_MARGIN:g} times that, which a job plans for"
    ax.plot(ends, USUAL_MARGIN * ends, "--", color="black", linewidth=0.8, label=label)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.set(xlabel="Predicted noise", ylabel="Measured noise", title="Noise, as minus ln(fidelity)")
    ax.legend()
    return ax


def _heat_map(rows: pd.DataFrame, column: str, title: str, ax: Axes | None) -> Axes:
    ax = _axes(ax)
    matrix = np.zeros((rows.b.max() + 1,) * 2)
    matrix[rows.a, rows.b] = matrix[rows.b, rows.a] = rows[column]
    image = ax.imshow(matrix, cmap="viridis", vmin=0, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Overlap", shrink=0.85)
    ax.set(xlabel="Bob's file", ylabel="Alice's file", title=title)
    return ax


def _rows(study: Study, column: str, value: str) -> pd.DataFrame:
    _require_column(study, column)
    _require_choice(column, value, study.data[column].unique())
    return study.data[study.data[column] == value]


def _require_column(study: Study, column: str) -> None:
    if column not in study.data:
        raise InvalidInputError(f'"{study.title}" has no {column}. Use that study\'s own plot.')


def _require_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InvalidInputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def _axes(ax: Axes | None) -> Axes:
    return plt.figure(layout="constrained").add_subplot() if ax is None else ax
