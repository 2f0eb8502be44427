"""What the manual of a release shows keeps working: its examples run, and its names exist."""

import json
import re
import subprocess

import pytest
import typer
from fastapi.openapi.utils import get_openapi
from manual import blocks, run_examples
from support import ROOT

import tailrace
from tailrace.adapters.cli.main import application
from tailrace.adapters.files.schema import command_file_schema
from tailrace.adapters.web.app import ROUTERS
from tailrace.adapters.web.problems import ProblemDetails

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

    routes = [route for router in ROUTERS for route in router.routes]
    public = [getattr(tailrace, name) for name in tailrace.__all__]
    reports = [kind.model_json_schema() for kind in public if hasattr(kind, "model_json_schema")]
    described = [get_openapi(title="", version="1", routes=routes), command_file_schema(), reports]
    described += [ProblemDetails.model_json_schema(), *(route.path for route in routes)]
    names = {*re.findall(r'["/]([\w-]+)(?=["/])', json.dumps(described)), *verbs}
    names |= {*tailrace.__all__, *dir(tailrace.Ledger), "tailrace", "make", "Decimal"}
    reference = [page for page in PAGES if page.endswith(REFERENCE)]
    assert shown(r"^/?([A-Z]?[a-z][A-Za-z_-]+)\??(?:$|[ /])", reference) - names == set()
