"""Auctions from opening to cancellation, and their penalties."""

from dataclasses import replace

from ..auctions import Dm, Hedging, dm_fraction, ranks
from ..exact import ZERO
from ..layers import pot_of
from ..payments import pay_in, pay_out
from ..records import ASSESSED, DEDICATED, HOUSE, SURVIVORS, Refusal, require
from ..waterfall import realise


def open_hedging_auction(fund, c):
    add_auction(fund, c, Hedging, c["invited"])


def open_auction(fund, c):
    add_auction(fund, c, Dm, [name for unit in c["units"] for name in unit["mandatory"]])


def add_auction(fund, c, kind, names):
    default = fund.running(c)
    require(c["group"] in default.groups, "not a relevant group")
    for name in names:
        fund.survivor(name)
    fund.auctions[c["auction"]] = kind(default, c)
    default.auctions.append(fund.auctions[c["auction"]])


def still_open(fund, c):
    auction = fund.auctions[c["auction"]]
    require(not (auction.closed or auction.cancelled), "not open")
    return auction


def bid(fund, c):
    fund.survivor(c["member"])
    still_open(fund, c).bid(c)


def bid_hedge(fund, c):
    bid(fund, c)


def close_auction(fund, c):
    auction = still_open(fund, c)
    auction.close(fund)
    auction.closed = True


def pay_penalty(fund, c):
    amount, layer = fund.payment(c, fund.penalty_due(c["member"])), fund.house[DEDICATED]
    layer.held += amount
    layer.size += amount
    for default in fund.defaults.values():
        default.sizes[DEDICATED] += amount
    pay_in(fund, c["member"], amount)
    mine = {penalty.auction: penalty for penalty in fund.penalties if penalty.member == c["member"]}
    for penalty in (mine[auction] for auction in fund.auctions.values() if auction in mine):
        part = min(amount, penalty.due)
        penalty.due -= part
        penalty.paid += part
        penalty.in_size += part
        for default in fund.defaults.values():
            default.penalties[penalty.auction] += part
        amount -= part


def cancel_auction(fund, c):
    auction, layer = fund.auctions[c["auction"]], fund.house[DEDICATED]
    require(not (auction.cancelled or auction.default.finalised), "cancelled or finalised")
    for default in fund.defaults.values():
        if any(rests_on(fund, default, basis, auction) for basis in default.ended_bases):
            fund.note("cancellation refused for an ended round")
            raise Refusal("an ended round rests on it")
    auction.closed, auction.cancelled = False, True
    penalties = [penalty for penalty in fund.penalties if penalty.auction is auction]
    fund.penalties = [penalty for penalty in fund.penalties if penalty not in penalties]
    refund = sum(penalty.paid for penalty in penalties)
    fund.note("penalty refunded", refund)
    # A size that was published since stands, so the house refunds what it has absorbed.
    in_size = sum(penalty.in_size for penalty in penalties)
    fund.note("absorbed penalty refunded", refund - in_size)
    layer.held -= in_size
    layer.size -= in_size
    fund.paid_in[HOUSE] += refund - in_size
    for default in fund.defaults.values():
        counted = default.penalties.pop(auction, ZERO)
        default.sizes[DEDICATED] -= counted
        default.put_in[DEDICATED] += counted - in_size
        if default.open and (auction in default.basis.auctions or default.basis.penalties[auction]):
            default.highest[pot_of(HOUSE, DEDICATED[0])] -= default.basis.penalties[auction]
            realise(fund, default)
    # What the layer no longer has, the house refunds itself.
    fund.paid_in[HOUSE] += max(0, -layer.held)
    layer.held = max(ZERO, layer.held)
    for penalty in penalties:
        pay_out(fund, penalty.member, penalty.paid)


def rests_on(fund, default, basis, auction):
    gone = [each for each in fund.auctions.values() if each.cancelled or each is auction]
    used = sum(line.realised for line in basis.lines if line.paragraph in DEDICATED)
    refunded = sum(basis.penalties[each] for each in gone)
    if used and basis.penalties[auction] and used > basis.dedicated_stake - refunded:
        return True

    def conduct(auctions):
        case = replace(default, auctions=auctions)
        return [
            (ranks(fund, case, name, group), dm_fraction(fund, case, name, group))
            for name in fund.members
            for group in default.groups
        ]

    return (
        auction in basis.auctions
        and any(line.paragraph in SURVIVORS + ASSESSED for line in basis.lines)
        and conduct(basis.auctions) != conduct([a for a in basis.auctions if a not in gone])
    )


COMMANDS = [
    open_hedging_auction,
    open_auction,
    bid,
    bid_hedge,
    close_auction,
    pay_penalty,
    cancel_auction,
]
