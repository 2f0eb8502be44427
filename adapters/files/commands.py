"""Command files: YAML, JSON or JSON Lines."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

from tailrace.adapters.files.limits import (
    MAX_VALUES,
    TOO_DEEP,
    check_json,
    estimated_values,
    require_few_values,
)
from tailrace.adapters.files.text import Upload, decode
from tailrace.adapters.files.yaml_loader import Null, documents, line_of
from tailrace.application.submission import Given, Submission
from tailrace.domain.commands.catalogue import COMMANDS
from tailrace.domain.values.errors import Malformed, Problem

# A request and standard input have no name to go by, and YAML's parser cannot read all JSON.
_JSON = re.compile(r'[\s\[]*+\{\s*+["}]')
_JSON_LINES = re.compile(r"\s*+\{.*\}[^\S\n]*+\n\s*+\{")
_BETWEEN = re.compile(r"^\s*+\[\s*|[\s,]*")  # What comes before a command.


def read_commands(
    upload: Upload, encoding: str | None = None, most_values: int = MAX_VALUES
) -> Submission:
    text, notices = decode(upload, encoding)
    if not text.strip():
        raise Malformed(f"{upload.name} is empty")
    require_few_values(estimated_values(text), most_values)
    problems: list[Problem] = []
    if _JSON.match(text) and not upload.name.lower().endswith((".yaml", ".yml")):
        given = list(_from_json(text, problems, most_values))
    else:
        given = list(_from_yaml(text, problems, most_values))
    return Submission(given, upload.source, problems, notices)


def read_arguments(name: str, arguments: list[str]) -> Submission:
    """One command from `field=value` words. Lists and mappings are written as in YAML."""
    fields: dict[str, object] = {"command": name.replace("-", "_")}
    problems: list[Problem] = []
    for argument in arguments:
        field, equals, text = argument.partition("=")
        if re.search(r"[0-9],[0-9]{3}\b", text) and text.lstrip().startswith("{"):
            problems.append(Problem("write amounts without thousands separators", field=field))
        elif not equals:
            problems.append(Problem(f"expected field=value, not {argument!r}"))
        elif field in fields:
            problems.append(Problem("is given twice", field=field))
        elif text.lstrip().startswith(("[", "{")) and field not in (
            "note",
            "reason",
            "text",
            "name",
        ):
            fields[field] = documents(text, problems, MAX_VALUES)[0][0]
        else:
            fields[field] = text
    return Submission([Given(fields, "the command")], problems=problems)


def _from_json(text: str, problems: list[Problem], most: int) -> Iterator[Given]:
    pieces = text.split("\n") if _JSON_LINES.match(text) else [text]
    filled = [(line, piece) for line, piece in enumerate(pieces, start=1) if piece.strip()]
    require_few_values(len(filled), most)
    for line, piece in filled:
        try:
            yield from _json_commands(piece, line, problems)
        except RecursionError:
            problems.append(Problem(TOO_DEEP, f"line {line}"))
        except json.JSONDecodeError as error:
            cause = f"{error.msg} at column {error.colno}, before {piece[error.pos :][:1]!a}"
            problems.append(Problem(f"not valid JSON: {cause}", f"line {line + error.lineno - 1}"))


def _json_commands(text: str, line: int, problems: list[Problem]) -> Iterator[Given]:
    """Numbers stay the text that was typed. To learn its line, each command is read by itself."""

    def as_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(found := dict(pairs)) < len(pairs):
            twice = (key for key, n in Counter(key for key, _ in pairs).items() if n > 1)
            problems.extend(Problem("is given twice", f"line {line}", key) for key in twice)
        return found

    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=as_object
    )
    whole, start, end = json.loads(text, parse_int=str), 0, 0
    for _ in whole if isinstance(whole, list) else [whole]:
        before, start = start, _BETWEEN.match(text, end).end()  # type: ignore[union-attr]
        line += text.count("\n", before, start)
        value, end = decoder.raw_decode(text, start)
        check_json(value, f"line {line}")
        yield Given(value, f"line {line}", partial(_json_line, text[start:end], line))


def _json_line(command: str, line: int, path: str) -> str:
    line += command.count("\n", 0, max(0, command.find(f'"{path.partition(".")[0]}":')))
    return f"line {line}"


def _from_yaml(text: str, problems: list[Problem], most: int) -> Iterator[Given]:
    found = [one for one in documents(text, problems, most) if not isinstance(one[0], Null)]
    if not found:
        raise Malformed("the file holds no commands")
    for data, node in found:
        for item, own in (
            zip(data, node.value, strict=True) if isinstance(data, list) else [(data, node)]
        ):
            yield Given(_without_nulls(item), line_of(own), partial(line_of, own))


def _without_nulls(data: object) -> object:
    """`agent: null` leaves a field out, but `member: null` is a member of that name.

    A blank is more likely forgotten: left out, it could mean now, or all that is due.
    """
    if not isinstance(data, dict) or not (kind := COMMANDS.get(str(data.get("command")))):
        return data
    optional = {name for name, field in kind.model_fields.items() if not field.is_required()}
    return {
        name: value
        for name, value in data.items()
        if not (
            isinstance(value, Null) and name in optional and (value or name in ("note", "name"))
        )
    }
