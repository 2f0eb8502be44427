"""Signs that a table's figures are not plain euros: another currency, thousands or millions.

No scale would give a currency away, so those need a list. The words for thousands only spare the
commonest cases the dependence on scale.
"""

import re

from tailrace.adapters.imports.layout.vocabulary import folded

# In capitals only, but for the commonest: Ron is also a name, and "ils" a French word.
_CODES = re.compile(
    r"\b(?:USD|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|RUB|CNY|CNH|HKD|SGD|INR"
    r"|KRW|TWD|THB|IDR|MYR|BRL|MXN|CLP|ZAR|ILS|AED|SAR)\b"
)
_WORDS = (
    "[tkm]?(?:usd|gbp|chf|jpy)|dollars?|pounds|sterling(?! [a-z])|francs?|franken|yen|cents|mn|mio"
    "|bn|mrd|[mb]illions?|millionen|thousands?|tsd|tausend|[tkm] ?(?:euro?|€)|(?:euro?|€) ?[km]"
    "|in [km]"
)
_UNIT = re.compile(
    rf"[$£¥₣₹₽₩]|(?<![^\W\d])(?:{_WORDS})(?![^\W\d])"
    r"|(?:\bin|\bx|eur|€)[ '’]*(?:1[.,' ]?)?000s?\b(?![.,]\d)|^['’]000s?$|\(['’]?000s?\)"
)
_A_SUM = re.compile(r"\d ?(?:million|billion|mio|bn|mrd)")  # As in `the 6.3 billion fund`.
_NO_UNIT = ("beyond margin", "net", "netto", "optional")
_EURO = re.compile(r"(?:in )?(?:euros?|eur|€)(?: (?:eur|€))?|")


def _folded(text: str) -> str:
    return folded(text.replace("_", " "))


def is_euro(mark: str) -> bool:
    """True for no mark at all, too."""
    return _EURO.fullmatch(_folded(mark)) is not None


def names_other_unit(text: str) -> bool:
    return has_currency_code(text) or bool(_UNIT.search(_A_SUM.sub(" ", _folded(text))))


def states_other_unit(text: str) -> bool:
    """As `USD` and `all in TEUR` do, where a note on `USD swaps` does not."""
    after_in = re.split(r"\bin\b|\(", text.casefold())[-1]
    return names_other_unit(text) and (after_in != text.casefold() or not without_units(text))


def has_currency_code(text: str) -> bool:
    return _CODES.search(text.replace("_", " ")) is not None


def without_units(heading: str) -> str:
    text = _UNIT.sub(
        " ", re.sub(r"[(\[].*?[)\]]|[*:#]", " ", _folded(_CODES.sub(" ", heading[:200])))
    )
    return " ".join(re.sub(r"\b(?:in|euro?)\b|[€.]", " ", text).split())


def heading_is_plain(heading: str) -> bool:
    """In brackets, anything but the euro could be a unit."""
    asides = re.findall(r"[(\[]([^)\]]*)", _folded(heading))
    return not names_other_unit(heading) and all(is_euro(a) or a in _NO_UNIT for a in asides)
