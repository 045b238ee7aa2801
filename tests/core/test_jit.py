import os
import subprocess
import sys

INNER = "from qoe_gym.core.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
OUTER = """
from qoe_gym.core.jit import kernel
from qoe_gym_inner import inner
@kernel
def outer():
    return inner()
"""


def test_kernels_are_announced_cached_without_a_writable_folder_and_never_stale(tmp_path):
    (tmp_path / "qoe_gym_outer.py").write_text(OUTER)
    (tmp_path / "__pycache__").write_text("")  # Unlike permissions, this stops root too.
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run():
        command = [sys.executable, "-c", "import qoe_gym_outer as m; print(m.outer())"]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )
        return int(done.stdout), "compiling" in done.stderr

    (tmp_path / "qoe_gym_inner.py").write_text(INNER.format(1))
    assert run() == (1, True)
    assert run() == (1, False)
    (tmp_path / "qoe_gym_inner.py").write_text(INNER.format(22))
    assert run() == (22, True)
