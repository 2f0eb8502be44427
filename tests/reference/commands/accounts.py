"""Members and their pots (3.1.1, 3.1.2, 3.4.1)."""

from fractions import Fraction

from ..books import pay_in, pay_out, post_if_overcharged, recover, restate
from ..exact import amounts, split, take, tally, total
from ..records import OWN, Member, require
from .period import not_closable


def admit_member(fund, c):
    if "agent" in c:
        require(fund.member(c["agent"]).kind == "cm", "only a cm can be an agent")
    member = Member(c.get("kind", "cm"), c.get("agent"), c.get("indemnified", False))
    fund.members[c["member"]] = member


def set_requirement(fund, c):
    fund.member(c["member"]).requirement = amounts(c["requirement"])


def with_open_pot(fund, name):
    member = fund.members[name]
    require(not (member.left or (member.default and member.default.settled)), "its pot is closed")
    return member


def pay_contribution(fund, c):
    with_open_pot(fund, c["member"])
    pay_in(fund, c["member"], Fraction(c["amount"]))


def release_excess(fund, c):
    name, member, amount = c["member"], fund.member(c["member"]), Fraction(c["amount"])
    fund.within(amount, fund.excess(name, fund.unclosed()), "more than the excess")
    free = fund.excess(name, not_closable(fund))
    fund.note("excess kept for replenishment", amount > free)
    fund.within(amount, free, "owed as replenishment")
    if securities := total(member.securities):
        fund.within(amount, fund.booked()[name] - securities, "more than the cash")
    fund.put_in[name] -= amount
    pay_out(fund, name, amount)


def deliver_securities(fund, c):
    member = with_open_pot(fund, c["member"])
    for security, value in amounts(c["securities"]).items():
        member.securities[security] += value
        pay_in(fund, c["member"], value)


def revalue_securities(fund, c):
    name, member = c["member"], fund.members[c["member"]]
    values, fetched = amounts(c.get("securities", {})), amounts(c.get("realised", {}))
    require(all(member.securities.get(security) for security in values), "not held")
    require(all(member.default and s in member.default.sold for s in fetched), "not realised")
    fund.put_in[name] += total(values) - sum(member.securities[security] for security in values)
    member.securities.update(values)
    if not fetched:
        return
    default = member.default
    change = total(fetched) - sum(default.sold[security] for security in fetched)
    default.sold.update(fetched)
    if not default.settled:
        fund.note("proceeds restated")
        fund.put_in[name] += change
        post_if_overcharged(fund)
    elif change > 0:
        fund.note("proceeds rise after settlement")
        recover(fund, default, undo_fall(default, change), own_money=True)
    elif change:
        fund.note("proceeds fall after settlement")
        add_loss(fund, default, -change)


def undo_fall(default, rise):
    """A recovery would repay the survivors and leave an earlier fall uncovered."""
    books = default.booked
    short = {g: min(x, default.lost_on_securities[g]) for g, x in books.uncovered.items()}
    for group, part in take(rise, short).items():
        for each in (books.claims, books.uncovered, default.lost_on_securities):
            each[group] -= part
        rise -= part
    return rise


def add_loss(fund, default, amount):
    covered = tally()
    for (paragraph, group, _), part in default.booked.lines.items():
        covered[group] += part * (paragraph in OWN)
    weights = covered if total(covered) else dict.fromkeys(default.booked.claims, 1)
    for group, part in split(amount, weights).items():
        default.lost_on_securities[group] += part
    restate(fund, default)


COMMANDS = [
    admit_member,
    set_requirement,
    pay_contribution,
    release_excess,
    deliver_securities,
    revalue_securities,
]
