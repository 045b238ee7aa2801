"""Where a table is in its file: separator, header, comments and first row."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

from qoe_gym.options.text import TextFile, excerpt
from qoe_gym.traces.options import QUANTITIES, TraceOptions
from qoe_gym.traces.table.names import plain, role_of, with_unit
from qoe_gym.traces.table.numbers import MISSING, SPREADSHEET_ERROR, is_broken_number, is_number
from qoe_gym.traces.table.separators import SPACES, filled_width, find_separator, split_line

MAX_COLUMNS = 1000
MAX_LINE_LENGTH = 100_000
MAX_TITLE_LINES = 100

_SAMPLE_LINES = 200
_LINE = re.compile(r"^[^\S\n]*+[^\n]+", re.MULTILINE)
_CLOCK = re.compile(r"\d:\d\d|\d_\d\d\.\d")
# Not a spreadsheet's #REF!, nor the #### of a cell that is too narrow.
_COMMENT = re.compile(rf"^[ \t]*+(?:%|//|(?!{SPREADSHEET_ERROR}|##++[,;\t|])#).*$", re.MULTILINE)
# Where cells start with a hash, as users' names may, a comment has a space or no separator.
_SPACED_COMMENT = re.compile(r"^[ \t]*+(?:[#%]++ .*|#[^,;|\s]*+)$", re.MULTILINE)
_NOT_A_TRACE = (
    "is not a trace: expected a table with a time column and an SNR, CQI or throughput column, "
    "a throughput log of one, two or six columns, iperf3's output or Sabre's network JSON"
)


@dataclass(frozen=True)
class BareRows(TextFile):
    """Rows that we wrote ourselves, with commas and decimal points: there is nothing to find."""

    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class Layout(NamedTuple):
    separator: str
    names: list[str]  # if any; with the unit appended, where a row of units gives one
    width: int
    first_line: int
    first_offset: int
    first_rows: list[list[str]]
    decimal: str | None  # if it is given
    notes: tuple[str, ...]
    comment: re.Pattern[str] = _COMMENT
    marker: str = ""  # the % or # in front of the header


class _Row(NamedTuple):
    offset: int
    text: str
    cells: list[str]
    is_comment: bool


def find_layout(file: TextFile, options: TraceOptions) -> Layout:
    if isinstance(file, BareRows):
        first = split_line(file.text[: file.text.index("\n")], ",")
        names = list(file.names)
        return Layout(",", names, len(first), 1, 0, [first], ".", file.notes, _SPACED_COMMENT)
    lines = _sample(file, options.skip_lines)
    comment = _comment_rule([text for _, text in lines], options)
    separator = find_separator([text for _, text in lines if not comment.match(text)])
    rows = [
        _Row(at, text, split_line(text, separator), bool(comment.match(text))) for at, text in lines
    ]
    rows = [row for row in rows if any(row.cells)]
    widths = Counter(filled_width(row.cells) for row in rows if _has_numbers(row))
    width = max(widths, key=lambda width: (widths[width], width), default=0)

    header = _known_header(rows, separator, width, options)
    if header is None:
        start = next((i for i, row in enumerate(rows) if _is_data(row, separator, width)), None)
        if start is None or start > MAX_TITLE_LINES or not _mostly_data(rows, start, width):
            raise file.unusable(_NOT_A_TRACE)
        header = _other_header(rows[:start], separator, width)
    else:
        start = header + 1
    names = []
    if header is not None:
        names = _names(rows[header], separator)
        if start < len(rows) and _is_units_row(rows[start].cells):
            units = [unit.strip("()[]-") for unit in rows[start].cells] + [""] * len(names)
            names = list(map(with_unit, names, units))
            start += 1
        width = len(names)
    while start < len(rows) and rows[start].is_comment:
        start += 1
    if start == len(rows):
        raise file.unusable("has column names but no rows")
    if header is not None and _is_prose(rows[start:], width):
        raise file.unusable(_NOT_A_TRACE)
    if width > MAX_COLUMNS:
        raise file.damaged(f"has {width:,} columns; the limit is {MAX_COLUMNS:,}")
    title = rows[: start if header is None else header]
    skipped = f"lines above the table, skipped: {len(title)}, from "
    return Layout(
        separator=separator,
        names=names,
        width=width,
        first_line=file.line_at(rows[start].offset),
        first_offset=rows[start].offset,
        first_rows=[row.cells for row in rows[start:] if not row.is_comment],
        decimal=options.decimal,
        notes=(skipped + excerpt(title[0].text),) if title else (),
        comment=comment,
        marker="" if header is None else _marker(rows[header].text),
    )


def _marker(line: str) -> str:
    mark = line.lstrip(' \t"')[:1]
    return mark if mark in "#%" else ""


def _comment_rule(lines: list[str], options: TraceOptions) -> re.Pattern[str]:
    """A hash starts a comment, unless the first column holds names such as #1."""
    plain_lines = [line for line in lines if not _COMMENT.match(line)]
    first_names = {
        plain(re.split(r"[,;|\s]", line.lstrip("#% "))[0]) for line in lines[:MAX_TITLE_LINES]
    }
    starts_with_user = options.user_column == 1 or plain(str(options.user_column)) in first_names
    starts_with_user |= any(role_of(name) in ("user", "session") for name in first_names)
    has_rows = any(char.isdigit() for line in plain_lines[1:] or plain_lines for char in line)
    has_hashed_names = any(re.match(r"\s*#\d", line) for line in lines)
    return _SPACED_COMMENT if has_hashed_names and (starts_with_user or not has_rows) else _COMMENT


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


def _has_numbers(row: _Row) -> bool:
    return not row.is_comment and any(map(is_number, row.cells))


def _is_data(row: _Row, separator: str, width: int) -> bool:
    """Whether a row is data, even if damaged, and not a title such as "Run 5"."""
    if not _has_numbers(row):
        return width == 1 and is_broken_number(row.text.strip())
    filled = [cell for cell in row.cells if cell]
    if 2 * sum(map(is_number, filled)) > len(filled):
        return True
    first = row.cells[0]
    starts_with_word = first[:1].isalpha() and first.lower() not in (*MISSING, "inf", "infinity")
    is_wide = separator != SPACES and len(filled) > 2
    ends_with_number = starts_with_word and is_number(first.split()[-1])
    return filled_width(row.cells) == width and (
        is_wide or ends_with_number or not starts_with_word
    )


def _mostly_data(rows: list[_Row], start: int, width: int) -> bool:
    """Prose has numbers too, but not in most of its lines."""
    body = [row for row in rows[start:] if not row.is_comment]
    n_data = sum(_has_numbers(row) and filled_width(row.cells) == width for row in body)
    n_titles = sum(not row.is_comment for row in rows[:start])
    return 2 * n_data >= len(body) and n_data >= min(n_titles + 1, 3)


def _is_prose(rows: list[_Row], width: int) -> bool:
    """A sentence may say "time" and "throughput", but ragged words follow it."""
    body = [row.cells for row in rows if not row.is_comment]
    cells = [cell for row in body for cell in row if cell]
    is_ragged = 2 * sum(len(row) == width for row in body) < len(body)
    return is_ragged and 2 * sum(any(map(str.isalpha, cell)) for cell in cells) > len(cells)


def _names(row: _Row, separator: str) -> list[str]:
    text = re.sub(r"^\s*[#%]+ *(?=\w)", "", row.text)
    if separator == SPACES:
        text = re.sub(r" (?=[(\[])", "", text)  # "time (s)" is one name.
    return split_line(text, separator)


def _known_header(
    rows: list[_Row], separator: str, width: int, options: TraceOptions
) -> int | None:
    """The last row above the data that names a measured column, and a time or a user."""
    named = {plain(str(options.column(role))): role for role in ("time", "user", *QUANTITIES)}
    named.pop("none", None)
    header = None
    for index, row in enumerate(rows[: MAX_TITLE_LINES + 1]):
        if _has_numbers(row):
            if header is not None:
                break
            continue
        if row.is_comment and header is not None and not rows[header].is_comment:
            continue
        names = _names(row, separator)
        if len(names) > MAX_COLUMNS or (separator == SPACES and len(names) > width > 0):
            continue
        roles = {named.get(plain(name)) or role_of(name) for name in names}
        is_units_row = header is not None and _is_units_row(row.cells)
        has_key = roles & {"time", "date"} or (roles & {"user", "session"} and len(names) == width)
        if has_key and roles & set(QUANTITIES) and not is_units_row:
            header = index
    return header


def _other_header(above: list[_Row], separator: str, width: int) -> int | None:
    """The row above the data, or above the comments that precede it, if it has names."""
    comments = list(takewhile(lambda index: above[index].is_comment, range(len(above))[::-1]))
    for index in [len(above) - len(comments) - 1, *comments]:
        if index >= 0 and _is_other_header(above[index], separator, width):
            return index
    return None


def _is_other_header(row: _Row, separator: str, width: int) -> bool:
    """Whether the row above the data names its columns, though not in words that are known."""
    names = _names(row, separator)
    if filled_width(names) < width or any(map(is_number, names)):
        return False
    if separator != SPACES and not row.is_comment:
        return True
    if separator != SPACES and width not in (1, 2, 6):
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
