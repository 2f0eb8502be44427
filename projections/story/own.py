"""What an event means for one party. These sentences name no one else, and quote no free text."""

from tailrace.domain.events import auction, default, fund, member, objection, period
from tailrace.domain.events.base import Event
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line
from tailrace.domain.values.money import Cents
from tailrace.projections.story.sentences import Telling, equity_moves, sentence
from tailrace.projections.story.words import counted, joined, units_named

# Their usual sentences speak of one member alone, or of none.
_ITS_OWN = (
    auction.BidPlaced,
    auction.HedgeBidPlaced,
    auction.PenaltyPaid,
    auction.PenaltyRefunded,
    auction.ResidualAnswered,
    fund.RepaymentCalledBack,
    member.MemberMovement,
    member.RequirementSet,
    objection.ObjectionEvent,  # Its text is between the member and the house.
    period.AssessmentDelivered,
    period.AssessmentsForfeited,
    period.DemandReceived,
)
_THE_AGENTS = (
    default.AgentAssessed,
    default.AgentDemandReceived,
    default.AgentMoneyReturned,
    default.AgentPaid,
    default.IndemnityRepaid,
)
_EVERYONES = (
    default.Finalised,
    default.Settled,
    period.PeriodClosed,
    period.PeriodEndedEarly,
    period.PeriodExtended,
    period.PeriodStarted,
)


def public_sentence(event: Event, t: Telling) -> str:
    match event:
        case default.Terminated():
            terms = f"in {joined(event.groups)}, under rulebook {event.rulebook}"
            return f"Default {event.default} began {terms}."
        case default.LossDetermined():
            return f"The claim was determined at {t.total(event.claims.values())}."
        case default.Recovered() if event.origin == "payment" and event.default == t.default:
            return f"The defaulter's estate paid {t.money(event.amount)}."
        case default.EquityUsed() | default.EquityPutUp():
            return "The house covered loss from its equity."
        case auction.AuctionCancelled():
            return f"Auction {event.auction} was cancelled."
    return sentence(event, t) if isinstance(event, _EVERYONES) else ""


def own_sentence(event: Event, party: str, t: Telling) -> str:
    if isinstance(event, _ITS_OWN):
        return sentence(event, t) if event.member == party else ""
    if isinstance(event, auction.AuctionEvent):
        return _in_an_auction(event, party, t)
    if isinstance(event, _THE_AGENTS):
        return sentence(event, t) if party == t.agent and event.default == t.default else ""
    # What the clearing agent of the defaulter has provided is in an account of the default.
    owners = {accounts.agent(t.default): t.agent}
    change = sum(n for a, n in event.moved.items() if owners.get(a, accounts.owner(a)) == party)
    match event:
        case default.Realised() if change and event.default == t.default:
            return _charged(party, -change, t)
        case default.Reckoned() if event.default == t.default:
            more = event.difference
            told = [
                _charged(party, _its(more.lines, party, t), t),
                _repaid(party, _its(more.repaid, party, t), t),
            ]
            return " ".join(
                filter(None, [*told, *(equity_moves(event, t) if party == accounts.HOUSE else ())])
            )
        case default.Repaid() if event.default == t.default:
            return _repaid(party, _its(event.lines, party, t), t)
        case default.CashSettled() if party in event.amounts:
            verb = "received" if change > 0 else "paid"
            return f"{party} {verb} {t.money(abs(change))} in a cash settlement of {event.group}."
        case period.AssessmentDemanded() if party in event.shares:
            amount, due = t.total(event.shares[party].values()), t.day(event.due)
            return f"{party} was assessed {amount} for default {event.default}, due on {due}."
        case period.DemandWithdrawn() if event.member == party:
            demand = f"the demand on {party}{t.if_for_another(event.default)}"
            return f"{t.total(event.amounts.values())} of {demand} was withdrawn."
        case period.AssessmentsReturned():
            accounts_of = (a for a in event.moved if a.startswith("assessment:"))
            if back := -sum(event.moved[a] for a in accounts_of if accounts.owner(a) == party):
                return f"{party} got {t.money(back)} of unused assessments back."
        case default.AgentDemandWithdrawn() if party == t.agent:
            return f"{t.money(event.amount)} of the demand on {party} as agent was withdrawn."
        case default.EquityUsed() | default.EquityRepaid() | default.EquityReturned() if (
            party == accounts.HOUSE
        ):
            return sentence(event, t)
    return ""


def _its(lines: list[Line], party: str, t: Telling) -> Cents:
    return sum(line.amount for line in lines if _bearer(line, t) == party)


def _charged(party: str, more: Cents, t: Telling) -> str:
    verb = "was charged {}" if more > 0 else "got {} of its charge back"
    return f"{party} {verb.format(t.money(abs(more)))}." if more else ""


def _repaid(party: str, more: Cents, t: Telling) -> str:
    if more < 0:
        return f"{t.money(-more)} that was repaid to {party} is needed again."
    return f"{party} was repaid {t.money(more)}." if more else ""


def _bearer(line: Line, t: Telling) -> str:
    """An agent's money goes by the defaulter's name."""
    case = t.state.defaults.get(t.default)
    is_agents = case and line.party == case.member and line.paragraph > 2
    return t.agent if t.agent and is_agents else line.party


def _in_an_auction(event: auction.AuctionEvent, party: str, t: Telling) -> str:
    where = f"in auction {event.auction}"
    match event:
        case auction.DmAuctionOpened():
            if units := [name for name, unit in event.units.items() if party in unit.mandatory]:
                return f"{party} had to bid for {units_named(units)} {where}."
        case auction.DmAuctionClosed():
            return " ".join(_result(event, party, t))
        case auction.HedgingAuctionOpened() if party in event.invited:
            return f"{party} had to bid for {counted(event.minimum_units, 'unit')} {where}."
        case auction.HedgingAuctionClosed() if party in event.won or party in event.missed:
            won, missed = event.won.get(party, 0), event.missed.get(party, 0)
            return f"{party} won {counted(won, 'unit')} {where}, and missed {missed}."
        case auction.ResidualOffered() if party in event.offered:
            return f"{party} was offered {counted(event.offered[party], 'unit')} {where}."
    return ""


def _result(event: auction.DmAuctionClosed, party: str, t: Telling) -> list[str]:
    found = []
    for name, unit in event.results.items():
        what = f"unit {name} in auction {event.auction}"
        if unit.winner == party:
            found.append(f"{party} won {what}.")
        elif classed := unit.classes.get(party):
            kind = "no" if classed.bid_class == "none" else f"a {classed.bid_class}"
            found.append(f"{party} made {kind.replace('a in', 'an in')} bid for {what}.")
    if penalty := event.penalties.get(party):
        found.append(f"It was fined {t.money(penalty.amount)}, due on {t.day(penalty.due)}.")
    return found
