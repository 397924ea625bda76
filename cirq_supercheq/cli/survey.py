"""`supercheq survey`: how close the fingerprints of any two files get."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli import options
from cirq_supercheq.cli.encoding_options import (
    NONE_GIVEN,
    EncodingName,
    EncodingOptions,
    with_encoding_options,
)
from cirq_supercheq.cli.output import print_json, print_rows, progress_bar
from cirq_supercheq.foundation.errors import FileAccessError, InvalidInputError
from cirq_supercheq.foundation.figures import saved_axes

if TYPE_CHECKING:
    from cirq_supercheq.foundation.bits import Bits

_MOST_BITS = 24
_DUPLICATES_SHOWN = 10


@with_encoding_options
def command(
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="PATH", help="Files, and directories to take all files from."),
    ] = None,
    all_bits: Annotated[
        int | None,
        typer.Option(
            metavar="B", help=f"Survey all 2^B files of B bits, for B up to {_MOST_BITS}."
        ),
    ] = None,
    encoding: EncodingName = None,
    shape: EncodingOptions = NONE_GIVEN,
    noise: options.NoiseName = None,
    backend: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The simulator: auto, numba, cirq, qsim, qsim-gpu or qsim-custatevec.",
        ),
    ] = "auto",
    gpu: Annotated[bool, typer.Option("--gpu", help="Compute the overlaps with CuPy.")] = False,
    memory: Annotated[
        str | None, typer.Option(metavar="SIZE", help="The most memory for states, such as 2GiB.")
    ] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save progress here, and resume from it.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    timeout: Annotated[float, typer.Option(help="Seconds to wait for the scheduler.")] = 30.0,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the histogram: .png, .svg or .pdf.")
    ] = None,
    screen: Annotated[
        bool,
        typer.Option(
            "--screen", help="Use 8-bit overlaps where faster. The histogram is then approximate."
        ),
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Find how close the fingerprints of any two files get.

    The default encoding is the paper's: neutral-atom, 9 qubits, depth 7.

    Example: supercheq survey --all-bits 10 --depth 5 --plot fidelities.png
    """
    if bool(paths) == (all_bits is not None):
        raise InvalidInputError("Name files or directories, or pass --all-bits B, but not both.")
    if plot is not None and not plot.parent.is_dir():
        raise FileAccessError(f"Cannot write {plot}: there is no folder {plot.parent}. Create it.")
    chosen = shape.build(encoding)
    name_of: Callable[[int], str]
    if all_bits is None:
        names = list(_expanded(paths or [], outputs=[path for path in (checkpoint, plot) if path]))
        files, name_of = options.open_files(names), names.__getitem__
    else:
        files, name_of = _all_files(all_bits), f"{{:0{all_bits}b}}".format

    with contextlib.nullcontext() if plot is None else saved_axes(plot) as ax:
        with progress_bar("Surveying") as progress:
            result = csq.survey(
                chosen or csq.NeutralAtomEncoding(),
                files,
                options.build_noise(noise),
                backend=backend,
                gpu=gpu,
                screen=screen,
                memory=memory,
                checkpoint=checkpoint,
                client=scheduler,
                timeout=timeout,
                progress=progress,
            )
        if as_json:
            print_json(_with_names(result, name_of))
        else:
            _print_text(result, name_of)
        if ax is not None:
            result.plot(ax)


def _expanded(paths: Sequence[str], outputs: Sequence[Path]) -> Iterator[str]:
    """Yields files in a fixed order. A directory's own checkpoint and plot are not its data."""
    skipped = {os.path.realpath(path) for path in outputs}

    def refuse(error: OSError) -> None:
        raise FileAccessError(
            f"Cannot list {error.filename}: {error.strerror}. Check its permissions."
        )

    for path in paths:
        if not os.path.isdir(path):
            if os.path.realpath(path) in skipped:
                raise InvalidInputError(
                    f"{path} is both an input and an output. Rename the output."
                )
            yield path
            continue
        found = (
            os.path.join(folder, name)
            for folder, _, names in os.walk(path, onerror=refuse)
            for name in names
            if not name.startswith(".supercheq-")  # The draft that a killed save leaves behind.
        )
        yield from sorted(
            name for name in found if os.path.isfile(name) and os.path.realpath(name) not in skipped
        )


def _all_files(num_bits: int) -> "list[Bits]":
    from cirq_supercheq.foundation.bits import Bits
    from cirq_supercheq.foundation.validation import require_int

    require_int("--all-bits", num_bits, 1, _MOST_BITS)
    num_bytes = -(-num_bits // 8)
    spare = 8 * num_bytes - num_bits
    return [Bits((value << spare).to_bytes(num_bytes), num_bits) for value in range(1 << num_bits)]


def _with_names(result: "csq.Survey", name_of: Callable[[int], str]) -> dict[str, Any]:
    return {
        **result.to_dict(),
        "worst_files": result.worst_pair and list(map(name_of, result.worst_pair)),
        "duplicate_files": [list(map(name_of, group)) for group in result.duplicates],
    }


def _print_text(result: "csq.Survey", name_of: Callable[[int], str]) -> None:
    def named(positions: Sequence[int]) -> str:
        return ", ".join(map(name_of, positions))

    rows = result.summary()
    if result.worst_pair is not None:
        rows["closest files"] = named(result.worst_pair)
    for number, group in enumerate(result.duplicates[:_DUPLICATES_SHOWN], start=1):
        rows[f"identical set {number}"] = named(group)
    if (hidden := len(result.duplicates) - _DUPLICATES_SHOWN) > 0:
        rows["further sets"] = f"{hidden:,}, which --json lists"
    print_rows(rows)
