"""Find `qoe_gym.baselines` and `qoe_gym.agents` when Python starts inside a checkout.

There the two folders sit beside the package, and only an install moves them into it.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_ROOT = Path(__file__).parent.parent


class _SiblingFinder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in ("qoe_gym.baselines", "qoe_gym.agents"):
            return PathFinder.find_spec(name, [str(_ROOT)])
        return None


def find_sibling_packages() -> None:
    if not (_ROOT / "qoe_gym" / "baselines").is_dir():
        sys.meta_path.append(_SiblingFinder)
