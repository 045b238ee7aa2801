"""Each page's Python blocks run in an empty folder, and its generated parts follow the code."""

import re
from importlib import import_module
from pathlib import Path

import pytest

from docs.generate.blocks import filled
from docs.generate.programs import run_code
from docs.generate.tables import literal

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
SLOW_PAGES = ["README.md", "integrations.md", "nr.md", "nr-checks.md", "bounds.md"]
PUBLIC_MODULES = [
    *("agents", "baselines", "evaluation", "extending", "traces", "wrappers"),
    *("ofdm", "cognitive", "bandwidth", "lte", "dash", "abr", "nr"),
]
FENCED = re.compile(r"```.*?```|`[^`\n]*`", re.DOTALL)
LOCAL_LINK = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)")


def text_of(page):
    return page.read_text(encoding="utf-8")


def over(pages, slow=()):
    cases = [
        pytest.param(
            page, id=str(page.relative_to(ROOT)), marks=[pytest.mark.slow] * (page.name in slow)
        )
        for page in pages
    ]
    return pytest.mark.parametrize("page", cases)


def block(request, content=""):
    return f"<!-- generated: {request} -->\n{content}<!-- /generated -->\n"


@over([page for page in PAGES if "```python" in text_of(page) and page != TUTORIAL], SLOW_PAGES)
def test_code_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_code(page)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:there is no telling")
def test_the_tutorial_ends_with_a_figure_and_the_ranking_that_it_describes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = run_code(TUTORIAL)["report"]
    assert report.beats("PPO", "mine") and report.beats("mine", "blind")
    assert (tmp_path / "power.pdf").read_bytes().startswith(b"%PDF")


@over(PAGES)
def test_links_lead_to_files(page):
    targets = LOCAL_LINK.findall(FENCED.sub("", text_of(page)))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("module", PUBLIC_MODULES)
def test_the_reference_has_every_public_name(module):
    page = text_of(ROOT / "docs" / "api.md")
    names = set(import_module(f"qoe_gym.{module}").__all__) - {"UserCount"}  # only a type alias
    assert [name for name in names if not re.search(rf"{module}[.:]{name}\b", page)] == []


def test_a_stale_block_is_replaced_and_the_text_around_it_is_kept():
    request = "options Bandwidth-v1 BandwidthMobile-v1"
    page = filled("before\n" + block(request, "outdated\n") + "after")
    assert page.startswith("before\n") and page.endswith("-->\nafter") and "outdated" not in page
    assert "| `n_users` | `4`; Mobile: `8` |" in page
    assert "`speed_mps`" not in page  # It has the shared defaults.
    assert filled(page) == page


@pytest.mark.parametrize(
    ("text", "message"),
    [(block("optoins OFDM-v1"), "optoins"), ("<!-- generated: spaces OFDM-v1 -->\n", "closed")],
)
def test_a_faulty_block_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        filled(text)


@pytest.mark.parametrize(
    "value", [15e3, 320e3, 6e7, 1e-6, 1e-13, 0.005, (1.0,), (3, 4), "web", None]
)
def test_a_default_is_shown_as_python_reads_it(value):
    assert eval(literal(value)) == value
