"""How revision 1 is written as its differences from revision 2.

The retired code is that of revision 2. Where revision 1 differed, the caller asks for the function
first:

    revision.rule(require_loss_to_finalise)(case)

That is the function named, unless the revision has something in its place.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from tailrace.domain.values.registry import registry

F = TypeVar("F", bound=Callable[..., object])
Check = Callable[[Any, Any], None]  # Of the state and a command. It raises Refused.


class Revision:
    """What it did otherwise than revision 2, and what it did not know."""

    def __init__(self) -> None:
        self.functions: dict[object, object] = {}
        self.checks: dict[str, Check] = {}
        self.unknown: set[str] = set()

    def rule(self, of_revision_2: F) -> F:
        return cast(F, self.functions.get(of_revision_2, of_revision_2))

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
