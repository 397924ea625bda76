"""Printing: results go to stdout, and progress and messages to stderr.

Long lines are folded on a terminal only. In a pipe each stays whole, for grep.
"""

import contextlib
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, TextIO

from cirq_supercheq.foundation.printing import labelled_lines, printable, wrapped
from cirq_supercheq.foundation.progress import Progress

if TYPE_CHECKING:
    from cirq_supercheq.referee.verdict import Verdict

DIFFERENT = 1
TROUBLE = 2
INTERRUPTED = 130
USUAL_COLUMNS = 80


def terminal_columns(stream: TextIO) -> int | None:
    """Returns the width of the terminal that a stream writes to, if it writes to one."""
    try:
        return os.get_terminal_size(stream.fileno()).columns or USUAL_COLUMNS
    except (OSError, ValueError):
        return None


def print_text(value: object, stream: TextIO | None = None, hanging: int = 0) -> None:
    """Prints a result for people to read, on stdout unless a stream is given."""
    stream = stream or sys.stdout
    text = "\n".join(map(printable, str(value).split("\n")))
    columns = terminal_columns(stream)
    print(text if columns is None else wrapped(text, columns, hanging), file=stream)


def print_rows(rows: Mapping[str, str], stream: TextIO | None = None, indent: str = "") -> None:
    """Prints labels with their values, which may hold file names."""
    print_text("\n".join(labelled_lines(rows, indent)), stream)


def print_fine_print(verdicts: Iterable["Verdict"]) -> None:
    """Prints what some verdicts assume, with each sentence once and on a line of its own."""
    from cirq_supercheq.referee.guarantee import Guarantee, sentences

    joined = sum(map(Guarantee.of, verdicts), Guarantee())
    for number, sentence in enumerate(sentences(joined.fine_print)):
        print_rows({"" if number else "fine print": sentence}, indent="  ")


def print_json(value: object) -> None:
    """Prints a result as JSON."""
    print(json.dumps(value, indent=2, allow_nan=False))


def print_message(message: str) -> None:
    """Prints an error or a notice on stderr."""
    print_text(f"supercheq: {printable(message)}", sys.stderr, hanging=2)


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Progress | None]:
    """Yields a callback that draws a bar on a terminal, or None where there is no terminal.

    Until the first call the bar pulses, beside the time that has passed.
    """
    if not sys.stderr.isatty():
        yield None
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(
        rich.progress.TextColumn(description, markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TimeRemainingColumn(),
        console=rich.console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
