"""`qoe-gym list`."""

import shutil
from collections.abc import Mapping
from typing import Annotated, Any

import typer
from gymnasium.envs.registration import parse_env_id

from qoe_gym.cli.own_ids import import_named
from qoe_gym.envs import registry

_ENV_HELP = "An environment id, MODULE:ID for your own, or MODULE: to list that module's ids too."


def list_environments(
    env: Annotated[str | None, typer.Argument(metavar="[ENV]", help=_ENV_HELP)] = None,
) -> None:
    """List the environments, or one's options, baselines and their constants."""
    from qoe_gym.evaluation.tables import Table

    width = max(shutil.get_terminal_size((160, 24)).columns, 80)
    if not (env := import_named(env or "")):
        header = ["environment", "what is decided", "older versions"]
        print(Table(header, _id_rows(), text_columns=3).to_text(width))
        return

    from qoe_gym.baselines.catalog import baselines_of

    entry = registry.find(env)
    config = entry.config({})
    fields = type(config).model_fields
    options = [[name, _as_setting(value), fields[name].description or ""] for name, value in config]
    known = baselines_of(entry, config)
    baselines = [
        [name, "yours" if one.is_own else "paper" if one.from_paper else "ours", one.summary]
        for name, one in known.items()
    ]
    print(f"{entry.env_id}: {entry.summary}\n")
    print(Table(["option", "default", "meaning"], options, text_columns=3).to_text(width), "\n")
    print(Table(["baseline", "from", "what it does"], baselines, text_columns=3).to_text(width))
    if constants := _constant_rows(known):
        header = ["baseline", "constant", "default", "tuned", "valid", "meaning"]
        print('\nSet constants as in --policy "NAME(constant=value,...)".\n')
        print(Table(header, constants, text_columns=len(header)).to_text(width))


def _id_rows() -> list[list[str]]:
    """A row for the newest version of each id."""
    families: dict[tuple[str | None, str], dict[int, registry.Entry]] = {}
    for entry in registry.entries():
        namespace, name, version = parse_env_id(entry.env_id)
        families.setdefault((namespace, name), {})[version or 0] = entry
    rows = []
    for versions in families.values():
        newest, *older = (versions[number] for number in sorted(versions, reverse=True))
        rows.append([newest.env_id, newest.summary, ", ".join(entry.env_id for entry in older)])
    return rows


def _constant_rows(known: Mapping[str, Any]) -> list[list[str]]:
    from qoe_gym.baselines.catalog import TUNED_SUFFIX

    rows = []
    for name, baseline in known.items():
        tuned = known.get(name + TUNED_SUFFIX)
        for key, constant in {} if name.endswith(TUNED_SUFFIX) else baseline.constants.items():
            values = [_as_setting(one.values[key]) if one else "" for one in (baseline, tuned)]
            rows.append([name, key, *values, constant.allowed, constant.meaning])
    return rows


def _as_setting(value: Any) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_setting, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_as_setting(item)}" for key, item in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:.10g}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return getattr(value, "__name__", str(value))
