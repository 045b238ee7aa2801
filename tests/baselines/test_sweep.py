import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest

from qoe_gym import baselines

ENV = "OFDM-v0"
SMALL = {"n_subchannels": 8, "episode_length": 2}
POWERS = {"power_w": [0.1, 2]}


def sweep(vary, policies, episodes=3, **more):
    return baselines.sweep(ENV, vary, policies, episodes, **{"progress": False, **SMALL, **more})


def scores(result, name):
    return [report[name].scores.tolist() for report in result.reports]


def n_kept(folder):
    return len((folder / "journal.jsonl").read_bytes().splitlines()) - 1


@pytest.fixture
def no_figure(monkeypatch):
    monkeypatch.setattr("qoe_gym.evaluation.sweep_report.Sweep.save", lambda *_: None)


def test_each_point_of_a_grid_is_its_comparison_in_the_table_and_in_the_figure():
    result = sweep({"power_w": [2, 0.1], "n_users": [2, 3]}, ["random", "constant"], 11, seed=4)
    rows = list(csv.DictReader(result.to_csv().splitlines()))
    panels = {panel.get_title(): panel for panel in result.figure().axes}
    assert len(rows) == 8 and len(panels) == 2
    for row in rows[::2]:
        point = {"power_w": float(row["power_w"]), "n_users": int(row["n_users"])}
        alone = baselines.compare(ENV, ["random"], 11, 4, progress=False, **SMALL, **point)
        assert result.at(**point)["random"].scores.tolist() == alone["random"].scores.tolist()
        written = [float(row[key]) for key in ("score", "ci95_low", "ci95_high", "bound")]
        assert written == [alone["random"].score, *alone["random"].ci95, alone.bound]
        drawn = [xy.tolist() for line in panels[f"n_users = {point['n_users']}"].lines
                 for xy in line.get_xydata()]  # fmt: skip
        assert all([point["power_w"], pytest.approx(value)] in drawn for value in written)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"power_w": [1, -1]}, "at power_w=-1"),
        ({"powr_w": [1]}, "power_w"),
        ({"power_w": [1, 1.0]}, "twice"),
        ({"power_w": []}, "no values"),
        ({"power_w": 1}, "must be a list"),
        ({"n_subchannels": [4]}, "not also set"),
        ({"n_users": [2, 3]}, "at n_users=3, policy 'two'"),
    ],
)
def test_every_value_is_checked_before_anything_is_written(vary, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sweep(vary, {"two": lambda observation: np.zeros(4)}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_finished_work_is_reused_even_from_a_journal_that_a_kill_has_cut(tmp_path, no_figure):
    whole = sweep(POWERS, ["random"], 12, out=tmp_path)
    journal = tmp_path / "journal.jsonl"
    assert n_kept(tmp_path) == 8
    journal.write_bytes(journal.read_bytes()[:-20])
    again = sweep(POWERS, ["random"], 12, out=tmp_path)
    assert n_kept(tmp_path) == 9
    assert scores(again, "random") == scores(whole, "random")
    assert [one.bound for one in again.reports] == [one.bound for one in whole.reports]


def leaning(amount):
    return lambda observation: amount * np.array([1, 1, -1, -1])


@pytest.mark.parametrize(
    ("amount", "change"), [(-0.5, {}), (0.5, {"seed": 1}), (0.5, {"n_subchannels": 16})]
)
def test_results_of_other_settings_are_never_mixed_in(amount, change, tmp_path, no_figure):
    first = sweep(POWERS, {"mine": leaning(0.5)}, n_users=2, out=tmp_path)
    second = sweep(POWERS, {"mine": leaning(amount)}, n_users=2, out=tmp_path, **change)
    fresh = sweep(POWERS, {"mine": leaning(amount)}, n_users=2, **change)
    assert scores(first, "mine") != scores(second, "mine") == scores(fresh, "mine")


@pytest.mark.slow
def test_a_changed_trace_file_is_another_setting(write, tmp_path, no_figure):
    def score(mbps):
        trace = write("".join(f"{second} {mbps}\n" for second in range(400)), "link.log")
        vary = {"n_chunks": [4]}
        done = baselines.sweep("ABR-v0", vary, ["random"], 1, out=tmp_path, bound=False,
                               progress=False, traces=trace)  # fmt: skip
        return done.reports[0]["random"].score

    assert score(0.3) < score(9.5)


class FailsLate:
    """In its second step, so that the check before the first run does not see it."""

    def predict(self, observation, episode_start):
        if not episode_start[0] and os.environ.get("BROKEN"):
            raise ValueError("broken")
        return np.zeros(4)


def test_a_failure_loses_no_other_work(tmp_path, monkeypatch, no_figure):
    policies = {"late": FailsLate(), "random": "random"}
    monkeypatch.setenv("BROKEN", "1")
    with pytest.raises(ValueError, match=r"power_w=0.1, policy 'late'.*broken.*is kept in"):
        sweep(POWERS, policies, n_users=2, out=tmp_path)
    assert n_kept(tmp_path) == 4
    monkeypatch.delenv("BROKEN")
    sweep(POWERS, policies, n_users=2, out=tmp_path)
    assert n_kept(tmp_path) == 6


def test_names_and_users_text_stay_text(tmp_path):
    vary = {"reward": {"$a_": None, "=mean": lambda info: 1.0}}
    paths = sweep(vary, {"_$x^": "constant"}, 1, n_users=2).save(tmp_path)
    files = {Path(path).suffix: Path(path).read_bytes() for path in paths}
    assert files[".png"].startswith(b"\x89PNG") and files[".pdf"].startswith(b"%PDF")
    assert b"\n=mean" not in files[".csv"] and b"=mean" in files[".csv"]
    assert json.loads(files[".json"])["values"] == {"reward": ["$a_", "=mean"]}
