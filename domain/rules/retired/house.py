"""The house's own layers, the Dedicated Amount and the SSITG (3.1.3).

A termination fixes them for its default. What the house restores or adds afterwards serves only
later terminations, or one default would take the same layer again and again.
"""

from collections.abc import Mapping

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects
from tailrace.domain.events.fund import OwnResourcesRestored
from tailrace.domain.rules.retired.differences import Revision
from tailrace.domain.values import accounts
from tailrace.domain.values.accounts import Postings
from tailrace.domain.values.errors import Refused
from tailrace.domain.values.money import Cents, eur
from tailrace.domain.values.prorata import add_to, without_zeros

OUTSIDE = accounts.outside(accounts.HOUSE)


def restoration(state: State) -> Effects:
    if postings := top_up(
        state, {layer: state.fund.size(layer) for layer in accounts.HOUSE_LAYERS}
    ):
        yield OwnResourcesRestored(postings=postings)


def top_up(state: State, sizes: Mapping[str, Cents]) -> Postings:
    return accounts.transfers(
        (OUTSIDE, layer, max(0, size - state.balance(layer))) for layer, size in sizes.items()
    )


def lowest_size(state: State, layer: str) -> Cents:
    """Under a lower size, money that an open default gives back would leave it for good."""
    return state.fund.size(layer)


def require_not_lowered(state: State, layer: str, size: Cents, revision: Revision) -> None:
    lowest = max(state.balance(layer), revision.rule(lowest_size)(state, layer))
    if size < lowest and (cases := state.unsettled()):
        reason = f"{layer} cannot go below {eur(lowest)} while default {cases[0].id} is open"
        raise Refused("3.1.3", reason, "Publish the lower size once it is finalised.")


def within_sizes(state: State, postings: Postings) -> Postings:
    """Money that comes back fills a layer up to its size. The rest is paid to the house."""
    postings = dict(postings)
    for layer in accounts.HOUSE_LAYERS:
        room = max(0, state.fund.size(layer) - state.balance(layer))
        if (beyond := postings.get(layer, 0) - room) > 0:
            add_to(postings, {layer: -beyond, OUTSIDE: beyond})
    return without_zeros(postings)


def counted(case: DefaultCase, layer: str, held: Cents) -> Cents:
    """How much of what a layer holds is there for this default."""
    return max(0, held - case.rounds.house.put_in[layer])


def at_most(case: DefaultCase, layer: str, amount: Cents, earlier: Cents) -> Cents:
    """A layer that another default's recovery refills is still taken no more than once."""
    return max(0, min(amount, case.rounds.house.sizes[layer] - earlier))
