"""What the server hands to anyone: the style sheet, the script and the API's description."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.openapi.utils import get_openapi

from tailrace.adapters.files.schema import command_definitions
from tailrace.adapters.html.rendering import stylesheet
from tailrace.adapters.web import api, work
from tailrace.adapters.web.access import PUBLIC, root
from tailrace.adapters.web.problems import ProblemDetails

router = APIRouter(include_in_schema=False, dependencies=PUBLIC)
_SCHEMAS = "#/components/schemas/{model}"


def _asset(name: str) -> str:
    return files("tailrace.adapters.web").joinpath("assets", name).read_text("utf-8")


@router.get("/console.css")
def style() -> Response:
    return Response(stylesheet() + _asset("console.css"), media_type="text/css")


@router.get("/console.js")
def script() -> Response:
    return Response(_asset("console.js"), media_type="text/javascript")


@cache
def _description() -> dict[str, Any]:
    described = get_openapi(
        title="Tailrace",
        version=version("tailrace"),
        description="Amounts are strings of EUR with two decimals.",
        routes=[*api.router.routes, *work.router.routes],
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
