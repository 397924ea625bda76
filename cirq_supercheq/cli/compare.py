"""`supercheq compare`."""

import collections
import functools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli import options
from cirq_supercheq.cli.encoding_options import (
    NAMES,
    NONE_GIVEN,
    EncodingOptions,
    with_encoding_options,
)
from cirq_supercheq.cli.output import (
    DIFFERENT,
    TROUBLE,
    print_fine_print,
    print_json,
    print_message,
    print_rows,
    print_text,
    progress_bar,
)
from cirq_supercheq.foundation.errors import InvalidInputError


@with_encoding_options
def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE", help="Two or more files, or two directories; - is standard input."
        ),
    ],
    bits: options.AsBits = False,
    whole: Annotated[
        bool, typer.Option("--whole", help="Take each directory as one file. This sends far less.")
    ] = False,
    encoding: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"One of {NAMES}, or the classical {options.CLASSICAL_NAMES}. "
            "The default is the graph or hypergraph order that sends the fewest qubits, and "
            "under noise one that can reach a verdict. Over a link it is whichever sends least.",
        ),
    ] = None,
    shape: EncodingOptions = NONE_GIVEN,
    error: options.Error = 1e-6,
    seed: options.Seed = None,
    test: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The referee's test: destructive, standard, or cross-check, which needs fewer "
            "copies of a graph state but no noise.",
        ),
    ] = "destructive",
    shots: Annotated[
        int | None, typer.Option(help="Runs of each circuit; by default just enough.")
    ] = None,
    device: options.DeviceName = None,
    noise: options.NoiseName = None,
    link_error: options.LinkError = None,
    link_loss: options.LinkLoss = None,
    link_code: options.LinkCode = None,
    link_twirl: options.LinkTwirl = False,
    mitigate_readout: options.MitigateReadout = False,
    explain: options.Explain = False,
    as_json: options.AsJson = False,
) -> None:
    """Say whether files, or two directories, are equal.

    Three or more files are sorted into groups that agree. For directories it lists the files that
    differ or are missing. Either way, --error bounds the chance that any part is wrong.

    The referee is simulated, without noise unless a link, --device or --noise is given. Exits with
    0 if all the files are equal, 1 if not, and 2 on trouble or if noise leaves the answer open.

    Example: supercheq compare replica-a.db replica-b.db --link-error 0.01
    """
    if len(files) < 2:
        raise InvalidInputError("There is only one file. Name at least two to compare.")
    are_directories = not bits and _are_directories(files)
    if whole and not are_directories:
        raise InvalidInputError("--whole is for two directories. Leave it out for files.")
    replicas = [] if are_directories else options.open_files(files, bits, compared=True)
    with progress_bar("Comparing") as progress:
        if whole:
            from cirq_supercheq.protocol.directory_bits import as_one_file

            replicas = [as_one_file(Path(name)) for name in files]
        referee_test = None if test == "destructive" else options.build_test(test)
        link = options.build_link(link_error, link_loss, link_code, link_twirl)

        @functools.cache
        def encoding_for(num_bits: int, share: float) -> "csq.Encoding | None":
            return shape.build(
                encoding,
                also=options.CLASSICAL,
                num_bits=num_bits,
                error=share,
                test=referee_test,
                link=link,
            )

        chosen = encoding_for(replicas[0].num_bits if replicas else 0, error)
        settings: dict[str, Any] = {
            "error": error,
            "seed": seed,
            "test": referee_test,
            "shots": shots,
            "device": options.build_device(device),
            "noise": options.build_noise(noise),
            "link": link,
            "mitigate_readout": mitigate_readout,
            "progress": progress,
        }
        verdicts: Iterable[csq.Verdict]
        if not replicas:
            found = csq.compare_directories(files[0], files[1], encoding_for, **settings)
            report = functools.partial(_report_directories, found)
            verdicts = found.verdicts.values()
        elif len(replicas) == 2:
            verdict = csq.compare(replicas[0], replicas[1], chosen, **settings)
            report, verdicts = functools.partial(_report_pair, verdict, files), [verdict]
        else:
            grouping = csq.group_replicas(replicas, chosen, **settings)
            report = functools.partial(_report_groups, grouping, files)
            verdicts = grouping.verdicts.values()
    code = report(as_json)
    if explain and not as_json:
        print_fine_print(verdicts)
    raise typer.Exit(code)


def _are_directories(names: Sequence[str]) -> bool:
    """Returns whether the names are two directories, and refuses any other use of one."""
    directories = [name for name in names if name != "-" and os.path.isdir(name)]
    if directories and not len(directories) == len(names) == 2:
        # A mistyped name is the likelier mistake, and opening it says so.
        options.open_files([name for name in names if name != "-" and not os.path.exists(name)])
        raise InvalidInputError(
            f"{directories[0]} is a directory. Name exactly two directories, or only files."
        )
    return bool(directories)


def _report_pair(verdict: "csq.Verdict", files: Sequence[str], as_json: bool) -> int:
    if as_json:
        print_json({"files": files, **verdict.to_dict()})
    else:
        print_text(verdict)
    return 0 if verdict.equal else DIFFERENT


def _report_groups(grouping: "csq.ReplicaGroups", files: Sequence[str], as_json: bool) -> int:
    groups = [[files[index] for index in group] for group in grouping.groups]
    if as_json:
        verdicts = [
            {"files": [files[i], files[j]], **verdict.to_dict()}
            for (i, j), verdict in grouping.verdicts.items()
        ]
        summary = {"equal": len(groups) == 1, "groups": groups, "error_bound": grouping.error_bound}
        print_json(summary | {"verdicts": verdicts})
    else:
        print("equal" if len(groups) == 1 else f"different: {len(groups)} groups")
        members = {f"group {number}": ", ".join(group) for number, group in enumerate(groups, 1)}
        costliest = max(grouping.verdicts.values(), key=lambda verdict: verdict.qubits_sent)
        totals = {
            "tests": f"{len(grouping.verdicts)} pairs compared; the costliest is shown",
            "error bound": f"{grouping.error_bound:.3g} for the whole grouping",
        }
        print_rows(members | costliest.summary() | totals, indent="  ")
    return 0 if len(groups) == 1 else DIFFERENT


def _report_directories(found: "csq.DirectoryComparison", as_json: bool) -> int:
    if as_json:
        print_json(found.to_dict())
    else:
        print_text(found)
    names_by_reason = collections.defaultdict(list)
    for name, reason in found.undecided.items():
        names_by_reason[reason].append(name)
    for reason, (name, *others) in names_by_reason.items():
        more = f" and {len(others):,} more" if others else ""
        print_message(f"No verdict on {name}{more}. {reason}")
    return TROUBLE if found.undecided else 0 if found.equal else DIFFERENT
