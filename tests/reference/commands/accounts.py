"""Members and their pots (3.1.1, 3.1.2, 3.4.1)."""

from fractions import Fraction

from ..exact import amounts, split, take, tally, total
from ..payments import pay_in, pay_out, recover, set_off
from ..records import OWN, Member, require
from ..waterfall import realise
from .period import as_if_closed


def admit_member(fund, c):
    if "agent" in c:
        require(fund.survivor(c["agent"]).kind == "cm", "only a cm can be an agent")
    member = Member(c.get("kind", "cm"), c.get("agent"), c.get("indemnified", False))
    fund.members[c["member"]] = member


def set_requirement(fund, c):
    fund.survivor(c["member"]).requirement = amounts(c["requirement"])


def pay_contribution(fund, c):
    fund.survivor(c["member"]).held += Fraction(c["amount"])
    pay_in(fund, c["member"], Fraction(c["amount"]))


def release_excess(fund, c):
    member, amount = fund.survivor(c["member"]), Fraction(c["amount"])
    fund.within(amount, fund.excess(c["member"]), "more than the excess")
    free = as_if_closed(fund).excess(c["member"])
    fund.note("excess kept for replenishment", amount > free)
    fund.within(amount, free, "owed as replenishment")
    fund.within(amount, member.cash, "more than the cash")
    member.held -= amount
    pay_out(fund, c["member"], amount)


def deliver_securities(fund, c):
    member = fund.survivor(c["member"])
    for security, value in amounts(c["securities"]).items():
        member.securities[security] += value
        member.held += value
        pay_in(fund, c["member"], value)


def revalue_securities(fund, c):
    member = fund.members[c["member"]]
    values, fetched = amounts(c.get("securities", {})), amounts(c.get("realised", {}))
    require(all(member.securities[s] for s in values), "not held")
    require(not fetched or member.default, "not a defaulter")
    for security in fetched:
        require(security in member.default.sold_open | member.default.sold_ended, "not realised")
    change = total(values) - sum(member.securities[security] for security in values)
    member.securities.update(values)
    member.held += change
    if change < 0 and member.default and member.default.open:
        realise(fund, member.default)
    if fetched:
        restate_proceeds(fund, member.default, fetched)


def restate_proceeds(fund, default, fetched):
    """A security that was sold in two rounds fetched the same price in both."""
    change = tally()
    sales = {"open": default.sold_open, "ended": default.sold_ended}
    for security, proceeds in fetched.items():
        values = {when: sold[security] for when, sold in sales.items() if security in sold}
        for when, share in split(proceeds, values).items():
            change[when] += share - values[when]
            sales[when][security] = share
    fund.members[default.member].held += change["open"]
    if change["open"] and default.open:
        fund.note("proceeds restated in an open round")
        realise(fund, default)
    if change["ended"] > 0:
        fund.note("proceeds rise after the round")
        if rest := undo_fall(fund, default, change["ended"]):
            recover(fund, default, rest, own_money=True)
    elif change["ended"]:
        fund.note("proceeds fall after the round")
        add_loss(default, -change["ended"])


def undo_fall(fund, default, rise):
    """After finalisation, a recovery would repay the survivors and leave the fall uncovered."""
    if default.finalised:
        short = {g: min(n, default.lost_on_securities[g]) for g, n in default.uncovered().items()}
        for group, part in take(rise, short).items():
            fund.note("rise undoes a fall")
            default.claims[group] -= part
            default.lost_on_securities[group] -= part
            rise -= part
    return rise


def add_loss(default, amount):
    covered = tally()
    for line in default.ended:
        covered[line.group] += line.realised * (line.paragraph in OWN)
    weights = covered if total(covered) else dict.fromkeys(default.groups, 1)
    for group, part in split(amount, weights).items():
        default.claims[group] += part
        default.lost_on_securities[group] += part
    if default.finalised:
        default.surplus = set_off(default, default.surplus)


COMMANDS = [
    admit_member,
    set_requirement,
    pay_contribution,
    release_excess,
    deliver_securities,
    revalue_securities,
]
