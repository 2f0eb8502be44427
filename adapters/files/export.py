"""The export: JSON Lines with each event's stored bytes unchanged (docs/supervisor/format.md)."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from tailrace.application import chain
from tailrace.application.chain import EMPTY, EventRow, NewerFormat
from tailrace.application.store import Store
from tailrace.domain.events.entry import FORMAT
from tailrace.domain.values.errors import Damaged, Malformed
from tailrace.projections.receipts import LedgerHead

_LINE = re.compile(rb'\{"position":([0-9]{1,18}),"topic":"([\w.]+)",("hash":.*)', re.DOTALL)
_MAX_LINE = 256 * 2**20


def export_lines(head: LedgerHead, rows: Iterable[EventRow]) -> Iterator[bytes]:
    yield json.dumps({"tailrace_export": FORMAT, **head.to_json()}).encode() + b"\n"
    for position, topic, state in chain.checked(rows, EMPTY):
        yield b'{"position":%d,"topic":"%b",%b\n' % (position, topic.encode(), state[1:])


def stage(path: Path, store: Store) -> Damaged | None:
    """Load an export into an empty store as far as its chain holds. Returns where it does not."""
    fault = None

    def sound(rows: Iterator[EventRow]) -> Iterator[EventRow]:
        nonlocal fault
        try:
            yield from rows
        except Damaged as error:
            fault = error

    try:
        with path.open("rb") as file:
            store.load(sound(_rows(file, _header(path, file))))
    except OSError as error:
        raise Malformed(f"cannot read {path}: {error.strerror}") from None
    return fault


def _header(path: Path, file: BinaryIO) -> dict[str, object]:
    try:
        header = json.loads(file.readline(4096).removeprefix(codecs.BOM_UTF8))
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or not isinstance(header.get("tailrace_export"), int):
        raise Malformed(
            f"{path} is not a Tailrace export: its first line is no export header. "
            "A ledger itself is named with --ledger."
        )
    if header["tailrace_export"] > FORMAT:
        raise NewerFormat(f"export format {header['tailrace_export']}")
    return header


def _rows(file: BinaryIO, header: dict[str, object]) -> Iterator[EventRow]:
    head = EMPTY
    for row in chain.checked(_parsed(file), EMPTY):
        if row[0] == 1:
            opened = chain.opening(row)
            if (header.get("ledger"), header.get("drill")) != (
                opened.ledger,
                bool(opened.drill_of),
            ):
                raise Damaged(1, "format", "the header describes another ledger")
        head = chain.head_of(row)
        yield row
    stated = header.get("position")
    if isinstance(stated, int) and head.position < stated:
        detail = f"the export ends at {head.position}, but its header says {stated}"
        raise Damaged(head.position + 1, "truncation", detail)
    if head != (stated, header.get("hash")):
        raise Damaged(head.position, "chain", "the last event is not the one that the header names")


def _parsed(file: BinaryIO) -> Iterator[EventRow]:
    expected = 1
    while line := file.readline(_MAX_LINE):
        if line := line.strip():
            if not (found := _LINE.fullmatch(line)):
                raise Damaged(expected, "format", "this line is not an exported event")
            yield int(found[1]), found[2].decode(), b"{" + found[3]
            expected += 1
