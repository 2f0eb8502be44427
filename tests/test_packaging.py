import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

from support import ROOT

import tailrace

FOLDERS = {
    "api": "tailrace",
    **{
        name: f"tailrace/{name}"
        for name in ("adapters", "application", "domain", "examples", "projections")
    },
}


def test_the_wheel_holds_every_file_and_its_demo_runs_outside_the_checkout():
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, Path("source", folder), ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "source")
    expected = {
        f"{package}/{path.relative_to(Path('source', folder)).as_posix()}"
        for folder, package in FOLDERS.items()
        for path in Path("source", folder).rglob("*")
        if path.is_file()
    }
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", ".", "source"]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(Path().glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("tailrace/")} == expected
        wheel.extractall("installed")
    # -S keeps the editable install out of reach.
    environment = {"PYTHONPATH": f"installed:{sysconfig.get_path('purelib')}"}
    demo = subprocess.run(
        [sys.executable, "-S", "-m", "tailrace", "demo"], env=environment, capture_output=True
    )
    assert b"Waterfall of default D2" in demo.stdout, demo.stderr


def test_every_public_name_can_be_imported():
    assert [getattr(tailrace, name).__name__ for name in tailrace.__all__] == tailrace.__all__
