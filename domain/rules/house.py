"""The house's own layers, the Dedicated Amount and the SSITG (3.1.3).

A termination fixes them for its default. What the house restores or adds afterwards serves only
later terminations, or one default would take the same layer again and again.
"""

from collections.abc import Mapping

from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.fund import OverflowReturned
from tailrace.domain.rules.standing import facts_of, left_in
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import Postings
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.prorata import add_to, without_zeros

OUTSIDE = accounts.outside(accounts.HOUSE)


def sizes_of(state: State) -> dict[str, Cents]:
    return {layer: state.fund.size(layer) for layer in accounts.HOUSE_LAYERS}


def top_up(state: State, sizes: Mapping[str, Cents]) -> Postings:
    """What fills the layers once every default is realised."""
    return accounts.transfers(
        (OUTSIDE, layer, max(0, size - left_in(state, layer))) for layer, size in sizes.items()
    )


def resized(state: State, sizes: Mapping[str, Cents]) -> Postings:
    """Under a lower size, money that an unsettled default gives back would leave it for good."""
    if not (cases := state.unsettled()):
        return accounts.transfers(
            (OUTSIDE, a, size - state.balance(a)) for a, size in sizes.items()
        )
    for layer, size in sizes.items():
        if size < (lowest := state.fund.size(layer)):
            reason = (
                f"{layer} cannot go below {eur(lowest)} while default {cases[0].id} is not settled"
            )
            raise Refused("3.1.3", reason, "Publish the lower size once it is settled.")
    return top_up(state, sizes)


def within_sizes(state: State, postings: Postings) -> Postings:
    """Money that comes back fills a layer. The rest is the house's, once no default can need it."""
    postings = dict(postings)
    for layer in () if state.unsettled() else accounts.HOUSE_LAYERS:
        room = max(0, state.fund.size(layer) - state.balance(layer))
        if (beyond := postings.get(layer, 0) - room) > 0:
            add_to(postings, {layer: -beyond, OUTSIDE: beyond})
    return without_zeros(postings)


def return_overflow(state: State) -> Effects:
    moves = ((a, OUTSIDE, max(0, state.balance(a) - size)) for a, size in sizes_of(state).items())
    if not state.unsettled() and (postings := accounts.transfers(moves)):
        yield OverflowReturned(postings=postings)


def free_ssitg(state: State) -> Cents:
    """3.1.3 (2): what a loss that no default caused can take, without moving a default's loss."""
    if not (cases := state.unsettled()):
        return state.balance(accounts.SSITG)
    put_in = facts_of(state).money.get(accounts.SSITG, 0) + state.paid_out.get(accounts.SSITG, 0)
    put_in_since = put_in - cases[-1].had[accounts.SSITG]
    return max(0, min(put_in_since, left_in(state, accounts.SSITG)))
