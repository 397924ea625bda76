"""The studies by name: how to run each at two sizes, and the panels of its figure."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes

from cirq_supercheq.encodings.phase.hypergraph import GraphEncoding, HypergraphEncoding
from cirq_supercheq.planning.plan import plan
from cirq_supercheq.studies import examples, plots
from cirq_supercheq.studies.costs import cost_table
from cirq_supercheq.studies.depth import CONNECTIVITIES, fidelity_by_depth
from cirq_supercheq.studies.diraq import diraq_experiment
from cirq_supercheq.studies.first_job import break_even_by_link
from cirq_supercheq.studies.ibm import TESTS, ibm_experiment
from cirq_supercheq.studies.measurements import model_against_measurements
from cirq_supercheq.studies.noise import MODELS, gap_under_noise, overlap_maps, swap_test_by_depth
from cirq_supercheq.studies.study import Study


class Entry(NamedTuple):
    """How to run a study, and to draw its figure: each panel is called with the study and `ax`."""

    run: Callable[[], Study]
    panels: Sequence[Callable[..., object]]
    columns: int
    panel_size: tuple[float, float] = (5.6, 4.2)


def catalogue(
    full: bool, seed: int, files: Sequence[Path], calibrations: Sequence[Path]
) -> dict[str, Entry]:
    """Returns the studies in the paper's order. Unless `full`, two of them skip some points."""
    depths = range(1, 11) if full else (1, 2, 3, 5, 7, 10)
    file_counts = (16, 32, 64, 128, 256, 512, 1024) if full else (16, 128, 1024)
    ibm_panels = [
        panel
        for test in TESTS
        for panel in (
            partial(plots.plot_ibm_map, test=test, run="ideal"),
            partial(plots.plot_ibm_map, test=test, run="noisy"),
            partial(plots.plot_ibm_histogram, test=test),
        )
    ]
    return {
        "costs": Entry(partial(cost_table, files), [_plot_costs], 1, (10, 5)),
        "examples": Entry(
            examples.worked_examples,
            [
                partial(_draw, GraphEncoding(), examples.GRAPH_FILE),
                partial(_draw, GraphEncoding(), examples.FLIPPED_FILE),
                partial(_draw, HypergraphEncoding(3), examples.HYPERGRAPH_FILE),
            ],
            3,
            (3.4, 3.4),
        ),
        "depth": Entry(
            partial(fidelity_by_depth, file_counts=file_counts),
            [partial(plots.plot_fidelity_by_depth, connectivity=name) for name in CONNECTIVITIES],
            2,
        ),
        "gap": Entry(
            partial(gap_under_noise, depths=depths),
            [partial(plots.plot_gap, noise=name) for name in MODELS],
            2,
        ),
        "swap-test": Entry(
            swap_test_by_depth, [partial(plots.plot_swap_test, noise=name) for name in MODELS], 2
        ),
        "overlaps": Entry(
            overlap_maps,
            [partial(plots.plot_overlap_map, noise=name) for name in MODELS if MODELS[name]],
            3,
            (4.2, 3.5),
        ),
        "ibm": Entry(partial(ibm_experiment, seed=seed), ibm_panels, 3, (4.7, 3.8)),
        "diraq": Entry(partial(diraq_experiment, seed=seed), [plots.plot_diraq], 1, (8, 4)),
        "break-even": Entry(break_even_by_link, [plots.plot_break_even], 1, (8, 4.5)),
        "measurements": Entry(
            partial(model_against_measurements, calibrations, seed),
            [plots.plot_measurements],
            1,
            (8, 5),
        ),
    }


def _plot_costs(study: Study, ax: Axes) -> None:
    plan(8 << 30).plot(ax)


def _draw(encoding: HypergraphEncoding, file: str, study: Study, ax: Axes) -> None:
    encoding.draw(file, ax).set_title(file)
