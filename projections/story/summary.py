"""A default in a few sentences, and what it cost each party."""

from collections import Counter
from collections.abc import Iterator

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.default import LossDetermined
from tailrace.domain.events.period import AssessmentDemanded, DemandWithdrawn
from tailrace.domain.rules.posting import realisation_due
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents, euros
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import add_to
from tailrace.domain.values.times import day
from tailrace.projections.concerns import events_of
from tailrace.projections.report import Euros, Part
from tailrace.projections.story.record import Record
from tailrace.projections.story.sentences import close_out, on_grounds
from tailrace.projections.story.words import counted, joined, on, short
from tailrace.projections.waterfall import comfort_funding


class Cost(Part):
    """`net` is what was realised and not repaid, with the penalties, paid or not.

    The house's includes its equity, and its `penalties` are negative: those that it has received.
    What a clearing agent provided for the defaulter is the agent's.
    """

    realised: Euros
    repaid: Euros
    penalties: Euros
    net: Euros


def costs(state: State, case: DefaultCase) -> dict[str, Cost]:
    """The largest first."""
    agent, equity = state.members[case.member].provider, case.equity
    paid, back, fined = Counter[str](), Counter[str](), Counter(_penalties(state, case))
    for sums, lines in ((paid, case.lines), (back, case.repaid)):
        for line in lines:
            sums[agent if case.layer(line) is Layer.AGENT else line.party] += line.amount
    paid.update({accounts.HOUSE: equity.total})
    back.update({accounts.HOUSE: equity.repaid})
    paid.update({agent: equity.borne_by_agent})
    for held in state.dm_auctions.values():
        if held.default == case.id and held.status == "closed":
            fined[accounts.HOUSE] -= sum(held.penalties_paid.values())
    found = {
        party: Cost(
            realised=euros(paid[party]),
            repaid=euros(back[party]),
            penalties=euros(fined[party]),
            net=euros(paid[party] - back[party] + fined[party]),
        )
        for party in sorted({*paid, *fined})
        if paid[party] or fined[party]
    }
    return dict(sorted(found.items(), key=lambda item: (-item[1].net, -item[1].realised)))


def _penalties(state: State, case: DefaultCase) -> dict[str, Cents]:
    fined: dict[str, Cents] = {}
    for held in state.dm_auctions.values():
        if held.default == case.id and held.status == "closed":
            add_to(fined, {name: penalty.amount for name, penalty in held.penalties.items()})
    return fined


def summary(state: State, case: DefaultCase, record: Record) -> Iterator[str]:
    began = day(case.terminated_at)
    grounds = on_grounds(state, case.member)
    yield f"On {on(began)}, {case.member} was terminated in {joined(case.groups)}{grounds}."
    if ported := case.clients.ported:
        yield f"The house ported {counted(len(ported), 'client account')}."
    if held := [a for a in state.auctions().values() if a.default == case.id]:
        statuses = [auction.status for auction in held]
        unclosed = [f"{statuses.count(s)} {s}" for s in ("open", "cancelled") if s in statuses]
        fined = _penalties(state, case)
        fines = f", and fined {counted(len(fined), 'member')} {short(sum(fined.values()))}"
        yield (
            f"The house held {counted(len(held), 'auction')}"
            f"{f' ({joined(unclosed)})' * bool(unclosed)}{fines * bool(fined)}."
        )
    if case.loss_position is not None:
        claim = f"{short(sum(case.claims.values()))}{_first_figure(case, record)}"
        yield f"There was {close_out(case, short)}, which left a claim of {claim}."
    demands = [
        event.shares
        for event in events_of(record.standing)
        if isinstance(event, AssessmentDemanded) and event.default == case.id
    ]
    if demands:
        amount = sum(n for shares in demands for own in shares.values() for n in own.values())
        whom = counted(len({name for shares in demands for name in shares}), "member")
        withdrawn = sum(
            sum(event.amounts.values())
            for event in events_of(record.standing)
            if isinstance(event, DemandWithdrawn) and event.default == case.id
        )
        less = f", and withdrew {short(withdrawn)} of that" if withdrawn else ""
        yield f"The house demanded {short(amount)} of assessments from {whom}{less}."
    yield from _outcome(state, case)
    yield _stage(state, case)


def summary_for_a_member(state: State, case: DefaultCase, record: Record) -> Iterator[str]:
    yield f"Default {case.id} began on {on(day(case.terminated_at))}, in {joined(case.groups)}."
    if case.loss_position is not None:
        yield f"The claim is {short(sum(case.claims.values()))}{_first_figure(case, record)}."
    yield _stage(state, case)


def _first_figure(case: DefaultCase, record: Record) -> str:
    booked = events_of(sorted(record.entries, key=lambda entry: entry.position))
    first = next(e for e in booked if isinstance(e, LossDetermined) and e.default == case.id)
    was, now = (short(sum(claims.values())) for claims in (first.claims, case.claims))
    return "" if was == now else f" (first booked as {was})"


def _outcome(state: State, case: DefaultCase) -> Iterator[str]:
    others = {line.party for line in case.lines} - {case.member, accounts.HOUSE}
    names = {
        case.member: "the defaulter's own money",
        accounts.HOUSE: "the house's layers",
        **dict.fromkeys(others, counted(len(others), "other member")),
    }
    shares = Counter[str]()
    for line in case.lines:
        agent = f"its clearing agent {state.members[case.member].agent}"
        shares[agent if case.layer(line) is Layer.AGENT else names[line.party]] += line.amount
    shares["the house's equity"] = case.equity.total
    if met := [f"{who} ({short(amount)})" for who, amount in shares.items() if amount]:
        yield f"The claim was met by {joined(met)}."
    if uncovered := sum(state.uncovered(case).values()):
        yield f"{short(uncovered)} is not covered."
    if (uncovered or case.equity.total) and (funding := comfort_funding(state, case)):
        yield f"The house's parent gave it {short(funding)} under the letter of comfort."
    if case.recovered:
        repaid = short(sum(line.amount for line in case.repaid) + case.equity.repaid)
        own = f" ({short(case.recovered_from_pot)} of it from the defaulter's money in the fund)"
        own *= bool(case.recovered_from_pot)
        yield f"{short(case.recovered)} has been recovered{own}, and {repaid} repaid."
    if case.surplus_paid:
        yield f"{short(case.surplus_paid)} of surplus was paid to the defaulter's estate."
    if surplus := state.balance(accounts.surplus(case.id)):
        whose = "owed to the defaulter's estate" if case.settled_on else "held until settlement"
        yield f"A surplus of {short(surplus)} is {whose}."


def _stage(state: State, case: DefaultCase) -> str:
    if case.finalised_on:
        unsettled = "" if case.settled_on else " It is settled once every earlier one is."
        return f"The default was finalised on {on(case.finalised_on)}.{unsettled}"
    if realisation_due(state, case):
        return "The default is still open. A realisation is due, which will change who bears what."
    return "The default is still open."
