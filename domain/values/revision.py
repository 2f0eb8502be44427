"""A revision is this program's reading of the rulebook. A rulebook version is the law itself.

A new command is decided under the newest revision, and a recorded one again under its own. Code
is written for the newest. Where an older one differed, the caller asks for the function first:

    revision.rule(require_loss_to_finalise)(case)

That is the function named, unless the revision has something in its place.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from tailrace.domain.values.registry import registry

F = TypeVar("F", bound=Callable[..., object])
Check = Callable[[Any, Any], None]  # Of the state and a command. It raises Refused.


class Differences:
    """What one revision did otherwise than the next."""

    def __init__(self) -> None:
        self.functions: dict[object, object] = {}
        self.checks: dict[str, Check] = {}
        self.unknown: set[str] = set()

    def instead_of(self, later: F) -> Callable[[F], F]:
        """A decorator. The type checker holds both functions to one signature."""

        def register(earlier: F) -> F:
            if self.functions.setdefault(later, earlier) is not earlier:
                raise ValueError(f"{later.__name__} is replaced twice")
            return earlier

        return register

    def without(self, *later: Callable[..., Iterable[object] | None]) -> None:
        """Checks that it did not make, and steps that it did not take."""
        for function in later:
            self.instead_of(function)(lambda *_: ())

    def also_checked(self, *commands: str) -> Callable[[Check], Check]:
        """A decorator, for a refusal that was dropped later."""

        def register(check: Check) -> Check:
            self.checks = registry([*self.checks.items(), *((name, check) for name in commands)])
            return check

        return register

    def did_not_know(self, *names: str) -> None:
        """Commands, and fields as `command.field`, that came later."""
        self.unknown.update(names)


@dataclass(frozen=True, eq=False)
class Revision:
    number: int
    functions: Mapping[object, object] = field(default_factory=dict)
    checks: Mapping[str, Check] = field(default_factory=dict)
    unknown: frozenset[str] = frozenset()

    def rule(self, newest: F) -> F:
        return cast(F, self.functions.get(newest, newest))

    def predecessor(self, differences: Differences) -> "Revision":
        """It differs from the newest in all that this one does, and more."""
        return Revision(
            self.number - 1,
            {**self.functions, **differences.functions},
            {**self.checks, **differences.checks},
            self.unknown | differences.unknown,
        )
