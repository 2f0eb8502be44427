"""What the server hands to anyone: the style sheet, the script, and what holds no ledger data."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response
from fastapi.openapi.utils import get_openapi

from tailrace.adapters.files.schema import command_definitions
from tailrace.adapters.html.rendering import stylesheet
from tailrace.adapters.html.wording import sentence
from tailrace.adapters.web import api, proposals_api, work
from tailrace.adapters.web.access import PUBLIC, root
from tailrace.adapters.web.forms.amounts import typed_cents
from tailrace.adapters.web.problems import AsciiJson, ProblemDetails
from tailrace.projections.preview.sentences import who_pays
from tailrace.projections.story.words import exact

router = APIRouter(include_in_schema=False, dependencies=PUBLIC)
_SCHEMAS = "#/components/schemas/{model}"


def _asset(name: str) -> str:
    return files("tailrace.adapters.web").joinpath("assets", name).read_text("utf-8")


@router.get("/console.css")
def style() -> Response:
    return Response(
        stylesheet() + _asset("console.css") + _asset("desk.css"), media_type="text/css"
    )


@router.get("/console.js")
def script() -> Response:
    scripts = map(_asset, ("slider.js", "forms.js", "pages.js"))
    return Response("\n".join(scripts), media_type="text/javascript")


@router.post("/amount")
def amount(text: Annotated[str, Form()] = "", kind: Annotated[str, Form()] = "") -> Response:
    """How a box's text would be read. The script asks, so that there is only one reader."""
    try:
        cents = typed_cents(text)
    except ValueError as error:
        return AsciiJson({"cents": None, "text": sentence(str(error))})
    said = {
        "price": f"if it wins, {who_pays('the bidder', cents)}",
        "foreign": f"read as {exact(cents).removeprefix('EUR ')}, in that currency",
    }.get(kind, f"read as {exact(cents)}")
    return AsciiJson({"cents": str(cents), "text": sentence(said)})


@cache
def _description() -> dict[str, Any]:
    described = get_openapi(
        title="Tailrace",
        version=version("tailrace"),
        description="Amounts are strings of EUR with two decimals.",
        routes=[*api.router.routes, *proposals_api.router.routes, *work.router.routes],
    )
    problem = ProblemDetails.model_json_schema(ref_template=_SCHEMAS)
    described["components"]["schemas"] |= {
        **command_definitions(_SCHEMAS),
        **problem.pop("$defs"),
        "ProblemDetails": problem,
    }
    return described


@router.get("/openapi.json")
def openapi(request: Request) -> dict[str, Any]:
    return _description() | ({"servers": [{"url": root(request)}]} if root(request) else {})
