"""The console's pages that read, and their downloads."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Path, Query, Request, Response

from tailrace.adapters.files import sheets
from tailrace.adapters.ledger import At, Ledger
from tailrace.adapters.ledger.seen import SeenBy
from tailrace.adapters.tables import log as log_tables
from tailrace.adapters.tables.documents import document
from tailrace.adapters.tables.hindsight import flag
from tailrace.adapters.web.access import Anyone, Caller, Staff
from tailrace.adapters.web.forms.boxes import in_words
from tailrace.adapters.web.moments import TimeTravel
from tailrace.adapters.web.pages import page
from tailrace.adapters.web.workers import progress_of
from tailrace.domain.commands.catalogue import COMMANDS
from tailrace.domain.events.approval import PROPOSAL_COMMANDS
from tailrace.domain.values.errors import Malformed, Refused, Unknown
from tailrace.projections.log import LogEntry
from tailrace.projections.proposals import records_in
from tailrace.projections.report import Report
from tailrace.projections.seen.base import SeenReport

router = APIRouter(include_in_schema=False)

R = TypeVar("R")
Download = Annotated[Literal["csv", "xlsx"] | None, Query()]
PAGE_OF_LOG, LONGEST_DETAILS, LARGEST_DOWNLOAD = 50, 240, 20_000
_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "xml": "application/xml",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def attachment(content: bytes, title: str, kind: str) -> Response:
    name = re.sub("[^A-Za-z0-9]+", "-", title).strip("-").lower()[:80]
    headers = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
    media_type = _MEDIA_TYPES.get(kind, "text/plain; charset=utf-8")
    return Response(content, media_type=media_type, headers=headers)


def show(
    request: Request,
    report: Report,
    when: At | None,
    download: Download,
    template: str = "tables.html",
    corrected: Report | None = None,
    **values: Any,
) -> Response:
    if request.state.caller.member and not isinstance(report, SeenReport):
        raise TypeError(f"{type(report).__name__} is not made for a member's eyes")
    laid_out = document(report)
    if download:
        write: Callable[..., bytes] = sheets.as_csv if download == "csv" else sheets.as_xlsx
        return attachment(write(laid_out), f"{'drill ' * report.drill}{laid_out.title}", download)
    flagged = corrected is not None and flag(laid_out, document(corrected))
    values = {"flagged": flagged, "corrected": corrected, "records": records_in(report)} | values
    return page(request, template, when, report=report, laid_out=laid_out, **values)


def then_and_corrected(
    caller: Caller, when: At, ask: Callable[[Ledger | SeenBy], R]
) -> tuple[R, R | None]:
    """A past view, and the same with the later corrections known, if there were any."""
    report = ask(caller.queries)
    if any(bound is not None for bound in when.values()):
        with suppress(Refused):  # What was asked about may itself have been taken back.
            if caller.ledger.corrections(**when).corrections:
                return report, ask(replace(caller, ledger=caller.ledger.with_hindsight()).queries)
    return report, None


@router.get("/default/{default:path}")
def waterfall(
    request: Request, caller: Anyone, default: str, when: TimeTravel, download: Download = None
) -> Response:
    report, corrected = then_and_corrected(caller, when, lambda ask: ask.waterfall(default, **when))
    if corrected and vars(corrected).get("rounded_to") != vars(report).get("rounded_to"):
        # A member's totals follow the claim in how they are rounded, which is no correction.
        corrected = corrected.model_copy(update={"layers": report.layers})
    return show(request, report, when, download, "default.html", corrected)


@router.get("/explain/{default:path}")
def explain(
    request: Request,
    caller: Anyone,
    default: str,
    when: TimeTravel,
    party: str | None = None,
    paragraph: int | None = None,
    group: str | None = None,
    layer: str | None = None,
    claims: bool = False,
    download: Download = None,
) -> Response:
    report = caller.queries.explain(default, caller.party(party), **when).narrowed(
        lambda item: (
            paragraph in (None, item.paragraph)
            and (group in (None, item.group) or item.kind == "client")
            and layer in (None, item.layer)
            and (item.kind in ("claim", "client") or not claims)
        )
    )
    return show(request, report, when, download, "explain.html")


@router.get("/report/{default:path}")
def report(caller: Anyone, default: str, when: TimeTravel, member: str | None = None) -> Response:
    content = caller.ledger.report(default, caller.party(member), **when)
    return attachment(content.encode(), f"report {default} {caller.party(member) or ''}", "html")


@router.get("/auction/{auction:path}")
def auction(
    request: Request, caller: Anyone, auction: str, when: TimeTravel, download: Download = None
) -> Response:
    report, corrected = then_and_corrected(caller, when, lambda ask: ask.auction(auction, **when))
    return show(request, report, when, download, "auction.html", corrected)


@router.get("/statement/{member:path}")
def statement(
    request: Request, caller: Anyone, member: str, when: TimeTravel, download: Download = None
) -> Response:
    party = caller.party(member) or member
    report, corrected = then_and_corrected(caller, when, lambda ask: ask.statement(party, **when))
    return show(request, report, when, download, "statement.html", corrected)


@router.get("/period")
def period(
    request: Request, caller: Anyone, when: TimeTravel, download: Download = None
) -> Response:
    report, corrected = then_and_corrected(caller, when, lambda ask: ask.period(**when))
    return show(request, report, when, download, corrected=corrected)


@router.get("/committees")
def committees(
    request: Request, caller: Staff, when: TimeTravel, download: Download = None
) -> Response:
    return show(request, caller.ledger.committees(**when), when, download)


@router.get("/losses")
def losses(
    request: Request, caller: Staff, when: TimeTravel, download: Download = None
) -> Response:
    return show(request, caller.ledger.losses(**when), when, download)


@router.get("/disclosure")
def disclosure(
    request: Request, caller: Staff, when: TimeTravel, download: Download = None
) -> Response:
    return show(request, caller.ledger.disclosure(**when), when, download)


@router.get("/demand-needed/{default:path}")
def demand_needed(
    request: Request, caller: Staff, default: str, when: TimeTravel, download: Download = None
) -> Response:
    return show(request, caller.ledger.demand_needed(default, **when), when, download)


@router.get("/thresholds")
def thresholds(
    request: Request,
    caller: Staff,
    member: str,
    when: TimeTravel,
    split: str = "",
    download: Download = None,
) -> Response:
    report = caller.ledger.thresholds(member, split or None, **when)
    return show(request, report, when, download, "thresholds.html")


@router.get("/log")
def log(
    request: Request,
    caller: Staff,
    when: TimeTravel,
    aggregate: str = "",
    member: str = "",
    command: str = "",
    actor: str = "",
    before: Annotated[int | None, Query(ge=0)] = None,
    download: Download = None,
) -> Response:
    report = caller.ledger.log(
        aggregate=aggregate or None,
        member=member or None,
        command=command or None,
        actor=actor or None,
        limit=LARGEST_DOWNLOAD if download else PAGE_OF_LOG,
        before=None if download else before,
        **when,
    )
    if download and report.before:
        raise Malformed(
            f"a download takes up to {LARGEST_DOWNLOAD:,} entries: filter the log, or export it"
        )
    filters = {"aggregate": aggregate, "member": member, "command": command, "actor": actor}
    newest_first = log_tables.entries(report.entries[::-1], _details)
    values = {
        "filters": filters,
        "table": newest_first,
        "commands": sorted({*COMMANDS, *PROPOSAL_COMMANDS}),
    }
    return show(request, report, when, download, "log.html", None, **values)


def _details(entry: LogEntry) -> str:
    told = "; ".join(f"{name}: {text}" for name, text in in_words(entry.command))
    reversed_by = f"Reversed by entry {entry.reversed_by}. " if entry.reversed_by else ""
    told = f"Proposal {entry.proposal}. {told}" if entry.proposal else told
    return reversed_by + told[:LONGEST_DETAILS] + "…" * (len(told) > LONGEST_DETAILS)


@router.get("/entry/{number}")
def entry(
    request: Request, caller: Staff, number: Annotated[int, Path(ge=0)], when: TimeTravel
) -> Response:
    found = caller.ledger.entry(number, **when)
    if found is None:
        raise Unknown("entry at position", str(number), [])
    postings, fields = log_tables.postings([found]), in_words(found.command)
    values: dict[str, Any] = {"postings": postings, "records": {f"entry:{found.position}"}}
    return page(request, "entry.html", when, entry=found, fields=fields, **values)


@router.get("/verify")
def verify(request: Request, caller: Staff) -> Response:
    return page(request, "verify.html", result=caller.ledger.verify(progress=progress_of(request)))
