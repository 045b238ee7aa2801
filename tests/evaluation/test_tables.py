import csv
import io
import shutil
import subprocess

import numpy as np
import pytest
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


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("α λ Σ Α µs", r"$\alpha$ $\lambda$ $\Sigma$ A $\mu$s"),
        ("ilp† −1", r"ilp$\dagger$ $-$1"),
        ("-0.5 [-1.0, +2.0]", "$-$0.5 {[}$-$1.0, +2.0]"),
        ("max-min-v0 run-1 --x", "max-min-v0 run-1 -{}-x"),
        ("Mu\u0308ller é x² 中", r"M\"{u}ller \'{e} x\textsuperscript{2} {[}U+4E2D]"),
    ],
)
def test_latex_spells_out_what_is_not_ascii(text, latex):
    assert Table([text], []).to_latex().splitlines()[2] == latex + r" \\"


@given(st.text())
def test_latex_is_ascii(text):
    assert Table([text], [[text]]).to_latex().isascii()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_a_label_holds(tmp_path):
    points = [*range(0x530), *range(0x1E00, 0x2700), 0x4E2D, 0xFB01, 0x1D6FC, 0x1F600]
    rows = [[chr(point), f"a{chr(point)}1"] for point in points]
    tables = [Table(["[a]", "*"], rows[at : at + 40]) for at in range(0, len(rows), 40)]
    body = "\n".join(table.to_latex() for table in tables)
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1000:]
    assert "Missing character" not in (tmp_path / "paper.log").read_text("latin-1")


def test_terminal_text_has_no_markup_or_control_codes():
    text = Table(["name"], [["[red]a[/b]\x1b[2J"]]).to_text()
    assert text.splitlines()[-1] == "[red]a[/b] [2J"
