"""Writes `pinned/` and `stored/` with the released code, commit 4449076.

    git worktree add ../release 4449076
    PYTHONPATH=../release python tests/release/pin.py

Run it only to pin more of that commit. A failing test of this folder is a break for users.
"""

import json
import re
import shutil
import textwrap
from contextlib import suppress
from pathlib import Path

import interface
import measures

import qoe_gym
from qoe_gym import agents, baselines
from qoe_gym.agents.recipe import Recipe
from qoe_gym.cli.main import main
from qoe_gym.traces import options as reader_options

HERE = Path(__file__).resolve().parent
RELEASE = Path(qoe_gym.__file__).resolve().parent.parent
QUICK = "--steps 64 --hyper n_envs=4 --hyper validations=2 --hyper validation_episodes=2"
ON_POLICY = "--hyper algorithm.n_steps=8 --hyper algorithm.batch_size=32"
OFF_POLICY = "--hyper algorithm.learning_starts=16 --hyper algorithm.batch_size=16"
NARROW = "--hyper sets.width=8 --hyper sets.critic_width=8"
RUNS = {
    "ppo": f"OFDM-v0 --set n_users=3 --set n_subchannels=16 {ON_POLICY} {NARROW}",
    "sac": f"DASH-v0 --algo sac --set n_users=2 --set video_s=4 {OFF_POLICY} {NARROW}",
    "dqn": f"DASHClient-v0 --algo dqn --set video_s=8 {OFF_POLICY} --hyper mlp.net_arch=[8]",
}


def run(line):
    with suppress(SystemExit):
        main(line.split())


def write(name, table):
    """One line for each entry, with eight digits of each number that was measured."""
    if name in ("roll_outs", "scores"):
        table = json.loads(json.dumps(table), parse_float=lambda text: float(f"{float(text):.8g}"))
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    (HERE / "pinned").mkdir(exist_ok=True)
    (HERE / "pinned" / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def programs():
    """The Python blocks of each page."""
    block = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
    pages = [RELEASE / "README.md", *sorted((RELEASE / "docs").glob("*.md"))]
    found = {page.stem: block.findall(page.read_text(encoding="utf-8")) for page in pages}
    return {
        page: "\n".join(textwrap.dedent(source) for _, source in blocks)
        for page, blocks in found.items()
        if blocks
    }


def pin_behaviour():
    write("roll_outs", {" ".join(case): measures.roll_out(*case) for case in measures.CASES})
    scores = {}
    for name in measures.IDS:
        policies = {label: label for label in baselines.names(name)}
        scores[name] = measures.scores(name, policies | {"zoo": agents.load(name)}, bound=True)
    write("scores", scores)


def pin_interface():
    write("signatures", interface.signatures())
    write("attributes", interface.attributes())
    write("flags", interface.flags())
    write("options", {name: interface.options(name) for name in measures.IDS})
    settings = {"trace_options": reader_options.TraceOptions, "hyper": Recipe}
    settings["video_options"] = reader_options.VideoOptions
    write("settings", {name: list(model.model_fields) for name, model in settings.items()})
    write("programs", programs())


def store_files():
    shutil.rmtree(HERE / "stored", ignore_errors=True)
    for name, line in RUNS.items():
        folder = HERE / "stored" / name
        run(f"train {line} {QUICK} --hyper references=['constant'] --out {folder}")
        evaluation = folder / "evaluation"
        policies = f"--policy agent={folder} --policy constant"
        run(f"evaluate {line.split()[0]} {policies} --episodes 3 --seed 5 --out {evaluation}")
        (evaluation / "report.json").rename(HERE / "stored" / f"{name}-report.json")
        shutil.rmtree(evaluation)
        shutil.rmtree(folder / "tensorboard")  # Its files are named after the machine.
        (folder / ".lock").unlink(missing_ok=True)


if __name__ == "__main__":
    if HERE.is_relative_to(RELEASE):
        raise SystemExit("This is today's code. Put a checkout of the release on PYTHONPATH.")
    pin_interface()
    store_files()
    pin_behaviour()
