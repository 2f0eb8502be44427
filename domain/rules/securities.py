"""What a defaulter's securities really fetched (3.2.1 (1), (2)).

A realisation takes them at their last value, and the sale may bring another figure. That changes
what the defaulter has. Once its default is settled, a fall is a higher loss, and a rise a recovery.
"""

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.member import Member
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.base import Effects, Notice
from tailrace.domain.events.default import ProceedsStated
from tailrace.domain.rules.posting import awaiting_realise, relieve_overcharged
from tailrace.domain.rules.repayment import recover
from tailrace.domain.rules.settlement import meet_restated_claims
from tailrace.domain.values import accounts
from tailrace.domain.values.errors import Refused, find
from tailrace.domain.values.lines import by_group
from tailrace.domain.values.money import ByGroup, Cents, eur
from tailrace.domain.values.priority import Layer
from tailrace.domain.values.prorata import split, take


def state_proceeds(state: State, member: Member, fetched: dict[str, Cents]) -> Effects:
    if member.default is None:
        reason = f"{member.id} has not defaulted, so what was realised of its pot stands"
        raise Refused(
            "3.2.1 (1)", reason, "State the value of what it still holds in `securities`."
        )
    case, change = state.defaults[member.default], 0
    for name, proceeds in fetched.items():
        was = find(f"realised security of {member.id} called", name, case.sales.sold)
        change += proceeds - was
        yield Notice(f"The {eur(was)} realised of {name} now counts as {eur(proceeds)}.")
    yield from (_after_settlement if case.settled_on else _into_the_pot)(
        state, case, fetched, change
    )


def _into_the_pot(
    state: State, case: DefaultCase, fetched: dict[str, Cents], change: Cents
) -> Effects:
    member, pot, awaiting = (
        state.members[case.member],
        accounts.pot(case.member),
        awaiting_realise(state),
    )
    # An adjustment may have taken money out of the pot since. What it cannot bear is loss, which
    # a later rise undoes first.
    undone = take(max(0, change), case.sales.lost)
    borne = max(change - sum(undone.values()), -state.unrealised().get(pot, 0))
    higher_loss = {group: -amount for group, amount in undone.items()}
    yield ProceedsStated(
        default=case.id,
        fetched=fetched,
        higher_loss=higher_loss or split(borne - change, _where_it_went(case)),
        postings=accounts.transfer(accounts.MARKET, pot, borne),
    )
    if change:
        yield from relieve_overcharged(state, awaiting)
    if member.securities and (more := sum(member.securities.values()) - state.held(member)) > 0:
        yield Notice(
            f"So {eur(more)} more of its securities is realised. Count it in the next figure."
        )


def _after_settlement(
    state: State, case: DefaultCase, fetched: dict[str, Cents], change: Cents
) -> Effects:
    # A rise first undoes an earlier fall that no one has been charged for.
    uncovered = state.uncovered(case)
    undone = take(max(0, change), {g: min(n, uncovered[g]) for g, n in case.sales.lost.items()})
    higher_loss = split(max(0, -change), _where_it_went(case)) | {g: -n for g, n in undone.items()}
    yield ProceedsStated(default=case.id, fetched=fetched, higher_loss=higher_loss, postings={})
    if (rest := change - sum(undone.values())) > 0:
        yield from recover(state, case, rest, "securities")
    else:
        yield from meet_restated_claims(state, case)


def _where_it_went(case: DefaultCase) -> ByGroup:
    """The groups that the defaulter's own money covered are the ones that are now short."""
    covered = by_group(line for line in case.lines if case.layer(line) is Layer.DEFAULTER)
    return covered or dict.fromkeys(case.groups, 1)
