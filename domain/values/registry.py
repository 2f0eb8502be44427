"""Tables of things by name, in which a second use of a name is a fault and not an overwrite."""

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def registry(named: Iterable[tuple[str, T]]) -> dict[str, T]:
    found: dict[str, T] = {}
    for name, thing in named:
        if found.setdefault(name, thing) is not thing:
            raise ValueError(f"{name!r} names both {found[name]!r} and {thing!r}")
    return found
