"""Watches a training run: progress bar, validation, TensorBoard and checkpoints."""

import math
import re
import time
from collections.abc import Mapping
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy
from torch.utils.tensorboard import SummaryWriter

from qoe_gym.agents.agent import BEST_FOLDER, act_greedily, describe_spaces, save_agent
from qoe_gym.agents.recipe import Recipe
from qoe_gym.agents.run_folder import RunFolder
from qoe_gym.baselines.comparison import players_of
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.progress import progress_bar
from qoe_gym.evaluation.rollout import Player, roll_out
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.simulation.simulator import Simulator
from qoe_gym.traces.split import digests_in_use

# Evaluation counts its seeds from 0, and training's lie above 10^18.
FIRST_VALIDATION_SEED = 2_000_000_000
_CHECKPOINT_EVERY_S = 30.0


def describe(
    entry: Entry, options: Mapping[str, Any], recipe: Recipe, simulator: Simulator
) -> dict[str, Any]:
    """The part of an agent's description that training does not change."""
    return {
        "env": entry.env_id,
        "options": options,
        "algo": recipe.algo,
        "network": recipe.network,
        "policy_arguments": recipe.policy_arguments,
        "n_users": simulator.layout.n_users,
        "spaces": describe_spaces(simulator),
        "imitated": recipe.imitate,
        "seed": recipe.seed,
    }


class _Greedy:
    """Acts as the saved agent will, and in less time than SB3's `predict`."""

    def __init__(self, policy: BasePolicy) -> None:
        self._policy, self._device = policy, policy.device

    def predict(self, observations: Floats32, **_: Any) -> tuple[Any, None]:
        if observations.ndim == 1:
            return act_greedily(self._policy, observations[None], self._device)[0], None
        return act_greedily(self._policy, observations, self._device), None


class Monitor(BaseCallback):
    """`progress` is what a resumed run takes over: references' scores, curve, time and start."""

    def __init__(
        self, folder: RunFolder, entry: Entry, options: Mapping[str, Any], recipe: Recipe
    ) -> None:
        super().__init__()
        self._folder, self._entry, self._options, self._recipe = folder, entry, options, recipe
        self._simulator = entry.build(options)
        self.progress: dict[str, Any] = {"references": {}, "curve": [], "cpu_s": 0.0}
        self._counted_cpu_s, self._saved_at = time.process_time(), time.monotonic()
        self.trace_digests = sorted(digests_in_use(self._simulator.config))
        self._bar: Any = None
        self._best_score = -math.inf

    def score_references(self) -> None:
        for name in self._recipe.references:
            (player,) = players_of(name, name, self._entry, self._options)
            self.progress["references"][name] = self._validate(player)["score"]

    def save(self) -> None:
        save_agent(self._folder.path, self._description(), self.model.policy)
        self._folder.save_checkpoint(self.model, self.progress)
        self._saved_at = time.monotonic()

    def _description(self) -> dict[str, Any]:
        now = time.process_time()
        self.progress["cpu_s"] += now - self._counted_cpu_s
        self._counted_cpu_s = now
        return {
            **describe(self._entry, self._options, self._recipe, self._simulator),
            "steps": self.model.num_timesteps,
            "unfinished": self.model.num_timesteps < self._recipe.steps,
            "trace_digests": self.trace_digests,
            **self.progress,
        }

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _on_training_start(self) -> None:
        done = self.model.num_timesteps
        self._bar = progress_bar(
            desc="training", total=self._recipe.steps, initial=done, unit="step", unit_scale=True,
            mininterval=1.0,
        )  # fmt: skip
        if best := self._folder.best_point():
            self._best_score = best[1]
        elif self.progress["curve"]:  # A run that kept no best agent begins with its last.
            self._validate_agent()

    def _on_rollout_start(self) -> None:
        """Between updates, where the model is consistent."""
        curve, steps = self.progress["curve"], self.model.num_timesteps
        interval = self._recipe.steps / self._recipe.validations
        if not curve or steps // interval > curve[-1][0] // interval:
            self._validate_and_save()
        elif time.monotonic() - self._saved_at > _CHECKPOINT_EVERY_S:
            self.save()

    def _on_step(self) -> bool:
        self._bar.update(min(self.model.num_timesteps, self._recipe.steps) - self._bar.n)
        return True

    def _on_training_end(self) -> None:
        self._validate_and_save()
        # A run of its own for each baseline puts its line in the chart of the agent's score.
        for name, score in self.progress["references"].items():
            folder = self._folder.path / "tensorboard" / re.sub(r"[^\w.+=-]+", "_", name)
            with SummaryWriter(str(folder)) as writer:
                for step in (0, self.model.num_timesteps):
                    writer.add_scalar("validation/score", score, step)

    def _validate_and_save(self) -> None:
        steps = self.model.num_timesteps
        measures = self._validate_agent()
        self.progress["curve"].append([steps, measures["score"]])
        for name, value in measures.items():
            self.logger.record(f"validation/{name}", value)
        for name, score in self.progress["references"].items():
            self.logger.record(f"baselines/{name}", score)
        self.logger.dump(steps)
        self._bar.set_postfix(score=f"{measures['score']:.4g}", refresh=False)
        self.save()

    def _validate_agent(self) -> dict[str, float]:
        """The agent's measures. It is kept if none before it scored higher."""
        policy, steps = self.model.policy, self.model.num_timesteps
        policy.set_training_mode(False)
        measures = self._validate(Player(lambda *_: _Greedy(policy), self._options, batched=True))
        if measures["score"] >= self._best_score:
            self._best_score = measures["score"]
            earlier = [point for point in self.progress["curve"] if point[0] < steps]
            own = {"curve": [*earlier, [steps, self._best_score]], "unfinished": False}
            save_agent(self._folder.path / BEST_FOLDER, self._description() | own, policy)
        return measures

    def _validate(self, player: Player) -> dict[str, float]:
        first = FIRST_VALIDATION_SEED
        seeds = range(first, first + self._recipe.validation_episodes)
        episodes = roll_out(self._entry, player, seeds, timed=False)
        measures = {"score": episodes.scores, **episodes.metrics}
        return {name: float(values.mean()) for name, values in measures.items()}
