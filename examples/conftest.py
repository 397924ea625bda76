import os

import pytest

# With a key, the last notebook would reach the real Superstaq service.
os.environ.pop("SUPERSTAQ_API_KEY", None)


def pytest_itemcollected(item: pytest.Item) -> None:
    # Each notebook starts a kernel, and shows its examples at full size.
    if item.path.suffix == ".ipynb":
        item.add_marker(pytest.mark.exhaustive)
