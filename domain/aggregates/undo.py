"""Changing the state on trial, so that a refusal, a preview or a what-if leaves no trace.

Copying the whole state for each command would cost more than the command. So a savepoint copies
only the state's own tables, and each aggregate just before it first changes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, cast

T = TypeVar("T")


class Savepoint:
    """Unless `keep` is called, the end of the block puts everything back."""

    def __init__(self, state: Any) -> None:
        self.kept = False
        values = {name: getattr(state, name) for name in _mutable_fields(state.__class__)}
        tables = {name: v.copy() for name, v in values.items() if type(v) in (dict, list)}
        self._before = {id(state): (state, values | tables)}

    def keep(self) -> None:
        self.kept = True

    def remember(self, aggregate: object) -> None:
        if id(aggregate) not in self._before:
            self._before[id(aggregate)] = aggregate, _copied_fields(aggregate)

    def end(self) -> None:
        # In place, so that whoever holds an aggregate still holds the right one afterwards.
        for aggregate, values in () if self.kept else self._before.values():
            for name, value in values.items():
                setattr(aggregate, name, value)


class Undoable:
    """The base of a dataclass whose fields are aggregates, tables of them, or plain values."""

    __slots__ = ("_savepoints",)

    def __post_init__(self) -> None:
        self._savepoints: list[Savepoint] = []

    @contextmanager
    def on_trial(self) -> Iterator[Savepoint]:
        """Trials can be nested. What an inner one keeps is still undone with the outer."""
        savepoint = Savepoint(self)
        self._savepoints.append(savepoint)
        try:
            yield savepoint
        finally:
            self._savepoints.pop().end()

    def changing(self, aggregate: T) -> T:
        """The fold reaches every aggregate through this, before it lets it evolve."""
        for savepoint in self._savepoints:
            savepoint.remember(aggregate)
        return aggregate


def copied(value: T) -> T:
    """A copy of all that can change. Tuples, frozen dataclasses and events are shared."""
    return cast(T, _copied(value))


def _copied(value: Any) -> Any:
    # A table holds values of one type, so its first shows whether they need copying too.
    if type(value) is dict:
        nested = _is_mutable(next(iter(value.values()), None))
        return {key: _copied(item) for key, item in value.items()} if nested else value.copy()
    if type(value) is list:
        return list(map(_copied, value)) if value and _is_mutable(value[0]) else value.copy()
    return type(value)(**_copied_fields(value)) if _mutable_fields(value.__class__) else value


def _is_mutable(value: Any) -> bool:
    return type(value) in (dict, list) or bool(_mutable_fields(value.__class__))


def _copied_fields(value: Any) -> dict[str, object]:
    return {name: _copied(getattr(value, name)) for name in _mutable_fields(value.__class__)}


@cache
def _mutable_fields(kind: Any) -> tuple[str, ...]:
    if not is_dataclass(kind) or vars(kind)["__dataclass_params__"].frozen:
        return ()
    return tuple(each.name for each in fields(kind))
