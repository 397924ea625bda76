"""Results that read the same in a terminal and in a notebook."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

# All before the last column of a line. Two spaces or more end a column.
_LEADING_COLUMNS = re.compile(r"(?:.*  )? *")
_NARROWEST_COLUMN = 16


class Printable:
    """Makes a notebook show `str(self)`, where it would show the `repr`."""

    # IPython would prefer a class's own `__repr__` to an inherited `_repr_pretty_`.
    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": str(self)}


def labelled_lines(rows: Mapping[str, str], indent: str = "") -> list[str]:
    """Returns a line for each label and value, with the values aligned and made `printable`.

    >>> labelled_lines({"shots": "100", "referee": "simulated"})
    ['shots        100', 'referee      simulated']
    """
    width = max([11, *map(len, rows)]) + 1
    return [printable(f"{indent}{label:<{width}} {value}") for label, value in rows.items()]


def wrapped(text: str, width: int, hanging: int = 0) -> str:
    """Returns `text` with each long line folded, so that it continues under its last column.

    A line without columns continues with an indent of `hanging`. No word or path is ever split.

    >>> print(wrapped("guarantee  proven for every pair of files", 30))
    guarantee  proven for every
               pair of files
    """
    lines = []
    for line in text.split("\n"):
        rest = _LEADING_COLUMNS.sub("", line, count=1)
        head = line.removesuffix(rest)
        if len(line) <= width or len(head) > width - _NARROWEST_COLUMN:
            lines.append(line)
            continue
        lines += textwrap.wrap(
            rest,
            width,
            initial_indent=head,
            subsequent_indent=" " * (len(head) or hanging),
            break_long_words=False,
            break_on_hyphens=False,
        )
    return "\n".join(lines)


def printable(text: str) -> str:
    """Escapes what a file name can hold but a line cannot show.

    >>> print(printable("two\\nlines"))
    two\\nlines
    """
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
