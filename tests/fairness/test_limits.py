"""4. No one pays more than it has. 5. No default keeps money of its own while it is short."""

from collections import Counter, defaultdict

import pytest

from fairness.world import RUIN, cents, differences, order
from tailrace.domain.values import accounts
from tailrace.domain.values.money import euros

CONTRIBUTIONS = ("junior", "standard", "senior")
ASSESSMENTS = ("junior_assessments", "assessments")


def in_the_fund(world):
    """By party: its pot and its unused assessments, or the house's layers and the equity put up."""
    found = Counter()
    for account, balance in world.state.balances.items():
        if not accounts.is_outside(account) and (party := accounts.owner(account)):
            found[party] += balance
    return found


def charged(world):
    """By party, net of repayments. An agent's money is not its member's."""
    found = Counter()
    for case in world.state.defaults.values():
        found[accounts.HOUSE] += case.equity.unrepaid
        for line in case.unrepaid():
            found[line.party] += line.amount * (case.layer_name(line) != "agent")
    return found


def falls_in_value(world, player):
    for member in player.some(m for m in world.state.members.values() if m.securities):
        values = dict.fromkeys(member.securities, "0.01")
        world.attempt({"command": "revalue_securities", "member": member.id, "securities": values})


def what_each_has(world, player, seen):
    falls_in_value(world, player)
    world.worsen(player.random.choice([world.state.resources // 2, RUIN]))
    had, before = in_the_fund(world), charged(world)
    world.realise_all()
    more, has = differences(before, charged(world)), in_the_fund(world)
    for party, amount in more.items():
        world.require(amount <= had[party], f"{party} pays {amount} and had {had[party]}")
        left = had[party] - amount
        world.require(has[party] == left, f"{party} should have {left} left, not {has[party]}")
        seen["pay all that they have" if not left else "pay a part"] += amount > 0
    within_terms(world, seen)


def terms(world):
    """For each default, the requirements of those that share in it, from the commands alone."""
    required, failed, found = {}, {}, {}
    for command in (step.command for step in world.log):
        if command["command"] == "set_requirement":
            required[command["member"]] = sum(map(cents, command["requirement"].values()))
        elif command["command"] == "terminate":
            failed[command["member"]] = command["at"]
            found[command["default"]] = command["at"], dict(required)
    return {
        default: {name: n for name, n in fixed.items() if name not in failed or failed[name] > at}
        for default, (at, fixed) in found.items()
    }


def within_terms(world, seen):
    drawn, assessed, highest, fixed = Counter(), Counter(), Counter(), defaultdict(Counter)
    for default, required in terms(world).items():
        case, borne = world.state.defaults[default], world.borne(default)
        for party in {party for _, party in borne} - {case.member, accounts.HOUSE}:
            world.require(required.get(party), f"{party} pays in {default}, and is no survivor")
            paid = sum(borne[layer, party] for layer in CONTRIBUTIONS)
            world.require(paid <= required[party], f"{party} pays above its requirement: {paid}")
            seen["pay their whole requirement"] += paid == required[party]
        # An earlier period that is not closed keeps its requirements in force.
        fixed[case.period] |= Counter(required)
        for number in case.unclosed_periods:
            highest |= Counter({(case.period, party): n for party, n in fixed[number].items()})
        for line in case.unrepaid():
            layer, key = case.layer_name(line), (case.period, line.party)
            drawn[key] += line.amount * (layer in CONTRIBUTIONS)
            assessed[key] += line.amount * (layer in ASSESSMENTS)
    for key in drawn:
        within = drawn[key] <= highest[key] and assessed[key] <= 2 * fixed[key[0]][key[1]]
        world.require(within, f"{key} pays above its caps: {drawn[key]}, {assessed[key]}")


def own_money(world, case):
    pot = world.state.held(world.state.members[case.member])
    return pot + world.state.balance(accounts.surplus(case.id))


def surplus(world, player, seen):
    """Recoveries and restatements swing each default between surplus and uncovered loss."""
    for _ in range(3):
        case = player.case(world.state.defaults)
        world.book("recover", default=case.id, amount=euros(sum(case.claims.values()) + 10**8))
        for command in [*player.restate(case), *player.deal()]:
            world.attempt(command)
        if player.chance(0.5):
            world.attempt(
                order(
                    "determine_loss",
                    default=case.id,
                    losses={player.random.choice(case.groups): RUIN},
                )
            )
    world.determine_the_rest()  # An agent's inherited claim takes money before it has a loss.
    world.realise_all()
    for case in world.state.defaults.values():
        spare, short = own_money(world, case), sum(world.state.uncovered(case).values())
        world.require(not (spare and short), f"{case.id} has {spare} beside {short} uncovered")
        equity = case.equity.unrepaid
        world.require(not (spare and equity), f"{case.id} has {spare} beside {equity} of equity")
        stage = "settled" if case.settled_on else "unsettled"
        seen[f"{stage}, with a surplus"] += spare > 0
        seen[f"{stage}, short after a recovery"] += bool(short and case.recovered)


def test_no_one_pays_more_than_it_has_or_than_its_terms_allow(batch):
    cases = ["pay all that they have", "pay a part", "pay their whole requirement"]
    batch.holds(what_each_has, dict.fromkeys(cases, 50))


def test_no_default_has_a_surplus_beside_uncovered_loss(batch):
    cases = ["with a surplus", "short after a recovery"]
    at_least = {f"{stage}, {case}": 10 for stage in ("settled", "unsettled") for case in cases}
    batch.holds(surplus, at_least, every=2)


@pytest.mark.parametrize(
    ("check", "rule", "broken", "complaint"),
    [
        (what_each_has, "reckoning.stakes._account_of", lambda *_: None, "overdraws"),
        (what_each_has, "reckoning.stakes.bound", lambda *_: RUIN, "above its"),
        (surplus, "repayment.set_off", lambda *_: (), "beside"),
    ],
    ids=["no limits", "no bounds", "no set-off"],
)
def test_without_its_rule_each_fails(first_batch, monkeypatch, check, rule, broken, complaint):
    monkeypatch.setattr(f"tailrace.domain.rules.{rule}", broken)
    first_batch.fails(check, complaint)
