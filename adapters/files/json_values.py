"""JSON and JSON Lines as plain data with line numbers. Numbers stay the text that was typed."""

import json
import re
from collections.abc import Iterator

from tailrace.adapters.files.yaml_tree import MAX_DEPTH
from tailrace.application.submission import Given
from tailrace.domain.values.errors import Malformed, Problem

_SPACE = re.compile(r"\s*")
_KEY = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(:)?')


class _Scanner:
    def __init__(self, text: str, problems: list[Problem]) -> None:
        self._text, self._problems = text, problems
        self._at = self._counted = 0
        self._line = 1
        self._twice: list[str] = []
        self._decoder = json.JSONDecoder(
            parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=self._object
        )

    def values(self) -> Iterator[Given]:
        """The items of each top-level list, and each top-level object."""
        while self._peek():
            if not self._take("["):
                yield self._value()
                continue
            while not self._take("]"):
                yield self._value()
                if not self._take(",") and self._peek() != "]":
                    raise json.JSONDecodeError("Expecting ',' or ']'", self._text, self._at)

    def _value(self) -> Given:
        self._peek()
        start = self._at
        self._line += self._text.count("\n", self._counted, start)
        self._counted, self._twice = start, []
        where = f"line {self._line}"
        try:
            value, self._at = self._decoder.raw_decode(self._text, start)
            _check_depth(value, MAX_DEPTH)
        except RecursionError:
            raise Malformed([Problem(f"nested more than {MAX_DEPTH} deep", where)]) from None
        places = self._places(start) if self._text.count("\n", start, self._at) else {}
        self._problems += [Problem("is given twice", places.get(k, where), k) for k in self._twice]
        return Given(value, where, places)

    def _places(self, start: int) -> dict[str, str]:
        places: dict[str, str] = {}
        line, counted = self._line, start
        for found in _KEY.finditer(self._text, start, self._at):
            line += self._text.count("\n", counted, found.start())
            counted = found.start()
            if found[2]:
                places.setdefault(found[1], f"line {line}")
        return places

    def _object(self, pairs: list[tuple[str, object]]) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, value in pairs:
            if key in found:
                self._twice.append(key)
            found[key] = value
        return found

    def _peek(self) -> str:
        space = _SPACE.match(self._text, self._at)
        self._at = space.end() if space else self._at
        return self._text[self._at : self._at + 1]

    def _take(self, character: str) -> bool:
        found = self._peek() == character
        self._at += found
        return found


def _check_depth(value: object, room: int) -> None:
    if isinstance(value, dict | list):
        if not room:
            raise RecursionError
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, room - 1)


def values(text: str, problems: list[Problem]) -> list[Given]:
    try:
        return list(_Scanner(text, problems).values())
    except json.JSONDecodeError as error:
        problem = Problem(
            f"not valid JSON: {error.msg} at column {error.colno}", f"line {error.lineno}"
        )
        raise NotJson([problem]) from None


def lines(text: str, problems: list[Problem]) -> list[Given]:
    """JSON Lines, where one broken line does not hide the faults of the others."""
    found = []
    for number, line in enumerate(text.split("\n"), start=1):
        in_line: list[Problem] = []
        try:
            found += [Given(given.data, f"line {number}") for given in values(line, in_line)]
        except Malformed as error:
            in_line = error.problems
        problems += [
            Problem(problem.message, f"line {number}", problem.field) for problem in in_line
        ]
    return found


class NotJson(Malformed):
    pass
