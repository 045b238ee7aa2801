"""Arguments that several commands share, and the environment options that they give."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from qoe_gym.envs import registry
from qoe_gym.options.files import check_format_version

RUN_FORMAT_VERSION = 1

EnvArgument = Annotated[
    str, typer.Argument(metavar="ENV", help="An environment id, such as OFDM-v1, or MODULE:ID.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="An environment option; may be repeated."),
]
ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="Options in TOML or YAML, or a run's config.yaml."
    ),
]
BestOption = Annotated[
    bool, typer.Option("--best", help="Take each run's best agent on validation, not its last.")
]
JobsOption = Annotated[
    int, typer.Option("--jobs", metavar="N", help="Processes on this machine; -1 for one a core.")
]
RayOption = Annotated[
    str | None,
    typer.Option("--ray", metavar="ADDRESS", help="Run on Ray: host:port, auto or local."),
]


def environment_options(
    env_id: str,
    config: Path | None,
    settings: list[str] | None,
    defaults: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """`defaults`, then the file, then the settings. The result is valid for the environment."""
    options = given_options(env_id, config, settings, defaults)
    registry.find(env_id).config(options)
    return options


def given_options(
    env_id: str,
    config: Path | None,
    settings: list[str] | None,
    defaults: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Like `environment_options`, without validation."""
    from qoe_gym.options.config_files import apply_settings

    in_file = {} if config is None else _file_options(registry.find(env_id), config)
    return apply_settings({**(defaults or {}), **in_file}, settings or [])


def _file_options(entry: registry.Entry, path: Path) -> dict[str, Any]:
    from qoe_gym.options.config_files import read_config

    content = read_config(path / "config.yaml" if path.is_dir() else path)
    if "format_version" not in content:
        return content
    check_format_version(content["format_version"], RUN_FORMAT_VERSION, path)
    if not isinstance(content.get("options"), dict):
        raise ValueError(f"{path} has a format_version, like a run's file, but no `options`")
    saved_for = str(content.get("env", entry.name))
    if saved_for not in (entry.name, entry.env_id):
        raise ValueError(f"{path} holds the options of {saved_for}, not of {entry.env_id}")
    options = dict(content["options"])
    if not options.get("traces"):  # Then the split was nobody's choice.
        options.pop("trace_split", None)
    return options


def listed_values(text: str, flag: str) -> tuple[str, list[str], list[Any]]:
    """The key of `KEY=A,B,...`, and its values as text and as `--set` reads them."""
    from qoe_gym.options.config_files import parse_setting

    key, equals, listed = (part.strip() for part in text.partition("="))
    texts, depth = [""], 0
    for token in re.findall(r"""(?<![^,\[{:\s])(?:"[^"]*"|'[^']*')|.""", listed, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            texts.append("")
        else:
            texts[-1] += token
    if not (key and equals and all(map(str.strip, texts))):
        raise ValueError(f"{flag} takes KEY=A,B,..., such as n_users=4,8,12; got {text!r}")
    return key, texts, [parse_setting(f"{key.rpartition('.')[2]}={one}")[1] for one in texts]


def check_writable(folder: Path) -> None:
    """Fail now, not after the work, if `folder` cannot be made or written."""
    from qoe_gym.evaluation import folders

    folders.check_writable(folder)
