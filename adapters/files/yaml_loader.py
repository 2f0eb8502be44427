"""PyYAML's loader, set so that every scalar stays the text that was typed.

By default it reads `NO` as false and `0.10` as a float, and keeps the last of two equal keys.
"""

import re
from collections.abc import Hashable
from typing import Any, ClassVar

import yaml

from tailrace.adapters.files.limits import check_yaml
from tailrace.domain.values.errors import Malformed, Problem

_TAG = "tag:yaml.org,2002:"
# Text from a web page has no-break spaces, which YAML takes for letters: in indents, after keys.
_KEY = r"[\w.-]++:[^\S\n]*+"
_LAYOUT = re.compile(rf"^(?:[^\S\n]|-)*+(?:{_KEY})?|[{{,][^\S\n]*+{_KEY}", re.MULTILINE)
_PLAIN_SPACES = str.maketrans("\u00a0\u2007\u202f", "   ")


class Null(str):
    """An unquoted `null`, `~` or nothing. It is text only where a field must have a value."""


class _Loader(yaml.CSafeLoader):
    """Keys that are given twice are added to `problems`."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def __init__(self, text: str, problems: list[Problem] | None = None) -> None:
        super().__init__(text)
        self._problems, self._seen = [] if problems is None else problems, set[yaml.Node]()

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        first: dict[Hashable, yaml.Node] = {}
        for key, _ in () if node in self._seen else node.value:  # Merging adds keys to it.
            if not isinstance(key, yaml.ScalarNode):
                raise Malformed([Problem("a key must be text", line_of(key))])
            if (other := first.setdefault(key.value, key)) is not key:
                message = f"is given twice, first on {line_of(other)}"
                self._problems.append(Problem(message, line_of(key), key.value))
        self._seen.add(node)
        super().flatten_mapping(node)

    def _null(self, node: yaml.ScalarNode) -> Null:
        return Null(self.construct_scalar(node))

    def _refuse_tag(self, node: yaml.Node) -> None:
        raise Malformed([Problem(f"the YAML tag {node.tag} is not supported", line_of(node))])


_Loader.add_implicit_resolver(f"{_TAG}merge", re.compile("<<$"), ["<"])
_Loader.add_implicit_resolver(f"{_TAG}null", re.compile("(~|null|Null|NULL|)$"), [*"~nN", ""])
_Loader.add_constructor(f"{_TAG}null", _Loader._null)
_Loader.add_constructor(None, _Loader._refuse_tag)
for _kind in ("bool", "int", "float", "binary", "timestamp", "merge"):
    _Loader.add_constructor(_TAG + _kind, _Loader.construct_yaml_str)  # type: ignore[type-var]


def documents(text: str, problems: list[Problem], most: int) -> list[tuple[Any, yaml.Node]]:
    """Each as plain data, and as the node that knows its lines."""
    if not text.isascii():
        text = _LAYOUT.sub(lambda found: found[0].translate(_PLAIN_SPACES), text)
    try:
        check_yaml(text, most)
        build = _Loader("", problems).construct_document
        return [(build(node), node) for node in yaml.compose_all(text, _Loader)]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        message = "; ".join(filter(None, [error.context, error.problem]))
        line = mark.line + 1 if mark else 1
        if "\t" in "".join(text.split("\n")[line - 1 : line]):
            message += ". YAML is indented with spaces, and this line has a tab"
        raise Malformed([Problem(f"not valid YAML: {message}", f"line {line}")]) from None
    except yaml.reader.ReaderError as error:
        line = text.encode().count(b"\n", 0, error.position) + 1
        message = f"YAML cannot hold the character U+{error.character:04X}"
        raise Malformed([Problem(message, f"line {line}")]) from None


def line_of(node: yaml.Node, path: str = "") -> str:
    """Of a field below the node, by its dotted path. If it is missing, of what should hold it."""
    line = node.start_mark.line
    for step in path.split(".") if path else ():
        if isinstance(node, yaml.MappingNode):
            below = [pair for pair in node.value if pair[0].value == step]
        else:
            items = node.value if isinstance(node, yaml.SequenceNode) and step.isdecimal() else []
            below = [(item, item) for item in items and items[int(step) :][:1]]
        if not below:
            break
        line, node = below[-1][0].start_mark.line, below[-1][1]
    return f"line {line + 1}"
