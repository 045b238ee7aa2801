import csv
from pathlib import Path

import numpy as np
import pytest

from qoe_gym.cli.reproduce import reproduce
from tests.abr.reference import LADDER


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_missing_or_misplaced_data_is_explained(tmp_path):
    for system, data, message in [
        ("abr", None, "needs --data DIR"),
        ("abr", tmp_path, "no folder src/cooked_test_traces"),
        ("ofdm", tmp_path, "--data is for abr"),
    ]:
        with pytest.raises(ValueError, match=message):
            reproduce(system, out=tmp_path / "out", data=data)


@pytest.mark.slow
def test_other_data_is_scored_and_drawn_but_not_set_against_the_published_scores(tmp_path):
    traces, sizes = tmp_path / "src/cooked_test_traces", tmp_path / "src/envivo/size"
    traces.mkdir(parents=True)
    sizes.mkdir(parents=True)
    for name, mbps in (("fast", 50), ("slow", 0.5)):
        (traces / name).write_text("".join(f"{time}\t{mbps}\n" for time in range(300)))
    for rung, bitrate_bps in enumerate(LADDER):
        (sizes / f"video_size_{rung}").write_text(f"{bitrate_bps / 2:.0f}\n" * 49)
    out = tmp_path / "out"
    reproduce("abr", quick=True, out=out, data=tmp_path)

    fast, slow = rows(out / "qoe_cdf.csv")
    assert (Path(fast["trace"]).name, Path(slow["trace"]).name) == ("fast", "slow")
    assert float(fast["planner"]) == pytest.approx(4.3 - 3.55 / 47)
    assert {row["holds"] for row in rows(out / "claims.csv")} == {""}
    assert (out / "qoe_cdf.png").exists() and (out / "bitrate_stalls_switches.png").exists()
    for part in rows(out / "bitrate_stalls_switches.csv"):
        terms = np.array([part[name] for name in ("bitrate_bps", "stall_s", "switch_bps")], float)
        assert terms @ [1e-6, -4.3, -1e-6] == pytest.approx(float(part["qoe"]), abs=1e-4)
