"""Posting the reckoning, settling, and where money goes when it leaves an account."""

from collections import defaultdict

from .exact import ZERO, split, take, tally, total, use
from .reckoning import claims, difference, pay_as_indemnity, refresh, repay_equity, repay_lines
from .records import AGENT, ASSESSED, HOUSE, OWN, SURVIVORS


def post(fund, *named):
    refresh(fund)
    for default in fund.unsettled():
        default.forfeited = fund.assessments(default.member, fund.has)
        if default in named or total(default.booked.covered()):
            default.booked = fund.outcomes[default]
            default.stated = default.booked.claims


def post_if_overcharged(fund):
    """A party bears too much, or a group is covered beyond its claim."""
    refresh(fund)
    for default in fund.unsettled():
        due, books = charges(fund.outcomes[default]), default.booked
        over = [amount - due[party] for party, amount in charges(books).items()]
        over += [amount - default.stated.get(g, 0) for g, amount in books.covered().items()]
        if (most := max(over)) > 0:
            fund.slack.append(most)
            fund.note("overcharge posted at once")
            post(fund)
            return


def charges(outcome):
    found = tally()
    found[HOUSE] = outcome.equity - outcome.equity_repaid
    for (_, _, party), amount in outcome.unrepaid().items():
        found[party] += amount
    return found


def settle(fund, default):
    refresh(fund)
    forfeited = fund.assessments(default.member, fund.has)
    if difference(default.booked, fund.outcomes[default]) or forfeited != default.forfeited:
        post(fund, default)
    default.booked, default.settled = fund.outcomes[default], True
    member, has = fund.members[default.member], fund.booked()
    for security in list(member.securities):
        default.sold[security] += member.securities.pop(security)
    default.surplus_for_agent = default.booked.borne(OWN, default.member) - member.paid_itself
    default.agent_due = ZERO
    recover(fund, default, empty(fund, default.member, has), own_money=True)
    pay_out(fund, default.agent, empty(fund, default, has))
    pass_on(fund)


def empty(fund, account, balances):
    fund.put_in[account] -= balances[account]
    return balances[account]


def put_in(fund, layer, amount):
    fund.put_in[layer] += amount
    fund.paid_in[HOUSE] += amount


def pay_in(fund, name, amount):
    member, payer = fund.members[name], fund.members[name].agent or name
    if fund.terminated(member.agent):
        member.paid_itself += amount
        payer = name
    fund.put_in[name] += amount
    fund.paid_in[payer] += amount


def pay_out(fund, name, amount):
    """To a member or its agent. Nothing leaves the fund for a defaulter."""
    if not amount:
        return
    member = fund.members[name]
    if member.default:
        fund.put_in[name] += amount
    elif member.agent:
        own = min(amount, member.paid_itself)
        fund.note("paid back to a member that paid itself", own)
        fund.note("ISA Direct money to a defaulted agent", fund.terminated(member.agent))
        member.paid_itself -= own
        fund.paid_in[name] -= own
        pay_out(fund, member.agent, amount - own)
    else:
        fund.paid_in[name] -= amount


def return_assessments(fund):
    booked = fund.booked()
    for period in fund.periods:
        for name, payers in period.payers.items():
            own = fund.members[name].default
            if not (period.done() or (own and own.settled)):
                continue
            unused = sum(empty(fund, (period, name, group), booked) for group in fund.groups)
            for payer, part in split(unused, {name: 1} if own else payers).items():
                pay_out(fund, payer, part)


def pass_on(fund):
    """What reaches the pot of a settled defaulter is a recovery in its default."""
    return_assessments(fund)
    if default := waiting(fund, booked := fund.booked()):
        recover(fund, default, empty(fund, default.member, booked), own_money=True)


def waiting(fund, booked):
    return next((d for d in fund.defaults.values() if d.settled and booked[d.member]), None)


def recover(fund, default, amount, own_money=False):
    """A recovery in a settled default, and in each other one that the money reaches."""
    been = defaultdict(set)  # By defaulter: the defaults through which money has come to it.
    while default:
        before = fund.booked()
        default.surplus_for_agent += amount * own_money
        take_in(fund, default, amount, default in been[default.member])
        after = fund.booked()
        for name in (name for name in fund.members if after[name] > before[name]):
            been[name] |= been[default.member] | {default}
        if default := waiting(fund, after):
            amount, own_money = empty(fund, default.member, after), True


def take_in(fund, default, amount, returned):
    books, to_agent = default.booked, ZERO
    fund.note("money returns to a default that it left", returned)
    if default.indemnified:
        amount = repay_equity(books, use(amount, books.uncovered))
        to_agent = min(amount, default.equity_paid_by_agent)
        default.equity_paid_by_agent -= to_agent
    skipped = [key for key in books.lines if returned and would_circle(fund, default, *key)]
    repaid = repay_lines(default, books, amount - to_agent, skipped)
    books.surplus += repay_equity(books, use(amount - to_agent - total(repaid), books.uncovered))
    if default.agent and (part := min(books.surplus, default.surplus_for_agent)) > 0:
        fund.note("surplus to an agent")
        books.surplus -= part
        default.surplus_for_agent -= part
        to_agent += part
    pay_out(fund, default.agent, to_agent)
    for (paragraph, _, party), part in repaid.items():
        if paragraph in AGENT:
            fund.put_in[default] -= part
            pay_out(fund, default.agent, part)
        elif paragraph in SURVIVORS and is_gone(fund, party):
            fund.note("repaid to a leaver")
            fund.put_in[party] -= part
            pay_out(fund, party, part)
    return_assessments(fund)


def is_gone(fund, name):
    return fund.past_release(name) and not (fund.terminated(name) or fund.holds(name))


def would_circle(fund, default, paragraph, group, party):
    """Repaying the line would send the money to a terminated agent once more."""
    if party == HOUSE or not fund.terminated(fund.members[party].agent):
        return False
    paid_out = default.period.done() if paragraph in ASSESSED else is_gone(fund, party)
    return paid_out or fund.terminated(party)


def restate(fund, default):
    """Brings a settled default to its claims as they now are."""
    books, old, freed = default.booked, default.booked.claims, ZERO
    books.claims = claims(default, fund.outcomes)
    for group, claim in books.claims.items():
        short = books.uncovered.get(group, ZERO) + claim - old.get(group, ZERO)
        books.uncovered[group] = max(ZERO, short)
        freed += max(ZERO, -short)
    rest = repay_equity(books, use(freed, books.uncovered))
    fund.note("rise after settlement met by surplus", books.surplus and total(books.uncovered))
    books.surplus = use(books.surplus, books.uncovered)
    if rest:
        fund.note("fall after settlement recovered")
        recover(fund, default, rest)


def pay_late_indemnity(default, amount):
    """Returns how much of the amount goes to paragraph 3, and how much to equity."""
    books = default.booked
    used = min(amount, total(books.uncovered))
    pay_as_indemnity(default, books, used)
    to_equity = amount - used - repay_equity(books, amount - used)
    default.equity_paid_by_agent += to_equity
    return used, to_equity


def tidy(fund):
    """What follows every command."""
    for default in fund.defaults.values():
        agents_own = default.indemnified and fund.members[default.agent].default
        if default.settled and agents_own:
            books = default.booked
            owed = total(books.uncovered) + books.equity - books.equity_repaid
            fund.note("settled indemnity passed on", owed)
            fund.put_in[default] -= pay_late_indemnity(default, owed)[1]
            books.passed_on += owed
            if owed and agents_own.settled:
                restate(fund, agents_own)
    pass_on(fund)
    booked = fund.booked()
    if any(booked[name] < 0 for name in fund.active()):
        post(fund)
        booked = fund.booked()
    for name, member in fund.members.items():
        if member.securities:
            sell(member, booked[name])
    for layer, size in fund.sizes.items():
        if booked[layer] > size and fund.unsettled():
            fund.note("overflow held")
        elif booked[layer] > size:
            fund.note("overflow paid to the house")
            put_in(fund, layer, size - booked[layer])
    refresh(fund)


def sell(member, held):
    """Cash goes first, and then securities pro rata."""
    lacking = max(ZERO, total(member.securities) - held)
    for security, part in take(lacking, member.securities).items():
        member.securities[security] -= part
        if member.default:
            member.default.sold[security] += part
