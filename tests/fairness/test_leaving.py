"""7. No one ends better off for leaving, except as 3.3.1 and 3.4.2 allow."""

from datetime import date, timedelta

from fairness.ways_out import make_whole
from fairness.world import debtor, order

NEVER = date.max
CONTRIBUTIONS = ("junior", "standard", "senior")
ASSESSMENTS = ("junior_assessments", "assessments")
STAGES = 6  # The points in `run` at which the leaver can act.


class Leaver:
    """From some stage on it asks for its money at each, and keeps its own record of the dates."""

    def __init__(self, world, name, plan):
        self.world, self.name, self.plan = world, name, plan
        self.notice = self.ends = self.settled = self.released = NEVER
        self.stays_for = None  # The default in which it is a survivor.

    def act(self, stage):
        world, name = self.world, self.name
        if stage == self.plan.get("notice"):
            self.notice, self.ends = world.today, world.today + timedelta(self.plan["days"])
            world.book("end_licence", member=name, effective=self.ends)
        if stage == self.plan.get("settle"):
            self.settled = world.today
            world.book("settle_transactions", member=name)
        trades = stage == self.plan.get("trade") and self.settled < world.today
        if trades and self.released == NEVER:
            self.settled = NEVER
            world.book("record_trading", member=name, group="G1")
        if self.released == NEVER and stage >= self.plan.get("asks", 0):
            due = self.is_past_its_date() and not (self.stays_for and world.state.unsettled())
            done = bool(world.attempt(order("release_contribution", member=name)))
            world.require(done <= due, f"{name} is released early: {self.plan}")
            world.require(done >= due, f"{name} is not released: {self.plan}, {world.refusal}")
            self.released = world.today if done else NEVER

    def is_past_its_date(self):
        """3.4.2."""
        today, periods = self.world.today, self.world.state.periods.values()
        held_by = [p for p in periods if p.start <= self.ends and p.is_running(today)]
        return self.ends <= today and self.settled <= today - timedelta(30) and not held_by


def run(world, name, plan, loss):
    """What a member bears and owes in one default, and from which of those it is excused."""
    with world.trial():
        leaver, member = Leaver(world, name, plan), world.state.members[name]
        requirement = member.total_requirement
        leaver.act(0)
        world.wait(plan.get("lead", 0))
        leaver.act(1)
        world.terminate_a_stranger("NEXT")  # A licence that ends today ends within its period.
        gone = leaver.released != NEVER or leaver.is_past_its_date()
        leaver.stays_for = None if gone else "NEXT"
        period = world.state.periods[world.state.defaults["NEXT"].period]
        world.wait(2)
        leaver.act(2)
        world.lose_evenly("NEXT", loss)
        world.book("realise", default="NEXT")
        world.call_every_cap("NEXT")
        excused = {"contribution": gone, "assessment": leaver.ends < period.start or gone}
        leaver.act(3)
        world.wait_until(period.end + timedelta(days=2))
        leaver.act(4)
        world.finalise("NEXT")
        leaver.act(5)
        world.book("close_period")
        closed_out = leaver.settled <= period.end
        if world.state.defaults["NEXT"].rulebook_id == "2016":
            closed_out = leaver.ends <= world.today
        exempt = leaver.notice <= period.end and closed_out
        excused["replenishment"] = exempt or leaver.released != NEVER
        borne = world.borne("NEXT")
        owed = sum(i.amount for i in world.owed("replenishment") if debtor(i) == name)
        costs = {
            "contribution": sum(borne[layer, name] for layer in CONTRIBUTIONS),
            "assessment": sum(borne[layer, name] for layer in ASSESSMENTS),
            # Excess that no assessment has taken meets a replenishment too.
            "replenishment": min(requirement, world.state.held(member) + int(100 * owed)),
        }
        return costs, excused


def leaving(world, player, seen):
    if not player.chance(0.4):
        return
    make_whole(world)
    agents = {m.agent for m in world.survivors()}
    free = [m for m in world.survivors() if not (m.licence_ends or m.settled_on or m.id in agents)]
    if not (free := [member.id for member in free if member.total_requirement]):
        return
    name, pick = player.random.choice(free), player.random.choice
    loss, lead = world.state.resources * pick([0.7, 1.5, 6]), pick([1, 35])
    stays, _ = run(world, name, {"lead": lead}, loss)
    for _ in range(2):
        plan = {step: player.random.randrange(STAGES) for step in ("notice", "settle", "trade")}
        plan |= {"lead": lead, "days": pick([0, 0, 3, 60]), "asks": pick([0, 0, 2])}
        if player.chance(0.3):
            plan |= {"notice": 0, "settle": 0}
        costs, excused = run(world, name, plan, loss)
        for kind, cost in costs.items():
            saved = cost < stays[kind]
            world.require(excused[kind] or not saved, f"{name} saves on its {kind} by {plan}")
            seen[f"{kind} {'excused' if saved else 'borne'}"] += bool(stays[kind])


def test_leaving_saves_only_what_the_rulebook_excuses(batch):
    kinds = ("contribution", "assessment", "replenishment")
    batch.holds(
        leaving, {f"{kind} {how}": 1 for kind in kinds for how in ("excused", "borne")}, every=2
    )


def test_under_revision_2_it_escapes_a_default_that_had_begun(first_batch):
    first_batch.fails(leaving, "released early", revision=2)
