"""The versions of an id are one task. They differ in the options of the learner's interface."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from qoe_gym.envs import registry
from qoe_gym.envs.registry import Entry

# Versions may differ in it too, but it decides which channels an episode has.
_OF_THE_TASK = "episode_length"


def interfaces(entry: Entry) -> dict[str, dict[str, Any]]:
    """For each version of `entry`, its defaults of the options in which the versions differ.

    A user's id is one more version of its base.
    """
    versions = _versions(_task(entry.root))
    if entry.name in versions:
        return versions
    own = dict(entry.config({}))
    return {**versions, entry.name: {name: own[name] for name in versions.get(entry.root.name, ())}}


@cache
def _versions(task: tuple[str, str, str]) -> dict[str, dict[str, Any]]:
    defaults = {one.name: dict(one.config({})) for one in registry.ENTRIES if _task(one) == task}
    first = next(iter(defaults.values()), {})
    differing = [
        name
        for name, value in first.items()
        if name != _OF_THE_TASK and any(values[name] != value for values in defaults.values())
    ]
    return {
        version: {name: values[name] for name in differing} for version, values in defaults.items()
    }


def interface_of(entry: Entry, trained_on: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that give `entry` the interface that the id `trained_on` had under `options`."""
    source = registry.find(trained_on)
    if source.root.simulator_class.config_class is not entry.root.simulator_class.config_class:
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
