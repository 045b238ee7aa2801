import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from qoe_gym.evaluation import Report
from qoe_gym.evaluation.plots import distribution_figure
from qoe_gym.evaluation.result import PolicyResult

AWKWARD = r"=_a|b $\frac$ [/red]"


def result(*scores, imitated=None):
    metrics = {"fairness": 0.9, "outage": 0.25, "min_mos": 2.0, "undefined": float("nan")}
    return PolicyResult(np.array([scores]), 0.5, metrics, {1.0: 1, 4.5: 3}, "compact", imitated)


@pytest.fixture
def report():
    policies = {"_low": result(1.0, 2.0, 3.0), AWKWARD: result(2.0, 3.0, 4.0, imitated="joint")}
    return Report("qoe_gym/OFDM-v0", 7, {"reward": len}, policies, np.array([3.0, 4, 5]), "_low")


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_holds_scores_gaps_and_differences(report):
    data = strict_json(report.to_json())
    assert (data["format_version"], data["episodes"], data["seed"], data["bound"]) == (1, 3, 7, 4)
    low = data["policies"]["_low"]
    assert (low["score"], low["scores"], low["gap"], low["gap_ci95"]) == (2, [1, 2, 3], 2, [2, 2])
    assert low["differences"] == {AWKWARD: {"mean": -1, "ci95": [-1, -1]}}
    assert data["policies"][AWKWARD]["differences"]["_low"] == {"mean": 1, "ci95": [1, 1]}
    assert low["metrics"]["undefined"] is None


def test_the_table_ranks_and_labels_imitation(report):
    bound, best, worst = str(report).splitlines()[-3:]
    assert bound.startswith("upper bound") and worst.startswith("_low")
    assert best.startswith(f"{AWKWARD} (imitated joint)")
    assert "+1.000 [+1.000, +1.000]" in best and "25.0%" in best


def test_one_episode_claims_no_interval():
    report = Report("env", 0, {}, {"a": result(2.0), "b": result(1.0)}, None, "a")
    assert not report.beats("a", "b")
    assert strict_json(report.to_json())["policies"]["a"]["ci95"] == [None, None]


def test_saved_files_keep_names_as_text(report, tmp_path):
    paths = {path.name: path for path in report.save(tmp_path / "new")}
    rows = list(csv.DictReader(paths["report.csv"].read_text().splitlines()))
    assert [(row["policy"], row["gap"]) for row in rows] == [
        ("_low", "2.0"),
        (f"'{AWKWARD}", "1.0"),
    ]
    assert paths["episodes.csv"].read_text().splitlines()[3] == "_low,0,9,3.0,5.0"
    assert r"a\|b" in paths["report.md"].read_text()
    assert r"\frac" not in paths["report.tex"].read_text()
    for name in ("scores.png", "distribution.png"):
        with Image.open(paths[name]) as image:
            assert np.asarray(image).std() > 10


def test_a_saved_report_loads_whole(report, tmp_path):
    (tmp_path / "report.json").write_text(report.to_json(), "utf-8-sig")
    assert Report.load(tmp_path).to_json() == report.to_json()
    (tmp_path / "report.json").write_text(report.to_json()[:-9])
    with pytest.raises(ValueError, match="damaged"):
        Report.load(tmp_path)


def test_a_report_of_the_first_release_loads_with_sound_intervals():
    path = Path(__file__).parents[1] / "release" / "stored" / "ppo-report.json"
    stored, loaded = json.loads(path.read_text())["policies"]["agent"], Report.load(path)
    assert loaded["agent"].scores.tolist() == stored["scores"]
    assert loaded["agent"].metrics == stored["metrics"]
    assert loaded["agent"].ci95[0] < stored["ci95"][0] and "agent" in loaded.to_latex()


def test_the_distribution_is_cumulative(report):
    figure = distribution_figure(report)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[1, 0], [1, 0.25], [4.5, 1]]
    assert figure.legends[0].get_texts()[1].get_text() == "_low"
