"""Writing a file so that it is whole or absent.

No library both does that durably and keeps the owner and mode that guard an export of the ledger.
"""

import errno
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tailrace.domain.values.errors import Malformed, StoreUnavailable

_PRECIOUS = (b"SQLite format 3\x00", b"-----BEGIN ")
_MOST_LINKS = 40
_WRONG_PLACE = (
    FileExistsError,
    FileNotFoundError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Replaces the file only once all of it is on disk. It never replaces a ledger or a key.

    A link stays a link, and a file keeps its permissions.
    """
    with _explaining(path):
        target = Path(os.path.realpath(path))
        if (descriptor := descriptor_of(path)) is not None:
            with os.fdopen(os.dup(descriptor), "wb") as file:
                yield file
        elif path.exists() and not path.is_file():  # A device or a pipe.
            with path.open("wb") as file:
                yield file
        else:
            _require_replaceable(path, target)
            old = target.stat() if target.exists() else None
            with _drafting(target, 0o600 if old else 0o666, os.replace, old) as file:
                yield file


def write_new(path: Path, content: bytes, mode: int) -> None:
    """Like `whole_file`, but it replaces nothing."""
    with _explaining(path), _drafting(path, mode, _link) as file:
        file.write(content)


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
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except _WRONG_PLACE as error:
        raise Malformed(f"cannot write {path}: {error.strerror}") from None
    except OSError as error:
        raise StoreUnavailable(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def _drafting(
    target: Path, mode: int, put: Callable[[Path, Path], None], old: os.stat_result | None = None
) -> Iterator[BinaryIO]:
    draft = target.with_name(f".tailrace-{os.urandom(6).hex()}.part")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    try:
        with os.fdopen(os.open(draft, flags, mode), "wb") as file:
            yield file
            file.flush()
            if old:
                _inherit(draft, old)
            os.fsync(file.fileno())
        put(draft, target)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(target.parent)


def _link(draft: Path, target: Path) -> None:
    try:
        target.hardlink_to(draft)
    except OSError:  # The name is taken, or this disk has no hard links, as a USB stick may not.
        target.touch(exist_ok=False)
        draft.replace(target)


def _sync_folder(folder: Path) -> None:
    """Until then, a power cut can undo a file's new name."""
    with suppress(PermissionError):  # On Windows, or where one may write but not list.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some shares cannot do it.
                raise
        finally:
            os.close(descriptor)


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
