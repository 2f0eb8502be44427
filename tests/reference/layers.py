"""What each party has in each layer of 3.2.1 when a round begins."""

from collections import defaultdict

from .auctions import dm_fraction, ranks
from .exact import ONE, ZERO, split, take, tally, total
from .records import (
    AGENT,
    ASSESSED,
    DEDICATED,
    HOUSE,
    JUNIOR,
    OWN,
    SENIOR,
    SSITG,
    STANDARD,
    SURVIVORS,
)

# The key of a part that belongs to no group, and so is reached only by a spill-over.
LOOSE = None


def stakes(fund, default, paid):
    """Returns {layer: {party: {group: amount}}}, with the open round, `paid`, already given back.

    Also returns the limit of each pot that now has less than its stake. Pots go by `pot_of`.
    """
    found, limits = defaultdict(dict), {}

    def add(party, has, shape):
        for layer, parts in carried_on(default, party, has, shape).items():
            found[layer][party] = parts

    def highest(pot, has):
        default.highest[pot] = max(default.highest[pot], has)
        if has < default.highest[pot]:
            limits[pot] = max(has, paid[pot])
            fund.note("house's stake kept" if pot[0] == HOUSE else "survivor's stake kept")
        return default.highest[pot]

    defaulter = fund.members[default.member]
    own = fractions(default.requirements[default.member])
    add(default.member, defaulter.held, {OWN: own})
    if default.stops_at_indemnity:
        found[AGENT][default.member] = {default.groups[0]: default.agent_held}
        return found, limits
    add(default.member, default.agent_held, {AGENT: own})
    ratios = {DEDICATED: dedicated_ratios(fund, default), SSITG: fractions(default.margins)}
    for layer, shares in ratios.items():
        fund.note("house money kept for later terminations", default.put_in[layer])
        pot, has = pot_of(HOUSE, layer[0]), fund.house[layer].held - default.put_in[layer]
        earlier = sum(line.unrepaid for line in default.ended if line.paragraph in layer)
        most = max(ZERO, default.sizes[layer] - earlier)
        default.highest[pot] = min(most, highest(pot, max(ZERO, has)))
        add(HOUSE, default.highest[pot], {layer: shares})
    for name, fixed in default.requirements.items():
        if total(fixed) and not fund.members[name].default:
            stake = highest(
                pot_of(name, JUNIOR[0]), fund.counted(name, total(fixed), default.period)
            )
            add(name, stake, survivor_shape(fund, default, name))
    add_assessments(fund, default, found, highest)
    return found, limits


def pot_of(party, paragraph, group=None):
    """A survivor's three ranks draw on one pot, and its assessments on one for each group."""
    if paragraph in ASSESSED:
        return party, ASSESSED, group
    return party, next((pot for pot in (SURVIVORS, DEDICATED, SSITG) if paragraph in pot), None)


def fractions(weights):
    return split(ONE, weights) or {LOOSE: ONE}


def dedicated_ratios(fund, default):
    groups = default.groups if fund.basis == "relevant_groups" else fund.groups
    return fractions({group: default.margins.get(group, ZERO) for group in groups})


def survivor_shape(fund, default, name):
    shape = {JUNIOR: tally(), STANDARD: tally(), SENIOR: tally()}
    highest = max(dm_fraction(fund, default, name, group) for group in default.groups)
    for group, share in fractions(default.requirements[name]).items():
        junior, senior = ranks(fund, default, name, group)
        loose = highest - junior if default.rulebook == "2016" else ZERO
        shape[JUNIOR][group] = share * junior
        shape[JUNIOR][LOOSE] += share * loose
        shape[STANDARD][group] = share * (1 - junior - loose - senior)
        shape[SENIOR][group] = share * senior
    return shape


def carried_on(default, party, has, shape):
    """Slices one pot as if the ended rounds had not happened, then takes them off again."""
    mine = [line for line in default.ended if line.party == party]
    lines = {layer: [line for line in mine if line.paragraph in layer] for layer in shape}
    whole = has + sum(line.unrepaid for layer in shape for line in lines[layer])
    pot = {}
    for layer, shares in shape.items():
        parts = {group: whole * share for group, share in shares.items()}
        spilt = ZERO
        for line in lines[layer]:
            if line.paragraph == layer[0]:
                parts[line.group] = max(ZERO, parts[line.group] - line.unrepaid)
            else:
                spilt += line.unrepaid
        for group, part in split(max(ZERO, total(parts) - spilt), parts).items():
            pot[layer, group] = part
    layers = defaultdict(dict)
    for (layer, group), part in take(has, pot).items():
        layers[layer][group] = part
    return layers


def add_assessments(fund, default, found, highest):
    for name in (n for n in fund.members if n in default.capped and not fund.members[n].default):
        has = default.period.unused[name]
        unused = {g: highest(pot_of(name, ASSESSED[0], g), has[g]) for g in default.groups}
        junior = {g: part * dm_fraction(fund, default, name, g) for g, part in unused.items()}
        found[15,][name] = junior
        found[16,][name] = {group: part - junior[group] for group, part in unused.items()}
    further = {group: further_dedicated(fund, default, group) for group in default.groups}
    found[16,][HOUSE] = take(fund.further, further)


def further_dedicated(fund, default, group):
    """3.2.1 (16) (IV)."""
    period = default.period
    members = fund.matched(default)
    caps = sum(period.caps[name].get(group, ZERO) for name in members)
    delivered = sum(period.delivered[name][group] for name in members)
    matched = default.matched.setdefault(group, delivered / caps if caps else ZERO)
    used = sum(
        line.unrepaid
        for other in period.defaults
        for line in other.lines
        if (line.paragraph, line.group, line.party) == (16, group, HOUSE)
    )
    ratio = dedicated_ratios(fund, default).get(group, ZERO)
    return max(ZERO, period.further_at_start * ratio * matched - used)
