"""A fund on which commands are decided in memory, so that a history is cheap to branch."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from itertools import takewhile
from operator import attrgetter
from typing import NamedTuple

from tailrace.domain.aggregates.state import State
from tailrace.domain.aggregates.undo import copied
from tailrace.domain.commands.catalogue import parse_command
from tailrace.domain.commands.deciding import carry_out
from tailrace.domain.rules.held import held_back
from tailrace.domain.values.errors import Damaged, Malformed, Refused
from tailrace.domain.values.lines import totals
from tailrace.domain.values.money import euros
from tailrace.domain.values.stamp import Stamp
from tailrace.domain.values.times import day
from tailrace.projections.obligations import obligations
from tailrace.projections.report import View

REVISION = 3
RUIN = 10**12  # A loss that no fund of these histories can bear.
AFTER_REALISING = ("finalise", "cover_from_equity")
CALLS = ("contribution", "replenishment")
PAYMENTS = (*CALLS, "assessment", "agent_assessment")
DEBTS = (*PAYMENTS, "indemnity", "penalty")


class Unfair(Exception):
    """A property is broken. `commands` lead to the state that shows it."""

    def __init__(self, complaint, commands):
        super().__init__(complaint)
        self.commands = commands


class Step(NamedTuple):
    command: dict
    events: list
    notices: list
    unsettled: tuple  # The defaults that were so before it.


@dataclass
class World:
    now: datetime
    revision: int = REVISION
    state: State = field(default_factory=State)
    log: list = field(default_factory=list)
    refusal: str = ""

    def fork(self):
        return replace(self, state=copied(self.state), log=list(self.log))

    @contextmanager
    def trial(self):
        """Whatever is booked in the block is undone at its end. It is cheaper than a fork."""
        now, length = self.now, len(self.log)
        try:
            with self.state.on_trial():
                yield self
        finally:
            self.now = now
            del self.log[length:]

    def require(self, holds, complaint):
        if not holds:
            raise Unfair(complaint, [step.command for step in self.log])

    @property
    def today(self):
        return day(self.now)

    def wait(self, days):
        self.now += timedelta(days=days)

    def wait_until(self, on):
        self.now = max(self.now, datetime.combine(on, time(9), UTC))

    def attempt(self, command):
        """Returns the step, or None if it is refused."""
        self.now = max(self.now, command.get("at", self.now))
        command, notices = command | {"at": self.now}, []
        stamp = Stamp(len(self.log) + 1, self.now, self.revision)
        unsettled = tuple(case.id for case in self.state.unsettled())
        try:
            parsed = parse_command(command)
            with self.state.on_trial() as trial:
                events = carry_out(self.state, parsed, stamp, notices)
                trial.keep()
        except (Malformed, Refused) as error:
            self.refusal = str(error)
            return None
        except Damaged as error:
            self.require(False, f"{command} is stopped by the ledger's own check: {error}")
        self.log.append(Step(command, events, notices, unsettled))
        return self.log[-1]

    def book(self, command, **fields):
        step = self.attempt(order(command, **fields))
        self.require(step, f"{command} {fields} is refused: {self.refusal}")
        return step

    def view(self):
        return View(self.state, None, len(self.log), False, self.now)

    def owed(self, *kinds):
        return [item for item in obligations(self.view()) if not kinds or item.kind in kinds]

    def held_back(self):
        return held_back(self.state, self.today)

    def pay_up(self):
        for item in self.owed(*PAYMENTS):
            self.book(**payment_of(item))

    def close_auctions(self):
        for auction in list(self.state.auctions().values()):
            if auction.status == "open":
                self.book("close_auction", auction=auction.id)

    def survivors(self):
        return [m for m in self.state.members.values() if not (m.default or m.released)]

    def realisable(self):
        return [case.id for case in self.state.unsettled() if case.loss_position is not None]

    def unfinalised(self):
        return [case.id for case in self.state.unsettled() if not case.finalised_on]

    def settled_by(self, default):
        """The default, and those that finalising it would settle with it."""
        cases = self.state.unsettled()
        if not cases or cases[0].id != default:
            return [default]
        return [default, *(case.id for case in takewhile(attrgetter("finalised_on"), cases[1:]))]

    def realise_all(self):
        for default in self.realisable():
            self.book("realise", default=default)

    def realise_for(self, command):
        """Book the realisations that the rules ask for before a command, and no others."""
        name, default = command["command"], command.get("default")
        if name in AFTER_REALISING:
            for each in self.settled_by(default) if name == "finalise" else [default]:
                if each in self.realisable():
                    self.book("realise", default=each)

    def finalise(self, default):
        self.realise_for(order("finalise", default=default))
        return self.book("finalise", default=default)

    def lines(self, *defaults):
        """As booked, before repayments."""
        return {
            (default, *key): amount
            for default in defaults or self.state.defaults
            for key, amount in totals(self.state.defaults[default].lines).items()
        }

    def charges(self):
        """What is booked against each party, net of repayments, and what is left to no one."""
        found = {}
        for case in self.state.defaults.values():
            found |= {(case.id, *key): n for key, n in totals(case.unrepaid()).items()}
            found |= {(case.id, "uncovered", g): n for g, n in self.state.uncovered(case).items()}
            found[case.id, "equity"] = case.equity.unrepaid
        return {key: amount for key, amount in found.items() if amount}

    def final_charges(self):
        with self.trial():
            self.realise_all()
            return self.charges()

    def borne(self, default):
        """By layer and party, before repayments."""
        case, found = self.state.defaults[default], Counter()
        for line in case.lines:
            found[case.layer_name(line), line.party] += line.amount
        return found

    def terminate(self, default, member, groups):
        old = {"rulebook": "2016" if self.now.year < 2020 else "2022"}
        given = old if self.now.year < 2023 else {}
        return self.book("terminate", default=default, member=member, groups=list(groups), **given)

    def terminate_a_stranger(self, default):
        """It has no requirement, so everyone else's position is as it was."""
        self.book("admit_member", member=f"{default}-member")
        return self.terminate(default, f"{default}-member", self.state.fund.groups)

    def lose(self, default, losses):
        self.book("determine_loss", default=default, losses=in_euros(losses))

    def lose_evenly(self, default, total):
        groups = self.state.defaults[default].groups
        self.lose(default, dict.fromkeys(groups, int(total) // len(groups)))

    def determine_the_rest(self, total=0):
        for case in self.state.unsettled():
            if case.loss_position is None:
                self.lose_evenly(case.id, total)

    def worsen(self, by):
        """Raise the loss of every unsettled default by this much."""
        for case in self.state.unsettled():
            more = int(by) // len(case.groups)
            self.lose(case.id, {group: case.claims[group] + more for group in case.groups})

    def call_every_cap(self, default):
        self.book("demand_assessment", default=default)
        for name in debtors(self.owed("assessment")):
            self.book("pay_assessment", member=name)


def order(command, **fields):
    return {"command": command, **fields}


def cents(amount):
    return int(100 * Decimal(amount))


def in_euros(amounts):
    return {key: euros(amount) for key, amount in amounts.items()}


def debtor(item):
    return item.on_behalf_of or item.party


def debtors(items):
    return sorted(set(map(debtor, items)))


def payment_of(item):
    """The command that pays an obligation of `status`."""
    if item.kind in ("agent_assessment", "indemnity"):
        return order(f"pay_{item.kind}", default=item.reference, amount=item.amount)
    if item.kind == "investment_loss":
        return order("pay_investment_loss", loss=item.reference, member=item.party)
    # `replenish` could close a period as well.
    name = "pay_contribution" if item.kind in CALLS else f"pay_{item.kind}"
    return order(name, member=debtor(item), amount=item.amount)


def differences(before, after, beyond=0):
    changes = {key: after.get(key, 0) - before.get(key, 0) for key in [*before, *after]}
    return {key: change for key, change in changes.items() if abs(change) > beyond}
