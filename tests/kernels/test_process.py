"""Using the package leaves the rest of the process as it was."""

import subprocess
import sys

import gymnasium as gym
import numba
import numpy as np
import pytest
from numba.core import event
from numba.experimental import jitclass

PROGRAM = """
import logging, os, random, signal, sys, tempfile, warnings
import gymnasium as gym, joblib, matplotlib, numba, numpy as np, pandas, pydantic, tqdm
import scipy.optimize, scipy.signal, scipy.stats, stable_baselines3, torch, torch._dynamo
import matplotlib.figure, pettingzoo, ruamel.yaml
from numba.core import event

def state():
    return {
        "import hooks": (list(sys.meta_path), list(sys.path_hooks), list(sys.path)),
        "listeners": {kind: list(found) for kind, found in event._registered.items() if found},
        "numba": {name: value for name, value in vars(numba.config).items() if name.isupper()},
        "warnings": (list(warnings.filters), warnings.showwarning),
        "matplotlib": (repr(dict.items(matplotlib.rcParams)), "matplotlib.pyplot" in sys.modules),
        "torch": (torch.get_num_threads(), torch.is_grad_enabled(), torch.get_default_dtype()),
        "environment": (dict(os.environ), os.getcwd()),
        "generators": (
            random.getstate(), repr(np.random.get_state()), torch.get_rng_state().tolist()
        ),
        "numpy": (np.geterr(), np.get_printoptions()),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "hooks": (signal.getsignal(signal.SIGINT), sys.excepthook, sys.stdout, sys.stderr),
    }

torch.set_num_threads(2)
numba.njit(lambda: 0)()
before = state()

from qoe_gym import agents, baselines, traces
from qoe_gym.dash import parallel_env

for maker in (gym.make, gym.make_vec, agents.make_vec_env):
    env = maker("qoe_gym/OFDM-v0", render_mode="rgb_array")
    env.reset()
    env.render()
parallel_env(n_users=2, video_s=4).reset()
policies = {"zoo": agents.load("OFDM-v0"), "paper": "max-min-mos", "random": "random"}
with tempfile.TemporaryDirectory() as folder:
    baselines.compare("OFDM-v0", policies, 2, episode_length=2).save(folder)
    with open(f"{folder}/trace.csv", "w") as file:
        file.write("time,snr_db\\n2024-01-01 10:00:00,3\\n2024-01-01 10:00:01,4\\n")
    traces.load(file.name)
changed = [name for name, now in state().items() if now != before[name]]
assert not changed, changed
"""


@pytest.mark.slow
def test_no_process_wide_state_changes():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_users_own_numba_code_compiles_unheard(capsys):
    gym.make("qoe_gym:qoe_gym/OFDM-v0").reset()
    capsys.readouterr()

    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self):
            self.count = 3

    generated = {}  # As from sympy.lambdify, this function has no module.
    exec("def double(x): return 2 * x", generated)
    assert numba.njit(generated["double"])(Counter().count) == 6
    assert capsys.readouterr().err == ""
    assert not event._registered["numba:compile"]


def test_the_window_does_not_become_the_users_current_figure():
    from matplotlib import pyplot

    own = pyplot.figure()
    env = gym.make("qoe_gym:qoe_gym/OFDM-v0", render_mode="human")
    env.reset()
    env.step(np.zeros(env.action_space.shape))
    assert pyplot.gcf() is own
    env.close()
    pyplot.close(own)
