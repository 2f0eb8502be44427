"""Runs of moves that single draws would seldom line up. Their steps are often shuffled."""

from datetime import timedelta
from fractions import Fraction

from ..exact import split, total
from ..records import DEDICATED, OWN, SSITG
from .dice import Dice, command, text


class Plots(Dice):
    def shuffled(self, *moves):
        for move in self.random.sample(moves, len(moves)):
            yield from move()

    def latest(self):
        """The newest default, which is a fresh one if that has been finalised or has no period."""
        default = list(self.fund.defaults.values())[-1]
        if default.finalised or not default.period.includes(self.now.date()):
            yield from self.admit()
            yield from self.terminate()
        return list(self.fund.defaults)[-1]

    def lose(self, name, low, high):
        """Realises a loss that takes between these percentages of the survivors' money."""
        fund, default = self.fund, self.fund.defaults[name]
        ahead = fund.own_money(default.member, fund.has) + fund.has[DEDICATED]
        ahead += fund.has[SSITG] * (low >= 100)
        ahead += sum(
            x for key, x in fund.outcomes[default].lines.items() if key[0] in OWN + DEDICATED
        )
        others = total(default.contributions) - default.contributions[default.member]
        loss = ahead + others * self.random.randint(low, high) / 100
        weights = {group: self.random.randint(1, 9) for group in default.groups}
        losses = {group: text(part) for group, part in split(loss, weights).items()}
        yield command("determine_loss", default=name, losses=losses)
        yield command("realise", default=name)

    def settle_up_to(self, last):
        """Finalises a default and all before it, in any order."""
        defaults = list(self.fund.defaults.items())[: list(self.fund.defaults).index(last) + 1]
        pending = [item for item in defaults if not item[1].finalised]
        for item in self.random.sample(pending, len(pending)):
            yield from self.finalise([item])

    def crash(self):
        for name in self.some(self.fund.active()):
            held = self.fund.members[name].securities
            if values := {key: self.part(value / 4) for key, value in held.items() if value >= 1}:
                yield command("revalue_securities", member=name, securities=values)

    def outage(self):
        yield command("record_non_default_loss", amount=self.money(1, 12), reason="Outage")

    def shaken(self):
        """Pots fall and rise under an unsettled default."""
        name = yield from self.latest()
        yield from self.lose(name, 5, 50)
        for _ in range(2):
            moves = [self.own_resources, self.revalue, self.proceeds, self.contribute, self.auction]
            yield from self.shuffled(self.crash, self.outage, *self.random.sample(moves, 2))
            yield from self.lose(name, 20, 110)

    def refill(self):
        """Money comes back to a layer that the house has restored."""
        name = yield from self.latest()
        yield from self.lose(name, 0, 10)
        yield command("restore_own_resources")
        yield from self.shuffled(self.proceeds, self.determine, self.terminate, self.determine)
        yield command("recover", default=name, amount=self.money(20, 150))
        yield from self.shuffled(self.proceeds, self.determine, self.realise)

    def joiner(self):
        first = yield from self.latest()
        yield from self.admit()
        yield from self.terminate()
        for name in self.random.sample([first, list(self.fund.defaults)[-1]] * 2, 4):
            yield from self.lose(name, 90, 200)
            yield from self.demand(name)

    def begin_leaving(self):
        agents = {member.agent for member in self.fund.members.values()}
        name = self.random.choice([n for n in self.fund.active() if n not in agents] or ["M0"])
        steps = [self.give_notice(name), self.settle(name)]
        yield from self.random.sample(steps, self.random.choice([1, 2, 2, 2, 2]))
        if self.chance(0.2):
            yield self.trade(name)
        return name

    def released(self):
        """A leaver asks for its money during a default, and is gone by the next."""
        default = yield from self.latest()
        name = yield from self.begin_leaving()
        yield from self.lose(default, 10, 70)
        for days in (self.random.randint(26, 33), 12):
            self.now += timedelta(days=days)
            yield self.ask_release(name)
            yield from self.lose(default, 0, 110)
        yield from self.shuffled(self.terminate, lambda: self.settle_up_to(default))
        if self.chance(0.5):
            yield self.ask_release(name)
        yield command("recover", default=default, amount=self.money(10, 100))
        yield from self.shuffled(self.determine, self.leave)

    def exempted(self):
        """A leaver stays on into later periods."""
        name = yield from self.begin_leaving()
        for _ in range(self.random.randint(2, 3)):
            default = yield from self.latest()
            yield from self.lose(default, 20, 120)
            yield from self.demand(default)
            self.now += timedelta(days=self.random.randint(8, 14))
            yield from self.close_period()
            if self.chance(0.7):
                yield self.random.choice([self.trade, self.trade, self.settle])(name)

    def isa_member(self, indemnified):
        agents = [n for n in self.direct() if self.fund.members[n].kind == "cm"]
        if not agents:
            return None, None
        name, agent = f"M{len(self.fund.members)}", self.random.choice(agents)
        yield from self.admit({"kind": "isa_direct", "agent": agent, "indemnified": indemnified})
        return name, agent

    def agent_first(self):
        """What an ISA Direct member has paid is repaid after its agent has defaulted."""
        name, agent = yield from self.isa_member(self.chance(0.6))
        for each in (None, agent, name)[: self.random.choice([2, 3, 3])]:
            yield from self.terminate(each)
            default = list(self.fund.defaults)[-1]
            yield from self.demand(default)
            yield from self.lose(default, 60, 160)
            if self.chance(0.6):
                yield from self.settle_up_to(default)
        yield from self.shuffled(self.recover, self.recover, self.recover, self.agent)

    def member_first(self):
        """An agent pays late for its member, or not at all."""
        name, agent = yield from self.isa_member(self.chance(0.65))
        yield from self.terminate(name)
        default = list(self.fund.defaults)[-1]
        yield from self.lose(default, 0, 40)
        for _ in range(2):
            yield from self.shuffled(lambda: self.agent(default), lambda: self.equity(default))
            if self.chance(0.5) and agent in self.fund.active():
                yield from self.terminate(agent)
                yield from self.shuffled(self.recover, self.determine, self.determine, self.demand)
            yield from self.settle_up_to(default)
        yield from self.shuffled(self.recover, self.agent, self.restate, self.finalise)

    def handover(self):
        """An ISA Direct member pays for itself, and changes agents between two defaults."""
        name, agent = yield from self.isa_member(False)
        if not name:
            return
        first = yield from self.latest()
        yield from self.lose(first, 90, 150)
        yield from self.demand(first)
        if self.chance(0.7):
            yield from self.terminate(agent)
        yield command("pay_contribution", member=name, amount=self.money(1, 30))
        yield from self.shuffled(lambda: self.change_agent(name), self.auction, self.release)
        yield from self.shuffled(self.terminate, self.demand, self.determine, self.demand)
        yield from self.close_period()
        yield command("recover", default=first, amount=self.money(20, 150))
        yield from self.release()

    def refund(self):
        earlier = yield from self.latest()
        if self.chance(0.4):
            yield from self.terminate()
        name = list(self.fund.defaults)[-1]
        yield from self.auction(name, keenness=1)
        yield from self.close_auction()
        yield from self.shuffled(self.pay, self.pay, lambda: self.lose(name, -10, 60))
        if self.chance(0.5):
            size = self.fund.sizes[DEDICATED] + Fraction(self.money(0, 10))
            yield command("set_own_resources", dedicated_amount=text(size))
        moves = [self.own_resources, self.pay, self.recover, self.terminate]
        yield from self.shuffled(*self.random.sample(moves, self.random.randint(0, 2)))
        if self.chance(0.4):
            yield from self.settle_up_to(earlier)
        for auction in list(self.fund.auctions)[-1:]:
            yield command("cancel_auction", auction=auction, reason="Wrong portfolio")
        yield from self.lose((yield from self.latest()), 0, 30)

    def late_news(self):
        """Proceeds and losses are restated, and top-ups asked back, after a default is settled."""
        name = yield from self.latest()
        yield from self.lose(name, 20, 90)
        yield from self.shuffled(self.contribute, self.contribute, self.proceeds)
        yield from self.settle_up_to(name)
        self.now += timedelta(days=self.random.randint(20, 45))
        yield from self.shuffled(*[self.proceeds, self.release, self.restate] * 2, self.recover)

    def straggler(self):
        """A leaver whose licence ended before a period is assessed in it, and then settles."""
        agents = {member.agent for member in self.fund.members.values()}
        for leaver in self.one([n for n in self.fund.active() if n not in agents]):
            yield command("end_licence", member=leaver)
            self.now += timedelta(days=45)
            name = yield from self.latest()
            yield from self.lose(name, 110, 200)
            yield from self.demand(name)
            yield self.settle(leaver)
            yield command("pay_assessment", member=leaver)
            yield from self.lose(name, 110, 200)

    def overlap(self):
        """Three defaults are realised, recovered and finalised in any order."""
        yield from self.latest()
        for _ in range(2):
            yield from self.shuffled(self.admit, self.demand, self.determine)
            yield from self.terminate()
        names = list(self.fund.defaults)[-3:]
        for name in self.random.sample(names, len(names)):
            yield from self.lose(name, 10, 90)
        yield from self.shuffled(self.recover, self.restate, self.demand, self.own_resources)
        yield from self.settle_up_to(names[-1])

    def equity_first(self):
        """Equity covers a loss before other money for it comes in."""
        name = yield from self.latest()
        yield from self.lose(name, 110, 200)
        if self.chance(0.3):
            yield from self.demand(name)
        self.now += timedelta(days=35)
        yield from self.equity(name)
        late = [
            self.contribute,
            self.contribute,
            self.pay,
            self.recover,
            self.restate,
            self.realise,
        ]
        yield from self.shuffled(*late)
        yield from self.settle_up_to(name)
        yield from self.shuffled(self.restate, self.restate, self.equity, self.recover)

    def cut(self):
        """Requirements fall and rise between defaults, and excess is asked back."""
        for _ in range(2):
            name = yield from self.latest()
            yield from self.lose(name, 20, 90)
            yield from self.shuffled(self.require, self.require, self.contribute, self.crash)
            if self.chance(0.5):
                yield from self.settle_up_to(name)
            yield from self.shuffled(self.release, self.wait, self.terminate, self.restate)
        yield from self.shuffled(self.recover, self.release, self.demand, self.determine)

    def left_out(self):
        """Demands go on without those whose demand was withdrawn."""
        name = yield from self.latest()
        yield from self.lose(name, 110, 200)
        for _ in range(2):
            yield from self.demand(name)
            yield from self.withdraw()
        yield from self.demand(name)
        yield from self.settle_up_to(name)

    def late_payer(self):
        name = yield from self.latest()
        yield from self.shuffled(lambda: self.lose(name, 80, 170), self.demand, self.withdraw)
        yield from self.demand(name)
        yield from self.finalise([(name, self.fund.defaults[name])])
