"""Reads directories: their entries, their files, and a whole one as a single file."""

import contextlib
import os
import stat
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from cirq_supercheq.foundation.bits import CHUNK_BYTES, Bits, as_bits
from cirq_supercheq.foundation.errors import FileAccessError
from cirq_supercheq.foundation.validation import require_memory

# Each level is a call, and Python allows about a thousand of those.
_DEEPEST = 200
# Links among a few dozen folders can lead to one of them by more paths than any walk could take.
MOST_PATHS = 100


def as_one_file(directory: Path) -> Bits:
    """Returns the names and contents under a directory as one file, which stays on disk.

    Two directories give the same bits if and only if they have the same names and contents. Links
    are followed, and the directory's own name does not count.

    Raises:
        FileAccessError: If an entry cannot be read, or links lead to a folder from inside it or by
            too many paths.
    """
    return _JoinedBits(list(_records(directory, "", (real_path(directory, 0),), Counter())))


def entries(folder: Path) -> set[str]:
    """Returns the names in a folder. That of a folder ends in "/"."""
    with _listing(folder):
        return {f"{name}/" if os.path.isdir(folder / name) else name for name in os.listdir(folder)}


def real_path(folder: Path, depth: int) -> Path:
    """Returns a folder's path without links, by which a walk `depth` levels down knows it again."""
    if depth > _DEEPEST:
        raise FileAccessError(f"{folder} lies over {_DEEPEST} folders deep. Compare it by name.")
    # Unless it is strict, a link that cannot be followed is taken for a folder's own name.
    with _listing(folder):
        return Path(os.path.realpath(folder, strict=True))


def regular_file(path: Path) -> Bits:
    """Returns a file's bits, but refuses a pipe, since opening it would wait for a writer."""
    if os.path.exists(path) and not stat.S_ISREG(path.stat().st_mode):
        raise FileAccessError(f"{path} is not a regular file. To read it, compare it by name.")
    return as_bits(path)


@contextlib.contextmanager
def _listing(folder: Path) -> Iterator[None]:
    try:
        yield
    except NotADirectoryError:
        raise FileAccessError(f"{folder} is not a directory. For files, use `compare`.") from None
    except OSError as error:
        raise FileAccessError(
            f"Cannot list {folder}: {error.strerror}. Check the path and its permissions."
        ) from error


def _records(
    folder: Path, prefix: str, above: tuple[Path, ...], visits: Counter[Path]
) -> Iterator[Bits]:
    """Yields each entry's path, a zero byte and a number, and after those a file's contents.

    The number is a file's length, or 0 for a folder. `above` holds the real paths of the folders
    that led here, and last that of this one.
    """
    for name in sorted(entries(folder)):
        path, head = folder / name, os.fsencode(prefix + name) + b"\0"
        if not name.endswith("/"):
            contents = regular_file(path)
            yield from (as_bits(head + contents.num_bits.to_bytes(8)), contents)
            continue
        # Such a link makes the tree endless, and where to cut it would depend on where it is kept.
        target = real_path(path, len(above))
        if any(each.is_relative_to(target) for each in above):
            raise _not_one_file(f"{path} is a link to a folder that holds it")
        visits[target] += 1
        if visits[target] > MOST_PATHS:
            raise _not_one_file(f"Links lead to {target} by over {MOST_PATHS} paths")
        yield as_bits(head + bytes(8))
        yield from _records(path, prefix + name, (*above, target), visits)


def _not_one_file(reason: str) -> FileAccessError:
    return FileAccessError(
        f"{reason}, so the directory cannot be taken as one file. Compare it file by file: use "
        "`compare_directories`, or omit --whole."
    )


class _JoinedBits(Bits):
    """Several files of whole bytes, one after another."""

    __slots__ = ("_parts",)

    def __init__(self, parts: Sequence[Bits]) -> None:
        self._parts = parts
        self.num_bits = sum(part.num_bits for part in parts)

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        held = bytearray()
        for part in self._parts:
            for chunk in part.chunks(size):
                held += chunk
                if len(held) >= size:
                    yield bytes(held[:size])
                    del held[:size]
        if held:
            yield bytes(held)

    def packed(self) -> bytes:
        require_memory(self.num_bits // 8, "Loading a directory", "Use a smaller one.")
        return b"".join(self.chunks())
