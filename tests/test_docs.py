"""The docs are run, and what they name exists."""

import re
import runpy

import pytest
from manual import blocks, run_examples
from support import ROOT

from tailrace.domain.commands.catalogue import COMMANDS

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p.read_text(), "sh")], ids=lambda page: page.name
)
def test_every_example_on_a_page_runs(page, request):
    # The README runs the installed program, and the other pages one that starts at once.
    run_examples(page.read_text(), request, installed=page.name == "README.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_paths_and_make_targets_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    for path in re.findall(r"`((?:tests|domain|application|adapters|projections)/[\w./]*)`", text):
        assert (ROOT / path).exists()
    for target in re.findall(r"(?:^|`)make (\w+)(?=`| +[#A-Z])", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def test_the_readme_lists_every_page():
    manual = PAGES[0].read_text().partition("## The manual")[2]
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in manual] == []


def test_the_map_of_clauses_names_real_tests_and_every_command():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/supervisor/clauses.md").read_text()))
    source = "".join(path.read_text() for path in (ROOT / "tests").glob("test_*.py"))
    assert named - set(re.findall(r"def (test_\w+)", source)) == set(COMMANDS)


def test_the_generated_parts_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]():
        assert path.read_text("utf-8") == text, "run `make docs`"
