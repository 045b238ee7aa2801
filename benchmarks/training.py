"""Steps per CPU second of `qoe-gym train`, with the set network compiled and in plain torch.

python benchmarks/training.py [ID] [STEPS]
"""

import sys
import time
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from qoe_gym.agents import set_layers, training


def cpu_s(env_id: str, steps: int, plain: bool) -> float:
    settings = {"steps": steps, "validations": 1, "references": []}
    slowed = patch("qoe_gym.agents.networks.encode", set_layers.encode_plainly)
    with TemporaryDirectory() as folder, slowed if plain else nullcontext():
        start_s = time.process_time()
        training.start(env_id, {}, settings, Path(folder))
        return time.process_time() - start_s


def main(env_id: str = "MultiServiceLTE-v0", steps: str = "40960") -> None:
    cpu_s(env_id, 1, plain=False)  # loads the kernels
    compiled_s, plain_s = (cpu_s(env_id, int(steps), plain) for plain in (False, True))
    print(
        f"{env_id}: {int(steps) / compiled_s:,.0f} steps/s compiled, "
        f"{int(steps) / plain_s:,.0f} in plain torch, ratio {plain_s / compiled_s:.2f}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
