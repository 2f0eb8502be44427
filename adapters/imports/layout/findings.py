"""What reading a table has to tell its user."""

import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from tailrace.domain.values.errors import Malformed, Problem, suggestion

_SPANS_NAMED = 30
# A suggestion compares a name with every id, so a table of unknown ids would cost rows × members.
_SUGGESTIONS = 25


@dataclass
class Findings:
    problems: list[Problem] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    _suggested: dict[str, str] = field(default_factory=dict)

    def refuse(self, where: str, message: str, about: str = "") -> None:
        self.problems.append(Problem(message, where, about))

    def raise_problems(self) -> None:
        if self.problems:
            raise Malformed(list(dict.fromkeys(self.problems)))

    def name_rows(self, what: str, numbers: Collection[int]) -> None:
        if numbers:
            self.notices.append(f"{what}: {named_rows(numbers)}.")

    def suggestion(self, name: str, known: Iterable[str]) -> str:
        if name not in self._suggested and len(self._suggested) < _SUGGESTIONS:
            self._suggested[name] = suggestion(name, known)
        return self._suggested.get(name, "")


def named_rows(numbers: Iterable[int]) -> str:
    listed = spans(numbers)
    return f"row{'s' * (not listed.isdigit())} {listed}"


def spans(numbers: Iterable[int], most: int = _SPANS_NAMED) -> str:
    """As --skip-rows takes them: 3,7-9."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    named = [str(first) if first == last else f"{first}-{last}" for first, last in runs[:most]]
    return ",".join(named) + " and more" * (len(named) < len(runs))


def skipping(rows: Collection[int]) -> str:
    return flag("skip-rows", spans(rows, len(rows)))


def flag(name: str, value: object) -> str:
    """Ready to be pasted into a shell."""
    return f"--{name} {shlex.quote(str(value))}"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
