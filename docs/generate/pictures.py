"""The pages' pictures: a frame of `render()` with a baseline playing, or what a page's code draws.

A page asks for one with `<!-- picture: ID BASELINE [KEY=VALUE ...] -->` above the image. The keys
are options, or `seed` (0) and `steps` (the whole episode). `<!-- picture: code FILE -->` takes the
file that the page's own code writes.
"""

import math
import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium
from PIL import Image

from docs.generate.programs import run_code
from docs.generate.tables import split_settings
from qoe_gym import baselines
from qoe_gym.baselines.catalog import find_baseline
from qoe_gym.envs import registry

_REQUEST = re.compile(r"^<!-- picture: (.+) -->\n+!\[[^]]*\]\((.+)\)", re.MULTILINE)


def draw_all(page: Path) -> None:
    page = page.resolve()
    for request, target in _REQUEST.findall(page.read_text(encoding="utf-8")):
        path, words = page.parent / target, request.split()
        path.parent.mkdir(parents=True, exist_ok=True)
        if words[0] == "code":
            with TemporaryDirectory() as folder, chdir(folder):
                run_code(page)
                shutil.copyfile(words[1], path)
        else:
            _frame(words).save(path, optimize=True)
        print(f"Drew {target}")


def _frame(words: list[str]) -> Image.Image:
    (env_id, name), options = split_settings(words)
    seed, steps_left = options.pop("seed", 0), options.pop("steps", math.inf)
    entry = registry.find(env_id)
    needs = find_baseline(name, entry, entry.config(options)).needs
    env = gymnasium.make(entry.env_id, render_mode="rgb_array", **options | dict(needs))
    policy, (observation, _) = baselines.make(name, env), env.reset(seed=seed)
    while steps_left > 0:
        observation, _, terminated, truncated, _ = env.step(policy.predict(observation)[0])
        steps_left = 0 if terminated or truncated else steps_left - 1
    return Image.fromarray(env.render())
