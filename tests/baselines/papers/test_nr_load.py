"""The users supported on curves with a known answer, and `reproduce nr` against `compare`."""

import math

import numpy as np
import pandas as pd
import pytest

from qoe_gym import baselines
from qoe_gym.baselines.papers import nr_load
from qoe_gym.baselines.papers.nr_load import AGENT, REFERENCE, Curve, users_supported
from qoe_gym.baselines.papers.study import Study
from qoe_gym.cli.reproduce import reproduce

N_USERS = [10, 15, 20, 25, 30, 40]


def line(lead, noise=0.0):
    """The MOS falls by 0.04 a user, so a lead of 0.04 is worth one. Episodes differ far more."""
    mos = 4.5 + lead - 0.04 * np.reshape(N_USERS, (-1, 1, 1)) + np.linspace(-1, 1, 16) + noise
    return Curve(N_USERS, mos, mos - 2)


@pytest.mark.parametrize(
    ("lead", "expected", "shown", "gain"),
    [
        (0.28, 27, "27.0", "+35%"),
        (-0.12, 17, "17.0", "-15%"),
        (1.0, math.inf, "over 40.0", "over +100%"),
        (-1.0, -math.inf, "under 10.0", "under -50%"),
    ],
)
def test_a_lead_is_worth_its_users_and_nothing_is_extrapolated(lead, expected, shown, gain):
    assert users_supported(line(lead), line(0).usual_mos) == pytest.approx([expected] * 3)
    row = nr_load._row("id", "mine", {REFERENCE: line(0), "mine": line(lead)})
    assert (row["users supported"], row["gain"]) == (shown, gain)


def test_the_interval_holds_the_true_number_of_users_95_times_in_100():
    rng, level = np.random.default_rng(0), line(0).usual_mos
    found = np.array(
        [users_supported(line(0.28, rng.normal(0, 0.1, 16)), level) for _ in range(200)]
    )
    assert 0.9 <= np.mean((found[:, 1] < 27) & (found[:, 2] > 27)) < 0.99


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(nr_load, "LOADS", (0.25, 1.0))
    monkeypatch.setattr(nr_load, "QUICK_EPISODES", 2)


@pytest.mark.slow
def test_the_curves_are_the_scores_of_compare(small, tmp_path, monkeypatch):
    monkeypatch.setattr(nr_load, "IDS", ("NRCell-v0", "NRSlicing-v0"))
    n_entries = len(nr_load.registry.find("NRSlicing-v0").build({}).action_layout)
    runs = [lambda _, entry=entry: np.full(n_entries, entry) for entry in (-0.3, 0.2)]
    table = nr_load.draw_load(Study(tmp_path, quick=True), {"NRSlicing-v0": runs})
    assert [row[0] for row in table.rows if row[1] == AGENT] == ["NRSlicing-v0"]

    data = pd.read_csv(tmp_path / "mos_against_load.csv", index_col=["id", "n_users", "policy"])
    policies = {"m-lwdf": "m-lwdf", AGENT: runs}
    report = baselines.compare("NRSlicing-v0", policies, 2, bound=False, n_users=5)
    for label in policies:
        row, result = data.loc["NRSlicing-v0", 5, label], report[label]
        assert row["mos"] == pytest.approx(result.score)
        assert row["mos_p5"] == pytest.approx(result.metrics["mos_p5"])


@pytest.mark.slow
def test_the_command_draws_the_tuned_rules_and_the_zoos_agents(small, tmp_path, capsys):
    from qoe_gym.agents.agent import ZOO

    reproduce("nr", quick=True, out=tmp_path)
    assert "supported" in capsys.readouterr().out
    users = pd.read_csv(tmp_path / "users.csv")
    for name in nr_load.IDS:
        drawn = set(users["policy"][users["id"] == name])
        assert drawn >= {REFERENCE, "m-lwdf", *{"tuned"} & set(baselines.names(name))}
        assert (AGENT in drawn) == (ZOO / name).is_dir()
    assert "tuned" in set(users["policy"])
    assert {"calibration.csv", "mos_against_load.png"} <= {file.name for file in tmp_path.iterdir()}
