"""What callers can rely on, as one fact a line. `python tests/public_surface.py 2` records it.

A line is `subject: verb value | value`. In a subject, `[]` is an array's item and `{}` is a
mapping's value. What may change in a later release depends on the verb:

    takes     input types and literal values: more may come
    gives     output types: they stay, except that null may go
    requires  inputs that must be given: fewer may be, and no more
    (others)  each value stays, and more may come
"""

import copy
import dataclasses
import inspect
import json
import re
import subprocess
import sys
import typing
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import forked
import httpx
import typer
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from served import prepare, serving

import tailrace
from tailrace.adapters.cli.main import application
from tailrace.adapters.web.app import ROUTERS

RELEASES = Path(__file__).parent / "surface"
HEADING = "# Written by tests/public_surface.py, which explains the lines. Never edit it.\n"
PROTOCOLS = ("__enter__", "__exit__", "__getitem__")
JSON_TYPES = {
    type(None): "null",
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "string",
    list: "array",
    dict: "object",
}


def surface():
    """Today's facts, as text."""
    with TemporaryDirectory() as folder:
        address = Path(folder) / "ledger.db"
        prepare(address)
        return as_text(
            [*_python(address), *_command_line(address), *_commands(), *_http(address)],
        )


def as_text(facts):
    values = defaultdict(set)
    for subject, verb, *some in facts:
        values[subject, verb].update(map(str, some))
    return HEADING + "".join(
        f"{subject}: {verb} {' | '.join(sorted(some))}".rstrip() + "\n"
        for (subject, verb), some in sorted(values.items())
    )


def breaks(released, today):
    """Each way in which today's text would break a caller of the released one."""
    old, new = _parsed(released), _parsed(today)
    found = []
    for (subject, verb), values in old.items():
        now = new.get((subject, verb))
        if verb == "requires":
            continue
        if now is None:
            found.append(f"{subject}: is gone ({' '.join([verb, *sorted(values)])})")
        elif verb == "gives":
            if now not in (values, values - {"null"}):
                found.append(f"{subject}: gives {sorted(now)}, not {sorted(values)}")
        else:
            lost = (v for v in values - now if verb != "takes" or not _wider(v) & now)
            found += [f"{subject}: no longer {verb} {value}" for value in sorted(lost)]
    # Something new may require what it likes, since no caller uses it yet.
    known = {
        subject
        for (subject, verb), values in old.items()
        if verb != "takes" or values & {"object", "any"}
    }
    for (subject, verb), values in new.items():
        if verb == "requires" and subject in known:
            added = values - old.get((subject, verb), set())
            found += [f"{subject}: now requires {value}" for value in sorted(added)]
    return found


def _parsed(text):
    facts = {}
    for line in text.splitlines():
        if line and not line.startswith("#"):
            subject, _, fact = line.partition(": ")
            verb, _, values = fact.partition(" ")
            facts[subject, verb] = set(values.split(" | ")) - {""}
    return facts


def _wider(value):
    """The types that take all that this type or literal value does."""
    is_type = value in ("any", *JSON_TYPES.values())
    kind = value if is_type else JSON_TYPES[type(json.loads(value))]
    return {"any", kind, "number" if kind == "integer" else kind}


# JSON, by path: the names of nested classes are no caller's concern.


def _choices(schema, root):
    if schema is True:
        yield {}
    elif "$ref" in schema:
        target = root
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from _choices(target, root)
    elif options := schema.get("anyOf", schema.get("oneOf")):
        for option in options:
            yield from _choices(option, root)
    else:
        yield schema


def schema_facts(subject, verb, schema, root=None, above=()):
    """`verb` is `takes` for an input and `gives` for an output."""
    root = root or schema
    choices = list(_choices(schema, root))
    for choice in choices:
        literals = [choice["const"]] if "const" in choice else choice.get("enum", [])
        kinds = choice.get("type", "any")
        if literals and verb == "takes":
            yield subject, verb, *map(json.dumps, literals)
        else:
            yield subject, verb, *([kinds] if isinstance(kinds, str) else kinds)
            if literals:
                yield subject, "includes", *map(json.dumps, literals)
        inner = {f".{name}": own for name, own in choice.get("properties", {}).items()}
        inner |= {f"[{n}]": own for n, own in enumerate(choice.get("prefixItems", []))}
        inner |= {"[]": choice.get("items", False), "{}": choice.get("additionalProperties", False)}
        for step, own in inner.items():
            if own is not False and not any(choice is outer for outer in above):
                yield from schema_facts(subject + step, verb, own, root, (*above, choice))
    objects = [set(c.get("required", [])) for c in choices if c.get("type") == "object"]
    if verb == "takes" and objects and (required := set.intersection(*objects)):
        yield subject, "requires", *required


def _sample_facts(subject, value):
    """For JSON that has no schema."""
    yield subject, "gives", JSON_TYPES[type(value)]
    if isinstance(value, dict):
        for name, own in value.items():
            yield from _sample_facts(f"{subject}.{name}", own)
    elif isinstance(value, list):
        for own in value:
            yield from _sample_facts(f"{subject}[]", own)


# Python


def signature_facts(subject, function, *, bound=False):
    yield subject, "is", "callable"
    signature = inspect.signature(function)
    for number, own in enumerate(list(signature.parameters.values())[bound:], start=1):
        if own.kind is own.VAR_POSITIONAL:
            yield subject, "accepts", "*"
        elif own.kind is own.VAR_KEYWORD:
            moment = re.search(r"Unpack\[.*\bAt\]", str(own.annotation))
            yield subject, "accepts", *(tailrace.At.__annotations__ if moment else ["**"])
        else:
            if own.kind is not own.KEYWORD_ONLY:
                yield subject, "orders", f"{number}={own.name}"
            if own.kind is not own.POSITIONAL_ONLY:
                yield subject, "accepts", own.name
            if own.default is own.empty:
                yield subject, "requires", own.name
    if returned := set(re.findall(r"\w+", str(signature.return_annotation))) & {*tailrace.__all__}:
        yield subject, "returns", *returned


def _is_ours(kind):
    return kind.__module__.partition(".")[0] == "tailrace"


def _members(subject, kind):
    """Inherited ones too, but not those of pydantic or of Python itself."""
    names = {name for base in kind.__mro__ if _is_ours(base) for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for name in names - set(dir(BaseModel)):
        if name in PROTOCOLS:
            yield subject, "supports", name
        elif not name.startswith("_"):
            member = getattr(kind, name, None)
            if inspect.isfunction(member) or inspect.ismethod(member):
                bound = inspect.isfunction(inspect.getattr_static(kind, name))
                yield from signature_facts(f"{subject}.{name}()", member, bound=bound)
            else:
                yield subject, "has", name


def _parts(subject, annotation, above=()):
    """The methods and properties of a report and of all that is nested in it."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin:
        step = {dict: "{}", list: "[]", tuple: "[]"}.get(origin, "")
        for argument in arguments:
            yield from _parts(subject + step, argument, above)
    elif _is_model(annotation) and annotation not in above:
        yield from _members(subject, annotation)
        for name, field in annotation.model_fields.items():
            yield from _parts(f"{subject}.{name}", field.annotation, (*above, annotation))


def _is_model(kind):
    return inspect.isclass(kind) and issubclass(kind, BaseModel)


def _report(name, kind):
    yield from schema_facts(f"json {name}", "gives", kind.model_json_schema(mode="serialization"))
    yield from _parts(f"python {name}", kind)


def _error(subject, kind):
    yield subject, "extends", *(b.__name__ for b in kind.__mro__[1:] if _is_public(b))
    arguments = []
    if inspect.isfunction(kind.__init__):
        yield from signature_facts(f"{subject}()", kind)
        parameters = inspect.signature(kind).parameters.values()
        arguments = ["x" for own in parameters if own.default is own.empty]
    # Attributes are set by the constructor, so only an instance shows them.
    if attributes := [name for name in vars(kind(*arguments)) if not name.startswith("_")]:
        yield subject, "has", *attributes


def _is_public(kind):
    return kind is Exception or kind.__name__ in tailrace.__all__


def _python(address):
    for name in tailrace.__all__:
        subject, exported = f"python {name}", getattr(tailrace, name)
        yield subject, "is", "exported"
        if _is_model(exported):
            yield from _report(name, exported)
        elif typing.is_typeddict(exported):
            yield f"{subject}()", "accepts", *exported.__annotations__
            if exported.__required_keys__:
                yield f"{subject}()", "requires", *exported.__required_keys__
        elif inspect.isclass(exported):
            yield from _members(subject, exported)
            if issubclass(exported, Exception):
                yield from _error(subject, exported)
            elif exported is not tailrace.Ledger:  # Callers get one from `open`.
                yield from signature_facts(f"{subject}()", exported)
        elif callable(exported):
            yield from signature_facts(f"{subject}()", exported)
    # These classes are not exported, so each is named by the way to it.
    yield from _members("python Malformed.problems[]", type(tailrace.Malformed("x").problems[0]))
    with tailrace.Ledger.open(address) as ledger:
        yield from _members("python Ledger.tokens", type(ledger.tokens))
        yield from _report("Ledger.tokens.all()[]", type(ledger.tokens.all()[0]))
        yield from _report("Ledger.entry()", type(ledger.entry(ledger.head().position)))
        yield from _report("Ledger.span()", type(ledger.span()))
        yield from _sample_facts("json Ledger.known_ids()", ledger.known_ids())


# The command line and the ledger's commands


def _run(*arguments):
    done = subprocess.run(
        [*forked.tailrace(), *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, f"tailrace {' '.join(map(str, arguments))}: {done.stderr}"
    return done.stdout


def _verb(subject, command):
    yield subject, "is", "callable"
    arguments = [own for own in command.params if own.param_type_name == "argument"]
    for own in command.params:
        if own in arguments:
            names = [own.name.upper()]
            yield subject, "orders", f"{arguments.index(own) + 1}={names[0]}"
        else:
            names = [*own.opts, *own.secondary_opts]
        for name in names:
            yield f"{subject} {name}", "is", "a flag" if getattr(own, "is_flag", 0) else "a value"
            if own.multiple or own.nargs == -1:
                yield f"{subject} {name}", "is", "repeatable"
            if variables := own.envvar:
                variables = [variables] if isinstance(variables, str) else variables
                yield f"{subject} {name}", "reads", *variables
        if own.required:
            yield subject, "requires", names[0]


def _command_line(address):
    for name, command in typer.main.get_command(application()).commands.items():
        yield from _verb(f"cli {name}", command)
    if _run("--version").startswith("tailrace "):
        yield "cli --version", "is", "a flag"
    # Variables that belong to no option show only in the source.
    for name, module in list(sys.modules.items()):
        if name.startswith("tailrace.") and getattr(module, "__file__", None):
            for variable in re.findall(
                r'"(TAILRACE_\w+)"', Path(module.__file__).read_text("utf-8")
            ):
                yield f"environment {variable}", "is", "read"
    # Every other verb prints a report. In this order, each field of a token has all its types.
    for words, values in (
        ("init", []),
        ("token --role", ["auditor", "--name", "brief", "--expires", "1h"]),
        ("token --revoke", ["brief"]),
        ("token --list", []),
    ):
        printed = _run(*words.split(), *values, "--json", "--ledger", address)
        yield from _sample_facts(f"json `{words}`", json.loads(printed))


def _commands():
    schema = json.loads(_run("schema"))
    for command in _choices(schema["items"], schema):
        name = command["properties"]["command"]["const"]
        yield from schema_facts(f"command {name}", "takes", command, schema)


# HTTP


def _request(subject, operation, root):
    yield subject, "is", "callable"
    for own in operation.get("parameters", []):
        name = f"{own['in']} {own['name']}"
        for fact in schema_facts(f"{subject} {name}", "takes", own["schema"], root):
            # No URL or header can say null.
            yield tuple(part for part in fact if part != "null")
        if own.get("required"):
            yield subject, "requires", name
    body = operation.get("requestBody", {})
    if body.get("required"):
        yield subject, "requires", "body"
    for media_type, content in body.get("content", {}).items():
        yield subject, "accepts", media_type
        if "form" in media_type:
            yield from schema_facts(f"{subject} form", "takes", content["schema"], root)


def _answers(subject, operation, root):
    for status, response in operation["responses"].items():
        for media_type, content in response.get("content", {}).items():
            yield subject, "answers", f"{status} {media_type}"
            titles = {choice.get("title") for choice in _choices(content["schema"], root)}
            if reports := titles & {*tailrace.__all__}:
                yield subject, "returns", *reports
            elif media_type == "application/problem+json":
                yield from schema_facts("json problem", "gives", content["schema"], root)


def _operations(described):
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            yield f"http {method.upper()} {path}", operation, described


def _http(address):
    with serving(address) as url, httpx.Client(base_url=url, trust_env=False, timeout=30) as client:
        published, health = (client.get(path).json() for path in ("/openapi.json", "/api/health"))
    yield from _sample_facts("json `GET /api/health`", health)
    for operation in _operations(published):
        yield from _request(*operation)
        yield from _answers(*operation)
    # The console's routes are not published, but people keep links to them.
    routes = [copy.copy(r) for router in ROUTERS for r in router.routes if not r.include_in_schema]
    for route in routes:
        route.include_in_schema = True
    for operation in _operations(get_openapi(title="Console", version="0", routes=routes)):
        yield from _request(*operation)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python tests/public_surface.py RELEASE")
    target = RELEASES / f"{sys.argv[1]}.txt"
    if target.exists():
        sys.exit(f"{target} exists, and a release's surface never changes.")
    target.write_text(surface(), "utf-8")
    print(f"Wrote {target}.")
