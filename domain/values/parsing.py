"""Reading what a person typed. Each function raises ValueError with what it expected."""

import re
import unicodedata
from decimal import Decimal

from tailrace.domain.values.money import Cents, euros, parse_cents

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


def parse_group(given: object) -> str:
    name = parse_id(given)
    if ":" in name:
        raise ValueError(f"expected a group id without a colon, not {name!r}")
    return name


def parse_reason(given: object) -> str:
    text = parse_text(given)
    if not text.strip():
        raise ValueError("expected some text, but it is empty")
    return text


def parse_amount(given: object) -> Cents:
    if (cents := parse_cents(given)) < 0:
        raise ValueError(f"expected zero or more, not {euros(cents)}")
    return cents


def parse_payment(given: object) -> Cents:
    if (cents := parse_cents(given)) < 1:
        raise ValueError(f"expected more than zero, not {euros(cents)}")
    return cents


def parse_key(given: object) -> str:
    return parse_id(given, MAX_KEY)


def parse_count(given: object) -> int:
    text = str(given).strip().removesuffix(".0") if isinstance(given, str | int | float) else ""
    if not re.fullmatch("[0-9]{1,12}", text) or not int(text):
        raise ValueError(f"expected a whole number of 1 or more, not {given!r:.40}")
    return int(text)


def parse_rate(given: object) -> Decimal:
    text = str(given).strip()
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,12})?", text) or not Decimal(text):
        raise ValueError(f"expected the EUR that one unit buys, such as 0.9215, not {text!r:.40}")
    return Decimal(text)
