import io
import os
import shutil
import tempfile
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cirq_supercheq as csq
from cirq_supercheq.foundation import bits
from cirq_supercheq.foundation.bits import as_bits, as_files, differences, set_positions

A5 = [1, 0, 1, 0, 0, 1, 0, 1]


@pytest.mark.parametrize(
    "data",
    [
        b"\xa5",
        bytearray(b"\xa5"),
        memoryview(b"\xa5"),
        "10100101",
        A5,
        tuple(A5),
        np.array(A5, np.uint8),
        np.array(A5, bool),
        np.array(A5, float),
        io.BytesIO(b"\xa5"),
    ],
)
def test_every_form_gives_the_same_bits(data):
    found = as_bits(data)
    assert (found.packed(), found.num_bits) == (b"\xa5", 8)


@given(st.lists(st.integers(0, 1), max_size=200))
def test_any_length_survives_packing(values):
    found = as_bits(values)
    assert found.unpacked().tolist() == values
    assert found.count_ones() == sum(values)
    assert set_positions(found.packed()).tolist() == [i for i, v in enumerate(values) if v]
    assert b"".join(found.chunks(3)) == found.packed()


@pytest.mark.parametrize("content", [b"", b"\xef\xbb\xbf01\r\n\x00\xff", bytes(range(256)) * 3000])
def test_files_are_bytes_and_never_decoded(tmp_path, content):
    path = tmp_path / "file"
    path.write_bytes(content)
    assert (as_bits(path).packed(), as_bits(path).num_bits) == (content, 8 * len(content))
    assert b"".join(as_bits(path).chunks()) == content


@pytest.mark.parametrize("size", [0, 10, 700_000])
def test_pipes_are_read_to_the_end_and_their_spool_is_removed(tmp_path, monkeypatch, size):
    monkeypatch.setattr(bits, "_LARGEST_STREAM_IN_MEMORY", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    content = np.random.default_rng(0).bytes(size)
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    writer = threading.Thread(target=pipe.write_bytes, args=[content])
    writer.start()
    found = as_bits(pipe)
    writer.join()
    assert found.packed() == found.packed() == content
    del found
    assert list(tmp_path.iterdir()) == [pipe]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("replica.db", r"Path\(...\).*encode"),
        ("01 1", "only '0' and '1'"),
        ([0, 2], "Bit 1 is 2"),
        ([0, -1], "Bit 1 is -1"),
        ([0.5], "Bit 0 is 0.5"),
        ([float("nan")], "Bit 0 is nan"),
        ([[0, 1], [1]], "ragged"),
        ([[0, 1]], "flat"),
        (["0", "1"], "flat"),
        (5, "int is not a file"),
        (None, "NoneType is not a file"),
        (io.StringIO("01"), "'rb'"),
    ],
)
def test_bad_data_is_refused(data, message):
    with pytest.raises(csq.InvalidInputError, match=message):
        as_bits(data)


@pytest.mark.parametrize("files", [[], b"one file", "0101", 7])
def test_a_list_of_files_is_required(files):
    with pytest.raises(csq.InvalidInputError, match="files"):
        as_files(files)


@pytest.mark.parametrize("change", [-1, +1])
def test_a_file_that_changes_size_gives_no_verdict(tmp_path, change):
    size = 3 * bits.CHUNK_BYTES
    path = tmp_path / "log"
    path.write_bytes(bytes(size))
    with pytest.raises(csq.FileAccessError, match="changed while it was read"):
        csq.compare(bytes(size), path, progress=lambda *_: os.truncate(path, size + change))


@pytest.fixture
def look_alikes(tmp_path):
    """Returns two files with other contents, but with one name, size and time."""
    (tmp_path / "far/sub").mkdir(parents=True)
    paths = tmp_path / "data", tmp_path / "far/data"
    for path, content in zip(paths, (b"old", b"new"), strict=True):
        path.write_bytes(content)
        os.utime(path, (0, 0))
    return paths


def test_a_path_through_a_link_and_back_up_names_the_file_that_the_system_opens(look_alikes):
    (link := look_alikes[0].with_name("link")).symlink_to("far/sub")
    assert as_bits(link / ".." / "data").packed() == (link / ".." / "data").read_bytes() == b"new"


def test_a_file_that_is_replaced_by_a_look_alike_is_refused(look_alikes):
    opened = as_bits(look_alikes[0])
    look_alikes[1].replace(look_alikes[0])
    with pytest.raises(csq.FileAccessError, match="changed while it was read"):
        opened.packed()


def test_differences_pad_the_shorter_file_and_skip_equal_chunks():
    start = bytes(bits.CHUNK_BYTES)
    found = list(differences(as_bits(start + b"\x0f"), as_bits(start + b"\x03\x80")))
    assert found == [(8 * bits.CHUNK_BYTES, b"\x0c\x80")]


@pytest.mark.parametrize("extra", [-1, 0, 1, 10 * bits.CHUNK_BYTES])
def test_a_compared_stream_is_cut_short_only_if_it_is_the_longest(tmp_path, monkeypatch, extra):
    monkeypatch.setattr(bits, "_LARGEST_STREAM_IN_MEMORY", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    size = 3 * bits.CHUNK_BYTES
    stream = io.BytesIO(bytes(size + extra))
    verdict = csq.compare(stream, bytes(size))
    assert verdict.equal == (extra == 0)
    assert ("the other has more" in verdict.method) == (extra > 0)
    assert stream.tell() <= size + bits.CHUNK_BYTES
    assert not list(tmp_path.iterdir())


def test_a_stream_may_not_fill_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(bits, "_LARGEST_STREAM_IN_MEMORY", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    usage = shutil.disk_usage(tmp_path)._replace(free=2 << 20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(csq.TooLargeError, match="longer than 1 MiB"):
        as_bits(io.BytesIO(bytes(2 << 20)))
    assert not list(tmp_path.iterdir())


def test_a_generator_may_close_each_file_that_it_has_yielded():
    def opened():
        for content in (b"one", b"two"):
            with io.BytesIO(content) as stream:
                yield stream

    assert [file.packed() for file in bits.as_compared(opened())] == [b"one", b"two"]
