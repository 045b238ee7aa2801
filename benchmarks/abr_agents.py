"""The agents of ABR-v0: python -m benchmarks.abr_agents STAGE CLONE_OF_COMYCO [LOG...]

zoo        trains the three seeds that are missing in runs/abr, and ships them
stock      trains SB3's PPO and DQN as they come on synthetic traces, and scores them
compare    scores the zoo on held-out and synthetic traces, and on each LOG
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import gymnasium as gym
from stable_baselines3 import DQN, PPO

from benchmarks.results.plan import ROOT, SEEDS
from qoe_gym import baselines
from qoe_gym.agents.agent import DESCRIPTION_FILE, WEIGHTS_FILE, ZOO, read, zoo_seeds
from qoe_gym.agents.fingerprint import fingerprint
from qoe_gym.agents.monitor import FIRST_VALIDATION_SEED
from qoe_gym.baselines.papers.abr_test import ENTRY, Data
from qoe_gym.evaluation.report import Report
from qoe_gym.evaluation.tables import Table
from qoe_gym.traces import load

WORK = ROOT / "runs" / "abr"
EPISODES, LOG_EPISODES, TEST_EPISODES, STOCK_STEPS = 1000, 100, 142, 200_000
RIVALS = ("buffer-based", "robust-mpc", "bba-tuned", "robust-mpc-tuned")
# For Oboe's logs, whose contents do not tell their units: put _ms_kbps in the name.
_IN_MILLISECONDS = {"time_unit": "ms", "throughput_unit": "kbit/s"}


def part(data: Data, split: str) -> dict[str, Any]:
    return {"traces": str(data.training_traces), "video": str(data.video), "trace_split": split}


def compare(policies: dict[str, Any], episodes: int, seed: int = 0, **options: Any) -> Report:
    return baselines.compare(
        ENTRY.name, policies, episodes, seed, bound=False, progress=False, **options
    )


def arguments(seed: int, traces: object) -> list[str]:
    return ["train", ENTRY.name, "--seed", str(seed), "--set", f"traces={traces}"]


def zoo(data: Data) -> None:
    """The best seed on the held-out traces is the zoo's agent, and the others lie beside it."""
    folders = {seed: WORK / f"seed{seed}" for seed in SEEDS}
    for seed, folder in folders.items():
        if not folder.exists():
            command = [sys.executable, "-m", "qoe_gym", *arguments(seed, data.training_traces)]
            subprocess.run([*command, "--out", str(folder)], check=True)
    agents = {str(seed): read(folder) for seed, folder in folders.items()}
    if any(agent.description["unfinished"] for agent in agents.values()):
        raise SystemExit(f"a run in {WORK} is unfinished; delete it")
    report = compare(agents, EPISODES, FIRST_VALIDATION_SEED, **part(data, "test"))
    print(report)
    shutil.rmtree(ZOO / ENTRY.name, ignore_errors=True)
    for rank, seed in enumerate(map(int, report.ranking())):
        target = ZOO / ENTRY.name / (f"seed{seed}" if rank else "")
        shipped = json.loads((folders[seed] / DESCRIPTION_FILE).read_text())
        shipped["options"] |= {"traces": None, "trace_split": "all"}
        shipped["command"] = " ".join(["qoe-gym", *arguments(seed, "Comyco/src/cooked_traces")])
        shipped["held_out_score"] = report[str(seed)].score
        shipped["fingerprint"] = fingerprint(ENTRY.name)
        target.mkdir(parents=True, exist_ok=True)
        (target / DESCRIPTION_FILE).write_text(json.dumps(shipped, indent=1) + "\n")
        shutil.copyfile(folders[seed] / WEIGHTS_FILE, target / WEIGHTS_FILE)


def row(label: str, report: Report, name: str, rivals: tuple[str, ...]) -> list[str]:
    leads = [report.difference(name, rival) for rival in rivals]
    shown = [f"{lead.mean:+.3f} [{lead.ci95[0]:+.3f}, {lead.ci95[1]:+.3f}]" for lead in leads]
    return [label, f"{report[name].score:.3f}", *shown]


def stock(data: Data) -> None:
    rows = []
    for algorithm in (PPO, DQN):
        path = WORK / f"{algorithm.__name__}.zip"
        if not path.exists():
            algorithm("MlpPolicy", gym.make(ENTRY.env_id), seed=0).learn(STOCK_STEPS).save(path)
        policies = {"stock": algorithm.load(path), "buffer-based": "buffer-based"}
        cases = {"synthetic": (EPISODES, {}), "test traces": (TEST_EPISODES, data.test_options)}
        for traces, (episodes, options) in cases.items():
            report = compare(policies, episodes, **options)
            rows.append(row(f"{algorithm.__name__}, {traces}", report, "stock", ("buffer-based",)))
    print(Table(["stock agent", "score", "lead over buffer-based"], rows).to_markdown())


def other_networks(data: Data, *logs: str) -> None:
    cases = {
        "held-out training traces": (EPISODES, part(data, "test")),
        "synthetic": (EPISODES, {}),
    }
    for log in logs:
        units = {"quantity": "throughput"} | (_IN_MILLISECONDS if "_ms_kbps" in log else {})
        label = f"{Path(log).name} ({(load(log, **units).mean_throughput_bps or 0) / 1e6:.1f})"
        options = {"traces": log, "trace_options": units, "video": str(data.video)}
        cases[label] = (LOG_EPISODES, options)
    policies = {"zoo": zoo_seeds(ENTRY.name)} | {name: name for name in (*RIVALS, "blind")}
    rows = []
    for label, (episodes, options) in cases.items():
        report = compare(policies, episodes, **options)
        scores = [f"{report[name].score:.3f}" for name in policies]
        rows.append([label, *scores, row(label, report, "zoo", ("robust-mpc",))[-1]])
    print(Table(["traces (Mbit/s)", *policies, "lead over robust-mpc"], rows).to_markdown())


if __name__ == "__main__":
    stages: dict[str, Any] = {"zoo": zoo, "stock": stock, "compare": other_networks}
    if len(sys.argv) < 3 or sys.argv[1] not in stages:
        raise SystemExit(__doc__)
    stages[sys.argv[1]](Data.find(Path(sys.argv[2])), *sys.argv[3:])
