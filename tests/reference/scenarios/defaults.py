"""Moves of a default and its capped period."""

from datetime import UTC, datetime, timedelta
from fractions import Fraction

from ..exact import total
from .dice import Dice, command, text


class Defaults(Dice):
    def terminate(self, name=None, at=None):
        active = self.fund.active()
        if len(active) < 3:
            return
        name = name or self.random.choice(active)
        early = self.now < datetime(2021, 8, 16, 21, 59, tzinfo=UTC)  # Midnight in Berlin is next.
        choose = self.one if self.fund.members[name].indemnified else self.some
        yield command(
            "terminate",
            default=f"D{len(self.fund.defaults)}",
            member=name,
            groups=choose(self.groups),
            rulebook=("2016" if self.now.year < 2020 else "2022") if early else None,
            at=at,
        )
        if not at and self.chance(0.12):
            yield from self.terminate(at=self.now)

    def determine(self):
        for name, default in self.running():
            size, losses, margin = self.random.choice([10, 40, 80, 150, 400]), {}, {}
            for group in self.relevant(default):
                loss = Fraction(self.money(-size // 5, size))
                if self.chance(0.3):
                    margin[group] = self.money(0, 50)
                losses[group] = text(loss + Fraction(margin.get(group, 0)))
            yield command("determine_loss", default=name, losses=losses, margin=margin or None)
            if self.chance(0.6):
                yield command("realise", default=name)

    def restate(self, only=None):
        """Changes each group's loss by a part of it, mostly in a settled default."""
        known = [x for x in self.fund.defaults.items() if x[1].net_losses]
        settled = [x for x in known if x[1].settled]
        for name, default in self.running(only) if only else self.one(settled or known):
            losses = default.net_losses or {}
            losses = {
                g: text(losses[g] * self.random.randint(30, 150) / 100) for g in sorted(losses)
            }
            if losses:
                yield command("determine_loss", default=name, losses=losses)

    def equity(self, only=None):
        short = {n: total(self.fund.outcomes[d].uncovered) for n, d in self.fund.defaults.items()}
        for name in self.one([n for n, x in short.items() if x >= 1 and only in (None, n)]):
            if not self.fund.defaults[name].settled and self.chance(0.8):
                yield command("realise", default=name)
            amount = self.part(short[name]) if self.chance(0.5) else None
            yield command("cover_from_equity", default=name, amount=amount)

    def pay_surplus(self):
        owed = {name: default.booked.surplus for name, default in self.fund.defaults.items()}
        for name in self.one([name for name, amount in owed.items() if amount >= 1]):
            yield command("pay_surplus", default=name, amount=self.part(owed[name]))

    def realise(self):
        for name, default in self.running():
            if default.net_losses:
                yield command("realise", default=name)

    def advance(self):
        for name, _ in self.running():
            place = self.random.choice([5, 7, 9])
            yield command("advance_ssitg", default=name, before_paragraph=place, indicators=["own"])

    def demand(self, only=None):
        for name, default in self.running(only):
            without = self.some(sorted(default.period.withdrawn)) if self.chance(0.7) else []
            if self.chance(0.03):
                without = self.one(self.fund.active())
            amounts = {}
            for group in self.some(self.relevant(default)):
                room = self.fund.unused_caps(default, group)
                amounts[group] = self.part(sum(x for n, x in room.items() if n not in without))
            amounts = amounts if self.chance(0.75) else None
            yield command(
                "demand_assessment", default=name, amounts=amounts, without=without or None
            )
            if self.chance(0.6):
                yield from self.pay()

    def pay(self):
        for name in self.some(list(self.fund.members)):
            member = self.fund.members[name]
            dues = {
                "pay_assessment": self.fund.assessment_due(name),
                "pay_penalty": self.fund.penalty_due(name),
                "replenish": member.replenishment_due,
            }
            for kind, due in dues.items():
                if due >= 1 or self.chance(0.01):
                    amount = self.part(due) if due < 1 or self.chance(0.4) else None
                    yield command(kind, member=name, amount=amount)

    def withdraw(self):
        names = {default: name for name, default in self.fund.defaults.items()}
        debts = [(d.default, d.member) for d in self.fund.demands if sum(d.due.values()) >= 1]
        debts += [(default, default.member) for default in names if default.agent_due]
        for default, member in self.some(debts)[:3]:
            yield command("withdraw_demand", default=names[default], member=member, reason="Waived")

    def agent(self, only=None):
        members, defaults = self.fund.members, self.fund.defaults.items()
        late = [x for x in defaults if x[1].settled and members[x[1].member].indemnified]
        for name, default in self.running(only) + self.one(late):
            member = self.fund.members[default.member]
            if member.indemnified:
                yield command("pay_indemnity", default=name, amount=self.money(1, 40))
            elif member.agent or self.chance(0.03):
                yield command("demand_agent_assessment", default=name, amount=self.money(1, 20))
                amount = self.part(default.agent_due) if self.chance(0.4) else None
                if self.chance(0.5):
                    yield command("pay_agent_assessment", default=name, amount=amount)

    def recover(self):
        for name in self.one(list(self.fund.defaults)):
            amount = self.money(1, self.random.choice([10, 60, 300]))
            yield command("recover", default=name, amount=amount)

    def finalise(self, defaults=None):
        pending = [x for x in self.fund.defaults.items() if not x[1].finalised]
        for name, default in defaults or self.one(pending):
            for auction in self.open_auctions():
                if self.fund.auctions[auction].default is default:
                    yield command("close_auction", auction=auction)
            if not default.net_losses:
                losses = {group: self.money(0, 20) for group in default.groups}
                yield command("determine_loss", default=name, losses=losses)
            if self.chance(0.85):
                yield command("realise", default=name)
            yield command("finalise", default=name)
            if not default.finalised and self.chance(0.7):
                yield from self.clear_debts(name, default)
                yield command("realise", default=name)
                yield command("finalise", default=name)

    def clear_debts(self, name, default):
        if self.chance(0.5):
            yield from self.withdraw()
        if default.agent_due:
            yield command("pay_agent_assessment", default=name)
        for member in filter(self.fund.unpaid, self.fund.members):
            yield command("pay_assessment", member=member)

    def close_period(self):
        if self.chance(0.8):
            for item in self.fund.defaults.items():
                # Under 6.3 of 2016, a period can be closed while its defaults go on.
                if not item[1].finalised and (item[1].rulebook != "2016" or self.chance(0.5)):
                    yield from self.finalise([item])
            self.now += timedelta(days=self.random.randint(20, 40))
        if self.chance(0.5):
            yield command("close_period")
        elif self.chance(0.5):
            for name in self.one(self.fund.active()):
                amount = self.money(1, 10) if self.chance(0.4) else None
                yield command("replenish", member=name, amount=amount)
        if self.chance(0.7):
            yield from self.pay()
            yield from self.terminate()
        if self.chance(0.15):
            yield command("close_period")

    def wait(self):
        self.now += timedelta(days=self.random.randint(1, 27))
        if self.chance(0.5):
            yield from self.terminate()
