"""Tune `gradient` and the link margin: `python -m qoe_gym.baselines.bandwidth.tuning`.

A coordinate search on `BandwidthMobile-v0`, with seeds that no reported result uses.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from qoe_gym.bandwidth.config import MOBILE_DEFAULTS, BandwidthConfig
from qoe_gym.baselines.bandwidth import gradient
from qoe_gym.baselines.bandwidth.gradient import Tuning
from qoe_gym.baselines.catalog import Baseline, find_baseline, scheduler_baseline
from qoe_gym.envs import registry
from qoe_gym.evaluation.rollout import Player, roll_out

_ENV_ID = "BandwidthMobile-v0"
_SEEDS = range(1_000_000, 1_000_040)
_CLASSICAL = Tuning(horizon_steps=1.0, headroom=0.0, patience=0.0, curvature=1.0, caution=1.0)
_CANDIDATES = {
    "patience": (0.0, 0.25, 0.5, 1.0),
    "headroom": (0.0, 0.25, 0.5, 1.0),
    "horizon_steps": (0.5, 1.0, 1.5, 3.0),
    "curvature": (0.25, 0.5, 0.75, 1.0, 1.5),
    "caution": (0.7, 0.85, 1.0, 1.15),
}
_LINK_MARGINS_DB = (0.0, 2.0, 3.0, 4.0, 6.0)


def _score(baseline: Baseline, seeds: range, **options: Any) -> float:
    player = Player(baseline.build, {**baseline.needs, **options}, batched=True)
    return float(roll_out(registry.find(_ENV_ID), player, seeds, timed=False).scores.mean())


@cache
def _gradient_score(tuning: Tuning) -> float:
    scheduler = partial(gradient.schedule, BandwidthConfig.from_options(MOBILE_DEFAULTS), tuning)
    return _score(scheduler_baseline(scheduler, "a candidate"), _SEEDS)


def main() -> None:
    best, previous = _CLASSICAL, None
    while best != previous:
        previous = best
        for name, values in _CANDIDATES.items():
            scores = {value: _gradient_score(replace(best, **{name: value})) for value in values}
            best = replace(best, **{name: max(scores, key=scores.__getitem__)})
            print(name, *(f"{value:g}: {score:.4f}" for value, score in scores.items()), sep="  ")
    print(f"untuned {_gradient_score(_CLASSICAL):.4f}; best {_gradient_score(best):.4f}, {best}")
    entry = registry.find(_ENV_ID)
    opt = find_baseline("opt", entry, entry.config({}))
    for margin_db in _LINK_MARGINS_DB:
        score = _score(opt, _SEEDS[:10], link_margin_db=margin_db)
        print(f"opt with link_margin_db={margin_db:g}: {score:.4f}")


if __name__ == "__main__":
    main()
