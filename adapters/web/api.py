"""The JSON API. Its answers are the command line's."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request
from fastapi.responses import HTMLResponse

from tailrace.adapters.files.commands import read_commands
from tailrace.adapters.files.text import Upload
from tailrace.adapters.ledger import At
from tailrace.adapters.web.access import PUBLIC, Anyone, Booker, Staff, log_booking
from tailrace.adapters.web.moments import TimeTravel
from tailrace.adapters.web.problems import MEDIA_TYPE
from tailrace.adapters.web.threads import on_booking_thread
from tailrace.projections.auction import DmAuctionReport, HedgingAuctionReport
from tailrace.projections.balances import Balances
from tailrace.projections.difference import Comparison, Difference
from tailrace.projections.disclosure import Disclosure
from tailrace.projections.explanation.model import Explanation
from tailrace.projections.governance import Committees
from tailrace.projections.log import Log
from tailrace.projections.losses import Losses
from tailrace.projections.period import DemandNeeded, Period
from tailrace.projections.receipts import Applied, Preview, Verification
from tailrace.projections.statement import Statement
from tailrace.projections.status import Status
from tailrace.projections.stress import Stress, Thresholds
from tailrace.projections.waterfall import Waterfall

_PROBLEM = {
    "description": "Problem details.",
    "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}},
}
router = APIRouter(prefix="/api", responses={"4XX": _PROBLEM, 503: _PROBLEM})


def _takes(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


_COMMANDS = _takes(
    "application/json", {"type": "array", "items": {"$ref": "#/components/schemas/Command"}}
)
_TABLE = _takes("text/csv", {"type": "string"})


async def _body(request: Request) -> Upload:
    """As bytes: the framework's own JSON reader would take amounts through floats."""
    return Upload("request", await request.body())


Body = Annotated[Upload, Depends(_body)]


@router.head("/health", dependencies=PUBLIC, include_in_schema=False)
@router.get("/health", dependencies=PUBLIC)
async def health(request: Request) -> dict[str, str]:
    """Whether the store answers."""
    await request.app.state.health.require()
    return {"status": "ok"}


@router.post("/commands", openapi_extra=_COMMANDS)
async def commands(
    request: Request,
    caller: Booker,
    body: Body,
    dry_run: bool = False,
    expect: Annotated[str | None, Query(description="A dry run's fingerprint.")] = None,
    expect_ledger: Annotated[str | None, Query(description="Refuse any other ledger.")] = None,
    idempotency_key: Annotated[str | None, Header(min_length=1, max_length=200)] = None,
) -> Preview | Applied:
    """Book a list of commands, whole or not at all. A member's token can only bid."""

    def book() -> Applied:
        submission = caller.vetted(read_commands(body), idempotency_key)
        if expect_ledger is not None:
            caller.ledger.require(expect_ledger)
        actor = caller.token.name
        return caller.ledger.apply(submission, dry_run=dry_run, actor=actor, expect=expect)

    receipt = await on_booking_thread(book)
    log_booking(request, receipt)
    return receipt


@router.get("/balances")
def balances(caller: Anyone, when: TimeTravel) -> Balances:
    return caller.shown(caller.ledger.balances(**when))


@router.get("/status")
def status(caller: Anyone, when: TimeTravel) -> Status:
    return caller.shown(caller.ledger.status(**when))


@router.get("/period")
def period(caller: Anyone, when: TimeTravel) -> Period:
    return caller.shown(caller.ledger.period(**when))


@router.get("/waterfall/{default:path}")
def waterfall(caller: Anyone, default: str, when: TimeTravel) -> Waterfall:
    return caller.shown(caller.ledger.waterfall(default, **when))


@router.get("/explain/{default:path}")
def explain(
    caller: Anyone, default: str, when: TimeTravel, party: str | None = None
) -> Explanation:
    return caller.shown(caller.ledger.explain(default, caller.party(party), **when))


@router.get("/statement/{member:path}")
def statement(caller: Anyone, member: str, when: TimeTravel) -> Statement:
    return caller.shown(caller.ledger.statement(caller.party(member) or member, **when))


@router.get("/auction/{auction:path}")
def auction(
    caller: Anyone, auction: str, when: TimeTravel
) -> DmAuctionReport | HedgingAuctionReport:
    return caller.shown(caller.ledger.auction(auction, **when))


@router.get("/report/{default:path}", response_class=HTMLResponse)
def report(caller: Anyone, default: str, when: TimeTravel, member: str | None = None) -> str:
    """A default's report as one self-contained page."""
    return caller.ledger.report(default, caller.party(member), **when)


@router.get("/log")
def log(
    caller: Staff,
    when: TimeTravel,
    aggregate: str | None = None,
    member: str | None = None,
    command: str | None = None,
    actor: str | None = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    before: Annotated[int | None, Query(ge=0)] = None,
    stored: bool = False,
) -> Log:
    return caller.ledger.log(
        aggregate=aggregate,
        member=member,
        command=command,
        actor=actor,
        limit=limit,
        before=before,
        stored=stored,
        **when,
    )


@router.get("/diff")
def diff(
    caller: Staff,
    when: TimeTravel,
    from_position: Annotated[int | None, Query(ge=0)] = None,
    from_at: str | None = None,
    from_known_at: str | None = None,
) -> Difference:
    return caller.ledger.diff(
        At(position=from_position, at=from_at, known_at=from_known_at), **when
    )


@router.get("/compare/{default:path}")
def compare(
    caller: Staff,
    default: str,
    when: TimeTravel,
    rulebook: str | None = None,
    basis: str | None = None,
) -> Comparison:
    return caller.ledger.compare(default, rulebook, basis=basis, **when)


@router.get("/demand-needed/{default:path}")
def demand_needed(caller: Staff, default: str, when: TimeTravel) -> DemandNeeded:
    return caller.ledger.demand_needed(default, **when)


@router.get("/committees")
def committees(caller: Staff, when: TimeTravel) -> Committees:
    return caller.ledger.committees(**when)


@router.get("/losses")
def losses(caller: Staff, when: TimeTravel) -> Losses:
    return caller.ledger.losses(**when)


@router.get("/disclosure")
def disclosure(caller: Staff, when: TimeTravel) -> Disclosure:
    return caller.ledger.disclosure(**when)


@router.get("/thresholds/{member:path}")
def thresholds(
    caller: Staff,
    member: str,
    when: TimeTravel,
    split: Annotated[str | None, Query(description="Such as IRS=60,EQ=40.")] = None,
) -> Thresholds:
    return caller.ledger.thresholds(member, split, **when)


@router.get("/verify")
def verify(caller: Staff) -> Verification:
    return caller.ledger.verify()


@router.post("/what-if", openapi_extra=_COMMANDS)
def what_if(caller: Staff, body: Body, when: TimeTravel) -> Difference:
    """Each party's difference if these commands were booked. Nothing is written."""
    return caller.ledger.what_if(read_commands(body), **when)


@router.post("/stress", openapi_extra=_TABLE)
def stress(caller: Staff, body: Body, when: TimeTravel) -> Stress:
    """Run a table of stress losses, as text or a workbook. Nothing is written."""
    return caller.ledger.stress(body, **when)
