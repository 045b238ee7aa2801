"""The two kinds of `qoe-gym tune`, and the folder that each leaves."""

import json
import shlex
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from qoe_gym.baselines.tuning import search, study
from qoe_gym.baselines.tuning.space import Space
from qoe_gym.envs.conventions import warn_of_unused_options
from qoe_gym.envs.registry import Entry
from qoe_gym.evaluation.folders import check_writable
from qoe_gym.evaluation.parallel import Workers
from qoe_gym.evaluation.values import value_text
from qoe_gym.options.files import check_format_version, with_absolute_paths, write_atomically

FORMAT_VERSION = 1
RESULT_FILE = "tuning.json"


@dataclass(frozen=True)
class Tuning:
    entry: Entry
    options: Mapping[str, Any]
    space: Space
    trials: int | None
    episodes: int | None
    at_once: int
    workers: Workers

    def of_baselines(self, folders: Mapping[str, Path], store: bool) -> None:
        """Prints each one's name with its constants, and nothing else, on standard output."""
        entry, options = self.entry, with_absolute_paths(self.options)
        trials = search.TRIALS if self.trials is None else self.trials
        episodes = search.EPISODES if self.episodes is None else self.episodes
        entry.build(options)
        warn_of_unused_options(entry, options)
        problems = {}
        for name, out in folders.items():
            problems[name] = search.problem_of(entry, name, options, episodes, self.space)
            _check_folder(out)
            if store:
                search.check_storable(entry, name, options)
        size = {"trials": trials, "episodes": episodes, "options": self.options}
        for name, out in folders.items():
            winner = self._search(problems[name], trials, out)
            policy = search.policy_text(name, winner)
            self._save(out, winner, {"policy": policy, **size})
            if store:
                search.store(entry, policy, winner, size)
            print(policy, flush=True)

    def of_agent(
        self, settings: Mapping[str, Any], given: Mapping[str, Any], out: Path, device: str
    ) -> None:
        from qoe_gym.agents import training, tuning
        from qoe_gym.agents.run_folder import RunFolder

        entry = self.entry
        _check_folder(out)
        options, recipe = training.prepare(entry.env_id, self.options, settings)
        trials = tuning.TRIALS if self.trials is None else self.trials
        episodes = recipe.validation_episodes if self.episodes is None else self.episodes
        problem = tuning.problem_of(entry, options, recipe, given, episodes, self.space, device)
        winner = self._search(problem, trials, out)
        best = tuning.with_values(recipe, winner.values)
        RunFolder(out).write_config(entry.env_id, options, best)
        self._save(out, winner, {"trials": trials, "episodes": episodes, "options": self.options})
        flags = [f"{key}={value_text(one)}" for key, one in winner.values.items()]
        print(" ".join(f"--hyper {shlex.quote(flag)}" for flag in flags) or "The defaults won.")
        print(f"Next: qoe-gym train {entry.reference} --config {shlex.quote(str(out))}")

    def _search(self, problem: study.Problem, trials: int, out: Path) -> study.Winner:
        with redirect_stdout(sys.stderr):  # Standard output holds the result and nothing else.
            return study.search(problem, trials, self.workers, out, self.at_once)

    def _save(self, out: Path, winner: study.Winner, about: Mapping[str, Any]) -> None:
        document = {"format_version": FORMAT_VERSION, "env": self.entry.env_id}
        text = json.dumps({**document, **about, **asdict(winner)}, indent=1, default=str)
        write_atomically(out / RESULT_FILE, text + "\n")
        scores = f"{winner.score:.4f} in the final, and the defaults {winner.default_score:.4f}"
        print(f"The winner scores {scores}. The result is in {out}", file=sys.stderr)


def tuned_policy(folder: Path) -> str:
    """The baseline, with its constants, that `tune` has left in `folder`."""
    file = folder / RESULT_FILE
    try:
        document = json.loads(file.read_bytes())
        version, policy = document["format_version"], document.get("policy")
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{file} is damaged: {error!r}") from None
    check_format_version(version, FORMAT_VERSION, file)
    if not isinstance(policy, str):
        raise ValueError(f"{folder} holds hyperparameters, not an agent: train --config {folder}")
    return policy


def _check_folder(out: Path) -> None:
    check_writable(out)
    if (out / "config.yaml").exists() and not (out / study.JOURNAL_FILE).exists():
        raise ValueError(f"{out} holds a config.yaml that tune did not write; choose another --out")
