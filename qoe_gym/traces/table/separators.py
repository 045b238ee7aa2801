"""What stands between a table's cells."""

import csv
import re
from collections import Counter

from qoe_gym.traces.table.numbers import is_number

SPACES = " "  # As a separator: any run of spaces and tabs.

_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def find_separator(lines: list[str]) -> str:
    """The first candidate that yields numbers in about as many lines as any other."""
    lines = lines[-40:]
    tables = {mark: [split_line(line, mark) for line in lines] for mark in ";\t|," + SPACES}
    n_numeric = {
        mark: sum((len(row) > 1 or mark == SPACES) and any(map(is_number, row)) for row in table)
        for mark, table in tables.items()
    }
    if not any(n_numeric.values()):
        return max(";\t|,", key="".join(lines).count)
    mark = next(mark for mark, count in n_numeric.items() if 2 * count > max(n_numeric.values()))
    if mark == "," and _has_only_decimal_commas(tables[SPACES]):
        return SPACES
    if mark == "\t":
        # Tabs that only line the columns up, or are mixed with spaces, count as spaces.
        def n_clean(table: list[list[str]]) -> int:
            clean = [row[: filled_width(row)] for row in table if filled_width(row) > 1]
            widths = Counter(len(row) for row in clean if all(map(_is_value, row)))
            return max(widths.values(), default=0)

        spaced = n_clean(tables[SPACES])
        if spaced > n_clean(tables[mark]) and spaced >= n_numeric[mark]:
            return SPACES
    return mark


def _has_only_decimal_commas(table: list[list[str]]) -> bool:
    """Whether lines split at spaces look like "0,5 4,25"."""
    rows = [row for row in table if any("," in cell for cell in row)]
    n_clean = sum(
        len(row) > 1 and all(re.fullmatch(r"[-+−]?\d+,\d+([eE][-+]?\d+)?|[^,]*", c) for c in row)
        for row in rows
    )
    return 2 * n_clean > len(rows)


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.upper() == "NOFIX"


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last one that is filled."""
    return next((len(cells) - index for index, cell in enumerate(reversed(cells)) if cell), 0)
