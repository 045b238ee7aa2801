"""Tune the `gradient` scheduler on `DASHMobile-v0`: python -m qoe_gym.baselines.dash.tuning

A coordinate search, on seeds that no report uses. It takes about four minutes.
"""

from qoe_gym.baselines.dash.sessions import play
from qoe_gym.dash.schedulers import SchedulerTuning

_SEEDS = range(1_000_000, 1_000_008)
_START = SchedulerTuning(fairness=2.0, relief=1.0, urgency=2.0, urgent_s=3.0, startup=2.0)
_FACTORS = (2.0, 1.4)


def mean_qoe(tuning: SchedulerTuning, client: str) -> float:
    return float(play(f"gradient+{client}", _SEEDS, "DASHMobile-v0", tuning)["qoe"].mean())


def tune(client: str) -> SchedulerTuning:
    best, best_qoe = _START, mean_qoe(_START, client)
    for factor in _FACTORS:
        for name in SchedulerTuning._fields:
            for change in (factor, 1 / factor):
                before = best
                while True:
                    trial = best._replace(**{name: round(getattr(best, name) * change, 2)})
                    if (qoe := mean_qoe(trial, client)) < best_qoe + 0.02:
                        break
                    best, best_qoe = trial, qoe
                if best != before:
                    break
            print(f"with {client}: {best_qoe:.3f} {best}", flush=True)
    return best


if __name__ == "__main__":
    # The two clients that do best under this scheduler.
    tune("bba")
    tune("mpc")
