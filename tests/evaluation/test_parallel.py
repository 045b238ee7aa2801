import os
import time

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
