"""A table's cells as text and as numbers, each traceable to its line."""

import csv
import io
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from qoe_gym.kernels.arrays import Bools, Floats, Ints
from qoe_gym.options.text import excerpt, warn
from qoe_gym.traces.table.header import Header
from qoe_gym.traces.table.numbers import DoubtfulMarkError, Texts, decimal_mark, parse_numbers
from qoe_gym.traces.table.separators import SPACES, split_line
from qoe_gym.traces.trace import MAX_ROWS, Series, Trace


class Table:
    """Some columns of a table, counted from 0. Blank rows and comments are left out."""

    def __init__(self, header: Header, columns: Iterable[int]) -> None:
        file, layout = header.file, header.layout
        self.header, self.file, self.layout, self.options = header, file, layout, header.options
        self.notes = list(layout.notes)
        body = file.text[layout.first_offset :].rstrip(" \n")  # A tab may end an empty cell.
        n_lines = body.count("\n") + 1
        if n_lines > MAX_ROWS:
            raise file.damaged(f"has {n_lines:,} rows; the limit is {MAX_ROWS:,}")
        if any(mark in body for mark in "#%/"):
            body, n_comments = layout.comment.subn("", body)
            self.note("comment lines, skipped", n_comments)
        used = sorted(set(columns))
        self._texts = self._parse(body, sorted({*used, 0, layout.width - 1, layout.width}))
        self._lines = self._line_numbers(body, n_lines)
        blank = np.logical_and.reduce([texts == "" for texts in self._texts.values()])
        self.note("blank rows, skipped", int(blank.sum()))
        self.keep(~blank)
        self._check_widths(body)
        if layout.names:
            repeats = np.logical_and.reduce([self._texts[i] == layout.names[i] for i in used])
            self.note("repeats of the header, skipped", int(repeats.sum()))
            self.keep(~repeats)
        if not len(self):
            raise file.unusable("has column names but no rows")

    def __len__(self) -> int:
        return len(self._lines)

    def trace(self, series: Iterable[Series], quantity: str, format: str, units: str) -> Trace:
        """The trace of an SNR, CQI or throughput, with all that was noted on the way."""
        return Trace(
            series=tuple(series),
            quantity="throughput_bps" if quantity == "throughput" else "snr_db",
            format=format,
            units=units,
            notes=tuple(self.notes),
        )

    def note(self, what: str, count: int) -> None:
        if count:
            self.notes.append(f"{what}: {count:,}")

    def warn(self, doubt: str) -> None:
        warn(self.file.name, doubt, self.notes)

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            self._lines = self._lines[rows]
            self._texts = {column: texts[rows] for column, texts in self._texts.items()}

    def label(self, column: int) -> str:
        name = self.layout.names[column] if self.layout.names else ""
        return f"column {excerpt(name) if name else column + 1}"

    def texts(self, column: int) -> Texts:
        return self._texts[column]

    def refuse(self, column: int, wrong: Bools, reason: str) -> None:
        """Raise for the first cell that is wrong, if any."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = excerpt(self._texts[column][row])
            raise self.file.damaged(
                f"{cell} in {self.label(column)} {reason}", int(self._lines[row])
            )

    def numbers(self, column: int, *, allow_missing: bool = False) -> Floats:
        """The column's finite values, and NaN where a missing value is allowed."""
        decimal = self._decimal_mark(column)
        values = parse_numbers(self._texts[column], decimal)
        hint = " with decimal commas" if decimal == "," else ""
        wrong = np.isinf(values) if allow_missing else ~np.isfinite(values)
        self.refuse(column, wrong, f"is not a finite number{hint}")
        return values

    def _decimal_mark(self, column: int) -> str:
        layout, texts = self.layout, self._texts[column]
        try:
            return layout.decimal or decimal_mark(texts, layout.first_rows, layout.separator)
        except DoubtfulMarkError as doubt:
            raise self.file.unusable(
                f"{excerpt(doubt.args[0])} in {self.label(column)} may have decimals or thousands; "
                "set decimal to '.' or ','",
                int(self._lines[(texts == doubt.args[0]).argmax()]),
            ) from None

    def _parse(self, body: str, columns: list[int]) -> dict[int, Texts]:
        """One column past the last is read as well, to catch rows that are too long."""
        separator = self.layout.separator
        header = separator.join(map(str, range(self.layout.width + 1)))
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{header}\n{body}\n".encode()),
                sep=r"\s+" if separator == SPACES else separator,
                usecols=columns,
                dtype=object,
                index_col=False,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            row = re.search(r"EOF inside string starting at row (\d+)", str(error))
            if not row:
                raise self.file.damaged(f"is not a valid table: {error}") from None
            line = self.layout.first_line + int(row[1]) - 1
            raise self.file.damaged("a quotation mark is never closed", line) from None
        strip = np.frompyfunc(str.strip, 1, 1)
        return {column: strip(frame[str(column)].to_numpy()) for column in columns}

    def _line_numbers(self, body: str, n_lines: int) -> Ints:
        n_rows = len(self._texts[0])
        if n_rows == n_lines or '"' not in body:
            return self.layout.first_line + np.arange(n_rows)
        self.note("line breaks inside quoted cells", n_lines - n_rows)
        reader = csv.reader(
            body.split("\n"), delimiter=self.layout.separator, skipinitialspace=True
        )
        try:
            ends = [reader.line_num for _ in reader]
        except csv.Error:
            ends = []
        if len(ends) != n_rows:
            line = self.file.line_at(self.file.text.index('"', self.layout.first_offset))
            raise self.file.damaged("quotation marks from here on do not pair up", line)
        return self.layout.first_line + np.array([0, *ends[:-1]])

    def _check_widths(self, body: str) -> None:
        """A cell too many or too few would move numbers into the wrong column."""
        layout = self.layout
        ragged = self._texts[layout.width] != ""
        suspects = np.flatnonzero(self._texts[layout.width - 1] == "")
        if not len(suspects) and not ragged.any():
            return
        lines = body.split("\n")
        short = [
            row
            for row, index in zip(suspects, self._lines[suspects] - layout.first_line, strict=True)
            if layout.separator == SPACES or lines[index].count(layout.separator) < layout.width - 1
        ]
        if 2 * len(short) <= len(self):  # Some programs always leave out empty cells at the end.
            ragged[short] = True
        if ragged.any():
            line = int(self._lines[ragged.argmax()])
            text = lines[line - layout.first_line]
            n_cells = len(split_line(text[:100_000], layout.separator))
            raise self.file.damaged(
                f"the row has {n_cells} cells and the table {layout.width}: {excerpt(text)}", line
            )
