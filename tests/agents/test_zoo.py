import pickle

import gymnasium as gym
import pytest

from qoe_gym import agents, baselines
from qoe_gym.agents.agent import ZOO
from qoe_gym.agents.fingerprint import fingerprint
from qoe_gym.agents.monitor import FIRST_VALIDATION_SEED
from qoe_gym.agents.recipe import recipe_for
from qoe_gym.envs import registry
from tests.environments import IDS

every_id = pytest.mark.parametrize("env_id", IDS)


def recorded(env_id):
    return pytest.approx(agents.load(env_id).description["fingerprint"], rel=1e-3, abs=1e-3)


@every_id
def test_the_environment_is_the_one_that_its_agent_was_trained_on(env_id):
    entry = registry.find(env_id)
    assert entry.config(agents.load(env_id).options) == entry.config({})
    assert fingerprint(env_id) == recorded(env_id)


@every_id
def test_the_fingerprint_notices_a_changed_channel(env_id):
    change = {"payload_share": 0.9} if "ABR" in env_id else {"link_margin_db": 20.0}
    change = {"link_gap_db": 4.0} if "NR" in env_id else change
    assert fingerprint(env_id, change) != recorded(env_id)


@every_id
def test_an_agent_loads_without_pickle_and_acts_for_other_user_counts(env_id, monkeypatch):
    n_users = 1 if "ABR" in env_id else 3
    env = gym.make(env_id, n_users=n_users)
    observation, _ = env.reset(seed=0)
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    action, _ = agents.load(env_id, n_users=n_users).predict(observation)
    assert action in env.action_space


def test_the_zoo_is_small_and_plain():
    files = [path for path in ZOO.rglob("*") if path.is_file()]
    assert {path.name for path in files} == {"agent.json", "weights.npz"}
    assert sum(path.stat().st_size for path in files) < 5e6


@pytest.mark.slow
@every_id
def test_an_agent_repeats_its_validation_score(env_id):
    agent, entry = agents.load(env_id), registry.find(env_id)
    if agent.description["trace_digests"]:
        pytest.skip("it was validated on measured traces; tests/abr repeats that score")
    episodes = recipe_for(entry, entry.build({}), {"imitate": agent.imitated}).validation_episodes
    report = baselines.compare(
        env_id, {"zoo": agent}, episodes, FIRST_VALIDATION_SEED, bound=False, progress=False
    )
    # Another processor rounds differently, and sequential episodes amplify that.
    assert report["zoo"].score == pytest.approx(agent.description["curve"][-1][1], rel=0.02)
