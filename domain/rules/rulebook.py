"""The rulebook's versions as dated, cited data. One engine runs them all."""

from dataclasses import dataclass
from datetime import date

from tailrace.domain.values.errors import Refused
from tailrace.domain.values.priority import PARAGRAPHS, Layer, RulebookId, Step
from tailrace.domain.values.registry import registry
from tailrace.domain.values.terms import Terms


@dataclass(frozen=True)
class Rulebook:
    id: RulebookId
    source: str
    number: str  # Where this version sets out the order of priority.
    first_day: date
    last_day: date
    hedging_ranks: bool = True
    spills_by_requirement: bool = False
    takes_any_remainder_of_non_bidders: bool = False
    replenishment_awaits_liquidation: bool = True

    @property
    def steps(self) -> tuple[Step, ...]:
        return PARAGRAPHS[self.id]

    def has_layer(self, layer: Layer) -> bool:
        return any(step.layer is layer for step in self.steps)

    def order(self, is_indemnified: bool, ssitg_before: int | None) -> list[Step]:
        """The steps in the order in which one default runs them."""
        steps = list(self.steps)
        if is_indemnified:
            return steps[:3]  # 3.2.1 (3) (ii)
        if ssitg_before is None:
            return steps
        ssitg = [step for step in steps if step.layer is Layer.SSITG]  # 3.1.3 (2)
        rest = [step for step in steps if step.layer is not Layer.SSITG]
        return rest[: ssitg_before - 1] + ssitg + rest[ssitg_before - 1 :]

    def clause(self, paragraph: int) -> str:
        return f"{self.number} ({paragraph})"


_NEWEST_FIRST = (
    Rulebook(
        id="2024",
        source="FCM Default Rules as of 1 October 2024; circular 029/24",
        number="3.2.1",
        first_day=date(2024, 7, 1),
        last_day=date.max,
    ),
    Rulebook(
        id="2023",
        source="Circular 088/22, attachment 2",
        number="3.2.1",
        first_day=date(2023, 2, 12),
        last_day=date(2024, 6, 30),
    ),
    # Circular 051/21 is not among our texts. Its summary dates the hedging ranks.
    Rulebook(
        id="2022",
        source="Circular 088/22, attachment 2, before its amendments",
        number="3.2.1",
        first_day=date(2021, 8, 17),
        last_day=date(2023, 2, 11),
    ),
    Rulebook(
        id="2016",
        source="Circular 066/16, attachment 1b (Clearing Conditions, Chapter I Part 1)",
        number="6.2.1",
        first_day=date(2016, 6, 15),
        last_day=date(2021, 8, 16),
        hedging_ranks=False,
        spills_by_requirement=True,
        takes_any_remainder_of_non_bidders=True,
        replenishment_awaits_liquidation=False,
    ),
)
RULEBOOKS = registry((book.id, book) for book in _NEWEST_FIRST)


def in_force(on: date, named: RulebookId | None) -> Rulebook:
    possible = {
        book.id: book for book in RULEBOOKS.values() if book.first_day <= on <= book.last_day
    }
    if "2016" in possible:  # The texts do not say when the other changes of 2022 came.
        possible["2022"] = RULEBOOKS["2022"]
    choices = " or ".join(sorted(possible))
    if not possible:
        reason = f"no known rulebook was in force on {on}; the first dates from 2016-06-15"
    elif named is None and len(possible) > 1:
        reason = f"a termination on {on} must name its rulebook, {choices}"
    elif named is not None and named not in possible:
        reason = f"rulebook {named} was not in force on {on}, but {choices}"
    else:
        return possible[named] if named else next(iter(possible.values()))
    raise Refused("rulebook in force", reason)


def rulebook_of(case: Terms) -> Rulebook:
    return RULEBOOKS[case.rulebook_id]
