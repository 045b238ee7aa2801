"""Start or resume a training run."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecEnv, VecMonitor, VecNormalize

from qoe_gym.agents import fine_tuning, imitation
from qoe_gym.agents.isolation import isolated
from qoe_gym.agents.models import build_model
from qoe_gym.agents.monitor import Monitor
from qoe_gym.agents.recipe import Recipe, recipe_for
from qoe_gym.agents.rehearsal import rehearse
from qoe_gym.agents.run_folder import RunFolder
from qoe_gym.agents.vec_env import JoinedCells, PairedCells, TrainingCells
from qoe_gym.baselines.catalog import find_baseline
from qoe_gym.baselines.policy import RandomPolicy
from qoe_gym.envs import registry
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.progress import progress_bar
from qoe_gym.options.config import SlotConfig
from qoe_gym.options.config_files import merge
from qoe_gym.options.files import refuse_in_memory, with_absolute_paths

_NORMALISATION_STEPS = 300
_NORMALISATION_CELLS = 8

Plan = tuple[dict[str, Any], Recipe]  # every option, and the recipe


@isolated()
def start(
    env_id: str,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
    out: Path,
    device: str = "cpu",
) -> None:
    """Train into the new folder `out`. `settings` change the fields of the id's `Recipe`."""
    entry, folder = registry.find(env_id), RunFolder(out)
    stored, recipe = _planned(entry, options, settings)
    refuse_overwrite(folder)
    run = _Run(folder, entry, stored, recipe, device)
    run.try_out()
    with folder.locked():
        refuse_overwrite(folder)
        folder.write_config(entry.env_id, stored, recipe)
        run.learn()


@isolated()
def resume(
    env_id: str,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
    out: Path,
    device: str = "cpu",
) -> None:
    """Go on from the last checkpoint. Only `steps` may differ from what the run began with."""
    entry, folder = registry.find(env_id), RunFolder(out)
    stored, recipe = continued(env_id, options, settings, out)
    run = _Run(folder, entry, stored, recipe, device)
    with folder.locked():
        progress = folder.restore(run.model)
        if recipe.steps > folder.read_config()[2].steps:
            folder.write_config(entry.env_id, stored, recipe)
        run.learn(progress)


@isolated()
def prepare(env_id: str, options: Mapping[str, Any], settings: Mapping[str, Any]) -> Plan:
    """What `start` would train, after all its checks. Nothing is written."""
    entry = registry.find(env_id)
    stored, recipe = _planned(entry, options, settings)
    _Run(RunFolder(Path()), entry, stored, recipe).try_out()
    return stored, recipe


def continued(
    env_id: str, options: Mapping[str, Any], settings: Mapping[str, Any], out: Path
) -> Plan:
    """What `resume` would train."""
    entry = registry.find(env_id)
    saved_id, stored, saved = RunFolder(out).read_config()
    if saved_id != entry.env_id:
        raise ValueError(f"{out} is a run of {saved_id}, not of {entry.env_id}")
    settings = fine_tuning.with_absolute_init(settings)
    recipe = Recipe.from_options(merge(saved.model_dump(), settings))
    before = {**stored, **saved.model_dump(exclude={"steps"})}
    now = {**_stored_options(entry, {**stored, **options}), **recipe.model_dump()}
    for name, value in before.items():
        if now[name] != value:
            raise ValueError(f"{out} was trained with {name}={value!r}, not {now[name]!r}")
    return stored, recipe


def _planned(entry: Entry, options: Mapping[str, Any], settings: Mapping[str, Any]) -> Plan:
    settings = fine_tuning.with_absolute_init(settings)
    if not (init := settings.get("init")):
        stored = _stored_options(entry, options)
        return stored, recipe_for(entry, entry.build(stored), settings)
    agent = fine_tuning.read_start(init, entry)
    options = {"action_mode": agent.action_mode, **options}
    stored = _stored_options(entry, options)
    fine_tuning.check_environment(agent, init, entry, stored)
    recipe = recipe_for(entry, entry.build(stored), settings, agent.description)
    fine_tuning.check_network(agent, recipe)
    fine_tuning.warn_of_options_left_behind(agent, init, entry, options)
    return stored, recipe


def refuse_overwrite(folder: RunFolder) -> None:
    if folder.holds_anything():
        raise ValueError(f"{folder.path} is not empty; choose another --out, or use train --resume")


def _stored_options(entry: Entry, options: Mapping[str, Any]) -> dict[str, Any]:
    """Every option as plain data, with paths that hold from any folder."""
    refuse_in_memory(options)
    if options.get("traces") and "trace_split" not in options:
        options = {**options, "trace_split": "train"}
    config = entry.config(with_absolute_paths(options))
    for name, value in config:
        if callable(value):
            raise ValueError(f"a run folder cannot store the function {name}=; train it with SB3")
    return config.model_dump(mode="json")


class _Run:
    """Building one checks the whole recipe, before anything is written."""

    def __init__(
        self,
        folder: RunFolder,
        entry: Entry,
        options: Mapping[str, Any],
        recipe: Recipe,
        device: str = "cpu",
    ) -> None:
        self._folder, self._entry, self._options, self._recipe = folder, entry, options, recipe
        config = entry.config(options)
        for name in recipe.references:
            find_baseline(name, entry, config)
        self._monitor = Monitor(folder, entry, options, recipe)
        self._discount = recipe.algorithm.get("gamma", 0.99)
        common = dict(options)
        if isinstance(config, SlotConfig) and not config.has_memory and self._discount == 0:
            common["episode_length"] = 1  # The same slots, from many more placements.
        self._variants = [
            common | recipe.training_options | own for own in recipe.training_variants
        ]
        if recipe.paired_cells > 1 and "episode_length" not in type(config).model_fields:
            raise ValueError("paired_cells needs episodes of a fixed number of steps")
        self._teachers = [
            imitation.Teacher(recipe.imitate, entry, variant)
            for variant in self._variants
            if recipe.imitate
        ]
        self.model: BaseAlgorithm = build_model(recipe, self.environment(recipe), device)

    def try_out(self) -> None:
        """What only a new run needs to check."""
        with isolated():
            rehearse(self._entry, self._options, self._recipe, self.environment)
        if self._recipe.init:
            self._take_weights(self._recipe.init)

    def learn(self, progress: dict[str, Any] | None = None) -> None:
        model, monitor = self.model, self._monitor
        if progress is None:
            self._warm_start()
            monitor.score_references()
        elif progress["curve"][-1][0] >= self._recipe.steps:
            return
        else:
            monitor.progress = progress
        assert model.env is not None
        model.env.seed(self._first_seed(stage=1 + model.num_timesteps))
        model.set_logger(
            configure(str(self._folder.path / "tensorboard" / "agent"), ["tensorboard"])
        )
        try:
            remaining = self._recipe.steps - model.num_timesteps
            model.learn(remaining, monitor, log_interval=1, reset_num_timesteps=False)
        except KeyboardInterrupt:
            if monitor.progress["curve"]:
                monitor.save()
            raise
        finally:
            monitor.close()
            model.logger.close()

    def _first_seed(self, stage: int) -> int:
        return (1 + self._recipe.seed) * 10**18 + stage * 10**5

    def _shared_out(self, count: int) -> Iterator[tuple[dict[str, Any], int]]:
        """Each variant with its part of `count`. The first ones get the remainder."""
        each, remainder = divmod(count, len(self._variants))
        for index, options in enumerate(self._variants):
            yield options, each + (index < remainder)

    def environment(self, recipe: Recipe) -> VecEnv:
        parts = [
            TrainingCells(
                self._entry.env_id, n_groups * recipe.paired_cells, options, self._discount
            )
            for options, n_groups in self._shared_out(recipe.n_envs // recipe.paired_cells)
            if n_groups
        ]
        env: VecEnv = VecMonitor(parts[0] if len(parts) == 1 else JoinedCells(parts))
        if recipe.paired_cells > 1:
            env = PairedCells(env, recipe.paired_cells)
        return VecNormalize(env, norm_obs=False, gamma=self._discount)

    def _take_weights(self, init: str) -> None:
        agent, monitor = fine_tuning.read_start(init, self._entry), self._monitor
        fine_tuning.load_weights(self.model.policy, agent, self._recipe)
        monitor.progress |= fine_tuning.heritage(agent, init, monitor.trace_digests)

    def _warm_start(self) -> None:
        """Take an agent's weights; or fit the observations' normalisation, and perhaps imitate."""
        recipe = self._recipe
        if recipe.init:
            self._take_weights(recipe.init)
            return
        n_cells = recipe.imitation_cells if recipe.imitate else _NORMALISATION_CELLS
        simulators, first = [], self._first_seed(stage=0)
        for options, count in self._shared_out(max(n_cells, len(self._variants))):
            simulators.append(self._entry.build(options, count))
            simulators[-1].reset(seeds=range(first, first + count))
            first += count
        if not recipe.imitate:
            random = RandomPolicy(simulators[0], self._first_seed(stage=0))
            seen = [imitation.explore(one, _NORMALISATION_STEPS, random.act) for one in simulators]  # type: ignore[arg-type]
            imitation.fit_normalisation(self.model.policy, np.concatenate(seen))
            return
        lessons = list(zip(self._teachers, simulators, strict=True))
        shown = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
        with progress_bar(desc=f"imitating {recipe.imitate}", total=1.001, bar_format=shown) as bar:
            imitation.imitate(self.model.policy, lessons, recipe, bar.update)
