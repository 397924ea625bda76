import collections
import itertools
import os

import pytest

import cirq_supercheq as csq
from cirq_supercheq.experiment.bench import Bench
from cirq_supercheq.protocol.directory_bits import MOST_PATHS, as_one_file
from tests.machines import Machine, flipping

HAAR = csq.HaarEncoding(2)


@pytest.fixture
def sides(tmp_path):
    for side in "xy":
        (tmp_path / side).mkdir()
    return tmp_path / "x", tmp_path / "y"


def compared(sides, **options):
    return csq.compare_directories(*sides, **{"encoding": csq.GraphEncoding(), "seed": 0} | options)


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)


def test_each_kind_of_difference(sides):
    assert compared(sides).equal
    shared = {"same": "a", "empty": "", ".hidden/same": "a"}
    fill(sides[0], shared | {"d/bit": "a", "size": "a", "mine/1": "", "mine/2": "", "kind": ""})
    fill(sides[1], shared | {"d/bit": "c", "size": "ab", "kind/file": ""})
    (sides[1] / "d/vacant").mkdir()
    found = compared(sides)
    assert (found.equal, found.different, found.undecided) == (False, ["d/bit", "size"], {})
    assert found.only_in == (["kind", "mine/"], ["kind/", "d/vacant/"])
    assert found.verdicts.keys() == {*shared, *found.different}


def test_the_error_bounds_the_whole(sides):
    # Files one bit apart are the closest, so each pair is missed as often as its bound allows.
    fill(sides[0], {str(name): "a" for name in range(8)})
    fill(sides[1], {str(name): "c" for name in range(8)})
    runs = [compared(sides, error=0.2, seed=seed) for seed in range(25)]
    assert runs[0].error_bound == pytest.approx(8 * 0.625**8)
    # Under 5 runs are expected to miss a file. With 0.2 for each pair, 18 would.
    assert sum(len(run.different) < 8 for run in runs) <= 10


def test_the_bound_counts_undecided_files_and_not_empty_ones(sides):
    for side in sides:
        fill(side, {f"empty {name}": "" for name in range(100)} | {"1": "a", "2": "b"})
    assert 0 < compared(sides, error=0.05).error_bound <= 0.05
    found = compared(sides, error=0.05, shots=1)
    assert len(found.undecided) == 2 and found.error_bound == 0.05
    for side in sides:
        fill(side, {str(name): "a" for name in range(30)})
    assert compared(sides, error=1e-6, shots=1).error_bound == 1e-6


def test_links_are_followed_and_loops_end(sides, tmp_path):
    for side, content in zip(sides, "ac", strict=True):
        fill(tmp_path, {f"{side.name}-outside/file": content})
        (side / "link").symlink_to(f"../{side.name}-outside")
        (side / "loop").symlink_to(".")
    found = compared(sides)
    assert (found.different, found.undecided) == (["link/file"], {})


def test_what_cannot_be_judged_is_never_equal(sides):
    for side in sides:
        fill(side, {"file": "a"})
        os.mkfifo(side / "pipe")
    found = compared(sides, shots=1)
    assert found.equal is None
    assert "inconclusive" in found.undecided["file"]
    assert "not a regular file" in found.undecided["pipe"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_folder_that_cannot_be_reached_on_one_side_is_not_a_difference(sides, order):
    """A link to nowhere looks as a folder does whose parent may be listed but not entered."""
    fill(sides[0], {"in/file": "a"})
    (sides[1] / "in").symlink_to("unmounted")
    found = compared(sides[::order])
    assert found.equal is None and str(sides[1] / "in") in found.undecided["in/"]
    fill(sides[1], {"unmounted": "a file"})
    assert "in" in compared(sides[::order]).only_in[::order][1]


def test_an_encoding_may_follow_the_length_and_the_share_of_the_error(sides):
    for side in sides:
        fill(side, {"1": "a", "2": "ab"})
    asked = set()
    compared(sides, encoding=lambda *question: asked.add(question), error=0.5)
    assert asked == {(8, 0.25), (16, 0.25)}


def test_names_that_look_alike_are_said_to_differ_in_spelling(sides):
    fill(sides[0], {"caf\xe9": "", "notes ": "", "z\u200b": "", "a b": "", "m\xb2": ""})
    fill(sides[1], {"cafe\u0301": "", "notes": "", "z": "", "ab": "", "m2": ""})
    found = compared(sides)
    assert not found
    alike = [("caf\xe9", "cafe\u0301"), ("notes ", "notes"), ("z\u200b", "z")]
    assert found.spelled_differently == alike
    assert r"is spelled 'caf\xe9' in" in str(found) and str(found).count("missing") == 4


def test_files_under_noise_share_one_set_of_decoys(sides):
    fill(sides[0], {str(size): "a" * size for size in (1, 5, 900)})
    fill(sides[1], {"1": "a", "5": "aaaab", "900": "a" * 900})
    machine = Machine(csq.NoisySampler(csq.PauliNoise(), seed=0))
    found = compared(sides, encoding=HAAR, sampler=machine, error=1e-3, shots=200)
    assert (found.different, found.undecided, found.error_bound <= 1e-3) == (["5"], {}, True)
    # The rehearsal is no part of any verdict.
    assert found.qubits_sent < found.qubits_sent_in_all == 2 * (machine.shots - 6 * 500)


def test_shared_decoys_share_the_error_and_hold_on_a_machine_that_drifts(sides):
    for side in sides:
        fill(side, {str(name): "the same" for name in range(4)})
    ran = []
    # Were the pairs run before the decoys, each would rank below all of them, as if different.
    recovering = Machine(
        edit=lambda circuit: ran.append(circuit.freeze()) or circuit,
        misread=flipping(lambda time: 0.03 * (time < 30)),
    )
    found = compared(sides, encoding=HAAR, sampler=recovering, error=1e-3, shots=1000)
    assert found.verdicts and not found.different
    for verdict in found.verdicts.values():
        assert max(verdict.error_bound, verdict.false_different_bound) <= 1e-3 / 4
    assert len(set(ran)) == len(ran)


def test_files_that_were_given_other_encodings_keep_them(sides):
    for side in sides:
        fill(side, {"short": "a", "long": "ab"})
    choices = {8: csq.GraphEncoding(), 16: HAAR}
    found = compared(sides, encoding=lambda n, _: choices[n], noise=csq.PauliNoise(), error=1e-2)
    assert {v.num_bits: v.encoding for v in found.verdicts.values()} == choices


@pytest.mark.parametrize("encoding", [HAAR, csq.GraphEncoding()], ids=str)
def test_a_file_that_changes_costs_only_its_own_verdict(sides, encoding):
    for side in sides:
        fill(side, {"busy": "ab", "still": "a"})

    def meddling(*_):
        fill(sides[0], {"busy": "longer"})
        return encoding

    found = compared(sides, encoding=meddling, noise=csq.PauliNoise(), error=1e-3)
    assert found.verdicts["still"] and "changed while" in found.undecided["busy"]


@pytest.mark.parametrize("content", ["a", "too long for a graph"])
def test_the_time_limit_holds_for_all_the_files_together(sides, monkeypatch, content):
    for side in sides:
        fill(side, {str(name): content for name in range(2000)})
    monkeypatch.delattr(Bench, "run")
    with pytest.raises(csq.TooLargeError, match=r"2,000 pairs of files, would take about \d+ "):
        csq.compare_directories(*sides, device=csq.SqaleDevice(), error=1e-3, seed=0)


def test_compare_takes_each_directory_as_one_file(sides):
    for side in sides:
        fill(side, {"a": "1", "in/b": "23", "empty": ""})
    assert csq.compare(*sides)
    fill(sides[1], {"in/b": "24"})
    assert not csq.compare(*sides, seed=0)


def test_a_link_to_another_folder_counts_as_a_copy_of_it(sides):
    fill(sides[0], {"v1/file": "a"})
    (sides[0] / "latest").symlink_to("v1")
    fill(sides[1], {"v1/file": "a", "latest/file": "a"})
    assert csq.compare(*sides)


@pytest.mark.parametrize("target", [".", "..", "../..", "{first}", "../../z"])
def test_a_copy_of_an_endless_tree_is_never_called_different(sides, tmp_path, target):
    (tmp_path / "z").mkdir()
    (tmp_path / "z/back").symlink_to(sides[0])
    for side in sides:
        fill(side, {"in/file": "a"})
        (side / "in/link").symlink_to(target.format(first=sides[0]))
    with pytest.raises(csq.FileAccessError, match="link to a folder that holds it"):
        csq.compare(*sides)
    assert compared(sides).equal


def test_a_file_and_a_directory_are_refused_by_both_functions(sides):
    fill(sides[1], {"file": "a"})
    with pytest.raises(csq.FileAccessError, match="two directories, or two files"):
        csq.compare(sides[0], sides[1] / "file")
    with pytest.raises(csq.FileAccessError, match="file is not a directory"):
        csq.compare_directories(sides[0], sides[1] / "file")


@pytest.mark.parametrize("name", ["", "a\0", "loop", "missing"])
def test_a_name_that_leads_to_no_directory_is_refused(sides, monkeypatch, name):
    monkeypatch.chdir(sides[0])
    os.symlink("loop", "loop")
    with pytest.raises(csq.FileAccessError):
        csq.compare_directories(name, sides[1])


def test_a_tree_that_is_too_deep_gets_no_verdict(sides, monkeypatch):
    monkeypatch.setattr("cirq_supercheq.protocol.directory_bits._DEEPEST", 2)
    for side in sides:
        fill(side, {"1/2/file": "a", "1/2/3/file": side.name})
    found = compared(sides)
    assert found.equal is None and found.verdicts["1/2/file"]
    assert "over 2 folders deep" in found.undecided["1/2/3/"]
    with pytest.raises(csq.FileAccessError, match="over 2 folders deep"):
        csq.compare(*sides)


def test_folders_that_all_link_to_each_other_are_not_walked_by_every_path(sides, monkeypatch):
    monkeypatch.setattr("cirq_supercheq.protocol.directories.MOST_PATHS", 2)
    for side in sides:
        fill(side, {f"{name}/file": "a" for name in "12345"})
        for name, other in itertools.permutations("12345", 2):
            (side / name / other).symlink_to(f"../{other}")
    found = compared(sides)
    listed = collections.Counter(name[-6:] for name in found.verdicts)
    assert found.equal and len(listed) == 5 and max(listed.values()) == 2
    fill(sides[1], {"5/file": "c"})
    assert [name[-6:] for name in compared(sides).different] == ["5/file"] * 2


def test_a_folder_that_was_often_compared_is_still_compared_with_a_new_one(sides):
    for side in sides:
        fill(side, {"0/file": "a"})
        for name in range(1, MOST_PATHS + 1):
            (side / str(name)).symlink_to("0")
    (sides[0] / "last").symlink_to("0")
    fill(sides[1], {"last/file": "c"})
    assert compared(sides).different == ["last/file"]
    with pytest.raises(csq.FileAccessError, match=f"by over {MOST_PATHS} paths"):
        csq.compare(*sides)


def test_a_link_whose_path_is_too_long_to_resolve_is_not_taken_for_a_loop(sides, monkeypatch):
    """Read as text, each link leads back to its own side. Really it leads to another file."""
    long = "/".join(["x" * 200] * 4)
    for side in sides:
        monkeypatch.chdir(side.parent)
        fill(side.parent, {f"out-{side.name}/{side.name}/file": side.name})
        (deep := side.parent / f"out-{side.name}" / ("d/" * 26)).mkdir(parents=True)
        os.mkdir(f"store-{side.name}")
        os.chdir(f"store-{side.name}")
        for _ in range(6):
            os.makedirs(long)
            os.symlink(long, "hop")
            os.chdir("hop")
        os.symlink(deep, "out")
        (side / "up").symlink_to(f"../store-{side.name}/{'hop/' * 6}out/{'../' * 26}{side.name}")
        assert (side / "up/file").read_text() == side.name
    assert not compared(sides).equal


def test_no_two_trees_make_the_same_file(tmp_path):
    trees = [
        {},
        {"a": ""},
        {"a/": None},
        {"a/b/": None},
        {"a/": None, "b": ""},
        {"a/b": ""},
        {"a": "b"},
        {"ab": ""},
        {"a": "", "b": ""},
        {"a": "b" + 9 * "\0"},
        {"a": "12", "b": "3"},
        {"a": "1", "b": "23"},
    ]
    files = set()
    for number, tree in enumerate(trees):
        (root := tmp_path / str(number)).mkdir()
        for name, content in tree.items():
            (root / name).parent.mkdir(exist_ok=True)
            if name.endswith("/"):
                (root / name).mkdir()
            else:
                (root / name).write_text(content)
        whole = as_one_file(root)
        full = list(whole.chunks(4))
        assert all(len(chunk) == 4 for chunk in full[:-1])
        assert b"".join(full) == whole.packed() and whole.num_bits == 8 * len(whole.packed())
        files.add(whole.packed())
    assert len(files) == len(trees)
