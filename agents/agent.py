"""A trained policy, stored as plain weights and JSON. Loading it runs no pickle."""

import copy
import io
import json
import os
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray
from stable_baselines3.common.policies import BasePolicy

from qoe_gym.agents.models import build_policy
from qoe_gym.agents.policies import greedy_actions
from qoe_gym.baselines.policy import Policy
from qoe_gym.envs import registry
from qoe_gym.kernels.arrays import Floats32
from qoe_gym.options.files import check_format_version, write_atomically
from qoe_gym.simulation.simulator import Simulator

FORMAT_VERSION = 1
DESCRIPTION_FILE, WEIGHTS_FILE = "agent.json", "weights.npz"
BEST_FOLDER = "best"
ZOO = Path(__file__).parent / "zoo"
_MAX_WEIGHT_BYTES = 2**31
# What reading a truncated, emptied or edited file can raise, apart from ValueError.
DAMAGE = (OSError, EOFError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile, zlib.error)


def describe_spaces(simulator: Simulator) -> dict[str, Any]:
    """What an agent must find unchanged in an environment, apart from the number of users."""
    space, layout, actions = simulator.action_space, simulator.layout, simulator.action_layout
    return {
        "observation": [list(layout.user_features), list(layout.shared_features)],
        "action": int(space.n)
        if isinstance(space, spaces.Discrete)
        else [list(actions.user_features), list(actions.shared_features)],
    }


def save_agent(folder: Path, description: Mapping[str, Any], policy: BasePolicy) -> None:
    weights = io.BytesIO()
    arrays: dict[str, Any] = {name: row.cpu().numpy() for name, row in policy.state_dict().items()}
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("training has diverged: the weights hold NaN or infinity")
    np.savez_compressed(weights, **arrays)
    write_atomically(folder / WEIGHTS_FILE, weights.getvalue())
    document = {"format_version": FORMAT_VERSION, **description}
    entry = registry.find(description["env"])
    if isinstance(entry, registry.OwnEntry):
        document["registered"] = {"module": entry.module, "same_as": _stand_in(entry, description)}
    write_atomically(folder / DESCRIPTION_FILE, json.dumps(document, indent=1) + "\n")


def _stand_in(entry: registry.OwnEntry, description: Mapping[str, Any]) -> str | None:
    """Our id that is the same environment under the stored options, if there is one."""
    is_plain = entry.own_simulator is None and entry.options.keys() <= description["options"].keys()
    return entry.root.env_id if is_plain else None


def _id_of(description: Mapping[str, Any]) -> str:
    """A stored file only names its module. Importing it is left to the user."""
    try:
        return registry.find(description["env"]).env_id
    except ValueError:
        if "registered" not in description:
            raise
    env_id, registered = description["env"], description["registered"]
    if registered["same_as"]:
        return registry.find(registered["same_as"]).env_id
    if module := registered["module"]:
        advice = f"`import {module}` first, or give {module}:{env_id} on the command line"
    else:
        advice = f"a script or notebook did that. Run its qoe_gym.register({env_id!r}, ...) first"
    raise ValueError(f"the agent was trained on {env_id}, which is not registered here; {advice}")


class Agent(Policy):
    """Acts without exploration noise. `options` are those of the environment it was trained on."""

    def __init__(self, description: Mapping[str, Any], weights: Mapping[str, NDArray[Any]]) -> None:
        self.description, self.weights = dict(description), dict(weights)
        self.env_id: str = _id_of(description)
        self.options: dict[str, Any] = dict(description["options"])
        self.action_mode = self.options["action_mode"]
        self.imitated: str | None = description["imitated"]
        self.started_from: str | None = description.get("started_from")
        self._policy: BasePolicy | None = None
        for key in ("algo", "network", "policy_arguments", "n_users", "spaces"):
            if key not in description:
                raise KeyError(key)

    def for_env(self, env_id: str, options: Mapping[str, Any] | None = None) -> "Agent":
        """This agent for other options. The set network fits any number of users."""
        # Traces change no dimension, and an agent must load where its training traces are not.
        entry, options = registry.find(env_id), {**(options or {}), "action_mode": self.action_mode}
        if "traces" in entry.simulator_class.config_class.model_fields:
            options["traces"] = None
        simulator = entry.build(options)
        found, trained = describe_spaces(simulator), self.description["spaces"]
        fixed_size = self.description["network"] == "mlp"
        n_users = self.description["n_users"]
        if found != trained or (fixed_size and simulator.layout.n_users != n_users):
            raise ValueError(
                f"the agent was trained for other dimensions: {self.env_id} with "
                f"{_dimensions(trained, n_users)}; {entry.name} here has "
                f"{_dimensions(found, simulator.layout.n_users)}"
            )
        fitted = copy.copy(self)
        Policy.__init__(fitted, simulator)
        algo, network = self.description["algo"], self.description["network"]
        try:
            arguments = {**self.description["policy_arguments"], **_exploration(self.weights)}
            # The starting weights must not use the caller's seed.
            with torch.random.fork_rng(devices=[]):
                fitted._policy = build_policy(algo, network, arguments, simulator)
            fitted._policy.load_state_dict({k: torch.tensor(v) for k, v in self.weights.items()})
        except DAMAGE as error:
            raise ValueError(f"the agent is damaged: its weights do not fit it ({error})") from None
        fitted._policy.set_training_mode(False)
        return fitted

    def act(self, observations: Floats32) -> ArrayLike:
        assert self._policy is not None
        return act_greedily(self._policy, observations)


def _exploration(weights: Mapping[str, NDArray[Any]]) -> dict[str, bool]:
    """SB3 hands `use_sde` from the algorithm to the policy, whose `log_std` is then a matrix."""
    uses_sde = any(np.ndim(weights.get(name, 0)) == 2 for name in ("log_std", "actor.log_std"))
    return {"use_sde": True} if uses_sde else {}


def act_greedily(
    policy: BasePolicy, observations: Floats32, device: torch.device | None = None
) -> NDArray[Any]:
    with torch.inference_mode():
        actions = greedy_actions(policy, torch.tensor(observations, device=device)).cpu().numpy()
    return actions if actions.dtype.kind == "i" else np.clip(actions, -1.0, 1.0)


def _dimensions(described: Mapping[str, Any], n_users: int) -> str:
    def summary(layout: Any) -> str:
        if isinstance(layout, int):
            return f"one of {layout}"
        return f"{len(layout[0])} per user and {len(layout[1])} shared"

    observation, action = summary(described["observation"]), summary(described["action"])
    return f"n_users={n_users}, observations {observation}, actions {action}"


def load(source: str | os.PathLike[str], *, best: bool = False, **options: Any) -> Agent:
    """The agent of a run folder, or the zoo's for an id. `options` change its environment's.

    It is the run's last agent, or with `best` the one that scored highest on validation.
    """
    agent = _read_best(source) if best else read(source)
    if Path(source).is_dir():
        return agent.for_env(agent.env_id, {**agent.options, **options})
    entry = registry.find(str(source))  # A user's id gets its base's agent.
    return agent.for_env(entry.env_id, {**agent.options, **entry.own_options, **options})


def _read_best(source: str | os.PathLike[str]) -> Agent:
    if (Path(source) / BEST_FOLDER).is_dir():
        return read(Path(source) / BEST_FOLDER)
    agent = read(source)
    curve = agent.description.get("curve")
    if not curve or max(curve[::-1], key=lambda point: point[1])[0] != agent.description["steps"]:
        raise ValueError(
            f"{source} keeps only its last agent, which was not its best; load it without best=True"
        )
    return agent


def read(source: str | os.PathLike[str]) -> Agent:
    """An agent that acts only after `for_env`, and so needs none of the files it trained on."""
    folder = Path(source)
    if not (folder / DESCRIPTION_FILE).exists():
        if folder.is_dir():
            raise ValueError(f"{source} holds no agent: {DESCRIPTION_FILE} is missing")
        folder = _zoo_folder(str(source))
    try:
        description = json.loads((folder / DESCRIPTION_FILE).read_text(encoding="utf-8-sig"))
        check_format_version(description["format_version"], FORMAT_VERSION, folder)
        agent = Agent(description, _read_weights(folder / WEIGHTS_FILE))
    except (*DAMAGE, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"the agent in {folder} is damaged: {error!r}") from None
    if description.get("unfinished"):
        warnings.warn(f"the run in {folder} stopped early; --resume finishes it", stacklevel=3)
    return agent


def zoo_seeds(env_id: str) -> list[Agent]:
    """The zoo's agent and those of other training seeds in its subfolders, ordered by seed."""
    agents = [read(file.parent) for file in _zoo_folder(env_id).rglob(DESCRIPTION_FILE)]
    return sorted(agents, key=lambda agent: agent.description["seed"])


def _zoo_folder(source: str) -> Path:
    try:
        folder = ZOO / registry.find(source).root.name
    except ValueError as error:
        raise ValueError(f"there is no run folder {source}, and it is an {error}") from None
    if not folder.is_dir():
        raise ValueError(f"the zoo has no agent for {folder.relative_to(ZOO).as_posix()}")
    return folder


def _read_weights(path: Path) -> dict[str, NDArray[Any]]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_WEIGHT_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_WEIGHT_BYTES:,} bytes")
        with np.load(path, allow_pickle=False) as arrays:
            weights = dict(arrays)
        if not all(np.isfinite(array).all() for array in weights.values()):
            raise ValueError("it holds NaN or infinity")
    except (*DAMAGE, ValueError) as error:
        raise ValueError(f"{path} is missing or damaged: {error}") from None
    return weights
