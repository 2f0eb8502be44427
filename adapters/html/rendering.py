"""Templates and their helpers. Everything that goes into a page is escaped."""

import json
from decimal import Decimal
from functools import cache, partial
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tailrace.adapters.html import wording
from tailrace.adapters.tables import default, dossier, model, story
from tailrace.adapters.tables.documents import document
from tailrace.application.moment import Moment
from tailrace.projections.dossier import Dossier
from tailrace.projections.seen.notices import SeenNotice
from tailrace.projections.story.words import at_time, counted, joined, on


def percent(part: Decimal, whole: Decimal) -> str:
    """A width for a bar. Anything above zero stays visible."""
    share = max(part / whole * 100, Decimal("0.3")) if part and whole else 0
    return f"{min(share, 100):.2f}%"


@cache
def stylesheet() -> str:
    return files("tailrace.adapters.html").joinpath("templates", "style.css").read_text("utf-8")


@cache
def environment() -> Environment:
    made = Environment(
        loader=PackageLoader("tailrace.adapters.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {"text": model.text, "words": model.words, "listed": model.listed}
    for name in ("about", "brief", "label", "money", "option", "plain", "sentence"):
        made.filters[name] = getattr(wording, name)
    made.filters |= {"at_time": at_time, "on": on, "counted": counted, "joined": joined}
    made.filters |= {"minute": model.minute, "by": model.by}
    made.filters["pretty"] = partial(json.dumps, indent=1, ensure_ascii=False)
    made.globals |= {
        "percent": percent,
        "who_pays": wording.who_pays,
        "document": document,
        "explained": default.heading,
        "who_bore_what": dossier.who_bore_what,
        "room_for_exceptions": dossier.room_for_exceptions,
        "by_reason": dossier.by_reason,
        "routine_entries": dossier.routine_entries,
        "EXCEPTIONS": story.EXCEPTIONS,
        "DRILL": model.DRILL,
    }
    return made


def render(template: str, **values: Any) -> str:
    return environment().get_template(template).render(**values)


def report_page(found: Dossier, ledger: str, moment: Moment) -> str:
    """One file that needs nothing else: no script, no font, no link."""
    return render("report.html", dossier=found, ledger=ledger, moment=moment, style=stylesheet())


def notice_page(notice: SeenNotice, ledger: str, *, drill: bool) -> str:
    return render("notice_file.html", notice=notice, ledger=ledger, drill=drill, style=stylesheet())
