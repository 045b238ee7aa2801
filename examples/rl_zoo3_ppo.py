"""Train with RL Baselines3 Zoo, and compare the model with baselines. Needs the rl-zoo3 extra."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from stable_baselines3 import PPO

from qoe_gym import baselines

ENV_ID = "qoe_gym/OFDM-v1"
OPTIONS = {"n_users": 4, "n_subchannels": 32}
HYPERPARAMETERS = Path(__file__).with_suffix(".yml")


def main(steps=30_000, episodes=200):
    with TemporaryDirectory() as logs:
        command = [sys.executable, "-m", "rl_zoo3.train", "--algo", "ppo", "--env", ENV_ID]
        command += ["--gym-packages", "qoe_gym", "--conf-file", str(HYPERPARAMETERS)]
        command += ["--env-kwargs", *(f"{name}:{value!r}" for name, value in OPTIONS.items())]
        # Training seeds stay clear of the evaluation's, which start at 0.
        command += ["--seed", "1000000", "--n-timesteps", str(steps), "--log-folder", logs]
        subprocess.run([*command, "--eval-freq", "-1", "--verbose", "0"], check=True)
        model = PPO.load(next(Path(logs).rglob("*.zip")))

    policies = {"ppo": model, "paper": "max-min-mos", "constant": "constant"}
    return baselines.compare(ENV_ID, policies, episodes, reference="ppo", **OPTIONS)


if __name__ == "__main__":
    print(main())
