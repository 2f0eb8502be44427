"""The first steps of a default: the termination, the committee, hedging and the auctions."""

from collections.abc import Iterator

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.events import auction as auction_events
from tailrace.domain.events.entry import Entry
from tailrace.projections.bidders import obliged, open_offers, yet_to_bid
from tailrace.projections.concerns import first
from tailrace.projections.desk.model import DeskStep
from tailrace.projections.desk.payments import payments
from tailrace.projections.desk.situation import Situation, action, have, step
from tailrace.projections.story.words import at_time, some


def beginning(at: Situation) -> Iterator[DeskStep]:
    grounds = at.state.members[at.case.member].termination_events
    yield step(
        "termination_event",
        "Termination event",
        "4.1.2 (i)",
        is_done=True,
        facts=["None was recorded before the termination." * (not grounds)],
        done=at.done("record_termination_event"),
    )
    done = at.done("terminate", "record_porting")
    actions = [at.action("Port a client's account", "record_porting")] * (not at.closed)
    yield step("termination", "Termination", "3.2", is_done=True, done=done, actions=actions)


def committee(at: Situation) -> DeskStep:
    governed, case = at.state.governance, at.case
    competent = [
        name
        for name, committee in governed.committees.items()
        if committee.established_on and set(committee.groups) & set(case.groups)
    ]
    meetings = [name for name, one in governed.meetings.items() if one.default == case.id]
    advice = governed.advice_on(case.id)
    actions = [
        action(f"Record the board's decision on {one.id}", "record_board_decision", advice=one.id)
        for one in advice
        if one.followed is None
    ]
    is_due = bool(actions) or (bool(competent) and at.has_no_loss and not advice)
    why = at.closed
    if not why:
        actions += [
            action(f"Record the advice of {name}", "record_advice", meeting=name)
            for name in meetings[-1:]
        ]
        actions += [
            at.action(f"Convene {name}", "convene_committee", committee=name) for name in competent
        ]
        if not competent:
            why = f"no committee is established for {' or '.join(case.groups)}"
            actions.append(action("Establish one", "establish_committee"))
    return step(
        "committee",
        "The committee's advice",
        "4.1",
        is_done=bool(meetings),
        is_due=is_due and not at.closed,
        why=why,
        done=at.done("convene_committee", "record_advice", "record_board_decision"),
        actions=actions,
    )


def auctions(at: Situation) -> Iterator[DeskStep]:
    state, case, is_open = at.state, at.case, not at.case.finalised_on
    why = at.closed or (None if is_open else "the default is finalised")
    hedging = [one for one in state.hedging_auctions.values() if one.default == case.id]
    yield step(
        "hedging",
        "Hedging",
        "4.2",
        is_done=bool(hedging),
        why=why,
        done=at.done("open_hedging_auction", "record_hedging_trade"),
        actions=[
            at.action("Open a hedging auction", "open_hedging_auction"),
            at.action("Record a hedging trade", "record_hedging_trade"),
        ]
        * is_open,
    )
    yield from (_bidding(at, one) for one in hedging)
    held = [one for one in state.dm_auctions.values() if one.default == case.id]
    sold = {one.group for one in held if one.status != "cancelled"}
    sold |= {trade.group for trade in case.trades if trade.kind == "independent"}
    left = [group for group in case.groups if group not in sold]
    opening = at.action("Open an auction", "open_auction", group=(left or case.groups)[0])
    yield step(
        "liquidation",
        "Liquidation",
        "4.3",
        is_done=bool(sold),
        is_due=not sold and at.has_no_loss,
        why=why,
        facts=[f"Nothing is recorded for {some(left)}." if sold and left and is_open else ""],
        done=at.done("open_auction", "record_independent_trade", "record_cash_settlement"),
        actions=[opening, at.action("Record a trade", "record_independent_trade")] * is_open,
    )
    yield from (_bidding(at, one) for one in held)
    if fined := {name for one in held if one.status == "closed" for name in one.penalties}:
        owing = {name: sum(one.penalty_due(name) for one in held) for name in fined}
        yield payments(at, "penalty", "Penalties", "4.3.3 (5) (a)", fined, owing, False)


def _bidding(at: Situation, held: DmAuction | HedgingAuction) -> DeskStep:
    state, name, is_dm = at.state, held.id, isinstance(held, DmAuction)
    facts, actions, why = [], [], None
    waiting = open_offers(state, held) if isinstance(held, HedgingAuction) else {}
    if held.status == "open":
        must, lacking = obliged(state, held), yet_to_bid(state, held)
        facts.append(have(len(must) - len(lacking), len(must), "bid"))
        facts.append(f"Waiting for {some(lacking)}." if 0 < len(lacking) <= 4 else "")
        close = action(f"Close auction {name}", "close_auction", is_ready=True, auction=name)
        if held.deadline and at.view.now < held.deadline:
            why = f"bidding runs until {at_time(held.deadline, at.view.today)}"
            if at.view.drill:  # A drill may run ahead of the clock.
                fields = close.fields | {"at": held.deadline.isoformat()}
                label = f"Skip to the deadline and close {name}"
                actions.append(action(label, close.form, is_ready=True, **fields))
        else:
            is_early = bool(lacking) and not held.deadline
            facts.append("It has no deadline." * is_early)
            actions.append(close.model_copy(update={"is_early": is_early}))
        if not (held.deadline and at.view.now > held.deadline):
            actions.append(action("Enter a bid", "ticket", auction=name))
    elif isinstance(held, HedgingAuction) and held.residual and not at.closed:
        offered = held.residual.offered
        facts.append(have(len(held.residual.answers), len(offered), "answered the offer"))
        if waiting:
            actions.append(action("Record an acceptance", "accept_residual", auction=name))
            actions.append(action("Record a refusal", "decline_residual", auction=name))
        if not at.refusal_of({"command": "offer_residual", "auction": name, "price": 0}):
            actions.append(action("Offer the rest", "offer_residual", auction=name))
    if held.status != "cancelled" and not at.closed:
        actions.append(action("Cancel it", "cancel_auction", auction=name))

    def is_its(entry: Entry) -> bool:
        event = first(entry, auction_events.AuctionEvent)
        return event is not None and event.auction == name

    made = step(
        f"auction:{name}",
        f"{'Auction' if is_dm else 'Hedging auction'} {name} in {held.group}",
        "4.3.3" if is_dm else "4.2 (2)",
        is_done=held.status != "open",
        is_due=held.status == "open",
        why=why,
        facts=facts,
        done=at.done("close_auction", "cancel_auction", "offer_residual", only=is_its),
        actions=actions,
        auction=name,
    )
    return made.model_copy(update={"state": "open"}) if waiting else made
