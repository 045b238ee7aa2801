"""Print the table of docs/bounds.md. Ids given as arguments limit it to their rows."""

import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from benchmarks.foresight import sessions, slots
from qoe_gym import baselines
from qoe_gym.baselines.catalog import episode_bounds
from qoe_gym.envs import registry
from qoe_gym.evaluation.statistics import mean_interval
from qoe_gym.kernels.arrays import Floats


class Study(NamedTuple):
    """The planner plays the -v0 of the task, which has the same episodes, under `options`."""

    task: str
    rival: str
    episodes: int
    planner: Callable[[Any, int], float]
    options: Mapping[str, Any] = {"action_mode": "direct"}


SLOT_BY_SLOT = {"action_mode": "direct", "slots_per_step": 1}
STUDIES = (
    Study("OFDMMobile", "gradient", 20, slots.plan_ofdm),
    Study("CognitiveRadioMobile", "gradient", 20, slots.plan_cognitive),
    Study("BandwidthMobile", "gradient", 20, slots.plan_bandwidth),
    Study("MultiServiceLTEMobile", "gradient", 20, slots.plan_lte),
    Study("DASHMobile", "gradient", 4, sessions.plan_mobile, SLOT_BY_SLOT),
    Study("DASHClient", "blind", 6, sessions.plan_client, {}),
)


def row(study: Study) -> list[str]:
    name, seeds = f"{study.task}-v1", range(study.episodes)
    report = baselines.compare(name, study.rival, len(seeds), bound=False, progress=False)
    rival = report[study.rival].scores
    simulator = registry.find(f"{study.task}-v0").build(study.options)
    planned = np.array([study.planner(simulator, seed) for seed in seeds])
    episode_bounds(registry.find(name), {}, [0])  # Compile before the clock starts.
    start_s = time.process_time()
    bounds = episode_bounds(registry.find(name), {}, seeds)
    each_s = (time.process_time() - start_s) / len(seeds)
    if bounds is None or (np.maximum(planned, rival) > bounds).any():
        raise AssertionError(f"{name}: the bounds {bounds} do not hold for {planned} and {rival}")
    foresight = (planned - rival).mean() / (bounds - rival).mean()
    return [
        *(study.task, str(len(seeds)), f"`{study.rival}`"),
        *(_shown(planned - rival), _shown(bounds - planned), f"{foresight:.0%}", f"{each_s:.1f}"),
    ]


def _shown(differences: Floats) -> str:
    low, high = mean_interval(differences)
    return f"{differences.mean():.3f} [{low:.3f}, {high:.3f}]"


def main() -> None:
    header = "id", "episodes", "baseline", "planner − baseline", "bound − planner", "foresight"
    print("|", " | ".join([*header, "CPU s a bound"]), "|")
    print("|---|---:|---|---:|---:|---:|---:|")
    for study in STUDIES:
        if study.task in sys.argv[1:] or not sys.argv[1:]:
            print("|", " | ".join(row(study)), "|", flush=True)


if __name__ == "__main__":
    main()
