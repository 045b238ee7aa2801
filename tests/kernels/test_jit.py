"""Kernels are cached and never stale. These fail if Numba changes the parts that we reach into."""

import importlib
import itertools
import os
import subprocess
import sys

import numba
import pytest
from numba.core.caching import FunctionCache

from qoe_gym.kernels import kernel_cache

FILES = {
    "base": "LIMIT = 1.0\n",
    "constants": """
from typing import NamedTuple
import numpy as np
from cached_base import LIMIT
DERIVED = 2 * LIMIT
TABLE = np.array([10.0, 20.0])
BY_MODULE = 100.0
DEFAULT = 1000.0
class Pair(NamedTuple):
    first: float
    second: float
PAIR = Pair(first=1.0, second=0.0)
""",
    "inner": """
from qoe_gym.kernels.jit import kernel
from cached_constants import DEFAULT, TABLE
@kernel
def inner(extra=DEFAULT):
    return TABLE[0] + extra + 0.5
""",
    "outer": """
import cached_constants
from qoe_gym.kernels.jit import kernel
from cached_constants import DERIVED
from cached_inner import inner
@kernel
def outer(pair):
    return inner() + DERIVED + cached_constants.BY_MODULE + pair.first
""",
}
RESULT = 1113.5
_LATER_S = itertools.count(2_000_000_000)


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name, text in FILES.items():
            (folder / f"cached_{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"cached_{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, (next(_LATER_S),) * 2)

    def run(self):
        """The result as a new process would get it, and whether that came from the cache."""
        for name in FILES:
            sys.modules.pop(f"cached_{name}", None)
        kernel_cache._announce.cache_clear()
        module = importlib.import_module("cached_outer")
        return module.outer(module.cached_constants.PAIR), bool(module.outer.stats.cache_hits)

    def run_in_new_process(self, **variables):
        environment = {**os.environ, **variables}
        environment.pop("NUMBA_CACHE_DIR", None)
        program = "import cached_outer as m; print(m.outer(m.cached_constants.PAIR))"
        done = subprocess.run(
            [sys.executable, "-c", program],
            cwd=self.folder, env=environment, capture_output=True, text=True, check=True,
        )  # fmt: skip
        return float(done.stdout), done.stderr


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    return Project(tmp_path)


def test_a_change_to_anything_that_a_kernel_freezes_recompiles_it(project, capsys):
    assert project.run() == (RESULT, False)
    assert capsys.readouterr().err == "qoe_gym: compiling kernels; later runs use the cache.\n"
    project.edit("constants", "DERIVED =", "# A remark.\nUNUSED = 1\nDERIVED =")
    assert project.run() == (RESULT, True)
    assert capsys.readouterr().err == ""
    expected = RESULT
    for edit, change in [
        (("base", "1.0", "2.0"), 2.0),
        (("constants", "[10.0", "[11.0"), 1.0),
        (("constants", "BY_MODULE = 100", "BY_MODULE = 200"), 100.0),
        (("constants", "DEFAULT = 1000", "DEFAULT = 2000"), 1000.0),
        (("constants", "first: float\n    second", "second: float\n    first"), 0.0),
        (("inner", "+ 0.5", "- 0.5"), -1.0),
    ]:
        project.edit(*edit)
        expected += change
        assert project.run() == (expected, False), edit


def test_a_damaged_cache_is_replaced(project):
    project.run()
    indexes = list(project.folder.rglob("*.nbi"))
    assert indexes or numba.config.CACHE_DIR
    for index in indexes:
        index.write_bytes(index.read_bytes()[:40])
    assert project.run() == (RESULT, not indexes)
    assert project.run() == (RESULT, True)


def test_a_full_disk_costs_only_the_cache(project, monkeypatch, capsys):
    def fail(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(FunctionCache, "save_overload", fail)
    assert project.run() == (RESULT, False)
    assert "the cache cannot be written" in capsys.readouterr().err


@pytest.mark.slow
def test_a_read_only_install_uses_the_users_cache_or_says_that_there_is_none(project):
    blocked = project.folder / "__pycache__"
    blocked.write_text("")  # Unlike permissions, this stops root too.
    result, notice = project.run_in_new_process(XDG_CACHE_HOME=str(blocked / "cache"))
    assert result == RESULT
    assert "NUMBA_CACHE_DIR" in notice and "later runs" not in notice
    cache = str(project.folder / "cache")
    assert "later runs use the cache" in project.run_in_new_process(XDG_CACHE_HOME=cache)[1]
    assert project.run_in_new_process(XDG_CACHE_HOME=cache) == (RESULT, "")
