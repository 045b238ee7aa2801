"""What `--policy` names, and the options that saved runs bring with them."""

import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qoe_gym.baselines.catalog import TUNED_SUFFIX, baselines_of, find_baseline
from qoe_gym.cli.options import environment_options, given_options
from qoe_gym.cli.tunings import RESULT_FILE, tuned_policy
from qoe_gym.cli.user_policies import is_reference, load_model, load_reference
from qoe_gym.envs.registry import Entry, OwnEntry, find
from qoe_gym.evaluation.versions import interfaces
from qoe_gym.options.files import with_absolute_paths
from qoe_gym.options.names import unknown_name

_ZOO, _ALL = "zoo", "all"
_RUN_FILE = "config.yaml"
# Each policy has its own action mode, and a centred reward would shift every score.
_NOT_INHERITED = ("action_mode", "centered_reward")


def choose(
    entry: Entry,
    choices: list[str],
    config: Path | None,
    settings: list[str] | None,
    best: bool = False,
) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """The runs (policies or baselines' names) under each label, and the environment's options."""
    given = given_options(entry.env_id, config, settings)
    loader = _Loader(entry, given, best)
    methods = [loader.method(choice) for choice in choices or [_ALL]]
    options = environment_options(entry.env_id, config, settings, loader.saved_options())
    loader.warn_of_seen_traces(options)
    loader.check_best_applies()
    baselines = list(baselines_of(entry, entry.config(options)))

    policies: dict[str, list[Any]] = {}
    for label, runs in methods:
        for name in runs:
            if not isinstance(name, str) or (label, runs) == (_ALL, [_ALL]):
                continue
            if "(" in name or name in baselines or name.removesuffix(TUNED_SUFFIX) in baselines:
                find_baseline(name, entry, entry.config(options))
            else:
                error = unknown_name(f"{entry.name} policy", name, [*baselines, _ZOO, _ALL])
                raise ValueError(f"{error} (There is no run folder of that name either.)")
        chosen = {name: [name] for name in baselines} if runs == [_ALL] else {label: runs}
        for name, its_runs in chosen.items():
            if policies.setdefault(name, its_runs) != its_runs:
                raise ValueError(f"two policies are called {name!r}; label one with NAME=...")
    return policies, options


def _has_the_runs_options(entry: Entry, trained_on: Entry) -> bool:
    """A user's id keeps the options that define it, whatever another id's run was given."""
    if isinstance(entry, OwnEntry):
        return trained_on.env_id == entry.env_id
    is_plain = trained_on.simulator_class is trained_on.root.simulator_class
    return is_plain and trained_on.root.name in interfaces(entry)


def _split(text: str, separator: str) -> list[str]:
    """The parts between separators that are outside parentheses."""
    parts, depth = [""], 0
    for character in text:
        depth = max(depth + (character == "(") - (character == ")"), 0)
        if character == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


@dataclass
class _Loader:
    entry: Entry
    given: dict[str, Any]  # by --config and --set
    best: bool
    _traces_by_run: dict[Path, set[str]] = field(default_factory=dict)
    _options_by_run: dict[Path, dict[str, Any]] = field(default_factory=dict)

    def method(self, choice: str) -> tuple[str, list[Any]]:
        label, *rest = _split(choice, "=")
        listed = "=".join(rest)
        if not rest or os.path.lexists(choice):
            label, listed = choice, choice
        parts = [listed] if os.path.lexists(listed) else _split(listed, ",")
        if not label or not all(parts):
            raise ValueError(
                "--policy must be NAME, DIR, FILE.zip, MODULE:NAME, zoo or LABEL=DIR1,DIR2; "
                f"got {choice!r}"
            )
        sources = [source for part in parts for source in self._sources(part)]
        if len({os.path.realpath(source) for source in sources}) < len(sources):
            raise ValueError(f"--policy {choice!r} counts one run twice")
        loaded = [self._load(source) for source in sources]
        return label, [run for one in loaded for run in (one if isinstance(one, list) else [one])]

    def check_best_applies(self) -> None:
        if self.best and not self._traces_by_run:
            raise ValueError("--best chooses among a run folder's agents, but --policy names none")

    def saved_options(self) -> dict[str, Any]:
        """The runs' options. All play in one environment, so they must agree or be overridden."""
        merged: dict[str, Any] = {}
        configs = {run: self.entry.config(saved) for run, saved in self._options_by_run.items()}
        for run, saved in self._options_by_run.items():
            merged.update(saved)
            for other, other_config in configs.items():
                for name, value in configs[run]:
                    if name not in self.given and value != getattr(other_config, name):
                        raise ValueError(
                            f"{run} was trained with {name}={value!r} and {other} with "
                            f"{getattr(other_config, name)!r}; choose with --set {name}=..."
                        )
        return merged

    def warn_of_seen_traces(self, options: dict[str, Any]) -> None:
        """The split moves when files are added or its fraction changes."""
        from qoe_gym.traces.split import digests_in_use

        in_use = digests_in_use(self.entry.config(options)) if self._traces_by_run else set()
        for run, trained_on in self._traces_by_run.items():
            if seen := len(in_use & trained_on):
                message = f"{run} was trained on {seen} of these {len(in_use)} trace files."
                print(f"Warning: {message}", file=sys.stderr)

    def _traces_in(self, options: dict[str, Any]) -> Any:
        paths = with_absolute_paths({"traces": options.get("traces")})
        return dict(self.entry.config(paths))["traces"]

    def _sources(self, text: str) -> list[str | Path]:
        """A name stays text. A file gives itself, and a folder itself or the run folders in it."""
        path = Path(text).expanduser() if text.startswith("~/") else Path(text)
        known = [*baselines_of(self.entry, self.entry.config({})), _ZOO, _ALL]
        is_name = (path.name == text and path.suffix != ".zip") or is_reference(text)
        if text in known or (is_name and not os.path.exists(path)):  # noqa: PTH110 (any length)
            return [text]
        if path.is_file():
            return [path]
        if not path.is_dir():
            raise ValueError(f"no run folder at {path}, and no model either")
        if (path / RESULT_FILE).exists():
            return [tuned_policy(path)]
        if (path / _RUN_FILE).exists():
            return [path]
        folders = sorted(child for child in path.iterdir() if child.is_dir())
        runs: list[str | Path] = [child for child in folders if (child / _RUN_FILE).exists()]
        for child in folders if runs else ():
            if child not in runs:
                print(f"Warning: {child} has no {_RUN_FILE} and is left out.", file=sys.stderr)
        return runs or [path]

    def _load(self, source: str | Path) -> Any:
        if isinstance(source, str) and source != _ZOO:
            return load_reference(source) if is_reference(source) else source
        if isinstance(source, Path) and source.is_file():
            return load_model(source)
        from qoe_gym.agents.agent import load, read

        if isinstance(source, str):
            return read(self.entry.env_id)
        agent = load(source, best=True) if self.best else read(source)
        self._traces_by_run[source] = set(agent.description.get("trace_digests", ()))
        if _has_the_runs_options(self.entry, find(agent.env_id)):
            own = [*_NOT_INHERITED, *interfaces(self.entry)[self.entry.name]]
            saved = {name: value for name, value in agent.options.items() if name not in own}
            if saved.get("trace_split") == "train":
                saved["trace_split"] = "test"
            if "traces" in self.given and self._traces_in(self.given) != self._traces_in(saved):
                saved["trace_split"] = "all"  # Other traces than the run's are used whole.
            self._options_by_run[source] = saved
        return agent
