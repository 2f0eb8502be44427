"""The docs are run, and what they name exists."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import forked
import pytest
from postgres import free_port
from support import ROOT, database

from tailrace.domain.commands.catalogue import COMMANDS

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda page: page.name)
def test_every_example_on_a_page_runs(page, request):
    # `make test` cannot run within itself. The targets are checked below.
    script = "".join(block for block in blocks(page, "sh") if not block.startswith("make "))
    if "curl " in script and not shutil.which("curl"):
        pytest.skip("this page's examples need curl")
    # The README runs the installed program, and the other pages one that starts at once.
    programs = Path(sys.executable).parent if page.name == "README.md" else forked.programs()
    environment = os.environ | {
        "PATH": f"{programs}:{os.environ['PATH']}",
        "PORT": str(free_port()),
        "no_proxy": "127.0.0.1",
    }
    if "OWNER_URL" in script:
        environment["OWNER_URL"] = request.getfixturevalue("postgres").new_database()
    stop_on_exit = "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"
    shell = ["bash", "-euo", "pipefail", "-c", stop_on_exit + script]
    done = subprocess.run(shell, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    for program in blocks(page, "python"):
        exec(program, {})
    for statements in blocks(page, "sql"):
        with database(environment["OWNER_URL"]) as sql:
            sql(statements)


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
