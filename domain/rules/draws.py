"""What the reckoning takes from the pots beyond what is booked."""

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.period import DrawsReckoned
from tailrace.domain.rules.standing import reckoning
from tailrace.domain.values import accounts
from tailrace.domain.values.money import Cents
from tailrace.domain.values.prorata import add_to


def still_to_post(state: State) -> dict[int, dict[str, Cents]]:
    return state.once(_still_to_post)


def _still_to_post(state: State) -> dict[int, dict[str, Cents]]:
    """How much more the reckoning takes than is booked, by capped period and account."""
    found: dict[int, dict[str, Cents]] = {}
    for case in state.unsettled():
        more, cover = found.setdefault(case.period, {}), reckoning(state).outcomes[case.id].cover
        add_to(more, case.paid_by_account(cover.unrepaid))
        add_to(more, case.paid_by_account(case.unrepaid()), -1)
    return found


def note_draws(state: State, closing: int | None = None) -> Effects:
    """After any command, since any can change what a default that outlives its period takes."""
    open_in = {case.period for case in state.unsettled()}
    for number, period in state.periods.items():
        if (period.closed or number == closing) and (number in open_in or period.to_post):
            more = still_to_post(state).get(number, {})
            amounts = {
                name: amount
                for account, amount in sorted(more.items())
                if amount and (name := accounts.holder(account)) and not state.members[name].default
            }
            if amounts != period.to_post:
                yield DrawsReckoned(period=number, amounts=amounts)
