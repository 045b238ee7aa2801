"""Run a page's Python blocks, top to bottom, as one program."""

import re
import textwrap
from pathlib import Path
from typing import Any

_PYTHON_BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def run_code(page: Path) -> dict[str, Any]:
    """Returns the names that the program leaves."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    blocks = list(_PYTHON_BLOCK.finditer(text))
    if len(blocks) != text.count("```python"):
        raise ValueError(f"{page} has a Python block that is never closed")
    for block in blocks:
        # Blank lines in front make a traceback show the page's own line numbers.
        source = "\n" * text.count("\n", 0, block.start(2)) + textwrap.dedent(block[2])
        exec(compile(source, str(page), "exec"), names)
    return names
