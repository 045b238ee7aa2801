"""What `--policy` names, and the options that saved runs bring with them."""

import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qoe_gym.baselines.catalog import baselines_of
from qoe_gym.cli.options import environment_options, given_options
from qoe_gym.core.files import with_absolute_paths
from qoe_gym.core.names import unknown_name
from qoe_gym.envs.registry import Entry

_ZOO, _ALL = "zoo", "all"
_RUN_FILE = "config.yaml"
# Each policy has its own action mode, and a centred reward would shift every score.
_NOT_INHERITED = ("action_mode", "centered_reward")


def choose(
    entry: Entry, choices: list[str], config: Path | None, settings: list[str] | None
) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """The runs (agents or baselines' names) under each label, and the environment's options."""
    given = given_options(entry.env_id, config, settings)
    loader = _Loader(entry, given)
    methods = [loader.method(choice) for choice in choices or [_ALL]]
    options = environment_options(entry.env_id, config, settings, loader.saved_options())
    loader.warn_of_seen_traces(options)
    baselines = list(baselines_of(entry, entry.config(options)))

    policies: dict[str, list[Any]] = {}
    for label, runs in methods:
        for name in runs:
            if isinstance(name, str) and name not in baselines and (label, runs) != (_ALL, [_ALL]):
                error = unknown_name(f"{entry.name} policy", name, [*baselines, _ZOO, _ALL])
                raise ValueError(f"{error} (There is no run folder of that name either.)")
        chosen = {name: [name] for name in baselines} if runs == [_ALL] else {label: runs}
        for name, its_runs in chosen.items():
            if policies.setdefault(name, its_runs) != its_runs:
                raise ValueError(f"two policies are called {name!r}; label one with NAME=...")
    return policies, options


@dataclass
class _Loader:
    entry: Entry
    given: dict[str, Any]  # by --config and --set
    _traces_by_run: dict[Path, set[str]] = field(default_factory=dict)
    _options_by_run: dict[Path, dict[str, Any]] = field(default_factory=dict)

    def method(self, choice: str) -> tuple[str, list[Any]]:
        label, equals, listed = choice.partition("=")
        if not equals or os.path.lexists(choice):
            label, listed = choice, choice
        parts = [listed] if os.path.lexists(listed) else listed.split(",")
        if not label or not all(parts):
            raise ValueError(f"--policy must be NAME, DIR, zoo or LABEL=DIR1,DIR2; got {choice!r}")
        sources = [source for part in parts for source in self._sources(part)]
        if len({os.path.realpath(source) for source in sources}) < len(sources):
            raise ValueError(f"--policy {choice!r} counts one run twice")
        return label, [self._load(source) for source in sources]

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
        """A name stays text. A folder gives itself, or the run folders in it."""
        path = Path(text).expanduser() if text.startswith("~/") else Path(text)
        known = [*baselines_of(self.entry, self.entry.config({})), _ZOO, _ALL]
        if text in known or (path.name == text and not path.exists()):
            return [text]
        if not path.is_dir():
            raise ValueError(f"no run folder at {path}")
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
            return source
        from qoe_gym.agents.agent import read

        if isinstance(source, str):
            return read(self.entry.env_id)
        agent = read(source)
        self._traces_by_run[source] = set(agent.description.get("trace_digests", ()))
        if agent.env_id == self.entry.env_id:
            saved = {
                name: value for name, value in agent.options.items() if name not in _NOT_INHERITED
            }
            if saved.get("trace_split") == "train":
                saved["trace_split"] = "test"
            if "traces" in self.given and self._traces_in(self.given) != self._traces_in(saved):
                saved["trace_split"] = "all"  # Other traces than the run's are used whole.
            self._options_by_run[source] = saved
        return agent
