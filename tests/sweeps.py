"""Cases for `parametrize` that `make test` leaves out, and `make test-all` runs."""

import pytest


def exhaustive(*values):
    """Returns one such case."""
    return pytest.param(*values, marks=pytest.mark.exhaustive)


def sweep(cases, quick=lambda *_: False):
    """Returns values or tuples of them as cases, `exhaustive` unless `quick(*case)` is true."""
    tuples = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*case) if quick(*case) else exhaustive(*case) for case in tuples]


def seeds(count, quick):
    """Returns `count` seeds as cases, of which all but the first `quick` are `exhaustive`."""
    return sweep(range(count), lambda seed: seed < quick)
