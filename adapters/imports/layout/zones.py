"""Time zones, as headings, remarks and cells name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

from tailrace.adapters.imports.layout.vocabulary import folded, words
from tailrace.domain.values.times import BERLIN

# People write CET all year round.
_BERLIN = ("cet", "cest", "cet/cest", "mez", "mesz", "mez/mesz", "frankfurt", "german", "local")
_UTC = ("utc", "gmt", "z", "zulu")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?")
_MENTION = re.compile(
    r"(?<![A-Za-z])(?:(?i:(?:utc|gmt)(?: ?[+-] ?[0-9:]+)?|zulu|ces?t|mes?z)"
    r"|[ECP][SD]?T|BST|[EW]ES?T|JST|HKT|SGT|IST|MSK|AE[SD]T"
    r"|(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/]+)(?![A-Za-z])"
)
_OF_TIME = re.compile("time|zeit|zone")
_REGIONS = ("eastern", "central", "pacific", "uk", "ny", "british", "londoner", "tokio", "singapur")


@lru_cache(maxsize=256)
def zone_named(name: str) -> tzinfo | None:
    """None for a name that has no one meaning, such as IST or CST."""
    name = re.sub("[ -](time|zeit)$", "", folded(name).replace("−", "-"))
    if name in _BERLIN or name in _UTC:
        return UTC if name in _UTC else BERLIN
    if offset := _OFFSET.fullmatch(name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    key = _places().get(name.replace("_", " "))
    return BERLIN if key == BERLIN.key else ZoneInfo(key) if key else None


def zone_mentioned(text: str) -> str:
    """The name of a zone within other words, if there is one."""
    if found := _MENTION.search(text):
        return found[0]
    said = words(text) if _OF_TIME.search(text.casefold()) else ()
    names = (*map(" ".join, pairwise(said)), *said)
    return next((name for name in names if name in _REGIONS or name in _places()), "")


def without_zone(text: str) -> str:
    return _MENTION.sub(" ", text)


@cache
def _places() -> dict[str, str]:
    """Each zone by its full name and by its city."""
    keys = sorted(key for key in available_timezones() if re.match("A|Europe|Pacific", key))
    names = {key: key.replace("_", " ").casefold() for key in keys}
    return {name: key for key in keys for name in (names[key], names[key].rpartition("/")[2])}
