from tests.integrations.examples import run_example


def test_the_planner_beats_the_rule_that_it_plans_with():
    scores = run_example("planner", episodes=3, n_chunks=8)
    assert scores["planner"].mean() > scores["bba"].mean()
