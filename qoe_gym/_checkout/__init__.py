"""Find `qoe_gym.baselines` and `qoe_gym.agents` when Python starts inside a checkout.

There the two folders sit beside the package, and only an install moves them into it. This folder
then joins the package's path, and its two modules replace themselves by the real packages.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

_HERE = Path(__file__).parent


def extra_package_path() -> list[str]:
    return [] if (_HERE.parent / "baselines").is_dir() else [str(_HERE)]


def load_sibling(name: str) -> None:
    if name.count(".") > 1:  # A tool that imports every module has come by this folder.
        return
    spec = PathFinder.find_spec(name, [str(_HERE.parent.parent)])
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
