"""The tables of docs/nr.md: python -m benchmarks.nr_results [ID...]

It trains and ships the agents of an id that the zoo lacks, trains stock PPO, scores every policy,
and rewrites the tables. Each finished piece is kept in runs/nr, so a second call goes on where the
first stopped; delete that folder after a change. With ids, it only does their work.
"""

import io
import json
import re
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium as gym
import torch
from stable_baselines3 import PPO

from benchmarks.results.plan import ROOT, SEEDS, STOCK_STEPS
from qoe_gym import baselines
from qoe_gym.agents import training
from qoe_gym.agents.agent import DESCRIPTION_FILE, WEIGHTS_FILE, ZOO, zoo_seeds
from qoe_gym.agents.fingerprint import fingerprint
from qoe_gym.baselines.stored import FIRST_SEARCH_SEED
from qoe_gym.envs import registry
from qoe_gym.evaluation.report import Report
from qoe_gym.evaluation.tables import Table
from qoe_gym.nr.state import SERVICES
from qoe_gym.options.files import write_atomically

WORK, PAGE = ROOT / "runs" / "nr", ROOT / "docs" / "nr.md"
EPISODES = {"NRCell-v0": 300, "NRNetwork-v0": 100, "NRSlicing-v0": 300}
# Where the lead over `blind` is too small for those episodes, it is measured on further ones too.
CLOSE_ID, FURTHER_EPISODES = "NRSlicing-v0", 1000
OURS, STOCK = "zoo recipe", "stock PPO"
# The same as another row, or only a starting point for tuning.
UNLISTED = ("constant", "full-reuse", "weighted", "triage")
# NRSlicing has NRCell's users.
LOADS, LOAD_EPISODES = {"NRCell-v0": (5, 10, 20, 40), "NRNetwork-v0": (15, 30, 45, 90)}, 16
LOAD_RULES = ("round-robin", "max-rate", "proportional-fair", "m-lwdf", "edf")


def kept(name: str, label: str, work: Callable[[], Report]) -> Report:
    path = WORK / name / "reports" / f"{label}.json"
    if not path.exists():
        print(f"{name}: {label}", file=sys.stderr, flush=True)
        write_atomically(path, json.dumps(work().to_dict()))
    return Report.load(path)


def compare(name: str, policies: Any, episodes: int, seed: int = 0, **options: Any) -> Report:
    options["shaped_reward"] = False  # It takes time, and changes no score.
    return baselines.compare(name, policies, episodes, seed, bound=False, progress=False, **options)


def trained(name: str, seed: int) -> dict[str, Any]:
    folder = WORK / name / f"seed{seed}"
    file = folder / DESCRIPTION_FILE
    if not file.exists() or json.loads(file.read_text())["unfinished"]:
        # An unfinished run starts again, so that its recorded command remakes it exactly.
        shutil.rmtree(folder, ignore_errors=True)
        training.start(name, {}, {"seed": seed}, folder)
    command = f"qoe-gym train {name} --seed {seed}"
    return json.loads(file.read_text()) | {"command": command, "fingerprint": fingerprint(name)}


def zoo_agents(name: str) -> list[Any]:
    """The best seed on validation is the zoo's agent, and the others lie beside it."""
    if not (ZOO / name).exists():
        runs = sorted((trained(name, seed) for seed in SEEDS), key=lambda run: -run["curve"][-1][1])
        for rank, run in enumerate(runs):
            own = f"seed{run['seed']}"
            target = ZOO / name / (own if rank else "")
            write_atomically(target / DESCRIPTION_FILE, json.dumps(run, indent=1) + "\n")
            shutil.copyfile(WORK / name / own / WEIGHTS_FILE, target / WEIGHTS_FILE)
    return zoo_seeds(name)


def stock_model(name: str) -> PPO:
    path = WORK / name / "stock.zip"
    if not path.exists():
        saved = io.BytesIO()
        model = PPO("MlpPolicy", gym.make(f"qoe_gym/{name}"), seed=0)
        model.learn(STOCK_STEPS["PPO"]).save(saved)
        write_atomically(path, saved.getvalue())
    return PPO.load(path)


def results(name: str) -> Report:
    """Every policy on the same episodes. A baseline that has a tuned form plays that."""
    known = baselines.names(name)
    listed = [one for one in known if one not in UNLISTED and f"{one}-tuned" not in known]
    makers: dict[str, Callable[[], Any]] = {one: partial(str, one) for one in listed}
    makers |= {OURS: partial(zoo_agents, name), STOCK: partial(stock_model, name)}

    def score(label: str) -> Report:
        return compare(name, {label: makers[label]()}, EPISODES[name])

    reports = [kept(name, label, partial(score, label)) for label in makers]
    return replace(reports[0], policies={k: v for one in reports for k, v in one.policies.items()})


def further() -> Report:
    policies = {OURS: zoo_agents(CLOSE_ID), "blind": "blind"}
    work = partial(compare, CLOSE_ID, policies, FURTHER_EPISODES, EPISODES[CLOSE_ID])
    return kept(CLOSE_ID, "further episodes", work)


def at_load(name: str, n_users: int) -> Report:
    work = partial(compare, name, LOAD_RULES, LOAD_EPISODES, FIRST_SEARCH_SEED, n_users=n_users)
    return kept(name, f"{n_users} users", work)


def load_table() -> Table:
    rows = []
    for name, loads in LOADS.items():
        for n_users in loads:
            report, usual = at_load(name, n_users), registry.find(name).config({}).n_users
            scores = [report[rule].score for rule in LOAD_RULES]
            use = report["proportional-fair"].metrics["resource_use"]
            numbers = (f"{value:.2f}" for value in (*scores, max(scores) - min(scores)))
            rows.append([name, f"{n_users}{' (default)' * (n_users == usual)}", *numbers])
            rows[-1].append(f"{use:.0%}")
    return Table(["id", "users", *LOAD_RULES, "range", "blocks used"], rows)


def score_table(reports: dict[str, Report]) -> Table:
    labels = dict.fromkeys(label for report in reports.values() for label in report.policies)
    last = ("tuned", "blind", "random", STOCK, OURS)
    order = sorted(labels, key=lambda label: last.index(label) if label in last else -1)
    rows = [
        [label, *(f"{r[label].score:.3f}" if label in r.policies else "" for r in reports.values())]
        for label in order
    ]
    return Table(["policy", *reports], rows)


def lead_table(reports: dict[str, Report]) -> Table:
    def lead(report: Report, label: str, rival: str) -> str:
        if not {label, rival} <= report.policies.keys():
            return ""
        found = report.difference(label, rival)
        return f"{found.mean:+.3f} [{found.ci95[0]:+.3f}, {found.ci95[1]:+.3f}]"

    rivals = ("proportional-fair", "m-lwdf", "blind", "tuned", "triage-tuned")
    pairs = [*((OURS, rival) for rival in rivals), (STOCK, "proportional-fair")]
    rows = [[" − ".join(pair), *(lead(one, *pair) for one in reports.values())] for pair in pairs]
    again = [lead(further(), OURS, "blind") if name == CLOSE_ID else "" for name in reports]
    label = f"the same, on {FURTHER_EPISODES:,} further episodes"
    rows.insert(rivals.index("blind") + 1, [label, *again])
    runs = [one[OURS].run_scores.mean(axis=1) for one in reports.values()]
    rows.append([f"{OURS}, each seed", *(", ".join(f"{x:.3f}" for x in one) for one in runs)])
    costs = [max(agent.description["cpu_s"] for agent in zoo_seeds(name)) for name in reports]
    rows.append(["CPU minutes of its longest run", *(f"{cpu_s / 60:.1f}" for cpu_s in costs)])
    return Table(["", *reports], rows)


def measure_table(reports: dict[str, Report]) -> Table:
    shown = {f"mos_{service}": service for service in SERVICES}
    shown |= {"mos_p5": "5th percentile", "fairness": "fairness", "resource_use": "blocks used"}
    rows = [
        [name, label, *(f"{report[label].metrics[key]:.2f}" for key in shown)]
        for name, report in reports.items()
        for label in ("proportional-fair", "tuned", OURS)
    ]
    return Table(["id", "policy", *shown.values()], rows, text_columns=2)


def write_tables() -> None:
    reports, text = {name: results(name) for name in EPISODES}, PAGE.read_text(encoding="utf-8")
    tables = {"loads": load_table(), "scores": score_table(reports)}
    tables |= {"leads": lead_table(reports), "measures": measure_table(reports)}
    for key, table in tables.items():
        before, opening, _, after = re.split(
            rf"(?s)(<!-- measured: {key} -->\n)(.*?)(?=<!-- /measured -->)", text
        )
        text = f"{before}{opening}{table.to_markdown()}\n\n{after}"
        print(table.to_text(), end="\n\n")
    write_atomically(PAGE, text)


def main(names: Sequence[str]) -> None:
    torch.set_num_threads(1)
    if not set(names) <= set(EPISODES):
        raise SystemExit(__doc__)
    for name in names:
        print(results(name))
    if not names:
        write_tables()


if __name__ == "__main__":
    main(sys.argv[1:])
