"""The runs behind the paper's figures, at a tiny size."""

import numpy as np
import pytest

from qoe_gym.baselines.papers import lte as figures
from qoe_gym.baselines.papers import lte_runs as snapshots
from qoe_gym.baselines.papers.study import Study
from qoe_gym.evaluation.parallel import Workers


def test_skipping_the_ilp_leaves_the_optimums_outage_as_it_is(monkeypatch):
    task = snapshots.Task(snapshots.Plans((8,), (8,)), 4.4, range(30))
    sparse = snapshots.run(task)
    monkeypatch.setattr(snapshots, "OPTIMUM_EVERY", 1)
    full = snapshots.run(task)
    assert np.isnan(sparse.rate_mbps).any() and not np.isnan(full.rate_mbps).any()
    assert full.outage[:, snapshots.OPTIMUM].any()
    assert np.array_equal(sparse.outage, full.outage)


@pytest.mark.slow
def test_every_figure_is_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "QUICK_SIZES", (20, 20))
    monkeypatch.setattr(figures, "SNAPSHOTS_PER_TASK", 20)
    study = Study(tmp_path, quick=True, workers=Workers(progress=False))
    figures.reproduce(study)
    for suffix in ("png", "csv"):
        names = sorted(path.name[:4] for path in tmp_path.glob(f"fig*.{suffix}"))
        assert names == [f"fig{number}" for number in range(3, 10)]
    assert {"8.54%", "31.29%", "17%", "9.8 Mbit/s"} <= {claim.paper for claim in study.claims}
