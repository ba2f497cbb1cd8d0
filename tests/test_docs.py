import re
import sys

import pytest

import mcombo
from tests.wheels import ROOT, succeed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in text_of(p)], ids=lambda p: p.name
)
def test_examples_print_what_the_page_shows(page):
    output = succeed(sys.executable, "-Werror", ROOT / "tests/pages.py", page, cwd=ROOT)
    assert output.count("ran an example") == text_of(page).count("```python")


def test_the_readme_shows_the_demos_output():
    assert succeed(sys.executable, "examples/orders.py", cwd=ROOT) in text_of(PAGES[0])


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!https:)([^)#]+)", text_of(page))
    ]
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_api_page_names_every_export():
    page = text_of(ROOT / "docs/api.md")
    assert [name for name in mcombo.__all__ if not re.search(rf"`@?{name}\b", page)] == []
