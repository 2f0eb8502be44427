"""The defaults in turn, and in each the paragraphs, the house's equity and the recoveries."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from tailrace.domain.rules.allocation import Allocation, Limits, allocate, netted, repayments
from tailrace.domain.rules.parts import layers_of
from tailrace.domain.rules.reckoning.facts import Default, Facts, Taking
from tailrace.domain.rules.reckoning.stakes import Stakes
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.cover import Cover
from tailrace.domain.values.lines import Line, net
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import Layer, Step
from tailrace.domain.values.prorata import add_to, take, without_zeros


@dataclass(frozen=True, slots=True)
class Outcome:
    """One default's cover, and how it came about."""

    cover: Cover
    order: list[Step]
    stakes: Stakes
    allocation: Allocation
    earlier: list[Taking]
    inherited: ByGroup  # Of its claims: indemnities that the defaulter owed as a clearing agent.
    forfeited: dict[str, Cents]  # The defaulter's own assessments, by account.
    due_again: list[Line]  # Left out of the lines, since the money was paid out.


@dataclass(frozen=True, slots=True)
class Reckoning:
    outcomes: dict[str, Outcome]
    left: dict[str, Cents]  # By account, once every default is served.


def reckon(facts: Facts) -> Reckoning:
    """3.2: the claim on the others falls due at the termination, so the earliest goes first."""
    has, paid_out = dict(facts.money), dict(facts.paid_out)
    add_to(has, paid_out)
    taken: dict[str, Cents] = {}
    earlier, outcomes = list(facts.settled), {}
    debts = {agent: dict(owed) for agent, owed in facts.indemnities.items()}
    for number, default in enumerate(facts.defaults):
        forfeited = _forfeit_assessments(default.member, has, paid_out)
        inherited = without_zeros(debts.get(default.member, {}))
        claims = claims_of(default.net_losses, inherited, default.lost_on_securities)
        stakes = Stakes(default, list(claims), has, taken, earlier)

        agent, passed_on = default.indemnified_by, 0
        if agent and any(later.member == agent for later in facts.defaults[number + 1 :]):
            # 3.2.1 (3) (ii): what a terminated agent still owes is a claim in its own default.
            short = sum(_paragraphs(default, claims, stakes).uncovered.values())
            passed_on = max(0, short - default.recovered)
            add_to(debts.setdefault(agent, {}), dict.fromkeys(claims, passed_on))
            add_to(has, {accounts.agent(default.id): passed_on})
            stakes = Stakes(default, list(claims), has, taken, earlier)

        allocation, order = _paragraphs(default, claims, stakes), _order(default)
        cover = replace(_beyond_paragraphs(default, claims, allocation), passed_on=passed_on)
        taking = Taking.of(default, default.survivors, cover.unrepaid)
        due_again = _due_again(default, cover, taking, has, paid_out)
        if due_again:
            cover = replace(cover, lines=net(cover.lines, less=due_again))
        outcomes[default.id] = Outcome(
            cover, order, stakes, allocation, earlier, inherited, forfeited, due_again
        )
        add_to(has, taking.by_account, -1)
        add_to(taken, taking.by_account)
        earlier = [*earlier, taking]
    add_to(has, paid_out, -1)
    return Reckoning(outcomes, has)


def claims_of(net_losses: ByGroup, inherited: ByGroup, lost_on_securities: ByGroup) -> ByGroup:
    """3.2. An indemnity joins the loss before surpluses offset it, and makes its group relevant."""
    losses = dict(net_losses)
    add_to(losses, inherited)
    claims = netted(losses)
    add_to(claims, without_zeros(lost_on_securities))
    return claims


def _forfeit_assessments(
    defaulter: str, has: dict[str, Cents], paid_out: Mapping[str, Cents]
) -> dict[str, Cents]:
    """3.2.1 (1): what the earlier defaults leave of a defaulter's assessments joins its pot."""
    own = {
        a: n - paid_out.get(a, 0) for a, n in has.items() if accounts.is_assessment_of(defaulter, a)
    }
    add_to(has, own, -1)
    add_to(has, {accounts.pot(defaulter): sum(own.values())})
    return without_zeros(own)


def _order(default: Default) -> list[Step]:
    return rulebook_of(default).order(default.indemnified_by is not None, default.ssitg_before)


def _paragraphs(default: Default, claims: ByGroup, stakes: Stakes) -> Allocation:
    """3.2.1, 3.2.2, on the whole claim."""

    def by_requirement(layer: Layer, parties: Iterable[str]) -> ByGroup:
        weights: ByGroup = {}
        for party in parties:
            of_house = party == accounts.HOUSE
            add_to(weights, default.margins if of_house else default.requirements.get(party, {}))
        return weights

    weights = by_requirement if rulebook_of(default).spills_by_requirement else None
    limits = Limits(stakes.limits, default.account)
    return allocate(_order(default), claims, layers_of(stakes.all), weights, limits)


def _beyond_paragraphs(default: Default, claims: ByGroup, allocation: Allocation) -> Cover:
    """The house's equity (circular 066/16, section 2), and then the recoveries (3.2.3)."""
    uncovered = dict(allocation.uncovered)
    equity = take(default.equity, uncovered)
    add_to(uncovered, equity, -1)
    # The claim is still secured, so money that was repaid ahead of this would be realised again.
    set_off = take(default.recovered, uncovered)
    left, used = default.recovered - sum(set_off.values()), sum(equity.values())
    # Equity comes after the paragraphs, unless it stood in for an indemnifying agent.
    to_equity = min(left, used) if default.indemnified_by else 0
    order = [step.paragraph for step in _order(default)]
    repaid = repayments(default, order, allocation.lines, left - to_equity)
    to_equity = min(left - sum(line.amount for line in repaid), used)
    return Cover(claims, allocation.lines, equity, set_off, sorted(repaid), to_equity)


def _due_again(
    default: Default,
    cover: Cover,
    taking: Taking,
    has: Mapping[str, Cents],
    paid_out: dict[str, Cents],
) -> list[Line]:
    """What the lines need of repayments that have left the fund. It uses `paid_out` up."""
    due: list[Line] = []
    order = [step.paragraph for step in _order(default)]
    for account, gone in paid_out.items():
        if (short := taking.by_account.get(account, 0) - (has[account] - gone)) > 0:
            own = [line for line in cover.unrepaid if default.account(line) == account]
            due += repayments(default, order, own, short)
            paid_out[account] -= short
    return sorted(due)
