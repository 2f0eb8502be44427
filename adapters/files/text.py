"""The one place where bytes become text."""

import codecs
import sys
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from tailrace.domain.events.entry import SourceFile
from tailrace.domain.values.errors import Malformed

MAX_BYTES = 32 * 2**20

_MARKS = (  # Longest first: UTF-32's mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Upload(NamedTuple):
    name: str
    content: bytes

    @property
    def source(self) -> SourceFile:
        name = self.name.encode(errors="replace").decode()
        return SourceFile(name=name, sha256=sha256(self.content).hexdigest())


def read_file(path: str | Path) -> Upload:
    """`-` is standard input."""
    try:
        if str(path) == "-":
            upload = Upload("standard input", sys.stdin.buffer.read(MAX_BYTES + 1))
        else:
            with Path(path).open("rb") as file:
                upload = Upload(Path(path).name, file.read(MAX_BYTES + 1))
    except OSError as error:
        raise Malformed(f"cannot read {path}: {error.strerror}") from None
    return within_limit(upload)


def within_limit(upload: Upload) -> Upload:
    if len(upload.content) > MAX_BYTES:
        raise Malformed(f"{upload.name} is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return upload


def decode(upload: Upload, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a notice if the encoding had to be assumed."""
    content, notices = upload.content, []
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None:
        encoding = _unmarked(content)
        if encoding == "cp1252":
            notices.append(
                f"{upload.name} is not UTF-8, so it was read as Windows-1252. "
                "If its letters look wrong, name its code page with --encoding."
            )
    try:
        text = content.decode(encoding)
        text.encode()  # Some codecs make half characters, which nothing else can take.
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise Malformed(
            f"{upload.name}, line {line}: this is not {encoding} text. "
            "Save it as UTF-8, or name its encoding with --encoding."
        ) from None
    except (LookupError, ValueError):
        raise Malformed(f"there is no text encoding {encoding!r}") from None
    # Old DOS tools end a file with Ctrl-Z, and joined files have marks in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise Malformed(f"{upload.name} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notices


def _unmarked(content: bytes) -> str:
    start = content[:400]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) // 4:
        return "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
