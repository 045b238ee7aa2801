"""What the tables share: their arguments, and how values and several ids are shown."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import yaml

from qoe_gym.envs import registry
from qoe_gym.envs.registry import Entry


def split_settings(words: Iterable[str]) -> tuple[list[str], dict[str, Any]]:
    """The plain words, and those of the form `KEY=VALUE` as options."""
    pairs = [word.partition("=") for word in words]
    settings = {key: yaml.safe_load(value) for key, equals, value in pairs if equals}
    return [word for word, equals, _ in pairs if not equals], settings


def ids_of(words: Iterable[str]) -> tuple[dict[str, Entry], dict[str, Any]]:
    """Each id under a short label, such as `Mobile` beside `OFDM-v1`, and the options given."""
    names, settings = split_settings(words)
    tasks = [name.rpartition("-v")[0] for name in names]
    labels = [task.removeprefix(tasks[0]).lstrip("-") or task for task in tasks]
    if len(set(labels)) < len(labels):
        labels = names
    return dict(zip(labels, map(registry.find, names), strict=True)), settings


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def literal(value: Any) -> str:
    """A value as Python, with floats to five digits and large ones in engineering notation."""
    if isinstance(value, tuple | list):
        return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, str):
        return f'"{value}"'
    if not isinstance(value, float):
        return repr(value)
    if abs(value) >= 1e4:
        power = (len(str(int(abs(value)))) - 1) // 3 * 3
        return f"{value / 10**power:.5g}e{power}"
    return re.sub(r"e-0", "e-", f"{value:.5g}")


def by_id(values: Mapping[str, Any]) -> str:
    """The first id's value, then those of the ids that differ from it."""
    first, *_ = values.values()
    others = [f"; {label}: `{literal(one)}`" for label, one in values.items() if one != first]
    return f"`{literal(first)}`" + "".join(others)


def where(having: Iterable[str], labels: Iterable[str]) -> str:
    """A sentence for something that only some of the ids have."""
    having = list(having)
    lacking = [label for label in labels if label not in having]
    if not lacking:
        return ""
    if len(having) <= len(lacking):
        return f" *{' and '.join(having)} only.*"
    return f" *Not in {' or '.join(lacking)}.*"
