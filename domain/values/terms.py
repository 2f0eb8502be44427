"""A default's terms, which say what layer a line belongs to and which account pays it."""

from collections.abc import Iterable
from dataclasses import dataclass

from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import (
    ASSESSMENT_LAYERS,
    CONTRIBUTION_LAYERS,
    PARAGRAPHS,
    SURVIVOR_LAYERS,
    Basis,
    Layer,
    RulebookId,
    Step,
    layer_name,
)
from tailrace.domain.values.prorata import add_to


@dataclass(slots=True, kw_only=True)
class Terms:
    """What a termination fixes of the order of priority."""

    id: str
    member: str
    period: int
    rulebook_id: RulebookId
    dedicated_amount_basis: Basis = "all_groups"
    margins: ByGroup
    requirements: dict[str, ByGroup]

    def requirement_of(self, member: str) -> Cents:
        return sum(self.requirements.get(member, {}).values())

    def dedicated_weights(self, relevant: Iterable[str]) -> ByGroup:
        """The margin totals that slice the Dedicated Amount (3.2.1 (5))."""
        return self._on_its_basis(self.margins, relevant)

    def further_weights(self, relevant: Iterable[str]) -> ByGroup:
        """3.2.1 (16) (IV) takes the same ratios. Without any, the requirements stand in."""
        if any((weights := self.dedicated_weights(relevant)).values()):
            return weights
        required: ByGroup = {}
        for requirement in self.requirements.values():
            add_to(required, requirement)
        return self._on_its_basis(required, relevant)

    def _on_its_basis(self, totals: ByGroup, relevant: Iterable[str]) -> ByGroup:
        if self.dedicated_amount_basis == "relevant_groups":
            return {group: totals.get(group, 0) for group in relevant}
        return totals

    def paid_by_account(self, lines: Iterable[Line]) -> dict[str, Cents]:
        paid: dict[str, Cents] = {}
        steps = PARAGRAPHS[self.rulebook_id]
        for paragraph, group, party, amount in lines:
            account = self.account_of(steps[paragraph - 1].layer, group, party)
            paid[account] = paid.get(account, 0) + amount
        return paid

    def step(self, paragraph: int) -> Step:
        return PARAGRAPHS[self.rulebook_id][paragraph - 1]

    def layer(self, line: Line) -> Layer:
        return PARAGRAPHS[self.rulebook_id][line.paragraph - 1].layer

    def layer_name(self, line: Line) -> str:
        return layer_name(self.layer(line), line.party)

    def charges_survivors(self, lines: Iterable[Line]) -> bool:
        return any(self.layer(line) in SURVIVOR_LAYERS for line in lines)

    def account(self, line: Line) -> str:
        """The account that pays a line."""
        return self.account_of(self.layer(line), line.group, line.party)

    def account_of(self, layer: Layer, group: str, party: str) -> str:
        if layer in CONTRIBUTION_LAYERS or layer is Layer.DEFAULTER:
            return accounts.pot(party)
        if layer in ASSESSMENT_LAYERS:
            if party == accounts.HOUSE:
                return accounts.FURTHER_DEDICATED_AMOUNT
            return accounts.assessment(self.period, group, party)
        if layer is Layer.AGENT:
            return accounts.agent(self.id)
        return accounts.SSITG if layer is Layer.SSITG else accounts.DEDICATED_AMOUNT
