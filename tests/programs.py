"""Programs of the system that tests use. Without one, its tests say that they are skipped."""

import os
import shutil
from pathlib import Path

import pytest


def installed(program, *folders):
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"], "/usr/sbin"])
    if found := shutil.which(program, path=path):
        return Path(found)
    assert not os.environ.get("TAILRACE_SKIP_NOTHING"), f"{program} is not installed"
    pytest.skip(f"{program} is not installed")
