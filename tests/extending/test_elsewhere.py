"""Users' ids and baselines reach the command line, training and other processes."""

import json
import os
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import qoe_gym
from qoe_gym import baselines
from qoe_gym.cli.main import main
from tests.environments import own_registrations
from tests.integrations.examples import EXAMPLES

DENSE, AIRTIME = "lab/Dense-v0", "lab/Airtime-v0"
PLUGIN = """
import qoe_gym
print("importing")
qoe_gym.register("lab/Dense-v0", base="OFDM-v1", n_users=3, n_subchannels=16)
"""


@pytest.fixture
def sixth_system():
    with own_registrations("examples.sixth_system") as module:
        yield module


def test_the_sixth_system_is_short_and_its_baseline_meets_its_bound(sixth_system):
    assert len((EXAMPLES / "sixth_system.py").read_text(encoding="utf-8").splitlines()) < 150
    report = sixth_system.main(episodes=8)
    assert report.beats("equal-rates", "constant")
    assert (report["equal-rates"].scores <= report.bounds + 1e-9).all()
    np.testing.assert_allclose(report["equal-rates"].scores, report.bounds, atol=0.01)


def test_a_fork_of_an_own_system_has_another_future(sixth_system):
    env = gym.make(AIRTIME).unwrapped
    env.reset(seed=0)
    forked, own = (one.step(np.zeros(6)) for one in (env.fork(seed=1), env))
    assert forked[1] == own[1]
    assert (forked[0] != own[0]).all()


@pytest.mark.parametrize("named", [f"lab_ids:{DENSE}", f"lab_ids.py:{DENSE}", DENSE])
def test_the_command_line_finds_an_id_by_module_or_entry_point(named, write, monkeypatch, capsys):
    folder = write(PLUGIN, "lab_ids.py").parent
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    if named == DENSE:
        write("Metadata-Version: 2.1\nName: lab\nVersion: 1\n", "lab-1.dist-info/METADATA")
        write("[qoe_gym.plugins]\nlab = lab_ids\n", "lab-1.dist-info/entry_points.txt")
        monkeypatch.syspath_prepend(folder)
    with pytest.raises(SystemExit) as ended:
        main(["evaluate", named, "--policy", "equal-power", "--episodes", "2", "--json"])
    sys.modules.pop("lab_ids", None)
    output = capsys.readouterr()
    assert not ended.value.code, output.err
    assert json.loads(output.out)["env"] == DENSE


@pytest.mark.slow
def test_workers_get_what_no_module_registers():
    """They cannot import these, as they cannot a notebook's."""

    def tilted(env):
        return lambda observation: np.linspace(-1, 1, 3)

    qoe_gym.register(DENSE, base="OFDM-v1", n_users=3, n_subchannels=16)
    baselines.register(DENSE, "tilted", tilted)
    one, two = (
        baselines.compare(DENSE, ["tilted", "joint"], 6, jobs=jobs, progress=False)
        for jobs in (1, 2)
    )
    for name in one.policies:
        np.testing.assert_array_equal(one[name].scores, two[name].scores)
    workers = gym.make_vec(DENSE, 2, "async", vector_kwargs={"context": "spawn"})
    try:
        np.testing.assert_array_equal(workers.reset(seed=0)[0][1], gym.make(DENSE).reset(seed=1)[0])
    finally:
        workers.close()


@pytest.mark.slow
def test_an_own_system_is_trained_and_evaluated_by_separate_commands(tmp_path):
    def command(line):
        variables = {**os.environ, "PYTHONPATH": str(EXAMPLES.parent)}
        arguments = [sys.executable, "-m", "qoe_gym", *line.split()]
        done = subprocess.run(
            arguments, cwd=tmp_path, env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    named = f"examples.sixth_system:{AIRTIME}"
    command(f"train {named} --steps 30000 --out run")
    report = json.loads(command(f"evaluate {named} --policy run --policy constant --jobs 2 --json"))
    trained, constant = (policy["score"] for policy in report["policies"].values())
    assert trained > constant + 0.2
