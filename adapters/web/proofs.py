"""Checkpoints and proofs over HTTP. The server signs nothing: the house hands it checkpoints."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, ConfigDict, Field

from tailrace.adapters.files.text import Upload
from tailrace.adapters.web.access import Anyone, Caller, Operator
from tailrace.adapters.web.api import PROBLEMS
from tailrace.adapters.web.reading import Download, attachment, show
from tailrace.projections.proofs import Published
from tailrace.projections.seen.proofs import SeenProofs

router = APIRouter(responses=PROBLEMS)

_TEXT: dict[str, Any] = {"response_class": PlainTextResponse}


class HandedIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    note: str = Field(description="As `tailrace checkpoint --note` prints it.")
    key: str = Field(description="The public key, as PEM.")
    new_key: bool = Field(False, description="The house has changed its key.")


@router.post("/api/checkpoints")
def publish(caller: Operator, body: HandedIn) -> Published:
    """Hand in a signed checkpoint, so that members can download the proofs that it covers."""
    note = Upload("note", body.note.encode(errors="replace"))
    key = Upload("key", body.key.encode(errors="replace"))
    return caller.ledger.publish(note, key, new_key=body.new_key, actor=caller.token.actor)


@router.get("/api/checkpoint", **_TEXT)
def checkpoint(caller: Anyone) -> Response:
    """The last published checkpoint, as a C2SP signed note."""
    if (last := caller.ledger.published()) is None:
        raise HTTPException(404, "The house has not published a checkpoint yet.")
    return _file(caller, last.note, f"checkpoint {last.position}", "checkpoint")


@router.get("/api/consistency", **_TEXT)
def consistency(
    caller: Anyone, since: Annotated[int, Query(ge=1, description="The earlier one's size.")]
) -> Response:
    """The proof that the last published checkpoint extends an earlier one."""
    return _file(caller, caller.ledger.prove_consistency(since), f"since {since}", "consistency")


@router.get("/api/proof/{position}", **_TEXT)
def proof(caller: Anyone, position: Annotated[int, Path(ge=1)]) -> Response:
    """An entry and its path to the last checkpoint. A member gets only its bids and notices."""
    text = caller.ledger.prove(position, seen_by=caller.member)
    return _file(caller, text, f"position {position}", "tlog-proof")


@router.get("/api/proofs/{member:path}")
def proofs(caller: Anyone, member: str) -> SeenProofs:
    """A member's bids and notices, and for which of them there is a proof."""
    return caller.ledger.proofs(caller.party(member) or member)


@router.get("/proofs/{member:path}", include_in_schema=False)
def page(request: Request, caller: Anyone, member: str, download: Download = None) -> Response:
    report, ledger = proofs(caller, member), caller.ledger.head().ledger
    return show(request, report, None, download, "proofs.html", ledger=ledger)


def _file(caller: Caller, text: str, title: str, kind: str) -> Response:
    return attachment(text.encode(), f"{'drill ' * caller.ledger.is_drill()}{title}", kind)
