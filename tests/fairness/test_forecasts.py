"""9. `stress`, `thresholds` and `disclosure` agree with booking."""

from collections import Counter
from datetime import date, timedelta
from itertools import combinations

from fairness.world import debtors, differences
from tailrace.application.stress.thresholds import thresholds
from tailrace.application.stress.worst import stress
from tailrace.domain.events.period import AssessmentDelivered
from tailrace.domain.values.money import euros
from tailrace.domain.values.prorata import split
from tailrace.projections.disclosure import disclosure

SURVIVORS = ("junior", "standard", "senior", "junior_assessments", "assessments")
SWEEP = 100  # Cases that are within EUR 1 of each other may be taken for one another.


def after_the_period(world):
    """Forecasts assume a new period under the 2024 rules, and only then can one be booked."""
    for name in debtors(world.owed("assessment")):  # A new demand's payment would meet these first.
        world.book("pay_assessment", member=name)
    ends = [period.end + timedelta(days=1) for period in world.state.periods.values()]
    world.wait_until(max(date(2024, 7, 1), *ends))


def is_indemnified(world, name):
    member = world.state.members[name]
    return member.indemnified and not world.state.agent_is_terminated(member)


def groups_for(world, player, name):
    return player.some(world.state.fund.groups[:3])[: 1 if is_indemnified(world, name) else None]


def book_defaults(world, losses, names):
    """As docs/desk/stress.md describes a case."""
    names = sorted(names, key=lambda name: (-sum(losses[name].values()), name))
    with world.trial():
        for name in names:
            world.terminate(f"X-{name}", name, losses[name])
        cases = [world.state.defaults[f"X-{name}"] for name in names]
        for case in cases:
            world.lose(case.id, losses[case.member])
            world.book("realise", default=case.id)
            if short := sum(world.state.uncovered(case).values()):
                if not case.indemnified:
                    world.call_every_cap(case.id)
                elif is_indemnified(world, case.member):
                    world.book("pay_indemnity", default=case.id, amount=euros(short))
                world.book("realise", default=case.id)
        borne = Counter()
        beyond = sum(sum(world.state.uncovered(case).values()) for case in cases)
        for case in cases:
            for (layer, party), amount in world.borne(case.id).items():
                borne[party] += amount * (layer in SURVIVORS)
                beyond += amount * ("assessments" in layer or "further" in layer)
        deepest = max((line.paragraph for case in cases for line in case.lines), default=0)
        return borne, beyond, deepest


def stress_runs(world, player, seen):
    if len(alive := world.survivors()) < 4 or not player.chance(0.3):
        return
    after_the_period(world)
    names = {member.id for member in player.random.sample(alive, 2)}
    if isa := [member for member in alive if member.agent]:
        member = player.random.choice(isa)
        names = {min(names), member.id, member.agent} & {m.id for m in alive}
    scale = world.state.resources * player.random.choice([0.2, 0.6, 2]) + 1
    losses = {
        name: {g: player.random.randint(0, int(scale)) for g in groups_for(world, player, name)}
        for name in sorted(names)
    }
    report = stress(world.view(), {"S": losses}, lambda _: None, [])
    cases = [case for count in (1, 2) for case in combinations(sorted(names), count)]
    booked = {frozenset(case): book_defaults(world, losses, case) for case in cases}
    worst = {m.id: max(borne[m.id] for borne, _, _ in booked.values()) for m in alive}
    reported = {name: int(100 * own.loss) for name, own in report.members.items()}
    wrong = differences(worst, reported, SWEEP)
    world.require(not wrong, f"stress misses the worst loss by {wrong} in {losses}")
    for name, own in report.members.items():
        exact = not own.loss or booked[frozenset(own.defaulters)][0][name] == reported[name]
        world.require(exact, f"booking {own.defaulters} costs {name} another sum: {losses}")
    deepest = max(paragraph for _, _, paragraph in booked.values())
    world.require(report.deepest_paragraph == deepest, f"booking reaches {deepest}: {losses}")
    if pair := report.worst_pair:
        beyond = max(result[1] for case, result in booked.items() if len(case) == 2)
        agrees = abs(100 * pair.beyond_prefunded - beyond) <= SWEEP
        world.require(agrees, f"the worst pair goes {beyond} beyond the prefunded layers: {losses}")
    seen["runs"] += 1
    seen["with assessments"] += deepest > 14
    seen["with a leaver charged"] += any(m.licence_ends and worst[m.id] for m in alive)
    seen["with an ISA Direct defaulter"] += bool(isa)
    seen["with an indemnity"] += any(is_indemnified(world, name) for name in names)


def layer_starts(world, player, seen):
    if not (world.survivors() and player.chance(0.15)):
        return
    after_the_period(world)
    name = player.random.choice(world.survivors()).id
    weights = {group: player.random.randint(1, 9) for group in groups_for(world, player, name)}
    report = thresholds(world.view(), name, weights)
    world.terminate("X", name, weights)
    case = world.state.defaults["X"]

    def touched(loss):
        with world.trial():
            world.lose("X", split(loss, weights))
            world.book("realise", default="X")
            if not case.indemnified:
                world.call_every_cap("X")
                world.book("realise", default="X")
            short = any(world.state.uncovered(case).values())
            return {layer for layer, _ in world.borne("X")} | ({"uncovered"} if short else set())

    for start in report.layers:
        above = int(100 * start.above)
        right = start.layer not in touched(above) and start.layer in touched(above + 1)
        world.require(right, f"{start.layer} does not begin above {above} for {name}, {weights}")
        seen[start.layer] += 1
    listed = {start.layer for start in report.layers}
    world.require(touched(10**14) == listed, f"booking touches other layers than {listed}")


def commitments(world, player, seen):
    world.wait(player.random.choice([0, 0, 40]))
    disclosed = disclosure(world.view()).fields["4.1.8"].value
    running = any(period.is_running(world.today) for period in world.state.periods.values())
    start = len(world.log)
    world.terminate_a_stranger("NEXT")
    world.lose_evenly("NEXT", 10**13)
    world.call_every_cap("NEXT")
    period = world.state.defaults["NEXT"].period
    events = [
        e for step in world.log[start:] for e in step.events if isinstance(e, AssessmentDelivered)
    ]
    delivered = euros(sum(sum(e.amounts.values()) for e in events if e.period == period))
    world.require(disclosed == delivered, f"4.1.8 is {disclosed}, and booking gets {delivered}")
    seen["in a running period" if running else "in a new period"] += 1
    leavers = {m.id for m in world.survivors() if (m.licence_ends or date.max) < world.today}
    payers = {event.member for event in events}
    seen["with a leaver liable"] += bool(leavers & payers)
    seen["with a leaver not liable"] += bool(leavers - payers)


def test_stress_gives_what_booking_gives(batch):
    cases = ["with assessments", "with a leaver charged", "with an ISA Direct defaulter"]
    batch.holds(stress_runs, dict.fromkeys([*cases, "with an indemnity"], 1), every=2)


def test_each_layer_begins_at_its_threshold(batch):
    layers = ["dedicated_amount", "standard", "ssitg", "assessments", "further_dedicated_amount"]
    batch.holds(layer_starts, dict.fromkeys([*layers, "uncovered"], 2), every=2)


def test_the_disclosed_commitments_are_what_the_next_default_can_call(batch):
    cases = [
        "in a running period",
        "in a new period",
        "with a leaver liable",
        "with a leaver not liable",
    ]
    batch.holds(commitments, dict.fromkeys(cases, 3), every=2)
