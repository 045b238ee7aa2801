import subprocess
import sys

import numpy as np
import pytest

from qoe_gym import baselines
from qoe_gym.baselines import stored
from qoe_gym.baselines.tuning import search
from qoe_gym.envs import registry

ENV, SHORT = "MultiServiceLTEMobile-v0", {"episode_length": 12}


def score(name, seed, episodes):
    return baselines.compare(ENV, [name], episodes, seed, bound=False, **SHORT)[name].score


def test_the_tuned_baseline_scores_what_the_search_says(nothing_stored, monkeypatch):
    seeds_played, play = set(), search.baseline_scores
    monkeypatch.setattr(
        search, "baseline_scores", lambda *given: seeds_played.update(given[-1]) or play(*given)
    )
    tuned = search.tune(ENV, "hardest-first(overload=-0.25)", 6, 2, SHORT)
    assert min(seeds_played) >= 2_000_000_000 and tuned.constants["overload"] == -0.25
    assert "hardest-first-tuned" not in baselines.names(ENV)
    search.store(ENV, tuned)
    assert "hardest-first-tuned" in baselines.names(ENV)
    first = stored.FIRST_CONFIRMING_SEED
    assert score("hardest-first-tuned", first, 6) == score(tuned.policy, first, 6) == tuned.score
    assert score("hardest-first(overload=-0.25)", first, 6) == tuned.default_score <= tuned.score


def test_it_finds_a_known_optimum(monkeypatch):
    def closeness(entry, baseline, options, seeds):
        return -abs(np.array([baseline.values["request"] - 0.3]))

    monkeypatch.setattr(search, "baseline_scores", closeness)
    tuned = search.tune(ENV, "hardest-first(overload=0)", 30)
    assert tuned.constants["request"] == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("entry", registry.ENTRIES, ids=lambda entry: entry.name)
def test_everything_stored_is_offered_on_every_version(entry):
    tuned = stored.read(stored.tuned_file(entry)).get("baselines", {})
    for name, record in tuned.items():
        assert f"{name}-tuned" in baselines.names(entry.name, **record["options"])
        assert record["score"] >= record["default_score"]


def test_what_cannot_be_tuned_is_refused(monkeypatch):
    with pytest.raises(ValueError, match="'rmec' has no constant to tune"):
        search.tune(ENV, "rmec")
    with pytest.raises(ValueError, match="at least 1"):
        search.tune(ENV, "gradient", trials=0)
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(ImportError, match=r"qoe-gym\[tune\]"):
        search.tune(ENV, "gradient")


@pytest.mark.slow
def test_the_command_prints_a_policy_or_one_line_of_error():
    def run(*words):
        command = [sys.executable, "-m", "qoe_gym.baselines.tuning", *words]
        return subprocess.run(command, capture_output=True, text=True)

    done = run("Bandwidth-v0", "fixed-k", "--trials=2", "--episodes=1", "--set=episode_length=1")
    assert done.stdout.splitlines()[-1].startswith("fixed-k(tolerated_loss=")
    failed = run("Bandwidth-v0", "fixd-k")
    assert failed.returncode == 1 and failed.stderr.count("\n") == 1 and "fixed-k" in failed.stderr
