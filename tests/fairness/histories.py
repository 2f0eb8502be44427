"""Random histories that get deep: the Player's commands, between runs of related steps."""

import itertools
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from player import BANK, GROUPS, GUARD, NONE, ON_NOTICES, Player
from support import standing

from fairness.houses import Houses, Three
from fairness.world import (
    AFTER_REALISING,
    DEBTS,
    REVISION,
    Unfair,
    World,
    debtor,
    debtors,
    in_euros,
    order,
    payment_of,
)
from tailrace import Ledger, Malformed, Refused
from tailrace.adapters.stores.choice import scratch_store
from tailrace.application import chain
from tailrace.domain.commands.catalogue import COMMANDS
from tailrace.domain.values.money import MILLION, euros

STEPS = 260
STRIDE = 22  # The properties start from the state after every so many steps.
CORRECTIONS = ("reverse", "restate")
PLAIN = sorted(set(COMMANDS) - {*CORRECTIONS, *ON_NOTICES, *BANK, GUARD, "open_fund"})
ERRANDS = [
    "record_investment_loss pay_investment_loss recover_investment_loss",
    "request_comfort_funding receive_comfort_funding repay_comfort_funding",
    "sign_hedging_agreement appoint_hedging_participants send_hedging_survey",
    "release_excess substitute_collateral release_contribution pass_on_income",
    "record_cash_settlement advance_ssitg record_hedging_trade record_independent_trade",
    "withdraw_demand record_non_default_loss set_own_resources record_comfort_notice",
    "record_termination_event convene_committee cure_termination_event set_minima",
    "record_demand_receipt record_porting cover_from_equity pay_surplus",
]


class DeepPlayer(Player):
    def __init__(self, seed):
        super().__init__(seed)
        self.burst = iter(())
        self.crowd = (2, 3, 5)[seed % 3]  # How many defaults tend to be unsettled together.

    def next(self, state, position):
        self.world = World(self.now, state=state)
        if self.random.random() < 0.25:
            return super().next(state, position)
        while (command := next(self.burst, None)) is None:
            self.burst = self.choose_burst()()
        if "at" not in command:
            self.now += timedelta(hours=self.random.choice([0, 1, 2]))
        return {"at": self.now} | command

    def values(self, name, state, position):
        values = super().values(name, state, position)
        if name == "change_agent":
            alive = World(self.now, state=state).survivors()
            values["member"] = lambda: self.one(m.id for m in alive if m.agent)
            values["agent"] = lambda: self.one(m.id for m in alive if m.kind == "cm")
        return values

    def choose_burst(self):
        state, alive = self.world.state, len(self.world.survivors())
        cases, unfinalised = len(state.unsettled()), len(self.world.unfinalised())
        weights = {
            self.default: 7 if cases < self.crowd else 0.5,
            self.join: 1 if alive > 6 else 8,
            self.leave: 1.5,
            self.move_agent: 1.5,
            self.fall_short: 2,
            self.deal: 2.5,
            self.house: 2.5,
            self.errands: 2.5,
            self.committee: 0.4,
            self.restate: 5 * bool(state.defaults),
            self.make_good: 1 if cases else 6,
            self.hedge: 1.2 * bool(unfinalised),
            self.auction: 2 * bool(unfinalised),
            self.assess: 1.5 * bool(cases),
            self.exhaust: 0.8 * bool(cases),
            self.wind_up: unfinalised * (1 if cases < self.crowd else 2),
        }
        return self.random.choices(list(weights), list(weights.values()))[0]

    def chance(self, probability):
        return self.random.random() < probability

    def new(self):
        self.made += 1
        return f"N{self.made}"

    def alive(self):
        return [member.id for member in self.world.survivors()]

    def case(self, defaults):
        return self.world.state.defaults[self.random.choice(list(defaults))]

    def unsettled(self):
        return self.random.choice(self.world.state.unsettled())

    def perhaps_realise(self):
        if self.world.realisable() and self.chance(0.6):
            yield order("realise", default=self.random.choice(self.world.realisable()))

    def defaulter(self):
        """Often the agent of one that has failed, or one whose agent has."""
        members, alive = self.world.state.members, self.world.survivors()
        failed = [members[case.member] for case in self.world.state.defaults.values()]
        kinds = [
            [m for m in alive if any(other.agent == m.id for other in failed)],
            [m for m in alive if m.agent and members[m.agent].default],
            [m for m in alive if any(other.agent == m.id for other in alive)],
            [m for m in alive if m.agent],
            [m for m in alive if m.indemnified],
            [m for m in alive if m.securities],
            alive,
        ]
        return self.random.choice(self.random.choice([kind for kind in kinds if kind]))

    def default(self):
        failed = {}
        for _ in range(1 + self.chance(0.25)):
            if len(self.world.survivors()) < 3:
                break
            member, default = self.defaulter(), self.new()
            groups = self.some(GROUPS)[: 1 if member.indemnified else None]
            terms = {"rulebook": self.version} if self.now.year < 2023 else {}
            terms |= {"at": self.now} if failed else {}  # The second, at the same instant.
            yield order("terminate", default=default, member=member.id, groups=groups, **terms)
            failed[default] = member, groups
        for default, (member, groups) in failed.items():
            if self.chance(0.85):
                yield from self.first_loss(default, member, groups)

    def first_loss(self, default, member, groups):
        whole = self.world.state.resources * self.random.choice([0.02, 0.15, 0.3, 0.5, 0.8, 1.2])
        losses = {g: int(whole * self.random.uniform(0.5, 1.5) / len(groups)) for g in groups}
        yield order("determine_loss", default=default, losses=in_euros(losses))
        yield from self.perhaps_realise()
        if member.agent and not member.indemnified:
            amount = euros(member.total_requirement or 1)
            yield order("demand_agent_assessment", default=default, amount=amount)
            if self.chance(0.4):
                yield order("pay_agent_assessment", default=default)
        if member.indemnified and self.chance(0.5):
            paid = sum(losses.values()) * self.random.choice([0.3, 1.1])
            yield order("pay_indemnity", default=default, amount=euros(int(paid) + 1))
        if whole > self.world.state.resources:
            yield from self.assess(default)

    def assess(self, default=None):
        default = default or self.unsettled().id
        groups = getattr(self.world.state.defaults.get(default), "groups", GROUPS)
        amounts = {group: self.amount() for group in self.some(groups)}
        yield order(
            "demand_assessment", default=default, amounts=amounts if self.chance(0.6) else None
        )
        for name in self.some(debtors(self.world.owed("assessment")))[:4]:
            yield order("pay_assessment", member=name)
        for name in debtors(self.world.owed("assessment"))[: self.chance(0.6)]:
            yield order("withdraw_demand", default=default, member=name, reason="Invented")
            again = {group: self.amount(3) for group in amounts}
            yield order("demand_assessment", default=default, amounts=again, without=[name])
        for name in debtors(self.world.owed("assessment"))[: self.chance(0.3)]:
            self.now += timedelta(days=6)
            yield order("collect_assessment", member=name)
        yield from self.perhaps_realise()

    def exhaust(self):
        """Equity covers a loss, and someone may pay after all."""
        case = self.unsettled()
        losses = dict.fromkeys(case.groups, 5 * self.world.state.resources + 10**10)
        yield order("determine_loss", default=case.id, losses=in_euros(losses))
        if self.chance(0.5):
            self.now += timedelta(days=31)
        else:
            yield order("demand_assessment", default=case.id)
        yield from self.meet_demands(case)
        yield order("cover_from_equity", default=case.id, amount=self.amount(200))
        for item in self.world.owed(*DEBTS)[:2]:
            yield payment_of(item)
        if self.chance(0.6):
            yield from self.restate(case)

    def meet_demands(self, case):
        for name in debtors(self.world.owed("assessment")):
            yield order("pay_assessment", member=name)
        if case.agent_demands:
            yield order("pay_agent_assessment", default=case.id)

    def auction(self):
        case, name = self.case(self.world.unfinalised()), self.new()
        bound = self.some(m.id for m in self.world.survivors() if not m.agent)[:4]
        unit = {"unit": "EUR", "mid": 0, "initial_margin": self.amount(5), "mandatory": bound}
        group = self.one(case.groups)
        yield order("open_auction", auction=name, default=case.id, group=group, units=[unit])
        if self.chance(0.3):
            chosen = {"member": self.one(bound), "participant": self.one(self.alive())}
            yield order("select_auction_participant", auction=name, **chosen)
        for bidder in bound[: max(1, len(bound) - 2)]:
            yield order("bid", auction=name, member=bidder, unit="EUR", price=-self.amount(9))
        yield order("close_auction", auction=name)
        for member in self.some(debtors(self.world.owed("penalty"))):
            yield order("pay_penalty", member=member)
        yield from self.perhaps_realise()
        if self.chance(0.2):
            yield from self.random.choice([self.default, self.house, self.wind_up])()
        if self.chance(0.4):
            yield order("cancel_auction", auction=name, reason="Invented")

    def hedge(self):
        case, name = self.case(self.world.unfinalised()), self.new()
        invited = self.some(m.id for m in self.world.survivors() if not m.agent)[:4]
        terms = {"units": 5, "minimum_units": 2, "max_spread": 9, "hedge": "a", "invited": invited}
        group = self.one(case.groups)
        yield order("open_hedging_auction", auction=name, default=case.id, group=group, **terms)
        yield order(
            "bid_hedge", auction=name, member=self.one(invited), units=2, price_a=1, price_b=-2
        )
        yield order("close_auction", auction=name)
        for member in self.some(invited):
            yield order(
                self.random.choice(["accept_residual", "decline_residual"]),
                auction=name,
                member=member,
            )
        yield from self.perhaps_realise()

    def restate(self, case=None):
        """Of any default, settled or not."""
        case = case or self.case(self.world.state.defaults)
        claim = sum(case.claims.values()) or self.world.state.resources
        if self.chance(0.4):
            recovered = claim * self.random.choice([0.01, 0.1, 0.5, 1.2])
            yield order("recover", default=case.id, amount=euros(int(recovered) + 1))
        if self.chance(0.8):
            losses = {
                g: int((case.claims[g] or claim // 3) * self.random.choice([0.05, 0.6, 1, 1.3, 2]))
                for g in case.groups
            }
            yield order("determine_loss", default=case.id, losses=in_euros(losses))
        if case.settled_on and self.chance(0.3):
            yield order(self.random.choice(["cover_from_equity", "pay_surplus"]), default=case.id)
        yield from self.perhaps_realise()

    def deal(self):
        """A pot changes by other means than a call."""
        state = self.world.state
        member = self.random.choice([m for m in state.members.values() if not m.released])
        part = euros(int(state.held(member) * self.random.choice([0.02, 0.3, 0.9])) + 1)
        note = {"corrects": 2, "note": "Invented"}
        if self.chance(0.5):
            change = self.random.choice([-part, -part, self.amount(5)])
            yield order("adjust_contribution", member=member.id, amount=change, **note)
        elif self.chance(0.5):
            yield order("release_excess", member=member.id, amount=part)
        else:
            swap = {"cash_out": part, "securities_in": {"B1": part}}
            yield order("substitute_collateral", member=member.id, **swap)
        holdings = [(m.id, "securities", m.securities) for m in state.members.values()]
        holdings += [(case.member, "realised", case.sales.sold) for case in state.defaults.values()]
        for name, field, values in self.some(one for one in holdings if one[2])[:2]:
            change = self.random.choice([0.3, 0.8, 1.2])
            values = in_euros({key: int(value * change) for key, value in values.items()})
            yield order("revalue_securities", member=name, **{field: values})
            if field == "securities" and self.chance(0.3):
                yield order("pass_on_income", member=name, security="B1", amount=self.amount(1))

    def move_agent(self):
        yield self.propose(self.world, ["change_agent"])

    def errands(self):
        """Steps that need an earlier one, and so are rare among the Player's."""
        for item in self.some(self.world.owed(*DEBTS, "investment_loss"))[:3]:
            if item.kind in ("contribution", "assessment") and item.overdue:
                yield order(f"collect_{item.kind}", member=debtor(item))
            else:
                yield payment_of(item)
        for name in self.random.choice(ERRANDS).split():
            yield self.propose(self.world, [name])

    def committee(self):
        name, said = self.new(), {"text": "Invented"}
        yield order("establish_committee", committee=name, groups=GROUPS)
        yield order("convene_committee", committee=name, meeting=name)
        yield order(
            "record_advice", meeting=name, advice=name, matter="hedging", in_favour=True, **said
        )
        yield order("record_board_decision", advice=name, follows=self.chance(0.5), **said)

    def wind_up(self):
        if not (unfinalised := self.world.unfinalised()):
            return
        case = self.case(unfinalised[: 1 if self.chance(0.4) else None])
        for auction in list(self.world.state.auctions().values()):
            if auction.default == case.id and auction.status == "open":
                yield order("close_auction", auction=auction.id)
        if case.loss_position is None:
            yield order("determine_loss", default=case.id, losses={case.groups[0]: self.amount()})
        elif self.chance(0.3):
            figures = {"losses": in_euros(case.losses), "margin": in_euros(case.margin)}
            client = {"losses": {}, "margin": {case.groups[0]: self.amount()}}
            yield order("determine_loss", default=case.id, **figures, clients={"K1": client})
        yield from self.meet_demands(case)
        yield order("finalise", default=case.id)
        for name in self.some(["cover_from_equity", "pay_surplus"])[: self.chance(0.5)]:
            yield order(name, default=case.id)
        for account in list(case.clients.closed_out)[: self.chance(0.5)]:
            yield order("pay_client", default=case.id, account=account)

    def make_good(self):
        self.now += timedelta(days=self.random.choice([10, 35]))
        yield order("close_period")
        for name in self.some(debtors(self.world.owed("replenishment")))[:5]:
            yield order("replenish", member=name)
        yield order("restore_own_resources")
        if not self.world.state.unsettled():
            yield order("record_trading", member=self.one(self.alive()), group="G1", own_volume=9)
            yield order("appoint_hedging_participants", group="G1", needed=2)

    def house(self):
        moves = ["restore_own_resources", "record_non_default_loss", "set_own_resources"]
        for name in self.some(moves):
            yield self.propose(self.world, [name])

    def join(self):
        name, agents = self.new(), [m.id for m in self.world.survivors() if m.kind == "cm"]
        isa = {"kind": "isa_direct", "agent": self.one(agents), "indemnified": self.chance(0.4)}
        yield order("admit_member", member=name, **(isa if self.chance(0.3) else {}))
        requirement = {group: self.amount() for group in self.some(GROUPS)}
        yield order("set_requirement", member=name, requirement=requirement)
        yield order("pay_contribution", member=name, amount=sum(requirement.values()))

    def leave(self):
        name = self.one(self.alive())
        yield order("end_licence", member=name)
        if self.chance(0.7):
            yield order("settle_transactions", member=name)
            if self.chance(0.4):
                self.now += timedelta(days=31)
        for item in self.world.owed("release"):
            if item.due and item.due <= self.world.today and self.chance(0.6):
                yield order("release_contribution", member=debtor(item))

    def fall_short(self):
        name = self.one(self.alive())
        requirement = {g: euros(self.random.randint(MILLION, 30 * MILLION)) for g in GROUPS}
        yield order("set_requirement", member=name, requirement=requirement)
        yield order("deliver_securities", member=name, securities={"B1": self.amount()})

    def propose(self, world, names):
        """A command of one of these kinds that has a fair chance in this world."""
        self.now = max(self.now, world.now)
        for _ in range(20):
            command = self.fill(self.random.choice(names), world.state, len(world.log))
            if NONE not in command.values():
                break
        return command


class History(NamedTuple):
    """It ends early, with a `dispute`, at a command that the houses do not treat alike."""

    seed: int
    commands: list
    moments: list[Three]
    dispute: Unfair | None

    @property
    def end(self):
        return self.moments[-1].erratic

    def starts(self):
        """A state for each moment, from each house in turn."""
        return [three[n % len(three)] for n, three in enumerate(self.moments)]

    def player(self, world):
        """Each moment has its own dice, so that a failure at one can be run again alone."""
        player = DeepPlayer(self.seed)
        player.random, player.made = random.Random(f"{self.seed} {len(world.log)}"), 10**6
        player.world, player.now = world, world.now
        return player


def play(seed):
    player = DeepPlayer(seed)
    opening = [command | {"at": player.now} for command in player.opening()]
    if seed % 7 == 3:
        return replay(seed, _play_on_a_ledger(player, opening), REVISION)
    houses = Houses(player.now, REVISION)
    world = houses.worlds.erratic
    steps = (player.next(world.state, len(world.log)) for _ in range(STEPS))
    return _book(seed, houses, itertools.chain(opening, steps))


def replay(seed, commands, revision):
    return _book(seed, Houses(commands[0]["at"], revision), commands)


def _book(seed, houses, commands):
    tried, moments = [], []
    for command in commands:
        if command["command"] in CORRECTIONS:
            continue
        tried.append(command)
        try:
            houses.attempt(command)
        except Unfair as dispute:
            return History(seed, tried, moments, dispute)
        if houses.worlds.late.state.defaults and len(tried) % STRIDE == 0:
            moments.append(Three(*(world.fork() for world in houses.worlds)))
    return History(seed, tried, [*moments, houses.worlds], None)


def _play_on_a_ledger(player, opening):
    """Only a ledger has corrections and entries that are dated back. This is what stands."""
    with scratch_store() as store:
        ledger = Ledger(store, "test", lambda: datetime(2090, 1, 1, tzinfo=UTC))
        ledger.apply(opening)
        for _ in range(STEPS):
            with ledger._reader.reading() as journal:
                state, position = journal.state(), journal.head.position
            command = player.next(state, position)
            due = player.world.realisable() if command["command"] in AFTER_REALISING else []
            first = [order("realise", default=default, at=command["at"]) for default in due]
            with suppress(Malformed, Refused):
                ledger.apply([*first, command])
        headers = [entry.header for entry in standing(chain.entries(store.read(1)))]
    return [h.command.get("replacement", h.command) | {"at": h.at} for h in headers]
