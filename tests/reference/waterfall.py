"""Realisation (3.2.1, 3.2.2) and repayment (3.2.3)."""

from .layers import stakes
from .records import (
    AGENT,
    ASSESSED,
    DEDICATED,
    HOUSE,
    OWN,
    SSITG,
    SURVIVORS,
    ZERO,
    Line,
    split,
    take,
    tally,
    total,
)


def claims(losses, margin, groups):
    net = {group: losses[group] - margin[group] for group in groups}
    return tally() | split(max(ZERO, total(net)), {g: max(ZERO, n) for g, n in net.items()})


def realise(fund, default):
    """Works the open round out afresh, and returns the largest amount that moved."""
    moved = tally()
    for line in default.open:
        move(fund, default, line, line.realised)
        moved[line.paragraph, line.group, line.party] -= line.realised
    default.open = []
    left = set_off(default, default.surplus)
    moved["surplus"], default.surplus = default.surplus - left, left
    default.open = run(fund, default)
    for line in default.open:
        move(fund, default, line, -line.realised)
        moved[line.paragraph, line.group, line.party] += line.realised
    default.open_order = default.order()
    if default.period.closed:
        default.period.unused.clear()
    return max(map(abs, moved.values()), default=ZERO)


def run(fund, default):
    layers, short, lines = stakes(fund, default), default.uncovered(), []
    for paragraph in default.order():
        layer = next((layer for layer in layers if paragraph in layer), None)
        if layer is None:
            continue
        step = slice_step if paragraph == layer[0] else spill_over
        for group, party, amount in list(step(default, layers[layer], short)):
            if amount:
                lines.append(Line(paragraph, group, party, amount))
                short[group] -= amount
    return lines


def slice_step(default, parties, short):
    for group, need in short.items():
        slices = {party: parts.get(group, ZERO) for party, parts in parties.items()}
        for party, amount in take(need, slices).items():
            parties[party][group] -= amount
            yield group, party, amount


def spill_over(default, parties, short):
    remainders = {party: total(parts) for party, parts in parties.items() if total(parts)}
    if default.rulebook == "2016":
        weights = tally()
        for party in remainders:
            basis = default.margins if party == HOUSE else default.requirements[party]
            for group, weight in basis.items():
                weights[group] += weight
        given = fill(total(remainders), short, weights)
    else:
        given = take(total(remainders), short)
    for group, amount in given.items():
        for party, share in split(amount, remainders).items():
            yield group, party, share


def fill(pool, short, weights):
    given = tally()
    while pool and (room := {g: n - given[g] for g, n in short.items() if n > given[g]}):
        offers = split(pool, {group: weights[group] for group in room}) or split(pool, room)
        for group, offer in offers.items():
            amount = min(offer, room[group])
            given[group] += amount
            pool -= amount
    return given


def move(fund, default, line, amount):
    """Adds to the pot that a line draws on."""
    if line.paragraph in AGENT:
        default.agent_held += amount
    elif line.paragraph in DEDICATED:
        fund.dedicated += amount
    elif line.paragraph in SSITG:
        fund.ssitg += amount
    elif line.party == HOUSE:
        fund.further += amount
    elif line.paragraph not in ASSESSED:
        fund.members[line.party].held += amount
    else:
        default.period.unused[line.party][line.group] += amount


def set_off(default, amount):
    for group, part in take(amount, default.uncovered()).items():
        default.set_off[group] += part
        amount -= part
    return amount


def recover(fund, default, amount):
    default.end_round()
    if not default.finalised:
        amount = set_off(default, amount)
    repaid = []
    for paragraph in reversed(default.order_used[len(OWN) :]):
        owed = {i: x.unrepaid for i, x in enumerate(default.ended) if x.paragraph == paragraph}
        for index, part in take(amount, owed).items():
            default.ended[index].repaid += part
            amount -= part
            repaid.append((default.ended[index], part))
    default.surplus += set_off(default, amount)
    owed_to = tally()
    for line, part in repaid:
        if line.paragraph in AGENT:
            owed_to[fund.members[line.party].agent] += part
        elif line.party == HOUSE or (
            line.paragraph in SURVIVORS and not fund.members[line.party].default
        ):
            move(fund, default, line, part)
        else:
            owed_to[line.party] += part
    for name, part in owed_to.items():
        pay_out(fund, name, part)


def pay_out(fund, name, amount):
    """Money leaves the fund, unless it is a defaulter's."""
    member = fund.members[name]
    if not amount or not member.default:
        return
    if member.default.finalised:
        recover(fund, member.default, amount)
    else:
        member.held += amount
