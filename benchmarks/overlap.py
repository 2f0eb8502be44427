"""Three unsettled defaults among 200 members, against a quiet fund and against one default."""

import time
from contextlib import ExitStack
from functools import partial
from statistics import median

import history
from timing import ms, report, seconds, side_by_side

from tailrace import Ledger

LAST = "D"


def fund(path, defaults):
    """Each default but the last is realised. Together they take about four fifths of the pots."""
    past, ledger = history.History(), Ledger.open(path, actor="benchmark")
    ledger.apply(list(past.opening()))
    for name in ["D1", "D2", LAST][3 - defaults :]:
        *begin, loss = past.terminate(name)
        loss["losses"] = {group: amount // 3 for group, amount in loss["losses"].items()}
        ledger.apply([*begin, loss])
        if name != LAST:
            ledger.apply([past.at("realise", default=name)])
    return past, ledger


def projected(ledger, command):
    """With its projections, which would otherwise hide a reckoning for each command."""
    ledger.apply([command()])
    ledger.project()


def everyday(folder, stack):
    bids, payments = [], []
    for defaults in (3, 1, 0):
        past, ledger = fund(folder / f"overlap-{defaults}.db", defaults)
        stack.enter_context(ledger)
        member = {"member": min(past.sizes)}
        payment = partial(past.at, "pay_contribution", amount=1, **member)
        payments.append(partial(projected, ledger, payment))
        if defaults:
            unit = {"unit": "EUR", "mid": 0, "initial_margin": 10**8, "mandatory": []}
            terms = {"auction": "OPEN", "default": LAST, "group": "G01", "units": [unit]}
            ledger.apply([past.at("open_auction", **terms)])
            bid = partial(past.at, "bid", auction="OPEN", unit="EUR", price=1, **member)
            bids.append(partial(projected, ledger, bid))
    busy, quiet = side_by_side(700, *bids)
    report("A bid, with three unsettled defaults", ms(busy), ms(quiet), busy / quiet, at_most=1.2)
    busy, quiet = side_by_side(700, payments[0], payments[2])
    report("A payment, with three", ms(busy), ms(quiet), busy / quiet, at_most=1.2)


def realisation(folder, defaults):
    """The first default's loss has risen, so that every default's lines change."""
    past, ledger = fund(folder / f"overlap-{time.monotonic_ns()}.db", defaults)
    with ledger:
        if defaults > 1:
            losses = {
                group: claim * 11 // 10 for group, claim in ledger.waterfall("D1").claims.items()
            }
            ledger.apply([past.at("determine_loss", default="D1", losses=losses)])
        ledger.project()
        return seconds(partial(projected, ledger, partial(past.at, "realise", default=LAST)))


def measure(folder):
    with ExitStack() as stack:
        everyday(folder, stack)
    times = [(realisation(folder, 3), realisation(folder, 1)) for _ in range(9)]
    three, one = map(median, zip(*times, strict=True))
    report("`realise`, with three", ms(three), ms(one), three / one, at_most=4)
