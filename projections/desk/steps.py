"""The steps of one default, from the termination event to the last recovery.

Whether a command is blocked, and why, is found by deciding it on trial. So the desk cannot
disagree with what booking would say.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from tailrace.domain.aggregates.auctions import DmAuction, HedgingAuction
from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.commands.deciding import carry_out
from tailrace.domain.events import auction as auction_events
from tailrace.domain.events.entry import Entry
from tailrace.domain.rules.closing import closable_from
from tailrace.domain.rules.equity import agent_assessable, still_assessable
from tailrace.domain.rules.finalising import unpaid_demands
from tailrace.domain.rules.house import top_up
from tailrace.domain.rules.planning import Plan, plan
from tailrace.domain.rules.revisions import NEWEST
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.lines import net
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.stamp import Stamp
from tailrace.projections.bidders import obliged, open_offers, yet_to_bid
from tailrace.projections.concerns import first
from tailrace.projections.desk.model import Action, DeskStep, Done
from tailrace.projections.obligations import Obligation
from tailrace.projections.period import total_needed
from tailrace.projections.report import View
from tailrace.projections.story.narrator import Narrator
from tailrace.projections.story.words import at_time, exact, on, some

MOST_LISTED = 4  # Of a step's entries. The story has them all.


def step(
    key: str,
    title: str,
    clause: str = "",
    *,
    is_done: bool = False,
    is_due: bool = False,
    why: str | None = None,
    done: Sequence[Done] = (),
    facts: Sequence[str] = (),
    actions: Sequence[Action] = (),
    auction: str | None = None,
) -> DeskStep:
    """It is done if it has been taken and is not due again."""
    is_done = (is_done or bool(done)) and not is_due
    return DeskStep(
        key=key,
        title=title,
        clause=clause,
        state="done" if is_done else "blocked" if why else "open",
        is_due=is_due,
        why=None if is_done or not why else why[0].upper() + why[1:].rstrip(".") + ".",
        facts=[fact for fact in facts if fact],
        auction=auction,
        done=list(done),
        actions=list(actions),
    )


def action(label: str, form: str, *, is_ready: bool = False, **fields: str) -> Action:
    return Action(label=label, form=form, fields=fields, is_ready=is_ready)


def have(count: int, of: int, verb: str) -> str:
    return f"{count} of {of} {'has' if of == 1 else 'have'} {verb}."


@dataclass
class Steps:
    """`entries` are the default's that stand. Without them, no step says who took it."""

    view: View
    case: DefaultCase
    owed: list[Obligation]
    entries: Sequence[Entry] = ()

    def __iter__(self) -> Iterator[DeskStep]:
        yield from self._beginning()
        yield self._committee()
        yield from self._auctions()
        yield from self._loss()
        yield from self._assessments()
        yield from self._ending()
        yield from self._afterwards()

    @property
    def _state(self) -> State:
        return self.view.state

    @cached_property
    def _plan(self) -> Plan:
        return plan(self._state, self.case, NEWEST)

    @property
    def _closed(self) -> str | None:
        return "the default is finalised" if self.case.finalised_on else None

    @property
    def _has_no_loss(self) -> bool:
        return self.case.loss_position is None and not self.case.finalised_on

    def _beginning(self) -> Iterator[DeskStep]:
        grounds = self._state.members[self.case.member].termination_events
        yield step(
            "termination_event",
            "Termination event",
            "4.1.2 (i)",
            is_done=bool(grounds),
            why="none was recorded before the termination",
            done=self._done("record_termination_event"),
        )
        done = self._done("terminate", "record_porting")
        actions = [self._action("Port a client's account", "record_porting")] * (not self._closed)
        yield step("termination", "Termination", "3.2", is_done=True, done=done, actions=actions)

    def _committee(self) -> DeskStep:
        governed, case = self._state.governance, self.case
        competent = [
            name
            for name, committee in governed.committees.items()
            if committee.established_on and set(committee.groups) & set(case.groups)
        ]
        meetings = [name for name, one in governed.meetings.items() if one.default == case.id]
        advice = governed.advice_on(case.id)
        actions = [
            action(
                f"Record the board's decision on {one.id}", "record_board_decision", advice=one.id
            )
            for one in advice
            if one.followed is None
        ]
        is_due = bool(actions) or (bool(competent) and self._has_no_loss and not advice)
        why = self._closed
        if not why:
            actions += [
                action(f"Record the advice of {name}", "record_advice", meeting=name)
                for name in meetings[-1:]
            ]
            actions += [
                self._action(f"Convene {name}", "convene_committee", committee=name)
                for name in competent
            ]
            if not competent:
                why = f"no committee is established for {' or '.join(case.groups)}"
                actions.append(action("Establish one", "establish_committee"))
        return step(
            "committee",
            "The committee's advice",
            "4.1",
            is_done=bool(meetings),
            is_due=is_due and not self._closed,
            why=why,
            done=self._done("convene_committee", "record_advice", "record_board_decision"),
            actions=actions,
        )

    def _auctions(self) -> Iterator[DeskStep]:
        state, case, is_open = self._state, self.case, not self._closed
        hedging = [one for one in state.hedging_auctions.values() if one.default == case.id]
        yield step(
            "hedging",
            "Hedging",
            "4.2",
            is_done=bool(hedging),
            why=self._closed,
            done=self._done("open_hedging_auction", "record_hedging_trade"),
            actions=[
                self._action("Open a hedging auction", "open_hedging_auction"),
                self._action("Record a hedging trade", "record_hedging_trade"),
            ]
            * is_open,
        )
        yield from map(self._bidding, hedging)
        held = [one for one in state.dm_auctions.values() if one.default == case.id]
        sold = {one.group for one in held if one.status != "cancelled"}
        sold |= {trade.group for trade in case.trades if trade.kind == "independent"}
        left = [group for group in case.groups if group not in sold]
        opening = self._action("Open an auction", "open_auction", group=(left or case.groups)[0])
        yield step(
            "liquidation",
            "Liquidation",
            "4.3",
            is_done=bool(sold),
            is_due=not sold and self._has_no_loss,
            why=self._closed,
            facts=[f"Nothing is recorded for {some(left)}." if sold and left and is_open else ""],
            done=self._done("open_auction", "record_independent_trade", "record_cash_settlement"),
            actions=[opening, self._action("Record a trade", "record_independent_trade")] * is_open,
        )
        yield from map(self._bidding, held)
        if fined := {name for one in held if one.status == "closed" for name in one.penalties}:
            owing = {name for name in fined if any(one.penalty_due(name) for one in held)}
            yield self._payments("penalty", "Penalties", "4.3.3 (5) (a)", fined, owing, False)

    def _bidding(self, held: DmAuction | HedgingAuction) -> DeskStep:
        state, name, is_dm = self._state, held.id, isinstance(held, DmAuction)
        facts, actions, why = [], [], None
        if held.status == "open":
            must, lacking = obliged(state, held), yet_to_bid(state, held)
            facts.append(have(len(must) - len(lacking), len(must), "bid"))
            facts.append(f"Waiting for {some(lacking)}." if 0 < len(lacking) <= 4 else "")
            close = action(f"Close auction {name}", "close_auction", is_ready=True, auction=name)
            if held.deadline and self.view.now < held.deadline:
                why = f"bidding runs until {at_time(held.deadline, self.view.today)}"
                if self.view.drill:  # A drill may run ahead of the clock.
                    fields = close.fields | {"at": held.deadline.isoformat()}
                    label = f"Skip to the deadline and close {name}"
                    actions.append(action(label, close.form, is_ready=True, **fields))
            else:
                actions.append(close)
            if not (held.deadline and self.view.now > held.deadline):
                actions.append(action("Enter a bid", "ticket", auction=name))
        elif isinstance(held, HedgingAuction) and held.residual and not self._closed:
            waiting, offered = open_offers(state, held), held.residual.offered
            facts.append(have(len(held.residual.answers), len(offered), "answered the offer"))
            if waiting:
                actions.append(action("Record an acceptance", "accept_residual", auction=name))
                actions.append(action("Record a refusal", "decline_residual", auction=name))
            if held.residual_units:
                actions.append(action("Offer the rest", "offer_residual", auction=name))
        if held.status != "cancelled" and not self._closed:
            actions.append(action("Cancel it", "cancel_auction", auction=name))

        def is_its(entry: Entry) -> bool:
            event = first(entry, auction_events.AuctionEvent)
            return event is not None and event.auction == name

        return step(
            f"auction:{name}",
            f"{'Auction' if is_dm else 'Hedging auction'} {name} in {held.group}",
            "4.3.3" if is_dm else "4.2 (2)",
            is_done=held.status != "open",
            is_due=held.status == "open",
            why=why,
            facts=facts,
            done=self._done("close_auction", "cancel_auction", "offer_residual", only=is_its),
            actions=actions,
            auction=name,
        )

    def _loss(self) -> Iterator[DeskStep]:
        label = "State the loss" if self._has_no_loss else "State the loss again"
        yield step(
            "loss",
            "The loss",
            "3.2",
            is_done=self.case.loss_position is not None,
            is_due=self._has_no_loss,
            why=self._closed,
            done=self._done("determine_loss"),
            actions=[self._action(label, "determine_loss")] * (not self._closed),
        )
        if not self._demanded:
            yield self._realisation("realisation", "Realisation", lambda _: True)
            return
        before = self._done("realise", only=lambda entry: not self._follows_a_demand(entry))
        yield step("realisation", "Realisation", "3.2.1", is_done=True, done=before)

    def _realisation(self, key: str, title: str, only: Callable[[Entry], bool]) -> DeskStep:
        why, is_due = self._closed, False
        if not why:
            is_due = self._has_no_loss or self._plan.moves_money
            why = self._refusal("realise") if is_due else "a realisation would move no money"
        more = sum(self._plan.by_party.values()) if not why else 0
        return step(
            key,
            title,
            "3.2.1",
            is_due=is_due,
            why=why,
            facts=[
                f"It would {'take' if more > 0 else 'give back'} {exact(abs(more))}." * bool(more)
            ],
            done=self._done("realise", only=only),
            actions=[self._action("Realise", "realise", is_ready=True)] * (not why),
        )

    @cached_property
    def _demanded(self) -> set[str]:
        """The members that were asked to pay for this default."""
        assessments = self._state.periods[self.case.period].assessments.items()
        found = {
            name
            for name, one in assessments
            if any(d.default == self.case.id and any(d.amounts.values()) for d in one.demands)
        }
        return found | ({self.case.member} if self.case.agent_demands else set())

    def _follows_a_demand(self, entry: Entry) -> bool:
        demands = self._of("demand_assessment", "demand_agent_assessment")
        return any(demand.order < entry.order for demand in demands)

    def _assessments(self) -> Iterator[DeskStep]:
        state, case = self._state, self.case
        need, why, actions = 0, self._closed, []
        if self._has_no_loss:
            why = "the loss is not stated yet"
        elif not why:
            short = sum(self._plan.allocation.uncovered.values())
            if short and agent_assessable(state, case, self.view.today, NEWEST):
                actions.append(self._action("Assess the agent", "demand_agent_assessment"))
            why = self._refusal("demand_assessment")
            need = 0 if why else total_needed(state, case)
            if need:
                actions.append(self._action("Demand assessments", "demand_assessment"))
            elif not why and not actions:
                left = still_assessable(state, case, self.view.today, NEWEST)
                why = "no cap is left" if short and not left else "none is needed"
        yield step(
            "demand",
            "Assessments",
            "3.3.1",
            is_due=bool(need),
            is_done=bool(self._demanded),
            why=why,
            facts=[f"The smallest demand that would do is {exact(need)}." * bool(need)],
            done=self._done("demand_assessment", "demand_agent_assessment", "withdraw_demand"),
            actions=actions,
        )
        if any(one.kind == "indemnity" and one.reference == case.id for one in self.owed):
            pay = self._action("Record the indemnity", "pay_indemnity")
            clause, done = "3.2.1 (3) (ii)", self._done("pay_indemnity")
            yield step("indemnity", "Indemnity", clause, is_due=True, done=done, actions=[pay])
        if self._demanded:
            owing = {
                name
                for name, one in state.periods[case.period].assessments.items()
                if case.id in one.unpaid_by_default()
            } | ({case.member} if case.agent_demanded > case.agent_paid else set())
            matters = not self._closed and bool(unpaid_demands(state, case, self._plan, NEWEST))
            title = "Payment of the assessments"
            yield self._payments("assessment", title, "3.3.1", self._demanded, owing, matters)
            title = "Realisation of the assessments"
            yield self._realisation("second_realisation", title, self._follows_a_demand)

    def _payments(
        self, kind: str, title: str, clause: str, asked: set[str], owing: set[str], holds_up: bool
    ) -> DeskStep:
        kinds = {kind, f"agent_{kind}"}
        debts = [
            one
            for one in self.owed
            if one.kind in kinds and (one.kind != kind or one.met_by["member"] in owing)
        ]
        late = {one.party for one in debts if one.overdue}
        actions = [action("Record payments", "payments", kind=kind)] * bool(debts)
        if kind == "assessment" and debts:
            actions += [action("Collect", "collect_assessment")] * bool(late)
            actions.append(self._action("Withdraw a demand", "withdraw_demand"))
        total = exact(int(sum(one.amount or 0 for one in debts) * 100))
        commands = {"penalty": ["pay_penalty"], "replenishment": ["replenish"]}.get(
            kind, ["pay_assessment", "collect_assessment", "pay_agent_assessment"]
        )
        return step(
            f"{kind}_payments",
            title,
            clause,
            is_done=not debts,
            is_due=holds_up and bool(debts),
            facts=[
                have(len(asked - owing), len(asked), "paid") if asked else "",
                f"{total} is still owed." * bool(debts),
                f"Overdue: {some(late)}." * bool(late),
            ],
            done=[] if debts else self._done(*commands)[-1:],
            actions=actions,
        )

    def _ending(self) -> Iterator[DeskStep]:
        state, case = self._state, self.case
        is_short = any(state.uncovered(case).values())
        why = self._refusal("cover_from_equity") or (None if is_short else "nothing is uncovered")
        yield step(
            "equity",
            "The house's equity",
            "Circular 066/16",
            is_done=bool(case.equity.total),
            is_due=not why,
            why=why,
            done=self._done("cover_from_equity"),
            actions=[self._action("Cover from equity", "cover_from_equity")] * (not why),
        )
        why = self._refusal("finalise")
        yield step(
            "finalisation",
            "Finalisation",
            "3.3.1",
            is_done=bool(case.finalised_on),
            is_due=not case.finalised_on,
            why=why,
            done=self._done("finalise"),
            actions=[self._action("Finalise", "finalise", is_ready=True)] * (not why),
        )
        back = [o for o in self.owed if o.kind.endswith("surplus") and o.reference == case.id]
        if back or case.surplus_paid or case.clients.paid:
            yield step(
                "surplus",
                "Paying back the estate and clients",
                "3.2.3",
                is_done=not back,
                is_due=bool(back),
                done=self._done("pay_surplus", "pay_client"),
                actions=[action("Record payments", "payments", kind="surplus")] * bool(back),
            )

    def _afterwards(self) -> Iterator[DeskStep]:
        state, case = self._state, self.case
        period = state.periods[case.period]
        was_used = (
            not case.paid_by_account(case.realised()).keys().isdisjoint(accounts.HOUSE_LAYERS)
        )
        sizes = {layer: state.fund.size(layer) for layer in accounts.HOUSE_LAYERS}
        lacking = -top_up(state, sizes).get(accounts.outside(accounts.HOUSE), 0)
        is_due = was_used and bool(lacking) and period.number == len(state.periods)
        yield step(
            "restoration",
            "Restoring the house's layers",
            "3.1.3",
            is_done=was_used,
            is_due=is_due,
            why=None if was_used else "this default has taken nothing from them",
            facts=[f"They lack {exact(lacking)}." * is_due],
            done=self._done("restore_own_resources")[:1] * was_used,
            actions=[action("Restore them", "restore_own_resources", is_ready=True)] * is_due,
        )
        first_day, actions = closable_from(state, period), []
        if period.closed or (first_day and first_day <= self.view.today):
            why = None
            actions += [action("Close the period", "close_period", is_ready=True)] * (
                not period.closed
            )
        else:
            why = f"it runs until {on(period.end, self.view.today)}"
            if not period.is_running(self.view.today):
                why = "not all of its defaults are finalised"
            if self.view.drill and first_day:
                label, at = "Skip to its end and close it", f"{first_day}T09:00"
                actions.append(action(label, "close_period", is_ready=True, at=at))
        yield step(
            "period",
            f"Closing capped period {period.number}",
            "3.3.1",
            is_done=period.closed,
            is_due=not period.closed,
            why=why,
            done=self._done("close_period"),
            actions=actions,
        )
        yield self._replenishment()
        lines = net(case.realised(), less=case.repaid)
        left = sum(line.amount for line in lines if case.layer(line) is not Layer.DEFAULTER)
        left += case.equity.unrepaid + sum(state.uncovered(case).values())
        is_over = bool(case.finalised_on) and not left
        recovery = step(
            "recovery",
            "Recoveries",
            "3.2.3",
            is_done=is_over,
            facts=[f"{exact(left)} has not been recovered." * bool(left)],
            done=self._done("recover"),
            actions=[self._action("Record a recovery", "recover")],
        )
        yield recovery if is_over else recovery.model_copy(update={"state": "open"})

    def _replenishment(self) -> DeskStep:
        state, title = self._state, "Replenishment"
        period = state.periods[self.case.period]
        if not period.closed:
            return step(
                "replenishment_payments", title, "3.3.1", why="the period is not closed yet"
            )
        is_last = not any(p.closed and p.number > period.number for p in state.periods.values())
        owing = {o.met_by["member"] for o in self.owed if o.kind == "replenishment" and is_last}
        paid = {(entry.command or {})["member"] for entry in self._of("replenish")}
        return self._payments("replenishment", title, "3.3.1", paid | owing, owing, True)

    def _action(self, label: str, form: str, *, is_ready: bool = False, **more: str) -> Action:
        return action(label, form, is_ready=is_ready, default=self.case.id, **more)

    def _refusal(self, command: str) -> str | None:
        state = self._state
        stamp = Stamp(self.view.position + 1, max(self.view.now, state.at), NEWEST)
        try:
            with state.on_trial():
                carry_out(
                    state, parse_command({"command": command, "default": self.case.id}), stamp
                )
        except Refused as refusal:
            return refusal.reason
        return None

    def _of(self, *commands: str) -> list[Entry]:
        return [
            entry
            for entry in self.entries
            if (given := entry.command or {}).get("command") in commands
            and given.get("default", self.case.id) == self.case.id
        ]

    def _done(self, *commands: str, only: Callable[[Entry], bool] = bool) -> list[Done]:
        narrator = Narrator(self._state, self.case.id)
        return [
            Done(position=e.position, at=e.header.at, actor=e.header.actor, text=narrator.tell(e))
            for e in [*filter(only, self._of(*commands))][-MOST_LISTED:]
        ]
