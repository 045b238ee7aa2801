"""Find a page's generated blocks, and fill each from its opening comment."""

import re
from collections.abc import Callable
from pathlib import Path

from docs.generate import api, baselines, options, spaces
from qoe_gym.options.names import unknown_name

PAGES = sorted(Path(__file__).parent.parent.glob("*.md"))

_OPENING = re.compile(r"^<!-- generated: (.+) -->\n", re.MULTILINE)
_CLOSING = re.compile(r"^<!-- /generated -->$", re.MULTILINE)
_WRITERS: dict[str, Callable[[list[str]], str]] = {
    "spaces": spaces.sizes,
    "actions": spaces.actions,
    "features": spaces.features,
    "block-features": spaces.block_features,
    "options": options.own,
    "shared-options": options.shared,
    "version-options": options.versions,
    "fields": options.fields,
    "baselines": baselines.tables,
    "api": api.reference,
}


def filled(text: str) -> str:
    """A page's text, with every block written anew."""
    parts = _OPENING.split(text)
    page = parts[0]
    for request, rest in zip(parts[1::2], parts[2::2], strict=True):
        if (closing := _CLOSING.search(rest)) is None:
            raise ValueError(f"the block {request!r} is never closed")
        kind, *words = request.split()
        if kind not in _WRITERS:
            raise unknown_name("kind of block", kind, _WRITERS)
        page += f"<!-- generated: {request} -->\n{_WRITERS[kind](words)}\n\n"
        page += rest[closing.start() :]
    return page
