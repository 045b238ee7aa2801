import numpy as np
import pytest

from qoe_gym import baselines
from tests.integrations.examples import run_example


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is set to None")
def test_the_data_set_holds_the_baselines_episodes_and_rebuilds_their_environment(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = run_example("minari_dataset", episodes=2, video_s=40)
    report = baselines.compare("DASHClient-v1", ["mpc"], 2, 1_000_000, bound=False, video_s=40)
    recorded = [episode.infos["score"][1:].sum() for episode in dataset.iterate_episodes()]
    assert recorded == pytest.approx(report["mpc"].scores)

    env, episode = dataset.recover_environment(), dataset[1]
    seen = [env.reset(seed=1_000_001)[0], *(env.step(action)[0] for action in episode.actions)]
    assert np.array_equal(seen, episode.observations)
