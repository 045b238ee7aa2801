"""Tune `gradient` on `MultiServiceLTEMobile-v0`: `python -m qoe_gym.baselines.lte.tuning`.

One round of a coordinate search from the defaults, on seeds that no reported result uses.
"""

from dataclasses import replace
from functools import cache

from qoe_gym.baselines.catalog import scheduler_baseline
from qoe_gym.baselines.lte.gradient import GradientScheduler
from qoe_gym.envs import registry
from qoe_gym.evaluation.rollout import Player, roll_out

_SEEDS = range(1_000_000, 1_000_100)
_CANDIDATES = {
    "gain": (3.0, 10.0, 30.0, 100.0),
    "headroom": (0.0, 0.4, 0.8, 1.2),
    "softness": (0.15, 0.3, 0.5),
    "horizon_slots": (0.0, 1.5, 3.0, 9.0),
    "capacity": (0.8, 1.0, 1.3),
    "spare_blocks": (0.0, 1.5, 2.0, 3.0),
}


@cache
def _score(scheduler: GradientScheduler) -> float:
    baseline = scheduler_baseline(scheduler, "a candidate")
    player = Player(baseline.build, baseline.needs, batched=True)
    entry = registry.find("MultiServiceLTEMobile-v0")
    return float(roll_out(entry, player, _SEEDS, timed=False).scores.mean())


def main() -> None:
    best = GradientScheduler()
    for name, values in _CANDIDATES.items():
        scores = {value: _score(replace(best, **{name: value})) for value in values}
        best = replace(best, **{name: max(scores, key=scores.__getitem__)})
        print(name, *(f"{value:g}: {score:.4f}" for value, score in scores.items()), sep="  ")
    print(f"defaults {_score(GradientScheduler()):.4f}; best {_score(best):.4f}, {best}")


if __name__ == "__main__":
    main()
