"""What each party has at stake in each layer of 3.2.1, for one default."""

from collections import defaultdict

from .auctions import dm_fraction, ranks
from .exact import ONE, ZERO, split, take, tally, total
from .records import AGENT, DEDICATED, FURTHER, HOUSE, JUNIOR, OWN, SENIOR, SSITG, STANDARD

# The key of a part that belongs to no group, and so is reached only by a spill-over.
LOOSE = None


def stakes(fund, default, groups, earlier, has):
    """Returns {layer: {party: {group: amount}}}, and the accounts that have less than their stake.

    `earlier` has the outcomes of the defaults before this one, and `has` what they leave.
    """
    layers, limits = defaultdict(dict), {}

    def add(party, account, stake, shape):
        for layer, shares in shape.items():
            layers[layer][party] = {group: stake * share for group, share in shares.items()}
        if account and has[account] < stake:
            limits[account] = max(ZERO, has[account])

    def had(account):
        return has[account] - fund.put_in[account] + default.put_in.get(account, 0)

    name = default.member
    own = fractions(default.requirements[name])
    add(name, None, max(ZERO, fund.own_money(name, has)), {OWN: own})
    add(name, None, has[default], {AGENT: {groups[0]: ONE} if default.indemnified else own})
    if default.indemnified:
        return layers, limits

    basis = groups if fund.basis == "relevant_groups" else fund.groups
    margins = {group: default.margins.get(group, ZERO) for group in basis}
    house = {layer: min(had(layer), size) for layer, size in default.sizes.items()}
    house[DEDICATED] += total(default.penalties) - default.penalties_then
    add(HOUSE, DEDICATED, max(ZERO, house[DEDICATED]), {DEDICATED: fractions(margins)})
    add(HOUSE, SSITG, max(ZERO, house[SSITG]), {SSITG: fractions(default.margins)})

    for name in (name for name in default.requirements if fund.survives(name, default)):
        if requirement := fund.fixed(name, default):
            bound = fund.bound(name, requirement, default.unclosed, earlier)
            stake = max(ZERO, min(bound, max(had(name), has[name])))
            add(name, name, stake, ranked(fund, default, groups, name))
        unused = {g: x for g in groups if (x := has.get((default.period, name, g)))}
        if unused and name in default.capped:
            junior = {g: x * dm_fraction(fund, default, name, g) for g, x in unused.items()}
            layers[15,][name] = junior
            layers[16,][name] = {group: x - junior[group] for group, x in unused.items()}
    layers[16,][HOUSE] = take(has[FURTHER], further(fund, default, groups, margins, earlier))
    return layers, limits


def fractions(weights):
    return split(ONE, weights) or {LOOSE: ONE}


def ranked(fund, default, groups, name):
    shares = fractions(default.requirements[name])
    if fund.orphan_in(default, name):
        return {JUNIOR: shares}
    if not default.auctions:
        return {STANDARD: shares}
    shape = {JUNIOR: tally(), STANDARD: tally(), SENIOR: tally()}
    highest = max(dm_fraction(fund, default, name, group) for group in groups)
    for group, share in shares.items():
        junior, senior = ranks(fund, default, name, group)
        loose = highest - junior if default.rulebook == "2016" else ZERO
        shape[JUNIOR][group] = share * junior
        shape[JUNIOR][LOOSE] += share * loose
        shape[STANDARD][group] = share * (1 - junior - loose - senior)
        shape[SENIOR][group] = share * senior
    return shape


def further(fund, default, groups, margins, earlier):
    """3.2.1 (16) (IV), by group."""
    period, liable, found = default.period, fund.liable(default), {}
    required = {g: sum(r.get(g, ZERO) for r in default.requirements.values()) for g in margins}
    ratios = split(ONE, margins) or split(ONE, required)
    past = [outcome for other, outcome in earlier.items() if other.period is not period]
    same = [outcome for other, outcome in earlier.items() if other.period is period]
    size = fund.put_in[FURTHER] - sum(outcome.borne(FURTHER, HOUSE) for outcome in past)
    for group in groups:
        delivered = {name: period.delivered[name][group] for name in default.capped}
        if any(delivered.values()):
            caps = delivered | {name: period.caps[name].get(group, ZERO) for name in liable}
            used = sum(outcome.unrepaid().get((16, group, HOUSE), 0) for outcome in same)
            matched = size * ratios.get(group, 0) * total(delivered) / total(caps)
            found[group] = max(ZERO, matched - used)
            fund.note("further amount by requirements", not total(margins))
    return found
