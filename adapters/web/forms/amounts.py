"""An amount as people paste or type it: `575,513,488.09`, `575.513.488,09 €` or `5.2bn`."""

import re
from contextlib import suppress
from decimal import Decimal, localcontext

from tailrace.adapters.imports.layout.amounts import readings
from tailrace.domain.values.money import Cents, parse_cents

# "Billion" is left out: in German it is a thousand times what it is in English.
_POWERS = {"k": 3, "m": 6, "mn": 6, "mio": 6, "million": 6, "b": 9, "bn": 9, "mrd": 9}
_SCALED = re.compile(rf"(.*[0-9])\s*({'|'.join(_POWERS)})\.?\s*(?:EUR|€)?", re.IGNORECASE)
# As the console prints it: EUR 4,084,000,000.00 (4.08bn).
_ALSO_IN_SHORT = re.compile(r"(?<=\.[0-9]{2}) \(-?[0-9.,]+(?:m|bn)\)$")


def typed_cents(text: str) -> Cents:
    """Raises ValueError with what would settle it. It never guesses."""
    with suppress(ValueError):
        return parse_cents(text)
    if len(text := _ALSO_IN_SHORT.sub("", text.strip())) > 60:
        raise ValueError("expected an amount, but this is too long for one")
    scaled = _SCALED.fullmatch(text)
    figure, unit = scaled.groups() if scaled else (text, "")
    try:
        values = sorted(set(readings(figure).values()))
    except ValueError as error:
        raise ValueError(f"{error}. Write it as 1,250,000.00 or 1.25m") from None
    if len(values) > 1:
        small, large = sorted(values, key=abs)
        meant = f"{large:f}{unit}", f"{small:f}0{unit}" if unit else f"{small:.2f}"
        raise ValueError(
            f"{text} is ambiguous, since the mark may stand for thousands or for decimals. "
            f"Write {meant[0]} or {meant[1]}"
        )
    with localcontext(prec=80):
        return parse_cents(values[0] * Decimal(10) ** _POWERS.get(unit.lower(), 0))
