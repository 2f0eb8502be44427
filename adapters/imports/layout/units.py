"""Signs that a table's figures are not plain euros: another currency, thousands or millions."""

import re
import unicodedata

CURRENCIES = (
    "usd|gbp|chf|jpy|cad|aud|nzd|sek|nok|dkk|isk|pln|czk|huf|ron|bgn|rub|cny|cnh|hkd|sgd|inr|krw|"
    "twd|thb|idr|myr|brl|mxn|clp|zar|ils|aed|sar"
)
_NAMES = "dollars?|pounds?|sterling|pfund|francs?|franken|sfr|yen|yuan|kronen|kronor|zloty|cents?"
_SCALES = (
    "mn|mm|mio|mill?|mln|millions?|millionen|bn|mrd|billions?|milliarden|thousands?|tsd|tausend|"
    "[tkm] ?(?:euro?|€)|(?:euro?|€) ?[km]|in [km]"
)
_FOREIGN = re.compile(
    rf"[$£¥₣₹₽₩]|(?<![^\W\d])(?:{CURRENCIES}|{_NAMES}|{_SCALES})(?![^\W\d])"
    r"|(?:\bin|\bx|eur|€)[ '’]*(?:1[.,' ]?)?000\b(?![.,]\d)"
)
_NO_UNIT = ("beyond margin", "net", "netto", "optional")
_EURO = re.compile(r"(?:in )?(?:euros?|eur|€)|")


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def is_euro(mark: str) -> bool:
    """True for no mark at all, too."""
    return _EURO.fullmatch(_folded(mark)) is not None


def is_currency_code(text: str) -> bool:
    return re.fullmatch(CURRENCIES, _folded(text)) is not None


def names_other_unit(text: str) -> bool:
    return _FOREIGN.search(_folded(text)) is not None


def without_units(heading: str) -> str:
    text = _FOREIGN.sub(" ", re.sub(r"[(\[].*?[)\]]|[*:#]", " ", _folded(heading)))
    return " ".join(re.sub(r"\b(?:in|euro?)\b|[€.]", " ", text).split())


def heading_is_plain(heading: str) -> bool:
    """In brackets, anything but the euro could be a unit."""
    asides = re.findall(r"[(\[](.*?)[)\]]", _folded(heading))
    return not names_other_unit(heading) and all(is_euro(a) or a in _NO_UNIT for a in asides)


def shown_unit(number_format: str) -> str:
    """The text that a cell's format puts beside its number, unless that is the euro."""
    for section in number_format.split(";")[:2]:  # Those for positive and negative numbers.
        bare = re.sub(r"\[(?!\$)[^\]]*\]|[_*].", "", section)  # Colours and padding.
        found = re.findall(r'\[\$([^\]-]*)[^\]]*\]|"([^"]*)"|\\(.)|([$£¥%€])', bare)
        mark = "".join(map("".join, found)).strip(" \u00a0()+-−,.'")
        if not is_euro(mark):
            return mark
    return ""
