import pytest

from tests.integrations.examples import run_example


@pytest.mark.slow
@pytest.mark.parametrize(("example", "learner"), [("sb3_ppo", "ppo"), ("torch_loop", "reinforce")])
def test_the_training_examples_learn(example, learner):
    assert run_example(example).beats(learner, "constant")


def test_the_own_scheduler_lies_between_random_and_the_bound():
    report = run_example("own_scheduler", episodes=20)
    assert report.beats("mine", "random")
    assert (report["mine"].scores <= report.bounds).all()


def test_baselines_follow_the_own_mos_model_and_are_scored_by_the_own_reward():
    report = run_example("own_mos_and_reward", episodes=5)
    assert report["max-min-mos"].metrics["fairness"] > 0.98
    random = report["random"]
    assert random.metrics["min_mos"] != pytest.approx(random.score)
    assert random.score < random.metrics["mean_mos"]
