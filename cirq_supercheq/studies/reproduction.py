"""Runs the studies, and writes their data, their figures and the report."""

import dataclasses
import json
import math
import os
from collections.abc import Iterable
from pathlib import Path

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.figures import saved_figure
from cirq_supercheq.foundation.files import make_folder, write_atomically
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.studies.catalogue import Entry, catalogue
from cirq_supercheq.studies.measurements import read_calibrations
from cirq_supercheq.studies.report import to_csv, to_html
from cirq_supercheq.studies.study import Study


@dataclasses.dataclass(frozen=True)
class Reproduction:
    """The studies that were run, by name, and the path of their HTML report."""

    studies: dict[str, Study]
    report: Path

    def to_dict(self) -> dict[str, object]:
        """Returns the methods and the claims as plain values for JSON."""
        studies = {
            name: {
                "title": study.title,
                "method": study.method,
                "claims": [dataclasses.asdict(claim) for claim in study.claims],
            }
            for name, study in self.studies.items()
        }
        return {"report": str(self.report), "studies": studies}


def reproduce(
    folder: str | os.PathLike[str] = "supercheq-report",
    *,
    only: str | Iterable[str] = (),
    full: bool = False,
    seed: int = 0,
    files: Iterable[Path] = (),
    calibrations: Iterable[Path] = (),
    progress: Progress | None = None,
) -> Reproduction:
    """Runs the paper's studies, and writes NAME.csv and NAME.png for each and a report on all.

    Args:
        folder: Where to write. The report is report.html, with its claims in report.json. A report
            on only some studies is named after them, so that it does not replace the whole one.
        only: The studies to run, of costs, examples, depth, gap, swap-test, overlaps, ibm, diraq,
            break-even and measurements. The default is all.
        full: Whether to run every depth and file count, and not a selection.
        seed: Makes the simulated measurements repeatable.
        files: Files of your own, whose sizes are added to Table 1.
        calibrations: IBM's calibration files, whose layer fidelities are set beside our model.
        progress: Called with the studies done and the studies in all.

    Raises:
        InvalidInputError: If `only` names no study, or a calibration holds no layer fidelity.
        FileAccessError: If the folder cannot be written.
    """
    calibrations = list(calibrations)
    read_calibrations(calibrations)  # Their study comes last, so a bad one is refused here.
    entries = catalogue(full, require_int("seed", seed, 0), list(files), calibrations)
    wanted = {only} if isinstance(only, str) else set(only)
    if unknown := wanted - entries.keys():
        raise InvalidInputError(
            f"There is no study {min(unknown)!r}. Choose from {', '.join(entries)}."
        )
    names = [name for name in entries if name in wanted or not wanted]
    folder = make_folder(folder)
    studies, images = {}, {}
    for done, name in enumerate(names):
        if progress:
            progress(done, len(names))
        studies[name] = entries[name].run()
        write_atomically(folder / f"{name}.csv", to_csv(studies[name].data))
        images[name] = _save_figure(entries[name], studies[name], folder / f"{name}.png")
    stem = "report" if len(names) == len(entries) else "-".join(["report", *names])
    outcome = Reproduction(studies, folder / f"{stem}.html")
    write_atomically(outcome.report, to_html(studies, images))
    write_atomically(folder / f"{stem}.json", json.dumps(outcome.to_dict(), indent=2) + "\n")
    return outcome


def _save_figure(entry: Entry, study: Study, path: Path) -> bytes:
    rows = math.ceil(len(entry.panels) / entry.columns)
    width, height = entry.panel_size
    with saved_figure(path, (width * entry.columns, height * rows)) as figure:
        for number, panel in enumerate(entry.panels, start=1):
            panel(study, ax=figure.add_subplot(rows, entry.columns, number))
    return path.read_bytes()
