"""The one place where bytes become text."""

import json
import re
import sys
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from tailrace.domain.events.entry import SourceFile
from tailrace.domain.values.errors import Malformed

MAX_BYTES = 32 * 2**20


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
    from logging import ERROR, getLogger  # Slow to import, and no query needs them.

    from bs4.dammit import UnicodeDammit

    getLogger("bs4.dammit").setLevel(ERROR)  # What it warns of is refused below.
    usual = [encoding] if encoding else [json.detect_encoding(upload.content), "windows-1252"]
    read = UnicodeDammit(upload.content, user_encodings=usual)
    marked = read.detector.sniffed_encoding
    allowed = [marked] if marked else usual  # Beyond these, the library would guess.
    # Old DOS tools end a file with Ctrl-Z, and joined files have marks in the middle.
    text = (read.unicode_markup or "").replace("\ufeff", "").rstrip("\x1a\x00")
    way_on = "Save it as UTF-8, or name its encoding with --encoding."
    if text and len(read.tried_encodings) > len(allowed):
        raise Malformed(f"{upload.name} is not a text file in {allowed[0]!r}. {way_on}")
    if odd := re.search("[\0\ud800-\udfff]", text):
        where = f"line {text.count(chr(10), 0, odd.start()) + 1} holds U+{ord(odd[0]):04X}"
        raise Malformed(f"{upload.name} is not a text file: {where}. {way_on}")
    notices = []
    if len(read.tried_encodings) > 1:
        notices.append(
            f"{upload.name} is not UTF-8, so it was read as Windows-1252. "
            "If its letters look wrong, name its code page with --encoding."
        )
    return re.sub("\r\r?\n|\r", "\n", text), notices
