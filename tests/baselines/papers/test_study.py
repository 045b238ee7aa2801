import numpy as np
from PIL import Image

from qoe_gym.baselines.papers.study import Study


def test_a_study_writes_figures_their_data_and_its_claims(tmp_path):
    study = Study(tmp_path, quick=True)
    values = study.map(abs, [-1, 2], "values")
    figure, axes = study.figure(1, 2)
    axes[0, 1].plot(values)
    study.save("fig2", figure, [{"value": value} for value in values])
    study.claim("It rises", "2x", "2.0x", np.float64(values[1]) > values[0])
    study.claim("It is new", "yes", "not measured", None, "untestable")

    assert (tmp_path / "fig2.csv").read_text() == "value\n1\n2\n"
    with Image.open(tmp_path / "fig2.png") as image:
        assert image.width > 2 * image.height
    claims = (tmp_path / "claims.md").read_text()
    assert "ours (quick run)" in claims
    assert "| It rises | 2x | 2.0x | yes |  |" in claims
    assert "It is new,yes,not measured,,untestable" in (tmp_path / "claims.csv").read_text()
