"""Changing the state on trial, so that a refusal, a preview or a what-if leaves no trace.

Copying the whole state for each command would cost more than the command. So a savepoint copies
only the state's own tables, and each aggregate just before it first changes.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple, Self, TypeVar, cast

T = TypeVar("T")
_TABLES = frozenset({dict, list})
_PLAIN = frozenset({str, int, bool, type(None)})


class Savepoint:
    """Unless `keep` is called, the end of the block puts everything back."""

    def __init__(self, state: Any) -> None:
        self.kept = False
        values = [
            v.copy() if type(v) in _TABLES else v for v in _layout(state.__class__).values(state)
        ]
        self._before = {id(state): (state, values)}

    def keep(self) -> None:
        self.kept = True

    def remember(self, aggregate: object) -> None:
        if id(aggregate) not in self._before:
            self._before[id(aggregate)] = aggregate, _copied_values(aggregate)

    def end(self) -> None:
        # In place, so that whoever holds an aggregate still holds the right one afterwards.
        for aggregate, values in () if self.kept else self._before.values():
            _assign(aggregate, values)


class Undoable:
    """The base of a dataclass whose fields are aggregates, tables of them, or plain values."""

    __slots__ = ("_savepoints", "_worked_out")

    def __post_init__(self) -> None:
        self._savepoints: list[Savepoint] = []
        self._worked_out: dict[object, Any] = {}

    def once(self, work_out: Callable[[Self], T]) -> T:
        """The function's answer, which is kept until the next change."""
        if work_out not in self._worked_out:
            self._worked_out[work_out] = work_out(self)
        return cast(T, self._worked_out[work_out])

    def forget(self) -> None:
        self._worked_out = {}

    @contextmanager
    def on_trial(self) -> Iterator[Savepoint]:
        """Trials can be nested. What an inner one keeps is still undone with the outer."""
        savepoint = Savepoint(self)
        self._savepoints.append(savepoint)
        before = self._worked_out
        try:
            yield savepoint
        finally:
            self._savepoints.pop().end()
            if not savepoint.kept:
                self._worked_out = before

    def changing(self, aggregate: T) -> T:
        """The fold reaches every aggregate through this, before it lets it evolve."""
        for savepoint in self._savepoints:
            savepoint.remember(aggregate)
        return aggregate


def copied(value: T) -> T:
    """A copy of all that can change. Tuples, frozen dataclasses and events are shared."""
    return cast(T, _copied(value))


def _copied(value: Any) -> Any:
    kind = value.__class__
    if kind in _TABLES:
        # A table holds values of one type, so its first shows whether they need copying too.
        first: Any = next(iter(value.values() if kind is dict else value), None).__class__
        if first in _PLAIN or not (first in _TABLES or _is_aggregate(first)):
            return value.copy()
        return {k: _copied(v) for k, v in value.items()} if kind is dict else [*map(_copied, value)]
    if not _is_aggregate(kind):
        return value
    return kind(**dict(zip(_layout(kind).names, _copied_values(value), strict=True)))


def _copied_values(aggregate: Any) -> list[object]:
    values = _layout(aggregate.__class__).values(aggregate)
    return [value if type(value) in _PLAIN else _copied(value) for value in values]


def _assign(aggregate: Any, values: list[object]) -> None:
    for name, value in zip(_layout(aggregate.__class__).names, values, strict=True):
        setattr(aggregate, name, value)


class _Layout(NamedTuple):
    names: tuple[str, ...]
    values: Callable[[object], tuple[Any, ...]]


@cache
def _layout(kind: Any) -> _Layout:
    names = tuple(each.name for each in fields(kind))
    return _Layout(names, attrgetter(*names))


@cache
def _is_aggregate(kind: Any) -> bool:
    """Or a part of one: a dataclass that is not frozen."""
    return is_dataclass(kind) and not vars(kind)["__dataclass_params__"].frozen
