import warnings

import pytest

from cirq_supercheq.foundation import progress


def warned(monkeypatch, reports):
    """Returns the warnings of a run that makes these reports, each at its time in seconds."""
    seen = []
    report = progress.with_projection(lambda *counts: seen.append(counts))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for now, *counts in reports:
            monkeypatch.setattr(progress.time, "monotonic", lambda now=now: now)
            report(*counts)
    assert seen == [tuple(counts) for _, *counts in reports]
    assert all(warning.filename == __file__ for warning in caught)
    return [str(warning.message) for warning in caught]


def test_a_slow_run_is_warned_of_once(monkeypatch):
    (message,) = warned(monkeypatch, [(0, 0, 1000), (20, 1, 1000), (40, 2, 1000)])
    assert "about 5.5 hours" in message


@pytest.mark.parametrize(
    "reports",
    [
        [(0, 0, 1000), (20, 100, 1000)],
        [(0, 0, 1000), (9, 1, 1000)],
        [(0, 0, 2), (60, 2, 2), (60, 0, 1000), (61, 1, 1000)],
    ],
    ids=["quick", "only just begun", "a second stage"],
)
def test_others_are_not(monkeypatch, reports):
    assert warned(monkeypatch, reports) == []
