import os
import time
from importlib import import_module
from pathlib import Path

import pytest

from qoe_gym.evaluation.parallel import WorkerError, Workers


def square_first_items_last(number):
    time.sleep(0.05 if number == 0 else 0)
    return number**2


def test_results_keep_their_order_and_progress_goes_to_stderr(capsys):
    assert Workers(jobs=2).map(square_first_items_last, range(5), "squares") == [0, 1, 4, 9, 16]
    captured = capsys.readouterr()
    assert "squares" in captured.err
    assert captured.out == ""


def test_a_tasks_own_error_reaches_the_caller():
    with pytest.raises(ValueError, match="'x'"):
        Workers(jobs=2).map(int, ["1", "x"], "numbers")


def test_a_dead_worker_is_an_error_not_a_shorter_list():
    with pytest.raises(WorkerError, match="died"):
        Workers(jobs=2).map(lambda code: code and os._exit(code), [0, 1, 0], "dying")


@pytest.mark.parametrize("jobs", [0, -2, 1.5, 10**6])
def test_impossible_jobs_are_refused(jobs):
    with pytest.raises(ValueError, match="jobs must be"):
        Workers(jobs=jobs)


@pytest.mark.slow
def test_workers_follow_the_caller_into_another_folder(tmp_path, monkeypatch):
    def read(_):
        return Path("note").read_text(), import_module("beside_the_note").NAME

    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "note").write_text(name)
        (tmp_path / name / "beside_the_note.py").write_text(f"NAME = {name!r}")
        monkeypatch.chdir(tmp_path / name)
        monkeypatch.syspath_prepend(tmp_path / name)
        assert Workers(2).map(read, range(4), "reading") == [(name, name)] * 4
