import json
import subprocess
import sys
import time

import pytest

from qoe_gym.cli.options import listed_values

SMALL = "--set n_users=3 --set n_subchannels=8 --set episode_length=3"


def test_commas_inside_brackets_and_quotes_do_not_separate_values():
    assert listed_values("a=[1,2], 'x,y',null,1e-3", "--vary")[2] == [[1, 2], "x,y", None, 0.001]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary power_w", "KEY=A,B"),
        ("--vary power_w=1,,2", "KEY=A,B"),
        ("--vary power_w=1,x", "at power_w=x"),
        ("--vary power_w=1 --vary power_w=2", "varied again"),
        ("--vary power_w=1 --set power_w=2", "may not be set"),
        ("--vary power_w=1 --vary n_users=2 --vary n_subchannels=8", "twice for a grid"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(run, tmp_path, flags, message):
    done = run(f"sweep OFDM-v1 --policy constant {flags}")
    assert done.status == 2 and message in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_killed_sweep_goes_on_with_other_workers_to_the_serial_result(run, tmp_path):
    (tmp_path / "stalling.py").write_text(
        "import pathlib, time\n"
        "def act(observation):\n"
        "    journal = pathlib.Path('out/journal.jsonl')\n"
        "    if pathlib.Path('stall').exists() and journal.exists():\n"
        "        time.sleep(300 * (journal.read_text().count('\\n') >= 3))\n"
        "    return observation[:6] / 10\n"
    )
    (tmp_path / "stall").touch()
    line = f"sweep OFDM-v0 --vary power_w=0.1,2 --policy stalling:act --policy zoo {SMALL} --json"
    line += " --episodes 12"
    journal, deadline = tmp_path / "out/journal.jsonl", time.monotonic() + 200
    with subprocess.Popen([sys.executable, "-m", "qoe_gym", *line.split(), "--out=out"]) as first:
        while not (journal.exists() and journal.read_text().count("\n") >= 3):
            if first.poll() is not None or time.monotonic() > deadline:
                break
            time.sleep(0.1)
        first.kill()
    (tmp_path / "stall").unlink()
    resumed, serial = run(f"{line} --out out --jobs 2"), run(line)
    assert "3 of 12 tasks are done already" in resumed.err

    def scores(outcome):
        reports = json.loads(outcome.out)["reports"]
        return [one["scores"] for report in reports for one in report["policies"].values()]

    assert scores(resumed) == scores(serial)
    assert (tmp_path / "results/OFDM-v0-power_w/sweep.pdf").exists()
