"""A pot's contribution and excess, and what is called for it, as if every default were realised."""

from datetime import date

from tailrace.domain.aggregates.member import Call, Member, matched
from tailrace.domain.aggregates.state import State
from tailrace.domain.rules.closing import due_to_close
from tailrace.domain.rules.draws import still_to_post
from tailrace.domain.rules.standing import left_in
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents
from tailrace.domain.values.stakes import bound, undrawn
from tailrace.domain.values.times import day


class Holdings:
    """With a day, the periods that are due to be closed on it count as closed."""

    def __init__(self, state: State, on: date | None = None) -> None:
        due = [period.number for period in due_to_close(state, on)] if on else []
        self._state, unsettled = state, state.unsettled()
        self._periods = [number for number in state.unclosed_periods() if number not in due]
        self._cases = [case for case in state.defaults.values() if case.period in self._periods]
        self._outlives_its_period = any(case.period not in self._periods for case in unsettled)
        known = {number for case in unsettled for number in case.unclosed_periods}
        self._bounding = [case for case in state.defaults.values() if case.period in known]

    def follows_reckoning(self, member: Member) -> bool:
        """Otherwise a realisation lowers its pot and its bound alike, and leaves its excess.

        That is so for nearly every member, which spares each payment a reckoning.
        """
        if member.default is not None or not member.fixed:
            return False
        required = member.required
        return self._outlives_its_period or any(
            case.survivors.get(member.id, 0) > required for case in self._bounding
        )

    def excess(self, member: Member) -> Cents:
        """3.1.1 (4). It can be more than is booked in the pot, if a `realise` is due."""
        if member.default is not None:
            return 0
        held, drawn = self._held_and_drawn(member, self.follows_reckoning(member))
        return max(0, held - bound(member.required, self._fixed(member), drawn))

    def contribution(self, member: Member) -> Cents:
        """Of the pot as it is booked."""
        return max(0, self._state.held(member) - self.excess(member))

    def for_new_defaults(self, member: Member) -> Cents:
        """What defaults from now on could take together. Each takes at most its requirement."""
        held, drawn = self._held_and_drawn(member, member.fixed > 0)
        return min(held, undrawn(member.total_requirement, self._fixed(member), drawn))

    def drawn(self, member: Member) -> Cents:
        return self._held_and_drawn(member, member.fixed > 0)[1]

    def _fixed(self, member: Member) -> list[Cents]:
        return [case.survivors.get(member.id, 0) for case in self._cases]

    def _held_and_drawn(self, member: Member, reckoned: bool) -> tuple[Cents, Cents]:
        state, pot = self._state, accounts.pot(member.id)
        drawn = sum(member.drawn_by_period.get(number, 0) for number in self._periods)
        if not reckoned:
            return state.held(member), drawn
        to_post = still_to_post(state)
        more = sum(to_post.get(number, {}).get(pot, 0) for number in self._periods)
        return left_in(state, pot), drawn + more


def free_excess(state: State, member: Member, on: date) -> Cents:
    """A member's excess, without what it owes as replenishment although no close is booked yet."""
    return Holdings(state, on).excess(member)


def calls_on(state: State, member: Member) -> list[Call]:
    """3.1.1 (3), 3.3.1. They are the member's own, unless an earlier revision made those."""
    held, since, replenishes = state.held(member), day(state.at), False
    for case in state.unsettled() if member.fixed else ():
        if (period := state.periods[case.period]).closed:
            since, replenishes = period.owed_from, True
    if replenishes:
        closed = (more for n, more in still_to_post(state).items() if state.periods[n].closed)
        held -= sum(more.get(accounts.pot(member.id), 0) for more in closed)
    new = Call(since, since, 0, replenishes)
    calls = matched(member.calls, member.shortfall(held, member.required), new, paid=True)
    # 3.4.2: from then on it keeps nothing in the fund, so what is paid out to it is not called.
    gone = (not member.fixed and state.release_date(member)) or date.max
    return [call for call in calls if call.replenishment or call.since < gone]
