"""`qoe-gym list`."""

import shutil
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from qoe_gym.envs import registry


def list_environments(
    env: Annotated[str | None, typer.Argument(metavar="[ENV]", help="An environment id.")] = None,
) -> None:
    """List the environments, or one's options, baselines and their constants."""
    from qoe_gym.evaluation.tables import Table

    width = max(shutil.get_terminal_size((160, 24)).columns, 80)
    if env is None:
        rows = [[entry.env_id, entry.summary] for entry in registry.ENTRIES]
        print(Table(["environment", "what is decided"], rows, text_columns=2).to_text(width))
        return

    from qoe_gym.baselines.catalog import baselines_of

    entry = registry.find(env)
    config = entry.config({})
    fields = type(config).model_fields
    options = [[name, _as_setting(value), fields[name].description or ""] for name, value in config]
    known = baselines_of(entry, config)
    baselines = [
        [name, "paper" if baseline.from_paper else "ours", baseline.summary]
        for name, baseline in known.items()
    ]
    print(f"{entry.env_id}: {entry.summary}\n")
    print(Table(["option", "default", "meaning"], options, text_columns=3).to_text(width), "\n")
    print(Table(["baseline", "from", "what it does"], baselines, text_columns=3).to_text(width))
    if constants := _constant_rows(known):
        header = ["baseline", "constant", "default", "tuned", "valid", "meaning"]
        print('\nSet constants as in --policy "NAME(constant=value,...)".\n')
        print(Table(header, constants, text_columns=len(header)).to_text(width))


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
    return str(value)
