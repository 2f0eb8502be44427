"""A default, from termination to settlement and after."""

from datetime import date
from fractions import Fraction
from itertools import takewhile

from .. import books
from ..days import latest_end, twentieth_business_day
from ..exact import ZERO, amounts, tally, total, use
from ..reckoning import claims, difference, reckon
from ..records import HOUSE, Default, Period, require
from .agents import agents_unused_cap
from .period import close_overdue, deliver

IN_FORCE = {"2024": date(2024, 7, 1), "2023": date(2023, 2, 12), "2022": date(2021, 8, 17)}


def terminate(fund, c):
    name, member = c["member"], fund.member(c["member"])
    rulebook = c.get("rulebook") or next((k for k, d in IN_FORCE.items() if fund.today >= d), None)
    require(rulebook, "names no rulebook")
    indemnified = member.indemnified and not fund.terminated(member.agent)
    require(not indemnified or len(c["groups"]) == 1, "repos are in one group")
    close_overdue(fund)
    books.tidy(fund)
    # A licence that ends today ends within the period that begins today.
    stays = [name, *(n for n in fund.active() if fund.members[n].licence_end == fund.today)]
    names = [n for n in fund.active() if n in stays or not fund.past_release(n)]
    fixed = {n: dict(fund.members[n].requirement) for n in names}
    fund.note("agent terminated first", member.indemnified and not indemnified)
    fund.note("leaver has no stake", names != fund.active())
    fund.note("same instant", any(other.at == fund.now for other in fund.unsettled()))
    period, penalties = extend_period(fund, fixed), tally()
    for penalty in fund.penalties:
        penalties[penalty.auction] += penalty.in_size
    member.default = fund.defaults[c["default"]] = Default(
        member=name,
        at=fund.now,
        groups=c["groups"],
        rulebook=rulebook,
        period=period,
        unclosed=fund.unclosed(),
        requirements=fixed,
        agents={n: each.agent for n, each in fund.members.items()},
        margins=dict(fund.margins),
        contributions=contributions(fund, fixed),
        capped=set(period.caps),
        put_in=fund.put_in.copy(),
        sizes=dict(fund.sizes),
        indemnified=indemnified and rulebook != "2016",
        penalties=penalties,
        penalties_then=total(penalties),
    )
    period.defaults.append(member.default)
    fund.demands = [d for d in fund.demands if name not in (d.member, d.debtor)]
    for other in fund.defaults.values():
        if other.agent == name:
            other.agent_due = ZERO
    unused, booked = fund.assessments(name, reckon(fund)[1]), fund.booked()
    member.default.forfeited = {account: min(x, booked[account]) for account, x in unused.items()}


def contributions(fund, requirements):
    """For the shares of a penalty, to which only settled defaults make a difference."""
    settled = {default: default.booked for default in fund.defaults.values() if default.settled}
    held = fund.booked(settled)
    return {
        name: min(held[name], fund.bound(name, total(parts), fund.unclosed(), settled))
        for name, parts in requirements.items()
    }


def extend_period(fund, requirements):
    end = twentieth_business_day(fund.today, fund.holidays)
    if not (fund.periods and fund.periods[-1].includes(fund.today)):
        fund.periods.append(Period(fund.today, end))
    period = fund.periods[-1]
    period.end = min(end, latest_end(period.start))
    for name, parts in requirements.items():
        if total(parts):
            period.caps.setdefault(name, {group: 2 * part for group, part in parts.items()})
    return period


def determine_loss(fund, c):
    default = fund.defaults[c["default"]]
    require(c["losses"].keys() <= fund.outcomes[default].claims.keys(), "not a relevant group")
    losses, margin = amounts(c["losses"]), amounts(c.get("margin", {}))
    default.net_losses = {g: losses[g] - margin[g] for g in [*losses, *margin]}
    if default.settled:
        books.restate(fund, default)
        return
    before, default.stated = default.stated, claims(default, fund.outcomes)
    if any(default.stated.get(group, 0) < claim for group, claim in before.items()):
        books.post_if_overcharged(fund)


def realise(fund, c):
    default = fund.running(c)
    require(default.net_losses is not None, "no loss is determined")
    books.post(fund, default)
    parties = {party for *_, party in default.booked.lines} - {HOUSE, default.member}
    fund.note("later defaulter shares", any(map(fund.terminated, parties)))


def advance_ssitg(fund, c):
    default = fund.running(c)
    require(default.rulebook in ("2023", "2024"), "this version has no SSITG")
    default.ssitg_before = c["before_paragraph"]


def recover(fund, c):
    default, amount = fund.defaults[c["default"]], Fraction(c["amount"])
    if default.settled:
        fund.note("settled recovery during another default", fund.unsettled())
        books.recover(fund, default, amount)
    else:
        fund.note("recovery before any line", not default.booked.lines)
        default.recovered += amount
        books.post(fund, default)


def cover_from_equity(fund, c):
    default = fund.defaults[c["default"]]
    uncovered = fund.outcomes[default].uncovered
    if not default.settled:
        require_complete(fund, [default])
        room = [total(fund.unused_caps(default, g)) for g, short in uncovered.items() if short]
        room = sum(room) * (not default.indemnified) + agents_unused_cap(fund, default)
        if default.period.includes(fund.today):
            fund.within(room, ZERO, "an assessment could still be demanded")
    amount = fund.payment(c, total(uncovered))
    if default.settled:
        default.booked.equity += amount - use(amount, uncovered)
    else:
        default.equity += amount
        books.post(fund, default)


def pay_surplus(fund, c):
    default = fund.defaults[c["default"]]
    require(default.settled, "not settled")
    default.booked.surplus -= fund.payment(c, default.booked.surplus)


def finalise(fund, c):
    default = fund.running(c)
    require(not default.finalised, "finalised")
    require(all(a.closed or a.cancelled for a in default.auctions), "an auction is open")
    settling = list(takewhile(lambda d: d.finalised or d is default, fund.unsettled()))
    require_complete(fund, settling or [default])
    if default not in settling:
        fund.note("finalised before an earlier default")
    fund.note("several settled at once", settling[1:])
    default.finalised = True
    for each in settling:
        books.settle(fund, each)
        period = each.period
        mutualised = any(other.booked.mutualised() for other in period.defaults)
        if each is period.defaults[-1] and not mutualised:
            period.end, period.ended_early = min(period.end, fund.today), True


def require_complete(fund, defaults):
    """All is posted, and no debtor's payment would change that."""

    def require_posted(outcomes, reason):
        if gap := max(difference(default.booked, outcomes[default]) for default in defaults):
            fund.note(reason)
            fund.within(gap, ZERO, reason)

    require(all(d.net_losses is not None for d in defaults), "no loss is determined")
    require_posted(fund.outcomes, "not yet realised")
    debtors = [
        ([(d, g, x) for d in fund.unpaid(n) for g, x in d.due.items()], []) for n in fund.members
    ]
    debtors += [([], [default]) for default in fund.unsettled() if default.agent_due]
    for debts, agents in (debtor for debtor in debtors if any(debtor)):
        pay(fund, debts, agents, 1)
        outcomes, _ = reckon(fund)
        pay(fund, debts, agents, -1)
        require_posted(outcomes, "an unpaid demand would move a line")
        fund.note("harmless demand unpaid")


def pay(fund, debts, agents, sign):
    for demand, group, amount in debts:
        deliver(fund, demand, group, sign * amount)
    for default in agents:
        fund.put_in[default] += sign * default.agent_due


COMMANDS = [
    terminate,
    determine_loss,
    realise,
    advance_ssitg,
    recover,
    cover_from_equity,
    pay_surplus,
    finalise,
]
