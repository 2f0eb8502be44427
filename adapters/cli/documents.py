"""Verbs that write a file for people: a starter, the schema, or a default's report."""

import csv
import json
import re
import sys
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from tailrace.adapters.cli.common import (
    DEFAULT_LEDGER,
    BusinessTime,
    Default,
    ExpectLedger,
    KnownAt,
    LedgerOption,
    Position,
    tell,
)
from tailrace.adapters.files.output import whole_file
from tailrace.adapters.imports.kinds import KINDS as TABLES
from tailrace.adapters.ledger import Ledger
from tailrace.domain.values.errors import Malformed

KINDS = ("commands", *TABLES, "stress")
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Else standard output.")]


def deliver(content: bytes, output: Path | None) -> None:
    if output is None:
        sys.stdout.buffer.write(content)
        return
    with whole_file(output) as file:
        file.write(content)
    tell(f"Wrote {output}.")


def template(
    kind: Annotated[str, typer.Argument(help=", ".join(KINDS))], output: Output = None
) -> None:
    """Write a starter command file or table, with invented members. A table may be .xlsx."""
    from importlib.resources import files

    if kind not in KINDS:
        raise Malformed(f"there is no template {kind!r}. There are: {', '.join(KINDS)}")
    if output and output.exists():
        raise Malformed(f"{output} exists, and a template overwrites nothing")
    name = "commands.yaml" if kind == "commands" else f"{kind}.csv"
    content = files("tailrace.examples").joinpath(name).read_bytes()
    if output and output.suffix.lower() == ".xlsx":
        if kind == "commands":
            raise Malformed("a command file is YAML, not a workbook")
        content = _workbook(kind, content.decode())
    deliver(content, output)


def _workbook(title: str, text: str) -> bytes:
    from tailrace.adapters.files.sheets import as_xlsx
    from tailrace.adapters.tables.model import Document, Table

    columns, *rows = csv.reader(text.splitlines())
    typed = [[Decimal(cell) if cell[-3:-2] == "." else cell for cell in row] for row in rows]
    return as_xlsx(Document(title, [Table(title, columns, typed)]), about=False)


def schema(output: Output = None) -> None:
    """Write the JSON Schema of a command file, so that an editor can complete commands."""
    from tailrace.adapters.files.schema import command_file_schema

    deliver(json.dumps(command_file_schema(), indent=1).encode() + b"\n", output)


def report(
    default: Default,
    member: Annotated[
        str | None, typer.Option("--member", "--party", help="Show only this member's figures.")
    ] = None,
    output: Output = None,
    ledger: LedgerOption = DEFAULT_LEDGER,
    expect_ledger: ExpectLedger = None,
    position: Position = None,
    at: BusinessTime = None,
    known_at: KnownAt = None,
) -> None:
    """Write a default's report as one HTML file that prints well."""
    with Ledger.open(ledger, read_only=True, expect_ledger=expect_ledger) as opened:
        page = opened.report(default, member, position=position, at=at, known_at=known_at)
    if output is None and sys.stdout.isatty():
        name = "-".join(filter(None, ["report", default, member]))
        output = Path(re.sub(r"[^\w-]", "_", name) + ".html")
    deliver(page.encode(), output)
