"""What the searches found, as package data: `found/blind/<id>.json`, `found/tuned/<task>.json`."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qoe_gym.envs.registry import Entry
from qoe_gym.options.files import check_format_version, write_atomically

FORMAT_VERSION = 1
FOLDER = Path(__file__).parent / "found"
# Reported results use seeds from 0. A search confirms its winner on seeds that it has not seen.
FIRST_SEARCH_SEED = 2_000_000_000
FIRST_CONFIRMING_SEED = 2_100_000_000


def blind_file(entry: Entry) -> Path:
    return FOLDER / "blind" / f"{entry.name}.json"


def tuned_file(entry: Entry) -> Path:
    """The versions of an id are one task, so they share a file."""
    return FOLDER / "tuned" / f"{re.sub(r'-v[0-9]+$', '', entry.name)}.json"


def read(path: Path) -> dict[str, Any]:
    """A file's content without its version; nothing if that search has not been run."""
    if not path.exists():
        return {}
    try:
        content = json.loads(path.read_bytes())
        version = content.pop("version")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged ({error!r}); delete it and search again") from None
    check_format_version(version, FORMAT_VERSION, path)
    return content


def write(path: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps({"version": FORMAT_VERSION, **content}, indent=1, allow_nan=False)
    rows_on_one_line = re.sub(
        r"\[\n[-+.,e0-9\s]*\]", lambda row: json.dumps(json.loads(row[0])), text
    )
    write_atomically(path, rows_on_one_line + "\n")
