"""Money is a whole number of euro cents."""

import re
from decimal import Decimal
from fractions import Fraction

Cents = int
ByGroup = dict[str, Cents]

EUR = 100
MILLION = 1_000_000 * EUR
# Far above any real figure, and low enough that a JSON reader's double holds the cents exactly.
LIMIT = 10**13 * EUR

_NUMBER = re.compile(r"[+-]?(?:\d+|\d{1,3}(?:_\d{3})+)(?:\.(\d+))?([eE][+-]?\d{1,4})?", re.ASCII)
_AS_RECORDED = re.compile(r"-?\d{1,13}\.\d\d", re.ASCII)


def parse_cents(given: object) -> Cents:
    """Read euros exactly. Raises ValueError with what was expected."""
    if type(given) is str and _AS_RECORDED.fullmatch(given):  # `verify` reads millions of these.
        return int(given.replace(".", ""))
    if isinstance(given, bool) or not isinstance(given, str | int | float | Decimal):
        raise ValueError("expected an amount in EUR, such as 1250000.00")
    text = format(Decimal(given)) if isinstance(given, int) else str(given).strip()
    number = _NUMBER.fullmatch(text) if len(text) <= 60 else None
    if not number:
        raise ValueError(
            "expected a finite amount in EUR such as 1250000.00, with a point for decimals "
            f"and no thousands separator, not {text[:40]!r}"
        )
    cents = Fraction(Decimal(text)) * EUR
    # Written out, 1.500 may be a German fifteen hundred.
    written_long = isinstance(given, str) and not number[2] and len(number[1] or "") > 2
    if cents.denominator != 1 or written_long:
        raise ValueError(f"expected at most two decimals, not {text}")
    if abs(cents) >= LIMIT:
        raise ValueError(f"expected less than {eur(LIMIT)}, not {text}")
    return int(cents)


def euros(cents: Cents) -> Decimal:
    # Built from text, so that the caller's decimal context cannot round it.
    return Decimal(f"{cents}e-2")


def eur(cents: Cents) -> str:
    return f"EUR {euros(cents):,f}"


def nearest(exact: Fraction) -> Cents:
    """Round to the nearest cent, a half upwards."""
    return (2 * exact.numerator + exact.denominator) // (2 * exact.denominator)
