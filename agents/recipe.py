"""Everything that decides a training run, with defaults from `hyperparameters/`."""

import tomllib
import warnings
from collections.abc import Mapping
from fnmatch import fnmatchcase
from importlib.resources import files
from typing import Any, Literal, Self

from gymnasium import spaces
from pydantic import Field, model_validator

from qoe_gym.baselines.catalog import baselines_of
from qoe_gym.envs.registry import Entry
from qoe_gym.options.config import Settings
from qoe_gym.options.config_files import merge
from qoe_gym.options.names import unknown_name
from qoe_gym.simulation.simulator import Simulator

ALGORITHMS = ("ppo", "a2c", "sac", "td3", "dqn")

# SB3 checks few of its arguments, and fails on the others only once training is under way.
_RANGES: dict[str, tuple[type | None, int, int]] = {
    **dict.fromkeys(("gamma", "gae_lambda", "tau"), (float, 0, 1)),
    **dict.fromkeys(("ent_coef", "vf_coef", "clip_range", "max_grad_norm"), (float, 0, 1000)),
    **dict.fromkeys(("n_steps", "n_epochs", "batch_size"), (int, 1, 10**6)),
    **dict.fromkeys(("width", "critic_width"), (int, 1, 4096)),
    "buffer_size": (int, 1, 10**8),
    "learning_starts": (int, 0, 10**12),
    "depth": (int, 0, 6),
    "log_std_init": (float, -20, 2),
}
_MLP_ONLY = ("net_arch", "activation_fn", "ortho_init")


class Recipe(Settings):
    algo: Literal["ppo", "a2c", "sac", "td3", "dqn"]
    network: Literal["sets", "mlp"]
    seed: int = Field(ge=0, lt=2**20)
    steps: int = Field(ge=1, le=10**12)
    n_envs: int = Field(ge=1)
    # Groups of this many cells share their channels and a reward baseline; 1 turns that off.
    paired_cells: int = Field(1, ge=1)
    learning_rate: float = Field(gt=0)
    # The rate falls linearly to this share of itself.
    final_learning_rate_share: float = Field(1.0, ge=0, le=1)
    action_noise: float = Field(0.0, ge=0)
    # Environment options for training alone; validation runs without them.
    training_options: dict[str, Any] = Field(default_factory=dict)
    # The cells are split evenly among these further options, so that the agent meets other loads.
    training_variants: tuple[dict[str, Any], ...] = Field(({},), min_length=1)
    # Arguments of SB3's algorithm, and of each network's policy.
    algorithm: dict[str, Any] = Field(default_factory=dict)
    sets: dict[str, Any] = Field(default_factory=dict)
    mlp: dict[str, Any] = Field(default_factory=dict)

    # The weights to start from: "zoo", an id for that id's zoo agent, or a run folder.
    init: str | None = None
    imitate: str | None = None
    imitation_samples: int = Field(20_000, ge=1, le=10**7)
    imitation_cells: int = Field(32, ge=1)
    imitation_rounds: int = Field(1, ge=1, le=100)
    imitation_updates: int = Field(4_000, ge=1)

    validations: int = Field(10, ge=1, le=10_000)
    validation_episodes: int = Field(32, ge=1, le=10_000)
    # Baselines whose validation scores TensorBoard draws beside the learning curve.
    references: tuple[str, ...]

    @model_validator(mode="after")
    def _groups_are_whole(self) -> Self:
        if self.n_envs % self.paired_cells:
            raise ValueError("n_envs must be a multiple of paired_cells")
        return self

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if self.init and self.imitate:
            raise ValueError("choose --init or --imitate: imitation would overwrite the weights")
        return self

    @model_validator(mode="after")
    def _numbers_are_possible(self) -> Self:
        for table in ("algorithm", "sets", "mlp"):
            for name, value in getattr(self, table).items():
                kind, lowest, highest = _RANGES.get(name, (None, 0, 0))
                automatic = (self.algo, name) == ("sac", "ent_coef") and str(value)[:4] == "auto"
                if kind is None or automatic:
                    continue
                if type(value) not in (int, kind) or not lowest <= value <= highest:
                    raise ValueError(
                        f"{table}.{name} must be a {'whole ' * (kind is int)}number "
                        f"from {lowest:,} to {highest:,}, got {value!r}"
                    )
        return self

    @property
    def policy_arguments(self) -> dict[str, Any]:
        return dict(self.sets if self.network == "sets" else self.mlp)

    @property
    def unchecked_arguments(self) -> list[str]:
        """Those of SB3's arguments that only a trial can vouch for."""
        tables = {"algorithm": self.algorithm, self.network: self.policy_arguments}
        return [
            f"{table}.{name}={value!r}"
            for table, arguments in tables.items()
            for name, value in arguments.items()
            if name not in _RANGES
        ]


def recipe_for(
    entry: Entry,
    simulator: Simulator,
    given: Mapping[str, Any],
    start: Mapping[str, Any] | None = None,
) -> Recipe:
    """The defaults of an algorithm, then of the id, then of its warm start, then `given`.

    `start` describes the agent that is fine-tuned, whose algorithm and network are the defaults.
    """
    algo = given.get("algo", start["algo"] if start else "ppo")
    if algo not in ALGORITHMS:
        raise unknown_name("algorithm", algo, ALGORITHMS)
    discrete = isinstance(simulator.action_space, spaces.Discrete)
    if algo in (("sac", "td3") if discrete else ("dqn",)):
        kind = "a discrete" if discrete else "a continuous"
        raise ValueError(f"{algo} cannot train on {entry.name}, which has {kind} action")
    per_user = not discrete and bool(simulator.action_layout.user_features)
    source = files("qoe_gym.agents") / "hyperparameters" / f"{algo}.toml"
    tables = tomllib.loads(source.read_text(encoding="utf-8"))
    own = tables.get(entry.root.name, {})
    warm_start = own.pop("imitation", {})
    layers = [tables["default"], own]
    if given.get("imitate") or (start and start["imitated"]):
        layers.append(warm_start)
    settings: dict[str, Any] = {"algo": algo, "seed": 0, "references": ["constant", "random"]}
    settings["network"] = "sets" if per_user else "mlp"
    for layer in layers:
        settings = merge(settings, layer)
    if start:
        settings |= {"network": start["network"], start["network"]: start["policy_arguments"]}
    config = dict(simulator.config)
    changed = {name for name, usual in entry.root.config({}) if config[name] != usual}
    # An option that the user changed holds in training too, and variants suit only the defaults.
    settings["training_options"] = {
        name: value
        for name, value in settings.get("training_options", {}).items()
        if name not in changed
    }
    harmless = settings.pop("variants_hold_for", [])
    if not all(any(fnmatchcase(name, pattern) for pattern in harmless) for name in changed):
        settings.pop("training_variants", None)
    known = baselines_of(entry, simulator.config)  # Options such as `control` change the names.
    settings["references"] = [name for name in settings["references"] if name in known]
    defaults, settings = settings, merge(settings, given)
    if settings["network"] == "sets" and not per_user:
        raise ValueError("the set network needs a compact action for each user; use --network mlp")
    recipe = Recipe.from_options(settings)
    _warn_of_idle_settings(recipe, defaults)
    return recipe


def _warn_of_idle_settings(recipe: Recipe, defaults: Mapping[str, Any]) -> None:
    unused = "mlp" if recipe.network == "sets" else "sets"
    reasons = {
        f"{unused}.{name}": f"with --network {recipe.network}"
        for name, value in getattr(recipe, unused).items()
        if value != defaults.get(unused, {}).get(name)
    }
    if recipe.network == "sets":
        reasons |= {f"sets.{n}": "on the set network" for n in _MLP_ONLY if n in recipe.sets}
    for name, field in Recipe.model_fields.items():
        changed = getattr(recipe, name) != defaults.get(name, field.default)
        if name.startswith("imitation_") and changed and not recipe.imitate:
            reasons[name] = "without --imitate"
    if recipe.algorithm.get("tensorboard_log"):
        reasons["algorithm.tensorboard_log"] = "here: the logs go to the run folder"
    for name, reason in reasons.items():
        warnings.warn(f"{name} has no effect {reason}", stacklevel=2)
