"""Every way in which the ledger says no."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeVar
from unicodedata import normalize

T = TypeVar("T")


class TailraceError(Exception):
    """The base of all errors that Tailrace raises on purpose."""


class Refused(TailraceError):
    """A well-formed request that a rule does not allow.

    The hint is kept apart from the reason because it may name other members.
    """

    def __init__(self, rule: str, reason: str, hint: str = "") -> None:
        super().__init__(rule, reason, hint)
        self.rule = rule
        self.reason = reason
        self.hint = hint
        self.where = ""
        self.in_the_way: int | None = None  # A later entry that the request contradicts.

    def __str__(self) -> str:
        text = " ".join(filter(None, [f"{self.reason} [rule: {self.rule}].", self.hint]))
        return f"{self.where}: {text}" if self.where else text


class Unknown(Refused):
    """An id that the ledger does not know."""

    def __init__(self, kind: str, name: str, known: Iterable[str]) -> None:
        super().__init__("known ids", f"there is no {kind} {name!r}", suggestion(name, known))


@dataclass(frozen=True)
class Problem:
    """One fault in the input, and where it is."""

    message: str
    where: str = ""
    field: str = ""

    def __str__(self) -> str:
        return ": ".join(filter(None, [self.where, self.field, self.message]))


class Malformed(TailraceError):
    """Input that cannot be read. It carries all the faults found, not just the first."""

    def __init__(self, problems: Sequence[Problem] | str) -> None:
        self.problems = [Problem(problems)] if isinstance(problems, str) else list(problems)
        super().__init__("\n".join(map(str, self.problems)))


class Damaged(TailraceError):
    """The record is not what it should be, from this position on."""

    def __init__(self, position: int, kind: str, detail: str) -> None:
        super().__init__(f"position {position}: {kind} fault: {detail}")
        self.position = position
        self.kind = kind
        self.detail = detail

    def __reduce__(self) -> tuple[object, ...]:
        return Damaged, (self.position, self.kind, self.detail)


class StoreUnavailable(TailraceError):
    """The store cannot be reached, or holds no ledger that this version can read."""


def suggestion(name: str, known: Iterable[str]) -> str:
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(str(name)[:100].casefold(), by_folded, n=1)
    return f"Did you mean {by_folded[close[0]]!r}?" if close else ""


def find(kind: str, name: str, among: Mapping[str, T]) -> T:
    if name not in among:
        raise Unknown(kind, name, among)
    return among[name]


def require_new(kind: str, name: str, taken: Iterable[str]) -> None:
    """Ids that differ only in case are one id to a person, and to a spreadsheet."""
    folded = normalize("NFKC", name).casefold()
    for other in taken:
        if normalize("NFKC", other).casefold() == folded:
            raise Refused("unique ids", f"the {kind} id {other!r} is already in use")
