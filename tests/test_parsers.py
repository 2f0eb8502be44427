"""Random text gives each of our parsers a value or a clear refusal, and never anything else."""

import os
import random
import re
from datetime import date, time
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sheets import STARTER, TABLES, submission

from tailrace import Malformed, Refused
from tailrace.adapters.files.commands import read_commands
from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.layout import amounts, dates
from tailrace.domain.values.money import parse_cents
from tailrace.domain.values.times import parse_date, parse_time

RUNS = int(os.environ.get("TAILRACE_SIMULATIONS", "300"))
many = settings(max_examples=RUNS)
# How Python and its libraries speak, and we do not.
FOREIGN = re.compile(
    "invalid literal|could not convert|isoformat|out of range|must be in|Exceeds the limit|<class"
    "|object at 0x|codec can|Traceback|NoneType|<unicode string>|pydantic"
)


def text_of(*pieces):
    """Pieces of the grammar get further into a parser than random letters do."""
    piece = st.one_of(st.sampled_from(pieces), st.sampled_from(pieces), st.text(max_size=2))
    return st.one_of(st.text(), st.lists(piece, max_size=14).map("".join))


AMOUNTS = text_of(*"0179.,-+()' eE€_−\u00a0²٣", "000", "EUR", "1e999", "9" * 30, "NaN", "CR")
DATES = text_of(
    *"0139./-: TZ+,W", "12", "31", "2025", "0001", "9999", "Mar ", "März", "PM", "UTC", "24:00",
    "2025-03-30 02:30", "12.03.2025 ", "9999-12-31T23:59", "-23:59",
)  # fmt: skip
DOCUMENTS = text_of(
    *"{}[]:,\"'-&*!|>#?%\n\t\\ ", "  ", "- ", ": ", "---\n", "<<", "&a ", "*a", "null", "1e999",
    "command", "recover", "amount", "at", '{"command": ', "\\ud800", "!!binary ", "9" * 5000,
)  # fmt: skip


def value_or_refusal(parse, *arguments, error=ValueError):
    try:
        return parse(*arguments)
    except error as refusal:
        assert type(refusal) is ValueError or error is not ValueError
        assert len(str(refusal)) > 10
        assert not FOREIGN.search(str(refusal))
        str(refusal).encode()
        return None


@many
@given(AMOUNTS, st.sampled_from([{"point"}, {"comma"}, {"point", "comma"}]))
def test_amounts(text, styles):
    for cents in (
        value_or_refusal(amounts.amount, text, styles),
        value_or_refusal(parse_cents, text),
    ):
        assert cents is None or type(cents) is int
        if cents and not re.search("[eE][-+]?[0-9]", text) and text.isascii():
            assert str(abs(cents)).strip("0")[:1] in text


@many
@given(st.integers(-(10**14), 10**14), st.sampled_from([",", ".", " ", "'", ""]), st.booleans())
def test_an_amount_is_read_back_in_any_style(cents, gap, in_brackets):
    mark = "," if gap == "." else "."
    text = f"{Decimal(abs(cents)).scaleb(-2):,f}".translate({ord(","): gap, ord("."): mark})
    text = text if cents >= 0 else f"({text})" if in_brackets else f"-{text}"
    assert amounts.amount(text, amounts.styles_of([text])) == cents


@many
@given(DATES)
def test_dates(text):
    found = value_or_refusal(dates.date_in, text, dates.BOTH)
    assert found is None or isinstance(found, date)
    assert isinstance(dates.clock_in(text), time | None)
    for parse, given_as in ((parse_time, text), (parse_date, text), (parse_time, found or "")):
        assert isinstance(value_or_refusal(parse, given_as), date | None)


@many
@given(DOCUMENTS, st.sampled_from(["", "[", '[{"command": "recover", ', "- command: recover\n  "]))
def test_yaml_and_json(text, start):
    for name in ("commands.yaml", "commands.json"):
        upload = Upload(name, (start + text).encode(errors="surrogatepass"))
        read = value_or_refusal(lambda u=upload: read_commands(u).commands, error=Malformed)
        assert read is None or all(command.command for _, command in read)


@pytest.mark.parametrize("kind", ["contributions", "requirements", "bids", "losses"])
def test_a_table_with_random_damage(ledger, kind):
    ledger.apply(STARTER)
    files = [path.read_bytes() for path in sorted(TABLES.iterdir()) if path.stat().st_size < 11_000]
    files += [(STARTER.parent / f"{kind}.csv").read_bytes()] * 10
    chance, outcomes = random.Random(kind), set()
    for _ in range(RUNS):
        content = bytearray(chance.choice(files))
        for _ in range(chance.randint(0, 3)):
            at = chance.randrange(len(content))
            put = chance.choice([b"", b",", b";", b'"', b"\n", b"0", chance.randbytes(1)])
            content[at : at + chance.randint(0, 2)] = put
        arguments = (ledger, kind, bytes(content))
        outcomes.add(value_or_refusal(submission, *arguments, error=(Malformed, Refused)) is None)
    assert outcomes == {True, False}
