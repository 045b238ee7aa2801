import pytest

from qoe_gym.baselines.papers.bandwidth import reproduce
from qoe_gym.baselines.papers.study import Study


@pytest.mark.slow
def test_reproduce(tmp_path):
    study = Study(tmp_path, quick=True)
    reproduce(study)
    assert [path.name[:4] for path in sorted(tmp_path.glob("*.png"))] == [
        f"fig{number}" for number in range(2, 6)
    ]
    holds = {claim.statement: claim.holds for claim in study.claims}
    assert holds["Opt always beats RA+BA (Fig. 5a)"]
    assert holds["Opt equalises MOS (Fig. 3c)"]
