"""What a report says beside a score: starved users, and solvers that ran out of time."""

import csv
import json
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.evaluation.plots import scores_figure
from tests.evaluation.test_compare import play_by_hand


@pytest.mark.parametrize(
    ("env_id", "name", "options"),
    [
        ("CognitiveRadio-v0", "max-throughput", {"episode_length": 3}),
        ("MultiServiceLTEMobile-v0", "max-rate", {"episode_length": 3, "mean_absence_s": 8.0}),
    ],
)
def test_starved_is_the_share_of_active_users_without_a_bit(env_id, name, options):
    report = baselines.compare(env_id, [name], 12, bound=False, progress=False, **options)
    env = gym.make(f"qoe_gym/{env_id}", action_mode="direct", **options)
    shares = []
    for seed in range(12):
        infos = play_by_hand(env, baselines.make(name, env), seed)[1]
        bits = sum(info["rate_bps"] for info in infos)
        present = np.any([info.get("active", bits >= 0) for info in infos], axis=0)
        shares.append(np.mean(bits[present] == 0))
    assert report[name].metrics["starved"] == pytest.approx(np.mean(shares))
    assert np.mean(shares) > 0.1 and f"{np.mean(shares):.1%}" in str(report)


def test_a_viewer_who_is_never_scheduled_is_starved():
    options = {"n_users": 4, "video_s": 2.0, "action_mode": "direct"}
    action = -np.ones(gym.make("qoe_gym/DASH-v0", **options).action_space.shape).reshape(4, -1)
    action[0, :-1] = 1
    policies = {"one": lambda observation: action.ravel(), "all": "pwf+rm"}
    report = baselines.compare("DASH-v0", policies, 2, bound=False, progress=False, **options)
    assert [report[name].metrics["starved"] for name in policies] == [0.75, 0.0]


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_score_cut_short_by_the_time_limit_is_marked_everywhere(jobs, tmp_path):
    hurried = baselines.from_solver(partial(baselines.solve, "ilp", time_limit_s=1e-9))
    report = baselines.compare(
        "MultiServiceLTE-v0", {"hurried": hurried, "ilp": "ilp"}, 2,
        bound=False, jobs=jobs, progress=False, episode_length=1,
    )  # fmt: skip
    assert (report["hurried"].time_limit_hits, report["ilp"].time_limit_hits) == (2, 0)
    ticks = [label.get_text() for label in scores_figure(report).axes[0].get_yticklabels()]
    for text in (str(report), report.to_markdown(), report.to_latex(), " ".join(ticks)):
        assert "hurried (hit its time limit)" in text and text.count("time limit") == 1
    assert json.loads(report.to_json())["policies"]["hurried"]["time_limit_hits"] == 2
    report.save(tmp_path)
    for name in ("report.csv", "episodes.csv", "differences.csv"):
        first = next(csv.DictReader((tmp_path / name).read_text().splitlines()))
        assert first["time_limit_hits"] == "2"
