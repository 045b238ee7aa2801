"""A training run on disk. Every file is replaced whole, so a kill leaves a run that resumes."""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import numpy as np
import yaml
from filelock import FileLock, Timeout
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.buffers import NStepReplayBuffer, ReplayBuffer
from stable_baselines3.common.save_util import load_from_zip_file

import qoe_gym
from qoe_gym.agents.agent import BEST_FOLDER, DAMAGE, DESCRIPTION_FILE, read
from qoe_gym.agents.recipe import Recipe
from qoe_gym.options.config_files import read_config
from qoe_gym.options.files import check_format_version, write_atomically

FORMAT_VERSION = 1
CONFIG_FILE = "config.yaml"
_LOCK_FILE = ".lock"
_CHECKPOINTS_KEPT = 2
_LIBRARIES = ("gymnasium", "numba", "numpy", "scipy", "stable-baselines3", "torch")
_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def holds_anything(self) -> bool:
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"{self.path} is a file, not a folder")
        return any(
            entry.name != _LOCK_FILE and entry.suffix != ".partial" for entry in self.path.glob("*")
        )

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.path / _LOCK_FILE).acquire(blocking=False)
        except Timeout:
            raise ValueError(f"another process is training in {self.path}") from None
        with lock:
            for leftover in self.path.rglob(".*.partial"):  # from a kill in mid-write
                leftover.unlink()
            yield

    def write_config(self, env_id: str, options: Mapping[str, Any], recipe: Recipe) -> None:
        versions = {"python": python_version(), "qoe-gym": qoe_gym.__version__}
        document = {
            "format_version": FORMAT_VERSION,
            "env": env_id,
            "options": dict(options),
            "training": recipe.model_dump(mode="json"),
            "versions": versions | {name: version(name) for name in _LIBRARIES},
        }
        write_atomically(self.path / CONFIG_FILE, yaml.safe_dump(document, sort_keys=False))

    def read_config(self) -> tuple[str, dict[str, Any], Recipe]:
        """The id, its options and the recipe."""
        source = self.path / CONFIG_FILE
        if not source.is_file():
            raise ValueError(f"{self.path} is not a run folder: {CONFIG_FILE} is missing")
        document = read_config(source)
        try:
            check_format_version(document["format_version"], FORMAT_VERSION, source)
            recipe = Recipe.from_options(document["training"])
            return document["env"], dict(document["options"]), recipe
        except DAMAGE as error:
            raise ValueError(f"{source} is damaged: {error!r}") from None

    def best_point(self) -> tuple[int, float] | None:
        """The steps and the validation score of the best agent, if the folder has one."""
        folder = self.path / BEST_FOLDER
        if not (folder / DESCRIPTION_FILE).exists():
            return None
        try:
            steps, score = read(folder).description["curve"][-1]
            return int(steps), float(score)
        except (*DAMAGE, IndexError, ValueError) as error:
            raise ValueError(f"{error}; remove {folder} to go on without it") from None

    def save_checkpoint(self, model: BaseAlgorithm, progress: Mapping[str, Any]) -> None:
        """SB3's own zip file, with what else resuming needs added as JSON and plain arrays."""
        content = io.BytesIO()
        model.save(content)
        state = {"steps": model.num_timesteps, "progress": progress, "rewards": None}
        if normaliser := model.get_vec_normalize_env():
            state["rewards"] = {
                key: float(value) for key, value in vars(normaliser.ret_rms).items()
            }
        with zipfile.ZipFile(content, "a") as archive:
            archive.writestr("qoe_gym.json", json.dumps(state))
            if (replay := getattr(model, "replay_buffer", None)) is not None:
                # With optimize_memory_usage, the next observation is in the next row.
                n_rows = replay.size() + replay.optimize_memory_usage
                arrays = {name: rows[:n_rows] for name, rows in _replay_arrays(replay).items()}
                with archive.open("replay.npz", "w", force_zip64=True) as member:
                    np.savez(member, position=replay.pos, full=replay.full, **arrays)
        name = f"step_{model.num_timesteps:013d}.zip"
        write_atomically(self.path / "checkpoints" / name, content.getvalue())
        for old in self._checkpoints()[:-_CHECKPOINTS_KEPT]:
            old.unlink()

    def restore(self, model: BaseAlgorithm) -> dict[str, Any] | None:
        """Load the last checkpoint, without pickle, and return its progress; None if none."""
        if not (checkpoints := self._checkpoints()):
            if (self.path / DESCRIPTION_FILE).exists() and read(self.path).description["steps"]:
                raise ValueError(
                    f"{self.path} has a trained agent but no checkpoint to resume from; "
                    "choose another --out to train anew"
                )
            return None
        try:
            return _restore(model, checkpoints[-1])
        except (*DAMAGE, ValueError) as error:
            raise ValueError(
                f"{checkpoints[-1]} is damaged ({error}); remove it to resume from an earlier point"
            ) from None

    def _checkpoints(self) -> list[Path]:
        return sorted((self.path / "checkpoints").glob("step_*.zip"))


def _replay_arrays(replay: ReplayBuffer) -> dict[str, Any]:
    return {name: getattr(replay, name) for name in _REPLAY_ARRAYS if hasattr(replay, name)}


def _restore_replay(replay: ReplayBuffer, saved: Mapping[str, Any]) -> None:
    size = len(saved["rewards"])
    for name, rows in _replay_arrays(replay).items():
        rows[:size] = saved[name]
    replay.pos = int(saved["position"])
    replay.full = bool(saved.get("full", size == replay.buffer_size))
    # The run goes on with new episodes, which a buffer that reads ahead must not join to the old.
    last = replay.pos - 1
    if replay.optimize_memory_usage:
        replay.dones[last] = True
    elif isinstance(replay, NStepReplayBuffer):
        replay.timeouts[last, replay.dones[last] == 0] = True


def _restore(model: BaseAlgorithm, checkpoint: Path) -> dict[str, Any]:
    with zipfile.ZipFile(checkpoint) as archive:
        state = json.loads(archive.read("qoe_gym.json"))
        if (replay := getattr(model, "replay_buffer", None)) is not None:
            _restore_replay(
                replay, np.load(io.BytesIO(archive.read("replay.npz")), allow_pickle=False)
            )
    _, parameters, variables = load_from_zip_file(checkpoint, load_data=False, device="cpu")
    model.set_parameters(parameters)
    for name, value in (variables or {}).items():  # SAC's entropy coefficient
        getattr(model, name).data = value.data.to(model.device)
    if normaliser := model.get_vec_normalize_env():
        vars(normaliser.ret_rms).update({k: np.float64(v) for k, v in state["rewards"].items()})
    model.num_timesteps = state["steps"]
    return state["progress"]
