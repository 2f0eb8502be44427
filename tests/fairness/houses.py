"""One history, booked in step by three houses that differ only in when they realise."""

from typing import NamedTuple

from fairness.world import World, cents, in_euros

# These need a security, or cash beside it, that a realisation may have sold.
DEALINGS = (
    "revalue_securities", "substitute_collateral", "pass_on_income", "release_excess",
    "adjust_contribution",
)  # fmt: skip


class Three(NamedTuple):
    late: World  # Only where the rules ask for it.
    erratic: World  # Also wherever the history has a `realise`.
    prompt: World  # After every command, and the latest default first.


class Houses:
    def __init__(self, now, revision):
        self.worlds = Three(*(World(now, revision) for _ in Three._fields))

    def attempt(self, command):
        if command["command"] == "realise":
            self.worlds.erratic.attempt(command)
            return
        for world in self.worlds:
            world.now = max(world.now, command["at"])
            world.realise_for(command)
        if not (commands := self._for_each(command)):
            return
        steps = [world.attempt(own) for world, own in zip(self.worlds, commands, strict=True)]
        # A duty to report a fall arises when the money moves, so only some may have it yet.
        if any(steps) and command["command"] != "discharge_duty":
            for name, world, step in zip(Three._fields, self.worlds, steps, strict=True):
                world.require(
                    step, f"only some accept {command}. The {name} house: {world.refusal}"
                )
        if steps[-1] and steps[-1].events:
            for default in reversed(self.worlds.prompt.realisable()):
                self.worlds.prompt.book("realise", default=default)

    def _for_each(self, command):
        """The one exception: what is sold is not there to deal in. None leaves the command out."""
        members = [world.state.members.get(command.get("member")) for world in self.worlds]
        if command["command"] not in DEALINGS or not all(members):
            return [command] * len(members)
        if command["command"] == "revalue_securities":
            return self._by_the_same_change(command)
        if any(member.securities for member in members) and not self._all_accept(command):
            return None
        return [command] * len(members)

    def _all_accept(self, command):
        for world in self.worlds:
            with world.trial():
                if not world.attempt(command):
                    return False
        return True

    def _by_the_same_change(self, command):
        """Each house gains or loses as much as the erratic one, on whatever it has left."""
        commands = [dict(command) for _ in self.worlds]
        for field in ("securities", "realised"):
            if not (stated := command.get(field)):
                continue
            known = Three(*(_securities(world, command["member"], field) for world in self.worlds))
            if any(stated.keys() - values.keys() for values in known):
                return None
            for own, values in zip(commands, known, strict=True):
                after = {s: values[s] + cents(stated[s]) - known.erratic[s] for s in stated}
                if min(after.values()) < 0:
                    return None
                own[field] = in_euros(after)
        return commands


def _securities(world, name, field):
    member = world.state.members[name]
    if field == "securities":
        return member.securities
    return world.state.defaults[member.default].sales.sold if member.default else {}
