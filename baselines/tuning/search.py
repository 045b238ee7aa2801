"""Tune a baseline's declared constants with Optuna, and confirm the result on other seeds."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from qoe_gym.baselines import stored
from qoe_gym.baselines.catalog import TUNED_SUFFIX, find_baseline
from qoe_gym.baselines.constants import Constant, Value, split_constants, with_constants_text
from qoe_gym.baselines.tuning.scores import baseline_scores, import_optimiser
from qoe_gym.envs import registry
from qoe_gym.kernels.arrays import Floats

_FINALISTS = 3
_CONFIRMING_FACTOR = 3  # times the episodes of a trial


@dataclass(frozen=True)
class Tuned:
    """The best constants, with their mean score and that of the defaults on unseen seeds."""

    name: str
    constants: dict[str, Value]
    score: float
    default_score: float
    trials: int
    episodes: int
    options: dict[str, Any]

    @property
    def policy(self) -> str:
        """As `make`, `compare` and `--policy` take it."""
        return with_constants_text(self.name, self.constants)


def tune(
    env_id: str,
    name: str,
    trials: int = 60,
    episodes: int = 32,
    options: Mapping[str, Any] | None = None,
    say: Callable[[str], object] | None = None,
) -> Tuned:
    """The best constants of a baseline on validation seeds, under the environment's `options`.

    Constants that `name` sets, as in `bba(cushion_s=10)`, stay fixed. Every trial plays the same
    episodes. The best three then meet the defaults on three times as many others.
    """
    entry, options = registry.find(env_id), dict(options or {})
    config = entry.config(options)
    baseline = find_baseline(name, entry, config)
    plain_name, fixed = split_constants(name)
    free = {
        key: constant
        for key, constant in baseline.constants.items()
        if constant.search and key not in fixed
    }
    if not free:
        raise ValueError(f"baseline {name!r} has no constant to tune")
    if trials < 1 or episodes < 1:
        raise ValueError(f"trials and episodes must be at least 1, got {trials} and {episodes}")

    def scores(values: Mapping[str, Value], first_seed: int, count: int) -> Floats:
        seeds = range(first_seed, first_seed + count)
        return baseline_scores(entry, baseline.with_constants(values), options, seeds)

    optuna = import_optimiser("optuna")
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
    optuna.logging.set_verbosity(verbosity)
    defaults = {key: constant.default for key, constant in free.items()}
    study.enqueue_trial({key: _nearest_searched(constant) for key, constant in free.items()})
    tried: dict[tuple[Value, ...], float] = {}
    for index in range(trials):
        trial = study.ask()
        values = {key: _suggest(trial, key, constant) for key, constant in free.items()}
        try:
            baseline.with_constants(values)
        except ValueError:  # Each is valid, but not together.
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            continue
        point = tuple(values.values())
        if point not in tried:
            tried[point] = float(scores(values, stored.FIRST_SEARCH_SEED, episodes).mean())
        study.tell(trial, tried[point])
        if say:
            say(f"{index + 1:4}  {tried[point]:9.4f}  {with_constants_text(plain_name, values)}")

    best_first = sorted(tried, key=tried.__getitem__, reverse=True)
    rivals = [dict(zip(free, point, strict=True)) for point in best_first[:_FINALISTS]]
    finalists = [defaults, *(rival for rival in rivals if rival != defaults)]
    final = [
        float(scores(values, stored.FIRST_CONFIRMING_SEED, _CONFIRMING_FACTOR * episodes).mean())
        for values in finalists
    ]
    winner = {**fixed, **finalists[final.index(max(final))]}
    return Tuned(plain_name, winner, max(final), final[0], trials, episodes, options)


def store(env_id: str, tuned: Tuned) -> None:
    """Make `<name>-tuned` a baseline of every version of the id."""
    if tuned.name.endswith(TUNED_SUFFIX):
        raise ValueError(f"to store it, tune {tuned.name.removesuffix(TUNED_SUFFIX)!r} itself")
    path = stored.tuned_file(registry.find(env_id))
    record = asdict(tuned)
    record.update(score=round(tuned.score, 4), default_score=round(tuned.default_score, 4))
    known = {**stored.read(path).get("baselines", {}), record.pop("name"): record}
    stored.write(path, {"baselines": dict(sorted(known.items()))})


def _nearest_searched(constant: Constant) -> float:
    assert constant.search
    low, high = constant.search
    return min(max(low if constant.default is None else constant.default, low), high)


def _suggest(trial: Any, name: str, constant: Constant) -> Value:
    """Three digits, so that the printed constants are the ones that were scored."""
    assert constant.search
    low, high = constant.search
    if constant.is_whole:
        return trial.suggest_int(name, int(low), int(high), log=constant.log)
    value = trial.suggest_float(name, low, high, log=constant.log)
    return min(max(float(f"{value:.3g}"), low), high)
