"""The default manager's pages: a default's desk, and what-if."""

from typing import Any

from fastapi import APIRouter, Request, Response

from tailrace.adapters.tables.difference import who_pays_more
from tailrace.adapters.tables.documents import document
from tailrace.adapters.web.access import Caller, Staff
from tailrace.adapters.web.forms.boxes import Reading
from tailrace.adapters.web.forms.fields import Field
from tailrace.adapters.web.pages import page
from tailrace.adapters.web.problems import faults_of
from tailrace.adapters.web.workers import progress_of
from tailrace.application.submission import Given, Submission
from tailrace.domain.values.errors import Malformed, Problem, Refused

router = APIRouter(include_in_schema=False)

_SCENARIO = (
    Field(
        "member", "choice", "Defaulter", True, "A survivor, or one in an open default.", "member"
    ),
    Field("losses", "per_group", "Close-out loss", True, ids="group"),
    Field("margin", "per_group", "Margin", ids="group"),
    Field("assess", "tick", "Assessments", hint="Demand all that can be, and have them paid."),
)


@router.get("/desk/{default:path}")
def desk(request: Request, caller: Staff, default: str) -> Response:
    return page(request, "desk.html", desk=caller.ledger.desk(default))


@router.get("/what-if")
def what_if(request: Request, caller: Staff) -> Response:
    form = dict(request.query_params)
    values: dict[str, Any] = {"faults": [], "difference": None, "status": 200}
    try:
        if any(box.startswith("losses.") for box in form):
            difference = caller.ledger.what_if(
                _scenario(caller, form), progress=progress_of(request)
            )
            values |= {"difference": difference, "laid_out": document(difference)}
            values["who_would_pay"] = who_pays_more(difference)
    except (Malformed, Refused) as error:
        values["faults"], values["status"] = faults_of(request, error, form)
    choices = caller.ledger.known_ids()
    return page(request, "what_if.html", form=form, fields=_SCENARIO, choices=choices, **values)


def _scenario(caller: Caller, form: dict[str, str]) -> Submission:
    reading = Reading(form)
    figures = reading.fields(_SCENARIO)
    member, assess = figures.pop("member", None), figures.pop("assess", None)
    if "losses" not in figures:
        raise Malformed([Problem("expected a loss in at least one group", field="losses")])
    open_now = {case.member: case.default for case in caller.ledger.status().defaults}
    new = caller.ledger.suggestions("terminate", {})
    case = {"default": open_now.get(member) or new.values["default"]}
    groups = [*dict.fromkeys([*figures["losses"], *figures.get("margin", [])])]
    commands = [{"command": "terminate", "member": member, "groups": groups, **case}]
    commands *= member not in open_now
    if clients := caller.ledger.suggestions("determine_loss", case).values.get("clients"):
        figures["clients"] = clients if member in open_now else None  # They stay as they are.
    commands += [{"command": "determine_loss", **figures, **case}, {"command": "realise", **case}]
    if assess:
        payers = (name for name in new.choices["survivor"] if name != member)
        commands.append({"command": "demand_assessment", **case})
        commands += [{"command": "pay_assessment", "member": name} for name in payers]
        commands.append({"command": "realise", **case})
    return reading.submission(*(Given(command, "") for command in commands))
