"""The paragraphs of 3.2.1, applied to given stakes and limits."""

from functools import partial

from .exact import ZERO, split, take, tally, total
from .records import HOUSE


def run(fund, default, short, layers, limits):
    """Returns the lines, and lowers `short` by them."""
    lines = tally()
    for paragraph in default.order():
        layer = next((layer for layer in layers if paragraph in layer), None)
        if layer is None or not any(short.values()):
            continue
        parties, spills = layers[layer], paragraph != layer[0]
        step = partial(spill_over, spill_weights(default, parties)) if spills else slice_step
        account = {party: default.account(paragraph, None, party) for party in parties}
        most = {party: limits[key] for party, key in account.items() if key in limits}
        for (party, group), amount in limited(fund, step, parties, short, most).items():
            if amount:
                lines[paragraph, group, party] = amount
                short[group] -= amount
                if not spills:
                    parties[party][group] -= amount
                if party in most:
                    limits[account[party]] -= amount
    return lines


def limited(fund, step, parties, short, most):
    """Holds a party that is asked for too much to its limit, and asks the others for the rest."""
    asked, held, others = step(parties, short), {}, dict(parties)
    for party, limit in most.items():
        mine = {key: amount for key, amount in asked.items() if key[0] == party}
        if total(mine) > limit:
            held |= split(limit, mine)
            del others[party]
    if len(others) == len(parties):
        return asked
    fund.note("limit binds")
    rest = {g: n - sum(v for key, v in held.items() if key[1] == g) for g, n in short.items()}
    return held | limited(fund, step, others, rest, most)


def slice_step(parties, short):
    return {
        (party, group): amount
        for group, need in short.items()
        for party, amount in take(need, {p: s.get(group, ZERO) for p, s in parties.items()}).items()
    }


def spill_weights(default, parties):
    """Under 2016 they count all that have a remainder, even one that a limit then stops."""
    if default.rulebook != "2016":
        return None
    weights = tally()
    for party in (party for party, parts in parties.items() if total(parts)):
        basis = default.margins if party == HOUSE else default.requirements[party]
        for group, weight in basis.items():
            weights[group] += weight
    return weights


def spill_over(weights, parties, short):
    remainders = {party: total(parts) for party, parts in parties.items()}
    pool = total(remainders)
    given = take(pool, short) if weights is None else fill(pool, short, weights)
    return {
        (party, group): share
        for group, amount in given.items()
        for party, share in split(amount, remainders).items()
    }


def fill(pool, short, weights):
    given = tally()
    while pool and (room := {g: n - given[g] for g, n in short.items() if n > given[g]}):
        offers = split(pool, {group: weights[group] for group in room}) or split(pool, room)
        for group, offer in offers.items():
            amount = min(offer, room[group])
            given[group] += amount
            pool -= amount
    return given
