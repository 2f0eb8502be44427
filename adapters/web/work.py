"""The work that this server has under way: how far each is, and giving it up."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from tailrace.adapters.web.access import Caller, StaffHere, root
from tailrace.adapters.web.api import PROBLEMS
from tailrace.adapters.web.pages import page

router = APIRouter(responses=PROBLEMS)


class Work(BaseModel):
    """`done` is a position for verify and compare, cases for stress, and commands for a booking."""

    id: str
    actor: str
    request: str
    started_at: datetime
    done: int


@router.get("/api/work")
def work(request: Request, caller: StaffHere) -> list[Work]:
    """The requests that this server's workers are answering."""
    workers = request.app.state.workers
    jobs = list(workers.jobs.values()) if workers else []
    return [Work.model_validate(job, from_attributes=True) for job in jobs]


@router.delete("/api/work/{job}", status_code=204)
def abandon(request: Request, caller: StaffHere, job: str) -> None:
    """Give work up. Its own answer says whether that came in time."""
    _abandon(request, caller, job)


@router.get("/work", include_in_schema=False)
def work_page(request: Request, caller: StaffHere) -> Response:
    return page(request, "work.html", jobs=work(request, caller))


@router.post("/work/{job}", include_in_schema=False)
def abandon_from_page(
    request: Request, caller: StaffHere, job: str, csrf: Annotated[str, Form()] = ""
) -> Response:
    caller.check_form(csrf)
    _abandon(request, caller, job)
    return RedirectResponse(f"{root(request)}/work", 303)


def _abandon(request: Request, caller: Caller, name: str) -> None:
    """Work that has ended meanwhile needs nothing done."""
    workers = request.app.state.workers
    if job := workers and workers.jobs.get(name):
        if caller.token.role != "operator" and job.actor != caller.token.actor:
            raise HTTPException(403, "Only an operator can abandon another's work.")
        workers.abandon(job)
