import csv
import sys
from dataclasses import replace

import pytest

from qoe_gym import baselines
from qoe_gym.baselines import stored
from qoe_gym.baselines.tuning import study
from qoe_gym.baselines.tuning.space import Range
from qoe_gym.envs import registry
from qoe_gym.evaluation.parallel import Workers

QUIET = Workers(progress=False)


def parabola(calls, fault=lambda values, is_final: None):
    def score(values, is_final):
        fault(values, is_final)
        calls.append((values["x"], is_final))
        return -((values["x"] - 0.3) ** 2) + (values["pair"] == [1, 2])

    space = {"x": Range(0, 1), "pair": [[0], [1, 2]]}
    return study.Problem(space, {"x": 0.9, "pair": [0]}, lambda values: None, score, "parabola")


def trials_in(folder):
    return list(csv.DictReader((folder / "trials.csv").read_text().splitlines()))


def test_it_finds_a_known_optimum():
    winner = study.search(parabola([]), 32, QUIET, None)
    assert winner.values == {"x": pytest.approx(0.3, abs=0.02), "pair": [1, 2]}
    assert winner.default_score == pytest.approx(-0.36)


def test_the_final_decides_and_the_defaults_take_part():
    def score(values, is_final):
        return values["x"] if is_final else -values["x"]

    winner = study.search(replace(parabola([]), score=score), 12, QUIET, None)
    assert winner.values["x"] == winner.score == winner.default_score == 0.9


@pytest.mark.parametrize("accident", [KeyboardInterrupt, MemoryError])
def test_a_broken_study_ends_as_an_unbroken_one_and_repeats_nothing(accident, tmp_path):
    whole, calls, armed = [], [], [True]
    expected = study.search(parabola(whole), 20, QUIET, None)

    def fault(values, is_final):
        if len(calls) == 11 and armed and armed.pop():
            raise accident

    with pytest.raises(accident):
        study.search(parabola(calls, fault), 20, QUIET, tmp_path)
    assert study.search(parabola(calls), 20, QUIET, tmp_path) == expected
    assert sorted(calls) == sorted(whole)


def test_more_trials_extend_a_study_and_another_problem_begins_anew(tmp_path):
    first, more, other = [], [], []
    study.search(parabola(first), 10, QUIET, tmp_path)
    study.search(parabola(more), 12, QUIET, tmp_path)
    study.search(replace(parabola(other), digest="other"), 10, QUIET, tmp_path)
    assert sum(not is_final for _, is_final in more) == 2 and other == first


def test_values_that_fail_are_recorded_and_defaults_that_fail_are_an_error(tmp_path):
    def failing(low, high):
        def fault(values, is_final):
            if low <= values["x"] <= high:
                raise ValueError("diverged")

        return parabola([], fault)

    assert study.search(failing(0, 0.6), 10, QUIET, tmp_path).values["x"] > 0.6
    failed = {row["failure"] for row in trials_in(tmp_path) if float(row["value.x"]) <= 0.6}
    assert failed == {"diverged"}
    with pytest.raises(ValueError, match="trial 1/10: diverged"):
        study.search(failing(0.9, 0.9), 10, QUIET, None)
    with pytest.raises(ValueError, match=r"every trial but the defaults' failed.*diverged"):
        study.search(failing(0, 0.89), 3, QUIET, None)


def test_a_narrow_range_keeps_its_digits():
    assert Range(0.999, 0.9999).rounded(0.99951234) == 0.999512
    assert Range(0, 1).rounded(0.123456) == 0.123


def test_without_optuna_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(ImportError, match=r"qoe-gym\[tune\]"):
        study.search(parabola([]), 3, QUIET, None)


@pytest.mark.parametrize("entry", registry.ENTRIES, ids=lambda entry: entry.name)
def test_everything_stored_is_offered_on_every_version(entry):
    tuned = stored.read(stored.tuned_file(entry)).get("baselines", {})
    for name, record in tuned.items():
        assert f"{name}-tuned" in baselines.names(entry.name, **record["options"])
        assert record["score"] >= record["default_score"]
