import gymnasium as gym
import pytest


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_users": 10**6}, "n_users"),
        ({"n_cells": 58}, "n_cells"),
        ({"n_cells": 22}, "n_sites=7 has only 21 cells"),
        ({"n_sites": 37}, "n_sites"),
        ({"slots_per_step": 1001}, "slots_per_step"),
        ({"episode_length": 36_001}, "the limit is 3,600 s"),
        ({"bandwidth_hz": 100e6}, "MHz at numerology 0"),
        ({"numerology": 2}, "numerology"),
        ({"report_delay_s": 0.02}, "report_delay_s"),
        ({"neighbour_load": (0.5, 0.1)}, "lowest, highest"),
        ({"service_shares": (0,) * 5}, "service_shares"),
    ],
)
def test_impossible_options_and_sizes_past_the_limits_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make("qoe_gym/NRNetwork-v0", **options)


def test_a_batch_past_the_memory_limit_is_refused():
    with pytest.raises(ValueError, match="num_envs must be from 1 to"):
        gym.make_vec("qoe_gym/NRNetwork-v0", 1000, n_sites=19, n_cells=57, n_users=570)
