"""Every unsettled default from the facts alone, in the order of the terminations."""

from .allocation import run
from .exact import ZERO, split, take, tally, total, use
from .records import DEDICATED, HOUSE, OWN, Outcome
from .stakes import stakes


def reckon(fund):
    """Returns each default's outcome, and what they all leave in each account."""
    outcomes, has = {}, fund.put_in.copy()
    for default in fund.defaults.values():
        outcome = default.booked if default.settled else serve(fund, default, outcomes, has)
        outcomes[default] = outcome
        for account, amount in default.takes(outcome).items():
            has[account] -= amount
    return outcomes, has


def refresh(fund):
    fund.outcomes, fund.has = reckon(fund)


def claims(default, outcomes):
    net = dict.fromkeys(default.groups, ZERO) | (default.net_losses or {})
    for other, outcome in outcomes.items():
        if other.agent == default.member and outcome.passed_on:
            net[other.groups[0]] = net.get(other.groups[0], ZERO) + outcome.passed_on
    shares = split(max(ZERO, total(net)), {group: max(ZERO, x) for group, x in net.items()})
    return {group: shares.get(group, ZERO) + default.lost_on_securities[group] for group in net}


def serve(fund, default, earlier, has):
    found = Outcome(claims(default, earlier))
    short = found.uncovered = dict(found.claims)
    if not total(short):
        found.surplus = default.recovered
        return found
    layers, limits = stakes(fund, default, list(short), earlier, has)
    found.dedicated_stake = total(layers.get(DEDICATED, {}).get(HOUSE, {}))
    found.lines = run(fund, default, short, layers, limits)
    if default.indemnified and fund.terminated(default.agent):
        found.passed_on = max(ZERO, total(short) - default.recovered)
        fund.note("indemnity passed on", found.passed_on)
        pay_as_indemnity(default, found, found.passed_on)
    found.equity = default.equity - use(default.equity, short)
    fund.note("equity no longer needed", found.equity < default.equity)
    rest = use(default.recovered, short)
    if default.indemnified:
        rest = repay_equity(found, rest)
    rest -= total(repay_lines(default, found, rest))
    found.surplus = repay_equity(found, rest)
    return found


def pay_as_indemnity(default, outcome, amount):
    if amount:
        outcome.lines[3, default.groups[0], default.member] += amount
        use(amount, outcome.uncovered)


def repay_lines(default, outcome, amount, skipped=()):
    """3.2.3. Returns what each line gets."""
    found, unrepaid = tally(), outcome.unrepaid()
    for paragraph in reversed(default.order()[len(OWN) :]):
        owed = {k: x for k, x in unrepaid.items() if k[0] == paragraph and k not in skipped}
        for key, part in take(amount, owed).items() if amount else ():
            outcome.repaid[key] += part
            found[key] = part
            amount -= part
    return found


def repay_equity(outcome, amount):
    """Returns what is left of the amount."""
    part = min(amount, outcome.equity - outcome.equity_repaid)
    outcome.equity_repaid += part
    return amount - part


def difference(one, other):
    """The largest amount by which two outcomes of a default differ."""
    pairs = [(one.equity, other.equity), (one.equity_repaid, other.equity_repaid)]
    pairs.append((one.surplus, other.surplus))
    for a, b in ((one.lines, other.lines), (one.repaid, other.repaid)):
        pairs += [(a.get(key, 0), b.get(key, 0)) for key in a.keys() | b.keys()]
    return max(abs(a - b) for a, b in pairs)
