import os
from collections import Counter
from functools import cache

import pytest

from fairness.histories import play, replay
from fairness.world import REVISION, Unfair

BATCH = 10
SEEDS = range(max(BATCH, int(os.environ.get("TAILRACE_FAIRNESS_SEEDS", BATCH))))


class Batch:
    """A few histories, played once for all the properties."""

    def __init__(self, first):
        self.played = {seed: play(seed) for seed in SEEDS[first : first + BATCH]}
        self.history = cache(self._history)

    def _history(self, seed, revision):
        played = self.played[seed]
        return played if revision == REVISION else replay(seed, played.commands, revision)

    def faults(self, check, seen, revision=REVISION, *, every=1, whole=False):
        """`check` gets every so many moments of each history, or with `whole` the history."""
        for seed in self.played:
            history = self.history(seed, revision)
            starts = list(enumerate(history.starts()))[seed % every :: every]
            for number, world in [("all", None)] if whole else starts:
                try:
                    if whole:
                        check(history, seen)
                    else:
                        check(own := world.fork(), history.player(own), seen)
                except Unfair as fault:
                    yield f"seed {seed}, moment {number}: {fault}"

    def holds(self, check, at_least, **where):
        """`at_least` says how often each case must have come up in the first batch."""
        seen = Counter()
        faults = list(self.faults(check, seen, **where))
        print(check.__name__, dict(sorted(seen.items())))
        if faults:
            pytest.fail("\n".join(faults), pytrace=False)
        if 0 in self.played:
            short = Counter(at_least) - seen
            assert not short, f"more cases are needed: {short}"

    def fails(self, check, complaint, revision=REVISION, **where):
        assert any(complaint in f for f in self.faults(check, Counter(), revision, **where))


@pytest.fixture(scope="session")
def first_batch():
    """Alone, it shows that a property can fail, which more seeds would not show better."""
    return Batch(0)


@pytest.fixture(scope="session", params=SEEDS[::BATCH], ids="from-seed-{}".format)
def batch(request):
    return Batch(request.param) if request.param else request.getfixturevalue("first_batch")
