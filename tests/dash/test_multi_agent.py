import warnings

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from qoe_gym.dash import parallel_env
from tests.dash import reference
from tests.dash.episodes import make

pytest.importorskip("pettingzoo")

SMALL = {"n_users": 3, "video_s": 3, "n_subcarriers": 4, "arrival_spread_s": 0.5}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"env_id": "DASHMobile-v0"},
        {"env_id": "DASHMobile-v1"},
        {"action_mode": "direct"},
        {"control": "clients"},
        {"control": "base_station"},
    ],
)
def test_pettingzoo_api_and_seed(options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Importing them loads deprecated example environments.
        from pettingzoo.test import parallel_api_test, parallel_seed_test
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(parallel_env(**SMALL, **options), num_cycles=300)
        parallel_seed_test(lambda: parallel_env(**SMALL, **options))


def test_each_viewer_is_paid_its_own_qoe_in_the_single_agents_episode():
    env, single = parallel_env(**SMALL, time_limit_factor=20), make(**SMALL, time_limit_factor=20)
    env.reset(seed=3)
    single.reset(seed=3)
    rng, totals = np.random.default_rng(0), np.zeros(4)
    while env.agents:
        weights, rungs = rng.uniform(-1, 1, 3), rng.integers(6, size=3)
        observations, rewards, *_ = env.step(dict(zip(env.agents, [weights, *rungs], strict=True)))
        expected = single.step(np.column_stack([weights, (rungs + 0.5) / 3 - 1]).ravel())[0]
        np.testing.assert_array_equal(observations["base_station"], expected)
        without_load = np.delete(expected, single.layout.index("load"))
        np.testing.assert_array_equal(observations["viewer_2"], without_load[-24:])
        totals += [rewards[agent] for agent in env.possible_agents]
    qoe = [reference.qoe_from_log(env.simulator, user) for user in range(3)]
    np.testing.assert_allclose(totals, [np.mean(qoe), *qoe])


def test_bad_input_is_named_and_changes_nothing():
    env = parallel_env(n_users=1)
    good = {"base_station": np.zeros(1), "viewer_0": 0}
    with pytest.raises(ResetNeeded):
        env.step(good)
    before = env.reset(seed=0)[0]["base_station"]
    for actions, cause in [
        ({"viewer_0": 0}, "base_station has no action"),
        ({**good, "viewer0": 0}, "did you mean 'viewer_0'"),
        ({**good, "viewer_0": 6}, "0 to 5"),
        ({**good, "viewer_0": np.nan}, "nan"),
        ({**good, "base_station": np.zeros(2)}, "shape"),
        ({**good, "base_station": [np.nan]}, "NaN"),
    ]:
        with pytest.raises(ValueError, match=cause):
            env.step(actions)
    np.testing.assert_array_equal(env.state(), before)
    with pytest.raises(ValueError, match="DASHClient-v0"):
        parallel_env("DASHClient-v0")
