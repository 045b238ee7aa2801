"""A real Ray cluster on 127.0.0.1. Run with `pytest -m ray`."""

import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from qoe_gym.cli.main import app
from qoe_gym.evaluation import WorkerError, local_cluster
from qoe_gym.evaluation.parallel import Workers
from tests.cli.test_seeds import TRAIN
from tests.cli.test_tune import OFDM
from tests.evaluation.test_compare import SMALL, compare, without_times
from tests.integrations.examples import run_example

pytestmark = pytest.mark.ray


def command(line, folder):
    arguments = [sys.executable, "-m", "qoe_gym", *line.split()]
    return subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=600)


@pytest.fixture(scope="module")
def address():
    with local_cluster(n_cpus=2) as address:
        yield address


def test_compare_gives_the_serial_report(address):
    policies = {"random": "random", "paper": "max-min-mos", "own": lambda o: np.tanh(o[:6])}
    assert without_times(compare(policies, 33, ray=address)) == without_times(compare(policies, 33))


def test_the_cluster_uses_loopback_only_and_has_no_api_server(address):
    import psutil  # Ray brings it

    Workers(ray=address).map(abs, [1, 2], "warm-up")
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    hosts, commands = set(), ""
    for process in processes:
        try:
            commands += " ".join(process.cmdline())
            for connection in process.net_connections():
                hosts |= {end.ip for end in (connection.laddr, connection.raddr) if end}
        except psutil.NoSuchProcess:
            continue
    assert {host.removeprefix("::ffff:") for host in hosts} - {"::1"} == {"127.0.0.1"}
    assert "gcs_server" in commands and "dashboard.py" not in commands


def test_evaluate_joins_a_running_cluster(address, tmp_path):
    settings = " ".join(f"--set {name}={value}" for name, value in SMALL.items())
    line = f"evaluate OFDM-v0 --policy random --episodes 25 --json {settings} --ray {address}"
    done = command(line, tmp_path)
    assert done.returncode == 0, done.stderr
    scores = json.loads(done.stdout)["policies"]["random"]["scores"]
    assert scores == compare(["random"], 25)["random"].scores.tolist()


def test_reproduce_gives_the_serial_data(address, tmp_path):
    for name, where in (("serial", ""), ("ray", f"--ray {address}")):
        done = command(f"reproduce dash --quick --out {name} {where}", tmp_path)
        assert done.returncode == 0, done.stderr
    tables = list((tmp_path / "serial").glob("*.csv"))
    assert tables
    for path in tables:
        assert path.read_text() == (tmp_path / "ray" / path.name).read_text()


def test_sweep_tune_and_seeds_give_the_serial_files(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = {
        "sweep.json": f"sweep {OFDM} --vary power_w=0.1,2 --policy random --episodes 12",
        "trials.csv": "tune Bandwidth-v1 --policy fixed-k --trials 3 --episodes 2",
        "seed1/agent.json": f"{TRAIN} --seeds 2",
    }
    for name, line in lines.items():
        contents = []
        for where in ([], ["--ray", address]):
            out = Path(line.split()[0], str(len(where)))
            app([*line.split(), "--out", str(out), *where], standalone_mode=False)
            contents.append(re.sub(r'"(decision_ms|cpu_s)": [^,\n]+', "", (out / name).read_text()))
        assert contents[0] == contents[1]


def test_a_worker_that_dies_once_is_retried(address, tmp_path):
    def die_once(number, marker=str(tmp_path / "died")):
        if number == 1 and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return number

    assert Workers(ray=address).map(die_once, range(4), "retried") == [0, 1, 2, 3]
    assert (tmp_path / "died").exists()


def test_a_worker_that_always_dies_is_an_error(address):
    with pytest.raises(WorkerError, match="died"):
        Workers(ray=address).map(lambda code: code and os._exit(code), [0, 1], "dying")


def test_a_tasks_own_error_keeps_its_message(address):
    with pytest.raises(
        ValueError, match=r"^while running policy 'mine': an action must have shape"
    ):
        compare({"mine": lambda observation: [0.0]}, ray=address)


def test_an_address_with_no_cluster_is_a_mistake(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = command(f"evaluate OFDM-v0 --ray 127.0.0.1:{deaf.getsockname()[1]}", tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: no Ray cluster at")


def test_rllib_learns_with_two_workers(address):
    result, report = run_example("rllib_ppo")
    assert result["fault_tolerance"]["num_healthy_workers"] == 2
    assert report.beats("rllib", "constant")
