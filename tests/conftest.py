import os
import re

# Set before NumPy, torch and matplotlib load: test workers share the cores and have no screen.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

from tests.environments import own_registrations

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """NR's kernels take long to compile, so its cases of the tests over every id are slow."""
    for item in items:
        if re.search(r"\bNR\w+-v\d", item.name):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def registrations_end_with_the_test():
    with own_registrations():
        yield


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="file"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file
