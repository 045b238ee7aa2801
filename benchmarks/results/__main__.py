"""Train what is missing, measure it, fill the zoo and write the page."""

import argparse
import os
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("NUMBA_NUM_THREADS", "1")

from joblib import Parallel, delayed

from benchmarks.results import measure, page, runs
from benchmarks.results.plan import PLANS, SEEDS, STOCK_STEPS, Plan

_CLIENTS = ("udra", "rm", "bba", "bba-tuned", "bola", "mpc", "mpc-tuned", "blind")
_PAIRS = ("bsop+udra", "pwf+rm", "gradient", "blind")
_PARTS = ("zoo", "baselines", "transfer", *STOCK_STEPS)


def _complete(plan: Plan, part: str) -> None:
    if part == "zoo":
        for seed in SEEDS:
            runs.train(plan, seed)
        runs.ship(plan)
    elif part == "baselines":
        measure.of_baselines(plan)
    elif part == "transfer":
        measure.transfers(plan)
    else:
        runs.stock_model(plan, part)
    print(f"{plan.name}: {part} is done", flush=True)


def main() -> None:
    plans = {plan.name: plan for plan in PLANS}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.results", description=__doc__)
    parser.add_argument("--jobs", type=int, default=2, help="ids worked on at once")
    parser.add_argument("--channel-traces", type=Path, nargs="+", help="for DASHMobile-v1")
    parser.add_argument("--throughput-traces", type=Path, nargs="+", help="for DASHClient-v1")
    parser.add_argument("--only", nargs="+", choices=plans, help="these ids, and no page")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, help="these parts, and no page")
    arguments = parser.parse_args()

    for part in arguments.parts or _PARTS:
        chosen = arguments.only or plans
        Parallel(arguments.jobs)(delayed(_complete)(plans[name], part) for name in chosen)
    if arguments.only or arguments.parts:
        return
    trials = {
        "channel logs": (plans["DASHMobile-v1"], arguments.channel_traces, _PAIRS),
        "throughput logs": (plans["DASHClient-v1"], arguments.throughput_traces, _CLIENTS),
    }
    page.write({label: measure.on_traces(*trial) for label, trial in trials.items() if trial[1]})


if __name__ == "__main__":
    main()
