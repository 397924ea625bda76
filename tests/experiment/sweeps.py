import pytest


def exhaustive(*cases):
    """Returns cases for `parametrize` that only `make test-all` runs."""
    as_tuples = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*case, marks=pytest.mark.exhaustive) for case in as_tuples]
