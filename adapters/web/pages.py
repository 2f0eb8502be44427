"""What every page has: its frame, its time slider, and links that keep the moment."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from fastapi import Request
from fastapi.responses import HTMLResponse

from tailrace.adapters.html.rendering import render
from tailrace.adapters.ledger import At
from tailrace.adapters.tables.model import EQUITY, Row, Table
from tailrace.adapters.web.access import Caller, root
from tailrace.adapters.web.forms.boxes import rows_in, under
from tailrace.domain.aggregates.approvals import position_of
from tailrace.projections.obligations import PARENT
from tailrace.projections.seen.base import WITHHELD
from tailrace.projections.seen.reasons import SeenStep
from tailrace.projections.story.story import Step

_PAGES_BY_COLUMN = {
    "Default": "default",
    "Auction": "auction",
    "Member": "statement",
    "Party": "statement",
    "Position": "entry",
    "Proposal": "proposal",
}


@dataclass(frozen=True)
class Links:
    caller: Caller | None
    when: At
    root: str

    @property
    def moment(self) -> dict[str, object]:
        return {name: bound for name, bound in self.when.items() if bound is not None}

    def to(self, path: str, name: object = None, **parameters: object) -> str:
        query = urlencode({k: v for k, v in (self.moment | parameters).items() if v is not None})
        return (
            f"{self.root}/{path}"
            + ("" if name is None else f"/{quote(str(name), safe='')}")
            + (f"?{query}" if query else "")
        )

    def entry(self, position: int) -> str | None:
        """An entry never changes, and may have come after the moment, so that is not kept."""
        return f"{self.root}/entry/{position}" if self.caller and not self.caller.member else None

    def before(self, default: str, step: Step | SeenStep) -> str:
        """The page that shows what a decision was taken on."""
        # One that was booked late, or restated, saw nothing that is dated after it.
        at = step.at.isoformat() if step.late or step.command == "restate" else None
        moment = {"position": step.known_before, "at": at, "known_at": None}
        if step.command == "close_auction":
            return self.to("auction", step.auction, **moment)
        if step.command in ("terminate", "restate"):
            return self.to("", None, **moment)
        return self.to("default", default, **moment)

    def told(self, default: str) -> Callable[[Table, Row, int], str | None]:
        """For a story's table of parties, where each leads to its own story."""
        return lambda _, row, column: None if column else self.to("story", default, party=row[0])

    def cell(self, table: Table, row: Row, column: int) -> str | None:
        """An id leads to its own page."""
        target, value = _PAGES_BY_COLUMN.get(table.columns[column]), row[column]
        if target == "entry":
            return self.entry(value) if isinstance(value, int) else None
        if table.columns[column] == "Date" and "Contributions" in table.columns:
            return self.to("", at=value)
        return self.to(target, value) if target and value not in (WITHHELD, PARENT) else None

    def explained(self, default: str) -> Callable[[Table, Row, int], str | None]:
        """For a waterfall's tables, where an amount leads to its explanation."""

        def link(table: Table, row: Row, column: int) -> str | None:
            named = dict(zip(table.columns, row, strict=True))
            if named.get("Party") == EQUITY:
                return self.to("explain", default, layer="equity") if column == 1 else None
            if table.columns[column] in ("Realised", "Repaid", "Claim") and row[column]:
                asked = {key.lower(): named.get(key) for key in ("Party", "Paragraph", "Group")}
                return self.to("explain", default, claims=1 if "Claim" in named else None, **asked)
            return self.cell(table, row, column)

        return link


def page(
    request: Request, template: str, when: At | None = None, *, status: int = 200, **values: Any
) -> HTMLResponse:
    """A page without `when` has no slider: a form always books on the present ledger.

    With `records`, it tells the house's staff of the proposals that would change those.
    """
    caller: Caller | None = getattr(request.state, "caller", None)
    # An error page must not need the store, which may be what failed.
    ledger = caller.ledger if caller and status != 503 else None
    span = ledger.span(**when) if ledger and when is not None else None
    path, links = quote(request.scope["path"]), Links(caller, when or {}, root(request))
    kept = [
        (k, v)
        for k, v in request.query_params.multi_items()
        if k not in (*At.__annotations__, "step", "booked", "proposed")
    ]
    is_past = span and links.moment and caller and not caller.member
    later = caller.ledger.corrections(**links.when).corrections if caller and is_past else []
    booked = request.query_params.get("booked", "")
    records = values.get("records") if caller and not caller.member else None
    values = {"choices": {}, "more": "", "faults": [], "form": {}} | values
    content = render(
        f"console/{template}",
        caller=caller,
        links=links,
        root=links.root,
        drill=span.drill if span else bool(ledger and ledger.is_drill()),
        span=span,
        later=later,
        pending=ledger.pending(records, **links.when) if ledger and records else [],
        proposed=position_of(request.query_params.get("proposed")) if ledger else 0,
        path=path,
        kept=kept,
        booked=int(booked) if ledger and booked.isdecimal() and len(booked) < 19 else None,
        rows_in=rows_in,
        under=under,
        present=f"{path}?{urlencode(kept)}".rstrip("?"),
        download_link=f"{path}?{urlencode([*kept, *links.moment.items(), ('download', '')])}",
        **values,
    )
    return HTMLResponse(content.encode(errors="replace"), status)


def login_page(request: Request, next: str, problem: str = "") -> HTMLResponse:
    provider = request.app.state.provider
    host = provider and urlsplit(provider.settings.issuer).hostname
    status = 401 if problem else 200
    return page(request, "login.html", status=status, next=next, problem=problem, provider=host)
