"""Gymnasium environments for wireless scheduling by quality of experience."""

from importlib import import_module
from types import ModuleType

from qoe_gym._checkout import extra_package_path
from qoe_gym.envs.registration import register
from qoe_gym.envs.registry import ENTRIES, register_all

__all__ = ["register"]
__version__ = "0.1.0"

_SUBPACKAGES = ("agents", "baselines", "extending", "mos", "traces", "wrappers")

__path__.extend(extra_package_path())
register_all()


def __getattr__(name: str) -> ModuleType:
    """Subpackages load on first use, so that `import qoe_gym` stays light."""
    if name in {*_SUBPACKAGES, *(entry.system for entry in ENTRIES)}:
        return import_module(f"qoe_gym.{name}")
    raise AttributeError(f"module 'qoe_gym' has no attribute {name!r}")
