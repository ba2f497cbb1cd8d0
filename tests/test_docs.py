import re
import sys

import pytest

import mcombo
from mcombo._audit.rules import RULES
from tests.wheels import ROOT, run, succeed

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


def test_the_architecture_page_names_only_files_that_exist():
    named = re.findall(r"`([\w/]+\.py)`", text_of(ROOT / "docs/architecture.md"))
    files = [file.as_posix() for file in (ROOT / "mcombo").rglob("*.py")]
    assert named
    assert [name for name in named if not any(f.endswith(f"/{name}") for f in files)] == []


def test_the_readme_shows_what_lint_prints(tmp_path):
    readme = text_of(PAGES[0])
    shop = re.search(r"# shop.py\n.*?(?=```)", readme, re.S)[0]
    (tmp_path / "shop.py").write_text(f"{shop}raise SystemExit('it was run')")
    done = run(sys.executable, "-m", "mcombo", "lint", "shop.py", cwd=tmp_path)
    assert done.returncode == 1
    assert f"$ mcombo lint shop.py {done.stdout.strip()} ```" in " ".join(readme.split())


def test_the_readmes_speeds_are_those_of_the_performance_page():
    measured = text_of(ROOT / "docs/performance.md")
    rows = re.findall(r"^\| (.*?) \| ([\d.]+)\S \| ([\d.]+)\S \|$", text_of(PAGES[0]), re.M)
    assert len(rows) == 3
    assert [row for row in rows if "| {} | {} | {} |".format(*row) not in measured] == []


def test_the_api_page_names_every_export(tmp_path):
    succeed(sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path, cwd=ROOT)
    page = text_of(tmp_path / "api.html")
    assert [name for name in mcombo.__all__ if f'id="mcombo.{name}"' not in page] == []
    assert 'id="mcombo.Method.lineage"' in page
    assert "combination: str | Combination" in " ".join(re.sub("<.*?>", "", page).split())
    assert 'id="mcombo.Method.callee"' not in page  # which the stubs leave out


def test_the_pytest_mixin_runs_under_pytest(tmp_path):
    text = re.search(r"# test_cart.py\n.*?(?=```)", text_of(ROOT / "docs/recipes.md"), re.S)[0]
    (tmp_path / "test_cart.py").write_text(text)
    assert "1 passed" in succeed(sys.executable, "-m", "pytest", "-Werror", cwd=tmp_path)


@pytest.mark.parametrize("code", RULES)
def test_each_codes_example_is_found_and_its_fix_mends_it(code, tmp_path):
    section = text_of(ROOT / "docs/lint.md").partition(f"### `{code}`")[2]
    mistake = re.search(r"```python\n(.*?)```", section, re.S)[1]
    mended = re.sub(r"^( *)(.*?) *# fix: (.*)$", r"\1\3", mistake, flags=re.M)
    mended = re.sub(r"^( *)(.*?) *# add: (.*)$", r"\1\3\n\1\2", mended, flags=re.M)
    for name, text, codes in ("mistake.py", mistake, [code]), ("mended.py", mended, []):
        (tmp_path / name).write_text(text)
        assert [each.code for each in mcombo.lint(tmp_path / name)] == codes
