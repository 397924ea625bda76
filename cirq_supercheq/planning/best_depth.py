"""The depth at which a random-circuit encoding scrambles enough, before noise erases it."""

import dataclasses
from collections.abc import Iterable, Mapping

import cirq

from cirq_supercheq.encodings.encoding import Encoding
from cirq_supercheq.encodings.random.base import LayeredEncoding
from cirq_supercheq.foundation.bits import Data, as_files
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import Printable
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.validation import require_int
from cirq_supercheq.surveys.result import Survey
from cirq_supercheq.surveys.survey import survey
from supercheq_devices.machines.cirq_device import as_device
from supercheq_devices.noise.device_noise import DeviceNoise


@dataclasses.dataclass(frozen=True)
class DepthScan(Printable):
    """How well each of several depths separates equal files from distinct ones under noise.

    The measure is the paper's gap: the least overlap Tr(rho sigma) of a file with itself, minus the
    largest of two distinct files.

    Attributes:
        surveys: The survey of the files at each depth, shallowest first.
    """

    surveys: Mapping[int, Survey]

    @property
    def depth(self) -> int:
        """The depth with the widest gap."""
        return max(self.surveys, key=lambda depth: self.surveys[depth].gap)

    @property
    def encoding(self) -> Encoding:
        """The encoding at that depth."""
        return self.surveys[self.depth].encoding

    @property
    def gap(self) -> float:
        """The gap at that depth. If it is not positive, no depth separates the files."""
        return self.surveys[self.depth].gap

    def __str__(self) -> str:
        best = self.depth
        rows = [
            f"{depth:>5} {found.min_purity:>12.3f} {found.max_fidelity:>15.3f} {found.gap:>7.3f}"
            + ("  best" if depth == best else "")
            for depth, found in self.surveys.items()
        ]
        warning = [] if self.gap > 0 else ["No depth separates these files."]
        return "\n".join(["depth  equal files  distinct files     gap", *rows, *warning])


def best_depth(
    encoding: LayeredEncoding,
    files: Iterable[Data],
    *,
    device: cirq.Device | None = None,
    noise: cirq.NOISE_MODEL_LIKE = None,
    depths: Iterable[int] = range(1, 11),
    progress: Progress | None = None,
) -> DepthScan:
    """Returns the gap between equal and distinct files at each depth, and where it is widest.

    The gap is that of the fingerprints as prepared. The referee's gates and readout shrink it
    further, but are the same at every depth.

    >>> from cirq_supercheq import NeutralAtomEncoding, PauliNoise
    >>> files = [bytes([byte]) for byte in range(100)]
    >>> best_depth(NeutralAtomEncoding(num_qubits=4), files, noise=PauliNoise()).depth
    3

    Args:
        encoding: The family, width and nonce to use. Its own depth is ignored.
        files: The files to tell apart. They are hashed, so only their number matters. More files
            need more depth.
        device: The hardware for which each fingerprint is compiled, and whose noise it meets.
        noise: A noise model for the uncompiled fingerprints, in place of `device`.
        depths: The depths to try.
        progress: Called with the depths done and the depths in all.

    Raises:
        InvalidInputError: If the encoding has no depth, there are not two distinct files, or not
            exactly one of `device` and `noise` is given.
        TooLargeError: If the fingerprints do not fit the device, or their density matrices the
            memory.
    """
    if not isinstance(encoding, LayeredEncoding):
        raise InvalidInputError(
            f"{encoding!r:.60} has no depth to choose. Pass one such as NeutralAtomEncoding()."
        )
    if (device is None) == (noise is None):
        raise InvalidInputError("The best depth depends on the noise. Pass `device` or `noise`.")
    model = noise if device is None else DeviceNoise(as_device(device))
    bits = as_files(files)
    if not isinstance(depths, Iterable) or not (depths := list(depths)):
        raise InvalidInputError("depths must list at least one depth, as range(1, 11) does.")
    ordered = sorted({require_int("Each depth", depth, 0) for depth in depths})

    surveys = {}
    for done, depth in enumerate(ordered, start=1):
        at_depth = dataclasses.replace(encoding, depth=depth)  # type: ignore[type-var]
        surveys[depth] = survey(at_depth, bits, model)
        if not surveys[depth].num_pairs:
            raise InvalidInputError("A gap needs at least two distinct files. Pass more.")
        if progress:
            progress(done, len(ordered))
    return DepthScan(surveys)
