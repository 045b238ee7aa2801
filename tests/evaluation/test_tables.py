import csv
import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from qoe_gym.evaluation.tables import Table, one_line, to_csv


def test_csv_keeps_numbers_and_disarms_formulas():
    text = to_csv([{"name": "=1+1", "x": np.float64(-0.1)}, {"name": "a,b", "y": float("nan")}])
    assert list(csv.reader(io.StringIO(text))) == [
        ["name", "x", "y"],
        ["'=1+1", "-0.1", ""],
        ["a,b", "", ""],
    ]


@given(st.lists(st.sampled_from([*"a_*`|<>&\\[]()!~\n ", "[a](b)", "<b>", "&amp;", "_a_"])))
def test_a_markdown_parser_reads_a_cell_back_as_plain_text(pieces):
    cell = "".join(pieces)
    parser = MarkdownIt().enable(["table", "strikethrough"])
    tokens = parser.parse(Table(["h", "i"], [[cell, "1"]]).to_markdown())
    cells = [token.children for token in tokens if token.type == "inline"]
    assert len(cells) == 4
    assert {child.type for child in cells[2]} <= {"text"}
    assert "".join(child.content for child in cells[2]) == one_line(cell).strip()


def test_latex_escapes_commands():
    latex = Table(["name"], [[r"[a] 50% \input{x}_1"]]).to_latex()
    assert r"{[}a] 50\% \textbackslash{}input\{x\}\_1 \\" in latex


def test_terminal_text_has_no_markup_or_control_codes():
    text = Table(["name"], [["[red]a[/b]\x1b[2J"]]).to_text()
    assert text.splitlines()[-1] == "[red]a[/b] [2J"
