"""Small random histories that the releases themselves wrote, with what they reported.

Run it once for a release, after stored_ledgers.py. With several commits, each writes a part of
every history. The first seed should be one that no other archive has.

    python tests/stored_histories.py tests/formats/FOLDER/histories.tar.xz FIRST COUNT COMMIT
    python tests/stored_histories.py tests/formats/FOLDER/continued.tar.xz FIRST COUNT OLDER COMMIT

All members are invented.
"""

import io
import json
import subprocess
import sys
import tarfile
from itertools import pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from reference.compare import refusal
from reference.model import Model
from reference.scenarios import Scenario
from released import Release
from support import HISTORIES, ROOT

ARCHIVES = sorted((ROOT / "tests" / "formats").glob("*/*.tar.xz"))
WORKED = sorted(HISTORIES.glob("*.yaml"))


def stored_histories(folder, archives=ARCHIVES):
    """Unpacks into the folder, and yields each history's name, export and recorded reports.

    The reports are in the shape of `history_writer.reports`.
    """
    for archive in archives:
        name = f"{archive.parent.name}/{archive.name.removesuffix('.tar.xz')}"
        with tarfile.open(archive) as files:
            files.extractall(folder / name, filter="data")
        for export in sorted((folder / name).glob("*.jsonl")):
            reports = json.loads(export.with_suffix(".json").read_text())
            yield f"{name}/{export.stem}", export, reports


def plans(seed, parts):
    """One for each release. Every fifth history goes on from one that revision 1 got wrong."""
    if seed % 5 == 4:
        file = str(WORKED[seed // 5 % len(WORKED)])
        return [{"file": file, "commands": [], "asides": 8 // parts}] * parts
    model, random = Model(), Random(seed)
    commands = [c for c in Scenario(seed, model, moves=4) if not refusal(model.apply, c)]
    first = next(n for n, command in enumerate(commands) if command["command"] == "terminate")
    end = min(len(commands), first + random.randint(20, 65))
    cuts = [0, *sorted(random.sample(range(first + 4, end - 3), parts - 1)), end]
    return [
        {"file": None, "commands": commands[start:stop], "asides": 6 / parts}
        for start, stop in pairwise(cuts)
    ]


def main(archive, seeds, commits):
    planned = {seed: plans(seed, len(commits)) for seed in seeds}
    with TemporaryDirectory() as temporary:
        work = Path(temporary)
        for number, commit in enumerate(commits):
            release = Release(work / commit, commit)
            show = ["git", "-C", ROOT, "show", f"{commit}:tests/player.py"]
            (work / commit / "player.py").write_bytes(subprocess.check_output(show))
            for seed, parts in planned.items():
                plan = parts[number] | {"seed": seed, "part": number}
                (work / f"{seed:04}.plan").write_text(json.dumps(plan))
            done = release.python("-P", "-m", "history_writer", work)
            if done.returncode:
                sys.exit(done.stderr)
        with tarfile.open(archive, "x:xz", preset=9) as files:
            for path in [*sorted(work.glob("*.jsonl")), *sorted(work.glob("*.json"))]:
                entry = tarfile.TarInfo(path.name)  # It has no owner and no time.
                entry.size = path.stat().st_size
                files.addfile(entry, io.BytesIO(path.read_bytes()))


if __name__ == "__main__":
    archive, first, count, *commits = sys.argv[1:]
    main(Path(archive), range(int(first), int(first) + int(count)), commits)
