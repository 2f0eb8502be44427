"""Tables for tests, and what a ledger makes of them. All members are invented."""

import io
import re
import shlex

import pytest
import xlsxwriter
from support import ROOT

from tailrace import Malformed, TableOptions
from tailrace.adapters.files.text import Upload

TABLES = ROOT / "tests" / "tables"
STARTER = ROOT / "examples" / "commands.yaml"


def submission(ledger, kind, content, at=None, **options):
    upload = Upload("table", content.encode() if isinstance(content, str) else content)
    return ledger.read_table(kind, upload, at=at, options=TableOptions(**options))


def commands(desk, kind, content, at=None, **options):
    read = submission(desk.ledger, kind, content, at, **options)
    return [command.as_given() for _, command in read.commands]


def paid(desk, content, **options):
    return [(c["member"], c["amount"]) for c in commands(desk, "contributions", content, **options)]


def notices(desk, content, kind="contributions", **options):
    return "\n".join(submission(desk.ledger, kind, content, **options).notices)


def problems(desk, content, kind="contributions", **options):
    with pytest.raises(Malformed) as caught:
        commands(desk, kind, content, **options)
    return [str(problem) for problem in caught.value.problems]


def advice(message, flag):
    """Each use of a flag that a message spells out, as a shell would pass it on."""
    found = re.findall(rf"--{flag} ('[^']*'|[^\s,]*[^\s,.])", message)
    return [shlex.split(value)[0] for value in dict.fromkeys(found)]


def workbook(number_format=None, then=None, **sheets):
    """`then` is given the workbook and its first sheet, to add what rows cannot say."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd.mm.yyyy"}) as book:
        style = number_format and book.add_format({"num_format": number_format})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row, style)
        if then:
            then(book, book.worksheets()[0])
    return out.getvalue()
