import pytest

from qoe_gym.baselines.papers.dash import reproduce
from qoe_gym.baselines.papers.study import Study


@pytest.mark.slow
def test_the_quick_reproduction(tmp_path):
    study = Study(tmp_path, quick=True)
    reproduce(study)
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "fig2_qoe.png",
        "fig3_rebuffering.png",
    }
    corrected, printed = study.claims[:2]
    assert corrected.holds and not printed.holds
