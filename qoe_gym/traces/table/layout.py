"""Finds a table's separator, header and first row from the top of the file."""

import csv
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from qoe_gym.core.text import TextFile, excerpt
from qoe_gym.traces.options import QUANTITIES, TraceOptions
from qoe_gym.traces.table.columns import plain, role_of

MAX_COLUMNS = 1000
MAX_LINE_LENGTH = 100_000
MAX_TITLE_LINES = 100

MISSING = frozenset(["", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"])
SPACES = " "  # As a separator: any run of spaces and tabs.

_SAMPLE_LINES = 200
_LINE = re.compile(r"^[^\S\n]*+[^\n]+", re.MULTILINE)
_NUMBER = re.compile(r"[-+−]?(?:\d++(?:[.,\xa0\u202f]\d++)*+\.?|[.,]\d++)(?:[eE][-+]?\d+)?")
_CLOCK = re.compile(r"\d:\d\d|\d_\d\d\.\d")
_DECIMAL_COMMA = re.compile(r"[-+−]?(?![1-9]\d{0,2},\d{3}$)[\d.\xa0\u202f]*,\d+(?:[eE][-+]?\d+)?")
_DECIMAL_POINT = re.compile(r"[-+−]?(?![1-9]\d{0,2}\.\d{3}$)\d*\.\d+")
_BROKEN_NUMBER = re.compile(r"(?i:nan|n/a|-?inf)|#[A-Z/0]+[!?]")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_NOT_A_TRACE = (
    "is not a trace: expected a table with a time column and an SNR, CQI or throughput column, "
    "a throughput log of one, two or six columns, or Sabre's network JSON"
)


class Layout(NamedTuple):
    separator: str
    names: list[str] | None  # with the unit appended, where a row of units gives one
    width: int
    first_line: int
    first_offset: int
    first_cells: list[str]
    has_decimal_commas: bool
    has_decimal_points: bool
    title: list[str]


class _Row(NamedTuple):
    offset: int
    text: str
    cells: list[str]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def find_layout(file: TextFile, options: TraceOptions) -> Layout:
    lines = _sample(file, options.skip_lines)
    separator = _separator([text for _, text in lines if not _is_comment(text)])
    rows = [_Row(offset, text, split_line(text, separator)) for offset, text in lines]
    rows = [row for row in rows if any(row.cells)]
    widths = Counter(_width(row.cells) for row in rows if _has_numbers(row))
    width = max(widths, key=lambda width: (widths[width], width), default=0)

    header = _known_header(rows, separator, width, options)
    if header is None:
        start = next((i for i, row in enumerate(rows) if _is_data(row, separator, width)), None)
        if start is None or start > MAX_TITLE_LINES or not _mostly_data(rows, start, width):
            raise file.unusable(_NOT_A_TRACE)
        if start and _is_other_header(rows[start - 1], separator, width):
            header = start - 1
    else:
        start = header + 1
    names = None
    if header is not None:
        names = _names(rows[header], separator)
        if start < len(rows) and _is_units_row(rows[start].cells):
            units = [unit.strip("()[]-") for unit in rows[start].cells] + [""] * len(names)
            names = [f"{a} ({b})" if b else a for a, b in zip(names, units, strict=False)]
            start += 1
        width = len(names)
    if start == len(rows):
        raise file.unusable("has column names but no rows")
    if width > MAX_COLUMNS:
        raise file.damaged(f"has {width:,} columns; the limit is {MAX_COLUMNS:,}")
    body = [cell for row in rows[start:] for cell in row.cells]
    return Layout(
        separator=separator,
        names=names,
        width=width,
        first_line=file.line_at(rows[start].offset),
        first_offset=rows[start].offset,
        first_cells=rows[start].cells,
        has_decimal_commas=any("," in cell and _DECIMAL_COMMA.fullmatch(cell) for cell in body),
        has_decimal_points=any(map(_DECIMAL_POINT.fullmatch, body)),
        title=[row.text for row in rows[: start if header is None else header]],
    )


def _sample(file: TextFile, skip_lines: int) -> list[tuple[int, str]]:
    """The offset and text of the first lines that are not blank."""
    start = 0
    for _ in range(skip_lines):
        start = file.text.find("\n", start) + 1 or len(file.text)
    lines, length = [], 0
    for match in islice(_LINE.finditer(file.text, start), _SAMPLE_LINES):
        if match.end() - match.start() > MAX_LINE_LENGTH:
            reason = f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
            raise file.unusable(reason, file.line_at(match.start()))
        lines.append((match.start(), match[0]))
        length += len(match[0])
        if length > 3 * MAX_LINE_LENGTH:
            break
    return lines


def _separator(lines: list[str]) -> str:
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
            clean = [row[: _width(row)] for row in table if _width(row) > 1]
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


def _is_comment(line: str) -> bool:
    return bool(re.match(r"\s*#+( |$)", line))


def _width(cells: list[str]) -> int:
    """The number of cells up to the last one that is filled."""
    return next((len(cells) - index for index, cell in enumerate(reversed(cells)) if cell), 0)


def _has_numbers(row: _Row) -> bool:
    return not _is_comment(row.text) and any(map(is_number, row.cells))


def _is_data(row: _Row, separator: str, width: int) -> bool:
    """Whether a row is data, even if damaged, and not a title such as "Run 5"."""
    if not _has_numbers(row):
        return width == 1 and bool(_BROKEN_NUMBER.fullmatch(row.text.strip()))
    filled = [cell for cell in row.cells if cell]
    if 2 * sum(map(is_number, filled)) > len(filled):
        return True
    first = row.cells[0]
    starts_with_word = first[:1].isalpha() and first.lower() not in (*MISSING, "inf", "infinity")
    is_wide = separator != SPACES and len(filled) > 2
    ends_with_number = starts_with_word and is_number(first.split()[-1])
    return _width(row.cells) == width and (is_wide or ends_with_number or not starts_with_word)


def _mostly_data(rows: list[_Row], start: int, width: int) -> bool:
    """Prose has numbers too, but not in most of its lines."""
    body = [row for row in rows[start:] if not _is_comment(row.text)]
    n_data = sum(_has_numbers(row) and _width(row.cells) == width for row in body)
    return 2 * n_data >= len(body) and n_data >= min(start + 1, 3)


def _names(row: _Row, separator: str) -> list[str]:
    text = re.sub(r"^\s*[#%]+ *(?=\w)", "", row.text)
    if separator == SPACES:
        text = re.sub(r" (?=[(\[])", "", text)  # "time (s)" is one name.
    return split_line(text, separator)


def _known_header(
    rows: list[_Row], separator: str, width: int, options: TraceOptions
) -> int | None:
    """The last row above the data that names a time column and a measured one."""
    named = {plain(str(options.column(role))): role for role in ("time", *QUANTITIES)}
    named.pop("none", None)
    header = None
    for index, row in enumerate(rows[: MAX_TITLE_LINES + 1]):
        if _has_numbers(row):
            if header is not None:
                break
            continue
        names = _names(row, separator)
        if len(names) > MAX_COLUMNS or (separator == SPACES and len(names) > width > 0):
            continue
        roles = {named.get(plain(name)) or role_of(name) for name in names}
        is_units_row = header is not None and _is_units_row(row.cells)
        if roles & {"time", "date"} and roles & set(QUANTITIES) and not is_units_row:
            header = index
    return header


def _is_other_header(row: _Row, separator: str, width: int) -> bool:
    """Whether the row above the data names its columns, though not in words that are known."""
    names = _names(row, separator)
    if _width(names) < width or any(map(is_number, names)):
        return False
    if separator != SPACES:
        return True
    if len(names) != width or width not in (1, 2, 6):
        return len(names) == width
    # These widths need no header, and only the words tell one from a title of as many words.
    is_identifier = width > 1 and re.search(r"[_(\[]", names[-1]) and re.search(r"[_(\[]", names[0])
    return bool(is_identifier) or role_of(names[0]) == "time" or role_of(names[-1]) in QUANTITIES


def _is_units_row(cells: list[str]) -> bool:
    has_value = any(is_number(cell) or _CLOCK.search(cell) for cell in cells)
    looks_like_unit = re.compile(r"[(\[].*[)\]]|m?s|sec|db|.*(bps|/s)|units?", re.IGNORECASE)
    return not has_value and any(looks_like_unit.fullmatch(cell) for cell in cells)


def describe_title(layout: Layout) -> list[str]:
    if not layout.title:
        return []
    return [f"lines above the table, skipped: {len(layout.title)}, from {excerpt(layout.title[0])}"]
