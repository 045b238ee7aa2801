"""Ids that a user names and that are registered elsewhere: in a module, or in a package."""

import warnings
from contextlib import suppress
from importlib import import_module

from qoe_gym.envs import registry

ENTRY_POINT_GROUP = "qoe_gym.plugins"


def resolve(env_id: str) -> registry.Entry:
    """Like `registry.find`, but it imports. Never give it an id that was read from a file."""
    if module := str(env_id).rpartition(":")[0]:
        try:
            import_module(module)
        except ModuleNotFoundError as error:
            raise ValueError(f"cannot import {module} for {env_id!r}: {error}") from None
    with suppress(ValueError):
        return registry.find(env_id)
    load_plugins()
    return registry.find(env_id)


def load_plugins() -> None:
    """Import the modules that installed packages declare. A broken one only warns."""
    from importlib.metadata import entry_points

    for point in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = point.load()
            if point.attr:
                loaded()
        except Exception as error:  # Another package's code can raise anything.
            message = f"the plug-in {point.name} ({point.value}) failed"
            warnings.warn(f"{message}: {type(error).__name__}: {error}", stacklevel=2)
