"""Train what is missing, measure it, fill the zoo and write the page."""

import argparse
from pathlib import Path

from joblib import Parallel, delayed

from benchmarks.results import measure, page, runs
from benchmarks.results.plan import MLP, OURS, PLANS, SEEDS, Plan

_CLIENTS = ("udra", "rm", "bba", "bola", "mpc")
_PAIRS = ("bsop+udra", "pwf+rm", "gradient")


def _complete(plan: Plan) -> None:
    for method in (OURS, MLP):
        for seed in SEEDS:
            runs.train(plan, method, seed)
    runs.ship(plan)
    measure.at_defaults(plan)
    measure.transfers(plan)
    print(f"{plan.name} is measured", flush=True)


def main() -> None:
    plans = {plan.name: plan for plan in PLANS}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.results", description=__doc__)
    parser.add_argument("--jobs", type=int, default=2, help="ids worked on at once")
    parser.add_argument("--channel-traces", type=Path, nargs="+", help="for DASHMobile-v0")
    parser.add_argument("--throughput-traces", type=Path, nargs="+", help="for DASHClient-v0")
    parser.add_argument("--only", nargs="+", choices=plans, help="these ids, and no page")
    arguments = parser.parse_args()

    Parallel(arguments.jobs)(delayed(_complete)(plans[name]) for name in arguments.only or plans)
    if arguments.only:
        return
    trials = {
        "channel logs": (plans["DASHMobile-v0"], arguments.channel_traces, _PAIRS),
        "throughput logs": (plans["DASHClient-v0"], arguments.throughput_traces, _CLIENTS),
    }
    page.write({label: measure.on_traces(*trial) for label, trial in trials.items() if trial[1]})


if __name__ == "__main__":
    main()
