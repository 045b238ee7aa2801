import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from qoe_gym import baselines
from qoe_gym.cli.options import environment_options
from qoe_gym.envs import registry
from tests.environments import IDS

SMALL = "--set n_users=3 --set n_subchannels=8 --set episode_length=3"


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "qoe_gym", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    for name in ("demo", "list", "train", "evaluate", "reproduce", "render", "inspect"):
        assert f"\n  {name} " in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"torch", "numba", "scipy", "matplotlib", "pandas"}


@pytest.mark.parametrize("env_id", IDS)
def test_list_shows_every_id_option_and_baseline(run, env_id, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")  # Where a name could be split over two lines.
    assert env_id in run("list").out
    first_words = {line.split(" ")[0] for line in run(f"list {env_id}").out.splitlines()}
    assert first_words >= {*baselines.names(env_id), *dict(registry.find(env_id).config({}))}


def test_evaluate_runs_every_baseline_and_prints_only_json(run):
    status, out, err = run(f"evaluate OFDM-v0 {SMALL} --episodes 3 --seed 4 --json --out a/b")
    data = json.loads(out)
    assert status == 0 and "100%" in err
    assert (data["env"], data["episodes"], data["seed"]) == ("qoe_gym/OFDM-v0", 3, 4)
    assert list(data["policies"]) == baselines.names("OFDM-v0")
    for policy in data["policies"].values():
        assert len(policy["scores"]) == 3 and policy["decision_ms"] > 0
        assert policy["ci95"][0] <= policy["score"] <= min(policy["ci95"][1], data["bound"] + 1e-6)
    assert json.loads(Path("a/b/report.json").read_text()) == data


def test_differences_are_from_the_first_policy(run):
    out = run(f"evaluate OFDM-v0 {SMALL} --episodes 3 --policy mine=random --policy joint").out
    assert "minus mine" in out


def test_the_bound_can_be_skipped(run):
    out = run(f"evaluate OFDM-v0 {SMALL} --episodes 2 --policy random --no-bound --json").out
    assert json.loads(out)["bound"] is None


def test_settings_override_the_file_which_overrides_the_defaults(tmp_path):
    path = tmp_path / "options.toml"
    path.write_text("n_users = 3\npower_w = 2.0\n")
    options = environment_options("OFDM-v0", path, ["n_users=5"], {"power_w": 9, "step_s": 1})
    assert options == {"n_users": 5, "power_w": 2.0, "step_s": 1}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate OFMD-v0", "did you mean 'OFDM-v0'"),
        ("list nothing", "unknown environment"),
        ("evaluate OFDM-v0 --set n_user=3", "did you mean 'n_users'"),
        ("evaluate OFDM-v0 --set n_users=0", "n_users=0"),
        ("evaluate OFDM-v0 --set n_users", "key=value"),
        ("evaluate OFDM-v0 --set seed=3", "unknown option 'seed'"),
        ("evaluate OFDM-v0 --config missing.toml", "missing.toml"),
        ("evaluate OFDM-v0 --config newer.yaml", "format version 2"),
        ("evaluate OFDMMobile-v0 --config saved.yaml", "options of qoe_gym/OFDM-v0"),
        ("evaluate OFDM-v0 --policy jiont", "did you mean 'joint'"),
        ("evaluate OFDM-v0 --policy runs/missing", "no run folder at runs/missing"),
        ("evaluate OFDM-v0 --policy a=", "--policy must be"),
        ("evaluate OFDM-v0 --policy a=all", "unknown OFDM-v0 policy 'all'"),
        ("evaluate OFDM-v0 --policy a=joint --policy a=random", "two policies"),
        ("evaluate OFDM-v0 --episodes 0 --out new", "episodes must be"),
        ("evaluate OFDM-v0 --jobs 0", "jobs must be"),
        ("evaluate OFDM-v0 --out saved.yaml/results", "saved.yaml is not a folder"),
        (f"evaluate OFDM-v0 --out new/{'x' * 300}", "cannot write"),
        ("reproduce ofmd", "did you mean 'ofdm'"),
        ("reproduce ofdm --out saved.yaml", "is not a folder"),
        ("render OFDM-v0 --policy joint --out film.mp4", ".gif"),
        ("render OFDM-v0 --policy joint --out a.gif --frames 0", "frames must be"),
        ("render OFDM-v0 --policy joint --out a.gif --seed -1", "seed must be"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(run, line, message):
    Path("newer.yaml").write_text("format_version: 2\noptions: {}\n")
    Path("saved.yaml").write_text("format_version: 1\nenv: qoe_gym/OFDM-v0\noptions: {}\n")
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert {path.name for path in Path().iterdir()} == {"newer.yaml", "saved.yaml"}


def test_render_draws_policies_side_by_side(run):
    line = f"render OFDM-v0 {SMALL} --policy joint --policy random --frames 2 --out a/b.gif"
    assert run(line).status == 0
    with Image.open("a/b.gif") as film:
        assert film.n_frames == 2 and film.width > 2 * film.height


def test_reproduce_hands_its_options_to_the_study_and_prints_the_claims(run, monkeypatch):
    def reproduce(study):
        study.claim("Quick and parallel", "2 jobs", f"{study.workers.jobs} jobs", study.quick)

    monkeypatch.setattr("qoe_gym.baselines.papers.lte.reproduce", reproduce)
    out = run("reproduce lte --quick --jobs 2").out
    assert out.splitlines()[-1].split()[-3:] == ["2", "jobs", "yes"]
    assert "Quick and parallel" in Path("results/lte/claims.md").read_text()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="signals a process group, as a terminal does")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_ends_with_no_traceback_and_no_files(tmp_path, jobs):
    line = f"evaluate OFDM-v0 --policy random --episodes 100000 --out results --jobs {jobs}"
    with subprocess.Popen(
        [sys.executable, "-m", "qoe_gym", *line.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = b""
        while b"task" not in shown and process.poll() is None:
            shown += process.stderr.read1()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1)  # Workers are importing now, and have no handler of their own yet.
        os.killpg(process.pid, signal.SIGINT)
        shown += process.communicate(timeout=50)[1]
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert not list(tmp_path.iterdir())
