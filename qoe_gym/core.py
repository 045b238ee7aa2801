"""The modules of release 0.1's `qoe_gym.core`, by their old names. Saved SB3 models name them."""

import sys
from importlib import import_module

_MOVED = {
    "kernels": "arrays fast_math jit streams threads",
    "options": "config config_files files names text",
    "simulation": "codec direct drawing layout population score simulator slots subchannels",
}

__path__: list[str] = []
for _package, _names in _MOVED.items():
    for _name in _names.split():
        _module = import_module(f"qoe_gym.{_package}.{_name}")
        globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _module
