"""The result of a survey, beside what Haar-random states would give."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np
import numpy.typing as npt
import scipy.special

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.foundation.printing import Printable, labelled_lines
from cirq_supercheq.foundation.sizes import counted
from cirq_supercheq.foundation.values import short_name
from cirq_supercheq.surveys.overlaps.histogram import Histogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, eq=False)
class Survey(Printable):
    """How close the fingerprints of distinct files get. Under noise, fidelity is Tr(rho sigma).

    Attributes:
        encoding: The encoding surveyed.
        noise: The noise under which it was simulated, if any.
        num_qubits: The width of the fingerprints.
        num_files: The files given, duplicates included.
        max_fidelity: The largest fidelity of two distinct files; 0 if there are no two.
        worst_pair: The positions of those two files, or None.
        histogram: The counts and bin edges of the fidelities of all pairs of distinct files.
        duplicates: The positions of each set of identical files. Only the first of a set is
            surveyed.
        min_purity: The least fidelity of a fingerprint with another copy of itself.
        histogram_error: With `screen=True`, the most by which the square root of a fidelity counted
            in `histogram` can be off; otherwise 0. `max_fidelity` is not affected.
    """

    encoding: Encoding
    noise: cirq.NOISE_MODEL_LIKE
    num_qubits: int
    num_files: int
    max_fidelity: float
    worst_pair: tuple[int, int] | None
    histogram: Histogram = dataclasses.field(repr=False)
    duplicates: tuple[tuple[int, ...], ...] = dataclasses.field(repr=False)
    min_purity: float
    histogram_error: float = dataclasses.field(default=0.0, repr=False)

    @property
    def num_pairs(self) -> int:
        """The number of pairs of distinct files."""
        return int(self.histogram.counts.sum())

    @property
    def gap(self) -> float:
        """`min_purity` minus `max_fidelity`: if positive, equal and distinct files separate."""
        return self.min_purity - self.max_fidelity

    @property
    def haar_max_fidelity(self) -> float:
        """The largest fidelity to expect among `num_pairs` independent Haar-random pairs."""
        # For one pair, 1 - F is a uniform number to the power a = 1/(2^n - 1). The least of m such
        # values has the mean m B(1 + a, m).
        power = 1 / (2**self.num_qubits - 1)
        pochhammer = scipy.special.poch(self.num_pairs + 1, power)
        return max(0.0, float(1 - math.gamma(1 + power) / pochhammer))

    @property
    def haar_counts(self) -> npt.NDArray[np.float64]:
        """The pairs that Haar-random states would put in each bin of `histogram`, on average."""
        above = (1 - self.histogram.edges) ** (2**self.num_qubits - 1)
        return np.asarray(self.num_pairs * (above[:-1] - above[1:]))

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as plain values, as `supercheq survey --json` prints it."""
        return {
            "encoding": short_name(self.encoding),
            "noise": None if self.noise is None else short_name(self.noise),
            "simulated": True,
            "num_qubits": self.num_qubits,
            "num_files": self.num_files,
            "num_pairs": self.num_pairs,
            "max_fidelity": self.max_fidelity,
            "worst_pair": self.worst_pair and list(self.worst_pair),
            "haar_max_fidelity": self.haar_max_fidelity,
            "min_purity": self.min_purity,
            "gap": self.gap,
            "duplicates": [list(group) for group in self.duplicates],
            "histogram": {
                "edges": self.histogram.edges.tolist(),
                "counts": self.histogram.counts.tolist(),
                "haar_counts": self.haar_counts.tolist(),
                "approximate": self.histogram_error > 0,
                "error": self.histogram_error,
            },
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the fidelities' density beside that of Haar-random states, and returns the axes.

        Args:
            ax: The Matplotlib axes to draw on. The default is a new figure.
        """
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.figure(layout="constrained").add_subplot()
        ax.set(xlabel="Fidelity", ylabel="Probability density")
        files, qubits = counted(self.num_files, "file"), counted(self.num_qubits, "qubit")
        ax.set_title(f"{files} on {qubits} (simulated)")
        if self.num_pairs:
            counts, edges = self.histogram
            scale = self.num_pairs * np.diff(edges)
            density = counts / scale
            label = type(self.encoding).__name__ + (
                " (approximate)" if self.histogram_error else ""
            )
            ax.stairs(density, edges, fill=True, alpha=0.6, label=label)
            centres = (edges[:-1] + edges[1:]) / 2
            ax.plot(centres, self.haar_counts / scale, "k", label="Haar-random states")
            label = f"largest: {self.max_fidelity:.4g}"
            ax.axvline(self.max_fidelity, color="C3", linestyle="--", label=label)
            ax.set(yscale="log", ylim=(density[counts > 0].min() / 10, density.max() * 10))
            ax.legend(loc="upper right")
        return ax

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Survey) else NotImplemented

    def summary(self) -> dict[str, str]:
        """Returns the lines that `print(survey)` shows, by their labels."""
        rows = {
            "encoding": short_name(self.encoding),
            "files": f"{self.num_files:,}, simulated on {counted(self.num_qubits, 'qubit')}",
            "distinct pairs": f"{self.num_pairs:,}",
        }
        if self.duplicates:
            repeats = sum(len(group) - 1 for group in self.duplicates)
            rows["duplicates"] = f"{repeats:,} set aside"
        if self.worst_pair is not None:
            first, second = self.worst_pair
            rows["largest fidelity"] = f"{self.max_fidelity:.6g} (files {first} and {second})"
            rows["Haar expectation"] = (
                f"{self.haar_max_fidelity:.6g} (the same for ideal random states)"
            )
        if self.histogram_error:
            rows["histogram"] = f"approximate: sqrt(fidelity) within {self.histogram_error:.3f}"
        if self.noise is not None:
            rows["noise"] = short_name(self.noise)
            rows["least purity"] = f"{self.min_purity:.6g} (the fidelity of a file with itself)"
            rows["gap"] = f"{self.gap:.6g} (least purity minus largest fidelity)"
        return rows

    def __str__(self) -> str:
        return "\n".join(labelled_lines(self.summary()))
