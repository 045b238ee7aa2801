import csv
import json
from pathlib import Path

import pytest

from qoe_gym import baselines
from qoe_gym.baselines import stored
from qoe_gym.baselines.tuning import search

LTE, SHORT = "MultiServiceLTEMobile-v0", "--set episode_length=12"
OFDM = "OFDM-v0 --set n_users=3 --set n_subchannels=8 --set episode_length=3"
QUICK = "--steps 64 --hyper n_envs=8 --hyper algorithm.batch_size=32"


def read(path):
    return json.loads(Path(path).read_text())


def trials_in(folder):
    return list(csv.DictReader(Path(folder, "trials.csv").read_text().splitlines()))


def test_a_tuned_baseline_scores_what_the_search_says(run, tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    played, play = set(), search.baseline_scores
    monkeypatch.setattr(
        search, "baseline_scores", lambda *given: played.update(given[-1]) or play(*given)
    )
    name = "hardest-first(overload=-0.25)"
    assert "hardest-first-tuned" not in baselines.names(LTE)
    done = run(f"tune {LTE} {SHORT} --policy {name} --trials 4 --episodes 2 --out t --store")
    assert min(played) >= 2_000_000_000 and "overload=-0.25" in done.out

    policies = [done.out.strip(), "hardest-first-tuned", "t", name]
    flags = " ".join(f"--policy {policy}" for policy in policies)
    report = run(f"evaluate {LTE} {SHORT} {flags} --seed 2100000000 --episodes 6 --json")
    scores = [one["score"] for one in json.loads(report.out)["policies"].values()]
    result = read("t/tuning.json")
    assert scores == [result["score"]] * 3 + [result["default_score"]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{LTE} --policy hardest-first --policy rmec", "'rmec' has no constant to tune"),
        (f"{LTE} --policy gradient --trials 0", "at least 1"),
        (f"{LTE} --policy gradient --episodes 0", "episodes must be"),
        (f"{LTE} --policy gradient --steps 5", "steps is for an agent"),
        (f"{LTE} --policy hardest-first --search reqest=0..1", "request"),
        (f"{LTE} --policy hardest-first --search request=-9..1", "request must be"),
        (f"{LTE} --policy hardest-first --search request=1..0", "must be finite and rise"),
        (f"{LTE} --policy hardest-first-tuned --store", "tune 'hardest-first' itself"),
        (f"{OFDM} --store", "name one with --policy"),
        (f"{OFDM} --search algorithm.gamma=0..2", "gamma must be"),
        (f"{OFDM} --search algorithm.gama=0,1", "gama"),
        (f"{OFDM} --search seed=1,2", "seed is fixed"),
    ],
)
def test_mistakes_are_named_before_any_trial(run, tmp_path, line, message):
    done = run(f"tune {line}")
    assert done.status == 2 and message in done.err
    assert not list(tmp_path.iterdir())


def test_a_run_folder_is_not_overwritten(run, write):
    config = write("mine", "run/config.yaml")
    assert run(f"tune {OFDM} --out run").status == 2 and config.read_text() == "mine"


@pytest.mark.slow
def test_an_agents_tuning_feeds_train_and_does_not_depend_on_the_workers(run):
    line = f"tune {OFDM} {QUICK} --hyper algorithm.n_epochs=3 --trials 3 --episodes 2"
    assert run(f"{line} --out serial").status == run(f"{line} --out t --jobs 2").status == 0
    trials, result = trials_in("t"), read("t/tuning.json")
    assert trials == trials_in("serial") and len({row["score"] for row in trials}) == 3
    assert "learning_rate" in result["values"] and "algorithm.n_epochs" not in result["values"]
    assert run(f"{line} --out t").err.count("done already") == 6

    assert run("train OFDM-v0 --config t --seed 1 --out agent").status == 0
    report = run("evaluate OFDM-v0 --policy agent --seed 2100000000 --episodes 6 --json")
    assert json.loads(report.out)["policies"]["agent"]["score"] == pytest.approx(result["score"])
    assert "not an agent" in run("evaluate OFDM-v0 --policy t").err
