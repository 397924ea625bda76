import json

import pytest

import cirq_supercheq as csq
from cirq_supercheq.jobs.counts.files import read_counts

COUNTS = {"pair_0_1": {"00": 1012, "01": -12.5}, "probe_0": {"10": 7}}
TABLE = "circuit,outcome,count\npair_0_1,00,1012\npair_0_1,01,-12.5\nprobe_0,10,7\n"


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(COUNTS).encode(),
        json.dumps(COUNTS).encode("utf-8-sig"),
        json.dumps(COUNTS).encode("utf-16"),
        json.dumps(COUNTS).replace("1012", '"1012"').upper().encode(),
        TABLE.encode(),
        f"{TABLE}Total,,1006.5".replace("1012", "1\N{NO-BREAK SPACE}012").encode(),
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.replace("\n", "\r").encode(),
        TABLE.replace(",", "\t").encode("utf-16"),
        f"sep=;\n{TABLE.replace(',', ';')};;\n\n".encode(),
        f"Run at 1 K, 20 \N{MICRO SIGN}s\n\n{TABLE}# end\n".encode("cp1252"),
        TABLE.replace(",", ";").replace("-12.5", "\N{MINUS SIGN}12,5").encode(),
        TABLE.replace("-12.5", "-12.500").encode(),
        TABLE.replace(",", " , ").upper().encode(),
        b'counts,note,outcome,circuit\n1.012E3,"a, b",\'00,pair_0_1\n-12.5,,"01",pair_0_1\n'
        b"7,,10,probe_0",
    ],
    ids=range(15),
)
def test_counts_are_read_however_they_were_saved(path, content):
    path.write_bytes(content)
    assert read_counts([path], COUNTS) == COUNTS


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "no line has the header"),
        ("pair_0_1,00,12", "no line has the header"),
        ("PK\x03\x04\x00", "not a text file"),
        ('{"00": 12}', "does not say which circuit"),
        ("[1]", "write the JSON as"),
        ('{"pair_0_1": {"00": 1', "not valid JSON"),
        ('{"pair_0_1": {"00": 1, "00": 2}}', "'00' appears twice"),
        ("circuit,outcome,count,count\n", "names a column twice"),
        (TABLE + "probe_0,10,3", "line 5 repeats 10 of probe_0"),
        (TABLE + "probe_0,1.00011E+14,3", "line 5 .* Format that column as text"),
        (TABLE + "probe_0,1000110000000010,3\n" * 2, "line 6 .* Format that column as text"),
        (TABLE + "probe_0,11", "line 5 needs"),
        (TABLE + "probe_0,11,1,234", "line 5 has more cells"),
        (TABLE + 'probe_0,11,"1,234"', "1,234 on line 5 is ambiguous"),
        (TABLE.replace(",", ";") + "probe_0;11;1.234", "Write 1234 or 1.2340"),
        (TABLE + "probe_0,11,12%", "'12%' on line 5 is not a plain number"),
    ],
)
def test_an_unreadable_or_ambiguous_file_names_the_cause(path, content, message):
    path.write_text(content)
    with pytest.raises(csq.InvalidInputError, match=message):
        read_counts([path], COUNTS)


def test_a_missing_file_is_named(path):
    with pytest.raises(csq.FileAccessError, match="No such file"):
        read_counts([path], COUNTS)
