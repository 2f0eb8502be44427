"""Real processes that start at once, each forked from a Python that has imported Tailrace.

Importing takes a server over a second, and each of its workers as long again. A test of the start
itself, or of a setting that Python reads only then, uses `support.TAILRACE` instead.
"""

import atexit
import os
import shlex
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

_HERE = Path(__file__).parent
_TEMPORARY = tempfile.gettempdir()  # Before a test changes it: a socket's path must be short.


def python():
    """It takes `-c CODE` or `-m MODULE`. A benchmark shares the helpers, and gets the real one."""
    return str(programs() / "python") if "PYTEST_CURRENT_TEST" in os.environ else sys.executable


def tailrace():
    return [python(), "-m", "tailrace"]


@cache
def programs():
    """A private folder with such a `python` and `tailrace`."""
    atexit.register((kept := ExitStack()).close)
    folder = Path(kept.enter_context(tempfile.TemporaryDirectory(prefix="forked-", dir=_TEMPORARY)))
    launch = [sys.executable, "-IS", str(_HERE / "launcher.py"), str(folder / "socket")]
    for name, words in {"python": [], "tailrace": ["-m", "tailrace"]}.items():
        (folder / name).write_text(f'#!/bin/sh\nexec {shlex.join(launch + words)} "$@"\n')
        (folder / name).chmod(0o700)
    with socket.create_server(str(folder / "socket"), family=socket.AF_UNIX) as listener:
        command = [sys.executable, "-P", _HERE / "origin.py", str(listener.fileno()), folder]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        origin = subprocess.Popen(command, cwd=folder, pass_fds=[listener.fileno()], **pipes)
    kept.enter_context(origin)  # It ends with its input.
    assert origin.stdout.readline() == b"Ready\n"
    return folder
