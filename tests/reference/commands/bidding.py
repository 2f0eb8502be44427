"""Auctions from opening to cancellation, and their penalties."""

from ..auctions import Dm, Hedging, dm_fraction, ranks
from ..books import pay_out, post_if_overcharged, put_in
from ..exact import ZERO
from ..records import DEDICATED, Refusal, require


def open_hedging_auction(fund, c):
    add_auction(fund, c, Hedging, c["invited"])


def open_auction(fund, c):
    add_auction(fund, c, Dm, [name for unit in c["units"] for name in unit["mandatory"]])


def add_auction(fund, c, kind, names):
    default = fund.running(c)
    require(not default.finalised, "finalised")
    require(c["group"] in default.groups, "not a relevant group")
    for name in names:
        fund.member(name)
    fund.auctions[c["auction"]] = kind(default, c)
    default.auctions.append(fund.auctions[c["auction"]])


def still_open(fund, c):
    auction = fund.auctions[c["auction"]]
    require(not (auction.closed or auction.cancelled), "not open")
    return auction


def bid(fund, c):
    fund.member(c["member"])
    still_open(fund, c).bid(c)


def bid_hedge(fund, c):
    bid(fund, c)


def close_auction(fund, c):
    auction = still_open(fund, c)
    auction.close(fund)
    auction.closed = True


def pay_penalty(fund, c):
    amount = fund.payment(c, fund.penalty_due(c["member"]))
    fund.put_in[DEDICATED] += amount
    fund.sizes[DEDICATED] += amount
    fund.paid_in[c["member"]] += amount
    mine = {penalty.auction: penalty for penalty in fund.penalties if penalty.member == c["member"]}
    for penalty in (mine[auction] for auction in fund.auctions.values() if auction in mine):
        part = min(amount, penalty.due)
        penalty.due -= part
        penalty.paid += part
        penalty.in_size += part
        for default in fund.unsettled():
            default.penalties[penalty.auction] += part
        amount -= part


def cancel_auction(fund, c):
    auction = fund.auctions[c["auction"]]
    require(not auction.cancelled, "cancelled")
    if any(d.settled and rests_on(fund, d, auction) for d in fund.defaults.values()):
        fund.note("cancellation refused for a settled default")
        raise Refusal("a settled default rests on it")
    was_closed, auction.closed, auction.cancelled = auction.closed, False, True
    penalties = [penalty for penalty in fund.penalties if penalty.auction is auction]
    fund.penalties = [penalty for penalty in fund.penalties if penalty not in penalties]
    refund = sum(penalty.paid for penalty in penalties)
    fund.note("penalty refunded", refund)
    # A size that was published since stands, so the house refunds what it has absorbed.
    in_size = sum(penalty.in_size for penalty in penalties)
    fund.note("absorbed penalty refunded", refund - in_size)
    fund.put_in[DEDICATED] -= refund
    fund.sizes[DEDICATED] -= in_size
    put_in(fund, DEDICATED, refund - in_size)
    for default in fund.unsettled():
        default.penalties.pop(auction, ZERO)
    for penalty in penalties:
        pay_out(fund, penalty.member, penalty.paid)
    if was_closed:
        post_if_overcharged(fund)


def rests_on(fund, default, auction):
    gone = [each for each in fund.auctions.values() if each.cancelled or each is auction]
    lines = default.booked.lines
    used = sum(amount for (paragraph, *_), amount in lines.items() if paragraph in DEDICATED)
    left = default.booked.dedicated_stake - sum(default.penalties[each] for each in gone)
    if used and default.penalties[auction] and used > left:
        return True

    def conduct():
        places = [(name, group) for name in default.requirements for group in default.booked.claims]
        return [(ranks(fund, default, *at), dm_fraction(fund, default, *at)) for at in places]

    if auction.default is not default or not default.booked.mutualised():
        return False
    before, closed, auction.closed = conduct(), auction.closed, False
    after, auction.closed = conduct(), closed
    return before != after


COMMANDS = [
    open_hedging_auction,
    open_auction,
    bid,
    bid_hedge,
    close_auction,
    pay_penalty,
    cancel_auction,
]
