"""How much a command file may hold. Each check comes before the work that it bounds."""

from dataclasses import dataclass

import yaml

from tailrace.adapters.files.text import MAX_BYTES
from tailrace.domain.values.errors import Malformed, Problem

MAX_VALUES = 1_000_000
MAX_DEPTH = 20
MAX_PATH = 250  # Of the keys that lead to a value, since each fault of a value quotes them.

TOO_DEEP = f"nested more than {MAX_DEPTH} deep"
_LONG_PATH = f"the keys that lead to a value have more than the limit of {MAX_PATH} characters"


def require_few_values(count: int, most: int) -> None:
    if count > most:
        raise Malformed(f"there are more than the limit of {most:,} values. Split them up.")


def estimated_values(text: str) -> int:
    """By the punctuation of JSON or YAML, which is far quicker than parsing either."""
    in_brackets, in_blocks = sum(map(text.count, ",[{")), text.count(": ") + text.count(":\n")
    return max(in_brackets, in_blocks) + sum(map(text.count, ("- ", "-\n", "? ")))


def check_json(value: object, where: str, depth: int = 0, path: int = 0) -> None:
    if path > MAX_PATH:
        raise Malformed([Problem(_LONG_PATH, where)])
    if isinstance(value, dict | list) and depth == MAX_DEPTH:
        raise Malformed([Problem(TOO_DEEP, where)])
    if isinstance(value, dict):
        for key, item in value.items():
            check_json(item, where, depth + 1, path + len(key))
    elif isinstance(value, list):
        for item in value:
            check_json(item, where, depth + 1, path)


@dataclass(slots=True)
class _Size:
    """Of a YAML node, with its aliases expanded."""

    characters: int = 0
    values: int = 1
    depth: int = 0
    path: int = 0
    anchor: str | None = None
    is_mapping: bool = False
    key: "_Size | None" = None  # A mapping's last key, until its value has come.

    def add(self, item: "_Size") -> None:
        key, self.key = self.key, None
        if self.is_mapping and not key:
            self.key = item
        self.characters += item.characters
        self.values += item.values - bool(self.key)
        self.depth = max(self.depth, item.depth + 1)
        self.path = max(self.path, item.path + (key.characters if key else 0))


def check_yaml(text: str, most: int) -> None:
    """No loader limits what aliases expand to, so the parser's events are measured first."""
    anchors: dict[str | None, _Size] = {}
    opened = [_Size(values=0)]
    for event in yaml.parse(text, yaml.CBaseLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            opened.append(_Size(depth=1, anchor=event.anchor, is_mapping=is_mapping))
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = size = _Size(len(event.value))
            opened[-1].add(size)
        elif isinstance(event, yaml.CollectionEndEvent):
            size = opened.pop()
            anchors[size.anchor] = size
            opened[-1].add(size)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _at(event, f"the alias *{event.anchor} has no finished anchor before it")
            opened[-1].add(anchors[event.anchor])
        size = opened[-1]
        if len(opened) + size.depth > MAX_DEPTH + 2:
            raise _at(event, TOO_DEEP)
        if size.path > MAX_PATH:
            raise _at(event, _LONG_PATH)
        if size.values > most or size.characters > MAX_BYTES:
            limit = f"{most:,} values" if size.values > most else f"{MAX_BYTES // 2**20} MiB"
            raise _at(event, f"with its aliases expanded, this is above the limit of {limit}")


def _at(event: yaml.Event, message: str) -> Malformed:
    line = event.start_mark.line + 1 if event.start_mark else 1
    return Malformed([Problem(message, f"line {line}")])
