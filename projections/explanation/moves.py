"""Why a party's charge moved from one posting to the next, read from what the two recorded.

The words name no other party, and none of their figures.
"""

from collections.abc import Iterator, Mapping

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.events.default import Realised, Reckoned
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents
from tailrace.domain.values.priority import Layer
from tailrace.projections.explanation.arithmetic import n, taken_earlier


class Moves:
    def __init__(self, case: DefaultCase, last: Realised | Reckoned, now: Reckoned) -> None:
        self._case, self._last, self._now = case, last, now
        self._staked = _staked(last), _staked(now)
        self.by_party: dict[str, Cents] = {}
        for line in now.difference.lines:
            self.by_party[line.party] = self.by_party.get(line.party, 0) + line.amount

    def why(self, party: str) -> list[str]:
        charge = sum(line.amount for line in self._now.lines if line.party == party)
        moved = f"Its charge goes from {n(charge - self.by_party[party])} to {n(charge)}."
        if not isinstance(self._last, Reckoned):
            return [moved, "An earlier revision of the rules had booked it. This is the reckoning."]
        reasons = list(self._reasons(self._last, party))
        return [moved, *(reasons or ["What others have, or how they rank, has changed."])]

    def _reasons(self, last: Reckoned, party: str) -> Iterator[str]:
        now, (staked, stakes) = self._now, self._staked
        for group in now.claims | last.claims:
            if (was := last.claims.get(group, 0)) != (claim := now.claims.get(group, 0)):
                yield f"The claim in {group} was {n(was)}, and is {n(claim)}."
        if last.order != now.order:
            yield "The SSITG has moved up the order of priority."
        own = [*accounts.HOUSE_LAYERS, accounts.FURTHER_DEDICATED_AMOUNT]
        if party != accounts.HOUSE:
            groups = now.claims | last.claims
            own = [self._case.account_of(Layer.ASSESSMENTS, group, party) for group in groups]
            own.append(accounts.pot(party))
        was, took = (sum(taken_earlier(event, own).values()) for event in (last, now))
        if was != took:
            yield f"Earlier defaults took {n(was)} of its money, and now take {n(took)}."
        if (was := staked.get(party, 0)) != (stake := stakes.get(party, 0)):
            yield f"Its stakes came to {n(was)}, and now come to {n(stake)}."
        if any(last.limits.get(account) != now.limits.get(account) for account in own):
            yield "What it can really pay has changed."
        if last.ranks.get(party) != now.ranks.get(party):
            yield "Its rank has changed, with an auction that was closed or cancelled."
        if _others(last.ranks, party) != _others(now.ranks, party):
            yield "Other members' ranks have changed."
        if _others(staked, party) != _others(stakes, party):
            yield "Other parties' stakes have changed."


def _staked(event: Realised | Reckoned) -> dict[str, Cents]:
    found: dict[str, Cents] = {}
    for stake in event.stakes:
        found[stake.party] = found.get(stake.party, 0) + stake.amount
    return found


def _others(by_party: Mapping[str, object], party: str) -> dict[str, object]:
    return {**by_party, party: None}
