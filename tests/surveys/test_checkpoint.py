import json
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest

import cirq_supercheq as csq
from cirq_supercheq.surveys import checkpoint, tiling, vectors
from tests.surveys.fixtures import (  # noqa: F401
    ENCODING,
    FILES,
    interrupt,
    resume,
    small_tiles,
)


@pytest.fixture
def partial(tmp_path):
    path = tmp_path / "survey.json"
    with pytest.raises(KeyboardInterrupt):
        csq.survey(ENCODING, FILES, checkpoint=path, progress=interrupt)
    return path


def assert_same_but_for_rounding(result, expected):
    """For another tile size or processor, where BLAS may round a pair into the next bin."""
    assert (result.worst_pair, result.num_pairs) == (expected.worst_pair, expected.num_pairs)
    assert abs(np.cumsum(result.histogram.counts - expected.histogram.counts)).max() <= 2


def assert_refused(path, message, encoding=ENCODING, files=FILES, noise=None):
    before = path.read_bytes()
    with pytest.raises(csq.InvalidInputError, match=message):
        csq.survey(encoding, files, noise, checkpoint=path)
    assert path.read_bytes() == before


def test_the_file_that_a_kill_would_leave_resumes_to_the_same_result(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SAVE_INTERVAL_SECONDS", 0)
    live, left = tmp_path / "live.json", tmp_path / "left.json"

    def copy_once(done, total):
        if done > total // 4 and not left.exists():
            shutil.copy(live, left)

    expected = csq.survey(ENCODING, FILES, checkpoint=live, progress=copy_once)
    assert resume(left) == expected


def test_an_interrupted_survey_resumes_and_a_finished_one_is_not_repeated(partial, monkeypatch):
    expected = csq.survey(ENCODING, FILES)
    assert resume(partial) == expected
    monkeypatch.delattr(vectors.VectorSource, "vectors")
    assert csq.survey(ENCODING, FILES, checkpoint=partial) == expected


def test_a_noisy_survey_resumes_with_its_gap(tmp_path):
    arguments = ENCODING, FILES[:50], csq.ThermalNoise()
    with pytest.raises(KeyboardInterrupt):
        csq.survey(*arguments, checkpoint=tmp_path / "noisy.json", progress=interrupt)
    assert csq.survey(*arguments, checkpoint=tmp_path / "noisy.json") == csq.survey(*arguments)


@pytest.mark.parametrize("side", [4, 64])
def test_a_survey_resumes_where_memory_allows_other_tiles(partial, side, monkeypatch):
    monkeypatch.setattr(tiling, "_CPU_TILE_SIDE", side)
    assert_same_but_for_rounding(resume(partial), csq.survey(ENCODING, FILES))
    assert json.loads(partial.read_text())["tile_side"] == min(side, 16)


def test_a_checkpoint_of_format_version_one_resumes(tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoint_v1.json"), tmp_path)
    assert_same_but_for_rounding(resume(path), csq.survey(ENCODING, FILES))


def test_an_interrupt_halfway_through_recording_counts_no_pair_twice(partial, monkeypatch):
    def half_record(self, tiles, summary):
        self.summary = self.summary.merged(summary)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tiling.Ledger, "record", half_record)
        csq.survey(ENCODING, FILES, checkpoint=partial)
    assert resume(partial) == csq.survey(ENCODING, FILES)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"encoding": csq.NeutralAtomEncoding(5, 3, nonce=1)}, "nonce=0.*not.*nonce=1"),
        ({"noise": csq.PauliNoise()}, "noise None, not PauliNoise"),
        ({"files": FILES[:-1]}, "other files"),
        ({"files": [b"new", *FILES[1:]]}, "other files"),
        ({"files": FILES[::-1]}, "another order"),
    ],
)
def test_the_checkpoint_of_another_survey_is_refused_untouched(partial, change, message):
    assert_refused(partial, message, **change)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "cut short"),
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: text.replace('"largest": 0.', '"largest": 0.1'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "Upgrade"),
        (lambda text: '{"notes": 1}', "not a survey checkpoint"),
        (lambda text: "[1]", "not a survey checkpoint"),
    ],
)
def test_a_torn_or_foreign_file_is_refused_untouched(partial, damage, message):
    partial.write_text(damage(partial.read_text()))
    assert_refused(partial, message)


@pytest.mark.parametrize("name", [".", "missing/survey.json"])
def test_an_unusable_path_fails_before_any_work(tmp_path, name, monkeypatch):
    monkeypatch.delattr(vectors.VectorSource, "vectors")
    with pytest.raises(csq.FileAccessError):
        csq.survey(ENCODING, FILES, checkpoint=tmp_path / name)


def test_noise_that_cannot_be_recorded_is_refused(tmp_path):
    class Silent(cirq.NoiseModel):
        def noisy_operation(self, operation):
            return operation

    with pytest.raises(csq.InvalidInputError, match="Cirq JSON"):
        csq.survey(ENCODING, FILES, Silent(), checkpoint=tmp_path / "survey.json")
