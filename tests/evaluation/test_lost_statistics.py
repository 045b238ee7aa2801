"""Whether a saved model's last observation was scaled is told on every id."""

from types import SimpleNamespace

import numpy as np
import pytest
from stable_baselines3.common.vec_env import VecNormalize

from qoe_gym import agents
from qoe_gym.evaluation.lost_statistics import saw_scaled_observations
from qoe_gym.evaluation.rehearsal import Stage
from tests.environments import IDS


@pytest.mark.slow
@pytest.mark.parametrize("env_id", IDS)
def test_scaled_observations_are_told_from_plain_ones(env_id):
    options = {"video_s": 20.0} if "DASH" in env_id else {}
    env = VecNormalize(agents.make_vec_env(env_id, 1, seed=7, **options))
    env.action_space.seed(0)
    env.reset()
    first, stage = env.get_original_obs(), Stage(env_id, options, lambda inner: inner)
    for step in range(1, 451):
        previous = env.get_original_obs()
        scaled = env.step(np.array([env.action_space.sample()]))[0]
        if step % 112:
            continue
        plain = env.get_original_obs()
        # What an on-policy and an off-policy model keep, with and without scaling.
        kept = [(scaled, first, {}), (scaled, plain, {"replay_buffer": None})]
        kept += [(plain, first, {}), (plain, previous, {"replay_buffer": None})]
        models = [SimpleNamespace(_last_obs=a, _last_original_obs=b, **c) for a, b, c in kept]
        found = [saw_scaled_observations(model, stage) for model in models]
        # These features are standard already, or mostly absent users' zeros. Doubt refuses.
        unclear = "/OFDM-v1", "/CognitiveRadio-v1", "/NRCell-v0", "/NRNetwork-v0"
        in_doubt = env_id.endswith(unclear) and found[2]
        assert found == [True, True, in_doubt, False]
