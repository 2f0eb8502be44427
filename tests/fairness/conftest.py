import os
from collections import Counter
from functools import cache

import pytest

from fairness.histories import decide, play
from fairness.world import Unfair
from tailrace.domain.rules.revisions import NEWEST, revision_numbered

BATCH = 10
SEEDS = range(max(BATCH, int(os.environ.get("TAILRACE_FAIRNESS_SEEDS", BATCH))))


class Batch:
    """A few histories, played once for all the properties."""

    def __init__(self, first):
        self.commands = {seed: play(seed) for seed in SEEDS[first : first + BATCH]}
        self.history = cache(self._history)

    def _history(self, seed, revision):
        return decide(seed, self.commands[seed], revision)

    def faults(self, check, seen, revision=NEWEST, *, whole=False):
        """`check` gets each moment of each history, or with `whole` only its end."""
        for seed in self.commands:
            history = self.history(seed, revision)
            for world in [history.end] if whole else history.moments:
                try:
                    with world.trial():
                        check(world, history.player(world), seen)
                except Unfair as fault:
                    fault.add_note(f"seed {seed}, from command {len(world.log)}")
                    yield fault

    def holds(self, check, at_least, *, whole=False):
        """`at_least` says how often each case must have come up in the first batch."""
        seen = Counter()
        faults = list(self.faults(check, seen, whole=whole))
        print(check.__name__, dict(sorted(seen.items())))
        if faults:
            pytest.fail("\n".join(f"{f.__notes__[0]}: {f}" for f in faults), pytrace=False)
        if 0 in self.commands:
            short = Counter(at_least) - seen
            assert not short, f"more cases are needed: {short}"

    def fails_under_revision_1(self, check, complaint, *, whole=False):
        faults = self.faults(check, Counter(), revision_numbered(1), whole=whole)
        assert 0 not in self.commands or any(complaint in str(fault) for fault in faults)


@pytest.fixture(scope="session", params=SEEDS[::BATCH], ids="from-seed-{}".format)
def batch(request):
    return Batch(request.param)
