"""Running the examples on a page of the manual, in the current folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import forked
import pytest
from postgres import free_port
from support import database


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


def run_examples(page, request, *, installed=False):
    # `make test` cannot run within itself.
    script = "".join(block for block in blocks(page, "sh") if not block.startswith("make "))
    if "curl " in script and not shutil.which("curl"):
        pytest.skip("this page's examples need curl")
    programs = Path(sys.executable).parent if installed else forked.programs()
    environment = os.environ | {
        "PATH": f"{programs}:{os.environ['PATH']}",
        "PORT": str(free_port()),
        "no_proxy": "127.0.0.1",
    }
    if "OWNER_URL" in script:
        # Roles belong to the whole server, and each version of a page makes the same ones.
        environment["OWNER_URL"] = request.getfixturevalue("own_postgres").new_database()
    stop_on_exit = "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"
    shell = ["bash", "-euo", "pipefail", "-c", stop_on_exit + script]
    done = subprocess.run(shell, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    for program in blocks(page, "python"):
        exec(program, {})
    for statements in blocks(page, "sql"):
        with database(environment["OWNER_URL"]) as sql:
            sql(statements)
