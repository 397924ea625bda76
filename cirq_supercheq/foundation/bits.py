"""Converts every accepted form of input to a packed bit string."""

import contextlib
import io
import itertools
import math
import mmap
import os
import shutil
import stat
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import numpy.typing as npt

from cirq_supercheq.foundation.errors import (
    FileAccessError,
    InvalidInputError,
    SupercheqError,
    TooLargeError,
)
from cirq_supercheq.foundation.progress import Progress
from cirq_supercheq.foundation.sizes import format_bytes
from cirq_supercheq.foundation.validation import require_memory

CHUNK_BYTES = 1 << 18
_LARGEST_STREAM_IN_MEMORY = 1 << 24
# Sources without a length. A pipe usually ends, and a device such as /dev/zero usually does not.
_PIPE, _DEVICE = 1, 2
_BYTES_LIKE = (bytes, bytearray, memoryview, mmap.mmap)


class Bits:
    """A bit string, packed most significant bit first. Spare bits of the last byte are zero."""

    __slots__ = ("_packed", "num_bits")
    # True of a stream that `as_compared` has left unfinished.
    is_cut_short = False

    def __init__(self, packed: bytes, num_bits: int) -> None:
        self._packed = packed
        self.num_bits = num_bits

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        """Yields the packed bytes in order, in pieces of `size` bytes but for the last."""
        for start in range(0, len(self._packed), size):
            yield self._packed[start : start + size]

    def packed(self) -> bytes:
        """Returns all the packed bytes."""
        return self._packed

    def unpacked(self) -> npt.NDArray[np.uint8]:
        """Returns an array with one 0 or 1 a bit."""
        require_memory(self.num_bits, f"Unpacking {self.num_bits:,} bits", "Use a smaller file.")
        return np.unpackbits(np.frombuffer(self.packed(), np.uint8), count=self.num_bits)

    def count_ones(self) -> int:
        """Returns how many bits are set."""
        return sum(count_ones(chunk) for chunk in self.chunks())


class _FileBits(Bits):
    """The bits of a file, which stay on disk and must not change while they are in use."""

    __slots__ = ("__weakref__", "_inode", "_modified", "_path")

    def __init__(self, path: str, status: os.stat_result) -> None:
        self._path = path
        self._inode, self._modified = status.st_ino, status.st_mtime_ns
        self.num_bits = 8 * status.st_size

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        length = self.num_bits // 8
        with _opened(self._path) as stream:
            for start in range(0, length, size):
                wanted = min(size, length - start)
                chunk = stream.read(wanted)
                # Checked before each yield, since a caller need not ask beyond the last chunk.
                status = os.fstat(stream.fileno())
                found = (len(chunk), status.st_size, status.st_ino, status.st_mtime_ns)
                if found != (wanted, length, self._inode, self._modified):
                    raise FileAccessError(
                        f"{self._path} changed while it was read. Stop its writer, or use a copy."
                    )
                yield chunk

    def packed(self) -> bytes:
        require_memory(self.num_bits // 8, f"Loading {self._path}", "Use a smaller file.")
        return b"".join(self.chunks(self.num_bits // 8))


class _CutShortBits(Bits):
    """A stream that was not read to its end. Its contents are gone, and `num_bits` is a minimum."""

    __slots__ = ()
    is_cut_short = True


Data: TypeAlias = (
    bytes
    | bytearray
    | memoryview
    | mmap.mmap
    | os.PathLike[str]
    | IO[bytes]
    | str
    | Sequence[int]
    | npt.NDArray[Any]
    | Bits
)
"""A file, in any of the forms that the library takes.

Bytes, a `pathlib.Path` and a file opened with "rb" give their bytes, most significant bit first.
A string, a sequence or an array must hold only 0 and 1, and gives those bits. A string is never
taken for a path or for text.
"""


def as_bits(data: Data) -> Bits:
    """Returns `data` as a packed bit string.

    Args:
        data: Something bytes-like (most significant bit first), a path or an open binary file
            (its bytes), a sequence or array of 0 and 1, or a string of "0" and "1".

    >>> as_bits("101").packed(), as_bits(b"\\x80").unpacked().tolist()
    (b'\\xa0', [1, 0, 0, 0, 0, 0, 0, 0])
    """
    if isinstance(data, _BYTES_LIKE):
        packed = bytes(data)
        return Bits(packed, 8 * len(packed))
    if isinstance(data, Bits):
        return data
    if isinstance(data, str):
        return _from_text(data)
    if isinstance(data, (np.ndarray, Sequence)):
        return _from_values(data)
    return _read(data)


def as_files(files: Iterable[Data]) -> list[Bits]:
    """Returns each of one or more files as a packed bit string."""
    return [as_bits(data) for data in _each_file(files)]


def as_compared(files: Iterable[Data]) -> list[Bits]:
    """Returns `as_files(files)`, but stops reading one stream once its length settles the verdict.

    Streams are read last. Reading of the very last stops once it is longer than all the other
    files, so it may be endless. It then `is_cut_short`, and only its length may be used.
    """
    listed: list[Data] = []
    for data in _each_file(files):
        # An open file is read at once, since a generator may close it before yielding the next.
        is_open = hasattr(data, "read") and not isinstance(files, Sequence)
        listed.append(as_bits(data) if is_open else data)
    *others, last = sorted(range(len(listed)), key=lambda index: _open_endedness(listed[index]))
    read = {index: as_bits(listed[index]) for index in others}
    if others and _open_endedness(listed[last]):
        read[last] = _read(listed[last], enough=max(read[i].num_bits for i in others) // 8)
    else:
        read[last] = as_bits(listed[last])
    return [read[index] for index in range(len(listed))]


def count_ones(packed: bytes) -> int:
    """Returns how many bits of `packed` are set."""
    whole = len(packed) // 8
    in_words = np.bitwise_count(np.frombuffer(packed, np.uint64, whole)).sum()
    return int(in_words) + int.from_bytes(packed[8 * whole :]).bit_count()


def set_positions(packed: bytes) -> npt.NDArray[np.int64]:
    """Returns the positions of the set bits, in order, without unpacking the zero bytes.

    >>> set_positions(b"\\x40\\x00\\x81").tolist()
    [1, 16, 23]
    """
    values = np.frombuffer(packed, np.uint8)
    nonzero = np.flatnonzero(values != 0)
    ones = np.flatnonzero(np.unpackbits(values[nonzero]).view(bool))
    return np.asarray(8 * nonzero[ones >> 3] + (ones & 7))


def differences(a: Bits, b: Bits, progress: Progress | None = None) -> Iterator[tuple[int, bytes]]:
    """Yields the xor of two files in chunks, each with the position of its first bit.

    Chunks of zeros are left out, and the shorter file counts as padded with zeros.
    """
    total = (max(a.num_bits, b.num_bits) + 7) // 8
    done = 0
    for left, right in itertools.zip_longest(a.chunks(), b.chunks(), fillvalue=b""):
        size = max(len(left), len(right))
        left, right = left.ljust(size, b"\0"), right.ljust(size, b"\0")
        if left != right:
            xor = np.frombuffer(left, np.uint8) ^ np.frombuffer(right, np.uint8)
            yield 8 * done, xor.tobytes()
        done += size
        if progress is not None:
            progress(done, total)


def _each_file(files: Iterable[Data]) -> Iterator[Data]:
    if isinstance(files, (*_BYTES_LIKE, str, io.IOBase)) or not isinstance(files, Iterable):
        raise InvalidInputError(
            f"Expected a list of files, not one {type(files).__name__}. Wrap a single file in [ ]."
        )
    is_empty = True
    for data in files:
        is_empty = False
        yield data
    if is_empty:
        raise InvalidInputError("There are no files. Pass at least one.")


def _open_endedness(data: object) -> int:
    """Returns 0 for data that is sure to end, and otherwise `_PIPE` or `_DEVICE`."""
    source: Any = data
    try:
        status = os.stat(source if isinstance(source, os.PathLike) else source.fileno())
    except (AttributeError, OSError, ValueError):
        return _PIPE if isinstance(data, (io.RawIOBase, io.BufferedIOBase)) else 0
    if stat.S_ISCHR(status.st_mode):
        return 0 if os.path.samestat(status, os.stat(os.devnull)) else _DEVICE
    return 0 if stat.S_ISREG(status.st_mode) else _PIPE


def _from_text(text: str) -> Bits:
    if text.strip("01"):
        raise InvalidInputError(
            f"A string must hold only '0' and '1', and {text[:40]!r} does not. Use Path(...) for "
            "a file's contents, or .encode() for the text itself."
        )
    return _from_values(np.frombuffer(text.encode(), np.uint8) == ord("1"))


def _from_values(values: npt.ArrayLike) -> Bits:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InvalidInputError("A file must be a flat sequence of 0 and 1, not ragged.") from None
    if array.ndim != 1 or array.dtype.kind not in "biuf":
        raise InvalidInputError(
            f"A file must be a flat sequence of 0 and 1, not {array.dtype} of shape {array.shape}."
        )
    ones = array.astype(bool)
    if (ones != array).any():
        index = int(np.argmax(ones != array))
        raise InvalidInputError(
            f"Bit {index} is {array[index]}, not 0 or 1. For byte values, pass bytes(...)."
        )
    return Bits(np.packbits(ones).tobytes(), len(ones))


def _read(data: Any, enough: float = math.inf) -> Bits:
    """Returns a path's or an open file's bits. A stream of over `enough` bytes may be cut short."""
    if isinstance(data, os.PathLike):
        path = os.fsdecode(data)
        with _opened(path) as stream:
            status = os.fstat(stream.fileno())
            # Pipes have no size, and files under /proc claim to be empty.
            if stat.S_ISREG(status.st_mode) and status.st_size:
                # `os.path.abspath` would shorten "link/..", and so name another file.
                return _FileBits(str(Path(path).absolute()), status)
            return _from_stream(stream, enough)
    if hasattr(data, "read") and not isinstance(data, io.TextIOBase):
        return _from_stream(data, enough)
    raise InvalidInputError(
        f"A value of type {type(data).__name__} is not a file. Pass bytes, a pathlib.Path, a file "
        "opened with 'rb', a sequence of 0 and 1, or a string of '0' and '1'."
    )


def _from_stream(stream: IO[bytes], enough: float) -> Bits:
    """Reads to the end: the length decides the qubit count, so it is needed before any bit."""
    head = bytearray()
    while len(head) <= _LARGEST_STREAM_IN_MEMORY:
        if not (chunk := stream.read(CHUNK_BYTES)):
            return as_bits(head)
        head += chunk
    name = getattr(stream, "name", "The stream")
    if enough == math.inf and _open_endedness(stream) == _DEVICE:
        raise TooLargeError(
            f"{name} is a device that has not ended after "
            f"{format_bytes(_LARGEST_STREAM_IN_MEMORY)}. Take a part of it with `head -c`."
        )
    room = shutil.disk_usage(tempfile.gettempdir()).free // 2
    descriptor, path = tempfile.mkstemp(prefix="supercheq-")
    with contextlib.ExitStack() as clean_up:
        clean_up.callback(os.remove, path)
        with open(descriptor, "wb") as spool:
            length, chunk = 0, bytes(head)
            while chunk:
                length += len(chunk)
                if length > enough:
                    return _CutShortBits(b"", 8 * length)
                if length > room:
                    raise TooLargeError(
                        f"{name} is longer than {format_bytes(room)}, half of the free space in "
                        f"{tempfile.gettempdir()}. Save it as a file, or set TMPDIR."
                    )
                spool.write(chunk)
                chunk = stream.read(CHUNK_BYTES)
        bits = _FileBits(path, os.stat(path))
        weakref.finalize(bits, clean_up.pop_all().close)
    return bits


@contextlib.contextmanager
def _opened(path: str) -> Iterator[IO[bytes]]:
    try:
        with open(path, "rb") as stream:
            yield stream
    except SupercheqError:
        raise
    except IsADirectoryError:
        raise FileAccessError(f"{path} is a directory. Name a file inside it.") from None
    except OSError as error:
        raise FileAccessError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from error
