"""What every move draws on."""

from fractions import Fraction

MILLION = 1_000_000


def text(amount):
    cents = int(amount * 100)
    return f"{'-' * (cents < 0)}{abs(cents) // 100}.{abs(cents) % 100:02}"


def command(name, /, **fields):
    return {"command": name, **{key: value for key, value in fields.items() if value is not None}}


class Dice:
    @property
    def fund(self):
        return self.model.fund

    def chance(self, probability):
        return self.random.random() < probability

    def money(self, low, high):
        return text(Fraction(self.random.randint(low * MILLION * 100, high * MILLION * 100), 100))

    def part(self, amount):
        """Usually less than the amount, sometimes more."""
        return text(max(amount * Fraction(self.random.randint(1, 1100), 1000), Fraction(1, 100)))

    def some(self, items):
        return self.random.sample(items, self.random.randint(min(1, len(items)), len(items)))

    def one(self, items):
        return self.random.sample(items, min(1, len(items)))

    def direct(self):
        return [n for n in self.fund.active() if self.fund.members[n].kind != "isa_direct"]

    def relevant(self, default):
        return list(self.fund.outcomes[default].claims)

    def running(self, only=None):
        """One default, if there is one to work on; seldom a settled one."""
        if only:
            return [(only, self.fund.defaults[only])]
        careless = self.chance(0.03)
        return self.one([x for x in self.fund.defaults.items() if careless or not x[1].settled])
