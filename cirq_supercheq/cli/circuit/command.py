"""`supercheq circuit`."""

import contextlib
import dataclasses
import enum
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

import cirq_supercheq as csq
from cirq_supercheq.cli import options
from cirq_supercheq.cli.encoding_options import (
    NONE_GIVEN,
    EncodingName,
    EncodingOptions,
    with_encoding_options,
)
from cirq_supercheq.cli.output import (
    USUAL_COLUMNS,
    print_message,
    print_rows,
    progress_bar,
    terminal_columns,
)
from cirq_supercheq.foundation.errors import InvalidInputError, TooLargeError
from cirq_supercheq.foundation.files import write_atomically
from cirq_supercheq.foundation.printing import labelled_lines
from cirq_supercheq.foundation.sizes import counted, format_bits, format_count, format_seconds

if TYPE_CHECKING:
    import cirq

    from cirq_supercheq.foundation.bits import Bits

# A drawing's size is its qubits times its gates, since a gate may take a column to itself.
_LARGEST_DRAWING = 50_000
_LARGEST_DRAWING_UNASKED = 4_000
_MOST_LINES_UNASKED = 60
_MOST_GATES_DRAWN = 2_000
# A summary reads a file of up to 16 MiB, which takes no noticeable time.
_MOST_BITS_READ = 1 << 27
# The file is read to count its gates, to check that count and to build them, at about 1 GB/s.
_READS_TO_BUILD, _BITS_READ_PER_SECOND = 3, 8e9
_LONG_SECONDS = 10


class Format(enum.StrEnum):
    """The ways to write a circuit."""

    TEXT = "text"
    SUMMARY = "summary"
    JSON = "json"
    QASM = "qasm"
    SVG = "svg"
    PNG = "png"
    PDF = "pdf"


_EXPORTS = (Format.QASM, Format.JSON)
_PICTURES = (Format.SVG, Format.PNG, Format.PDF)
_OTHER_PICTURES = ("jpg", "jpeg", "gif", "webp", "bmp", "tif", "tiff", "eps")


class _Size(NamedTuple):
    """A circuit's size. Until it is built its depth is unknown, and `gates` is an upper bound."""

    qubits: int
    gates: int
    depth: int | None = None

    @classmethod
    def of(cls, circuit: "cirq.Circuit") -> "_Size":
        return cls(len(circuit.all_qubits()), sum(map(len, circuit)), len(circuit))

    @property
    def is_small(self) -> bool:
        return self.qubits * self.gates <= _LARGEST_DRAWING_UNASKED

    @property
    def most_gates_drawn(self) -> int:
        return min(_MOST_GATES_DRAWN, _LARGEST_DRAWING // max(self.qubits, 1))

    def require_legible(self) -> None:
        if self.gates > self.most_gates_drawn:
            raise TooLargeError(
                f"A drawing of {format_count(self.gates)} gates would be illegible; on "
                f"{counted(self.qubits, 'qubit')} the limit is {self.most_gates_drawn:,}. Use "
                "--format summary, which also says whether the circuit can be exported."
            )


@with_encoding_options
def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The file; - is standard input.")],
    bits: options.AsBits = False,
    encoding: EncodingName = None,
    shape: EncodingOptions = NONE_GIVEN,
    ancillas: Annotated[
        int, typer.Option(help="Clean ancillas to use, for far fewer Toffolis in a large file.")
    ] = 0,
    device: options.DeviceName = None,
    form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help=f"One of {', '.join(Format)}. The default follows the suffix of --output.",
        ),
    ] = None,
    output: options.Output = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
) -> None:
    """Draw a file's fingerprint circuit, or export it.

    It writes text, a picture, Cirq JSON or OpenQASM 2. A circuit too large for the screen is
    summarised. The default encoding is the graph or hypergraph order that sends the fewest qubits.
    With --device the circuit is compiled, and its costs and final mapping go to standard error.

    Example: supercheq circuit key.bin --device algiers -o key.qasm
    """
    form = _chosen_format(form, output, as_json)
    options.require_apart(output, file)
    (data,) = options.open_files([file], bits)
    with progress_bar("Building") as progress:
        from cirq_supercheq.protocol.budget import cheapest_order

        chosen = shape.build(encoding, num_bits=data.num_bits)
        chosen = chosen or cheapest_order(data.num_bits, error=1e-6)
        hardware = options.build_device(device)
        counts = chosen.circuit_counts(data.num_bits, ancillas)
        is_built = hardware is not None or form not in (None, Format.SUMMARY)
        counts = dataclasses.replace(counts, gates=_most_gates(chosen, data, counts, is_built))
        size = _Size(chosen.qubits_needed(data.num_bits) + counts.ancillas, counts.gates)
        if hardware is not None:
            _require_fit(size, hardware)
        if form in (Format.TEXT, *_PICTURES):
            size.require_legible()
        if hardware is not None or form in _EXPORTS:
            seconds = _seconds_to_export(chosen, data, counts, None if hardware else form)
            if seconds > _LONG_SECONDS:
                print_message(f"This will take about {format_seconds(seconds)}.")
        circuit = None
        if hardware is not None:
            compiled = csq.compile_circuit(
                chosen.circuit(data, ancillas=ancillas), hardware, progress=progress
            )
            circuit = compiled.circuit
            for line in str(compiled).splitlines():
                print_message(line)
        elif is_built or (size.is_small and (form is None or data.num_bits <= _MOST_BITS_READ)):
            circuit = chosen.circuit(data, ancillas=ancillas)
        source = {"encoding": str(chosen), "file": format_bits(data.num_bits)}
        if circuit is not None and output is not None and form in _PICTURES:
            _save_picture(circuit, ", ".join(source.values()), output, form)
            return
        text = None if circuit is None else _written(circuit, form)
        exports = "" if text is not None else _exports(chosen, data, counts)
    if text is None:
        _summarise(source, size if circuit is None else _Size.of(circuit), counts, exports, output)
    elif output is None:
        print(text)
    else:
        write_atomically(output, text + "\n")


def _chosen_format(form: Format | None, output: Path | None, as_json: bool) -> Format | None:
    """Returns the format that the options ask for, or None for whatever suits the screen."""
    if as_json and form not in (None, Format.JSON):
        raise InvalidInputError(f"--json contradicts --format {form}. Leave one out.")
    if as_json:
        return Format.JSON
    if output is None and form in _PICTURES:
        raise InvalidInputError(f"A picture needs a file. Add --output circuit.{form}.")
    if form is not None or output is None:
        return form
    suffix = output.suffix.lower().removeprefix(".")
    if suffix in _OTHER_PICTURES:
        raise InvalidInputError(f"Cannot draw a circuit as .{suffix}. Use .png, .svg or .pdf.")
    return Format(suffix) if suffix in tuple(Format) else Format.TEXT


def _most_gates(
    encoding: "csq.Encoding", data: "Bits", counts: "csq.CircuitCounts", is_built: bool
) -> int:
    """Returns a bound on the gates. A closer one takes reading the file, as building it does."""
    from cirq_supercheq.foundation.progress import require_time

    if counts.ands is not None or not (is_built or data.num_bits <= _MOST_BITS_READ):
        return counts.gates
    require_time(
        _READS_TO_BUILD * data.num_bits / _BITS_READ_PER_SECOND,
        "Reading this file for its circuit",
        "Use --format summary, which does not read it.",
    )
    return encoding.count_gates(data)


def _seconds_to_export(
    encoding: "csq.Encoding", data: "Bits", counts: "csq.CircuitCounts", form: Format | None
) -> float:
    """Returns the time to export the circuit, or with no `form` to compile it; or refuses it."""
    from cirq_supercheq.cli.circuit import effort
    from cirq_supercheq.encodings.encoding import require_buildable

    instead = "Use --format summary, a smaller file, or `encoding.circuit` in Python."
    require_buildable(counts.czs, "Written out CZ by CZ, a circuit for this length", instead)
    if form is Format.JSON:
        return effort.seconds_to_write_json(encoding, data, counts)
    return effort.seconds_to_spell_out(encoding, data, counts, is_compiled=form is None)


def _exports(encoding: "csq.Encoding", data: "Bits", counts: "csq.CircuitCounts") -> str:
    """Returns the options that would export the circuit, if any would."""
    from cirq_supercheq.encodings.encoding import MAX_CIRCUIT_GATES

    # Saying why a circuit has too many gates would take reading the file.
    if counts.gates > MAX_CIRCUIT_GATES:
        return ""
    working = []
    for form in _EXPORTS:
        with contextlib.suppress(TooLargeError):
            _seconds_to_export(encoding, data, counts, form)
            working.append(f"--output circuit.{form}")
    return ", or ".join(working)


def _require_fit(size: _Size, device: "csq.CalibratedDevice") -> None:
    if size.qubits > (room := len(device.qubits)):
        raise TooLargeError(
            f"This fingerprint has {size.qubits:,} qubits, and {device.name} has {room:,}. Use a "
            f"larger device, or --encoding haar --qubits {min(3, room)}, which takes any file."
        )


def _written(circuit: "cirq.Circuit", form: Format | None) -> str | None:
    """Returns the circuit as text, or None where a summary is to stand for it."""
    import cirq

    from cirq_supercheq.cli.circuit.drawing import folded
    from supercheq_compiler.qasm import to_qasm

    if form is Format.JSON:
        return cirq.to_json(circuit)
    if form is Format.QASM:
        return to_qasm(circuit).rstrip()
    if form is Format.TEXT:
        _Size.of(circuit).require_legible()
        return circuit.to_text_diagram()
    if form is Format.SUMMARY or not (circuit and _Size.of(circuit).is_small):
        return None
    columns, diagram = terminal_columns(sys.stdout), circuit.to_text_diagram()
    blocks = folded(diagram, columns or USUAL_COLUMNS)
    if blocks.count("\n") >= _MOST_LINES_UNASKED:
        return None
    return diagram if columns is None else blocks


def _save_picture(circuit: "cirq.Circuit", title: str, output: Path, form: Format) -> None:
    from cirq_supercheq.cli.circuit.drawing import save_picture

    if not circuit:
        raise InvalidInputError("The compiled circuit has no gates to draw. Leave out --device.")
    _Size.of(circuit).require_legible()
    save_picture(circuit, title, output, form)


def _summarise(
    source: dict[str, str],
    size: _Size,
    counts: "csq.CircuitCounts",
    exports: str,
    output: Path | None,
) -> None:
    rows = source | {"qubits": format_count(size.qubits), "gates": format_count(size.gates)}
    if size.depth is None:
        rows["gates"] = f"at most {rows['gates']}"
    else:
        rows["depth"] = format_count(size.depth)
    if counts.ands is not None:
        rows["ancillas"] = f"{format_count(counts.ancillas)} of those qubits"
        rows["ANDs"] = f"{format_count(counts.ands)}, each a Toffoli that a second one undoes"
        rows["rows of CZs"] = format_count(counts.rows)
    if size.gates <= size.most_gates_drawn:
        rows["to draw it"] = "--output circuit.svg, or --format text"
    if exports:
        rows["to export"] = exports
    if output is None:
        print_rows(rows)
    else:
        write_atomically(output, "\n".join([*labelled_lines(rows), ""]))
