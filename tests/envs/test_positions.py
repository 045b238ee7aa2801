import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.environments import IDS
from tests.envs.episodes import make, play


@pytest.mark.parametrize("env_id", [env_id for env_id in IDS if env_id.endswith("v1")])
@pytest.mark.filterwarnings("ignore:positions_m has no effect")
def test_users_start_where_they_are_put_and_move_at_their_speed(env_id):
    n_users = make(env_id).unwrapped.config.n_users
    places = np.column_stack([np.linspace(80, 160, n_users), np.full(n_users, 10.0)])
    env = make(env_id, positions_m=places)
    config, shown = env.unwrapped.config, places[: env.unwrapped.layout.n_users]
    for seed in 0, 1:
        assert_array_equal(env.reset(seed=seed)[1]["positions_m"], shown)
    first, second = (step[4]["positions_m"] for step in play(env, 2))
    assert_array_equal(first, shown)
    if "DASH" not in env_id:
        assert_allclose(np.hypot(*(second - first).T), config.speed_mps * config.step_s)


def test_the_channel_follows_the_places_given_or_drawn():
    def loss_db(distance_m):
        return 20 * np.log10(distance_m)

    env = make("qoe_gym/OFDM-v1", n_users=2, shadowing_db=0, fading="none", path_loss=loss_db)
    for options in {}, {"positions_m": [(30, 40), (0, -500)]}:
        places = env.reset(seed=0, options=options)[1]["positions_m"]
        expected = 1 / (places**2).sum(axis=1) / env.unwrapped.config.noise_w
        assert_allclose(env.unwrapped.problem().snr_per_watt[:, 0], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "places", "message"),
    [
        ("OFDM-v1", [(100, 0)], "1 places, but n_users is 2"),
        ("OFDM-v1", [(100, 0), (1, 1)], "user 1.*min_distance_m"),
        ("OFDM-v1", [(100, 0), (900, 0)], "user 1.*cell_radius_m"),
        ("OFDM-v1", [(100, 0), (np.nan, 0)], "positions_m"),
        ("OFDM-v1", [100, 200], "positions_m"),
        ("MultiServiceLTE-v1", [(-100, 0), (100, 0)], "user 0.*sector"),
    ],
)
def test_impossible_places_are_refused(name, places, message):
    with pytest.raises(ValueError, match=message):
        make(f"qoe_gym/{name}", n_users=2, positions_m=places)
