"""Writing a file so that it is whole or absent."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tailrace.domain.values.errors import Malformed, StoreUnavailable

_PRECIOUS = (b"SQLite format 3\x00", b"-----BEGIN ")
_MOST_LINKS = 40


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Replaces the file only once all of it is on disk. It never replaces a ledger or a key.

    A link stays a link, and a file keeps its permissions.
    """
    try:
        target = Path(os.path.realpath(path))
        if (descriptor := descriptor_of(path)) is not None:
            with os.fdopen(os.dup(descriptor), "wb") as file:
                yield file
        elif path.exists() and not path.is_file():  # A device or a pipe.
            with path.open("wb") as file:
                yield file
        else:
            _require_replaceable(path, target)
            with _replacing(target) as file:
                yield file
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise Malformed(f"cannot write {path}: {error.strerror}") from None
    except OSError as error:
        raise StoreUnavailable(f"cannot write {path}: {error.strerror}") from None


def descriptor_of(path: Path) -> int | None:
    """For a name such as /dev/stdout. The shell holds that file open, so it is written in place."""
    descriptors = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == descriptors:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _require_replaceable(path: Path, target: Path) -> None:
    with suppress(FileNotFoundError), target.open("rb") as old:
        if old.read(16).startswith(_PRECIOUS) or target.name.endswith(("-wal", "-shm")):
            raise Malformed(f"{path} is a database or a key, and would be overwritten")


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    draft = target.with_name(f".tailrace-{os.urandom(6).hex()}.part")
    old = target.stat() if target.exists() else None
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    try:
        with os.fdopen(os.open(draft, flags, 0o600 if old else 0o666), "wb") as file:
            yield file
            file.flush()
            if old:
                _inherit(draft, old)
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _inherit(draft: Path, old: os.stat_result) -> None:
    mode = stat.S_IMODE(old.st_mode)
    if hasattr(os, "chown"):
        for owner in (old.st_uid, -1):
            with suppress(PermissionError):
                os.chown(draft, owner, old.st_gid)
                break
        else:
            mode &= ~stat.S_IRWXG  # Those rights were another group's.
    draft.chmod(mode)
