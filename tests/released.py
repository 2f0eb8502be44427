"""A release, by default the first, run from the repository's history."""

import io
import os
import subprocess
import sys
import tarfile

import pytest
from support import ROOT

COMMIT = "b7b4d2a"
FOLDERS = ("adapters", "application", "domain", "examples", "projections")


class Release:
    def __init__(self, folder, commit=COMMIT):
        archive = ["git", "-C", ROOT, "archive", commit, "api", *FOLDERS]
        done = subprocess.run(archive, capture_output=True)
        if done.returncode:
            pytest.skip(f"this checkout's history does not reach {commit}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as files:
            files.extractall(folder, filter="data")
        package = (folder / "api").rename(folder / "tailrace")
        for name in FOLDERS:
            (folder / name).rename(package / name)
        self._environment = {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
        self.examples = package / "examples"

    def python(self, *arguments):
        # The release comes first on the path, and -S keeps an editable install's hooks out.
        command = [sys.executable, "-S", *map(str, arguments)]
        return subprocess.run(command, env=self._environment, capture_output=True, text=True)

    def run(self, *arguments):
        return self.python("-m", "tailrace", *arguments)

    def ok(self, *arguments):
        done = self.run(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def book(self, command, *fields):
        self.ok("book", command, *fields)
