"""Where money goes: into and out of the pots, and back under 3.2.3."""

from collections import defaultdict

from .exact import ZERO, take, tally
from .records import AGENT, ASSESSED, DEDICATED, HOUSE, OWN, SSITG, SURVIVORS


def move(fund, default, line, amount):
    """Adds to the pot that a line draws on."""
    if line.paragraph in AGENT:
        default.agent_held += amount
    elif line.paragraph in DEDICATED:
        fund.house[DEDICATED].held += amount
    elif line.paragraph in SSITG:
        fund.house[SSITG].held += amount
    elif line.party == HOUSE:
        fund.further += amount
    elif line.paragraph not in ASSESSED:
        fund.members[line.party].held += amount
    else:
        default.period.unused[line.party][line.group] += amount


def put_in(fund, layer, amount):
    fund.house[layer].held += amount
    fund.paid_in[HOUSE] += amount
    for default in fund.defaults.values():
        default.put_in[layer] = max(ZERO, default.put_in[layer] + amount)


def settle_pots(fund):
    """Sells securities where cash did not reach, and pays out what a pot may not keep."""
    for member in fund.members.values():
        for security, part in take(max(ZERO, -member.cash), member.securities).items():
            member.securities[security] -= part
            if member.default:
                member.default.sold_open[security] += part
    pass_on(fund, defaultdict(set))
    for name, layer in fund.house.items():
        if layer.held > layer.size:
            fund.note("overflow paid to the house")
            put_in(fund, name, layer.size - layer.held)


def pay_in(fund, name, amount):
    fund.paid_in[fund.provider(name)] += amount


def pay_out(fund, name, amount):
    """Money leaves the fund, unless it is a defaulter's."""
    member = fund.members[name]
    if not amount:
        return
    if member.default:
        member.held += amount
    elif member.agent:
        fund.note("ISA Direct money to a defaulted agent", fund.orphaned(name))
        pay_out(fund, member.agent, amount)
    else:
        fund.paid_in[name] -= amount


def set_off(default, amount):
    for group, part in take(amount, default.uncovered()).items():
        default.set_off[group] += part
        amount -= part
    return amount


def recover(fund, default, amount, own_money=False):
    been = defaultdict(set)
    take_in(fund, default, amount, own_money, been)
    pass_on(fund, been)


def pass_on(fund, been):
    """What reaches a finalised defaulter's pot is a recovery in its default."""
    while waiting := [
        default
        for default in fund.defaults.values()
        if default.finalised and fund.members[default.member].held
    ]:
        member = fund.members[waiting[0].member]
        amount, member.held, member.securities = member.held, ZERO, tally()
        take_in(fund, waiting[0], amount, True, been)


def take_in(fund, default, amount, own_money, been):
    """`been` has, for each member, the defaults through which money has come to it."""
    before = {name: member.held for name, member in fund.members.items()}
    default.end_round()
    default.agents_part += amount * own_money
    lines = default.ended
    if default in been[default.member]:
        fund.note("money comes round again")
        lines = [line for line in lines if not sends_round(fund, line)]
    if not default.finalised:
        amount = set_off(default, amount)
    for paragraph in reversed(default.order_used[len(OWN) :]):
        owed = {i: x.unrepaid for i, x in enumerate(lines) if x.paragraph == paragraph}
        for index, part in take(amount, owed).items():
            amount -= part
            repay(fund, default, lines[index], part)
    default.surplus += set_off(default, amount)
    surplus_to_agent(fund, default)
    for name, member in fund.members.items():
        if member.held > before[name]:
            been[name] |= been[default.member] | {default}


def sends_round(fund, line):
    if line.party == HOUSE or not fund.orphaned(line.party):
        return False
    member = fund.members[line.party]
    return line.paragraph not in SURVIVORS or member.default or member.left


def repay(fund, default, line, amount):
    line.repaid += amount
    if line.paragraph in AGENT:
        pay_out(fund, fund.provider(line.party), amount)
    elif line.party == HOUSE or (line.paragraph in SURVIVORS and not fund.members[line.party].left):
        move(fund, default, line, amount)
    else:
        fund.note("repaid to one that has left", fund.members[line.party].left)
        pay_out(fund, line.party, amount)


def surplus_to_agent(fund, default):
    if default.finalised and (agent := fund.members[default.member].agent):
        amount = min(default.surplus, default.agents_part)
        fund.note("surplus to an agent", amount)
        default.surplus -= amount
        default.agents_part -= amount
        pay_out(fund, agent, amount)
