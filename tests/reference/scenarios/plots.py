"""Runs of moves that single draws would seldom line up. Their steps are often shuffled."""

from datetime import timedelta
from fractions import Fraction

from ..exact import split, total
from ..records import DEDICATED, SSITG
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
        house = fund.house[DEDICATED].held + fund.house[SSITG].held * (low >= 100)
        ahead = fund.members[default.member].held + house
        ahead += sum(line.realised for line in default.open if line.paragraph <= DEDICATED[1])
        depth = Fraction(self.random.randint(low, high), 100)
        loss = ahead + depth * (
            total(default.contributions) - default.contributions[default.member]
        )
        weights = {group: self.random.randint(1, 9) for group in default.groups}
        losses = {
            group: text(part + default.covered(group, default.ended))
            for group, part in split(loss, weights).items()
        }
        yield command("determine_loss", default=name, losses=losses)
        yield command("realise", default=name)

    def crash(self):
        for name in self.some(self.fund.survivors()):
            held = self.fund.members[name].securities
            if values := {key: self.part(value / 4) for key, value in held.items() if value >= 1}:
                yield command("revalue_securities", member=name, securities=values)

    def outage(self):
        yield command("record_non_default_loss", amount=self.money(1, 12), reason="Outage")

    def shaken_round(self):
        """Pots fall and rise under an open round."""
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
        name = self.random.choice([n for n in self.fund.survivors() if n not in agents] or ["M0"])
        steps = [self.give_notice(name), self.settle(name)]
        yield from self.random.sample(steps, self.random.choice([1, 2, 2, 2, 2]))
        if self.chance(0.2):
            yield self.trade(name)
        return name

    def released(self):
        """A leaver takes its money out from under an open round."""
        default = yield from self.latest()
        name = yield from self.begin_leaving()
        yield from self.lose(default, 10, 70)
        for days in (self.random.randint(26, 33), 12):
            self.now += timedelta(days=days)
            yield self.ask_release(name)
            yield from self.lose(default, 0, 110)
        yield from self.shuffled(self.recover, self.leave)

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
            if self.chance(0.5):
                yield from self.finalise([(default, self.fund.defaults[default])])
        yield from self.shuffled(self.recover, self.recover, self.recover, self.agent)

    def member_first(self):
        """An agent pays late for its member, or not at all."""
        name, agent = yield from self.isa_member(self.chance(0.5))
        yield from self.terminate(name)
        default = list(self.fund.defaults)[-1]
        yield from self.lose(default, 0, 40)
        for _ in range(2):
            yield from self.agent(default)
            if self.chance(0.2) and agent in self.fund.survivors():
                yield from self.terminate(agent)
            if not self.fund.defaults[default].finalised:
                yield from self.finalise([(default, self.fund.defaults[default])])
        yield from self.shuffled(self.recover, self.agent)

    def refund(self):
        name = yield from self.latest()
        yield from self.auction(name, keenness=1)
        yield from self.close_auction()
        yield from self.shuffled(self.pay, self.pay, lambda: self.lose(name, -10, 60))
        if self.chance(0.5):
            size = self.fund.house[DEDICATED].size + Fraction(self.money(0, 10))
            yield command("set_own_resources", dedicated_amount=text(size))
        moves = [self.own_resources, self.pay, self.recover, self.terminate]
        yield from self.shuffled(*self.random.sample(moves, self.random.randint(0, 2)))
        for auction in list(self.fund.auctions)[-1:]:
            yield command("cancel_auction", auction=auction, reason="Wrong portfolio")
        yield from self.lose((yield from self.latest()), 0, 30)

    def late_news(self):
        """Proceeds are stated, and top-ups asked back, after a default is finalised."""
        name = yield from self.latest()
        yield from self.lose(name, 20, 90)
        yield from self.shuffled(self.contribute, self.contribute, self.proceeds)
        yield from self.finalise([(name, self.fund.defaults[name])])
        self.now += timedelta(days=self.random.randint(20, 45))
        yield from self.shuffled(*[self.proceeds, self.release] * 3)

    def straggler(self):
        """A leaver whose licence ended before a period is assessed in it, and then settles."""
        agents = {member.agent for member in self.fund.members.values()}
        for leaver in self.one([n for n in self.fund.survivors() if n not in agents]):
            yield command("end_licence", member=leaver)
            self.now += timedelta(days=45)
            name = yield from self.latest()
            yield from self.lose(name, 110, 200)
            yield from self.demand(name)
            yield self.settle(leaver)
            yield command("pay_assessment", member=leaver)
            yield from self.lose(name, 110, 200)

    def late_payer(self):
        name = yield from self.latest()
        yield from self.shuffled(lambda: self.lose(name, 80, 170), self.demand, self.withdraw)
        yield from self.demand(name)
        yield from self.finalise([(name, self.fund.defaults[name])])
