"""What the house and its members would book to end an obligation, or to make the fund whole."""

from datetime import timedelta

from fairness.world import PAYMENTS, debtor, order, payment_of


def meet(world, item):
    match item.kind:
        case "release":
            if item.due is None:  # It awaits its last transaction, or a default, or both.
                world.attempt(order("settle_transactions", member=debtor(item)))
                wind_up(world)
            for left in (i for i in world.owed("release") if debtor(i) == debtor(item)):
                world.wait_until(left.due)
                world.book("release_contribution", member=debtor(item))
        case "close_period":
            # It closes the oldest first.
            for _ in world.owed("close_period"):
                world.book("close_period")
        case "replenishment" if not world.owed("close_period"):
            world.book("replenish", member=debtor(item), amount=item.amount)
        case "committee_notice":
            world.wait(93)
            world.book("establish_committee", committee=item.reference, groups=["G1"])
        case "comfort_funding":
            world.book("receive_comfort_funding", request=item.reference)
        case "surplus":
            world.book("pay_surplus", default=item.reference)
        case "client_surplus":
            world.book("pay_client", default=item.reference, account=item.what.split()[-1])
        case "bid":
            bid(world, world.state.auctions()[item.reference], item.party)
        case "residual_offer":
            world.book(**item.met_by)
        case "duty":
            world.book("discharge_duty", duty=item.reference, evidence="Invented")
        case _:
            world.book(**payment_of(item))


def bid(world, auction, member):
    whose = {"auction": auction.id, "member": member}
    if auction.id in world.state.hedging_auctions:
        world.book("bid_hedge", **whose, units=auction.minimum_units, price_a=0, price_b=0)
    else:
        for unit in auction.units:
            world.book("bid", **whose, unit=unit, price=0)


def get_the_facts_in(world):
    world.close_auctions()
    world.determine_the_rest()
    while world.owed(*PAYMENTS):  # Under 2016, what a default takes of a payment is due again.
        world.pay_up()


def wind_up(world):
    get_the_facts_in(world)
    for default in world.unfinalised():
        world.finalise(default)


def make_whole(world):
    wind_up(world)
    for period in [period for period in world.state.periods.values() if not period.closed]:
        world.wait_until(period.end + timedelta(days=1))
        world.book("close_period")
    world.pay_up()
    world.book("restore_own_resources")
