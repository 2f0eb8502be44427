"""Moves of the house and the members that need no default."""

from datetime import timedelta

from ..exact import total
from .dice import Dice, command, text


def worth_stating(values):
    return any(value >= 1 for value in values.values())


class Accounts(Dice):
    def open(self):
        yield command(
            "open_fund",
            groups=self.groups,
            dedicated_amount=self.money(0, 30),
            ssitg=self.money(0, 15),
            further_dedicated_amount=self.money(0, 100) if self.chance(0.5) else None,
            holidays=[str(self.now.date() + timedelta(days=9))] if self.chance(0.3) else None,
            dedicated_amount_basis="relevant_groups" if self.chance(0.3) else None,
        )
        yield from self.margins()

    def margins(self):
        margins = {g: "0.00" if self.chance(0.1) else self.money(100, 5000) for g in self.groups}
        yield command("set_margins", margins=margins)

    def admit(self, terms=None):
        name = f"M{len(self.fund.members)}"
        agents = [n for n in self.direct() if self.fund.members[n].kind == "cm"]
        if not terms and agents and self.chance(0.3):
            terms = {"kind": "isa_direct", "agent": self.random.choice(agents)}
            terms["indemnified"] = self.chance(0.25)
        terms = terms or {"kind": self.random.choice(["cm", "cm", "fcm"])}
        yield command("admit_member", member=name, **terms)
        if self.chance(0.95):
            yield from self.require([name])
        needed = total(self.fund.members[name].requirement)
        amount = self.random.choice([text(needed), text(needed * 5 / 4), self.part(needed)])
        amount = amount if needed else "1000000.01"
        if self.chance(0.45):
            yield command("deliver_securities", member=name, securities={"BUND": amount})
            if self.chance(0.5):
                yield from self.securities([name])
        else:
            yield command("pay_contribution", member=name, amount=amount)

    def require(self, names=None):
        for name in names or self.one(self.fund.active()):
            requirement = {group: self.money(1, 30) for group in self.some(self.groups)}
            yield command("set_requirement", member=name, requirement=requirement)

    def contribute(self):
        for name in self.one(list(self.fund.members) if self.chance(0.2) else self.fund.active()):
            yield command("pay_contribution", member=name, amount=self.money(1, 30))

    def release(self):
        excess = {name: self.fund.excess(name, self.fund.unclosed()) for name in self.fund.active()}
        for name in self.one([name for name, amount in excess.items() if amount]):
            yield command("release_excess", member=name, amount=self.part(excess[name]))

    def change_agent(self, name=None):
        members = self.fund.members
        for each in [name] if name else self.one([n for n, m in members.items() if m.agent]):
            agents = [n for n in self.direct() if members[n].kind == "cm"]
            for agent in self.one([n for n in agents if n != members[each].agent]):
                yield command("change_agent", member=each, agent=agent)

    def own_resources(self):
        draw = self.random.random()
        if draw < 0.4:
            yield command("restore_own_resources")
        elif draw < 0.7:
            sizes = {key: self.money(0, 40) for key in self.some(["dedicated_amount", "ssitg"])}
            yield command("set_own_resources", **sizes)
        else:
            yield command("record_non_default_loss", amount=self.money(1, 12), reason="Outage")

    def securities(self, names=None):
        for name in names or self.one(self.fund.active()):
            values = {security: self.money(1, 15) for security in self.some(["BUND", "OAT"])}
            yield command("deliver_securities", member=name, securities=values)

    def revalue(self):
        holders = [n for n, member in self.fund.members.items() if worth_stating(member.securities)]
        for name in self.one(holders):
            values = self.new_values(self.fund.members[name].securities)
            yield command("revalue_securities", member=name, securities=values)

    def proceeds(self):
        sales = {d.member: d.sold for d in self.fund.defaults.values()}
        for name in self.one([n for n, sold in sales.items() if worth_stating(sold)]):
            values = self.new_values(sales[name])
            for _ in range(1 + self.chance(0.3)):
                yield command("revalue_securities", member=name, realised=values)

    def new_values(self, values):
        chosen = self.some([security for security, value in values.items() if value >= 1])
        return {security: self.part(values[security] * 3 / 2) for security in chosen}

    def leave(self):
        """One step of leaving, in any order, and mostly by a member that has begun to."""
        members, active = self.fund.members, self.fund.active()
        begun = [n for n in active if members[n].notice or members[n].settled]
        for name in self.one(begun if begun and self.chance(0.7) else active):
            steps = [self.give_notice, self.settle, self.trade, self.ask_release]
            yield self.random.choice(steps)(name)

    def day(self, offset):
        return str(self.fund.today + timedelta(days=offset))

    def give_notice(self, name):
        effective = self.day(self.random.randint(1, 40)) if self.chance(0.4) else None
        return command("end_licence", member=name, effective=effective)

    def settle(self, name):
        return command("settle_transactions", member=name)

    def trade(self, name):
        on = self.day(-self.random.randint(0, 20)) if self.chance(0.4) else None
        return command("record_trading", member=name, group=self.groups[0], on=on)

    def ask_release(self, name):
        return command("release_contribution", member=name)
