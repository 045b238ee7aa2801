import gymnasium as gym
import pytest

from qoe_gym import baselines
from qoe_gym.agents.agent import zoo_seeds
from qoe_gym.agents.monitor import FIRST_VALIDATION_SEED
from qoe_gym.baselines.papers.abr_test import Data
from tests.abr.reference import ENV_ID, play


def test_three_seeds_from_scratch_beat_robust_mpc_on_synthetic_traces():
    env, agents = gym.make_vec(ENV_ID, 500), zoo_seeds(ENV_ID)
    assert [(one.description["seed"], one.imitated) for one in agents] == [
        (0, None),
        (1, None),
        (2, None),
    ]
    rival = play(env, baselines.make("robust-mpc", env))["reward"].mean()
    assert all(play(env, agent.for_env(ENV_ID))["reward"].mean() > rival for agent in agents)


@pytest.mark.slow
def test_each_seed_repeats_its_score_on_the_held_out_training_traces(clone):
    data = Data.find(clone)
    env = gym.make_vec(
        ENV_ID, 1000, traces=data.training_traces, video=data.video, trace_split="test"
    )
    for agent in zoo_seeds(ENV_ID):
        score = play(env, agent.for_env(ENV_ID), FIRST_VALIDATION_SEED)["reward"].mean()
        assert score == pytest.approx(agent.description["held_out_score"], abs=0.005)
