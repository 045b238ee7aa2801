"""The site, built by `make docs`. It loads nothing from the network."""

import re
from typing import Any

from docutils import nodes

project = "qoe_gym"
html_title = "qoe_gym"
extensions = ["myst_parser", "sphinx_copybutton"]

myst_heading_anchors = 4  # GitHub's anchors, so that one link works in both places
smartquotes = False  # They would join the two hyphens of a flag.
highlight_language = "text"
nitpicky = True

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
html_use_index = False


def _add_navigation(app: Any, page: str, source: list[str]) -> None:
    """The sidebar follows index.md: each heading, and the pages that its table links to."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        heading, *lines = section.splitlines()
        rows = "\n".join(line for line in lines if line.startswith("|"))
        if links := re.findall(r"\[([^]]+)\]\(([\w-]+)\.md\)", rows):
            entries = "".join(f"{title} <{name}>\n" for title, name in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}```\n"


def _mark_wordy_tables(app: Any, document: nodes.document) -> None:
    """On a phone, site.css stacks the rows of the tables that end in a sentence."""
    for table in document.findall(nodes.table):
        header, *rows = table.findall(nodes.row)
        longest = max((len(row[-1].astext()) for row in rows), default=0)
        if len(header) > 2 and (longest > 45 or header[-1].astext() in ("meaning", "observation")):
            table["classes"].append("stacked")


def setup(app: Any) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("doctree-read", _mark_wordy_tables)
