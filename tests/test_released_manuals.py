"""What the manual of a release shows keeps working: its examples run, and its names exist."""

import json
import re
import subprocess

import pytest
import typer
from manual import blocks, run_examples
from served import client, prepare, serving
from support import ROOT

import tailrace
from tailrace.adapters.cli.main import application

RELEASES = ("b7b4d2a", "f131de8")
# The pages that name what a program uses. The others also have file names, columns and SQL.
REFERENCE = ("commands.md", "queries.md", "api.md")


def git(*arguments):
    return subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, text=True).stdout


PAGES = {
    f"{commit}:{path}": git("show", f"{commit}:{path}")
    for commit in RELEASES
    for path in git("ls-tree", "-r", "--name-only", commit, "README.md", "docs").split()
    if path.endswith(".md")
}
pytestmark = pytest.mark.skipif(not PAGES, reason="this checkout's history has no release")


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if blocks(text, "sh")])
def test_its_examples_run(page, request):
    run_examples(PAGES[page], request)


def shown(pattern, pages):
    texts = (re.sub(r"(?ms)^```.*?^```", "", PAGES[page]) for page in pages)
    spans = (span for text in texts for span in re.findall("`([^`\n]+)`", text))
    return {name for span in spans for name in re.findall(pattern, span)}


def test_its_flags_verbs_commands_fields_and_routes_exist():
    program = typer.main.get_command(application())
    verbs, pages = program.commands, [page for page in PAGES if not page.endswith("speed.md")]
    flags = {
        flag for one in (program, *verbs.values()) for given in one.params for flag in given.opts
    }
    assert shown(r"(?<!\S)--[a-z-]*[a-z](?![\w…-])", pages) - flags == set()

    tokens = prepare("tailrace.db")
    with serving("tailrace.db") as url, client(url, tokens["operator"]) as web:
        described = json.dumps(web.get("/openapi.json").json())
    names = {*re.findall(r'["/]([\w-]+)(?=["/])', described), *verbs}
    names |= {*tailrace.__all__, *dir(tailrace.Ledger)}
    reference = [page for page in PAGES if page.endswith(REFERENCE)]
    assert shown(r"^/?([A-Z]?[a-z][A-Za-z_-]+)\??(?:$|[ /])", reference) - names == set()
