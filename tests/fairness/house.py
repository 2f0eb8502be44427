"""The sizes of the house's layers, worked out from a log alone."""

from collections import Counter

from fairness.world import cents

DEDICATED, SSITG = "house:dedicated_amount", "house:ssitg"
LAYERS = (DEDICATED, SSITG)


class House:
    def __init__(self, log=()):
        self.held, self.published = Counter(), Counter()
        self.penalties = Counter()  # By auction, since the size was published.
        self.fixed = {}
        for step in log:
            self.follow(step)

    def size(self, layer):
        return self.published[layer] + (layer == DEDICATED) * self.penalties.total()

    def most(self, default, layer):
        """The size at the termination, with the penalties paid since and not refunded."""
        published, penalties = self.fixed[default]
        return published[layer] + (layer == DEDICATED) * penalties.total()

    def follow(self, step):
        command = step.command
        if command["command"] in ("open_fund", "set_own_resources"):
            self.publish(command)
        elif command["command"] == "terminate":
            self.fixed[command["default"]] = self.published.copy(), self.penalties.copy()
        for event in step.events:
            self.held.update({layer: event.moved.get(layer, 0) for layer in LAYERS})
            if "penalty" in event.topic:
                for penalties in [self.penalties, *(own for _, own in self.fixed.values())]:
                    paid = penalties[event.auction] + event.amount
                    penalties[event.auction] = 0 if "refunded" in event.topic else paid

    def publish(self, command):
        for layer in LAYERS:
            if (size := command.get(layer.removeprefix("house:"))) is not None:
                self.published[layer] = cents(size)
                if layer == DEDICATED:
                    self.penalties.clear()
