"""Writing a file so that it is whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tailrace.domain.values.errors import Malformed, StoreUnavailable

_PRECIOUS = (b"SQLite format 3\x00", b"-----BEGIN ")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Replaces the file only once all of it is on disk. It never replaces a ledger or a key."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        if path.is_file():
            with path.open("rb") as old:
                if old.read(16).startswith(_PRECIOUS) or path.name.endswith(("-wal", "-shm")):
                    raise Malformed(f"{path} is a database or a key, and would be overwritten")
        elif path.exists():  # A device or a pipe, such as /dev/stdout, must not be replaced.
            with path.open("wb") as file:
                yield file
            return
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise Malformed(f"cannot write {path}: {error.strerror}") from None
    except OSError as error:
        raise StoreUnavailable(f"cannot write {path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
