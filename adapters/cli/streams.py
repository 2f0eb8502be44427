"""Standard output and error, made safe for wherever they lead.

Python and Typer end a program whose pipe is closed with a status of their own. Ours must still say
whether the ledger verified, or the file was booked.
"""

import codecs
import io
import os
import sys
from pathlib import Path
from typing import Any

_PLAIN = str.maketrans({"−": "-", "×": "x", "÷": "/", "·": ".", "…": "..."})


class _Pipe(io.FileIO):
    """When its reader, such as `head`, has seen enough, the verb still ends with its own status."""

    reader_has_left = False

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            self.reader_has_left = True
            return len(data)


def _in_plain_signs(error: Any) -> tuple[str, int]:
    """A question mark would hide a minus sign, or which member is meant."""
    signs = error.object[error.start : error.end].translate(_PLAIN)
    return signs.encode("ascii", "backslashreplace").decode(), error.end


def reader_has_left() -> bool:
    pipe = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return isinstance(pipe, _Pipe) and pipe.reader_has_left


def prepare() -> None:
    codecs.register_error("plain_signs", _in_plain_signs)
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # Closed by the shell.
            setattr(sys, name, Path(os.devnull).open("r+"))  # noqa: SIM115
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        stream.reconfigure(errors="plain_signs")
        if not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            by_line = name == "stderr" or stream.write_through
            text = io.TextIOWrapper(pipe, stream.encoding, "plain_signs", line_buffering=by_line)
            setattr(sys, name, text)
