"""The code's names in words that people use. Files and the command line keep the names."""

import re
from datetime import datetime
from decimal import Decimal
from functools import cache

from tailrace.domain.values.money import parse_cents
from tailrace.projections.preview import sentences
from tailrace.projections.story.words import at_time, exact, short

_NAMES = {
    "ssitg": "SSITG",
    "further dedicated amount": "Further Dedicated Amount",
    "dedicated amount": "Dedicated Amount",
}
_OPTIONS = {
    "a": "The first portfolio",
    "b": "The second portfolio",
    "all_groups": "All groups",
    "cm": "Clearing member",
    "dm": "DM auction",
    "false": "No",
    "fcm": "FCM",
    "isa_direct": "ISA Direct",
    "relevant_groups": "The relevant groups",
    "true": "Yes",
}
_TITLES = {
    "bid_hedge": "Hedging bid",
    "discharge_duty": "Mark a duty done",
    "raise_objection": "Object to a notice",
    "restate": "Correct",
}
_CODE = re.compile(r"`([a-z_.]+)`")
_RULE = re.compile(r" \[rule: ([^\]]*)\]")
_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\+0[12]:00")
_FOR_THE_TERMINAL = re.compile(r" ?`tailrace commands`[^.]*\.| \(cm\)|house:(?=ssitg|dedicated)")


def label(name: str) -> str:
    """Of a command or a field."""
    text = _TITLES.get(name, name.replace("_", " "))
    for plain_name, proper in _NAMES.items():
        text = text.replace(plain_name, proper)
    return text[:1].upper() + text[1:]


def option(value: str) -> str:
    return _OPTIONS.get(value) or label(value)


def plain(message: str) -> str:
    """One of the ledger's own messages, without its names for commands, fields and checks."""
    message = _FOR_THE_TERMINAL.sub("", message)
    message = _RULE.sub(lambda rule: f" ({rule[1]})" * any(map(str.isdigit, rule[1])), message)
    message = _CODE.sub(lambda code: f"“{label(code[1])}”", message)
    message = _bare_commands().sub(lambda name: name[0].replace("_", " "), message)
    message = _TIME.sub(lambda time: at_time(datetime.fromisoformat(time[0])), message)
    return re.sub("`([^`\n]+)`", r"“\1”", message)


def sentence(message: str) -> str:
    text = plain(message).strip()
    starts_with_word = re.match(r"[a-z]+[ ,]", text)
    return (text[0].upper() + text[1:] if starts_with_word else text).rstrip(".") + "."


def money(amount: Decimal) -> str:
    return exact(parse_cents(amount))


def who_pays(price: Decimal, bidder: str) -> str:
    return sentences.who_pays(bidder, parse_cents(price))


def brief(amount: Decimal) -> str:
    return short(parse_cents(amount))


def about(amount: Decimal) -> str:
    """A figure that was rounded for a member must not look exact."""
    return "about " + brief(amount).removeprefix("EUR ").removesuffix(".00")


@cache
def _bare_commands() -> re.Pattern[str]:
    from tailrace.domain.commands.catalogue import COMMANDS

    names = [name for name in COMMANDS if "_" in name]
    return re.compile(rf"\b(?:dedicated_amount|{'|'.join(names)})\b")
