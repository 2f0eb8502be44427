"""Random histories that get deep: the Player's commands, between runs of related steps."""

import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from player import BANK, GROUPS, GUARD, NONE, ON_NOTICES, Player
from support import standing

from fairness.world import DEBTS, World, debtor, debtors, in_euros, order, payment_of
from tailrace import Ledger, Malformed, Refused
from tailrace.adapters.stores.choice import scratch_store
from tailrace.application import chain
from tailrace.domain.commands.catalogue import COMMANDS
from tailrace.domain.values.money import MILLION, euros

STEPS = 240
MOMENTS = 13  # How many states of a history the properties start from.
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

    def next(self, state, position):
        self.world = World(self.now, state=state)
        if self.random.random() < 0.45:
            return super().next(state, position)
        while (command := next(self.burst, None)) is None:
            self.burst = self.choose_burst()()
        self.now += timedelta(hours=self.random.choice([0, 1, 2]))
        return command | {"at": self.now}

    def choose_burst(self):
        cases, alive = len(self.world.state.open_defaults()), len(self.world.survivors())
        weights = {
            self.default: 6 if not cases else 1 / cases,
            self.join: 1 if alive > 6 else 6,
            self.leave: 1.5,
            self.fall_short: 2,
            self.house: 2,
            self.errands: 3,
            self.committee: 0.5,
            self.hedge: 1.5 * bool(cases),
            self.worsen: 1.5 * bool(cases),
            self.make_good: 1 if cases else 4,
            self.auction: 2 * bool(cases),
            self.assess: 2 * bool(cases),
            self.wind_up: 1.5 * cases,
        }
        return self.random.choices(list(weights), list(weights.values()))[0]

    def chance(self, probability):
        return self.random.random() < probability

    def new(self):
        self.made += 1
        return f"N{self.made}"

    def alive(self):
        return [member.id for member in self.world.survivors()]

    def default(self):
        isa = [member for member in self.world.survivors() if member.agent]
        if not (members := isa if isa and self.chance(0.4) else self.world.survivors()):
            return
        member, default = self.random.choice(members), self.new()
        groups = self.some(GROUPS)[: 1 if member.indemnified else None]
        old = {"rulebook": self.version} if self.now.year < 2023 else {}
        yield order("terminate", default=default, member=member.id, groups=groups, **old)
        whole = self.world.state.resources * self.random.choice([0.15, 0.3, 0.5, 0.8, 1.1, 2])
        losses = {g: int(whole * self.random.uniform(0.5, 1.5) / len(groups)) for g in groups}
        yield order("determine_loss", default=default, losses=in_euros(losses))
        yield order("realise", default=default)
        if member.agent and not member.indemnified:
            amount = euros(member.total_requirement or 1)
            yield order("demand_agent_assessment", default=default, amount=amount)
        if member.indemnified and self.chance(0.3):
            yield order("pay_indemnity", default=default, amount=euros(sum(losses.values()) + 1))
        if whole > self.world.state.resources:
            yield from self.assess(default)

    def assess(self, default=None):
        default = default or self.one(case.id for case in self.world.state.open_defaults())
        groups = getattr(self.world.state.defaults.get(default), "groups", GROUPS)
        amounts = {group: self.amount() for group in self.some(groups)}
        yield order(
            "demand_assessment", default=default, amounts=amounts if self.chance(0.3) else None
        )
        for name in self.some(debtors(self.world.owed("assessment"))):
            yield order("pay_assessment", member=name)
        for name in debtors(self.world.owed("assessment"))[: self.chance(0.3)]:
            self.now += timedelta(days=6)
            yield order("collect_assessment", member=name)
        for name in debtors(self.world.owed("assessment"))[: self.chance(0.3)]:
            yield order("withdraw_demand", default=default, member=name, reason="Invented")
        yield order("realise", default=default)

    def auction(self):
        case, name = self.random.choice(self.world.state.open_defaults()), self.new()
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
        if self.chance(0.4):
            yield from self.worsen(case)
        yield order("realise", default=case.id)
        if self.chance(0.3):
            yield order("cancel_auction", auction=name, reason="Invented")

    def hedge(self):
        case, name = self.random.choice(self.world.state.open_defaults()), self.new()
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
        yield from self.worsen(case)

    def worsen(self, case=None):
        case = case or self.random.choice(self.world.state.open_defaults())
        if case.open_lines and self.chance(0.5):
            yield order("recover", default=case.id, amount=self.amount(9))
        more = self.world.state.resources // self.random.choice([1, 4, 9])
        losses = {group: claim + more // len(case.groups) for group, claim in case.claims.items()}
        yield order("determine_loss", default=case.id, losses=in_euros(losses))
        yield order("realise", default=case.id)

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
        case = self.random.choice(self.world.state.open_defaults())
        for auction in list(self.world.state.auctions().values()):
            if auction.default == case.id and auction.status == "open":
                yield order("close_auction", auction=auction.id)
        if case.loss_position is None:
            yield order("determine_loss", default=case.id, losses={case.groups[0]: self.amount()})
        elif self.chance(0.4):
            figures = {"losses": in_euros(case.losses), "margin": in_euros(case.margin)}
            client = {"losses": {}, "margin": {case.groups[0]: self.amount()}}
            yield order("determine_loss", default=case.id, **figures, clients={"K1": client})
        for name in debtors(self.world.owed("assessment")):
            yield order("pay_assessment", member=name)
        if case.agent_demands:
            yield order("pay_agent_assessment", default=case.id)
        yield order("realise", default=case.id)
        yield order("finalise", default=case.id)
        for name in self.some(["cover_from_equity", "pay_surplus"]):
            yield order(name, default=case.id)
        for account in list(case.clients.closed_out)[: self.chance(0.5)]:
            yield order("pay_client", default=case.id, account=account)

    def make_good(self):
        self.now += timedelta(days=self.random.choice([10, 35]))
        yield order("close_period")
        for name in self.some(debtors(self.world.owed("replenishment"))):
            yield order("replenish", member=name)
        yield order("restore_own_resources")
        if not self.world.state.open_defaults():
            yield order("record_trading", member=self.one(self.alive()), group="G1", own_volume=9)
            yield order("appoint_hedging_participants", group="G1", needed=2)

    def house(self):
        yield order("restore_own_resources")
        if defaults := list(self.world.state.defaults):
            yield order("recover", default=self.one(defaults), amount=self.amount(400))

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
        if self.chance(0.6):
            yield order("settle_transactions", member=name)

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
    seed: int
    moments: list
    end: World

    def player(self, world):
        """Each moment has its own dice, so that a failure at one can be run again alone."""
        player = DeepPlayer(self.seed)
        player.random, player.made = random.Random(f"{self.seed} {len(world.log)}"), 10**6
        return player


def play(seed):
    """The commands that stand in the end, in business order."""
    player = DeepPlayer(seed)
    opening = [command | {"at": player.now} for command in player.opening()]
    if seed % 7 == 3:
        return _play_on_a_ledger(player, opening)
    world = World(player.now)
    for command in opening:
        world.attempt(command)
    for _ in range(STEPS):
        command = player.next(world.state, len(world.log))
        if command["command"] not in CORRECTIONS:
            world.attempt(command)
    return [step.command for step in world.log]


def _play_on_a_ledger(player, opening):
    """Slower, but only a ledger has corrections and entries that are dated back."""
    with scratch_store() as store:
        ledger = Ledger(store, "test", lambda: datetime(2090, 1, 1, tzinfo=UTC))
        ledger.apply(opening)
        for _ in range(STEPS):
            with ledger._reader.reading() as journal:
                state, position = journal.state(), journal.head.position
            with suppress(Malformed, Refused):
                ledger.apply([player.next(state, position)])
        headers = [entry.header for entry in standing(chain.entries(store.read(1)))]
    commands = [h.command.get("replacement", h.command) | {"at": h.at} for h in headers]
    return [command for command in commands if command["command"] not in CORRECTIONS]


def decide(seed, commands, revision):
    """What this revision refuses is left out."""
    world, moments = World(commands[0]["at"], revision), []
    for number, command in enumerate(commands, start=1):
        world.attempt(command)
        if world.state.defaults and number % (len(commands) // MOMENTS) == 0:
            moments.append(world.fork())
    return History(seed, moments, world)
