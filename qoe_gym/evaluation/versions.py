"""The versions of an id are one task. They differ in the options of the learner's interface."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from qoe_gym.envs import registry
from qoe_gym.envs.registry import Entry

# Versions may differ in it too, but it decides which channels an episode has.
_OF_THE_TASK = "episode_length"


@cache
def interfaces(entry: Entry) -> dict[str, dict[str, Any]]:
    """For each version of `entry`, its defaults of the options in which the versions differ."""
    defaults = {
        other.name: dict(other.config({}))
        for other in registry.ENTRIES
        if _task(other) == _task(entry)
    }
    own = defaults.setdefault(entry.name, dict(entry.config({})))
    differing = [
        name
        for name in own
        if name != _OF_THE_TASK and any(values[name] != own[name] for values in defaults.values())
    ]
    return {
        version: {name: values[name] for name in differing} for version, values in defaults.items()
    }


def interface_of(entry: Entry, trained_on: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that give `entry` the interface that the id `trained_on` had under `options`."""
    source = registry.find(trained_on)
    if source.simulator_class.config_class is not entry.simulator_class.config_class:
        return {}
    trained = {**dict(source.config({})), **options}
    return {name: trained[name] for name in interfaces(entry)[entry.name]}


def played_as(entry: Entry, asked: Mapping[str, Any], played: Mapping[str, Any]) -> str | None:
    """The version, or the options, by which the interface of `played` is not that of `asked`."""
    usual, used = (interface_of(entry, entry.name, options) for options in (asked, played))
    if usual == used:
        return None
    changed = ", ".join(f"{name}={value!r}" for name, value in used.items() if value != usual[name])
    return next((name for name, values in interfaces(entry).items() if values == used), changed)


def _task(entry: Entry) -> tuple[str, str, str]:
    return entry.name.rpartition("-v")[0], entry.system, entry.simulator
