"""One table as terminal text, CSV, Markdown or LaTeX. In each of them, text stays text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table as RichTable
from rich.text import Text

from qoe_gym.evaluation.latex import latex_text

# An underscore inside a word, and brackets that no address follows, mark nothing up.
_MARKDOWN = re.compile(r"[\\`*|<>&~$]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])")
_UNLIMITED_WIDTH = 100_000
_GAP = 2


@dataclass(frozen=True)
class Table:
    """Cells that are already formatted. Columns after the first `text_columns` align right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1

    def to_text(self, width: int = _UNLIMITED_WIDTH) -> str:
        table = RichTable(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
        )
        columns = zip(self.header, self._right_aligned(), self._widths(width), strict=True)
        for name, right, cells in columns:
            justify: JustifyMethod = "right" if right else "left"
            table.add_column(Text(name), justify=justify, overflow="fold", width=cells)
        for row in self.rows:
            table.add_row(*(Text(one_line(cell)) for cell in row))
        buffer = io.StringIO()
        console = Console(
            file=buffer, width=_UNLIMITED_WIDTH, color_system=None, force_jupyter=False
        )
        console.print(table)
        # ASCII rules survive any terminal's encoding.
        return "\n".join(line.rstrip() for line in buffer.getvalue().replace("─", "-").splitlines())

    def _widths(self, width: int) -> list[int]:
        """Narrows the widest columns to fit, but splits no word: users copy ids and options."""
        columns = [
            list(map(one_line, cells)) for cells in zip(self.header, *self.rows, strict=True)
        ]
        widths = [max(1, *map(cell_len, cells)) for cells in columns]
        floors = [max(map(cell_len, " ".join(cells).split()), default=1) for cells in columns]
        for _ in range(sum(widths) + _GAP * (len(widths) - 1) - width):
            if loose := [index for index, floor in enumerate(floors) if widths[index] > floor]:
                widths[max(loose, key=widths.__getitem__)] -= 1
        return widths

    def to_markdown(self) -> str:
        rule = ["---:" if right else "---" for right in self._right_aligned()]
        lines = [[markdown_text(cell) for cell in row] for row in (self.header, *self.rows)]
        lines.insert(1, rule)
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def to_latex(self) -> str:
        """A `tabular` that needs no package."""
        columns = "".join("r" if right else "l" for right in self._right_aligned())
        header, *rows = (
            " & ".join(latex_text(one_line(cell)) for cell in row) + r" \\"
            for row in (self.header, *self.rows)
        )
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows]
        return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])

    def _right_aligned(self) -> list[bool]:
        return [index >= self.text_columns for index in range(len(self.header))]


def to_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Rows at full precision. A missing key, None or NaN gives an empty cell."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(row.get(column)) for column in columns] for row in rows)
    return buffer.getvalue()


def one_line(text: str) -> str:
    """`text` with line breaks and terminal control codes made harmless."""
    return "".join(
        " " if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") else character
        for character in text
    )


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float) and math.isnan(value):
        return None
    if not isinstance(value, str):
        return value
    text = one_line(value)
    # A spreadsheet would run it as a formula.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
