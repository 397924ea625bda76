"""Saving figures without a window or pyplot's global state."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000")
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


@contextlib.contextmanager
def saved_figure(
    path: Path, size: tuple[float, float] = (6.4, 4.8), form: str | None = None
) -> Iterator["Figure"]:
    """Yields an empty figure of `size` inches, then saves it as `form`, or as the suffix says.

    The suffix is checked on entry, so work done inside the block is not lost to a bad name.
    """
    form = form or path.suffix.lower().removeprefix(".") or "png"
    if form not in _FORMATS:
        raise InvalidInputError(f"Cannot save a plot as {path.suffix}. Use .png, .svg or .pdf.")
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    yield figure
    image = io.BytesIO()
    figure.savefig(image, format=form, dpi=130)
    write_atomically(path, image.getvalue())


@contextlib.contextmanager
def saved_axes(path: Path, size: tuple[float, float] = (6.4, 4.8)) -> Iterator["Axes"]:
    """Yields the one axes of a `saved_figure`."""
    with saved_figure(path, size) as figure:
        yield figure.add_subplot()
