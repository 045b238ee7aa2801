"""The pictures and the text show what `info` reports."""

import re

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.figure import Figure

from qoe_gym.nr import view
from qoe_gym.nr.state import SERVICES

pytestmark = pytest.mark.slow
CASES = [("NRCell-v0", {}), ("NRSlicing-v0", {}), ("NRNetwork-v0", {"n_sites": 1})]


def midway(name, **options):
    env = gym.make(f"qoe_gym/{name}", episode_length=20, session_share=(0.4, 0.4), **options)
    env.reset(seed=0)
    for _ in range(9):
        info = env.step(np.zeros(env.action_space.shape))[-1]
    return env, info


def heights(panel):
    return np.array([path.vertices[:, 1].max() for path in panel.collections[0].get_paths()])


@pytest.mark.parametrize(("name", "options"), CASES)
def test_the_picture_has_the_cells_the_users_mos_and_the_queues(name, options):
    env, info = midway(name, **options)
    simulator, figure = env.unwrapped.simulator, Figure()
    view.draw(figure, simulator, 0)
    the_map, mos, queues = figure.axes
    hexagons, dots = the_map.collections
    assert len(hexagons.get_paths()) == 3 * simulator.config.n_sites
    assert len(dots.get_offsets()) == len(simulator.problem(0).user)
    (left, right), (bottom, top) = the_map.get_xlim(), the_map.get_ylim()
    assert ((dots.get_offsets() > (left, bottom)) & (dots.get_offsets() < (right, top))).all()

    # Who has yet to come counts as 1 in `info`, and has no bar.
    has_bar = heights(mos) > 0
    assert has_bar.any() and not has_bar.all()
    assert np.where(has_bar, heights(mos), 1.0) == pytest.approx(info["mos"])
    assert info["queued_bits"].any()
    assert 1e3 * heights(queues)[has_bar] == pytest.approx(info["queued_bits"][has_bar])


@pytest.mark.parametrize(("name", "options"), CASES)
def test_the_text_has_a_row_for_each_user(name, options):
    env, info = midway(name, render_mode="ansi", **options)
    _, by_cell, by_service, _, *rows = env.render().splitlines()
    assert [row.split()[1] for row in rows] == [SERVICES[one] for one in info["service"]]
    shown = [float(row.split()[-1].replace("-", "1")) for row in rows]
    assert shown == pytest.approx(info["mos"], abs=0.005)
    assert {re.search("on|over|to come", row)[0] for row in rows} == {"on", "over", "to come"}
    busy, shares = (np.array(re.findall(r"(\d+)%", line), int) for line in (by_cell, by_service))
    assert 0 < busy.mean() == pytest.approx(shares.sum(), abs=3)


def test_a_lone_user_renders_from_the_reset_to_the_end():
    env = gym.make("qoe_gym/NRCell-v0", render_mode="rgb_array", n_users=1, episode_length=1)
    env.reset(seed=0)
    first = env.render()
    assert env.step(env.action_space.sample())[2]
    assert not np.array_equal(first, env.render())
