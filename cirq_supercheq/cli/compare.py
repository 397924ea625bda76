"""`supercheq compare`."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli import options
from cirq_supercheq.cli.output import (
    DIFFERENT,
    TROUBLE,
    print_json,
    print_message,
    print_rows,
    print_text,
    progress_bar,
)
from cirq_supercheq.foundation.errors import InvalidInputError
from cirq_supercheq.foundation.printing import printable

if TYPE_CHECKING:
    from cirq_supercheq.protocol.directories import DirectoryComparison


def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE", help="Two or more files, or two directories; - is standard input."
        ),
    ],
    bits: options.AsBits = False,
    encoding: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"One of {options.ENCODING_NAMES}, or the classical {options.CLASSICAL_NAMES}. "
            "The default is the graph or hypergraph order that sends the fewest qubits, and "
            "under noise one that can reach a verdict. Over a link it is whichever sends least.",
        ),
    ] = None,
    order: options.Order = None,
    digit_bits: options.DigitBits = None,
    field_bits: options.FieldBits = None,
    pauli_proof: options.PauliProof = False,
    qubits: options.Qubits = None,
    depth: options.Depth = None,
    connectivity: options.Connectivity = None,
    nonce: options.Nonce = None,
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
    replicas = [] if are_directories else options.open_files(files, bits, compared=True)
    with progress_bar("Comparing") as progress:
        referee_test = None if test == "destructive" else options.build_test(test)
        link = options.build_link(link_error, link_loss, link_code, link_twirl)

        @functools.cache
        def encoding_for(num_bits: int, share: float) -> "csq.Encoding | None":
            return options.build_encoding(
                encoding,
                order=order,
                digit_bits=digit_bits,
                field_bits=field_bits,
                pauli_proof=pauli_proof,
                qubits=qubits,
                depth=depth,
                connectivity=connectivity,
                nonce=nonce,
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
        if are_directories:
            from cirq_supercheq.protocol.directories import compare_directories

            found = compare_directories(Path(files[0]), Path(files[1]), encoding_for, **settings)
            report = functools.partial(_report_directories, found)
        elif len(replicas) == 2:
            verdict = csq.compare(replicas[0], replicas[1], chosen, **settings)
            report = functools.partial(_report_pair, verdict)
        else:
            grouping = csq.group_replicas(replicas, chosen, **settings)
            report = functools.partial(_report_groups, grouping)
    raise typer.Exit(report(files, as_json))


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


def _report_directories(found: "DirectoryComparison", names: Sequence[str], as_json: bool) -> int:
    if as_json:
        print_json(
            {
                "directories": names,
                "equal": found.equal,
                "different": found.different,
                "only_in_first": found.only_in[0],
                "only_in_second": found.only_in[1],
                "undecided": found.undecided,
                "error_bound": found.error_bound,
                "verdicts": {name: verdict.to_dict() for name, verdict in found.verdicts.items()},
            }
        )
    else:
        print({True: "equal", False: "different", None: "no verdict"}[found.equal])
        findings = [("differs", name) for name in found.different]
        for other, absent in zip(reversed(names), found.only_in, strict=True):
            findings += [("missing", os.path.join(other, name)) for name in absent]
        for finding, name in [*findings, *(("no verdict", name) for name in found.undecided)]:
            print(printable(f"  {finding:<12} {name}"))
        print_rows(_totals(found), indent="  ")
    for name, reason in found.undecided.items():
        print_message(f"No verdict on {name}. {reason}")
    return TROUBLE if found.undecided else 0 if found.equal else DIFFERENT


def _totals(found: "DirectoryComparison") -> dict[str, str]:
    verdicts, num_different = found.verdicts.values(), len(found.different)
    rows = {"files": f"{len(verdicts) - num_different:,} equal, {num_different:,} different"}
    if tested := [verdict for verdict in verdicts if verdict.copies]:
        sent, size = sum(v.qubits_sent for v in tested), sum(v.num_bits for v in tested)
        unit = "bits" if tested[0].classical else "qubits"
        if beside := sum(verdict.classical_bits for verdict in tested):
            unit += f" and {beside:,} bits"
        rows["sent"] = f"{sent:,} {unit} by each party, for {size:,} file bits"
        if classically := sum(verdict.row_column_bits for verdict in tested):
            rows["classically"] = f"{classically:,} bits, by the row-column protocol"
        rows |= {
            "error bound": f"{found.error_bound:.3g} for all the verdicts together",
            "guarantee": " / ".join(dict.fromkeys(verdict.guarantee for verdict in tested)),
            "referee": " / ".join(dict.fromkeys(verdict.method for verdict in tested)),
        }
    return rows
