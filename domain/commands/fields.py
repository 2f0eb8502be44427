"""The types of commands' fields. Each reads what a person typed, and says what it expected."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from tailrace.domain.values.money import Cents, euros, parse_cents
from tailrace.domain.values.priority import RulebookId
from tailrace.domain.values.times import parse_date, parse_time

T = TypeVar("T")
MAX_ID, MAX_KEY, MAX_TEXT = 64, 200, 4000
# Control characters, lone surrogates, and the marks that reorder text on a screen.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]"
)


def parse_text(given: object, limit: int = MAX_TEXT) -> str:
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ValueError("expected text")
    text = str(given)
    if len(text) > limit:
        raise ValueError(f"expected at most {limit} characters, not {len(text)}")
    if found := _UNPRINTABLE.search(text):
        raise ValueError(f"expected printable text, but it holds U+{ord(found[0]):04X}")
    return text


def parse_id(given: object, limit: int = MAX_ID) -> str:
    name = unicodedata.normalize("NFC", parse_text(given, limit).strip())
    if not name or not name.isprintable():
        raise ValueError(f"expected an id of 1 to {limit} visible characters, not {name!r}")
    return name


def _group(given: object) -> str:
    name = parse_id(given)
    if ":" in name:
        raise ValueError(f"expected a group id without a colon, not {name!r}")
    return name


def _stated(given: object) -> str:
    text = parse_text(given)
    if not text.strip():
        raise ValueError("expected some text, but it is empty")
    return text


def _at_least(minimum: Cents, expected: str) -> Callable[[object], Cents]:
    def read(given: object) -> Cents:
        cents = parse_cents(given)
        if cents < minimum:
            raise ValueError(f"expected {expected}, not {euros(cents)}")
        return cents

    return read


def _count(given: object) -> int:
    text = str(given).strip().removesuffix(".0") if isinstance(given, str | int | float) else ""
    if not re.fullmatch("[0-9]{1,12}", text) or not int(text):
        raise ValueError(f"expected a whole number of 1 or more, not {given!r:.40}")
    return int(text)


def _rate(given: object) -> Decimal:
    text = str(given).strip()
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,12})?", text) or not Decimal(text):
        raise ValueError(f"expected the EUR that one unit buys, such as 0.9215, not {text!r:.40}")
    return Decimal(text)


def _no_repeats(names: list[str]) -> list[str]:
    seen: set[str] = set()
    for name in names:
        if name.casefold() in seen:
            raise ValueError(f"{name!r} is given twice")
        seen.add(name.casefold())
    return names


def _distinct_keys(given: object) -> object:
    """Keys that differ only in spacing or Unicode form would overwrite each other unseen."""
    if isinstance(given, Mapping):
        _no_repeats([unicodedata.normalize("NFC", str(key).strip()) for key in given])
    return given


def _schema(*types: str, **more: Any) -> WithJsonSchema:
    return WithJsonSchema({"type": types[0] if len(types) == 1 else list(types), **more})


_IN_EUROS = PlainSerializer(lambda cents: str(euros(cents)), return_type=str)
_AMOUNT = _schema("string", "number", description="EUR, with at most two decimals")
_NAME = _schema("string", "number")

Text = Annotated[str, PlainValidator(lambda given: parse_text(given)), _schema("string")]
Reason = Annotated[str, PlainValidator(_stated), _schema("string", minLength=1)]
Id = Annotated[str, PlainValidator(lambda given: parse_id(given)), _NAME]
Key = Annotated[str, PlainValidator(lambda given: parse_id(given, MAX_KEY)), _NAME]
Group = Annotated[str, PlainValidator(_group), _NAME]
Ids = Annotated[list[Id], AfterValidator(_no_repeats)]
Groups = Annotated[list[Group], Field(min_length=1), AfterValidator(_no_repeats)]
Signed = Annotated[Cents, PlainValidator(parse_cents), _IN_EUROS, _AMOUNT]
Amount = Annotated[Cents, PlainValidator(_at_least(0, "zero or more")), _IN_EUROS, _AMOUNT]
Payment = Annotated[Cents, PlainValidator(_at_least(1, "more than zero")), _IN_EUROS, _AMOUNT]
Per = Annotated[dict[Id, T], BeforeValidator(_distinct_keys)]
Count = Annotated[int, PlainValidator(_count), _schema("integer", minimum=1)]
Rate = Annotated[
    Decimal,
    PlainValidator(_rate),
    PlainSerializer(lambda rate: f"{rate:f}", return_type=str),
    _schema("string", "number"),
]
Day = Annotated[
    date,
    PlainValidator(parse_date),
    PlainSerializer(date.isoformat, return_type=str),
    _schema("string", format="date"),
]
Time = Annotated[
    datetime,
    PlainValidator(lambda given: parse_time(given)),
    PlainSerializer(lambda moment: moment.isoformat(), return_type=str),
    _schema("string", description="ISO 8601; without an offset, Europe/Berlin"),
]
Version = Annotated[RulebookId, BeforeValidator(lambda given: parse_id(given))]
