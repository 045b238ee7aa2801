"""Users' own policies on the command line: an SB3 `model.zip`, or `module:name`."""

import importlib
import inspect
import json
import re
import sys
import zipfile
from functools import reduce
from pathlib import Path
from typing import Any

_REFERENCE = re.compile(r"(?P<module>[\w.]+|.+\.py):(?P<name>[^\W\d][\w.]*)")
_MAX_DATA_BYTES = 2**28
# A saved model does not name its algorithm, but each has a setting that the later ones lack.
_ALGORITHMS = {
    "clip_range": "PPO", "target_entropy": "SAC", "policy_delay": "TD3",
    "exploration_fraction": "DQN", "normalize_advantage": "A2C",
}  # fmt: skip
_imported_files: set[Path] = set()


def is_reference(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None


def load_model(path: Path) -> Any:
    import stable_baselines3

    algorithm = getattr(stable_baselines3, _algorithm_of(path))
    print(
        f"Warning: loading {path} runs pickle, and so any code in it. Load only what you trust.",
        file=sys.stderr,
    )
    _search_first(Path.cwd())  # The model may refer to the user's own classes.
    try:
        with path.open("rb") as file:  # Given a path, SB3 would try other names too.
            return algorithm.load(file, device="cpu", custom_objects={"buffer_size": 1})
    except Exception as error:  # Unpickling can raise anything.
        raise ValueError(f"cannot load {path}: {type(error).__name__}: {error}") from error


def load_reference(text: str) -> Any:
    """What `module:name` names. A function without parameters is called to make the policy."""
    source, _, name = text.rpartition(":")
    module = import_source(source)
    try:
        found = reduce(getattr, name.split("."), module)
    except AttributeError:
        raise ValueError(f"{module.__file__} has no {name!r}") from None
    is_factory = inspect.isfunction(found) and not inspect.signature(found).parameters
    return found() if is_factory else found


def _algorithm_of(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("data") as member:
            data = json.loads(member.read(_MAX_DATA_BYTES))
        home = str(data["policy_class"].get("__module__"))
    except (zipfile.BadZipFile, KeyError, TypeError, AttributeError, ValueError):
        raise ValueError(
            f"{path} is neither a run folder nor a model that Stable-Baselines3 saved"
        ) from None
    algorithm = next((name for key, name in _ALGORITHMS.items() if key in data), None)
    if algorithm is None or home.startswith("sb3_contrib") or "cg_max_steps" in data:
        raise ValueError(
            f"{path} is not of one of Stable-Baselines3's own algorithms; "
            "load it in a module, and give --policy module:name"
        )
    return algorithm


def import_source(source: str) -> Any:
    """A module from the current folder or an installed one, or the file at a path."""
    is_path = source.endswith(".py")
    file = Path(source).expanduser().absolute() if is_path else Path.cwd() / f"{source}.py"
    name = file.stem if is_path else source
    if is_path and not file.is_file():
        raise ValueError(f"there is no file {source}")
    taken = Path(getattr(sys.modules.get(name), "__file__", None) or "")
    if taken in _imported_files and taken != file:
        del sys.modules[name]
    elif name in sys.modules and file.is_file() and taken != file:
        raise ValueError(f"{file.name} has the name of a module that is in use; rename it")
    _search_first(file.parent)
    try:
        module = importlib.import_module(name)
    except Exception as error:  # The user's code can raise anything.
        raise ValueError(
            f"cannot import {name} from {file.parent}: {type(error).__name__}: {error}"
        ) from error
    _imported_files.add(file)
    return module


def _search_first(folder: Path) -> None:
    """It stays on the path, because worker processes import from there too."""
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    importlib.invalidate_caches()
